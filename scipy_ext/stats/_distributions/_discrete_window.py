"""Many counts share few values: evaluate a window of integers once, and look them up."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from scipy_ext._lib.jit import kernel
from scipy_ext._lib.types import FloatArray, IntArray
from scipy_ext.stats._distributions._base import Bound
from scipy_ext.stats._distributions._family import Loop

WORTHWHILE_SIZE = 256
_WIDEST = 2**16
_CHUNK = 2**16


def apply_through_window(
    loops: Mapping[str, Loop], method: str, values: FloatArray, bound: Bound
) -> None:
    """Equal to ``loops[method](values, *bound)``, and faster on large arrays."""

    def evaluate(name: str, points: FloatArray) -> FloatArray:
        loops[name](points, 0.0, 1.0, bound.constants, bound.table)
        return points

    widest = min(len(values) // 4, _WIDEST)
    is_quantile = method in ("ppf", "isf", "rvs")
    if is_quantile:
        rare = 0.25 / widest
        low, middle, high = evaluate("ppf", np.array([rare, 0.5, 1.0 - rare])).tolist()
    else:
        probe = np.sort(values[:: len(values) // 128])
        low, middle, high = (float(v) - bound.loc for v in probe[[0, len(probe) // 2, -1]])
    if not (abs(middle) < 2.0**52 and high >= low):
        return loops[method](values, *bound)
    margin = min(high - low, widest) / 2 + 1
    first = math.floor(max(low - margin, middle - widest / 2))
    window = np.arange(first, min(high + margin, first + widest) + 1, dtype=float)
    arguments: tuple[Any, ...]
    if is_quantile:
        # Negating the survival function makes it rise, like the cdf.
        sign = -1.0 if method == "isf" else 1.0
        levels = sign * evaluate("sf" if method == "isf" else "cdf", window)
        marks = np.arange(4 * len(levels) + 1) / (4 * len(levels)) + min(sign, 0.0)
        guide = np.maximum(np.searchsorted(levels, marks) - 1, 0)
        look_up, arguments = _invert, (levels, guide, sign)
    else:
        look_up, arguments = _read, (evaluate(method, window),)
    missed = np.empty(min(len(values), _CHUNK), dtype=np.int64)
    for start in range(0, len(values), _CHUNK):
        chunk = values[start : start + _CHUNK]
        if count := look_up(chunk, missed, bound.loc, float(first), arguments):
            rest = chunk[missed[:count]]
            loops[method](rest, *bound)
            chunk[missed[:count]] = rest


@kernel
def _read(values: FloatArray, missed: IntArray, loc: float, first: float, window: Any) -> int:
    """Replace the values in the window; list the positions of the others."""
    (results,) = window
    count = 0
    for i in range(len(values)):
        k = values[i] - loc
        if first <= k < first + len(results) and k == np.floor(k):
            values[i] = results[np.uint64(k - first)]
        else:
            missed[count] = i
            count += 1
    return count


@kernel
def _invert(values: FloatArray, missed: IntArray, loc: float, first: float, window: Any) -> int:
    """Like `_read` for quantiles, by Chen and Asau's guide table."""
    levels, guide, sign = window
    count, origin = 0, min(sign, 0.0)
    for i in range(len(values)):
        q = sign * values[i]
        if levels[0] < q < levels[-1]:
            k = guide[np.uint64((q - origin) * (len(guide) - 1) * (1.0 - 1e-9))] + 1
            while levels[np.uint64(k)] < q:
                k += 1
            values[i] = (first + k) + loc
        else:
            missed[count] = i
            count += 1
    return count
