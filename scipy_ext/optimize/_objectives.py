"""Read objectives into 64-bit words without rounding, so that one kernel serves all types."""

from typing import Any, NamedTuple

import numpy as np

from scipy_ext._lib.containers import collected, column_labels, frame_columns, is_frame
from scipy_ext._lib.inputs import read_only, usable_rows
from scipy_ext._lib.jit import inline, kernel
from scipy_ext._lib.labels import by_label, variable_labels
from scipy_ext._lib.types import BoolArray, IntArray
from scipy_ext.optimize._orders import ordered_like

_MAGNITUDE = 2**63 - 1
_INFINITY = 0x7FF << 52


class Objectives(NamedTuple):
    """The points. `key` turns their words into integers to be minimised."""

    words: IntArray
    is_float: IntArray  # by column: all bits set, or none
    is_maximized: IntArray  # likewise


@inline
def key(word: int, is_float: int, is_maximized: int) -> int:
    # A float's sign and magnitude become two's complement, which also makes -0.0 equal 0.0.
    negative = (word >> 63) & is_float
    return ((word ^ (negative & _MAGNITUDE)) - negative) ^ is_maximized


@inline
def is_missing(word: int, is_float: int) -> bool:
    return (word & is_float & _MAGNITUDE) > _INFINITY


@inline
def load_keys(objectives: Objectives, row: int, keys: IntArray, slot: int) -> bool:
    """Put a row's keys in that `slot` of `keys`. Returns whether it is free of NaN."""
    missing = False
    for column in range(keys.shape[1]):
        word, is_float = objectives.words[np.uint64(row), column], objectives.is_float[column]
        keys[slot, column] = key(word, is_float, objectives.is_maximized[column])
        missing |= is_missing(word, is_float)
    return not missing


@kernel
def _load_rows(
    objectives: Objectives, rows: IntArray, keys: IntArray, complete: BoolArray
) -> None:
    for position in range(len(rows)):
        complete[position] = load_keys(objectives, rows[position], keys, position)


def usable_keys(
    objectives: Objectives, rows: IntArray, nan_policy: str
) -> tuple[IntArray, IntArray]:
    """Those of `rows` that `nan_policy` leaves, and their keys."""
    count, width = objectives.words.shape
    keys, complete = np.empty((len(rows), width), np.int64), np.empty(len(rows), bool)
    _load_rows(objectives, rows, keys, complete)
    # Infinities are ordinary values here, so the shared check is shown only the NaNs.
    gaps = np.zeros(0 if complete.all() else count)
    gaps[rows[~complete]] = np.nan
    usable_rows(gaps, "`points`", nan_policy)
    return (rows[complete], keys[complete]) if len(gaps) else (rows, keys)


def read_objectives(points: Any, maximize: Any) -> Objectives:
    points = collected(points)
    columns = frame_columns(points) if is_frame(points) else []
    blocks = [ordered_like(column) for column in columns or [points]]
    views = [block.view(np.int64) for block in blocks]
    words = views[0] if len(views) == 1 else np.hstack(views)
    is_float = np.concatenate([np.full(b.shape[1], b.dtype.kind == "f") for b in blocks])
    count = len(is_float)
    labels = variable_labels(points, count) if count > 1 else column_labels(points, 1)
    maximize = by_label(maximize, labels, "maximize")
    flags = (-flag.astype(np.int64) for flag in (is_float, _senses(maximize, count)))
    return Objectives(read_only(words), *flags)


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
