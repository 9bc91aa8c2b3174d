"""The beta law, whose tails are also those of the binomial and the negative binomial."""

import math
from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np
from scipy import special

from scipy_ext._lib.jit import compiled
from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.tracing.integrals import LogIntegral
from scipy_ext._lib.tracing.special import LOG_NORMAL_PEAK, stirling_remainder
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._laws._derived import TINY, mirror_of
from scipy_ext.stats._laws._gamma import GAMMA
from scipy_ext.stats._laws._normal import NORMAL
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._limits import Limit
from scipy_ext.stats._model._parameters import positive
from scipy_ext.stats._model._summary import Held, Summary


def _log_peak(a: Real, b: Real) -> Real:
    """The log density of a beta variable's logit at its mode."""
    remainders = stirling_remainder(1.0 / a) + stirling_remainder(1.0 / b)
    remainders -= stirling_remainder(1.0 / (a + b))
    return LOG_NORMAL_PEAK + 0.5 * F.log(a / (a + b) * b) - remainders


def _log_bell(t: Real, shift: Real, a: Real, b: Real) -> Real:
    """The same relative to the mode, at ``t + shift`` from it, for a <= b."""
    v, mean = t + shift, a / (a + b)
    far = v + F.log(mean + (1.0 - mean) * F.exp(-v))
    return a * v - (a + b) * F.where(v > 30.0, far, F.log1p(mean * F.expm1(v)))


@compiled
def _panel_width(t: float, parameters: FloatArray) -> float:
    a, b = parameters[1], parameters[2]
    logit = t + parameters[0] + math.log(a / b)
    x, rest = 1.0 / (1.0 + math.exp(-logit)), 1.0 / (1.0 + math.exp(logit))
    curvature = (a + b) * x * rest
    clearance = max(1.2, 0.4 * min(abs(logit), abs(logit) - math.log(a + b)))
    return min(2.5 / math.sqrt(curvature), 12.0 / abs(b * x - a * rest), clearance)


_integral = LogIntegral(_log_bell, _panel_width)


def beta_tail(x: Real, rest: Real, a: Real, b: Real) -> tuple[Real, Real]:
    """`Law.nearer_tail` of the beta law at x, where `rest` is ``1 - x``."""
    v = F.log((x * b) / (rest * a))
    is_upper, is_swapped = v > 0.5 / b - 0.5 / a, a > b  # the first is about the median
    parameters = F.where(is_swapped, (-v, b, a), (v, a, b))
    is_rising = (is_upper & (a <= b)) | (is_swapped & (v <= 0.5 / b - 0.5 / a))
    low, high = F.where(is_rising, (0.0, math.inf), (-math.inf, 0.0))
    return _log_peak(a, b) + _integral(parameters, low, high, -parameters[0]), is_upper


class Beta(Law):
    shapes = (positive("a"), positive("b"))

    def support(self, a: Real, b: Real) -> tuple[Real, Real]:
        return 0.0, 1.0

    def logpdf(self, z: Real, /, a: Real, b: Real) -> Real:
        """Each factor is taken over its mean, less a linear term; those two cancel."""
        over_mean, over_rest = (a + b) / a, (a + b) / b
        u, v = F.at_least(z, TINY) * over_mean, F.at_least(1.0 - z, 2.0**-54) * over_rest
        fall = a * (F.log(u) - (u - 1.0)) + b * (F.log(v) - (v - 1.0))
        return (_log_peak(a, b) + F.log(over_mean * over_rest)) + (fall - F.log(u) - F.log(v))

    def nearer_tail(self, z: Real, /, a: Real, b: Real) -> tuple[Real, Real]:
        return beta_tail(z, 1.0 - z, a, b)

    # A variate is the logit's distance from its mode, in about its standard deviations.

    def point(self, variate: Real, /, a: Real, b: Real) -> Real:
        return a / (a + b * F.exp(-variate * F.sqrt(1.0 / a + 1.0 / b)))

    def variate(self, z: Real, /, a: Real, b: Real) -> Real:
        return F.log(z * b / ((1.0 - z) * a)) / F.sqrt(1.0 / a + 1.0 / b)

    def level(self, share: float, /, a: float, b: float) -> float:
        z = min(max(special.betaincinv(a, b, share), 1e-100), 1.0 - 1e-12)
        return self.variate(z, a, b)

    def end_powers(self, a: Real, b: Real) -> tuple[Real, Real]:
        return a - 1.0, b - 1.0

    @cached_property
    def limits(self) -> Sequence[Limit]:
        def normal(far: Real, loc: Real, scale: Real) -> Sequence[Real]:
            width = 2.0 * F.sqrt(2.0 * far + 1.0) * scale
            return far, far, loc - 0.5 * width, width

        def gamma(far: Real, a: Real, loc: Real, scale: Real) -> Sequence[Real]:
            return a, far, loc, (a + far) * scale

        def mirrored(far: Real, b: Real, loc: Real, scale: Real) -> Sequence[Real]:
            return far, b, loc - (b + far) * scale, (b + far) * scale

        return [
            Limit(NORMAL, "a and b go to inf", normal, 1e7),
            Limit(GAMMA, "b goes to inf", gamma, 1e8, {"a": "a", "loc": "loc"}),
            Limit(mirror_of(GAMMA), "a goes to inf", mirrored, 1e8, {"b": "a"}),
        ]

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        root = F.sqrt(data.size)
        loc = fixed.get("loc", data.least - data.deviation / root)
        scale = fixed.get("scale", data.greatest + data.deviation / root - loc)
        share = (data.mean - loc) / scale
        total = share * (1.0 - share) * (scale / data.deviation) ** 2 - 1.0
        return share * total, (1.0 - share) * total, loc, scale

    def has_one_peak(self, fixed: Collection[str]) -> bool:
        return "loc" in fixed and "scale" in fixed

    def bartlett(self, shapes: Sequence[float], free: Collection[str]) -> float | None:
        """From the cumulants of the sufficient statistic, as for any exponential family."""
        if not set(free) <= {"a", "b"} or max(shapes) >= 1e3:
            return None
        chosen, cumulants = [i for i, name in enumerate("ab") if name in free], []
        for order in (2, 3, 4):
            tensor = np.full((2,) * order, -special.polygamma(order - 1, sum(shapes)))
            tensor[(np.arange(2),) * order] += special.polygamma(order - 1, shapes)
            cumulants.append(tensor[np.ix_(*[chosen] * order)])
        g, third, fourth = np.linalg.inv(cumulants[0]), *cumulants[1:]
        traced = np.einsum("rtu,tu->r", third, g)
        crossed = np.einsum("rs,tu,vw,rtv,suw", g, g, g, third, third)
        kurtosis = np.einsum("rs,tu,rstu", g, g, fourth)
        return float(3 * traced @ g @ traced + 2 * crossed - 3 * kurtosis) / 24
