"""The multivariate Edgeworth expansion of a density and of its distribution function."""

from __future__ import annotations

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular

from scipy_ext._lib.arguments import as_count, check_size
from scipy_ext._lib.containers import collected
from scipy_ext._lib.inputs import REAL_SCALARS, as_rows
from scipy_ext._lib.labels import variable_labels
from scipy_ext._lib.matrices import as_covariance, as_points, cholesky_factor
from scipy_ext._lib.types import FloatArray, Floats, Labelled
from scipy_ext.stats._simulation._moments import (
    as_tensor,
    multivariate_cumulant,
    row_powers,
    symmetrized,
)
from scipy_ext.stats._simulation._normal_derivatives import NormalDerivatives

# At this many standard deviations the normal density is 0, as it is at infinity.
_FAR = 40.0
_ENTRIES_AT_ONCE = 2**22


class edgeworth:
    """The Edgeworth expansion, to order 1/n, of the density of a p-variate statistic.

    The statistic's first four cumulants are ``gamma1 / sqrt(n)``, ``cov + gamma2 / n``,
    ``gamma3 / sqrt(n)`` and ``gamma4 / n``. For ``sqrt(n) * (sample mean - mean)``, `cov`,
    `gamma3` and `gamma4` are the cumulants of one observation, and the others vanish.

    Parameters
    ----------
    cov : array_like, shape (p, p)
        The limiting covariance matrix, positive definite.
    gamma3, gamma4 : array_like
        Vectors or tensors of ``p**3`` and ``p**4`` entries, of which the symmetric part
        counts. `gamma4` may be left out if `order` is 1.
    n : float
        The sample size.
    gamma1, gamma2 : array_like, optional
        With p and ``p**2`` entries. Zero by default.
    order : {1, 2}, optional
        The last power of ``1 / sqrt(n)`` that is kept.

    Notes
    -----
    The error is of order ``n**(-(order + 1) / 2)``. The expansion integrates to 1 but can
    be negative in the tails, and is not clipped. A point costs ``p**4`` operations and
    ``p**2`` of memory.

    Examples
    --------
    The standardised mean of ten exponential variables:

    >>> from scipy_ext import stats
    >>> stats.edgeworth(1, 2, 6, n=10).pdf([-1, 0, 1])
    array([0.3023926 , 0.39561776, 0.20036879])
    """

    _labels: Sequence[Any] = ()  # which older pickles lack

    def __init__(
        self,
        cov: ArrayLike,
        gamma3: ArrayLike,
        gamma4: ArrayLike | None = None,
        *,
        n: float,
        gamma1: ArrayLike | None = None,
        gamma2: ArrayLike | None = None,
        order: int = 2,
    ) -> None:
        if order not in (1, 2):
            raise ValueError(f"`order` must be 1 or 2, not {order!r}.")
        if not (isinstance(n, REAL_SCALARS) and n > 0):
            raise ValueError(f"`n` must be a positive number, not {n!r}.")
        if order == 2 and gamma4 is None:
            raise ValueError("The terms in 1/n need `gamma4`. Give it, or pass order=1.")
        self.cov, self.order = as_covariance(cov, "cov"), order
        self.n = n.item() if isinstance(n, np.generic) else n
        self.dim = p = len(self.cov)
        self._labels = variable_labels(cov, p)
        self._whitening = solve_triangular(
            cholesky_factor(self.cov, "cov"), np.eye(p), lower=True
        )
        self._gammas = []
        for k, gamma in enumerate((gamma1, gamma2, gamma3, gamma4)[: order + 2], start=1):
            entries = as_tensor(gamma, f"gamma{k}", self._labels, k)
            self._gammas.append(symmetrized(_transformed(entries, self._whitening, k), p, k))

    @classmethod
    def from_data(
        cls, x: ArrayLike, n: float | None = None, *, order: int = 2, nan_policy: str = "raise"
    ) -> Self:
        """The expansion for ``sqrt(n) * (sample mean - mean)``, from sample cumulants.

        Parameters
        ----------
        x : array_like, shape (m, p)
            Observations in rows.
        n : float, optional
            The number of observations in the mean; m by default.
        order : {1, 2}, optional
            The last power of ``1 / sqrt(n)`` that is kept.
        nan_policy : {"raise", "omit"}, optional
            What to do with rows that have missing values.

        Examples
        --------
        >>> from scipy_ext import stats
        >>> stats.edgeworth.from_data([[0, 1], [1, 3], [4, 2], [2, 2]], n=30)
        <Edgeworth expansion in 2 variables to order 1/n, n = 30>
        """
        x = collected(x)
        rows = as_rows(x, "x", nan_policy).values
        cov = multivariate_cumulant(rows, 2).reshape(rows.shape[1], -1)
        cholesky_factor(cov, "cov(x)")  # to name the user's argument if it is singular
        gamma4 = multivariate_cumulant(rows, 4) if order == 2 else None
        size = len(rows) if n is None else n
        expansion = cls(cov, multivariate_cumulant(rows, 3), gamma4, n=size, order=order)
        expansion._labels = variable_labels(x, len(cov))
        return expansion

    def pdf(self, x: Labelled) -> Floats:
        """The approximate density at points `x` of shape (..., p)."""
        points = as_points(x, self._labels or range(self.dim))
        rows = points.reshape(-1, self.dim)
        density = np.empty(len(rows))
        log_scale = np.log(np.diag(self._whitening) / np.sqrt(2 * np.pi)).sum()
        step = max(2**16 // self.dim**2, 64)
        with np.errstate(over="ignore", invalid="ignore"):
            for start in range(0, len(rows), step):
                y = self._whitening @ rows[start : start + step].T
                normal = np.exp(log_scale - _dot(y, y) / 2)
                density[start : start + step] = np.where(normal > 0, normal * self._ratio(y), 0)
        density[np.isnan(rows).any(axis=1)] = np.nan
        return density.reshape(points.shape[:-1])[()]

    def cdf(self, x: Labelled, *, max_variables: int = 8) -> Floats:
        """The integral of `pdf` over all points that are at most `x` in every coordinate.

        Parameters
        ----------
        x : array_like, shape (..., p)
            Points. An infinite coordinate leaves that variable free.
        max_variables : int, optional
            More are refused, since a point needs up to ``2**p`` normal probabilities.

        Returns
        -------
        float or ndarray
            Like `pdf` it is not clipped, so it can leave the range from 0 to 1 in the tails.
            It is exact to rounding for one or two variables. With more, it has the error of
            SciPy's `multivariate_normal.cdf`, about 1e-5.

        Examples
        --------
        >>> from scipy_ext import stats
        >>> stats.edgeworth(1, 2, 6, n=10).cdf([-1, 0, 1])
        array([0.15462241, 0.54205221, 0.84537759])
        """
        check_size(
            self.dim, "variables", as_count(max_variables, "max_variables"), "max_variables"
        )
        points, scales = (
            as_points(x, self._labels or range(self.dim)),
            np.sqrt(self.cov.diagonal()),
        )
        with np.errstate(over="ignore"):
            rows = np.clip(points.reshape(-1, self.dim) / scales, -_FAR, _FAR)
        known, corr = (
            np.flatnonzero(~np.isnan(rows).any(axis=1)),
            self.cov / scales / scales[:, None],
        )
        probability, terms = np.full(len(rows), np.nan), self._derivative_terms(scales)
        for part in np.array_split(known, 1 + len(known) * len(terms) // _ENTRIES_AT_ONCE):
            derivative = NormalDerivatives(corr, rows[part])
            probability[part] = sum(c * derivative(variables) for variables, c in terms.items())
        return probability.reshape(points.shape[:-1])[()]

    def _derivative_terms(self, scales: FloatArray) -> dict[tuple[int, ...], float]:
        """The coefficient of each derivative of the normal, for variables of unit variance."""
        p, factor = self.dim, cholesky_factor(self.cov, "cov") / scales[:, None]
        odd, even = (
            defaultdict[tuple[int, ...], float](float),
            defaultdict[tuple[int, ...], float](float),
        )
        for k, entries in enumerate(self._gammas, start=1):
            entries = _transformed(entries, factor, k) * (-1) ** k / math.factorial(k)
            for index, entry in zip(np.ndindex(*[p] * k), entries.tolist(), strict=True):
                (odd if k % 2 else even)[tuple(sorted(index))] += entry
        terms = {(): 1.0} | {key: c / math.sqrt(self.n) for key, c in odd.items()}
        if self.order == 2:
            for (first, a), (second, b) in itertools.product(odd.items(), repeat=2):
                even[tuple(sorted(first + second))] += a * b / 2
            terms |= {key: c / self.n for key, c in even.items()}
        return terms

    def _ratio(self, y: FloatArray) -> FloatArray:
        """The expansion over the normal density, at whitened points in columns."""
        p, squares = self.dim, row_powers(y.T, 2)
        shift, spread, third = self._gammas[0], self._gammas[1], self._gammas[2].reshape(p, -1)
        identity = np.eye(p).ravel()
        bilinear, trace = third @ squares, third @ identity
        first = (shift - trace / 2) @ y + _dot(bilinear, y) / 6
        if self.order == 1:
            return 1 + first / np.sqrt(self.n)
        # The terms in products of gamma1 and gamma3, h6 among them, are the Wick square of
        # `first`: the sum over r of (-1)^r |r-th derivative|^2 / r!.
        gradient, gram = (shift - trace / 2)[:, None] + bilinear / 2, third @ third.T
        wick = first**2 - _dot(gradient, gradient) + _dot(y, gram @ y) / 2 - gram.trace() / 6
        fourth = self._gammas[3].reshape(p * p, -1)
        contracted = fourth @ identity
        h4 = (
            _dot(squares, fourth @ squares)
            - 6 * contracted @ squares
            + 3 * contracted @ identity
        )
        h2 = spread @ squares - spread @ identity
        return 1 + first / np.sqrt(self.n) + (wick / 2 + h2 / 2 + h4 / 24) / self.n

    def __repr__(self) -> str:
        last = "1/n" if self.order == 2 else "1/sqrt(n)"
        return f"<Edgeworth expansion in {self.dim} variables to order {last}, n = {self.n:g}>"


def _transformed(entries: FloatArray, matrix: FloatArray, k: int) -> FloatArray:
    """A flat tensor of order k, with `matrix` applied along each axis."""
    for _ in range(k):
        entries = (matrix @ entries.reshape(len(matrix), -1)).T.ravel()
    return entries


def _dot(a: FloatArray, b: FloatArray) -> FloatArray:
    return np.einsum("ij,ij->j", a, b)
