"""The rest of SciPy's ``fit``: the method of moments, and a user's own optimizer."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias

import numpy as np

from scipy_ext._lib.simplex import simplex_search
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._model._estimate import Estimate, NoEstimateError, Status
from scipy_ext.stats._model._parameters import Parameter
from scipy_ext.stats._model._problem import Problem

Values: TypeAlias = dict[str, float]
Cost: TypeAlias = Callable[[Values], float]

# Unconstrained shapes are kept within this; a search that gets near has run off.
_FARTHEST = 30.0
_UNUSABLE = 1e300


def moment_cost(dist: Any, problem: Problem) -> Cost:
    law, sample = problem.likelihood.law, problem.likelihood.sample
    centre = problem.fixed.get("loc", sample.mean())
    unit = sample.deviation(centre)
    orders = dist._matched_moments([name for name in law.names if name not in problem.fixed])
    targets = np.array([sample.shares @ ((sample.values - centre) / unit) ** n for n in orders])
    moment = dist._raw_moment if dist._law else dist._munp

    def cost(values: Values) -> float:
        shapes, loc, scale = law.split(list(values.values()))
        if not (
            all(p.contains(values[p.name]) for p in law.parameters) and law.accepts(*shapes)
        ):
            return _UNUSABLE
        shift, stretch = np.array([loc - centre, scale]) / unit
        raw = [1.0] + [moment(n, *shapes) * stretch**n for n in range(1, max(orders) + 1)]
        moments = [
            sum(math.comb(n, j) * raw[j] * shift ** (n - j) for j in range(n + 1))
            for n in orders
        ]
        misfit = np.sum(((moments - targets) / np.maximum(abs(targets), 1.0)) ** 2)
        return float(misfit) if misfit < _UNUSABLE else _UNUSABLE

    return cost


def likelihood_cost(problem: Problem) -> Cost:
    return lambda values: min(-problem.likelihood(list(values.values())), _UNUSABLE)


def match_moments(cost: Cost, problem: Problem, start: Values, guesses: Values) -> Estimate:
    """Search from the maximum of the likelihood `start`, and from some other shapes."""
    law, sample = problem.likelihood.law, problem.likelihood.sample
    free = [p for p in law.parameters if p.name not in problem.fixed]
    unit = sample.deviation(sample.median())
    results = [
        _descend(cost, origin, varied, np.array(point), unit)
        for origin, varied in _tasks(start, free, guesses)
        for point in _first_points(origin, varied)
    ]
    if (lowest := min(value for value, _ in results)) >= _UNUSABLE:
        raise sample.failure()
    # The tasks at a closed end of a range come first, and win a tie.
    best = next(estimate for value, estimate in results if value <= lowest + 1e-15)
    if lowest > 1e-12:
        message = "no distribution of this family has the sample's moments; these come closest."
        return Estimate(best.parameters, Status.RUNS_OFF, message)
    return best


def _tasks(
    start: Values, free: list[Parameter], guesses: Values
) -> Iterator[tuple[Values, list[Parameter]]]:
    """Starting points, each with the parameters to vary from it."""
    shapes = [p for p in free if p.name not in ("loc", "scale")]
    for shape in shapes:
        for end in itertools.compress(shape.endpoints, shape.inclusive):
            yield start | {shape.name: end}, [p for p in free if p != shape]
    yield start, free
    for level in (-2.0, 0.0, 2.0) if shapes else ():
        yield start | {shape.name: float(shape.constrain(level)) for shape in shapes}, free
    if usable := {
        p.name: guesses[p.name] for p in free if p.contains(guesses.get(p.name, math.nan))
    }:
        yield start | usable, free


def _descend(
    cost: Cost, start: Values, free: list[Parameter], point: FloatArray, unit: float
) -> tuple[float, Estimate]:
    def decode(point: FloatArray) -> Values:
        values = dict(start)
        for shape, u in zip(free, np.clip(point, -_FARTHEST, _FARTHEST).tolist(), strict=True):
            if shape.name == "loc":
                values["loc"] += unit * math.sinh(u)
            elif shape.name == "scale":
                values["scale"] *= math.exp(u)
            else:
                values[shape.name] = float(shape.constrain(u))
        return values

    value, point, has_settled = simplex_search(lambda u: -cost(decode(u)), point, 1e-17)
    parameters = tuple(decode(point).values())
    for shape, u in zip(free, point, strict=True):
        if abs(u) > _FARTHEST / 2:
            message = f"the optimum lies at or near the edge of the range of `{shape.name}`."
            return -value, Estimate(parameters, Status.RUNS_OFF, message)
    if not has_settled:
        return -value, Estimate(parameters, Status.STALLED, "the search did not converge.")
    return -value, Estimate(parameters)


def _first_points(start: Values, free: list[Parameter]) -> list[list[float]]:
    """`start` in unconstrained variables, kept off the plateaus at the edges.

    A large shape may also be a solution of its own, so it is tried as well.
    """
    inner, outer = (
        [0.0 if s.name in ("loc", "scale") else _release(s, start[s.name], reach) for s in free]
        for reach in (4.0, 12.0)
    )
    return [inner] if inner == outer else [inner, outer]


def _release(shape: Parameter, value: float, reach: float) -> float:
    """The unconstrained variable, clipped; `reach` serves a shape with no lower bound."""
    if math.isfinite(shape.endpoints[0]):
        reach = 4.0 if math.isinf(value) else 12.0
    return min(max(shape.release(value), -reach), reach)


def run_optimizer(
    optimizer: Callable[..., Any],
    cost: Cost,
    problem: Problem,
    best: Values,
    guesses: Mapping[str, float],
) -> Estimate:
    """Call the user's optimizer as SciPy does, and say if it falls short of `best`."""
    names = [name for name in best if name not in problem.fixed]
    start = [guesses.get(name, best[name]) for name in names]

    def decode(point: Any) -> Values:
        return best | dict(zip(names, np.ravel(point).tolist(), strict=True))

    found = optimizer(
        lambda point, _: cost(decode(point)),
        np.nan_to_num(start, posinf=40.0, neginf=-40.0),
        args=(problem.likelihood.sample.values,),
        disp=0,
    )
    values = decode(found)
    if (value := cost(values)) >= _UNUSABLE:
        raise NoEstimateError("`optimizer` ended at parameters that cannot produce the data.")
    if (shortfall := value - cost(best)) > 1e-4:
        message = f"`optimizer` stopped {shortfall:.3g} short of the optimum; leave it out."
        return Estimate(tuple(values.values()), Status.STALLED, message)
    return Estimate(tuple(values.values()))
