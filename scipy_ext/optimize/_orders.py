"""Numbers that compare as the entries of a column do, whatever those are."""

import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from scipy_ext._lib.containers import is_categorical
from scipy_ext._lib.inputs import as_float_array, describe
from scipy_ext._lib.types import BoolArray, FloatArray, IntArray

_SIGN_BIT = -(2**63)
_TIMES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, np.timedelta64)


def ordered_like(values: Any) -> FloatArray | IntArray:
    """A matrix of int64 or float64 whose entries compare as those of `values` do."""
    values = _stored_codes(values)
    try:
        array = np.asanyarray(values)
    except ValueError:
        array = as_float_array(values, "points")  # explains what is wrong
    if array.ndim not in (1, 2) or array.shape[1:] == (0,):
        raise ValueError(
            "`points` must be a matrix with a row for each point and a column for each "
            f"objective, but has shape {array.shape}."
        )
    shape = array.shape if array.ndim == 2 else (len(array), 1)
    if array.dtype.kind in "iub" and not np.ma.is_masked(array):
        integers = np.asarray(array, dtype=np.int64).reshape(shape)
        wrapped = array.dtype.kind == "u" and array.itemsize == 8
        return integers ^ _SIGN_BIT if wrapped else integers
    if array.dtype.kind in "mM" or (array.dtype.kind == "f" and array.itemsize > 8):
        gaps = np.ma.filled(np.isnan(array), True)
        if array.dtype.kind != "f" and not gaps.any():
            return np.asarray(array, dtype=np.int64).reshape(shape)
        return _ranks(np.ma.getdata(array), ~gaps).reshape(shape)
    if array.dtype.kind == "O" and any(map(_is_time, array.flat)):
        subject = describe(values, "points")
        return np.column_stack([_rank_objects(c, subject) for c in array.reshape(shape).T])
    return _real_numbers(values, array.dtype.kind == "O").reshape(shape)


def _stored_codes(column: Any) -> Any:
    """What a library stores for an ordered category or a time; any other column as it is."""
    dtype = getattr(column, "dtype", None)
    if hasattr(type(column), "to_physical"):  # polars
        is_ordered = type(dtype).__name__ == "Enum" or column.dtype.is_temporal()
        return column.to_physical() if is_ordered else column
    if getattr(dtype, "ordered", False):
        return np.ma.masked_less(getattr(column, "array", column).codes, 0)
    if getattr(getattr(dtype, "pyarrow_dtype", None), "ordered", False):
        column = column.array.__arrow_array__()
    if hasattr(type(column), "type") and getattr(column.type, "ordered", False):  # Arrow
        is_chunked = hasattr(column, "combine_chunks")
        return (column.combine_chunks() if is_chunked else column).indices
    if getattr(dtype, "tz", None):  # pandas gives the instants in UTC
        return np.asarray(column, dtype=column.dtype.base)
    return column


def _ranks(items: NDArray[Any], known: BoolArray) -> FloatArray:
    ranks = np.full(items.shape, np.nan)
    ranks[known] = np.unique(items[known], return_inverse=True)[1]
    return ranks


def _is_time(item: object) -> bool:
    return isinstance(item, _TIMES) or type(item).__name__ == "Period"


def _is_gap(item: object) -> bool:
    is_itself = item == item  # pandas' NA and a masked entry give neither True nor False
    return item is None or not (isinstance(is_itself, bool | np.bool_) and is_itself)


def _rank_objects(column: NDArray[np.object_], subject: str) -> FloatArray:
    known = np.array([not _is_gap(item) for item in column])
    are_times = [_is_time(item) for item in column[known]]
    if not any(are_times):
        return _real_numbers(np.where(known, column, np.nan), True)
    try:
        if all(are_times):
            return _ranks(np.ma.getdata(column), known)
        reason = "some are not times"
    except (TypeError, ValueError) as error:
        reason = str(error)
    raise TypeError(
        f"{subject} has entries that cannot be compared: {reason}. Convert each column to "
        "one type."
    )


def _real_numbers(values: Any, are_objects: bool) -> FloatArray:
    try:
        floats = as_float_array(values, "points")
    except TypeError as error:
        fault = f"{describe(values, 'points')} has categories with no order."
        raise TypeError(
            f"{fault if is_categorical(values) else error} To rank grades, pass an ordered "
            "pandas Categorical or a polars Enum."
        ) from None
    was_float = str(getattr(values, "dtype", "")).lower().startswith(("float", "double"))
    if not (are_objects or (not was_float and (np.abs(floats) >= 2**53).any())):
        return floats
    # Fractions, or large integers among floats or gaps: Python ranks them exactly.
    as_list = getattr(values, "to_list", getattr(values, "to_pylist", None))
    items = np.array(as_list() if as_list else values, object)
    exact = [item.item() if isinstance(item, np.generic) else item for item in items.flat]
    return _ranks(np.array(exact, object).reshape(floats.shape), ~np.isnan(floats))
