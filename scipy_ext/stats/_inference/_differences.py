"""Derivatives by central differences."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from scipy_ext._lib.types import FloatArray


def derivatives(
    function: Callable[[FloatArray], Any], x: FloatArray, steps: FloatArray, centre: Any
) -> tuple[FloatArray, FloatArray]:
    """The gradient and Hessian along the rows of `steps`, per step.

    `centre` is ``function(x)``. If that is an array, its axes come last.
    """
    up, down = (np.array([function(x + sign * step) for step in steps]) for sign in (1, -1))
    hessian = np.empty((len(steps), *up.shape))
    with np.errstate(invalid="ignore"):
        bends = (up - centre) + (down - centre)
        for i, step in enumerate(steps):
            hessian[i, i] = bends[i]
            for j in range(i):
                both = (function(x + step + steps[j]) - centre) + (
                    function(x - step - steps[j]) - centre
                )
                hessian[i, j] = hessian[j, i] = (both - bends[i] - bends[j]) / 2
        return (up - down) / 2, hessian


def extrapolate(
    fine: tuple[FloatArray, FloatArray], coarse: tuple[FloatArray, FloatArray]
) -> tuple[FloatArray, FloatArray]:
    """Richardson's fourth-order `derivatives`, from those with steps once and twice as long."""
    with np.errstate(invalid="ignore"):
        return (4 * fine[0] - coarse[0] / 2) / 3, (4 * fine[1] - coarse[1] / 4) / 3


def step_for_drop(
    function: Callable[[FloatArray], float], x: FloatArray, step: FloatArray, drop: float
) -> FloatArray | None:
    """Rescale `step` until `function`, near its maximum, falls by about `drop` along it.

    None if it cannot go both ways from x, or stays flat. The step is exact in floats.
    """
    centre, blocked = function(x), False
    short, long = 0.0, math.inf  # in units of the current step
    for _ in range(40):
        step = np.where(step != 0, (x + step) - x, 0.0)  # x may hold infinities
        if not step.any():
            break
        fall = centre - (function(x + step) + function(x - step)) / 2
        if not fall < math.inf or function(x + 4 * step) + function(x - 4 * step) == -math.inf:
            step, blocked, short, long = step / 8, True, 0.0, math.inf
        elif drop / 4 < fall < 4 * drop or (blocked and 1e-5 * drop < fall < 4 * drop):
            return step
        elif blocked and fall < drop:
            break
        else:
            short, long = (1.0, long) if fall < drop else (short, 1.0)
            factor = min(max(math.sqrt(drop / max(fall, 1e-300)), 1e-3), 30.0)
            if short > 0.0 and long < math.inf:  # a flat top would make the guesses cycle
                factor = math.sqrt(short * long)
            step, short, long = step * factor, short / factor, long / factor
    return None
