"""The extended skew-normal-Cauchy and two-piece skew-normal distributions."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, ClassVar

from scipy_ext._lib.types import FloatArray, Real
from scipy_ext.stats._distributions._continuous import Continuous
from scipy_ext.stats._distributions._fitting import maximum_likelihood
from scipy_ext.stats._distributions._twopiece._formulas import FAMILY
from scipy_ext.stats._distributions._twopiece._integrals import TwoPiece
from scipy_ext.stats._distributions._twopiece._law import TwoPieceLaw
from scipy_ext.stats._model._observations import Observations


class _TwoPiece(Continuous):
    _family = FAMILY
    _own_law: ClassVar[TwoPieceLaw]

    def _family_shapes(self, *shapes: Any) -> tuple[Any, ...]:
        return *self._own_law.constants(*shapes), self._own_law.cauchy

    def _matched_moments(self, free: list[str]) -> list[int]:
        if "beta" in self._own_law.pinned:
            return [{"loc": 1, "scale": 2, "alpha": 4}[name] for name in free]
        return super()._matched_moments(free)

    def _integrals(self, shapes: Any, order: int = 4) -> TwoPiece:
        alpha, beta, cauchy = self._family_shapes(*shapes)
        return TwoPiece(alpha, beta, cauchy, order)

    def _summary(self, *shapes: float) -> tuple[float, float, float, float]:
        return self._integrals(shapes).summary()

    def _raw_moment(self, order: int, *shapes: float) -> float:
        return self._integrals(shapes, order).moment(order)

    def _scalar_entropy(self, *shapes: float) -> float:
        return self._integrals(shapes).entropy()

    def modes(self, *args: Real, **kwds: Real) -> FloatArray:
        """The local maxima of the density, in increasing order.

        Takes the shapes, `loc` and `scale`, which are scalars.
        """
        shapes, loc, scale = self._scalar_parameters(args, kwds)
        return loc + scale * self._integrals(shapes).modes()

    def fisher_information(
        self, *args: Real, reparametrize: bool = False, **kwds: Real
    ) -> FloatArray:
        """Expected Fisher information of one observation.

        Parameters
        ----------
        *args, **kwds : float
            The shapes, `loc` and `scale`.
        reparametrize : bool, optional
            At ``alpha = beta = 0`` the information is singular. For the Cauchy-skewed
            families, True gives the regular one there, in which ``beta**3`` replaces
            beta, ``loc + 2 * scale * beta / pi`` replaces loc, and
            ``scale * (1 - 2 * beta**2 / pi**2)`` replaces scale.

        Returns
        -------
        ndarray
            A square matrix, in the order of `fit`: the shapes, `loc`, `scale`.
        """
        shapes, _, scale = self._scalar_parameters(args, kwds)
        information = self._integrals(shapes).information()
        if reparametrize:
            if any(shapes) or not self._own_law.cauchy or "beta" in self._own_law.pinned:
                raise ValueError(
                    "`reparametrize` applies to the skew-normal-Cauchy distributions at "
                    "alpha = beta = 0 only."
                )
            pi = math.pi
            row = [0.0, 4 * (96 - 48 * pi**2 + 15 * pi**4) / (9 * pi**6), -2 / pi, 0.0]
            information[1, :] = information[:, 1] = row
        return self._own_law.in_parameters(information, scale)

    def _fit(self, data: Observations, fixed: dict[str, float]) -> Sequence[float]:
        """The best of the peaks along loc, one-sided and notched ones too: see `_scan`."""
        return maximum_likelihood(self, data, fixed)


class ext_skewnorm_cauchy_gen(_TwoPiece):
    r"""An extended skew-normal-Cauchy continuous random variable.

    ``beta`` skews the normal. A positive ``alpha`` cuts a notch at `loc`, which can give
    two modes; a negative one makes a sharp peak there.

    %(before_notes)s

    See Also
    --------
    skewnorm_cauchy, twopiece_skewnorm : Special cases.
    ext_twopiece_skewnorm

    Notes
    -----
    The probability density function for `ext_skewnorm_cauchy` is [1]_:

    .. math::

        f(x, \alpha, \beta) = 2 c_\alpha \phi(x) \Phi(\alpha |x|)
            \left(\frac12 + \frac{\arctan \beta x}{\pi}\right), \qquad
        c_\alpha = \frac{2\pi}{\pi + 2 \arctan \alpha}

    for real :math:`x`, :math:`\alpha` and :math:`\beta`. It also has the methods `modes`
    and `fisher_information`.

    The likelihood has several maxima. The highest may have `loc` on a data point or, with
    a large ``alpha``, in a chance gap between the data. If it rises as ``alpha`` or
    ``beta`` runs to infinity, `fit` warns.

    %(after_notes)s

    References
    ----------
    .. [1] J. Arrué, H. W. Gómez, H. S. Salinas and H. Bolfarine, "A new class of
           Skew-Normal-Cauchy distribution", SORT 39(1), 2015.

    Examples
    --------
    >>> from scipy_ext import stats
    >>> stats.ext_skewnorm_cauchy.modes(1.5, 1).round(7)
    array([-0.2103486,  0.7054268])

    """

    _own_law = TwoPieceLaw(cauchy=True)


class skewnorm_cauchy_gen(_TwoPiece):
    r"""A skew-normal-Cauchy continuous random variable.

    %(before_notes)s

    See Also
    --------
    ext_skewnorm_cauchy : The family, of which this is the case ``alpha = 0``.
    scipy.stats.skewnorm

    Notes
    -----
    The probability density function for `skewnorm_cauchy` is:

    .. math::

        f(x, \beta) = 2 \phi(x) \left(\frac12 + \frac{\arctan \beta x}{\pi}\right)

    for real :math:`x` and :math:`\beta`. Its short tail is heavier than the skew-normal's.

    %(after_notes)s

    Examples
    --------
    >>> from scipy_ext import stats
    >>> print(stats.skewnorm_cauchy.moment(2, 3.0).round(12))
    1.0

    """

    _own_law = TwoPieceLaw(cauchy=True, pinned="alpha")


class ext_twopiece_skewnorm_gen(_TwoPiece):
    r"""An extended two-piece skew-normal continuous random variable.

    %(before_notes)s

    See Also
    --------
    ext_skewnorm_cauchy : The same, skewed by the Cauchy cdf.
    twopiece_skewnorm, scipy.stats.skewnorm : The cases ``beta = 0`` and ``alpha = 0``.

    Notes
    -----
    The probability density function for `ext_twopiece_skewnorm` is:

    .. math::

        f(x, \alpha, \beta) = 2 c_\alpha \phi(x) \Phi(\alpha |x|) \Phi(\beta x), \qquad
        c_\alpha = \frac{2\pi}{\pi + 2 \arctan \alpha}

    for real :math:`x`, :math:`\alpha` and :math:`\beta`.

    %(after_notes)s

    Examples
    --------
    >>> from scipy_ext import stats
    >>> print(stats.ext_twopiece_skewnorm.cdf(0, 0, 1).round(12))
    0.25

    """

    _own_law = TwoPieceLaw(cauchy=False)


class twopiece_skewnorm_gen(_TwoPiece):
    r"""A two-piece skew-normal continuous random variable.

    A symmetric family, with two modes if ``alpha > 0`` and a sharp peak if ``alpha < 0``.

    %(before_notes)s

    See Also
    --------
    ext_skewnorm_cauchy, ext_twopiece_skewnorm : Skewed extensions.

    Notes
    -----
    The probability density function for `twopiece_skewnorm` is:

    .. math::

        f(x, \alpha) = \frac{2\pi}{\pi + 2 \arctan \alpha} \phi(x) \Phi(\alpha |x|)

    for real :math:`x` and :math:`\alpha`.

    %(after_notes)s

    Examples
    --------
    >>> from scipy_ext import stats
    >>> stats.twopiece_skewnorm(-2, loc=5).modes()
    array([5.])

    """

    _own_law = TwoPieceLaw(cauchy=True, pinned="beta")


ext_skewnorm_cauchy = ext_skewnorm_cauchy_gen(name="ext_skewnorm_cauchy")
skewnorm_cauchy = skewnorm_cauchy_gen(name="skewnorm_cauchy")
ext_twopiece_skewnorm = ext_twopiece_skewnorm_gen(name="ext_twopiece_skewnorm")
twopiece_skewnorm = twopiece_skewnorm_gen(name="twopiece_skewnorm")
