"""Starts for a law that has no formula for one: its guess, and the best points of a grid."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from scipy import stats

from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._likelihood import Likelihood, log_density, surface_type
from scipy_ext.stats._model._parameters import Parameter
from scipy_ext.stats._model._summary import INNER_SHARE
from scipy_ext.stats._solve._frames import guards_upper_end

# Unconstrained values to try, by the number of free shapes.
_LEVELS = {
    1: (-4, -2.5, -1.5, -0.7, -0.2, 0.2, 0.7, 1.5, 2.5, 4, 6),
    2: (-2, -0.8, -0.1, 0.6, 1.5, 3),
}
# Starts that are nearer than this in every unconstrained shape would climb the same peak.
_APART = 0.999


def grid_starts(likelihood: Likelihood, fixed: Mapping[str, float]) -> list[Sequence[float]]:
    starts = _chosen(likelihood, fixed, _grid(likelihood, fixed), _APART)
    if _may_have_units(likelihood, fixed):
        starts += _chosen(likelihood, fixed, _scaled_grid(likelihood, fixed), 0.0)
    if surface_type(likelihood.law).is_exact and "loc" not in fixed:
        starts += [completed(likelihood, fixed, s)[1] for s in _corners(likelihood, fixed)]
    return starts


def completed(
    likelihood: Likelihood, fixed: Mapping[str, float], start: Sequence[float]
) -> tuple[float, Sequence[float]]:
    """The log-likelihood and all the parameters, from those or from the shapes alone."""
    law = likelihood.law
    start = [fixed.get(name, value) for name, value in zip(law.names, start, strict=False)]
    shapes = [np.float64(value) for value in start[: len(law.shapes)]]
    value, params = -math.inf, [math.nan] * len(law.names)
    if not (all(map(Parameter.contains, law.shapes, shapes)) and law.accepts(*shapes)):
        return value, params
    if not law.has_anchors or len(start) > len(shapes):
        params = [*start, fixed.get("loc", 0.0)][: len(law.names)]
        value = likelihood(params)
    # With the extremes in their expected places, no value starts where its density underflows.
    for by_extremes in (False, True) if law.has_anchors else ():
        if value == -math.inf:
            params = [*shapes, *_placement(likelihood, fixed, shapes, by_extremes)]
            value = likelihood(params)
    return value, params


def _placement(
    likelihood: Likelihood,
    fixed: Mapping[str, float],
    shapes: Sequence[float],
    by_extremes: bool,
) -> tuple[float, float]:
    """The loc and scale that put two values of the data where they are expected."""
    law, sample = likelihood.law, likelihood.sample
    if "loc" in fixed and "scale" in fixed:
        return fixed["loc"], fixed["scale"]
    values, places = sample.values, np.cumsum(sample.shares) - sample.shares / 2
    ends = sample.extremes if sample.extremes[0] < sample.extremes[1] else values[[0, -1]]
    inner = np.searchsorted(places, [INNER_SHARE, 1.0 - INNER_SHARE]).clip(0, len(values) - 1)
    pair = np.where(by_extremes or law.follows_extremes(*shapes), ends, values[inner])
    pair = pair if pair[0] < pair[1] else np.array(ends)
    shares = np.interp(pair, values, places).clip(1e-15, 1.0 - 1e-15).tolist()
    if not fixed.keys() & {"loc", "scale"}:
        low, high = (_expected(law, share, shapes) for share in shares)
        return pair[0] - (scale := (pair[1] - pair[0]) / (high - low)) * low, scale
    support, loc = law.support(*shapes), fixed.get("loc", math.nan)
    side = int(guards_upper_end(support, pair[0], pair[1], loc))
    z = _expected(law, shares[side], shapes)
    if "scale" in fixed:
        return pair[side] - fixed["scale"] * z, fixed["scale"]
    if not z * (offset := pair[side] - loc) > 0.0:  # a scale is positive
        z = np.copysign(min(1.0, abs(support[int(offset > 0.0)]) / 2), offset)
    return loc, offset / z


def _expected(law: Law, share: float, shapes: Sequence[float]) -> float:
    """About the standard value with this `share` below it."""
    if (variate := law.level(share, *shapes)) is None:
        grid = np.linspace(-12.0, 12.0, 73)
        z = law.point(grid, *shapes)
        logs = log_density(law, (z[1:] + z[:-1]) / 2, [*shapes, 0.0, 1.0])
        cdf = np.cumsum(np.nan_to_num(np.exp(logs) * np.diff(z)))
        variate = float(np.interp(share * cdf[-1], cdf, grid[1:]))
    return np.float64(law.point(variate, *shapes))


def _chosen(
    likelihood: Likelihood,
    fixed: Mapping[str, float],
    grid: Iterator[list[float]],
    apart: float,
) -> list[Sequence[float]]:
    """The highest whose shapes lie `apart`: a few, or more where there are many shapes."""
    shapes, count = likelihood.law.shapes, len(_free_shapes(likelihood, fixed))
    chosen, places = list[Sequence[float]](), list[FloatArray]()
    for value, params in sorted((completed(likelihood, fixed, s) for s in grid), reverse=True):
        if value == -math.inf or len(chosen) >= max(2 + count, 4 * count - 3):
            break
        released = np.array([s.release(v) for s, v in zip(shapes, params, strict=False)])
        if all(abs(released - other).max(initial=0.0) > apart for other in places):
            places.append(released)
            chosen.append(params)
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
    is_foreign = not surface_type(law).is_exact
    return is_foreign and is_pinned and bool(_free_shapes(likelihood, fixed))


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
        return completed(likelihood, fixed, _with_fixed(likelihood, fixed, point))[0]

    rng = np.random.default_rng(0)
    roles = choices([*numbers, *lengths, *(1 / spreads)])
    for pools in (choices(lengths), roles):
        points = [[rng.choice(pool) for pool in pools] for _ in range(8 * len(free) ** 2)]
        for point in sorted(points, key=value)[::-1][: len(free)]:
            for i in [*range(len(free))] * min(len(free), 2):
                point = max(([*point[:i], v, *point[i + 1 :]] for v in roles[i]), key=value)
            yield _with_fixed(likelihood, fixed, point)


def why_none(likelihood: Likelihood, fixed: Mapping[str, float]) -> str:
    """What keeps every start from producing the data, if that can be told."""
    if (likelihood.sample.values == fixed.get("loc")).all():
        return "Every value equals the fixed `loc`."
    if surface_type(likelihood.law).is_exact:
        return ""
    for shapes in itertools.islice(_grid(likelihood, fixed), 50):
        params = [*shapes, fixed.get("loc", 0.0), fixed.get("scale", 1.0)]
        if error := likelihood.error_at(params):
            return f"The distribution raised {error!r}."
    return (
        "Check that it lies in the support, that the fixed parameters suit it, and that the "
        "distribution's density does not underflow at an extreme value."
    )
