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
from scipy_ext._lib.tracing.special import (
    LOG_NORMAL_PEAK,
    scaled_bend,
    scaled_log_bend,
    stirling_remainder,
)
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._laws._derived import TINY, Bent, Exponentiated
from scipy_ext.stats._laws._standard import LightTailed, log_moments, power_law_fit, threshold
from scipy_ext.stats._model._parameters import Parameter, positive
from scipy_ext.stats._model._summary import Held, Summary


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


def _shape(gap: Real) -> Real:
    """From the log mean less the mean log (Minka, "Estimating a gamma distribution", 2002)."""
    return (3.0 - gap + F.sqrt((gap - 3.0) ** 2 + 24.0 * gap)) / (12.0 * gap)


def _log_bell(ratio: Real, log_ratio: Real, a: Real) -> Real:
    """The log density of a gamma variable's log, where it is `ratio` times its mean."""
    log_peak = LOG_NORMAL_PEAK + 0.5 * F.log(a) - stirling_remainder(1.0 / a)
    return log_peak + a * (log_ratio - (ratio - 1.0))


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

    def logpdf(self, z: Real, /, a: Real) -> Real:
        ratio = F.at_least(z * (1.0 / a), TINY)
        return _log_bell(ratio, log := F.log(ratio), a / self.factor) - log - F.log(a)

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        mean = data.mean - (loc := threshold(data, fixed))
        gap = -data.mean_of(lambda x: F.log((x - loc) * (1.0 / mean)))
        shape = fixed.get(self.names[0], self.factor * _shape(gap))
        return shape, loc, mean / shape

    def has_one_peak(self, fixed: Collection[str]) -> bool:
        return "loc" in fixed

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


class InverseGamma(Gamma):
    def centre(self, a: Real) -> Real:
        return 1.0 / a

    def base_shapes(self, a: Real) -> Sequence[Real]:
        return (-self.spread(a),)

    def logpdf(self, z: Real, /, a: Real) -> Real:
        ratio = 1.0 / (z * a)
        return _log_bell(ratio, log := F.log(ratio), a) + log + F.log(a)

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        # A gamma's threshold would be too near.
        loc = fixed.get("loc", 2.0 * threshold(data, fixed) - data.lower)
        unit = data.median - loc
        mean = data.mean_of(lambda x: unit / (x - loc))
        gap = F.log(mean) - data.mean_of(lambda x: F.log(unit / (x - loc)))
        return (a := fixed.get("a", _shape(gap))), loc, a * unit / mean


class Nakagami(Gamma):
    shapes = (positive("nu"),)
    limits: Mapping[str, str] = {"nu": "norm"}

    def spread(self, nu: Real) -> Real:
        return 0.5 * F.sqrt(1.0 / nu)

    def centre(self, nu: Real) -> Real:
        return 1.0

    def base_shapes(self, nu: Real) -> Sequence[Real]:
        return (F.sqrt(1.0 / nu),)

    def logpdf(self, z: Real, /, nu: Real) -> Real:
        log = F.log(F.at_least(z, TINY))
        return _log_bell(z * z, 2.0 * log, nu) + math.log(2.0) - log

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        loc = threshold(data, fixed)
        scale = data.deviation * F.hypot1((data.mean - loc) / data.deviation)
        return _shape(-2.0 * data.mean_of(lambda x: F.log((x - loc) / scale))), loc, scale

    def bartlett(self, shapes: Sequence[float], free: Collection[str]) -> Any:
        """With scale alone held the mean square is, which no gamma model does."""
        return super().bartlett(shapes, free) if "scale" in free else None


class GeneralizedGamma(Exponentiated):
    """The power 1 / c of a gamma variable."""

    base, shapes = LogGamma(), (positive("a"), Parameter("c"))
    limits: Mapping[str, str] = {"a": "lognorm"}

    def accepts(self, a: Real, c: Real) -> Real:
        return c != 0.0

    def spread(self, a: Real, c: Real) -> Real:
        return F.sqrt(1.0 / a) / abs(c)

    def centre(self, a: Real, c: Real) -> Real:
        return F.exp(F.log(a) / c)

    def base_shapes(self, a: Real, c: Real) -> Sequence[Real]:
        return (F.sqrt(1.0 / a) * F.where(c < 0.0, -1.0, 1.0),)

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        """From rough forms of the skewness, variance and mean of a gamma's logarithm."""
        centre, deviation, skewness = log_moments(data, loc := threshold(data, fixed))
        size = F.clip(abs(skewness), 0.2, 1.8)
        a = fixed.get("a", 1.0 / (size * size) + 0.5 - 0.21 * size * size)
        c = fixed.get(
            "c",
            F.where(skewness > 0.0, -1.0, 1.0) * F.sqrt(1.0 / a + 0.6 / (a * a)) / deviation,
        )
        return a, c, loc, centre * F.exp((0.57 / a - F.log(a)) / c)

    def rival(self, data: Summary, fixed: Held) -> Real:
        return power_law_fit(data, fixed)


class Pearson3(Bent):
    base, shapes = LogGamma(), (Parameter("skew"),)

    def bend(self, skew: Real) -> Real:
        return 0.5 * skew

    def base_shapes(self, skew: Real) -> Sequence[Real]:
        return (0.5 * skew,)

    def logpdf(self, z: Real, /, skew: Real) -> Real:
        s, log_peak = self.base.constants(0.5 * skew)
        return log_peak - scaled_log_bend(z, s) - F.log1p(s * z)

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        # The support must hold the data, and past a skew of 2 its end is a pole.
        nearest = F.where(
            data.skewness > 0.0, data.mean - data.least, data.greatest - data.mean
        )
        most = F.at_most(1.96 * data.deviation / nearest, 1.8)
        return F.clip(6.0 * data.l_skewness, -most, most), data.mean, data.deviation
