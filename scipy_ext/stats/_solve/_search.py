"""The search that serves any law: one good start, and more where the sample looks hard."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
from scipy import stats

from scipy_ext.stats._model._estimate import Estimate
from scipy_ext.stats._model._likelihood import Likelihood
from scipy_ext.stats._model._parameters import Parameter
from scipy_ext.stats._solve._candidates import (
    Candidate,
    Start,
    candidate_at,
    climb_from,
    find_spike,
    finish,
    place,
    revalued,
)
from scipy_ext.stats._solve._first_climb import may_hide_peaks
from scipy_ext.stats._solve._other_peaks import other_peaks, peaks_inward
from scipy_ext.stats._solve._verdict import conclude, unbounded

# Unconstrained values to try, by the number of free shapes.
_LEVELS = {
    1: (-4, -2.5, -1.5, -0.7, -0.2, 0.2, 0.7, 1.5, 2.5, 4, 6),
    2: (-2, -0.8, -0.1, 0.6, 1.5, 3),
}
_MANY_TAILS = 100
_SHARP = 3.0  # standard errors of the variables, which on a plateau are in the hundreds


def search(
    likelihood: Likelihood,
    fixed: Mapping[str, float],
    guess: Sequence[float] | None,
    starts: Sequence[Sequence[float]] = (),
    is_allowed: Callable[[Sequence[float]], bool] = lambda params: True,
) -> Estimate:
    """The best maximum whose parameters are allowed, from the law's guess and from `starts`."""
    starts = [*starts] if guess is None else [guess, *starts]
    if rough := _roughly_first(likelihood, fixed, starts, is_allowed):
        return conclude(rough)
    found, law = _nearby(likelihood, fixed, starts), likelihood.law
    best = max(found, key=lambda c: c.merit, default=None)
    if not (best and best.is_clear and is_allowed(best.params)):
        found = _with_grid(likelihood, fixed, found, is_allowed)
        if not any(map(_is_inner, found)) and (pole := _best([c for c in found if c.spike])):
            found += filter(lambda c: is_allowed(c.params), [revalued(pole)])
        best = _best(found)
    if best is None:
        raise likelihood.sample.failure(_why_not(likelihood, fixed))
    estimate = conclude(best)
    # The usable part of an edge may be below an ordinary maximum.
    if estimate.status == "boundary" and law.published:
        usable = likelihood(estimate.parameters) + 1e-6
        if best.merit > usable:
            found += peaks_inward(best.coordinates, estimate.parameters)
        for other in sorted(found, key=lambda c: -c.merit):
            if other.merit > usable and _is_inner(other) and is_allowed(other.params):
                if not (inner := conclude(other)).message:
                    return inner
                # A sharp peak stands, though the likelihood rises again beyond it.
                is_sharp = other.peak.spreads.max() < _SHARP
                return Estimate(tuple(other.params)) if is_sharp else estimate
    # At a pole the value depends on the last bit of loc, which a guess may have settled.
    is_whole = guess is not None and len(guess) == len(likelihood.law.names)
    if estimate.message and guess is not None and is_whole and is_allowed(guess):
        spike = likelihood(guess) > likelihood(estimate.parameters) + 1e-6
        if spike and (cause := find_spike(likelihood, guess, fixed)[0]):
            return unbounded(guess, cause)
    return estimate


def _roughly_first(
    likelihood: Likelihood,
    fixed: Mapping[str, float],
    starts: Sequence[Sequence[float]],
    is_allowed: Callable[[Sequence[float]], bool],
) -> Candidate | None:
    """Tails are dear. Where there are many, a search on binned rows picks the climbs."""
    law, sample = likelihood.law, likelihood.sample
    tails = len(likelihood.shares) - len(sample.exact_values)
    if not law.has_start or sample.is_truncated or tails < _MANY_TAILS:
        return None
    binned = Likelihood(law, sample.binned())
    found = _with_grid(binned, fixed, _nearby(binned, fixed, starts), is_allowed)
    found.sort(key=lambda c: -c.merit)
    chosen = [
        c
        for c, before in zip(found, [None, *found], strict=False)
        if not before or before.merit - c.merit > 0.01
    ]
    slack = 5.0 + 0.02 * sample.size
    climbed = [
        climb_from(likelihood, fixed, c.params)
        for c in chosen[:3]
        if c.merit > found[0].merit - slack
    ]
    best = _best([c for c in climbed if c and is_allowed(c.params)])
    best = best and (best if best.peak.is_stationary else finish(best))
    return best if best and not best.spike else None


def _nearby(
    likelihood: Likelihood, fixed: Mapping[str, float], starts: Sequence[Sequence[float]]
) -> list[Candidate]:
    """The climbs from `starts`, and the peaks that these would miss."""
    found, law = (
        [c for start in starts if (c := climb_from(likelihood, fixed, start))],
        likelihood.law,
    )
    is_scanned = law.has_start or (law.is_traced and "loc" not in fixed)
    if found and is_scanned and may_hide_peaks(law, fixed):
        found += list(other_peaks(found))
        for shapes in _corners(likelihood, fixed):
            if start := place(likelihood, fixed, shapes):
                found += _climbed(start, found)
    return found


def _is_inner(candidate: Candidate) -> bool:
    peak = candidate.peak
    return peak.is_stationary and not candidate.spike and bool(peak.spreads.max() < 30.0)


def _best(found: list[Candidate]) -> Candidate | None:
    return max(found, key=lambda c: c.merit + 1e-7 * c.peak.is_stationary, default=None)


def best_candidate(
    likelihood: Likelihood, fixed: Mapping[str, float], found: list[Candidate]
) -> Candidate | None:
    return _best(_with_grid(likelihood, fixed, found, lambda params: True))


def _with_grid(
    likelihood: Likelihood,
    fixed: Mapping[str, float],
    found: list[Candidate],
    is_allowed: Callable[[Sequence[float]], bool],
) -> list[Candidate]:
    """Add climbs from a grid of shapes to those `found`, and finish the best."""
    found = [candidate for candidate in found if is_allowed(candidate.params)]
    for shapes_have_units in (False, True) if _may_have_units(likelihood, fixed) else (False,):
        grid = (_scaled_grid if shapes_have_units else _grid)(likelihood, fixed)
        starts = [start for shapes in grid if (start := place(likelihood, fixed, shapes))]
        for start in _chosen(starts, 0.0 if shapes_have_units else 0.999):
            found += [c for c in _climbed(start, found) if is_allowed(c.params)]
    found.sort(key=lambda c: -c.merit)
    for i, candidate in enumerate(found[:3]):
        is_known = any(
            c.peak.is_stationary and abs(c.merit - candidate.merit) < 1e-6 for c in found[:i]
        )
        if not (
            candidate.peak.is_stationary or is_known or candidate.merit < found[0].merit - 3
        ):
            found[i] = finish(candidate)
    return [candidate for candidate in found if is_allowed(candidate.params)]


def _climbed(start: Start, rivals: list[Candidate]) -> list[Candidate]:
    _, x, coordinates = start
    rival = max((c.merit for c in rivals), default=-math.inf)
    return [*filter(None, [candidate_at(coordinates, coordinates.climb(x, rival))])]


def _chosen(starts: list[Start], apart: float) -> list[Start]:
    """The highest whose shapes lie `apart`: a few, or more where there are many shapes."""
    chosen: list[Start] = []
    for start in sorted(starts, key=lambda start: -start[0]):
        free = start[2].free_shapes
        if len(chosen) >= max(2 + len(free), 4 * len(free) - 3):
            break
        if all(abs(start[1] - x)[free].max(initial=0.0) > apart for _, x, _ in chosen):
            chosen.append(start)
    return chosen


def _free_shapes(likelihood: Likelihood, fixed: Mapping[str, float]) -> list[Parameter]:
    return [shape for shape in likelihood.law.shapes if shape.name not in fixed]


def _with_fixed(
    likelihood: Likelihood, fixed: Mapping[str, float], free: Sequence[float]
) -> list[float]:
    values = iter(free)
    return [fixed[s.name] if s.name in fixed else next(values) for s in likelihood.law.shapes]


def _grid(likelihood: Likelihood, fixed: Mapping[str, float]) -> Iterator[list[float]]:
    free = _free_shapes(likelihood, fixed)
    if len(free) > 2:
        cube = stats.qmc.Halton(len(free), scramble=False).random(30 * len(free))
        points = (6 * cube - 2.5).tolist()
    else:
        levels = list(_LEVELS.get(len(free), ()))
        if "loc" in fixed and (likelihood.law.is_discrete or "scale" in fixed):
            size = abs(likelihood.sample.values - fixed["loc"]).max() / fixed.get("scale", 1.0)
            levels += [factor * math.log(size) for factor in (-1, 1, 2) if size > 20]
        points = list(itertools.product(levels, repeat=len(free)))
    for point in points:
        values = [shape.constrain(u) for shape, u in zip(free, point, strict=True)]
        yield _with_fixed(likelihood, fixed, values)


def _corners(likelihood: Likelihood, fixed: Mapping[str, float]) -> Iterator[list[float]]:
    """Far out, where the ridges to a family's limits begin. Such starts are low."""
    free = _free_shapes(likelihood, fixed)
    for point in itertools.product((-3.0, 3.0), repeat=len(free)) if len(free) < 3 else ():
        values = [shape.constrain(u) for shape, u in zip(free, point, strict=True)]
        yield _with_fixed(likelihood, fixed, values)


def _may_have_units(likelihood: Likelihood, fixed: Mapping[str, float]) -> bool:
    """A family that we did not write can keep its own location and scale among its shapes."""
    law = likelihood.law
    is_pinned = law.is_discrete or "scale" in fixed
    return not law.is_traced and is_pinned and bool(_free_shapes(likelihood, fixed))


def _scaled_grid(likelihood: Likelihood, fixed: Mapping[str, float]) -> Iterator[list[float]]:
    """Each shape might be a pure number, a place among the data, a spread or a rate.

    Its best role is found by trying each in turn, from several random choices.
    """
    sample, free = likelihood.sample, _free_shapes(likelihood, fixed)
    unit, loc = fixed.get("scale", 1.0), fixed.get("loc", sample.median())
    at = np.searchsorted(np.cumsum(sample.shares), [0.1, 0.3, 0.5, 0.7, 0.9])
    spreads = (sample.deviation(sample.mean()) or unit) / unit * np.array([0.15, 0.4, 1.0])
    numbers, lengths = [0.2, 0.5, 0.8, 2.0], [*(sample.values[at] - loc) / unit, *spreads]

    def choices(pool: list[float]) -> list[list[float]]:
        """A shape with two finite ends is a pure number."""
        return [
            [v for v in (numbers if np.isfinite(s.endpoints).all() else pool) if s.contains(v)]
            or [s.constrain(0.0)]
            for s in free
        ]

    def value(point: list[float]) -> float:
        start = place(likelihood, fixed, _with_fixed(likelihood, fixed, point))
        return start[0] if start else -math.inf

    rng = np.random.default_rng(0)
    roles = choices([*numbers, *lengths, *(1 / spreads)])
    for pools in (choices(lengths), roles):
        points = [[rng.choice(pool) for pool in pools] for _ in range(8 * len(free) ** 2)]
        for point in sorted(points, key=value)[::-1][: len(free)]:
            for i in [*range(len(free))] * min(len(free), 2):
                point = max(([*point[:i], v, *point[i + 1 :]] for v in roles[i]), key=value)
            yield _with_fixed(likelihood, fixed, point)


def _why_not(likelihood: Likelihood, fixed: Mapping[str, float]) -> str:
    """What the family's own methods raise, if that is why no start was found."""
    law = likelihood.law
    for shapes in itertools.islice(_grid(likelihood, fixed), 0 if law.is_traced else 50):
        if error := likelihood.error_at(
            [*shapes, fixed.get("loc", 0.0), fixed.get("scale", 1.0)]
        ):
            return f"The distribution raised {error!r}."
    return (
        ""
        if law.is_traced
        else (
            "Check that it lies in the support, that the fixed parameters suit it, and that "
            "the distribution's density does not underflow at an extreme value."
        )
    )
