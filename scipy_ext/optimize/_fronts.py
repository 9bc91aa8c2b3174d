"""Non-dominated sorting: a point's front is one behind the last of those that dominate it."""

import numpy as np

from scipy_ext._lib.intrinsics import lowest_bit
from scipy_ext._lib.jit import inline, kernel
from scipy_ext._lib.types import IntArray
from scipy_ext.optimize._bit_sets import bit_set_ranks
from scipy_ext.optimize._ranked import front_among
from scipy_ext.optimize._sorting import distinct_rows, order_and_ranks

# The filter is so quick that a front with this share of the rows is best peeled off by it.
# It is tried if most of a sample are on their own front.
_PEELED_SHARE, _LEAST_TO_PEEL, _SAMPLE = 0.2, 5000, 500
_LEAF_BITS = 4


def rank_fronts(keys: IntArray) -> IntArray:
    fronts, width = np.zeros(len(keys), dtype=np.int64), keys.shape[1]
    if not len(keys):
        return fronts
    distinct, groups = distinct_rows(keys)
    if width == 1:
        return groups
    rows, peeled = distinct, 0
    while width > 2 and len(rows) > _LEAST_TO_PEEL:
        sample = rows[:: len(rows) // _SAMPLE + 1]
        if len(front_among(keys, sample)) < 0.9 * len(sample):
            break
        front, before = front_among(keys, rows), len(rows)
        fronts[rows] += 1
        fronts[front] -= 1
        peeled += 1
        rows = rows[fronts[rows] == peeled]
        if len(front) < _PEELED_SHARE * before:
            break
    if len(rows):
        fronts[rows] = peeled + _rank_in_order(keys, rows)
    return fronts if len(distinct) == len(keys) else fronts[distinct][groups]


def _rank_in_order(keys: IntArray, rows: IntArray) -> IntArray:
    """The fronts of `rows`, which are distinct and in lexicographic order."""
    if keys.shape[1] > 3:
        return bit_set_ranks(keys, rows)
    fronts = np.zeros(len(rows), dtype=np.int64)
    if keys.shape[1] == 2:
        _stack(keys[:, 1][rows], fronts)
    else:
        (order, a), b = order_and_ranks(keys[:, 1][rows]), order_and_ranks(keys[:, 2][rows])[1]
        size = 1 << max((len(rows) - 1).bit_length(), _LEAF_BITS)
        lists = np.empty(2 * size, dtype=np.int64)
        lists[size : size + len(rows)] = order
        _halve(a, b, lists, np.full(2 * size + 1, len(rows)), fronts)
    return fronts


@kernel
def _stack(heights: IntArray, fronts: IntArray) -> None:
    """Each point joins the first front whose lowest point is above it."""
    lowest, count = np.empty(len(heights), dtype=np.int64), 0
    for point in range(len(heights)):
        height, front, span = heights[point], 0, count
        while span:
            half = (span + 1) >> 1
            front += half * (lowest[np.uint64(front + half - 1)] <= height)
            span -= half
        fronts[point], lowest[front] = front, height
        count = max(count, front + 1)


@kernel
def _halve(a: IntArray, b: IntArray, lists: IntArray, tree: IntArray, fronts: IntArray) -> None:
    """Jensen's divide and conquer: rank the first half, pass it on, and rank the second half.

    ``lists[size : 2 * size]`` holds the current stretch of `size` points, in the order of a.
    """
    count, leaf = len(a), 1 << _LEAF_BITS
    for start in range(0, count, leaf):
        size = len(lists) // 2
        if start:
            size = 2 << lowest_bit(start)
            _pass_on(b, lists, size, start, tree, fronts)
        while size > 2 * leaf:
            filled, end = size // 2, start + size // 2
            for at in range(size, size + min(size, count - (start & -size))):
                point = lists[np.uint64(at)]
                lists[np.uint64(filled)] = point
                filled += (start <= point) & (point < end)
                if filled == size:
                    break
            size //= 2
        for point in range(start, min(start + leaf, count)):
            front = fronts[point]
            for other in range(np.uint64(start), np.uint64(point)):
                dominates = (a[other] <= a[point]) & (b[other] <= b[point])
                front = max(front, dominates * (fronts[other] + 1))
            fronts[point] = front


@inline
def _pass_on(
    b: IntArray, lists: IntArray, size: int, middle: int, tree: IntArray, fronts: IntArray
) -> None:
    """Put the points from `middle` on behind those before it, in a stretch of `size`.

    `tree` is a Fenwick tree of the least b in each front, from the last front down.
    """
    first, last_front, first_front = middle - size // 2, 0, len(b)
    for point in range(np.uint64(first), np.uint64(middle)):
        last_front, first_front = (
            max(last_front, fronts[point]),
            min(first_front, fronts[point]),
        )
    span = 1
    while span <= last_front - first_front:
        span *= 2
    for at in range(size, size + min(size, len(b) - first)):
        point = lists[np.uint64(at)]
        height, front = b[np.uint64(point)], fronts[np.uint64(point)]
        if point < middle:
            node = last_front - front + 1
            while node <= span and tree[np.uint64(node)] > height:
                tree[np.uint64(node)] = height
                node += node & -node
        elif front <= last_front and tree[span] <= height:
            node, step = 0, span >> 1
            while step:
                node += step * (tree[np.uint64(node + step)] > height)
                step >>= 1
            fronts[np.uint64(point)] = max(front, last_front - node + 1)
    if span <= 8 * size:
        for node in range(span + 1):
            tree[node] = len(b)
        return
    for point in range(first, middle):  # few points in many fronts: undo only their changes
        node = last_front - fronts[point] + 1
        while node <= span and tree[node] < len(b):
            tree[node] = len(b)
            node += node & -node
