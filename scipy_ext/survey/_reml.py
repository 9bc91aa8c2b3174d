"""The restricted likelihood of the area-level models, one domain at a time.

A domain's covariance is ``V = tau2 * R + diag(v)`` with ``R[s, t] = rho ** |s - t|``.
Unlike the paper's innovation variance, tau2 stays finite as ``|rho|`` reaches 1, so both
edges of the parameter space are ordinary points. W is the inverse of V, ``U = W X``,
Q is the inverse of ``X' W X``, and ``P = W - U Q U'``.

W, R and the slope of R are applied by recursions over time, so a domain of m periods costs
O(m) for the likelihood and O(m**2) for its derivatives.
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


# Rows of a domain's filter: what period s carries over from the one before, its slope in rho,
# the reciprocal of the innovation's variance, and the Kalman gain.
_CARRY, _CARRY_SLOPE, _PRECISION, _GAIN = range(4)


@inline
def _filter(panel: Panel, d: int, tau2: float, rho: float, steps: FloatArray) -> float:
    """Fill in the `steps` of domain d's Kalman filter; give log|V|."""
    start, size = panel.starts[d], panel.starts[d + 1] - panel.starts[d]
    log_det = remaining = 0.0
    for s in range(size):
        carry = slope = 0.0
        if s:
            lag = panel.period[start + s] - panel.period[start + s - 1]
            carry, slope = _power(rho, lag), lag * _power(rho, lag - 1)
        predicted = carry * carry * remaining + tau2 * (1.0 - carry) * (1.0 + carry)
        total = predicted + panel.variance[start + s]
        steps[_CARRY, s], steps[_CARRY_SLOPE, s] = carry, slope
        steps[_PRECISION, s], steps[_GAIN, s] = 1.0 / total, predicted / total
        remaining = steps[_GAIN, s] * panel.variance[start + s]
        log_det += math.log(total)
    return log_det


@compiled
def _weigh(steps: FloatArray, size: int, x: FloatArray, width: int, work: FloatArray) -> None:
    """Replace a corner of `x` by ``W @ x``: filter forwards, then smooth backwards."""
    for j in range(width):
        work[0, j] = work[1, j] = 0.0
    for s in range(size):
        carry, precision, gain = steps[_CARRY, s], steps[_PRECISION, s], steps[_GAIN, s]
        for j in range(width):
            innovation = x[s, j] - carry * work[0, j]
            work[0, j] = carry * work[0, j] + gain * innovation
            x[s, j] = precision * innovation
    for s in range(size - 1, -1, -1):
        carry, gain = steps[_CARRY, s], steps[_GAIN, s]
        for j in range(width):
            x[s, j] -= gain * work[1, j]
            work[1, j] = carry * (x[s, j] + work[1, j])


@compiled
def _slopes_times(
    steps: FloatArray,
    tau2: float,
    size: int,
    x: FloatArray,
    width: int,
    out: FloatArray,
    work: FloatArray,
) -> None:
    """``V_a @ x`` for the derivatives of V by tau2 and by rho, summing from both ends."""
    for j in range(width):
        work[0, j] = work[1, j] = 0.0
    for s in range(size):
        carry, slope = steps[_CARRY, s], steps[_CARRY_SLOPE, s]
        for j in range(width):
            work[1, j] = carry * work[1, j] + slope * work[0, j]
            work[0, j] = carry * work[0, j] + x[s, j]
            out[0, s, j], out[1, s, j] = work[0, j], tau2 * work[1, j]
    for j in range(width):
        work[0, j] = work[1, j] = 0.0
    for s in range(size - 1, 0, -1):
        carry, slope = steps[_CARRY, s], steps[_CARRY_SLOPE, s]
        for j in range(width):
            later = work[0, j] + x[s, j]
            work[0, j], work[1, j] = carry * later, carry * work[1, j] + slope * later
            out[0, s - 1, j] += work[0, j]
            out[1, s - 1, j] += tau2 * work[1, j]


@inline
def _load(panel: Panel, d: int, U: FloatArray) -> None:
    for s in range(panel.starts[d + 1] - panel.starts[d]):
        for j in range(U.shape[1]):
            U[s, j] = panel.columns[panel.starts[d] + s, j]


@inline
def _set_identity(W: FloatArray, size: int) -> None:
    for s in range(size):
        for t in range(size):
            W[s, t] = 1.0 if s == t else 0.0


@kernel
def cross_products(
    panel: Panel, tau2: FloatArray, rho: FloatArray, products: FloatArray, log_det: FloatArray
) -> None:
    """Add up ``columns' W columns`` and log|V|. All four are by point, then by group."""
    width = panel.columns.shape[1]
    steps, U = np.empty((4, panel.longest)), np.empty((panel.longest, width))
    work = np.empty((2, width))
    for d in range(len(panel.group)):
        g, start = panel.group[d], panel.starts[d]
        for point in range(len(tau2)):
            log_det[point, g] += _filter(panel, d, tau2[point, g], rho[point, g], steps)
            _load(panel, d, U)
            _weigh(steps, panel.starts[d + 1] - start, U, width, work)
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
    A `Q` of zeros gives those of the full likelihood.
    `excess` is the observed plus the expected information. ``K[a]`` is ``U' V_a [U, W r]``.
    """
    p, longest, local = len(beta), panel.longest, slots.shape[1]
    W, H = np.empty((longest, longest)), np.empty((longest, longest))
    U, UQ = np.empty((longest, p + 1)), np.empty((longest, p))
    steps, work = np.empty((4, longest)), np.empty((2, max(longest, p + 1)))
    VU = np.empty((2, longest, p + 1))
    VW, VH = np.empty((2, longest, longest)), np.empty((2, longest, longest))
    residual, misfit = np.empty(longest), 0.0
    for d in range(len(panel.group)):
        g, start = panel.group[d], panel.starts[d]
        size = panel.starts[d + 1] - start
        _filter(panel, d, tau2[g], rho[g], steps)
        _load(panel, d, U)
        for s in range(size):
            for j in range(p):
                U[s, p] -= U[s, j] * beta[j]
            residual[s] = U[s, p]
        _weigh(steps, size, U, p + 1, work)
        _set_identity(W, size)
        _weigh(steps, size, W, size, work)
        _multiply(U, Q, UQ, size, p, p)
        by_tau2 = mixed = curved = 0.0
        for s in range(size):
            misfit += residual[s] * U[s, p]
            power, first, second = 1.0, 0.0, 0.0  # rho ** lag, and its derivatives
            for t in range(s, -1, -1):
                projected = 0.0
                for j in range(p):
                    projected += UQ[s, j] * U[t, j]
                H[s, t] = H[t, s] = 0.5 * W[s, t] - projected
                slope = (0.5 if s == t else 1.0) * (U[s, p] * U[t, p] - W[s, t] + projected)
                by_tau2 += slope * power
                mixed += slope * first
                curved += slope * second * tau2[g]
                if t:
                    lag = panel.period[start + t] - panel.period[start + t - 1]
                    carry, rise = steps[_CARRY, t], steps[_CARRY_SLOPE, t]
                    bend = lag * (lag - 1) * _power(rho[g], lag - 2)
                    second = second * carry + 2.0 * first * rise + power * bend
                    power, first = power * carry, first * carry + power * rise
        for a in range(local):
            score[slots[g, a]] += tau2[g] * mixed if a else by_tau2
        _slopes_times(steps, tau2[g], size, U, p + 1, VU, work)
        _slopes_times(steps, tau2[g], size, W, size, VW, work)
        _slopes_times(steps, tau2[g], size, H, size, VH, work)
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
                        trace += VH[a, s, t] * VW[b, t, s]
                        quadratic += VU[a, s, p] * W[s, t] * VU[b, t, p]
                second = mixed if a != b else a * curved
                fisher[row, slots[g, b]] += trace
                excess[row, slots[g, b]] += quadratic - second
    return misfit


@kernel
def prediction_terms(
    panel: Panel,
    tau2: FloatArray,
    rho: FloatArray,
    cov: FloatArray,
    bias: FloatArray,
    out: FloatArray,
) -> None:
    """Fill each row of `out` with ``W @ columns``, then g1 / v and the correction over v**2.

    ``cov[g]`` and ``bias[g]`` are those of the estimates of group g's tau2 and rho. The
    correction is 2 * g3, less the bias that they give to g1.
    """
    width, longest = panel.columns.shape[1], panel.longest
    W, U = np.empty((longest, longest)), np.empty((longest, width))
    steps, work = np.empty((4, longest)), np.empty((2, max(longest, width)))
    VW, WVW = np.empty((2, longest, longest)), np.empty((2, longest, longest))
    for d in range(len(panel.group)):
        g, start = panel.group[d], panel.starts[d]
        size = panel.starts[d + 1] - start
        _filter(panel, d, tau2[g], rho[g], steps)
        _load(panel, d, U)
        _weigh(steps, size, U, width, work)
        _set_identity(W, size)
        _weigh(steps, size, W, size, work)
        _slopes_times(steps, tau2[g], size, W, size, VW, work)
        _slopes_times(steps, tau2[g], size, W, size, WVW, work)
        for a in range(2):
            _weigh(steps, size, WVW[a], size, work)
        for t in range(size):
            for j in range(width):
                out[start + t, j] = U[t, j]
            total = 0.0
            for a in range(2):
                total -= bias[g, a] * WVW[a, t, t]
                for b in range(2):
                    for s in range(size):
                        total += 2.0 * cov[g, a, b] * VW[a, s, t] * WVW[b, s, t]
            # This is 1 - v * W[t, t], without its cancellation when tau2 is small.
            out[start + t, width] = tau2[g] * VW[0, t, t]
            out[start + t, width + 1] = total
