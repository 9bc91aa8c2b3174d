"""Filters that work on ranks: the quickest when the front is large."""

import numpy as np

from scipy_ext._lib.jit import kernel
from scipy_ext._lib.types import BoolArray, IntArray
from scipy_ext.optimize._bit_sets import bit_set_front
from scipy_ext.optimize._sorting import distinct_rows, order_and_ranks

# Above this many points in four dimensions, halving beats the quadratic bit sets.
_HALVE_ABOVE = 16384


def ranked_filter(keys: IntArray) -> IntArray:
    """For each point, the first one equal to it, or -1 if it is dominated."""
    rows, groups = distinct_rows(keys)
    front = front_among(keys, rows)
    first = np.full(len(keys), -1)
    first[front] = front
    return first if len(rows) == len(keys) else first[rows][groups]


def front_among(keys: IntArray, rows: IntArray) -> IntArray:
    """The front among `rows` of `keys`, which are distinct and in lexicographic order."""
    # In this order only an earlier point can dominate, and the first column is settled.
    if (width := keys.shape[1]) == 1:
        return rows[:1]
    if width == 2:
        heights = keys[:, 1][rows]
        return rows[np.append(True, heights[1:] < np.minimum.accumulate(heights[:-1]))]
    if width == 3:
        return rows[_uncovered(keys, rows, np.ones(len(rows), dtype=bool))]
    if width > 4 or len(rows) <= _HALVE_ABOVE:
        return bit_set_front(keys, rows)
    halves = [front_among(keys, half) for half in np.array_split(rows, 2)]
    # Only the first half can dominate the second, and only three columns are in doubt.
    both = np.concatenate(halves)
    order = order_and_ranks(keys[both, 1])[0]
    both, early = both[order], order < len(halves[0])
    return both[early | _uncovered(keys, both, early)]


def _uncovered(keys: IntArray, rows: IntArray, covers: BoolArray) -> BoolArray:
    """Mark where no earlier row that `covers` is as low in the last two columns."""
    uncovered, heights = np.zeros(len(rows), dtype=bool), keys[:, -1][rows]
    # The tree starts above every height, so only the largest integer needs ranks to make room.
    if heights.max() == (top := np.iinfo(np.int64).max):
        heights = order_and_ranks(heights)[1]
    places = order_and_ranks(keys[:, -2][rows])[1]
    _sweep(places, heights, covers, np.full(len(rows) + 1, top), uncovered)
    return uncovered


@kernel
def _sweep(
    a: IntArray, b: IntArray, covers: BoolArray, lowest: IntArray, uncovered: BoolArray
) -> None:
    """`lowest` is a Fenwick tree of the least b up to each a."""
    for point in range(len(a)):
        node, height = a[point] + 1, b[point]
        while node > 0 and lowest[np.uint64(node)] > height:
            node &= node - 1
        if node == 0:
            uncovered[point] = True
            node = a[point] + 1
            while covers[point] and node < len(lowest) and lowest[np.uint64(node)] > height:
                lowest[np.uint64(node)] = height
                node += node & -node
