"""The series along an axis of an array, for the calls that take ``axis=``."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.lib.array_utils import normalize_axis_tuple
from scipy import stats

from scipy_ext._lib.arguments import check_choice
from scipy_ext._lib.containers import collected
from scipy_ext._lib.inputs import as_float_array, as_weights
from scipy_ext._lib.labels import check_same_rows
from scipy_ext.stats._model._estimate import Status
from scipy_ext.stats._model._observations import Observations
from scipy_ext.stats._solve._batches import Fits, Series


def slices(
    data: Any, axis: Any, weights: Any, nan_policy: str
) -> tuple[Series, tuple[int, ...]]:
    """The series, without a copy where possible, and the shape of the other axes."""
    check_choice(nan_policy, "nan_policy", ("raise", "omit"))
    if isinstance(data, Observations | stats.CensoredData):
        raise TypeError(
            "`axis` needs an array. To fit groups of censored rows, use `mle(by=)`."
        )
    data, weights = collected(data), collected(weights)
    is_plain = type(data) is np.ndarray and data.dtype.kind in "fiub"
    array = data if is_plain else as_float_array(data, "data")
    try:
        axes = normalize_axis_tuple(axis, array.ndim, "axis")
    except TypeError:
        raise TypeError(
            f"`axis` must be an integer or a tuple of them, not {axis!r}."
        ) from None
    if nan_policy == "raise" and array.size and np.isnan(array.min()):
        place = tuple(map(int, np.unravel_index(np.isnan(array).argmax(), array.shape)))
        raise ValueError(
            f"`data` contains non-finite values: NaN (missing) at position {place}. Pass "
            "nan_policy='omit' to leave such values out of each series."
        )
    shape = tuple(n for i, n in enumerate(array.shape) if i not in axes)
    length = math.prod(array.shape[i] for i in axes)

    def by_rows(values: Any) -> Any:
        return np.moveaxis(values, axes, range(-len(axes), 0)).reshape(math.prod(shape), length)

    if weights is None:
        return Series(by_rows(array)), shape
    if axes == (0,):
        check_same_rows(data=data, weights=weights)
    given = as_float_array(weights, "weights")
    as_weights(given, given.size)
    if given.shape == array.shape:
        return Series(by_rows(array), by_rows(given)), shape
    if given.shape != tuple(array.shape[i] for i in axes):
        raise ValueError(
            f"`weights` must have the shape of `data`, {array.shape}, or one entry for each of "
            f"the {length} values of a series, but has shape {given.shape}."
        )
    return Series(
        by_rows(array), np.broadcast_to(given.ravel(), (math.prod(shape), length))
    ), shape


def complaint(fits: Fits, shape: tuple[int, ...], rows: Collection[int], trouble: str) -> str:
    """One message for all the `rows` that have this `trouble`; empty if there are none."""
    if not rows:
        return ""
    place = ", ".join(map(str, np.unravel_index(first := min(rows), shape)))
    return (
        f"{len(rows)} of {len(fits.sizes)} series {trouble}. The first is at [{place}]: "
        f"{fits.messages[first]}"
    )


def failures(fits: Fits, shape: tuple[int, ...]) -> str:
    failed = np.flatnonzero(fits.statuses == Status.FAILED).tolist()
    return complaint(fits, shape, failed, "could not be fitted, and have NaN")
