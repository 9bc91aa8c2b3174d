"""The spherical Kotz distribution: its constants, moments, sampler and information."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from scipy_ext._lib.types import FloatArray, RandomSource
from scipy_ext.stats._multivariate._elliptical import as_parameter


class KotzLaw(NamedTuple):
    """``r * radius**(2 * s)`` has a gamma distribution, of shape `order`."""

    dim: int
    N: float
    r: float
    s: float

    @property
    def order(self) -> float:
        return (self.N + (self.dim / 2 - 1)) / self.s

    @property
    def log_constant(self) -> float:
        sphere = self.dim / 2 * math.log(math.pi) - math.lgamma(self.dim / 2)
        gamma = math.lgamma(self.order) - self.order * math.log(self.r)
        return math.log(self.s) - sphere - gamma

    def log_density(self, radius: FloatArray) -> FloatArray:
        value = special.xlogy(2 * (self.N - 1), radius) - self.r * radius ** (2 * self.s)
        return np.where(radius == math.inf, -math.inf, self.log_constant + value)

    def draw_radii(self, size: tuple[int, ...], rng: RandomSource) -> FloatArray:
        power = 0.5 / self.s
        if self.order >= 1:
            return (rng.standard_gamma(self.order, size) / self.r) ** power
        # A gamma variate of small shape would underflow before its root is taken.
        larger = (rng.standard_gamma(self.order + 1, size) / self.r) ** power
        return larger * np.exp(-rng.standard_exponential(size) * power / self.order)

    def entropy(self) -> float:
        mean_log = float(special.digamma(self.order) - math.log(self.r)) / self.s
        return self.order - (self.N - 1) * mean_log - self.log_constant

    def moment_ratio(self, half: int) -> float:
        power = half / self.s
        top = special.poch(self.order, power) * np.float64(self.r) ** -power
        bottom = special.poch(self.dim / 2, half) * np.float64(2) ** half
        if 0 < top < math.inf and bottom < math.inf:
            return float(top / bottom)
        logs = special.gammaln(
            [self.order + power, self.order, self.dim / 2, self.dim / 2 + half]
        )
        log_scale = power * math.log(self.r) + half * math.log(2)
        return float(np.exp(logs @ [1, -1, 1, -1] - log_scale))

    def squared_radius(self) -> Any:
        if abs(math.log(self.r)) > 700 * self.s:
            raise OverflowError("The squared radius has a scale, r**(-1/s), beyond floats.")
        return stats.gengamma(self.order, self.s, scale=self.r ** (-1 / self.s))

    @property
    def has_median(self) -> bool:
        """Whether the estimate of location is the generalised spatial median."""
        return (self.N, self.s) == (1, 0.5)

    @property
    def is_normal(self) -> bool:
        return (self.N, self.s) == (1, 1)

    @property
    def is_concave(self) -> bool:
        """Whether the log density is concave, which leaves the likelihood a single peak."""
        return self.N == 1 and self.s >= 0.5

    def location_variance(self) -> float:
        """The inverse information of loc, over shape; NaN if the information is infinite."""
        lower, s = self.order - 1 / self.s, self.s  # the order of the law weighted by 1 / t
        if self.N == 1 and lower > -2:
            log_mean = 2 * math.log(s) + math.lgamma(lower + 2)
        elif self.N != 1 and lower > 0:
            log_mean = math.log(s * s * lower + (self.dim / 2 - 1) ** 2) + math.lgamma(lower)
        else:
            return math.nan
        return (
            self.dim / 4 * math.exp(math.lgamma(self.order) - log_mean - math.log(self.r) / s)
        )

    def shape_variances(self) -> tuple[float, float]:
        """The inverse information of shape, as the two coefficients of Tyler (1982)."""
        p, of_scale = self.dim, self.s * self.s * self.order
        of_pairs = p * (p + 2) / (4 * of_scale + p * p)
        return of_pairs, 1 / of_scale - 2 * of_pairs / p


def kotz_law(dim: int, N: Any, r: Any, s: Any) -> KotzLaw:
    law = KotzLaw(dim, *map(as_parameter, (N, r, s), "Nrs"))
    for name, least in (("N", 1 - dim / 2), ("r", 0), ("s", 0)):
        if not least < (value := getattr(law, name)) < math.inf:
            raise ValueError(f"`{name}` must be finite and above {least:g}, but is {value}.")
    return law
