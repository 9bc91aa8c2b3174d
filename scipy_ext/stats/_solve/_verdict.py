"""What a climb has ended at, and which of several such ends is the answer."""

import math

import numpy as np

from scipy_ext._lib.jit import routine
from scipy_ext._lib.local_arrays import local_array
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._model._estimate import Status
from scipy_ext.stats._model._summary import Summary
from scipy_ext.stats._solve import _tolerances as tolerances
from scipy_ext.stats._solve._frames import FRAME_ROWS, SETTINGS, VARIABLES
from scipy_ext.stats._solve._newton import value_at
from scipy_ext.stats._solve._peaks import LOOKS, Course, Outcome, reach_peak
from scipy_ext.stats._solve._plans import FIXED, LEAST, MOST
from scipy_ext.stats._solve._tasks import (
    DETAIL,
    LOGLIK,
    MERIT,
    STATUS,
    VALUES,
    Task,
    copy,
    enter,
    exact_term,
    loglik_of,
    objective_of,
)

# A search keeps the best record of each sort: a maximum; the maximum of a limit, as a member of
# the family; a climb that ended at neither; a pole or a spike; and that limit's own record.
MAXIMUM, LIMIT, OPEN, UNBOUNDED, OF_LIMIT = range(5)
SORTS = 5
# Each round starts afresh from the parameters, with anchors that suit them.
_MOST_ROUNDS, _MOST_SHORT_ROUNDS = 6, 30
# A spike this high has parameters whose powers underflow, so it is approached anew, slowly.
_UNUSABLE_HEIGHT, _LEAST_REACH = 80.0, 0.01
_LOWER, _MEDIAN, _UPPER = map(Summary._fields.index, ("lower", "median", "upper"))
_DEVIATION = Summary._fields.index("deviation")


@routine
def offer(
    task: Task,
    given: FloatArray,
    start: FloatArray,
    reach: float,
    rival: float,
    best: FloatArray,
    record: FloatArray,
) -> Outcome:
    """Climb from `start` into the `record`, and keep that if it is among the `best`."""
    count = task.plan.parameters
    outcome = settle(task, given[FIXED], start, reach, rival, record)
    is_open = Status.RUNS_OFF.value <= record[STATUS] <= Status.STALLED.value
    if is_open and outcome.peaks_at_data and task.plan.has_kink and task.facts.exact_rows > 0:
        # Newton's method cannot land on a cusp, so loc is put there.
        held, other = local_array(count), local_array(len(record))
        copy(given[FIXED], held)
        row = nearest_row(task.rows, task.facts.exact_rows - 1, record[VALUES + count - 2])
        held[count - 2] = task.rows[1, row]
        is_sharp = settle(task, held, record[VALUES:], reach, -math.inf, other).peaks_at_data
        if is_sharp and other[LOGLIK] > record[LOGLIK] - tolerances.TIE:
            copy(other, record)
            if higher_loc(task, record) != held[count - 2]:
                record[STATUS] = Status.FAILED.value
    keep(record, given, count, best)
    return outcome


@routine
def settle(
    task: Task,
    fixed: FloatArray,
    start: FloatArray,
    reach: float,
    rival: float,
    record: FloatArray,
) -> Outcome:
    """Climb until the end is known: a maximum, a pole, a spike, a plateau or a standstill."""
    ends, looks, rounds, origin = 0, LOOKS, _MOST_ROUNDS, local_array(task.plan.parameters)
    copy(start, origin)
    was_unconfirmed = False
    while True:
        course = Course(ends, 0, reach, math.inf, looks, rival)
        outcome = reach_peak(task, fixed, origin, course, record)
        is_final = outcome.is_sharp and not outcome.peaks_at_data
        if is_final or record[STATUS] == Status.FAILED.value:
            return outcome
        if outcome.poles:
            record[MERIT] = -math.inf
            return outcome
        rounds -= 1
        goes_on = outcome.is_unfinished and rounds > 0
        has_stalled = record[STATUS] == Status.STALLED.value and not goes_on
        is_leading = has_stalled and record[LOGLIK] > rival and not task.plan.has_kink
        is_rising = outcome.is_on_bound or is_leading
        height = tolerances.RISING_SPIKE_HEIGHT if is_rising else tolerances.SPIKE_HEIGHT
        is_unusable = appraise(task, fixed, height, record) > _UNUSABLE_HEIGHT
        if is_unusable or record[STATUS] == Status.FAILED.value:  # floats cannot hold it
            if reach < _LEAST_REACH or not rounds:
                copy(origin, record[VALUES:])
                record[STATUS] = Status.STALLED.value
                appraise(task, fixed, tolerances.SPIKE_HEIGHT, record)
                return outcome
            rounds, reach = (_MOST_SHORT_ROUNDS, reach) if looks else (rounds, reach / 4.0)
            looks = 0
            continue
        if record[STATUS] >= Status.SPIKE.value:
            return outcome
        if outcome.is_unconfirmed and (was_unconfirmed or not rounds):
            record[STATUS] = Status.RUNS_OFF.value
            return outcome
        was_unconfirmed = outcome.is_unconfirmed
        if not (rounds and (outcome.is_unfinished or outcome.new_ends or was_unconfirmed)):
            return outcome
        ends |= outcome.new_ends
        copy(record[VALUES:], origin)


@routine
def loglik_at(task: Task, params: FloatArray) -> float:
    frame = local_array(FRAME_ROWS, task.plan.width)
    jet = local_array(task.plan.variables + 1, task.plan.variables + 1)
    enter(task, params, params, 0, 0, frame)
    objective = objective_of(task.programs, task.edges, task.rows, frame)
    loglik = loglik_of(task, frame, value_at(objective, frame[VARIABLES], jet))
    return loglik if abs(loglik) < math.inf else -math.inf


@routine
def appraise(task: Task, fixed: FloatArray, highest: float, record: FloatArray) -> float:
    """Value the record's parameters as floats hold them. Gives the height of any spike.

    A density collapses at loc or at an end of its support, so three values are enough.
    """
    plan, rows, params = task.plan, task.rows, record[VALUES:]
    record[LOGLIK] = record[MERIT] = loglik = loglik_at(task, params)
    if loglik == -math.inf:
        record[STATUS] = Status.FAILED.value
    last, at = task.facts.exact_rows - 1, plan.parameters - 2
    if loglik == -math.inf or plan.variables == plan.shapes or last < 0:
        return highest
    is_rising = highest < tolerances.SPIKE_HEIGHT
    if fixed[at] == fixed[at] and fixed[at + 1] == fixed[at + 1] and not is_rising:
        return highest
    frame = local_array(FRAME_ROWS, plan.width)
    jet = local_array(plan.variables + 1, plan.variables + 1)
    enter(task, params, params, 0, 0, frame)
    objective = objective_of(task.programs, task.edges, rows, frame)
    span = task.picture[1, task.facts.points - 1] - task.picture[1, 0]
    blur = tolerances.TIED_SHARE * (task.inputs[_UPPER] - task.inputs[_LOWER])
    for row in (0, last, nearest_row(rows, last, params[at])):
        value, room = rows[1, row], span
        for direction in (-1, 1):
            other = row + direction
            while 0 <= other <= last and abs(rows[1, other] - value) < blur:
                other += direction
            room = min(room, abs(rows[1, other] - value)) if 0 <= other <= last else room
        height = exact_term(objective, frame[VARIABLES], row, jet)
        height += np.log(room / frame[SETTINGS, plan.shapes + 1])
        # A value far nearer to a fixed loc than the others are may well have such a density.
        if height > highest and (is_rising or fixed[at] != fixed[at] or fixed[at] == value):
            highest, ties = height, task.facts.total * rows[0, row]
            record[STATUS], record[DETAIL] = Status.SPIKE.value + (ties > 1.5), value
            record[MERIT] = loglik - ties * (height - math.log(rows[0, row]))
    return highest


@routine
def drop_false_peak(task: Task, best: FloatArray) -> None:
    """Forget a maximum that differs from the best limit by no more than its rounding error."""
    plan, data, loglik = task.plan, task.inputs, best[MAXIMUM, LOGLIK]
    offset = abs(best[MAXIMUM, VALUES + plan.shapes] - data[_MEDIAN]) / data[_DEVIATION]
    noise = tolerances.OFFSET_NOISE * task.facts.total * offset
    if plan.variables > plan.shapes and abs(loglik - merit_of(best, LIMIT)) < noise:
        best[MAXIMUM, STATUS] = Status.FAILED.value


@routine
def higher_loc(task: Task, record: FloatArray) -> float:
    """One nearby that beats a record whose loc is held on an observation, or else that loc.

    Every cusp is a peak in the strict sense, so one counts only if neither neighbour is higher.
    A kink that is no cusp has its peak beside the observation.
    """
    at, last, params = task.plan.shapes, task.facts.exact_rows - 1, local_array(len(record))
    copy(record[VALUES:], params)
    loc, row = params[at], nearest_row(task.rows, last, params[at])
    for i in range(4 if record[STATUS] == Status.MAXIMUM.value else 0):
        side = 2 * (i % 2) - 1
        neighbour = task.rows[1, min(max(row + side, 0), last)]
        params[at] = neighbour if i < 2 else loc + side * tolerances.ASIDE * params[at + 1]
        if loglik_at(task, params) > record[LOGLIK] + tolerances.TIE:
            return params[at]
    return loc


@routine
def nearest_row(rows: FloatArray, last: int, value: float) -> int:
    """Among the exact rows, up to `last`."""
    low, high = 0, last
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if rows[1, middle] < value else (low, middle)
    return low if value - rows[1, low] < rows[1, high] - value else high


@routine
def keep(record: FloatArray, given: FloatArray, count: int, best: FloatArray) -> bool:
    """Copy the record among the `best`, if it is within the bounds and the best of its sort."""
    status = record[STATUS]
    for i in range(count):
        if record[VALUES + i] < given[LEAST, i] or record[VALUES + i] > given[MOST, i]:
            return False
    sort = MAXIMUM if status <= Status.SINGULAR.value else OPEN
    sort = LIMIT if status == Status.AT_LIMIT.value else sort
    sort = UNBOUNDED if status >= Status.LOWER_POLE.value else sort
    is_better = not is_found(best, sort) or record[MERIT] > best[sort, MERIT] + tolerances.TIE
    if is_better and status != Status.FAILED.value:
        copy(record, best[sort])
        return True
    return False


@routine
def is_found(best: FloatArray, sort: int) -> bool:
    return best[sort, STATUS] != Status.FAILED.value


@routine
def merit_of(best: FloatArray, sort: int) -> float:
    return best[sort, MERIT] if is_found(best, sort) else -math.inf


@routine
def choose(best: FloatArray, size: float) -> int:
    """The sort of the answer.

    It is the highest point where the likelihood is bounded. A pole or a spike is the answer
    only if there is no maximum, and the likelihood on the way to it is above every limit.
    """
    sort, has_maximum = MAXIMUM, is_found(best, MAXIMUM)
    if merit_of(best, LIMIT) > merit_of(best, sort) - tolerances.TIE:
        sort = LIMIT
    margin = tolerances.TIE + tolerances.FAR_NOISE * size
    if merit_of(best, OPEN) > merit_of(best, sort) + margin:
        sort = OPEN
    if not has_maximum and is_found(best, UNBOUNDED):
        return UNBOUNDED if merit_of(best, UNBOUNDED) >= merit_of(best, sort) + margin else sort
    return sort
