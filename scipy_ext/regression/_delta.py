"""Least squares with the deviations measured along a given direction."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from scipy_ext._lib.containers import collected
from scipy_ext._lib.inputs import as_float_array, as_rows
from scipy_ext._lib.labels import by_label, variable_labels
from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.types import Data, FloatArray, Labelled
from scipy_ext.regression._data import restore_rows


@dataclass(frozen=True, repr=False, eq=False)
class DeltaRegressionResult(Result):
    """The plane ``normal @ x == offset``.

    Attributes
    ----------
    normal, offset
        `normal` has length 1, and ``normal @ direction > 0``.
    residuals : ndarray
        Each row's distance in steps: ``x - residual * direction`` is on the plane.
    sum_of_squares : float
        Of the residuals.
    columns : list
        The labels of `normal`.
    """

    normal: FloatArray
    offset: float
    residuals: FloatArray
    sum_of_squares: float
    columns: list[Any]

    def _heading(self) -> str:
        return f"Delta regression: offset {self.offset:.6g}, squares {self.sum_of_squares:.6g}"

    def _table(self) -> Table:
        return Table({"normal": self.normal}, self.columns)


def delta_regression(
    X: Data, direction: Labelled, *, nan_policy: str = "raise"
) -> DeltaRegressionResult:
    """The plane with the least sum of squared deviations along `direction`.

    It passes through the mean, and its normal is proportional to ``inv(cov(X)) @ direction``.
    Along a coordinate axis it is the ordinary regression of that column on the others.

    Parameters
    ----------
    X : array_like, shape (n, m)
        The points.
    direction : array_like, shape (m,)
        The direction of the errors. Its length and sign affect only the residuals' unit
        and the normal's sign. A Series or a dict is read by the labels of the columns.
    nan_policy : {"raise", "omit"}
        What to do with rows that have missing values. Omitted rows get NaN residuals.

    Returns
    -------
    DeltaRegressionResult
        With `normal`, `offset`, `residuals` and `sum_of_squares`.

    References
    ----------
    .. [1] T. Möls, "Proof of a theorem on Δ-regression", Tartu (received 1985).

    Examples
    --------
    >>> from scipy_ext import regression
    >>> fit = regression.delta_regression([[1, 2], [2, 3], [3, 5], [4, 4], [5, 8]], [0, 1])
    >>> fit.normal / fit.normal[1], round(fit.sum_of_squares, 9)
    (array([-1.3,  1. ]), 4.3)
    """
    X = collected(X)
    rows = as_rows(X, "X", nan_policy, covariates=True)
    n, m = rows.values.shape
    step = as_float_array(by_label(direction, variable_labels(X, m), "direction"), "direction")
    if step.shape != (m,) or not (np.isfinite(step).all() and step.any()):
        raise ValueError(f"`direction` must be {m} finite numbers, not all 0, but is {step}.")
    if n < m:
        raise ValueError(f"A plane in {m} dimensions needs {m} rows of `X`, but it has {n}.")
    mean = rows.values.mean(axis=0)
    centered = rows.values - mean
    centered -= centered.mean(axis=0)
    # Count steps along one column, and regress them on what a step leaves unchanged.
    spread = np.abs(centered).max(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        pivot = np.argmax(np.where(step != 0, np.abs(step) / spread, -1))
    others = np.arange(m) != pivot
    steps = centered[:, pivot] / step[pivot]
    size = np.abs(rows.values).max(axis=0)
    size = (size + np.abs(step / step[pivot]) * size[pivot])[others].clip(1e-300)
    across = (centered - np.outer(steps, step))[:, others] / size
    slopes, _, _, singular = np.linalg.lstsq(across, steps, rcond=1e-300)
    if (singular < 1e-15 * np.sqrt(n * m)).any():
        raise ValueError(
            "The rows of `X` lie in a plane that contains `direction`, so no single plane is "
            "best. Remove a collinear column, or choose another direction."
        )
    residuals = steps - across @ slopes
    normal = np.empty(m)
    normal[others] = -slopes / size
    normal[pivot] = (1 - normal[others] @ step[others]) / step[pivot]
    normal /= np.hypot.reduce(np.abs(normal))
    return DeltaRegressionResult(
        normal,
        float(normal @ mean),
        restore_rows(residuals, rows.usable),
        float(residuals @ residuals),
        rows.columns,
    )
