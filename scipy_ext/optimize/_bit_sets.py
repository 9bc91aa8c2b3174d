"""Dominance among many objectives: a point is tested against a block of others at once.

Each column is cut into levels at its quantiles. A block's index has, for each column and level,
the set of its members at or below that level. The intersection of a point's sets holds all the
members that dominate it and few others, which a comparison of the values then rules out.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scipy_ext._lib.intrinsics import WORDS_IN_SET, intersect, lowest_bit
from scipy_ext._lib.jit import inline, kernel
from scipy_ext._lib.types import IntArray
from scipy_ext.optimize._corley_moon import compare

_BLOCK = 64 * WORDS_IN_SET
# Few levels keep an index in the processor's cache. Objectives in strict conflict need many.
_FEW_LEVELS, _MANY_LEVELS = 128, 1024
_MOST_INDEX_BYTES = 2**28
_TRIAL_ROWS = 256
_BATCH = 64


class _Points(NamedTuple):
    """In an order in which only an earlier point can dominate."""

    keys: IntArray
    rows: IntArray  # where each point is in `keys`
    levels: NDArray[np.uint32]  # the row of the index for each of its values
    sets: int  # the rows of an index


def bit_set_front(keys: IntArray, rows: IntArray) -> IntArray:
    """The front among `rows` of `keys`, which are distinct and in lexicographic order."""
    points = _arrange(keys, rows, 1)[0]
    pending, index = np.arange(len(rows)), _new_indexes(1, points.sets)[0]
    start, end = 0, len(rows)
    while start < end:
        members = pending[start : min(start + _BLOCK, end)].copy()
        _fill_index(points, members, index)
        start, end = _strike(points, members, index, pending, start, end)
    return points.rows[pending[:end]]


def bit_set_ranks(keys: IntArray, rows: IntArray) -> IntArray:
    """The front of each of such `rows`."""
    blocks, members = -(-len(rows) // _BLOCK), np.arange(len(rows))
    points, order = _arrange(keys, rows, blocks)
    indexes = _new_indexes(blocks, points.sets)
    found = np.zeros(len(rows), dtype=np.int64)
    for block, index in enumerate(indexes):
        own = members[block * _BLOCK : (block + 1) * _BLOCK]
        _fill_index(points, own, index)
        _rank_block(points, members, indexes, block, found)
        # With the last fronts first, later searches of this block stop early.
        own[:] = own[np.argsort(-found[own])]
        _fill_index(points, own, index)
    fronts = np.empty_like(found)
    fronts[order] = found
    return fronts


def _arrange(keys: IntArray, rows: IntArray, indexes: int) -> tuple[_Points, IntArray]:
    """The points, cut finely enough for so many `indexes`, and their places among `rows`."""
    count, width = _FEW_LEVELS, keys.shape[1]
    has_room = indexes * width * _MANY_LEVELS * _BLOCK // 8 <= _MOST_INDEX_BYTES
    if has_room and len(rows) > 8 * _BLOCK:
        trial = rows[np.arange(_TRIAL_ROWS) ** 2 * 2654435761 % len(rows)]  # unevenly spaced
        if _misleads(keys, trial, _cut(keys, rows, trial, count)[0]):
            count = _MANY_LEVELS
    levels, sums = _cut(keys, rows, rows, count)
    # A small sum dominates the most. Short integers are sorted in linear time.
    order = np.argsort(sums.astype(np.min_scalar_type(sums.max())), kind="stable")
    return _Points(keys, rows[order], levels.take(order, axis=0), width * count), order


def _cut(
    keys: IntArray, rows: IntArray, chosen: IntArray, count: int
) -> tuple[NDArray[np.uint32], IntArray]:
    """The levels of the `chosen` rows among `count` quantiles of `rows`, and their sums."""
    sample = np.sort(keys[rows[:: len(rows) // (8 * count) + 1]], axis=0)
    cuts = np.ascontiguousarray(sample[np.arange(count) * len(sample) // count].T)
    levels, sums = (
        np.empty((len(chosen), len(cuts)), np.uint32),
        np.zeros(len(chosen), np.int64),
    )
    _find_levels(keys, chosen, cuts, levels, sums)
    return levels, sums


def _new_indexes(count: int, sets: int) -> IntArray:
    """Each set starts on a cache line."""
    words = np.empty(count * sets * WORDS_IN_SET + 8, dtype=np.int64)
    skip = -words.ctypes.data % 64 // 8
    return words[skip : skip - 8].reshape(count, sets, WORDS_IN_SET)


@kernel
def _misleads(keys: IntArray, rows: IntArray, levels: NDArray[np.uint32]) -> bool:
    """Whether false hints of dominance outnumber the true ones, and the blocks."""
    right = wrong = 0
    for a in range(len(rows)):
        for b in range(a):
            lower = higher = False
            for column in range(levels.shape[1]):
                lower |= levels[a, column] < levels[b, column]
                higher |= levels[a, column] > levels[b, column]
            if not (lower and higher):
                better, worse = compare(keys, rows[a], rows[b])
                right, wrong = right + (better != worse), wrong + (better & worse)
    return wrong > max(right, len(rows) ** 2 // (2 * _BLOCK))


@kernel
def _find_levels(
    keys: IntArray, rows: IntArray, cuts: IntArray, levels: NDArray[np.uint32], sums: IntArray
) -> None:
    """Bisections of a batch advance together, since each alone would wait for its loads."""
    values, found = np.empty(_BATCH, dtype=np.int64), np.empty(_BATCH, dtype=np.int64)
    for first in range(0, len(rows), _BATCH):
        count = min(_BATCH, len(rows) - first)
        for column in range(len(cuts)):
            for i in range(count):
                values[i], found[i] = keys[np.uint64(rows[np.uint64(first + i)]), column], 0
            step = cuts.shape[1] // 2
            while step:
                for i in range(count):
                    found[i] += step & -np.int64(
                        cuts[column, np.uint64(found[i] + step)] <= values[i]
                    )
                step //= 2
            for i in range(count):
                levels[np.uint64(first + i), column] = column * cuts.shape[1] + found[i]
                sums[np.uint64(first + i)] += found[i]


@kernel
def _fill_index(points: _Points, members: IntArray, index: IntArray) -> None:
    words = index.reshape(-1)
    for at in range(len(words)):
        words[at] = 0
    for bit in range(len(members)):
        for column in range(points.levels.shape[1]):
            index[points.levels[members[bit], column], bit >> 6] |= np.int64(1) << (bit & 63)
    count = points.sets // points.levels.shape[1]
    for first in range(0, points.sets, count):
        for level in range(first + 1, first + count):
            for word in range(WORDS_IN_SET):
                index[np.uint64(level), word] |= index[np.uint64(level - 1), word]


@inline
def _dominates(points: _Points, a: int, b: int) -> bool:
    return a < b and not compare(points.keys, points.rows[a], points.rows[b])[1]


@inline
def _next_member(common: IntArray, filled: int) -> tuple[int, int]:
    """Take the lowest bit out of `common`; also gives what is then left of `filled`."""
    word = lowest_bit(filled)
    bits = common[np.uint64(word)]
    common[np.uint64(word)] = rest = bits & (bits - 1)
    return 64 * word + lowest_bit(bits), filled ^ ((rest == 0) << word)


@kernel
def _strike(
    points: _Points, members: IntArray, index: IntArray, pending: IntArray, start: int, end: int
) -> tuple[int, int]:
    """Remove the points that the block at `start` dominates. Returns the next start and end."""
    common, kept, next_start = np.empty(WORDS_IN_SET, dtype=np.int64), start, start
    for position in range(start, end):
        point, survives = pending[np.uint64(position)], True
        filled = intersect(index, points.levels, point, common)
        while filled and survives:
            bit, filled = _next_member(common, filled)
            survives = not _dominates(points, members[bit], point)
        pending[np.uint64(kept)] = point
        kept += survives
        next_start += survives & (position < start + len(members))
    return next_start, kept


@kernel
def _rank_block(
    points: _Points, members: IntArray, indexes: IntArray, block: int, fronts: IntArray
) -> None:
    """Put each point of `block` one front behind the last of those that dominate it."""
    common, start = np.empty(WORDS_IN_SET, dtype=np.int64), block * _BLOCK
    # The nearest blocks hold the last fronts, and make most of the others needless. The block's
    # own turn comes last, in order, so that each point is settled before it is used.
    for turn in range(block + 1):
        is_own = turn == block
        source = block if is_own else block - 1 - turn
        index, first = indexes[source], source * _BLOCK
        last_front = len(fronts) if is_own else fronts[members[first]]
        for point in range(start, min(start + _BLOCK, len(fronts))):
            front = fronts[np.uint64(point)]
            filled = (
                intersect(index, points.levels, point, common) if front <= last_front else 0
            )
            while filled:
                bit, filled = _next_member(common, filled)
                member = members[np.uint64(first + bit)]
                behind = fronts[np.uint64(member)] + 1
                if behind > front:
                    front = behind if _dominates(points, member, point) else front
                elif not is_own:
                    break
            fronts[np.uint64(point)] = front
