"""Parameters that stand for an edge of the family: a member beside a limit or a pole."""

import math

from scipy_ext._lib.jit import routine
from scipy_ext._lib.local_arrays import local_array
from scipy_ext._lib.tracing.programs import run
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._model._estimate import Status
from scipy_ext.stats._solve import _tolerances as tolerances
from scipy_ext.stats._solve._frames import CLIMBING_GAPS, LOWER_END, UPPER_END, WIDE_GAP
from scipy_ext.stats._solve._peaks import LOOKS, Course, reach_peak
from scipy_ext.stats._solve._plans import FIXED
from scipy_ext.stats._solve._tasks import DETAIL, LOGLIK, MERIT, STATUS, VALUES, Task, copy
from scipy_ext.stats._solve._verdict import MAXIMUM, OF_LIMIT, OPEN, UNBOUNDED, keep, loglik_at

# Beside a pole, a shape's variable stays within this. A fit that SciPy cannot compute is tried
# again this much further in, and a limit's member at this share of its distance.
_WIDEST_AT_POLE, _RETREAT, _RETREATING_SHARE = 6.0, 0.5, 0.75
_MOST_RETREATS = 24
# A member this near to its limit's log-likelihood is not worth a climb in loc and scale.
_NEAR_LIMIT = 1e-3
# From the narrower gap to the resolution of floats, over the step between the two gaps.
_WIDE, _NARROW = CLIMBING_GAPS
_EXTRAPOLATION = math.log(_NARROW / 2e-16) / math.log(_WIDE / _NARROW)


@routine
def member_beside(
    task: Task,
    program: int,
    fixed: FloatArray,
    of_limit: FloatArray,
    position: float,
    far: float,
    params: FloatArray,
) -> None:
    """The family's `params` beside a limit's record. A `far` up to 1 is a share of its own."""
    settings = local_array(2 + len(fixed))
    settings[0], settings[1] = position, far
    for i in range(len(fixed)):
        settings[2 + i], params[i] = fixed[i], 0.0
    run(program, of_limit[VALUES:], settings, task.picture, 0, 0, params)


@routine
def keep_limit(limit: Task, found: FloatArray, given: FloatArray, best: FloatArray) -> None:
    """Offer what a limit's search has `found` to the family, as members beside it."""
    plan, record = limit.plan, local_array(best.shape[1])
    for sort in (MAXIMUM, OPEN, UNBOUNDED):
        # Where a limit's own shapes run off, a simpler limit or the family's climb takes over.
        # So it does at a spike, whose parameters are too extreme to be carried over.
        runs_off = sort == OPEN and plan.shapes > 0
        if runs_off or not 0.0 < found[sort, STATUS] < Status.SPIKE.value:
            continue
        copy(found[sort], record)
        params, position = record[VALUES:], 1.0 * plan.position
        member_beside(limit, plan.member, given[FIXED], found[sort], position, 1.0, params)
        if sort != UNBOUNDED:
            record[STATUS], record[DETAIL] = Status.AT_LIMIT.value, plan.position
        if keep(record, given, given.shape[1], best) and sort != UNBOUNDED:
            copy(found[sort], best[OF_LIMIT])


@routine
def finish_member(
    family: Task, program: int, fixed: FloatArray, limit: FloatArray, record: FloatArray
) -> None:
    """Put in the record the member nearest to its limit that SciPy can compute."""
    plan, count = family.plan, family.plan.parameters
    held, trial, share = local_array(count), local_array(len(record)), 1.0
    params = record[VALUES : VALUES + count]
    for _ in range(_MOST_RETREATS):
        member_beside(family, program, fixed, limit, record[DETAIL], share, params)
        for i in range(count):
            held[i] = params[i] if i < plan.shapes else fixed[i]
        record[LOGLIK] = loglik_at(family, params)
        is_near = record[LOGLIK] > record[MERIT] - _NEAR_LIMIT
        reach = 0.0 if is_near else tolerances.LONGEST_STEP
        course = Course(0, 0, reach, math.inf, LOOKS, -math.inf)
        outcome = reach_peak(family, held, params, course, trial)
        loglik = -math.inf if is_near else loglik_at(family, trial[VALUES:])
        if loglik > record[LOGLIK]:
            copy(trial[VALUES:], params)
            record[LOGLIK] = loglik
        if outcome.is_computable:
            break
        share *= _RETREATING_SHARE


@routine
def finish_pole(family: Task, fixed: FloatArray, record: FloatArray) -> None:
    """Put the pole as near to its observation as floats allow, and fit the rest."""
    trial, params = local_array(len(record)), record[VALUES : VALUES + family.plan.parameters]
    poles = LOWER_END if record[STATUS] == Status.LOWER_POLE.value else UPPER_END
    plan, widest = family.plan, _WIDEST_AT_POLE
    record[LOGLIK] = loglik_at(family, params)
    for _ in range(_MOST_RETREATS if record[STATUS] < Status.SPIKE.value else 0):
        course = Course(0, poles, tolerances.LONGEST_STEP, widest, LOOKS, -math.inf)
        outcome = reach_peak(family, fixed, params, course, trial)
        loglik = loglik_at(family, trial[VALUES:])
        if loglik == -math.inf and plan.has_start:  # the law's own start is a milder one
            trial[VALUES] = math.nan
            outcome = reach_peak(family, fixed, trial[VALUES:], course, trial)
            loglik = loglik_at(family, trial[VALUES:])
        if loglik == -math.inf:
            break
        copy(trial[VALUES:], params)
        record[LOGLIK] = loglik
        if outcome.is_computable and not (outcome.poles or outcome.is_unfinished):
            break
        poles, widest = poles | outcome.poles, widest - _RETREAT * (not outcome.is_computable)
    if record[STATUS] >= Status.SPIKE.value or record[LOGLIK] == -math.inf:
        return
    # A climb has to leave a gap, and its result is about linear in the gap's logarithm.
    course = Course(0, poles | WIDE_GAP, tolerances.LONGEST_STEP, widest, 1, -math.inf)
    reach_peak(family, fixed, params, course, trial)
    for i in range(len(params)):
        trial[VALUES + i] = params[i] + _EXTRAPOLATION * (params[i] - trial[VALUES + i])
    course = Course(0, poles, 0.0, widest, 0, -math.inf)
    outcome = reach_peak(family, fixed, trial[VALUES:], course, trial)
    loglik = loglik_at(family, trial[VALUES:])
    if loglik > record[LOGLIK] and outcome.is_computable:
        copy(trial[VALUES:], params)
        record[LOGLIK] = loglik
