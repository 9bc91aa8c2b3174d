"""Integrals of the normal and gamma densities over intervals, short or infinite.

Both are ``exp(constant - depth(y))`` in a standard variable: ``depth = y**2 / 2`` for the
normal, and ``shape * (expm1(y) - y)`` for the gamma, with y the log of x over its mean.
Integrating from the interval's highest point, rather than subtracting two cdfs, keeps
every digit in the tails and for wide distributions. A `shape` of 0 selects the normal.
"""

import math
from typing import NamedTuple

from scipy_ext._lib import vector_math as vm
from scipy_ext._lib.intrinsics import accumulate, polynomial, select
from scipy_ext._lib.jit import compiled, inline
from scipy_ext._lib.quadrature import PANEL_NODES, PANEL_POINTS, PANEL_WEIGHTS
from scipy_ext._lib.stirling import STIRLING_SERIES

_BEND_SERIES = tuple(1 / math.factorial(n) for n in range(2, 16))


class DepthJet(NamedTuple):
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
def log_constant(shape: float) -> float:
    """The density's log at y = 0."""
    if shape == 0.0:
        return -0.5 * math.log(2.0 * math.pi)
    if shape < 14.0:
        return shape * math.log(shape) - shape - math.lgamma(shape)
    r = 1.0 / shape
    return 0.5 * math.log(shape / (2.0 * math.pi)) - r * polynomial(r * r, STIRLING_SERIES)


@compiled
def march(shape: float, anchor: DepthJet, length: float) -> float:
    """The integral from `anchor` over a signed `length`, relative to the density there."""
    is_gamma, direction = shape > 0.0, math.copysign(1.0, length)
    done = gained = total = 0.0
    slope, curvature = anchor.slope, anchor.curvature
    while done < abs(length) and gained < 40.0:
        width = min(2.5 / math.sqrt(curvature), 12.0 / abs(slope), abs(length) - done)
        if is_gamma:
            width = min(width, max(1.2, -0.4 * math.log(curvature)), 1e300)
        for i in range(PANEL_POINTS):
            v = direction * (done + width * PANEL_NODES[i])
            depth = anchor.slope * v + anchor.curvature * bend(v, is_gamma)[0]
            total = accumulate(total, width * PANEL_WEIGHTS[i] * vm.exp(-depth))
        done = done + width if 0.0 < width < abs(length) - done else math.inf
        excess, growth = bend(direction * done, is_gamma)
        gained = anchor.slope * direction * done + anchor.curvature * excess
        slope = anchor.slope + anchor.curvature * growth
        curvature = anchor.curvature * math.exp(direction * done) if is_gamma else 1.0
    return total


@compiled
def interval(
    shape: float, lower: DepthJet, upper: DepthJet, length: float, left: float, right: float
) -> tuple[float, float]:
    """The least depth in an interval of `length`, and the integral from there.

    `left` and `right` are the distances of its ends from the mode, if that lies inside.
    """
    if lower.slope >= 0.0:
        return lower.depth, march(shape, lower, length)
    if upper.slope <= 0.0:
        return upper.depth, march(shape, upper, -length)
    mode = DepthJet(0.0, 0.0, shape if shape > 0.0 else 1.0)
    return 0.0, march(shape, mode, -left) + march(shape, mode, right)
