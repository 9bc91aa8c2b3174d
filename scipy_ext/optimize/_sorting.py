"""Ranks of integer keys, and the distinct rows of a matrix in lexicographic order."""

import numpy as np

from scipy_ext._lib.jit import kernel
from scipy_ext._lib.types import IntArray

_RADIX_BITS, _PASSES = 11, 3
_DIGITS = 2**_RADIX_BITS
# Below this, clearing and summing the counts of the digits costs more than NumPy's sort.
_LEAST_FOR_RADIX = 500


def distinct_rows(keys: IntArray) -> tuple[IntArray, IntArray]:
    """The first of each group of equal rows, in lexicographic order, and each row's group."""
    order, groups = order_and_ranks(keys[:, 0])
    for column in keys.T[1:]:
        if groups[order[-1]] == len(keys) - 1:
            break
        tied = np.flatnonzero(np.bincount(groups)[groups] > 1)
        minor = order_and_ranks(column[tied])[1]
        groups *= minor.max() + 1
        groups[tied] += minor
        order, groups = order_and_ranks(groups)
    if groups[order[-1]] < len(keys) - 1:
        order = order[np.diff(groups[order], prepend=-1) > 0]
    return order, groups


def order_and_ranks(values: IntArray) -> tuple[IntArray, IntArray]:
    """A stable argsort, and ranks from 0 without gaps, which equal values share."""
    values, ranks = np.ascontiguousarray(values), np.empty(len(values), dtype=np.int64)
    order = np.empty(len(values), dtype=np.int64)
    if len(values) < _LEAST_FOR_RADIX:
        order = np.argsort(values, kind="stable")
    else:
        # Sorting the leading bits with the position packed below is much quicker than argsort.
        low, bits = int(values.min()), len(values).bit_length()
        span = (int(values.max()) - low).bit_length()
        drop = max(span - min(_RADIX_BITS * _PASSES, 62 - bits), 0)
        _radix_order(values, low >> drop, drop, bits, ranks, order)
    while not _settle(values, order, ranks):
        order = order[
            np.argsort(values[order], kind="stable")
        ]  # quick on what is nearly sorted
    return order, ranks


@kernel
def _radix_order(
    values: IntArray, low: int, drop: int, bits: int, spare: IntArray, order: IntArray
) -> None:
    """Order by ``(values >> drop) - low``. NumPy's sort is slow on some processors."""
    starts, source, target = np.zeros((_PASSES, _DIGITS), dtype=np.uint64), spare, order
    for i in range(len(values)):
        # With an odd number of passes, the last one ends in `order`.
        leading = (values[i] >> drop) - low
        source[i] = (leading << bits) | i
        for turn in range(_PASSES):
            starts[turn, (leading >> (turn * _RADIX_BITS)) & (_DIGITS - 1)] += np.uint64(1)
    for turn in range(_PASSES):
        total, shift = np.uint64(0), bits + turn * _RADIX_BITS
        kept = (1 << bits) - 1 if turn == _PASSES - 1 else -1
        for digit in range(_DIGITS):
            total, starts[turn, digit] = total + starts[turn, digit], total
        for i in range(len(source)):
            digit = (source[i] >> shift) & (_DIGITS - 1)
            target[starts[turn, digit]] = source[i] & kept
            starts[turn, digit] += np.uint64(1)
        source, target = target, source


@kernel
def _settle(values: IntArray, order: IntArray, ranks: IntArray) -> bool:
    """Finish a nearly right `order` by insertion and fill `ranks`, unless that takes long."""
    moves, highest = 4 * len(order), values[order[0]]
    for i in range(1, len(order)):
        row, place = order[i], i
        value = values[np.uint64(row)]
        if value < highest:
            while place and values[order[place - 1]] > value:
                order[place] = order[place - 1]
                place -= 1
            order[place], moves = row, moves - (i - place)
            if moves < 0:
                return False
        highest = max(highest, value)
    rank, highest = 0, values[order[0]]
    for i in range(len(order)):
        row = np.uint64(order[i])
        rank += values[row] > highest
        ranks[row], highest = rank, values[row]
    return True
