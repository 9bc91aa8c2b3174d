"""The search: the same steps for one sample or a million, on every kind of row.

It has two entry points, so that an easy sample never waits for the rest to be compiled. Both
take `Plans`, the `given_values`, some starts and `Tables`.
"""

import math
from typing import Any

from scipy_ext._lib.jit import kernel, routine
from scipy_ext._lib.local_arrays import local_array, local_integers
from scipy_ext._lib.types import FloatArray, IntArray
from scipy_ext.stats._model._estimate import Status
from scipy_ext.stats._model._tables import BINNED_LENGTH, bin_table
from scipy_ext.stats._solve._edges import finish_member, finish_pole, keep_limit, member_beside
from scipy_ext.stats._solve._frames import GIVEN
from scipy_ext.stats._solve._peaks import LOOKS, Course, reach_peak, use_expected_information
from scipy_ext.stats._solve._plans import FIXED
from scipy_ext.stats._solve._scans import scan_loc, scan_shape
from scipy_ext.stats._solve._tasks import (
    DETAIL,
    MERIT,
    STATUS,
    VALUES,
    Task,
    clear,
    copy,
    describe,
)
from scipy_ext.stats._solve._tolerances import LONGEST_STEP
from scipy_ext.stats._solve._verdict import (
    LIMIT,
    MAXIMUM,
    OF_LIMIT,
    OPEN,
    SORTS,
    UNBOUNDED,
    choose,
    drop_false_peak,
    is_found,
    keep,
    merit_of,
    offer,
)

# A climb back from a limit starts at a member this far along the way to it.
_BESIDE_LIMIT = 20.0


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
    """Climb from ``starts[0]``, or from the law's start if that is NaN."""
    inputs = local_array(GIVEN + 2 * given.shape[2])
    for i in range(len(records)):
        if facts[i].points > 1:
            task = Task(plans[0], facts[i], programs[0], edges[i], rows[i], pictures[i], inputs)
            _climb_once(task, given[0, FIXED], starts[0], records[i])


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
    inputs = local_array(GIVEN + 2 * given.shape[2])
    for i in range(len(best)):
        task = Task(plans[0], facts[i], programs[0], edges[i], rows[i], pictures[i], inputs)
        sorts[i] = _search(task, plans, programs, given, starts, best[i])


compiled_climb_each, compiled_search_each = kernel(climb_each), kernel(search_each)


@routine
def _climb_once(task: Task, fixed: FloatArray, start: FloatArray, record: FloatArray) -> None:
    """A peak that may not be the answer is marked as stalled, and `_search` goes on from it.

    Any sharp peak is the answer for a given start, which is the optimum of a like problem.
    """
    describe(task.facts, task.edges, task.rows, task.picture, task.inputs)
    course = Course(0, 0, LONGEST_STEP, math.inf, LOOKS, -math.inf)
    outcome = reach_peak(task, fixed, start, course, record)
    is_near = outcome.is_sharp and not outcome.peaks_at_data and start[0] == start[0]
    if outcome.is_clear or is_near:
        use_expected_information(task, fixed, record)
    elif 0.0 < record[STATUS] <= Status.ON_BOUNDARY.value:
        record[STATUS] = Status.STALLED.value


@routine
def _search(
    family: Task,
    plans: Any,
    programs: Any,
    given: FloatArray,
    starts: FloatArray,
    best: FloatArray,
) -> int:
    """The steps of "The search" in the manual's page on the architecture."""
    _, facts, _, edges, rows, picture, inputs = family
    describe(facts, edges, rows, picture, inputs)
    binned_edges, binned = local_integers(len(edges)), local_array(len(rows), BINNED_LENGTH)
    is_scanned = family.plan.is_scanned or len(plans) > 1
    if not (is_scanned and bin_table(edges, facts.exact_rows, rows, binned_edges, binned)):
        binned_edges, binned = edges, rows
    found, climbed = local_array(SORTS, best.shape[1]), local_array(best.shape[1])
    own, fixed, member = given[0], given[0, FIXED], plans[-1].member
    copy(best[OPEN], climbed)
    clear(best)

    # Fit the limits. The simplest come first, and are the rivals of the others.
    for node in range(1, len(plans)):
        limit = Task(plans[node], facts, programs[node], edges, rows, picture, inputs)
        clear(found)
        rival = merit_of(best, LIMIT)
        unclimbed = found[OF_LIMIT]
        _explore(limit, binned_edges, binned, given[node], unclimbed, starts[:0], rival, found)
        keep_limit(limit, found, own, best)

    # Go on from the first climb, climb from any other starts, and scan. A pole of a limit is
    # one of the family too, but the family's own is nearer to the best parameters there.
    copy(best[UNBOUNDED], found[UNBOUNDED])
    best[UNBOUNDED, STATUS] = Status.FAILED.value
    _explore(family, binned_edges, binned, own, climbed, starts, merit_of(best, LIMIT), best)
    merit = max(merit_of(best, UNBOUNDED), merit_of(found, UNBOUNDED))
    if not is_found(best, UNBOUNDED):
        copy(found[UNBOUNDED], best[UNBOUNDED])
    best[UNBOUNDED, MERIT] = merit

    # With two shapes, a scan of each can miss the ridge that leads back from a limit.
    if family.plan.shapes > 1 and choose(best, facts.total) == LIMIT:
        start = local_array(len(fixed))
        position = best[LIMIT, DETAIL]
        member_beside(family, member, fixed, best[OF_LIMIT], position, _BESIDE_LIMIT, start)
        offer(family, own, start, LONGEST_STEP, best[LIMIT, MERIT], best, climbed)

    # Compare. If an open end wins, the caller probes it, and may then need the others.
    drop_false_peak(family, best)
    sort = choose(best, facts.total)
    if is_found(best, MAXIMUM):
        use_expected_information(family, fixed, best[MAXIMUM])
    if LIMIT <= sort <= OPEN and is_found(best, LIMIT):
        finish_member(family, member, fixed, best[OF_LIMIT], best[LIMIT])
    if sort >= OPEN and is_found(best, UNBOUNDED):
        finish_pole(family, fixed, best[UNBOUNDED])
    return sort


@routine
def _explore(
    task: Task,
    binned_edges: IntArray,
    binned: FloatArray,
    given: FloatArray,
    climbed: FloatArray,
    starts: FloatArray,
    rival: float,
    best: FloatArray,
) -> None:
    """Find the peaks of one law, and keep the `best` of each sort."""
    plan, count = task.plan, task.plan.parameters
    record, own, peaks_at_data = local_array(best.shape[1]), local_array(count), False
    for i in range(count):
        own[i] = math.nan if plan.has_start else starts[0, i]
    record[STATUS] = climbed[STATUS] if plan.has_start else Status.STALLED.value
    if climbed[STATUS] >= Status.LOWER_POLE.value:
        climbed[MERIT] = -math.inf
        keep(climbed, given, count, best)
    # The end of the first climb; the law's start, unless that climb has served; and the others.
    for attempt in range(-2, len(starts)):
        if attempt == -2 and not 0.0 < climbed[STATUS] < Status.LOWER_POLE.value:
            continue
        if attempt == -1 and record[STATUS] != Status.FAILED.value:
            continue
        start = climbed[VALUES:] if attempt == -2 else own if attempt == -1 else starts[attempt]
        bar = max(rival, max(merit_of(best, MAXIMUM), merit_of(best, OPEN)))
        outcome = offer(task, given, start, LONGEST_STEP, bar, best, record)
        if outcome.is_clear and is_found(best, MAXIMUM) and len(starts) == 0:
            return
        peaks_at_data |= outcome.peaks_at_data
    regular = -math.inf
    for along in range(plan.shapes if plan.is_scanned else 0):
        if given[FIXED, along] != given[FIXED, along]:
            value = scan_shape(task, binned_edges, binned, given, own, along, rival, best)
            regular = max(regular, value)
    if plan.peaks_at_data and (peaks_at_data or (plan.has_kink and plan.is_scanned)):
        scan_loc(task, given, own, best)
    if is_found(best, UNBOUNDED):
        best[UNBOUNDED, MERIT] = max(best[UNBOUNDED, MERIT], regular)
