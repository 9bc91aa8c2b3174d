"""Density, tails and quantiles of the Fermi-Dirac and Bose-Einstein distributions.

A tail is the density times Mills' ratio. The ratio varies slowly, so a table holds it.
"""

import math
from typing import NamedTuple

from scipy_ext._lib import double_double as dd
from scipy_ext._lib import vector_math as vm
from scipy_ext._lib.double_double import Pair
from scipy_ext._lib.intrinsics import select
from scipy_ext._lib.jit import compiled, inline, kernel
from scipy_ext._lib.roots import find_root
from scipy_ext._lib.tables import make_grid, tabulated
from scipy_ext._lib.types import FloatArray
from scipy_ext.special._polylog import sommerfeld_excess
from scipy_ext.stats._distributions._family import CompiledFamily
from scipy_ext.stats._distributions._fermi_dirac._kernel import (
    FLAT,
    Kernel,
    identity,
    make_kernel,
    march,
    mass_and_spread,
)

UNIFORM_END = math.sqrt(3.0)
# Stands for alpha = -inf: the density then falls to 0 between two adjacent floats.
_UNIFORM_ALPHA = -1e40
_MILLS = make_grid(0.0, 63.0, 128, 4e-15, offset=1.0)
_QUANTILES = make_grid(2.0**-32, 0.5, 32, 3e-15, after=_MILLS)


class Constants(NamedTuple):
    low: float
    high: float
    rate: float  # the paper's lambda**2, which gives unit variance
    rate_low: float
    root_rate: float
    factor: float  # the density is factor / (expm1(b) + floor)
    log_factor: float
    peak: float
    zoom: float  # stretches a narrow peak over the table of Mills' ratio
    origin: float
    floor: float
    pole_real: float
    pole_imag: float
    pole_size: float


@compiled
def _constants(shapes: FloatArray) -> Constants:
    uniform, sign = shapes[0] == -math.inf, shapes[1]
    alpha = _UNIFORM_ALPHA if uniform else shapes[0]
    k = make_kernel(alpha, sign)
    if alpha < -45.0:
        # alpha + rate * x**2 cancels at the shoulder, so the rate needs extra digits.
        lower, upper = sommerfeld_excess(0.5, -alpha), sommerfeld_excess(1.5, -alpha)
        third = dd.divide((-alpha, 0.0), 3.0)
        rate = dd.add(third, (third[0] * (upper - lower) / (1.0 + lower), 0.0))
        mass = math.sqrt(-alpha) * (1.0 + lower)
    else:
        mass, _, _, spread, _, _ = mass_and_spread(k)
        rate = (spread / mass, 0.0)
    root = math.sqrt(rate[0])
    peak = 0.5 * root / mass
    factor = peak * (math.expm1(k.origin) + k.floor)
    zoom = 2.0 ** math.floor(math.log2(max(root / k.pole_size, 1.0)))
    end = UNIFORM_END if uniform else math.inf
    scales = (rate[0], rate[1], root, factor, math.log(factor), peak, zoom)
    return Constants(*((-end, end) + scales + (k[0], k[1], k[2], k[3], k[4])))


@inline
def _kernel(c: Constants) -> Kernel:
    return Kernel(c.origin, c.floor, c.pole_real, c.pole_imag, c.pole_size)


@inline
def _exponent(x: float, c: Constants) -> Pair:
    """b, which may overflow to inf."""
    b = dd.add(dd.multiply((c.rate, c.rate_low), dd.exact_product(x, x)), (c.origin, 0.0))
    return select(b[0] < 1e300, b, (c.rate * x * x + c.origin, 0.0))


@inline
def _split_density(x: float, c: Constants) -> tuple[float, float, float]:
    """``(d, exp(-d), divisor)``, the density being ``factor * exp(-d) / divisor``."""
    b, b_low = _exponent(x, c)
    small, small_less_1 = vm.exp_and_expm1(-abs(b))
    divisor = select(b < 0.0, small_less_1 + c.floor, c.floor * small - small_less_1)
    return vm.at_least(b, 0.0), select(b < 0.0, 1.0, small - small * b_low), divisor


@inline
def _pdf(x: float, c: Constants, table: FloatArray) -> float:
    _, decay, divisor = _split_density(x, c)
    return c.factor / divisor * decay


@inline
def _logpdf(x: float, c: Constants, table: FloatArray) -> float:
    depth, _, divisor = _split_density(x, c)
    return c.log_factor - vm.log(divisor) - depth


@compiled
def _zoomed_mills(zoomed: float, c: Constants) -> float:
    x = zoomed / c.zoom
    u = c.root_rate * x
    b = _exponent(x, c)[0]
    if b > FLAT and u > 1e9:
        return 0.5 / c.rate / x
    return march(identity, _kernel(c), u, b, math.inf) / c.root_rate


@inline
def _mills(x: float, c: Constants, table: FloatArray) -> float:
    """``sf / pdf`` at ``abs(x)``."""
    return tabulated(_zoomed_mills, vm.at_most(abs(x) * c.zoom, 1.79e308), c, table, _MILLS)


@inline
def _sf(x: float, mills: float, c: Constants, table: FloatArray) -> float:
    tail = select(x == 0.0, 0.5, vm.at_most(mills * _pdf(x, c, table), 0.5))
    return select(x < 0.0, 1.0 - tail, tail)


@inline
def _cdf(x: float, mills: float, c: Constants, table: FloatArray) -> float:
    return _sf(-x, mills, c, table)


@inline
def _logsf(x: float, mills: float, c: Constants, table: FloatArray) -> float:
    depth, decay, divisor = _split_density(x, c)
    ratio = c.factor / divisor
    tail = mills * ratio * decay
    near = vm.log1p(-tail)
    return select(x < 0.0, near, vm.log(mills) + vm.log(ratio) - depth)


@inline
def _logcdf(x: float, mills: float, c: Constants, table: FloatArray) -> float:
    return _logsf(-x, mills, c, table)


@inline
def _hazard(x: float, mills: float, c: Constants, table: FloatArray) -> float:
    density = _pdf(x, c, table)
    return select(x < 0.0, density / (1.0 - mills * density), 1.0 / mills)


@compiled
def _quantile_gap(x: float, target: tuple[float, Constants]) -> tuple[float, float]:
    """An increasing function that is 0 where ``sf(x) = q``, and its derivative."""
    q, c = target
    depth, decay, divisor = _split_density(x, c)
    if q > 0.25:
        central = march(identity, _kernel(c), 0.0, c.origin, c.root_rate * x) / c.root_rate
        return c.peak * central - (0.5 - q), c.factor / divisor * decay
    mills = _zoomed_mills(x * c.zoom, c)
    ratio = c.factor / divisor * mills
    if decay > 1e-290 and 1e-290 < q < 1e10 * ratio * decay:
        return -math.log(ratio * decay / q), 1.0 / mills
    return depth + math.log(q) - math.log(ratio), 1.0 / mills


@compiled
def _quantile_slope(q: float, c: Constants) -> float:
    """``isf(q) / (0.5 - q)`` for q <= 0.5: smooth, and not zero at the median."""
    least = (0.5 - q) / c.peak
    b = _exponent(least, c)[0]
    if q == 0.5 or b < -FLAT:
        return 1.0 / c.peak
    most = math.sqrt(760.0 - c.origin) / c.root_rate * (1.0 + 1e-15)
    start = math.sqrt(max(-math.log(q) - 2.0, 0.3) - c.origin) / c.root_rate
    start = least if q > 0.25 or b < -3.0 else max(start, least)
    return find_root(_quantile_gap, (q, c), start, 0.99 * least, most, 0.0) / (0.5 - q)


@inline
def _slope(q: float, c: Constants, table: FloatArray) -> float:
    return tabulated(_quantile_slope, vm.at_most(q, 1.0 - q), c, table, _QUANTILES)


@inline
def _ppf(q: float, slope: float, c: Constants, table: FloatArray) -> float:
    return vm.at_least(vm.at_most((q - 0.5) * slope, c.high), c.low)


@inline
def _isf(q: float, slope: float, c: Constants, table: FloatArray) -> float:
    return 0.0 - _ppf(q, slope, c, table)


@inline
def _information(ratio: float) -> float:
    return -ratio * vm.log(ratio)


@kernel
def entropy(c: Constants) -> float:
    spread = march(_information, _kernel(c), 0.0, c.origin, math.inf) / c.root_rate
    return 2.0 * c.peak * spread - math.log(c.peak)


FAMILY = CompiledFamily(
    Constants,
    _constants,
    table_rows=_QUANTILES.end_row,
    pdf=_pdf,
    logpdf=_logpdf,
    cdf=(_mills, _cdf),
    logcdf=(_mills, _logcdf),
    sf=(_mills, _sf),
    logsf=(_mills, _logsf),
    hazard=(_mills, _hazard),
    ppf=(_slope, _ppf),
    isf=(_slope, _isf),
)
