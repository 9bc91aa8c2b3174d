"""What the searches for medoids and for free centres share: the loss, seeds and samples."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from scipy_ext._lib.inputs import REAL_SCALARS, as_float_array
from scipy_ext._lib.types import FloatArray, IntArray, Workers


class Clustering(NamedTuple):
    total: float  # the weighted sum of the loss
    centers: Any  # coordinates, or positions of medoids
    converged: bool


class Loss:
    """The function phi of a distance: a power or a callable."""

    def __init__(self, phi: Any) -> None:
        if not (callable(phi) or (isinstance(phi, REAL_SCALARS) and 0 < phi < math.inf)):
            raise ValueError(f"`phi` must be a positive power or a callable, not {phi!r}.")
        self.phi = phi
        if callable(phi):
            try:
                phi(np.array([0.0, 1.0]))
            except (TypeError, ValueError):  # written for one distance at a time
                self.phi = np.vectorize(phi, otypes=[float])

    def __call__(self, distances: FloatArray) -> FloatArray:
        if self.phi == 1:
            return distances
        if not callable(self.phi):
            with np.errstate(over="ignore"):
                return distances ** float(self.phi)
        values = as_float_array(self.phi(distances.copy()), "phi(distances)")
        if values.shape != distances.shape or not np.isfinite(values).all():
            raise ValueError("`phi` must map an array of distances to finite values, one each.")
        return values

    def check(self, distances: FloatArray) -> None:
        """Test the loss on the range of the data's distances."""
        values = self(np.append(0.0, np.sort(distances, axis=None)))
        if not callable(self.phi) and distances.any() and not 1e-250 < values[-1] < 1e250:
            raise ValueError("`phi` overflows or underflows at these distances. Rescale them.")
        if values[0] != 0 or np.diff(values).min() < -1e-12 * values.max():
            raise ValueError("`phi` must be 0 at distance 0, and must not decrease.")

    def derivatives(self, d: FloatArray) -> tuple[FloatArray, FloatArray]:
        """phi'(d) / d and phi''(d), for positive d."""
        if not callable(self.phi):
            ratio = self.phi * d ** (self.phi - 2.0)
            return ratio, (self.phi - 1) * ratio
        h = 1e-5 * d
        below, above = self(d - h), self(d + h)
        return (above - below) / (2 * h * d), (above + below - 2 * self(d)) / h**2


@dataclass(frozen=True)
class Settings:
    k: int
    loss: Loss
    n_init: int
    sample_size: int
    maxiter: int
    workers: Workers


def seed(
    costs: Callable[[IntArray], FloatArray],
    weights: FloatArray,
    k: int,
    trials: int,
    rng: np.random.Generator,
) -> IntArray:
    """k-means++: draw `trials` points in proportion to their cost, keep the best, repeat.

    ``costs(chosen)`` has a row for each chosen point, of its cost to every point.
    """
    chosen = [draw(weights, 1, rng)[0]]
    least = costs(np.array(chosen))[0]
    while len(chosen) < k:
        shares = weights * least
        shares[chosen] = 0.0
        if not shares.any():  # the criterion is already 0
            shares = weights.copy()
            shares[chosen] = 0.0
        candidates = draw(shares, trials, rng)
        options = np.minimum(costs(candidates), least)
        best = (options @ weights).argmin()
        chosen.append(candidates[best])
        least = options[best]
    return np.array(chosen)


def greedy_trials(k: int, restart: int) -> int:
    """Greedy seeds are better on average, and plain ones more varied."""
    return 1 if restart % 2 else 2 + int(math.log(k))


def draw(shares: FloatArray, count: int, rng: np.random.Generator) -> IntArray:
    cumulative = np.cumsum(shares)
    return np.searchsorted(cumulative, (1 - rng.random(count)) * cumulative[-1])


def importance_sample(
    seeds: IntArray,
    labels: IntArray,
    costs: FloatArray,
    weights: FloatArray,
    size: int,
    rng: np.random.Generator,
) -> tuple[IntArray, FloatArray]:
    """Points and weights that estimate the criterion without bias, for any centres.

    Points that are far from their seed, or in a small cluster, are drawn more often.
    """
    shares = weights / np.bincount(labels, weights)[labels] / len(seeds)
    shares += weights * costs / (weights @ costs or 1.0) + weights / weights.sum()
    chances = np.minimum(shares * (size / shares.sum()), 1.0)
    chances[seeds] = 1.0
    kept = np.flatnonzero(rng.random(len(weights)) < chances)
    return kept, weights[kept] / chances[kept]
