"""Maximum likelihood when some of the free shapes are integers."""

import itertools
import math
from collections.abc import Mapping

import numpy as np
from scipy import optimize

from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._model._estimate import Estimate, Status
from scipy_ext.stats._model._likelihood import Likelihood
from scipy_ext.stats._model._parameters import Parameter
from scipy_ext.stats._solve._probe import climb_from, probe
from scipy_ext.stats._solve._starts import completed, grid_starts

# A search that gets this many times past the data's size has run off.
_FAR = 1000
# This puts a pole behind every bounded fit.
_UNBOUNDED = 1e12


def integer_search(
    likelihood: Likelihood,
    fixed: Mapping[str, float],
    whole: list[Parameter],
    start: Mapping[str, float],
) -> Estimate:
    """A pattern search over the integers, with the other parameters fitted at each."""
    first, last = (likelihood.sample.values[[0, -1]] - fixed.get("loc", 0.0)).tolist()
    size = max(abs(first), abs(last), 1.0) if likelihood.law.is_discrete else 10.0
    fits: dict[tuple[int, ...], Estimate | None] = {}

    def held_at(point: tuple[int, ...]) -> dict[str, float]:
        return {**fixed, **{s.name: k for s, k in zip(whole, point, strict=True)}}

    def merit(point: tuple[int, ...], near: Estimate | None) -> float:
        if point not in fits:
            held, fits[point] = held_at(point), None
            if all(
                s.contains(k) and abs(k) <= _FAR * size
                for s, k in zip(whole, point, strict=True)
            ):
                # From the shapes alone, loc and scale start where the data suggest.
                shapes = [near.parameters[: len(likelihood.law.shapes)]] if near else []
                starts = [completed(likelihood, held, known)[1] for known in shapes]
                warm = climb_from(likelihood, held, *starts) if starts else None
                if not (warm and warm.status.is_maximum):
                    starts += grid_starts(likelihood, held)
                    warm = climb_from(likelihood, held, *starts) if starts else None
                fits[point] = warm
        if (found := fits[point]) is None or found.loglik is None:
            return -math.inf
        return found.loglik - _UNBOUNDED * found.status.is_unbounded

    levels = {1, 3, round(size), 3 * round(size)}
    if likelihood.law.is_discrete:
        levels |= {round(first), round(last), round(last) + 1, 30 * round(size)}
    levels |= {round(end) for s in whole for end in s.endpoints if math.isfinite(end)}
    levels |= {round(start[s.name]) for s in whole if s.name in start}
    starts = (
        list(itertools.product(sorted(levels), repeat=len(whole))) if len(whole) < 3 else []
    )
    if all(shape.name in start for shape in whole):
        starts.append(tuple(round(start[shape.name]) for shape in whole))
    if len(whole) > 1:
        starts += _evolved_starts(likelihood, fixed, whole, size)
    point = max(starts, key=lambda other: merit(other, None))
    if fits[point] is None:
        raise likelihood.sample.failure()
    moves = [move for move in itertools.product((-1, 0, 1), repeat=len(whole)) if any(move)]
    stride = 1
    # SciPy's densities with an integer shape take time in proportion to it, or to its square.
    while stride and (likelihood.law.is_discrete or max(point) <= _FAR * size / 10):
        near, here = fits[point], merit(point, None)
        around = [tuple((np.array(point) + stride * np.array(move)).tolist()) for move in moves]
        best = max(around, key=lambda other: merit(other, near))
        has_gained = merit(best, near) > here + 1e-9
        point, stride = (best, 2 * stride) if has_gained else (point, stride // 2)
    winner = fits[point]
    assert winner is not None
    estimate = probe(likelihood, held_at(point), winner)
    if estimate.status.is_maximum:  # its errors take the integers as fixed
        estimate = Estimate(estimate.parameters)
    for shape, k in zip(whole, point, strict=True):
        if abs(k) > _FAR * size / 10 and estimate.status.is_maximum:
            message = f"the likelihood has no maximum: it rises as {shape.name} grows. Fix it."
            return Estimate(estimate.parameters, Status.RUNS_OFF, message)
    return estimate


def _evolved_starts(
    likelihood: Likelihood, fixed: Mapping[str, float], whole: list[Parameter], size: float
) -> list[tuple[int, ...]]:
    """Several integers form narrow ridges, which differential evolution can follow."""
    law = likelihood.law
    free = [shape for shape in law.shapes if shape.name not in fixed]

    def named(u: FloatArray) -> dict[str, float]:
        return dict(fixed) | {
            s.name: round(math.sinh(v)) if s.integrality else s.constrain(v)
            for s, v in zip(free, u, strict=True)
        }

    def cost(u: FloatArray) -> float:
        values = named(u)
        return min(
            -likelihood([values.get(name, float(name == "scale")) for name in law.names]),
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
