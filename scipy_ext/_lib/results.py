"""What result objects share: intervals, a printed table and a DataFrame.

Results are frozen dataclasses of plain data, so that they pickle. A pickle names the
class's module and fields, which therefore must not change after a release.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

_MOST_ROWS = 30


class ConfidenceInterval(NamedTuple):
    """The ends of a confidence interval, or arrays of them."""

    low: Any
    high: Any


class Table(NamedTuple):
    """Columns of equal length by name, and labels for the rows, if they have any."""

    columns: Mapping[Any, Any]
    index: Any = None


class Result:
    """Prints as `_heading` above `_table`. Declare subclasses with ``repr=False``."""

    def _heading(self) -> str:
        return type(self).__name__

    def _table(self) -> Table:
        raise NotImplementedError

    def _footnotes(self) -> list[str]:
        return []

    def __repr__(self) -> str:
        return "\n".join([self._heading(), format_table(self._table()), *self._footnotes()])

    def to_frame(self) -> Any:
        """The result's table, as a pandas DataFrame."""
        return to_frame(self._table())


def to_frame(table: Table) -> Any:
    try:
        import pandas
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError("`to_frame` needs pandas: pip install pandas") from error
    return pandas.DataFrame(dict(table.columns), index=table.index)


def format_table(table: Table) -> str:
    """Aligned text. A long table shows its first and last rows."""
    named = [] if table.index is None else [("", table.index)]
    named += table.columns.items()
    cells = [_format_column(name, values) for name, values in named]
    return "\n".join("  ".join(row).rstrip() for row in zip(*cells, strict=True))


def _format_column(name: Any, values: Sequence[Any]) -> list[str]:
    shown = list(values) if len(values) <= _MOST_ROWS else [*values[:5], ..., *values[-5:]]
    cells = [str(name), *map(_format_cell, shown)]
    width = max(map(len, cells))
    is_text = any(isinstance(value, str) for value in shown)
    return [cell.ljust(width) if is_text else cell.rjust(width) for cell in cells]


def _format_cell(value: Any) -> str:
    if value is ...:
        return "..."
    return f"{value:.6g}" if isinstance(value, float | np.floating) else str(value)
