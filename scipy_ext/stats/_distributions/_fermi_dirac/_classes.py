"""Ferreri's Fermi-Dirac and Bose-Einstein distributions."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from scipy.special import gammaln

from scipy_ext import special
from scipy_ext.stats._distributions._continuous import Continuous
from scipy_ext.stats._distributions._fermi_dirac._formulas import FAMILY, UNIFORM_END, entropy
from scipy_ext.stats._distributions._fermi_dirac._kernel import GAUSSIAN_ALPHA
from scipy_ext.stats._distributions._fermi_dirac._law import BoseEinstein, FermiDirac
from scipy_ext.stats._distributions._fitting import maximum_likelihood
from scipy_ext.stats._model._observations import Observations


class _Quantum(Continuous):
    _family = FAMILY
    _sign: ClassVar[float]

    def _family_shapes(self, *shapes: Any) -> tuple[Any, ...]:
        return *shapes, self._sign

    def _matched_moments(self, free: list[str]) -> list[int]:
        return [{"loc": 1, "scale": 2, "alpha": 4}[name] for name in free]

    def _summary(self, *shapes: float) -> tuple[float, float, float, float]:
        (alpha,) = shapes
        if alpha < 2.0:
            return 0.0, 1.0, 0.0, self._raw_moment(4, alpha) - 3.0
        # Near the normal the subtraction is done on the power series, term by term.
        k = np.arange(1.0, 25.0)
        low, middle, high = k**-0.5, k**-1.5, k**-2.5
        square = np.convolve(middle, middle)[: len(k)]
        powers = (-self._sign * math.exp(-alpha)) ** (k - 1)
        excess = (np.convolve(low, high)[: len(k)] - square) @ powers / (square @ powers)
        return 0.0, 1.0, 0.0, 3.0 * float(excess)

    def _raw_moment(self, order: int, *shapes: float) -> float:
        if order % 2 or order <= 2:
            return float(order % 2 == 0)
        half = order // 2
        alpha = min(max(shapes[0], -1e10 * order), GAUSSIAN_ALPHA)
        orders = np.array([half - 0.5, -0.5, 0.5])
        if self._sign > 0:
            top, mass, spread = special.log_fermi_dirac(orders, -alpha) + max(alpha, 0.0)
        else:
            top, mass, spread = np.log(special.bose_einstein(orders, -alpha)) + alpha
        log_normal_moment = gammaln(half + 0.5) - gammaln(0.5) + half * math.log(2.0)
        with np.errstate(over="ignore"):
            return float(np.exp(log_normal_moment + top - mass - half * (spread - mass)))

    def _scalar_entropy(self, *shapes: float) -> float:
        return entropy(FAMILY.constants(*shapes, self._sign))

    def _fit(self, data: Observations, fixed: dict[str, float]) -> Sequence[float]:
        """A scan of the profile in alpha, from the normal to the other limit: see `_scan`."""
        return maximum_likelihood(self, data, fixed)


class fermi_dirac_gen(_Quantum):
    r"""A Fermi-Dirac continuous random variable.

    A symmetric family with lighter tails than the normal's. It runs from the uniform
    (``alpha = -inf``) to the normal (``alpha = inf``), and includes both.

    %(before_notes)s

    See Also
    --------
    bose_einstein

    Notes
    -----
    The probability density function for `fermi_dirac` is [1]_:

    .. math::

        f(x, \alpha) = \frac{\lambda}{\sqrt{\pi} F_{-1/2}(-\alpha)}
                       \frac{1}{e^{\alpha + \lambda^2 x^2} + 1}, \qquad
        \lambda^2 = \frac{F_{1/2}(-\alpha)}{2 F_{-1/2}(-\alpha)}

    for real :math:`x`, where :math:`F_j` is `scipy_ext.special.fermi_dirac`. `loc` is
    the mean and `scale` the standard deviation.

    `fit` returns ``alpha = inf`` or ``-inf`` when that limit is the optimum. Values of
    ``alpha`` above 10 can hardly be told apart.

    %(after_notes)s

    References
    ----------
    .. [1] M. Gasparini and P. Ma, "The multivariate Fermi-Dirac distribution and its
           statistical applications", Technical Report 96-3, Purdue University, 1996.

    Examples
    --------
    >>> from scipy_ext import stats
    >>> stats.fermi_dirac.sf([0.0, 1.0, 10.0], -5).round(4)
    array([0.5   , 0.1992, 0.    ])
    >>> x = stats.fermi_dirac.rvs(-5, loc=20, scale=3, size=100_000, random_state=1)
    >>> [round(value) for value in stats.fermi_dirac.fit(x)]
    [-5, 20, 3]

    """

    _own_law, _sign = FermiDirac(), 1.0

    def _get_support(self, alpha: Any) -> tuple[Any, Any]:
        end = np.where(np.equal(alpha, -math.inf), UNIFORM_END, math.inf)
        return np.maximum(-end, self.a)[()], np.minimum(end, self.b)[()]


class bose_einstein_gen(_Quantum):
    r"""A Bose-Einstein continuous random variable.

    A symmetric family with a sharper peak and more kurtosis than the normal
    (``alpha = inf``). As ``alpha`` nears 0 its centre takes the Cauchy's shape, while
    all its moments stay finite.

    %(before_notes)s

    See Also
    --------
    fermi_dirac

    Notes
    -----
    The probability density function for `bose_einstein` is [1]_:

    .. math::

        f(x, \alpha) = \frac{\lambda}{\sqrt{\pi} G_{-1/2}(-\alpha)}
                       \frac{1}{e^{\alpha + \lambda^2 x^2} - 1}, \qquad
        \lambda^2 = \frac{G_{1/2}(-\alpha)}{2 G_{-1/2}(-\alpha)}

    for real :math:`x` and :math:`\alpha > 0`, where :math:`G_j` is
    `scipy_ext.special.bose_einstein`. `loc` is the mean and `scale` the standard deviation.

    `fit` returns ``alpha = inf`` when the normal is the optimum. The likelihood is
    unbounded if over half of the data are tied, and `fit` then warns.

    %(after_notes)s

    References
    ----------
    .. [1] M. Gasparini and P. Ma, "The multivariate Fermi-Dirac distribution and its
           statistical applications", Technical Report 96-3, Purdue University, 1996.

    Examples
    --------
    >>> from scipy_ext import stats
    >>> print(stats.bose_einstein.stats(0.1, moments="k").round(6))
    2.355926

    """

    _own_law, _sign = BoseEinstein(), -1.0


fermi_dirac = fermi_dirac_gen(name="fermi_dirac")
bose_einstein = bose_einstein_gen(name="bose_einstein")
