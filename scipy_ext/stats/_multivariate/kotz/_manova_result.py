"""The results of `kotz_manova` and `kotz_shape_test`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.types import FloatArray, Labelled
from scipy_ext.stats._multivariate._sample import shape_from_factor
from scipy_ext.stats._multivariate.kotz._fit import Medians
from scipy_ext.stats._multivariate.kotz._intervals import (
    SimultaneousIntervals,
    bonferroni,
    group_functions,
)


@dataclass(frozen=True, eq=False, repr=False)
class KotzTestResult(Result):
    """A likelihood ratio test among groups.

    Attributes
    ----------
    statistic : float
        Twice the difference of the maximised log-likelihoods.
    df : int
        The number of parameters tested.
    pvalue : float
        From chi-square with `df` degrees of freedom, or from `null_distribution`.
    null_distribution : ndarray or None
        The statistics of the resamples, if there were any.
    hypothesis : str
        What was tested.
    groups, columns : list
        The labels of the groups and of the columns, or their positions.
    loc : ndarray of shape (g, p)
        The generalised spatial median of each group, without the hypothesis.
    shape : ndarray of shape (p, p) or (g, p, p)
        The shape matrix, if the model has only one, or that of each group.
    """

    statistic: float
    df: int
    pvalue: float
    null_distribution: FloatArray | None
    hypothesis: str
    groups: list[Any]
    columns: list[Any]
    _medians: Medians
    _equal_shape: bool

    @property
    def loc(self) -> FloatArray:
        return self._medians.locations.copy()

    @property
    def shape(self) -> FloatArray:
        shapes = np.array([shape_from_factor(factor) for factor in self._medians.factors])
        return shapes[0] if self._equal_shape else shapes

    def _heading(self) -> str:
        resamples = self.null_distribution
        source = "chi-square" if resamples is None else f"{len(resamples)} resamples"
        return f"Kotz test of {self.hypothesis}; p-value from {source}"

    def _table(self) -> Table:
        return Table({name: [getattr(self, name)] for name in ("statistic", "df", "pvalue")})


@dataclass(frozen=True, eq=False, repr=False)
class KotzManovaResult(KotzTestResult):
    """A test of equal locations. It has the attributes of `KotzTestResult`, and intervals."""

    def confidence_interval(
        self,
        confidence_level: float = 0.95,
        contrasts: Labelled | None = None,
        *,
        combinations: Labelled | None = None,
        m: int | None = None,
        covariance: str = "sandwich",
    ) -> SimultaneousIntervals:
        """Simultaneous Bonferroni intervals for contrasts of the groups' locations.

        Parameters
        ----------
        confidence_level : float, optional
            The probability that all intervals hold at once, in large samples.
        contrasts : array_like of shape (k, g) or (k, g, p), or dict by label, optional
            Rows of coefficients of the groups, each with sum 0; by default the difference
            of each pair. A row gets an interval for each of `combinations`. With three
            axes, each ``(g, p)`` table is any one linear function of `loc`. A row that is
            a Series or a dict, and a frame, are read by label.
        combinations : array_like of shape (l, p), or dict by label, optional
            Rows of coefficients of the columns; by default each column.
        m : int, optional
            The number of intervals that share the error rate; by default, those returned.
        covariance : {"sandwich", "model"}, optional
            The covariance of each median. The model's ``p * shape / n`` is steadier in
            small groups, but assumes the Kotz distribution. For one column the sandwich
            is the median's variance, estimated from the values around it.

        Returns
        -------
        low, high : ndarray
            As a named tuple that also has `labels`, `estimate`, `stderr` and `to_frame`.
            The combinations of the first contrast come first.

        Examples
        --------
        >>> from scipy_ext import stats
        >>> a, b, c = stats.multivariate_kotz.rvs([0, 0], size=(3, 40), random_state=0)
        >>> result = stats.kotz_manova({"a": a, "b": b, "c": c})
        >>> result.confidence_interval(0.95, [[1, -0.5, -0.5]]).labels
        ['a - 0.5*b - 0.5*c: 0', 'a - 0.5*b - 0.5*c: 1']
        """
        functions = group_functions(contrasts, combinations, self.groups, self.columns)
        return bonferroni(self._medians, functions, confidence_level, m, covariance)
