"""The discrete alpha-skew-Laplace distribution, its relatives and its geometric rivals."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np
from scipy import special

from scipy_ext._lib.inputs import as_float_array
from scipy_ext._lib.types import Data, FloatArray, Floats, Real
from scipy_ext.stats._distributions._discrete import Discrete
from scipy_ext.stats._distributions._fitting import maximum_likelihood
from scipy_ext.stats._distributions._geometric import _formulas as formulas
from scipy_ext.stats._distributions._geometric._law import Lindley, QuadraticWeight, TwoRates
from scipy_ext.stats._model._observations import Observations

_ALL_INTEGERS = (-math.inf, math.inf)


class _Geometric(Discrete):
    _family = formulas.FAMILY
    _own_law: ClassVar[Lindley | QuadraticWeight | TwoRates]

    def _family_shapes(self, *shapes: Any) -> tuple[Any, ...]:
        return self._own_law.kind, *shapes

    def _raw_moment(self, order: int, *shapes: float) -> float:
        if not 0 < order <= 40:
            return super()._raw_moment(order, *shapes)
        c = self._family.constants(self._own_law.kind, *shapes)
        coefficients = (c.base + c.level**2, c.ramp + 2.0 * c.level * c.tilt, c.tilt**2)
        total = 0.0
        # Power by power, so that what symmetry cancels is exactly 0.
        for n, coefficient in enumerate(coefficients, start=order):
            right, left = c.right_first * _power_sum(n, c.p), c.left_first * _power_sum(n, c.q)
            total += coefficient * (right + (-1) ** n * left)
        return total if math.isfinite(total) else super()._raw_moment(order, *shapes)

    def _summary(self, *shapes: float) -> tuple[float, float, float, float]:
        return self._raw_moment(1, *shapes), *super()._summary(*shapes)[1:]

    def _fit(self, data: Observations, fixed: dict[str, float]) -> Sequence[float]:
        """By the mean for p, and by a scan of the weight's parameter: see `_scan`."""
        return maximum_likelihood(self, data, fixed)


def _power_sum(n: int, p: float) -> float:
    """The sum of ``j**n * p**(j - 1)`` over j >= 1, by Stirling numbers."""
    k = np.arange(1, n + 1)
    surjections = (
        special.stirling2(n, k, exact=True) * special.factorial(k, exact=True)
    ).astype(float)
    with np.errstate(over="ignore"):
        return float(surjections @ (p / (1.0 - p)) ** (k - 1)) / (1.0 - p) ** 2


class discrete_alpha_skew_laplace_gen(_Geometric):
    r"""A discrete alpha-skew-Laplace random variable.

    A family on all the integers that can be skewed either way, and can have two modes.

    %(before_notes)s

    See Also
    --------
    weighted_geom, generalized_geom : Its positive part, and its absolute value.
    alpha_skew_laplace, discrete_skew_laplace, scipy.stats.dlaplace

    Notes
    -----
    The probability mass function for `discrete_alpha_skew_laplace` is [1]_:

    .. math::

        f(k) = \frac{1 - p}{2 (1 + p)}
               \frac{1 + (1 - \gamma k)^2}{1 + \gamma^2 p / (1 - p)^2} p^{|k|}

    for integer :math:`k`, with :math:`0 < p < 1` and real :math:`\gamma`. A positive
    :math:`\gamma` moves mass to the left. It also has the methods `modes` and `mgf`.

    The likelihood usually has two or three maxima in ``gamma``; `fit` compares them all.

    %(after_notes)s

    References
    ----------
    .. [1] S. Shams Harandi and M. H. Alamatsaz, "Discrete alpha-skew-Laplace
           distribution", SORT 39(1), 2015.

    Examples
    --------
    >>> from scipy_ext import datasets, stats
    >>> stats.discrete_alpha_skew_laplace.fit(datasets.technology_transfer())
    FitParams(p=0.725845..., gamma=-0.310969..., loc=0)
    >>> stats.discrete_alpha_skew_laplace(0.6, 0.7).modes()
    array([-2.,  5.])

    """

    _own_law, _support = QuadraticWeight(formulas.SKEWED), _ALL_INTEGERS

    def modes(self, *args: Real, **kwds: Real) -> FloatArray:
        """The local maxima of the mass function, in increasing order; ties are all given.

        Takes `p`, `gamma` and `loc`, which are scalars.
        """
        shapes, loc, _ = self._scalar_parameters(args, kwds)
        p, gamma = map(Fraction, shapes)

        def rise(k: int) -> Fraction:
            """Has the sign of ``pmf(k + 1) - pmf(k)``, exactly."""
            here, ahead = (1 + (1 - gamma * j) ** 2 for j in (k, k + 1))
            return p * ahead - here if k >= 0 else ahead - p * here

        modes = {0} if rise(-1) >= 0 >= rise(0) else set()
        for side in (-1, 1) if gamma else ():
            # Outward, the rise is a concave quadratic in the distance: bisect past its vertex.
            near = max(math.floor(side / gamma + p / (1 - p)), 0)
            far = near + math.ceil(4 / (1 - p)) + 2
            while far - near > 1:
                middle = (near + far) // 2
                rising = side * rise(side * middle - (side < 0)) > 0
                near, far = (middle, far) if rising else (near, middle)
            around = (side * j for j in range(max(near - 1, 1), far + 3))
            modes |= {k for k in around if rise(k - 1) >= 0 >= rise(k)}
        return np.array(sorted(modes), dtype=float) + loc

    def mgf(self, t: Data, *args: Data, **kwds: Data) -> Floats:
        """Moment generating function, ``E[exp(t X)]``; infinite unless ``|t| < -log(p)``.

        `p`, `gamma` and `loc` follow `t`. All are broadcast.
        """
        shapes, loc, _ = self._parse_args(*args, **kwds)
        t, p, gamma = as_float_array(t, "t"), *(as_float_array(s, "shape") for s in shapes)
        with np.errstate(all="ignore"):
            level, log_p = 1.0 / np.hypot(1.0, gamma), np.log(p)

            def total(t: Any) -> Any:
                mass = 2.0 * level**2
                for side in (-1.0, 1.0):
                    m, tilt = 1.0 / np.expm1(-log_p - side * t), side * gamma * level
                    mass = mass + m * (
                        level**2 + (level - tilt * (1 + m)) ** 2 + tilt**2 * m * (1 + m)
                    )
                return mass

            value = np.where(abs(t) >= -log_p, np.inf, total(t) / total(0.0) * np.exp(t * loc))
        return np.where(self._argcheck(p, gamma), value, np.nan)[()]


class weighted_geom_gen(_Geometric):
    r"""A weighted geometric random variable.

    A discrete lifetime whose hazard is rising or U-shaped.

    %(before_notes)s

    See Also
    --------
    discrete_alpha_skew_laplace : Gives this distribution when restricted to ``k >= 0``.

    Notes
    -----
    The probability mass function for `weighted_geom` is:

    .. math::

        f(k) \propto \left(1 + (1 - \gamma k)^2\right) p^k

    for :math:`k = 0, 1, \ldots`, with :math:`0 < p < 1` and real :math:`\gamma`.

    %(after_notes)s

    Examples
    --------
    >>> from scipy_ext import stats
    >>> print(stats.weighted_geom.pmf(1, 0.1, 10).round(8))
    0.55247689

    """

    _own_law = QuadraticWeight(formulas.WEIGHTED)


class generalized_geom_gen(_Geometric):
    r"""A generalized geometric random variable.

    %(before_notes)s

    See Also
    --------
    discrete_alpha_skew_laplace : Its absolute value has this distribution.

    Notes
    -----
    The probability mass function for `generalized_geom` is:

    .. math::

        f(0) \propto 1, \qquad f(k) \propto (2 + \gamma^2 k^2) p^k

    for :math:`k = 1, 2, \ldots`, with :math:`0 < p < 1` and real :math:`\gamma`. The sign
    of :math:`\gamma` has no effect; `fit` returns ``gamma >= 0``.

    %(after_notes)s

    Examples
    --------
    >>> from scipy_ext import stats
    >>> stats.generalized_geom.pmf([0, 1, 2], 0.5, 1).round(4)
    array([0.1111, 0.1667, 0.1667])

    """

    _own_law = QuadraticWeight(formulas.FOLDED)


class discrete_skew_laplace_gen(_Geometric):
    r"""A discrete skew Laplace random variable: the difference of two geometric ones.

    %(before_notes)s

    See Also
    --------
    alt_discrete_skew_laplace, scipy.stats.dlaplace

    Notes
    -----
    The probability mass function for `discrete_skew_laplace`, due to Kozubowski and
    Inusah (2006), is:

    .. math::

        f(k) = \frac{(1 - p)(1 - q)}{1 - pq}
               \begin{cases} p^k & k \ge 0 \\ q^{-k} & k < 0 \end{cases}

    for integer :math:`k`, with :math:`0 < p, q < 1`.

    %(after_notes)s

    Examples
    --------
    >>> from scipy_ext import datasets, stats
    >>> stats.discrete_skew_laplace.fit(datasets.technology_transfer())
    FitParams(p=0.873199..., q=0.760461..., loc=0)

    """

    _own_law, _support = TwoRates(formulas.SKEW_LAPLACE), _ALL_INTEGERS


class alt_discrete_skew_laplace_gen(_Geometric):
    r"""An asymmetric Laplace random variable, rounded down.

    %(before_notes)s

    See Also
    --------
    discrete_skew_laplace, scipy.stats.laplace_asymmetric

    Notes
    -----
    The probability mass function for `alt_discrete_skew_laplace`, due to Barbiero
    (2014), is:

    .. math::

        f(k) = \frac{1}{\log pq} \begin{cases}
               (1 - p) p^k \log q & k \ge 0 \\
               (1 - q) q^{-k-1} \log p & k < 0 \end{cases}

    for integer :math:`k`, with :math:`0 < p, q < 1`.

    %(after_notes)s

    Examples
    --------
    >>> from scipy_ext import datasets, stats
    >>> stats.alt_discrete_skew_laplace.fit(datasets.technology_transfer())
    FitParams(p=0.878685..., q=0.753009..., loc=0)

    """

    _own_law, _support = TwoRates(formulas.FLOORED_LAPLACE), _ALL_INTEGERS


class discrete_lindley_gen(_Geometric):
    r"""A two-parameter discrete Lindley random variable.

    %(before_notes)s

    Notes
    -----
    The probability mass function for `discrete_lindley`, due to Bakouch et al. (2014), is:

    .. math::

        f(k) = \frac{p^k}{1 + \theta} \left(\theta (1 - 2p) + (1 - p)(1 + \theta k)\right)

    for :math:`k = 0, 1, \ldots`, with :math:`0 < p < 1` and :math:`\theta \ge 0`. The
    shapes must also satisfy :math:`\theta (2p - 1) \le 1 - p`, or the mass at 0 would be
    negative. :math:`\theta = 0` is the geometric distribution, and :math:`p = e^{-\theta}`
    the one-parameter discrete Lindley.

    %(after_notes)s

    Examples
    --------
    >>> from scipy_ext import datasets, stats
    >>> stats.discrete_lindley.fit(datasets.greek_fires())
    FitParams(p=0.768622..., theta=0.169080..., loc=0)

    """

    _own_law = Lindley(formulas.LINDLEY)


discrete_alpha_skew_laplace = discrete_alpha_skew_laplace_gen(
    name="discrete_alpha_skew_laplace"
)
weighted_geom = weighted_geom_gen(name="weighted_geom")
generalized_geom = generalized_geom_gen(name="generalized_geom")
discrete_skew_laplace = discrete_skew_laplace_gen(name="discrete_skew_laplace")
alt_discrete_skew_laplace = alt_discrete_skew_laplace_gen(name="alt_discrete_skew_laplace")
discrete_lindley = discrete_lindley_gen(name="discrete_lindley")
