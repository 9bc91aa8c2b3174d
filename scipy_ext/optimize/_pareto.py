"""The Pareto filter, and the sorting of points into fronts."""

from __future__ import annotations

import numpy as np

from scipy_ext._lib.arguments import check_choice
from scipy_ext._lib.types import BoolArray, Data, IntArray, Labelled
from scipy_ext.optimize._corley_moon import corley_moon
from scipy_ext.optimize._fronts import rank_fronts
from scipy_ext.optimize._objectives import read_objectives, usable_keys
from scipy_ext.optimize._ranked import ranked_filter
from scipy_ext.optimize._sieve import sieve

# Up to this many rows, comparing all pairs costs less than ranking.
_FEW = 200


def pareto_mask(
    points: Data,
    *,
    maximize: Labelled = False,
    method: str = "auto",
    keep: str = "all",
    nan_policy: str = "raise",
) -> BoolArray:
    """Mark the points that no other point dominates.

    A point dominates another if it is at least as good in every objective and better in
    one. Comparisons are exact: large integers are not rounded, infinities are ordinary
    values, and -0.0 equals 0.0.

    Parameters
    ----------
    points : array_like or DataFrame, shape (n, d) or (n,)
        A row for each point and a column for each objective. A vector is one objective.
        Besides numbers, a column may hold ordered categories, dates, times or durations.
    maximize : bool, sequence of d bools or mapping by column label, optional
        Whether larger is better, for all columns or for each. The default is to minimise.
        A dict or a Series must name every column.
    method : {"auto", "corley-moon"}, optional
        "auto" adapts to the size of the front. "corley-moon" is the pairwise filter
        in [1]_, which takes up to ``d * n**2 / 2`` comparisons. The result is the same.
    keep : {"all", "first"}, optional
        Which of several equal rows on the front to mark.
    nan_policy : {"raise", "omit"}, optional
        With "omit", a row with a missing value is not marked and dominates nothing.

    Returns
    -------
    mask : ndarray of bool, shape (n,)
        ``points[mask]`` is the Pareto front, in the order of the input.

    See Also
    --------
    pareto_rank

    References
    ----------
    .. [1] S. Nasini, J. Castro and P. Fonseca, "A mathematical programming approach for
       different scenarios of bilateral bartering", SORT 39, 2015, section 3.3.

    Examples
    --------
    >>> from scipy_ext.optimize import pareto_mask
    >>> price_and_quality = [[10, 3], [12, 5], [15, 4], [10, 3]]
    >>> pareto_mask(price_and_quality, maximize=[False, True])
    array([ True,  True, False,  True])
    >>> pareto_mask(price_and_quality, maximize=[False, True], keep="first")
    array([ True,  True, False, False])
    """
    check_choice(method, "method", ("auto", "corley-moon"))
    check_choice(keep, "keep", ("all", "first"))
    objectives = read_objectives(points, maximize)
    count = len(objectives.words)

    rows = sieve(objectives) if method == "auto" and count > _FEW else np.arange(count)
    rows, keys = usable_keys(objectives, rows, nan_policy)
    pairwise = method == "corley-moon" or len(rows) <= _FEW
    first = corley_moon(keys) if pairwise else ranked_filter(keys)
    mask = np.zeros(count, dtype=bool)
    mask[rows] = first >= 0 if keep == "all" else first == np.arange(len(rows))
    return mask


def pareto_rank(
    points: Data, *, maximize: Labelled = False, nan_policy: str = "raise"
) -> IntArray:
    """Sort points into successive Pareto fronts.

    Front 0 is the points that no other dominates, front 1 is those that only front 0
    dominates, and so on. Equal rows share a front. Comparisons are exact.

    Parameters
    ----------
    points : array_like or DataFrame, shape (n, d) or (n,)
        A row for each point and a column for each objective. A vector is one objective.
        Besides numbers, a column may hold ordered categories, dates, times or durations.
    maximize : bool, sequence of d bools or mapping by column label, optional
        Whether larger is better, for all columns or for each. The default is to minimise.
    nan_policy : {"raise", "omit"}, optional
        With "omit", a row with a missing value dominates nothing and gets the rank n, which
        is behind every front.

    Returns
    -------
    rank : ndarray of int, shape (n,)
        Each row's front, from 0, in the order of the input.

    See Also
    --------
    pareto_mask : The first front alone, in less time.

    Notes
    -----
    Memory is linear in the input. Time grows as ``n * log(n)`` for two objectives, as
    ``n * log(n)**2`` for three, and with the square of n for more.

    Examples
    --------
    >>> from scipy_ext.optimize import pareto_rank
    >>> price_and_quality = [[10, 3], [12, 5], [15, 4], [10, 3], [16, 4]]
    >>> pareto_rank(price_and_quality, maximize=[False, True])
    array([0, 0, 1, 0, 2])
    """
    objectives = read_objectives(points, maximize)
    count = len(objectives.words)
    rows, keys = usable_keys(objectives, np.arange(count), nan_policy)
    rank = np.full(count, count, dtype=np.int64)
    rank[rows] = rank_fronts(keys)
    return rank
