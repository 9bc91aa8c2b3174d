"""Discard most dominated rows in one pass: all that a small front needs.

A vectorised test against one strong row, the pivot, leaves a few rows of each run, and another
against eight leaders leaves fewer. Those meet a window of strong rows, in which a row that
dominates another moves towards the leaders at its front.
"""

import math
from typing import NamedTuple

import numpy as np

from scipy_ext._lib.intrinsics import bits_above, lowest_bit, select
from scipy_ext._lib.jit import inline, kernel
from scipy_ext._lib.types import IntArray
from scipy_ext.optimize._corley_moon import compare
from scipy_ext.optimize._objectives import Objectives, is_missing, key, load_keys

# Two more rows follow the window.
_WINDOW = _CANDIDATE = 32
_PIVOT = 33
_WORDS_IN_RUN = 384  # short, so that the processor keeps fetching between runs
# Groups of words to gather for the leaders, whose loops need some length to vectorise.
_BATCH = 128
_STRETCHES, _HEAD = 128, 16
_GOLDEN = (5**0.5 - 1) / 2


class _Run(NamedTuple):
    """What is known of each word in a run of rows, and on to a multiple of 64 words."""

    length: int  # in words
    row: IntArray
    floats: IntArray  # a bit for each word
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
    row, column = np.divmod(np.arange(-(-length * width // 64) * 64), width)
    negation = objectives.is_maximized & np.where(objectives.is_float, -(2**63), -1)
    floats = np.packbits(objectives.is_float[column] < 0, bitorder="little").view(np.int64)
    run = _Run(length * width, row, floats, negation[column], np.zeros_like(row))
    # Runs come in long stretches, which the processor fetches ahead.
    stretch = length * (count // (_STRETCHES * length) + 1)
    stretches, kept = -(-count // stretch), 0
    order = _scattered(stretches, stretches)[:, None] * stretch + np.arange(0, stretch, length)
    # The head of every stretch comes first, and brings better pivots into the window.
    for part in np.split(order, [order.shape[1] // _HEAD], axis=1):
        starts = part[part < count]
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
        load_keys(objectives, row, window, _CANDIDATE)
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
        if load_keys(objectives, row, window, _CANDIDATE):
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
        word = key(window[_PIVOT, at] ^ objectives.is_maximized[at], objectives.is_float[at], 0)
        stale |= run.pivot[at] != word ^ run.negation[at]
        run.pivot[at] = word ^ run.negation[at]
    if stale:
        for at in range(width, len(run.pivot)):
            run.pivot[at] = run.pivot[at - width]


@inline
def _losses(words: IntArray, first: int, run: _Run, at: int) -> int:
    """A bit for each of 64 words of the run at `first` that loses to the pivot's."""
    floats, losses = run.floats[np.uint64(at >> 6)], 0
    if floats == -1:
        for part in range(0, 64, 16):
            losses |= bits_above(words, first, run.negation, run.pivot, at + part)[1] << part
        return losses
    for part in range(0, 64, 16):
        as_integers, as_floats = bits_above(words, first, run.negation, run.pivot, at + part)
        losses |= ((as_integers << part) & ~floats) | ((as_floats << part) & floats)
    return losses


@inline
def _list_rows(groups: IntArray, filled: int, run: _Run, rows: IntArray) -> int:
    """The rows that have a bit in `groups`. One flat loop leaves no branch to mispredict."""
    group, count, last = 0, 0, -1
    while group < filled:
        place = np.uint64(group)
        bits = groups[place, 2]
        row = groups[place, 0] + run.row[np.uint64(groups[place, 1] + lowest_bit(bits))]
        rows[np.uint64(count)], groups[place, 2] = row, bits & (bits - 1)
        count, last, group = count + (row != last), row, group + (bits & (bits - 1) == 0)
    return count


@inline
def _four(window: IntArray, slot: int, column: int) -> tuple[int, int, int, int]:
    return (
        window[slot, column],
        window[slot + 1, column],
        window[slot + 2, column],
        window[slot + 3, column],
    )


@inline
def _lost_to(keys: tuple[int, int, int, int], own: int) -> int:
    a, b, c, d = keys
    return (
        select(own > a, 1, 0)
        | select(own > b, 2, 0)
        | select(own > c, 4, 0)
        | select(own > d, 8, 0)
    )


@inline
def _pass_leaders(
    objectives: Objectives,
    rows: IntArray,
    count: int,
    window: IntArray,
    size: int,
    work: tuple[IntArray, IntArray],
) -> int:
    """Of the first `count` rows, keep those with NaN, or that no leader beats throughout."""
    beaten, words = work
    for i in range(count):
        beaten[i] = (1 << min(size, 8)) - 1  # a bit for each leader that may beat it
    for column in range(window.shape[1]):
        is_float, is_maximized = objectives.is_float[column], objectives.is_maximized[column]
        for i in range(count):
            words[i] = objectives.words[np.uint64(rows[i]), column]
        first, second = _four(window, 0, column), _four(window, 4, column)
        for i in range(count):
            own = key(words[i], is_float, is_maximized)
            losses = _lost_to(first, own) | (_lost_to(second, own) << 4)
            beaten[i] &= select(is_missing(words[i], is_float), 0, losses)
    kept = 0
    for i in range(count):
        rows[np.uint64(kept)] = rows[i]
        kept += beaten[i] == 0
    return kept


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
    width, words = window.shape[1], objectives.words.reshape(-1)
    # Groups of 64 words in which some pass: the run's start, the place in it, and the bits.
    groups = np.empty((_BATCH + len(run.floats), 3), dtype=np.int64)
    rows = np.empty(64 * len(groups) + 1, dtype=np.int64)
    work, kept, filled = (np.empty_like(rows), np.empty_like(rows)), 0, 0
    _spread_pivot(objectives, window, run)
    for start in starts:
        first = start * width
        length = min(run.length, len(words) - first)
        for at in range(0, length, 64):
            # The last few words of all pass untested.
            bits = ~_losses(words, first, run, at) if first + at + 64 <= len(words) else -1
            if length - at < 64:
                bits &= ~(-1 << (length - at))
            place = np.uint64(filled)  # unsigned indices skip the test for wrapping around
            groups[place, 0], groups[place, 1], groups[place, 2] = start, at, bits
            filled += bits != 0
        if filled >= _BATCH or start == starts[-1]:
            count = _list_rows(groups, filled, run, rows)
            count = _pass_leaders(objectives, rows, count, window, size, work)
            passed, size = _meet_window(
                objectives, rows[:count], window, size, survivors[kept:]
            )
            kept, filled = kept + passed, 0
            _spread_pivot(objectives, window, run)
    return kept, size
