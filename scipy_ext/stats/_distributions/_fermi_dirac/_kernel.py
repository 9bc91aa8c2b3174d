"""Integrals of the kernel ``1 / (exp(alpha + u**2) + sign)`` of Ferreri's densities.

`sign` is 1 for Fermi-Dirac and -1 for Bose-Einstein. The kernel is proportional to
``1 / (expm1(b) + floor)`` with ``b = u**2 + min(alpha, 0)``, a form that neither
overflows nor cancels. Integrals march along u in Gauss-Legendre panels, each sized by
its distance from the kernel's nearest pole.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from scipy_ext._lib import vector_math as vm
from scipy_ext._lib.intrinsics import accumulate
from scipy_ext._lib.jit import compiled, inline
from scipy_ext._lib.quadrature import PANEL_NODES, PANEL_POINTS, PANEL_WEIGHTS
from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real

# Beyond this alpha the kernel is Gaussian; beyond this |b|, flat or purely exponential.
GAUSSIAN_ALPHA = 50.0
FLAT = 40.0


class Kernel(NamedTuple):
    origin: float  # b at u = 0
    floor: float
    pole_real: float  # the nearest pole, in b
    pole_imag: float
    pole_size: float  # its modulus, in u


@compiled
def make_kernel(alpha: float, sign: float) -> Kernel:
    alpha = min(alpha, GAUSSIAN_ALPHA)
    excess = max(alpha, 0.0)
    floor = 1.0 + math.exp(-excess) if sign > 0.0 else -math.expm1(-excess)
    imag = math.pi if sign > 0.0 else 0.0
    return Kernel(min(alpha, 0.0), floor, -excess, imag, math.sqrt(math.hypot(alpha, imag)))


@compiled
def alpha_at(theta: float) -> float:
    """The inverse of ``theta = log1p(sign * exp(-alpha))``."""
    if theta == 0.0:
        return math.inf
    if theta < -0.5:
        return -math.log1p(-math.exp(theta))
    return -max(theta, 0.0) - math.log(-math.expm1(-abs(theta)))


@compiled
def kernel_at(theta: float) -> Kernel:
    return make_kernel(alpha_at(theta), math.copysign(1.0, theta))


@compiled
def next_panel(kernel: Kernel, u: float, b: float) -> tuple[float, float]:
    """The width of the panel that starts at u, and b at its end."""
    if b < -FLAT - 1.0:
        rise = -FLAT - b
        return rise / (math.sqrt(u * u + rise) + u), -FLAT
    width = 16.0 / (math.sqrt(u * u + 16.0) + u)
    clearance = math.hypot(b - kernel.pole_real, kernel.pole_imag) / (kernel.pole_size + u)
    width = min(width, 0.7 * clearance, 2.5)
    return width, b + width * (2.0 * u + width)


@inline
def identity(ratio: float) -> float:
    return ratio


@compiled
def march(
    transform: Callable[[float], float], kernel: Kernel, u: float, b: float, length: float
) -> float:
    """Integrate a function of the kernel relative to its value at u, over `length` from u."""
    b = min(b, FLAT + 5.0)
    reference, last = math.expm1(b) + kernel.floor, max(b, 0.0) + FLAT
    total = 0.0
    while b < last and length > 0.0:
        width, following = next_panel(kernel, u, b)
        width = min(width, length)
        part = 0.0
        for i in range(PANEL_POINTS):
            step = width * PANEL_NODES[i]
            ratio = reference / (vm.expm1(b + step * (2.0 * u + step)) + kernel.floor)
            part = accumulate(part, PANEL_WEIGHTS[i] * transform(ratio))
        total += width * part
        u, b, length = u + width, following, length - width
    return total


@compiled
def mass_and_spread(kernel: Kernel) -> tuple[float, float, float, float, float, float]:
    """The integrals over u > 0 of g and of ``u**2 g``, each with two derivatives.

    g is the kernel scaled to 1 at 0. The derivatives are in theta.
    """
    u, b = 0.0, kernel.origin
    reference = math.expm1(b) + kernel.floor
    mass = mass_1 = mass_2 = spread = spread_1 = spread_2 = 0.0
    while b < FLAT + 4.0:
        width, following = next_panel(kernel, u, b)
        part = part_spread = 0.0
        for i in range(PANEL_POINTS):
            step = width * PANEL_NODES[i]
            g = reference / (vm.expm1(b + step * (2.0 * u + step)) + kernel.floor)
            term, square = width * PANEL_WEIGHTS[i] * g, (u + step) * (u + step)
            first = term * (1.0 - g)
            second = first * (1.0 - 2.0 * g)
            part, part_spread = accumulate(part, term), accumulate(part_spread, square * term)
            mass_1, spread_1 = accumulate(mass_1, first), accumulate(spread_1, square * first)
            mass_2, spread_2 = accumulate(mass_2, second), accumulate(spread_2, square * second)
        mass, spread = mass + part, spread + part_spread
        u, b = u + width, following
    return mass, mass_1, mass_2, spread, spread_1, spread_2


@compiled
def _mass_jet(theta: float) -> tuple[float, ...]:
    return mass_and_spread(kernel_at(theta))[:3]


@compiled
def _spread_jet(theta: float) -> tuple[float, ...]:
    return mass_and_spread(kernel_at(theta))[3:]


mass, _spread = F.from_jet(_mass_jet, F.only_traced), F.from_jet(_spread_jet, F.only_traced)


def unit_variance_rate(theta: Real) -> Real:
    return _spread(theta) / mass(theta)
