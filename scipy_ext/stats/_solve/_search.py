"""The search: the same steps for one sample or a million, on every kind of row.

It has two entry points, so that an easy sample never waits for the rest to be compiled.
"""

import math
from typing import Any

from scipy_ext._lib.jit import kernel, routine
from scipy_ext._lib.local_arrays import local_array, local_integers
from scipy_ext._lib.tracing.programs import run
from scipy_ext._lib.types import FloatArray, IntArray
from scipy_ext.stats._model._estimate import Status
from scipy_ext.stats._model._tables import BINNED_ROWS, LANES, fill_bins
from scipy_ext.stats._solve import _tolerances as tolerances
from scipy_ext.stats._solve._frames import GIVEN, LOWER_END, UPPER_END
from scipy_ext.stats._solve._peaks import LOOKS, Course, reach_peak, use_expected_information
from scipy_ext.stats._solve._plans import FIXED
from scipy_ext.stats._solve._scans import scan_loc, scan_shape
from scipy_ext.stats._solve._tasks import (
    DETAIL,
    LOGLIK,
    MERIT,
    STATUS,
    VALUES,
    Task,
    clear,
    copy,
    describe,
)
from scipy_ext.stats._solve._verdict import (
    LIMIT,
    MAXIMUM,
    OF_LIMIT,
    OPEN,
    SORTS,
    UNBOUNDED,
    choose,
    keep,
    loglik_at,
    merit_of,
    settle,
)

# Beside a pole, a shape's variable stays within this. A fit that SciPy cannot compute is tried
# again this much further in, and a limit's member at this share of its distance.
_WIDEST_AT_POLE, _RETREAT, _RETREATING_SHARE = 6.0, 0.5, 0.75
_MOST_RETREATS = 24
# A member this near to its limit's log-likelihood is not worth a climb in loc and scale.
_NEAR_LIMIT = 1e-3
# A climb back from a limit starts at a member this far along the way to it.
_BESIDE_LIMIT = 20.0
# A shape at which a density that `peaks_at_data` does so.
_SHARP_SHAPE = 0.5
_BINNED_LENGTH = sum(BINNED_ROWS) + LANES


def climb_each(
    plans: Any,
    programs: Any,
    given: FloatArray,
    starts: FloatArray,
    rows: FloatArray,
    edges: IntArray,
    pictures: FloatArray,
    facts: Any,
    records: FloatArray,
) -> None:
    """Climb from ``starts[0]``, or from the law's start if that is NaN.

    A peak that is not the answer is marked as stalled, and `search_each` goes on from it. Any
    maximum is the answer for a given start, which is the optimum of a like problem.
    """
    inputs, fixed, start = local_array(GIVEN + 2 * given.shape[2]), given[0, FIXED], starts[0]
    course = Course(0, 0, tolerances.LONGEST_STEP, math.inf, LOOKS, -math.inf)
    for i in range(len(records)):
        if facts[i].points > 1:
            task = Task(plans[0], facts[i], programs[0], edges[i], rows[i], pictures[i], inputs)
            describe(task.facts, task.edges, task.rows, task.picture, inputs)
            outcome = reach_peak(task, fixed, start, course, records[i])
            is_near = outcome.is_sharp and not outcome.peaks_at_data and start[0] == start[0]
            if outcome.is_clear or is_near:
                use_expected_information(task, fixed, records[i])
            elif 0.0 < records[i, STATUS] <= Status.ON_BOUNDARY.value:
                records[i, STATUS] = Status.STALLED.value


def search_each(
    plans: Any,
    programs: Any,
    given: FloatArray,
    starts: FloatArray,
    rows: FloatArray,
    edges: IntArray,
    pictures: FloatArray,
    facts: Any,
    best: FloatArray,
    sorts: IntArray,
) -> None:
    """Fill in each sample's `best` record of every sort, and the sort of its answer.

    The record `OPEN` comes with what `climb_each` has left, or with the status FAILED.
    """
    for i in range(len(best)):
        sorts[i] = _search(
            plans, programs, given, starts, rows[i], edges[i], pictures[i], facts[i], best[i]
        )


compiled_climb_each, compiled_search_each = kernel(climb_each), kernel(search_each)


@routine
def _search(
    plans: Any,
    programs: Any,
    given: FloatArray,
    starts: FloatArray,
    rows: FloatArray,
    edges: IntArray,
    picture: FloatArray,
    facts: Any,
    best: FloatArray,
) -> int:
    inputs, resumed = local_array(GIVEN + 2 * given.shape[2]), local_array(best.shape[1])
    describe(facts, edges, rows, picture, inputs)
    binned_edges, binned = local_integers(len(edges)), local_array(len(rows), _BINNED_LENGTH)
    if not (plans[0].is_scanned or len(plans) > 1) or not _bin(
        edges, facts.exact_rows, rows, binned_edges, binned
    ):
        binned_edges, binned = edges, rows
    family = Task(plans[0], facts, programs[0], edges, rows, picture, inputs)
    copy(best[OPEN], resumed)
    clear(best)

    # Fit the limits. The simplest come first, and are the rivals of the others.
    found, none = local_array(SORTS, best.shape[1]), local_array(best.shape[1])
    for node in range(1, len(plans)):
        limit = Task(plans[node], facts, programs[node], edges, rows, picture, inputs)
        clear(found)
        rival = merit_of(best, LIMIT)
        _explore(limit, binned_edges, binned, given[node], none, starts[:0], rival, found)
        _keep_limit(limit, found, given[0], best)

    # Go on from the first climb, climb from the other starts, and scan.
    _explore(
        family, binned_edges, binned, given[0], resumed, starts, merit_of(best, LIMIT), best
    )

    # With two shapes, a scan of each can miss the ridge that leads back from a limit.
    if family.plan.shapes > 1 and choose(best, facts.total) == LIMIT:
        _member(family, plans[1].member, given[0, FIXED], best[OF_LIMIT], best[LIMIT, DETAIL], _BESIDE_LIMIT, none)
        settle(family, given[0, FIXED], none, tolerances.LONGEST_STEP, best[LIMIT, MERIT], resumed)
        keep(resumed, given[0], given.shape[2], best)

    # Compare. If an open end wins, the caller probes it, and may then need the others.
    sort = choose(best, facts.total)
    if best[MAXIMUM, STATUS] != Status.FAILED.value:
        use_expected_information(family, given[0, FIXED], best[MAXIMUM])
    if sort in (LIMIT, OPEN) and best[LIMIT, STATUS] != Status.FAILED.value:
        _finish_member(family, plans[1].member, given[0, FIXED], best[OF_LIMIT], best[LIMIT])
    if sort in (UNBOUNDED, OPEN) and best[UNBOUNDED, STATUS] != Status.FAILED.value:
        _finish_pole(family, given[0, FIXED], best[UNBOUNDED])
    return sort


@routine
def _bin(
    edges: IntArray,
    exact_rows: int,
    rows: FloatArray,
    binned_edges: IntArray,
    binned: FloatArray,
) -> bool:
    """Fill in a table of a few groups of each kind, and tell whether it can stand for the rows.

    Truncation rules it out: a window must go with the rows that lie in it.
    """
    for i in range(edges[1], edges[4]):
        if rows[0, i] < 0.0:
            return False
    at = 0
    for kind in range(len(BINNED_ROWS)):
        stop = edges[kind + 1] if kind else exact_rows
        if stop - edges[kind] > BINNED_ROWS[kind]:
            at = fill_bins(rows, edges[kind], stop, BINNED_ROWS[kind], binned, at)
        else:
            for i in range(edges[kind], stop):
                for column in range(len(rows)):
                    binned[column, at] = rows[column, i]
                at += 1
        while kind == 0 and at % LANES:
            binned[1, at], at = binned[1, 0], at + 1
        binned_edges[kind + 1] = at
    return True


@routine
def _explore(
    task: Task,
    binned_edges: IntArray,
    binned: FloatArray,
    given: FloatArray,
    resumed: FloatArray,
    starts: FloatArray,
    rival: float,
    best: FloatArray,
) -> None:
    """Find the peaks of one law, and keep the `best` of each sort."""
    plan, fixed, count = task.plan, given[FIXED], task.plan.parameters
    record, own, peaks_at_data = local_array(best.shape[1]), local_array(count), False
    for i in range(count):
        own[i] = math.nan if plan.has_start else starts[0, i]
    record[STATUS] = resumed[STATUS] if plan.has_start else Status.STALLED.value
    if resumed[STATUS] >= Status.LOWER_POLE.value:
        resumed[MERIT] = -math.inf
        keep(resumed, given, count, best)
    for attempt in range(-2, len(starts)):
        if attempt == -2 and not 0.0 < resumed[STATUS] < Status.LOWER_POLE.value:
            continue
        if attempt == -1 and record[STATUS] != Status.FAILED.value:
            continue  # the first climb has come from the law's start
        start = resumed[VALUES:] if attempt == -2 else own if attempt == -1 else starts[attempt]
        bar = max(rival, max(merit_of(best, MAXIMUM), merit_of(best, OPEN)))
        outcome = settle(task, fixed, start, tolerances.LONGEST_STEP, bar, record)
        if keep(record, given, count, best) and outcome.is_clear and len(starts) == 0:
            return
        peaks_at_data |= outcome.peaks_at_data
    in_middle = -math.inf
    for along in range(plan.shapes if plan.is_scanned else 0):
        if fixed[along] != fixed[along]:
            value = scan_shape(task, binned_edges, binned, given, own, along, rival, best)
            in_middle = max(in_middle, value)
    if plan.peaks_at_data and (peaks_at_data or (plan.has_kink and plan.is_scanned)):
        # Such peaks are tried at sharp shapes, with the law's start for the rest.
        held = local_array(count)
        for i in range(count):
            held[i] = _SHARP_SHAPE if i < plan.shapes and fixed[i] != fixed[i] else fixed[i]
        reach_peak(task, held, own, Course(0, 0, 0.0, math.inf, 0, -math.inf), record)
        scan_loc(task, given, record[VALUES:], best)
    if best[UNBOUNDED, STATUS] != Status.FAILED.value:
        best[UNBOUNDED, MERIT] = max(best[UNBOUNDED, MERIT], in_middle)


@routine
def _member(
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
def _keep_limit(limit: Task, found: FloatArray, given: FloatArray, best: FloatArray) -> None:
    """Offer what a limit's search has `found` to the family, as members beside it."""
    plan, record = limit.plan, local_array(best.shape[1])
    for sort in (MAXIMUM, OPEN, UNBOUNDED):
        # Where a limit's own shapes run off, a simpler limit or the family's climb takes over.
        # So it does at a spike, whose parameters are too extreme to be carried over.
        if not 0.0 < found[sort, STATUS] < Status.SPIKE.value or (sort == OPEN and plan.shapes > 0):
            continue
        copy(found[sort], record)
        _member(limit, plan.member, given[FIXED], found[sort], 1.0 * plan.position, 1.0, record[VALUES:])
        if sort != UNBOUNDED:
            record[STATUS], record[DETAIL] = Status.AT_LIMIT.value, plan.position
        if keep(record, given, given.shape[1], best) and sort != UNBOUNDED:
            copy(found[sort], best[OF_LIMIT])


@routine
def _finish_member(
    family: Task, program: int, fixed: FloatArray, limit: FloatArray, record: FloatArray
) -> None:
    """Put in the record the member nearest to its limit that SciPy can compute."""
    plan, count = family.plan, family.plan.parameters
    held, trial, share = local_array(count), local_array(len(record)), 1.0
    params = record[VALUES : VALUES + count]
    for _ in range(_MOST_RETREATS):
        _member(family, program, fixed, limit, record[DETAIL], share, params)
        for i in range(count):
            held[i] = params[i] if i < plan.shapes else fixed[i]
        record[LOGLIK] = loglik_at(family, params)
        is_near = record[LOGLIK] > record[MERIT] - _NEAR_LIMIT
        reach = 0.0 if is_near else tolerances.LONGEST_STEP
        outcome = reach_peak(
            family, held, params, Course(0, 0, reach, math.inf, LOOKS, -math.inf), trial
        )
        loglik = -math.inf if is_near else loglik_at(family, trial[VALUES:])
        if loglik > record[LOGLIK]:
            copy(trial[VALUES:], params)
            record[LOGLIK] = loglik
        if outcome.is_computable:
            break
        share *= _RETREATING_SHARE


@routine
def _finish_pole(family: Task, fixed: FloatArray, record: FloatArray) -> None:
    """Put the pole as near to its observation as floats allow, and fit the rest."""
    trial, params = local_array(len(record)), record[VALUES : VALUES + family.plan.parameters]
    poles = LOWER_END if record[STATUS] == Status.LOWER_POLE.value else UPPER_END
    widest = _WIDEST_AT_POLE
    record[LOGLIK] = loglik_at(family, params)
    for _ in range(_MOST_RETREATS if record[STATUS] < Status.SPIKE.value else 0):
        course = Course(0, poles, tolerances.LONGEST_STEP, widest, LOOKS, -math.inf)
        outcome = reach_peak(family, fixed, params, course, trial)
        loglik = loglik_at(family, trial[VALUES:])
        if loglik == -math.inf:
            break
        copy(trial[VALUES:], params)
        record[LOGLIK] = loglik
        if outcome.is_computable and not outcome.poles:
            break
        poles, widest = poles | outcome.poles, widest - _RETREAT * (not outcome.is_computable)
