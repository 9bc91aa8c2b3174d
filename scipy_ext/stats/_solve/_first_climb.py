"""The whole of an easy fit in compiled code: a start, one climb, and the covariance.

It serves any law with a `start`. Whatever does not end on a clear peak is left to `search`.
"""

import functools
import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from scipy_ext._lib.jit import compiled, inline, kernel
from scipy_ext._lib.tracing.programs import run
from scipy_ext._lib.types import BoolArray, FloatArray
from scipy_ext.stats._model._charts import anchored_chart
from scipy_ext.stats._model._estimate import Estimate, Spread
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._likelihood import Likelihood
from scipy_ext.stats._model._summary import STATISTICS, summarise
from scipy_ext.stats._solve._candidates import CLEAR_SPREADS
from scipy_ext.stats._solve._chart_programs import decoder, encoder, kinked_curvature
from scipy_ext.stats._solve._coordinates import LONGEST_STEP, anchor_limit, shape_limit
from scipy_ext.stats._solve._newton import AXES, JET, REDUCED, ascent, climb
from scipy_ext.stats._solve._remarks import ENDS_ON_DATA, KINKED, at_boundary, converged_with

# A record holds these, then the parameters, their errors, and their covariance by rows.
IS_CLEAR, LOGLIK, SIZE, PARAMETERS = range(4)
_NONE = -1
_MOST_STEPS = 40.0
# By how much a peak must beat its rival: for each observation, and then in all.
_LEAD, _TOTAL_LEAD = 0.04, 2.0


class Plan(NamedTuple):
    """What compiled code is told of a law, and of which parameters are fixed."""

    encoder: int
    decoder: int
    kinked_curvature: int  # `_NONE` if the Hessian serves
    shapes: int
    variables: int
    shape_limit: float
    shape_spread: float  # the largest of a clear peak
    may_hide_peaks: bool
    is_exact: bool
    starts_at_maximum: bool
    on_end: int  # the variable of an anchor that stays on the support's end
    stuck: int  # the parameter that this end decides


@functools.cache
def plan_of(
    law: Law, fixed: frozenset[str], is_exact: bool, is_warm: bool
) -> tuple[tuple[Any, ...], tuple[str, str]]:
    """A plain tuple, which Numba takes faster; and a clear peak's status and message."""
    is_kinked = law.has_kink and "loc" not in fixed
    movers = _moving_the_end(law, fixed) if is_exact else []
    plan = Plan(
        encoder(law).address,
        decoder(law).address,
        kinked_curvature(law).address if is_kinked else _NONE,
        len(law.shapes),
        anchored_chart(law).variables,
        shape_limit(law),
        CLEAR_SPREADS[is_exact and law.has_one_peak(fixed)],
        not is_warm and may_hide_peaks(law, fixed),
        is_exact,
        is_exact and law.starts_at_maximum,
        law.names.index(movers[0]) if movers else _NONE,
        law.names.index(movers[0]) if len(movers) == 1 else _NONE,
    )
    if movers:
        note = at_boundary(movers) if len(movers) == 1 else ENDS_ON_DATA
        return tuple(plan), ("boundary", converged_with([note]))
    return tuple(plan), ("converged", converged_with([KINKED] if is_kinked else []))


def _moving_the_end(law: Law, fixed: Collection[str]) -> list[str]:
    """The free parameters that can put a peak at the support's end on the least value."""
    if not law.peaks_at_end:
        return []
    end = law.support(*(shape.constrain(0.1) for shape in law.shapes))[0]
    movers = [name for name in (["loc", "scale"] if end else ["loc"]) if name not in fixed]
    # Only a climb in the other parameters can show that the peak is there.
    return movers if law.starts_at_maximum or len(fixed) + 1 < len(law.names) else []


def may_hide_peaks(law: Law, fixed: Collection[str]) -> bool:
    """Whether the profile of a shape can have several peaks."""
    return any(shape.name not in fixed for shape in law.shapes) and not law.has_one_peak(fixed)


def given_values(
    law: Law, fixed: Mapping[str, float], near: Sequence[float] | None = None
) -> FloatArray:
    """The fixed parameters and then a start, with NaN for what is not given."""
    held = [fixed.get(name, math.nan) for name in law.names]
    return np.array([*held, *([math.nan] * len(held) if near is None else near)], dtype=float)


def record_size(law: Law) -> int:
    return PARAMETERS + len(law.names) * (2 + len(law.names))


def first_climb(
    likelihood: Likelihood, fixed: Mapping[str, float], near: Sequence[float] | None = None
) -> Estimate:
    """From the law's start, or from `near`. Without a `loglik` it holds only that start."""
    law, sample, rows = likelihood.law, likelihood.sample, likelihood.table[0]
    record, count = np.empty(record_size(law)), len(law.names)
    is_exact = sample.is_exact
    near = None if is_exact and law.starts_at_maximum else near
    plan, remark = plan_of(law, frozenset(fixed), is_exact, near is not None)
    _climb_once(
        plan,
        given_values(law, fixed, near),
        likelihood.programs(anchored_chart(law)),
        rows,
        rows if is_exact else np.array([sample.shares, sample.values]),
        (
            len(sample.values),
            sample.size,
            *sample.extremes,
            likelihood.exact_share,
            likelihood.noise,
        ),
        record,
    )
    head = record[: PARAMETERS + count].tolist()
    params = tuple(map(fixed.get, law.names, head[PARAMETERS:]))
    if not head[IS_CLEAR]:
        return Estimate(params, "not converged")
    if law.has_kink and not (is_exact or "loc" in fixed):  # the expected information is unknown
        return Estimate(params, "optimum", "", head[LOGLIK])
    table = record[PARAMETERS + count :].reshape(-1, count)
    return Estimate(params, "optimum", "", head[LOGLIK], Spread(table[0], table[1:], remark))


@compiled
def fit_record(
    plan: Any,
    given: FloatArray,
    programs: Any,
    rows: FloatArray,
    picture: FloatArray,
    facts: tuple[int, float, float, float, float, float],
    record: FloatArray,
) -> None:
    """`facts`: the picture's length, the size, the extremes, the exact share, the noise."""
    encode, decode, curvature, shapes, variables, limit, widest = plan[:7]
    may_hide, is_exact, is_solved, on_end, stuck = plan[7:]
    length, size, low, high, exact_share, noise = facts
    count = len(given) // 2
    inputs = np.empty(STATISTICS + 3 + 2 * count)
    start = np.zeros(count + variables + shapes + 5)
    summarise(picture, length, size, inputs)
    inputs[STATISTICS], inputs[STATISTICS + 1], inputs[STATISTICS + 2] = low, high, on_end >= 0
    for i in range(2 * count):
        inputs[STATISTICS + 3 + i] = given[i]
    is_warm = given[count] == given[count]
    run(encode, inputs, inputs, picture, 0, 1 if is_warm else length, start)
    record[IS_CLEAR], record[SIZE] = 0.0, size
    for i in range(count):
        record[PARAMETERS + i] = start[i]
    rival = start[-1] if may_hide else -math.inf
    if rival > -math.inf and not (rival < math.inf and is_exact):
        return
    x, settings = start[count : count + variables], start[count + variables :]
    free, box = np.empty(variables, np.bool_), np.empty((2, variables))
    for i in range(variables):
        is_given, end = given[i] == given[i], limit if i < shapes else anchor_limit(size)
        free[i] = not (is_given or i == on_end or (is_solved and curvature != _NONE))
        end = end if free[i] else math.inf
        box[0, i], box[1, i], x[i] = -end, end, 0.0 if is_given else x[i]
        if not abs(x[i]) < end:
            return
    objective, work = (programs, settings, rows), np.zeros((4, variables + 1, variables + 1))
    controls = (1e-14, LONGEST_STEP, -math.inf, _MOST_STEPS, noise)
    value, is_stationary = climb(objective, x, free, box, controls, work)
    if not (is_stationary and _is_clear(work, free, size, shapes, widest)):
        return
    decoded, spread = np.zeros((count, variables + 1)), record[PARAMETERS + count :]
    run(decode, x, settings, picture, 0, 0, decoded)
    _write_covariance(decoded, work, given, stuck, spread)
    is_solved = is_solved or _agree(start, decoded, stuck, record)
    for i in range(count):
        is_known = given[i] == given[i] or is_solved
        inputs[len(inputs) - count + i] = start[i] if is_known else decoded[i, variables]
    # Floats may not hold the parameters well enough, as with a huge offset.
    again, loss = np.zeros(len(start)), 0.0
    run(encode, inputs, inputs, picture, 0, 1, again)
    for i in range(variables):
        loss -= work[JET, i, i] * (again[count + i] - x[i]) ** 2 if free[i] else 0.0
    mean = value - exact_share * math.log(abs(settings[shapes + 1]))
    if not (size * loss < 1e-11 and mean > rival + _LEAD + _TOTAL_LEAD / size):
        return
    for i in range(count):
        record[PARAMETERS + i] = again[i]
    if curvature != _NONE:
        work[JET].fill(0.0)
        run(curvature, again, again, picture, 0, 0, work[JET])
        decoded.fill(0.0)  # the variables are now the parameters, at scale 1
        for i in range(count):
            free[i] = given[i] != given[i]
            decoded[i, i] = 1.0 if i < shapes else again[count - 1]
        ascent(work, free, math.inf)
        if not _is_clear(work, free, size, shapes, math.inf):
            return
        _write_covariance(decoded, work, given, stuck, spread)
    record[IS_CLEAR], record[LOGLIK] = 1.0, size * mean


@inline
def _agree(start: FloatArray, decoded: FloatArray, stuck: int, record: FloatArray) -> bool:
    """Whether the start is the maximum, but for the rounding of the way there and back."""
    count, agrees = len(decoded), True
    for i in range(count):
        slack = 1e-12 * record[PARAMETERS + count + i] + 1e-14 * abs(start[i])
        agrees = agrees and (i == stuck or abs(start[i] - decoded[i, -1]) <= slack)
    return agrees


@compiled
def _is_clear(
    work: FloatArray, free: BoolArray, size: float, shapes: int, widest: float
) -> bool:
    """Also turns the eliminated axes into a root of the variables' covariance."""
    variables = len(free)
    for p in range(variables):
        curvature = -work[REDUCED, p, p]
        is_sound = work[AXES, p, variables] > 0.0 and curvature > 1e-11 * abs(work[JET, p, p])
        if free[p] and not is_sound:
            return False
        for j in range(variables):
            work[AXES, p, j] = (
                work[AXES, p, j] / math.sqrt(size * curvature) if free[p] else 0.0
            )
    for j in range(variables):
        variance = 0.0
        for p in range(variables):
            variance += work[AXES, p, j] * work[AXES, p, j]
        if not math.sqrt(variance) < (widest if j < shapes else CLEAR_SPREADS[1]):
            return False
    return True


@compiled
def _write_covariance(
    decoded: FloatArray, work: FloatArray, given: FloatArray, stuck: int, out: FloatArray
) -> None:
    """The errors and the covariance, from the parameters' slopes in the variables."""
    count, variables = len(decoded), decoded.shape[1] - 1
    for i in range(count):
        out[i] = 0.0
        for p in range(variables):
            entry = 0.0
            for j in range(variables if given[i] != given[i] else 0):
                entry += decoded[i, j] * work[AXES, p, j] if given[j] != given[j] else 0.0
            work[REDUCED, i, p] = entry = math.nan if i == stuck else entry
            out[i] = math.hypot(out[i], entry)  # its square may be out of the range of floats
    for i in range(count):
        for j in range(count):
            entry = 0.0
            for p in range(variables if given[i] != given[i] and given[j] != given[j] else 0):
                entry += work[REDUCED, i, p] * work[REDUCED, j, p]
            out[count * (1 + i) + j] = entry


_climb_once = kernel(fit_record)
