"""Points with a metric: rows of a matrix, arbitrary objects, or a matrix of distances."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy.spatial.distance import cdist, squareform

from scipy_ext._lib.containers import is_frame
from scipy_ext._lib.inputs import as_float_array, as_rows, implied_size, read_only
from scipy_ext._lib.jit import kernel
from scipy_ext._lib.labels import by_label, square_by_label
from scipy_ext._lib.types import BoolArray, FloatArray, IntArray

EUCLIDEAN = ("euclidean", "euclid", "eu", "e")
# What scikit-learn and R call them.
ALIASES = {
    "manhattan": "cityblock",
    "l1": "cityblock",
    "l2": "euclidean",
    "maximum": "chebyshev",
}
_BLOCK_ENTRIES = 2**20


@dataclass(frozen=True)
class Metric:
    """A name that `cdist` knows, ``"precomputed"`` or a callable, with its keywords."""

    function: str | Callable[..., float]
    options: dict[str, Any]

    def read(self, data: Any, nan_policy: str) -> tuple[Any, BoolArray]:
        """The usable points, as an array of rows or of objects, and which those are."""
        is_table = is_frame(data) or (isinstance(data, np.ndarray) and data.ndim > 1)
        if isinstance(data, str | bytes | dict | set) or not (is_table or np.iterable(data)):
            raise TypeError(f"`data` must be a sequence of points, not {type(data).__name__}.")
        if not callable(self.function):
            return as_rows(data, "data", nan_policy)[:2]
        if is_table and np.asarray(data).dtype.kind == "f":
            return as_rows(data, "data", nan_policy)[:2]
        objects = np.array(data) if is_table else np.fromiter(data, object)
        return objects, np.ones(len(objects), bool)

    def in_order(self, columns: Sequence[Any]) -> Self:
        """Read those keywords of `cdist` by label that have an entry for each column."""
        if callable(self.function):
            return self
        options = dict(self.options)
        for key in options.keys() & {"V", "w", "VI"}:
            name, value = f"metric_options[{key!r}]", options[key]
            if value is not None:
                is_matrix = key == "VI"
                value = (
                    square_by_label(value, name, columns)
                    if is_matrix
                    else by_label(value, columns, name)
                )
                options[key] = as_float_array(value, name)
        return replace(self, options=options)

    def fitted(self, points: Any, weights: FloatArray) -> Self:
        """Fix the scales that `cdist` would estimate afresh from each pair of blocks."""
        options = dict(self.options)
        name = self.function.lower() if isinstance(self.function, str) else ""
        shares, size = weights / weights.sum(), implied_size(weights)
        correction = size / max(size - 1, 1)
        if name in ("seuclidean", "se", "s") and "V" not in options:
            centered = points - np.average(points, axis=0, weights=shares)
            options["V"] = shares @ centered**2 * correction
        elif name in ("mahalanobis", "mahal", "mah") and "VI" not in options:
            cov = np.atleast_2d(np.cov(points.T, aweights=shares, ddof=0)) * correction
            if not np.diag(cov).all() or np.linalg.matrix_rank(
                cov / np.sqrt(np.outer(np.diag(cov), np.diag(cov)))
            ) < len(cov):
                raise ValueError("The covariance of `data` is singular: give `VI`.")
            options["VI"] = np.linalg.inv(cov)
        return replace(self, options=options)

    def between(self, a: Any, b: Any) -> FloatArray:
        if not callable(self.function):
            return _checked(cdist(a, b, self.function, **self.options))
        if a is b:
            pairs = (
                self.function(x, y, **self.options) for i, x in enumerate(a) for y in a[:i]
            )
            lower = np.zeros((len(a), len(a)))
            lower[np.tril_indices(len(a), -1)] = np.fromiter(pairs, float)
            return _checked(lower + lower.T)
        pairs = (self.function(x, y, **self.options) for x in a for y in b)
        return _checked(np.fromiter(pairs, float).reshape(len(a), len(b)))


@dataclass(frozen=True)
class Space:
    """`points` under a `metric`; without a metric, `points` is the matrix of distances."""

    points: Any
    metric: Metric | None

    def distances(self, chosen: IntArray | None = None) -> FloatArray:
        """From the `chosen` points, or from all, in rows, to all points."""
        rows = self.points if chosen is None else self.points[chosen]
        return rows if self.metric is None else self.metric.between(rows, self.points)

    def subset(self, kept: IntArray) -> Self:
        return replace(self, points=self.points[kept if self.metric else np.ix_(kept, kept)])


def nearest(metric: Metric, centers: Any, points: Any) -> tuple[IntArray, FloatArray]:
    """Each point's nearest centre and the distance to it."""
    labels, distances = np.empty(len(points), np.int64), np.empty(len(points))
    step = max(_BLOCK_ENTRIES // len(centers), 1)
    for start in range(0, len(points), step):
        block = metric.between(centers, points[start : start + step])
        labels[start : start + step] = block.argmin(axis=0)
        distances[start : start + step] = block.min(axis=0)
    return labels, distances


def read_distance_matrix(data: Any) -> FloatArray:
    matrix = as_float_array(data, "data")
    if matrix.ndim == 1:
        matrix = squareform(matrix)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(
            "With metric='precomputed', `data` must be a square matrix of distances, or "
            f"condensed as from `pdist`, but has shape {matrix.shape}."
        )
    matrix = read_only(matrix.T if matrix.flags.f_contiguous else matrix)
    if row := _first_bad_row(matrix, 1e-6 * min(float(matrix[0].max()), 1e300)):
        raise ValueError(
            "`data` must hold distances: finite, not negative, symmetric, and 0 on the "
            f"diagonal. Row {row - 1} does not."
        )
    return matrix


def _checked(distances: FloatArray) -> FloatArray:
    # Angular metrics can round to just below zero.
    if distances.size and not (distances.min() > -1e-12 and distances.max() < np.inf):
        raise ValueError(
            "`metric` gave a distance that is NaN, infinite or negative. Look for points at "
            "which it is undefined, such as a zero vector under 'cosine'."
        )
    return np.maximum(distances, 0.0, out=distances)


@kernel
def _first_bad_row(matrix: FloatArray, slack: float) -> int:
    """Counted from 1; 0 if there is none. Tiles keep the transposed reads in the cache."""
    n, tile = len(matrix), 64
    for top in range(0, n, tile):
        for left in range(top, n, tile):
            for i in range(top, min(top + tile, n)):
                good = matrix[i, i] <= slack
                for j in range(np.uint64(left), np.uint64(min(left + tile, n))):
                    a, b = matrix[i, j], matrix[j, i]
                    good &= (abs(a - b) <= slack) & (a >= 0) & (b >= 0)
                if not good:
                    return i + 1
    return 0
