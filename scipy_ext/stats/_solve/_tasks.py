"""One law on one sample, and the steps that every part of the search takes with it.

The search is compiled once, for all traced laws. For any other law the same functions run as
plain Python, and its objective takes differences.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from scipy_ext._lib.differences import Differenced
from scipy_ext._lib.jit import inline, inline_version_of, kernel, routine
from scipy_ext._lib.tracing.programs import run
from scipy_ext._lib.types import FloatArray, IntArray
from scipy_ext.stats._model._charts import anchored_chart
from scipy_ext.stats._model._likelihood import Likelihood
from scipy_ext.stats._model._summary import summarise
from scipy_ext.stats._model._tables import Facts
from scipy_ext.stats._solve._frames import (
    AS_GIVEN,
    GIVEN,
    HIGH,
    LOW,
    LOWER_END,
    PINS,
    REQUEST,
    SETTINGS,
    UPPER_END,
    WIDE_GAP,
)
from scipy_ext.stats._solve._plans import Plan

# A record holds these, then the parameters, their errors, and their covariance by rows. The
# merit ranks it among others: it is the log-likelihood, less what a pole or a spike adds. The
# detail is 1 if a maximum has its errors, the position of a limit, or the value of a spike.
STATUS, LOGLIK, MERIT, DETAIL, VALUES = range(5)
# Differences take steps over which the log-likelihood bends by about this.
_BEND = 4e-6


class Task(NamedTuple):
    plan: Plan
    facts: Facts
    programs: Any  # those of the objective, or else the likelihood
    edges: IntArray
    rows: FloatArray
    picture: FloatArray
    inputs: FloatArray  # of the law's encoder


def record_size(parameters: int) -> int:
    return VALUES + parameters * (2 + parameters)


def describe(
    facts: Facts, edges: IntArray, rows: FloatArray, picture: FloatArray, inputs: FloatArray
) -> None:
    """Fill in the inputs that depend on the sample alone."""
    _compiled_describe(facts, edges, rows, picture, inputs)


def _describe(
    facts: Facts, edges: IntArray, rows: FloatArray, picture: FloatArray, inputs: FloatArray
) -> None:
    summarise(picture, facts.points, facts.total, inputs)
    low_is_exposed = high_is_exposed = facts.exact_rows > 0
    for i in range(edges[1], edges[4]):
        if rows[0, i] > 0.0:  # a censored row that reaches no further in covers that extreme
            top = rows[-1, i] if i >= edges[3] else rows[1, i] if i >= edges[2] else math.inf
            low_is_exposed &= top > facts.low
            high_is_exposed &= edges[2] <= i < edges[3] or rows[1, i] < facts.high
    inputs[REQUEST], inputs[REQUEST + 1] = facts.low, facts.high
    inputs[REQUEST + 2], inputs[REQUEST + 3] = low_is_exposed, high_is_exposed
    inputs[REQUEST + 4], inputs[REQUEST + 5] = facts.is_exact, facts.is_truncated


_compiled_describe = kernel(_describe)
inline_version_of(describe, _describe)


@inline
def clear(array: FloatArray) -> None:
    for i in range(array.shape[0]):
        for j in range(array.shape[1]):
            array[i, j] = 0.0


@routine
def copy(source: FloatArray, target: FloatArray) -> None:
    for i in range(min(len(source), len(target))):
        target[i] = source[i]


@routine
def enter(
    task: Task, fixed: FloatArray, start: FloatArray, ends: int, poles: int, frame: FloatArray
) -> None:
    """Make the frame of `start`, or of the law's own start if that is NaN.

    The `ends` of the support are held on their extreme values, and the `poles` beside them.
    `AS_GIVEN` in place of the ends also leaves out the law's own pins and closed form.
    `WIDE_GAP` among the poles takes the first of the `CLIMBING_GAPS`.
    """
    plan, inputs = task.plan, task.inputs
    inputs[PINS - 1] = plan.is_sharp
    for side in range(2):
        mark = UPPER_END if side else LOWER_END
        pin = 1 if ends & mark else -(ends == AS_GIVEN)
        inputs[PINS + side] = 2 + poles // WIDE_GAP if poles & mark else pin
    for i in range(plan.parameters):
        inputs[GIVEN + i], inputs[GIVEN + plan.parameters + i] = fixed[i], start[i]
    needs_rows = plan.starts_at_maximum or start[0] != start[0]
    clear(frame)
    points = task.facts.points if needs_rows else 1
    run(plan.encoder, inputs, inputs, task.picture, 0, points, frame)


@routine
def leave(task: Task, x: FloatArray, frame: FloatArray, point: FloatArray) -> None:
    clear(point)
    run(task.plan.decoder, x, frame[SETTINGS], task.picture, 0, 0, point)


@inline
def loglik_of(task: Task, frame: FloatArray, mean: float) -> float:
    """From the value of the frame's objective, whose densities are per the frame's width."""
    width = abs(frame[SETTINGS, task.plan.shapes + 1])
    return task.facts.total * (mean - task.facts.exact_share * np.log(width))


# The two kinds of objective


def objective_of(programs: Any, edges: IntArray, rows: FloatArray, frame: FloatArray) -> Any:
    if not isinstance(programs, Likelihood):
        return programs, edges, frame[SETTINGS], rows
    chart = anchored_chart(programs.law)
    surface = programs.surface(chart, frame[SETTINGS, : chart.settings])
    free = (frame[LOW] < frame[HIGH])[: chart.variables]
    return Differenced(surface, free, _BEND / programs.sample.size)


def exact_term(objective: Any, x: FloatArray, row: int, jet: FloatArray) -> float:
    """The log density of one exact row, per the frame's width."""
    if isinstance(objective, tuple):
        return _compiled_term(objective, x, row, jet)
    return objective.function.terms(x[: len(jet) - 1])[row]


@inline
def _compiled_term(objective: Any, x: FloatArray, row: int, jet: FloatArray) -> float:
    programs, _, settings, rows = objective
    clear(jet)
    run(programs[0], x, settings, rows, row, row + 1, jet)
    return jet[-1, -1] / rows[0, row]


inline_version_of(
    objective_of, lambda programs, edges, rows, frame: (programs, edges, frame[SETTINGS], rows)
)
inline_version_of(
    exact_term, lambda objective, x, row, jet: _compiled_term(objective, x, row, jet)
)
