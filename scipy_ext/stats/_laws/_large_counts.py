"""Adapters whose masses keep their digits at large counts and shapes.

SciPy subtracts log-gamma functions, and loses as many digits as the count has: enough to
mislead a search.
"""

import math

import numpy as np
from numpy.polynomial.polynomial import polyval

from scipy_ext._lib.tracing.special import deviance, log_trials
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._laws._adapter import Adapter

# Up to here SciPy's forms are within 1e-11, and faster.
_LARGE = 2000.0


def _beta_trials(
    wins: FloatArray | float, losses: FloatArray, a: float, b: float
) -> FloatArray:
    """The beta-binomial, as likelihood times prior over posterior at the posterior mean."""
    c, d = a + wins, b + losses
    p, q = c / (c + d), d / (c + d)
    factors = np.log(a / c * (b / d) * ((c + d) / (a + b)))
    return (
        log_trials(wins, losses, p, q)
        + log_trials(a, b, p, q)
        - log_trials(c, d, p, q)
        + factors
    )


class BetaBinomial(Adapter):
    def _inside(self, z: FloatArray, *shapes: float) -> FloatArray:
        n, a, b = shapes
        return (
            _beta_trials(z, n - z, a, b)
            if max(shapes) > _LARGE
            else super()._inside(z, *shapes)
        )


class BetaNegativeBinomial(Adapter):
    def _inside(self, z: FloatArray, *shapes: float) -> FloatArray:
        if max(z.max(), *shapes) <= _LARGE:
            return super()._inside(z, *shapes)
        n, a, b = shapes
        return _beta_trials(n, z, a, b) - np.log1p(z / n)


class Skellam(Adapter):
    def _inside(self, z: FloatArray, *shapes: float) -> FloatArray:
        """By Debye's expansion of the Bessel function (DLMF 10.41.3)."""
        if max(z.max(), *shapes) <= _LARGE:
            return super()._inside(z, *shapes)
        mu1, mu2 = shapes
        s = np.hypot(z, 2 * math.sqrt(mu1 * mu2))
        more = (s + abs(z)) / 2
        fewer, t = mu1 * mu2 / more, (z / s) ** 2
        series = (
            (3 - 5 * t) / (24 * s)
            + polyval(t, (81, -462, 385)) / (1152 * s**2)
            + polyval(t, (30375, -369603, 765765, -425425)) / (414720 * s**3)
        )
        logs = np.log1p(series) - np.log(2 * math.pi * s) / 2
        logs -= deviance(more, np.where(z < 0, mu2, mu1))
        logs -= deviance(fewer, np.where(z < 0, mu1, mu2))
        if (small := s < _LARGE).any():
            logs[small] = super()._inside(z[small], *shapes)
        return logs
