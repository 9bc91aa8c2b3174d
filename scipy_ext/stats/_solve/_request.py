"""What a user asks to have fitted, and the answer with its errors and its verdict."""

import math
from typing import Any, NamedTuple

from scipy_ext.stats._laws._table import law_of
from scipy_ext.stats._model._estimate import Estimate
from scipy_ext.stats._model._observations import Observations
from scipy_ext.stats._model._problem import Problem, likelihood_of
from scipy_ext.stats._solve._covariance import no_covariance, with_covariance
from scipy_ext.stats._solve._maximise import maximise, suppress_float_warnings

NO_ERRORS = " There are no standard errors."


class Model(NamedTuple):
    """A univariate family, with what the user has said of its parameters. It pickles."""

    dist: Any
    fixed: dict[str, float]
    start: dict[str, float]
    bounds: dict[str, tuple[float, float]]

    def problem(self, observations: Observations) -> Problem:
        law = law_of(self.dist)
        bounds = {n: law.parameter(n).narrowed(*ends) for n, ends in self.bounds.items()}
        likelihood = likelihood_of(law, observations, self.fixed)
        return Problem(likelihood, self.fixed, bounds, self.start)

    def solve(self, observations: Observations) -> Estimate:
        return solve(self.problem(observations))


def solve(problem: Problem) -> Estimate:
    """The estimate with its log-likelihood, its errors and its whole message."""
    likelihood, estimate = problem.likelihood, maximise(problem)
    if estimate.errors is not None:
        return estimate
    with suppress_float_warnings(likelihood.law):
        if estimate.loglik is None:
            estimate = estimate._replace(loglik=likelihood(estimate.parameters))
        if estimate.loglik == -math.inf:
            raise likelihood.sample.failure()
        if estimate.status.is_maximum:
            return with_covariance(problem, estimate)
    errors, cov = no_covariance(problem)
    return estimate._replace(message=estimate.message + NO_ERRORS, errors=errors, cov=cov)


def read_model(dist: Any, fixed: Any = None, start: Any = None, bounds: Any = None) -> Model:
    law = law_of(dist)
    held = law.held_by_default | (law.checked(fixed, "`fixed`") if fixed else {})
    if start is None and bounds is None:
        return Model(dist, held, {}, {})
    first = law.checked({} if start is None else start, "`start`")
    ranges = law.checked_bounds(bounds)
    if both := [name for name in first if name in held]:
        raise ValueError(f"`start` names {both[0]!r}, which is fixed.")
    for name, (low, high) in ranges.items():
        for subject, values in (("`start`", first), ("`fixed`", held)):
            if not low <= values.get(name, low) <= high:
                raise ValueError(
                    f"{subject} gives {name} = {values[name]:g}, outside its `bounds`, "
                    f"from {low:g} to {high:g}."
                )
    return Model(dist, held, first, {n: ends for n, ends in ranges.items() if n not in held})
