"""Fits of many series of one length, by the compiled search."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from scipy_ext._lib.types import BoolArray, FloatArray
from scipy_ext._lib.workers import map_tasks
from scipy_ext.stats._laws._table import law_of
from scipy_ext.stats._model._estimate import Estimate, LimitFit, Status
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._observations import Observations, as_observations
from scipy_ext.stats._model._tables import tables_of
from scipy_ext.stats._solve._maximise import is_compiled
from scipy_ext.stats._solve._records import Searcher, message_of
from scipy_ext.stats._solve._request import NO_ERRORS, Model
from scipy_ext.stats._solve._tasks import DETAIL, LOGLIK, MERIT, STATUS, VALUES, record_size
from scipy_ext.stats._solve._verdict import OPEN

# A task's copies stay in the processor's cache, and a batch has some tasks for each worker.
_TASK_VALUES, _LEAST_TASKS = 2**16, 6
_IS_EMPTY = "is empty: it has no values without NaN or zero weight."


class Series(NamedTuple):
    """A series in each row, in any layout and real type. NaN is left out."""

    values: Any
    weights: Any = None
    subjects: Sequence[str] = ()  # what messages call them
    high: FloatArray | None = None  # with these, the values are the low ends of ranges
    window: tuple[FloatArray, FloatArray] | None = None  # the same for all series

    def part(self, rows: slice) -> "Series":
        weights, high = (None if a is None else a[rows] for a in (self.weights, self.high))
        return Series(self.values[rows], weights, self.subjects[rows], high, self.window)

    def observations(self, row: int) -> Observations:
        weights = None if self.weights is None else self.weights[row]
        if self.high is None:
            found = as_observations(self.values[row], weights, "omit")
        else:
            found = Observations.__new__(Observations)
            found.low, found.high, found.weights = self.values[row], self.high[row], weights
        found.truncation, found._subject = self.window, self.subject(row)
        return found

    def subject(self, row: int) -> str:
        return self.subjects[row] if self.subjects else "`data`"


class Fits(NamedTuple):
    """A record for each series, NaN if it has no fit. At a limit its merit is the supremum."""

    records: FloatArray
    sizes: FloatArray
    messages: Any  # an array of strings

    @classmethod
    def empty(cls, law: Law, count: int) -> "Fits":
        records = np.full((count, record_size(len(law.names))), math.nan)
        records[:, STATUS] = Status.FAILED
        return cls(records, np.zeros(count), np.empty(count, object))

    @property
    def statuses(self) -> FloatArray:
        return self.records[:, STATUS]

    @property
    def converged(self) -> BoolArray:
        return (self.statuses >= Status.MAXIMUM) & (self.statuses <= Status.SINGULAR)

    def parts(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The parameters, their errors and their covariance, with the series first."""
        count = math.isqrt(self.records.shape[1] - VALUES + 1) - 1
        table = self.records[:, VALUES:].reshape(-1, count + 2, count)
        return table[:, 0], table[:, 1], table[:, 2:]

    def estimates(self) -> list[Estimate]:
        (params, errors, cov), found = self.parts(), []
        for row, head in enumerate(self.records[:, :VALUES].tolist()):
            status, own = Status(int(head[STATUS])), tuple(params[row].tolist())
            is_limit = status == Status.AT_LIMIT
            limit = LimitFit(int(head[DETAIL]), head[MERIT]) if is_limit else None
            message, loglik = self.messages[row], head[LOGLIK]
            found.append(Estimate(own, status, message, loglik, errors[row], cov[row], limit))
        return found


def fit_series(
    model: Model,
    batches: Sequence[Series],
    workers: Any = 1,
    progress: bool = False,
    solve: Callable[[Observations], Estimate] | None = None,
    near: Sequence[float] | None = None,
    in_batches: bool = True,
) -> Fits:
    """All rows of all `batches`, in order. `solve` makes the fits that compiled code cannot."""
    law, tasks, total = law_of(model.dist), [], sum(len(batch.values) for batch in batches)
    in_batches = in_batches and has_batches(law, model)
    least_tasks = _LEAST_TASKS if progress or workers != 1 else 1
    for batch in batches:
        most = _TASK_VALUES // max(batch.values.shape[1], 1) if in_batches else 1
        step = max(min(most, math.ceil(total / least_tasks)), 1)
        tasks += [batch.part(slice(at, at + step)) for at in range(0, len(batch.values), step)]
    fit_task = functools.partial(_fit_task, model, solve, near, in_batches)
    done = map_tasks(fit_task, tasks, workers, progress, [len(task.values) for task in tasks])
    records = np.empty((total, record_size(len(law.names))))
    fits = Fits(records, np.empty(total), np.empty(total, object))
    while done:  # each part is freed as the whole fills
        part = done.pop()
        rows, total = slice(total - len(part.sizes), total), total - len(part.sizes)
        fits.records[rows], fits.sizes[rows], fits.messages[rows] = part
    return fits


@functools.singledispatch
def has_batches(law: Law, model: Model) -> bool:
    return is_compiled(law, model.fixed) and not model.start


@functools.singledispatch
def fit_compiled(law: Law, model: Model, series: Series, near: Sequence[float] | None) -> Fits:
    """The fits that need no Python. The others are left as failed.

    A law whose likelihood splits into those of others registers here, and with `has_batches`.
    """
    low, window, fixed = series.values, series.window or (), model.fixed
    high = low if series.high is None else series.high
    tables = tables_of(low, high, series.weights, window, law.lattice(fixed))
    searcher = Searcher(law, fixed, {}, tables.kinds, window[0].min() if window else -math.inf)
    if not (tables.facts["points"] > 1).any():
        return Fits.empty(law, len(low))._replace(sizes=tables.facts["total"].copy())
    records = searcher.climb(tables, near)
    statuses = records[:, STATUS]
    is_done = (statuses == Status.MAXIMUM) | (statuses == Status.ON_BOUNDARY)
    hard = np.flatnonzero((statuses != Status.FAILED) & ~is_done)
    if len(hard) and not (model.bounds or law.has_own_search(fixed)):
        climbed = records[hard] if near is None else None
        best, sorts = searcher.search(tables.chosen(hard), climbed)
        records[hard], is_done[hard] = best[np.arange(len(hard)), sorts], sorts != OPEN
    fits = Fits(records, tables.facts["total"].copy(), np.empty(len(low), object))
    (params, errors, cov), is_maximum = fits.parts(), fits.converged
    is_done &= (statuses != Status.FAILED) & ~(is_maximum & (records[:, DETAIL] == 0.0))
    for name, (least, most) in model.bounds.items():
        values = params[:, law.names.index(name)]
        is_done &= (least < values) & (values < most)
    is_free = np.array([name not in fixed for name in law.names])
    errors[~is_maximum] = np.where(is_free, math.nan, 0.0)
    cov[~is_maximum] = np.where(is_free & is_free[:, None], math.nan, 0.0)
    records[~is_done], records[~is_done, STATUS] = math.nan, Status.FAILED
    write_messages(law, law.has_kink and "loc" not in fixed, fits)
    return fits


def write_messages(law: Law, is_kinked: bool, fits: Fits) -> None:
    """Each distinct one is composed once."""
    fits.messages.fill(message_of(law, Status.MAXIMUM, 1.0, (), is_kinked))
    rows = np.flatnonzero(fits.statuses > Status.MAXIMUM)
    statuses, details = fits.statuses[rows], fits.records[rows, DETAIL]
    has_detail = (statuses == Status.AT_LIMIT) | (statuses >= Status.SPIKE)
    stuck = np.isnan(fits.parts()[1][rows]) @ 2.0 ** np.arange(len(law.names))
    keys = statuses + 1j * np.where(has_detail, details, stuck)  # complex numbers sort as pairs
    _, firsts, groups = np.unique(keys, return_index=True, return_inverse=True)
    texts = np.empty(len(firsts), object)
    for i, first in enumerate(firsts.tolist()):
        status, is_stuck = Status(int(statuses[first])), np.isnan(fits.parts()[1][rows[first]])
        text = message_of(law, status, details[first], tuple(is_stuck.tolist()), is_kinked)
        texts[i] = text if status.is_maximum else text + NO_ERRORS
    fits.messages[rows] = texts[groups]


def _fit_task(
    model: Model,
    solve: Callable[[Observations], Estimate] | None,
    near: Sequence[float] | None,
    in_batches: bool,
    series: Series,
) -> Fits:
    law, values = law_of(model.dist), np.array(series.values, dtype=float, order="C")
    weights = None if series.weights is None else np.array(series.weights, float, order="C")
    series = series._replace(values=values, weights=weights)
    if in_batches and values.size:
        fits = fit_compiled(law, model, series, near)
    else:
        fits = Fits.empty(law, len(values))
    for row in np.flatnonzero(fits.statuses == Status.FAILED).tolist():
        record, is_used = fits.records[row], values[row] == values[row]
        fits.sizes[row] = is_used.sum() if weights is None else weights[row][is_used].sum()
        try:
            if not fits.sizes[row]:  # as most cells of a grid may be, so this must be quick
                raise ValueError(f"{series.subject(row)} {_IS_EMPTY}")
            found = (solve or model.solve)(series.observations(row))
        except (stats.FitError, ValueError) as error:
            fits.messages[row] = str(error)
            continue
        record[STATUS], fits.messages[row] = found.status, found.message
        record[VALUES:][: len(law.names)] = found.parameters
        if found.loglik is not None and found.errors is not None and found.cov is not None:
            record[LOGLIK] = found.loglik
            record[VALUES + len(law.names) :] = [*found.errors, *found.cov.flat]
        if found.limit:
            record[DETAIL], record[MERIT] = found.limit
    return fits
