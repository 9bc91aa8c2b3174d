"""Likelihood ratio tests of equal locations and equal shapes, under the Kotz distribution."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterable
from typing import Any

import numpy as np
from scipy import linalg, special, stats

from scipy_ext._lib.arguments import as_generator, check_choice
from scipy_ext._lib.types import Data, FloatArray, IntArray, Labelled
from scipy_ext.stats._multivariate._sample import (
    group_edges,
    pool,
    read_groups,
    whiten,
)
from scipy_ext.stats._multivariate.kotz import _fit as fits
from scipy_ext.stats._multivariate.kotz._manova_result import KotzManovaResult, KotzTestResult
from scipy_ext.stats._multivariate.kotz._trust import warn_of_chi_square

# The error of a resampled statistic is about the square of this, for each row.
_TOLERANCE = 1e-7
_TIED = 1e-9
_INDICES_AT_ONCE = 2**20


def kotz_manova(
    *groups: Labelled | Iterable[tuple[Hashable, Data]],
    equal_shape: bool = True,
    method: stats.PermutationMethod | None = None,
    nan_policy: str = "raise",
) -> KotzManovaResult:
    """One-way multivariate analysis of variance by generalised spatial medians.

    It is the likelihood ratio test of equal locations under `multivariate_kotz`, and keeps
    more of its power than Wilks' test when the tails are heavy or there are outliers.

    Parameters
    ----------
    *groups : array_like of shape (n_i, p)
        Two or more samples, with one observation in each row. To label them, pass one dict
        of samples, or a pandas ``groupby``, whose key is left out of the columns.
    equal_shape : bool, optional
        Whether the groups share a shape matrix. If not, each needs more than p rows.
    method : scipy.stats.PermutationMethod, optional
        Take the p-value from resamples instead of chi-square. Use it unless the groups are
        large and known to follow the Kotz distribution: on normal data the chi-square test
        rejects about 11% of the time at a nominal 5%, and more rows do not cure that.
    nan_policy : {"raise", "omit"}, optional
        Whether a row with a missing value is an error or is left out.

    Returns
    -------
    KotzManovaResult
        With `statistic`, `df`, `pvalue`, `null_distribution`, `loc`, `shape`, `groups`,
        `columns` and `confidence_interval`.

    Raises
    ------
    scipy.stats.FitError
        If there are too few rows, or constant or collinear columns.

    Warns
    -----
    FitWarning
        If there is no `method`, and the chi-square p-value cannot be trusted: a group is
        small, there are many ties, or the data are skewed or have other tails than Kotz's.

    See Also
    --------
    kotz_shape_test, multivariate_kotz

    Notes
    -----
    The statistic is affine invariant. With `equal_shape`, resampling deals the rows out to
    the groups anew, and the test is exact if all groups have one distribution. Rows of
    different shapes cannot be exchanged, so otherwise it reflects rows at random through
    the fitted common location. That test is approximate, and assumes symmetry.

    With separate shapes, groups far apart give the likelihood of a common location several
    local maxima. The statistic uses the highest found from many starts: near each group,
    near two or three groups at once, and near all of them.

    References
    ----------
    .. [1] K. Plungpongpun and D. N. Naik, "Multivariate analysis of variance using a Kotz
           type distribution", Proceedings of the World Congress on Engineering, 2008.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy_ext import stats
    >>> a, b = np.random.default_rng(0).standard_t(3, (2, 30, 2))
    >>> result = stats.kotz_manova(a, b + 2, method=stats.PermutationMethod(999, rng=0))
    >>> result.df, result.pvalue
    (2, 0.001)
    """
    check_choice(equal_shape, "equal_shape", (True, False, np.True_, np.False_))
    _check_method(method)
    labels, samples = read_groups(groups, nan_policy)
    edges, pooled = group_edges(samples), pool(samples)
    if equal_shape:
        medians = fits.fit_common_shape(samples)
        restricted = fits.fit_common_shape([pooled]).objective
    else:
        medians = fits.fit_separately(samples)
        center, restricted = fits.fit_common_location(samples, medians.objective)
    medians = medians.with_ties(samples)
    statistic = max(2 * (restricted - medians.objective), 0.0)
    df = (len(samples) - 1) * len(pooled.columns)
    pvalue, resamples = float(special.chdtrc(df, statistic)), None
    if method is None:
        warn_of_chi_square(samples, medians)
    else:
        frame = whiten([pooled])
        whitened_null = restricted - frame.log_volume

        def dealt(order: IntArray) -> float:
            free = fits.common_shape_minimum(frame.points[order], edges, _TOLERANCE)
            return 2 * (whitened_null - free)

        def reflected(signs: IntArray) -> float:
            points = signs[:, None] * (frame.points - center)
            free = fits.separate_minimum(points, edges, _TOLERANCE)
            return _ratio(
                fits.common_location_minimum(points, edges, _TOLERANCE, free)[1], free
            )

        if equal_shape:
            pvalue, resamples = _resample(dealt, _positions(edges), method)
        else:
            pvalue, resamples = _resample(reflected, [np.ones(edges[-1], np.int64)], method)
    hypothesis = f"equal locations, with {'one shape' if equal_shape else 'separate shapes'}"
    return KotzManovaResult(
        statistic,
        df,
        pvalue,
        resamples,
        hypothesis,
        labels,
        pooled.columns,
        medians,
        bool(equal_shape),
    )


def kotz_shape_test(
    *groups: Labelled | Iterable[tuple[Hashable, Data]],
    method: stats.PermutationMethod | None = None,
    nan_policy: str = "raise",
) -> KotzTestResult:
    """Test that groups have one shape matrix, whatever their locations.

    It is the likelihood ratio test under `multivariate_kotz`: the counterpart of Box's M.

    Parameters
    ----------
    *groups : array_like of shape (n_i, p)
        Two or more samples, each with more than p rows. To label them, pass one dict of
        samples, or a pandas ``groupby``.
    method : scipy.stats.PermutationMethod, optional
        Take the p-value from resamples instead of chi-square, which is only right for
        large groups from the Kotz distribution. The residuals from each group's median are
        dealt out to the groups anew, so the test is approximate.
    nan_policy : {"raise", "omit"}, optional
        Whether a row with a missing value is an error or is left out.

    Returns
    -------
    KotzTestResult
        With `statistic`, `df`, `pvalue`, `null_distribution`, `loc`, `shape`, `groups` and
        `columns`.

    Raises
    ------
    scipy.stats.FitError
        If a group has too few rows, or constant or collinear columns.

    Warns
    -----
    FitWarning
        If there is no `method`, and the chi-square p-value cannot be trusted: a group is
        small, there are many ties, or the data are skewed or have other tails than Kotz's.

    See Also
    --------
    kotz_manova

    References
    ----------
    .. [1] K. Plungpongpun and D. N. Naik, "Multivariate analysis of variance using a Kotz
           type distribution", Proceedings of the World Congress on Engineering, 2008.

    Examples
    --------
    >>> from scipy_ext import stats
    >>> a, b = stats.multivariate_kotz.rvs([0, 0], size=(2, 50), random_state=0)
    >>> result = stats.kotz_shape_test(a, b * [1, 4])
    >>> result.df, result.pvalue < 1e-6
    (3, True)
    """
    _check_method(method)
    labels, samples = read_groups(groups, nan_policy)
    medians, restricted = fits.fit_separately(samples), fits.fit_common_shape(samples)
    statistic = max(2 * (restricted.objective - medians.objective), 0.0)
    columns, edges = samples[0].columns, group_edges(samples)
    df = (len(samples) - 1) * len(columns) * (len(columns) + 1) // 2
    pvalue, resamples = float(special.chdtrc(df, statistic)), None
    if method is None:
        warn_of_chi_square(samples, medians.with_ties(samples))
    else:
        offsets = pool(samples).values - restricted.locations.repeat(np.diff(edges), axis=0)
        residuals = linalg.solve_triangular(restricted.factors[0], offsets.T, lower=True).T

        def dealt(order: IntArray) -> float:
            points = residuals[order]
            tied = fits.common_shape_minimum(points, edges, _TOLERANCE)
            return _ratio(tied, fits.separate_minimum(points, edges, _TOLERANCE))

        pvalue, resamples = _resample(dealt, _positions(edges), method)
    return KotzTestResult(
        statistic, df, pvalue, resamples, "equal shapes", labels, columns, medians, False
    )


def _check_method(method: Any) -> None:
    if method is not None and not isinstance(method, stats.PermutationMethod):
        raise TypeError(
            f"`method` must be None or a `stats.PermutationMethod` instance, not {method!r}."
        )


def _positions(edges: IntArray) -> list[IntArray]:
    return np.split(np.arange(edges[-1]), edges[1:-1])


def _ratio(restricted: float, free: float) -> float:
    """Ties can make a resampled group flat. That counts as extreme, which is conservative."""
    return 2 * (restricted - free) if min(restricted, free) > -math.inf else math.inf


def _resample(
    statistic: Callable[[IntArray], float], originals: list[IntArray], method: Any
) -> tuple[float, FloatArray]:
    """Deal several arrays of positions out anew, or else flip the signs in a single one."""
    observed = statistic(np.concatenate(originals))
    rows = sum(map(len, originals))

    def statistics(*parts: Any, axis: int) -> FloatArray:
        arranged = np.concatenate(parts, axis=axis).astype(np.int64)
        values = np.array([statistic(row) for row in arranged.reshape(-1, rows)])
        # SciPy's own allowance for ties is tighter than the precision of these fits.
        values[abs(values - observed) < _TIED * rows] = observed
        return values.reshape(arranged.shape[:-1])

    # SciPy's count of the partitions may overflow.
    with np.errstate(over="ignore", invalid="ignore"):
        result = stats.permutation_test(
            originals,
            statistics,
            permutation_type="independent" if len(originals) > 1 else "samples",
            vectorized=True,
            n_resamples=method.n_resamples,
            batch=method.batch or max(_INDICES_AT_ONCE // rows, 1),
            alternative="greater",
            rng=as_generator(method.random_state if method.rng is None else method.rng),
        )
    return float(result.pvalue), result.null_distribution
