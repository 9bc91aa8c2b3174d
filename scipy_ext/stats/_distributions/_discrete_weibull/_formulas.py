"""Mass, tails and quantiles of the exponentiated discrete Weibull distribution.

``cdf(k) = G(k + 1)**gamma`` with ``G = 1 - exp(-t)`` and ``t(x) = -log(p) (x / eta)**alpha``.
Either p or eta is a parameter; p = 0 stands for ``-log(p) = 1``. The chain from k to the
cdf is carried in pairs of floats, for the far tails and so that exact values such as
3/4 come out exactly, which quantiles depend on.
"""

import math
from typing import NamedTuple

import numpy as np

from scipy_ext._lib import double_double as dd
from scipy_ext._lib import vector_math as vm
from scipy_ext._lib.double_double import Pair
from scipy_ext._lib.intrinsics import select
from scipy_ext._lib.jit import compiled, inline
from scipy_ext._lib.tracing.functions import FAR
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._distributions._discrete_quantiles import rounded_cdf, search_quantile
from scipy_ext.stats._distributions._family import CompiledFamily

_HUGE = 1e300


class Constants(NamedTuple):
    low: float
    high: float
    alpha: float
    gamma: float
    log_gamma: float
    log_gamma_low: float
    log_rate: float  # log(-log(p))
    log_rate_low: float
    eta_mantissa: float
    eta_exponent: float


@compiled
def _log(x: Pair) -> Pair:
    return dd.log(x)


@compiled
def _constants(shapes: FloatArray) -> Constants:
    alpha, gamma, p, eta = shapes[0], shapes[1], shapes[2], shapes[3]
    log_rate = _log(dd.negate(_log((p, 0.0)))) if p > 0.0 else (0.0, 0.0)
    logs = _log((gamma, 0.0)) + log_rate + vm.split_exponent(eta)
    return Constants(*((0.0, math.inf, alpha, gamma) + logs))


@inline
def _scaled(x: Pair, factor: float) -> Pair:
    """``x * factor``, which may overflow."""
    product = dd.scale(x, factor)
    return product[0], select(abs(product[0]) < _HUGE, product[1], 0.0)


@inline
def _log_t(x: Pair, c: Constants) -> Pair:
    ratio = dd.divide((0.5 * x[0], 0.5 * x[1]), c.eta_mantissa)
    power = _scaled(dd.log_scaled(ratio, 1.0 - c.eta_exponent), c.alpha)
    return select(abs(power[0]) < _HUGE, dd.add(power, (c.log_rate, c.log_rate_low)), power)


@inline
def _less_t(log_t: Pair, t: Pair, shift: Pair) -> Pair:
    """``shift - t``, where t may have overflowed."""
    return select(log_t[0] < 690.0, dd.add(shift, dd.negate(t)), (-t[0], 0.0))


@inline
def _depth(x: Pair, c: Constants) -> tuple[Pair, float]:
    """``-gamma * log(G(x))``, and its logarithm, which holds where that underflows."""
    log_t = _log_t(x, c)
    t = dd.exp_and_expm1(log_t)[0]
    far = t[0] > FAR
    exponent = _less_t(log_t, t, select(far, (c.log_gamma, c.log_gamma_low), (0.0, 0.0)))
    power, power_less_1 = dd.exp_and_expm1(exponent)
    log_g = select(log_t[0] < -FAR, log_t, dd.log(dd.negate(power_less_1)))
    depth = select(far, power, _scaled(log_g, -c.gamma))
    return depth, select(far, exponent[0], c.log_gamma + vm.log(-log_g[0]))


@inline
def _both_tails(k: float, c: Constants) -> tuple[float, float]:
    cdf, cdf_less_1 = dd.exp_and_expm1(dd.negate(_depth(dd.exact_sum(k, 1.0), c)[0]))
    sf = 0.0 - (cdf_less_1[0] + cdf_less_1[1])
    return rounded_cdf(cdf[0], sf), sf


@compiled
def _tails(k: float, c: Constants) -> tuple[float, float]:
    return _both_tails(k, c)


@inline
def _cdf(k: float, c: Constants, table: FloatArray) -> float:
    return _both_tails(k, c)[0]


@inline
def _sf(k: float, c: Constants, table: FloatArray) -> float:
    return _both_tails(k, c)[1]


@inline
def _logcdf(k: float, c: Constants, table: FloatArray) -> float:
    depth = _depth(dd.exact_sum(k, 1.0), c)[0]
    return -(depth[0] + depth[1])


@inline
def _log_complement(depth: float, log_depth: float) -> float:
    """``log(1 - exp(-depth))``."""
    return select(log_depth < -FAR, log_depth, vm.log1mexp(depth))


@inline
def _logsf(k: float, c: Constants, table: FloatArray) -> float:
    depth, log_depth = _depth(dd.exact_sum(k, 1.0), c)
    return _log_complement(depth[0] + depth[1], log_depth)


@inline
def _log_g(log_t: float) -> float:
    return _log_complement(vm.exp(log_t), log_t)


@inline
def _log_step(k: float, c: Constants, table: FloatArray) -> float:
    """``log(1 - cdf(k - 1) / cdf(k))``, formed without subtracting nearby numbers."""
    log_t = _log_t((vm.at_least(k, 1.0), 0.0), c)
    t = dd.exp_and_expm1(log_t)[0]
    growth = vm.log1p(1.0 / k)
    rise = c.alpha * growth  # of log(t), from k to k + 1
    log_gain = rise + _log_complement(rise, vm.log(c.alpha) + vm.log(growth))  # t's, relative
    log_dt = log_t[0] + log_gain
    # G(k + 1) / G(k) - 1 = exp(log_ratio - t); both of its factors may be tiny.
    log_ratio = select(
        (log_t[0] < -FAR) & (log_dt < -FAR), log_gain, _log_g(log_dt) - _log_g(log_t[0])
    )
    excess = log_ratio - t[0]
    log_quotient = vm.at_least(excess, 0.0) + vm.log1p(vm.exp(-abs(excess)))
    far = excess < -FAR
    log_far = _less_t(log_t, t, (c.log_gamma, c.log_gamma_low))
    log_gap = select(far, log_far[0] + log_ratio, c.log_gamma + vm.log(log_quotient))
    gap = select(far, vm.exp(log_gap), c.gamma * log_quotient)
    return select(k == 0.0, 0.0, _log_complement(gap, log_gap))


@inline
def _logpmf(k: float, log_step: float, c: Constants, table: FloatArray) -> float:
    return log_step + _logcdf(k, c, table)


@inline
def _pmf(k: float, log_step: float, c: Constants, table: FloatArray) -> float:
    return vm.exp(_logpmf(k, log_step, c, table))


@inline
def _hazard(k: float, log_step: float, c: Constants, table: FloatArray) -> float:
    log_t = _log_t((vm.at_least(k, 1.0), 0.0), c)[0]
    if k > 0.0 and math.exp(log_t) > FAR + max(c.log_gamma, 0.0):
        # This far out the hazard is the discrete Weibull's, whatever gamma is.
        rise = c.alpha * math.log1p(1.0 / k)
        return -math.expm1(-math.exp(log_t + rise + math.log(-math.expm1(-rise))))
    log_reached = _logsf(k - 1.0, c, table) if k > 0.0 else 0.0
    return min(math.exp(_logpmf(k, log_step, c, table) - log_reached), 1.0)


@inline
def _inverse(depth: float, c: Constants) -> float:
    """The quantile at ``cdf = exp(-depth)``, up to rounding."""
    log_ratio = vm.log(depth) - c.log_gamma
    ratio = depth / c.gamma
    log_t = select(ratio > FAR, -ratio, vm.log(-_log_complement(ratio, log_ratio)))
    log_x = (log_t - c.log_rate) / c.alpha + c.eta_exponent * vm.LN2
    return vm.at_least(np.ceil(c.eta_mantissa * vm.exp(log_x)) - 1.0, 0.0)


@inline
def _lower_guess(q: float, c: Constants, table: FloatArray) -> float:
    return _inverse(-vm.log(q), c)


@inline
def _upper_guess(q: float, c: Constants, table: FloatArray) -> float:
    return _inverse(-vm.log1p(-q), c)


@inline
def _ppf(q: float, guess: float, c: Constants, table: FloatArray) -> float:
    return search_quantile(_tails, q, False, guess, c)


@inline
def _isf(q: float, guess: float, c: Constants, table: FloatArray) -> float:
    return search_quantile(_tails, q, True, guess, c)


FAMILY = CompiledFamily(
    Constants,
    _constants,
    pmf=(_log_step, _pmf),
    logpmf=(_log_step, _logpmf),
    hazard=(_log_step, _hazard),
    cdf=_cdf,
    logcdf=_logcdf,
    sf=_sf,
    logsf=_logsf,
    ppf=(_lower_guess, _ppf),
    isf=(_upper_guess, _isf),
    rvs=_lower_guess,
)
