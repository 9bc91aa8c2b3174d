"""Density, tails, quantiles and variates of the alpha-skew-Laplace distribution."""

import math
from typing import NamedTuple

from scipy_ext._lib import vector_math as vm
from scipy_ext._lib.intrinsics import select
from scipy_ext._lib.jit import compiled, inline
from scipy_ext._lib.roots import find_root
from scipy_ext._lib.tables import make_grid, tabulated
from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._distributions._family import CompiledFamily

# Beyond this the polynomial factor is lost in the rounding of the exponent.
_FAR = 1e100
_LOWER = make_grid(2.0**-20, 0.5, 64, 6e-15)
_UPPER = make_grid(2.0**-20, 0.5, 64, 6e-15, after=_LOWER)


class Constants(NamedTuple):
    """The density is ``(level**2 + (level - tilt * z)**2) * exp(-abs(z))``."""

    low: float
    high: float
    level: float
    tilt: float


@compiled
def constants(alpha: Real) -> Constants:
    level = 0.5 / F.hypot1(alpha)
    return Constants(-math.inf, math.inf, level, alpha * level)


@compiled
def _constants(shapes: FloatArray) -> Constants:
    return constants(shapes[0])


@inline
def _weight(z: float, c: Constants) -> float:
    return c.level**2 + (c.level - c.tilt * F.where(abs(z) > _FAR, _FAR, z)) ** 2


@inline
def tail_weight(z: float, c: Constants) -> float:
    """The tail beyond z, away from 0, times ``exp(abs(z))``."""
    return _weight(z + F.where(z > 0.0, 1.0, -1.0), c) + c.tilt**2


@inline
def _damped(weight: float, z: float) -> float:
    half = vm.exp(-0.5 * abs(z))  # in two factors, lest it underflow before the product does
    return weight * half * half


@inline
def _pdf(z: float, c: Constants, table: FloatArray) -> float:
    return _damped(_weight(z, c), z)


@inline
def logpdf(z: float, c: Constants, table: FloatArray) -> float:
    return F.log(_weight(z, c)) - abs(z)


@inline
def _tail(z: float, c: Constants, table: FloatArray) -> float:
    return _damped(tail_weight(z, c), z)


@inline
def _cdf(z: float, tail: float, c: Constants, table: FloatArray) -> float:
    return select(z > 0.0, vm.at_least(1.0 - tail, tail_weight(0.0, c)), tail)


@inline
def _sf(z: float, tail: float, c: Constants, table: FloatArray) -> float:
    return select(z > 0.0, vm.at_most(tail, 1.0 - tail_weight(0.0, c)), 1.0 - tail)


@inline
def _logcdf(z: float, tail: float, c: Constants, table: FloatArray) -> float:
    return select(z > 0.0, vm.log1p(-tail), vm.log(tail_weight(z, c)) + z)


@inline
def _logsf(z: float, tail: float, c: Constants, table: FloatArray) -> float:
    return select(z > 0.0, vm.log(tail_weight(z, c)) - z, vm.log1p(-tail))


@inline
def _hazard(z: float, tail: float, c: Constants, table: FloatArray) -> float:
    return select(z > 0.0, _weight(z, c) / tail_weight(z, c), _pdf(z, c, table) / (1.0 - tail))


@inline
def _left_gap(z: float, target: tuple[float, Constants]) -> tuple[float, float]:
    log_q, c = target
    weight = tail_weight(z, c)
    return math.log(weight) + z - log_q, _weight(z, c) / weight


@compiled
def _quantile(q: float, c: Constants) -> float:
    if q > tail_weight(0.0, c):
        sign, log_q, c = -1.0, math.log1p(-q), Constants(c.low, c.high, c.level, -c.tilt)
    else:
        sign, log_q = 1.0, math.log(q)
    start = min(log_q - math.log(tail_weight(log_q, c)), 0.0)
    return sign * find_root(_left_gap, (log_q, c), start, -770.0, 0.0, 1e-15)


@inline
def _tail_point(q: float, upper: bool, c: Constants, table: FloatArray) -> float:
    """The point with the tail q, from a table of whichever tail is smaller."""
    if q > 0.5:
        q, upper = 1.0 - q, not upper
    if upper:
        mirrored = Constants(c.low, c.high, c.level, -c.tilt)
        return 0.0 - tabulated(_quantile, q, mirrored, table, _UPPER)
    return tabulated(_quantile, q, c, table, _LOWER)


@inline
def _ppf(q: float, c: Constants, table: FloatArray) -> float:
    return _tail_point(q, False, c, table)


@inline
def _isf(q: float, c: Constants, table: FloatArray) -> float:
    return _tail_point(q, True, c, table)


@inline
def _variate(uniforms: FloatArray, i: int, c: Constants) -> float:
    """|Z| is a mixture of gamma variables of shapes 1 and 3; the weights give the sign."""
    pair = (1.0 - uniforms[2, i]) * (1.0 - uniforms[3, i])
    t = -vm.log((1.0 - uniforms[0, i]) * select(uniforms[1, i] < 4.0 * c.level**2, 1.0, pair))
    return select(uniforms[4, i] * (_weight(t, c) + _weight(-t, c)) < _weight(t, c), t, -t)


FAMILY = CompiledFamily(
    Constants,
    _constants,
    table_rows=_UPPER.end_row,
    sampler=(5, _variate),
    pdf=_pdf,
    logpdf=logpdf,
    cdf=(_tail, _cdf),
    logcdf=(_tail, _logcdf),
    sf=(_tail, _sf),
    logsf=(_tail, _logsf),
    hazard=(_tail, _hazard),
    ppf=_ppf,
    isf=_isf,
)
