"""The spatial median: input, and the case of points on a line."""

from __future__ import annotations

import math
import sys
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from scipy_ext._lib.containers import collected
from scipy_ext._lib.inputs import as_rows, as_weights
from scipy_ext._lib.types import Array, Data, FloatArray
from scipy_ext.spatial._median_descent import descend

if TYPE_CHECKING:
    from pandas import DataFrame, Series

_EPS = np.finfo(float).eps


@overload
def spatial_median(
    x: Array, *, weights: Data | None = ..., nan_policy: str = ...
) -> FloatArray: ...
@overload
def spatial_median(
    x: DataFrame, *, weights: Data | None = ..., nan_policy: str = ...
) -> Series: ...
@overload
def spatial_median(  # type: ignore[overload-cannot-match]
    x: Data, *, weights: Data | None = ..., nan_policy: str = ...
) -> FloatArray | Series: ...
def spatial_median(x: Data, *, weights: Data | None = None, nan_policy: str = "raise") -> Any:
    """The point with the least sum of Euclidean distances to the rows of `x`.

    It is also called the geometric median, the L1 median and the Fermat-Weber point.

    Parameters
    ----------
    x : array_like of shape (n, p)
        One point in each row. A vector is one column.
    weights : array_like of shape (n,), optional
        Non-negative multipliers of the distances, such as frequencies.
    nan_policy : {'raise', 'omit'}
        Whether a row with a missing value is an error or is left out.

    Returns
    -------
    ndarray of shape (p,)
        The median; a Series with the columns' labels if `x` is a pandas DataFrame. If it
        is one of the points, it equals that row exactly.

    See Also
    --------
    scipy_ext.stats.multivariate_kotz : Its ``fit`` gives an affine equivariant median.

    Notes
    -----
    The median follows shifts, rotations and a common change of scale, but not a change in
    the units of one column. It is unique unless the points lie on a line. There it is the
    ordinary median, with ties resolved by the midpoint as in `numpy.median`.

    Examples
    --------
    >>> from scipy_ext import spatial
    >>> spatial.spatial_median([[0, 0], [2, 0], [0, 2], [1000, 1000]])
    array([1., 1.])
    >>> spatial.spatial_median([[0, 0], [2, 0], [0, 2]], weights=[1, 3, 1])
    array([2., 0.])
    """
    x = collected(x)
    points, usable, *_ = as_rows(x, "x", nan_policy)
    if not points.size:
        raise ValueError(f"`x` must hold at least one point, but has shape {points.shape}.")
    if weights is None:
        masses = np.ones(len(points))
    else:
        masses = as_weights(weights, len(usable), x=x)[usable]
        if not masses.any():
            raise ValueError("`weights` must not all be zero.")
        masses = np.ldexp(masses, -math.frexp(masses.max())[1])
        points, masses = points[masses > 0], masses[masses > 0]
    median = _median(points, masses)
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(x, pandas.DataFrame):
        return pandas.Series(median, x.columns)
    return median


def _median(points: FloatArray, weights: FloatArray) -> FloatArray:
    # A power of two that leaves the most room for squares of large and small distances.
    exponent = 480 - math.frexp(max(points.max(), -points.min()))[1]
    scaled = np.ldexp(points, exponent)
    stride = 1 + len(points) // 1000
    start = np.median(scaled[::stride], axis=0)
    offsets = scaled - start
    squares = np.einsum("ij,ij->i", offsets, offsets)
    near, far = squares.argmin(), squares.argmax()
    if squares[near] == squares[far]:
        far = abs(offsets - offsets[near]).max(axis=1).argmax()
    axis = scaled[far] - scaled[near]
    if not axis.any():
        return points[near].copy()
    if _is_line(scaled[::stride], scaled[near], scaled[far]) and _is_line(
        scaled, scaled[near], scaled[far]
    ):
        low, high = _middle_rows(points[:, abs(axis).argmax()], weights)
        return np.where(
            points[low] == points[high], points[low], points[low] / 2 + points[high] / 2
        )
    row, offset = descend(scaled, weights, _frame(offsets, axis), int(near), start)
    return points[row] + np.ldexp(offset, -exponent)


def _is_line(points: FloatArray, a: FloatArray, b: FloatArray) -> bool:
    """Whether all points are on the line through `a` and `b`, up to their own rounding."""
    lead = abs(b - a).argmax()
    slopes = (b - a) / (b - a)[lead]
    run = (points[:, lead] - a[lead])[:, None]
    size = abs(points) + abs(a) + abs(run / (b - a)[lead]) * (abs(a) + abs(b))
    size += size[:, [lead]] * abs(slopes)
    return bool((abs(points - a - run * slopes) <= _EPS * size).all())


def _middle_rows(values: FloatArray, weights: FloatArray) -> tuple[int, int]:
    """The ends of the interval of weighted medians."""
    order = np.argsort(values)
    below, above = np.cumsum(weights[order]), np.cumsum(weights[order[::-1]])[::-1]
    # Weights such as 0.1 + 0.2 and 0.3 tie.
    slack = 1 + 4 * _EPS
    low = np.count_nonzero(below[:-1] * slack < above[1:])
    high = np.count_nonzero(below[:-1] <= above[1:] * slack)
    return order[low], order[high]


def _frame(offsets: FloatArray, axis: FloatArray) -> FloatArray:
    """Orthonormal columns that span the rows of `offsets`, the first along `axis`."""
    # Reflecting onto the largest coordinate keeps the digits of columns in small units.
    order = np.argsort(-abs(axis))
    n, p = offsets.shape
    if p <= n:
        frame = np.linalg.qr(axis[order, None], mode="complete")[0]
    else:
        frame = np.linalg.qr(np.vstack([axis, offsets - offsets[0]]).T[order])[0]
    return frame[np.argsort(order)]
