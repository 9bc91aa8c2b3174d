"""Fits of compositions or of counts to each group of rows."""

import functools
import math
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from scipy import stats

from scipy_ext._lib.caller import warn_caller
from scipy_ext._lib.labels import check_same_rows
from scipy_ext._lib.results import Table
from scipy_ext._lib.types import BoolArray
from scipy_ext._lib.workers import map_tasks
from scipy_ext.stats._inference.results._groups import ColumnFits, Grouping, group_rows
from scipy_ext.stats._model._estimate import FitWarning
from scipy_ext.stats._multivariate.dirichlet._alpha_result import AlphaResult
from scipy_ext.stats._multivariate.dirichlet._compositions import CompositionRows
from scipy_ext.stats._multivariate.dirichlet._counts import CountTable
from scipy_ext.stats._multivariate.dirichlet._trust import variance_inflation

_SUMMARY = ("loglik", "aic", "nobs", "converged", "message")


Rows = TypeVar("Rows", CompositionRows, CountTable)


class DirichletGroups(ColumnFits):
    """A dict of Dirichlet or Dirichlet-multinomial fits by group.

    Its table has a row for each group, with the `precision` ``alpha.sum()``. `errors` has the
    reason for each group that is missing.
    """

    _kind = "group"
    _inflations: list[float]  # for `lr_test`, since a fit does not keep its compositions

    def _table(self) -> Table:
        rows = [
            {"precision": fit.params.alpha.sum()} | {n: getattr(fit, n) for n in _SUMMARY}  # type: ignore[attr-defined]
            for fit in self.values()
        ] + [{"converged": False, "message": reason} for reason in self.errors.values()]
        names = ("precision", *_SUMMARY)
        columns = {name: [row.get(name, math.nan) for row in rows] for name in names}
        return Table(columns, [*self, *self.errors])


def fit_groups(
    fit: Callable[[Rows], AlphaResult],
    rows: Rows,
    used: BoolArray,
    by: Grouping,
    data: Any,
    nan_policy: str,
) -> DirichletGroups:
    """`rows` are those of `data` that are `used`."""
    check_same_rows(data=data, by=by.labels)
    members, places = group_rows(by.labels, len(used), nan_policy), np.cumsum(used) - 1
    parts = [rows.take(places[given[used[given]]]) for given in members.values()]
    outcomes = map_tasks(functools.partial(_attempt, fit), parts, by.workers, by.progress)
    groups: Any = DirichletGroups()
    groups.errors = {}
    for label, outcome in zip(members, outcomes, strict=True):
        (groups.errors if isinstance(outcome, str) else groups)[label] = outcome
    pairs = zip(outcomes, parts, strict=True)
    groups._inflations = [variance_inflation(f, p) for f, p in pairs if not isinstance(f, str)]
    if groups.errors:
        warn_caller(groups._complaint(), FitWarning)
    return groups


def _attempt(fit: Callable[[Rows], AlphaResult], rows: Rows) -> AlphaResult | str:
    try:
        return fit(rows)
    except stats.FitError as error:
        return str(error)
