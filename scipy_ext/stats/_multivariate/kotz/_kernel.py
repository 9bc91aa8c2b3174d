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

from scipy_ext._lib.intrinsics import accumulate, select
from scipy_ext._lib.jit import compiled, inline, kernel
from scipy_ext._lib.types import FloatArray, IntArray

_MOST_STEPS = 20_000
# An error below this that has stopped falling is rounding error.
_NOISE = 1e-11


class _Rows(NamedTuple):
    """The observations are in the last axis, along which the loops vectorise."""

    y: FloatArray
    weights: FloatArray
    duals: FloatArray
    distances: FloatArray  # after the latest move
    norms: FloatArray  # the distances before it
    levers: FloatArray  # 1 - c @ y
    scratch: FloatArray


class _Move(NamedTuple):
    """Room for the move of a location. Arrays with an entry for each group have a last one."""

    maps: FloatArray
    steps: FloatArray
    shears: FloatArray
    hessian: FloatArray
    part: FloatArray


@inline
def _span(first: Any, end: Any) -> range:
    """Unsigned indices need no test for wrapping around, which would stop vectorisation."""
    return range(np.uint64(first), np.uint64(end))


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
def _measure(y: FloatArray, span: range, smoothing: float, norms: FloatArray) -> None:
    for i in span:
        norms[i] = smoothing * smoothing
    for j in range(len(y)):
        for i in span:
            norms[i] += y[j, i] * y[j, i]
    for i in span:
        norms[i] = math.sqrt(norms[i])


@inline
def _totals(weights: FloatArray, values: FloatArray, span: range) -> tuple[float, float]:
    size = total = 0.0
    for i in span:
        size, total = accumulate(size, weights[i]), accumulate(total, weights[i] * values[i])
    return size, total


@compiled
def _scatter(y: FloatArray, pulls: FloatArray, span: range, matrix: FloatArray) -> None:
    for j in range(len(y)):
        for k in range(j + 1):
            total = 0.0
            for i in span:
                total = accumulate(total, pulls[i] * y[j, i] * y[k, i])
            matrix[j, k] = total


@compiled
def _shape_step(rows: _Rows, span: range, change: FloatArray) -> float:
    """Whiten the residuals by the factor `change`; give its distance from the identity."""
    y, weights, _, distances, _, _, pulls = rows
    size, total = _totals(weights, distances, span)
    error, scale = 0.0, total / size / size / len(y)
    for i in span:
        pulls[i] = select(distances[i] > 0.0, weights[i] / distances[i], 0.0)
    _scatter(y, pulls, span, change)
    for j in range(len(y)):
        for k in range(j + 1):
            change[j, k] *= scale
            error = max(error, abs(change[j, k] - (j == k)))
    _factorise(change)
    for j in range(len(y)):
        for k in range(j):
            share = change[j, k]
            for i in span:
                y[j, i] -= share * y[k, i]
        pivot = change[j, j]
        for i in span:
            y[j, i] /= pivot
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
    y, weights, duals, distances, norms, levers, pulls = rows
    maps, steps, shears, hessian, part = move
    p, groups, everyone = len(y), len(edges) - 1, 0.0
    _clear(hessian)
    _clear(steps)
    _clear(shears)
    for g in range(groups):
        span = _span(edges[g], edges[g + 1])
        _measure(y, span, smoothing, norms)
        for i in span:
            distances[i], pulls[i], levers[i] = norms[i], weights[i] / norms[i], 1.0
        for j in range(p):
            steps[g, j] = _totals(pulls, y[j], span)[1]
        size, curvature = _totals(weights, levers, span)[0], 0.0
        if groups > 1:
            _scatter(y, pulls, span, part)
            _solve(part, steps, g)
            for j in range(p):
                shears[g, j] = shear = steps[g, j]
                steps[g, j] *= size
                for i in span:
                    levers[i] -= shear * y[j, i]
        for i in span:
            pull = pulls[i] * levers[i] * levers[i]
            curvature, pulls[i] = accumulate(curvature, pull), 0.5 * pull / norms[i]
        for j in range(p):
            for k in range(j + 1):
                bend = 0.0
                for i in span:
                    pair = y[j, i] * duals[k, i] + duals[j, i] * y[k, i]
                    bend = accumulate(bend, pulls[i] * pair)
                part[j, k] = part[k, j] = (j == k) * curvature - bend
        for j in range(p):
            for k in range(p):
                steps[-1, j] += maps[g, j, k] * steps[g, k]
                entry = _dot(maps[g], j, part, k)
                for m in range(j, p):
                    hessian[m, j] += maps[g, m, k] * entry
        everyone += size
    return math.sqrt(_dot(steps, len(steps) - 1, steps, len(steps) - 1)) / everyone


@compiled
def _search_line(rows: _Rows, edges: IntArray, smoothing: float, move: _Move) -> None:
    """Shorten Newton's step until it gains, with differences that are free of cancellation."""
    y, weights, _, distances, norms, levers, growths = rows
    maps, steps, shears, hessian, _ = move
    p, gain = len(y), _solve(hessian, steps, len(steps) - 1)
    for _attempt in range(200):
        rise = 0.0
        for g in range(len(edges) - 1):
            for k in range(p):
                steps[g, k] = 0.0
                for j in range(p):
                    steps[g, k] += steps[-1, j] * maps[g, j, k]
            span, tilt = _span(edges[g], edges[g + 1]), _dot(shears, g, steps, g)
            for i in span:
                distances[i], growths[i] = smoothing * smoothing, 0.0
            for j in range(p):
                step = steps[g, j] / (1.0 - tilt)
                for i in span:
                    before, shift = y[j, i], levers[i] * step
                    after = before - shift
                    distances[i] += after * after
                    growths[i] -= shift * (before + after)
            log_volume = math.log1p(-tilt) if abs(tilt) < 0.9 else math.inf
            for i in span:
                distances[i] = distance = math.sqrt(distances[i])
                growth = growths[i] / (distance + norms[i])
                rise = accumulate(rise, weights[i] * (growth + log_volume))
        if rise <= -1e-4 * gain:
            return
        gain *= 0.5
        for j in range(p):
            steps[-1, j] *= 0.5


@compiled
def _take_step(rows: _Rows, edges: IntArray, longest: float, steps: FloatArray) -> None:
    """Duals no longer than `longest`, which is below 1, keep the Hessian positive definite."""
    y, _, duals, _, norms, levers, along = rows
    for g in range(len(edges) - 1):
        span = _span(edges[g], edges[g + 1])
        for i in span:
            norms[i], along[i] = 1.0 / norms[i], 0.0
        for j in range(len(y)):
            step = steps[g, j]
            for i in span:
                along[i] += y[j, i] * step * norms[i]
        for j in range(len(y)):
            step = steps[g, j]
            for i in span:
                duals[j, i] = (y[j, i] + levers[i] * (along[i] * duals[j, i] - step)) * norms[i]
            for i in span:
                y[j, i] -= step
        _measure(duals, span, 0.0, norms)
        for i in span:
            along[i] = select(norms[i] > longest, longest / norms[i], 1.0)
        for j in range(len(y)):
            for i in span:
                duals[j, i] *= along[i]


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

    Group g has the columns from ``edges[g]`` to ``edges[g + 1]`` of `y`, which are of order 1
    and become the whitened residuals. The groups share either the location or the shape.
    `locations` holds the starts, and `factors` gets the Cholesky factors of the shapes.
    """
    (p, n), groups = y.shape, len(edges) - 1
    lengths, small = np.empty((4, n)), np.empty((2, groups + 1, p))
    rows = _Rows(y, weights, np.empty((p, n)), lengths[0], lengths[1], lengths[2], lengths[3])
    change, maps = np.empty((p, p)), np.empty((groups + 1, p, p))
    move = _Move(maps, small[0], small[1], np.empty((p, p)), change)
    _clear(rows.duals)
    for g in range(groups):
        for j in range(p):
            for k in range(p):
                factors[g, j, k] = j == k
            for i in _span(edges[g], edges[g + 1]):
                y[j, i] -= locations[g, j]
    _measure(y, _span(edges[0], edges[-1]), 0.0, rows.distances)
    shape_span, location_span = (1, groups) if shared_location else (groups, 1)
    smoothing = earlier = 0.1  # a shape step sees the distances of the round before
    least_error, stalls = math.inf, 0
    for remaining in range(_MOST_STEPS, -1, -1):
        error = 0.0
        for first in range(0, groups, shape_span):
            end = first + shape_span
            error = max(error, _shape_step(rows, _span(edges[first], edges[end]), change))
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
            _take_step(rows, sharing, 1.0 - min(slope, 0.1), move.steps)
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
                span = _span(edges[g], edges[g + 1])
                _measure(y, span, 0.0, rows.distances)
                size, total = _totals(weights, rows.distances, span)
                value += total
                for j in range(p):
                    value += size * math.log(factors[g, j, j])
            return value
        earlier, smoothing = smoothing, max(min(smoothing, error**2), tolerance**2)
    return math.nan
