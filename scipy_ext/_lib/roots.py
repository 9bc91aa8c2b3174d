"""Newton's method for one equation, kept inside a bracket."""

import math
from collections.abc import Callable
from typing import Any

from scipy_ext._lib.jit import compiled


@compiled
def find_root(
    function: Callable[[float, Any], tuple[float, float]],
    parameters: Any,
    x: float,
    low: float,
    high: float,
    resolution: float,
) -> float:
    """Solve ``f(x) = 0`` from the start `x`, where f < 0 at `low` and f > 0 at `high`.

    ``function(x, parameters)`` gives f and its derivative. The ends are finite. The
    search stops at a step below `resolution` or two ulps. Python can call this too.
    """
    earlier_step = last_step = math.inf
    for _ in range(2200):  # enough to bisect the whole range of floats
        value, slope = function(x, parameters)
        if value == 0.0:
            break
        if value < 0.0:
            low = x
        else:
            high = x
        step = value / slope if 0.0 < slope < math.inf else math.inf
        smallest = max(resolution, 4.5e-16 * abs(x))
        if abs(step) <= smallest:
            return min(max(x - step, low), high)
        if high - low <= smallest:
            break
        target = x - step
        if not (low < target < high and abs(step) < 0.75 * earlier_step):
            spans_decades = low > 0.0 and high > 16.0 * low
            middle = 0.5 * low + 0.5 * high
            target = math.sqrt(low) * math.sqrt(high) if spans_decades else middle
        earlier_step, last_step = last_step, abs(target - x)
        x = target
    return x
