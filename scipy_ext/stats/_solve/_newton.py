"""Safeguarded Newton's method, for a maximum in a few variables within a box.

It is compiled once, for every traced law, and runs as plain Python on a function whose
derivatives are differences. A jet is a Hessian, bordered by the gradient and the value.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from scipy_ext._lib.jit import compiled, inline, inline_version_of, kernel
from scipy_ext._lib.types import BoolArray, FloatArray
from scipy_ext.stats._model._likelihood import evaluate

# A climb that can go no further has arrived if its model promises less than this.
_STALLED = 1e-9
# Layers of the work array: the jet, the jet of a trial, and the results of `ascent`.
JET, _TRIAL, REDUCED, AXES = range(4)


class Controls(NamedTuple):
    tolerance: float  # stop when a step would gain less than this, relative to the value
    reach: float = math.inf  # the longest step in a variable
    rival: float = -math.inf  # give up a slow climb that is unlikely to reach this value
    most_steps: float = 400.0
    noise: float = 1e-13  # a gain below this, relative to the value, may be only its rounding


def _try(objective: Any, x: FloatArray, jet: FloatArray) -> float:
    return evaluate(objective, x, jet) if isinstance(objective, tuple) else objective.value(x)


def _differentiate(objective: Any, x: FloatArray, value: float, jet: FloatArray) -> None:
    """Complete the jet of the last trial. A program has done so already."""
    if not isinstance(objective, tuple):
        objective.fill(x, value, jet)


inline_version_of(_try, lambda objective, x, jet: evaluate(objective, x, jet))
inline_version_of(_differentiate, lambda objective, x, value, jet: None)


@inline
def _clip(x: float, limit: float) -> float:
    return limit if x > limit else -limit if x < -limit else x


@compiled
def ascent(work: FloatArray, moving: BoolArray, reach: float) -> tuple[float, bool]:
    """Newton's step with every curvature taken as negative. Gives its slope, and if they are.

    The `moving` variables are eliminated one by one, the least determined last. Each leaves
    an axis in its row of AXES, and that axis' curvature on the diagonal of REDUCED. For the
    others these hold the tangent, slope and curvature of the profile. The step is the last
    row of AXES, whose last column marks what was eliminated.
    """
    size, gain, is_concave = len(moving), 0.0, True
    for i in range(size + 1):
        for j in range(size + 1):
            work[REDUCED, i, j], work[AXES, i, j] = work[JET, i, j], 1.0 if i == j else 0.0
    while True:
        p, most = -1, -1.0
        for i in range(size):
            if moving[i] and work[AXES, i, size] == 0.0:
                left = abs(work[REDUCED, i, i]) / (abs(work[JET, i, i]) + 1e-300)
                if not left <= most:
                    p, most = i, left
        if p < 0:
            return gain, is_concave
        work[AXES, p, size], slope, extent = 1.0, work[REDUCED, p, size], 1.0
        for j in range(size):
            extent = max(extent, abs(work[AXES, p, j]))
        stiffness = max(abs(work[REDUCED, p, p]), 1e-15 * abs(work[JET, p, p]) + 1e-300)
        curvature = stiffness if work[REDUCED, p, p] > 0.0 else -stiffness
        length = _clip(slope / stiffness, reach / extent)
        gain += length * slope
        is_concave = is_concave and not curvature > 1e-7 * extent * extent
        for j in range(size):
            work[AXES, size, j] += length * work[AXES, p, j]
        for i in range(size):
            if work[AXES, i, size] == 0.0:
                factor = work[REDUCED, i, p] / curvature
                for j in range(size + 1):
                    work[REDUCED, i, j] -= factor * work[REDUCED, p, j]
                for j in range(size):
                    work[AXES, i, j] -= factor * work[AXES, p, j]


@compiled
def _line_search(
    objective: Any,
    x: FloatArray,
    box: FloatArray,
    work: FloatArray,
    value: float,
    gain: float,
    longest: float,
    noise: float,
) -> tuple[float, float]:
    """Move `x` along the step, and keep the jet there. Gives the value and the length used."""
    size, trial = len(x), np.empty(len(x))
    length, best, best_length = 1.0, value, 0.0
    while True:
        for i in range(size):
            trial[i] = min(max(x[i] + length * work[AXES, size, i], box[0, i]), box[1, i])
        reached = _try(objective, trial, work[_TRIAL])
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
        elif best_length or length * gain < noise:
            break
        else:
            length *= 0.4 if length > 0.1 else 0.1
    for i in range(size if best_length else 0):
        x[i] = min(max(x[i] + best_length * work[AXES, size, i], box[0, i]), box[1, i])
    return best, best_length


@compiled
def climb(
    objective: Any,
    x: FloatArray,
    free: BoolArray,
    box: FloatArray,
    controls: Any,
    work: FloatArray,
) -> tuple[float, bool]:
    """Move `x` to a maximum over its free entries; give the value and whether it is one."""
    tolerance, reach, rival, most_steps, noise = controls
    size, moving, last_gain = len(x), np.empty(len(x), np.bool_), math.inf
    value = _try(objective, x, work[JET])
    for step in range(int(most_steps) if value > -math.inf else 0):
        _differentiate(objective, x, value, work[JET])
        for i in range(size):
            rises = work[JET, i, size] > 0.0
            moving[i] = free[i] and (x[i] < box[1, i] if rises else x[i] > box[0, i])
        gain, is_concave = ascent(work, moving, reach)
        if not gain < math.inf:
            break
        unit = 1.0 + abs(value)
        if gain <= tolerance * unit or 0.9 * last_gain < gain < noise * unit:
            for i in range(size):
                if abs(work[AXES, size, i]) > 0.03 * (1.0 + abs(x[i])):
                    return value, True  # a plateau, where the model cannot be trusted so far
            for i in range(size if is_concave else 0):  # the last step is taken on trust
                x[i] = min(max(x[i] + work[AXES, size, i], box[0, i]), box[1, i])
            return value + 0.5 * gain, True
        longest = 16.0 if step > 1 and reach < math.inf else 1.0
        reached, length = _line_search(
            objective, x, box, work, value, gain, longest, noise * unit
        )
        gained, value, last_gain = reached - value, reached, gain
        if length < 1.0 and gained < noise * unit:
            return value, gain < _STALLED
        if step > 3 and value + 30.0 * max(gained, min(0.5 * gain, 10.0 * gained)) < rival:
            break
    return value, False


def _trace(
    objective: Any,
    start: FloatArray,
    free: BoolArray,
    box: FloatArray,
    grid: FloatArray,
    controls: Any,
    along: int,
    work: FloatArray,
) -> FloatArray:
    """Climb with the variable `along` starting at each point of `grid`, from the climb before.

    A row holds whether it converged, the value, the slope and the curvature of the profile
    in that variable, and the variables.
    """
    size = len(start)
    rows, x, tangent = np.empty((len(grid), 4 + size)), np.empty(size), np.empty(size)
    has_tangent = False
    for row in range(len(grid)):
        value, converged = -math.inf, False
        for attempt in range(0 if has_tangent else 1, 2):  # the second without a prediction
            for i in range(size):
                move = tangent[i] * (grid[row] - start[along]) if attempt == 0 else 0.0
                x[i] = min(max(start[i] + move, box[0, i]), box[1, i])
            x[along] = grid[row]
            value, converged = climb(objective, x, free, box, controls, work)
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
    return rows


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
    work = np.zeros((4, len(start) + 1, len(start) + 1))
    function = _compiled_trace if isinstance(objective, tuple) else _trace
    return function(
        objective, start, free, box, grid, tuple(controls), along % len(start), work
    ), work
