"""The multivariate Kotz distribution."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

from scipy_ext._lib.arguments import as_count, check_choice, check_size
from scipy_ext._lib.caller import warn_caller
from scipy_ext._lib.containers import collected
from scipy_ext._lib.inputs import check_frequencies
from scipy_ext._lib.labels import variable_labels
from scipy_ext._lib.types import Data, FloatArray, Labelled, Seed
from scipy_ext.stats._inference._mle import refuse_options
from scipy_ext.stats._model._estimate import FitParams, FitWarning, named_parameters
from scipy_ext.stats._multivariate._elliptical import Elliptical
from scipy_ext.stats._multivariate._sample import read_sample
from scipy_ext.stats._multivariate.kotz._fit import fit_common_shape, fit_in_sample_metric
from scipy_ext.stats._multivariate.kotz._law import KotzLaw, kotz_law
from scipy_ext.stats._multivariate.kotz._mle import general_result, median_result, scaled_shape
from scipy_ext.stats._multivariate.kotz._result import NAMES, FrozenKotz, KotzResult
from scipy_ext.stats._multivariate.kotz._search import fit_kotz

_DEFAULTS = {"N": 1.0, "r": 1.0, "s": 0.5}


class multivariate_kotz_frozen(FrozenKotz):
    """`multivariate_kotz` with its parameters fixed; they are its attributes."""

    _parameter_names = ("N", "r", "s")

    def __init__(
        self,
        loc: Labelled | None,
        shape: Labelled | None,
        N: float,
        r: float,
        s: float,
        seed: Seed = None,
    ) -> None:
        super().__init__(loc, shape, seed)
        self._law = law = kotz_law(self.dim, N, r, s)
        self.N, self.r, self.s = law.N, law.r, law.s


class multivariate_kotz_gen(Elliptical):
    r"""A multivariate Kotz random variable.

    By default it is a multivariate Laplace distribution, whose maximum likelihood
    estimate of location is the generalised spatial median. Call it to fix the parameters,
    or pass them to its methods, as with `scipy.stats.multivariate_t`.

    Parameters
    ----------
    loc : array_like of shape (p,), optional
        The mean; 0 by default.
    shape : array_like of shape (p, p), optional
        A positive definite matrix. A vector is its diagonal, and a number a multiple of
        the identity. With the default `N`, `r` and `s` the covariance is ``(p + 1) * shape``.
    N, r, s : float, optional
        The power, rate and exponent of the density: ``N > 1 - p/2``, ``r > 0``, ``s > 0``.
    seed : None, int, Generator or RandomState, optional
        The frozen distribution's own source of random numbers.

    Methods
    -------
    pdf, logpdf, rvs, entropy, mean, cov, moment, squared_radius, fit

    See Also
    --------
    kotz_manova, mle, multivariate_fermi_dirac

    Notes
    -----
    With :math:`t = (x - \mu)^T \Sigma^{-1} (x - \mu)` and :math:`k = (2N + p - 2) / (2s)`,
    the density is [1]_

    .. math::

        f(x) = \frac{s\, r^k\, \Gamma(p/2)}{\pi^{p/2}\, \Gamma(k)\, |\Sigma|^{1/2}}
               t^{N-1} \exp(-r t^s).

    ``N=1, r=0.5, s=1`` is the normal distribution.

    References
    ----------
    .. [1] K. Plungpongpun and D. N. Naik, "Multivariate analysis of variance using a Kotz
           type distribution", Proceedings of the World Congress on Engineering, 2008.

    Examples
    --------
    >>> from scipy_ext import stats
    >>> dist = stats.multivariate_kotz([1, 2], [[2, 1], [1, 2]])
    >>> dist.cov()
    array([[6., 3.],
           [3., 6.]])
    >>> stats.multivariate_kotz.fit(dist.rvs(100_000, random_state=0)).loc.round(1)
    array([1., 2.])
    """

    _frozen_type = multivariate_kotz_frozen

    def __call__(
        self,
        loc: Labelled | None = None,
        shape: Labelled | None = 1,
        N: float = 1,
        r: float = 1,
        s: float = 0.5,
        seed: Seed = None,
    ) -> multivariate_kotz_frozen:
        """Fix the parameters, and return the distribution that has them."""
        return multivariate_kotz_frozen(loc, shape, N, r, s, seed)

    def fit(
        self,
        x: Data,
        N: float = 1,
        r: float = 1,
        s: float = 0.5,
        *,
        method: str = "mle",
        weights: Data | None = None,
        nan_policy: str = "raise",
        max_columns: int = 70,
    ) -> FitParams[FloatArray]:
        """The maximum likelihood estimate of `loc` and `shape`, for given N, r and s.

        By default `loc` is the generalised spatial median. At ``N=1, r=0.5, s=1`` the two are
        the mean and the covariance, with divisor n.

        Parameters
        ----------
        x : array_like of shape (n, p)
            One observation in each row; more than p of them.
        N, r, s : float, optional
            The distribution's power, rate and exponent. `r` only scales `shape`.
        method : {"mle", "covariance"}, optional
            Rao's two definitions of the median. "mle" maximises the likelihood in `loc`
            and `shape` together. "covariance" minimises the sum of distances in the metric
            of the sample covariance S, and gives ``shape = r**2 * S / (p + 1)``. It needs
            the default `N` and `s`.
        weights : array_like of shape (n,), optional
            How often each row occurred.
        nan_policy : {"raise", "omit"}, optional
            Whether a row with a missing value is an error or is left out.
        max_columns : int, optional
            More are refused, unless ``N=1`` and `s` is 0.5 or 1: memory grows with ``p**4``.

        Returns
        -------
        loc, shape : ndarray
            As a named tuple. If the median is one of the rows, it equals that row exactly.

        Raises
        ------
        scipy.stats.FitError
            If there are too few rows, or constant or collinear columns.

        Warns
        -----
        FitWarning
            If the likelihood is unbounded, as it is for ``N < 1``, or has several peaks.

        Notes
        -----
        With ``N = 1`` and ``s >= 0.5`` the likelihood has one peak. With a smaller `s` every
        row is a peak, and with ``N > 1`` any gap between rows may hold one: the highest that
        a search finds is returned. With ``N < 1`` every row is a pole. The estimate is then an
        ordinary local maximum if one is found, and otherwise a central row.

        The estimates are affine equivariant. For one column both medians are the ordinary one.
        ``mle(multivariate_kotz, x, N=N, r=r, s=s)`` adds standard errors and intervals.

        Examples
        --------
        >>> from scipy_ext import stats
        >>> stats.multivariate_kotz.fit([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])
        FitParams(loc=array([0., 0.]), shape=array([[0.16, 0.  ],
               [0.  , 0.16]]))
        >>> stats.multivariate_kotz.fit([[0, 0], [2, 0], [0, 4], [2, 4]], N=1, r=0.5, s=1).loc
        array([1., 2.])
        """
        check_choice(method, "method", ("mle", "covariance"))
        sample = read_sample(x, "x", nan_policy, weights)
        law = _fitted_law(len(sample.columns), N, r, s, max_columns)
        if method == "covariance":
            if not law.has_median:
                raise ValueError("method='covariance' gives a median, and needs N=1 and s=0.5.")
            (loc, factor), rate = fit_in_sample_metric(sample), math.sqrt(law.dim + 1)
        elif law.has_median:
            medians = fit_common_shape([sample])
            loc, factor, rate = medians.locations[0], medians.factors[0], 1.0
        else:
            (loc, factor, _, doubt), rate = fit_kotz(sample, law), law.order
            if doubt:
                warn_caller(f"{doubt[0].upper()}{doubt[1:]}.", FitWarning)
        return named_parameters(NAMES, (loc, scaled_shape(factor, law, rate)))

    def _mle(
        self,
        data: Data,
        *,
        fixed: Mapping[str, Any],
        weights: Data | None,
        nan_policy: str,
        max_columns: int = 70,
        **options: Any,
    ) -> KotzResult:
        given = {name: options.pop(name) for name in _DEFAULTS if name in options}
        refuse_options(options)
        if others := [name for name in fixed if name not in _DEFAULTS]:
            raise ValueError(
                f"`multivariate_kotz` can hold only N, r and s, but `fixed` names {others}."
            )
        if twice := [name for name in given if name in fixed]:
            raise ValueError(f"`{twice[0]}` is given both as an argument and in `fixed`.")
        sample = read_sample(data := collected(data), "data", nan_policy, weights)
        held = {**_DEFAULTS, **fixed, **given}
        law = _fitted_law(len(sample.columns), **held, max_columns=max_columns)

        def freeze(loc: Any, shape: Any) -> multivariate_kotz_frozen:
            frozen = self(loc, shape, law.N, law.r, law.s)
            frozen._labels = variable_labels(data, law.dim)
            return frozen

        result = (median_result if law.has_median else general_result)(sample, law, freeze)
        check_frequencies(sample.weights)
        return result


def _fitted_law(dim: int, N: float, r: float, s: float, max_columns: int) -> KotzLaw:
    law, limit = kotz_law(dim, N, r, s), as_count(max_columns, "max_columns")
    if not (law.has_median or law.is_normal):
        check_size(dim, "columns", limit, "max_columns")
    return law


multivariate_kotz = multivariate_kotz_gen()
