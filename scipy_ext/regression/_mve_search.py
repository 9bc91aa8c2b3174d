"""The search for the smallest ellipsoid that covers h points.

`points` has a row for each coordinate, of order 1 but for outliers, in random order.
"""

import math
from typing import NamedTuple

import numpy as np

from scipy_ext._lib.intrinsics import fma, select
from scipy_ext._lib.jit import compiled, kernel
from scipy_ext._lib.types import BoolArray, FloatArray, IntArray
from scipy_ext.regression._subsets import elemental_subsets, order_statistic

_BLOCK = 128


class Ellipsoid(NamedTuple):
    """The points ``center + root @ u`` with ``|u| <= 1``."""

    log_size: float  # of det(root)
    center: FloatArray
    root: FloatArray
    squares: FloatArray  # |u|**2 of each point


def smallest_ellipsoid(
    points: FloatArray, central: IntArray, count: int, rng: np.random.Generator
) -> Ellipsoid:
    """From `count` elemental subsets, and from h `central` points."""
    (p, n), h = points.shape, len(central)
    records: list[IntArray] = []
    least = math.inf
    for subsets in elemental_subsets(n, p + 1, count, rng):
        is_record = np.zeros(len(subsets), bool)
        least = _find_records(points, h, subsets, least, is_record)
        records.extend(subsets[is_record])
    # With many points, different starts are refined to much the same ellipsoid.
    starts = records[-4 if n < 500 else -1 :]
    best = [_refine(points, h, _like(points, h, subset)) for subset in starts]
    found = min(best, key=lambda ellipsoid: ellipsoid.log_size)
    # Beside a large cluster of outliers, mixed subsets are so many that they hold all the
    # records. The central start is not affine equivariant, so it must win clearly.
    rival = _refine(points, h, _like(points, h, central))
    return rival if rival.log_size < found.log_size - 0.1 else found


def _like(points: FloatArray, h: int, subset: IntArray) -> Ellipsoid:
    """With the mean and the covariance of `subset`, blown up to cover h points."""
    members = points.take(subset, axis=1)
    center = members.mean(axis=1)
    triangle = np.linalg.qr(members.T - center, "r")
    _, lengths, axes = np.linalg.svd(triangle)
    lengths = np.maximum(lengths, 1e-15 * (1 + lengths[0] + np.abs(center).max()))
    u = axes / lengths[:, None] @ (points - center[:, None])
    squares = np.einsum("ji,ji->i", u, u)
    cut = max(np.partition(squares, h - 1)[h - 1], 1e-100)
    lengths = lengths * math.sqrt(cut)
    return Ellipsoid(float(np.log(lengths).sum()), center, axes.T * lengths, squares / cut)


def _refine(points: FloatArray, h: int, best: Ellipsoid) -> Ellipsoid:
    """Take the shape of all the covered points, as long as that shrinks the ellipsoid."""
    while True:
        trial = _like(points, h, np.flatnonzero(best.squares <= 1))
        if not trial.log_size < best.log_size - 2e-3:
            return min(best, trial, key=lambda ellipsoid: ellipsoid.log_size)
        best = trial


@compiled
def _factor(points: FloatArray, subset: IntArray, center: FloatArray, L: FloatArray) -> float:
    """The subset's mean, and its scatter as ``L D L'`` with 1 / D on the diagonal; log det.

    A flat subset gets a very thin ellipsoid, which wins only if h points share its plane.
    """
    p, log_det = len(center), 0.0
    for j in range(p):
        total = 0.0
        for m in range(p + 1):
            total += points[j, subset[m]]
        center[j], noise = total / (p + 1), 1e-24
        for m in range(p + 1):
            L[p + j, m] = points[j, subset[m]] - center[j]
            noise += 1e-24 * points[j, subset[m]] ** 2
        for k in range(j + 1):
            total = 0.0
            for m in range(p + 1):
                total += L[p + j, m] * L[p + k, m]
            if k == j:
                L[j, j] = 1.0 / max(total, noise)
                log_det -= math.log(L[j, j])
            else:
                L[j, k] = total * L[k, k]
                for m in range(p + 1):
                    L[p + j, m] -= L[j, k] * L[p + k, m]
    return log_det


@kernel
def _find_records(
    points: FloatArray, h: int, subsets: IntArray, least: float, is_record: BoolArray
) -> float:
    """Mark each subset whose ellipsoid is the smallest so far; give its log squared size.

    To beat the record, it must cover h points at the record's size. Counting stops when
    that is impossible, or when the points so far fall 6 standard deviations short.
    """
    p, n = points.shape
    center, L, u = np.empty(p), np.empty((2 * p, p + 1)), np.empty((p, _BLOCK))
    squares, block, work = np.empty(n), np.empty(_BLOCK), np.empty(n)
    for s in range(len(subsets)):
        log_det = _factor(points, subsets[s], center, L)
        reach, covered, seen = math.exp((least - log_det) / p), 0, 0
        while seen < n:
            size = min(_BLOCK, n - seen)
            for i in range(size):
                block[i] = 0.0
            for j in range(p):
                mean, precision, coordinate = center[j], L[j, j], points[j, seen:]
                for i in range(size):
                    u[j, i] = coordinate[i] - mean
                for k in range(j):
                    slope = -L[j, k]
                    for i in range(size):
                        u[j, i] = fma(slope, u[k, i], u[j, i])
                for i in range(size):
                    block[i] = fma(precision * u[j, i], u[j, i], block[i])
            out = squares[seen:]
            for i in range(size):
                out[i] = select(block[i] < 1e300, block[i], 1e300)
                covered += block[i] < reach
            seen += size
            shortfall = seen * h / n - covered
            if covered + n - seen < h or shortfall > 3 * math.sqrt(seen * (1 - seen / n)) + 1:
                break
        if covered >= h:
            least = log_det + p * math.log(order_statistic(squares, h, reach, work))
            is_record[s] = True
    return least
