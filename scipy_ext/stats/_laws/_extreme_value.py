"""Gumbel's law, and the Weibull and generalized extreme value laws that come from it."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext.stats._laws._derived import Bent, Exponentiated, Reflected
from scipy_ext.stats._laws._standard import LightTailed, log_moments, threshold
from scipy_ext.stats._model._estimate import Estimate
from scipy_ext.stats._model._parameters import Parameter, positive
from scipy_ext.stats._model._sample import Sample

_DEVIATION = math.pi / math.sqrt(6)


class Gumbel(LightTailed):
    """Of maxima."""

    def logpdf(self, z: Real, /, *_: Real) -> Real:
        return -z - F.exp(-z)

    def logcdf(self, z: Real, /, *_: Real) -> Real:
        return -F.exp(-z)

    def logsf(self, z: Real, /, *_: Real) -> Real:
        return F.log_gumbel_cdf(-z)

    def quantile(self, share: float, /, *_: float) -> float:
        return -math.log(-math.log(share))

    def guess(self, sample: Sample, fixed: Mapping[str, float]) -> Sequence[float]:
        mean = sample.mean()
        # An outlier in the short tail forces a scale of the order of its distance.
        short = (mean - sample.values[0]) / math.log(3.0 + sample.size)
        scale = fixed.get("scale") or max(sample.deviation(mean) / _DEVIATION, short)
        return mean - np.euler_gamma * scale, scale


class Weibull(Exponentiated):
    base, shapes = Reflected(Gumbel()), (positive("c"),)

    def spread(self, c: Real) -> Real:
        return 1.0 / c

    def guess(self, sample: Sample, fixed: Mapping[str, float]) -> Sequence[float] | None:
        if (logs := log_moments(sample, loc := threshold(sample, fixed))) is None:
            return None
        long = (math.log(sample.values[-1] - loc) - logs[0]) / math.log(3.0 + sample.size)
        c = fixed.get("c") or 1.0 / max(logs[1] / _DEVIATION, long)
        return c, loc, np.exp(logs[0] + np.euler_gamma / c)


class Rayleigh(Exponentiated):
    base = Weibull.base

    def spread(self) -> Real:
        return 0.5

    def centre(self) -> Real:
        return math.sqrt(2.0)

    def guess(self, sample: Sample, fixed: Mapping[str, float]) -> Sequence[float]:
        loc = threshold(sample, fixed)
        return loc, sample.deviation(loc) / math.sqrt(2.0)

    def maximise(self, sample: Sample, fixed: Mapping[str, float]) -> Estimate | None:
        is_closed = sample.is_exact and "loc" in fixed
        return Estimate(tuple(self.guess(sample, fixed))) if is_closed else None

    def bartlett(self, shapes: Sequence[float], free: Collection[str]) -> float | None:
        return None if "loc" in free else 1 / 12


class ExtremeValue(Bent):
    """With SciPy's sign of c, which is positive for a bounded upper tail."""

    base, shapes = Gumbel(), (Parameter("c"),)

    def bend(self, c: Real) -> Real:
        return -c

    def guess(self, sample: Sample, fixed: Mapping[str, float]) -> Sequence[float] | None:
        """By L-moments (Hosking, Wallis and Wood, Technometrics 27(3), 1985)."""
        shares, mean = sample.shares, sample.mean()
        ranks = np.cumsum(shares) - 0.5 * shares - 0.5
        weighted = shares * ranks * (sample.values - mean)
        spread, third = 2.0 * weighted.sum(), 6.0 * (weighted @ ranks)
        if not spread > 0.0:
            return None
        t = 2.0 / (3.0 + third / spread) - math.log(2) / math.log(3)
        c = fixed.get("c", min(max(7.859 * t + 2.9554 * t * t, -0.9), 0.7))
        if not -0.95 < c < 5.0:
            return [c]
        k = c if abs(c) > 1e-6 else 1e-6
        scale = spread * k / (-math.expm1(-k * math.log(2)) * math.gamma(1.0 + k))
        return c, mean - scale * (1.0 - math.gamma(1.0 + k)) / k, scale
