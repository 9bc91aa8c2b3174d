"""The one entry to every maximum likelihood search."""

import contextlib
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from scipy_ext._lib.quiet import quietly
from scipy_ext.stats._model._estimate import Estimate, NoEstimateError
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._likelihood import Likelihood
from scipy_ext.stats._model._observations import Observations
from scipy_ext.stats._model._parameters import Parameter
from scipy_ext.stats._model._sample import reduce
from scipy_ext.stats._solve._candidates import climb_from, finish
from scipy_ext.stats._solve._components import ComponentSearch
from scipy_ext.stats._solve._cusps import on_cusps
from scipy_ext.stats._solve._first_climb import first_climb
from scipy_ext.stats._solve._integers import integer_search
from scipy_ext.stats._solve._search import search
from scipy_ext.stats._solve._support import check_support
from scipy_ext.stats._solve._verdict import conclude

Values = Mapping[str, float]


class Problem(NamedTuple):
    """A likelihood, with what the user has said of its parameters."""

    likelihood: Likelihood
    fixed: Values
    bounds: Mapping[str, Parameter] = MappingProxyType({})  # the narrowed ranges
    start: Values = MappingProxyType({})

    def range_of(self, name: str) -> Parameter:
        return self.bounds.get(name) or self.likelihood.law.parameter(name)

    def allows(self, params: Sequence[float]) -> bool:
        names = self.likelihood.law.names
        return all(p.contains(params[names.index(name)]) for name, p in self.bounds.items())

    def holding(self, values: Values) -> "Problem":
        return self._replace(fixed={**self.fixed, **values})


def likelihood_of(law: Law, observations: Observations, fixed: Values) -> Likelihood:
    """Reduce the observations, and refuse those that leave nothing to fit."""
    free_count = len(law.names) - len(fixed)
    sample = reduce(observations, law.lattice(fixed), free_count)
    most_free = law.most_free_for_one_value if sample.is_exact else 1
    if free_count > most_free:
        sample.refuse_constant()
    return Likelihood(law, sample)


def calmly(law: Law) -> contextlib.AbstractContextManager[object]:
    """A context for trial points, at which NumPy and SciPy's distributions would warn."""
    return np.errstate(all="ignore") if law.is_traced else quietly_far_out()


@contextlib.contextmanager
def quietly_far_out() -> Iterator[None]:
    """The same, for whatever calls a distribution's own methods."""
    with np.errstate(all="ignore"), quietly():
        yield


def maximise(problem: Problem, near: Sequence[float] | None = None) -> Estimate:
    """Fit the parameters that are not fixed. `near` is the optimum of a like problem."""
    estimate, law = _within_bounds(problem, near, {}), problem.likelihood.law
    if law.period < math.inf and "loc" not in {**problem.fixed, **problem.bounds}:
        *shapes, loc, scale = estimate.parameters
        loc = math.remainder(loc, law.period * scale)
        return estimate._replace(parameters=(*shapes, loc, scale))
    return estimate


def _within_bounds(
    problem: Problem,
    near: Sequence[float] | None,
    known: dict[frozenset[object], Estimate | None],
) -> Estimate:
    if not (problem.bounds and problem.bounds.keys() - problem.fixed.keys()):
        return _unbounded_search(problem, near)
    with calmly(problem.likelihood.law):
        return _on_faces(problem, near, known)


def _on_faces(
    problem: Problem,
    near: Sequence[float] | None,
    known: dict[frozenset[object], Estimate | None],
) -> Estimate:
    """The best of the maxima inside the bounds and on each of their faces."""
    likelihood, fixed, found = problem.likelihood, problem.fixed, []
    with contextlib.suppress(NoEstimateError):
        if problem.allows((inside := _unbounded_search(problem, near)).parameters):
            found.append(inside)
    if found and near is not None and not found[0].message:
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
                    known[key] = _within_bounds(face, near, known)._replace(spread=None)
            found += filter(None, [known[key]])
    if (needs_search or not found) and not _free_integers(problem):
        starts = [estimate.parameters for estimate in found] + _user_starts(problem, None)
        with contextlib.suppress(NoEstimateError):
            inside = _search(problem, starts, None, problem.allows)
            if problem.allows(inside.parameters):
                found.append(inside)
    found = [estimate for estimate in found if likelihood(estimate.parameters) > -math.inf]
    if not found:
        raise likelihood.sample.failure("Check that `bounds` and the fixed parameters suit it.")
    return max(found, key=lambda estimate: _rank(likelihood, estimate))


def _rank(likelihood: Likelihood, estimate: Estimate) -> tuple[bool, float]:
    """An ordinary maximum comes before any spike, and wins a tie."""
    bonus = 0.0 if estimate.message else 1e-7
    return estimate.status != "unbounded", likelihood(estimate.parameters) + bonus


def _free_integers(problem: Problem) -> list[Parameter]:
    shapes = problem.likelihood.law.shapes
    return [
        problem.range_of(s.name)
        for s in shapes
        if s.integrality and s.name not in problem.fixed
    ]


def has_first_climb(law: Law, fixed: Values) -> bool:
    is_whole = any(shape.integrality and shape.name not in fixed for shape in law.shapes)
    return law.has_start and len(fixed) < len(law.names) and not is_whole


def _search(
    problem: Problem,
    starts: Sequence[Sequence[float]],
    near: Sequence[float] | None,
    is_allowed: Callable[[Sequence[float]], bool] = lambda params: True,
) -> Estimate:
    likelihood, fixed = problem.likelihood, problem.fixed
    if likelihood.law.components:
        return ComponentSearch(likelihood, fixed, _fit_component, is_allowed).best(starts, near)
    return search(
        likelihood, fixed, _guess(problem), [*starts, *filter(None, [near])], is_allowed
    )


def _fit_component(likelihood: Likelihood, fixed: Values, roughly: bool) -> Estimate:
    if roughly and has_first_climb(likelihood.law, fixed):
        estimate = first_climb(likelihood, fixed)
        if all(map(math.isfinite, estimate.parameters)):
            return estimate
    return maximise(Problem(likelihood, fixed))


def _guess(problem: Problem) -> Sequence[float] | None:
    likelihood, fixed, law = problem.likelihood, problem.fixed, problem.likelihood.law
    if not has_first_climb(law, fixed):
        return law.guess(likelihood.sample, fixed)
    params = first_climb(likelihood, fixed).parameters
    return params if all(map(math.isfinite, params)) else None


def _unbounded_search(problem: Problem, near: Sequence[float] | None) -> Estimate:
    likelihood, fixed, law = problem.likelihood, problem.fixed, problem.likelihood.law
    if has_first_climb(law, fixed):
        estimate = other = first_climb(likelihood, fixed, near)
        if problem.start and estimate.loglik is not None:
            other = first_climb(
                likelihood, fixed, _user_starts(problem, estimate.parameters)[0]
            )
        if estimate.loglik is not None and other.loglik is not None:
            return other if other.loglik > estimate.loglik + 1e-7 else estimate
    with calmly(law):
        return _full_search(problem, near)


def _full_search(problem: Problem, near: Sequence[float] | None) -> Estimate:
    likelihood, fixed, law = problem.likelihood, problem.fixed, problem.likelihood.law
    check_support(likelihood, fixed)
    if len(fixed) == len(law.names):
        return Estimate(tuple(fixed[name] for name in law.names))
    if whole := _free_integers(problem):
        return integer_search(likelihood, fixed, whole, problem.start)
    if law.components:
        found = _search(problem, [], near)
        starts = _user_starts(problem, found.parameters)
        return _search(problem, starts, None) if starts else found
    is_slow = near is not None and not likelihood.sample.is_exact  # a scan, against a climb
    own = None if is_slow else law.maximise(likelihood.sample, fixed)
    warm = None if own or near is None else climb_from(likelihood, fixed, near)
    if warm and not problem.allows(warm.params):  # the maximum is then on a face
        return Estimate(tuple(warm.params))
    if warm and (warm.peak.is_stationary or warm.spike):
        return conclude(warm)
    if (own := law.maximise(likelihood.sample, fixed) if is_slow else own) is None:
        own = _search(problem, _user_starts(problem, None), near)
        if law.has_kink and "loc" not in fixed:
            own = on_cusps(likelihood, fixed, own)
    for start in _user_starts(problem, own.parameters):
        if candidate := climb_from(likelihood, fixed, start):
            other = conclude(candidate if candidate.peak.is_stationary else finish(candidate))
            (is_bounded, value), rival = _rank(likelihood, other), _rank(likelihood, own)
            own = other if (is_bounded, value - 1e-7) > rival else own
    return own


def _user_starts(problem: Problem, rest: Sequence[float] | None) -> list[Sequence[float]]:
    """`start`, completed by the parameters `rest`; or by middling shapes, and by the data."""
    law, given = problem.likelihood.law, {**problem.start, **problem.fixed}
    if not problem.start:
        return []
    if rest is not None:
        return [[given.get(name, value) for name, value in zip(law.names, rest, strict=True)]]
    shapes = [
        given.get(s.name, float(problem.range_of(s.name).constrain(0.1))) for s in law.shapes
    ]
    placement = law.names[len(shapes) :]
    is_whole = all(name in given for name in placement)
    return [[*shapes, *(given[name] for name in placement)] if is_whole else shapes]
