"""Multivariate Hermite polynomials, which are normal moments for a negated covariance."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import cho_solve

from scipy_ext._lib.arguments import as_count, check_size
from scipy_ext._lib.inputs import as_float_array, read_only
from scipy_ext._lib.jit import compiled, compiled_version_of, kernel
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
    points = as_points(x, p)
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


def as_covariance(values: Any, name: str) -> FloatArray:
    """A symmetric, positive semidefinite matrix, judged whatever the variables' units."""
    matrix = np.atleast_2d(as_float_array(values, name))
    if matrix.shape != (len(matrix),) * 2 or not matrix.size:
        raise ValueError(f"`{name}` must be a square matrix, but has shape {matrix.shape}.")
    if not np.isfinite(matrix).all():
        raise ValueError(f"`{name}` contains non-finite values.")
    scales = np.sqrt(abs(np.diag(matrix)))
    if (abs(matrix - matrix.T) > 1e-10 * np.outer(scales, scales)).any():
        raise ValueError(f"`{name}` must be symmetric.")
    is_constant = scales == 0
    scales[is_constant] = 1.0
    least = np.linalg.eigvalsh(matrix / np.outer(scales, scales))[0]
    if least < -1e-14 * len(matrix) or matrix[is_constant].any():
        raise ValueError(
            f"`{name}` must be positive semidefinite, but scaled to a unit diagonal it has "
            f"the eigenvalue {least:.3g}."
        )
    return matrix / 2 + matrix.T / 2


def cholesky_factor(cov: FloatArray, name: str) -> FloatArray:
    """The lower factor of a covariance matrix that must not be singular."""
    try:
        factor = np.linalg.cholesky(cov)
    except np.linalg.LinAlgError:
        factor = np.zeros_like(cov)
    if (np.diag(factor) ** 2 <= 1e-15 * len(cov) * np.diag(cov)).any():
        raise ValueError(f"`{name}` is singular: a variable depends linearly on the others.")
    return np.asarray(factor, np.float64)


def as_points(x: Any, p: int) -> FloatArray:
    """Points with their `p` coordinates in the last axis, which is optional if `p` is 1."""
    points = as_float_array(x, "x")
    if p == 1 and (points.ndim < 2 or points.shape[-1] != 1) and points.shape != (1,):
        points = points[..., None]
    if points.shape[-1:] != (p,):
        raise ValueError(
            f"The last axis of `x` must have length {p}; got shape {points.shape}."
        )
    return points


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
