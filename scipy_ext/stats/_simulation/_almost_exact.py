"""Data that follow given marginals and correlations as closely as their size allows."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypedDict, Unpack, overload

import numpy as np

from scipy_ext._lib.arguments import as_count, as_fraction, as_generator
from scipy_ext._lib.containers import collected
from scipy_ext._lib.jit import kernel
from scipy_ext._lib.types import Array, Data, FloatArray, IntArray, Real, Seed
from scipy_ext.stats._simulation._correlated import Marginals, read_problem
from scipy_ext.stats._simulation._exact_sample import labelled_like, real_sample

if TYPE_CHECKING:
    from pandas import DataFrame


class _Options(TypedDict, total=False):
    tol: float
    rng: Seed


@overload
def almost_exact_sample(
    marginals: Marginals, corr: Real | Array, n: int, **options: Unpack[_Options]
) -> FloatArray: ...
@overload
def almost_exact_sample(
    marginals: Marginals, corr: DataFrame, n: int, **options: Unpack[_Options]
) -> DataFrame: ...
@overload
def almost_exact_sample(  # type: ignore[overload-cannot-match]
    marginals: Marginals, corr: Data, n: int, **options: Unpack[_Options]
) -> FloatArray | DataFrame: ...
def almost_exact_sample(
    marginals: Marginals, corr: Data, n: int, *, tol: float = 1e-3, rng: Seed = None
) -> Any:
    """Data with almost exactly the given marginals and correlations.

    Each column holds the quantiles at ``(i + 0.5) / n``, so its empirical distribution
    function is within ``0.5 / n`` of the marginal's and its moments converge to the
    marginal's. The columns are then rearranged to fit the correlations.

    Parameters
    ----------
    marginals : sequence of k distributions
        Univariate, discrete or continuous, with finite variances. A dict or a Series is
        read by the labels of `corr`.
    corr : array_like, shape (k, k), or float
        Pearson correlations. A number stands for all pairs.
    n : int
        The number of rows, above k.
    tol : float, optional
        The largest error allowed in any sample correlation.
    rng : int or numpy.random.Generator, optional
        The source of randomness.

    Returns
    -------
    ndarray, shape (n, k)
        A DataFrame with the same columns if `corr` is a pandas DataFrame.

    Raises
    ------
    ValueError
        If `tol` is not met. Discrete marginals allow steps of about 1/n only.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy_ext import stats
    >>> x = stats.almost_exact_sample([stats.expon(), stats.poisson(3)], 0.6, 500, tol=1e-5)
    >>> print(np.corrcoef(x.T)[0, 1].round(4))
    0.6
    """
    corr = collected(corr)
    variables, target, *_ = read_problem(marginals, corr)
    k, rng = len(variables), as_generator(rng)
    n, tol = as_count(n, "n", k + 1), as_fraction(tol, "tol")
    quantiles = np.array([X.ppf((np.arange(n) + 0.5) / n) for X in variables], float)
    for marginal, values in zip(variables, quantiles, strict=True):
        if values[0] == values[-1]:
            raise ValueError(f"All {n} quantiles of {marginal.name} are equal. Raise `n`.")
    centered = quantiles - quantiles.mean(axis=1, keepdims=True)
    centered /= np.linalg.norm(centered, axis=1, keepdims=True)

    # rows[j, r] is the row that holds the value of rank r in column j.
    rows, z = np.argsort(real_sample(target, n, rng), axis=0).T.copy(), np.empty((n, k))
    np.put_along_axis(z.T, rows, centered, axis=1)
    history: list[float] = []
    while abs(errors := z.T @ z - target).max() > tol:
        history.append(float(np.linalg.norm(errors)))
        if len(history) > 20 and history[-1] > 0.99 * history[-21]:
            raise ValueError(
                f"The closest arrangement found misses a correlation by {abs(errors).max():.2g}"
                f", more than `tol`={tol}. Raise `n` or `tol`, or weaken the correlations."
            )
        _rearrange(z, rows, errors, rng.random((max(min(n * k, 10**6), 10**5), 2)), tol / 2)
    x = np.empty((n, k))
    np.put_along_axis(x.T, rows, quantiles, axis=1)
    return labelled_like(corr, x)


@kernel
def _rearrange(
    z: FloatArray, rows: IntArray, errors: FloatArray, uniforms: FloatArray, enough: float
) -> None:
    """Swap two values of a column whenever that lowers the sum of squared errors."""
    n, k = z.shape
    for trial in range(len(uniforms)):
        j = trial % k
        # Distances in rank are log-uniform: far swaps move quickly, near ones finely.
        gap = min(int(n ** uniforms[trial, 0]), n - 1)
        rank = int(uniforms[trial, 1] * (n - gap))
        a, b = rows[j, rank], rows[j, rank + gap]
        step, growth, largest = z[b, j] - z[a, j], 0.0, 0.0
        for i in range(k):
            change = step * (z[a, i] - z[b, i]) * (i != j)
            growth += change * (2 * errors[j, i] + change)
            largest = max(largest, abs(errors[j, i]))
        if growth <= 0 and largest > enough:
            for i in range(k):
                errors[j, i] += step * (z[a, i] - z[b, i]) * (i != j)
                errors[i, j] = errors[j, i]
            z[a, j], z[b, j] = z[b, j], z[a, j]
            rows[j, rank], rows[j, rank + gap] = b, a
