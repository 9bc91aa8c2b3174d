"""The restricted likelihood of the area-level models, one domain at a time.

A domain's covariance is ``V = tau2 * R + diag(v)`` with ``R[s, t] = rho ** |s - t|``.
Unlike the paper's innovation variance, tau2 stays finite as ``|rho|`` reaches 1, so both
edges of the parameter space are ordinary points. W is the inverse of V, ``U = W X``,
Q is the inverse of ``X' W X``, and ``P = W - U Q U'``.
"""

import math
from typing import NamedTuple

import numpy as np

from scipy_ext._lib.jit import compiled, inline, kernel
from scipy_ext._lib.types import FloatArray, IntArray


class Panel(NamedTuple):
    """Rows sorted by domain and time. Domain d has rows ``starts[d]:starts[d + 1]``."""

    columns: FloatArray  # X, then y
    variance: FloatArray
    period: IntArray
    starts: IntArray
    group: IntArray  # of each domain
    longest: int


@inline
def _invert(matrix: FloatArray, size: int) -> tuple[float, int]:
    """Invert a symmetric corner in place; give log|det| and the number of pivots <= 0."""
    log_det, negative = 0.0, 0
    for k in range(size):
        pivot = matrix[k, k]
        log_det += math.log(abs(pivot))
        negative += not pivot > 0.0
        matrix[k, k], reciprocal = 1.0, 1.0 / pivot
        for j in range(size):
            matrix[k, j] *= reciprocal
        for i in range(size):
            if i != k:
                factor, matrix[i, k] = matrix[i, k], 0.0
                for j in range(size):
                    matrix[i, j] -= factor * matrix[k, j]
    return log_det, negative


@compiled
def _multiply(
    a: FloatArray, b: FloatArray, out: FloatArray, rows: int, inner: int, columns: int
) -> None:
    for i in range(rows):
        for j in range(columns):
            total = 0.0
            for k in range(inner):
                total += a[i, k] * b[k, j]
            out[i, j] = total


@inline
def _power(base: float, exponent: int) -> float:
    """``base ** exponent``, and 1 for a negative exponent."""
    result = 1.0
    while exponent > 0:
        result *= base if exponent & 1 else 1.0
        base, exponent = base * base, exponent >> 1
    return result


@inline
def _weigh(
    panel: Panel, d: int, tau2: float, rho: float, W: FloatArray, U: FloatArray
) -> float:
    """Fill in domain d's W and ``W @ columns``; give log|V|, or inf if V is singular."""
    start, size = panel.starts[d], panel.starts[d + 1] - panel.starts[d]
    for s in range(size):
        W[s, s] = tau2 + panel.variance[start + s]
        for t in range(s):
            lag = panel.period[start + s] - panel.period[start + t]
            W[s, t] = W[t, s] = tau2 * _power(rho, lag)
    log_det, negative = _invert(W, size)
    for s in range(size):
        for j in range(U.shape[1]):
            total = 0.0
            for t in range(size):
                total += W[s, t] * panel.columns[start + t, j]
            U[s, j] = total
    return math.inf if negative else log_det


@inline
def _slopes(panel: Panel, d: int, tau2: float, rho: float, out: FloatArray) -> None:
    """The derivatives of V by tau2, by rho, by both, and twice by rho."""
    start, size = panel.starts[d], panel.starts[d + 1] - panel.starts[d]
    for s in range(size):
        for t in range(size):
            lag = abs(panel.period[start + s] - panel.period[start + t])
            out[0, s, t] = _power(rho, lag)
            out[2, s, t] = lag * _power(rho, lag - 1)
            out[1, s, t] = tau2 * out[2, s, t]
            out[3, s, t] = tau2 * lag * (lag - 1) * _power(rho, lag - 2)


@kernel
def cross_products(
    panel: Panel, tau2: FloatArray, rho: FloatArray, products: FloatArray, log_det: FloatArray
) -> None:
    """Add up ``columns' W columns`` and log|V|. All four are by point, then by group."""
    width = panel.columns.shape[1]
    W, U = np.empty((panel.longest, panel.longest)), np.empty((panel.longest, width))
    for d in range(len(panel.group)):
        g, start = panel.group[d], panel.starts[d]
        for point in range(len(tau2)):
            log_det[point, g] += _weigh(panel, d, tau2[point, g], rho[point, g], W, U)
            for s in range(panel.starts[d + 1] - start):
                for i in range(width):
                    entry = U[s, i]
                    for j in range(i + 1):
                        products[point, g, i, j] += entry * panel.columns[start + s, j]
    for point in range(len(tau2)):
        for g in range(tau2.shape[1]):
            for i in range(width):
                for j in range(i):
                    products[point, g, j, i] = products[point, g, i, j]


@kernel
def derivative_sums(
    panel: Panel,
    tau2: FloatArray,
    rho: FloatArray,
    slots: IntArray,
    Q: FloatArray,
    beta: FloatArray,
    score: FloatArray,
    fisher: FloatArray,
    excess: FloatArray,
    K: FloatArray,
) -> float:
    """Add up the terms of the derivatives that lie within domains; give ``r' W r``.

    ``slots[g]`` holds the positions in theta of group g's tau2 and, if it has one, rho.
    `excess` is the observed plus the expected information. ``K[a]`` is ``U' V_a [U, W r]``.
    """
    p, longest, local = len(beta), panel.longest, slots.shape[1]
    W, H = np.empty((longest, longest)), np.empty((longest, longest))
    U, UQ = np.empty((longest, p + 1)), np.empty((longest, p))
    V, VU = np.empty((4, longest, longest)), np.empty((2, longest, p + 1))
    WV, HV = np.empty((2, longest, longest)), np.empty((2, longest, longest))
    residual, misfit = np.empty(longest), 0.0
    for d in range(len(panel.group)):
        g, start = panel.group[d], panel.starts[d]
        size = panel.starts[d + 1] - start
        _weigh(panel, d, tau2[g], rho[g], W, U)
        _slopes(panel, d, tau2[g], rho[g], V)
        _multiply(U, Q, UQ, size, p, p)
        for s in range(size):
            residual[s] = panel.columns[start + s, p]
            for j in range(p):
                residual[s] -= panel.columns[start + s, j] * beta[j]
        mixed = curved = 0.0
        for s in range(size):
            U[s, p] = 0.0
            for t in range(size):
                U[s, p] += W[s, t] * residual[t]
            misfit += residual[s] * U[s, p]
        for s in range(size):
            for t in range(size):
                projected = 0.0
                for j in range(p):
                    projected += UQ[s, j] * U[t, j]
                H[s, t] = 0.5 * W[s, t] - projected
                slope = 0.5 * (U[s, p] * U[t, p] - W[s, t] + projected)
                for a in range(local):
                    score[slots[g, a]] += slope * V[a, s, t]
                mixed += slope * V[2, s, t]
                curved += slope * V[3, s, t]
        for a in range(local):
            _multiply(V[a], U, VU[a], size, size, p + 1)
            _multiply(W, V[a], WV[a], size, size, size)
            _multiply(H, V[a], HV[a], size, size, size)
        for a in range(local):
            row = slots[g, a]
            for s in range(size):
                for i in range(p):
                    for j in range(p + 1):
                        K[row, i, j] += U[s, i] * VU[a, s, j]
            for b in range(local):
                trace = quadratic = 0.0
                for s in range(size):
                    for t in range(size):
                        trace += HV[a, s, t] * WV[b, t, s]
                        quadratic += VU[a, s, p] * W[s, t] * VU[b, t, p]
                second = mixed if a != b else a * curved
                fisher[row, slots[g, b]] += trace
                excess[row, slots[g, b]] += quadratic - second
    return misfit


@kernel
def prediction_terms(
    panel: Panel, tau2: FloatArray, rho: FloatArray, cov: FloatArray, out: FloatArray
) -> None:
    """Fill each row of `out` with ``W @ columns``, then g1 / v and g3 / v**2.

    ``cov[g]`` is the covariance of the estimates of group g's tau2 and rho.
    """
    width, longest = panel.columns.shape[1], panel.longest
    W, U = np.empty((longest, longest)), np.empty((longest, width))
    V = np.empty((4, longest, longest))
    VW, WVW = np.empty((2, longest, longest)), np.empty((2, longest, longest))
    for d in range(len(panel.group)):
        g, start = panel.group[d], panel.starts[d]
        size = panel.starts[d + 1] - start
        _weigh(panel, d, tau2[g], rho[g], W, U)
        _slopes(panel, d, tau2[g], rho[g], V)
        for a in range(2):
            _multiply(V[a], W, VW[a], size, size, size)
            _multiply(W, VW[a], WVW[a], size, size, size)
        for t in range(size):
            for j in range(width):
                out[start + t, j] = U[t, j]
            total = 0.0
            for a in range(2):
                for b in range(2):
                    for s in range(size):
                        total += cov[g, a, b] * VW[a, s, t] * WVW[b, s, t]
            # This is 1 - v * W[t, t], without its cancellation when tau2 is small.
            out[start + t, width] = tau2[g] * VW[0, t, t]
            out[start + t, width + 1] = total
