"""The Pareto filter for many objectives: a block of points strikes out the rest at once."""

import numpy as np
from numpy.typing import NDArray

from scipy_ext._lib.inputs import read_only
from scipy_ext._lib.jit import inline, kernel
from scipy_ext._lib.types import IntArray

_WORDS = 16
_BLOCK = 64 * _WORDS
# Masking an index with this spares the compiled test for wrapping around.
_NOT_NEGATIVE = 2**60 - 1


def bit_set_front(ranks: IntArray) -> IntArray:
    """The positions of the front among distinct rows of ranks."""
    count, width = ranks.shape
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
