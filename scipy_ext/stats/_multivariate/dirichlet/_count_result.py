"""The result of ``mle(dirichlet_multinomial, counts)``."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any, Protocol, cast

import numpy as np
from scipy import special, stats

from scipy_ext._lib.arguments import as_fraction, check_choice
from scipy_ext._lib.results import Table
from scipy_ext._lib.types import Data, FloatArray, Floats
from scipy_ext.stats._inference.intervals._roots import ProfileInterval, marked_interval
from scipy_ext.stats._inference.results._summary import FitSummary
from scipy_ext.stats._model._estimate import (
    FitParams,
    NoEstimateError,
    named_parameters,
)
from scipy_ext.stats._multivariate.dirichlet._alpha_result import AlphaResult
from scipy_ext.stats._multivariate.dirichlet._bartlett import dirichlet_coefficient
from scipy_ext.stats._multivariate.dirichlet._count_likelihood import CountLikelihood
from scipy_ext.stats._multivariate.dirichlet._counts import CountTable
from scipy_ext.stats._multivariate.dirichlet._shares import MeanShares

# SciPy refuses an alpha of 0. This one gives the same probabilities.
_LEAST_ALPHA = 1e-300


class FrozenCounts(Protocol):
    """SciPy's frozen distribution of a row of counts."""

    def pmf(self, x: Data) -> Floats: ...
    def logpmf(self, x: Data) -> Floats: ...
    def mean(self) -> FloatArray: ...
    def cov(self) -> FloatArray: ...


def _frozen_totals(totals: FloatArray) -> Any:
    whole = totals.astype(np.int64)
    return whole if np.ptp(whole) else int(whole[0])


def _multinomial_cov(fit: MultinomialResult) -> FloatArray:
    return (np.diag(fit.params.p) - np.outer(fit.params.p, fit.params.p)) / fit._count


@dataclass(frozen=True, eq=False, repr=False)
class MultinomialResult(FitSummary[float]):
    """The multinomial fit that is the `limit` of a `DirichletMultinomialResult`.

    It has the attributes of a univariate fit, with ``params = (p,)``, and `columns`.
    """

    params: FitParams[FloatArray]
    stderr: FitParams[FloatArray]
    cov: FloatArray = field(init=False, default=cast(Any, property(_multinomial_cov)))
    columns: list[Any]
    _totals: FloatArray
    _count: float

    @property
    def frozen(self) -> FrozenCounts:
        return stats.multinomial(_frozen_totals(self._totals), self.params.p)

    def _heading(self) -> str:
        return f"multinomial, fitted to {self.nobs:g} rows: log-likelihood {self.loglik:.8g}"

    def _table(self) -> Table:
        return Table({"estimate": self.params.p, "stderr": self.stderr.p}, self.columns)


@dataclass(frozen=True, eq=False, repr=False)
class DirichletMultinomialResult(AlphaResult):
    """A Dirichlet-multinomial distribution fitted by `mle`.

    It has the attributes of a `DirichletResult`. These are new, or differ.

    Attributes
    ----------
    status : {"converged", "boundary", "singular"}
        At a "boundary", either a part has no counts and its alpha is 0, or `converged` is
        False: the likelihood only approaches its supremum, which is `loglik`, and alpha has
        no standard errors. The `message` says which. The mean shares hold in every case.
    overdispersion : float
        ``1 / (1 + alpha.sum())``, the correlation of two draws in one row. It is 0 at the
        multinomial limit.
    limit : MultinomialResult or None
        The multinomial fit, if the counts are not overdispersed.
    nobs : float
        The number of rows with a count, or the sum of their weights.
    nparams : int
        The number of parts with a count.
    frozen : frozen distribution
        SciPy's, whose n is the total of each row with a count, or the one that they share.
    """

    overdispersion: float
    _data: CountTable
    _shares: MeanShares

    @property
    def frozen(self) -> FrozenCounts:
        alpha = np.maximum(self.params.alpha, _LEAST_ALPHA)
        return stats.dirichlet_multinomial(alpha, _frozen_totals(self._data.totals))

    @property
    def limit(self) -> MultinomialResult | None:
        if self.overdispersion or self.fixed:
            return None
        shares = self._shares
        return MultinomialResult(
            name="multinomial",
            params=named_parameters(("p",), [shares.estimate]),
            stderr=named_parameters(("p",), [shares.stderr]),
            fixed={},
            loglik=self.loglik,
            nobs=self.nobs,
            nparams=self.nparams - 1,
            converged=True,
            status="converged",
            message="converged.",
            columns=self.columns,
            _totals=self._data.totals,
            _count=float(self._data.part_totals.sum()),
        )

    def confidence_interval(
        self, confidence_level: float = 0.95, method: str = "wald"
    ) -> dict[str, ProfileInterval[FloatArray]]:
        """A marginal interval for each entry of alpha: Wald's, for its logarithm.

        Parameters
        ----------
        confidence_level : float, optional
            The level of each interval.
        method : {"wald"}, optional
            The only method.

        Returns
        -------
        dict
            Under "alpha", a ``(low, high)`` named tuple of arrays. A part with no counts has
            0 and NaN.
        """
        level = as_fraction(confidence_level, "confidence_level")
        check_choice(method, "method", ("wald",))
        if self.fixed:
            return {}
        if np.isnan(self.stderr.alpha).all():
            raise NoEstimateError(f"There are no intervals for alpha, because {self.message}")
        alpha = self.params.alpha
        with np.errstate(over="ignore"):
            factor = np.exp(special.ndtri((1 + level) / 2) * self.stderr.alpha / alpha)
        low = np.where(alpha > 0, alpha / factor, 0.0)
        return {"alpha": marked_interval((low, alpha == 0), (alpha * factor, False), method)}

    def _mean_shares(self) -> MeanShares:
        return self._shares

    def _coefficient(self, free: Collection[str]) -> float:
        """The Dirichlet's, which is the limit of large counts."""
        alpha = self.params.alpha
        return dirichlet_coefficient(alpha[alpha > 0]) if free else 0.0

    def _statistic(self, null: dict[str, Any]) -> float:
        return 2 * (self.loglik - loglik_at(CountLikelihood(self._data), null["alpha"]))


def loglik_at(likelihood: CountLikelihood, alpha: FloatArray) -> float:
    return likelihood.value(alpha[likelihood.is_found] / alpha.sum(), float(alpha.sum()))
