"""The Fermi-Dirac integral ``F_j(x) = -Li_s(-exp(x))``, s = j + 1, without a table.

For j > -1 every method sums terms that do not cancel, and returns the value as
``exp(exponent) * factor`` so that its logarithm is to be had where it overflows:

=====================  =========================================================
x <= 0                 the alternating power series, accelerated
0 < x < 40 + 2s        the trapezoidal rule, which converges geometrically here
x >= 40 + 2s           Sommerfeld's expansion
=====================  =========================================================

For j <= -1 the middle range is a sum over the poles of the Fermi function.
"""

import math
from itertools import accumulate as running_sums

import numpy as np
from scipy import special

from scipy_ext._lib import double_double as dd
from scipy_ext._lib import vector_math as vm
from scipy_ext._lib.double_double import Pair
from scipy_ext._lib.intrinsics import accumulate, select
from scipy_ext._lib.jit import compiled, inline
from scipy_ext._lib.types import FloatArray

_SERIES_TERMS = 32
_STEP = 0.375
_MAPPED_NODES = 320
_NODES_BELOW_ZERO = 40
_BLOCK = 32
# The logarithm of 0 would set a flag of the processor, of which a user's ufunc then warns.
_ABOVE_MINUS_ONE = math.nextafter(-1.0, 0.0)


def _series_weights(n: int) -> FloatArray:
    """Signed weights of Cohen, Rodriguez Villegas and Zagier; the error is 5.8**-n."""
    chebyshev = [n * 4**m * math.comb(n + m, 2 * m) // (n + m) for m in range(n + 1)]
    *partial, total = running_sums(chebyshev)
    return np.array([(-1) ** k * (total - head) / total for k, head in enumerate(partial)])


def _mapped_rule() -> tuple[FloatArray, FloatArray]:
    """Trapezoidal nodes that crowd towards t = 0 and are evenly spaced far from it."""
    v = _STEP * (np.arange(_MAPPED_NODES) - _NODES_BELOW_ZERO)
    pull = np.exp(-(v + 4) / 3)
    return np.logaddexp(0, v - pull), special.expit(v - pull) * (1 + pull / 3)


_SERIES_WEIGHTS = _series_weights(_SERIES_TERMS)
_LOG_INDEX = np.log(np.arange(1.0, _SERIES_TERMS + 1))
_NODES, _NODE_WEIGHTS = _mapped_rule()
_EVEN_FROM = _STEP * (_MAPPED_NODES - _NODES_BELOW_ZERO)
_EVEN = np.arange(2.0, 130.0, 2.0)
_TWICE_ETA = 2 * (1 - 2 ** (1 - _EVEN)) * special.zeta(_EVEN)
# B_2k / (2k)!, for the Euler-Maclaurin formula.
_BERNOULLI = (
    -2 * (-1) ** (_EVEN[:12] / 2) * special.zeta(_EVEN[:12]) / (2 * np.pi) ** _EVEN[:12]
)


@compiled
def scaled_integral(j: float, x: float) -> tuple[Pair, float]:
    """``(exponent, factor)`` with ``F_j(x) = exp(exponent) * factor``; finite j > -1, x."""
    s = j + 1.0
    if x <= 0.0:
        return (x, 0.0), series_factor(s, x)
    if x < s - 10.0 * math.sqrt(s) - 40.0:
        return (x, 0.0), 1.0
    if x >= 40.0 + 2.0 * s:
        return _log_power_term(j, x), 1.0 + sommerfeld_excess(s, x)
    peak = max(x, s, 1.0)
    exponent = dd.add(_log_power_term(j, peak), dd.exact_sum(x, -peak))
    return exponent, _trapezoidal_sum(s, x, peak)


@compiled
def integral(x: float, j: float) -> float:
    """``F_j(x)`` for any arguments."""
    if not abs(j) < math.inf or x != x:
        return math.exp(x) if j == math.inf else math.nan
    if j <= -1.0:
        return _low_order(j, x)
    if abs(x) == math.inf:
        return max(x, 0.0)
    exponent, factor = scaled_integral(j, x)
    return dd.exp(exponent) * factor


@compiled
def series_factor(s: float, x: float) -> float:
    """``F_j(x) * exp(-x)`` for x <= 0."""
    total = 0.0
    x = max(x, -1e300)
    for k in range(_SERIES_TERMS):
        term = _SERIES_WEIGHTS[k] * vm.exp(k * x - s * _LOG_INDEX[k])
        total = accumulate(total, select(k == 0, 0.0, term))
    return 1.0 + total


@compiled
def sommerfeld_excess(s: float, x: float) -> float:
    """``F_j(x) * gamma(s + 1) / x**s - 1``, for x far above ``abs(s)``."""
    total, term = 0.0, 1.0
    for k in range(len(_TWICE_ETA)):
        ratio = (s - 2 * k) / x * ((s - (2 * k + 1)) / x)
        if abs(ratio) >= 1.0 or abs(term) < 1e-18 * abs(total):
            break
        term *= ratio
        total += _TWICE_ETA[k] * term
    return total


@compiled
def _log_power_term(j: float, x: float) -> Pair:
    """``log(x**s / gamma(s + 1))``."""
    power = dd.multiply(dd.exact_sum(j, 1.0), dd.log((x, 0.0)))
    return dd.add(power, dd.negate(dd.log_gamma(dd.exact_sum(j, 2.0))))


@inline
def _integrand(s: float, x: float, peak: float, offset: float) -> float:
    """``t**s`` times the logistic density at t - x, scaled, where t = peak + offset."""
    distance = offset + (peak - x)
    decay = select(distance > 0.0, offset, -offset - 2.0 * (peak - x))
    numerator = vm.exp(s * vm.log1p(vm.at_least(offset / peak, _ABOVE_MINUS_ONE)) - decay)
    return numerator / (1.0 + vm.exp(-abs(distance))) ** 2


@compiled
def _trapezoidal_sum(s: float, x: float, peak: float) -> float:
    """The integral of `_integrand` over t > 0: the definition, integrated by parts."""
    if peak > 250.0:  # the end t = 0 is out of reach
        # Past 1e12 only the logarithm is finite, and it tolerates a coarse step.
        step = _STEP * max(1.0, math.sqrt(s * 1e-12))
        return step * (_even_sum(s, x, peak, 0.0, step) + _even_sum(s, x, peak, -step, -step))
    total = 0.0
    for block in range(0, _MAPPED_NODES, _BLOCK):
        part = 0.0
        for i in range(_BLOCK):
            k = np.uint64(block + i)
            part = accumulate(part, _NODE_WEIGHTS[k] * _integrand(s, x, peak, _NODES[k] - peak))
        total += part
        if _NODES[block] > peak and part < 1e-14 * total:
            return _STEP * total
    return _STEP * (total + _even_sum(s, x, peak, _EVEN_FROM - peak, _STEP))


@compiled
def _even_sum(s: float, x: float, peak: float, offset: float, step: float) -> float:
    """Sum `_integrand` at ``offset, offset + step, ...`` until it has died away."""
    total = 0.0
    while True:
        part = 0.0
        for i in range(_BLOCK):
            part = accumulate(part, _integrand(s, x, peak, max(offset + i * step, -peak)))
        total += part
        offset += _BLOCK * step
        if offset * step > 0.0 and not part > 1e-17 * total:
            return total


@compiled
def _low_order(j: float, x: float) -> float:
    s = j + 1.0
    if s == 0.0:
        return 1.0 / (1.0 + math.exp(-x)) if x > -40.0 else math.exp(x)
    sign = 1.0
    if x > 0.0 and j == math.floor(j):  # a derivative of the logistic function
        x, sign = -x, (1.0 if j % 2.0 == 0.0 else -1.0)
    if x < min(-1.0, 0.7 * s):
        return sign * math.exp(x) * series_factor(s, x)
    if x >= 60.0 - 4.0 * s:
        # 1 / gamma(s + 1) by reflection, so that no factor overflows alone.
        size = math.exp(math.lgamma(-s) + s * math.log(x)) / math.pi
        nearest = np.rint(j)
        sine = math.sin(math.pi * (j - nearest)) * (1.0 if nearest % 2.0 == 0.0 else -1.0)
        return size * sine * (1.0 + sommerfeld_excess(s, x))
    return sign * _sum_over_poles(j, x)


@compiled
def _sum_over_poles(j: float, x: float) -> float:
    """``-2 gamma(-j) Re sum((i pi (2k + 1) - x)**j)``, ended by Euler-Maclaurin."""
    terms = 10 + int(min(-j, 1e4))
    nearest = math.hypot(x, math.pi)
    total = 0.0
    for k in range(terms + 1):
        pole = complex(-x, math.pi * (2 * k + 1))
        angle = math.atan2(pole.imag, pole.real)
        size = (abs(pole) / nearest) ** j
        power = size * complex(math.cos(j * angle), math.sin(j * angle))
        total += power.real if k < terms else 0.5 * power.real
    total -= size * abs(pole) * math.sin((j + 1.0) * angle) / (2.0 * math.pi * (j + 1.0))
    ratio = 2j * math.pi * pole.conjugate() / abs(pole) ** 2
    derivative = power * ratio * j
    for k in range(len(_BERNOULLI)):
        total -= _BERNOULLI[k] * derivative.real
        derivative *= ratio * ratio * ((j - (2 * k + 1)) * (j - (2 * k + 2)))
    return -2.0 * total * math.exp(math.lgamma(-j) + j * math.log(nearest))
