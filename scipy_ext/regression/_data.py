"""Reading and standardising the data of a regression."""

from typing import Any, NamedTuple

import numpy as np

from scipy_ext._lib.arguments import as_count, check_size
from scipy_ext._lib.containers import collected
from scipy_ext._lib.inputs import Rows, as_rows
from scipy_ext._lib.labels import check_same_rows
from scipy_ext._lib.types import BoolArray, FloatArray


def read_regression(X: Any, y: Any, nan_policy: str) -> tuple[Rows, FloatArray]:
    """The rows that are complete in both `X` and `y`."""
    X, y = collected(X), collected(y)
    check_same_rows(X=X, y=y)
    rows, response = as_rows(X, "X", nan_policy, covariates=True), as_rows(y, "y", nan_policy)
    if len(response.columns) != 1:
        raise ValueError(f"`y` must be one column, but has {len(response.columns)}.")
    if len(response.usable) != len(rows.usable):
        raise ValueError(
            f"`X` has {len(rows.usable)} rows, but `y` has {len(response.usable)}."
        )
    usable = rows.usable & response.usable
    index = response.index if rows.index is None else rows.index
    complete = Rows(rows.values[usable[rows.usable]], usable, rows.columns, index)
    return complete, response.values[usable[response.usable], 0]


def check_columns(rows: Rows, max_columns: int) -> None:
    check_size(
        len(rows.columns), "columns", as_count(max_columns, "max_columns"), "max_columns"
    )


def restore_rows(values: Any, usable: BoolArray, fill: Any = np.nan) -> Any:
    """Put `fill` in the place of the rows that were omitted."""
    restored = np.full(len(usable), fill, values.dtype)
    restored[usable] = values
    return restored


class Standardized(NamedTuple):
    """`design` has a row of ones, then a row ``(x - center) / unit`` for each column x."""

    design: FloatArray
    center: FloatArray
    unit: FloatArray

    def dependent(self, names: list[Any], kept: BoolArray) -> list[Any]:
        """Columns of which a combination is constant in the `kept` rows, up to rounding."""
        # A column's rounding error grows with its offset.
        noise = np.append(1, 1 + np.abs(self.center) / self.unit)
        triangle = _bulk_factor(self.design.compress(kept, axis=1))
        _, singular, directions = np.linalg.svd(triangle / noise)
        if len(singular) > len(names) and singular[-1] > 2e-15:
            return []
        weight = np.abs(directions[-1] / noise)[1:]
        return [name for name, w in zip(names, weight, strict=True) if w > 1e-6 * weight.max()]

    def check_independent(self, names: list[Any]) -> None:
        if guilty := self.dependent(names, np.ones(self.design.shape[1], bool)):
            raise ValueError(
                f"The columns {guilty} of `X` are constant, or collinear with each other and a "
                "constant. Remove one of them; `X` needs no column of ones."
            )

    def whitening(self) -> FloatArray:
        """The lower triangular matrix that makes the bulk of `design` about orthonormal."""
        return np.linalg.inv(_bulk_factor(self.design)).T.astype(np.float64)


def standardize(values: FloatArray) -> Standardized:
    """By each column's middle value, and its middle deviation from that which is not 0."""
    design = np.ones((values.shape[1] + 1, len(values)))
    design[1:] = values.T
    center, unit = np.empty((2, values.shape[1]))
    for j, column in enumerate(design[1:]):
        center[j] = _middle(column)
        column -= center[j]
        unit[j] = _middle(np.abs(column[column != 0])) if column.any() else 1
        column /= unit[j]
    return Standardized(design, center, unit)


def _middle(values: FloatArray) -> float:
    return float(np.partition(values, len(values) // 2)[len(values) // 2])


def _bulk_factor(design: FloatArray) -> FloatArray:
    """R of the observations shrunk into a cube, so that outliers cannot drown the rest."""
    shrunk = design / np.abs(design).max(axis=0)
    return np.linalg.qr(shrunk.T, "r") / np.sqrt(design.shape[1])
