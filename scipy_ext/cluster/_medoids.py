"""Centres among the data, by swapping a medoid for another point while that helps.

One pass over a candidate's costs prices its exchange for each of the k medoids, and an
improving swap is made at once (as in FasterPAM, by Schubert and Rousseeuw).
"""

import functools
from typing import Any

import numpy as np

from scipy_ext._lib.inputs import read_only
from scipy_ext._lib.intrinsics import accumulate, select
from scipy_ext._lib.jit import inline, kernel
from scipy_ext._lib.types import FloatArray, IntArray
from scipy_ext._lib.workers import map_tasks
from scipy_ext.cluster._search import Clustering, Settings, greedy_trials, seed
from scipy_ext.cluster._spaces import Space

# A restart tries this many random candidates for each medoid, then as many near it.
_CANDIDATES = 16


def find_medoids(
    space: Space, weights: FloatArray, settings: Settings, rng: np.random.Generator
) -> Clustering:
    """Restart on few candidates, then let the best solution try every point."""
    costs, weights = read_only(settings.loss(space.distances())), read_only(weights)
    restart = functools.partial(_restart, costs, weights, settings.k, settings.maxiter)
    starts = list(enumerate(rng.integers(2**63, size=settings.n_init)))
    best = min(map_tasks(restart, starts, settings.workers), key=lambda found: found.total)
    return _swapped(costs, weights, best.centers, rng.permutation(len(costs)), settings.maxiter)


def refine_medoids(
    space: Space, weights: FloatArray, medoids: IntArray, settings: Settings
) -> Clustering:
    """Swap medoids for their neighbours, judged on all points, in a sample's memory."""
    k, weights = settings.k, read_only(weights)
    count = min(settings.sample_size**2 // (k * len(weights)), 2 * _CANDIDATES)
    if count < 2:
        return Clustering(np.nan, medoids, True)
    for _ in range(settings.maxiter):
        near = _neighbors(space.distances(medoids), count)
        rows = np.append(medoids, np.setdiff1d(near, medoids))
        costs = read_only(settings.loss(space.distances(rows)))
        found = _swapped(costs, weights, np.arange(k), np.arange(len(rows)), settings.maxiter)
        medoids = rows[found.centers]
        if found.centers.max() < k:
            return found._replace(centers=medoids)
    return Clustering(found.total, medoids, False)


def _restart(
    costs: FloatArray, weights: FloatArray, k: int, maxiter: int, start: tuple[int, int]
) -> Clustering:
    rng = np.random.default_rng(start[1])
    medoids = seed(costs.__getitem__, weights, k, greedy_trials(k, start[0]), rng)
    candidates = rng.permutation(len(costs))[: max(_CANDIDATES * k, 256)]
    is_every_point = len(candidates) == len(costs)
    found = _swapped(costs, weights, medoids, candidates, maxiter if is_every_point else 2)
    for _ in range(0 if is_every_point else maxiter):
        last, near = found, rng.permutation(_neighbors(costs[found.centers], _CANDIDATES))
        found = _swapped(costs, weights, last.centers, near, 1)
        if found.total >= last.total:
            break
    return found


def _neighbors(distances: FloatArray, count: int) -> IntArray:
    nearest = np.zeros((len(distances), min(count, distances.shape[1])), np.int64)
    _find_nearest(read_only(distances), nearest)
    return np.unique(nearest)


@kernel
def _find_nearest(distances: FloatArray, nearest: IntArray) -> None:
    """By insertion, which for so few is ten times as fast as ``argpartition``."""
    count = nearest.shape[1]
    for row in range(len(distances)):
        values, kept, limit = distances[row], nearest[row], np.inf
        for i in range(len(values)):
            if i < count or values[i] < limit:
                slot = min(i, count - 1)
                while slot > 0 and values[kept[slot - 1]] > values[i]:
                    kept[slot] = kept[slot - 1]
                    slot -= 1
                kept[slot] = i
                limit = values[kept[count - 1]]


def _swapped(
    costs: FloatArray,
    weights: FloatArray,
    medoids: IntArray,
    candidates: IntArray,
    maxiter: int,
) -> Clustering:
    medoids = medoids.copy()
    converged = _swap(costs, weights, medoids, candidates, maxiter)
    return Clustering(float(costs[medoids].min(axis=0) @ weights), medoids, converged)


@kernel
def _swap(
    costs: FloatArray,
    weights: FloatArray,
    medoids: IntArray,
    candidates: IntArray,
    maxiter: int,
) -> bool:
    """`medoids` and `candidates` are rows of `costs`, whose columns are the points."""
    k, n = len(medoids), len(weights)
    first, second, extra = np.empty(n), np.full(n, np.inf), np.empty(n)
    labels, order = np.zeros(n, np.uint32), np.empty(n, np.uint32)
    ends = np.empty(k + 1, np.uint64)
    total = _replace(costs, weights, medoids, 0, medoids[0], first, second, labels)
    _sort_by_label(labels, order, ends)
    unchanged = 0
    for _ in range(maxiter):
        for candidate in candidates:
            # The gain from adding the candidate, and each point's loss if its medoid goes.
            row, gain = costs[candidate], 0.0
            for i in range(n):
                kept = _least(row[i], first[i])
                gain = accumulate(gain, weights[i] * (first[i] - kept))
                extra[i] = weights[i] * (_least(row[i], second[i]) - kept)
            best, least = -1, gain - 1e-13 * total
            for slot in range(k):
                loss, position, end = 0.0, ends[slot], ends[slot + 1]
                while position < end and loss < least:  # most slots lose early
                    stop = min(position + np.uint64(32), end)
                    for j in range(position, stop):
                        loss = accumulate(loss, extra[order[j]])
                    position = stop
                if loss < least:
                    best, least = slot, loss
            unchanged += 1
            if best >= 0:
                total = _replace(
                    costs, weights, medoids, best, candidate, first, second, labels
                )
                _sort_by_label(labels, order, ends)
                unchanged = 0
            if unchanged == len(candidates):
                return True
    return False


@inline
def _replace(
    costs: FloatArray,
    weights: FloatArray,
    medoids: IntArray,
    slot: int,
    new: int,
    first: FloatArray,
    second: FloatArray,
    labels: Any,
) -> float:
    """Change one medoid, update each point's two least costs, and give their total."""
    old, total = medoids[slot], 0.0
    medoids[slot] = new
    for i in range(len(first)):
        best, next_best, label = first[i], second[i], np.int64(labels[i])
        start, stop = slot, slot + 1
        if costs[old, i] <= next_best:  # the old medoid was one of the two
            best, next_best, start, stop = np.inf, np.inf, 0, len(medoids)
        for j in range(start, stop):
            cost = costs[np.uint64(medoids[np.uint64(j)]), i]
            next_best = _least(next_best, select(cost < best, best, cost))
            label = select(cost < best, j, label)
            best = _least(cost, best)
        first[i], second[i], labels[i] = best, next_best, label
        total += weights[i] * best
    return total


@inline
def _sort_by_label(labels: Any, order: Any, ends: Any) -> None:
    """Cluster j becomes ``order[ends[j] : ends[j + 1]]``."""
    for j in range(len(ends)):
        ends[j] = 0
    for i in range(len(labels)):
        ends[labels[i] + 1] += 1
    start = np.uint64(0)
    for j in range(1, len(ends)):
        ends[j], start = start, start + ends[j]
    for i in range(len(labels)):
        order[ends[labels[i] + 1]] = i
        ends[labels[i] + 1] += 1


@inline
def _least(a: float, b: float) -> float:
    return select(a < b, a, b)
