"""Data that are all censored on one side, such as a life test with no failures.

With loc or scale the one free parameter, the likelihood rises to 1 as that runs off. It is the
chance of seeing no event, and so gives an exact bound.
"""

import math

from scipy import optimize

from scipy_ext.stats._model._estimate import Estimate, Status
from scipy_ext.stats._model._problem import Problem

# The parameters that stand for the supremum lose this much of the log-likelihood.
_LOSS = 1e-9
# Of the logarithm of the parameter's size, relative to the data's.
_REACH = 300.0


def has_no_events(problem: Problem) -> bool:
    is_free = len(problem.fixed) < len(problem.likelihood.law.names)
    return is_free and not math.isfinite(sum(problem.likelihood.sample.extremes))


def estimate_without_events(problem: Problem) -> Estimate:
    message = (
        "the likelihood has no maximum, since every row is censored. Returned parameters at "
        "which it is nearly 1; `confidence_interval` gives an exact bound on the other side."
    )
    return Estimate(parameters_at(problem, -_LOSS), Status.RUNS_OFF, message, -_LOSS)


def parameters_at(problem: Problem, loglik: float) -> tuple[float, ...]:
    """Those with this log-likelihood."""
    likelihood, fixed = problem.likelihood, problem.fixed
    centre = likelihood.sample.median()

    def parameters(u: float) -> tuple[float, ...]:
        if "loc" in fixed:
            free = (abs(centre - fixed["loc"]) or 1.0) * math.exp(u)
        else:
            free = centre + fixed["scale"] * math.sinh(u)
        return tuple(fixed.get(name, free) for name in likelihood.law.names)

    def excess(u: float) -> float:
        return math.atan(likelihood(parameters(u)) - loglik)

    if not excess(-_REACH) * excess(_REACH) < 0.0:
        raise likelihood.sample.one_sided()
    return parameters(optimize.brentq(excess, -_REACH, _REACH, xtol=1e-13, maxiter=500))
