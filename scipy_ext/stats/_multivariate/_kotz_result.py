"""The result of ``mle(multivariate_kotz, x)``."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._multivariate._kotz_fit import Medians
from scipy_ext.stats._multivariate._kotz_intervals import (
    SimultaneousIntervals,
    bonferroni,
    column_functions,
)


@dataclass(frozen=True, eq=False, repr=False)
class KotzResult(Result):
    """A generalised spatial median and its shape matrix, fitted by `mle`.

    Attributes
    ----------
    params, stderr : namedtuple
        ``(loc, shape)``, and their standard errors in large samples from any elliptical
        distribution with finite variance.
    cov : ndarray of shape (p, p)
        The sandwich covariance of ``params.loc``. For one column, where there is no
        sandwich, it is the median's variance, estimated from the values around it.
    loglik, aic, bic : float
        The log-likelihood and the information criteria.
    nobs : float
        The number of rows, or the sum of the weights.
    converged : bool
        True: a fit that fails raises an error.
    message : str
        Anything to know about the fit.
    columns : list
        The labels of the columns, or their positions.
    frozen : frozen distribution
        The fitted distribution.
    """

    params: Any
    stderr: Any
    cov: FloatArray
    loglik: float
    nobs: float
    converged: bool
    message: str
    columns: list[Any]
    frozen: Any
    _medians: Medians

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
        combinations: Any = None,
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
            The model's ``p * shape / n`` is steadier in small samples, but assumes the
            Kotz distribution.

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
        labels, rows = column_functions(combinations, "combinations", self.columns)
        functions = labels, rows[:, None]
        return {"loc": bonferroni(self._medians, functions, confidence_level, m, covariance)}

    def _heading(self) -> str:
        return (
            f"multivariate_kotz, fitted to {self.nobs:g} observations: {self.message}\n"
            f"log-likelihood {self.loglik:.8g}, AIC {self.aic:.8g}, BIC {self.bic:.8g}"
        )

    def _table(self) -> Table:
        names, upper = self.columns, np.triu_indices(len(self.columns))
        labels = [f"loc[{name}]" for name in names]
        labels += [f"shape[{names[i]}, {names[j]}]" for i, j in zip(*upper, strict=True)]
        pairs = {"estimate": self.params, "stderr": self.stderr}
        return Table({k: np.append(loc, s[upper]) for k, (loc, s) in pairs.items()}, labels)


def shape_stderr(shape: FloatArray, mean_square: float, size: float) -> FloatArray:
    """Tyler's (1982) variances of an M-estimate of scatter, from the mean squared radius."""
    p, scales = len(shape), np.sqrt(np.diag(shape))
    kurtosis = mean_square / (p * (p + 2))
    of_pairs = kurtosis * ((p + 2) / (p + 1)) ** 2
    of_scale = 4 * (kurtosis - 1) + 2 * kurtosis * (3 * p + 4) / (p + 1) ** 2
    squares = (shape / scales / scales[:, None]) ** 2
    variances = np.maximum(of_pairs * (1 + squares) + of_scale * squares, 0.0) / size
    return np.sqrt(variances) * scales * scales[:, None]
