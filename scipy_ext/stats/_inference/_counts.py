"""Maximum likelihood for SciPy's count families whose fitted mean is the sample's."""

import math
from collections.abc import Callable

import numpy as np

from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._fit_result import Estimate, estimate_at_edge
from scipy_ext.stats._inference._climb import newton, polish
from scipy_ext.stats._inference._likelihood import Likelihood

_SHORTFALL = 5e-7  # how far below its supremum the log-likelihood may stay


# The last shape, from the mean and the shapes before it.
_LAST_SHAPE: dict[str, Callable[..., float]] = {
    "poisson": lambda mean: mean,
    "bernoulli": lambda mean: mean,
    "geom": lambda mean: 1.0 / mean,
    "binom": lambda mean, n: mean / max(n, 1.0),
    "nbinom": lambda mean, n: n / (n + mean),
}


def fit_counts(likelihood: Likelihood, fixed: dict[str, float]) -> Estimate | None:
    """None if the fit is left to the general search."""
    model, sample, loc = likelihood.model, likelihood.sample, fixed["loc"]
    if not (model.is_scipys and model.dist.name in _LAST_SHAPE):
        return None
    *first, last = (shape.name for shape in model.shapes)
    mean = float((sample.values - loc) @ sample.shares)
    if last in fixed or sample.values[0] < loc or mean == 0.0:
        return None
    if not all(name in fixed for name in first):
        is_nbinom = model.dist.name == "nbinom"
        return _fit_negative_binomial(likelihood, mean, loc) if is_nbinom else None
    held = [fixed[name] for name in first]
    params = (*held, _LAST_SHAPE[model.dist.name](mean, *held), loc)
    return Estimate(params) if likelihood(params) > -math.inf else None


def _fit_negative_binomial(likelihood: Likelihood, mean: float, loc: float) -> Estimate:
    """Search along the ridge, which can be too narrow for the general search.

    There is one maximum if the variance exceeds the mean, and none otherwise (B. Levin and
    J. Reeds, Annals of Statistics 5(1), 1977).
    """
    values, shares, size = likelihood.sample[:3]
    excess = float((values - loc - mean) ** 2 @ shares) / mean - 1.0

    def parameters(odds: float) -> tuple[float, float, float]:
        p = 1.0 / (1.0 + max(odds, 1e-15))
        return mean * p / (1.0 - p), p, loc  # n makes up for the rounding of p

    def profile(u: FloatArray) -> float:
        return likelihood(parameters(math.exp(u[0])))

    if excess <= 1e-12:
        odds = 2 * _SHORTFALL / max(-size * excess, math.sqrt(size))
        return estimate_at_edge(parameters(odds), "n goes to inf, towards `poisson`")
    peak = newton(profile, np.array([math.log(excess)]), np.array([200.0]))
    return Estimate(parameters(math.exp(polish(profile, peak).x[0])))
