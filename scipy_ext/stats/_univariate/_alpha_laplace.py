"""The alpha-skew-Laplace distribution."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from scipy_ext._lib import jets
from scipy_ext._lib import vector_math as vm
from scipy_ext._lib.intrinsics import accumulate, select
from scipy_ext._lib.jit import compiled, inline
from scipy_ext._lib.profile import tracer
from scipy_ext._lib.quadrature import graded_edges, panel_rule
from scipy_ext._lib.roots import find_root
from scipy_ext._lib.tables import make_grid, tabulated
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._fit_result import Estimate, estimate_at_edge
from scipy_ext.stats._univariate._continuous import Continuous
from scipy_ext.stats._univariate._family import Family
from scipy_ext.stats._univariate._fit_request import Sample
from scipy_ext.stats._univariate._kinked_search import KinkedSearch, inner_locs, local_maxima
from scipy_ext.stats._univariate._moments import summary_from_moments
from scipy_ext.stats._univariate._shapes import Shape

_SCREENED_SHAPES = np.array([0.15, 0.35, 0.6, 0.9, 1.3, 1.8, 2.5, 3.5])  # asinh(alpha)
# Beyond this the polynomial factor is lost in the rounding of the exponent.
_FAR = 1e100
_LOWER = make_grid(2.0**-20, 0.5, 64, 6e-15)
_UPPER = make_grid(2.0**-20, 0.5, 64, 6e-15, after=_LOWER)


class _Constants(NamedTuple):
    """The density is ``(level**2 + (level - tilt * z)**2) * exp(-abs(z))``."""

    low: float
    high: float
    level: float
    tilt: float


@compiled
def _constants(shapes: FloatArray) -> _Constants:
    level = 0.5 / math.hypot(1.0, shapes[0])
    return _Constants(-math.inf, math.inf, level, shapes[0] * level)


@inline
def _weight(z: float, c: _Constants) -> float:
    return c.level**2 + (c.level - c.tilt * vm.at_least(vm.at_most(z, _FAR), -_FAR)) ** 2


@inline
def _tail_weight(z: float, c: _Constants) -> float:
    """The tail beyond z, away from 0, times ``exp(abs(z))``."""
    return _weight(z + select(z > 0.0, 1.0, -1.0), c) + c.tilt**2


@inline
def _damped(weight: float, z: float) -> float:
    half = vm.exp(-0.5 * abs(z))  # in two factors, lest it underflow before the product does
    return weight * half * half


@inline
def _pdf(z: float, c: _Constants, table: FloatArray) -> float:
    return _damped(_weight(z, c), z)


@inline
def _logpdf(z: float, c: _Constants, table: FloatArray) -> float:
    return vm.log(_weight(z, c)) - abs(z)


@inline
def _tail(z: float, c: _Constants, table: FloatArray) -> float:
    return _damped(_tail_weight(z, c), z)


@inline
def _cdf(z: float, tail: float, c: _Constants, table: FloatArray) -> float:
    return select(z > 0.0, vm.at_least(1.0 - tail, _tail_weight(0.0, c)), tail)


@inline
def _sf(z: float, tail: float, c: _Constants, table: FloatArray) -> float:
    return select(z > 0.0, vm.at_most(tail, 1.0 - _tail_weight(0.0, c)), 1.0 - tail)


@inline
def _logcdf(z: float, tail: float, c: _Constants, table: FloatArray) -> float:
    return select(z > 0.0, vm.log1p(-tail), vm.log(_tail_weight(z, c)) + z)


@inline
def _logsf(z: float, tail: float, c: _Constants, table: FloatArray) -> float:
    return select(z > 0.0, vm.log(_tail_weight(z, c)) - z, vm.log1p(-tail))


@inline
def _hazard(z: float, tail: float, c: _Constants, table: FloatArray) -> float:
    return select(z > 0.0, _weight(z, c) / _tail_weight(z, c), _pdf(z, c, table) / (1.0 - tail))


@inline
def _left_gap(z: float, target: tuple[float, _Constants]) -> tuple[float, float]:
    log_q, c = target
    weight = _tail_weight(z, c)
    return math.log(weight) + z - log_q, _weight(z, c) / weight


@compiled
def _quantile(q: float, c: _Constants) -> float:
    if q > _tail_weight(0.0, c):
        sign, log_q, c = -1.0, math.log1p(-q), _Constants(c.low, c.high, c.level, -c.tilt)
    else:
        sign, log_q = 1.0, math.log(q)
    start = min(log_q - math.log(_tail_weight(log_q, c)), 0.0)
    return sign * find_root(_left_gap, (log_q, c), start, -770.0, 0.0, 1e-15)


@inline
def _tail_point(q: float, upper: bool, c: _Constants, table: FloatArray) -> float:
    """The point with the tail q, from a table of whichever tail is smaller."""
    if q > 0.5:
        q, upper = 1.0 - q, not upper
    if upper:
        mirrored = _Constants(c.low, c.high, c.level, -c.tilt)
        return 0.0 - tabulated(_quantile, q, mirrored, table, _UPPER)
    return tabulated(_quantile, q, c, table, _LOWER)


@inline
def _ppf(q: float, c: _Constants, table: FloatArray) -> float:
    return _tail_point(q, False, c, table)


@inline
def _isf(q: float, c: _Constants, table: FloatArray) -> float:
    return _tail_point(q, True, c, table)


@inline
def _variate(uniforms: FloatArray, i: int, c: _Constants) -> float:
    """|Z| is a mixture of gamma variables of shapes 1 and 3; the weights give the sign."""
    pair = (1.0 - uniforms[2, i]) * (1.0 - uniforms[3, i])
    t = -vm.log((1.0 - uniforms[0, i]) * select(uniforms[1, i] < 4.0 * c.level**2, 1.0, pair))
    return select(uniforms[4, i] * (_weight(t, c) + _weight(-t, c)) < _weight(t, c), t, -t)


@compiled
def _log_likelihood(
    x: FloatArray, data: Any, gradient: FloatArray, hessian: FloatArray
) -> float:
    """In ``log(tau)``, ``asinh(alpha)`` and loc, where tau is 1 / scale."""
    values, shares, _ = data
    if max(abs(x[0]), abs(x[1])) > 150.0:
        return -math.inf
    log_tau, s, _ = jets.variables(x[0], x[1], 0.0)
    tau, alpha, loc = jets.exp(log_tau), jets.sinh(s), x[2]
    tilt = jets.multiply(tau, alpha)
    total = first = second = pull = stiffness = mixed = distance = balance = 0.0
    for i in range(len(values)):
        d, share = values[i] - loc, shares[i]
        y = tilt[0] * d - 1.0
        inverse = 1.0 / (1.0 + y * y)
        slope, curvature = 2.0 * share * y * inverse, 2.0 * share * (1.0 - y * y) * inverse**2
        total, pull = accumulate(total, -share * vm.log(inverse)), accumulate(pull, slope)
        first, second = accumulate(first, slope * d), accumulate(second, curvature * d * d)
        stiffness, mixed = accumulate(stiffness, curvature), accumulate(mixed, curvature * d)
        distance = accumulate(distance, share * abs(d))
        balance = accumulate(balance, select(d < 0.0, -share, share))
    norm = jets.log(jets.affine(4.0, jets.multiply(alpha, alpha), 4.0))
    value = jets.add(jets.add(log_tau, norm, -1.0), tau, -distance)
    value = jets.add(value, jets.chain((total, first, second), tilt), 1.0)
    jets.store(value, gradient, hessian)
    gradient[2], hessian[2, 2] = tau[0] * balance - tilt[0] * pull, tilt[0] ** 2 * stiffness
    for j in range(2):
        hessian[2, j] = hessian[j, 2] = (
            balance * tau[1][j] - (pull + tilt[0] * mixed) * tilt[1][j]
        )
    return value[0]


_TRACE = tracer(_log_likelihood)


def _gap_starts(values: FloatArray, x: list[float]) -> list[list[float]]:
    """A large alpha gives the density a near zero; put that in each of the widest gaps."""
    scale = math.exp(-x[0])
    middles, gaps = (values[1:] + values[:-1]) / 2, np.diff(values)
    near = np.flatnonzero(abs(middles - x[2]) < scale)
    widest = near[np.argsort(gaps[near])[-6:]]
    return [[x[0], x[1], middle - scale / math.sinh(x[1])] for middle in middles[widest]]


class alpha_skew_laplace_gen(Continuous):
    r"""An alpha-skew-Laplace continuous random variable.

    The Laplace distribution, skewed by ``alpha``; it has two modes if ``abs(alpha) > 1``.

    %(before_notes)s

    See Also
    --------
    discrete_alpha_skew_laplace

    Notes
    -----
    The probability density function for `alpha_skew_laplace` is [1]_:

    .. math::

        f(x, \alpha) = \frac{1 + (1 - \alpha x)^2}{4 (1 + \alpha^2)} e^{-|x|}

    for real :math:`x` and :math:`\alpha`. A positive :math:`\alpha` moves mass to the left.

    %(after_notes)s

    References
    ----------
    .. [1] S. Shams Harandi and M. H. Alamatsaz, "Discrete alpha-skew-Laplace
           distribution", SORT 39(1), 2015, equation 2.

    Examples
    --------
    >>> from scipy_ext import stats
    >>> print(stats.alpha_skew_laplace.mean(1.0).round(12))
    -1.0

    """

    _shapes = (Shape("alpha"),)
    _has_kink = True
    _family = Family(
        _Constants,
        _constants,
        table_rows=_UPPER.end_row,
        sampler=(5, _variate),
        pdf=_pdf,
        logpdf=_logpdf,
        cdf=(_tail, _cdf),
        logcdf=(_tail, _logcdf),
        sf=(_tail, _sf),
        logsf=(_tail, _logsf),
        hazard=(_tail, _hazard),
        ppf=_ppf,
        isf=_isf,
    )

    def _fit(self, sample: Sample, fixed: dict[str, float]) -> Estimate:
        values, shares = sample[:2]
        spread = float(shares @ abs(values))
        locs, limits = np.zeros(1), (0.0, 0.0)
        if "loc" not in fixed:
            outside = spread * np.array([0.0, 0.1, 0.3, 0.6, 1.0, 2.0])
            locs = np.concatenate(
                [values[0] - outside[::-1], inner_locs(sample), values[-1] + outside]
            )
            limits = (-math.inf, math.inf)
        shapes = [*-_SCREENED_SHAPES[::-1], 0.0, *_SCREENED_SHAPES]
        if "alpha" in fixed:
            shapes = [math.asinh(fixed["alpha"])]
        search = KinkedSearch(
            _TRACE, sample, 0.0, ["scale" not in fixed, "alpha" not in fixed], limits
        )
        rows = search.screen([-math.log(fixed.get("scale", spread)), 0.0, 0.0], shapes, locs)
        best = search.best(local_maxima(rows))
        if "alpha" not in fixed and best.value > -math.inf and abs(best.x[1]) > 5.0:
            # The two infinities are one law, so a rise towards one goes on from the other.
            best = max(
                best, search.climb([best.x[0], -math.copysign(4.0, best.x[1]), best.x[2]])
            )
        if "loc" not in fixed and best.value > -math.inf and abs(best.x[1]) > 2.0:
            best = max(
                [best, *(search.climb(x, best.value) for x in _gap_starts(values, best.x))]
            )
        best = search.inspect_neighbours(best)
        if best.value == -math.inf:
            raise sample.failure()
        log_tau, s, loc = best.x
        edge = "alpha goes to infinity" if "alpha" not in fixed and abs(s) > 14.0 else ""
        return estimate_at_edge(
            (fixed.get("alpha", math.sinh(s)), loc, math.exp(-log_tau)), edge
        )

    def _raw_moment(self, order: int, *shapes: float) -> float:
        _, _, level, tilt = self._family.constants(*shapes)
        if order % 2:
            return tilt and -4.0 * level * tilt * float(special.factorial(order + 1))
        weight = 4.0 * level**2 + 2.0 * tilt**2 * (order + 1) * (order + 2)
        return weight * float(special.factorial(order))

    def _summary(self, *shapes: float) -> tuple[float, float, float, float]:
        return summary_from_moments(
            *(self._raw_moment(order, *shapes) for order in (1, 2, 3, 4))
        )

    def _scalar_entropy(self, *shapes: float) -> float:
        t, weights = panel_rule(graded_edges(0.5 / max(abs(shapes[0]), 1.0), 55.0))
        return float(weights @ special.entr(self.pdf([t, -t], *shapes)).sum(axis=0))


alpha_skew_laplace = alpha_skew_laplace_gen(name="alpha_skew_laplace")
