"""Minimise the sum of Mahalanobis distances plus ``n/2 log det shape``.

Steps in the shapes and in the locations alternate. The first is the likelihood equation's
fixed point, with the scale made exact. The second is Newton's method on the distances
``sqrt(d**2 + smoothing**2)`` as the smoothing falls to nothing. It carries each row's unit
vector as a variable of its own (Chan, Golub and Mulet's primal-dual form), and so is as
fast when a location ends on a data point, where Weiszfeld's iteration crawls or sticks.

The residuals are moved and whitened in place. That keeps the direction to a nearby
data point exact, which a difference from the location would not.
"""

import math

import numpy as np

from scipy_ext._lib.jit import compiled, inline, kernel
from scipy_ext._lib.types import FloatArray, IntArray

_MOST_STEPS = 20_000
# An error below this that has stopped falling is rounding error.
_NOISE = 1e-11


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
def _divide_rows(rows: FloatArray, first: int, end: int, factor: FloatArray) -> None:
    """Multiply some rows, as vectors, by the inverse of a lower triangular `factor`."""
    for i in range(first, end):
        for j in range(len(factor)):
            entry = rows[i, j]
            for k in range(j):
                entry -= factor[j, k] * rows[i, k]
            rows[i, j] = entry / factor[j, j]


@compiled
def _clear(matrix: FloatArray) -> None:
    for j in range(matrix.shape[0]):
        for k in range(matrix.shape[1]):
            matrix[j, k] = 0.0


@inline
def _squared_norm(rows: FloatArray, i: int) -> float:
    total = 0.0
    for j in range(rows.shape[1]):
        total += rows[i, j] * rows[i, j]
    return total


@compiled
def _shape_step(
    y: FloatArray, weights: FloatArray, first: int, end: int, change: FloatArray
) -> float:
    """Whiten the rows by the factor `change`; give its distance from the identity."""
    p = y.shape[1]
    _clear(change)
    size = total = error = 0.0
    for i in range(first, end):
        distance = math.sqrt(_squared_norm(y, i))
        size += weights[i]
        total += weights[i] * distance
        pull = weights[i] / distance if distance > 0.0 else 0.0
        for j in range(p):
            for k in range(j + 1):
                change[j, k] += pull * y[i, j] * y[i, k]
    for j in range(p):
        for k in range(j + 1):
            change[j, k] *= total / size / size / p
            error = max(error, abs(change[j, k] - (j == k)))
    _factorise(change)
    _divide_rows(y, first, end, change)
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
def _location_step(
    y: FloatArray,
    duals: FloatArray,
    weights: FloatArray,
    edges: IntArray,
    maps: FloatArray,
    smoothing: float,
    tolerance: float,
    norms: FloatArray,
    work: FloatArray,
    moves: FloatArray,
) -> float:
    """Move the location that some groups share; give the size of its gradient.

    The move is left in the last row of `moves`, in the coordinates of `_balance`.
    """
    p, groups = y.shape[1], len(edges) - 1
    hessian, part, step = work[0], work[1], moves[-1]
    _clear(hessian)
    _clear(moves)
    size = 0.0
    for g in range(groups):
        _clear(part)
        curvature = 0.0
        for i in range(edges[g], edges[g + 1]):
            norms[i] = math.sqrt(_squared_norm(y, i) + smoothing * smoothing)
            pull = weights[i] / norms[i]
            bend = 0.5 * pull / norms[i]
            size += weights[i]
            curvature += pull
            for j in range(p):
                moves[g, j] += pull * y[i, j]
                for k in range(j + 1):
                    part[j, k] -= bend * (y[i, j] * duals[i, k] + duals[i, j] * y[i, k])
        for j in range(p):
            part[j, j] += curvature
        for j in range(p):
            for k in range(p):
                step[j] += maps[g, j, k] * moves[g, k]
                entry = 0.0
                for m in range(p):
                    entry += maps[g, j, m] * part[max(k, m), min(k, m)]
                for m in range(j, p):
                    hessian[m, j] += maps[g, m, k] * entry
    error = math.sqrt(_squared_norm(moves, len(moves) - 1)) / size
    if error <= 0.25 * tolerance:  # a step could wander, if the minimum is not unique
        _clear(moves)
        return error

    _factorise(hessian)
    _divide_rows(moves, len(moves) - 1, len(moves), hessian)
    gain = _squared_norm(moves, len(moves) - 1)
    for j in range(p - 1, -1, -1):
        for k in range(j + 1, p):
            step[j] -= hessian[k, j] * step[k]
        step[j] /= hessian[j, j]
    for _ in range(200):
        rise = 0.0
        for g in range(groups):
            for k in range(p):
                moves[g, k] = 0.0
                for j in range(p):
                    moves[g, k] += step[j] * maps[g, j, k]
            for i in range(edges[g], edges[g + 1]):
                square, growth = smoothing * smoothing, 0.0
                for j in range(p):
                    moved = y[i, j] - moves[g, j]
                    square += moved * moved
                    growth -= moves[g, j] * (y[i, j] + moved)
                rise += weights[i] * growth / (math.sqrt(square) + norms[i])
        if rise <= -1e-4 * gain:
            break
        gain *= 0.5
        for j in range(p):
            step[j] *= 0.5

    # Duals strictly inside the unit ball keep the Hessian positive definite.
    longest = 1.0 - min(error, 0.1)
    for g in range(groups):
        for i in range(edges[g], edges[g + 1]):
            along, inverse = 0.0, 1.0 / norms[i]
            for j in range(p):
                along += y[i, j] * moves[g, j] * inverse
            for j in range(p):
                y[i, j] -= moves[g, j]
                duals[i, j] = (y[i, j] + along * duals[i, j]) * inverse
            shrink = min(longest / math.sqrt(_squared_norm(duals, i)), 1.0)
            for j in range(p):
                duals[i, j] *= shrink
    return error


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
    duals, norms = np.empty((n, p)), np.empty(n)
    work, maps = np.empty((2, p, p)), np.empty((groups + 1, p, p))
    moves = np.empty((groups + 1, p))
    change = work[0]
    _clear(duals)
    for g in range(groups):
        for j in range(p):
            for k in range(p):
                factors[g, j, k] = j == k
            for i in range(edges[g], edges[g + 1]):
                y[i, j] -= locations[g, j]
    shape_span, location_span = (1, groups) if shared_location else (groups, 1)
    smoothing, least_error, stalls = 0.1, math.inf, 0
    for _ in range(_MOST_STEPS):
        error = 0.0
        for first in range(0, groups, shape_span):
            end = first + shape_span
            error = max(error, _shape_step(y, weights, edges[first], edges[end], change))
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
            _balance(factors, first, end, maps)
            shared = edges[first : end + 1]
            slope = _location_step(
                y, duals, weights, shared, maps, smoothing, tolerance, norms, work, moves
            )
            error = max(error, slope)
            for g in range(first, end):
                for j in range(p):
                    for k in range(p):
                        locations[g, j] += moves[-1, k] * maps[-1, k, j]
        stalls = stalls + 1 if least_error <= error < _NOISE else 0
        least_error = min(least_error, error)
        if (error <= tolerance or stalls > 3) and smoothing <= max(tolerance, _NOISE) ** 1.5:
            value = 0.0
            for g in range(groups):
                size = 0.0
                for i in range(edges[g], edges[g + 1]):
                    size += weights[i]
                    value += weights[i] * math.sqrt(_squared_norm(y, i))
                for j in range(p):
                    value += size * math.log(factors[g, j, j])
            return value
        smoothing = max(min(smoothing, error * error), tolerance * tolerance)
    return math.nan
