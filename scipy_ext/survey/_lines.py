"""Each unit's poverty line."""

import datetime
from collections.abc import Mapping
from typing import Any

import numpy as np

from scipy_ext._lib.caller import warn_caller
from scipy_ext._lib.containers import collected, is_pandas
from scipy_ext._lib.inputs import as_float_array
from scipy_ext._lib.labels import are_positions
from scipy_ext._lib.types import FloatArray
from scipy_ext.survey._labels import Labels


def is_by_time(line: Any, times: Labels, index: Any) -> bool:
    """Whether `line` maps times to lines. A Series may instead be a column, of rows `index`."""
    if not is_pandas(line):
        return isinstance(line, Mapping)
    count, periods = len(times.codes), len(times.levels)
    is_default = line.index.dtype.kind == "i" and are_positions(line.index.sort_values())
    if len(line) != count:
        return not (is_default and len(line) > count)
    if is_default and count > periods:
        return False
    if index is not None and len(line.index.symmetric_difference(index)) == 0:
        return False
    keys = set(map(_key, line.index))
    if not line.index.is_unique or any(_key(times.name(t)) not in keys for t in range(periods)):
        return False
    by_time = count <= 2 * periods
    if count > periods and line.index.dtype.kind in "iuf":
        warn_caller(
            "`line` has a value for each unit, and its index also names every time. It was "
            f"read by {'time' if by_time else 'position'}. To say which is meant, pass "
            "`line.to_dict()` or `line.to_numpy()`."
        )
        return by_time
    return True


def lines_by_time(line: Any, times: Labels) -> FloatArray:
    keyed = {_key(time): value for time, value in line.items()}
    if len(keyed) < len(line):
        raise ValueError("`line` names a time twice. Give one line for each time or each unit.")
    names = [times.name(code) for code in range(len(times.levels))]
    if names == [None] and None not in keyed:
        raise ValueError(
            "`line` is read by time, so it needs `time`. Or give one for each unit."
        )
    if absent := [name for name in names if _key(name) not in keyed]:
        raise ValueError(
            f"`line` has no entry for the time {absent[0]!r}; its labels begin "
            f"{list(line.keys())[:5]}."
        )
    return as_float_array([keyed[_key(name)] for name in names], "line")[times.codes]


def lines_by_unit(line: Any, count: int) -> FloatArray:
    lines = as_float_array(collected(line), "line")
    if lines.shape not in ((), (count,)):
        raise TypeError(
            "`line` must be a number, a mapping from each time to a number, or one for each "
            f"of the {count} units, but has shape {lines.shape}."
        )
    return np.broadcast_to(lines, count)


def median_lines(income: FloatArray, weights: FloatArray, times: Labels) -> FloatArray:
    """60% of the weighted median at each time."""
    rows = (times.codes == period for period in range(len(times.levels)))
    medians = np.array([_weighted_median(income[row], weights[row]) for row in rows])
    return 0.6 * medians[times.codes]


def _key(time: Any) -> Any:
    """One form for an instant, however it is held or spelt."""
    if isinstance(time, str) and time.count("-") == 2:
        try:
            time = datetime.datetime.fromisoformat(time)
        except ValueError:
            return time
    if isinstance(time, datetime.date | np.datetime64) and not getattr(time, "tzinfo", None):
        return np.array(time, "M8[us]").item()
    return time


def _weighted_median(values: FloatArray, weights: FloatArray) -> float:
    """The midpoint of two values if they split the weight equally, as in EU-SILC."""
    order = np.argsort(values)
    # Summing from each end finds an equal split of equal weights despite rounding.
    below, above = np.cumsum(weights[order]), np.cumsum(weights[order][::-1])[::-1]
    excess = below - np.append(above[1:], 0)
    noise = 1e-14 * below[-1]
    low, high = np.argmax(excess >= -noise), np.argmax(excess > noise)
    return float(values[order[low]] + values[order[high]]) / 2
