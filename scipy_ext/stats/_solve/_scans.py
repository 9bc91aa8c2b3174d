"""The peaks that a climb from the start would miss: along a shape's profile, and along loc.

With a free loc, a sample can have a peak for either sign of its skewness, and a narrow one just
before the density's end becomes a pole. Or the profile dips, and then rises towards a limit.
"""

import math

from scipy_ext._lib.jit import routine
from scipy_ext._lib.local_arrays import local_array, local_integers
from scipy_ext._lib.types import FloatArray, IntArray
from scipy_ext.stats._model._estimate import Status
from scipy_ext.stats._solve import _frames as frames
from scipy_ext.stats._solve._frames import HIGH, LOW, MIDDLE, PARAMETERS, SIGNS
from scipy_ext.stats._solve._newton import AXES, LAYERS, ON_PLATEAU, REDUCED, climb
from scipy_ext.stats._solve._peaks import Course, reach_peak
from scipy_ext.stats._solve._plans import FIXED
from scipy_ext.stats._solve._tasks import (
    MERIT,
    STATUS,
    VALUES,
    Task,
    copy,
    enter,
    leave,
    objective_of,
)
from scipy_ext.stats._solve._tolerances import LONGEST_STEP, ROUGH, TIE
from scipy_ext.stats._solve._verdict import (
    MAXIMUM,
    OPEN,
    appraise,
    higher_loc,
    is_found,
    keep,
    loglik_at,
    merit_of,
    nearest_row,
    offer,
    settle,
)

# A scan reaches this far from the middle of a shape's variable. Its steps start at the first
# length, and grow by the share of the distance, since less happens far out.
_SPAN, _STEP, _GROWTH = 4.4, 0.35, 0.25
# It steps this much further than to where the slope should vanish, but no less than the last.
_OVERSHOOT, _SHORTEST = 1.05, 0.03
# Before a pole or a failure it halves its step this often, or as often as the second while the
# profile still bends towards a peak.
_HALVINGS, _MOST_HALVINGS = 2, 10
_MOST_STEPS, _MOST_POINTS = 12.0, 60
# Loc is tried on this many observations at a time, and the best few are climbed from.
_TRIES, _CLIMBS, _MOST_MOVES = 40, 5, 8
# A shape at which a density that `peaks_at_data` does so.
_SHARP_SHAPE = 0.5


@routine
def scan_shape(
    task: Task,
    edges: IntArray,
    rows: FloatArray,
    given: FloatArray,
    start: FloatArray,
    along: int,
    rival: float,
    best: FloatArray,
) -> float:
    """Follow the profile of a shape on the binned `rows`, and climb from before each peak.

    Gives the highest `_regular_value` in the middle and at the ends of the scan.
    """
    plan, size, fixed = task.plan, task.plan.variables, given[FIXED]
    frame = local_array(frames.FRAME_ROWS, plan.width)
    point = local_array(frames.SLOPES + size, plan.width)
    between = local_array(frames.SLOPES + size, plan.width)
    work, record = local_array(LAYERS, size + 1, size + 1), local_array(best.shape[1])
    x, trial, tangent = local_array(size), local_array(size), local_array(size)
    params, regular, falls_from_middle = local_array(plan.parameters), -math.inf, False
    enter(task, fixed, start, 0, 0, frame)
    centre, low, high = frame[frames.VARIABLES], frame[LOW], frame[HIGH]
    for i in range(plan.shapes):
        aside = 0.0 if i == along else math.copysign(_STEP, centre[i] - frame[MIDDLE, i])
        centre[i] = frame[MIDDLE, i] + aside if low[i] < high[i] else centre[i]
    objective = objective_of(task.programs, edges, rows, frame)
    controls = ROUGH, LONGEST_STEP, -math.inf, _MOST_STEPS, task.facts.noise
    for direction in (-1.0, 1.0):
        copy(centre, x)
        x[along] += direction * _SHORTEST  # a family may be degenerate in the very middle
        step, longest, halvings, slope, curvature = 0.0, math.inf, 0, math.nan, math.nan
        poles = 0.0
        for _ in range(_MOST_POINTS):
            low[along] = high[along] = x[along] + direction * step
            for i in range(size):
                move = direction * step * tangent[i] if slope == slope else 0.0
                move = move if abs(move) < LONGEST_STEP else 0.0
                trial[i] = min(max(x[i] + move, low[i]), high[i])
            leave(task, trial, frame, point)
            is_lost = point[SIGNS, frames.POLES] > 0.0
            if not is_lost:
                is_lost = climb(objective, trial, low, high, controls, work)[1] > ON_PLATEAU
                leave(task, trial, frame, point)
            poles = point[SIGNS, frames.POLES]
            distance = abs(trial[along] - frame[MIDDLE, along])
            if (is_lost or poles) and slope == slope:
                may_peak = slope > 0.0 > curvature
                if halvings < (_MOST_HALVINGS if may_peak else _HALVINGS):
                    step, longest, halvings = step / 2.0, step / 2.0, halvings + 1
                    continue
                if poles:
                    copy(params, record[VALUES:])
                    record[STATUS] = Status.LOWER_POLE.value + (poles == frames.UPPER_END)
                    record[MERIT] = loglik_at(task, params)
                    keep(record, given, plan.parameters, best)
                break
            if is_lost or poles:  # the profile may begin further on
                x[along], step = trial[along], 2.0 * _STEP
                if distance < _SPAN:
                    continue
                break
            new_slope = direction * work[REDUCED, along, size]
            has_turned = slope > 0.0 or (step == 0.0 and falls_from_middle)
            if has_turned and new_slope <= 0.0 and not _is_between(best, along, params, point):
                share = slope / (slope - new_slope) if step > 0.0 else 1.0
                for i in range(size):
                    x[i] += share * (trial[i] - x[i])
                leave(task, x, frame, between)
                reach = max(step / 4.0, _SHORTEST)
                offer(task, given, between[PARAMETERS], reach, -math.inf, best, record)
            slope, curvature = new_slope, work[REDUCED, along, along]
            copy(trial, x)
            copy(work[AXES, along], tangent)
            copy(point[PARAMETERS], params)
            if step == 0.0 and direction < 0.0:
                falls_from_middle = slope < 0.0
                regular = max(regular, _regular_value(task, fixed, params, best, record))
            is_kinked = plan.has_kink and point[SIGNS, frames.PEAKS_AT_DATA] > 0.0
            if step > 0.0 and (distance >= _SPAN or is_kinked):
                break
            step = min(_STEP + _GROWTH * distance, longest)
            if slope * curvature < 0.0:
                step = min(max(-_OVERSHOOT * slope / curvature, _SHORTEST), step)
        if slope == slope:
            regular = max(regular, _regular_value(task, fixed, params, best, record))
        # The profile still rises where the scan ends, unless a climb has been there before.
        is_known = direction * (best[OPEN, VALUES + along] - params[along]) > 0.0
        if slope > 0.0 and not poles and not (is_known and is_found(best, OPEN)):
            bar = max(rival, merit_of(best, MAXIMUM))
            offer(task, given, params, LONGEST_STEP, bar, best, record)
    return regular


@routine
def _regular_value(
    task: Task, fixed: FloatArray, params: FloatArray, best: FloatArray, record: FloatArray
) -> float:
    """The log-likelihood less what a spike adds. It matters only if there is no maximum."""
    if is_found(best, MAXIMUM):
        return -math.inf
    copy(params, record[VALUES:])
    appraise(task, fixed, 0.0, record)
    return record[MERIT]


@routine
def _is_between(best: FloatArray, along: int, params: FloatArray, point: FloatArray) -> bool:
    """Whether the best maximum so far lies between two points of the profile."""
    known = best[MAXIMUM, VALUES + along]
    is_inside = (known - params[along]) * (known - point[PARAMETERS, along]) <= 0.0
    return is_inside and is_found(best, MAXIMUM)


@routine
def scan_loc(task: Task, given: FloatArray, start: FloatArray, best: FloatArray) -> None:
    """Try loc on observations: all over the sample, and then around the best, while that gains.

    At a kink loc stays on the observation. Otherwise the climb starts there, at the scale of
    the gaps beside it.
    """
    plan, rows, last = task.plan, task.rows, task.facts.exact_rows - 1
    count, at = plan.parameters, plan.parameters - 2
    params, held, record = local_array(count), local_array(count), local_array(best.shape[1])
    centre, values, places = local_array(count), local_array(_TRIES), local_integers(_TRIES)
    for i in range(count):
        is_free_shape = i < plan.shapes and given[FIXED, i] != given[FIXED, i]
        held[i] = _SHARP_SHAPE if is_free_shape else given[FIXED, i]
    reach_peak(task, held, start, Course(0, 0, 0.0, math.inf, 0, -math.inf), record)
    copy(record[VALUES:], centre)
    copy(given[FIXED], held)
    top, middle, scale, higher = -math.inf, 0, centre[at + 1], math.nan
    for move in range(_MOST_MOVES if last > 0 else 0):
        tries, before = min(last + 1, _TRIES), top
        first = min(max(middle - tries // 2, 0), last + 1 - tries)
        copy(centre, params)
        for i in range(tries):
            places[i] = first + i
            if move == 0:  # each run of rows is represented by its most tied value
                places[i] = (2 * i + 1) * (last + 1) // (2 * tries)
                for row in range(i * (last + 1) // tries, (i + 1) * (last + 1) // tries):
                    places[i] = row if rows[0, row] > rows[0, places[i]] else places[i]
            params[at] = rows[1, places[i]]
            values[i] = loglik_at(task, params)
        for _ in range(_CLIMBS):
            chosen = 0
            for i in range(tries):
                chosen = i if values[i] > values[chosen] else chosen
            if values[chosen] == -math.inf:
                break
            row = places[chosen]
            values[chosen], params[at] = -math.inf, rows[1, row]
            if move > 0 and row == middle:
                continue
            if plan.has_kink:
                held[at] = params[at]
            else:
                gap = rows[1, min(row + 1, last)] - rows[1, max(row - 1, 0)]
                params[at + 1] = min(scale, gap)
            outcome = settle(task, held, params, LONGEST_STEP, -math.inf, record)
            # At a blunt kink, a maximum with loc held is not one of the whole likelihood.
            if outcome.peaks_at_data or not plan.has_kink:
                loc = higher_loc(task, record) if plan.has_kink else math.nan
                if not (plan.has_kink and loc != held[at]):
                    keep(record, given, count, best)
                if record[STATUS] == Status.MAXIMUM.value and record[MERIT] > top + TIE:
                    top, higher = record[MERIT], loc if loc != held[at] else math.nan
                    copy(record[VALUES:], centre)
        middle = nearest_row(rows, last, centre[at])
        if not top > before:
            break
    if higher == higher:
        centre[at] = higher
        offer(task, given, centre, LONGEST_STEP, -math.inf, best, record)
