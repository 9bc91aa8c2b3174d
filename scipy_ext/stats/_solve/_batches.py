"""Fits of many series of one length. A compiled loop makes the easy ones."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from scipy_ext._lib.jit import inline, kernel
from scipy_ext._lib.types import FloatArray
from scipy_ext._lib.workers import map_tasks
from scipy_ext.stats._laws._table import law_of
from scipy_ext.stats._model._charts import anchored_chart
from scipy_ext.stats._model._likelihood import NOISE, program_of
from scipy_ext.stats._model._observations import Observations, as_observations
from scipy_ext.stats._model._sample import LANES, Kind
from scipy_ext.stats._solve._first_climb import (
    IS_CLEAR,
    LOGLIK,
    PARAMETERS,
    SIZE,
    fit_record,
    given_values,
    plan_of,
    record_size,
)
from scipy_ext.stats._solve._maximise import has_first_climb
from scipy_ext.stats._solve._remarks import CONVERGED
from scipy_ext.stats._solve._request import Model, Solution

# A task's copies stay in the processor's cache, and a batch has some tasks for each worker.
_TASK_VALUES, _LEAST_TASKS = 2**16, 16


class Series(NamedTuple):
    """A series in each row, in any layout and real type. NaN is left out."""

    values: Any
    weights: Any = None
    subjects: Sequence[str] = ()  # what messages call them


class Fits(NamedTuple):
    """A record for each series, as `fit_record` writes it, with NaN where there is no fit."""

    records: FloatArray
    remarks: dict[int, tuple[str, str]]  # the status and message of those fitted one by one
    usual: tuple[str, str] = ("converged", CONVERGED)  # those of the others

    @property
    def converged(self) -> Any:
        return self.records[:, IS_CLEAR] == 1.0

    def parts(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The parameters, their errors and their covariance, with the series first."""
        count = math.isqrt(self.records.shape[1] - PARAMETERS + 1) - 1
        table = self.records[:, PARAMETERS:].reshape(-1, count + 2, count)
        return table[:, 0], table[:, 1], table[:, 2:]


def fit_series(
    model: Model,
    batches: Sequence[Series],
    workers: Any = 1,
    progress: bool = False,
    solve: Callable[[Observations], Solution] | None = None,
) -> Fits:
    """All rows of all `batches`, in order. `solve` makes the fits that are not easy."""
    tasks, total = [], sum(len(batch.values) for batch in batches)
    for values, weights, subjects in batches:
        most = _TASK_VALUES // max(values.shape[1], 1) if _is_compiled(model) else 1
        step = max(min(most, math.ceil(total / _LEAST_TASKS)), 1)
        for rows in (slice(at, at + step) for at in range(0, len(values), step)):
            own = None if weights is None else weights[rows]
            tasks.append(Series(values[rows], own, subjects[rows]))
    sizes = [len(task.values) for task in tasks]
    done = map_tasks(
        functools.partial(_fit_task, model, solve), tasks, workers, progress, sizes
    )
    fits, at = Fits(np.empty((total, record_size(law_of(model.dist)))), {}), total
    fits = fits._replace(usual=done[0].usual) if done else fits
    while done:  # each part is freed as the whole fills
        records, remarks, _ = done.pop()
        at -= len(records)
        fits.records[at : at + len(records)] = records
        fits.remarks.update({at + row: remark for row, remark in remarks.items()})
    return fits


def _is_compiled(model: Model) -> bool:
    return has_first_climb(law_of(model.dist), model.fixed) and not model.start


def _fit_task(
    model: Model, solve: Callable[[Observations], Solution] | None, series: Series
) -> Fits:
    values = np.array(series.values, dtype=float, order="C")
    weights = None if series.weights is None else np.array(series.weights, float, order="C")
    fits = Fits(np.full((len(values), record_size(law_of(model.dist))), math.nan), {})
    if _is_compiled(model):
        fits = _climb_all(model, values, weights, fits.records)
    for row in np.flatnonzero(~fits.converged).tolist():
        record, own = fits.records[row], None if weights is None else weights[row]
        is_used = values[row] == values[row]
        record[:], record[SIZE] = math.nan, is_used.sum() if own is None else own[is_used].sum()
        subject = series.subjects[row] if series.subjects else "`data`"
        try:
            if not record[SIZE]:  # as most cells of a grid may be, so this must be quick
                raise ValueError(
                    f"{subject} is empty: it has no values without NaN or zero weight."
                )
            observations = as_observations(values[row], own, "omit")
            observations._subject = subject
            found = (solve or model.solve)(observations)
        except (stats.FitError, ValueError) as error:
            fits.remarks[row] = "failed", str(error)
            continue
        record[IS_CLEAR], record[LOGLIK] = found.converged, found.loglik
        record[PARAMETERS:] = [*found.params, *found.errors, *found.cov.flat]
        fits.remarks[row] = found.status, found.message
    return fits


def _climb_all(
    model: Model, values: FloatArray, weights: FloatArray | None, records: FloatArray
) -> Fits:
    law = law_of(model.dist)
    plan, remark = plan_of(law, frozenset(model.fixed), True, False)
    if weights is None:
        values, weights = np.sort(values), np.empty((0, 0))
    else:
        order = np.argsort(values, kind="stable")
        values, weights = (np.take_along_axis(a, order, axis=1) for a in (values, weights))
    _each_series(
        plan,
        given_values(law, model.fixed),
        np.array([[program_of(law, anchored_chart(law), Kind.EXACT).address, 0, 0]]),
        values,
        weights,
        float(model.fixed["loc"]) if law.is_discrete else math.nan,
        records,
    )
    for name, (low, high) in model.bounds.items():
        found = records[:, PARAMETERS + law.names.index(name)]
        records[~((low < found) & (found < high)), IS_CLEAR] = 0.0
    return Fits(records, {}, remark)


@inline
def _merge_ties(
    values: FloatArray, weights: FloatArray, series: int, lattice: float, rows: FloatArray
) -> tuple[int, float]:
    """Fill `rows` as `Sample.table` does. Gives their number, 0 for bad data, and the size."""
    count, size, last, total = 0, 0.0, math.nan, 0.0
    for i in range(values.shape[1]):
        x, weight = values[series, i], weights[series, i] if len(weights) else 1.0
        if x == x and weight > 0.0:
            if x != last:
                count, last, total = count + 1, x, 0.0
                rows[1, count - 1] = x
            total, size = total + weight, size + weight
            rows[0, count - 1] = total
    for i in range(count):
        rows[0, i], offset = rows[0, i] / size, rows[1, i] - lattice
        if not abs(rows[1, i]) < math.inf or offset > np.floor(offset):
            return 0, size
    for i in range(count, count + -count % LANES):
        rows[0, i], rows[1, i] = 0.0, rows[1, 0]
    return count, size


@kernel
def _each_series(
    plan: Any,
    given: FloatArray,
    programs: Any,
    values: FloatArray,
    weights: FloatArray,
    lattice: float,
    records: FloatArray,
) -> None:
    """Rows of `values` are sorted; `weights` may have none. `lattice` is a count's loc."""
    rows = np.empty((2, values.shape[1] + LANES))
    for series in range(len(values)):
        count, size = _merge_ties(values, weights, series, lattice, rows)
        if count > 1:
            programs[0, 2] = count + -count % LANES
            facts = (count, size, rows[1, 0], rows[1, count - 1], 1.0, NOISE)
            fit_record(plan, given, programs, rows, rows, facts, records[series])
