"""Centres anywhere in Euclidean space, by alternating assignment and movement."""

import functools
import math
from dataclasses import replace

import numpy as np

from scipy_ext._lib.inputs import read_only
from scipy_ext._lib.jit import kernel
from scipy_ext._lib.types import FloatArray, IntArray
from scipy_ext._lib.workers import map_tasks
from scipy_ext.cluster._medoids import find_medoids
from scipy_ext.cluster._newton import newton_step, squared_distance
from scipy_ext.cluster._search import Clustering, Loss, Settings, draw, greedy_trials, seed
from scipy_ext.cluster._spaces import Space

_MEDOID_POINTS = 1000


def find_centers(
    space: Space, weights: FloatArray, settings: Settings, rng: np.random.Generator
) -> Clustering:
    """The best of the restarts, and of a start from medoids, whose search reaches further."""
    x, k, loss = space.points, settings.k, settings.loss
    starts = [
        x[seed(lambda rows: loss(space.distances(rows)), weights, k, greedy_trials(k, i), rng)]
        for i in range(settings.n_init)
    ]
    kept, counts = np.arange(len(x)), weights
    if len(x) > _MEDOID_POINTS:
        kept, draws = np.unique(draw(weights, _MEDOID_POINTS, rng), return_counts=True)
        counts = draws.astype(float)
    if len(kept) >= k:
        once = replace(settings, n_init=1, workers=1)
        starts.append(x[kept[find_medoids(space.subset(kept), counts, once, rng).centers]])
    descend = functools.partial(refine_centers, x, weights, loss, settings.maxiter)
    return min(map_tasks(descend, starts, settings.workers), key=lambda found: found.total)


def refine_centers(
    x: FloatArray, weights: FloatArray, loss: Loss, maxiter: int, centers: FloatArray
) -> Clustering:
    x, weights, centers = read_only(x), read_only(weights), centers.copy()
    labels, distances, clearances = (
        np.zeros(len(x), np.int64),
        np.empty(len(x)),
        np.zeros(len(x)),
    )
    damping, converged = np.full(len(centers), 0.1), False
    _assign(x, centers, labels, distances, clearances, 0.0)
    for _ in range(maxiter):
        before = centers.copy()
        sizes = np.bincount(labels, weights, len(centers)).astype(float)
        if not sizes.all() and distances.any():
            centers[sizes.argmin()], is_still = x[(weights * distances).argmax()], False
        elif loss.phi == 2:
            is_still = True
            _move_to_means(x, weights, labels, sizes, centers)
        else:
            is_still = newton_step(x, weights, loss, labels, distances, centers, damping)
        shift = np.linalg.norm(centers - before, axis=1).max()
        if _assign(x, centers, labels, distances, clearances, shift):
            np.minimum(damping, 0.1, out=damping)
        elif is_still:
            if loss.phi != 2 or not _transfer(x, weights, labels, sizes, centers):
                converged = True
                break
            clearances[:] = 0.0
            _assign(x, centers, labels, distances, clearances, 0.0)
    return Clustering(float(weights @ loss(distances)), centers, converged)


@kernel
def _assign(
    x: FloatArray,
    centers: FloatArray,
    labels: IntArray,
    distances: FloatArray,
    clearances: FloatArray,
    shift: float,
) -> int:
    """Count the changed labels. `clearances` bound the distance to all other centres."""
    changes = 0
    for i in range(len(x)):
        label = labels[i]
        first, second = squared_distance(x, i, centers, label), np.inf
        clearances[i] -= shift
        if math.sqrt(first) >= clearances[i]:
            for j in range(len(centers)):
                if j != labels[i]:
                    squared = squared_distance(x, i, centers, j)
                    second = min(second, max(first, squared))
                    if squared < first:
                        first, label = squared, j
            changes += label != labels[i]
            labels[i], clearances[i] = label, math.sqrt(second)
        distances[i] = math.sqrt(first)
    return changes


@kernel
def _move_to_means(
    x: FloatArray, weights: FloatArray, labels: IntArray, sizes: FloatArray, centers: FloatArray
) -> None:
    sums = np.zeros(centers.shape)
    for i in range(len(x)):
        for axis in range(x.shape[1]):
            sums[labels[i], axis] += weights[i] * (x[i, axis] - centers[labels[i], axis])
    for j in range(len(centers)):
        for axis in range(x.shape[1]):
            centers[j, axis] += sums[j, axis] / sizes[j] if sizes[j] else 0.0


@kernel
def _transfer(
    x: FloatArray, weights: FloatArray, labels: IntArray, sizes: FloatArray, centers: FloatArray
) -> bool:
    """Hartigan's test: move a point to a farther mean if both means then fit better."""
    moved = False
    for i in range(len(x)):
        home, w = labels[i], weights[i]
        if sizes[home] <= w * (1 + 1e-9):
            continue
        best = home
        least = squared_distance(x, i, centers, home) * sizes[home] / (sizes[home] - w)
        least *= 1 - 1e-9
        for j in range(len(centers)):
            added = squared_distance(x, i, centers, j) * sizes[j] / (sizes[j] + w)
            if j != home and added < least:
                best, least = j, added
        if best != home:
            sizes[home] -= w
            sizes[best] += w
            for axis in range(x.shape[1]):
                centers[home, axis] -= w * (x[i, axis] - centers[home, axis]) / sizes[home]
                centers[best, axis] += w * (x[i, axis] - centers[best, axis]) / sizes[best]
            labels[i], moved = best, True
    return moved
