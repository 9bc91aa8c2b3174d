"""Filters that compare rows directly: the quickest while the front is small."""

import math

import numpy as np

from scipy_ext._lib.jit import inline, kernel
from scipy_ext._lib.types import IntArray
from scipy_ext.optimize._objectives import Objectives, key

_WINDOW = 32
_RUN = 512
_GOLDEN = (5**0.5 - 1) / 2


def corley_moon(columns: IntArray) -> IntArray:
    """For each point, the first one equal to it, or -1 if it is dominated."""
    count = columns.shape[1]
    first = np.full(count, -1)
    _corley_moon(np.ascontiguousarray(columns.T), np.arange(count), first)
    return np.where((first >= 0) & (first[first] >= 0), first, -1)


def sieve(objectives: Objectives) -> IntArray:
    """The rows that a window of strong rows does not dominate: the front, and some more."""
    count, width = objectives.words.shape
    window = np.empty((_WINDOW + 1, width), dtype=np.int64)
    survivors = np.empty(count, dtype=np.int64)
    # A sample fills the window and shows whether sieving pays.
    sample = _scattered(count, count // 64 + 128)
    kept, size = _sieve(objectives, sample, 1, window, 0, survivors)
    if kept > 0.7 * len(sample):
        return np.arange(count)
    runs = -(-count // _RUN)
    kept, _ = _sieve(objectives, _scattered(runs, runs) * _RUN, _RUN, window, size, survivors)
    return np.sort(survivors[:kept])


def _scattered(count: int, size: int) -> IntArray:
    """Distinct positions below `count`, evenly spread, so that sorted rows do no harm."""
    stride = int(count * _GOLDEN)
    while math.gcd(stride, count) > 1:
        stride += 1
    return np.arange(size) * stride % count


@inline
def _compare(points: IntArray, a: int, b: int) -> tuple[bool, bool]:
    """Whether row `a` is better than `b` anywhere, and whether it is worse anywhere."""
    better = worse = False
    for column in range(points.shape[1]):
        better |= points[a, column] < points[b, column]
        worse |= points[a, column] > points[b, column]
    return better, worse


@kernel
def _corley_moon(points: IntArray, pending: IntArray, first: IntArray) -> None:
    start, end = 0, len(pending)
    while start < end:
        current = pending[start]
        first[current] = current
        start += 1
        kept = start
        for position in range(start, end):
            other = pending[position]
            better, worse = _compare(points, current, other)
            if better and worse:
                pending[kept] = other
                kept += 1
            elif worse:
                # Close the gap from the left, so that the rows stay in order.
                first[current] = -1
                for compared in range(kept - 1, start - 1, -1):
                    pending[compared + position - kept] = pending[compared]
                start, kept = start + position - kept, end
                break
            elif not better:
                first[other] = current
        end = kept


@inline
def _swap(window: IntArray, a: int, b: int) -> None:
    for column in range(window.shape[1]):
        window[a, column], window[b, column] = window[b, column], window[a, column]


@inline
def _loses_everywhere(objectives: Objectives, row: int, window: IntArray) -> bool:
    column = 0
    while column < window.shape[1] and key(objectives, row, column) > window[0, column]:
        column += 1
    return column == window.shape[1]


@kernel
def _sieve(
    objectives: Objectives,
    starts: IntArray,
    run: int,
    window: IntArray,
    size: int,
    survivors: IntArray,
) -> tuple[int, int]:
    """The window's last row holds the candidate. Returns the survivors' count and `size`."""
    kept = 0
    for start in starts:
        for row in range(start, min(start + run, len(objectives.words))):
            if size and _loses_everywhere(objectives, row, window):
                continue
            for column in range(window.shape[1]):
                window[_WINDOW, column] = key(objectives, row, column)
            slot, better, worse = 0, True, True
            while slot < size:
                better, worse = _compare(window, _WINDOW, slot)
                if not (better and worse):
                    break
                slot += 1
            if worse and not better:
                if slot:
                    _swap(window, slot, slot // 2)  # halfway to the front
                continue
            survivors[kept] = row
            kept += 1
            # It replaces a row that it dominates or equals, or else joins at the back.
            _swap(window, _WINDOW, min(slot, _WINDOW - 1))
            size = max(size, min(slot + 1, _WINDOW))
    return kept, size
