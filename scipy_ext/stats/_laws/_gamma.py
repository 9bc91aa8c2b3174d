"""The gamma law and its relatives, through the standardised logarithm of a gamma variable."""

import functools
import math
from collections.abc import Collection, Sequence
from functools import cached_property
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
from scipy_ext.stats._laws._derived import TINY, Bent, Exponentiated, Transformed, mirror_of
from scipy_ext.stats._laws._exponential import EXPONENTIAL, PARETO
from scipy_ext.stats._laws._normal import LOGNORMAL, NORMAL
from scipy_ext.stats._laws._power_function import POWER_FUNCTION
from scipy_ext.stats._laws._standard import (
    LEAST_EXPONENT,
    RAW_MOMENT_REACH,
    LightTailed,
    exponential_fit,
    log_moments,
    power_law_fit,
    threshold,
)
from scipy_ext.stats._model._limits import LOC_KEPT, PLACEMENT_KEPT, Limit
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
    # A member is this times a gamma variable, whose shape is the member's over this.
    factor = 1.0
    # The largest shape at which SciPy's density and skewness keep their digits.
    largest_shape = 1e8

    def spread(self, a: Real) -> Real:
        return F.sqrt(self.factor / a)

    def centre(self, a: Real) -> Real:
        return a

    def base_shapes(self, a: Real) -> Sequence[Real]:
        return (self.spread(a),)

    def logpdf(self, z: Real, /, a: Real) -> Real:
        ratio = F.at_least(z * (1.0 / a), TINY)
        return _log_bell(ratio, log := F.log(ratio), a / self.factor) - log - F.log(a)

    def end_powers(self, a: Real) -> tuple[Real, Real]:
        return a / self.factor - 1.0, math.nan

    @cached_property
    def limits(self) -> Sequence[Limit]:
        def member(far: Real, loc: Real, scale: Real) -> Sequence[Real]:
            return self.straightened([far * far], loc, scale)

        return [Limit(NORMAL, f"{self.names[0]} goes to inf", member, self.largest_shape**0.5)]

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


GAMMA = Gamma()


class ChiSquare(Gamma):
    shapes, factor = (positive("df"),), 2.0


class InverseGamma(Gamma):
    def centre(self, a: Real) -> Real:
        return 1.0 / a

    def base_shapes(self, a: Real) -> Sequence[Real]:
        return (-self.spread(a),)

    def logpdf(self, z: Real, /, a: Real) -> Real:
        ratio = 1.0 / (z * a)
        return _log_bell(ratio, log := F.log(ratio), a) + log + F.log(a)

    def end_powers(self, a: Real) -> tuple[Real, Real]:
        return math.inf, math.nan

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        # A gamma's threshold would be too near.
        loc = fixed.get("loc", 2.0 * threshold(data, fixed) - data.lower)
        unit = data.median - loc
        mean = data.mean_of(lambda x: unit / (x - loc))
        gap = F.log(mean) - data.mean_of(lambda x: F.log(unit / (x - loc)))
        return (a := fixed.get("a", _shape(gap))), loc, a * unit / mean


class Nakagami(Gamma):
    shapes, largest_shape = (positive("nu"),), 1e7

    def spread(self, nu: Real) -> Real:
        return 0.5 * F.sqrt(1.0 / nu)

    def centre(self, nu: Real) -> Real:
        return 1.0

    def base_shapes(self, nu: Real) -> Sequence[Real]:
        return (F.sqrt(1.0 / nu),)

    def logpdf(self, z: Real, /, nu: Real) -> Real:
        log = F.log(F.at_least(z, TINY))
        return _log_bell(z * z, 2.0 * log, nu) + math.log(2.0) - log

    def end_powers(self, nu: Real) -> tuple[Real, Real]:
        return 2.0 * nu - 1.0, math.nan

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        loc = threshold(data, fixed)
        scale = data.deviation * F.hypot1((data.mean - loc) / data.deviation)
        return _shape(-2.0 * data.mean_of(lambda x: F.log((x - loc) / scale))), loc, scale

    def bartlett(self, shapes: Sequence[float], free: Collection[str]) -> Any:
        """With scale alone held the mean square is, which no gamma model does."""
        return super().bartlett(shapes, free) if "scale" in free else None


class LogOfGamma(Transformed):
    """The logarithm of a gamma variable, in SciPy's form."""

    base, shapes = LogGamma(), (positive("c"),)

    def base_shapes(self, c: Real) -> Sequence[Real]:
        return (F.sqrt(1.0 / c),)

    def to_base(self, z: Real, /, c: Real) -> tuple[Real, Real]:
        return (z - F.log(c)) * F.sqrt(c), 0.5 * F.log(c)

    def from_base(self, w: Real, /, c: Real) -> Real:
        return F.log(c) + w / F.sqrt(c)

    @cached_property
    def limits(self) -> Sequence[Limit]:
        def normal(far: Real, loc: Real, scale: Real) -> Sequence[Real]:
            return far * far, loc - 2.0 * far * F.log(far) * scale, far * scale

        def exponential(far: Real, loc: Real, scale: Real) -> Sequence[Real]:
            return 1.0 / far, loc - 2.0 * scale / far, scale / far

        return [
            Limit(NORMAL, "c goes to inf", normal, 1e4),
            Limit(
                mirror_of(EXPONENTIAL), "c goes to 0", exponential, 1e6, LOC_KEPT, is_sharp=True
            ),
        ]

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        c = fixed.get("c", _shape_of_log(-data.skewness))
        scale = data.deviation / F.sqrt(1.0 / c + 0.6 / (c * c))
        scale = F.at_least(scale, (data.greatest - data.mean) / (1.0 / c + F.log(data.size)))
        return c, data.mean + scale * (0.57 / c - F.log(c)), scale

    def rival(self, data: Summary, fixed: Held) -> Real:
        return exponential_fit(data.greatest - data.mean)


LOG_OF_GAMMA = LogOfGamma()


def _shape_of_log(lean: Real) -> Real:
    """A rough inverse of the size of the skewness of a gamma variable's logarithm."""
    size = F.clip(lean, 0.2, 1.8)
    return 1.0 / (size * size) + 0.5 - 0.21 * size * size


class GeneralizedGamma(Exponentiated):
    """The power 1 / c of a gamma variable."""

    base, shapes = LogGamma(), (positive("a"), Parameter("c"))

    def accepts(self, a: Real, c: Real) -> Real:
        return c != 0.0

    def spread(self, a: Real, c: Real) -> Real:
        return F.sqrt(1.0 / a) / abs(c)

    def centre(self, a: Real, c: Real) -> Real:
        return F.exp(F.log(a) / c)

    def base_shapes(self, a: Real, c: Real) -> Sequence[Real]:
        return (F.sqrt(1.0 / a) * F.where(c < 0.0, -1.0, 1.0),)

    def end_powers(self, a: Real, c: Real) -> tuple[Real, Real]:
        return F.where(c > 0.0, a * c - 1.0, math.inf), math.nan

    @cached_property
    def limits(self) -> Sequence[Limit]:
        def lognormal(far: Real, s: Real, loc: Real, scale: Real) -> Sequence[Real]:
            """The scale falls so fast that its cube must be kept from underflowing."""
            root = F.at_most(100.0 / (s * F.log(3.0 + 100.0 / s)), far)
            return (
                root * root,
                1.0 / (s * root),
                loc,
                scale * F.exp(-2.0 * s * root * F.log(root)),
            )

        def power(sign: float, far: Real, b: Real, loc: Real, scale: Real) -> Sequence[Real]:
            return 1.0 / far, sign * b * far, loc, scale

        def logarithm(
            sign: float, far: Real, a: Real, loc: Real, scale: Real
        ) -> Sequence[Real]:
            return a, sign * far, loc - far * scale, far * scale

        reach, far = RAW_MOMENT_REACH / 100.0, 1.0 / LEAST_EXPONENT
        return [
            Limit(LOGNORMAL, "a goes to inf", lognormal, 1e3, LOC_KEPT, reach),
            *(
                Limit(
                    law,
                    "a goes to 0",
                    functools.partial(power, sign),
                    far,
                    PLACEMENT_KEPT,
                    reach,
                )
                for law, sign in ((POWER_FUNCTION, 1.0), (PARETO, -1.0))
            ),
            *(
                Limit(
                    law,
                    f"c goes to {sign * math.inf}",
                    functools.partial(logarithm, sign),
                    5e3,
                    {"a": "c"},
                    10.0,
                )
                for law, sign in ((LOG_OF_GAMMA, 1.0), (mirror_of(LOG_OF_GAMMA), -1.0))
            ),
        ]

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        """From rough forms of the skewness, variance and mean of a gamma's logarithm."""
        centre, deviation, skewness = log_moments(data, loc := threshold(data, fixed))
        a = fixed.get("a", _shape_of_log(abs(skewness)))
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

    def end_powers(self, skew: Real) -> tuple[Real, Real]:
        return (power := 4.0 / (skew * skew) - 1.0), power

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        # The support must hold the data, and past a skew of 2 its end is a pole.
        nearest = F.where(
            data.skewness > 0.0, data.mean - data.least, data.greatest - data.mean
        )
        most = F.at_most(1.96 * data.deviation / nearest, 1.8)
        return F.clip(6.0 * data.l_skewness, -most, most), data.mean, data.deviation
