"""Discard most dominated rows in one pass: all that a small front needs.

A vectorised test against one strong row, the pivot, leaves a few rows of each run. Those
meet a window of strong rows, in which a row that dominates another moves towards the front.
"""

import math
from typing import NamedTuple

import numpy as np

from scipy_ext._lib.intrinsics import from_bits, select
from scipy_ext._lib.jit import inline, kernel
from scipy_ext._lib.types import IntArray
from scipy_ext.optimize._corley_moon import compare
from scipy_ext.optimize._objectives import Objectives, key, load_keys

# Two more rows follow the window.
_WINDOW = _CANDIDATE = 32
_PIVOT = 33
_WORDS_IN_RUN = 256  # short, so that the processor keeps fetching between runs
_STRETCHES = 128
_GOLDEN = (5**0.5 - 1) / 2


class _Run(NamedTuple):
    """What is known of each word in a run of rows."""

    row: IntArray
    is_float: IntArray
    negation: IntArray  # xor with it reverses the order of a maximised column
    pivot: IntArray  # the pivot's word, after that


def sieve(objectives: Objectives) -> IntArray:
    """The rows that may be on the front or hold NaN, in ascending order."""
    count, width = objectives.words.shape
    window = np.zeros((_PIVOT + 1, width), dtype=np.int64)
    survivors = np.empty(count, dtype=np.int64)
    # A sample fills the window and shows whether sieving pays.
    sample = _scattered(count, count // 512 + 128)
    kept, size = _meet_window(objectives, sample, window, 0, survivors)
    if kept > 0.7 * len(sample):
        return np.arange(count)

    length = max(_WORDS_IN_RUN // width, 1)
    row, column = np.divmod(np.arange(length * width), width)
    negation = objectives.is_maximized & np.where(objectives.is_float, -(2**63), -1)
    run = _Run(row, objectives.is_float[column], negation[column], np.zeros_like(row))
    # Runs come in long stretches, which the processor fetches ahead.
    stretch = length * (count // (_STRETCHES * length) + 1)
    stretches, kept = -(-count // stretch), 0
    order = _scattered(stretches, stretches)[:, None] * stretch + np.arange(0, stretch, length)
    # The first eighth of the rows brings better pivots into the window.
    for starts in np.split(order[order < count], [order.size // 8]):
        _choose_pivot(objectives, sample[: 64 + len(sample) // 4], window, size)
        passed, size = _sieve(objectives, starts, run, window, size, survivors[kept:])
        kept += passed
    return np.sort(survivors[:kept])


def _scattered(count: int, size: int) -> IntArray:
    """Distinct positions below `count`, evenly spread, so that sorted rows do no harm."""
    stride = int(count * _GOLDEN)
    while math.gcd(stride, count) > 1:
        stride += 1
    return np.arange(size) * stride % count


@kernel
def _choose_pivot(objectives: Objectives, rows: IntArray, window: IntArray, size: int) -> None:
    """Take the row of the window that dominates most of `rows`."""
    hits, best = np.zeros(size, dtype=np.int64), 0
    for row in rows:
        load_keys(objectives, row, window[_CANDIDATE])
        for slot in range(size):
            hits[slot] += not compare(window, _CANDIDATE, slot)[0]
    for slot in range(size):
        best = slot if hits[slot] > hits[best] else best
    _copy(window, best, _PIVOT)


@inline
def _copy(window: IntArray, source: int, target: int) -> None:
    for column in range(window.shape[1]):
        window[target, column] = window[source, column]


@inline
def _admit(window: IntArray, size: int) -> int:
    """The slot that the candidate takes, or -1 if a row of the window dominates it."""
    slot = 0
    while slot < size:
        better, worse = compare(window, _CANDIDATE, slot)
        if not worse:
            break  # it replaces a row that it dominates or equals
        if not better:
            for column in range(window.shape[1] if slot else 0):
                ahead = window[slot // 2, column]
                window[slot // 2, column], window[slot, column] = window[slot, column], ahead
            return -1
        slot += 1
    slot = min(slot, _WINDOW - 1)
    _copy(window, _CANDIDATE, slot)
    return slot


@kernel
def _meet_window(
    objectives: Objectives, rows: IntArray, window: IntArray, size: int, survivors: IntArray
) -> tuple[int, int]:
    """Returns the number of survivors, and of rows in the window."""
    kept = 0
    for row in rows:
        if load_keys(objectives, row, window[_CANDIDATE]):
            slot = _admit(window, size)
            if slot < 0:
                continue
            size = max(size, slot + 1)
            if not compare(window, _CANDIDATE, _PIVOT)[1]:
                _copy(window, _CANDIDATE, _PIVOT)
        survivors[kept] = row
        kept += 1
    return kept, size


@inline
def _spread_pivot(objectives: Objectives, window: IntArray, run: _Run) -> None:
    width, stale = window.shape[1], False
    for at in range(width):
        # The change of sign convention in `key` is its own inverse.
        word = key(window[_PIVOT, at] ^ objectives.is_maximized[at], run.is_float[at], 0)
        stale |= run.pivot[at] != word ^ run.negation[at]
        run.pivot[at] = word ^ run.negation[at]
    if stale:
        for at in range(width, len(run.pivot)):
            run.pivot[at] = run.pivot[at - width]


@kernel
def _sieve(
    objectives: Objectives,
    starts: IntArray,
    run: _Run,
    window: IntArray,
    size: int,
    survivors: IntArray,
) -> tuple[int, int]:
    """Like `_meet_window`, for the rows of each run that the pivot leaves."""
    width, all_words = window.shape[1], objectives.words.reshape(-1)
    rows = np.empty(len(run.row) + 1, dtype=np.int64)
    # A flag for each word that does not lose to the pivot's; they are read eight at a time.
    eights = np.empty(len(run.row) // 8 + 1, dtype=np.int64)
    flags = eights.view(np.uint8)
    kept = 0
    for start in starts:
        _spread_pivot(objectives, window, run)
        words = all_words[start * width : start * width + len(run.row)]
        for at in range(len(words)):
            word, pivot = words[at] ^ run.negation[at], run.pivot[at]
            loses = select(
                run.is_float[at] < 0, from_bits(word) > from_bits(pivot), word > pivot
            )
            flags[at] = not loses
        count, last = 0, -1
        for eight in range((len(words) + 7) // 8):
            if eights[eight]:
                for at in range(8 * eight, min(8 * eight + 8, len(words))):
                    place = np.uint64(at)  # unsigned indices skip the test for wrapping around
                    row = rows[np.uint64(count)] = start + run.row[place]
                    count += flags[place] & (row != last)
                    last = select(flags[place] != 0, row, last)
        passed, size = _meet_window(objectives, rows[:count], window, size, survivors[kept:])
        kept += passed
    return kept, size
