"""Safeguarded Newton's method, for a maximum in a few variables within a box.

It is compiled once, for every traced law, and runs as plain Python on a function whose
derivatives are differences. A jet is a Hessian, bordered by the gradient and the value.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from scipy_ext._lib.jit import inline, inline_version_of, kernel, routine
from scipy_ext._lib.local_arrays import local_array
from scipy_ext._lib.types import BoolArray, FloatArray
from scipy_ext.stats._model._likelihood import evaluate
from scipy_ext.stats._solve._tolerances import (
    NEGLIGIBLE_PROMISE,
    TRUSTED_STEP,
    UPWARD_CURVATURE,
)

# Layers of the work array: the jet, the jet of a trial, and the results of `ascent`.
JET, _TRIAL, REDUCED, AXES = range(4)
LAYERS = 4
# How a climb ends: at a peak; where nothing changes; out of steps; or unable to go on.
ARRIVED, ON_PLATEAU, UNFINISHED, STUCK = range(4)
_SADDLE_STEP = 0.25


class Controls(NamedTuple):
    tolerance: float  # stop when a step would gain less than this, relative to the value
    reach: float = math.inf  # the longest step in a variable
    rival: float = -math.inf  # give up a slow climb that is unlikely to reach this value
    most_steps: float = 400.0
    noise: float = 1e-13  # a gain below this, relative to the value, may be only its rounding


def value_at(objective: Any, x: FloatArray, jet: FloatArray) -> float:
    return evaluate(objective, x, jet) if isinstance(objective, tuple) else objective.value(x)


def _differentiate(objective: Any, x: FloatArray, value: float, jet: FloatArray) -> None:
    """Complete the jet of the last trial. A program has done so already."""
    if not isinstance(objective, tuple):
        objective.fill(x, value, jet)


inline_version_of(value_at, lambda objective, x, jet: evaluate(objective, x, jet))
inline_version_of(_differentiate, lambda objective, x, value, jet: None)


@inline
def _clip(x: float, limit: float) -> float:
    return limit if x > limit else -limit if x < -limit else x


@routine
def ascent(work: FloatArray, moving: FloatArray, reach: float) -> tuple[float, int]:
    """Newton's step with every curvature taken as negative. Gives its slope, and an axis along
    which the curvature is upward, or else -1.

    The `moving` variables are eliminated one by one, the least determined last. Each leaves
    an axis in its row of AXES, and that axis' curvature on the diagonal of REDUCED. For the
    others these hold the tangent, slope and curvature of the profile. The step is the last
    row of AXES, whose last column marks what was eliminated.
    """
    size, gain, upward = work.shape[1] - 1, 0.0, -1
    for i in range(size + 1):
        for j in range(size + 1):
            work[REDUCED, i, j], work[AXES, i, j] = work[JET, i, j], 1.0 if i == j else 0.0
    while True:
        p, most = -1, -1.0
        for i in range(size):
            if moving[i] > 0.0 and work[AXES, i, size] == 0.0:
                left = abs(work[REDUCED, i, i]) / (abs(work[JET, i, i]) + 1e-300)
                if not left <= most:
                    p, most = i, left
        if p < 0:
            return gain, upward
        work[AXES, p, size], slope, extent = 1.0, work[REDUCED, p, size], 1.0
        for j in range(size):
            extent = max(extent, abs(work[AXES, p, j]))
        stiffness = max(abs(work[REDUCED, p, p]), 1e-15 * abs(work[JET, p, p]) + 1e-300)
        curvature = stiffness if work[REDUCED, p, p] > 0.0 else -stiffness
        length = _clip(slope / stiffness, reach / extent)
        gain += length * slope
        upward = p if curvature > UPWARD_CURVATURE * extent * extent else upward
        for j in range(size):
            work[AXES, size, j] += length * work[AXES, p, j]
        for i in range(size):
            if work[AXES, i, size] == 0.0:
                factor = work[REDUCED, i, p] / curvature
                for j in range(size + 1):
                    work[REDUCED, i, j] -= factor * work[REDUCED, p, j]
                for j in range(size):
                    work[AXES, i, j] -= factor * work[AXES, p, j]


@routine
def _line_search(
    objective: Any,
    x: FloatArray,
    low: FloatArray,
    high: FloatArray,
    work: FloatArray,
    value: float,
    gain: float,
    longest: float,
    noise: float,
) -> tuple[float, float]:
    """Move `x` along the step, and keep the jet there. Gives the value and the length used."""
    size = work.shape[1] - 1
    trial, length, best, best_length = local_array(len(x)), 1.0, value, 0.0
    while True:
        for i in range(size):
            trial[i] = min(max(x[i] + length * work[AXES, size, i], low[i]), high[i])
        reached = value_at(objective, trial, work[_TRIAL])
        needed = best + noise if best_length else value + 1e-4 * length * gain - noise
        if reached > needed:
            best, best_length = reached, length
            for i in range(size + 1):
                for j in range(size + 1):
                    work[JET, i, j] = work[_TRIAL, i, j]
            # A parabola gains half of the slope; much more is the sign of a long ramp.
            if not (1.0 <= length < longest and reached - value > 0.58 * gain + noise):
                break
            length *= 2.0
        elif best_length or not noise <= length * gain < math.inf:
            break
        else:
            length *= 0.4 if length > 0.1 else 0.1
    for i in range(size if best_length else 0):
        x[i] = min(max(x[i] + best_length * work[AXES, size, i], low[i]), high[i])
    return best, best_length


@routine
def climb(
    objective: Any,
    x: FloatArray,
    low: FloatArray,
    high: FloatArray,
    controls: Any,
    work: FloatArray,
) -> tuple[float, int]:
    """Move `x` to a maximum between `low` and `high`, which are equal for what is held.

    Gives the value, and how the climb ended. The size of `work` tells how much of `x` counts.
    """
    tolerance, reach, rival, most_steps, noise = controls
    size, moving, last_gain = work.shape[1] - 1, local_array(len(x)), math.inf
    value, may_leave_saddle = value_at(objective, x, work[JET]), True
    for step in range(int(most_steps) if value > -math.inf else 0):
        _differentiate(objective, x, value, work[JET])
        for i in range(size):
            moving[i] = x[i] < high[i] if work[JET, i, size] > 0.0 else x[i] > low[i]
        gain, upward = ascent(work, moving, reach)
        if not gain < math.inf:
            return value, STUCK
        unit, ending = 1.0 + abs(value), ARRIVED
        for i in range(size):
            if abs(work[AXES, size, i]) > TRUSTED_STEP * (1.0 + abs(x[i])):
                ending = ON_PLATEAU
        if gain <= tolerance * unit or 0.9 * last_gain < gain < noise * unit:
            if upward < 0 and ending == ARRIVED:  # the last step is taken on trust
                for i in range(size):
                    x[i] = min(max(x[i] + work[AXES, size, i], low[i]), high[i])
                return value + 0.5 * gain, ARRIVED
            if upward < 0 or not may_leave_saddle:
                return value, ON_PLATEAU
            for i in range(size):  # a saddle has no slope, so its curvature shows the way
                work[AXES, size, i] = _SADDLE_STEP * work[AXES, upward, i]
            gain, may_leave_saddle = work[REDUCED, upward, upward] * _SADDLE_STEP**2, False
        longest = 16.0 if step > 1 and reach < math.inf else 1.0
        reached, length = _line_search(
            objective, x, low, high, work, value, gain, longest, noise * unit
        )
        gained, value, last_gain = reached - value, reached, gain
        if length < 1.0 and gained < noise * unit:
            return value, ending if gain < NEGLIGIBLE_PROMISE else STUCK
        if step > 3 and value + 30.0 * max(gained, min(0.5 * gain, 10.0 * gained)) < rival:
            return value, STUCK
    return value, UNFINISHED if value > -math.inf else STUCK


def _trace(
    objective: Any,
    start: FloatArray,
    box: FloatArray,
    grid: FloatArray,
    controls: Any,
    along: int,
    work: FloatArray,
    rows: FloatArray,
) -> None:
    """Climb with the variable `along` starting at each point of `grid`, from the climb before.

    A row holds whether it converged, the value, the slope and the curvature of the profile
    in that variable, and the variables.
    """
    size, is_held = len(start), box[0, along] == box[1, along]
    x, tangent, has_tangent = local_array(size), local_array(size), False
    for row in range(len(grid)):
        value, converged = -math.inf, False
        if is_held:
            box[0, along] = box[1, along] = grid[row]
        for attempt in range(0 if has_tangent else 1, 2):  # the second without a prediction
            for i in range(size):
                move = tangent[i] * (grid[row] - start[along]) if attempt == 0 else 0.0
                x[i] = min(max(start[i] + move, box[0, i]), box[1, i])
            x[along] = grid[row]
            value, ending = climb(objective, x, box[0], box[1], controls, work)
            converged = ending <= ON_PLATEAU
            if converged:
                break
        rows[row, 0], rows[row, 1] = 1.0 if converged else 0.0, value
        rows[row, 2], rows[row, 3] = work[REDUCED, along, size], work[REDUCED, along, along]
        has_tangent = converged
        for i in range(size):
            rows[row, 4 + i], tangent[i] = x[i], work[AXES, along, i]
            has_tangent = has_tangent and abs(tangent[i]) < math.inf
            if converged:
                start[i] = x[i]


_compiled_trace = kernel(_trace)


def trace(
    objective: Any,
    start: FloatArray,
    free: BoolArray,
    box: FloatArray,
    grid: FloatArray,
    controls: Controls,
    along: int = -1,
) -> tuple[FloatArray, FloatArray]:
    """The rows of `_trace`, and the work array of its last climb.

    `objective` is a surface's, or else has ``value(x)`` and ``fill(x, value, jet)``.
    """
    size = len(start)
    work, rows = np.zeros((LAYERS, size + 1, size + 1)), np.empty((len(grid), 4 + size))
    function = _compiled_trace if isinstance(objective, tuple) else _trace
    box = np.where(free, box, start)
    function(objective, start, box, grid, tuple(controls), along % size, work, rows)
    return rows, work
