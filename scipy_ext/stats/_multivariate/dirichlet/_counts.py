"""Read a table of counts, dense or sparse, and keep only its cells that are not 0."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from scipy_ext._lib.containers import (
    collected,
    column_labels,
    frame_columns,
    is_frame,
    is_pandas,
)
from scipy_ext._lib.inputs import as_float_array, as_rows, as_weights, usable_rows
from scipy_ext._lib.types import BoolArray, Data, FloatArray
from scipy_ext.stats._model._estimate import NoEstimateError

# Beyond this, floats cannot hold every whole number.
_LARGEST_TOTAL = 2.0**53


class CountTable(NamedTuple):
    """Rows with a positive total and weight."""

    cells: sparse.csr_array
    weights: FloatArray
    columns: Sequence[Any]

    @property
    def size(self) -> float:
        return float(self.weights.sum())

    @property
    def totals(self) -> FloatArray:
        return self.cells.sum(axis=1)

    @property
    def part_totals(self) -> FloatArray:
        return self.weights @ self.cells

    @property
    def occurrences(self) -> FloatArray:
        """The number of rows in which each part is found."""
        return self.weights @ self.cells.sign()

    @property
    def fingerprint(self) -> FloatArray:
        """Sums over the rows, which tell one table from another."""
        return np.append(self.part_totals, self.weights @ self.cells.log1p())

    def take(self, rows: Any) -> "CountTable":
        return CountTable(self.cells[rows], self.weights[rows], self.columns)


def read_counts(
    data: Any, weights: Data | None, nan_policy: str
) -> tuple[CountTable, BoolArray]:
    """The table, and which of the given rows it has."""
    cells, used, columns = _read_cells(data := collected(data), nan_policy)
    if len(columns) < 2:
        raise ValueError(
            "`data` must have a row for each observation and a column for each of at least 2 "
            f"parts, but has shape {cells.shape}."
        )
    if (is_bad := (cells.data < 0) | (cells.data != np.rint(cells.data))).any():
        at = int(is_bad.argmax())
        row = np.flatnonzero(used)[np.searchsorted(cells.indptr, at, "right") - 1]
        raise ValueError(
            f"`data` must hold counts, which are whole and not negative, but row {row}, column "
            f"{columns[cells.indices[at]]!r} holds {cells.data[at]}. For shares or "
            "intensities, fit `dirichlet`."
        )
    repeats = (
        np.ones(len(used)) if weights is None else as_weights(weights, len(used), data=data)
    )
    table = CountTable(cells, repeats[used], columns)
    with np.errstate(over="ignore"):
        totals = table.totals
    if totals.max(initial=0) > _LARGEST_TOTAL:
        raise ValueError(
            f"A row of `data` sums to {totals.max():.3g}, which is more than floats can count. "
            "Fit `dirichlet` with normalize=True."
        )
    used[used] = counts_in = (totals > 0) & (table.weights > 0)
    if not used.any():
        raise NoEstimateError("`data` has too few rows: none has a count.")
    return table if counts_in.all() else table.take(counts_in), used


def _read_cells(data: Any, nan_policy: str) -> tuple[sparse.csr_array, BoolArray, list[Any]]:
    if _is_sparse_frame(data):
        return *_read_cells(_stored_entries(data), nan_policy)[:2], column_labels(data, 0)
    if not sparse.issparse(data):
        rows = as_rows(data, "data", nan_policy)
        return sparse.csr_array(rows.values), rows.usable, rows.columns
    if data.ndim != 2:
        raise ValueError(f"`data` must be a matrix, but has shape {data.shape}.")
    # Repeated entries are added as floats, since a small integer type would wrap around.
    given = data.tocoo()
    entries = as_float_array(given.data, "data", copy=True)
    cells = sparse.csr_array((entries, (given.row, given.col)), shape=given.shape)
    cells.eliminate_zeros()
    with np.errstate(over="ignore"):
        usable = usable_rows(abs(cells).sum(axis=1), "`data`", nan_policy)
    return cells if usable.all() else cells[usable], usable, list(range(cells.shape[1]))


def _stored_entries(frame: Any) -> sparse.csc_array:
    """pandas' own `to_coo` refuses the older releases of SciPy."""
    arrays = [column.array for column in frame_columns(frame)]
    values = np.concatenate([as_float_array(array.sp_values, "data") for array in arrays])
    rows = [array.sp_index.to_int_index().indices for array in arrays]
    starts = np.cumsum([0, *map(len, rows)])
    return sparse.csc_array((values, np.concatenate(rows), starts), shape=frame.shape)


def _is_sparse_frame(data: Any) -> bool:
    if not (is_pandas(data) and is_frame(data) and len(data.columns)):
        return False
    fills = (getattr(dtype, "fill_value", None) for dtype in data.dtypes)
    return all(np.isscalar(fill) and fill == 0 for fill in fills)
