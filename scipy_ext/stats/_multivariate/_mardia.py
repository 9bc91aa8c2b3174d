"""A test of an elliptical family by Mardia's skewness and kurtosis.

Both are affine invariant. So their law is free of the location and the shape, samples from the
spherical distribution need no refit, and the simulated p-values are exact.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import stats

from scipy_ext._lib.arguments import as_count, as_generator
from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.types import FloatArray, Seed
from scipy_ext.stats._multivariate._elliptical import RadialLaw, draw_spherical
from scipy_ext.stats._multivariate._sample import WeightedRows, whiten

_ENTRIES_AT_ONCE = 2**20


@dataclass(frozen=True, eq=False, repr=False)
class MardiaResult(Result):
    """A test of fit by Mardia's multivariate skewness and kurtosis.

    Attributes
    ----------
    skewness, kurtosis : float
        The sample's ``b1`` and ``b2``, from its covariance matrix with the divisor n.
    skewness_pvalue, kurtosis_pvalue : float
        The first is for large values, and the second is two-sided.
    statistic, pvalue : float
        The lesser of those two, and the p-value of both together.
    null_distribution : ndarray of shape (n_mc_samples, 2)
        The skewness and the kurtosis of each simulated sample.
    """

    skewness: float
    kurtosis: float
    skewness_pvalue: float
    kurtosis_pvalue: float
    statistic: float
    pvalue: float
    null_distribution: FloatArray

    def _heading(self) -> str:
        count = len(self.null_distribution)
        return f"Mardia's test, from {count} simulated samples: p-value {self.pvalue:.4g}"

    def _table(self) -> Table:
        columns = {
            "observed": [self.skewness, self.kurtosis],
            "expected": self.null_distribution.mean(axis=0),
            "pvalue": [self.skewness_pvalue, self.kurtosis_pvalue],
        }
        return Table(columns, ["skewness", "kurtosis"])


def mardia_test(
    sample: WeightedRows, law: RadialLaw, n_mc_samples: int, rng: Seed
) -> MardiaResult:
    count, generator = as_count(n_mc_samples, "n_mc_samples"), as_generator(rng)
    if (sample.weights % 1).any():
        raise ValueError("The test simulates rows, so `weights` must be whole numbers.")
    points = whiten([sample]).points.repeat(sample.weights.astype(np.int64), axis=0)
    n, p = points.shape
    if n < p + 2:
        raise ValueError(
            f"The test needs at least {p + 2} rows: any {n} have the same moments."
        )
    batch, found = max(_ENTRIES_AT_ONCE // points.size, 1), [_measures(points[None])]
    for done in range(0, count, batch):
        draws = draw_spherical(law, min(batch, count - done) * n, p, generator)
        found.append(_measures(draws.reshape(-1, n, p)))
    # The observed sample is ranked as one of the simulated ones, which it is under the null.
    measures = np.vstack(found)
    above, below = (stats.rankdata(sign * measures, "max", axis=0) for sign in (-1, 1))
    of_skewness = above[:, 0] / (count + 1)
    of_kurtosis = np.minimum(2 * np.minimum(above, below)[:, 1] / (count + 1), 1.0)
    least = np.minimum(of_skewness, of_kurtosis)
    observed = (
        *measures[0],
        of_skewness[0],
        of_kurtosis[0],
        least[0],
        np.mean(least <= least[0]),
    )
    skewness, kurtosis, first, second, statistic, pvalue = map(float, observed)
    return MardiaResult(skewness, kurtosis, first, second, statistic, pvalue, measures[1:])


def _measures(samples: FloatArray) -> FloatArray:
    """The skewness and the kurtosis of each of a stack of samples."""
    _, n, p = samples.shape
    z = np.linalg.qr(samples - samples.mean(axis=1, keepdims=True))[0] * np.sqrt(n)
    # The sum of the squared third moments, a slice at a time, needs no matrix of n by n.
    skewness = sum(
        np.sum(((z * z[..., [j]]).swapaxes(1, 2) @ z / n) ** 2, axis=(1, 2)) for j in range(p)
    )
    return np.column_stack([skewness, np.mean(np.sum(z * z, axis=2) ** 2, axis=1)])
