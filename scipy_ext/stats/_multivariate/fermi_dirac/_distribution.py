"""The multivariate Fermi-Dirac distribution."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scipy_ext._lib.containers import collected
from scipy_ext._lib.inputs import as_float_array, check_frequencies
from scipy_ext._lib.labels import variable_labels
from scipy_ext._lib.types import Data, Labelled, Seed
from scipy_ext.stats._inference._mle import refuse_options
from scipy_ext.stats._model._estimate import named_parameters
from scipy_ext.stats._multivariate._elliptical import Elliptical, as_parameter, unfrozen
from scipy_ext.stats._multivariate._sample import read_sample
from scipy_ext.stats._multivariate.fermi_dirac._fit import AlphaSearch, FermiDiracProfile
from scipy_ext.stats._multivariate.fermi_dirac._law import fermi_dirac_law
from scipy_ext.stats._multivariate.fermi_dirac._marginal import HasMarginals
from scipy_ext.stats._multivariate.fermi_dirac._result import (
    NAMES,
    FermiDiracParams,
    FermiDiracResult,
    FrozenFermiDirac,
    fermi_dirac_result,
)

_DEFAULT_ALPHAS = (-np.inf, *np.sinh(np.linspace(-7.0, 3.0, 41)), np.inf)


class multivariate_fermi_dirac_frozen(FrozenFermiDirac):
    """`multivariate_fermi_dirac` with its parameters fixed; they are its attributes."""

    _parameter_names = ("alpha",)

    def __init__(
        self, loc: Labelled | None, shape: Labelled | None, alpha: float, seed: Seed = None
    ) -> None:
        super().__init__(loc, shape, seed)
        self.alpha = as_parameter(alpha, "alpha")
        self._full_dim = self.dim
        self._law = fermi_dirac_law(self.dim, self.alpha)


class multivariate_fermi_dirac_gen(Elliptical):
    r"""A multivariate Fermi-Dirac random variable.

    An elliptical family that is flatter than the normal. It runs from the uniform on an
    ellipsoid (``alpha = -inf``) to the normal (``alpha = inf``), and includes both. Call it
    to fix the parameters, or pass them to its methods, as with `scipy.stats.multivariate_t`.

    Parameters
    ----------
    loc : array_like of shape (p,), optional
        The mean; 0 by default.
    shape : array_like of shape (p, p), optional
        A positive definite matrix. A vector is its diagonal, and a number a multiple of
        the identity. It is the covariance only if ``p = 1`` or ``alpha = inf``: see `cov`.
    alpha : float, optional
        Any real number, or either infinity.
    seed : None, int, Generator or RandomState, optional
        The frozen distribution's own source of random numbers.

    Methods
    -------
    pdf, logpdf, rvs, entropy, mean, cov, moment, squared_radius, marginal, fit, profile

    See Also
    --------
    fermi_dirac, multivariate_kotz, scipy_ext.spatial.enclosing_ellipsoid

    Notes
    -----
    With :math:`t = (x - \mu)^T \Sigma^{-1} (x - \mu)`, the density is [1]_

    .. math::

        f(x) = \frac{\lambda^p}{\pi^{p/2} F_{p/2-1}(-\alpha)\, |\Sigma|^{1/2}}
               \frac{1}{e^{\alpha + \lambda^2 t} + 1}, \qquad
        \lambda^2 = \frac{F_{1/2}(-\alpha)}{2 F_{-1/2}(-\alpha)}

    where :math:`F_j` is `scipy_ext.special.fermi_dirac`. The covariance is
    :math:`\Sigma F_{p/2}(-\alpha) / (2 \lambda^2 F_{p/2-1}(-\alpha))`. At ``alpha = -inf``
    the support is :math:`t \le 3` in every dimension, and the covariance
    :math:`3 \Sigma / (p + 2)`.

    References
    ----------
    .. [1] M. Gasparini and P. Ma, "The multivariate Fermi-Dirac distribution and its
           statistical applications", Technical Report 96-3, Purdue University, 1996.

    Examples
    --------
    >>> from scipy_ext import stats
    >>> dist = stats.multivariate_fermi_dirac([0, 0], alpha=-5)
    >>> dist.cov()
    array([[0.78959502, 0.        ],
           [0.        , 0.78959502]])
    >>> print(dist.squared_radius().isf(0.0027).round(2))  # a control limit
    5.2
    """

    _frozen_type = multivariate_fermi_dirac_frozen
    marginal = unfrozen(HasMarginals.marginal, "dimensions")

    def __call__(
        self,
        loc: Labelled | None = None,
        shape: Labelled | None = 1,
        alpha: float = 0,
        seed: Seed = None,
    ) -> multivariate_fermi_dirac_frozen:
        """Fix the parameters, and return the distribution that has them."""
        return multivariate_fermi_dirac_frozen(loc, shape, alpha, seed)

    def fit(
        self,
        x: Data,
        falpha: float | None = None,
        *,
        weights: Data | None = None,
        nan_policy: str = "raise",
        max_columns: int = 70,
    ) -> FermiDiracParams:
        """The maximum likelihood estimate.

        Parameters
        ----------
        x : array_like of shape (n, p)
            One observation in each row; more than p of them.
        falpha : float, optional
            Hold `alpha` at this value, which may be infinite.
        weights : array_like of shape (n,), optional
            How often each row occurred.
        nan_policy : {"raise", "omit"}, optional
            Whether a row with a missing value is an error or is left out.
        max_columns : int, optional
            More are refused, unless ``falpha=-inf``: memory grows with ``p**4``.

        Returns
        -------
        loc, shape, alpha
            As a named tuple. `alpha` is infinite when that limit is the optimum.

        Raises
        ------
        scipy.stats.FitError
            If there are too few rows, or constant or collinear columns.

        Notes
        -----
        Small samples favour ``alpha = -inf`` whatever their source, since the smallest
        ellipsoid around few points fits them closely. `profile` shows by how much.

        The estimate is affine equivariant. The time is proportional to ``n * p**4``.
        ``mle(multivariate_fermi_dirac, x)`` adds standard errors and an interval for `alpha`.

        Examples
        --------
        >>> from scipy_ext import datasets, stats
        >>> loc, shape, alpha = stats.multivariate_fermi_dirac.fit(datasets.tracy())
        >>> loc.round(5), alpha
        (array([17.08286, 85.22703, 43.21665]), -inf)
        """
        alphas = [] if falpha is None else [as_parameter(falpha, "falpha")]
        problem = AlphaSearch(read_sample(x, "x", nan_policy, weights), max_columns)
        found = problem.fits_at(alphas)[0] if alphas else problem.best_fit()
        return named_parameters(NAMES, found[:3])

    def profile(
        self,
        x: Data,
        alphas: ArrayLike | None = None,
        *,
        weights: Data | None = None,
        nan_policy: str = "raise",
        max_columns: int = 70,
    ) -> FermiDiracProfile:
        """The greatest log-likelihood at each of several values of `alpha`.

        Parameters
        ----------
        x : array_like of shape (n, p)
            One observation in each row; more than p of them.
        alphas : array_like, optional
            In any order, and possibly infinite. By default both limits, and a grid from
            about -550 to 10.
        weights, nan_policy, max_columns : optional
            As in `fit`.

        Returns
        -------
        FermiDiracProfile
            With the arrays `alpha`, `loglik`, `loc` and `shape`, `plot` and `to_frame`.

        Examples
        --------
        >>> from scipy_ext import datasets, stats
        >>> stats.multivariate_fermi_dirac.profile(datasets.tracy(), [-100, 0, 100]).loglik
        array([-16.86965351, -20.90925122, -21.02115944])
        """
        grid = np.atleast_1d(
            as_float_array(_DEFAULT_ALPHAS if alphas is None else alphas, "alphas")
        )
        if grid.ndim != 1 or not grid.size or np.isnan(grid).any():
            raise ValueError("`alphas` must be a sequence of one or more numbers, without NaN.")
        sample = read_sample(x, "x", nan_policy, weights)
        found = AlphaSearch(sample, max_columns).fits_at(grid.tolist())
        loc, shape, alpha, loglik = map(np.array, zip(*found, strict=True))
        return FermiDiracProfile(alpha, loglik, loc, shape, sample.columns)

    def _mle(
        self,
        data: Data,
        *,
        fixed: Mapping[str, Any],
        weights: Data | None,
        nan_policy: str,
        max_columns: int = 70,
        **options: Any,
    ) -> FermiDiracResult:
        refuse_options(options)
        if others := [name for name in fixed if name != "alpha"]:
            raise ValueError(
                f"`multivariate_fermi_dirac` can hold only `alpha`, but `fixed` names {others}."
            )
        held = {name: as_parameter(value, name) for name, value in fixed.items()}
        sample = read_sample(data := collected(data), "data", nan_policy, weights)
        problem = AlphaSearch(sample, max_columns)
        best = problem.fits_at([held["alpha"]])[0] if held else problem.best_fit()
        check_frequencies(sample.weights)
        frozen = self(*best[:3])
        frozen._labels = variable_labels(data, frozen.dim)
        return fermi_dirac_result(sample, problem, best, held, frozen)


multivariate_fermi_dirac = multivariate_fermi_dirac_gen()
