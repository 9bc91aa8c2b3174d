"""Fits by label: of each column of a table, or of each group of rows."""

import functools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from scipy_ext._lib.containers import collected
from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.types import Data, FloatArray, IntArray, Workers
from scipy_ext._lib.workers import map_tasks
from scipy_ext.stats._inference.results._single import MLEResult
from scipy_ext.stats._laws._table import law_of
from scipy_ext.stats._model._estimate import Status
from scipy_ext.stats._model._observations import Observations, as_observations, rows_of
from scipy_ext.stats._solve._batches import Series, fit_series
from scipy_ext.stats._solve._request import Model

_MOST_REPORTED = 5
_NOTHING = Observations([])


class Grouping(NamedTuple):
    """The `by` of `mle`, as a multivariate family receives it."""

    labels: Data
    workers: Workers
    progress: bool


class ColumnFits(Result, dict[Any, MLEResult]):
    """A dict of fits by column or group. `errors` has the reason for each that is missing."""

    errors: dict[Any, str]
    _kind = "column"

    def __missing__(self, label: Any) -> MLEResult:
        raise KeyError(self._reason(label) if label in self.errors else label)

    def _reason(self, label: Any) -> str:
        return f"{self._kind.title()} {label!r} was not fitted: {self.errors[label]}"

    def _complaint(self) -> str:
        lines = [self._reason(label) for label in list(self.errors)[:_MOST_REPORTED]]
        if rest := len(self.errors) - len(lines):
            lines.append(f"Nor were {rest} more: see `errors`.")
        return "\n".join(lines)

    def _heading(self) -> str:
        return f"Fits to {len(self)} of {len(self) + len(self.errors)} {self._kind}s"

    def _table(self) -> Table:
        rows = [
            fit.params._asdict()
            | {f"{name}_stderr": getattr(fit.stderr, name) for name in fit.free}
            | {
                name: getattr(fit, name)
                for name in ("loglik", "aic", "nobs", "converged", "message")
            }
            for fit in self.values()
        ] + [{"converged": False, "message": reason} for reason in self.errors.values()]
        columns = {
            name: [row.get(name, math.nan) for row in rows]
            for name in (rows[0] if rows else ())
        }
        return Table(columns, [*self, *self.errors])


def try_fit(model: Model, observations: Observations) -> MLEResult | str:
    """The fit, or the reason why there is none."""
    try:
        return MLEResult._solved(model, observations)
    except (stats.FitError, TypeError, ValueError) as error:
        return str(error)


def read_column(column: Any, weights: Data | None, nan_policy: str) -> Observations | str:
    try:
        return as_observations(column, weights, nan_policy)
    except (TypeError, ValueError) as error:
        return str(error)


def split_groups(
    observations: Observations, by: Any, nan_policy: str
) -> dict[Any, Observations]:
    groups = group_rows(by, len(observations), nan_policy)
    return {key: rows_of(observations, rows) for key, rows in groups.items()}


def group_rows(by: Any, count: int, nan_policy: str) -> dict[Any, IntArray]:
    """In the order of the labels, or of their first rows if they cannot be sorted."""
    by = collected(by)
    labels = np.array(by, dtype=object) if isinstance(by, list | tuple) else np.asarray(by)
    if labels.shape != (count,):
        raise ValueError(
            f"`by` must have one label for each of the {count} rows, but has shape "
            f"{labels.shape}."
        )
    if labels.dtype.kind in "fiubMm":
        distinct, codes = np.unique(labels, return_inverse=True)
        keys = list(distinct) if labels.dtype.kind in "Mm" else distinct.tolist()
    else:
        known: dict[Any, int] = {}
        codes = np.array(
            [known.setdefault(label, len(known)) for label in labels.tolist()], int
        )
        keys = list(known)
    rows = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    groups = dict(zip(keys, rows, strict=False))
    for missing in filter(_is_missing, keys):
        if nan_policy == "raise":
            raise ValueError(
                f"`by` is missing at position {groups[missing][0]}. Pass nan_policy='omit' to "
                "leave such rows out."
            )
        del groups[missing]
    try:
        order = sorted(groups)
    except TypeError:
        order = list(groups)
    return {key: groups[key] for key in order}


@functools.singledispatch
def is_pool_of(pooled: Any, fits: Sequence[Any]) -> bool:
    """Whether `fits` share out the rows of `pooled`. A multivariate family has its own."""
    ours, theirs = _tally([pooled._observations]), _tally([fit._observations for fit in fits])
    return (
        np.array_equal(ours[0], theirs[0])
        and np.allclose(ours[1], theirs[1], rtol=1e-12, atol=0)
        and law_of(pooled._dist).is_discrete == law_of(fits[0]._dist).is_discrete
    )


def _tally(parts: Sequence[Observations]) -> tuple[FloatArray, FloatArray]:
    """The distinct rows that count, and the weight of each."""
    tables = []
    for part in parts:
        window = part.truncation or (-math.inf, math.inf)
        weights = 1.0 if part.weights is None else part.weights
        tables.append(np.broadcast_arrays(part.low, part.high, *window, weights))
    table = np.hstack(tables)
    table = table[:, np.isfinite(table[:2]).any(axis=0) & (table[-1] > 0)]
    distinct, codes = np.unique(table[:-1], axis=1, return_inverse=True)
    return distinct, np.bincount(codes.ravel(), table[-1]).astype(float)


def _is_missing(label: Any) -> bool:
    is_itself = label == label  # pandas' NA gives neither True nor False
    return label is None or not (isinstance(is_itself, bool | np.bool_) and is_itself)


def fit_labelled(
    model: Model,
    parts: Mapping[Any, Observations | str],
    kind: str,
    workers: Workers,
    progress: bool,
) -> ColumnFits:
    """A part that is text is the reason why it could not be read."""
    read = {label: _NOTHING if isinstance(part, str) else part for label, part in parts.items()}
    if all(part.high is part.low and part.truncation is None for part in read.values()):
        outcomes = _in_batches(model, read, workers, progress)
    else:
        found = map_tasks(
            functools.partial(try_fit, model), [*read.values()], workers, progress
        )
        outcomes = dict(zip(read, found, strict=True))
    fits = ColumnFits()
    fits.errors, fits._kind = {}, kind
    for label, part in parts.items():
        if isinstance(outcome := part if isinstance(part, str) else outcomes[label], str):
            fits.errors[label] = outcome
        else:
            fits[label] = outcome
    return fits


def _in_batches(
    model: Model, parts: Mapping[Any, Observations], workers: Workers, progress: bool
) -> dict[Any, MLEResult | str]:
    by_length = defaultdict(list)
    for label, part in parts.items():
        by_length[len(part)].append(label)
    batches, names = [], law_of(model.dist).names
    for labels in by_length.values():
        weights = [parts[label].weights for label in labels]
        values = np.array([parts[label].low for label in labels])
        subjects = [parts[label]._subject for label in labels]
        batches.append(
            Series(values, None if weights[0] is None else np.array(weights), subjects)
        )
    fits, outcomes = fit_series(model, batches, workers, progress), dict[Any, MLEResult | str]()
    in_order = (label for labels in by_length.values() for label in labels)
    for label, found, size in zip(in_order, fits.estimates(), fits.sizes.tolist(), strict=True):
        if found.status == Status.FAILED:
            outcomes[label] = found.message
            continue
        found = found._replace(parameters=tuple(map(model.fixed.get, names, found.parameters)))
        outcomes[label] = MLEResult._of(model, parts[label], found, size)
    return outcomes
