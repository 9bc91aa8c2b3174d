"""The one entry to every maximum likelihood search."""

import contextlib
import math
from collections.abc import Iterator, Sequence

import numpy as np

from scipy_ext._lib.quiet import quietly
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._model._estimate import Estimate, NoEstimateError, Status
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._likelihood import Likelihood, surface_type
from scipy_ext.stats._model._no_events import estimate_without_events, has_no_events
from scipy_ext.stats._model._parameters import Parameter
from scipy_ext.stats._model._problem import Problem, Values
from scipy_ext.stats._model._support import check_support
from scipy_ext.stats._solve._integers import integer_search
from scipy_ext.stats._solve._probe import climb_from, probe
from scipy_ext.stats._solve._records import Searcher, estimate_of
from scipy_ext.stats._solve._starts import completed, grid_starts, why_none
from scipy_ext.stats._solve._tasks import MERIT, STATUS
from scipy_ext.stats._solve._tolerances import TIE
from scipy_ext.stats._solve._verdict import MAXIMUM, OPEN, choose


def suppress_float_warnings(law: Law) -> contextlib.AbstractContextManager[object]:
    """A context for trial points, at which NumPy and SciPy's distributions would warn."""
    is_traced = surface_type(law).is_exact
    return np.errstate(all="ignore") if is_traced else suppress_scipy_warnings()


@contextlib.contextmanager
def suppress_scipy_warnings() -> Iterator[None]:
    """The same, for whatever calls a distribution's own methods."""
    with np.errstate(all="ignore"), quietly():
        yield


def is_compiled(law: Law, fixed: Values) -> bool:
    """Whether the search needs nothing from Python to begin."""
    is_whole = any(shape.integrality and shape.name not in fixed for shape in law.shapes)
    return law.has_start and len(fixed) < len(law.names) and not is_whole


def maximise(problem: Problem, near: Sequence[float] | None = None) -> Estimate:
    """Fit the parameters that are not fixed. `near` is the optimum of a like problem."""
    law = problem.likelihood.law
    if has_no_events(problem):
        return estimate_without_events(problem)
    if problem.bounds and problem.bounds.keys() - problem.fixed.keys():
        with suppress_float_warnings(law):
            estimate = _on_faces(problem, near, {})
    else:
        estimate = _inside(problem, near)
    params = law.canonical(estimate.parameters, (*problem.fixed, *problem.bounds))
    return estimate if params is estimate.parameters else estimate._replace(parameters=params)


def _inside(problem: Problem, near: Sequence[float] | None) -> Estimate:
    """The best peak within the bounds; or one beyond them, where `near` leads to it."""
    likelihood, fixed, law = problem.likelihood, problem.fixed, problem.likelihood.law
    searcher, climbed = Searcher.of(likelihood, fixed, problem.bounds), None
    if is_compiled(law, fixed) and not problem.start:
        climbed = searcher.climb(likelihood.tables, near)
        if Status.MAXIMUM <= climbed.item(STATUS) <= Status.ON_BOUNDARY:
            estimate = estimate_of(law, fixed, climbed[0])
            if near is not None or problem.allows(estimate.parameters):
                return estimate
    with suppress_float_warnings(law):
        if len(likelihood.sample.values) == 1:
            return _on_one_value(problem, searcher)
        check_support(likelihood, fixed)
        if len(fixed) == len(law.names):
            return Estimate(tuple(fixed[name] for name in law.names))
        if whole := _free_integers(problem):
            return integer_search(likelihood, fixed, whole, problem.start)
        # A law's own search can be long on censored rows, so a climb is then tried first.
        is_own_first = near is None or likelihood.sample.is_exact or bool(law.components)
        own = law.maximise(problem, near) if is_own_first else None
        if own is None and near is not None and climbed is None:
            if warm := _from_near(problem, near):
                return warm
            own = None if is_own_first else law.maximise(problem, near)
        if own is not None and (not problem.start or law.components):
            return own
        return _search(problem, searcher, climbed if near is None else None, near, own)


def _from_near(problem: Problem, near: Sequence[float]) -> Estimate | None:
    likelihood, fixed = problem.likelihood, problem.fixed
    found = climb_from(likelihood, fixed, near)
    if found is None or found.status == Status.STALLED:
        return None
    return probe(likelihood, fixed, found) if problem.allows(found.parameters) else found


def _search(
    problem: Problem,
    searcher: Searcher,
    climbed: FloatArray | None,
    near: Sequence[float] | None,
    own: Estimate | None = None,
) -> Estimate:
    """The whole search, and the probe of an end that it cannot explain."""
    likelihood, fixed, law = problem.likelihood, problem.fixed, problem.likelihood.law
    starts = [*user_starts(problem, own), *([] if near is None else [near])]
    has_failed = climbed is not None and climbed.item(STATUS) == Status.FAILED
    if own is None and (guess := law.guess(likelihood.sample, fixed)) is not None:
        starts.append(completed(likelihood, fixed, guess)[1])
    if own is None and (has_failed or not law.has_start or len(likelihood.sample.values) == 1):
        starts += grid_starts(likelihood, fixed)
    found = _best_of(problem, searcher, climbed, starts) if starts or law.has_start else None
    if own is not None:
        return max(filter(None, [own, found]), key=lambda e: rank(likelihood, e, e is own))
    if found is None:
        raise likelihood.sample.failure(why_none(likelihood, fixed))
    return found


def _best_of(
    problem: Problem,
    searcher: Searcher,
    climbed: FloatArray | None,
    starts: Sequence[Sequence[float]],
) -> Estimate | None:
    likelihood, fixed, law = problem.likelihood, problem.fixed, problem.likelihood.law
    bests, sorts = searcher.search(likelihood.tables, climbed, starts)
    best, sort = bests[0], sorts.item()
    estimate = estimate_of(law, fixed, best[sort])
    if sort == OPEN:
        estimate = probe(likelihood, fixed, estimate)
        is_allowed = problem.allows(estimate.parameters)
        if is_allowed and not estimate.status.is_unbounded:
            best[OPEN, MERIT] = estimate.loglik
        else:
            best[OPEN, STATUS] = Status.FAILED
        sort = choose(best, likelihood.sample.size)
        if sort == OPEN or best[sort, STATUS] == Status.FAILED:
            return estimate if is_allowed else None
        estimate = estimate_of(law, fixed, best[sort])
    if estimate.status == Status.FAILED:
        return None
    is_rough = sort == MAXIMUM and searcher.likelihood
    return probe(likelihood, fixed, estimate) if is_rough else estimate


def _on_one_value(problem: Problem, searcher: Searcher) -> Estimate:
    """Constant data can determine one parameter."""
    likelihood, fixed, law = problem.likelihood, problem.fixed, problem.likelihood.law
    free_count = len(law.names) - len(fixed)
    if free_count <= 1:
        check_support(likelihood, fixed)
    if not free_count:
        return Estimate(tuple(fixed[name] for name in law.names))
    found = law.maximise(problem, None)
    if found is None and free_count == 1:
        with contextlib.suppress(NoEstimateError):
            if whole := _free_integers(problem):
                found = integer_search(likelihood, fixed, whole, problem.start)
            else:
                found = _search(problem, searcher, None, None)
    is_exact_density = likelihood.sample.is_exact and not law.is_discrete
    if found is None or (is_exact_density and not found.status.is_maximum):
        raise likelihood.sample.constant()
    return found


def _on_faces(
    problem: Problem,
    near: Sequence[float] | None,
    known: dict[frozenset[object], Estimate | None],
) -> Estimate:
    """The best of the maxima inside the bounds and on each of their faces."""
    likelihood, fixed, found = problem.likelihood, problem.fixed, []
    with contextlib.suppress(NoEstimateError):
        if problem.allows((inside := _inside(problem, near)).parameters):
            found.append(inside)
    if found and near is not None and found[0].status.is_maximum:
        return found[0]
    needs_search = not found and near is None
    for name, narrowed in problem.bounds.items():
        for end in narrowed.endpoints:
            if name in fixed or not (narrowed.contains(end) and math.isfinite(end)):
                continue
            face = problem.holding({name: end})
            if (key := frozenset(face.fixed.items())) not in known:
                known[key] = None
                with contextlib.suppress(NoEstimateError):
                    known[key] = _without_errors(_on_faces(face, near, known))
            found += filter(None, [known[key]])
    if (needs_search or not found) and not _free_integers(problem):
        searcher = Searcher.of(likelihood, fixed, problem.bounds)
        starts = [estimate.parameters for estimate in found] + grid_starts(likelihood, fixed)
        found += filter(None, [_best_of(problem, searcher, None, starts) if starts else None])
    found = [estimate for estimate in found if likelihood(estimate.parameters) > -math.inf]
    if not found:
        if len(likelihood.sample.values) == 1:
            raise likelihood.sample.constant()
        raise likelihood.sample.failure("Check that `bounds` and the fixed parameters suit it.")
    return max(found, key=lambda e: rank(likelihood, e, e.status.is_maximum))


def _without_errors(estimate: Estimate) -> Estimate:
    """Those of a problem with more parameters held do not carry over."""
    if estimate.status.is_maximum:
        return Estimate(estimate.parameters, loglik=estimate.loglik)
    return estimate


def rank(likelihood: Likelihood, estimate: Estimate, wins_ties: bool) -> tuple[bool, float]:
    """A bounded likelihood comes before any spike, and then the higher one."""
    value = estimate.limit.loglik if estimate.limit else likelihood(estimate.parameters)
    return not estimate.status.is_unbounded, value + TIE * wins_ties


def _free_integers(problem: Problem) -> list[Parameter]:
    whole = [shape.name for shape in problem.likelihood.law.shapes if shape.integrality]
    return [problem.range_of(name) for name in whole if name not in problem.fixed]


def user_starts(problem: Problem, known: Estimate | None) -> list[Sequence[float]]:
    """`start`, completed by a `known` estimate; or by middling shapes, and by the data."""
    law, given = problem.likelihood.law, {**problem.start, **problem.fixed}
    if not problem.start:
        return []
    if known is not None:
        rest: Sequence[float] = known.parameters
    else:
        middling = {s.name: problem.range_of(s.name).constrain(0.1) for s in law.shapes}
        shapes = [(middling | given)[name] for name in middling]
        rest = completed(problem.likelihood, problem.fixed, shapes)[1]
    start = [given.get(name, value) for name, value in zip(law.names, rest, strict=True)]
    return [completed(problem.likelihood, problem.fixed, start)[1]]
