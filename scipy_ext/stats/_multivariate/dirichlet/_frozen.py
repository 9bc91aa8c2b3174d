"""The Dirichlet density at points in rows, as `rvs` gives and `fit` takes them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from scipy_ext._lib.containers import collected, is_frame, is_pandas
from scipy_ext._lib.inputs import as_float_array
from scipy_ext._lib.labels import are_positions, by_label, entry_labels
from scipy_ext._lib.types import Data, FloatArray, Floats, Labelled, Seed, Size

if TYPE_CHECKING:  # SciPy's class is private, and has no types

    class _SciPyFrozen:
        alpha: FloatArray
        random_state: np.random.Generator | np.random.RandomState

        def __init__(self, alpha: ArrayLike, seed: Seed = None) -> None: ...
        def logpdf(self, x: Data) -> Floats: ...
        def pdf(self, x: Data) -> Floats: ...
        def mean(self) -> FloatArray: ...
        def var(self) -> FloatArray: ...
        def cov(self) -> FloatArray: ...
        def entropy(self) -> float: ...
        def rvs(self, size: Size | None = 1, random_state: Seed = None) -> FloatArray: ...

else:
    _SciPyFrozen = type(stats.dirichlet([1, 1]))

_SUM_TOLERANCE = 1e-9  # SciPy's


def read_alpha(alpha: Any) -> tuple[FloatArray, Sequence[Any]]:
    """Its values, and the labels of the parts."""
    labels = entry_labels(alpha := collected(alpha))
    values = as_float_array(
        alpha if labels is None else by_label(alpha, labels, "alpha"), "alpha"
    )
    return values, labels or range(values.size)


def parts_first(x: Any, labels: Sequence[Any]) -> FloatArray:
    """`x` as SciPy reads it. It is transposed if only its rows can be the points."""
    x, parts = collected(x), len(labels)
    if not are_positions(labels) and set(entry_labels(x) or ()) & set(labels):
        return as_float_array(by_label(x, labels, "x"), "x").T
    points = as_float_array(x, "x")
    in_rows = points.ndim == 2 and points.shape[1] == parts
    if in_rows and len(points) in (parts, parts - 1):
        in_rows = not _is_valid(points, parts) and _is_valid(points.T, parts)
    if is_pandas(x) or is_frame(x):
        if in_rows or len(points) == parts:
            points = as_float_array(by_label(x, labels, "x", rows=not in_rows), "x")
        elif not are_positions(labels) and is_pandas(x) and set(x.index) & set(labels):
            points = as_float_array(by_label(x, labels[:-1], "x", rows=True), "x")
    return points.T if in_rows else points


def _is_valid(points: FloatArray, parts: int) -> bool:
    """Whether the columns are compositions, perhaps without their last part."""
    excess = points.sum(axis=0) - 1
    if len(points) == parts:
        return bool(np.all(abs(excess) <= _SUM_TOLERANCE))
    return len(points) == parts - 1 and bool(np.all(excess <= 0))


class dirichlet_frozen(_SciPyFrozen):
    """`dirichlet` with `alpha` fixed."""

    def __init__(self, alpha: ArrayLike, seed: Seed = None, labels: Sequence[Any] = ()) -> None:
        super().__init__(alpha, seed)
        self._labels = labels or range(len(self.alpha))

    def logpdf(self, x: Labelled) -> Floats:
        """Logarithm of the density, at the columns of `x` or else at its rows."""
        return super().logpdf(parts_first(x, self._labels))

    def pdf(self, x: Labelled) -> Floats:
        """The density, at the columns of `x` or else at its rows."""
        return super().pdf(parts_first(x, self._labels))
