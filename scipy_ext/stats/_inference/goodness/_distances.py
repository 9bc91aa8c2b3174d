"""Distances between samples and their fitted distributions, a sample in each row.

Each row of data is carried to its fitted cdf, within its window, where it should be uniform. An
exact value makes a jump of the empirical cdf there, and a cell or a count a straight rise. For
exact data the statistics are then the usual ones.
"""

import math
from typing import Any

import numpy as np

from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._distributions._tails import just_below, mass_between, tails_on_circle
from scipy_ext.stats._inference._fitted import FittedSample
from scipy_ext.stats._inference.resampling._schemes import Samples, Scheme
from scipy_ext.stats._laws._table import law_of

# A value within this share of the largest from an end is on it, but for rounding.
_ON_THE_END = 1e-12
_LEAST_TAIL = 1e-300


def distance(
    name: str, dist: Any, scheme: Scheme, samples: Samples, params: FloatArray
) -> FloatArray:
    """NaN for a sample whose `params` are."""
    low, high, _, window = samples
    weights: Any = np.ones(low.shape) if samples.weights is None else samples.weights
    is_open: Any = np.isinf(high - low) & scheme.is_censored
    has_atom = law_of(dist).has_atom
    first = last = _tails(dist, high, window, params[:, :, None], scheme.is_discrete)
    if name != "chi2" and (scheme.is_grouped or scheme.is_censored or has_atom):
        start = np.where(low == high, just_below(low, scheme.is_discrete), low)
        first = _tails(dist, start, window, params[:, :, None], scheme.is_discrete)
    if name == "ad" and not scheme.is_discrete:
        is_exact = (low == high) & ~((low == 0.0) & has_atom)
        inside = _off_the_ends(dist, samples, params[:, :, None], last, 0.5 / scheme.size)
        first, last = np.where(is_exact, inside, first), np.where(is_exact, inside, last)
    if (scheme.rows.low == -math.inf).any() and scheme.is_censored:  # seen in a mirror
        first, last = last[::-1], first[::-1]
    last = np.where(is_open, first, last)
    order = (
        np.lexsort([is_open, np.log(last[0]) - np.log(last[1])])
        if scheme.is_censored
        else np.argsort(np.log(last[0]) - np.log(last[1]), kind="stable")
    )
    first, last = (np.take_along_axis(tails, order[None], axis=2) for tails in (first, last))
    weights, is_open = (np.take_along_axis(a, order, axis=1) for a in (weights, is_open))
    if name == "chi2":
        found = _chi_square(last, weights, scheme.size)
    else:
        found = _by_cdf(name, first, last, weights, is_open, scheme.size)
    return np.where(np.isnan(params[0]), math.nan, found)


def _off_the_ends(
    dist: Any, samples: Samples, params: FloatArray, tails: FloatArray, share: float
) -> FloatArray:
    """Tails at which Anderson and Darling's logarithms are finite.

    A value on an end of the support or of its window was put there by the fit or by rounding,
    and is moved in by `share`. Any other tail of 0 has underflowed, and counts against the fit.
    """
    if not (tails < _ON_THE_END).any():
        return tails
    x, ends = samples.high, np.array(np.broadcast_arrays(*dist.support(*params)))
    blur = _ON_THE_END * np.nan_to_num(
        np.where(np.isfinite(x), abs(x), 0.0).max(axis=1, keepdims=True)
    )
    window = samples.window or (-math.inf, math.inf)
    is_first, is_last = ((abs(x - ends[i]) <= blur) | (x == window[i]) for i in (0, 1))
    for side, is_on_end in enumerate((is_first, is_last)):
        moved = np.roll([share, 1.0 - share], side)[:, None, None]
        tails = np.where(is_on_end & (tails[side] < share), moved, tails)
    return np.maximum(tails, _LEAST_TAIL)


def largest_gap(fit: FittedSample) -> float:
    """Between the empirical and the fitted cdf; NaN unless the data are exact."""
    law, sample, (dist, params) = fit.law, fit.problem.likelihood.sample, fit.own[:2]
    if not sample.is_exact:
        return math.nan
    cdf = tails_on_circle(dist, sample.values, params)[0]
    order = np.argsort(cdf, kind="stable")  # of the values, unless they are angles
    values, shares, cdf = sample.values[order], sample.shares[order], cdf[order]
    # A discrete cdf jumps with the empirical one, so both are taken just before a value.
    before = tails_on_circle(dist, values - 1, params)[0] if law.is_discrete else cdf
    before = before - (values == 0.0) * params[0] if law.has_atom else before
    after = np.cumsum(shares)
    return float(max(abs(after - cdf).max(), abs(after - shares - before).max()))


def _tails(
    dist: Any, x: FloatArray, window: Any, params: FloatArray, is_discrete: bool
) -> FloatArray:
    """The cdf over the sf, within the window."""
    tails = tails_on_circle(dist, x, params)
    if window is None:
        return tails
    start = just_below(window[0], is_discrete)
    first, last = (
        _tails(dist, end[None], None, params, is_discrete) for end in (start, window[1])
    )
    parts = np.maximum([mass_between(first, tails), mass_between(tails, last)], 0.0)
    return parts / parts.sum(axis=0)


def _run_ends(tails: FloatArray, is_open: Any) -> tuple[Any, Any]:
    """For each row, the positions of the first and the last that equal it."""
    is_new = (np.diff(tails, axis=2) != 0.0).any(axis=0) | (is_open[:, 1:] != is_open[:, :-1])
    at, edge = np.arange(tails.shape[2]), np.ones((len(is_new), 1), bool)
    starts = np.maximum.accumulate(np.where(np.hstack([edge, is_new]), at, 0), axis=1)
    stops = np.minimum.accumulate(
        np.where(np.hstack([is_new, edge]), at, at[-1])[:, ::-1], axis=1
    )
    return starts, stops[:, ::-1]


def _by_cdf(
    name: str, first: FloatArray, last: FloatArray, weights: FloatArray, is_open: Any, size: int
) -> FloatArray:
    """Against the Kaplan-Meier estimate, as far as that is defined."""
    at_risk = size - np.cumsum(weights, axis=1) + weights
    left = np.cumprod(1.0 - np.where(is_open | (weights == 0), 0.0, weights / at_risk), axis=1)
    starts, stops = _run_ends(last, is_open)
    before = np.take_along_axis(np.hstack([np.ones((len(left), 1)), left]), starts, axis=1)
    after = np.take_along_axis(left, stops, axis=1)
    # The knots of the empirical sf. Equal rows go back and forth along one rise, which cancels.
    knots = np.stack([np.vstack([first, before[None]]), np.vstack([last, after[None]])], axis=3)
    knots = knots.reshape(3, len(left), -1)
    origin = np.broadcast_to(np.array([0.0, 1.0, 1.0])[:, None, None], (3, len(left), 1))
    end = np.where(
        left[:, -1:] > 0.0, knots[:, :, -1:], np.array([1.0, 0.0, 0.0])[:, None, None]
    )
    cdf, sf, empirical = np.concatenate([origin, knots, end], axis=2)
    gaps = sf - empirical
    if name == "ks":
        return abs(gaps).max(axis=1)
    a, b, widths = (
        gaps[:, :-1],
        gaps[:, 1:],
        mass_between(np.array([cdf[:, :-1], sf[:, :-1]]), np.array([cdf[:, 1:], sf[:, 1:]])),
    )
    if name == "cvm":
        return size * (widths * (a * a + a * b + b * b)).sum(axis=1) / 3.0
    # A gap that is linear in u, over u (1 - u), integrates to its values at 0 and 1.
    rises = empirical[:, :-1] - empirical[:, 1:]
    slopes = np.where(widths != 0.0, rises / widths, 0.0)
    at_zero, at_one = (
        1.0 - empirical[:, :-1] - slopes * cdf[:, :-1],
        empirical[:, :-1] - slopes * sf[:, :-1],
    )
    terms = _log_term(at_zero, cdf) - _log_term(at_one, sf) - (slopes - 1.0) ** 2 * widths
    total = np.where(widths != 0.0, terms, 0.0).sum(axis=1)
    return size * np.where(np.isnan(total), math.inf, total)


def _log_term(gap: FloatArray, tail: FloatArray) -> FloatArray:
    is_void = (abs(gap) < 1e-9) & ((tail[:, 1:] == 0.0) | (tail[:, :-1] == 0.0))
    return np.where(is_void, 0.0, gap * gap * np.diff(np.log(tail), axis=1))


def _chi_square(tails: FloatArray, weights: FloatArray, size: int) -> FloatArray:
    """Over about ``(4 n)**0.4`` cells that end on observations, as in R's fitdistrplus."""
    count, rows = max(round(size / (4 * size) ** 0.4), 1), np.arange(len(weights))
    totals = np.take_along_axis(
        np.cumsum(weights, axis=1), _run_ends(tails, weights < 0)[1], axis=1
    )
    done, total = np.zeros(len(rows)), np.zeros(len(rows))
    edge, top = np.tile([[0.0], [1.0]], len(rows)), np.tile([[1.0], [0.0]], len(rows))
    while (is_cut := (size - done > math.ceil(1.5 * count)) | (done == 0)).any():
        at = (totals >= (done + count)[:, None]).argmax(axis=1)
        seen, expected = totals[rows, at] - done, size * mass_between(edge, tails[:, rows, at])
        total += np.where(is_cut, (seen - expected) ** 2 / expected, 0.0)
        done, edge = (
            np.where(is_cut, totals[rows, at], done),
            np.where(is_cut, tails[:, rows, at], edge),
        )
    expected = size * mass_between(edge, top)
    return total + np.where(
        size - done + expected > 0.0, (size - done - expected) ** 2 / expected, 0.0
    )
