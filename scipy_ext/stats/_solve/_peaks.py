"""One climb from a start, and the errors of the maximum that it reaches."""

import math
from typing import NamedTuple

from scipy_ext._lib.jit import routine
from scipy_ext._lib.local_arrays import local_array
from scipy_ext._lib.tracing.programs import run
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._model._estimate import Status
from scipy_ext.stats._model._summary import Summary
from scipy_ext.stats._solve import _frames as frames
from scipy_ext.stats._solve import _tolerances as tolerances
from scipy_ext.stats._solve._frames import HIGH, LOW, PARAMETERS, SIGNS, SLOPES, START
from scipy_ext.stats._solve._newton import (
    ARRIVED,
    AXES,
    JET,
    LAYERS,
    ON_PLATEAU,
    REDUCED,
    UNFINISHED,
    ascent,
    climb,
)
from scipy_ext.stats._solve._plans import NO_PROGRAM
from scipy_ext.stats._solve._tasks import (
    DETAIL,
    LOGLIK,
    MERIT,
    STATUS,
    VALUES,
    Task,
    enter,
    leave,
    loglik_of,
    objective_of,
)

# The steps between two looks for a pole, and the looks before a climb returns to its caller.
_STEPS, LOOKS = 7.0, 3
# A start is the maximum if the climb has moved it by no more than rounding errors.
_UNMOVED = 1e-13
# What only a pinned end decides has an error below this share of the frame's width.
_TRACE = 1e-20
_DEVIATION = Summary._fields.index("deviation")


class Course(NamedTuple):
    """How to climb."""

    ends: int  # to hold on their extreme values
    poles: int  # to hold beside them
    reach: float  # the longest step
    widest: float  # the largest size of a shape's variable
    looks: int  # for a pole, after every few steps; with none it takes two short steps
    rival: float  # give up if this log-likelihood is out of reach


class Outcome(NamedTuple):
    """What a climb knows beyond its record."""

    is_sharp: bool  # a maximum that the data determine well, and that floats can hold
    is_clear: bool  # and no other is to be expected
    is_unconfirmed: bool  # a flat maximum that the climb has moved to, which may be a plateau
    is_unfinished: bool
    is_on_bound: bool  # of the search's own
    peaks_at_data: bool
    is_computable: bool
    new_ends: int
    poles: int


@routine
def reach_peak(
    task: Task, fixed: FloatArray, start: FloatArray, course: Course, record: FloatArray
) -> Outcome:
    """Climb from `start`, which may be part of `record`, and write where the climb ends."""
    plan, size, count = task.plan, task.facts.total, task.plan.parameters
    frame = local_array(frames.FRAME_ROWS, plan.width)
    point = local_array(SLOPES + plan.variables, plan.width)
    work = local_array(LAYERS, plan.variables + 1, plan.variables + 1)
    is_own_start, before = start[0] != start[0], local_array(plan.variables + 1)
    enter(task, fixed, start, course.ends, course.poles, frame)
    x, low, high = frame[frames.VARIABLES], frame[LOW], frame[HIGH]
    for i in range(plan.variables):
        before[i] = x[i]
        if i < plan.shapes:
            low[i], high[i] = max(low[i], -course.widest), min(high[i], course.widest)
            x[i] = min(max(x[i], low[i]), high[i])
    objective = objective_of(task.programs, task.edges, task.rows, frame)
    rival = (course.rival - loglik_of(task, frame, 0.0)) / size
    tolerance = tolerances.PRECISE + plan.least_gain / size
    steps = _STEPS if course.looks else 2.0
    controls = tolerance, course.reach, rival, steps, task.facts.noise
    mean, ending = -math.inf, UNFINISHED
    for _ in range(max(course.looks, 1)):
        mean, ending = climb(objective, x, low, high, controls, work)
        leave(task, x, frame, point)
        if ending != UNFINISHED or point[SIGNS, frames.POLES] > 0.0:
            break

    has_moved, is_on_bound = frame[START, count - 2] != frame[START, count - 2], False
    distance, is_far_out = 0.0, False  # far out, rounding errors can pass for a peak
    for i in range(plan.variables):
        distance = max(distance, abs(x[i] - before[i]))
        has_moved |= not abs(x[i] - before[i]) <= _UNMOVED * (1.0 + abs(x[i]))
        is_far_out |= i < plan.shapes and abs(x[i]) > tolerances.SHAPE_RANGE
        is_on_bound |= low[i] < high[i] and not low[i] < x[i] < high[i]
    for i in range(count):
        value = point[PARAMETERS, i] if has_moved else frame[START, i]
        record[VALUES + i] = fixed[i] if fixed[i] == fixed[i] else value
    record[LOGLIK] = record[MERIT] = loglik_of(task, frame, mean)
    shape_spread, spread = _invert(work, low, high, size, plan.shapes)
    poles = int(point[SIGNS, frames.POLES])
    is_maximum = ending == ARRIVED and spread < tolerances.DETERMINED_SPREAD and poles == 0
    width = frame[frames.SETTINGS, plan.shapes + 1]
    loc, scale = task.facts.low, width
    if plan.variables > plan.shapes:
        loc, scale = record[VALUES + count - 2], record[VALUES + count - 1]
    is_far_out |= abs(scale / width) < tolerances.LEAST_CLEAR_SCALE
    if task.facts.is_truncated and abs((loc - task.facts.low) / width) > tolerances.ADRIFT:
        is_maximum &= spread < tolerances.CLEAR_SPREAD
    if not mean > -math.inf:
        record[STATUS], is_maximum = Status.FAILED.value, False
    elif poles:
        record[STATUS] = Status.LOWER_POLE.value + (poles == frames.UPPER_END)
    elif is_maximum:
        record[STATUS] = Status.MAXIMUM.value + (point[SIGNS, frames.PINNED_ENDS] > 0.0)
    else:
        record[STATUS] = Status.RUNS_OFF.value if ending <= ON_PLATEAU else Status.STALLED.value
    record[DETAIL] = is_maximum and plan.least_gain == 0.0 and not plan.has_kink
    if is_maximum:
        _write_covariance(task, point, work, fixed, width, record)

    rounding = 0.0 if loc == task.facts.low else 1e-16 * abs(loc)
    has_one_peak = plan.has_one_peak and task.facts.is_exact
    peaks_at_data = plan.peaks_at_data and point[SIGNS, frames.PEAKS_AT_DATA] > 0.0
    is_sharp = (
        is_maximum
        and not is_far_out
        and spread < tolerances.CLEAR_SPREAD
        and (has_one_peak or shape_spread < tolerances.CLEAR_SHAPE_SPREAD)
        and size * rounding <= tolerances.HARMLESS_ROUNDING * task.inputs[_DEVIATION]
        and point[SIGNS, frames.NEW_ENDS] + course.ends == 0.0
    )
    lead = record[LOGLIK] - size * (frame[frames.RIVAL, 0] + tolerances.LEAD)
    is_ahead = task.facts.is_exact and lead > tolerances.TOTAL_LEAD
    has_no_rival = is_ahead or frame[frames.RIVAL, 0] == -math.inf
    is_alone = plan.has_one_peak or not plan.is_scanned or (is_own_start and has_no_rival)
    is_flat = is_maximum and spread > tolerances.CLEAR_SPREAD
    return Outcome(
        is_sharp,
        is_sharp and is_alone and not peaks_at_data,
        is_flat and distance > tolerances.CONFIRMING_STEP,
        ending == UNFINISHED,
        is_on_bound,
        peaks_at_data,
        point[SIGNS, frames.IS_COMPUTABLE] > 0.0,
        int(point[SIGNS, frames.NEW_ENDS]),
        poles,
    )


@routine
def _invert(
    work: FloatArray, low: FloatArray, high: FloatArray, size: float, shapes: int
) -> tuple[float, float]:
    """Turn the eliminated axes into a root of the variables' covariance.

    Gives the largest spread of a shape, and of any variable. They are infinite unless every
    free variable has a curvature that is downward.
    """
    variables, shape_spread, spread = work.shape[1] - 1, 0.0, 0.0
    for p in range(variables):
        curvature, factor = -work[REDUCED, p, p], 0.0
        if low[p] < high[p]:
            is_kept = curvature > tolerances.LOST_CURVATURE * abs(work[JET, p, p])
            if not (work[AXES, p, variables] > 0.0 and is_kept):
                return math.inf, math.inf
            factor = 1.0 / math.sqrt(size * curvature)
        for j in range(variables):
            work[AXES, p, j] = factor * work[AXES, p, j] if factor else 0.0
    for j in range(variables):
        variance = 0.0
        for p in range(variables):
            variance += work[AXES, p, j] * work[AXES, p, j]
        spread = max(spread, math.sqrt(variance))
        shape_spread = spread if j < shapes else shape_spread
    return shape_spread, spread


@routine
def _write_covariance(
    task: Task,
    point: FloatArray,
    work: FloatArray,
    fixed: FloatArray,
    width: float,
    record: FloatArray,
) -> None:
    """From the parameters' slopes in the variables. What no variable moves gets NaN."""
    count, variables = task.plan.parameters, work.shape[1] - 1
    root = local_array(count, variables + 1)
    for i in range(count):
        error = 0.0
        for p in range(variables if fixed[i] != fixed[i] else 0):
            for j in range(variables):
                if work[AXES, p, j]:
                    root[i, p] += point[SLOPES + j, i] * work[AXES, p, j]
            error = math.hypot(error, root[i, p])  # its square may overflow
        is_stuck = i >= task.plan.shapes and error <= _TRACE * abs(width)
        if is_stuck and record[STATUS] == Status.ON_BOUNDARY.value and fixed[i] != fixed[i]:
            error = root[i, 0] = math.nan
        record[VALUES + count + i] = error
    for i in range(count):
        for j in range(count):
            entry = 0.0
            for p in range(variables if fixed[i] != fixed[i] and fixed[j] != fixed[j] else 0):
                entry += root[i, p] * root[j, p]
            record[VALUES + count * (2 + i) + j] = entry


@routine
def use_expected_information(task: Task, fixed: FloatArray, record: FloatArray) -> None:
    """Give a maximum at a kink its errors, where the expected information is known."""
    plan, count = task.plan, task.plan.parameters
    if plan.information == NO_PROGRAM or not task.facts.is_exact:
        return
    point, work = local_array(SLOPES + count, count), local_array(LAYERS, count + 1, count + 1)
    params, none, free = record[VALUES:], local_array(count), local_array(count)
    run(plan.information, params, params, task.picture, 0, 0, work[JET])
    for i in range(count):  # the variables are the parameters, at scale 1
        free[i] = fixed[i] != fixed[i]
        point[SLOPES + i, i] = 1.0 if i < plan.shapes else params[count - 1]
    ascent(work, free, math.inf)
    if _invert(work, none, free, task.facts.total, plan.shapes)[1] < math.inf:
        _write_covariance(task, point, work, fixed, 0.0, record)
        record[DETAIL] = 1.0
