"""Log densities that keep their digits at large counts and shapes.

SciPy subtracts log-gamma functions, and loses as many digits as the count has: enough to
mislead a search. These follow C. Loader, "Fast and accurate computation of binomial
probabilities", 2000, where the large terms cancel on paper.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import special, stats

from scipy_ext._lib.stirling import reduced_log_gamma
from scipy_ext._lib.types import FloatArray

# Up to here SciPy's forms are within 1e-11, and faster.
LARGE = 2000.0

_ARCTANH = 1 / np.arange(3.0, 19.0, 2.0)


def _deviance(k: Any, mean: Any) -> FloatArray:
    """``k log(k / mean) + mean - k``."""
    v = (k - mean) / (k + mean)
    series = (k - mean) * v + 2 * k * v**3 * polyval(v * v, _ARCTANH)
    return np.where(abs(v) < 0.1, series, special.kl_div(k, mean))


def _poisson(k: Any, mean: Any) -> FloatArray:
    """For any real ``k >= 0``."""
    return np.where(k > 0, -reduced_log_gamma(k) - np.log(k) - _deviance(k, mean), -mean)


def _trials(wins: Any, losses: Any, p: Any, q: Any) -> FloatArray:
    """The binomial, as two Poisson counts given their sum. `q` is ``1 - p``."""
    n = wins + losses
    return _poisson(wins, n * p) + _poisson(losses, n * q) - _poisson(n, n)


def _beta_trials(wins: Any, losses: Any, a: float, b: float) -> FloatArray:
    """The beta-binomial, as likelihood times prior over posterior at the posterior mean."""
    c, d = a + wins, b + losses
    p, q = c / (c + d), d / (c + d)
    factors = np.log(a / c * (b / d) * ((c + d) / (a + b)))
    return _trials(wins, losses, p, q) + _trials(a, b, p, q) - _trials(c, d, p, q) + factors


def _skellam(k: FloatArray, mu1: float, mu2: float) -> FloatArray:
    """By Debye's expansion of the Bessel function (DLMF 10.41.3)."""
    s = np.hypot(k, 2 * math.sqrt(mu1 * mu2))
    more = (s + abs(k)) / 2
    fewer, t = mu1 * mu2 / more, (k / s) ** 2
    series = (
        (3 - 5 * t) / (24 * s)
        + polyval(t, (81, -462, 385)) / (1152 * s**2)
        + polyval(t, (30375, -369603, 765765, -425425)) / (414720 * s**3)
    )
    logs = np.log1p(series) - np.log(2 * math.pi * s) / 2
    logs -= _deviance(more, np.where(k < 0, mu2, mu1))
    logs -= _deviance(fewer, np.where(k < 0, mu1, mu2))
    if (small := s < LARGE).any():
        logs[small] = stats.skellam.logpmf(k[small], mu1, mu2)
    return logs


# By SciPy's name. Each takes points inside the support, then the shapes.
LOG_DENSITIES: dict[str, Callable[..., FloatArray]] = {
    "poisson": _poisson,
    "binom": lambda k, n, p: _trials(k, n - k, p, 1 - p),
    "nbinom": lambda k, n, p: _trials(n, k, p, 1 - p) - np.log1p(k / n),
    "betabinom": lambda k, n, a, b: _beta_trials(k, n - k, a, b),
    "betanbinom": lambda k, n, a, b: _beta_trials(n, k, a, b) - np.log1p(k / n),
    "skellam": _skellam,
    "gamma": lambda x, a: _poisson(a, x) + np.log(a / x),
    "chi2": lambda x, df: _poisson(df / 2, x / 2) + np.log(df / 2 / x),
    "beta": lambda x, a, b: _trials(a, b, x, 1 - x) + np.log(a / (a + b) * b / x / (1 - x)),
}
