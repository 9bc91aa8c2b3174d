"""Multivariate Hermite polynomials, which are normal moments for a negated covariance."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import cho_solve

from scipy_ext._lib.arguments import as_count, check_size
from scipy_ext._lib.inputs import read_only
from scipy_ext._lib.jit import compiled, compiled_version_of, kernel
from scipy_ext._lib.labels import variable_labels
from scipy_ext._lib.matrices import as_covariance, as_points, cholesky_factor
from scipy_ext._lib.types import FloatArray


def multivariate_hermite(
    k: int, x: ArrayLike, cov: ArrayLike, max_size: float = 1e8
) -> FloatArray:
    """All Hermite polynomials of order `k` in p variables.

    They are defined by ``d^k pdf / dx^k = (-1)^k h_k pdf``, where pdf is the normal
    density with mean 0 and covariance `cov`.

    Parameters
    ----------
    k : int
        The order, from 0.
    x : array_like, shape (..., p)
        Points. If p is 1 the last axis may be left out.
    cov : array_like, shape (p, p)
        A positive definite matrix, or a variance.
    max_size : float, optional
        The most entries that the result may have.

    Returns
    -------
    ndarray, shape (..., p**k)
        In the order of ``linalg.kron_power(x, k)``.

    Notes
    -----
    In compiled code `x` and `cov` must be arrays with all their axes.

    Examples
    --------
    >>> from scipy_ext import special
    >>> special.multivariate_hermite(2, [1, -1], [[2, 1], [1, 3]])
    array([ 0.04, -0.28, -0.28, -0.04])
    """
    k, matrix = as_count(k, "k", 0), as_covariance(cov, "cov")
    p, factor = len(matrix), (cholesky_factor(matrix, "cov"), True)
    points = as_points(x, variable_labels(cov, p))
    slopes = cho_solve(factor, points.reshape(-1, p).T, check_finite=False).T
    values = normal_moments(k, slopes, -cho_solve(factor, np.eye(p)), max_size)
    return values.reshape(*points.shape[:-1], p**k)


def normal_moments(k: int, means: FloatArray, cov: FloatArray, max_size: float) -> FloatArray:
    """Moments of order `k` for each row of `means`. `cov` may be any symmetric matrix."""
    size = max(len(means), 1) * len(cov) ** min(k, 1024)
    check_size(size, "entries", max_size, "max_size")
    out = np.empty((len(means), len(cov) ** k))
    _moments_kernel(k, read_only(means), read_only(cov), out)
    return out


@compiled
def _fill_moments(k: int, means: FloatArray, cov: FloatArray, out: FloatArray) -> None:
    """Stein's identity: the first factor gives its mean, or pairs with another factor."""
    p = len(cov)
    lower = np.ones((3, p ** max(k - 1, 0)))
    for point in range(len(means)):
        out[point, 0] = lower[0, 0] = 1.0
        length = 1
        for order in range(1, k + 1):
            last, before = lower[(order - 1) % 3], lower[(order + 1) % 3]
            new = out[point] if order == k else lower[order % 3]
            for i in range(p):
                for j in range(length):
                    new[i * length + j] = means[point, i] * last[j]
                run = length
                for _ in range(order - 1):
                    run //= p
                    for head in range(length // (run * p)):
                        for partner in range(p):
                            start = i * length + (head * p + partner) * run
                            for j in range(run):
                                new[start + j] += cov[i, partner] * before[head * run + j]
            length *= p


@kernel
def _moments_kernel(k: int, means: FloatArray, cov: FloatArray, out: FloatArray) -> None:
    _fill_moments(k, means, cov, out)


@compiled_version_of(multivariate_hermite)
def _compiled_hermite(k: Any, x: Any, cov: Any, max_size: Any = 1e8) -> Any:
    def implementation(k: Any, x: Any, cov: Any, max_size: Any = 1e8) -> Any:
        p = len(cov)
        if k < 0 or x.shape[-1] != p or cov.shape[1] != p:
            raise ValueError("`k` must be at least 0, `x` (..., p) and `cov` (p, p).")
        if x.size * float(p) ** (k - 1) > max_size:
            raise ValueError("The result has too many entries. Raise `max_size` to allow it.")
        # Gauss-Jordan sweeps turn `cov` into its negated inverse.
        swept = cov.astype(np.float64)
        for j in range(p):
            pivot, row = swept[j, j], swept[j].copy()
            if not pivot > 1e-15 * p * cov[j, j]:
                raise ValueError("`cov` must be positive definite.")
            for a in range(p):
                if abs(cov[a, j] - cov[j, a]) ** 2 > 1e-20 * cov[a, a] * cov[j, j]:
                    raise ValueError("`cov` must be symmetric and positive definite.")
                for b in range(p):
                    swept[a, b] -= row[a] * row[b] / pivot
            for a in range(p):
                swept[a, j] = swept[j, a] = row[a] / pivot
            swept[j, j] = -1 / pivot
        slopes = np.zeros((x.size // p, p))
        for position, value in enumerate(x.flat):
            for a in range(p):
                slopes[position // p, a] -= swept[a, position % p] * value
        out = np.empty((len(slopes), p**k))
        _fill_moments(k, slopes, swept, out)
        return out.reshape(x.shape[:-1] + (p**k,))

    return implementation
