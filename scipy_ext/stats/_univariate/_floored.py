"""The discrete normal and discrete gamma distributions."""

import math
from typing import Any

import numpy as np

from scipy_ext._lib.jit import compiled
from scipy_ext._lib.profile import Profile, tracer
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._fit_result import Estimate, estimate_at_edge
from scipy_ext.stats._univariate._discrete import Discrete
from scipy_ext.stats._univariate._fit_request import Sample
from scipy_ext.stats._univariate._floored_formulas import FAMILY
from scipy_ext.stats._univariate._floored_kernel import Anchor, bend, interval, log_constant
from scipy_ext.stats._univariate._shapes import Shape, positive

_STEP = 0.7


@compiled
def _anchor(y: float, shape: float) -> Anchor:
    excess, growth = bend(y, shape > 0.0)
    if shape == 0.0:
        return Anchor(excess, growth, 1.0)
    return Anchor(shape * excess, shape * growth, shape * math.exp(y))


@compiled
def _log_likelihood(
    x: FloatArray, data: Any, gradient: FloatArray, hessian: FloatArray
) -> float:
    """In ``(mu, log(sigma))``, or in ``(log(mean) - tie * log(alpha), log(alpha))``.

    An interval's score is the mean of the density's score over it, and its Hessian the
    mean of the density's Hessian plus the covariance of the score.
    """
    starts, ends, lengths, shares, is_gamma, tie = data
    s = x[1]
    shape, rate = (math.exp(s), 1.0) if is_gamma else (0.0, math.exp(-s))
    centre = x[0] + tie * s
    log_peak, peak_slope, peak_curvature = log_constant(shape)
    value = u = g = var_u = cov = var_g = 0.0
    for i in range(len(shares)):
        left, right = rate * (starts[i] - centre), rate * (ends[i] - centre)
        if not (abs(right) < (600.0 if is_gamma else 1e100) and abs(s) < 300.0):
            return -math.inf
        lower, upper = _anchor(left, shape), _anchor(right, shape)
        depth, sums = interval(shape, lower, upper, rate * lengths[i], -left, right)
        mean_u, mean_g, share = sums[1] / sums[0], sums[2] / sums[0], shares[i]
        value += share * (log_peak + math.log(sums[0]) - depth)
        u, g = u + share * mean_u, g + share * (mean_g + depth)
        var_u += share * (sums[3] / sums[0] - mean_u * mean_u)
        cov += share * (sums[4] / sums[0] - mean_u * mean_g)
        var_g += share * (sums[5] / sums[0] - mean_g * mean_g)
    if is_gamma:
        first, second = u, peak_slope - g
        own, mixed, last = var_u - u - shape, u - cov, peak_curvature - g + var_g
    else:
        first, second = rate * u, 2.0 * g - 1.0
        own, mixed, last = (
            rate * rate * (var_u - 1.0),
            2.0 * rate * (cov - u),
            4.0 * (var_g - g),
        )
    gradient[0], gradient[1] = first, second + tie * first
    hessian[0, 0], hessian[1, 1] = own, last + tie * (2.0 * mixed + own)
    hessian[0, 1] = hessian[1, 0] = mixed + tie * own
    return value


_TRACE = tracer(_log_likelihood)


def _maximise(
    sample: Sample, data: Any, start: list[float], free: tuple[bool, bool], narrowing: int
) -> tuple[list[float], bool]:
    """The optimum, and whether it is only approached as the last variable is `narrowing`."""
    profile = Profile(_TRACE, data, free[:1])
    best, side = profile.solve(start, start[1]), 0
    if free[1] and best.value > -math.inf:
        points, direction = [best], math.copysign(1.0, best.slope)
        # On two adjacent values the fit can be perfect, and its slope is then only noise.
        perfect = float(sample.shares @ np.log(sample.shares)) - 1e-13

        while len(points) == 1 or points[-1].slope * direction > 0.0:
            if not -math.inf < (last := points[-1]).value < perfect:
                break
            points += profile.follow(
                last.x, [last.position, last.position + direction * _STEP]
            )[1:]
        if points[-1].value >= perfect and free[0]:
            best, side = points[-1], narrowing
        else:
            best, side = max(profile.summits(points, sample.size), default=(points[-1], 0))
            side = side if side == narrowing and len(sample.values) == 2 else 0
    if best.value == -math.inf:
        raise sample.failure()
    return best.x, bool(side)


class discrete_norm_gen(Discrete):
    r"""A normal random variable, rounded down.

    %(before_notes)s

    Notes
    -----
    The probability mass function for `discrete_norm`, due to Roy (2003), is:

    .. math::

        f(k) = \Phi\left(\frac{k + 1 - \mu}{\sigma}\right)
             - \Phi\left(\frac{k - \mu}{\sigma}\right)

    for integer :math:`k`, with real :math:`\mu` and :math:`\sigma > 0`. Its mean is close
    to :math:`\mu - 1/2`.

    %(after_notes)s

    Examples
    --------
    >>> from scipy_ext import datasets, stats
    >>> stats.discrete_norm.fit(datasets.technology_transfer())
    FitParams(mu=4.211709..., sigma=6.974559..., loc=0)

    """

    _shapes, _support = (Shape("mu"), positive("sigma")), (-math.inf, math.inf)
    _family = FAMILY

    def _family_shapes(self, *shapes: Any) -> tuple[Any, ...]:
        return 0.0, *shapes

    def _fit(self, sample: Sample, fixed: dict[str, float]) -> Estimate:
        origin, shares = sample.median(), sample.shares
        starts = sample.values - origin
        mu = fixed["mu"] - origin if "mu" in fixed else float(shares @ starts) + 0.5
        sigma = fixed.get("sigma") or math.sqrt(shares @ (starts + 0.5 - mu) ** 2 + 0.05)
        data = (starts, starts + 1.0, np.ones(len(starts)), shares, False, 0.0)
        free = ("mu" not in fixed, "sigma" not in fixed)
        (mu, log_sigma), at_edge = _maximise(sample, data, [mu, math.log(sigma)], free, -1)
        parameters = fixed.get("mu", origin + mu), fixed.get("sigma", math.exp(log_sigma))
        return estimate_at_edge(parameters, "sigma goes to 0" * at_edge)


class discrete_gamma_gen(Discrete):
    r"""A gamma random variable, rounded down.

    %(before_notes)s

    Notes
    -----
    The probability mass function for `discrete_gamma` is:

    .. math::

        f(k) = P(\alpha, \beta (k + 1)) - P(\alpha, \beta k)

    for :math:`k = 0, 1, \ldots`, with shape :math:`\alpha > 0` and rate :math:`\beta > 0`,
    where :math:`P` is `scipy.special.gammainc`.

    %(after_notes)s

    Examples
    --------
    >>> from scipy_ext import datasets, stats
    >>> stats.discrete_gamma.fit(datasets.greek_fires())
    FitParams(alpha=1.23736..., beta=0.209997..., loc=0)

    """

    _shapes = (positive("alpha"), positive("beta"))
    _family = FAMILY

    def _family_shapes(self, *shapes: Any) -> tuple[Any, ...]:
        alpha, beta = shapes
        return alpha, 0.0, beta

    def _fit(self, sample: Sample, fixed: dict[str, float]) -> Estimate:
        counts, shares = abs(sample.values), sample.shares
        mean = float(shares @ counts) + 0.5
        alpha = mean**2 / (float(shares @ (counts + 0.5 - mean) ** 2) + 0.05)
        with np.errstate(divide="ignore"):
            columns = (
                np.log(counts / mean),
                np.log((counts + 1.0) / mean),
                np.log1p(1.0 / counts),
            )
        tied = "beta" in fixed
        level = -math.log(fixed["beta"] * mean) if tied else 0.0
        start = [level, -level if tied else math.log(fixed.get("alpha", alpha))]
        free = (not tied, "alpha" not in fixed)
        (level, s), at_edge = _maximise(
            sample, (*columns, shares, True, float(tied)), start, free, 1
        )
        beta = fixed.get("beta") or math.exp(s - level) / mean
        return estimate_at_edge(
            (fixed.get("alpha", math.exp(s)), beta), "alpha grows" * at_edge
        )


discrete_norm = discrete_norm_gen(name="discrete_norm")
discrete_gamma = discrete_gamma_gen(name="discrete_gamma")
