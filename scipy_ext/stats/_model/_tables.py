"""Samples as compiled code reads them: a stack of tables, with a row for each distinct term."""

import math
from collections.abc import Collection, Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scipy_ext._lib.jit import kernel, routine
from scipy_ext._lib.types import BoolArray, FloatArray, IntArray

# A loop whose length is a multiple of this runs in vector instructions to its end.
LANES = 4
# By kind, the rows that are enough to locate a likelihood's peaks. Tails cost more.
BINNED_ROWS = (64, 12, 12, 24)
BINNED_LENGTH = sum(BINNED_ROWS) + LANES
_NO_WINDOW = np.array([-math.inf]), np.array([math.inf])
_NO_WEIGHTS = np.empty((0, 0))


class Kind(IntEnum):
    """What a row says of X."""

    EXACT = 0
    ABOVE = 1
    BELOW = 2
    BETWEEN = 3


class Facts(NamedTuple):
    """Of one sample. Compiled code has them as a record of the type `FACTS`."""

    points: int  # in its picture, where one point stands for each censored row
    exact_rows: int
    total: float  # of the weights
    low: float  # a support must reach down to this
    high: float
    exact_share: float
    noise: float
    is_exact: bool
    is_truncated: bool


FACTS = np.dtype((np.record, np.dtype([*Facts.__annotations__.items()], align=True)))


class Tables(NamedTuple):
    """Each array has the samples along its first axis."""

    # Shares over ends. The kinds follow one another, and exact rows end in weightless copies.
    rows: FloatArray
    edges: IntArray  # where each kind starts, and where the last one stops
    pictures: FloatArray  # shares over points
    facts: NDArray[np.void]

    def chosen(self, samples: IntArray) -> "Tables":
        rows = self.rows[samples]
        pictures = rows if self.pictures is self.rows else self.pictures[samples]
        return Tables(rows, self.edges[samples], pictures, self.facts[samples])

    @property
    def kinds(self) -> tuple[Kind, ...]:
        is_used = np.diff(self.edges).sum(axis=0)
        return tuple(kind for kind in Kind if is_used[kind])


class Intervals(NamedTuple):
    """Rows as ranges (low, high] or as exact values, within the windows (first, last]."""

    low: FloatArray
    high: FloatArray
    first: FloatArray
    last: FloatArray
    least: FloatArray  # the least value that a row allows
    points: FloatArray  # a value that stands for it
    is_empty: BoolArray


def noise_of_rows(kinds: Collection[Kind]) -> float:
    """A bound on the relative rounding error of a log-likelihood. Two tails can cancel."""
    return 1e-10 if Kind.BETWEEN in kinds else 1e-13


def as_intervals(
    low: FloatArray, high: FloatArray, window: Sequence[FloatArray], lattice: float | None
) -> Intervals:
    """For arrays of any shape. Counts differ from their `lattice` by whole numbers."""
    is_exact, is_empty = low == high, np.zeros(1, bool)
    first, last = window or _NO_WINDOW
    if window:  # a window includes its ends, which matters to a mass at 0
        first = np.where(first == 0.0, -1e-300, first)
    if lattice is not None:  # every range becomes (a, b], with both ends on the lattice
        low, high, last = (np.floor(end - lattice) + lattice for end in (low, high, last))
        first = np.ceil(first - lattice) + (lattice - 1.0)
    if window or lattice is not None:
        low, high = np.where(is_exact, low, np.maximum(low, first)), np.minimum(high, last)
        is_empty = (first >= last) | (~is_exact & (low >= high))
    least = low
    if lattice is not None:
        is_exact = is_exact | (high - low == 1.0)
        low, least = np.where(is_exact, high, low), np.where(is_exact, high, low + 1.0)
    points = np.where(high < math.inf, high, least)
    if np.count_nonzero(is_inner := (points > least) & (low > -math.inf)):
        points = np.where(is_inner, least / 2 + high / 2, points)
    points = points if lattice is None else np.floor(points - lattice) + lattice
    return Intervals(low, high, first, last, least, points, is_empty)


def with_windows(
    low: FloatArray,
    high: FloatArray,
    weights: FloatArray | None,
    first: FloatArray,
    last: FloatArray,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """A window's probability divides the likelihood, so it is a row of negative weight."""
    weights = np.ones(low.shape) if weights is None else weights
    low, high, weights = (
        np.concatenate([own, np.broadcast_to(window, own.shape)], axis=-1)
        for own, window in ((low, first), (high, last), (weights, -weights))
    )
    return low, high, weights


def tables_of(
    low: FloatArray,
    high: FloatArray,
    weights: FloatArray | None,
    window: Sequence[FloatArray],
    lattice: float | None,
) -> Tables:
    """A sample in each row of the arrays; NaN is left out. An invalid one has no points."""
    is_used = low == low if high is low else np.isfinite(low) | np.isfinite(high)
    is_used = is_used if weights is None else is_used & (weights > 0)
    weights = None if weights is None else np.where(is_used, weights, 0.0)
    facts = np.zeros(len(low), FACTS)
    facts["total"] = totals = _totals(is_used, weights)
    is_bad = np.isinf(low)
    if lattice is not None:
        offsets = low - lattice if lattice else low
        is_bad |= offsets != np.floor(offsets)
    is_bad &= is_used if high is low else is_used & (low == high)
    if high is low and not window:
        pictures, edges, points = merge_ties(low, low, weights, totals)
        rows, exact_rows = pictures, points
        facts["exact_share"], facts["is_exact"] = 1.0, True
        facts["low"], facts["high"] = rows[:, 1, 0], rows[np.arange(len(rows)), 1, points - 1]
    else:
        low, high, first, last, least, values, is_empty = as_intervals(
            low, high, window, lattice
        )
        values, is_bad = np.where(is_used, values, math.nan), is_bad | (is_empty & is_used)
        pictures, _, points = merge_ties(values, values, weights, totals)
        facts["low"] = high.min(axis=1, where=is_used, initial=math.inf)
        facts["high"] = least.max(axis=1, where=is_used, initial=-math.inf)
        facts["is_truncated"] = is_truncated = (np.isfinite(first) | np.isfinite(last)).any()
        facts["is_exact"] = ((low == high) | ~is_used).all(axis=1) & ~is_truncated
        is_bad |= (np.isinf(facts["low"]) | np.isinf(facts["high"]))[:, None]
        if is_truncated:
            weights = is_used.astype(float) if weights is None else weights
            low, high, weights = with_windows(low, high, weights, first, last)
        rows, edges, exact_rows = merge_ties(low, high, weights, totals)
        is_exact = np.arange(rows.shape[2]) < exact_rows[:, None]
        facts["exact_share"] = rows[:, 0].sum(axis=1, where=is_exact)
    facts["points"], facts["exact_rows"] = np.where(is_bad.any(axis=1), 0, points), exact_rows
    tables = Tables(rows, edges, pictures, facts)
    facts["noise"] = noise_of_rows(tables.kinds)
    return tables


def _totals(is_used: BoolArray, weights: FloatArray | None) -> FloatArray:
    if weights is None and is_used.all():
        return np.full(len(is_used), float(is_used.shape[1]))
    return (is_used if weights is None else weights).sum(axis=1, dtype=float)


def merge_ties(
    low: FloatArray, high: FloatArray, weights: FloatArray | None, totals: FloatArray
) -> tuple[FloatArray, IntArray, IntArray]:
    """The `rows` and `edges` of `Tables`, and each sample's number of exact rows."""
    count, length = low.shape
    rows = np.zeros((count, 2 if high is low else 3, length + LANES))
    if high is low and weights is None:
        low = high = low.copy()
        low.sort()
    else:
        if high is not low and np.count_nonzero(
            (low < high) & (low > -math.inf) & (high < math.inf)
        ):
            order = np.lexsort((high, low))
        else:  # one end of each row tells its place among those of its kind
            order = np.where(low > -math.inf, low, high).argsort(
                kind=None if weights is None else "stable"
            )
        order += length * np.arange(count)[:, None] if count > 1 else 0
        low, high = low.take(order), high.take(order)
        weights = None if weights is None else weights.take(order)
    edges, exact_rows = np.zeros((count, len(Kind) + 1), np.int64), np.zeros(count, np.int64)
    _merge(
        low, high, _NO_WEIGHTS if weights is None else weights, totals, rows, edges, exact_rows
    )
    return rows, edges, exact_rows


@kernel
def _merge(
    low: FloatArray,
    high: FloatArray,
    weights: FloatArray,
    totals: FloatArray,
    rows: FloatArray,
    edges: IntArray,
    exact_rows: IntArray,
) -> None:
    has_ranges, has_weights, one = rows.shape[1] > 2, len(weights) > 0, np.uint64(1)
    top = np.uint64(rows.shape[1] - 1)
    for s in range(np.uint64(len(low))):
        at = np.uint64(0)
        for kind in range(edges.shape[1] - 1):
            start, last_a, last_b, weight = at, math.nan, math.nan, 0.0
            for i in range(np.uint64(low.shape[1] if has_ranges or kind == 0 else 0)):
                a, b = low[s, i], high[s, i]
                own = 0 if a == b else 2 * (b < math.inf) + (a > -math.inf)  # its `Kind`
                if own == kind and (a < b if kind else a == b):
                    # A new value starts a row, unless the weights of the last one cancelled.
                    is_new = (a != last_a) | (b != last_b)
                    at += np.uint64(is_new & (weight != 0.0))
                    weight = (0.0 if is_new else weight) + (
                        weights[s, i] if has_weights else 1.0
                    )
                    rows[s, 0, at], rows[s, top, at], last_a, last_b = (
                        weight / totals[s],
                        b,
                        a,
                        b,
                    )
                    rows[s, 1, at] = b if kind == Kind.BELOW.value else a
            at += np.uint64(weight != 0.0)
            if kind == 0:
                exact_rows[s] = at
                while at % np.uint64(LANES):
                    rows[s, 1, at] = rows[s, 1, start]
                    at += one
            edges[s, kind + 1] = at


@routine
def fill_bins(
    rows: FloatArray, start: int, stop: int, bins: int, out: FloatArray, at: int
) -> int:
    """Write the means of `bins` groups of the rows, or fewer, from ``out[:, at]`` on.

    The groups are smallest at the extremes, which stay alone. Gives where the writing stopped.
    """
    last, first = stop - 1, start
    for group in range(1, bins + 1):
        graded = (last - start) * math.sin(0.5 * math.pi * (group - 1) / (bins - 2)) ** 2
        end = stop if group == bins else min(max(start + int(graded + 0.5), first + 1), stop)
        if first < end:
            total = 0.0
            for i in range(first, end):
                total += rows[0, i]
            out[0, at] = total
            for column in range(1, len(rows)):
                offset = 0.0
                for i in range(first, end):
                    offset += rows[0, i] * (rows[column, i] - rows[column, first])
                out[column, at] = rows[column, first] + offset / total
            first, at = end, at + 1
    return at


@kernel
def bin_rows(
    rows: FloatArray, start: int, stop: int, bins: int, out: FloatArray, at: int
) -> int:
    return fill_bins(rows, start, stop, bins, out, at)


@routine
def bin_table(
    edges: IntArray,
    exact_rows: int,
    rows: FloatArray,
    binned_edges: IntArray,
    binned: FloatArray,
) -> bool:
    """Fill in a table of a few groups of each kind, and tell whether it can stand for the rows.

    Truncation rules it out: a window must go with the rows that lie in it.
    """
    for i in range(edges[1], edges[4]):
        if rows[0, i] < 0.0:
            return False
    at = 0
    for kind in range(len(BINNED_ROWS)):
        stop = edges[kind + 1] if kind else exact_rows
        if stop - edges[kind] > BINNED_ROWS[kind]:
            at = fill_bins(rows, edges[kind], stop, BINNED_ROWS[kind], binned, at)
        else:
            for i in range(edges[kind], stop):
                for column in range(len(rows)):
                    binned[column, at] = rows[column, i]
                at += 1
        while kind == 0 and at % LANES:
            binned[1, at], at = binned[1, 0], at + 1
        binned_edges[kind + 1] = at
    return True
