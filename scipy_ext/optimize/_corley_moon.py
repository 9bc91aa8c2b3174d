"""Corley and Moon's filter: each row meets the later ones, and the loser is dropped."""

import numpy as np

from scipy_ext._lib.jit import inline, kernel
from scipy_ext._lib.types import IntArray


def corley_moon(points: IntArray) -> IntArray:
    """For each point, the first one equal to it, or -1 if it is dominated."""
    count = len(points)
    first = np.full(count, -1)
    _corley_moon(points, np.arange(count), first)
    return np.where((first >= 0) & (first[first] >= 0), first, -1)


@inline
def compare(points: IntArray, a: int, b: int) -> tuple[bool, bool]:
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
            better, worse = compare(points, current, other)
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
