"""The alpha-skew-Laplace distribution."""

from collections.abc import Sequence

from scipy import special

from scipy_ext._lib.quadrature import graded_edges, panel_rule
from scipy_ext.stats._distributions._alpha_laplace._formulas import FAMILY
from scipy_ext.stats._distributions._alpha_laplace._law import AlphaSkewLaplace
from scipy_ext.stats._distributions._continuous import Continuous
from scipy_ext.stats._distributions._fitting import maximum_likelihood
from scipy_ext.stats._distributions._moments import summary_from_moments
from scipy_ext.stats._model._observations import Observations


class alpha_skew_laplace_gen(Continuous):
    r"""An alpha-skew-Laplace continuous random variable.

    The Laplace distribution, skewed by ``alpha``; it has two modes if ``abs(alpha) > 1``.

    %(before_notes)s

    See Also
    --------
    discrete_alpha_skew_laplace

    Notes
    -----
    The probability density function for `alpha_skew_laplace` is [1]_:

    .. math::

        f(x, \alpha) = \frac{1 + (1 - \alpha x)^2}{4 (1 + \alpha^2)} e^{-|x|}

    for real :math:`x` and :math:`\alpha`. A positive :math:`\alpha` moves mass to the left.

    %(after_notes)s

    References
    ----------
    .. [1] S. Shams Harandi and M. H. Alamatsaz, "Discrete alpha-skew-Laplace
           distribution", SORT 39(1), 2015, equation 2.

    Examples
    --------
    >>> from scipy_ext import stats
    >>> print(stats.alpha_skew_laplace.mean(1.0).round(12))
    -1.0

    """

    _family, _own_law = FAMILY, AlphaSkewLaplace()

    def _raw_moment(self, order: int, *shapes: float) -> float:
        _, _, level, tilt = self._family.constants(*shapes)
        if order % 2:
            return tilt and -4.0 * level * tilt * float(special.factorial(order + 1))
        weight = 4.0 * level**2 + 2.0 * tilt**2 * (order + 1) * (order + 2)
        return weight * float(special.factorial(order))

    def _summary(self, *shapes: float) -> tuple[float, float, float, float]:
        return summary_from_moments(
            *(self._raw_moment(order, *shapes) for order in (1, 2, 3, 4))
        )

    def _scalar_entropy(self, *shapes: float) -> float:
        t, weights = panel_rule(graded_edges(0.5 / max(abs(shapes[0]), 1.0), 55.0))
        return float(weights @ special.entr(self.pdf([t, -t], *shapes)).sum(axis=0))

    def _fit(self, data: Observations, fixed: dict[str, float]) -> Sequence[float]:
        """The best peak on or between the observations: see `AlphaSkewLaplace.scan`."""
        return maximum_likelihood(self, data, fixed)


alpha_skew_laplace = alpha_skew_laplace_gen(name="alpha_skew_laplace")
