"""SciPy's Dirichlet distribution, with maximum likelihood fitting."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike
from scipy import stats

from scipy_ext._lib.inputs import check_frequencies
from scipy_ext._lib.types import Data, FloatArray, Floats, Labelled, Seed, Size
from scipy_ext.stats._inference._mle import multivariate_fit
from scipy_ext.stats._inference.results._groups import Grouping
from scipy_ext.stats._multivariate.dirichlet._alpha_result import check_parameters
from scipy_ext.stats._multivariate.dirichlet._compositions import (
    CompositionRows,
    Compositions,
    read_compositions,
    read_rows,
)
from scipy_ext.stats._multivariate.dirichlet._frozen import (
    dirichlet_frozen,
    parts_first,
    read_alpha,
)
from scipy_ext.stats._multivariate.dirichlet._groups import fit_groups
from scipy_ext.stats._multivariate.dirichlet._likelihood import DirichletLikelihood
from scipy_ext.stats._multivariate.dirichlet._methods import estimate
from scipy_ext.stats._multivariate.dirichlet._result import (
    DirichletResult,
    dirichlet_result,
)

if TYPE_CHECKING:  # SciPy's class is private, and has no types

    class _SciPyDirichlet:
        random_state: Seed

        def __init__(self, seed: Seed = None) -> None: ...
        def logpdf(self, x: Data, alpha: Data) -> Floats: ...
        def pdf(self, x: Data, alpha: Data) -> Floats: ...
        def mean(self, alpha: ArrayLike) -> FloatArray: ...
        def var(self, alpha: ArrayLike) -> FloatArray: ...
        def cov(self, alpha: ArrayLike) -> FloatArray: ...
        def entropy(self, alpha: ArrayLike) -> float: ...
        def rvs(
            self, alpha: ArrayLike, size: Size | None = 1, random_state: Seed = None
        ) -> FloatArray: ...

else:
    _SciPyDirichlet = type(stats.dirichlet)


class dirichlet_gen(_SciPyDirichlet):
    """A Dirichlet random variable: `scipy.stats.dirichlet`, with `fit` added.

    Call it with ``alpha`` to freeze it. The density of K positive parts that sum to 1 is
    proportional to ``prod(x ** (alpha - 1))``.

    Methods
    -------
    pdf(x, alpha), logpdf(x, alpha)
        The density and its log. As in SciPy, the parts are along the first axis of `x`.
        Where that cannot be, or a frame's columns name the parts, they are along the last.
    rvs(alpha, size=1, random_state=None)
        Random samples, one in each row.
    mean(alpha), var(alpha), cov(alpha), entropy(alpha)
        Moments and the differential entropy.
    fit(x, method="auto", start="wicker")
        The maximum likelihood estimate of alpha, from one observation in each row.

    See Also
    --------
    mle : The fit with its standard errors, intervals and tests.

    Examples
    --------
    >>> from scipy_ext import stats
    >>> x = stats.dirichlet.rvs([2, 5, 9], size=10_000, random_state=0)
    >>> stats.dirichlet.fit(x).round()
    array([2., 5., 9.])
    """

    def __call__(self, alpha: Labelled, seed: Seed = None) -> dirichlet_frozen:
        """Fix `alpha`, and return the distribution that has it."""
        values, labels = read_alpha(alpha)
        return dirichlet_frozen(values, seed, labels)

    def logpdf(self, x: Labelled, alpha: Labelled) -> Floats:
        """Logarithm of the density, at the columns of `x` or else at its rows."""
        values, labels = read_alpha(alpha)
        return super().logpdf(parts_first(x, labels), values)

    def pdf(self, x: Labelled, alpha: Labelled) -> Floats:
        """The density, at the columns of `x` or else at its rows."""
        values, labels = read_alpha(alpha)
        return super().pdf(parts_first(x, labels), values)

    def fit(
        self,
        x: Data,
        method: str = "auto",
        start: str | Labelled = "wicker",
        *,
        normalize: bool = False,
        zero_replacement: Labelled | None = None,
        weights: Data | None = None,
        nan_policy: str = "raise",
        damping: float | None = None,
        maxiter: int = 1000,
    ) -> FloatArray:
        """The maximum likelihood estimate of alpha.

        Parameters
        ----------
        x : array_like of shape (N, K)
            One composition in each row, as `rvs` returns them. Each row is divided by its
            sum, which must be within 0.01 of 1, or within 0.05 if the rounding of many
            parts to a few decimals explains that.
        method : str, optional
            "auto" is a safeguarded Newton's method, which always converges. The others
            are those of [1]_, without safeguards: "newton", "lm" (Levenberg-Marquardt),
            "log-newton" and "log-lm" (the same in log alpha), "fixed-point", "l-bfgs-b".
        start : {"wicker", "dishon", "ronning", "moments"} or array_like, optional
            One of the starting values of [1]_, or your own.
        normalize : bool, optional
            Accept rows with any sum, such as percentages or intensities. For counts, use
            ``mle(dirichlet_multinomial, counts)``: small whole numbers give a warning.
        zero_replacement : float, array_like of shape (K,) or dict by label, optional
            The share of its row's total that each zero is given, such as a detection limit:
            one for all parts, or one for each. The other parts shrink in proportion. The
            estimate depends on it. By default a zero is an error.
        weights : array_like of shape (N,), optional
            How often each row occurred.
        nan_policy : {"raise", "omit"}, optional
            Whether a row with a missing value is an error or is left out.
        damping : float, optional
            The constant of "lm" and "log-lm"; 1 / K by default.
        maxiter : int, optional
            The most iterations.

        Returns
        -------
        ndarray of shape (K,)
            The estimate, which does not depend on `method` or `start`.

        Raises
        ------
        scipy.stats.FitError
            If no estimate exists, because of zeros or identical rows, or if a chosen
            `method` fails.

        See Also
        --------
        mle : Takes the same options, and adds the iteration count and standard errors.

        Notes
        -----
        An iteration takes O(K) time and memory. A chosen method has converged when the
        gradient implies a relative error below 1e-6 in each entry of alpha. Newton's
        method then supplies the last digits.

        References
        ----------
        .. [1] M. Giordan and R. Wehrens, "A comparison of computational approaches for
           maximum likelihood estimation of the Dirichlet parameters on high-dimensional
           data", SORT 39(1), 2015.

        Examples
        --------
        >>> from scipy_ext import stats
        >>> percent = [[20, 30, 50], [10, 60, 30], [30, 30, 40], [25, 15, 60], [15, 45, 40]]
        >>> stats.dirichlet.fit(percent, normalize=True)
        array([3.51386757, 5.77639121, 7.44932443])
        """
        data = read_compositions(x, "x", weights, nan_policy, normalize, zero_replacement)
        likelihood = DirichletLikelihood(data)
        likelihood.require_maximum("x")
        return estimate(likelihood, method, start, damping, maxiter)[0]

    def _mle(
        self,
        data: Data,
        *,
        fixed: Mapping[str, Any] | None = None,
        weights: Data | None = None,
        nan_policy: str = "raise",
        method: str = "auto",
        start: str | Labelled = "wicker",
        normalize: bool = False,
        zero_replacement: Labelled | None = None,
        damping: float | None = None,
        maxiter: int = 1000,
        by: Grouping | None = None,
    ) -> DirichletResult:
        """With `by` it gives `DirichletGroups`, as the overloads of `mle` say."""
        reading = data, "data", weights, nan_policy, normalize, zero_replacement
        search = method, start, damping, maxiter
        found: Any
        if by is None:
            found = _fit(fixed or {}, search, read_compositions(*reading))
        else:
            fit = functools.partial(_fit_rows, fixed or {}, search)
            found = fit_groups(fit, *read_rows(*reading), by, data, nan_policy)
        check_frequencies(weights)
        return found


def _fit(
    fixed: Mapping[str, Any], search: tuple[Any, ...], parts: Compositions
) -> DirichletResult:
    likelihood = DirichletLikelihood(parts)
    if held := check_parameters(fixed, parts.columns):
        return dirichlet_result(likelihood, held["alpha"], 0, held)
    likelihood.require_maximum("data")
    return dirichlet_result(likelihood, *estimate(likelihood, *search), {})


def _fit_rows(
    fixed: Mapping[str, Any], search: tuple[Any, ...], rows: CompositionRows
) -> DirichletResult:
    return _fit(fixed, search, rows.reduced())


dirichlet = dirichlet_gen()
multivariate_fit.register(type(stats.dirichlet), lambda scipys: dirichlet._mle)
