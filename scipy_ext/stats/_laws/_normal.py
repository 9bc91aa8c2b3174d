"""The normal, and the laws of its transformations."""

import math
from collections.abc import Collection, Sequence
from functools import cached_property

from scipy import special

from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.tracing.special import LOG_NORMAL_PEAK, log_normal_cdf
from scipy_ext.stats._laws._derived import TINY, Exponentiated, Transformed, on_both_sides
from scipy_ext.stats._laws._exponential import PARETO
from scipy_ext.stats._laws._standard import (
    LogConcave,
    log_moments,
    root_mean_square,
    threshold,
    through_quantiles,
)
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._limits import LOC_KEPT, Limit
from scipy_ext.stats._model._parameters import Parameter, positive
from scipy_ext.stats._model._summary import Held, Summary

# Up to here three terms of its series give the half-normal log cdf to rounding error.
_SERIES_END = 0.01


class Normal(LogConcave):
    is_symmetric = True

    def logpdf(self, z: Real, /, *_: Real) -> Real:
        return LOG_NORMAL_PEAK - 0.5 * (z * z)

    def logcdf(self, z: Real, /, *_: Real) -> Real:
        return log_normal_cdf(z)

    def logsf(self, z: Real, /, *_: Real) -> Real:
        return log_normal_cdf(-z)

    def quantile(self, share: float, /, *_: float) -> float:
        return float(special.ndtri(share))

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        return data.mean, root_mean_square(data, fixed.get("loc", data.mean))

    def bartlett(self, shapes: Sequence[float], free: Collection[str]) -> float:
        return 11 / 12 if len(free) == 2 else 1 / 6 if "scale" in free else 0.0


NORMAL = Normal()


class Lognormal(Exponentiated):
    base, shapes = NORMAL, (positive("s"),)

    def spread(self, s: Real) -> Real:
        return s

    def end_powers(self, s: Real) -> tuple[Real, Real]:
        return math.inf, math.nan

    @cached_property
    def limits(self) -> Sequence[Limit]:
        def normal(far: Real, loc: Real, scale: Real) -> Sequence[Real]:
            return self.straightened([1.0 / far], loc, scale)

        def pareto(far: Real, b: Real, loc: Real, scale: Real) -> Sequence[Real]:
            """The truncation point is `w` standard deviations into the tail."""
            w = F.at_most(far, far * b / 3.0)
            return w / b, loc, scale * F.exp(-(w * w) / b)

        return [
            Limit(NORMAL, "s goes to 0", normal, 1e6),
            Limit(PARETO, "s goes to inf", pareto, 25.0, LOC_KEPT, needs_truncation=True),
        ]

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        centre, deviation, _ = log_moments(data, loc := threshold(data, fixed))
        return deviation, loc, centre


LOGNORMAL = Lognormal()


class BirnbaumSaunders(Transformed):
    base, shapes = NORMAL, (positive("c"),)

    def support(self, c: Real) -> tuple[Real, Real]:
        return 0.0, math.inf

    def to_base(self, z: Real, /, c: Real) -> tuple[Real, Real]:
        root = F.sqrt(F.at_least(z, TINY))
        return (z - 1.0) / root * (1.0 / c), F.log1p(z) - 3.0 * F.log(root) - F.log(2.0 * c)

    def from_base(self, w: Real, /, c: Real) -> Real:
        return F.exp(2.0 * F.asinh(0.5 * c * w))

    def end_powers(self, c: Real) -> tuple[Real, Real]:
        return math.inf, math.nan

    @cached_property
    def limits(self) -> Sequence[Limit]:
        def normal(far: Real, loc: Real, scale: Real) -> Sequence[Real]:
            return 1.0 / far, loc - far * scale, far * scale

        return [Limit(NORMAL, "c goes to 0", normal, 1e6)]

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        """From the arithmetic and the harmonic mean."""
        mean = data.mean - (loc := threshold(data, fixed))
        ratio = F.sqrt(data.mean_of(lambda x: mean / (x - loc)))
        return F.sqrt(2.0 * (ratio - 1.0)), loc, mean / ratio


class JohnsonUnbounded(Transformed):
    base, shapes = NORMAL, (Parameter("a"), positive("b"))

    def to_base(self, z: Real, /, a: Real, b: Real) -> tuple[Real, Real]:
        return a + b * F.asinh(z), F.log(b) - 0.5 * F.log1p(z * z)

    def from_base(self, w: Real, /, a: Real, b: Real) -> Real:
        return F.sinh((w - a) / b)

    @cached_property
    def limits(self) -> Sequence[Limit]:
        def normal(far: Real, mean: Real, scale: Real, loc: Real) -> Sequence[Real]:
            a = F.where(loc == loc, (loc - mean) / scale, 0.0)
            return a, (b := far * F.hypot1(a)), mean, b * scale

        def lognormal(far: Real, s: Real, loc: Real, scale: Real) -> Sequence[Real]:
            tilt = F.at_most(far + 4.0 * s, 100.0)  # where sinh has become an exponential
            return -tilt / s, 1.0 / s, loc, 2.0 * scale * F.exp(-tilt)

        skewed = Limit(LOGNORMAL, "a goes to -inf", lognormal, 12.0, LOC_KEPT)
        return [
            Limit(NORMAL, "b goes to inf", normal, 1e5, ignored=("loc",)),
            *on_both_sides(
                skewed, "a goes to inf", lambda a, b, loc, scale: (-a, b, -loc, scale)
            ),
        ]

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


class HalfNormal(Law):
    peaks_at_ends, starts_at_maximum = (True, False), True

    def support(self, *_: Real) -> tuple[Real, Real]:
        return 0.0, math.inf

    def logpdf(self, z: Real, /, *_: Real) -> Real:
        return (math.log(2.0) + LOG_NORMAL_PEAK) - 0.5 * (z * z)

    def nearer_tail(self, z: Real, /, *_: Real) -> tuple[Real, Real]:
        is_upper, square = z > _SERIES_END, z * z
        below = self.logpdf(0.0) + F.log(z) + square * (square / 90.0 - 1.0 / 6.0)
        return F.where(is_upper, math.log(2.0) + log_normal_cdf(-z), below), is_upper

    def end_powers(self, *_: Real) -> tuple[Real, Real]:
        return 0.0, math.nan

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        loc = fixed.get("loc", data.least)
        return loc, root_mean_square(data, loc)

    def has_one_peak(self, fixed: Collection[str]) -> bool:
        return True

    def bartlett(self, shapes: Sequence[float], free: Collection[str]) -> float | None:
        return None if "loc" in free else 1 / 6


HALF_NORMAL = HalfNormal()


class Levy(Transformed):
    """The inverse square of a normal variable."""

    base, is_decreasing = HALF_NORMAL, True

    def support(self, *_: Real) -> tuple[Real, Real]:
        return 0.0, math.inf

    def to_base(self, z: Real, /, *_: Real) -> tuple[Real, Real]:
        return 1.0 / F.sqrt(z), -math.log(2.0) - 1.5 * F.log(z)

    def from_base(self, w: Real, /, *_: Real) -> Real:
        return 1.0 / (w * w)

    def end_powers(self, *_: Real) -> tuple[Real, Real]:
        return math.inf, math.nan

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        gap = F.where(data.median > data.least, data.median - data.least, data.deviation)
        loc = fixed.get("loc", data.least - 0.1 * gap)
        return loc, (data.least - loc) / data.mean_of(lambda x: (data.least - loc) / (x - loc))

    def has_one_peak(self, fixed: Collection[str]) -> bool:
        return "loc" in fixed


LEVY = Levy()
