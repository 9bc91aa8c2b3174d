"""Filters that work on ranks: the quickest when the front is large."""

import numpy as np

from scipy_ext._lib.jit import kernel
from scipy_ext._lib.types import BoolArray, IntArray
from scipy_ext.optimize._bit_sets import bit_set_front

# Above this many points in four dimensions, halving beats the quadratic bit sets.
_HALVE_ABOVE = 8192
_RADIX_BITS = 12


def ranked_filter(points: IntArray) -> IntArray:
    """For each point, the first one equal to it, or -1 if it is dominated."""
    count, width = points.shape
    groups = _lexicographic_ranks(points.T)
    first = np.full(groups.max() + 1, count)
    np.minimum.at(first, groups, np.arange(count))
    distinct = np.ascontiguousarray(points.take(first, axis=0).T)
    # In this order only an earlier point can dominate, and the first column is settled.
    on_front = np.zeros(len(first), dtype=bool)
    on_front[0] = True
    if width == 2:
        on_front[1:] = distinct[1, 1:] < np.minimum.accumulate(distinct[1, :-1])
    elif width == 3:
        on_front = _uncovered(distinct[1], distinct[2], np.ones(len(first), dtype=bool))
    elif width > 3:
        on_front[_front(distinct)] = True
    return np.where(on_front, first, -1)[groups]


def _ranks(values: IntArray) -> IntArray:
    """Ranks from 0, without gaps; equal values share one."""
    low = values.min()
    if (span := int(values.max()) - int(low)) < len(values):
        offsets = values - low
        return (np.cumsum(np.bincount(offsets) > 0) - 1)[offsets]
    # Sorting the leading bits with the position packed below is much quicker than argsort.
    bits = len(values).bit_length()
    drop = max(span.bit_length() + bits - 62, 0)
    order = ((values >> drop) - (low >> drop)) << bits
    order |= np.arange(len(values))
    order = _radix_sort(order, np.empty_like(order), bits, 62)
    order &= (1 << bits) - 1
    ordered, ranks = values[order], np.zeros(len(values), dtype=np.int64)
    if (ordered[1:] < ordered[:-1]).any():
        repair = np.argsort(ordered, kind="stable")  # near linear on what is nearly sorted
        order, ordered = order[repair], ordered[repair]
    ranks[order[1:]] = np.cumsum(ordered[1:] != ordered[:-1])
    return ranks


@kernel
def _radix_sort(words: IntArray, spare: IntArray, first_bit: int, end_bit: int) -> IntArray:
    """Sort by a range of bits, into either array. NumPy's sort is slow on some processors."""
    starts = np.empty(2**_RADIX_BITS + 1, dtype=np.uint64)
    for shift in range(first_bit, end_bit, _RADIX_BITS):
        for digit in range(len(starts)):
            starts[digit] = 0
        for word in words:
            starts[np.uint64(((word >> shift) & (2**_RADIX_BITS - 1)) + 1)] += np.uint64(1)
        for digit in range(1, len(starts)):
            starts[digit] += starts[digit - 1]
        for word in words:
            at = np.uint64((word >> shift) & (2**_RADIX_BITS - 1))
            spare[starts[at]] = word
            starts[at] += np.uint64(1)
        words, spare = spare, words
    return words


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


def _front(columns: IntArray) -> IntArray:
    """The front's positions among distinct points in lexicographic order, for d >= 4."""
    width, count = columns.shape
    if width > 4 or count <= _HALVE_ABOVE:
        return bit_set_front(np.column_stack([_ranks(column) for column in columns]))
    half = count // 2
    both = np.concatenate([_front(columns[:, :half]), half + _front(columns[:, half:])])
    # Only the first half can dominate the second, and only three columns are in doubt.
    both = both[np.argsort(2 * _ranks(columns[1, both]) + (both >= half))]
    early = both < half
    return both[early | _uncovered(columns[2, both], columns[3, both], early)]


def _uncovered(a: IntArray, b: IntArray, covers: BoolArray) -> BoolArray:
    """Mark the points for which no earlier one that `covers` is as low in both a and b."""
    uncovered = np.zeros(len(a), dtype=bool)
    # The tree starts above every b, so only the largest integer needs ranks to make room.
    top = np.iinfo(np.int64).max
    heights = b if b.max() < top else _ranks(b)
    _sweep(_ranks(a), heights, covers, np.full(len(a) + 1, top), uncovered)
    return uncovered


@kernel
def _sweep(
    a: IntArray, b: IntArray, covers: BoolArray, lowest: IntArray, uncovered: BoolArray
) -> None:
    """`lowest` is a Fenwick tree of the least b up to each a."""
    for point in range(len(a)):
        node, height = a[point] + 1, b[point]
        while node > 0 and lowest[node] > height:
            node &= node - 1
        if node == 0:
            uncovered[point] = True
            node = a[point] + 1
            while covers[point] and node < len(lowest) and lowest[node] > height:
                lowest[node] = height
                node += node & -node
