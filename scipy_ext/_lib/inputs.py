"""Turn what users pass into float arrays, or say exactly what is wrong with it."""

import numbers
import sys
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from scipy_ext._lib.caller import warn_caller
from scipy_ext._lib.containers import (
    collected,
    column_labels,
    frame_columns,
    is_categorical,
    is_frame,
    is_pandas,
    series_name,
)
from scipy_ext._lib.labels import by_label, check_same_rows, label_order
from scipy_ext._lib.types import BoolArray, FloatArray

# The scalars that fast paths accept; bool and NumPy's float64 are among their subclasses.
REAL_SCALARS = (float, int, np.floating, np.integer)


def as_float_array(values: Any, name: str, *, copy: bool = False) -> FloatArray:
    """Convert to float64, with NaN for ``None``, ``pd.NA`` and masked entries.

    With `copy` the result is a new array in C order. Otherwise it may share memory with
    `values`, and callers must not write to it.
    """
    if type(values) is np.ndarray and values.dtype.kind in "fiub":
        return values.astype(np.float64, order="C" if copy else "K", copy=copy)
    values = collected(values)
    if isinstance(values, np.ma.MaskedArray):
        mask = np.ma.getmaskarray(values)
        floats = np.full(mask.shape, np.nan)
        floats[~mask] = as_float_array(values.data[~mask], name)
        return floats
    if is_frame(values) and len(values.columns):
        columns = [as_float_array(column, name) for column in frame_columns(values)]
        return np.ascontiguousarray(np.column_stack(columns))
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"`{name}` must be rectangular: its rows differ in length.") from error
    if array.dtype.kind in "fiub":
        return array.astype(np.float64, order="C" if copy else "K", copy=copy)
    if array.dtype.kind in "US":
        # NumPy turns the numbers of a mixed list into text too; find the real culprit.
        array = np.asarray(values, dtype=object)
    if array.dtype.kind != "O":
        raise TypeError(f"{describe(values, name)} must hold real numbers, not {array.dtype}.")
    return _from_objects(array, describe(values, name))


def read_only(array: Any) -> Any:
    """A C-ordered view that cannot be written, so that a kernel compiles for one type."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def describe(values: Any, name: str) -> str:
    """Name an argument for a message, with its column label if it has one."""
    label = series_name(values)
    return f"`{name}`" if label is None else f"`{name}` (column {label!r})"


def usable_rows(values: FloatArray, subject: str, nan_policy: str) -> BoolArray:
    """Mark the rows without NaN, as `nan_policy` allows. Infinities are refused."""
    if nan_policy not in ("raise", "omit"):
        raise ValueError(f"`nan_policy` must be 'raise' or 'omit', not {nan_policy!r}.")
    other_axes = tuple(range(1, values.ndim))
    usable = np.asarray(np.isfinite(values).all(axis=other_axes))
    if usable.all():
        return usable
    if (infinite := np.isinf(values).any(axis=other_axes)).any():
        raise ValueError(
            f"{subject} contains non-finite values: an infinite one at position "
            f"{np.argmax(infinite)}. Remove it."
        )
    if nan_policy == "raise":
        raise ValueError(
            f"{subject} contains non-finite values: NaN (missing) at position "
            f"{np.argmin(usable)}. Pass nan_policy='omit' to leave such values out."
        )
    return usable


class Rows(NamedTuple):
    """A matrix of observations: its usable rows, which those are, and the input's labels."""

    values: FloatArray
    usable: BoolArray
    columns: list[Any]  # positions, if the input has no labels
    index: Any  # of all the input's rows; None unless it is from pandas


def as_rows(
    data: Any, name: str, nan_policy: str = "raise", *, covariates: bool = False
) -> Rows:
    """Read observations in rows, as a new C-ordered matrix. A vector is one column.

    Categories that are numbers pass as amounts if they are ordered, and not `covariates`.
    """
    data = collected(data)
    values = as_float_array(data, name)
    for column in frame_columns(data) if is_frame(data) else [data]:
        if is_categorical(column) and (covariates or not getattr(column.dtype, "ordered", 0)):
            warn_caller(
                f"{describe(column, name)} is categorical, but its levels were read as "
                "amounts. Give each level a column with `pandas.get_dummies`, or convert it "
                "with `.astype(float)` if they are amounts."
            )
    if values.ndim not in (1, 2):
        raise ValueError(
            f"`{name}` must be a matrix with one observation in each row, but has "
            f"{values.ndim} dimensions."
        )
    values = values[:, None] if values.ndim == 1 else values
    usable = usable_rows(values, describe(data, name), nan_policy)
    index = data.index if is_pandas(data) else None
    columns = column_labels(data, values.shape[1])
    return Rows(
        np.array(values if usable.all() else values[usable], order="C"), usable, columns, index
    )


def as_covariates(X: Any, columns: list[Any]) -> Rows:
    """New rows `X` for a model that was fitted to `columns`."""
    X = collected(X)
    if is_frame(X):
        X = by_label(X, columns, "X", strict=True)
    elif len(columns) == 1:
        label_order(column_labels(X, 1), columns, "X", strict=True)
    rows = as_rows(X, "X", covariates=True)
    if len(rows.columns) != len(columns):
        raise ValueError(
            f"`X` must have the {len(columns)} columns {columns}, but has shape "
            f"{rows.values.shape}."
        )
    return rows


def split_columns(data: Any, name: str) -> dict[Any, Any] | None:
    """The unconverted columns of a frame or matrix by label; None for a single series."""
    data = collected(data)
    if is_frame(data):
        columns = frame_columns(data)
    else:
        try:
            matrix = np.asanyarray(data)
        except ValueError as error:
            raise ValueError(f"`{name}` must be rectangular.") from error
        if matrix.ndim < 2:
            return None
        if matrix.ndim > 2:
            raise ValueError(f"`{name}` must have one or two dimensions, not {matrix.ndim}.")
        columns = list(
            (np.asarray(data, dtype=object) if matrix.dtype.kind in "US" else matrix).T
        )
    labelled = dict(zip(column_labels(data, len(columns)), columns, strict=True))
    if len(labelled) < len(columns):
        raise ValueError(f"`{name}` has two columns of the same name.")
    return labelled


def as_weights(weights: Any, count: int, **data: Any) -> FloatArray:
    """Check frequency weights for `count` observations, which `data` gives by its name."""
    weights = collected(weights)
    check_same_rows(**data, weights=weights)
    values = as_float_array(weights, "weights").ravel()
    if len(values) != count:
        raise ValueError(
            f"`weights` must have one entry for each of the {count} observations, "
            f"not {len(values)}."
        )
    if (bad := ~(np.isfinite(values) & (values >= 0))).any():
        raise ValueError(
            f"`weights` must be finite and not negative, but position {np.argmax(bad)} "
            f"holds {values[bad][0]}."
        )
    return values


def implied_size(weights: FloatArray) -> float:
    """The n of a correction such as ``n / (n - 1)``, whatever the scale of the weights.

    Whole numbers are counts, and so are whole multiples of the least weight. Other weights
    tell only the rows' shares, and n is the number of rows.
    """
    positive = weights[weights > 0]
    for unit in (1.0, positive.min()):
        if positive.max() / 2**40 < unit:
            counts = positive / unit
            if (abs(counts - np.rint(counts)) <= 1e-14 * counts).all():
                return float(np.rint(counts).sum())
    return float(len(positive))


def check_frequencies(weights: Any) -> None:
    """Warn of weights scaled to a sum of about 1, where the sum is the sample size."""
    weights = as_float_array(() if weights is None else weights, "weights")
    if 0 < (total := weights.sum()) < min(2, int(np.count_nonzero(weights))) - 1e-9:
        warn_caller(
            f"`weights` count observations, so standard errors and tests are those of a "
            f"sample of {total:.3g}. Scale the weights to add up to the sample size."
        )


def _from_objects(array: Any, subject: str) -> FloatArray:
    pandas_missing = getattr(sys.modules.get("pandas"), "NA", None)
    floats = np.empty(array.size)
    for position, item in enumerate(array.flat):
        if item is None or item is pandas_missing or item is np.ma.masked:
            floats[position] = np.nan
        elif isinstance(item, numbers.Real | Decimal | np.bool_):
            try:
                floats[position] = float(item)
            except OverflowError:
                raise ValueError(
                    f"{subject} holds a number too large for a float at position {position}."
                ) from None
        else:
            kind = "text" if isinstance(item, str | bytes) else type(item).__name__
            raise TypeError(
                f"{subject} must hold real numbers, but position {position} holds the "
                f"{kind} {item!r}. Convert it to numeric values first."
            )
    return floats.reshape(array.shape)
