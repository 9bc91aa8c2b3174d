"""The smallest ellipsoid around a set of points."""

from __future__ import annotations

import math
import warnings
from collections.abc import Hashable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import linalg

from scipy_ext._lib.arguments import as_fraction
from scipy_ext._lib.inputs import as_rows
from scipy_ext._lib.matrices import as_points
from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.types import Bools, Data, FloatArray, Floats, IntArray, Labelled
from scipy_ext.spatial._ellipsoid_weights import optimal_weights

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_EPS = np.finfo(float).eps
_LARGEST_QUIET_GAP = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class EnclosingEllipsoid(Result):
    """The points x with ``(x - center) @ inv(shape) @ (x - center) <= 1``.

    Attributes
    ----------
    center : ndarray of shape (p,)
        The centre.
    shape : ndarray of shape (p, p)
        Its eigenvectors are the axes, and its eigenvalues the squares of the semi-axes.
    volume, log_volume : float
        The volume, and its logarithm for when it overflows or underflows.
    gap : float
        No enclosing ellipsoid has a volume below ``volume / (1 + gap)``.
    support : ndarray of int
        The positions of rows on the surface that have the same smallest ellipsoid as all
        the rows. Further rows may touch the surface.
    weights : ndarray
        One for each of `support`, with sum 1. The weighted mean of those rows is `center`,
        and p times their weighted covariance is `shape`, which proves the optimum.
    columns : list
        The labels of the columns, or their positions.
    """

    center: FloatArray
    shape: FloatArray
    log_volume: float
    gap: float
    support: IntArray
    weights: FloatArray
    columns: list[Any]
    _support_points: FloatArray

    @property
    def volume(self) -> float:
        with np.errstate(over="ignore", under="ignore"):
            return float(np.exp(self.log_volume))

    def contains(self, x: Labelled) -> Bools:
        """Whether points are inside the ellipsoid or on it.

        Parameters
        ----------
        x : array_like of shape (..., p)
            The points. A frame's columns, or a Series' labels, are matched by name.

        Returns
        -------
        bool or ndarray of shape (...)
            False for a point with a missing coordinate.

        Examples
        --------
        >>> from scipy_ext import spatial
        >>> circle = spatial.enclosing_ellipsoid([[1, 0], [0, 1], [-1, 0], [0, -1]])
        >>> circle.contains([[0.7, 0.7], [0.8, 0.8]])
        array([ True, False])
        """
        points = as_points(x, self.columns)
        with np.errstate(invalid="ignore", over="ignore"):
            return _squared_radii(points - self.center, _inverse_root(self.shape)) <= 1

    def plot(
        self, ax: Axes | None = None, *, columns: Iterable[Hashable] | None = None
    ) -> Axes:
        """Draw the ellipsoid's shadow on the plane of two columns, with the support points.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; the current axes by default.
        columns : pair of labels, optional
            Two of the result's `columns`; the first two by default.

        Returns
        -------
        matplotlib.axes.Axes

        Examples
        --------
        >>> from scipy_ext import datasets, spatial
        >>> ax = spatial.enclosing_ellipsoid(datasets.tracy()).plot(columns=(1, 2))
        >>> ax.figure.clear()
        """
        from scipy_ext.plot._spatial import plot_ellipse

        labels = self.columns[:2] if columns is None else list(columns)
        if len(set(labels)) != 2 or len(labels) != 2 or not set(labels) <= set(self.columns):
            raise ValueError(f"A plot needs two different `columns` out of {self.columns}.")
        pair = [self.columns.index(label) for label in labels]
        shadow = self.shape[np.ix_(pair, pair)]
        return plot_ellipse(
            self.center[pair], shadow, self._support_points[:, pair], labels, ax
        )

    def _heading(self) -> str:
        return f"Ellipsoid of volume {self.volume:.9g} on {len(self.support)} support points"

    def _table(self) -> Table:
        half_widths = np.sqrt(self.shape.diagonal())
        return Table({"center": self.center, "half-width": half_widths}, self.columns)


def enclosing_ellipsoid(
    points: Data, *, tol: float = 1e-12, nan_policy: str = "raise"
) -> EnclosingEllipsoid:
    """The ellipsoid of least volume that contains all the points.

    Parameters
    ----------
    points : array_like of shape (n, p)
        One point in each row. A vector is one column.
    tol : float, optional
        The search ends when the volume is proved to be at most ``1 + tol`` times the least.
    nan_policy : {'raise', 'omit'}
        Whether a row with a missing value is an error or is left out.

    Returns
    -------
    EnclosingEllipsoid
        With `center`, `shape`, `volume`, `log_volume`, `gap`, `support`, `weights`,
        `contains` and `plot`. Every point x satisfies
        ``(x - center) @ inv(shape) @ (x - center) <= 1``, whatever `tol` is.

    Raises
    ------
    ValueError
        If the points are flat: at most p of them, or constant or collinear columns.

    Warns
    -----
    scipy.linalg.LinAlgWarning
        If rounding makes `gap` exceed both `tol` and 1e-6.

    See Also
    --------
    scipy_ext.regression.mve : The smallest ellipsoid around half of the points.

    Notes
    -----
    The result is affine equivariant. It is enlarged just enough that rounding leaves no
    point outside. `gap` includes that margin, and so can exceed `tol`, mainly for points
    that are nearly flat or far from the origin.

    References
    ----------
    .. [1] M. J. Todd, "Minimum-Volume Ellipsoids: Theory and Algorithms", SIAM, 2016.

    Examples
    --------
    >>> from scipy_ext import datasets, spatial
    >>> ellipsoid = spatial.enclosing_ellipsoid(datasets.tracy())
    >>> round(ellipsoid.volume, 8), ellipsoid.support
    (3.43339473, array([ 1,  2,  8,  9, 11]))
    """
    tol = as_fraction(tol, "tol")
    x, usable, columns, _ = as_rows(points, "points", nan_policy)
    n, p = x.shape
    if n <= p or not p:
        raise ValueError(
            f"`points` is flat, with too few rows: an ellipsoid in {p} dimensions needs at "
            f"least {p + 1} points and one column, but the shape is {x.shape}."
        )
    support, weights = optimal_weights(_lift(x, columns), tol)
    corners = x[support] - x[support[0]]
    middle = weights @ corners
    root = linalg.qr(np.sqrt(p * weights)[:, None] * (corners - middle), mode="r")[0][:p]
    center, shape = x[support[0]] + middle, root.T @ root
    inverse = linalg.lapack.dtrtri(root)[0]
    # What rounding can do to a squared radius, however the user evaluates it.
    inflation = np.linalg.norm(inverse * np.sqrt(shape.diagonal())[:, None], axis=1)
    margin = 2 * _EPS * (inflation.sum() ** 2 + 2)
    if margin > 0.1:
        raise _collinear(inflation, columns)
    growth = float(_squared_radii(x - center, inverse).max()) * (1 + margin)
    # Any weights give a lower bound on the volume.
    gap = math.expm1(p / 2 * math.log(growth))
    if gap > max(2 * tol, _LARGEST_QUIET_GAP):
        warnings.warn(
            f"The volume may exceed the least by a fraction {gap:.2g}: the points are so "
            "nearly flat, or so far from the origin, that floats cannot hold a tighter "
            "ellipsoid. Centre them and rotate them to their principal axes.",
            linalg.LinAlgWarning,
            stacklevel=2,
        )
    log_ball = p / 2 * math.log(math.pi * growth) - math.lgamma(p / 2 + 1)
    log_volume = log_ball + float(np.log(abs(root.diagonal())).sum())
    rows = np.flatnonzero(usable)[support]
    return EnclosingEllipsoid(
        center, shape * growth, log_volume, gap, rows, weights, columns, x[support]
    )


def _lift(x: FloatArray, columns: list[Any]) -> FloatArray:
    """The points with uncorrelated columns of unit variance, and a last column of ones."""
    n, p = x.shape
    coordinates = np.array(x.T, order="C")
    low, high = coordinates.min(axis=1), coordinates.max(axis=1)
    widths, sizes = high / 2 - low / 2, np.maximum(abs(low), abs(high))
    if (is_constant := widths <= 2 * _EPS * sizes).any():
        raise ValueError(
            f"`points` is flat: column {columns[is_constant.argmax()]!r} is constant, so no "
            "smallest ellipsoid exists. Drop that column."
        )
    if not 1e-150 < widths.min() <= widths.max() < 1e150:
        raise ValueError(
            "`points` has a column whose range is above 1e150 or below 1e-150, so floats "
            "cannot hold its square in `shape`. Rescale it."
        )
    coordinates -= (low + widths)[:, None]
    coordinates -= coordinates.mean(axis=1)[:, None]
    coordinates /= widths[:, None]
    cov = coordinates @ coordinates.T / n
    scales = np.sqrt(cov.diagonal())
    variances, axes = np.linalg.eigh(cov / scales / scales[:, None])
    rounding = abs(axes.T) @ (_EPS * sizes / widths / scales)
    if (is_flat := variances < 1e-14 * variances[-1] + rounding**2).any():
        raise _collinear(abs(axes[:, is_flat.argmax()]), columns)
    lifted = np.ones((n, p + 1))
    lifted[:, :p] = coordinates.T @ (axes / scales[:, None] / np.sqrt(variances))
    return lifted


def _collinear(involvement: FloatArray, columns: list[Any]) -> ValueError:
    names = [columns[j] for j in np.flatnonzero(involvement > 1e-4 * involvement.max())]
    return ValueError(
        f"`points` is flat: the columns {names} are collinear, at least within rounding, so "
        "no smallest ellipsoid exists. Drop one of them."
    )


def _inverse_root(shape: FloatArray) -> FloatArray:
    return linalg.lapack.dtrtri(np.linalg.cholesky(shape).T)[0]


def _squared_radii(offsets: FloatArray, inverse_root: FloatArray) -> Floats:
    whitened = offsets @ inverse_root
    return np.einsum("...j,...j->...", whitened, whitened)
