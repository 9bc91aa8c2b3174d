"""What result objects share: intervals, a printed table, its HTML and a DataFrame.

Results are frozen dataclasses of plain data, so that they pickle. A pickle names the
class's module and fields, which therefore must not change after a release.
"""

import html
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any, Generic, NamedTuple

import numpy as np

from scipy_ext._lib.types import Value

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_ROWS = 30
DIGITS = 6
# Keeps MathJax 2 and 3 from reading what stands between two dollar signs as a formula.
_NO_MATH = "tex2jax_ignore mathjax_ignore"


class ConfidenceInterval(NamedTuple, Generic[Value]):
    """The ends of a confidence interval, or arrays of them."""

    low: Value
    high: Value


class Table(NamedTuple):
    """Columns of equal length by name, and labels for the rows, if they have any."""

    columns: Mapping[Any, Any]
    index: Any = None


class Precise(NamedTuple):
    """A cell that is shown with so many significant digits."""

    value: float
    digits: int

    def __str__(self) -> str:
        return f"{self.value:.{self.digits}g}"


class Result:
    """Shows its `_sections`, as text or HTML. Declare subclasses with ``repr=False``."""

    def _heading(self) -> str:
        return type(self).__name__

    def _table(self) -> Table:
        raise NotImplementedError

    def _sections(self) -> list[str | Table]:
        return [self._heading(), self._table()]

    def __repr__(self) -> str:
        parts = filter(None, self._sections())
        return "\n".join(
            part if isinstance(part, str) else format_table(part) for part in parts
        )

    def _repr_html_(self) -> str:
        parts = filter(None, self._sections())
        body = (_html_text(p) if isinstance(p, str) else _html_table(p) for p in parts)
        return f'<div class="{_NO_MATH}">{"".join(body)}</div>'

    def to_frame(self) -> "DataFrame":
        """The result's table, as a pandas DataFrame."""
        return to_frame(self._table())


def to_frame(table: Table) -> "DataFrame":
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


def _html_text(text: str) -> str:
    return f"<p>{'<br>'.join(map(html.escape, text.splitlines()))}</p>"


def _html_table(table: Table) -> str:
    def cells(tag: str, values: Sequence[Any]) -> list[str]:
        return [f"<{tag}>{html.escape(_format_cell(value))}</{tag}>" for value in values]

    columns = [] if table.index is None else [cells("th", ["", *_shown(table.index)])]
    for name, values in table.columns.items():
        columns.append(cells("th", [str(name)]) + cells("td", _shown(values)))
    rows = [f"<tr>{''.join(row)}</tr>" for row in zip(*columns, strict=True)]
    return (
        f"<table><thead>{''.join(rows[:1])}</thead><tbody>{''.join(rows[1:])}</tbody></table>"
    )


def _shown(values: Sequence[Any]) -> list[Any]:
    return list(values) if len(values) <= _MOST_ROWS else [*values[:5], ..., *values[-5:]]


def _format_column(name: Any, values: Sequence[Any]) -> list[str]:
    shown = _shown(values)
    cells = [str(name), *map(_format_cell, shown)]
    width = max(map(len, cells))
    is_text = any(isinstance(value, str) for value in shown)
    return [cell.ljust(width) if is_text else cell.rjust(width) for cell in cells]


def _format_cell(value: Any) -> str:
    if value is ...:
        return "..."
    return f"{value:.{DIGITS}g}" if isinstance(value, float | np.floating) else str(value)
