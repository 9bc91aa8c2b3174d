"""Least trimmed squares regression."""

from __future__ import annotations

import math
import numbers
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from scipy_ext._lib.arguments import as_count, as_generator
from scipy_ext._lib.inputs import Rows
from scipy_ext._lib.types import BoolArray, Data, FloatArray, Seed
from scipy_ext.regression._case_measures import potentials
from scipy_ext.regression._data import (
    Standardized,
    check_columns,
    read_regression,
    restore_rows,
    standardize,
)
from scipy_ext.regression._lts_result import OUTLIER_CUTOFF, LTSResult
from scipy_ext.regression._lts_scale import consistency_factor, small_sample_factor
from scipy_ext.regression._lts_search import best_subset


def lts(
    X: Data,
    y: Data,
    *,
    coverage: float = 0.5,
    cutoff: float = OUTLIER_CUTOFF,
    n_starts: int | None = None,
    nan_policy: str = "raise",
    rng: Seed = None,
    max_columns: int = 200,
) -> LTSResult:
    """Least trimmed squares regression with an intercept, and its reweighted fit.

    The raw fit minimises the sum of the h smallest squared residuals. Rows within 2.2414
    raw scales of it are then refitted by least squares. Both scales include consistency
    and small-sample factors [2]_.

    Parameters
    ----------
    X : array_like, shape (n, k)
        The predictors, without a column of ones. Dummies are allowed.
    y : array_like, shape (n,)
        The response.
    coverage : float or int, default 0.5
        From 0.5, for ``h = (n + k + 2) // 2`` and the highest breakdown point, to 1, for
        ``h = n``. An integer above 1 is h itself.
    cutoff : float, default 2.2414
        Rows more than this many scales from the reweighted fit are marked in `outlier`.
        The fit, its scale and its standard errors do not depend on it.
    n_starts : int, optional
        The number of random starts [1]_: by default 500, and up to 3000 for small n. Raise
        it for more than about 8 predictors with many outliers.
    nan_policy : {"raise", "omit"}
        What to do with rows that have missing values. Omitted rows get NaN residuals.
    rng : Generator or int, optional
        The source of randomness.
    max_columns : int, optional
        More columns are refused, since the time grows with their cube.

    Returns
    -------
    LTSResult
        If there are at most 1e7 subsets of h rows, `objective` is the proven minimum and
        `exhaustive` is True. Otherwise it is the least that the search found.

    Notes
    -----
    The standard errors, t values and intervals are those of ``summary(ltsReg(...))`` in R's
    robustbase. They treat the rows that fit well as if they had been chosen beforehand, and
    so are too small: with normal errors a 95% interval covers about 85% of the time.

    References
    ----------
    .. [1] P. J. Rousseeuw and K. Van Driessen, "Computing LTS regression for large data
       sets", Data Mining and Knowledge Discovery 12 (2006).
    .. [2] G. Pison, S. Van Aelst and G. Willems, "Small sample corrections for LTS and
       MCD", Metrika 55 (2002).

    Examples
    --------
    >>> import numpy as np
    >>> from scipy_ext import regression
    >>> x = np.arange(20)
    >>> y = np.where(x < 15, 1 + 2 * x + 0.1 * np.cos(3 * x), 0)
    >>> fit = regression.lts(x, y, rng=0)
    >>> fit.coef.round(1), np.flatnonzero(fit.outlier)
    (array([2.]), array([15, 16, 17, 18, 19]))
    """
    rows, response = read_regression(X, y, nan_policy)
    check_columns(rows, max_columns)
    return fit_lts(rows, response, coverage, cutoff, n_starts, as_generator(rng))


class _RawFit(NamedTuple):
    intercept: float
    coef: FloatArray
    residuals: FloatArray
    support: BoolArray
    on_plane: BoolArray
    exact: bool
    exhaustive: bool


def fit_lts(
    rows: Rows,
    y: FloatArray,
    coverage: float,
    cutoff: float,
    n_starts: int | None,
    rng: np.random.Generator,
) -> LTSResult:
    cutoff = _as_cutoff(cutoff)
    n, k = rows.values.shape
    if not 0 < k < n / 2 - 1:
        raise ValueError(
            f"LTS needs a predictor, and more than twice as many rows as coefficients, but "
            f"there are {n} usable rows for {k + 1} coefficients."
        )
    h, coverage = _subset_size(coverage, n, k)
    starts = min(max(300_000 // n, 500), 3000)
    if n_starts is not None:
        starts = as_count(n_starts, "n_starts")
    standard, response = standardize(rows.values), standardize(y[:, None])
    standard.check_independent(rows.columns)
    order = rng.permutation(n)
    data = np.vstack([standard.whitening() @ standard.design, response.design[1]])
    data = data.take(order, axis=1)

    def search(size: int) -> _RawFit:
        subset, exhaustive = best_subset(data, size, starts, rng)
        support = np.zeros(n, bool)
        support[order[subset]] = True
        intercept, coef, residuals = _least_squares(standard, response, support)
        magnitude = np.abs(y) + np.abs(rows.values) @ np.abs(coef)
        # A row's own rounding error, and that of the fit, which grows with the row's distance.
        magnitude += magnitude[support].mean() * np.abs(standard.design).max(axis=0)
        on_plane = np.abs(residuals) <= 2e-15 * magnitude
        exact = bool(on_plane[support].all())
        return _RawFit(intercept, coef, residuals, support, on_plane, exact, exhaustive)

    raw = search(h)
    # Exact fits tie, as when one level of a dummy fills h rows. The one with most rows wins.
    while (
        raw.exact
        and not raw.on_plane.all()
        and (wider := search(int(raw.on_plane.sum()) + 1)).exact
    ):
        raw = wider._replace(support=wider.support & (np.cumsum(wider.support) <= h))
    support, exact_fit, residuals = raw.support, raw.exact, raw.residuals
    objective = 0.0 if exact_fit else float(residuals[support] @ residuals[support])
    raw_scale = math.sqrt(objective / h) * consistency_factor(h, n)
    raw_scale *= small_sample_factor(n, k, coverage, reweighted=False)

    kept = raw.on_plane if exact_fit else np.abs(residuals) <= OUTLIER_CUTOFF * raw_scale
    _check_determined(standard, rows.columns, kept, spare=exact_fit and kept.sum() > h)
    intercept, coef, residuals = _least_squares(standard, response, kept)
    if exact_fit:
        residuals[kept], scale = 0, 0.0
        standardized = np.where(kept, 0, np.copysign(np.inf, residuals))
    else:
        m = int(kept.sum())
        scale = math.sqrt(residuals[kept] @ residuals[kept] / (m - 1))
        if m < n:
            scale *= consistency_factor(m, n)
            scale *= small_sample_factor(n, k, coverage, reweighted=True)
        standardized = residuals / scale
    return LTSResult(
        coef=coef,
        intercept=intercept,
        scale=scale,
        residuals=restore_rows(residuals, rows.usable),
        standardized_residuals=restore_rows(standardized, rows.usable),
        outlier=restore_rows(np.abs(standardized) > cutoff, rows.usable, False),
        raw_coef=raw.coef,
        raw_intercept=raw.intercept,
        raw_scale=raw_scale,
        objective=objective,
        h=h,
        support=restore_rows(support, rows.usable, False),
        exhaustive=raw.exhaustive or exact_fit,
        exact_fit=exact_fit,
        columns=rows.columns,
        cutoff=cutoff,
        _cov_root=_cov_root(standard, residuals, np.abs(standardized) <= OUTLIER_CUTOFF),
    )


def _as_cutoff(value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"`cutoff` must be a number, not {value!r}.")
    if not 0 < float(value) < math.inf:
        raise ValueError(f"`cutoff` must be a positive, finite number of scales, not {value}.")
    return float(value)


def _cov_root(x: Standardized, residuals: FloatArray, regular: BoolArray) -> FloatArray:
    """A square root of least squares' covariance on the `regular` rows, or else NaN."""
    count = len(x.design)
    if regular.sum() <= count or x.dependent(list(range(count - 1)), regular):
        return np.full((count, count), np.nan)
    triangle = np.linalg.qr(x.design.compress(regular, axis=1).T, "r")
    spread = linalg.norm(residuals[regular]) / math.sqrt(regular.sum() - count)
    root = spread * linalg.solve_triangular(triangle, np.eye(count))
    root[1:] /= x.unit[:, None]
    root[0] -= x.center @ root[1:]
    return root


def _check_determined(
    standard: Standardized, names: list[Any], kept: BoolArray, spare: bool
) -> None:
    """With a row to `spare`, no coefficient may rest on one row that others contradict."""
    guilty = standard.dependent(names, kept)
    if spare and not guilty:
        potential = potentials(standard.design.T, kept)
        for row in np.flatnonzero(kept & (potential > 1e8)):
            others = np.arange(len(kept)) != row
            if not standard.dependent(names, others):
                guilty = guilty or standard.dependent(names, kept & others)
    if guilty:
        raise ValueError(
            f"The columns {guilty} of `X` are constant or collinear in the rows that fit well, "
            "so their coefficients are not determined. Raise `coverage`, or remove one."
        )


def _least_squares(
    x: Standardized, y: Standardized, kept: BoolArray
) -> tuple[float, FloatArray, FloatArray]:
    """The intercept and slopes from the `kept` rows, and the residuals of all."""
    design = x.design.compress(kept, axis=1)
    size = np.abs(design).max(axis=1).clip(1e-100)
    solution, residuals = np.zeros(len(design)), y.design[1]
    for _ in range(2):  # the second pass recovers the digits that the first loses
        solution += np.linalg.lstsq(design.T / size, residuals[kept], rcond=1e-15)[0] / size
        residuals = y.design[1] - solution @ x.design
    coef = solution[1:] * y.unit / x.unit
    return (
        float(y.center[0] + solution[0] * y.unit[0] - x.center @ coef),
        coef,
        residuals * y.unit,
    )


def _subset_size(coverage: Any, n: int, predictors: int) -> tuple[int, float]:
    """h, and the coverage as a fraction."""
    least = (n + predictors + 2) // 2
    if isinstance(coverage, numbers.Real):
        value = float(coverage)
        if 0.5 <= value <= 1:
            return least + math.floor((2 * value - 1) * (n - least) + 1e-9), value
        if value.is_integer() and least <= value <= n:
            return int(value), 0.5 + (value - least) / (2 * (n - least))
    raise ValueError(
        f"`coverage` must be a fraction from 0.5 to 1, or a number of rows from {least} to "
        f"{n}, not {coverage!r}."
    )
