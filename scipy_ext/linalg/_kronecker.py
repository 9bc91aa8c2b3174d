"""Vectorisation, commutation and duplication matrices, Kronecker and star products."""

from __future__ import annotations

import math
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from scipy_ext._lib.arguments import as_count, check_size
from scipy_ext._lib.containers import collected
from scipy_ext._lib.inputs import as_float_array
from scipy_ext._lib.types import Data, Sparse


def vec(a: ArrayLike) -> NDArray[Any]:
    """Stack the columns of a matrix.

    Parameters
    ----------
    a : array_like, shape (..., m, n)
        A matrix or a stack of them. A vector counts as one column.

    Returns
    -------
    ndarray, shape (..., m * n)

    Examples
    --------
    >>> from scipy_ext import linalg
    >>> linalg.vec([[1, 2], [3, 4]])
    array([1., 3., 2., 4.])
    """
    a = _as_matrix(a, "a")
    return a.mT.copy().reshape(*a.shape[:-2], a.shape[-2] * a.shape[-1])


def unvec(v: ArrayLike, shape: tuple[int, int] | None = None) -> NDArray[Any]:
    """Invert `vec`.

    Parameters
    ----------
    v : array_like, shape (..., m * n)
        Stacked columns.
    shape : (int, int), optional
        ``(m, n)``. By default the matrix is square.

    Returns
    -------
    ndarray, shape (..., m, n)

    Examples
    --------
    >>> from scipy_ext import linalg
    >>> linalg.unvec([1, 2, 3, 4, 5, 6], (2, 3))
    array([[1., 3., 5.],
           [2., 4., 6.]])
    """
    v = np.atleast_1d(_as_numbers(v, "v"))
    length = v.shape[-1]
    if shape is not None and np.shape(shape) != (2,):
        raise ValueError(f"`shape` must be a pair (rows, columns), not {shape!r}.")
    sides = (math.isqrt(length),) * 2 if shape is None else shape
    m, n = (as_count(side, "shape", 0) for side in sides)
    if m * n != length:
        raise ValueError(
            f"`v` has {length} entries, which do not fill a {m} x {n} matrix. Give a "
            "`shape` with that many."
        )
    return v.reshape(*v.shape[:-1], n, m).mT.copy()


def vech(a: ArrayLike) -> NDArray[Any]:
    """Stack the columns of the lower triangle of a square matrix, diagonal included.

    Parameters
    ----------
    a : array_like, shape (..., p, p)
        Entries above the diagonal are ignored.

    Returns
    -------
    ndarray, shape (..., p * (p + 1) // 2)

    Notes
    -----
    Traat (1985) stacks the columns of the upper triangle, a different order from p = 3
    on. That vector is ``a.T[np.tril_indices(p)]``.

    Examples
    --------
    >>> from scipy_ext import linalg
    >>> linalg.vech([[1, 2, 3], [2, 4, 5], [3, 5, 6]])
    array([1., 2., 3., 4., 5., 6.])
    """
    a = _as_matrix(a, "a")
    if a.shape[-2] != a.shape[-1]:
        raise ValueError(f"`a` must be square, but has shape {a.shape}.")
    columns, rows = np.triu_indices(a.shape[-1])
    return a[..., rows, columns]


def unvech(v: ArrayLike) -> NDArray[Any]:
    """The symmetric matrix whose `vech` is `v`.

    Parameters
    ----------
    v : array_like, shape (..., p * (p + 1) // 2)
        The lower triangle, column by column.

    Returns
    -------
    ndarray, shape (..., p, p)

    Examples
    --------
    >>> from scipy_ext import linalg
    >>> linalg.unvech([1, 2, 3])
    array([[1., 2.],
           [2., 3.]])
    """
    v = np.atleast_1d(_as_numbers(v, "v"))
    p = math.isqrt(2 * v.shape[-1])
    if p * (p + 1) // 2 != v.shape[-1]:
        raise ValueError(
            f"`v` must have p(p+1)/2 entries (1, 3, 6, 10, ...), not {v.shape[-1]}."
        )
    return v[..., _vech_positions(p)]


def commutation_matrix(
    m: int, n: int | None = None, *, max_size: float = 1e8
) -> sparse.csr_array:
    """The permutation K with ``K @ vec(X) == vec(X.T)`` for X of shape (m, n).

    Parameters
    ----------
    m, n : int
        The shape of X. `n` is `m` by default.
    max_size : float, optional
        The most entries that the result may store.

    Returns
    -------
    scipy.sparse.csr_array, shape (m * n, m * n)

    Notes
    -----
    This is the K(m, n) of Magnus and Neudecker. The I(m, n) of Traat (1985) is its
    transpose, ``commutation_matrix(n, m)``.

    Examples
    --------
    >>> from scipy_ext import linalg
    >>> linalg.commutation_matrix(2, 3) @ linalg.vec([[1, 2, 3], [4, 5, 6]])
    array([1., 2., 3., 4., 5., 6.])
    """
    m = as_count(m, "m")
    n = m if n is None else as_count(n, "n")
    check_size(m * n, "entries", max_size, "max_size")
    return _selection(np.arange(m * n).reshape(n, m).T.ravel())


def duplication_matrix(p: int, *, max_size: float = 1e8) -> sparse.csr_array:
    """The matrix D with ``D @ vech(S) == vec(S)`` for symmetric S of shape (p, p).

    Parameters
    ----------
    p : int
        The order of S.
    max_size : float, optional
        The most entries that the result may store.

    Returns
    -------
    scipy.sparse.csr_array, shape (p * p, p * (p + 1) // 2)

    Notes
    -----
    The G of Traat (1985) has the same columns in the order of that paper's `vech`.

    Examples
    --------
    >>> from scipy_ext import linalg
    >>> linalg.duplication_matrix(2) @ [1, 2, 3]
    array([1., 2., 2., 3.])
    """
    p = as_count(p, "p")
    check_size(p * p, "entries", max_size, "max_size")
    return _selection(_vech_positions(p).ravel())


@overload
def kron_power(a: Sparse, k: int, *, max_size: float = ...) -> sparse.csr_array: ...
@overload
def kron_power(a: Data, k: int, *, max_size: float = ...) -> NDArray[Any]: ...
def kron_power(a: Any, k: int, *, max_size: float = 1e8) -> Any:
    """The Kronecker product of `k` copies of a vector or matrix.

    Parameters
    ----------
    a : array_like or sparse array
        A vector or a matrix.
    k : int
        The power, from 0.
    max_size : float, optional
        The most entries that the result may store.

    Returns
    -------
    ndarray or scipy.sparse.csr_array
        Each side of `a` is raised to the power `k`. Sparse if `a` is.

    Examples
    --------
    >>> from scipy_ext import linalg
    >>> linalg.kron_power([1, 2], 3)
    array([1., 2., 2., 4., 2., 4., 4., 8.])
    """
    k = as_count(k, "k", 0)
    is_sparse = sparse.issparse(a)
    a = a if is_sparse else _as_numbers(a, "a")
    entries = max(a.size, a.shape[0]) if is_sparse else a.size
    check_size(entries ** min(k, 1024), "entries", max_size, "max_size")
    power = sparse.csr_array([[1.0]]) if is_sparse else np.ones((1,) * a.ndim)
    for _ in range(k):
        power = sparse.kron(a, power, format="csr") if is_sparse else np.kron(a, power)
    return power


def star_product(a: ArrayLike, b: Data | Sparse) -> NDArray[Any]:
    """MacRae's star product: the sum of the blocks of `b`, weighted by the entries of `a`.

    Parameters
    ----------
    a : array_like, shape (m, n)
        The weights. A vector counts as one column.
    b : array_like or sparse array, shape (m * s, n * t)
        A matrix of m by n blocks. A vector counts as one column.

    Returns
    -------
    ndarray, shape (s, t)
        A vector if `b` is one.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy_ext import linalg
    >>> linalg.star_product([[1, 0], [0, 10]], np.kron(np.eye(2), [[1, 2]]))
    array([[11., 22.]])
    """
    b = _as_numbers(b, "b")
    a, blocks = _as_matrix(a, "a"), _as_matrix(b, "b")
    if not (a.ndim == blocks.ndim == 2 and a.size) or np.mod(blocks.shape, a.shape).any():
        raise ValueError(
            "`a` and `b` must be matrices, each side of `b` a multiple of that of `a`, but "
            f"their shapes are {a.shape} and {b.shape}."
        )
    (m, n), (rows, columns) = a.shape, blocks.shape
    product = np.einsum("ij,isjt->st", a, blocks.reshape(m, rows // m, n, columns // n))
    return product if b.ndim == 2 else product[:, 0]


def _as_numbers(values: Any, name: str) -> NDArray[Any]:
    values = values.toarray() if sparse.issparse(values) else collected(values)
    try:
        return as_float_array(values, name)
    except TypeError:
        if np.iscomplexobj(values):
            return np.asarray(values)
        raise


def _as_matrix(values: Any, name: str) -> NDArray[Any]:
    array = _as_numbers(values, name)
    return array.reshape(-1, 1) if array.ndim < 2 else array


def _vech_positions(p: int) -> NDArray[Any]:
    positions = np.empty((p, p), np.intp)
    upper = np.triu_indices(p)
    positions[upper] = positions.T[upper] = np.arange(p * (p + 1) // 2)
    return positions


def _selection(columns: NDArray[Any]) -> sparse.csr_array:
    """The matrix with a single 1 in each row, in these columns."""
    return sparse.csr_array((np.ones(len(columns)), columns, np.arange(len(columns) + 1)))
