"""Read objectives into 64-bit words without rounding, so that one kernel serves all types."""

from typing import Any, NamedTuple

import numpy as np

from scipy_ext._lib.inputs import _columns, as_float_array, read_only, usable_rows
from scipy_ext._lib.jit import inline, kernel
from scipy_ext._lib.types import BoolArray, IntArray

_MAGNITUDE = 2**63 - 1


class Objectives(NamedTuple):
    """The rows without NaN. `key` turns their words into integers to be minimised."""

    words: IntArray
    is_float: IntArray  # by column: all bits set, or none
    is_maximized: IntArray  # likewise


@inline
def key(objectives: Objectives, row: int, column: int) -> int:
    # A float's sign and magnitude become two's complement, which also makes -0.0 equal 0.0.
    at = np.uint64(column)  # unsigned indices skip the test for wrapping around
    word = objectives.words[np.uint64(row), at]
    negative = (word >> 63) & objectives.is_float[at]
    return ((word ^ (negative & _MAGNITUDE)) - negative) ^ objectives.is_maximized[at]


@kernel
def fill_keys(objectives: Objectives, rows: IntArray, columns: IntArray) -> None:
    for position, row in enumerate(rows):
        for column in range(len(columns)):
            columns[column, position] = key(objectives, row, column)


def read_objectives(
    points: Any, maximize: Any, nan_policy: str
) -> tuple[Objectives, BoolArray]:
    """The objectives, and a mask of the rows of `points` that they hold."""
    if hasattr(points, "columns") and len(points.columns):
        blocks = [_ordered_like(column) for column in _columns(points)]
    else:
        blocks = [_ordered_like(points)]
    usable = np.ones(len(blocks[0]), dtype=bool)
    for block in blocks:
        if block.dtype.kind == "f" and block.size and np.isnan(block.min()):
            usable &= ~np.isnan(block).any(axis=1)
    # Infinities are ordinary values here, so the shared check sees only the NaNs.
    complete = usable.all()
    usable_rows(
        np.empty(0) if complete else np.where(usable, 0, np.nan), "`points`", nan_policy
    )

    views = [block.view(np.int64) for block in blocks]
    words = views[0] if len(views) == 1 else np.hstack(views)
    is_float = np.concatenate([np.full(b.shape[1], b.dtype.kind == "f") for b in blocks])
    flags = (-flag.astype(np.int64) for flag in (is_float, _senses(maximize, len(is_float))))
    return Objectives(read_only(words if complete else words[usable]), *flags), usable


def _senses(maximize: Any, count: int) -> BoolArray:
    senses = np.asarray(maximize)
    if senses.dtype.kind != "b" and not all(sense in (0, 1) for sense in senses.flat):
        raise TypeError(
            f"`maximize` must be True, False or a sequence of them, not {maximize!r}."
        )
    if senses.shape not in ((), (count,)):
        raise ValueError(
            f"`maximize` must be one flag, or one for each of the {count} objectives, but "
            f"has shape {senses.shape}."
        )
    return np.full(count, senses, dtype=bool)


def _ordered_like(values: Any) -> Any:
    """A matrix of int64 or float64 whose entries compare as those of `values` do."""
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
        return integers ^ ~_MAGNITUDE if wrapped else integers
    if array.dtype.kind == "f" and array.itemsize > 8:
        ranks = np.unique(np.ma.getdata(array), return_inverse=True)[1].reshape(array.shape)
        return np.where(np.ma.filled(np.isnan(array), True), np.nan, ranks).reshape(shape)

    floats = as_float_array(values, "points")
    was_float = str(getattr(values, "dtype", "")).lower().startswith(("float", "double"))
    if array.dtype.kind == "O" or (not was_float and (np.abs(floats) >= 2**53).any()):
        # Fractions, or large integers among floats or gaps: Python ranks them exactly.
        known = ~np.isnan(floats)
        items = np.array(values.to_list() if hasattr(values, "to_list") else values, object)
        exact = [v.item() if isinstance(v, np.generic) else v for v in items[known]]
        floats = np.full(floats.shape, np.nan)
        floats[known] = np.unique(np.array(exact, object), return_inverse=True)[1]
    return floats.reshape(shape)
