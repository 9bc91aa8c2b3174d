"""From a problem to the search's arrays, and from its records to estimates and messages."""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from scipy_ext._lib.types import FloatArray, IntArray
from scipy_ext.stats._laws._table import name_of
from scipy_ext.stats._model._estimate import CONVERGED, Estimate, LimitFit, Status
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._likelihood import Likelihood, surface_type
from scipy_ext.stats._model._limits import all_limits
from scipy_ext.stats._model._parameters import Parameter
from scipy_ext.stats._model._tables import Kind, Tables
from scipy_ext.stats._solve import _search
from scipy_ext.stats._solve._plans import Plans, Scope, given_values, plan_of, traced_plans
from scipy_ext.stats._solve._tasks import DETAIL, LOGLIK, MERIT, STATUS, VALUES, record_size
from scipy_ext.stats._solve._verdict import OPEN, SORTS

KINKED = (
    "the density is not smooth at its kink, so standard errors use the expected information."
)
ENDS_ON_DATA = "the support ends on an observation, and errors treat that end as known."
_STATUSES = tuple(Status)


class Searcher(NamedTuple):
    """The search for one law with some parameters fixed, on samples of the same kinds."""

    law: Law
    fixed: Mapping[str, float]
    bounds: Mapping[str, Parameter]
    kinds: tuple[Kind, ...]
    truncation: float = -math.inf  # the least point of left truncation
    likelihood: Likelihood | None = None  # of the one sample, for a law that is not traced

    @classmethod
    def of(
        cls, likelihood: Likelihood, fixed: Mapping[str, float], bounds: Mapping[str, Parameter]
    ) -> "Searcher":
        sample = likelihood.sample
        own = None if surface_type(likelihood.law).is_exact else likelihood
        return cls(likelihood.law, fixed, bounds, sample.kinds, sample.least_truncation, own)

    def plans(self, scope: Scope) -> Plans:
        if self.likelihood:
            plan = plan_of(self.law, frozenset(self.fixed), scope)
            return Plans([plan], [self.likelihood], ())
        if scope == Scope.WHOLE and self.truncation > self.fixed.get("loc", math.inf):
            scope = Scope.TRUNCATED
        return traced_plans(self.law, frozenset(self.fixed), self.kinds, scope)

    def climb(self, tables: Tables, near: Sequence[float] | None) -> FloatArray:
        """A record for each sample. Only one of a maximum is final."""
        (plans, programs, _), count = self.plans(Scope.FAMILY), len(self.law.names)
        start = np.array([[math.nan] * count if near is None else near], float)
        records = np.zeros((len(tables.facts), record_size(count)))
        function = _search.climb_each if self.likelihood else _search.compiled_climb_each
        given = given_values(self.law, self.fixed, {})
        function(plans, programs, given, start, *tables, records)
        return records

    def search(
        self,
        tables: Tables,
        climbed: FloatArray | None,
        starts: Sequence[Sequence[float]] = (),
        scope: Scope = Scope.WHOLE,
    ) -> tuple[FloatArray, IntArray]:
        """Each sample's best records, and the sort of its answer. It goes on from `climbed`."""
        (plans, programs, positions), count = self.plans(scope), len(self.law.names)
        given = given_values(self.law, self.fixed, self.bounds, positions, self.truncation)
        best = np.zeros((len(tables.facts), SORTS, record_size(count)))
        if climbed is not None:
            best[:, OPEN] = climbed
        sorts = np.zeros(len(best), np.int64)
        points = np.array(starts, float).reshape(-1, count)
        function = _search.search_each if self.likelihood else _search.compiled_search_each
        function(plans, programs, given, points, *tables, best, sorts)
        return best, sorts


def estimate_of(law: Law, fixed: Mapping[str, float], record: FloatArray) -> Estimate:
    count = len(law.names)
    head = record[: VALUES + 2 * count].tolist()
    status, detail = _STATUSES[int(head[STATUS])], head[DETAIL]
    params = tuple(map(fixed.get, law.names, head[VALUES:]))
    if status.is_maximum and not detail:
        return Estimate(params, loglik=head[LOGLIK])
    stuck = tuple([error != error for error in head[VALUES + count :]])
    message = message_of(law, status, detail, stuck, law.has_kink and "loc" not in fixed)
    if status.is_maximum:
        table = record[VALUES + count :].reshape(-1, count)
        return Estimate(params, status, message, head[LOGLIK], table[0], table[1:])
    limit = LimitFit(int(detail), head[MERIT]) if status == Status.AT_LIMIT else None
    return Estimate(params, status, message, head[LOGLIK], limit=limit)


@functools.lru_cache(1024)
def message_of(
    law: Law,
    status: Status,
    detail: float,
    stuck: tuple[bool, ...] = (),
    is_kinked: bool = False,
) -> str:
    """For a record. `stuck` marks the parameters of a maximum that have no errors."""
    if status == Status.MAXIMUM:
        return converged_with([KINKED] if is_kinked else [])
    if status == Status.ON_BOUNDARY:
        names = [name for name, is_stuck in zip(law.names, stuck, strict=True) if is_stuck]
        return converged_with([at_boundary(names) if names else ENDS_ON_DATA])
    if status == Status.AT_LIMIT:
        limit = all_limits(law)[int(detail)]
        return (
            f"the likelihood has no maximum: it rises as {limit.trend}, towards "
            f"`{name_of(limit.law)}`. Returned the best usable parameters; that family's own "
            "fit is the `limit` of the result of `mle`."
        )
    if not status.is_unbounded:
        return "the search stopped while still gaining."
    if status < Status.SPIKE:
        side = "smallest" if status == Status.LOWER_POLE else "largest"
        cause = f"the support's end meets the {side} observation, where the density is infinite"
    else:
        kind = "the observation" if status == Status.SPIKE else "the tied values"
        cause = f"the density collapses onto {kind} at {detail:g}"
    return f"the likelihood is unbounded: {cause}. Fix `loc` or a shape."


def at_boundary(names: Sequence[str]) -> str:
    return (
        f"{', '.join(names)}: at a boundary of the parameter space or of the support, or "
        "without effect there, so without a standard error; any others treat that as known."
    )


def converged_with(notes: Sequence[str]) -> str:
    return f"converged; {' '.join(notes)}" if notes else CONVERGED
