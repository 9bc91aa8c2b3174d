"""The highest point of the Dirichlet-multinomial's profile in the precision, or its limit.

The profile can have several peaks, as when the large rows vary less than the small ones. So it
is scanned upwards, from a precision below which it must rise to one at which it has settled.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from scipy_ext._lib.roots import find_root
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._model._estimate import NoEstimateError
from scipy_ext.stats._multivariate.dirichlet._count_likelihood import (
    CountLikelihood,
    ProfilePoint,
)

# In the log of the precision, each term of the slope takes about four such strides to turn.
_STRIDE = 1.0
_RESOLUTION = 1e-9
# At this multiple of the totals the profile is nearly a parabola in 1 / precision.
_SETTLED = 30.0
# One stride then finds the parabola's peak, unless that is level with the limit.
_LAST_STRIDE = 20.0
# Here the likelihood is the multinomial's to the last bit.
_INFINITE_PRECISION = 1e100
# A peak must beat the limit by more than the rounding error of this much for each cell.
_NOISE = 1e-12
# The precision that stands for a limit loses about this much of the log-likelihood, at most.
_LOSS_AT_LIMIT = 1e-4


class Summit(NamedTuple):
    """At a limit, `loglik` is the supremum and `precision` is close enough to stand for it."""

    kind: Literal["peak", "multinomial", "pure rows", "single counts"]
    precision: float
    point: ProfilePoint
    loglik: float
    nit: int


def maximise(likelihood: CountLikelihood) -> Summit:
    table, totals = likelihood.table, likelihood.totals
    if likelihood.is_found.sum() < 2:
        raise NoEstimateError(
            "`data` has counts in only one part, and at least 2 are needed to estimate alpha."
        )
    # These bound what the parts after a row's first add to the slope, and what the totals take.
    surplus = float(table.weights @ (np.diff(table.cells.indptr) - 1))
    drag = float(table.weights @ (1 + np.log(totals)))
    if not surplus:
        return _pure_rows(likelihood, drag)
    shares = table.part_totals[likelihood.is_found] / (table.weights @ totals)
    limit = likelihood.value(shares, _INFINITE_PRECISION)
    largest = np.max(table.cells.data / likelihood.spread_out(shares)[table.cells.indices])
    scan = _Scan(likelihood, shares, steepest=surplus + table.size)
    peaks = scan.peaks(math.log(surplus / drag), math.log(_SETTLED * largest), limit)
    noise = _NOISE * scan.steepest
    best = max(peaks, key=lambda peak: peak.loglik, default=None)
    if best and best.loglik > limit + noise and best.point.curvature > 0:
        return best._replace(nit=scan.nit)
    point = likelihood.profile(_INFINITE_PRECISION, shares)
    precision = max(point.slope * _INFINITE_PRECISION, largest) / _LOSS_AT_LIMIT
    return Summit("multinomial", precision, point, limit, scan.nit)


def _pure_rows(likelihood: CountLikelihood, drag: float) -> Summit:
    """Each row lies in one part, so it is one draw from the shares."""
    rows = likelihood.table.occurrences[likelihood.is_found]
    shares = rows / rows.sum()
    point, loglik = likelihood.profile(1 / _INFINITE_PRECISION, shares), rows @ np.log(shares)
    if likelihood.totals.max() == 1:
        return Summit("single counts", 1.0, point, float(loglik), 0)
    return Summit("pure rows", _LOSS_AT_LIMIT / drag, point, float(loglik), 0)


class _Scan:
    """Walks along the profile, starting each point from the shares of the one before.

    By Jensen's inequality, the profile rises by less than `steepest`, the number of cells
    that are not 0, in a unit of the log of the precision.
    """

    def __init__(
        self, likelihood: CountLikelihood, shares: FloatArray, steepest: float
    ) -> None:
        self.likelihood, self.shares, self.steepest, self.nit = likelihood, shares, steepest, 0

    def peaks(self, position: float, settled: float, to_beat: float) -> list[Summit]:
        """It leaps over stretches in which the profile cannot reach the best value so far."""
        found: list[Summit] = []
        rising_at, end = None, settled + _LAST_STRIDE
        while True:
            here = self._summit(position)
            if rising_at is not None and here.point.slope <= 0:
                root = find_root(
                    self._descent, None, rising_at, rising_at, position, _RESOLUTION
                )
                found.append(self._summit(root))
                to_beat = max(to_beat, found[-1].loglik)
            if position >= end:
                return found
            rising_at = position if here.point.slope > 0 else None
            leap = max(_STRIDE, (to_beat - here.loglik) / self.steepest)
            if position + leap > end:
                return found
            position = end if position >= settled else position + leap

    def _point(self, position: float) -> ProfilePoint:
        point = self.likelihood.profile(math.exp(position), self.shares)
        self.shares, self.nit = point.shares, self.nit + 1
        return point

    def _descent(self, position: float, _: None) -> tuple[float, float]:
        point = self._point(position)
        return -point.slope, point.curvature

    def _summit(self, position: float) -> Summit:
        point, precision = self._point(position), math.exp(position)
        return Summit(
            "peak", precision, point, self.likelihood.value(point.shares, precision), 0
        )
