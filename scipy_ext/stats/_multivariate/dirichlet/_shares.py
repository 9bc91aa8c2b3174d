"""The mean shares of the parts, with their standard errors and intervals."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from scipy_ext._lib.arguments import as_fraction
from scipy_ext._lib.results import ConfidenceInterval, Result, Table
from scipy_ext._lib.types import FloatArray


@dataclass(frozen=True, eq=False, repr=False)
class MeanShares(Result):
    """The mean share of each part, ``alpha / alpha.sum()``. Its table has 95% intervals.

    Attributes
    ----------
    estimate, stderr : ndarray
        The shares and their standard errors.
    columns : list
        The labels of the parts, or their positions.
    """

    estimate: FloatArray
    stderr: FloatArray
    columns: list[Any]
    _nobs: float
    _effective_count: float = math.inf

    def confidence_interval(
        self, confidence_level: float = 0.95
    ) -> ConfidenceInterval[FloatArray]:
        """A marginal interval for each share, as a ``(low, high)`` named tuple of arrays.

        It is Wald's for the log odds, with Student's t and the divisor N - 1 for N rows. For
        a part with no counts it runs from 0 to the share at which that becomes unlikely.
        """
        tail = (1 - as_fraction(confidence_level, "confidence_level")) / 2
        p, spare, reach = self.estimate, self._nobs - 1, -special.ndtri(tail)
        if spare >= 1:
            freedom = spare * (np.count_nonzero(p) - 1)
            reach = -special.stdtrit(freedom, tail) * math.sqrt(self._nobs / spare)
        # A share may round to 1, but the sum of the others keeps its digits.
        rest = np.where(p > 0.5, p[p <= 0.5].sum(), 1 - p)
        with np.errstate(divide="ignore", invalid="ignore"):
            odds, half = np.log(p / rest), np.where(p > 0, reach * self.stderr / p / rest, 0)
        unseen = -math.expm1(math.log(tail) / self._effective_count)
        high = np.where(p > 0, special.expit(odds + half), unseen)
        return ConfidenceInterval(special.expit(odds - half), high)

    def _heading(self) -> str:
        return "Mean shares, with 95% intervals"

    def _table(self) -> Table:
        columns = {"estimate": self.estimate, "stderr": self.stderr}
        return Table(columns | self.confidence_interval()._asdict(), self.columns)


def sums_of_others(values: FloatArray) -> FloatArray:
    """For each entry, the sum of the rest, even if it dwarfs them."""
    others, largest = values.sum() - values, values.argmax()
    others[largest] = np.delete(values, largest).sum()
    return others
