"""Laws whose cdf is a power of another's: Burr's, and their relatives."""

import math
from collections.abc import Sequence
from functools import cached_property

from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext.stats._laws._derived import Exponentiated, Transformed, mirror_of
from scipy_ext.stats._laws._exponential import EXPONENTIAL, PARETO
from scipy_ext.stats._laws._extreme_value import FRECHET, GUMBEL, WEIBULL
from scipy_ext.stats._laws._power_function import POWER_FUNCTION
from scipy_ext.stats._laws._standard import (
    LEAST_EXPONENT,
    RAW_MOMENT_REACH,
    exponential_fit,
    log_moments,
    power_law_fit,
    threshold,
    through_quantiles,
)
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._limits import LOC_KEPT, PLACEMENT_KEPT, Limit
from scipy_ext.stats._model._parameters import positive
from scipy_ext.stats._model._summary import Held, Summary

# The largest argument of an exponential that does not overflow, with a margin.
_LARGEST_LOG = 700.0
_FAR = 1.0 / LEAST_EXPONENT
# A second large shape costs SciPy's raw moments more digits.
_NESTED_REACH = RAW_MOMENT_REACH / 10.0
_SHARPEST_WEIBULL = 600.0


class Powered(Transformed):
    """The cdf is ``F**a``, so that ``-log(-a log(F))`` is a Gumbel variable.

    A subclass describes F by ``y = log(-log(F))``, which keeps the digits of both tails.
    """

    base = GUMBEL

    def log_cdf(self, z: Real) -> Real:
        raise NotImplementedError

    def log_ratio(self, z: Real) -> Real:
        """Of F's density to F."""
        raise NotImplementedError

    def to_y(self, z: Real) -> Real:
        raise NotImplementedError

    def from_y(self, y: Real) -> Real:
        raise NotImplementedError

    def logpdf(self, z: Real, /, a: Real) -> Real:
        return F.log(a) + a * self.log_cdf(z) + self.log_ratio(z)

    def logcdf(self, z: Real, /, a: Real) -> Real:
        return a * self.log_cdf(z)

    def to_base(self, z: Real, /, a: Real) -> tuple[Real, Real]:
        return -F.log(a) - self.to_y(z), math.nan  # `logpdf` needs no slope

    def from_base(self, w: Real, /, a: Real) -> Real:
        return self.from_y(-w - F.log(a))


class PoweredLogistic(Powered):
    shapes = (positive("c"),)

    def log_cdf(self, z: Real) -> Real:
        return -F.softplus(-z)

    def log_ratio(self, z: Real) -> Real:
        return -F.softplus(z)

    def to_y(self, z: Real) -> Real:
        return F.where(z > F.FAR, -z, F.log(F.softplus(-z)))

    def from_y(self, y: Real) -> Real:
        return -F.exp(y) - F.log_gumbel_cdf(y)

    def power_for(self, skewness: Real) -> Real:
        """A rough inverse of its skewness, which runs from -2 to 1.14."""
        skewness = F.clip(skewness, -1.7, 0.95)
        return (1.14 + 0.57 * skewness) / (1.14 - skewness) * (1.0 - 0.25 * skewness)

    @cached_property
    def limits(self) -> Sequence[Limit]:
        def gumbel(far: Real, loc: Real, scale: Real) -> Sequence[Real]:
            return far, loc - scale * F.log(far), scale

        def exponential(far: Real, loc: Real, scale: Real) -> Sequence[Real]:
            return 1.0 / far, loc, scale / far

        return [
            Limit(GUMBEL, "c goes to inf", gumbel, 1e9, {"scale": "scale"}),
            Limit(
                mirror_of(EXPONENTIAL),
                "c goes to 0",
                exponential,
                _FAR,
                LOC_KEPT,
                is_sharp=True,
            ),
        ]

    def is_computable(self, least: Real, greatest: Real, /, c: Real) -> Real:
        return least > -_LARGEST_LOG

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        c = fixed.get("c", self.power_for(6.0 * data.l_skewness))
        return c, *through_quantiles(self, [c], data.lower, data.upper)

    def rival(self, data: Summary, fixed: Held) -> Real:
        return exponential_fit(data.greatest - data.mean)


POWERED_LOGISTIC = PoweredLogistic()


class PoweredMinimum(Powered):
    """F is Gumbel's law of minima."""

    shapes = (positive("a"),)

    def log_cdf(self, z: Real) -> Real:
        return F.log_gumbel_cdf(z)

    def log_ratio(self, z: Real) -> Real:
        return (z - F.log_gumbel_cdf(z)) - F.exp(z)

    def to_y(self, z: Real) -> Real:
        return F.where(z > math.log(F.FAR), -F.exp(z), F.log(-F.log_gumbel_cdf(z)))

    def from_y(self, y: Real) -> Real:
        return self.to_y(y)


class _OfLogarithm(Exponentiated):
    """The log of the variable, times the shape c, has a law `base` with the other shape."""

    def spread(self, *shapes: Real) -> Real:
        return 1.0 / shapes[self.names.index("c")]

    def base_shapes(self, *shapes: Real) -> Sequence[Real]:
        return (shapes[1 - self.names.index("c")],)

    def power_for(self, skewness: Real) -> Real:
        raise NotImplementedError

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        loc, at = threshold(data, fixed), self.names.index("c")
        power = fixed.get(self.names[1 - at], self.power_for(log_moments(data, loc)[2]))
        unit = data.upper - loc
        centre, spread = through_quantiles(
            self.base, [power], F.log((data.lower - loc) / unit), 0.0
        )
        shapes = (power, 1.0 / spread) if at else (1.0 / spread, power)
        return *shapes, loc, unit * F.exp(centre)

    def rival(self, data: Summary, fixed: Held) -> Real:
        return power_law_fit(data, fixed)


class Burr3(_OfLogarithm):
    base: Law = POWERED_LOGISTIC
    shapes = (positive("c"), positive("d"))

    def end_powers(self, c: Real, d: Real) -> tuple[Real, Real]:
        return c * d - 1.0, math.nan

    def is_computable(self, least: Real, greatest: Real, /, c: Real, d: Real) -> Real:
        return c * F.log(least) > -_LARGEST_LOG

    @cached_property
    def limits(self) -> Sequence[Limit]:
        return self._limits(FRECHET, -1.0, POWER_FUNCTION)

    def _limits(self, extreme: Law, sign: float, power_law: Law) -> list[Limit]:
        """As d grows, with scale as its power `sign`; as d goes to 0; and as c grows."""

        def at_extreme(far: Real, c: Real, loc: Real, scale: Real) -> Sequence[Real]:
            return c, far, loc, scale * F.exp(sign * F.log(far) / c)

        def at_power_law(far: Real, b: Real, loc: Real, scale: Real) -> Sequence[Real]:
            return far * b, 1.0 / far, loc, scale

        return [
            Limit(
                extreme,
                "d goes to inf",
                at_extreme,
                1e8,
                {"c": "c", "loc": "loc"},
                _NESTED_REACH,
            ),
            Limit(power_law, "d goes to 0", at_power_law, _FAR, PLACEMENT_KEPT, _NESTED_REACH),
            self.towards(self.base, RAW_MOMENT_REACH),
        ]

    def power_for(self, skewness: Real) -> Real:
        return POWERED_LOGISTIC.power_for(skewness)


class Burr12(Burr3):
    base = mirror_of(POWERED_LOGISTIC)

    def end_powers(self, c: Real, d: Real) -> tuple[Real, Real]:
        return c - 1.0, math.nan

    def is_computable(self, least: Real, greatest: Real, /, c: Real, d: Real) -> Real:
        return c * F.log(greatest) < _LARGEST_LOG

    @cached_property
    def limits(self) -> Sequence[Limit]:
        return self._limits(WEIBULL, 1.0, PARETO)

    def power_for(self, skewness: Real) -> Real:
        return super().power_for(-skewness)


class PoweredWeibull(_OfLogarithm):
    base, shapes = PoweredMinimum(), (positive("a"), positive("c"))

    def end_powers(self, a: Real, c: Real) -> tuple[Real, Real]:
        return a * c - 1.0, math.nan

    def is_computable(self, least: Real, greatest: Real, /, a: Real, c: Real) -> Real:
        return c * F.log(least) > -_LARGEST_LOG

    @cached_property
    def limits(self) -> Sequence[Limit]:
        def frechet(far: Real, c: Real, loc: Real, scale: Real) -> Sequence[Real]:
            level = F.log(far)
            return far, c / level, loc, scale * F.exp(-level * F.log(level) / c)

        def power_law(far: Real, a: Real, loc: Real, scale: Real) -> Sequence[Real]:
            """SciPy's integrals of the moments miss a shoulder that is any sharper."""
            far = F.at_most(far, F.at_least(_SHARPEST_WEIBULL / a, 0.1 * _FAR))
            return 1.0 / far, far * a, loc, scale

        reach = RAW_MOMENT_REACH / 1000.0  # SciPy integrates these moments, to 8 digits
        return [
            Limit(FRECHET, "a goes to inf", frechet, 1e6, LOC_KEPT, reach),
            Limit(POWER_FUNCTION, "a goes to 0", power_law, _FAR, PLACEMENT_KEPT, 1.4 * reach),
        ]

    def power_for(self, skewness: Real) -> Real:
        return F.exp(F.clip(1.9 * (skewness + 1.14), -1.5, 2.5))
