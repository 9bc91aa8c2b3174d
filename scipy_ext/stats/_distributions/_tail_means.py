"""The mean of a distribution between two values, for many values of its parameters at once."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special, stats

from scipy_ext._lib.quadrature import gauss_legendre
from scipy_ext._lib.scipy_compat import array_hook, hook_rank
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._distributions._tails import mass_between, sums_its_cdf, tails
from scipy_ext.stats._laws._composite import Composite
from scipy_ext.stats._laws._table import law_of, original_of

# The quantile function is integrated over the log odds, in which it is smooth, on these panels.
_EDGES = np.array([-40.0, -20, -10, -5, -2, 0, 2, 5, 10, 20, 40, 80, 160])
_NODES, _WEIGHTS = gauss_legendre(12)
# Without a formula for `isf`, 1 - q keeps seven digits up to these log odds.
_SHALLOW = 20.0
# From here the last panel would end where its share underflows.
_FARTHEST_START = 540.0
# A tail whose index is within this of 1 has no mean.
_NO_MEAN = 1e-6
# Counts with less than this share of the mass are left out of a sum, which has at most so many.
_NEGLIGIBLE, _MOST_COUNTS = 1e-15, 10**7


def _of_gamma(z: FloatArray, a: FloatArray) -> FloatArray:
    return a * special.gammaincc(a + 1.0, z)


def _of_t(z: FloatArray, df: FloatArray) -> FloatArray:
    return np.where(df > 1.0, (df + z * z) / (df - 1.0) * stats.t.pdf(z, df), math.inf)


def _of_beta(z: FloatArray, a: FloatArray, b: FloatArray) -> FloatArray:
    return a / (a + b) * special.betainc(b, a + 1.0, 1.0 - z)


def _of_gengamma(z: FloatArray, a: FloatArray, c: FloatArray) -> FloatArray:
    shape = a + 1.0 / c
    share = np.where(c > 0.0, special.gammaincc(shape, z**c), special.gammainc(shape, z**c))
    return np.where(shape > 0.0, special.poch(a, 1.0 / c) * share, math.inf)


def _of_invgauss(z: FloatArray, mu: FloatArray) -> FloatArray:
    near, far = ((-z / mu + side) / np.sqrt(z) for side in (1.0, -1.0))
    return mu * (special.ndtr(near) + np.exp(2.0 / mu + special.log_ndtr(far)))


def _of_exponnorm(z: FloatArray, k: FloatArray) -> FloatArray:
    return (z + k) * stats.exponnorm.sf(z, k) + stats.norm.pdf(z) - z * special.ndtr(-z)


def _of_skewnorm(z: FloatArray, a: FloatArray) -> FloatArray:
    mean = math.sqrt(2.0 / math.pi) * a / np.hypot(1.0, a)
    return stats.skewnorm.pdf(z, a) + mean * special.ndtr(-z * np.hypot(1.0, a))


# E[Z; Z > z] at loc 0 and scale 1, for the families whose quantiles are slow.
_CLOSED_FORMS: dict[Any, Callable[..., FloatArray]] = {
    stats.gamma: _of_gamma,
    stats.t: _of_t,
    stats.beta: _of_beta,
    stats.gengamma: _of_gengamma,
    stats.invgauss: _of_invgauss,
    stats.exponnorm: _of_exponnorm,
    stats.skewnorm: _of_skewnorm,
}


def mean_between(dist: Any, low: Any, high: Any, params: FloatArray) -> FloatArray:
    """``E[X | low < X <= high]``; or `low`, if nothing lies there."""
    low, high, *own = np.broadcast_arrays(low, high, *params)
    shape, low, high = low.shape, low.ravel(), high.ravel()
    members, means = np.reshape(own, (len(own), -1)), np.full(len(low), math.nan)
    if (known := np.isfinite(low) & ~np.isnan(members).any(axis=0)).any():
        excess, mass = _excess(dist, low[known], high[known], members[:, known])
        means[known] = low[known] + np.where(mass == 0.0, 0.0, excess / mass)
    return means.reshape(shape)


def _excess(
    dist: Any, low: FloatArray, high: FloatArray, params: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """``E[X - low; low < X <= high]``, and the probability of that range."""
    if isinstance(law := law_of(dist), Composite):
        (shares, parts), found = law.parts(list(params)), np.zeros((2, len(low)))
        weights = law.weights(*shares)
        for weight, part in zip(weights, parts, strict=True):
            found += weight * np.array(_excess(dist._base, low, high, np.array(part)))
        at_zero = np.maximum(1.0 - sum(weights), 0.0) * ((low < 0.0) & (high >= 0.0))
        return found[0] - at_zero * low, found[1] + at_zero
    first, last = tails(dist, low, params), tails(dist, high, params)
    mass = mass_between(first, last)
    if law.is_discrete:
        columns = zip(low, high, mass, params.T, strict=True)
        return np.array([_summed(dist, *column) for column in columns]), mass
    z, shapes = (low - params[-2]) / params[-1], params[:-2]
    if (closed_form := _CLOSED_FORMS.get(original_of(dist))) and (high == math.inf).all():
        above = closed_form(np.clip(z, *dist.support(*shapes)), *shapes)
        return params[-1] * (above - z * mass), mass
    odds = [np.log(ends[0]) - np.log(ends[1]) for ends in (first, last)]
    excess = _integrated(dist, z, odds[0], odds[1], shapes, _EDGES[-1])
    if (is_lost := np.isnan(excess)).any():
        excess[is_lost] = _integrated(dist, z, odds[0], odds[1], shapes, _SHALLOW)[is_lost]
    return params[-1] * excess, mass


def _integrated(
    dist: Any,
    z: FloatArray,
    start: FloatArray,
    stop: FloatArray,
    shapes: FloatArray,
    depth: float,
) -> FloatArray:
    """Between two log odds. Beyond `depth`, the tail is taken for a generalised Pareto's."""
    is_deep = depth > _SHALLOW and hook_rank(dist, "isf") > 0
    shift = np.clip(start, 0.0, _FARTHEST_START * is_deep)  # the panels are finest at the start
    stride, last = (
        (depth if is_deep else _SHALLOW) / 8.0,
        shift + (depth if is_deep else _SHALLOW),
    )
    edges = np.clip(shift + _EDGES[:, None], start, np.maximum(np.minimum(stop, last), start))
    used = np.flatnonzero((np.diff(edges, axis=0) > 0.0).any(axis=1))
    widths = (edges[used + 1] - edges[used])[:, None]
    odds = (edges[used, None] + widths * _NODES[:, None]).reshape(-1, len(z))
    weights = (widths * _WEIGHTS[:, None]).reshape(odds.shape) / (2.0 + 2.0 * np.cosh(odds))
    terms = weights * (_quantiles(dist, odds, shapes) - z)
    total = np.where(weights > 0.0, terms, 0.0).sum(axis=0)
    far = _quantiles(dist, last - stride * np.arange(3.0)[:, None], shapes)
    rise, earlier = far[0] - far[1], far[1] - far[2]
    index = np.where((rise > 0.0) & (earlier > 0.0), np.log(rise / earlier) / stride, 0.0)
    slope = rise / (stride * special.exprel(-index * stride))
    rest = np.where(index < 1.0 - _NO_MEAN, far[0] - z + slope / (1.0 - index), math.inf)
    rest = np.where(np.isfinite(far).all(axis=0), rest, math.nan if is_deep else math.inf)
    return total + np.where((stop == math.inf) & (start < last), rest * np.exp(-last), 0.0)


def _quantiles(dist: Any, odds: FloatArray, shapes: FloatArray) -> FloatArray:
    z, each = np.empty(odds.shape), np.broadcast_to(shapes[:, None], (len(shapes), *odds.shape))
    for method, chosen in (("isf", odds > 0.0), ("ppf", ~(odds > 0.0))):
        if chosen.any():
            shares = special.expit(-abs(odds[chosen]))
            z[chosen] = array_hook(dist, method, shares, each[:, chosen])
    return z


def _summed(dist: Any, low: float, high: float, mass: float, params: FloatArray) -> float:
    """Over the counts above `low`; or, if those are too many, from the mean and those below."""
    if not mass > 0.0:
        return 0.0
    last = high if sums_its_cdf(dist) else min(high, dist.isf(_NEGLIGIBLE * mass, *params) + 1)
    if last - low < _MOST_COUNTS:
        counts = np.arange(low + 1.0, last + 1.0)
        return float((counts - low) @ dist.pmf(counts, *params))
    first = dist.support(*params)[0]
    if not (high == math.inf and low - first < _MOST_COUNTS):
        return math.nan
    counts = np.arange(first, low)
    return float(dist.mean(*params) - low + (low - counts) @ dist.pmf(counts, *params))
