"""The result of ``mle(multivariate_kotz, x)``."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.types import FloatArray, Labelled, Seed
from scipy_ext.stats._model._estimate import FitParams, NoEstimateError
from scipy_ext.stats._multivariate._affine import entry_names, flatten
from scipy_ext.stats._multivariate._elliptical import FrozenElliptical
from scipy_ext.stats._multivariate._mardia import MardiaResult, mardia_test
from scipy_ext.stats._multivariate._sample import WeightedRows
from scipy_ext.stats._multivariate.kotz._fit import Medians
from scipy_ext.stats._multivariate.kotz._intervals import (
    SimultaneousIntervals,
    bonferroni,
    column_functions,
)
from scipy_ext.stats._multivariate.kotz._law import KotzLaw

NAMES = ("loc", "shape")


class FrozenKotz(FrozenElliptical):
    N: float
    r: float
    s: float


@dataclass(frozen=True, eq=False, repr=False)
class KotzResult(Result):
    """A Kotz distribution's location and shape matrix, fitted by `mle`.

    Attributes
    ----------
    params, stderr : namedtuple
        ``(loc, shape)``, and their standard errors in large samples from any elliptical
        distribution with enough moments. Unless ``N = 1`` and `s` is 0.5 or at least 1, they
        assume the Kotz distribution itself, and are NaN where its information is infinite.
    cov : ndarray of shape (p, p)
        The covariance of ``params.loc``. For a median of one column, which has no sandwich,
        it is estimated from the values around it.
    loglik, aic, bic : float
        The log-likelihood and the information criteria.
    nobs : float
        The number of rows, or the sum of the weights.
    converged, status
        Whether the estimate is a peak of the likelihood, or a pole of ``N < 1`` at a row.
    message : str
        Anything to know about the fit, such as that the likelihood has other peaks.
    columns : list
        The labels of the columns, or their positions.
    frozen : frozen distribution
        The fitted distribution.
    """

    params: FitParams[FloatArray]
    stderr: FitParams[FloatArray]
    cov: FloatArray
    loglik: float
    nobs: float
    converged: bool
    message: str
    columns: list[Any]
    frozen: FrozenKotz
    _medians: Medians
    _sample: WeightedRows | None = None

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_sample": None} | state)

    @property
    def status(self) -> str:
        return "converged" if self.converged else "unbounded"

    @property
    def nparams(self) -> int:
        return len(self.columns) * (len(self.columns) + 3) // 2

    @property
    def aic(self) -> float:
        return 2.0 * (self.nparams - self.loglik)

    @property
    def bic(self) -> float:
        return self.nparams * math.log(self.nobs) - 2.0 * self.loglik

    def confidence_interval(
        self,
        confidence_level: float = 0.95,
        *,
        combinations: Labelled | None = None,
        m: int | None = None,
        covariance: str = "sandwich",
    ) -> dict[str, SimultaneousIntervals]:
        """Simultaneous Bonferroni intervals for the location.

        Parameters
        ----------
        confidence_level : float, optional
            The probability that all intervals hold at once, in large samples.
        combinations : array_like of shape (k, p), or dict of rows by label, optional
            Coefficients of the columns. By default each column gets an interval.
        m : int, optional
            The number of intervals that share the error rate; by default, those returned.
        covariance : {"sandwich", "model"}, optional
            The first is the attribute `cov`. The model's, which for the median is
            ``p * shape / n``, is steadier in small samples, but assumes the Kotz distribution.

        Returns
        -------
        dict
            Under ``"loc"``, a ``(low, high)`` named tuple of arrays that also has `labels`,
            `estimate`, `stderr` and `to_frame`.

        Examples
        --------
        >>> from scipy_ext import datasets, stats
        >>> fit = stats.mle(stats.multivariate_kotz, datasets.tracy())
        >>> fit.confidence_interval(combinations={"gap": [0, 1, -1]})["loc"].labels
        ['gap']
        """
        if math.isnan(self._medians.model_variance or 0):
            raise NoEstimateError(f"There are no intervals: {self.message}")
        labels, rows = column_functions(combinations, "combinations", self.columns)
        functions = labels, rows[:, None]
        return {"loc": bonferroni(self._medians, functions, confidence_level, m, covariance)}

    def goodness_of_fit(self, *, n_mc_samples: int = 999, rng: Seed = None) -> MardiaResult:
        """Test the distribution, with its N and s, by Mardia's skewness and kurtosis.

        The p-values come from simulated samples, and hold their level at any size.

        Parameters
        ----------
        n_mc_samples : int, optional
            The number of samples. Each takes a time proportional to ``n * p**3``.
        rng : Generator or int, optional
            The source of randomness.

        Returns
        -------
        MardiaResult
            With `skewness`, `kurtosis`, a p-value for each, and the `pvalue` of both.

        Examples
        --------
        >>> import numpy as np
        >>> from scipy_ext import stats
        >>> x = np.random.default_rng(0).normal(size=(200, 3))
        >>> stats.mle(stats.multivariate_kotz, x).goodness_of_fit(rng=0).pvalue < 0.01
        True
        """
        if self._sample is None:
            raise ValueError("This fit was stored without its rows: call `mle` again.")
        # The rate only scales a sample, and this one keeps the radii near 1.
        law = KotzLaw(len(self.columns), self.frozen.N, 1.0, self.frozen.s)
        return mardia_test(self._sample, law._replace(r=law.order), n_mc_samples, rng)

    def _heading(self) -> str:
        held = self.frozen.N, self.frozen.r, self.frozen.s
        given = "" if held == (1, 1, 0.5) else "(N={:g}, r={:g}, s={:g})".format(*held)
        return (
            f"multivariate_kotz{given}, fitted to {self.nobs:g} observations: {self.message}\n"
            f"log-likelihood {self.loglik:.8g}, AIC {self.aic:.8g}, BIC {self.bic:.8g}"
        )

    def _table(self) -> Table:
        columns = {"estimate": flatten(*self.params), "stderr": flatten(*self.stderr)}
        return Table(columns, entry_names(self.columns))
