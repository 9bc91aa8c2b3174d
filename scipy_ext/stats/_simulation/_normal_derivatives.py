"""Partial derivatives of the multivariate normal distribution function.

Once in each variable of a set S, the derivative is the density of those variables times the
conditional distribution function of the others. Higher ones follow by a recurrence.
"""

import functools
from collections.abc import Iterable

import numpy as np
from scipy import special, stats

from scipy_ext._lib.types import FloatArray


class NormalDerivatives:
    """At the rows of `points`, which are finite, for mean 0 and the correlations `corr`."""

    def __init__(self, corr: FloatArray, points: FloatArray) -> None:
        self._corr, self._points = corr, points
        self._known: dict[tuple[int, ...], FloatArray] = {}
        self._regression = functools.cache(self._regress)

    def __call__(self, variables: Iterable[int]) -> FloatArray:
        """The derivative by each of `variables` in turn, which may repeat."""
        if (key := tuple(sorted(variables))) not in self._known:
            self._known[key] = self._compute(key)
        return self._known[key]

    def _regress(self, given: tuple[int, ...]) -> tuple[list[int], FloatArray, FloatArray]:
        """The other variables, the precision of the `given`, and the others' slopes on them."""
        others = [k for k in range(len(self._corr)) if k not in given]
        precision = np.asarray(np.linalg.inv(self._corr[np.ix_(given, given)]), float)
        return others, precision, self._corr[np.ix_(others, given)] @ precision

    def _compute(self, variables: tuple[int, ...]) -> FloatArray:
        given = tuple(dict.fromkeys(variables))
        (others, precision, slopes), x = self._regression(given), self._points[:, given]
        if len(given) == len(variables):
            log_scale = np.linalg.slogdet(precision / (2 * np.pi))[1]
            density = np.exp((log_scale - np.sum(x @ precision * x, axis=1)) / 2)
            cov = (
                self._corr[np.ix_(others, others)] - slopes @ self._corr[np.ix_(given, others)]
            )
            return density * _normal_cdf(self._points[:, others] - x @ slopes.T, cov)
        # Take the last derivative by a variable that repeats, and apply Leibniz's rule.
        at = next(i for i, k in enumerate(given) if variables.count(k) > 1)
        rest = _without(variables, given[at])
        total = -(x @ precision[at]) * self(rest)
        for weight, k in zip(precision[at], given, strict=True):
            if repeats := rest.count(k) - 1:
                total -= repeats * weight * self(_without(rest, k))
        for slope, k in zip(slopes[:, at], others, strict=True):
            total -= slope * self((*rest, k))
        return total


def _without(variables: tuple[int, ...], one: int) -> tuple[int, ...]:
    at = variables.index(one)
    return variables[:at] + variables[at + 1 :]


def _normal_cdf(points: FloatArray, cov: FloatArray) -> FloatArray:
    if len(cov) < 2 or not len(points):
        return special.ndtr(points / np.sqrt(np.diag(cov))).prod(axis=1)
    # From three variables on SciPy integrates at random. Its newer releases heed the seed.
    normal = stats.multivariate_normal(cov=(cov + cov.T) / 2, allow_singular=True, seed=0)
    return np.atleast_1d(normal.cdf(points))
