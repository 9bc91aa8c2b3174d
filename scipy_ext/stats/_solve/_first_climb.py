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
from scipy_ext.stats._model._estimate import Estimate
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._likelihood import Likelihood
from scipy_ext.stats._model._summary import STATISTICS, summarise
from scipy_ext.stats._solve._candidates import CLEAR_SPREADS
from scipy_ext.stats._solve._chart_programs import decoder, encoder
from scipy_ext.stats._solve._coordinates import LONGEST_STEP, anchor_limit, shape_limit
from scipy_ext.stats._solve._newton import AXES, JET, REDUCED, climb

# A record holds these, then the parameters, their errors, and their covariance by rows.
IS_CLEAR, LOGLIK, SIZE, PARAMETERS = range(4)
_MOST_STEPS = 40.0
# By how much a peak must beat its rival: for each observation, and then in all.
_LEAD, _TOTAL_LEAD = 0.04, 2.0


class Plan(NamedTuple):
    """What compiled code is told of a law, and of which parameters are fixed."""

    encoder: int
    decoder: int
    shapes: int
    variables: int
    shape_limit: float
    shape_spread: float  # the largest of a clear peak
    may_hide_peaks: bool
    is_exact: bool


@functools.cache
def plan_of(law: Law, fixed: frozenset[str], is_exact: bool, is_warm: bool) -> tuple[Any, ...]:
    """As a plain tuple, which Numba takes faster."""
    is_single = is_exact and law.has_one_peak(fixed)
    plan = Plan(
        encoder(law).address,
        decoder(law).address,
        len(law.shapes),
        anchored_chart(law).variables,
        shape_limit(law),
        CLEAR_SPREADS[is_single],
        not is_warm and may_hide_peaks(law, fixed),
        is_exact,
    )
    return tuple(plan)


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
    _climb_once(
        plan_of(law, frozenset(fixed), sample.is_exact, near is not None),
        given_values(law, fixed, near),
        likelihood.programs(anchored_chart(law)),
        rows,
        rows if sample.is_exact else np.array([sample.shares, sample.values]),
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
    is_kinked = law.has_kink and "loc" not in fixed
    if not head[IS_CLEAR] or (is_kinked and law.peaks_at_data(*law.split(params)[0])):
        return Estimate(params, "not converged")
    table = record[PARAMETERS + count :].reshape(-1, count)
    return Estimate(
        params, "optimum", "", head[LOGLIK], None if is_kinked else (table[0], table[1:])
    )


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
    encode, decode, shapes, variables, limit, widest, may_hide, is_exact = plan
    length, size, low, high, exact_share, noise = facts
    count = len(given) // 2
    inputs, start = (
        np.empty(STATISTICS + 2 + 2 * count),
        np.zeros(count + variables + shapes + 5),
    )
    summarise(picture, length, size, inputs)
    inputs[STATISTICS], inputs[STATISTICS + 1] = low, high
    for i in range(2 * count):
        inputs[STATISTICS + 2 + i] = given[i]
    run(
        encode, inputs, inputs, picture, 0, 1 if given[count] == given[count] else length, start
    )
    record[IS_CLEAR], record[SIZE] = 0.0, size
    for i in range(count):
        record[PARAMETERS + i] = start[i]
    rival = start[-1] if may_hide else -math.inf
    if rival > -math.inf and not (rival < math.inf and is_exact):
        return
    x, settings = start[count : count + variables], start[count + variables :]
    free, box = np.empty(variables, np.bool_), np.empty((2, variables))
    for i in range(variables):
        free[i], end = given[i] != given[i], limit if i < shapes else anchor_limit(size)
        box[0, i], box[1, i], x[i] = -end, end, x[i] if free[i] else 0.0
        if not abs(x[i]) < end:
            return
    objective, work = (programs, settings, rows), np.zeros((4, variables + 1, variables + 1))
    controls = (1e-14, LONGEST_STEP, -math.inf, _MOST_STEPS, noise)
    value, is_stationary = climb(objective, x, free, box, controls, work)
    if not (is_stationary and _is_clear(work, free, size, shapes, widest)):
        return
    decoded = np.zeros((count, variables + 1))
    run(decode, x, settings, picture, 0, 0, decoded)
    _write_covariance(decoded, work, given, record[PARAMETERS + count :])
    is_closed_form = _agree(start, decoded, record)
    for i in range(count):
        is_known = given[i] == given[i] or is_closed_form
        inputs[len(inputs) - count + i] = start[i] if is_known else decoded[i, variables]
    # Floats may not hold the parameters well enough, as with a huge offset.
    again, loss = np.zeros(len(start)), 0.0
    run(encode, inputs, inputs, picture, 0, 1, again)
    for i in range(variables):
        loss -= work[JET, i, i] * (again[count + i] - x[i]) ** 2 if free[i] else 0.0
    mean = value - exact_share * math.log(abs(settings[shapes + 1]))
    if size * loss < 1e-11 and mean > rival + _LEAD + _TOTAL_LEAD / size:
        record[IS_CLEAR], record[LOGLIK] = 1.0, size * mean
        for i in range(count):
            record[PARAMETERS + i] = again[i]


@inline
def _agree(start: FloatArray, decoded: FloatArray, record: FloatArray) -> bool:
    """Whether the start is the maximum, but for the rounding of the way there and back."""
    count, agrees = len(decoded), True
    for i in range(count):
        slack = 1e-12 * record[PARAMETERS + count + i] + 1e-14 * abs(start[i])
        agrees = agrees and abs(start[i] - decoded[i, -1]) <= slack
    return agrees


@inline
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


@inline
def _write_covariance(
    decoded: FloatArray, work: FloatArray, given: FloatArray, out: FloatArray
) -> None:
    """The errors and the covariance, from the parameters' slopes in the variables."""
    count, variables = len(decoded), decoded.shape[1] - 1
    for i in range(count):
        out[i] = 0.0
        for p in range(variables):
            entry = 0.0
            for j in range(variables if given[i] != given[i] else 0):
                entry += decoded[i, j] * work[AXES, p, j] if given[j] != given[j] else 0.0
            work[REDUCED, i, p] = entry
            out[i] = math.hypot(out[i], entry)  # its square may be out of the range of floats
    for i in range(count):
        for j in range(count):
            entry = 0.0
            for p in range(variables):
                entry += work[REDUCED, i, p] * work[REDUCED, j, p]
            out[count * (1 + i) + j] = entry


_climb_once = kernel(fit_record)
