"""Correlation matrices whose multivariate analyses are known in closed form."""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import ArrayLike

from scipy_ext._lib.arguments import as_count, as_generator, check_choice
from scipy_ext._lib.inputs import as_float_array
from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.types import FloatArray, Seed
from scipy_ext.stats._simulation._exact_sample import white_sample
from scipy_ext.stats._simulation._signs import as_rational, contrasts, plan_for, sign_sample


class _Values(Result):
    def _table(self) -> Table:
        return Table({"value": list(vars(self).values())}, list(vars(self)))


@dataclass(frozen=True, repr=False)
class CorrelationRegression(_Values):
    """Least squares with an intercept, which is 0. All slopes are equal."""

    coef: float
    coef_variance: float
    coef_fvalue: float
    rvalue: float
    residual_variance: float
    fvalue: float


@dataclass(frozen=True, repr=False)
class CorrelationFactor(_Values):
    """The first factor. All variables have the same loading and score coefficient."""

    eigenvalue: float
    loading: float
    uniqueness: float
    score_coef: float


@dataclass(frozen=True, repr=False)
class CorrelationCanonical(_Values):
    """The only canonical pair, with the equal coefficients within each set."""

    correlation: float
    first_coef: float
    second_coef: float


@dataclass(frozen=True, repr=False)
class CorrelationDiscriminant(_Values):
    """Two groups, for which ``coef`` and ``group_mean`` have opposite signs."""

    group_mean: float
    pooled_std: float
    pooled_correlation: float
    coef: float
    f_to_enter: float
    fvalue: float


class constant_correlation:
    """Standardised variables of which each pair has the same correlation.

    Its methods give what the classical analyses must find on `sample`, computed in
    rational arithmetic and so right to the last digit however close `rho` is to 1.

    Parameters
    ----------
    k : int
        The number of variables, from 2.
    rho : float
        Strictly between ``-1 / (k - 1)`` and 1.

    Examples
    --------
    >>> from scipy_ext import stats
    >>> family = stats.constant_correlation(8, 0.5)
    >>> family.sample(method="signs").shape
    (32, 8)
    >>> family.regression(3, n=32).fvalue
    5.6
    """

    def __init__(self, k: int, rho: float) -> None:
        self.k = as_count(k, "k", 2)
        self.rho: float = as_float_array(rho, "rho").item()
        if not (-1 < self.rho < 1 and self._eigenvalue(self.k) > 0):
            raise ValueError(
                f"`rho` must lie strictly between -1/{self.k - 1} and 1, not {rho}."
            )

    @property
    def corr(self) -> FloatArray:
        """The correlation matrix."""
        return np.where(np.eye(self.k), 1.0, self.rho)

    def sample(
        self,
        n: int | None = None,
        *,
        method: str = "real",
        rng: Seed = None,
        max_size: float = 1e8,
    ) -> FloatArray:
        """Rows with mean 0 and covariance `corr` (divisor n), as from `exact_sample`.

        If n is even, the first column is 1 or -1, and gives the groups of `discriminant`.
        """
        check_choice(method, "method", ("real", "signs"))
        n = None if n is None else as_count(n, "n")
        if method == "signs":
            return sign_sample(plan_for(self.corr, max_size), n, max_size)
        n, rng, rho = n or self.k + 1, as_generator(rng), Fraction(self.rho)
        groups = None if n % 2 else rng.permutation(np.resize([1.0, -1.0], n))
        # Cholesky's factor in closed form: a computed one loses digits as rho nears 1.
        factor = np.zeros((self.k, self.k))
        for j in range(self.k):
            factor[j, j] = math.sqrt((1 - rho) * self._eigenvalue(j + 1) / self._eigenvalue(j))
            factor[j, j + 1 :] = factor[j, j] * float(rho / self._eigenvalue(j + 1))
        return white_sample(n, self.k, rng, groups) @ factor

    def partial_correlation(self, order: int) -> float:
        """The correlation of two variables, given `order` others."""
        order = as_count(order, "order", 0)
        self._check_count(order + 2)
        return float(Fraction(self.rho) / self._eigenvalue(order + 1))

    def regression(self, regressors: int, n: int) -> CorrelationRegression:
        """The regression of one variable on `regressors` others, in `n` rows.

        Has ``coef``, its estimated variance ``coef_variance`` and its F statistic
        ``coef_fvalue``; the multiple correlation ``rvalue``, the unbiased
        ``residual_variance``, and the model's ``fvalue``.
        """
        m, rho = as_count(regressors, "regressors"), Fraction(self.rho)
        self._check_count(m + 1)
        n = as_count(n, "n", m + 2)
        below, at, above = (self._eigenvalue(size) for size in (m - 1, m, m + 1))
        df = n - m - 1
        return CorrelationRegression(
            coef=float(rho / at),
            coef_variance=float(below * above / (at**2 * df)),
            coef_fvalue=float(rho**2 * df / (below * above)),
            rvalue=abs(self.rho) * math.sqrt(m / at),
            residual_variance=float((1 - rho) * above * n / (at * df)),
            fvalue=float(rho**2 * df / ((1 - rho) * above)),
        )

    def factor(self, method: str = "principal") -> CorrelationFactor:
        """The first ``"principal"`` component, or the one ``"common"`` factor; `rho` > 0.

        Has ``eigenvalue``, ``loading``, ``uniqueness`` (1 - loading**2) and ``score_coef``.
        """
        check_choice(method, "method", ("principal", "common"))
        if self.rho <= 0:
            raise ValueError("The first factor is unique only if `rho` is positive.")
        total = self._eigenvalue(self.k)
        share = total / self.k if method == "principal" else Fraction(self.rho)
        loading, score_coef = math.sqrt(share), math.sqrt(share / total**2)
        return CorrelationFactor(float(self.k * share), loading, float(1 - share), score_coef)

    def canonical(self, first: int, second: int) -> CorrelationCanonical:
        """Canonical analysis of two sets with `first` and `second` variables.

        Has ``correlation``, ``first_coef`` and ``second_coef``.
        """
        p, q = as_count(first, "first"), as_count(second, "second")
        self._check_count(p + q)
        a, b = self._eigenvalue(p), self._eigenvalue(q)
        second_coef = math.copysign(math.sqrt(1 / (q * b)), self.rho)
        correlation = math.sqrt(Fraction(self.rho) ** 2 * p * q / (a * b))
        return CorrelationCanonical(correlation, math.sqrt(1 / (p * a)), second_coef)

    def discriminant(self, predictors: int, n: int) -> CorrelationDiscriminant:
        """Linear discrimination of the groups where the first variable is 1 and -1.

        Has, for the group at 1, each predictor's ``group_mean`` and its ``coef`` in the
        classification function; ``pooled_std`` (divisor n - 2) and ``pooled_correlation``;
        ``f_to_enter`` for the last of the `predictors`, and the ``fvalue`` between groups.
        """
        m, rho = as_count(predictors, "predictors"), Fraction(self.rho)
        regression = self.regression(m, n)
        if n % 2:
            raise ValueError(f"Two equal groups need an even `n`, not {n}.")
        inflation = Fraction(int(n), int(n) - 2)
        return CorrelationDiscriminant(
            group_mean=self.rho,
            pooled_std=math.sqrt((1 - rho**2) * inflation),
            pooled_correlation=float(rho / (1 + rho)),
            coef=float(rho / (inflation * (1 - rho) * self._eigenvalue(m + 1))),
            f_to_enter=regression.coef_fvalue,
            fvalue=regression.fvalue,
        )

    def _eigenvalue(self, size: int) -> Fraction:
        """That of the equal-weights vector, for `size` of the variables."""
        return 1 + (size - 1) * Fraction(self.rho)

    def _check_count(self, needed: int) -> None:
        if needed > self.k:
            raise ValueError(f"This analysis needs {needed} variables, but `k` is {self.k}.")

    def __repr__(self) -> str:
        return f"constant_correlation(k={self.k}, rho={self.rho})"


class eigenvalue_correlation:
    """Standardised variables whose correlation matrix has the given eigenvalues.

    The eigenvectors are the columns of a Hadamard matrix.

    Parameters
    ----------
    eigenvalues : array_like, shape (k,)
        Not negative, with sum k, which must be a power of two. For any other k, pass a
        draw from `random_correlation` to `exact_sample`.

    Attributes
    ----------
    corr, eigenvalues, eigenvectors, loadings : ndarray
        Column j of the last two belongs to ``eigenvalues[j]``.

    Examples
    --------
    >>> from scipy_ext import stats
    >>> family = stats.eigenvalue_correlation([2, 1, 0.5, 0.5])
    >>> family.corr[0]
    array([1.  , 0.5 , 0.25, 0.25])
    >>> family.sample(method="signs").shape
    (16, 4)
    """

    def __init__(self, eigenvalues: ArrayLike) -> None:
        self.eigenvalues = values = as_float_array(eigenvalues, "eigenvalues", copy=True)
        self.k = k = values.size
        if values.ndim != 1 or k.bit_count() != 1:
            raise ValueError(
                "`eigenvalues` must be a vector whose length is a power of two. For other "
                "lengths, pass a draw from `random_correlation` to `exact_sample`."
            )
        if not ((values >= 0).all() and abs(values.sum() - k) <= 1e-14 * k):
            raise ValueError(f"`eigenvalues` must be finite, at least 0, and add up to {k}.")
        signs = contrasts(k)
        self.corr: FloatArray = signs * values @ signs.T / k
        self.eigenvectors, self.loadings = signs / math.sqrt(k), signs * np.sqrt(values / k)

    def sample(
        self,
        n: int | None = None,
        *,
        method: str = "real",
        rng: Seed = None,
        max_size: float = 1e8,
    ) -> FloatArray:
        """Rows with mean 0 and covariance `corr` (divisor n), as from `exact_sample`."""
        check_choice(method, "method", ("real", "signs"))
        n = None if n is None else as_count(n, "n")
        if method == "signs":
            weights = [as_rational(value / self.k, "eigenvalues") for value in self.eigenvalues]
            plan = list(zip(weights, contrasts(self.k).astype(np.int64), strict=True))
            return sign_sample(plan, n, max_size)
        loadings = self.loadings[:, self.eigenvalues > 0]
        return white_sample(n or self.k + 1, loadings.shape[1], rng) @ loadings.T

    def __repr__(self) -> str:
        return f"eigenvalue_correlation({self.eigenvalues.tolist()})"
