"""Tell the containers of pandas, polars, Arrow and Dask apart, without importing them.

Attributes are looked up on the type, since a pandas object shows its labels as attributes too.
"""

import functools
import sys
from typing import Any


def collected(values: Any) -> Any:
    """The values of a Dask collection or a polars ``LazyFrame``; anything else as it is."""
    method = _collector(values.__class__)
    return getattr(values, method)() if method else values


@functools.lru_cache(maxsize=256)
def _collector(kind: type) -> str:
    if hasattr(kind, "__dask_graph__") and hasattr(kind, "compute"):
        return "compute"
    return "collect" if hasattr(kind, "collect") and hasattr(kind, "collect_schema") else ""


def is_pandas(values: Any) -> bool:
    """Whether `values` is a pandas Series or DataFrame."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(values, pandas.Series | pandas.DataFrame)


def is_frame(values: Any) -> bool:
    """Whether `values`, which is not lazy, is a table with named columns."""
    return _has_columns(values.__class__)


@functools.lru_cache(maxsize=256)
def _has_columns(kind: type) -> bool:
    return any("columns" in vars(base) for base in kind.__mro__)


def frame_columns(frame: Any) -> list[Any]:
    if hasattr(type(frame), "items"):
        return [column for _, column in frame.items()]
    return list(frame.get_columns() if hasattr(frame, "get_columns") else frame.columns)


def column_labels(data: Any, count: int) -> list[Any]:
    """The names of a frame's columns or of a series, or else their positions."""
    if is_frame(data):
        return list(data.column_names if hasattr(type(data), "column_names") else data.columns)
    label = series_name(data)
    return [label] if count == 1 and label is not None else list(range(count))


def series_name(values: Any) -> Any:
    """None if it has no name, or is not a series."""
    label = None if is_frame(values) else getattr(values, "name", None)
    return None if isinstance(label, str) and not label else label


def row_index(values: Any) -> Any:
    """The pandas index of the rows of a pandas, Dask or xarray object; otherwise None."""
    if is_pandas(values):
        return values.index
    kind = values.__class__
    if hasattr(kind, "dims") and hasattr(kind, "indexes"):
        return values.indexes.get(next(iter(values.dims), None))
    return collected(values.index) if _collector(kind) and hasattr(kind, "loc") else None


def is_categorical(column: Any) -> bool:
    dtype = getattr(column, "dtype", None)
    return type(dtype).__name__ in ("CategoricalDtype", "Categorical", "Enum")
