"""The exponentiated discrete Weibull distribution and its special cases."""

from collections.abc import Sequence
from typing import Any, ClassVar

from scipy_ext.stats._distributions._discrete import Discrete
from scipy_ext.stats._distributions._discrete_weibull._formulas import FAMILY
from scipy_ext.stats._distributions._discrete_weibull._law import WithEta, WithP
from scipy_ext.stats._distributions._fitting import maximum_likelihood
from scipy_ext.stats._model._observations import Observations


class _SpecialCase(Discrete):
    """The distribution with shapes (p, alpha, gamma), of which its law may pin some."""

    _family = FAMILY
    _own_law: ClassVar[WithP]

    def _family_shapes(self, *shapes: Any) -> tuple[Any, ...]:
        named = self._named_shapes(shapes) | self._own_law.pinned
        return named["alpha"], named["gamma"], named["p"], 1.0

    def _fit(self, data: Observations, fixed: dict[str, float]) -> Sequence[float]:
        """A scan of the profile in gamma, with a Weibull fit at each point: see `_scan`."""
        return maximum_likelihood(self, data, fixed)


class exp_discrete_weibull_gen(_SpecialCase):
    r"""An exponentiated discrete Weibull random variable.

    A family for counts and discrete lifetimes, whose hazard can rise, fall, or do one
    and then the other.

    %(before_notes)s

    See Also
    --------
    discrete_exponweib : The same family, for counts so large that p rounds to 1.
    discrete_weibull, exp_geom, exp_discrete_rayleigh, discrete_rayleigh : Special cases.

    Notes
    -----
    The cumulative distribution function for `exp_discrete_weibull` is [1]_:

    .. math::

        F(k) = \left(1 - p^{(k+1)^\alpha}\right)^\gamma

    for :math:`k = 0, 1, \ldots`, with :math:`0 < p < 1`, :math:`\alpha > 0` and
    :math:`\gamma > 0`.

    On small samples the likelihood often keeps rising as ``gamma`` goes to 0 or to
    infinity; `fit` then warns.

    %(after_notes)s

    References
    ----------
    .. [1] V. Nekoukhou and H. Bidram, "The exponentiated discrete Weibull distribution",
           SORT 39(1), 2015.

    Examples
    --------
    >>> from scipy_ext import datasets, stats
    >>> params = stats.exp_discrete_weibull.fit(datasets.greek_fires())
    >>> params
    FitParams(p=0.859926..., alpha=1.081011..., gamma=1.092267..., loc=0)
    >>> stats.exp_discrete_weibull(*params).ppf([0.5, 0.99])
    array([ 4., 24.])

    """

    _own_law = WithP()


class discrete_weibull_gen(_SpecialCase):
    r"""A discrete Weibull random variable.

    %(before_notes)s

    See Also
    --------
    exp_discrete_weibull : The family, of which this is the case ``gamma = 1``.

    Notes
    -----
    The survival function for `discrete_weibull` is:

    .. math::

        P(X > k) = p^{(k+1)^\alpha}

    for :math:`k = 0, 1, \ldots`, with :math:`0 < p < 1` and :math:`\alpha > 0`. The
    hazard rises for :math:`\alpha > 1` and falls for :math:`\alpha < 1`.

    %(after_notes)s

    Examples
    --------
    >>> from scipy_ext import stats
    >>> stats.discrete_weibull.hazard([0, 1, 2], 0.5, 2)
    array([0.5    , 0.875  , 0.96875])

    """

    _own_law = WithP(gamma=1.0)


class exp_geom_gen(_SpecialCase):
    r"""An exponentiated geometric random variable.

    %(before_notes)s

    See Also
    --------
    exp_discrete_weibull : The family, of which this is the case ``alpha = 1``.

    Notes
    -----
    The cumulative distribution function for `exp_geom` is:

    .. math::

        F(k) = \left(1 - p^{k+1}\right)^\gamma

    for :math:`k = 0, 1, \ldots`, with :math:`0 < p < 1` and :math:`\gamma > 0`. For a
    whole :math:`\gamma` it is the largest of that many geometric counts of failures,
    each with probability of failure :math:`p`.

    %(after_notes)s

    Examples
    --------
    >>> from scipy_ext import stats
    >>> stats.exp_geom.cdf([0, 1], 0.5, 2)
    array([0.25  , 0.5625])

    """

    _own_law = WithP(alpha=1.0)


class exp_discrete_rayleigh_gen(_SpecialCase):
    r"""An exponentiated (generalized) discrete Rayleigh random variable.

    %(before_notes)s

    See Also
    --------
    exp_discrete_weibull : The family, of which this is the case ``alpha = 2``.

    Notes
    -----
    The cumulative distribution function for `exp_discrete_rayleigh` is:

    .. math::

        F(k) = \left(1 - p^{(k+1)^2}\right)^\gamma

    for :math:`k = 0, 1, \ldots`, with :math:`0 < p < 1` and :math:`\gamma > 0`.

    %(after_notes)s

    Examples
    --------
    >>> from scipy_ext import datasets, stats
    >>> stats.exp_discrete_rayleigh.fit(datasets.greek_fires())
    FitParams(p=0.992397..., gamma=0.393349..., loc=0)

    """

    _own_law = WithP(alpha=2.0)


class discrete_rayleigh_gen(_SpecialCase):
    r"""A discrete Rayleigh random variable.

    %(before_notes)s

    See Also
    --------
    exp_discrete_weibull : The family, of which this is the case ``alpha = 2, gamma = 1``.

    Notes
    -----
    The survival function for `discrete_rayleigh` is:

    .. math::

        P(X > k) = p^{(k+1)^2}

    for :math:`k = 0, 1, \ldots`, with :math:`0 < p < 1`.

    %(after_notes)s

    Examples
    --------
    >>> from scipy_ext import stats
    >>> stats.discrete_rayleigh.sf([0, 1], 0.5)
    array([0.5   , 0.0625])

    """

    _own_law = WithP(alpha=2.0, gamma=1.0)


class discrete_exponweib_gen(Discrete):
    r"""The whole part of an exponentiated Weibull random variable.

    This is `exp_discrete_weibull` with ``p = exp(-eta**-alpha)``. Use it for large
    counts, where that p rounds to 1.

    %(before_notes)s

    See Also
    --------
    exp_discrete_weibull, scipy.stats.exponweib

    Notes
    -----
    The cumulative distribution function for `discrete_exponweib` is:

    .. math::

        F(k) = \left(1 - e^{-((k+1)/\eta)^\alpha}\right)^\gamma

    for :math:`k = 0, 1, \ldots`, with :math:`\alpha, \gamma, \eta > 0`.

    %(after_notes)s

    Examples
    --------
    >>> from scipy_ext import stats
    >>> counts = stats.discrete_exponweib.rvs(8, 1, 1e6, size=2000, random_state=1)
    >>> alpha, gamma, eta, loc = stats.discrete_exponweib.fit(counts, fgamma=1)
    >>> round(alpha), round(eta, -4)
    (8, 1000000.0)

    """

    _family, _own_law = FAMILY, WithEta()

    def _family_shapes(self, *shapes: Any) -> tuple[Any, ...]:
        alpha, gamma, eta = shapes
        return alpha, gamma, 0.0, eta

    def _fit(self, data: Observations, fixed: dict[str, float]) -> Sequence[float]:
        """The same scan of the profile in gamma, with eta in place of p: see `_scan`."""
        return maximum_likelihood(self, data, fixed)


exp_discrete_weibull = exp_discrete_weibull_gen(name="exp_discrete_weibull")
discrete_weibull = discrete_weibull_gen(name="discrete_weibull")
exp_geom = exp_geom_gen(name="exp_geom")
exp_discrete_rayleigh = exp_discrete_rayleigh_gen(name="exp_discrete_rayleigh")
discrete_rayleigh = discrete_rayleigh_gen(name="discrete_rayleigh")
discrete_exponweib = discrete_exponweib_gen(name="discrete_exponweib")
