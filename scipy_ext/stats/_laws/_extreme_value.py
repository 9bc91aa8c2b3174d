"""Gumbel's law, and the Weibull and generalized extreme value laws that come from it."""

import math
from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np

from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.tracing.special import scaled_expm1
from scipy_ext.stats._laws._derived import Bent, Exponentiated, mirror_of
from scipy_ext.stats._laws._exponential import PARETO
from scipy_ext.stats._laws._standard import (
    RAW_MOMENT_REACH,
    LogConcave,
    log_moments,
    root_mean_square,
    threshold,
)
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._limits import LOC_KEPT, Limit
from scipy_ext.stats._model._parameters import Parameter, positive
from scipy_ext.stats._model._summary import Held, Summary

_DEVIATION = math.pi / math.sqrt(6)


class Gumbel(LogConcave):
    """Of maxima."""

    def logpdf(self, z: Real, /, *_: Real) -> Real:
        return -z - F.exp(-z)

    def logcdf(self, z: Real, /, *_: Real) -> Real:
        return -F.exp(-z)

    def logsf(self, z: Real, /, *_: Real) -> Real:
        return F.log_gumbel_cdf(-z)

    def quantile(self, share: float, /, *_: float) -> float:
        return -math.log(-math.log(share))

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        scale = fixed.get("scale", _scale(data.deviation, data.mean - data.least, data.size))
        return data.mean - np.euler_gamma * scale, scale


GUMBEL = Gumbel()


def _scale(deviation: Real, short: Real, size: Real) -> Real:
    """An outlier in the short tail forces a scale of the order of its distance."""
    return F.at_least(deviation / _DEVIATION, short / F.log(3.0 + size))


class Weibull(Exponentiated):
    base: Law = mirror_of(GUMBEL)
    shapes = (positive("c"),)

    def spread(self, c: Real) -> Real:
        return 1.0 / c

    def end_powers(self, c: Real) -> tuple[Real, Real]:
        return c - 1.0, math.nan

    @cached_property
    def limits(self) -> Sequence[Limit]:
        def pareto(far: Real, b: Real, loc: Real, scale: Real) -> Sequence[Real]:
            """The hazard at the truncation point is Pareto's."""
            return 1.0 / far, loc, scale * F.exp(-far * F.log(far * b))

        return [
            self.towards(self.base, RAW_MOMENT_REACH),
            Limit(PARETO, "c goes to 0", pareto, 50.0, LOC_KEPT, needs_truncation=True),
        ]

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        centre, deviation, _ = log_moments(data, loc := threshold(data, fixed))
        short = F.log((data.greatest - loc) / centre)
        c = fixed.get("c", 1.0 / _scale(deviation, short, data.size))
        return c, loc, centre * F.exp(np.euler_gamma / c)


class Frechet(Weibull):
    base = GUMBEL

    def end_powers(self, c: Real) -> tuple[Real, Real]:
        return math.inf, math.nan

    @cached_property
    def limits(self) -> Sequence[Limit]:
        return [self.towards(GUMBEL, RAW_MOMENT_REACH)]

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        # The threshold of a gamma with this skewness would be too near.
        loc = fixed.get("loc", 2.0 * threshold(data, fixed) - data.lower)
        centre, deviation, _ = log_moments(data, loc)
        short = F.log(centre / (data.least - loc))
        c = fixed.get("c", 1.0 / _scale(deviation, short, data.size))
        return c, loc, centre * F.exp(-np.euler_gamma / c)


WEIBULL, FRECHET = Weibull(), Frechet()


class Rayleigh(Exponentiated):
    base = Weibull.base

    def spread(self) -> Real:
        return 0.5

    def centre(self) -> Real:
        return math.sqrt(2.0)

    def end_powers(self) -> tuple[Real, Real]:
        return 1.0, math.nan

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        loc = fixed.get(
            "loc", F.at_most(data.mean - 1.91 * data.deviation, threshold(data, fixed))
        )
        return loc, root_mean_square(data, loc) / math.sqrt(2.0)

    def bartlett(self, shapes: Sequence[float], free: Collection[str]) -> float | None:
        return None if "loc" in free else 1 / 12


class ExtremeValue(Bent):
    """With SciPy's sign of c, which is positive for a bounded upper tail."""

    base, shapes = GUMBEL, (Parameter("c"),)

    def bend(self, c: Real) -> Real:
        return -c

    def end_powers(self, c: Real) -> tuple[Real, Real]:
        return math.inf, 1.0 / c - 1.0

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        """By L-moments (Hosking, Wallis and Wood, Technometrics 27(3), 1985)."""
        t = 2.0 / (3.0 + data.l_skewness) - math.log(2) / math.log(3)
        c = F.clip(fixed.get("c", F.at_most(7.859 * t + 2.9554 * t * t, 0.7)), -0.9, 1.0)
        # (1 - gamma(1 + c)) / c, to three digits
        offset = (0.5772 + c * (-0.4119 + c * (-0.0816 + c * (-0.1 + 0.0163 * c)))) / (1.0 + c)
        scale = data.l_scale / (scaled_expm1(math.log(2), -c) * (1.0 - c * offset))
        return c, data.mean - scale * offset, scale
