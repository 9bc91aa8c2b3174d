"""The gamma law and its relatives, through the standardised logarithm of a gamma variable."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

from scipy_ext._lib.jit import compiled
from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.tracing.integrals import LogIntegral
from scipy_ext._lib.tracing.special import LOG_NORMAL_PEAK, scaled_bend, stirling_remainder
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._laws._derived import Bent, Exponentiated
from scipy_ext.stats._laws._standard import LightTailed, moments, threshold
from scipy_ext.stats._model._parameters import Parameter, positive
from scipy_ext.stats._model._sample import Sample


@compiled
def _panel_width(t: float, parameters: FloatArray) -> float:
    w, s = (t + parameters[0]) * parameters[1], parameters[2]
    y = s * w
    slope = math.expm1(y) / s if y != 0.0 else w
    width = min(2.5 * math.exp(-0.5 * y), 12.0 / abs(slope))
    # Far down the long tail the density is a plain exponential, with no feature in sight.
    return min(width, max(1.2, -0.4 * (y - math.log(s * s))) / abs(s), 1e300) / parameters[1]


# Over t, where ``w = (t + shift) * stretch``.
bell_integral = LogIntegral(
    lambda t, shift, stretch, s: -scaled_bend((t + shift) * stretch, s), _panel_width
)


class LogGamma(LightTailed):
    """The law of ``log(G / a) / s`` for a gamma variable G of shape ``a = 1 / s**2``.

    It is normal at s = 0 (R. L. Prentice, Biometrika 61(3), 1974).
    """

    shapes = (Parameter("s"),)

    def constants(self, s: Real) -> Sequence[Real]:
        return s, LOG_NORMAL_PEAK - stirling_remainder(s * s)

    def logpdf(self, w: Real, /, s: Real, log_peak: Real) -> Real:
        return log_peak - scaled_bend(w, s)

    def nearer_tail(self, w: Real, /, s: Real, log_peak: Real) -> tuple[Real, Real]:
        is_upper = w > -0.5 * s  # about the median
        low, high = F.where(is_upper, (0.0, math.inf), (-math.inf, 0.0))
        return log_peak + bell_integral((w, 1.0, s), low, high, -w), is_upper

    def quantile(self, share: float, /, s: float) -> float:
        if abs(s) < 1e-3:
            return float(special.ndtri(share))
        a, share = 1.0 / (s * s), share if s > 0.0 else 1.0 - share
        if (g := special.gammaincinv(a, share)) > 1e-300:
            return math.log(g / a) / s
        return (math.log(share) / a - math.log(a)) / s


class Gamma(Exponentiated):
    base, shapes = LogGamma(), (positive("a"),)
    limits: Mapping[str, str] = {"a": "norm"}
    # A member is this times a gamma variable, whose shape is the member's over this.
    factor = 1.0

    def spread(self, a: Real) -> Real:
        return F.sqrt(self.factor / a)

    def centre(self, a: Real) -> Real:
        return a

    def base_shapes(self, a: Real) -> Sequence[Real]:
        return (self.spread(a),)

    def guess(self, sample: Sample, fixed: Mapping[str, float]) -> Sequence[float] | None:
        """By Thom's approximation (Monthly Weather Review 86(4), 1958)."""
        loc = threshold(sample, fixed)
        mean = sample.mean() - loc
        gap = -float(sample.shares @ np.log((sample.values - loc) / mean))
        if not 0.0 < gap < math.inf:
            return None
        shape = self.factor * (1.0 + math.sqrt(1.0 + 4.0 * gap / 3.0)) / (4.0 * gap)
        shape = fixed.get(self.names[0], shape)
        return shape, loc, mean / shape

    def bartlett(self, shapes: Sequence[float], free: Collection[str]) -> Any:
        a = shapes[0] / self.factor
        if "loc" in free:
            return None
        if self.names[0] not in free:
            return 1 / (12 * a)
        p1, p2, p3 = (special.polygamma(k, a) for k in (1, 2, 3))
        if "scale" not in free:
            return (5 * p2 * p2 - 3 * p1 * p3) / (24 * p1**3)
        top = 12 * p1 + a * (16 * p2 - 9 * p1**2) + a**2 * (2 * p1**3 - 6 * p1 * p2 + 3 * p3)
        exact = (top + a**3 * (5 * p2**2 - 3 * p1 * p3)) / (
            24 * np.maximum(a * p1 - 1, 1e-9) ** 3
        )
        return np.where(a > 300, 11 / 12 + 0.0216 / a**3, exact)[()]  # the exact form cancels


class ChiSquare(Gamma):
    shapes, factor = (positive("df"),), 2.0
    limits: Mapping[str, str] = {"df": "norm"}


class Pearson3(Bent):
    base, shapes = LogGamma(), (Parameter("skew"),)

    def bend(self, skew: Real) -> Real:
        return 0.5 * skew

    def base_shapes(self, skew: Real) -> Sequence[Real]:
        return (0.5 * skew,)

    def guess(self, sample: Sample, fixed: Mapping[str, float]) -> Sequence[float]:
        mean, deviation, skewness = moments(sample.values, sample.shares)
        # The support must hold the data, and past a skew of 2 its end is a pole.
        nearest = max(abs(mean - sample.values[0 if skewness > 0.0 else -1]), 1e-300)
        most = min(1.8 * deviation / nearest, 1.8)
        return min(max(skewness, -most), most), mean, deviation
