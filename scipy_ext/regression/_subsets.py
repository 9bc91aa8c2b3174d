"""Choosing rows: elemental subsets, and the h smallest of n values."""

import math
from collections.abc import Iterator

import numpy as np

from scipy_ext._lib.jit import compiled
from scipy_ext._lib.types import FloatArray, IntArray

_CHUNK = 2**15


def elemental_subsets(
    n: int, size: int, count: int, rng: np.random.Generator
) -> Iterator[IntArray]:
    """Chunks of `count` random subsets of ``range(n)``, or of all if there are no more."""
    total = math.comb(n, size)
    for start in range(0, min(count, total), _CHUNK):
        stop = min(start + _CHUNK, count, total)
        subsets = np.empty((stop - start, size), np.int64)
        if total <= count:  # the combinatorial number system
            rank = np.arange(start, stop)
            for k in range(size, 0, -1):
                table = np.array([min(math.comb(i, k), total) for i in range(n)])
                subsets[:, k - 1] = np.searchsorted(table, rank, "right") - 1
                rank -= table[subsets[:, k - 1]]
        else:  # Floyd's algorithm
            for k, last in enumerate(range(n - size, n)):
                drawn = rng.integers(last + 1, size=len(subsets))
                subsets[:, k] = np.where(
                    (subsets[:, :k] == drawn[:, None]).any(axis=1), last, drawn
                )
        yield subsets


@compiled
def order_statistic(values: FloatArray, rank: int, guess: float, work: FloatArray) -> float:
    """The `rank`-th smallest of finite squares. A close `guess` saves time.

    Counting vectorises and partitioning does not, so counts first narrow the range.
    """
    n, margin = len(values), 3 + len(values) // 400
    low, high, up_to_low, up_to_high = -1.0, math.inf, 0, n
    for _ in range(7):
        count = 0
        for i in range(n):
            count += values[i] <= guess
        if count < rank:
            low, up_to_low = guess, count
        else:
            high, up_to_high = guess, count
        if up_to_high - up_to_low <= 4 * margin:
            break
        aim = rank + margin if up_to_high - rank > rank - up_to_low else rank - margin
        root = math.sqrt(max(low, 0.0))
        if high < math.inf:
            root += (math.sqrt(high) - root) * (aim - up_to_low) / (up_to_high - up_to_low)
        else:
            root *= 1.1 * (rank + margin) / (count + 1)
        guess = root * root
    size = np.uint64(0)
    for i in range(n):
        work[size] = values[i]
        size += np.uint64((low < values[i]) & (values[i] <= high))
    return _quickselect(work, int(np.int64(size)), rank - up_to_low)


@compiled
def _quickselect(values: FloatArray, size: int, rank: int) -> float:
    while True:
        a, b, c = values[0], values[size // 2], values[size - 1]
        pivot = max(min(a, b), min(max(a, b), c))
        below = above = 0
        for i in range(size):
            below += values[i] < pivot
            above += values[i] > pivot
        if below < rank <= size - above:
            return pivot
        sign, kept = 1.0, 0
        if rank > below:
            sign, rank = -1.0, rank - (size - above)
        for i in range(size):
            values[kept] = values[i]
            kept += sign * values[i] < sign * pivot
        size = kept
