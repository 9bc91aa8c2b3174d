"""What a law's start is computed from: statistics of the data, and the fixed parameters."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

from scipy_ext._lib.jit import inline
from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.types import FloatArray

# The share of the data beyond each of `Summary.lower` and `Summary.upper`.
INNER_SHARE = 0.2


class Summary(NamedTuple):
    """Of the sample's picture, in which one point stands for each censored row."""

    size: Real
    least: Real
    greatest: Real
    lower: Real
    median: Real  # midway, where two values share the middle
    upper: Real
    mean: Real
    deviation: Real
    skewness: Real
    l_scale: Real  # the L-moments of J. R. M. Hosking, JRSS B 52(1), 1990
    l_skewness: Real
    l_kurtosis: Real
    # The mean of a formula of the values, which cannot itself use such a mean.
    mean_of: Callable[[Callable[[Real], Real]], Real]

    def mirrored(self) -> "Summary":
        return self._replace(
            least=-self.greatest,
            greatest=-self.least,
            lower=-self.upper,
            median=-self.median,
            upper=-self.lower,
            mean=-self.mean,
            skewness=-self.skewness,
            l_skewness=-self.l_skewness,
            mean_of=lambda formula: self.mean_of(lambda x: formula(-x)),
        )


STATISTICS = len(Summary._fields) - 1


class Held(NamedTuple):
    """The fixed parameters by name, with NaN for the free ones."""

    values: Mapping[str, Real]

    def get(self, name: str, default: Real) -> Real:
        value = self.values[name]
        return F.where(value == value, value, default)


@inline
def summarise(picture: FloatArray, count: int, size: float, out: FloatArray) -> None:
    """Fill in the numbers of a `Summary`, from shares over increasing values."""
    least, greatest, mean = picture[1, 0], picture[1, count - 1], 0.0
    for i in range(count):
        mean += picture[0, i] * (picture[1, i] - least)
    mean += least
    reach = max(greatest - mean, mean - least, 1e-300)
    below = second = third = l2 = l3 = l4 = 0.0
    lower = low_median = high_median = upper = least
    rounding = 1e-12 + 1e-16 * count  # of a running sum of shares
    for i in range(count):
        share, x = picture[0, i], picture[1, i]
        lower = x if below < INNER_SHARE else lower
        low_median = x if below < 0.5 - rounding else low_median
        high_median = x if below < 0.5 + rounding else high_median
        upper = x if below < 1.0 - INNER_SHARE else upper
        u, rank = (x - mean) * (1.0 / reach), below + 0.5 * share - 0.5
        below, weighted, squares = (
            below + share,
            share * u,
            4.0 * rank * rank + share * share / 3,
        )
        second, third = second + weighted * u, third + weighted * u * u
        l2, l3 = l2 + weighted * rank, l3 + weighted * squares
        l4 += weighted * rank * (2.5 * squares + 5 / 3 * share * share - 1.5)
    median = 0.5 * low_median + 0.5 * high_median
    out[0], out[1], out[2], out[3], out[4], out[5] = size, least, greatest, lower, median, upper
    out[6], out[7], out[8] = (
        mean,
        reach * math.sqrt(second),
        third / (second * math.sqrt(second)),
    )
    out[9], out[10], out[11] = 2.0 * reach * l2, 0.75 * l3 / l2, l4 / l2
