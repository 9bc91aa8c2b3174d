"""All that is known about the data, row by row."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from scipy_ext._lib.containers import collected
from scipy_ext._lib.inputs import as_float_array, as_weights, describe, usable_rows
from scipy_ext._lib.labels import check_same_rows
from scipy_ext._lib.scipy_compat import censored_arrays
from scipy_ext._lib.types import BoolArray, Data, FloatArray


class Observations:
    """Data as they come: exact, censored, rounded, binned or truncated, and weighted.

    `mle`, `compare_fits` and the ``fit`` of our distributions take it in place of an array.

    Parameters
    ----------
    values : array_like
        One number for each row. A missing one is left to the fit's `nan_policy`.
    censored : array_like of bool, optional
        Whether the true value is greater, as for a part that had not yet failed.
    event : array_like of bool, optional
        In place of `censored`, its complement: whether the value itself was seen.
    resolution : float or array_like, optional
        The step that the values were rounded to: each that is not censored stands for the
        interval of this width around it.
    truncation : (low, high), optional
        A row could be seen only if ``low <= X <= high``. Each end is a number, ``None``, or
        one for each row, where a missing one is open.
    weights : array_like, optional
        How often each row occurred.

    Attributes
    ----------
    low, high : ndarray
        What is known of each row: ``low < X <= high``, or the value where they are equal.
    truncation : tuple of ndarray, or None
        The ends of each row's window.
    weights : ndarray or None
        The weights.

    See Also
    --------
    Observations.intervals : For left-censored, interval-censored and binned data.

    Examples
    --------
    >>> from scipy_ext import stats
    >>> hours = stats.Observations([450, 1150, 1600, 2070], censored=[0, 0, 1, 1])
    >>> hours
    Observations: 4 rows (2 exact, 2 right-censored)
    >>> round(stats.mle(stats.expon, hours, fixed={"loc": 0}).params.scale, 6)
    2635.0
    """

    low: FloatArray
    high: FloatArray
    truncation: tuple[FloatArray, FloatArray] | None = None
    weights: FloatArray | None = None
    _subject = "`data`"

    def __init__(
        self,
        values: Data,
        *,
        censored: Data | None = None,
        event: Data | None = None,
        resolution: Data | None = None,
        truncation: Sequence[Data | None] | NDArray[Any] | None = None,
        weights: Data | None = None,
    ) -> None:
        given, window = collected(values), _window_ends(truncation)
        if censored is not None and event is not None:
            raise ValueError(
                "Give `censored` or `event`, not both: each is the other's complement."
            )
        per_row = {"censored": censored, "event": event, "resolution": resolution}
        check_same_rows(values=given, **per_row, weights=weights, **window)
        self._subject = describe(given, "data")
        self.low = self.high = centres = _column(given, "values")
        _refuse(np.isinf(centres), "`values` is infinite at position {}. Remove that row.")
        if resolution is not None:
            step = _for_each_row(resolution, len(centres), "resolution")
            message = "`resolution` must be finite and not negative, but is not at position {}."
            _refuse(~((step >= 0) & (step < math.inf)), message)
            self.low, self.high = centres - step / 2, centres + step / 2
        if censored is not None or event is not None:
            flags = (
                _flags(censored, centres, "censored")
                if event is None
                else ~_flags(event, centres, "event")
            )
            self.low = centres if resolution is None else np.where(flags, centres, self.low)
            self.high = np.where(flags & (centres == centres), math.inf, self.high)
        self._complete(window, weights, centres)

    @classmethod
    def intervals(
        cls,
        low: Data,
        high: Data,
        *,
        truncation: Sequence[Data | None] | NDArray[Any] | None = None,
        weights: Data | None = None,
    ) -> Observations:
        """Rows of which it is known that ``low < X <= high``.

        Parameters
        ----------
        low, high : array_like
            The ends. Where they are equal the value is exact. An infinite or missing end
            is open, and a row with both ends open is ignored.
        truncation, weights : optional
            As for `Observations`. For binned data the weights are the counts.

        Returns
        -------
        Observations

        Examples
        --------
        >>> from scipy_ext import stats
        >>> stats.Observations.intervals([None, 10, 20], [10, 20, None], weights=[5, 12, 3])
        Observations: 3 rows (1 right-censored, 1 left-censored, 1 in intervals),
        total weight 20
        """
        self, window = cls.__new__(cls), _window_ends(truncation)
        check_same_rows(low=low, high=high, weights=weights, **window)
        count = len(
            _column(low, "low") if as_float_array(low, "low").ndim else _column(high, "high")
        )
        self.low = _open_end(low, count, "low", -math.inf)
        self.high = _open_end(high, count, "high", math.inf)
        _refuse(
            (self.low > self.high) | (self.low == math.inf) | (self.high == -math.inf),
            "`low` must not be above `high`, nor both the same infinity, but position {} "
            "holds {:g} and {:g}.",
            self.low,
            self.high,
        )
        self._complete(window, weights, None)
        return self

    def _complete(
        self, window: dict[str, Any], weights: Any, centres: FloatArray | None
    ) -> None:
        count = len(self.low)
        if weights is not None:
            self.weights = as_weights(weights, count).copy()
        if not window:
            return
        first, last = self.truncation = (
            _open_end(window["truncation[0]"], count, "truncation[0]", -math.inf),
            _open_end(window["truncation[1]"], count, "truncation[1]", math.inf),
        )
        message = (
            "`truncation` must be (low, high), but position {} has the window [{:g}, {:g}]."
        )
        _refuse(first > last, message, first, last)
        low, high = self.low, self.high
        outside = (high < first) | np.where(low == high, low > last, low >= last)
        if centres is not None:
            outside |= (centres < first) | (centres > last)
        message = "The row at position {} lies outside its `truncation` window [{:g}, {:g}]."
        _refuse(outside, message, first, last)

    def __len__(self) -> int:
        return len(self.low)

    def __repr__(self) -> str:
        low, high = self.low, self.high
        has_low, has_high = np.isfinite(low), np.isfinite(high)
        kinds = {
            "exact": low == high,
            "right-censored": has_low & ~has_high,
            "left-censored": ~has_low & has_high,
            "in intervals": has_low & has_high & (low < high),
            "missing": ~has_low & ~has_high,
        }
        counts = ", ".join(f"{rows.sum()} {kind}" for kind, rows in kinds.items() if rows.any())
        parts = [f"Observations: {len(self)} rows ({counts or 'none'})"]
        if self.truncation:
            parts.append(f"{np.isfinite(self.truncation).any(axis=0).sum()} truncated")
        if self.weights is not None:
            parts.append(f"total weight {self.weights.sum():g}")
        return ", ".join(parts)


def as_observations(data: Any, weights: Any, nan_policy: str) -> Observations:
    """The door: any univariate data, with NaN left only where `nan_policy` omits it."""
    found = Observations.__new__(Observations)
    if isinstance(data, Observations):
        vars(found).update(vars(data))
        if weights is not None and data.weights is not None:
            raise ValueError("`data` has weights of its own, so leave out `weights`.")
        values = np.where(np.isnan(found.low), math.nan, 0.0)
    elif isinstance(data, stats.CensoredData):
        if weights is not None:
            raise ValueError(
                "`CensoredData` does not keep the order of its rows, so it takes no `weights`. "
                "Use `Observations`."
            )
        exact, left, right, inside = censored_arrays(data)
        low = np.concatenate([exact, np.full(len(left), -math.inf), right, inside[:, 0]])
        high = np.concatenate([exact, left, np.full(len(right), math.inf), inside[:, 1]])
        found, values = Observations.intervals(low, high), exact
    else:
        data = collected(data)
        found._subject = describe(data, "data")
        found.low = found.high = values = as_float_array(data, "data", copy=True).reshape(-1)
    if nan_policy != "raise" or np.count_nonzero(np.isfinite(values)) < len(values):
        usable_rows(values, found._subject, nan_policy)
    if weights is not None:
        found.weights = as_weights(weights, len(found), data=data).copy()
    return found


def with_ends(observations: Observations, low: FloatArray, high: FloatArray) -> Observations:
    found = Observations.__new__(Observations)
    is_plain = observations.high is observations.low
    vars(found).update(vars(observations), low=low, high=low if is_plain else high)
    return found


def rows_of(observations: Observations, rows: Any) -> Observations:
    part = Observations.__new__(Observations)
    part.low = part.high = observations.low[rows]
    if observations.high is not observations.low:
        part.high = observations.high[rows]
    if observations.truncation:
        part.truncation = observations.truncation[0][rows], observations.truncation[1][rows]
    if observations.weights is not None:
        part.weights = observations.weights[rows]
    return part


def _refuse(is_bad: BoolArray, message: str, *columns: FloatArray) -> None:
    """Raise for the first bad row. `message` takes its position, then its entries."""
    if np.count_nonzero(is_bad):
        position = int(is_bad.argmax())
        raise ValueError(message.format(position, *(column[position] for column in columns)))


def _column(values: Any, name: str) -> FloatArray:
    array = as_float_array(values, name, copy=True)
    if array.ndim > 2 or array.size != max(array.shape, default=1):
        raise ValueError(f"`{name}` must be one column, but has shape {array.shape}.")
    return array.reshape(-1)


def _for_each_row(values: Any, count: int, name: str, *, spread: bool = True) -> FloatArray:
    column = _column(values, name)
    if spread and np.ndim(values) == 0:
        return np.full(count, column[0])
    if len(column) != count:
        raise ValueError(
            f"`{name}` must have one entry for each of the {count} rows, not {len(column)}: "
            f"the lengths differ from position {min(count, len(column))} on."
        )
    return column


def _open_end(values: Any, count: int, name: str, infinity: float) -> FloatArray:
    column = _for_each_row(values, count, name)
    return np.where(np.isnan(column), infinity, column)


def _flags(given: Any, values: FloatArray, name: str) -> BoolArray:
    """A row with no value needs no flag."""
    if type(given) is np.ndarray and given.dtype == bool and given.shape == values.shape:
        return given
    flags = _for_each_row(given, len(values), name, spread=False)
    message = (
        f"`{name}` must hold flags, True or False (1 or 0), but position {{}} holds {{:g}}."
    )
    _refuse((flags != 0) & (flags != 1) & ~(np.isnan(flags) & np.isnan(values)), message, flags)
    return flags == 1


def _window_ends(truncation: Any) -> dict[str, Any]:
    if truncation is None:
        return {}
    if isinstance(truncation, np.ndarray):
        truncation = truncation.tolist()
    if not isinstance(truncation, tuple | list) or len(truncation) != 2:
        raise ValueError("`truncation` must be a pair (low, high); `None` leaves an end open.")
    return {"truncation[0]": truncation[0], "truncation[1]": truncation[1]}
