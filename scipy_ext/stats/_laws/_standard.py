"""What the laws of well-behaved variables share: variates, and starts from the data."""

import math
from collections.abc import Collection, Sequence

from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._summary import INNER_SHARE, Held, Summary

# Up to about here a variate is the standard value. Beyond, few steps must reach an outlier.
_LINEAR = 8.0

# SciPy takes some families' skewness from raw moments. It keeps two digits while the distance
# from loc to the bulk is within this many standard deviations.
RAW_MOMENT_REACH = 2e4
# A smooth shoulder stands this many of its own widths outside a limit's end, so that a value on
# that end has all of its density.
SHOULDER = 6.0
# SciPy computes some tails through a power that overflows at 709. With an exponent of this or
# more, that happens only beyond a tail probability of 1e-3.
LEAST_EXPONENT = 0.01


class LightTailed(Law):
    """A law on the whole line whose tails fall at least exponentially."""

    def quantile(self, share: float, /, *shapes: Real) -> float | None:
        return None

    def point(self, variate: Real, /, *shapes: Real) -> Real:
        return _LINEAR * F.sinh(variate * (1.0 / _LINEAR))

    def variate(self, z: Real, /, *shapes: Real) -> Real:
        return _LINEAR * F.asinh(z * (1.0 / _LINEAR))

    def level(self, share: float, /, *shapes: Real) -> float | None:
        return None if (z := self.quantile(share, *shapes)) is None else self.variate(z)


class LogConcave(LightTailed):
    """With no shapes, such a law's likelihood has one peak."""

    def has_one_peak(self, fixed: Collection[str]) -> bool:
        return True


def threshold(data: Summary, fixed: Held) -> Real:
    """A start for the lower end of the support: the further out, the less skewed the data."""
    by_skewness = data.mean - 2.0 * data.deviation / F.at_least(data.skewness, 0.2)
    # The gap below the least value shrinks with the sample, as the next gaps do.
    gap = F.where(data.lower > data.least, data.lower - data.least, data.deviation)
    return fixed.get("loc", F.at_most(by_skewness, data.least - gap / F.sqrt(data.size)))


def root_mean_square(data: Summary, centre: Real) -> Real:
    """Of the distance from `centre`, in any units."""
    offset = abs(data.mean - centre)
    return F.where(
        data.deviation > 0.0, data.deviation * F.hypot1(offset / data.deviation), offset
    )


def log_moments(data: Summary, loc: Real) -> tuple[Real, Real, Real]:
    """Of ``log(x - loc)``: exp of its mean, its standard deviation and its skewness."""
    unit = data.median - loc
    mean, second, third = (
        data.mean_of(lambda x, n=n: F.log((x - loc) * (1.0 / unit)) ** n)  # type: ignore[misc]
        for n in (1, 2, 3)
    )
    deviation = F.sqrt(second - mean * mean)
    skewness = (third - mean * (3.0 * second - 2.0 * mean * mean)) / deviation**3
    return unit * F.exp(mean), deviation, skewness


def through_quantiles(law: Law, shapes: Sequence[Real], lower: Real, upper: Real) -> list[Real]:
    """The loc and scale that put the inner quantiles there, if `level` is a formula."""
    low, high = (
        law.point(law.level(share, *shapes), *shapes)
        for share in (INNER_SHARE, 1 - INNER_SHARE)
    )
    scale = (upper - lower) / (high - low)
    return [lower - scale * low, scale]


def exponential_fit(mean_excess: Real) -> Real:
    """The mean log-likelihood of an exponential law that starts at an extreme value."""
    return -1.0 - F.log(mean_excess)


def power_law_fit(data: Summary, fixed: Held) -> Real:
    """The same for the logarithms, in the better direction: the rival of a law of two shapes.

    With loc free as well, such a law has too many ridges for any peak to be trusted.
    """
    loc = fixed.values["loc"]
    unit = data.median - loc
    mean = data.mean_of(lambda x: F.log((x - loc) * (1.0 / unit)))
    below, above = F.log((data.least - loc) / unit), F.log((data.greatest - loc) / unit)
    best = exponential_fit(F.at_most(mean - below, above - mean)) - mean - F.log(unit)
    return F.where(loc == loc, best, math.inf)
