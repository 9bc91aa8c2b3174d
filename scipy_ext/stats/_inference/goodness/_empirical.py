"""The distribution of the data with no family assumed: Kaplan and Meier's, or Turnbull's."""

import math
from typing import Any, NamedTuple

import numpy as np

from scipy_ext._lib.types import BoolArray, FloatArray
from scipy_ext.stats._model._observations import Observations

_MOST_STEPS = 3000


class Empirical(NamedTuple):
    """Masses that lie in ``(low, high]``, in order, or at a point where those are equal.

    They add up to 1 within `window`, outside which nothing could be seen.
    """

    low: FloatArray
    high: FloatArray
    masses: FloatArray
    size: float
    window: tuple[float, float]


def empirical(observations: Observations) -> Empirical:
    low, high, weights = observations.low, observations.high, observations.weights
    weights = np.ones(len(low)) if weights is None else weights
    first, last = observations.truncation or np.full((2, len(low)), [[-math.inf], [math.inf]])
    kept = (np.isfinite(low) | np.isfinite(high)) & (weights > 0)
    low, high, first, last, weights = (a[kept] for a in (low, high, first, last, weights))
    is_exact = low == high
    low, high = np.maximum(low, first), np.minimum(high, last)
    if (is_exact | (high == math.inf)).all() and (last == math.inf).all():
        found = _product_limit(low, is_exact, first, weights)
    else:
        found = _self_consistent(low, high, is_exact, (first, last), weights)
    used = found[2] > 1e-9 / weights.sum()
    return Empirical(*(a[used] for a in found), weights.sum(), (first.min(), last.max()))  # type: ignore[call-arg]


def _product_limit(
    times: FloatArray, is_exact: BoolArray, entries: FloatArray, weights: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """A row is at risk from its entry on, as windows include their ends."""
    values, which = np.unique(times[is_exact], return_inverse=True)

    def weight_before(ends: FloatArray, side: Any) -> FloatArray:
        order = np.argsort(ends)
        return np.append(0.0, np.cumsum(weights[order]))[
            np.searchsorted(ends[order], values, side)
        ]

    at_risk = weight_before(entries, "right") - weight_before(times, "left")
    left = np.append(1.0, np.cumprod(1.0 - np.bincount(which, weights[is_exact]) / at_risk))
    return (
        np.append(values, times.max()),
        np.append(values, math.inf),
        -np.diff(left, append=0.0),
    )


def _self_consistent(
    low: FloatArray,
    high: FloatArray,
    is_exact: BoolArray,
    window: tuple[FloatArray, FloatArray],
    weights: FloatArray,
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """B. W. Turnbull, JRSS B 38(3), 1976. Place 2 i is a value, and 2 i + 1 the gap above."""
    values = np.unique(np.concatenate([low, high, *window]))
    starts, stops = (
        2 * np.searchsorted(values, low) + ~is_exact,
        2 * np.searchsorted(values, high),
    )
    opens, closes = (2 * np.searchsorted(values, end) for end in window)
    # Mass lies only where a row's start is followed by a stop, with none of either between.
    lefts: Any
    lefts, rights = (
        np.unique(np.append(starts, closes + 1)),
        np.unique(np.append(stops, opens - 1)),
    )
    ends: Any = rights[np.minimum(np.searchsorted(rights, lefts), len(rights) - 1)]
    is_inner = (ends >= lefts) & (ends < np.append(lefts[1:], ends[-1] + 1))
    lefts, ends = lefts[is_inner], ends[is_inner]
    rows, windows = (
        (np.searchsorted(lefts, a), np.searchsorted(ends, b, "right"))
        for a, b in ((starts, stops), (opens, closes))
    )

    def spread(ranges: tuple[Any, Any], totals: FloatArray) -> FloatArray:
        """For each cell, the sum of weight over probability of the ranges that hold it."""
        each = weights / (totals[ranges[1]] - totals[ranges[0]])
        first, last = (np.bincount(end, each, len(totals)) for end in ranges)
        return np.cumsum(first - last)[:-1]

    masses = np.full(len(lefts), 1.0 / len(lefts))
    for _ in range(_MOST_STEPS):
        totals = np.append(0.0, np.cumsum(masses))
        updated = (
            masses
            * np.maximum(spread(rows, totals), 0.0)
            / np.maximum(spread(windows, totals), 1e-300)
        )
        masses, change = updated / updated.sum(), abs(updated / updated.sum() - masses).max()
        if change < 1e-9:
            break
    return values[lefts // 2], values[(ends + 1) // 2], masses
