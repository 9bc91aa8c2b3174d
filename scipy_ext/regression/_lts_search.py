"""FAST-LTS, followed by a local search, and by branch and bound for small samples."""

import math

import numpy as np
from scipy.spatial.distance import cdist

from scipy_ext._lib.types import FloatArray, IntArray
from scipy_ext.regression._lts_kernels import branch_and_bound, concentrate, elemental_fits
from scipy_ext.regression._subsets import elemental_subsets

_MOST_EXHAUSTIVE = 10**7  # subsets of h rows, most of which are never visited
_PARTS = 5
_UNTIL_CONVERGED = 1000
_EXCHANGED = 24  # rows considered on each side of the cut


@np.errstate(over="ignore", invalid="ignore")  # outliers may be too large to square
def best_subset(
    data: FloatArray, h: int, starts: int, rng: np.random.Generator
) -> tuple[IntArray, bool]:
    """The best h observations found, and whether no others can be better.

    `data` is laid out as in `_lts_kernels`, in random order.
    """
    n = data.shape[1]
    if h == n:
        return np.arange(n), True
    coefs, sums = _improve(data, h, _candidates(data, h, starts, rng), _UNTIL_CONVERGED, 1)
    coef, total = _explore(data, h, coefs[0], sums[0], rng)
    coef, total = _exchange(data, h, coef, total)
    distance = np.abs(data[-1] - coef @ data[:-1])
    if n > 5000 or math.comb(n, h) > _MOST_EXHAUSTIVE:
        return np.argpartition(distance, h - 1)[:h], False
    # With the worst rows first, hopeless branches end early.
    order, best = np.argsort(-distance), np.arange(n - h, n)
    branch_and_bound(np.ascontiguousarray(data[:, order]), total, best)
    return order[best], True


def _improve(
    data: FloatArray, h: int, coefs: FloatArray, steps: int, keep: int
) -> tuple[FloatArray, FloatArray]:
    """Concentrate `coefs` in place, and give `keep` good ones with their sums, best first.

    Half are chosen for being far from all better ones: a part of the data can put two
    basins in the wrong order.
    """
    sums = np.empty(len(coefs))
    concentrate(data, h, coefs, steps, sums)
    order = np.argsort(sums, kind="stable")
    if keep > 1:
        order = order[np.append(True, np.diff(sums[order]) > 1e-12 * sums[order[1:]])][:100]
        near = cdist(coefs[order], coefs[order], "sqeuclidean") < sums[order] / h
        rival = sums[order] < (1 + 20 / math.sqrt(h)) * sums[order[0]]
        leaders = np.flatnonzero(rival & (near.argmax(axis=0) == np.arange(len(order))))
        priority = np.arange(len(order))
        priority[leaders[: (keep + 1) // 2]] = -1
        order = order[np.sort(np.argsort(priority, kind="stable")[:keep])]
    return coefs[order[:keep]], sums[order[:keep]]


def _candidates(data: FloatArray, h: int, starts: int, rng: np.random.Generator) -> FloatArray:
    """Sift random starts on ever larger parts of the data (Rousseeuw and Van Driessen)."""
    p, n = len(data) - 1, data.shape[1]
    size = max(300, 20 * p)

    def part(start: int, stop: int) -> tuple[FloatArray, int]:
        rows = np.ascontiguousarray(data[:, start:stop])
        return rows, rows.shape[1] * h // n

    count = min(n // size, _PARTS)
    parts = [part(k * size, (k + 1) * size) for k in range(count)]
    # A part that misses a rare level of a dummy could not fit it.
    if count < 2 or any(np.linalg.matrix_rank(rows[:-1]) < p for rows, _ in parts):
        parts, size = [(data, h)], n
    pool = []
    for rows, covered in parts:
        for subsets in elemental_subsets(rows.shape[1], p, -(-starts // len(parts)), rng):
            coefs = np.empty(subsets.shape)
            elemental_fits(rows, subsets, coefs)
            pool.append(_improve(rows, covered, coefs, 2, 60 // len(parts))[0])
    coefs, keep = np.concatenate(pool), 20
    while (size := _PARTS * size) < n:
        coefs, keep = _improve(*part(0, size), coefs, 4, keep)[0], max(keep * 2 // 3, 5)
    return _improve(data, h, coefs, 3, keep)[0]


def _explore(
    data: FloatArray, h: int, coef: FloatArray, total: float, rng: np.random.Generator
) -> tuple[FloatArray, float]:
    """Restart a few standard errors away, where the objective has many shallow minima."""
    p, n = len(data) - 1, data.shape[1]
    tries, failures = min(max(12_000 // n, 2), 100), 0
    for _ in range(20):
        inside = np.argpartition(np.abs(data[-1] - coef @ data[:-1]), h - 1)[:h]
        shifts = rng.normal(size=(tries, p)) * np.geomspace(4, 12, tries)[:, None]
        starts = coef + shifts @ _inverse_root(data[:-1, inside]) * np.sqrt(total / h)
        coefs, sums = _improve(data, h, starts, _UNTIL_CONVERGED, 1)
        failures = 0 if sums[0] < total * (1 - 1e-4) else failures + 1
        if sums[0] < total:
            coef, total = coefs[0], sums[0]
        if failures == 2:
            break
    return coef, total


def _inverse_root(design: FloatArray) -> FloatArray:
    """L with ``L.T @ L`` the inverse of ``design @ design.T``; huge where that is singular."""
    values, vectors = np.linalg.eigh(design @ design.T)
    return (vectors / np.sqrt(np.maximum(values, 1e-13 * values[-1]))).T


def _exchange(
    data: FloatArray, h: int, coef: FloatArray, total: float
) -> tuple[FloatArray, float]:
    """Swap one row of the subset for one outside while that helps (Hawkins, 1994)."""
    design = data[:-1]
    while True:
        e = data[-1] - coef @ design
        inside, outside = np.split(np.argpartition(np.abs(e), h - 1), [h])
        root = _inverse_root(design[:, inside])
        u = root @ design
        hat = np.einsum("ji,ji->i", u, u)
        saved = e[inside] ** 2 / np.maximum(1 - hat[inside], 1e-9)
        i = inside[_least(-saved)][:, None]
        j = outside[_least(e[outside] ** 2 / (1 + hat[outside]))]
        cross, stay, join = u[:, i[:, 0]].T @ u[:, j], 1 - hat[i], 1 + hat[j]
        change = e[j] ** 2 * stay - e[i] ** 2 * join + 2 * e[i] * e[j] * cross
        change /= np.maximum(stay * join + cross**2, 1e-9)
        a, b = np.unravel_index(np.argmin(np.fmin(change, 0)), change.shape)
        if not change[a, b] < -1e-12 * total:
            return coef, total
        inside[inside == i[a]] = j[b]
        root = _inverse_root(design[:, inside])
        start = coef + root @ (design[:, inside] @ e[inside]) @ root
        coefs, sums = _improve(data, h, start[None], _UNTIL_CONVERGED, 1)
        if not sums[0] < total:
            return coef, total
        coef, total = coefs[0], sums[0]


def _least(values: FloatArray) -> IntArray:
    return np.argpartition(values, min(_EXCHANGED, len(values) - 1))[:_EXCHANGED]
