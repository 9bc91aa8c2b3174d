"""The multivariate Kotz distribution."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from scipy_ext._lib.arguments import check_choice
from scipy_ext._lib.containers import collected
from scipy_ext._lib.inputs import check_frequencies
from scipy_ext._lib.labels import variable_labels
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._model._estimate import named_parameters
from scipy_ext.stats._multivariate._elliptical import (
    Elliptical,
    FrozenElliptical,
    as_parameter,
    radii,
)
from scipy_ext.stats._multivariate._kotz_fit import fit_common_shape, fit_in_sample_metric
from scipy_ext.stats._multivariate._kotz_result import KotzResult, shape_stderr
from scipy_ext.stats._multivariate._kotz_ties import warn_of_ties
from scipy_ext.stats._multivariate._sample import read_sample, shape_from_factor

_NAMES = ("loc", "shape")


class _KotzLaw(NamedTuple):
    """``r * radius**(2 * s)`` has a gamma distribution, of shape `order`."""

    dim: int
    N: float
    r: float
    s: float

    @property
    def order(self) -> float:
        return (self.N + (self.dim / 2 - 1)) / self.s

    @property
    def log_constant(self) -> float:
        sphere = self.dim / 2 * math.log(math.pi) - math.lgamma(self.dim / 2)
        gamma = math.lgamma(self.order) - self.order * math.log(self.r)
        return math.log(self.s) - sphere - gamma

    def log_density(self, radius: FloatArray) -> FloatArray:
        value = special.xlogy(2 * (self.N - 1), radius) - self.r * radius ** (2 * self.s)
        return np.where(radius == math.inf, -math.inf, self.log_constant + value)

    def draw_radii(self, size: tuple[int, ...], rng: Any) -> FloatArray:
        power = 0.5 / self.s
        if self.order >= 1:
            return (rng.standard_gamma(self.order, size) / self.r) ** power
        # A gamma variate of small shape would underflow before its root is taken.
        larger = (rng.standard_gamma(self.order + 1, size) / self.r) ** power
        return larger * np.exp(-rng.standard_exponential(size) * power / self.order)

    def entropy(self) -> float:
        mean_log = float(special.digamma(self.order) - math.log(self.r)) / self.s
        return self.order - (self.N - 1) * mean_log - self.log_constant

    def moment_ratio(self, half: int) -> float:
        power = half / self.s
        top = special.poch(self.order, power) * np.float64(self.r) ** -power
        bottom = special.poch(self.dim / 2, half) * np.float64(2) ** half
        if 0 < top < math.inf and bottom < math.inf:
            return float(top / bottom)
        logs = special.gammaln(
            [self.order + power, self.order, self.dim / 2, self.dim / 2 + half]
        )
        log_scale = power * math.log(self.r) + half * math.log(2)
        return float(np.exp(logs @ [1, -1, 1, -1] - log_scale))

    def squared_radius(self) -> Any:
        if abs(math.log(self.r)) > 700 * self.s:
            raise OverflowError("The squared radius has a scale, r**(-1/s), beyond floats.")
        return stats.gengamma(self.order, self.s, scale=self.r ** (-1 / self.s))


class multivariate_kotz_frozen(FrozenElliptical):
    """`multivariate_kotz` with its parameters fixed; they are its attributes."""

    _parameter_names = ("N", "r", "s")

    def __init__(self, loc: Any, shape: Any, N: Any, r: Any, s: Any, seed: Any = None) -> None:
        super().__init__(loc, shape, seed)
        self.N, self.r, self.s = map(as_parameter, (N, r, s), self._parameter_names)
        for name, least in (("N", 1 - self.dim / 2), ("r", 0), ("s", 0)):
            if not least < (value := getattr(self, name)) < math.inf:
                raise ValueError(
                    f"`{name}` must be finite and above {least:g}, but is {value}."
                )
        self._law = _KotzLaw(self.dim, self.N, self.r, self.s)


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
        loc: Any = None,
        shape: Any = 1,
        N: float = 1,
        r: float = 1,
        s: float = 0.5,
        seed: Any = None,
    ) -> multivariate_kotz_frozen:
        """Fix the parameters, and return the distribution that has them."""
        return multivariate_kotz_frozen(loc, shape, N, r, s, seed)

    def fit(
        self, x: Any, *, method: str = "mle", weights: Any = None, nan_policy: str = "raise"
    ) -> Any:
        """The generalised spatial median and its shape matrix, for the default N, r and s.

        Parameters
        ----------
        x : array_like of shape (n, p)
            One observation in each row; more than p of them.
        method : {"mle", "covariance"}, optional
            Rao's two definitions of the median. "mle" maximises the likelihood in `loc`
            and `shape` together. "covariance" minimises the sum of distances in the metric
            of the sample covariance S, and gives ``shape = S / (p + 1)``.
        weights : array_like of shape (n,), optional
            How often each row occurred.
        nan_policy : {"raise", "omit"}, optional
            Whether a row with a missing value is an error or is left out.

        Returns
        -------
        loc, shape : ndarray
            As a named tuple. If the median is one of the rows, it equals that row exactly.

        Raises
        ------
        scipy.stats.FitError
            If there are too few rows, or constant or collinear columns.

        Notes
        -----
        Both medians are affine equivariant, and for one column are the ordinary median.
        ``mle(multivariate_kotz, x)`` adds standard errors and simultaneous intervals.

        Examples
        --------
        >>> from scipy_ext import stats
        >>> stats.multivariate_kotz.fit([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1]])
        FitParams(loc=array([0., 0.]), shape=array([[0.16, 0.  ],
               [0.  , 0.16]]))
        """
        check_choice(method, "method", ("mle", "covariance"))
        sample = read_sample(x, "x", nan_policy, weights)
        if method == "mle":
            medians = fit_common_shape([sample])
            loc, factor = medians.locations[0], medians.factors[0]
        else:
            loc, factor = fit_in_sample_metric(sample)
            factor /= math.sqrt(len(loc) + 1)
        return named_parameters(_NAMES, (loc, shape_from_factor(factor)))

    def _mle(
        self, data: Any, *, fixed: Mapping[str, Any], weights: Any, nan_policy: str
    ) -> KotzResult:
        defaults = {"N": 1, "r": 1, "s": 0.5}
        if not all(k in defaults and np.array_equal(v, defaults[k]) for k, v in fixed.items()):
            raise ValueError(
                "`multivariate_kotz` is fitted with `loc` and `shape` free, and N=1, r=1, "
                "s=0.5. Leave out `fixed`."
            )
        sample = read_sample(data := collected(data), "data", nan_policy, weights)
        medians = fit_common_shape([sample]).with_ties([sample])
        (loc,), (factor,), (sandwich,), (size,), objective, tied = medians
        check_frequencies(sample.weights)
        warn_of_ties(tied, "the standard errors")
        frozen = self(loc, shape_from_factor(factor))
        frozen._labels = variable_labels(data, len(loc))
        cov = factor @ sandwich @ factor.T
        mean_square = sample.weights @ radii(sample.values, loc, factor) ** 2 / size
        errors = np.sqrt(np.diag(cov)), shape_stderr(frozen.shape, mean_square, size)
        remark = ""
        if tied:
            remark = "; there are many ties, so the standard errors cannot be trusted"
        elif len(loc) > 1 and (sample.values == loc).all(axis=1).any():
            remark = "; the median is one of the rows, which its sandwich leaves out"
        return KotzResult(
            named_parameters(_NAMES, (loc.copy(), frozen.shape.copy())),
            named_parameters(_NAMES, errors),
            cov / 2 + cov.T / 2,
            float(size * _KotzLaw(len(loc), 1, 1, 0.5).log_constant - objective),
            int(size) if size % 1 == 0 else float(size),
            True,
            f"converged{remark}.",
            sample.columns,
            frozen,
            medians,
        )


multivariate_kotz = multivariate_kotz_gen()
