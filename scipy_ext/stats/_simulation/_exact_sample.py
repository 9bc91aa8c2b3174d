"""Data with exactly the given mean and covariance."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypedDict, Unpack, overload

import numpy as np

from scipy_ext._lib.arguments import as_count, as_generator, check_choice
from scipy_ext._lib.containers import collected, column_labels, is_frame, is_pandas
from scipy_ext._lib.labels import variable_labels
from scipy_ext._lib.matrices import as_covariance
from scipy_ext._lib.results import Table, to_frame
from scipy_ext._lib.types import Array, Data, FloatArray, Labelled, Real, Seed
from scipy_ext.stats._simulation._moments import as_tensor
from scipy_ext.stats._simulation._signs import plan_for, sign_sample

if TYPE_CHECKING:
    from pandas import DataFrame


class _Options(TypedDict, total=False):
    ddof: int
    method: str
    rng: Seed
    max_size: float


@overload
def exact_sample(
    mean: Labelled | None, cov: Real | Array, n: int | None = None, **options: Unpack[_Options]
) -> FloatArray: ...
@overload
def exact_sample(
    mean: Labelled | None, cov: DataFrame, n: int | None = None, **options: Unpack[_Options]
) -> DataFrame: ...
@overload
def exact_sample(  # type: ignore[overload-cannot-match]
    mean: Labelled | None, cov: Data, n: int | None = None, **options: Unpack[_Options]
) -> FloatArray | DataFrame: ...
def exact_sample(
    mean: Labelled | None,
    cov: Data,
    n: int | None = None,
    *,
    ddof: int = 0,
    method: str = "real",
    rng: Seed = None,
    max_size: float = 1e8,
) -> Any:
    """Data whose sample mean and covariance are exactly those given.

    Parameters
    ----------
    mean : array_like, shape (k,), or None
        None stands for zeros. A Series or a dict is read by the labels of `cov`.
    cov : array_like, shape (k, k)
        Symmetric and positive semidefinite.
    n : int, optional
        The number of rows: for ``"real"`` any above the rank of `cov`, k + 1 by default;
        for ``"signs"`` a multiple of the default, which depends on the correlations.
    ddof : int, optional
        The covariance has the divisor ``n - ddof``.
    method : {"real", "signs"}, optional
        ``"real"`` is a normal sample conditioned on its mean and covariance. ``"signs"``
        gives each variable two values, its mean plus and minus its standard deviation,
        and is not random. It needs rational correlations that have a decomposition.
    rng : int or numpy.random.Generator, optional
        The source of randomness.
    max_size : float, optional
        The most entries of a sample of signs.

    Returns
    -------
    ndarray, shape (n, k)
        A DataFrame with the same columns if `cov` is a pandas DataFrame.

    References
    ----------
    .. [1] E. Tiit, "Exact samples of multivariate distributions and their exploitation in
           statistical algorithm's testing", Tartu (received 1985).

    Examples
    --------
    >>> import numpy as np
    >>> from scipy_ext import stats
    >>> x = stats.exact_sample([1, 2], [[4, 1], [1, 3]], n=5, ddof=1, rng=0)
    >>> x.mean(axis=0), np.cov(x.T)
    (array([1., 2.]), array([[4., 1.], [1., 3.]]))
    """
    check_choice(method, "method", ("real", "signs"))
    n, ddof = None if n is None else as_count(n, "n"), as_count(ddof, "ddof", 0)
    cov = collected(cov)
    matrix = as_covariance(cov, "cov")
    k, scales = len(matrix), np.sqrt(np.diag(matrix))
    center, divisors = (
        as_tensor(mean, "mean", variable_labels(cov, k), 1),
        np.where(scales > 0, scales, 1.0),
    )
    corr = matrix / np.outer(divisors, divisors)
    if method == "signs":
        x = sign_sample(plan_for(np.where(np.eye(k), 1.0, corr), max_size), n, max_size)
    else:
        x = real_sample(corr, n or k + 1, rng)
    if ddof >= len(x):
        raise ValueError(f"`ddof` must be less than the number of rows, {len(x)}.")
    return labelled_like(cov, center + x * (scales * np.sqrt(1 - ddof / len(x))))


def real_sample(corr: FloatArray, n: int, rng: Seed) -> FloatArray:
    values, vectors = np.linalg.eigh(corr)
    kept = values > 4e-16 * max(len(corr), values[-1])
    return white_sample(n, int(kept.sum()), rng) @ (vectors[:, kept] * np.sqrt(values[kept])).T


def white_sample(n: int, k: int, rng: Seed, first: FloatArray | None = None) -> FloatArray:
    """Random columns with mean 0 and covariance I. The `first` may be given."""
    if n <= k:
        raise ValueError(f"`n` must exceed the rank of the covariance matrix, {k}, but is {n}.")
    columns = as_generator(rng).standard_normal((k + 1, n)).T
    columns[:, 0] = 1.0
    if first is not None:
        columns[:, 1] = first
    q, r = np.linalg.qr(columns)
    white = q[:, 1:] * np.copysign(np.sqrt(n), np.diag(r)[1:])
    if first is not None:
        white[:, 0] = first
    return white


def labelled_like(matrix: Any, x: FloatArray) -> Any:
    if not (is_pandas(matrix) and is_frame(matrix)):
        return x
    return to_frame(Table(dict(enumerate(x.T)))).set_axis(column_labels(matrix, 0), axis=1)
