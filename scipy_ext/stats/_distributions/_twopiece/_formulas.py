"""Density, tails, quantiles and variates of the two-piece skew-normal families.

The density is ``2 c phi(z) Phi(alpha |z|) G(beta z)``, where G is the Cauchy or the normal
cdf. Each side of 0 is treated as a function of t = |z| with a signed beta. There it is
``exp(-depth)``, which gathers the Gaussian factors, times a slowly varying rest.
"""

import math
from typing import NamedTuple

from scipy_ext._lib import double_double as dd
from scipy_ext._lib import vector_math as vm
from scipy_ext._lib.double_double import Pair
from scipy_ext._lib.intrinsics import accumulate, select
from scipy_ext._lib.jit import compiled, inline
from scipy_ext._lib.quadrature import PANEL_NODES, PANEL_POINTS, PANEL_WEIGHTS
from scipy_ext._lib.roots import find_root
from scipy_ext._lib.tables import make_grid, tabulated
from scipy_ext._lib.types import FloatArray
from scipy_ext._lib.vector_laws import NORMAL_PEAK, cauchy_cdf, scaled_normal_cdf
from scipy_ext.stats._distributions._family import CompiledFamily

_LEFT_TAIL = make_grid(2.0**-16, 64.0, 32, 6e-15)
_RIGHT_TAIL = make_grid(2.0**-16, 64.0, 32, 6e-15, after=_LEFT_TAIL)
_CORE = make_grid(2.0**-16, 1.0, 32, 6e-15, after=_RIGHT_TAIL)
_LEFT_QUANTILE = make_grid(2.0**-20, 1.0, 64, 6e-15, after=_CORE)
_RIGHT_QUANTILE = make_grid(2.0**-20, 1.0, 64, 6e-15, after=_LEFT_QUANTILE)
# A probability below this is not taken as 1 less its complement.
_SMALL = 2.0**-6


class Constants(NamedTuple):
    low: float
    high: float
    alpha: float
    beta: float
    cauchy: float  # 1 if G is the Cauchy cdf, 0 if the normal
    factor: float
    zoom: float  # a power of two that brings the spread near 1
    left_mass: float
    right_mass: float


class _Side(NamedTuple):
    alpha: float
    beta: float
    cauchy: float
    factor: float
    zoom: float
    mass: float


@inline
def _side(right: bool, c: Constants) -> _Side:
    beta, mass = select(right, (c.beta, c.right_mass), (-c.beta, c.left_mass))
    return _Side(c.alpha, beta, c.cauchy, c.factor, c.zoom, mass)


@inline
def _gaussian_slopes(s: _Side) -> Pair:
    return vm.at_most(s.alpha, 0.0), select(s.cauchy > 0.0, 0.0, vm.at_most(s.beta, 0.0))


@inline
def _split_decay(t: float, s: _Side) -> Pair:
    """``depth`` and ``exp(-depth)``."""
    first, second = _gaussian_slopes(s)
    a, b = dd.exact_product(first, t), dd.exact_product(second, t)
    total = dd.add(dd.exact_product(t, t), dd.add(dd.multiply(a, a), dd.multiply(b, b)))
    depth = 0.5 * t * t + 0.5 * a[0] * a[0] + 0.5 * b[0] * b[0]
    decay = vm.exp(-0.5 * total[0]) * (1.0 - 0.5 * total[1])
    return depth, select(depth < 800.0, decay, 0.0)


@inline
def _rest(t: float, s: _Side) -> float:
    x = s.beta * t
    skew = cauchy_cdf(x) if s.cauchy > 0.0 else scaled_normal_cdf(x)
    return s.factor * scaled_normal_cdf(s.alpha * t) * skew


@compiled
def _steepness(s: _Side) -> float:
    first, second = _gaussian_slopes(s)
    return math.hypot(1.0, math.hypot(first, second))


@compiled
def panel_width(t: float, alpha: float, beta: float, cauchy: bool) -> float:
    """How far outward from t one panel gives every digit."""
    steepness = _steepness(_Side(alpha, beta, 1.0 if cauchy else 0.0, 0.0, 0.0, 0.0))
    u = steepness * t
    width = min(2.5, 24.0 / (math.sqrt(u * u + 24.0) + u)) / steepness
    if alpha > 0.0 and alpha * t < 9.0:
        width = min(width, 2.5 / alpha)
    if cauchy:
        return min(width, 0.7 * math.hypot(t, 1.0 / beta))
    return min(width, 2.5 / beta) if beta > 0.0 and beta * t < 9.0 else width


@compiled
def _march(start: float, length: float, s: _Side) -> float:
    """The integral of the density over `length` from `start`, times exp(depth at `start`)."""
    steepness = _steepness(s)
    origin, done, total = steepness * start, 0.0, 0.0
    if origin > 1e9:
        return _rest(start, s) / steepness / origin
    while done < length and steepness * done * (origin + 0.5 * steepness * done) < 40.0:
        width = panel_width(start + done, s.alpha, s.beta, s.cauchy > 0.0)
        is_last = width >= length - done
        width, part = min(width, length - done), 0.0
        for i in range(PANEL_POINTS):
            step = done + width * PANEL_NODES[i]
            v = steepness * step
            term = vm.exp(-v * (origin + 0.5 * v)) * _rest(start + step, s)
            part = accumulate(part, PANEL_WEIGHTS[i] * term)
        total += width * part
        done = length if is_last else done + width
    return total


@compiled
def _constants(shapes: FloatArray) -> Constants:
    alpha, beta, cauchy = shapes[0], shapes[1], shapes[2]
    factor = 2.0 * math.pi * NORMAL_PEAK / math.atan2(1.0, -alpha)
    zoom = 2.0 ** math.floor(math.log2(max(-alpha, 1.0)))
    light = 0.5
    if beta != 0.0:
        light = _march(0.0, math.inf, _Side(alpha, -abs(beta), cauchy, factor, zoom, 0.0))
    left, right = (light, 1.0 - light) if beta > 0.0 else (1.0 - light, light)
    return Constants(-math.inf, math.inf, alpha, beta, cauchy, factor, zoom, left, right)


@inline
def _pdf(z: float, c: Constants, table: FloatArray) -> float:
    s = _side(z > 0.0, c)
    return _rest(abs(z), s) * _split_decay(abs(z), s)[1]


@inline
def _logpdf(z: float, c: Constants, table: FloatArray) -> float:
    s = _side(z > 0.0, c)
    return vm.log(_rest(abs(z), s)) - _split_decay(abs(z), s)[0]


@compiled
def _scaled_tail(zoomed: float, s: _Side) -> float:
    return _march(zoomed / s.zoom, math.inf, s)


@compiled
def _core(zoomed: float, s: _Side) -> float:
    return _march(0.0, zoomed / s.zoom, s)


@inline
def _look_up(z: float, upper: bool, c: Constants, table: FloatArray) -> float:
    """The scaled tail beyond z; or, negated, a small wanted tail that reaches across 0."""
    right = z > 0.0
    s, zoomed = _side(right, c), vm.at_most(abs(z) * c.zoom, 1e200)
    other_mass = c.left_mass if right else c.right_mass
    if right != upper and other_mass < _SMALL and zoomed < 0.125:
        return -(other_mass + tabulated(_core, zoomed, s, table, _CORE))
    return tabulated(_scaled_tail, zoomed, s, table, _RIGHT_TAIL if right else _LEFT_TAIL)


@inline
def _for_sf(z: float, c: Constants, table: FloatArray) -> float:
    return _look_up(z, True, c, table)


@inline
def _for_cdf(z: float, c: Constants, table: FloatArray) -> float:
    return _look_up(z, False, c, table)


@inline
def _for_log(z: float, c: Constants, table: FloatArray) -> float:
    """A logarithm near 0 needs the small tail as much as one far from it."""
    return _look_up(z, z <= 0.0, c, table)


@inline
def _tail(z: float, upper: bool, found: float, c: Constants) -> float:
    s = _side(z > 0.0, c)
    beyond = found * _split_decay(abs(z), s)[1]
    # Around 0 both sides take the same two masses, so that rounding cannot reverse a tail.
    other_mass = select(z > 0.0, c.left_mass, c.right_mass)
    at_zero = (z == 0.0) | (beyond > s.mass * (1.0 - 4e-15))
    beyond, rest = select(at_zero, (s.mass, other_mass), (beyond, 1.0 - beyond))
    return select(found < 0.0, -found, select((z > 0.0) == upper, beyond, rest))


@inline
def _log_tail(z: float, upper: bool, found: float, c: Constants) -> float:
    depth, decay = _split_decay(abs(z), _side(z > 0.0, c))
    stored = select(found < 0.0, -found, found * decay)
    is_stored = ((z > 0.0) == upper) != (found < 0.0)
    own = vm.log(abs(found)) - select(found < 0.0, 0.0, depth)
    return select(is_stored, own, vm.log1p(-stored))


@inline
def _sf(z: float, found: float, c: Constants, table: FloatArray) -> float:
    return _tail(z, True, found, c)


@inline
def _cdf(z: float, found: float, c: Constants, table: FloatArray) -> float:
    return _tail(z, False, found, c)


@inline
def _logsf(z: float, found: float, c: Constants, table: FloatArray) -> float:
    return _log_tail(z, True, found, c)


@inline
def _logcdf(z: float, found: float, c: Constants, table: FloatArray) -> float:
    return _log_tail(z, False, found, c)


@inline
def _hazard(z: float, found: float, c: Constants, table: FloatArray) -> float:
    s = _side(z > 0.0, c)
    if z <= 0.0:
        return _pdf(z, c, table) / _tail(z, True, found, c)
    steepness = _steepness(s)
    return steepness * z * steepness if steepness * z > 1e9 else _rest(z, s) / found


@compiled
def _quantile_gap(t: float, target: tuple[float, bool, _Side]) -> Pair:
    mass, is_core, s = target
    depth, decay = _split_decay(t, s)
    scaled = _march(0.0, t, s) if is_core else _march(t, math.inf, s)
    if is_core:
        return scaled - mass, _rest(t, s) * decay
    gap = depth + math.log(mass) - math.log(scaled)
    if depth < 600.0 and mass > 1e-280 and abs(gap) < 1.0:
        gap = math.log(mass / (scaled * decay))
    return gap, _rest(t, s) / scaled


@compiled
def _solve(mass: float, is_core: bool, s: _Side) -> float:
    """The t with `mass` between 0 and it, or else beyond it."""
    unit = 1.0 / _steepness(s)
    start = mass / _rest(0.0, s) if is_core else unit * math.sqrt(math.log(s.mass / mass))
    return find_root(
        _quantile_gap, (mass, is_core, s), min(start, 38 * unit), 0.0, 40 * unit, 0.0
    )


@compiled
def _quantile_slope(share: float, s: _Side) -> float:
    """The t beyond which `share` of the side's mass lies, over ``1 - share``."""
    if share >= 1.0:
        return s.mass / _rest(0.0, s)
    is_core = share > 0.5
    return _solve(s.mass * (1.0 - share if is_core else share), is_core, s) / (1.0 - share)


@inline
def _quantile(q: float, upper: bool, c: Constants, table: FloatArray) -> float:
    if q > 0.5:
        q, upper = 1.0 - q, not upper
    own_mass = c.right_mass if upper else c.left_mass
    right = upper == (q <= own_mass)
    s = _side(right, c)
    if own_mass < q < _SMALL / 8:
        t = _solve(q - own_mass, True, s)
    else:
        share = min((q if right == upper else 1.0 - q) / s.mass, 1.0)
        grid = _RIGHT_QUANTILE if right else _LEFT_QUANTILE
        t = (1.0 - share) * tabulated(_quantile_slope, share, s, table, grid)
    return t if right else 0.0 - t


@inline
def _ppf(q: float, c: Constants, table: FloatArray) -> float:
    return _quantile(q, False, c, table)


@inline
def _isf(q: float, c: Constants, table: FloatArray) -> float:
    return _quantile(q, True, c, table)


@inline
def _variate(uniforms: FloatArray, i: int, c: Constants) -> float:
    """|Z| is one coordinate of a normal pair confined to a wedge; G then gives the sign."""
    radius = math.sqrt(-2.0 * vm.log1p(-uniforms[0, i]))
    t = radius * vm.sin(uniforms[1, i] * (2.0 * math.pi * NORMAL_PEAK / c.factor))
    x = abs(c.beta) * t
    heavy = cauchy_cdf(x) if c.cauchy > 0.0 else scaled_normal_cdf(x)
    return select((uniforms[2, i] < heavy) == (c.beta > 0.0), t, -t)


FAMILY = CompiledFamily(
    Constants,
    _constants,
    table_rows=_RIGHT_QUANTILE.end_row,
    sampler=(3, _variate),
    pdf=_pdf,
    logpdf=_logpdf,
    cdf=(_for_cdf, _cdf),
    logcdf=(_for_log, _logcdf),
    sf=(_for_sf, _sf),
    logsf=(_for_log, _logsf),
    hazard=(_for_sf, _hazard),
    ppf=_ppf,
    isf=_isf,
)
