"""Mass, tails and quantiles of the normal and gamma variables, rounded down."""

import math
from typing import NamedTuple

import numpy as np

from scipy_ext._lib import double_double as dd
from scipy_ext._lib.jit import compiled, inline
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._distributions._discrete_quantiles import rounded_cdf, search_quantile
from scipy_ext.stats._distributions._family import CompiledFamily
from scipy_ext.stats._distributions._rounded_down._kernel import (
    DepthJet,
    interval,
    log_constant,
    march,
)

_HUGE = 1e300


class Constants(NamedTuple):
    low: float
    high: float
    shape: float  # 0 for the normal
    mu: float
    spread: float  # the normal's sigma, or the gamma's rate
    log_peak: float


@compiled
def _constants(shapes: FloatArray) -> Constants:
    shape = shapes[0]
    low = 0.0 if shape > 0.0 else -math.inf
    return Constants(low, math.inf, shape, shapes[1], shapes[2], log_constant(shape))


@compiled
def _locate(k: float, offset: float, c: Constants) -> tuple[float, DepthJet]:
    """The standard variable at ``k + offset``, and its anchor."""
    point = dd.exact_sum(k, offset)
    if c.shape == 0.0:
        z = dd.divide(dd.add(point, (-c.mu, 0.0)), c.spread)
        if not abs(z[0]) < 1e150:
            far = (k - c.mu) / c.spread
            return far, DepthJet(0.5 * far * far, max(min(far, _HUGE), -_HUGE), 1.0)
        square = dd.multiply(z, z)
        return z[0] + z[1], DepthJet(0.5 * (square[0] + square[1]), z[0] + z[1], 1.0)
    x = dd.scale(point, c.spread)
    if not 0.0 < x[0] < _HUGE:
        return math.log(x[0]), DepthJet(
            x[0] if x[0] else math.inf, min(x[0] - c.shape, _HUGE), min(x[0], _HUGE)
        )
    ratio = dd.divide(x, c.shape)
    y = (
        dd.log(ratio)
        if 1e-290 < ratio[0] < _HUGE
        else (math.log(x[0]) - math.log(c.shape), 0.0)
    )
    slope = dd.add(x, (-c.shape, 0.0))
    return y[0], DepthJet(dd.add(slope, dd.scale(y, -c.shape))[0], slope[0], x[0])


@compiled
def _log_beyond(anchor: DepthJet, upper: bool, c: Constants) -> float:
    integral = march(c.shape, anchor, math.inf if upper else -math.inf)
    return c.log_peak + math.log(integral) - anchor.depth


@compiled
def _smaller_tail(k: float, offset: float, c: Constants) -> tuple[float, bool]:
    """The log of a tail at ``k + offset`` that is not near 1, and whether it is the upper."""
    anchor = _locate(k, offset, c)[1]
    upper = anchor.slope >= 0.0
    if c.shape == 0.0 and anchor.slope == 0.0:
        return -math.log(2.0), upper
    log_tail = _log_beyond(anchor, upper, c)
    if log_tail > -0.3:  # a gamma of small shape has nearly all its mass below its mean
        return _log_beyond(anchor, not upper, c), not upper
    return log_tail, upper


@compiled
def _tails(k: float, c: Constants) -> tuple[float, float]:
    log_tail, upper = _smaller_tail(k, 1.0, c)
    tail = math.exp(log_tail)
    return (rounded_cdf(1.0 - tail, tail), tail) if upper else (tail, 1.0 - tail)


@compiled
def _log_tail(k: float, wanted_upper: bool, c: Constants) -> float:
    log_tail, upper = _smaller_tail(k, 1.0, c)
    return log_tail if upper == wanted_upper else math.log1p(-math.exp(log_tail))


@compiled
def _length(k: float, c: Constants) -> float:
    return math.log1p(1.0 / abs(k)) if c.shape > 0.0 else 1.0 / c.spread


@compiled
def _log_mass(k: float, c: Constants) -> float:
    if k == c.low:
        return _log_tail(k, False, c)
    (left, lower), (right, upper) = _locate(k, 0.0, c), _locate(k, 1.0, c)
    depth, integral = interval(c.shape, lower, upper, _length(k, c), -left, right)
    value = c.log_peak + math.log(integral) - depth
    if value > -0.1:
        return math.log1p(-_tails(k - 1.0, c)[0] - _tails(k, c)[1])
    return value


@inline
def _logpmf(k: float, c: Constants, table: FloatArray) -> float:
    return _log_mass(k, c)


@inline
def _pmf(k: float, c: Constants, table: FloatArray) -> float:
    return math.exp(_log_mass(k, c))


@inline
def _cdf(k: float, c: Constants, table: FloatArray) -> float:
    return _tails(k, c)[0]


@inline
def _sf(k: float, c: Constants, table: FloatArray) -> float:
    return _tails(k, c)[1]


@inline
def _logcdf(k: float, c: Constants, table: FloatArray) -> float:
    return _log_tail(k, False, c)


@inline
def _logsf(k: float, c: Constants, table: FloatArray) -> float:
    return _log_tail(k, True, c)


@inline
def _hazard(k: float, c: Constants, table: FloatArray) -> float:
    anchor = _locate(k, 0.0, c)[1]
    if anchor.slope >= _HUGE:
        return -math.expm1(-c.spread) if c.shape > 0.0 else 1.0
    if anchor.slope >= 0.0:
        return march(c.shape, anchor, _length(k, c)) / march(c.shape, anchor, math.inf)
    return math.exp(_log_mass(k, c)) / (_tails(k - 1.0, c)[1] if k > c.low else 1.0)


@compiled
def _guess(q: float, upper: bool, c: Constants) -> float:
    """Hastings' normal quantile, and Wilson and Hilferty's cube for the gamma."""
    t = math.sqrt(-2.0 * math.log(min(q, 1.0 - q)))
    z = t - (2.30753 + 0.27061 * t) / (1.0 + t * (0.99229 + 0.04481 * t))
    z = z if upper == (q < 0.5) else -z
    if c.shape == 0.0:
        return np.floor(c.mu + c.spread * z)
    ninth = 1.0 / (9.0 * c.shape)
    return np.floor(c.shape / c.spread * max(1.0 - ninth + z * math.sqrt(ninth), 0.0) ** 3)


@inline
def _ppf(q: float, c: Constants, table: FloatArray) -> float:
    return search_quantile(_tails, q, False, _guess(q, False, c), c)


@inline
def _isf(q: float, c: Constants, table: FloatArray) -> float:
    return search_quantile(_tails, q, True, _guess(q, True, c), c)


FAMILY = CompiledFamily(
    Constants,
    _constants,
    pmf=_pmf,
    logpmf=_logpmf,
    hazard=_hazard,
    cdf=_cdf,
    logcdf=_logcdf,
    sf=_sf,
    logsf=_logsf,
    ppf=_ppf,
    isf=_isf,
)
