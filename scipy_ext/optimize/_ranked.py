"""Filters that work on ranks: the quickest when the front is large."""

import numpy as np
from numpy.typing import NDArray

from scipy_ext._lib.inputs import read_only
from scipy_ext._lib.jit import inline, kernel
from scipy_ext._lib.types import BoolArray, IntArray

_WORDS = 16
_BLOCK = 64 * _WORDS
# Masking an index with this spares the compiled test for wrapping around.
_NOT_NEGATIVE = 2**60 - 1


def ranked_filter(columns: IntArray) -> IntArray:
    """For each point, the first one equal to it, or -1 if it is dominated."""
    width, count = columns.shape
    groups = _lexicographic_ranks(columns)
    first = np.full(groups.max() + 1, count)
    np.minimum.at(first, groups, np.arange(count))
    distinct = columns.take(first, axis=1)
    # In this order only an earlier point can dominate, and the first column is settled.
    on_front = np.zeros(len(first), dtype=bool)
    on_front[0] = True
    if width == 2:
        on_front[1:] = distinct[1, 1:] < np.minimum.accumulate(distinct[1, :-1])
    elif width == 3:
        lowest = np.full(len(first) + 1, len(first))
        _sweep(_ranks(distinct[1]), _ranks(distinct[2]), lowest, on_front)
    elif width > 3:
        on_front[_bit_set_front(distinct)] = True
    return np.where(on_front, first, -1)[groups]


def _ranks(values: IntArray) -> IntArray:
    """Ranks from 0, without gaps; equal values share one."""
    low = values.min()
    if int(values.max()) - int(low) < len(values):
        offsets = values - low
        return (np.cumsum(np.bincount(offsets) > 0) - 1)[offsets]
    order = np.argsort(values)
    ordered, ranks = values[order], np.zeros(len(values), dtype=np.int64)
    ranks[order[1:]] = np.cumsum(ordered[1:] != ordered[:-1])
    return ranks


def _lexicographic_ranks(columns: IntArray) -> IntArray:
    ranks = _ranks(columns[0])
    for column in columns[1:]:
        tied = np.bincount(ranks)[ranks] > 1
        if not tied.any():
            break
        minor = _ranks(column[tied])
        ranks *= minor.max() + 1
        ranks[tied] += minor
        ranks = _ranks(ranks)
    return ranks


@kernel
def _sweep(second: IntArray, third: IntArray, lowest: IntArray, on_front: BoolArray) -> None:
    """`lowest` is a Fenwick tree of the least third rank up to each second rank."""
    for point in range(len(second)):
        node, height = second[point] + 1, third[point]
        while node > 0 and lowest[node] > height:
            node &= node - 1
        if node == 0:
            on_front[point] = True
            node = second[point] + 1
            while node < len(lowest) and lowest[node] > height:
                lowest[node] = height
                node += node & -node


def _bit_set_front(columns: IntArray) -> IntArray:
    """The front of distinct points. Each block of them strikes out the rest at once."""
    width, count = columns.shape
    ranks = np.column_stack([_ranks(column) for column in columns])
    # A point can be dominated only by one with a smaller sum, and those dominate the most.
    pending = np.argsort(ranks.sum(axis=1))
    ranks = ranks[pending]
    levels = np.empty((width, count), dtype=np.uint16)
    sets = np.zeros((width, min(count, _BLOCK) + 1, _WORDS), dtype=np.int64)
    start = 0
    while start < count:
        order = np.argsort(ranks[start : min(start + _BLOCK, count)], axis=0)
        start, count = _strike(ranks, pending, start, count, read_only(order), levels, sets)
    return pending[:count]


@inline
def _index_block(
    ranks: IntArray, start: int, order: IntArray, levels: NDArray[np.uint16], sets: IntArray
) -> None:
    """Make ``sets[c, levels[c, r]]`` the block's points of rank at most r in column c."""
    for column in range(ranks.shape[1]):
        filled = 0
        for level in range(len(order)):
            member = order[level, column]
            for word in range(_WORDS):
                sets[column, level + 1, word] = sets[column, level, word]
            sets[column, level + 1, member >> 6] |= 1 << (member & 63)
            end = ranks[start + member, column]
            for rank in range(filled, end):
                levels[column, np.uint64(rank)] = level
            filled = end
        for rank in range(filled, levels.shape[1]):
            levels[column, np.uint64(rank)] = len(order)


@inline
def _intersect(words: IntArray, places: IntArray, offset: int) -> bool:
    """Whether the runs of eight words at `places` share a bit. Scalars stay in registers."""
    a = b = c = d = e = f = g = h = -1
    for column in range(len(places)):
        at = (places[column] + offset) & _NOT_NEGATIVE
        a, b, c, d = a & words[at], b & words[at + 1], c & words[at + 2], d & words[at + 3]
        e, f, g, h = e & words[at + 4], f & words[at + 5], g & words[at + 6], h & words[at + 7]
    return (a | b | c | d | e | f | g | h) != 0


@kernel
def _strike(
    ranks: IntArray,
    pending: IntArray,
    start: int,
    end: int,
    order: IntArray,
    levels: NDArray[np.uint16],
    sets: IntArray,
) -> tuple[int, int]:
    """Remove the points that the block at `start` dominates. Returns the next start and end."""
    _index_block(ranks, start, order, levels, sets)
    words, places = sets.reshape(-1), np.empty(ranks.shape[1], dtype=np.int64)
    kept = next_start = start
    for point in range(start, end):
        member = point - start
        for column in range(len(places)):
            level = levels[column, np.uint64(ranks[point, column])]
            places[column] = (column * sets.shape[1] + level) * _WORDS
        own_word, own_bit = (places[0] + (member >> 6), 1 << (member & 63))
        if member < len(order):
            words[own_word] ^= own_bit  # it does not dominate itself
        dominated = _intersect(words, places, 0) or _intersect(words, places, 8)
        if member < len(order):
            words[own_word] ^= own_bit
        if not dominated:
            if kept < point:
                pending[kept] = pending[point]
                for column in range(ranks.shape[1]):
                    ranks[kept, column] = ranks[point, column]
            kept += 1
            next_start += member < len(order)
    return next_start, kept
