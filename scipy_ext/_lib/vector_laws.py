"""The normal and Cauchy tails without calls or branches, to a relative error of 2e-15."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy import special

from scipy_ext._lib import vector_math as vm
from scipy_ext._lib.intrinsics import polynomial, select
from scipy_ext._lib.jit import inline
from scipy_ext._lib.types import FloatArray

NORMAL_PEAK = 1 / math.sqrt(2 * math.pi)
_PIVOT = 5.0
_TAN_EIGHTH = math.sqrt(2) - 1


def _power_series(
    function: Callable[[FloatArray], FloatArray], degree: int, low: float, high: float
) -> tuple[float, ...]:
    # Many more points than terms average out the rounding errors of `function`.
    x = low + (high - low) * (1 + np.polynomial.chebyshev.chebpts1(400)) / 2
    series = Chebyshev.fit(x, function(x), degree, domain=[low, high])
    series += Chebyshev.fit(x, function(x) - series(x), degree, domain=[low, high])
    return tuple(map(float, series.convert(kind=Polynomial).coef))


def _scaled_tail(y: FloatArray) -> FloatArray:
    t = _PIVOT * (1 + y) / (1 - y)
    return (t + _PIVOT) * special.erfcx(t / math.sqrt(2)) / 2


_TAIL_SERIES = _power_series(_scaled_tail, 23, -1.0, 1.0)
_ARCTAN_SERIES = _power_series(lambda s: np.arctan(s**0.5) / s**0.5 / np.pi, 11, 0.0, 0.172)


@inline
def scaled_normal_tail(t: float) -> float:
    """``P(Z > t) * exp(t**2 / 2)`` for t >= 0."""
    inverse = 1.0 / (t + _PIVOT)
    return inverse * polynomial(1.0 - 2.0 * _PIVOT * inverse, _TAIL_SERIES)


@inline
def scaled_normal_cdf(x: float) -> float:
    """``P(Z < x)``, times ``exp(x**2 / 2)`` where x < 0."""
    tail = scaled_normal_tail(abs(x))
    return select(x < 0.0, tail, 1.0 - tail * vm.exp(-0.5 * x * x))


@inline
def cauchy_cdf(x: float) -> float:
    size = abs(x)
    near, far = size < _TAN_EIGHTH, size > 1.0 / _TAN_EIGHTH
    top = select(far, 1.0, select(near, -size, 1.0 - size))
    ratio = top / select(far, size, select(near, 1.0, 1.0 + size))
    angle = ratio * polynomial(ratio * ratio, _ARCTAN_SERIES)
    tail = select(far, 0.0, select(near, 0.5, 0.25)) + angle
    return select(x < 0.0, tail, 1.0 - tail)
