"""Distributions whose mass is a quadratic times a geometric sequence on each side of 0.

At a distance j >= 1 from 0 the mass is ``(base + ramp * j + (level + tilt * j)**2) * p**j``,
up to a constant. A sum of such terms is the sum of the powers times the quadratic's mean
under the geometric law, and that mean is a sum of positive terms.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from scipy_ext._lib import double_double as dd
from scipy_ext._lib import vector_math as vm
from scipy_ext._lib.intrinsics import polynomial, select
from scipy_ext._lib.jit import compiled, inline
from scipy_ext._lib.stirling import BERNOULLI
from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._distributions._discrete_quantiles import rounded_cdf, search_quantile
from scipy_ext.stats._distributions._family import CompiledFamily

SKEWED, WEIGHTED, FOLDED, SKEW_LAPLACE, FLOORED_LAPLACE, LINDLEY = range(6)
ONE_SIDED = (WEIGHTED, FOLDED, LINDLEY)
_FAR = 1e100
# 1 / expm1(x) - 1 / x + 1 / 2 is x times a series in x**2; and so is its derivative.
_MEAN_SERIES = tuple(b / math.factorial(2 * k + 2) for k, b in enumerate(BERNOULLI))
_VARIANCE_SERIES = tuple((2 * k + 1) * term for k, term in enumerate(_MEAN_SERIES))


# A sequence's ratio p, then 1 - p, and log(p) as a pair of floats.
Ratio: TypeAlias = tuple[Real, Real, Real, Real]


class Side(NamedTuple):
    """Its masses are `first` times the quadratic times ``p**(j - 1)``."""

    first: float
    p: float
    gap: float
    log_p: float
    log_p_low: float
    base: float
    ramp: float
    level: float
    tilt: float


class Constants(NamedTuple):
    low: float
    high: float
    centre: float  # the mass at 0
    left_mass: float
    right_mass: float
    base: float
    ramp: float
    level: float
    tilt: float
    left_first: float
    q: float
    q_gap: float
    log_q: float
    log_q_low: float
    right_first: float
    p: float
    p_gap: float
    log_p: float
    log_p_low: float


@inline
def side_of(right: bool, c: Constants) -> Side:
    first, p, gap, log_p, log_p_low, tilt = F.where(
        right,
        (c.right_first, c.p, c.p_gap, c.log_p, c.log_p_low, c.tilt),
        (c.left_first, c.q, c.q_gap, c.log_q, c.log_q_low, -c.tilt),
    )
    return Side(first, p, gap, log_p, log_p_low, c.base, c.ramp, c.level, tilt)


@inline
def _mean_weight(mean: float, variance: float, s: Side) -> float:
    mean = F.at_most(mean, _FAR)
    return s.base + s.ramp * mean + F.fma(s.tilt, mean, s.level) ** 2 + s.tilt**2 * variance


@inline
def _tail_weight(j: float, s: Side) -> float:
    """The mass from j on, over ``first * p**(j - 1)``."""
    odds = s.p / s.gap
    return _mean_weight(j + odds, odds * (1.0 + odds), s) / s.gap


@compiled
def constants(
    kind: float, p: Ratio, q: Ratio, other: Real, level: Real, margin: Real
) -> Constants:
    """`other` is gamma, with any `level` as its unit; or theta, with `margin` to go at 0."""
    base, ramp, tilt = 1.0, 0.0, 0.0
    centre, left, right = 1.0, q[0], p[0]
    if kind <= FOLDED:
        base, tilt, centre = level * level, -other * level, 2.0 * level * level
        if kind == FOLDED:
            base, level, right = 2.0 * base, 0.0, 2.0 * p[0]
    elif kind == FLOORED_LAPLACE:
        centre, left = -q[2] * p[1], -p[2] * q[1]
        right = centre * p[0]
    elif kind == LINDLEY:
        base, ramp = F.at_least(margin, 0.0) / (1.0 + other), p[1] * (other / (1.0 + other))
        centre = base
    left = 0.0 if kind in ONE_SIDED else left
    left_mass = left * _tail_weight(1.0, Side(*((1.0,) + q + (base, ramp, level, -tilt))))
    right_mass = right * _tail_weight(1.0, Side(*((1.0,) + p + (base, ramp, level, tilt))))
    total = left_mass + centre + right_mass
    masses = (centre / total, left_mass / total, right_mass / total, base, ramp, level, tilt)
    sides = (left / total,) + q + (right / total,) + p
    return Constants(*((0.0 if kind in ONE_SIDED else -math.inf, math.inf) + masses + sides))


def weighted_constants(kind: int, p: Ratio, gamma: Real) -> Constants:
    """For tracing, with a level that keeps the derivatives of a large gamma from cancelling."""
    return constants(kind, p, p, gamma, 1.0 / F.at_least(abs(gamma), 1.0), 0.0)


@compiled
def _constants(shapes: FloatArray) -> Constants:
    kind, p, other = shapes[0], shapes[1], shapes[2]
    q = other if kind in (SKEW_LAPLACE, FLOORED_LAPLACE) else p
    # A power of two keeps the squares in range, exactly.
    level = (
        2.0 ** -min(math.floor(math.log2(max(abs(other), 1.0))), 500) if kind <= FOLDED else 0.0
    )
    margin = dd.add(dd.scale(dd.exact_sum(1.0, -2.0 * p), other), dd.exact_sum(1.0, -p))[0]
    ratios = (p, 1.0 - p) + dd.log((p, 0.0)), (q, 1.0 - q) + dd.log((q, 0.0))
    return constants(kind, ratios[0], ratios[1], other, level, margin)


@inline
def _times_power(factor: float, j: float, s: Side) -> float:
    """``factor * p**(j - 1)``. A large factor moves into the exponent, lest that underflow."""
    exponent = dd.multiply((s.log_p, s.log_p_low), dd.exact_sum(vm.at_most(j, _FAR), -1.0))
    shifted = dd.add(exponent, (128.0 * vm.LN2, 128.0 * vm.LN2_LOW))
    return factor * dd.exp(shifted) * 2.0**-128


@inline
def _log_times_power(weight: float, j: float, s: Side) -> float:
    return F.log(s.first) + F.log(weight) + (j - 1.0) * s.log_p


@inline
def _pmf(k: float, c: Constants, table: FloatArray) -> float:
    s, j = side_of(k > 0.0, c), vm.at_least(abs(k), 1.0)
    return select(k == 0.0, c.centre, _times_power(s.first * _mean_weight(j, 0.0, s), j, s))


@inline
def logpmf(k: float, c: Constants, table: FloatArray) -> float:
    s, j = side_of(k > 0.0, c), abs(k)
    at_zero = F.where(c.centre > 0.5, F.log1p(-c.left_mass - c.right_mass), F.log(c.centre))
    return F.where(k == 0.0, at_zero, _log_times_power(_mean_weight(j, 0.0, s), j, s))


@inline
def _split(k: float, c: Constants) -> tuple[float, float]:
    """The tail that starts between k and k + 1 and leads away from 0, and all the rest."""
    right = k >= 0.0
    s, j = side_of(right, c), select(right, k + 1.0, -k)
    tail = _times_power(s.first * _tail_weight(j, s), j, s)
    # Where the rest may be small it is summed: the other side, 0, and n terms of this side.
    n, rate = j - 1.0, -s.log_p
    span = vm.at_most(n * rate, 1.0)
    rate = vm.at_most(rate, 1.0)
    mean = 0.5 * (n + 1.0) + rate * polynomial(rate**2, _MEAN_SERIES)
    mean -= n * span * polynomial(span**2, _MEAN_SERIES)
    variance = n * n * polynomial(span**2, _VARIANCE_SERIES) - polynomial(
        rate**2, _VARIANCE_SERIES
    )
    head = s.first * _mean_weight(mean, variance, s) * (-vm.expm1(-span) / s.gap)
    head = select(n > 0.0, head, 0.0)
    own, other = select(right, (c.right_mass, c.left_mass), (c.left_mass, c.right_mass))
    tail = select(span < 0.6, own - head, tail)
    return tail, select((span < 0.6) & (tail > 0.05), other + c.centre + head, 1.0 - tail)


@inline
def _both_tails(k: float, c: Constants) -> tuple[float, float]:
    tail, rest = _split(k, c)
    cdf, sf = select(k >= 0.0, (rest, tail), (tail, rest))
    return rounded_cdf(cdf, sf), sf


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
def log_outer_tail(k: float, c: Constants) -> float:
    """The log of the tail of `_split`."""
    s, j = side_of(k >= 0.0, c), F.where(k >= 0.0, k + 1.0, -k)
    return _log_times_power(_tail_weight(j, s), j, s)


@compiled
def _log_tail(k: float, upper: bool, c: Constants) -> float:
    tail, rest = _split(k, c)
    if (k >= 0.0) != upper:
        return math.log(rest) if rest < 0.5 else math.log1p(-tail)
    return math.log1p(-rest) if rest < 0.5 else log_outer_tail(k, c)


@inline
def _logcdf(k: float, c: Constants, table: FloatArray) -> float:
    return _log_tail(k, False, c)


@inline
def _logsf(k: float, c: Constants, table: FloatArray) -> float:
    return _log_tail(k, True, c)


@inline
def _hazard(k: float, c: Constants, table: FloatArray) -> float:
    if k > 0.0:
        s = side_of(True, c)
        return _mean_weight(k, 0.0, s) / _tail_weight(k, s)
    return _pmf(k, c, table) / _tails(k - 1.0, c)[1]


@compiled
def _guess(below: float, above: float, c: Constants) -> float:
    """About the k with these masses on its two sides, by fixed-point steps."""
    right = below > c.left_mass
    s, j = side_of(right, c), 1.0
    for _ in range(4):
        ratio = (above if right else below) / (s.first * _tail_weight(j, s))
        j = max(1.0 + math.log(ratio) / s.log_p, 1.0)
    return np.floor(j) * (1.0 if right else -1.0)


@inline
def _ppf(q: float, c: Constants, table: FloatArray) -> float:
    return search_quantile(_tails, q, False, _guess(q, 1.0 - q, c), c)


@inline
def _isf(q: float, c: Constants, table: FloatArray) -> float:
    return search_quantile(_tails, q, True, _guess(1.0 - q, q, c), c)


FAMILY = CompiledFamily(
    Constants,
    _constants,
    pmf=_pmf,
    logpmf=logpmf,
    hazard=_hazard,
    cdf=_cdf,
    logcdf=_logcdf,
    sf=_sf,
    logsf=_logsf,
    ppf=_ppf,
    isf=_isf,
)
