"""Elementary functions without calls or branches, so that loops over them vectorise.

Numba's own ``exp`` and ``log`` are scalar library calls. These agree with them to two
units in the last place, subnormal numbers, infinities and NaN included.
"""

import math
from decimal import Context, Decimal

from scipy_ext._lib.intrinsics import fma, from_bits, polynomial, select, to_bits
from scipy_ext._lib.jit import inline

LN2 = math.log(2)
LN2_LOW = float(Context(prec=40).subtract(Context(prec=40).ln(2), Decimal(LN2)))

_PI_LOW = math.sin(math.pi)  # what the float lacks of pi
# Adding this rounds to an integer, which then stands in the low bits.
_ROUNDER = 1.5 * 2.0**52
_ROUNDER_BITS = 0x4338 << 48
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_EXPM1_SERIES = tuple(1 / math.factorial(n) for n in range(2, 14))
_SINE_SERIES = tuple((-1) ** (n // 2) / math.factorial(n) for n in range(3, 24, 2))
ATANH_SERIES = tuple(2 / n for n in range(3, 26, 2))


@inline
def at_most(x: float, limit: float) -> float:
    """``min(x, limit)``, keeping a NaN in `x`."""
    return select(x > limit, limit, x)


@inline
def at_least(x: float, limit: float) -> float:
    """``max(x, limit)``, keeping a NaN in `x`."""
    return select(x < limit, limit, x)


@inline
def reduce_exponent(x: float) -> tuple[float, float, float, float]:
    """``(k, r, a, b)`` with ``x = k * LN2 + r`` exactly and ``a * b = 2**k``.

    The power comes in two factors because it may lie outside the normal range.
    """
    x = at_least(at_most(x, 710.0), -746.0)
    shifted = fma(x, 1 / LN2, _ROUNDER)
    k = shifted - _ROUNDER
    biased = to_bits(shifted) - (_ROUNDER_BITS - 2046)
    half = biased >> 1
    return k, fma(k, -LN2, x), from_bits(half << 52), from_bits((biased - half) << 52)


@inline
def exp_and_expm1(x: float) -> tuple[float, float]:
    """``exp(x)`` and ``expm1(x)`` for the price of one."""
    k, r, first, second = reduce_exponent(x)
    r = fma(k, -LN2_LOW, r)
    excess = fma(r * r, polynomial(r, _EXPM1_SERIES), r)
    value = fma(first, excess, first) * second
    power = first * second
    return value, select(x > 40.0, value, fma(power, excess, power - 1.0))


@inline
def exp(x: float) -> float:
    return exp_and_expm1(x)[0]


@inline
def expm1(x: float) -> float:
    return exp_and_expm1(x)[1]


@inline
def split_exponent(x: float) -> tuple[float, float]:
    """``(m, e)`` with ``x = m * 2**e`` and ``sqrt(1/2) <= m < sqrt(2)``, for x > 0."""
    subnormal = x < 2.0**-1022
    # Both choices are computed, and an overflow would make a user's ufunc warn.
    bits = to_bits(select(subnormal, at_most(x, 1.0) * 2.0**54, x))
    exponent = (bits - _SQRT_HALF_BITS) >> 52
    as_float = from_bits(exponent + _ROUNDER_BITS) - _ROUNDER
    return from_bits(bits - (exponent << 52)), as_float - select(subnormal, 54.0, 0.0)


@inline
def _log_plus(x: float, correction: float) -> float:
    mantissa, exponent = split_exponent(x)
    f = mantissa - 1.0
    s = f / (mantissa + 1.0)
    series = s * s * polynomial(s * s, ATANH_SERIES)
    small = fma(s, series - f, fma(exponent, LN2_LOW, correction))
    value = fma(exponent, LN2, f + small)
    special = select(x == 0.0, -math.inf, select(x > 0.0, x, math.nan))
    return select((x > 0.0) & (x < math.inf), value, special)


@inline
def log_of_sum(x: float, rounding_error: float) -> float:
    """``log(x + rounding_error)``, the second term being below an ulp of the first."""
    return _log_plus(x, rounding_error / x)


@inline
def log(x: float) -> float:
    return _log_plus(x, 0.0)


@inline
def log1p(x: float) -> float:
    total = 1.0 + x
    return log_of_sum(total, x - (total - 1.0))


@inline
def sin(x: float) -> float:
    """``sin(x)`` for 0 <= x <= pi."""
    x = at_most(x, (math.pi - x) + _PI_LOW)
    return fma(x * x * x, polynomial(x * x, _SINE_SERIES), x)


@inline
def log1mexp(t: float) -> float:
    """``log(1 - exp(-t))`` for t >= 0."""
    small, minus_rest = exp_and_expm1(-t)
    return log_of_sum(-minus_rest, select(t > LN2, (1.0 + minus_rest) - small, 0.0))
