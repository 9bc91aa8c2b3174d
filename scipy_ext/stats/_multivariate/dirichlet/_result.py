"""The result of ``mle(dirichlet, x)``, and the inference that follows from it."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from scipy_ext._lib.arguments import as_fraction, check_choice
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._inference.intervals._roots import (
    ProfileInterval,
    interval_end,
    marked_interval,
)
from scipy_ext.stats._inference.ratios._calibration import calibrate
from scipy_ext.stats._model._estimate import named_parameters
from scipy_ext.stats._model._parameters import Parameter
from scipy_ext.stats._multivariate.dirichlet._alpha_result import AlphaResult
from scipy_ext.stats._multivariate.dirichlet._bartlett import dirichlet_coefficient
from scipy_ext.stats._multivariate.dirichlet._compositions import Compositions
from scipy_ext.stats._multivariate.dirichlet._frozen import dirichlet_frozen
from scipy_ext.stats._multivariate.dirichlet._likelihood import DirichletLikelihood
from scipy_ext.stats._multivariate.dirichlet._shares import MeanShares, sums_of_others

_LOG_LIMIT = 700.0


@dataclass(frozen=True, eq=False, repr=False)
class DirichletResult(AlphaResult):
    """A Dirichlet distribution fitted by `mle`.

    It has the attributes of a univariate fit, with ``params = (alpha,)``, and these.

    Attributes
    ----------
    nit : int
        The number of iterations.
    cov_factors : tuple of two ndarrays
        ``(d, v)`` such that the covariance of alpha is ``np.diag(d) + np.outer(v, v)``.
    cov : ndarray
        That matrix, built on request, for at most 10,000 parts.
    columns : list
        The labels of the parts, or their positions.
    """

    _data: Compositions

    @property
    def frozen(self) -> dirichlet_frozen:
        return dirichlet_frozen(self.params.alpha, labels=self.columns)

    def confidence_interval(
        self,
        confidence_level: float = 0.95,
        method: str = "wald",
        *,
        correction: str = "multiplicative",
    ) -> dict[str, ProfileInterval[FloatArray]]:
        """A marginal interval for each entry of alpha.

        Parameters
        ----------
        confidence_level : float, optional
            The level of each interval.
        method : {"wald", "profile", "bartlett"}, optional
            The estimate plus and minus a multiple of its standard error, which can reach
            below 0; or the profile likelihood, without or with its small-sample
            correction. For K parts, the first takes O(K) time and the others O(K**2).
        correction : {"multiplicative", "additive"}, optional
            The form of the correction.

        Returns
        -------
        dict
            Under "alpha", a ``(low, high)`` named tuple of arrays.

        Examples
        --------
        >>> from scipy_ext import stats
        >>> x = [[0.2, 0.8], [0.1, 0.9], [0.3, 0.7], [0.25, 0.75], [0.15, 0.85]]
        >>> fit = stats.mle(stats.dirichlet, x)
        >>> fit.confidence_interval(method="profile")["alpha"].low.round(2)
        array([1.37, 4.94])
        """
        level = as_fraction(confidence_level, "confidence_level")
        check_choice(method, "method", ("wald", "profile", "bartlett"))
        if self.fixed:
            return {}
        alpha = self.params.alpha
        if method == "wald":
            half = special.ndtri((1 + level) / 2) * self.stderr.alpha
            low, high = alpha - half, alpha + half
        else:
            likelihood, form = (
                DirichletLikelihood(self._data),
                method == "bartlett" and correction,
            )
            ends = [self._profile_ends(likelihood, k, level, form) for k in range(len(alpha))]
            low, high = np.transpose(ends)
        return {"alpha": marked_interval((low, False), (high, False), method)}

    def _mean_shares(self) -> MeanShares:
        total, (diagonal, vector) = self.params.alpha.sum(), self.cov_factors
        shares = self.params.alpha / total
        rest = sums_of_others(shares)
        own = np.hypot(rest * np.sqrt(diagonal), shares * np.sqrt(sums_of_others(diagonal)))
        stderr = np.hypot(own, rest * vector - shares * sums_of_others(vector)) / total
        return MeanShares(shares, stderr, self.columns, self.nobs)

    def _profile_ends(
        self, likelihood: DirichletLikelihood, k: int, level: float, correction: bool | str
    ) -> list[float]:
        """With entry k held, the others are on the ridge, so the sum traces the profile."""

        log_total = math.log(self.params.alpha.sum())

        def point(log_ratio: float) -> FloatArray:
            total = math.exp(log_total + log_ratio)
            slope = likelihood.slope(alpha := likelihood.ridge(total), total)
            alpha += slope.compliance * slope.gradient
            alpha[k] -= slope.surplus
            return alpha

        def statistic(log_ratio: float) -> float:
            if (
                abs(log_total + log_ratio) > _LOG_LIMIT
                or not (alpha := point(log_ratio))[k] > 0
            ):
                return math.inf
            return 2 * (self.loglik - self.nobs * likelihood.value(alpha))

        def coefficient() -> float:
            return dirichlet_coefficient(self.params.alpha) - dirichlet_coefficient(
                self.params.alpha, held=k
            )

        critical = calibrate(1, self.nobs, coefficient, correction).critical_value(level)
        (diagonal, vector), error = self.cov_factors, self.stderr.alpha[k]
        spread = diagonal[k] / error + vector[k] / error * vector.sum()
        stride = math.sqrt(critical) * float(spread) / math.exp(log_total)
        (low, _), (high, overflows) = (
            interval_end(statistic, critical, Parameter("sum"), 0.0, s)
            for s in (-stride, stride)
        )
        return [point(low)[k], math.inf if overflows else point(high)[k]]

    def _coefficient(self, free: Collection[str]) -> float:
        return dirichlet_coefficient(self.params.alpha) if free else 0.0

    def _statistic(self, null: dict[str, Any]) -> float:
        value = DirichletLikelihood(self._data).value(null["alpha"])
        return 2 * (self.loglik - self.nobs * value)


def dirichlet_result(
    likelihood: DirichletLikelihood, alpha: FloatArray, nit: int, fixed: dict[str, Any]
) -> DirichletResult:
    data = likelihood.data
    diagonal, vector = np.zeros((2, len(alpha)))
    if not fixed:
        slope = likelihood.slope(alpha, float(alpha.sum()))
        diagonal = slope.compliance / data.size
        vector = slope.compliance / math.sqrt(slope.margin * data.size)
    return DirichletResult(
        name="dirichlet",
        params=named_parameters(("alpha",), [alpha]),
        stderr=named_parameters(("alpha",), [np.hypot(np.sqrt(diagonal), vector)]),
        fixed=fixed,
        loglik=data.size * likelihood.value(alpha),
        nobs=int(data.size) if data.size % 1 == 0 else data.size,
        nparams=0 if fixed else len(alpha),
        converged=True,
        status="converged",
        message="converged." if fixed else f"converged in {nit} iteration{'s' * (nit != 1)}.",
        nit=nit,
        cov_factors=(diagonal, vector),
        _data=data,
    )
