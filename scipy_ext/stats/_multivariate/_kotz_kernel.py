"""Minimise the sum of Mahalanobis distances plus ``n/2 log det shape``.

Steps in the shapes and in the locations alternate. The first is the likelihood equation's
fixed point, with the scale made exact. The second is Newton's method on the distances
``sqrt(d**2 + smoothing**2)`` as the smoothing falls to nothing. It carries each row's unit
vector as a variable of its own (Chan, Golub and Mulet's primal-dual form), and so is as
fast when a location ends on a data point, where Weiszfeld's iteration crawls or sticks.

A group far from a shared location has a shape like a needle that points at it, and neither
can move alone. So a move v of the location shears the group's residuals y with it, to
``y - v * (1 - c @ y) / (1 - c @ v)``, where c regresses a constant on them.

The residuals are moved and whitened in place. That keeps the direction to a nearby
data point exact, which a difference from the location would not.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from scipy_ext._lib.jit import compiled, inline, kernel
from scipy_ext._lib.types import FloatArray, IntArray

_MOST_STEPS = 20_000
# An error below this that has stopped falling is rounding error.
_NOISE = 1e-11


class _Rows(NamedTuple):
    y: FloatArray
    weights: FloatArray
    duals: FloatArray
    distances: FloatArray  # after the latest move
    norms: FloatArray  # the distances before it
    levers: FloatArray  # 1 - c @ y


class _Move(NamedTuple):
    """Room for the move of a location. Arrays with an entry for each group have a last one."""

    maps: FloatArray
    steps: FloatArray
    shears: FloatArray
    hessian: FloatArray
    part: FloatArray


@inline
def _dot(a: FloatArray, i: int, b: FloatArray, k: int) -> float:
    total = 0.0
    for j in range(a.shape[1]):
        total += a[i, j] * b[k, j]
    return total


@compiled
def _clear(matrix: FloatArray) -> None:
    for j in range(matrix.shape[0]):
        for k in range(matrix.shape[1]):
            matrix[j, k] = 0.0


@compiled
def _factorise(matrix: FloatArray) -> None:
    """Cholesky's factor in the lower triangle, with pivots kept above rounding error."""
    least = 0.0
    for j in range(len(matrix)):
        least += 4e-16 * matrix[j, j]
    for j in range(len(matrix)):
        for k in range(j + 1):
            entry = matrix[j, k]
            for m in range(k):
                entry -= matrix[j, m] * matrix[k, m]
            matrix[j, k] = entry / matrix[k, k] if k < j else math.sqrt(max(entry, least))


@compiled
def _divide_rows(rows: FloatArray, first: Any, end: int, factor: FloatArray) -> None:
    """Multiply some rows, as vectors, by the inverse of a lower triangular `factor`."""
    for i in range(first, end):
        for j in range(len(factor)):
            entry = rows[i, j]
            for k in range(j):
                entry -= factor[j, k] * rows[i, k]
            rows[i, j] = entry / factor[j, j]


@compiled
def _solve(matrix: FloatArray, rows: FloatArray, i: int) -> float:
    """Replace row i, say b, by the x with ``matrix @ x = b``; give ``b @ x``."""
    _factorise(matrix)
    _divide_rows(rows, i, i + 1, matrix)
    gain = _dot(rows, i, rows, i)
    for j in range(len(matrix) - 1, -1, -1):
        for k in range(j + 1, len(matrix)):
            rows[i, j] -= matrix[k, j] * rows[i, k]
        rows[i, j] /= matrix[j, j]
    return gain


@compiled
def _scatter(
    rows: _Rows, first: int, end: int, distances: FloatArray, total: FloatArray
) -> None:
    y, weights = rows.y, rows.weights
    _clear(total)
    for i in range(first, end):
        pull = weights[i] / distances[i] if distances[i] > 0.0 else 0.0
        for j in range(y.shape[1]):
            entry = pull * y[i, j]
            for k in range(j + 1):
                total[j, k] += entry * y[i, k]


@compiled
def _shape_step(rows: _Rows, first: int, end: int, change: FloatArray) -> float:
    """Whiten the rows by the factor `change`; give its distance from the identity."""
    size = total = error = 0.0
    for i in range(first, end):
        size += rows.weights[i]
        total += rows.weights[i] * rows.distances[i]
    _scatter(rows, first, end, rows.distances, change)
    for j in range(len(change)):
        for k in range(j + 1):
            change[j, k] *= total / size / size / len(change)
            error = max(error, abs(change[j, k] - (j == k)))
    _factorise(change)
    _divide_rows(rows.y, first, end, change)
    return error


@compiled
def _balance(factors: FloatArray, first: int, end: int, maps: FloatArray) -> None:
    """Choose coordinates for a shared location in which no group's metric is too steep.

    A move v is ``v @ maps[g]`` among the residuals of group ``first + g``, and
    ``v @ maps[-1]`` among the data. The groups' maps side by side have orthonormal rows.
    """
    p, groups = maps.shape[1], end - first
    for g in range(-1, groups):
        for j in range(p):
            for k in range(p):
                maps[g, j, k] = j == k
        if g >= 0:
            _divide_rows(maps[g], np.int64(0), p, factors[first + g])
    for j in range(p):
        for m in range(j + 1):
            overlap = 0.0
            for g in range(groups):
                for k in range(p):
                    overlap += maps[g, j, k] * maps[g, m, k]
            share = overlap if m < j else 0.0
            scale = 1.0 if m < j else 1.0 / math.sqrt(overlap)
            for g in range(-1, groups):
                for k in range(p):
                    maps[g, j, k] = scale * (maps[g, j, k] - share * maps[g, m, k])


@compiled
def _location_system(rows: _Rows, edges: IntArray, smoothing: float, move: _Move) -> float:
    """Fill in the Hessian, and minus the gradient as the last step; give the latter's size."""
    y, weights, duals, distances, norms, levers = rows
    maps, steps, shears, hessian, part = move
    p, groups, total = y.shape[1], len(edges) - 1, 0.0
    _clear(hessian)
    _clear(steps)
    _clear(shears)
    for g in range(groups):
        size = curvature = 0.0
        for i in range(edges[g], edges[g + 1]):
            distances[i] = norms[i] = math.sqrt(_dot(y, i, y, i) + smoothing * smoothing)
            pull, levers[i] = weights[i] / norms[i], 1.0
            size += weights[i]
            for j in range(p):
                steps[g, j] += pull * y[i, j]
        if groups > 1:
            _scatter(rows, edges[g], edges[g + 1], norms, part)
            _solve(part, steps, g)
            for j in range(p):
                shears[g, j], steps[g, j] = steps[g, j], size * steps[g, j]
            for i in range(edges[g], edges[g + 1]):
                levers[i] -= _dot(shears, g, y, i)
        _clear(part)
        for i in range(edges[g], edges[g + 1]):
            inverse = 1.0 / norms[i]
            pull = weights[i] * levers[i] * levers[i] * inverse
            curvature += pull
            for j in range(p):
                a, b = 0.5 * pull * inverse * y[i, j], 0.5 * pull * inverse * duals[i, j]
                for k in range(j + 1):
                    part[j, k] -= a * duals[i, k] + b * y[i, k]
        for j in range(p):
            part[j, j] += curvature
        for j in range(p):
            for k in range(p):
                steps[-1, j] += maps[g, j, k] * steps[g, k]
                entry = 0.0
                for m in range(p):
                    entry += maps[g, j, m] * part[max(k, m), min(k, m)]
                for m in range(j, p):
                    hessian[m, j] += maps[g, m, k] * entry
        total += size
    return math.sqrt(_dot(steps, len(steps) - 1, steps, len(steps) - 1)) / total


@compiled
def _search_line(rows: _Rows, edges: IntArray, smoothing: float, move: _Move) -> None:
    """Shorten Newton's step until it gains, with differences that are free of cancellation."""
    y, weights, _, distances, norms, levers = rows
    maps, steps, shears, hessian, _ = move
    p, gain = y.shape[1], _solve(hessian, steps, len(steps) - 1)
    for _attempt in range(200):
        rise = 0.0
        for g in range(len(edges) - 1):
            for k in range(p):
                steps[g, k] = 0.0
                for j in range(p):
                    steps[g, k] += steps[-1, j] * maps[g, j, k]
            tilt = _dot(shears, g, steps, g)
            stretch, log_volume = 1.0 / (1.0 - tilt), math.log1p(-tilt)
            for i in range(edges[g], edges[g + 1]):
                square, growth = smoothing * smoothing, 0.0
                for j in range(p):
                    shift = stretch * levers[i] * steps[g, j]
                    moved = y[i, j] - shift
                    square += moved * moved
                    growth -= shift * (y[i, j] + moved)
                distances[i] = math.sqrt(square)
                rise += weights[i] * (growth / (distances[i] + norms[i]) + log_volume)
            if not abs(tilt) < 0.9:
                rise = math.inf
        if rise <= -1e-4 * gain:
            return
        gain *= 0.5
        for j in range(p):
            steps[-1, j] *= 0.5


@compiled
def _take_step(rows: _Rows, edges: IntArray, longest: float, move: _Move) -> None:
    """Duals no longer than `longest`, which is below 1, keep the Hessian positive definite."""
    y, _, duals, _, norms, levers = rows
    steps = move.steps
    for g in range(len(edges) - 1):
        for i in range(edges[g], edges[g + 1]):
            inverse, square = 1.0 / norms[i], 0.0
            along = levers[i] * _dot(y, i, steps, g) * inverse
            for j in range(y.shape[1]):
                duals[i, j] = (
                    y[i, j] - levers[i] * steps[g, j] + along * duals[i, j]
                ) * inverse
                square += duals[i, j] * duals[i, j]
                y[i, j] -= steps[g, j]
            if square > longest * longest:
                shrink = longest / math.sqrt(square)
                for j in range(y.shape[1]):
                    duals[i, j] *= shrink


@kernel
def descend(
    y: FloatArray,
    weights: FloatArray,
    edges: IntArray,
    shared_location: bool,
    tolerance: float,
    locations: FloatArray,
    factors: FloatArray,
) -> float:
    """The minimum; -inf if there is none, and NaN if it was not reached.

    Group g has the rows from ``edges[g]`` to ``edges[g + 1]`` of `y`, which are of order 1
    and become the whitened residuals. The groups share either the location or the shape.
    `locations` holds the starts, and `factors` gets the Cholesky factors of the shapes.
    """
    (n, p), groups = y.shape, len(edges) - 1
    lengths, small = np.empty((3, n)), np.empty((2, groups + 1, p))
    rows = _Rows(y, weights, np.empty((n, p)), lengths[0], lengths[1], lengths[2])
    change, maps = np.empty((p, p)), np.empty((groups + 1, p, p))
    move = _Move(maps, small[0], small[1], np.empty((p, p)), change)
    _clear(rows.duals)
    for g in range(groups):
        for j in range(p):
            for k in range(p):
                factors[g, j, k] = j == k
        for i in range(edges[g], edges[g + 1]):
            for j in range(p):
                y[i, j] -= locations[g, j]
            rows.distances[i] = math.sqrt(_dot(y, i, y, i))
    shape_span, location_span = (1, groups) if shared_location else (groups, 1)
    smoothing = earlier = 0.1  # a shape step sees the distances of the round before
    least_error, stalls = math.inf, 0
    for remaining in range(_MOST_STEPS, -1, -1):
        error = 0.0
        for first in range(0, groups, shape_span):
            end = first + shape_span
            error = max(error, _shape_step(rows, edges[first], edges[end], change))
            for g in range(first, end):
                for j in range(p):
                    for k in range(j + 1):
                        entry = 0.0
                        for m in range(k, j + 1):
                            entry += factors[g, j, m] * change[m, k]
                        factors[g, j, k] = entry
                    if not factors[g, j, j] > 1e-15:
                        return -math.inf
        for first in range(0, groups, location_span):
            end = first + location_span
            sharing = edges[first : end + 1]
            _balance(factors, first, end, maps)
            slope = _location_system(rows, sharing, smoothing, move)
            error = max(error, slope)
            if slope <= 0.25 * tolerance:  # a step could wander, if the minimum is not unique
                continue
            _search_line(rows, sharing, smoothing, move)
            _take_step(rows, sharing, 1.0 - min(slope, 0.1), move)
            for g in range(first, end):
                for j in range(p):
                    for k in range(p):
                        locations[g, j] += move.steps[-1, k] * maps[-1, k, j]
        stalls = stalls + 1 if least_error <= error < _NOISE else 0
        least_error = min(least_error, error)
        done = (error <= tolerance or stalls > 3) and earlier <= max(tolerance, _NOISE) ** 1.5
        # Where two minima of a shared location merge, only the value settles in good time.
        if done or (shared_location and remaining == 0 and error < 1e-6):
            value = 0.0
            for g in range(groups):
                size = 0.0
                for i in range(edges[g], edges[g + 1]):
                    size += weights[i]
                    value += weights[i] * math.sqrt(_dot(y, i, y, i))
                for j in range(p):
                    value += size * math.log(factors[g, j, j])
            return value
        earlier, smoothing = smoothing, max(min(smoothing, error**2), tolerance**2)
    return math.nan
