"""Numbers held as an unevaluated sum of two floats, without branches.

``exp(-700)`` turns one rounding in its argument into 700 in its value, so the
exponents of far tails are carried in pairs. `exp` and `log` are good to about 2e-18.
Arguments must be finite, except where a docstring says otherwise.
"""

import math
from typing import TypeAlias

from scipy_ext._lib import vector_math
from scipy_ext._lib.intrinsics import fma, polynomial, select
from scipy_ext._lib.jit import compiled, inline
from scipy_ext._lib.stirling import STIRLING_SERIES
from scipy_ext._lib.vector_math import ATANH_SERIES, LN2, LN2_LOW

Pair: TypeAlias = tuple[float, float]

_EXPM1_SERIES = tuple(1 / math.factorial(n) for n in range(3, 16))
_TWO_PI = (2 * math.pi, 2 * math.sin(math.pi))


@inline
def exact_sum(a: float, b: float) -> Pair:
    total = a + b
    b_part = total - a
    return total, (a - (total - b_part)) + (b - b_part)


@inline
def exact_product(a: float, b: float) -> Pair:
    product = a * b
    return product, fma(a, b, -product)


@inline
def _ordered_sum(large: float, small: float) -> Pair:
    total = large + small
    return total, small - (total - large)


@inline
def negate(a: Pair) -> Pair:
    return -a[0], -a[1]


@inline
def add(a: Pair, b: Pair) -> Pair:
    high, low = exact_sum(a[0], b[0])
    return _ordered_sum(high, low + (a[1] + b[1]))


@inline
def multiply(a: Pair, b: Pair) -> Pair:
    high, low = exact_product(a[0], b[0])
    return high, fma(a[0], b[1], fma(a[1], b[0], low))


@inline
def scale(a: Pair, factor: float) -> Pair:
    high, low = exact_product(a[0], factor)
    return high, fma(a[1], factor, low)


@inline
def divide(a: Pair, divisor: float) -> Pair:
    high = a[0] / divisor
    return high, (fma(-high, divisor, a[0]) + a[1]) / divisor


@inline
def exp_and_expm1(x: Pair) -> tuple[Pair, Pair]:
    """Both functions at once. The first's high part is right for any x[0] at all."""
    k, reduced, first, second = vector_math.reduce_exponent(x[0])
    r, r_low = exact_sum(reduced, fma(k, -LN2_LOW, select(abs(x[0]) < 750.0, x[1], 0.0)))
    half_square, half_square_low = exact_product(r, 0.5 * r)
    high, low = _ordered_sum(r, half_square)
    cubic = r * r * r * polynomial(r, _EXPM1_SERIES)
    excess = _ordered_sum(high, cubic + (low + half_square_low + fma(r_low, high, r_low)))
    high, low = _ordered_sum(1.0, excess[0])
    high, low = _ordered_sum(high, low + excess[1])
    value = high * first * second, low * first * second
    return value, select(k == 0.0, excess, add(value, (-1.0, 0.0)))


@inline
def exp(x: Pair) -> float:
    """``exp(x)``, rounded to a float. x[0] may be infinite."""
    return exp_and_expm1(x)[0][0]


@inline
def log_scaled(x: Pair, power_of_two: float) -> Pair:
    """``log(x * 2**power_of_two)`` for x > 0; the product need not be representable."""
    mantissa, exponent = vector_math.split_exponent(x[0])
    exponent += power_of_two
    # Folding the low part in first keeps relative accuracy where the log is near 0.
    numerator = exact_sum(mantissa - 1.0, x[1] / x[0] * mantissa)
    denominator, denominator_low = _ordered_sum(2.0, numerator[0])
    reciprocal = 1.0 / denominator
    s = numerator[0] * reciprocal
    residual = fma(-s, denominator, numerator[0]) + numerator[1]
    s_low = fma(-s, denominator_low + numerator[1], residual) * reciprocal
    square = s * s
    tail = fma(s * square, polynomial(square, ATANH_SERIES), 2.0 * s_low * (1.0 + square))
    return add(scale((LN2, LN2_LOW), exponent), _ordered_sum(2.0 * s, tail))


@inline
def log(x: Pair) -> Pair:
    return log_scaled(x, 0.0)


@compiled
def log_gamma(x: Pair) -> Pair:
    """``log(gamma(x))`` for x > 0, with an absolute error of about 1e-18 * max(x, 20)."""
    shifts = (1.0, 0.0)
    while x[0] < 16.0:
        shifts = multiply(shifts, x)
        x = add(x, (1.0, 0.0))
    series = polynomial(1.0 / (x[0] * x[0]), STIRLING_SERIES) / x[0]
    value = add(multiply(add(x, (-0.5, 0.0)), log(x)), negate(x))
    value = add(value, add(scale(log(_TWO_PI), 0.5), (series, 0.0)))
    return add(value, negate(log(shifts)))
