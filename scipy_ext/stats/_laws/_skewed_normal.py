"""The skew-normal, the exponentially modified normal and the inverse Gaussian."""

import math
from collections.abc import Collection, Sequence
from functools import cached_property

from scipy_ext._lib.jit import compiled
from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.tracing.integrals import LogIntegral
from scipy_ext._lib.tracing.special import (
    LOG_NORMAL_PEAK,
    log_normal_cdf,
    log_scaled_normal_cdf,
)
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._laws._derived import on_both_sides
from scipy_ext.stats._laws._exponential import EXPONENTIAL
from scipy_ext.stats._laws._normal import HALF_NORMAL, LEVY, NORMAL
from scipy_ext.stats._laws._standard import SHOULDER, LightTailed, exponential_fit, threshold
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._limits import LOC_KEPT, PLACEMENT_KEPT, Limit
from scipy_ext.stats._model._parameters import Parameter, positive
from scipy_ext.stats._model._summary import Held, Summary


def _log_skewed(z: Real, a: Real) -> Real:
    return (math.log(2.0) + LOG_NORMAL_PEAK) - 0.5 * (z * z) + log_normal_cdf(a * z)


@compiled
def _panel_width(t: float, parameters: FloatArray) -> float:
    z, a = t + parameters[0], parameters[1]
    steep = math.hypot(1.0, a)  # on the short side, and around 0
    if a * z < 0.0:
        return min(2.5 / steep, 12.0 / (abs(z) * steep * steep))
    return min(2.5, 12.0 / abs(z), max(2.5 / steep, 0.4 * abs(z)))


_integral = LogIntegral(lambda t, shift, a: _log_skewed(t + shift, a), _panel_width)


class SkewNormal(LightTailed):
    shapes = (Parameter("a"),)

    def logpdf(self, z: Real, /, a: Real) -> Real:
        return _log_skewed(z, a)

    def nearer_tail(self, z: Real, /, a: Real) -> tuple[Real, Real]:
        is_upper = z > 0.7 * a / F.hypot1(a)  # about the median
        low, high = F.where(is_upper, (0.0, math.inf), (-math.inf, 0.0))
        return _integral((z, a), low, high, 0.0), is_upper

    @cached_property
    def limits(self) -> Sequence[Limit]:
        def member(far: Real, loc: Real, scale: Real) -> Sequence[Real]:
            return far, loc - SHOULDER * scale / far, scale

        half = Limit(HALF_NORMAL, "a goes to inf", member, 1e10, PLACEMENT_KEPT, is_sharp=True)
        return on_both_sides(half, "a goes to -inf", lambda a, loc, scale: (-a, -loc, scale))

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        """By moments, away from a = 0, where every sample's likelihood is stationary."""
        size = F.exp(F.log(F.clip(abs(data.skewness), 0.01, 0.96) / (2.0 - math.pi / 2)) / 3.0)
        delta = math.sqrt(math.pi / 2) * size / F.hypot1(size)
        a = fixed.get(
            "a", F.where(data.skewness < 0.0, -delta, delta) / F.sqrt(1.0 - delta * delta)
        )
        mean = math.sqrt(2 / math.pi) * a / F.hypot1(a)
        scale = data.deviation / F.sqrt(1.0 - mean * mean)
        return a, data.mean - scale * mean, scale

    def rival(self, data: Summary, fixed: Held) -> Real:
        nearest = F.at_most(data.mean - data.least, data.greatest - data.mean)
        scale = data.deviation * F.hypot1(nearest / data.deviation)
        return math.log(2.0) + LOG_NORMAL_PEAK - 0.5 - F.log(scale)


class ExponentialNormal(Law):
    """A normal variable plus K times an exponential one."""

    shapes = (positive("K"),)

    def logpdf(self, z: Real, /, k: Real) -> Real:
        rate = 1.0 / k
        exponent = F.where(z < rate, -0.5 * (z * z), rate * (0.5 * rate - z))
        return exponent + log_scaled_normal_cdf(z - rate) - F.log(k)

    def nearer_tail(self, z: Real, /, k: Real) -> tuple[Real, Real]:
        is_upper, moved = z > 0.7 * k, self.logpdf(z, k) + F.log(k)
        normal = log_normal_cdf(F.where(is_upper, -z, z))
        scaled = log_scaled_normal_cdf(z) - log_scaled_normal_cdf(z - 1.0 / k)
        below = normal + F.log1mexp(F.where(z < 0.0, scaled, normal - moved))
        return F.where(is_upper, F.logaddexp(normal, moved), below), is_upper

    @cached_property
    def limits(self) -> Sequence[Limit]:
        def normal(far: Real, loc: Real, scale: Real) -> Sequence[Real]:
            return 1.0 / far, loc - scale / far, scale

        def exponential(far: Real, loc: Real, scale: Real) -> Sequence[Real]:
            return far, loc - SHOULDER * scale / far, scale / far

        return [
            Limit(NORMAL, "K goes to 0", normal, 1e4, PLACEMENT_KEPT),
            Limit(EXPONENTIAL, "K goes to inf", exponential, 1e10, LOC_KEPT, is_sharp=True),
        ]

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        """By moments, with the skewness that suits the L-skewness."""
        share = F.exp(
            F.log(F.clip(data.l_skewness * (3.7 - 2.1 * data.l_skewness), 0.02, 0.97)) / 3
        )
        k = fixed.get("K", share / F.sqrt(1.0 - share * share))
        scale = data.deviation / F.hypot1(k)
        return k, data.mean - k * scale, scale

    def rival(self, data: Summary, fixed: Held) -> Real:
        return exponential_fit(data.mean - data.least)


class InverseGaussian(Law):
    shapes = (positive("mu"),)

    def support(self, mu: Real) -> tuple[Real, Real]:
        return 0.0, math.inf

    def logpdf(self, z: Real, /, mu: Real) -> Real:
        return LOG_NORMAL_PEAK - 1.5 * F.log(z) - 0.5 * (z * (1.0 / mu) - 1.0) ** 2 / z

    def nearer_tail(self, z: Real, /, mu: Real) -> tuple[Real, Real]:
        near, far = (z / mu - 1.0) / F.sqrt(z), (z / mu + 1.0) / F.sqrt(z)
        first, second = _log_mills(abs(near)), _log_mills(far)
        both = F.where(near < 0.0, F.softplus(second - first), F.log1mexp(first - second))
        return first + both - 0.5 * (near * near), near >= 0.0

    # A variate is about the standardised logarithm, whether mu is small or large.

    def point(self, variate: Real, /, mu: Real) -> Real:
        return mu / (1.0 + 0.5 * mu) * F.exp(variate * F.sqrt(mu / (1.0 + 0.5 * mu)))

    def variate(self, z: Real, /, mu: Real) -> Real:
        return F.log(z * (1.0 + 0.5 * mu) / mu) / F.sqrt(mu / (1.0 + 0.5 * mu))

    def end_powers(self, mu: Real) -> tuple[Real, Real]:
        return math.inf, math.nan

    @cached_property
    def limits(self) -> Sequence[Limit]:
        def normal(far: Real, loc: Real, scale: Real) -> Sequence[Real]:
            return far**-2, loc - far * scale, far**3 * scale

        def levy(far: Real, loc: Real, scale: Real) -> Sequence[Real]:
            return far, loc, scale

        return [
            Limit(NORMAL, "mu goes to 0", normal, 1e4),
            Limit(LEVY, "mu goes to inf", levy, 1e9, PLACEMENT_KEPT),
        ]

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        loc = fixed.get("loc", 1.2 * threshold(data, fixed) - 0.2 * data.lower)
        mean = data.mean - loc
        mu = data.mean_of(lambda x: ((x - data.mean) / mean) * ((x - data.mean) / (x - loc)))
        return mu, loc, mean / fixed.get("mu", mu)

    def has_one_peak(self, fixed: Collection[str]) -> bool:
        return "loc" in fixed and len(fixed) == 1


def _log_mills(x: Real) -> Real:
    """``log(P(Z > x)) + x**2 / 2`` for x >= 0, with the right slopes at 0 too."""
    return log_scaled_normal_cdf(-x - 1e-300)
