"""The Dirichlet-multinomial likelihood, of the mean shares and the precision ``sum(alpha)``.

A cell with the count x and the parameter a adds ``sum(log(a + j) for j in range(x))``, and a
row's total takes away the same with the precision for a. With ``t = a / (a + j)``, the
derivatives need four sums over j, which `TermSums` names. Each has a closed form free of
cancellation, so the time does not grow with the counts. Nor does the error, unless the
precision is huge too: the slope is rounded to about 1e-16 of the lesser.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from scipy_ext._lib import vector_math as vm
from scipy_ext._lib.intrinsics import accumulate, fma, polynomial, select
from scipy_ext._lib.jit import inline, kernel
from scipy_ext._lib.stirling import BERNOULLI, DIGAMMA_SERIES, SERIES_FROM, reduced_log_gamma
from scipy_ext._lib.types import FloatArray, IntArray
from scipy_ext.stats._multivariate.dirichlet._compositions import log_gap
from scipy_ext.stats._multivariate.dirichlet._counts import CountTable

_MOST_STEPS = 200
# After a Newton step of this relative size only rounding is left. A last pass takes the sums.
_SMALL_STEP = 1e-7
# A tangent can overshoot 0, so one step may shrink a share by this factor at most.
_MOST_SHRINKAGE = 0.1


class TermSums(NamedTuple):
    """For each part, and last for the rows' totals."""

    pull: FloatArray  # of t: the derivative by log(a)
    slack: FloatArray  # of 1 - t
    information: FloatArray  # of t**2
    bend: FloatArray  # of t * (1 - t): the second derivative by log(a)


class ProfilePoint(NamedTuple):
    """The best `shares` at some precision, and the profile's derivatives by its logarithm."""

    shares: FloatArray
    slope: float
    curvature: float  # with its sign reversed
    drift: FloatArray  # the derivative of the shares
    compliance: FloatArray  # the inverse information of each share, without their constraint
    effective_count: float  # of independent draws that the table is worth for a rare part


class CountLikelihood:
    """`shares` have an entry for each part that `is_found` in some row."""

    def __init__(self, table: CountTable) -> None:
        self.table, self.totals, cells = table, table.totals, table.cells
        self.is_found = table.part_totals > 0
        self._row_starts, self._parts = (
            cells.indptr.astype(np.int64),
            cells.indices.astype(np.int64),
        )
        self._cell_weights = table.weights.repeat(np.diff(cells.indptr))
        self._constant = table.weights @ _reduced_log_factorial(self.totals)
        self._constant -= self._cell_weights @ _reduced_log_factorial(cells.data)

        # The first terms of each sum are added one by one, and the tails come from a series.
        by_part, count = cells.tocsc(), int(self.is_found.sum()) + 1
        counts = np.append(by_part.data, self.totals)
        weights = np.append(table.weights[by_part.indices], table.weights)
        lengths = np.append(np.diff(by_part.indptr)[self.is_found], len(self.totals))
        owners, has_tail = np.arange(count).repeat(lengths), counts > SERIES_FROM
        last_terms = np.minimum(counts, SERIES_FROM).astype(np.int64) - 1
        ending = np.bincount(owners * SERIES_FROM + last_terms, weights, count * SERIES_FROM)
        self._heads = ending.reshape(count, -1)[:, ::-1].cumsum(axis=1)[:, ::-1].copy()
        self._tails = counts[has_tail] - SERIES_FROM, weights[has_tail]
        self._tail_starts = np.searchsorted(owners[has_tail], np.arange(count + 1))

    def spread_out(self, values: FloatArray) -> FloatArray:
        """With 0 for each part that is never found."""
        every = np.zeros(len(self.is_found))
        every[self.is_found] = values
        return every

    def value(self, shares: FloatArray, precision: float) -> float:
        """The log-likelihood, with the large terms of Stirling's formula cancelled."""
        alpha, counts = precision * shares, self.table.cells.data
        every, own = self.spread_out(shares), self.spread_out(reduced_log_gamma(alpha))
        in_cells = reduced_log_gamma(counts + precision * every[self._parts]) - own[self._parts]
        in_rows = reduced_log_gamma(self.totals + precision)
        in_rows -= reduced_log_gamma(np.array([precision]))
        divergences = np.empty(len(self.totals))
        _divergences(
            self._row_starts, self._parts, counts, self.totals, every, precision, divergences
        )
        rest = self._cell_weights @ in_cells - self.table.weights @ (in_rows + divergences)
        return float(self._constant + rest)

    def profile(self, precision: float, shares: FloatArray) -> ProfilePoint:
        """Newton's method from `shares`, in which the likelihood is concave.

        At the maximum, ``shares / pull`` is equal for all parts. That ratio is nearly linear.
        """
        has_arrived = False
        for _ in range(_MOST_STEPS):
            sums = self._sums(precision * np.append(shares, 1.0))
            pull, slack, information, bend = (row[:-1] for row in sums)
            reach = pull / information
            step = reach * (pull / shares * ((reach @ shares) / (reach @ pull)) - 1)
            shares = shares * np.maximum(1 + step, _MOST_SHRINKAGE)
            shares /= shares.sum()
            if has_arrived:
                break
            has_arrived = abs(step).max() < _SMALL_STEP
        else:
            raise stats.FitError("The search for the mean shares did not converge.")
        # Both differences are the slope. That of the smaller sums has the smaller error.
        if sums.pull[-1] < sums.slack[-1]:
            slope = pull.sum() - sums.pull[-1]
        else:
            slope = sums.slack[-1] - slack.sum()
        compliance, mixed = shares**2 / information, bend / shares
        mixed -= compliance @ mixed / compliance.sum()
        curvature = sums.bend[-1] - bend.sum() - compliance @ mixed**2
        return ProfilePoint(
            shares,
            slope + bend @ step,
            curvature,
            compliance * mixed,
            compliance,
            sums.pull[-1],
        )

    def _sums(self, parameters: FloatArray) -> TermSums:
        sums = np.empty((4, len(parameters)))
        _term_sums(parameters, self._heads, self._tail_starts, *self._tails, sums)
        return TermSums(*sums)


def _reduced_log_factorial(x: FloatArray) -> FloatArray:
    return reduced_log_gamma(x) + np.log(x)


@kernel
def _divergences(
    starts: IntArray,
    parts: IntArray,
    counts: FloatArray,
    totals: FloatArray,
    shares: FloatArray,
    precision: float,
    out: FloatArray,
) -> None:
    """What the large terms leave of each row: two divergences from its posterior shares.

    That of the mean shares counts `precision` times, and that of the row's own `totals` times.
    """
    for i in range(len(totals)):
        n, total, present = totals[i], 0.0, 0.0
        for cell in range(np.uint64(starts[i]), np.uint64(starts[i + 1])):
            x, p = counts[cell], shares[np.uint64(parts[cell])]
            posterior = (x + precision * p) / (n + precision)
            shift = fma(-n, p, x) / (n + precision)
            of_mean = precision * p * log_gap(posterior / p, shift / p)
            of_row = x * log_gap(posterior * n / x, -precision * shift / x)
            total, present = accumulate(total, of_mean + of_row), accumulate(present, p)
        absent = 0.0 if starts[i + 1] - starts[i] == len(shares) else max(1.0 - present, 0.0)
        out[i] = total + absent * precision * math.log1p(n / precision)


@inline
def _series(r: float) -> tuple[float, float]:
    """``log - digamma`` after its first term and trigamma after its second, at 1 / r."""
    return r * r * polynomial(r * r, DIGAMMA_SERIES), r * r * r * polynomial(r * r, BERNOULLI)


@inline
def _tail_sums(b: float, y: float) -> tuple[float, float, float, float]:
    """The `TermSums` of y terms, for a parameter b of at least `SERIES_FROM`."""
    r, u = 1.0 / (b + y), y * (1.0 / b)
    near, far = _series(1.0 / b), _series(r)
    first = 0.5 * y * r + b * (near[0] - far[0])
    second = 0.5 * y * r * (1.0 + b * r) + b * b * (near[1] - far[1])
    pull, slack = b * vm.log1p(u) + first, b * log_gap(1.0 + u, u) - first
    information = b * y * r + second
    bend = select(u < 1.0, y * y * r - second - slack, pull - information)
    return pull, slack, information, bend


@kernel
def _term_sums(
    parameters: FloatArray,
    heads: FloatArray,
    starts: IntArray,
    tails: FloatArray,
    weights: FloatArray,
    out: FloatArray,
) -> None:
    """``heads[k, j]`` is the weight of the cells of part k that have a term j."""
    for k in range(len(parameters)):
        a, b = parameters[k], parameters[k] + SERIES_FROM
        pull = slack = information = bend = 0.0
        for cell in range(np.uint64(starts[k]), np.uint64(starts[k + 1])):
            terms, weight = _tail_sums(b, tails[cell]), weights[cell]
            pull = accumulate(pull, weight * terms[0])
            slack = accumulate(slack, weight * terms[1])
            information = accumulate(information, weight * terms[2])
            bend = accumulate(bend, weight * terms[3])
        # Those were sums of b / (b + j), which is t over a / b.
        kept, lost = a / b, SERIES_FROM / b
        slack, bend = slack + lost * pull, kept * (bend + lost * information)
        pull, information = kept * pull, kept * kept * information
        for j in range(SERIES_FROM):
            t, rest = a / (a + j), j / (a + j)
            pull += heads[k, j] * t
            slack += heads[k, j] * rest
            information += heads[k, j] * t * t
            bend += heads[k, j] * t * rest
        out[0, k], out[1, k], out[2, k], out[3, k] = pull, slack, information, bend
