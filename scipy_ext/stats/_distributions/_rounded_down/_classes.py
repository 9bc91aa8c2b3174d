"""The discrete normal and discrete gamma distributions."""

import math
from collections.abc import Sequence
from typing import Any

from scipy_ext.stats._distributions._discrete import Discrete
from scipy_ext.stats._distributions._fitting import maximum_likelihood
from scipy_ext.stats._distributions._rounded_down._formulas import FAMILY
from scipy_ext.stats._distributions._rounded_down._law import DiscreteGamma, DiscreteNormal
from scipy_ext.stats._model._observations import Observations


class discrete_norm_gen(Discrete):
    r"""A normal random variable, rounded down.

    %(before_notes)s

    Notes
    -----
    The probability mass function for `discrete_norm`, due to Roy (2003), is:

    .. math::

        f(k) = \Phi\left(\frac{k + 1 - \mu}{\sigma}\right)
             - \Phi\left(\frac{k - \mu}{\sigma}\right)

    for integer :math:`k`, with real :math:`\mu` and :math:`\sigma > 0`. Its mean is close
    to :math:`\mu - 1/2`.

    %(after_notes)s

    Examples
    --------
    >>> from scipy_ext import datasets, stats
    >>> stats.discrete_norm.fit(datasets.technology_transfer())
    FitParams(mu=4.211709..., sigma=6.974559..., loc=0)

    """

    _family, _own_law = FAMILY, DiscreteNormal()
    _support = (-math.inf, math.inf)

    def _family_shapes(self, *shapes: Any) -> tuple[Any, ...]:
        return 0.0, *shapes

    def _fit(self, data: Observations, fixed: dict[str, float]) -> Sequence[float]:
        """One climb, with each count as an interval of a normal: see `DiscreteNormal.scan`."""
        return maximum_likelihood(self, data, fixed)


class discrete_gamma_gen(Discrete):
    r"""A gamma random variable, rounded down.

    %(before_notes)s

    Notes
    -----
    The probability mass function for `discrete_gamma` is:

    .. math::

        f(k) = P(\alpha, \beta (k + 1)) - P(\alpha, \beta k)

    for :math:`k = 0, 1, \ldots`, with shape :math:`\alpha > 0` and rate :math:`\beta > 0`,
    where :math:`P` is `scipy.special.gammainc`.

    %(after_notes)s

    Examples
    --------
    >>> from scipy_ext import datasets, stats
    >>> stats.discrete_gamma.fit(datasets.greek_fires())
    FitParams(alpha=1.23736..., beta=0.209997..., loc=0)

    """

    _family, _own_law = FAMILY, DiscreteGamma()

    def _family_shapes(self, *shapes: Any) -> tuple[Any, ...]:
        alpha, beta = shapes
        return alpha, 0.0, beta

    def _fit(self, data: Observations, fixed: dict[str, float]) -> Sequence[float]:
        """One climb, with each count as an interval of a gamma: see `DiscreteGamma.scan`."""
        return maximum_likelihood(self, data, fixed)


discrete_norm = discrete_norm_gen(name="discrete_norm")
discrete_gamma = discrete_gamma_gen(name="discrete_gamma")
