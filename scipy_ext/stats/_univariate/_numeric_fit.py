"""Fits without a compiled route: censored data, moments, and a user's own optimizer."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from scipy import optimize, stats

from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._fit_result import Estimate, NoEstimateError
from scipy_ext.stats._univariate._fit_request import FitRequest, as_sample
from scipy_ext.stats._univariate._shapes import Shape

Parameters: TypeAlias = dict[str, float]
Cost: TypeAlias = Callable[[Parameters], float]

_MOST_RESTARTS = 8
# Unconstrained shapes are kept within this; a search that gets near has run off.
_FARTHEST = 30.0
_UNUSABLE = 1e300


def numeric_fit(dist: Any, request: FitRequest) -> Estimate:
    """Minimise the request's cost, starting from the plain maximum likelihood fit."""
    shapes = dist._shapes + dist._placement
    plain = _plain_fit(dist, request)
    start = dict(zip((shape.name for shape in shapes), plain.parameters, strict=True))
    free = [shape for shape in shapes if shape.name not in request.fixed]
    by_moments = request.method == "mm"
    raw_cost = (
        _moment_cost(dist, request, free) if by_moments else _likelihood_cost(dist, request)
    )

    def cost(parameters: Parameters) -> float:
        with np.errstate(all="ignore"):
            valid = all(shape.contains(parameters[shape.name]) for shape in shapes)
            value = raw_cost(parameters) if valid else math.inf
        return value if value < _UNUSABLE else _UNUSABLE

    is_plain = not by_moments and request.censored is None
    best = plain
    if not is_plain:
        others = sorted(_other_starts(dist, request, start, free), key=cost)[:3]
        others += sorted(_notched_starts(dist, request, start), key=cost)[:3]
        best = _search(cost, [start, *others], free, request)
    if by_moments and cost(_named(start, best)) > 1e-12:
        message = "no distribution of this family has the sample's moments; these come closest."
        best = Estimate(best.parameters, "boundary", message)
    if request.optimizer is None:
        return best
    return _run_optimizer(cost, _named(start, best), free, request)


def _plain_fit(dist: Any, request: FitRequest) -> Estimate:
    """The global fit; of censored data, after filling them in, as a few steps of EM would."""
    sample = request.sample
    if request.censored is None:
        return dist._maximum_likelihood(sample, request.fixed)
    centre = sample.median()
    law = stats.logistic(centre, _spread(sample.values - centre, sample.shares) / 1.5)
    for _ in range(3):
        estimate = dist._maximum_likelihood(request.censored.completed(law), request.fixed)
        law = dist(*estimate.parameters)
    return estimate


def _other_starts(
    dist: Any, request: FitRequest, start: Parameters, free: list[Shape]
) -> Iterator[Parameters]:
    """Censoring can change which peak is highest, so it gets fits at several shapes."""
    shapes = [shape for shape in free if shape.name not in ("loc", "scale")]
    if shapes and request.censored is None:
        for level in (-2.0, 0.0, 2.0):
            yield start | {shape.name: shape.constrain(level) for shape in shapes}
    elif shapes:
        for level in (-2.5, -1.5, -0.7, 0.0, 0.7, 1.5, 2.5):
            held = {shapes[0].name: shapes[0].constrain(level)}
            if len(free) == 1:
                yield start | held
            else:
                yield _named(
                    start, _plain_fit(dist, request._replace(fixed=request.fixed | held))
                )


def _notched_starts(dist: Any, request: FitRequest, start: Parameters) -> Iterator[Parameters]:
    """Fits to other fillings, for a density that can cut a notch into a gap in the data.

    A filled-in value can block a gap that the censored observation leaves open.
    """
    censored = request.censored
    if censored is None or not getattr(dist, "_has_kink", False):
        return
    law, exact = dist(**start), np.unique(censored.exact)
    diffuse = censored.completed(law, copies=min(max(2000 // len(censored.lows), 1), 16))
    samples = [diffuse, *(censored.completed(law, phase=step / 12) for step in range(12))]
    if len(exact) > 1:
        # Moved onto a nearby exact value, a filled-in one blocks no gap.
        nearest = exact[np.searchsorted(exact[:-1] + np.diff(exact) / 2, diffuse.values)]
        is_near = abs(nearest - diffuse.values) < 0.05 * law.std()
        moved = np.where(is_near, nearest, diffuse.values)
        samples.append(as_sample(moved, diffuse.shares * diffuse.size, "raise"))
    for sample in samples:
        yield _named(start, dist._maximum_likelihood(sample, request.fixed))
    if "loc" not in request.fixed:
        # The gaps that hold the most probability reward a notch the most.
        for gap in np.argsort(np.diff(law.cdf(exact)))[-12:]:
            held = request.fixed | {"loc": float(exact[gap : gap + 2].mean())}
            yield _named(start, dist._maximum_likelihood(samples[-1], held))


def _named(template: Parameters, estimate: Estimate) -> Parameters:
    return dict(zip(template, estimate.parameters, strict=True))


def _likelihood_cost(dist: Any, request: FitRequest) -> Cost:
    sample = request.sample
    log_density = dist.logpdf if hasattr(dist, "pdf") else dist.logpmf
    if request.censored is None:
        return lambda p: -sample.size * float(sample.shares @ log_density(sample.values, **p))
    censored = request.censored
    return lambda p: -float(censored.log_likelihoods(dist, list(p.values())).sum())


def _moment_cost(dist: Any, request: FitRequest, free: list[Shape]) -> Cost:
    values, shares = request.sample[:2]
    centre = request.fixed.get("loc", float(shares @ values))
    unit = _spread(values - centre, shares)
    orders = dist._matched_moments([shape.name for shape in free])
    targets = np.array([shares @ ((values - centre) / unit) ** n for n in orders])

    def cost(p: Parameters) -> float:
        shapes = [p[shape.name] for shape in dist._shapes]
        shift, stretch = np.array([p["loc"] - centre, p.get("scale", 1.0)]) / unit
        raw = [1.0] + [
            dist._raw_moment(n, *shapes) * stretch**n for n in range(1, max(orders) + 1)
        ]
        moments = [
            sum(math.comb(n, j) * raw[j] * shift ** (n - j) for j in range(n + 1))
            for n in orders
        ]
        return float(np.sum(((moments - targets) / np.maximum(abs(targets), 1.0)) ** 2))

    return cost


def _spread(deviations: FloatArray, shares: FloatArray) -> float:
    largest = abs(deviations).max()
    return float(largest * np.sqrt(shares @ (deviations / largest) ** 2))


def _search(
    cost: Cost, starts: list[Parameters], free: list[Shape], request: FitRequest
) -> Estimate:
    unit = _spread(request.sample.values - request.sample.median(), request.sample.shares)
    results = [
        _descend(cost, start, varied, np.array(point), unit)
        for start, varied in _tasks(starts, free, request.guesses)
        for point in _first_points(start, varied)
    ]
    lowest = min(value for value, _ in results)
    if lowest >= _UNUSABLE:
        raise NoEstimateError(
            f"No parameters were found that can produce {request.sample.subject}."
        )
    # The tasks at a closed end of a domain come first, and win a tie.
    slack = 1e-15 if request.method == "mm" else 1e-9
    return next(estimate for value, estimate in results if value <= lowest + slack)


def _tasks(
    starts: list[Parameters], free: list[Shape], guesses: Parameters
) -> Iterator[tuple[Parameters, list[Shape]]]:
    """Starting points, each with the parameters to vary from it."""
    start = starts[0]
    for shape in free:
        for end in itertools.compress(shape.endpoints, shape.inclusive):
            wider = (
                {"scale": 2 * start["scale"]} if any(s.name == "scale" for s in free) else {}
            )
            yield start | wider | {shape.name: end}, [s for s in free if s != shape]
    for each in starts:
        yield each, free
    if usable := {
        s.name: guesses[s.name] for s in free if s.contains(guesses.get(s.name, math.nan))
    }:
        yield start | usable, free


def _descend(
    cost: Cost, start: Parameters, free: list[Shape], point: FloatArray, unit: float
) -> tuple[float, Estimate]:
    """Nelder-Mead in unconstrained variables, restarted until it gains nothing."""

    def decode(point: FloatArray) -> Parameters:
        p = dict(start)
        for shape, u in zip(free, np.clip(point, -_FARTHEST, _FARTHEST).tolist(), strict=True):
            if shape.name == "loc":
                p["loc"] += unit * math.sinh(u)
            elif shape.name == "scale":
                p["scale"] *= math.exp(u)
            else:
                p[shape.name] = shape.constrain(u)
        return p

    value, settled = cost(decode(point)), not free
    for _ in range(_MOST_RESTARTS if free else 0):
        simplex = point + 0.2 * np.eye(len(free) + 1, len(free), -1)
        options = {"initial_simplex": simplex, "xatol": 1e-9, "fatol": math.inf}
        found = optimize.minimize(
            lambda u: cost(decode(u)), point, method="Nelder-Mead", options=options
        )
        settled = value - found.fun <= 1e-12 * abs(value) + 1e-17
        point, value = found.x, float(found.fun)
        if settled:
            break
    parameters = tuple(decode(point).values())
    for shape, u in zip(free, point, strict=True):
        if abs(u) > _FARTHEST / 2:
            message = f"the optimum lies at or near the edge of the range of `{shape.name}`."
            return value, Estimate(parameters, "boundary", message)
    if not settled:
        return value, Estimate(parameters, "not converged", "the search did not converge.")
    return value, Estimate(parameters)


def _first_points(start: Parameters, free: list[Shape]) -> list[list[float]]:
    """`start` in unconstrained variables, kept off the plateaus at the edges.

    A large shape may also be a peak of its own, so it is tried as well.
    """
    inner, outer = (
        [0.0 if s.name in ("loc", "scale") else _release(s, start[s.name], reach) for s in free]
        for reach in (4.0, 12.0)
    )
    return [inner] if inner == outer else [inner, outer]


def _release(shape: Shape, value: float, reach: float) -> float:
    """The unconstrained variable, clipped; `reach` serves a shape with no lower bound."""
    if math.isfinite(shape.endpoints[0]):
        reach = 4.0 if math.isinf(value) else 12.0
    return min(max(shape.release(value), -reach), reach)


def _run_optimizer(
    cost: Cost, best: Parameters, free: list[Shape], request: FitRequest
) -> Estimate:
    """Call the user's optimizer as SciPy does, and say if it falls short of `best`."""
    assert request.optimizer is not None
    names = [shape.name for shape in free]
    start = [request.guesses.get(name, best[name]) for name in names]

    def decode(point: Any) -> Parameters:
        return best | dict(zip(names, np.ravel(point).tolist(), strict=True))

    with np.errstate(over="ignore", invalid="ignore"):
        found = request.optimizer(
            lambda point, _: cost(decode(point)),
            np.nan_to_num(start, posinf=40.0, neginf=-40.0),
            args=(request.sample.values,),
            disp=0,
        )
    parameters = decode(found)
    if (value := cost(parameters)) >= _UNUSABLE:
        raise NoEstimateError("`optimizer` ended at parameters that cannot produce the data.")
    if (shortfall := value - cost(best)) > 1e-4:
        message = f"`optimizer` stopped {shortfall:.3g} short of the optimum; leave it out."
        return Estimate(tuple(parameters.values()), "not converged", message)
    return Estimate(tuple(parameters.values()))
