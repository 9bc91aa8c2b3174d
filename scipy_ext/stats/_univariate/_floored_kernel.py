"""Integrals of the normal and gamma densities over intervals, short or infinite.

Both are ``exp(constant - depth(y))`` in a standard variable: ``depth = y**2 / 2`` for the
normal, and ``shape * (expm1(y) - y)`` for the gamma, with y the log of x over its mean.
Integrating from the interval's highest point, rather than subtracting two cdfs, keeps
every digit in the tails and for wide distributions. A `shape` of 0 selects the normal.
"""

import math
from typing import NamedTuple, TypeAlias

from scipy_ext._lib import vector_math as vm
from scipy_ext._lib.intrinsics import accumulate, polynomial, select
from scipy_ext._lib.jit import compiled, inline
from scipy_ext._lib.quadrature import PANEL_NODES, PANEL_POINTS, PANEL_WEIGHTS
from scipy_ext._lib.stirling import BERNOULLI, DIGAMMA_SERIES, STIRLING_SERIES

Moments: TypeAlias = tuple[float, float, float, float, float, float]

_BEND_SERIES = tuple(1 / math.factorial(n) for n in range(2, 16))


class Anchor(NamedTuple):
    """`depth` at a point, with its first and second derivatives."""

    depth: float
    slope: float
    curvature: float


@inline
def bend(v: float, is_gamma: bool) -> tuple[float, float]:
    """``expm1(v) - v`` or ``v**2 / 2``, and its derivative."""
    growth = vm.expm1(v)
    excess = select(abs(v) < 0.5, v * v * polynomial(v, _BEND_SERIES), growth - v)
    return select(is_gamma, (excess, growth), (0.5 * v * v, v))


@compiled
def log_constant(shape: float) -> tuple[float, float, float]:
    """The density's log at y = 0, and two derivatives in ``log(shape)``."""
    if shape == 0.0:
        return -0.5 * math.log(2.0 * math.pi), 0.0, 0.0
    x, gap, slope = shape, 0.0, 0.0  # log(x) - digamma(x) and its derivative, by recurrence
    while x < 14.0:
        gap, slope = gap + (1.0 / x - math.log1p(1.0 / x)), slope - 1.0 / (x * x * (x + 1.0))
        x += 1.0
    r = 1.0 / x
    gap += r * (0.5 + r * polynomial(r * r, DIGAMMA_SERIES))
    slope -= r * r * (0.5 + r * polynomial(r * r, BERNOULLI))
    value = 0.5 * math.log(x / (2.0 * math.pi)) - r * polynomial(r * r, STIRLING_SERIES)
    if shape < 14.0:
        value = shape * math.log(shape) - shape - math.lgamma(shape)
    return value, shape * gap, shape * (gap + shape * slope)


@compiled
def march(shape: float, anchor: Anchor, length: float) -> Moments:
    """Integrals from `anchor` over a signed `length`, relative to the density there.

    They are of 1, u, g, u u, u g and g g, where g is the depth gained and u its slope.
    """
    is_gamma, direction = shape > 0.0, math.copysign(1.0, length)
    done = gained = total = sum_u = sum_g = sum_uu = sum_ug = sum_gg = 0.0
    slope, curvature = anchor.slope, anchor.curvature
    while done < abs(length) and gained < 40.0:
        width = min(2.5 / math.sqrt(curvature), 12.0 / abs(slope), abs(length) - done)
        if is_gamma:
            width = min(width, max(1.2, -0.4 * math.log(curvature)), 1e300)
        for i in range(PANEL_POINTS):
            v = direction * (done + width * PANEL_NODES[i])
            excess, growth = bend(v, is_gamma)
            g, u = (
                anchor.slope * v + anchor.curvature * excess,
                anchor.slope + anchor.curvature * growth,
            )
            term = width * PANEL_WEIGHTS[i] * vm.exp(-g)
            total, sum_u = accumulate(total, term), accumulate(sum_u, term * u)
            sum_g, sum_uu = accumulate(sum_g, term * g), accumulate(sum_uu, term * u * u)
            sum_ug, sum_gg = accumulate(sum_ug, term * u * g), accumulate(sum_gg, term * g * g)
        done = done + width if 0.0 < width < abs(length) - done else math.inf
        excess, growth = bend(direction * done, is_gamma)
        gained = anchor.slope * direction * done + anchor.curvature * excess
        slope = anchor.slope + anchor.curvature * growth
        curvature = anchor.curvature * math.exp(direction * done) if is_gamma else 1.0
    return total, sum_u, sum_g, sum_uu, sum_ug, sum_gg


@compiled
def interval(
    shape: float, lower: Anchor, upper: Anchor, length: float, left: float, right: float
) -> tuple[float, Moments]:
    """The least depth in an interval of `length`, and `march`'s integrals from there.

    `left` and `right` are the distances of its ends from the mode, if that lies inside.
    """
    if lower.slope >= 0.0:
        return lower.depth, march(shape, lower, length)
    if upper.slope <= 0.0:
        return upper.depth, march(shape, upper, -length)
    mode = Anchor(0.0, 0.0, shape if shape > 0.0 else 1.0)
    a, b = march(shape, mode, -left), march(shape, mode, right)
    return 0.0, (a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3], a[4] + b[4], a[5] + b[5])
