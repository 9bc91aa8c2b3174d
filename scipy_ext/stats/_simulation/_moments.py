"""Moments and cumulants of a random vector, as vectors of p**k entries."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scipy_ext._lib.arguments import as_count, check_size
from scipy_ext._lib.containers import collected, is_frame
from scipy_ext._lib.inputs import as_float_array, as_rows, as_weights, implied_size
from scipy_ext._lib.labels import by_label, square_by_label, variable_labels
from scipy_ext._lib.matrices import as_covariance
from scipy_ext._lib.types import Data, FloatArray
from scipy_ext.special._hermite import normal_moments

_BLOCK_ENTRIES = 2**16


def multivariate_moment(
    x: ArrayLike,
    k: int,
    *,
    central: bool = False,
    weights: ArrayLike | None = None,
    nan_policy: str = "raise",
    max_size: float = 1e8,
) -> FloatArray:
    """All mixed sample moments of order `k`: the mean of ``kron_power(row, k)``.

    Parameters
    ----------
    x : array_like, shape (n, p)
        Observations in rows.
    k : int
        The order, from 0.
    central : bool, optional
        Take moments about the mean instead of about zero.
    weights : array_like, shape (n,), optional
        Frequencies of the rows, or their shares.
    nan_policy : {"raise", "omit"}, optional
        What to do with rows that have missing values.
    max_size : float, optional
        The most entries that the result may have.

    Returns
    -------
    ndarray, shape (p**k,)
        ``reshape((p,) * k)`` makes it a symmetric tensor.

    Examples
    --------
    >>> from scipy_ext import stats
    >>> stats.multivariate_moment([[1, 2], [3, 0]], 2)
    array([5., 1., 1., 2.])
    """
    k = as_count(k, "k", 0)
    rows, counts = _read_sample(x, k, weights, nan_policy, max_size)
    return _moment(_centered(rows, counts) if central else rows, counts, k)


def multivariate_cumulant(
    x: ArrayLike,
    k: int,
    *,
    bias: bool = True,
    weights: ArrayLike | None = None,
    nan_policy: str = "raise",
    max_size: float = 1e8,
) -> FloatArray:
    """All mixed sample cumulants of order `k`.

    Parameters
    ----------
    x, weights, nan_policy, max_size
        As in `multivariate_moment`.
    k : int
        The order, from 1.
    bias : bool, optional
        If true, the cumulants of the empirical distribution (divisor n). If false, the
        unbiased k-statistics, as from `kstat`, for `k` up to 4.

    Returns
    -------
    ndarray, shape (p**k,)

    Examples
    --------
    >>> from scipy_ext import stats
    >>> stats.multivariate_cumulant([[1, 2], [3, 0]], 2)
    array([ 1., -1., -1.,  1.])
    """
    k = as_count(k, "k")
    rows, counts = _read_sample(x, k, weights, nan_policy, max_size)
    n, p = implied_size(counts), rows.shape[1]
    if not bias and (k > 4 or n <= k - 1):
        raise ValueError("`bias=False` needs `k` of at most 4, and at least `k` observations.")
    if k == 1:
        return _moment(rows, counts, 1)
    rows = _centered(rows, counts)
    moments = {j: _moment(rows, counts, j) for j in (*range(2, k - 1), k)}
    cumulants: dict[int, FloatArray] = {}
    for order, moment in moments.items():
        products = np.zeros_like(moment)
        for j in range(2, order - 1):
            products += math.comb(order - 1, j - 1) * np.kron(cumulants[j], moments[order - j])
        cumulants[order] = symmetrized(moment - products, p, order)
    if bias:
        return cumulants[k]
    scale = math.prod(n / (n - j) for j in range(1, k))
    return scale * (cumulants[k] if k < 4 else ((n - 1) * cumulants[4] + 2 * moments[4]) / n)


def multivariate_normal_moment(
    cov: ArrayLike, k: int, *, mean: ArrayLike | None = None, max_size: float = 1e8
) -> FloatArray:
    """All mixed moments of order `k` of a normal vector.

    Parameters
    ----------
    cov : array_like, shape (p, p)
        The covariance matrix, which may be singular.
    k : int
        The order, from 0.
    mean : array_like, shape (p,), optional
        Zero by default, which gives the central moments.
    max_size : float, optional
        The most entries that the result may have.

    Returns
    -------
    ndarray, shape (p**k,)

    Examples
    --------
    >>> from scipy_ext import stats
    >>> stats.multivariate_normal_moment([[2, 1], [1, 3]], 4)[:8]
    array([12.,  6.,  6.,  8.,  6.,  8.,  8.,  9.])
    """
    matrix = as_covariance(cov, "cov")
    center = as_tensor(mean, "mean", variable_labels(cov, len(matrix)), 1)
    return normal_moments(as_count(k, "k", 0), center[None], matrix, max_size)[0]


def as_tensor(values: Any, name: str, labels: Sequence[Any], order: int) -> FloatArray:
    """The ``p**order`` finite entries of a tensor over p labels; zeros for None."""
    p = len(labels)
    if values is None:
        return np.zeros(p**order)
    values = collected(values)
    if order == 1 and not (is_frame(values) and values.shape[1] == 1):
        values = by_label(values, labels, name)
    elif order == 1:
        values = by_label(values, labels, name, rows=True)
    elif order == 2:
        values = square_by_label(values, name, labels)
    entries = as_float_array(values, name).flatten()
    if len(entries) != p**order:
        raise ValueError(
            f"`{name}` must have {p**order} entries for {p} variables, not {len(entries)}."
        )
    if not np.isfinite(entries).all():
        raise ValueError(f"`{name}` contains non-finite values.")
    return entries


def symmetrized(entries: FloatArray, p: int, order: int) -> FloatArray:
    """The mean over all orders of the indices, taking in one more index at a time."""
    for last in range(1, order):
        total = entries.copy()
        for first in range(last):
            shape = (p**first, p, p ** (last - first - 1), p, -1)
            total += entries.reshape(shape).swapaxes(1, 3).ravel()
        entries = total / (last + 1)
    return entries


def row_powers(rows: FloatArray, k: int) -> FloatArray:
    """The Kronecker power of each row, in the columns of the result."""
    columns, power = np.ascontiguousarray(rows.T), np.ones((1, len(rows)))
    for _ in range(k):
        power = (power[:, None] * columns).reshape(-1, len(rows))
    return power


def _read_sample(
    x: Any, k: int, weights: Data | None, nan_policy: str, max_size: float
) -> tuple[FloatArray, FloatArray]:
    rows, usable, *_ = as_rows(x, "x", nan_policy)
    counts = (
        np.ones(len(rows)) if weights is None else as_weights(weights, len(usable), x=x)[usable]
    )
    if not (rows.size and counts.any()):
        raise ValueError("`x` has no observations to use.")
    check_size(rows.shape[1] ** min(k, 1024), "entries", max_size, "max_size")
    return rows, counts


def _centered(rows: FloatArray, counts: FloatArray) -> FloatArray:
    for _ in range(2):  # the second pass removes the rounding error of a large mean
        rows = rows - _moment(rows, counts, 1)
    return rows


def _moment(rows: FloatArray, counts: FloatArray, k: int) -> FloatArray:
    """A matrix product of two half powers, so that no row's full power is formed."""
    p, half = rows.shape[1], k // 2
    total = np.zeros((p**half, p ** (k - half)))
    step = max(_BLOCK_ENTRIES // total.shape[1], 256)
    for start in range(0, len(rows), step):
        block = slice(start, start + step)
        left = row_powers(rows[block], half)
        right = row_powers(rows[block], half + 1) if k % 2 else left
        total += (left * counts[block]) @ right.T
    return total.ravel() / counts.sum()
