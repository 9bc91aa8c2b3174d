"""The spherical Fermi-Dirac distribution: its constants, moments and sampler."""

import functools
import math
from typing import Any

import numpy as np
from scipy import stats
from scipy.special import expit

from scipy_ext import special
from scipy_ext._lib.types import FloatArray, RandomSource
from scipy_ext.stats._multivariate.fermi_dirac._radius import (
    SquaredRadius,
    depth,
    radial_panels,
)

UNIFORM_SQUARED_RADIUS = 3.0
# Beyond these, the integrals equal their limits to the last bit.
NORMAL_ALPHA = 40.0
UNIFORM_ALPHA = -1e18


class FermiDiracLaw:
    """The density is ``exp(log_constant - depth(rate * radius**2, alpha))``."""

    def __init__(self, dim: int, alpha: float) -> None:
        self.dim, self.alpha = dim, alpha
        self.rate = -alpha / UNIFORM_SQUARED_RADIUS  # the paper's lambda**2
        if alpha > UNIFORM_ALPHA:
            self.rate = self._integral(1.5) / self._integral(0.5) / 2
        self.log_constant = -dim / 2 * math.log(math.pi) - self._log_mass(dim / 2)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.dim, self.alpha)

    def _integral(self, order: float) -> float:
        """Of ``u**(order - 1) * exp(-depth) / gamma(order)``."""
        if self.alpha > NORMAL_ALPHA:
            return 1.0
        return float(special.fermi_dirac(order - 1, -self.alpha)) * math.exp(max(self.alpha, 0))

    def _log_mass(self, order: float) -> float:
        """``log(integral / rate**order)``."""
        if self.alpha <= UNIFORM_ALPHA:
            return order * math.log(UNIFORM_SQUARED_RADIUS) - math.lgamma(order + 1)
        integral, log_power = self._integral(order), order * math.log(self.rate)
        if integral == math.inf:
            return float(special.log_fermi_dirac(order - 1, -self.alpha)) - log_power
        if abs(log_power) < 300:
            return math.log(integral / self.rate**order)
        return math.log(integral) - log_power

    def log_density(self, radius: FloatArray) -> FloatArray:
        if self.alpha == -math.inf:
            inside = radius <= math.sqrt(UNIFORM_SQUARED_RADIUS)
            return np.select([inside, np.isnan(radius)], [self.log_constant, np.nan], -math.inf)
        return self.log_constant - depth(self.rate * radius**2, self.alpha)

    def entropy(self) -> float:
        if self.alpha <= UNIFORM_ALPHA:
            return -self.log_constant
        return radial_panels(self.dim / 2, self.alpha).expect(np.positive) - self.log_constant

    def moment_ratio(self, half: int) -> float:
        if self.alpha > NORMAL_ALPHA:
            return 1.0
        log_ratio = self._log_mass(self.dim / 2 + half) - self._log_mass(self.dim / 2)
        return float(np.exp(log_ratio - half * math.log(2)))

    def squared_radius(self) -> Any:
        if self.alpha <= UNIFORM_ALPHA:
            return stats.beta(self.dim / 2, 1, scale=UNIFORM_SQUARED_RADIUS)
        return stats.chi2(self.dim) if self.alpha > NORMAL_ALPHA else SquaredRadius(self)()

    def draw_radii(self, size: tuple[int, ...], rng: RandomSource) -> FloatArray:
        if self.alpha <= UNIFORM_ALPHA:
            return math.sqrt(UNIFORM_SQUARED_RADIUS) * rng.random(size) ** (1 / self.dim)
        u, filled = np.empty(math.prod(size)), 0
        while filled < len(u):
            proposals, chances = self._propose(len(u) - filled + 8, rng)
            accepted = proposals[rng.random(len(chances)) < chances][: len(u) - filled]
            u[filled : filled + len(accepted)] = accepted
            filled += len(accepted)
        return np.sqrt(u / self.rate).reshape(size)

    def _propose(self, count: int, rng: RandomSource) -> tuple[FloatArray, FloatArray]:
        """Values of u from an envelope of its density, and the chance to keep each."""
        order, shoulder = self.dim / 2, -self.alpha
        if shoulder < order + math.sqrt(order) / 2:
            u = rng.standard_gamma(order, count)
            return u, expit(u - shoulder)
        # A power up to the shoulder, and an exponential tangent to the density beyond it.
        decay = 1 - max(order - 1, 0) / shoulder
        inside = rng.random(count) * (shoulder * decay + order) < shoulder * decay
        draws = rng.standard_exponential(count)
        u, excess = shoulder * np.exp(-draws / order), draws / decay
        beyond = (order - 1) * np.log1p(excess / shoulder) + draws - np.logaddexp(0, excess)
        chances = np.where(inside, expit(shoulder - u), np.exp(beyond))
        return np.where(inside, u, shoulder + excess), chances


fermi_dirac_law = functools.lru_cache(maxsize=256)(FermiDiracLaw)
