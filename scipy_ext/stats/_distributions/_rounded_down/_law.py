"""The laws of the discrete normal and the discrete gamma, and their search."""

import math
from collections.abc import Sequence

import numpy as np

from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.tracing.special import LOG_NORMAL_PEAK, log_normal_cdf
from scipy_ext.stats._distributions._profile import Profile
from scipy_ext.stats._distributions._scanned import ScannedLaw
from scipy_ext.stats._laws._gamma import Gamma, LogGamma, bell_integral
from scipy_ext.stats._model._charts import Chart, Placed
from scipy_ext.stats._model._estimate import Estimate, estimate_at_edge
from scipy_ext.stats._model._law import Law, Member
from scipy_ext.stats._model._likelihood import Likelihood, TracedSurface
from scipy_ext.stats._model._parameters import Parameter, positive
from scipy_ext.stats._model._sample import Sample

_STEP = 0.7


def _maximise(
    surface: TracedSurface, start: list[float], free: tuple[bool, bool], narrowing: int
) -> tuple[list[float], bool]:
    """The optimum, and whether it is only approached as the last variable is `narrowing`."""
    profile, sample = Profile(surface, free[:1]), surface.likelihood.sample
    if free[1] and len(sample.values) > 2 and (peak := profile.climb(start)).value > -math.inf:
        return peak.x, False
    best, side = profile.solve(start, start[1]), 0
    if free[1] and best.value > -math.inf:
        points, direction = [best], math.copysign(1.0, best.slope)
        # On two adjacent values the fit can be perfect, and its slope is then only noise.
        perfect = float(sample.shares @ np.log(sample.shares)) - 1e-13
        while len(points) == 1 or points[-1].slope * direction > 0.0:
            if not (
                -math.inf < (last := points[-1]).value < perfect and abs(last.position) < 300
            ):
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


def _place_normal(law: Law, variables: Sequence[Real], _: Sequence[Real]) -> Placed:
    return Placed(Member(law, (variables[0], F.exp(variables[1])), *law.support()), lambda k: k)


class DiscreteNormal(ScannedLaw):
    shapes, is_discrete = (Parameter("mu"), positive("sigma")), True

    def support(self, *shapes: Real) -> tuple[Real, Real]:
        return -math.inf, math.inf

    def logpdf(self, k: Real, /, mu: Real, sigma: Real) -> Real:
        integral = bell_integral((k - mu, 1.0 / sigma, np.float64(0.0)), 0.0, 1.0, mu - k)
        return LOG_NORMAL_PEAK - F.log(sigma) + integral

    def logcdf(self, k: Real, /, mu: Real, sigma: Real) -> Real:
        return log_normal_cdf((k + 1.0 - mu) / sigma)

    def logsf(self, k: Real, /, mu: Real, sigma: Real) -> Real:
        return log_normal_cdf((mu - k - 1.0) / sigma)

    def scan(self, sample: Sample, fixed: dict[str, float]) -> Estimate:
        centred = sample.standardised(origin := sample.median())
        mu = fixed["mu"] - origin if "mu" in fixed else centred.mean() + 0.5
        sigma = fixed.get("sigma") or math.hypot(centred.deviation(mu - 0.5), 0.22)
        surface = TracedSurface(Likelihood(self, centred), Chart(_place_normal, 2, 0), [])
        free = ("mu" not in fixed, "sigma" not in fixed)
        (mu, log_sigma), at_edge = _maximise(surface, [mu, math.log(sigma)], free, -1)
        shapes = fixed.get("mu", origin + mu), fixed.get("sigma", math.exp(log_sigma))
        return estimate_at_edge(shapes, {"sigma": "goes to 0"} if at_edge else {})


def _place_gamma(law: Law, variables: Sequence[Real], settings: Sequence[Real]) -> Placed:
    """In ``log(mean / unit)``, or ``-log(beta * unit)`` if that is held; and log(alpha)."""
    (level, log_alpha), (unit, is_held) = variables, settings
    beta = F.exp((1.0 - is_held) * log_alpha - level) / unit
    return Placed(Member(law, (F.exp(log_alpha), beta), *law.support()), lambda k: k)


class DiscreteGamma(ScannedLaw):
    shapes, is_discrete = (positive("alpha"), positive("beta")), True

    def logpdf(self, k: Real, /, alpha: Real, beta: Real) -> Real:
        """Over the logarithm of x / (k + 1)."""
        root, shift = F.sqrt(alpha), F.log((k + 1.0) * (beta / alpha))
        s, log_peak = LogGamma().constants(1.0 / root)
        integral = bell_integral((shift, root, s), F.log1p(-1.0 / (k + 1.0)), 0.0, -shift)
        return log_peak + F.log(root) + integral

    def logcdf(self, k: Real, /, alpha: Real, beta: Real) -> Real:
        return Gamma().logcdf(beta * (k + 1.0), alpha)

    def logsf(self, k: Real, /, alpha: Real, beta: Real) -> Real:
        return Gamma().logsf(beta * (k + 1.0), alpha)

    def scan(self, sample: Sample, fixed: dict[str, float]) -> Estimate:
        mean, is_held = sample.mean() + 0.5, "beta" in fixed
        alpha = (
            fixed.get("alpha") or (mean / math.hypot(sample.deviation(mean - 0.5), 0.22)) ** 2
        )
        level = -math.log(fixed["beta"] * mean) if is_held else 0.0
        start = [level, -level if is_held else math.log(alpha)]
        surface = TracedSurface(
            Likelihood(self, sample), Chart(_place_gamma, 2, 2), [mean, is_held]
        )
        (level, s), at_edge = _maximise(surface, start, (not is_held, "alpha" not in fixed), 1)
        shapes = (
            fixed.get("alpha", math.exp(s)),
            fixed.get("beta") or math.exp(s - level) / mean,
        )
        return estimate_at_edge(shapes, {"alpha": "grows"} if at_edge else {})
