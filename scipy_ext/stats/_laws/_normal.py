"""The normal, and the laws of its transformations."""

import math
from collections.abc import Collection, Sequence

from scipy import special

from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.tracing.special import LOG_NORMAL_PEAK, log_normal_cdf
from scipy_ext.stats._laws._derived import TINY, Exponentiated, Transformed
from scipy_ext.stats._laws._standard import (
    LogConcave,
    log_moments,
    threshold,
    through_quantiles,
)
from scipy_ext.stats._model._parameters import Parameter, positive
from scipy_ext.stats._model._summary import Held, Summary


class Normal(LogConcave):
    def logpdf(self, z: Real, /, *_: Real) -> Real:
        return LOG_NORMAL_PEAK - 0.5 * (z * z)

    def logcdf(self, z: Real, /, *_: Real) -> Real:
        return log_normal_cdf(z)

    def logsf(self, z: Real, /, *_: Real) -> Real:
        return log_normal_cdf(-z)

    def quantile(self, share: float, /, *_: float) -> float:
        return float(special.ndtri(share))

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        return data.mean, data.deviation * F.hypot1(
            (data.mean - fixed.get("loc", data.mean)) / data.deviation
        )

    def bartlett(self, shapes: Sequence[float], free: Collection[str]) -> float:
        return 11 / 12 if len(free) == 2 else 1 / 6 if "scale" in free else 0.0


class Lognormal(Exponentiated):
    base, shapes = Normal(), (positive("s"),)

    def spread(self, s: Real) -> Real:
        return s

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        centre, deviation, _ = log_moments(data, loc := threshold(data, fixed))
        return deviation, loc, centre


class BirnbaumSaunders(Transformed):
    base, shapes = Normal(), (positive("c"),)

    def support(self, c: Real) -> tuple[Real, Real]:
        return 0.0, math.inf

    def to_base(self, z: Real, /, c: Real) -> tuple[Real, Real]:
        root = F.sqrt(F.at_least(z, TINY))
        return (z - 1.0) / root * (1.0 / c), F.log1p(z) - 3.0 * F.log(root) - F.log(2.0 * c)

    def from_base(self, w: Real, /, c: Real) -> Real:
        return F.exp(2.0 * F.asinh(0.5 * c * w))

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        """From the arithmetic and the harmonic mean."""
        mean = data.mean - (loc := threshold(data, fixed))
        ratio = F.sqrt(data.mean_of(lambda x: mean / (x - loc)))
        return F.sqrt(2.0 * (ratio - 1.0)), loc, mean / ratio


class JohnsonUnbounded(Transformed):
    base, shapes = Normal(), (Parameter("a"), positive("b"))

    def to_base(self, z: Real, /, a: Real, b: Real) -> tuple[Real, Real]:
        return a + b * F.asinh(z), F.log(b) - 0.5 * F.log1p(z * z)

    def from_base(self, w: Real, /, a: Real, b: Real) -> Real:
        return F.sinh((w - a) / b)

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        """It has the L-kurtosis of a lognormal with s = 1 / b, and part of its L-skewness."""
        excess = F.at_least(data.l_kurtosis - 0.1226, 0.005)
        b = fixed.get("b", 1.0 / F.sqrt(excess * (5.34 + 2.9 * excess)))
        tilt = F.clip(data.l_skewness * F.sqrt(b * b + 0.115) / 0.4886, -0.9, 0.9)
        shapes = fixed.get("a", 0.5 * b * F.log((1.0 - tilt) / (1.0 + tilt))), b
        return *shapes, *through_quantiles(self, shapes, data.lower, data.upper)

    def rival(self, data: Summary, fixed: Held) -> Real:
        """Very skewed data can have a second peak, on the way to the lognormal."""
        return F.where(abs(data.l_skewness) > 0.45, math.inf, -math.inf)
