"""Laws whose cdf is a power of another's: Burr's, and their relatives."""

import math
from collections.abc import Mapping, Sequence

from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext.stats._laws._derived import Exponentiated, Reflected, Transformed
from scipy_ext.stats._laws._extreme_value import Gumbel
from scipy_ext.stats._laws._standard import (
    exponential_fit,
    log_moments,
    power_law_fit,
    threshold,
    through_quantiles,
)
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._parameters import positive
from scipy_ext.stats._model._summary import Held, Summary


class Powered(Transformed):
    """The cdf is ``F**a``, so that ``-log(-a log(F))`` is a Gumbel variable.

    A subclass describes F by ``y = log(-log(F))``, which keeps the digits of both tails.
    """

    base = Gumbel()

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
    limits: Mapping[str, str] = {"c": "gumbel_r"}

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

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        c = fixed.get("c", self.power_for(6.0 * data.l_skewness))
        return c, *through_quantiles(self, [c], data.lower, data.upper)

    def rival(self, data: Summary, fixed: Held) -> Real:
        return exponential_fit(data.greatest - data.mean)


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
    base: Law = PoweredLogistic()
    shapes = (positive("c"), positive("d"))
    limits: Mapping[str, str] = {"d": "invweibull"}

    def power_for(self, skewness: Real) -> Real:
        return PoweredLogistic().power_for(skewness)


class Burr12(Burr3):
    base = Reflected(PoweredLogistic())
    limits: Mapping[str, str] = {"d": "weibull_min"}

    def power_for(self, skewness: Real) -> Real:
        return super().power_for(-skewness)


class PoweredWeibull(_OfLogarithm):
    base, shapes = PoweredMinimum(), (positive("a"), positive("c"))

    def power_for(self, skewness: Real) -> Real:
        return F.exp(F.clip(1.9 * (skewness + 1.14), -1.5, 2.5))
