"""Maximum likelihood when some of the free shapes are integers."""

import itertools
import math

import numpy as np
from scipy import optimize

from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._fit_result import Estimate
from scipy_ext.stats._inference._likelihood import Likelihood
from scipy_ext.stats._inference._search import Candidate, best_candidate, climb_from, conclude
from scipy_ext.stats._univariate._shapes import Shape

# A search that gets this many times past the data's size has run off.
_FAR = 1000


def integer_search(
    likelihood: Likelihood, fixed: dict[str, float], whole: list[Shape]
) -> Estimate:
    """A pattern search over the integers, with the other parameters fitted at each."""
    first, last = (likelihood.sample.values[[0, -1]] - fixed.get("loc", 0.0)).tolist()
    size = max(abs(first), abs(last), 1.0) if likelihood.model.is_discrete else 10.0
    fits: dict[tuple[int, ...], Candidate | None] = {}

    def merit(point: tuple[int, ...], near: Candidate | None) -> float:
        if point not in fits:
            held = fixed | {shape.name: k for shape, k in zip(whole, point, strict=True)}
            fits[point] = None
            if all(
                s.contains(k) and abs(k) <= _FAR * size
                for s, k in zip(whole, point, strict=True)
            ):
                warm = near and climb_from(
                    likelihood, held, _moved(likelihood, held, near.params)
                )
                if not (warm and warm.peak.is_stationary):
                    warm = best_candidate(likelihood, held, [warm] if warm else [])
                fits[point] = warm
        return found.merit if (found := fits[point]) else -math.inf

    levels = {1, 3, round(size), 3 * round(size)}
    if likelihood.model.is_discrete:
        levels |= {round(first), round(last), round(last) + 1, 30 * round(size)}
    starts = (
        list(itertools.product(sorted(levels), repeat=len(whole))) if len(whole) < 3 else []
    )
    if len(whole) > 1:
        starts += _evolved_starts(likelihood, fixed, whole, size)
    point = max(starts, key=lambda start: merit(start, None))
    if fits[point] is None:
        raise likelihood.sample.failure()
    moves = [move for move in itertools.product((-1, 0, 1), repeat=len(whole)) if any(move)]
    stride = 1
    # SciPy's densities with an integer shape take time in proportion to it, or to its square.
    while stride and (likelihood.model.is_discrete or max(point) <= _FAR * size / 10):
        near, here = fits[point], merit(point, None)
        around = [tuple((np.array(point) + stride * np.array(move)).tolist()) for move in moves]
        best = max(around, key=lambda other: merit(other, near))
        point, stride = (
            (best, 2 * stride) if merit(best, near) > here + 1e-9 else (point, stride // 2)
        )
    winner = fits[point]
    assert winner is not None
    estimate = conclude(winner)
    for shape, k in zip(whole, point, strict=True):
        if abs(k) > _FAR * size / 10 and not estimate.message:
            message = f"the likelihood has no maximum: it rises as {shape.name} grows. Fix it."
            return Estimate(estimate.parameters, "boundary", message)
    return estimate


def _moved(likelihood: Likelihood, held: dict[str, float], params: list[float]) -> list[float]:
    """`params` with the `held` shapes, and a loc and scale that keep the quartiles."""
    model = likelihood.model
    if model.is_discrete or held.keys() & {"loc", "scale"}:
        return params
    shapes = [held.get(s.name, value) for s, value in zip(model.shapes, params, strict=False)]
    old, new = (model.dist.ppf([0.25, 0.75], *each) for each in (params, shapes))
    scale = float(np.ptp(old) / np.ptp(new))
    return [*shapes, float(old[0] - scale * new[0]), scale]


def _evolved_starts(
    likelihood: Likelihood, fixed: dict[str, float], whole: list[Shape], size: float
) -> list[tuple[int, ...]]:
    """Several integers form narrow ridges, which differential evolution can follow."""
    model = likelihood.model
    free = [shape for shape in model.shapes if shape.name not in fixed]

    def named(u: FloatArray) -> dict[str, float]:
        return fixed | {
            s.name: round(math.sinh(v)) if s.integrality else s.constrain(v)
            for s, v in zip(free, u, strict=True)
        }

    def cost(u: FloatArray) -> float:
        values = named(u)
        return min(
            -likelihood([values.get(name, float(name == "scale")) for name in model.names]),
            1e100,
        )

    reach = math.asinh(12 * size)
    box = [(-reach * (s.endpoints[0] < 0), reach) if s.integrality else (-5, 5) for s in free]
    starts = []
    for seed in range(2):
        found = optimize.differential_evolution(
            cost,
            box,
            rng=seed,
            tol=0,
            atol=1e-3,
            maxiter=120,
            polish=False,
            strategy="rand1bin",
            recombination=0.95,
            popsize=12,
        )
        starts.append(tuple(int(named(found.x)[shape.name]) for shape in whole))
    return starts
