"""Nelder and Mead's search, for where derivatives fail: at kinks and walls."""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from scipy_ext._lib.types import FloatArray

_MOST_RESTARTS = 10


def simplex_search(
    function: Callable[[FloatArray], float], x: FloatArray, least_gain: float
) -> tuple[float, FloatArray, bool]:
    """Maximise, restarting until less than `least_gain` is gained. Also tells if it was."""
    value, size = function(x), 0.2
    for _ in range(_MOST_RESTARTS if len(x) else 0):
        options = {
            "initial_simplex": x
            + np.where(x > 0, -size, size) * np.eye(len(x) + 1, len(x), -1),
            "xatol": min(max(least_gain, 1e-7), least_gain**0.5),
            "fatol": max(least_gain / 100, 1e-13 * abs(value), 1e-16),
            "maxfev": 200 * len(x),
        }
        found = optimize.minimize(
            lambda u: min(-function(u), 1e300), x, method="Nelder-Mead", options=options
        )
        if (gain := -found.fun - value) > 0:
            value, x = -float(found.fun), found.x
        if not gain > least_gain + 1e-12 * abs(value):
            return value, x, True
        size = -size / 2
    return value, x, not len(x)
