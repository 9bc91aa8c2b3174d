"""The minimum volume ellipsoid estimator of location and scatter."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from scipy_ext._lib.arguments import as_count, as_generator
from scipy_ext._lib.inputs import Rows, as_rows
from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.types import BoolArray, Data, FloatArray, Seed
from scipy_ext.regression._data import Standardized, check_columns, restore_rows, standardize
from scipy_ext.regression._mve_search import smallest_ellipsoid


@dataclass(frozen=True, repr=False, eq=False)
class MVEResult(Result):
    """A minimum volume ellipsoid, and the reweighted estimates that follow from it.

    Attributes
    ----------
    center, cov, kept : ndarray
        The mean and covariance of the rows not far from the ellipsoid, and a mask of those.
    distances : ndarray
        Each row's Mahalanobis distance under `center` and `cov`.
    outlier : ndarray of bool
        The rows whose squared distance is beyond the 97.5% point of chi-squared.
    raw_center, raw_shape : ndarray
        The ellipsoid ``(x - c) @ inv(shape) @ (x - c) <= 1``.
    log_volume, h, support
        Its log volume, the number of rows that it must cover, and a mask of those.
    exhaustive : bool
        Whether every subset of ``p + 1`` rows was tried.
    columns : list
        The labels of the variables.
    """

    center: FloatArray
    cov: FloatArray
    kept: BoolArray
    distances: FloatArray
    outlier: BoolArray
    raw_center: FloatArray
    raw_shape: FloatArray
    log_volume: float
    h: int
    support: BoolArray
    exhaustive: bool
    columns: list[Any]

    def _heading(self) -> str:
        return (
            f"Minimum volume ellipsoid: h = {self.h}, log volume {self.log_volume:.6g}, "
            f"{self.outlier.sum()} outliers"
        )

    def _table(self) -> Table:
        cov = {f"cov[{name}]": row for name, row in zip(self.columns, self.cov, strict=True)}
        return Table({"center": self.center} | cov, self.columns)


def mve(
    X: Data,
    *,
    n_subsets: int | None = None,
    nan_policy: str = "raise",
    rng: Seed = None,
    max_columns: int = 150,
) -> MVEResult:
    """Robust location and scatter from the smallest ellipsoid over half the rows.

    Each subset of ``p + 1`` rows gives a shape, which is blown up to cover ``h = (n + p + 1)
    // 2`` rows [1]_. The smallest of these then take the shape of all the rows they cover,
    for as long as that shrinks them. Distances under the mean and covariance of the rows it
    covers are scaled to match the chi-squared law at ``h / n``. The rows within that law's
    97.5% point give the final mean and covariance.

    Parameters
    ----------
    X : array_like, shape (n, p)
        Continuous variables. Dummies are refused, as are h rows in one plane.
    n_subsets : int, optional
        The most subsets to try. By default all if there are up to 100,000, and else 3000.
    nan_policy : {"raise", "omit"}
        What to do with rows that have missing values. Omitted rows get NaN distances.
    rng : Generator or int, optional
        The source of randomness.
    max_columns : int, optional
        More columns are refused, since the time grows with their cube.

    Returns
    -------
    MVEResult
        The smallest ellipsoid found, which need not be the smallest of all.

    References
    ----------
    .. [1] P. J. Rousseeuw and B. C. van Zomeren, "Unmasking multivariate outliers and
       leverage points", Journal of the American Statistical Association 85 (1990).

    Examples
    --------
    >>> import numpy as np
    >>> from scipy_ext import regression
    >>> X = np.random.default_rng(0).uniform(size=(40, 2))
    >>> X[:5] += 10
    >>> np.flatnonzero(regression.mve(X).distances > 5)
    array([0, 1, 2, 3, 4])
    """
    rows = as_rows(X, "X", nan_policy, covariates=True)
    check_columns(rows, max_columns)
    if n_subsets is None:
        total = math.comb(len(rows.values), len(rows.columns) + 1)
        n_subsets = max(total, 1) if total <= 100_000 else 3000
    return fit_mve(rows, as_count(n_subsets, "n_subsets"), as_generator(rng))


@np.errstate(over="ignore")  # outliers may be too large to square
def fit_mve(rows: Rows, n_subsets: int, rng: np.random.Generator) -> MVEResult:
    n, p = rows.values.shape
    if not 0 < p <= n - 2:
        raise ValueError(f"The MVE needs p + 2 rows for p columns, but `X` has {n} for {p}.")
    h, standard = (n + p + 1) // 2, standardize(rows.values)
    standard.check_independent(rows.columns)
    for name, column in zip(rows.columns, standard.design[1:], strict=True):
        if np.all((column == 0) | (np.abs(column) == 1)) and np.ptp(column) == 1:
            raise ValueError(
                f"Column {name!r} of `X` has only two values, and the MVE would take one of "
                "them for outlying. Leave dummies out."
            )
    exhaustive = math.comb(n, p + 1) <= n_subsets
    # An exhaustive search gives the same result whatever the seed.
    order = (np.random.default_rng(0) if exhaustive else rng).permutation(n)
    whitening = standard.whitening()[1:, 1:]
    points = standard.design[1:].take(order, axis=1)
    central = np.argpartition(np.sum(points**2, axis=0), h - 1)[:h]
    best = smallest_ellipsoid(whitening @ points, central, n_subsets, rng)
    squares = np.empty(n)
    squares[order] = best.squares
    support = np.zeros(n, bool)
    support[np.argpartition(squares, h - 1)[:h]] = True
    _check_not_flat(standard, rows, support)

    distances = _moments(standard, support)[2]
    calibration = np.quantile(distances**2, h / n) / special.chdtri(p, 1 - h / n)
    kept = distances**2 <= calibration * special.chdtri(p, 0.025)
    _check_not_flat(standard, rows, kept)
    center, triangle, distances = _moments(standard, kept)
    to_data = standard.unit[:, None] * np.linalg.inv(whitening)
    root, raw_root = triangle * standard.unit, to_data @ best.root
    log_ball = p / 2 * math.log(math.pi) - math.lgamma(p / 2 + 1)
    return MVEResult(
        center=standard.center + standard.unit * center,
        cov=root.T @ root,
        distances=restore_rows(distances, rows.usable),
        kept=restore_rows(kept, rows.usable, False),
        outlier=restore_rows(distances**2 > special.chdtri(p, 0.025), rows.usable, False),
        raw_center=standard.center + to_data @ best.center,
        raw_shape=raw_root @ raw_root.T,
        log_volume=float(log_ball + best.log_size + np.log(np.abs(np.diag(to_data))).sum()),
        h=h,
        support=restore_rows(support, rows.usable, False),
        exhaustive=exhaustive,
        columns=rows.columns,
    )


def _moments(
    standard: Standardized, kept: BoolArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The `kept` rows' mean and a root of their covariance, and the distances of all."""
    center = standard.design[1:].compress(kept, axis=1).mean(axis=1)
    centered = standard.design[1:] - center[:, None]
    triangle: Any = np.linalg.qr(centered.T[kept] / math.sqrt(kept.sum() - 1), "r")
    u = np.linalg.inv(triangle).T @ centered
    return center, triangle, np.sqrt(np.einsum("ji,ji->i", u, u))


def _check_not_flat(standard: Standardized, rows: Rows, support: BoolArray) -> None:
    h = support.sum()
    # A value that fills more than half a column is its middle one.
    tied = [
        name
        for name, x in zip(rows.columns, standard.design[1:], strict=True)
        if np.sum(x == 0) >= h
    ]
    if guilty := tied or standard.dependent(rows.columns, support):
        raise ValueError(
            f"The columns {guilty} of `X` are constant or collinear in at least {h} rows, so "
            "the smallest ellipsoid is flat. Leave one of them out."
        )
