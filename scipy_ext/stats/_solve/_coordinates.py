"""The anchored chart, set up for one sample and one choice of fixed parameters."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from scipy_ext._lib.jit import inline
from scipy_ext._lib.types import BoolArray, FloatArray
from scipy_ext.stats._model._charts import (
    anchored_chart,
    anchors_of,
    guards_upper_end,
    shapes_of,
)
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._likelihood import Likelihood, Surface, log_density
from scipy_ext.stats._solve._chart_programs import decoder, run_each
from scipy_ext.stats._solve._differences import Differenced, refined
from scipy_ext.stats._solve._newton import AXES, REDUCED, Controls, trace
from scipy_ext.stats._solve._simplex import simplex

# Nearer to an end of the support than this variate, a start would have no slope to leave by.
_FARTHEST_START = 30.0
# An anchor beyond this is on the support's end, for all that the likelihood can tell.
ON_THE_END = 12.0
LONGEST_STEP = 2.0


def shape_limit(law: Law) -> float:
    """Past exp(16), densities and the loc that goes with them lose digits that look like gains.

    Traced masses do not, and go on until a probability rounds to 1.
    """
    return 36.0 if law.is_traced and law.is_discrete else 16.0


@inline
def anchor_limit(size: float) -> float:
    """One outlier among n values can have a variate of about n."""
    return 60.0 + 8.0 * math.log1p(size / 1000.0)


class Peak(NamedTuple):
    value: float  # the log-likelihood
    x: FloatArray
    is_stationary: bool  # nothing more was found to gain
    spreads: FloatArray  # each variable's standard error: 0 if held, inf if it has none


class Anchor(NamedTuple):
    value: float
    share: float  # of the data below it
    variable: int


class Coordinates:
    """Call it with the variables for the log-likelihood. `free` marks those that count.

    `shapes` tell which sides of the support end. With `widest` the anchors are the extremes.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        fixed: Mapping[str, float],
        shapes: Sequence[float],
        widest: bool = False,
    ) -> None:
        self.likelihood, self.fixed, self.law = likelihood, fixed, likelihood.law
        law, count = self.law, len(shapes)
        self.anchors: list[Anchor] = []
        if law.has_anchors and not ("loc" in fixed and "scale" in fixed):
            self.anchors = self._choose_anchors(shapes, widest)
        settings = [fixed.get(shape.name, math.nan) for shape in law.shapes]
        if law.has_placement:
            values = [anchor.value for anchor in self.anchors]
            self.origin = float(fixed["loc"]) if "loc" in fixed else values[0]
            self.width = (
                1.0 if law.is_discrete else fixed.get("scale") or values[-1] - self.origin
            )
            settings += [self.origin, self.width, 0.0 if "loc" in fixed else math.nan]
            settings += [1.0 if "scale" in fixed else math.nan]
        else:
            self.origin, self.width, centre = 0.0, 1.0, likelihood.sample.median()
            settings += [0.0, 1.0, centre, likelihood.sample.deviation(centre) or 1.0]
        self.surface = Surface(likelihood, chart := anchored_chart(law), settings)
        self.free_shapes = [i for i in range(count) if law.shapes[i].name not in fixed]
        self.free: BoolArray = np.zeros(chart.variables, bool)
        self.free[self.free_shapes + [anchor.variable for anchor in self.anchors]] = True
        limit = shape_limit(law) + math.log(self.magnitude())
        limits = [limit * (2.0 if shape.units else 1.0) for shape in law.shapes]
        limits += [anchor_limit(likelihood.sample.size)] * (chart.variables - count)
        self.limits = np.array(limits)

    def __call__(self, x: FloatArray) -> float:
        return self.likelihood.total(self.surface(x), self.width)

    def magnitude(self) -> float:
        """How large a shape may have to be, to make up for a fixed loc or scale."""
        values, fixed = self.likelihood.sample.values, self.fixed
        low, high = float(values[0]), float(values[-1])
        offset = max(abs(low - fixed.get("loc", low)), abs(high - fixed.get("loc", high)))
        ratios = [1.0, offset / (high - low or 1.0)]
        if self.law.is_discrete or "scale" in fixed:
            width = max(offset, high - low) / fixed.get("scale", 1.0)
            ratios += [width, 1 / width] if width else []
        return min(max(ratios), 1e50) ** 2

    def _choose_anchors(self, shapes: Sequence[float], widest: bool) -> list[Anchor]:
        sample, fixed, count = self.likelihood.sample, self.fixed, len(shapes)
        values, shares = sample.values, sample.shares
        ends = sample.extremes
        if not ends[0] < ends[1]:  # one point satisfies every row
            ends = float(values[0]), float(values[-1])
        pair = [(ends[0], shares[0] / 2), (ends[1], 1.0 - shares[-1] / 2)]
        follows = (True, True) if widest else self.law.follows_extremes(*shapes)
        if not (all(follows) and sample.is_exact):
            places = np.cumsum(shares) - shares / 2
            inner = np.minimum(np.searchsorted(places, [0.2, 0.8]), len(values) - 1)
            chosen = np.where(follows, ends, values[inner])
            chosen = chosen if chosen[0] < chosen[1] else np.array(ends)
            pair = list(zip(chosen.tolist(), np.interp(chosen, values, places), strict=True))
        pair = [(value, min(max(float(share), 1e-15), 1 - 1e-15)) for value, share in pair]
        if not fixed.keys() & {"loc", "scale"}:
            return [Anchor(*pair[0], count), Anchor(*pair[1], count + 1)]
        loc, shapes = fixed.get("loc", math.nan), [*map(np.float64, shapes)]
        side = int(guards_upper_end(self.law, shapes, pair[0][0], pair[1][0], loc))
        if pair[side][0] == loc:
            raise sample.failure("Every value equals the fixed `loc`.")
        return [Anchor(*pair[side], count + ("loc" in fixed))]

    def without_quantiles(self, peak: Peak) -> "Coordinates | None":
        if (law := self.law.without_quantiles()) is None:
            return None
        return Coordinates(
            Likelihood(law, self.likelihood.sample), self.fixed, self.shapes(peak.x)
        )

    # Between parameters and variables

    def start(self, shapes: Sequence[float]) -> FloatArray:
        """The variables at `shapes`, with the anchors where they are expected."""
        x, shapes = self._released(shapes)
        for anchor in self.anchors:
            x[anchor.variable] = self._expected(anchor, shapes)
        return np.clip(x, -self.limits, self.limits)

    def encode(self, params: Sequence[float], *, as_start: bool = True) -> FloatArray:
        """The variables of `params`. For a start, an anchor outside the support moves in."""
        given, loc, scale = self.law.split(params)
        x, shapes = self._released(given)
        low, high = self.law.support(*shapes) if self.anchors else (0.0, 0.0)
        for anchor in self.anchors:
            z = np.float64(anchor.value - loc) / scale
            variate = self.law.variate(z, *shapes) if low <= z <= high else math.nan
            if as_start and variate != variate:
                variate = self._expected(anchor, shapes)
            elif as_start and abs(low if variate < 0 else high) < math.inf:
                variate = min(max(variate, -_FARTHEST_START), _FARTHEST_START)
            x[anchor.variable] = variate
        return np.clip(x, -self.limits, self.limits) if as_start else x

    def _released(self, shapes: Sequence[float]) -> tuple[FloatArray, list[float]]:
        x, held = np.zeros(len(self.free)), list[float]()
        for i, shape in enumerate(self.law.shapes):
            held.append(np.float64(self.fixed.get(shape.name, shapes[i])))
            if self.free[i]:
                x[i] = self.released(i, shapes[i])
        return x, held

    def released(self, i: int, value: float) -> float:
        """The variable for a value of the shape `i`."""
        shape = self.law.shapes[i]
        return shape.release(shape.standardised(value, *self.surface.settings[-2:]))

    def _expected(self, anchor: Anchor, shapes: Sequence[float]) -> float:
        law = self.law
        if (variate := law.level(anchor.share, *shapes)) is None:
            grid = np.linspace(-12.0, 12.0, 73)
            z = law.point(grid, *shapes)
            logs = log_density(law, (z[1:] + z[:-1]) / 2, [*shapes, 0.0, 1.0])
            cdf = np.cumsum(np.nan_to_num(np.exp(logs) * np.diff(z)))
            variate = float(np.interp(anchor.share * cdf[-1], cdf, grid[1:]))
        if "loc" in self.fixed and not law.point(variate, *shapes) * self.width > 0.0:
            # A positive scale needs a standard value on the anchor's side of 0.
            end = law.support(*shapes)[self.width > 0.0]
            z = math.copysign(min(1.0, abs(end) / 2), self.width)
            return law.variate(np.float64(z), *shapes) if end * self.width > 0.0 else math.nan
        return variate

    def shapes(self, x: FloatArray) -> list[float]:
        return shapes_of(self.law, list(x), list(self.surface.settings))

    def standard_anchors(self, x: FloatArray, shapes: Sequence[float]) -> tuple[float, float]:
        """The standard values at `origin` and one `width` further."""
        if not self.law.accepts(*shapes):
            return np.float64(math.nan), np.float64(math.nan)
        return anchors_of(self.law, list(x), list(self.surface.settings), shapes)

    def decode(self, x: FloatArray) -> list[float]:
        """All the parameters, with the fixed ones exactly as they were given."""
        law, fixed, shapes = self.law, self.fixed, self.shapes(x)
        values = shapes + [fixed.get("loc", 0.0), fixed.get("scale", 1.0)]
        if self.anchors:
            first, second = self.standard_anchors(x, shapes)
            scale = fixed.get("scale") or self.width / (second - first)
            loc = self.origin - scale * first
            if len(self.anchors) == 2 and abs(second) < abs(first):  # less is rounded off
                loc = self.anchors[1].value - scale * second
            values[-2:] = self._just_inside(shapes, fixed.get("loc", loc), scale)
        return [fixed.get(n, float(v)) for n, v in zip(law.names, values, strict=False)]

    def decode_all(self, points: FloatArray) -> FloatArray:
        """A row for each parameter, and a column for each row of `points`."""
        if not self.law.is_traced:
            return np.array([self.decode(x) for x in points]).T
        found = np.zeros((len(points), len(self.law.names), points.shape[1] + 1))
        run_each(decoder(self.law).address, points, self.surface.settings, found)
        for i, name in enumerate(self.law.names):
            if name in self.fixed:
                found[:, i, -1] = self.fixed[name]
        return found[:, :, -1].T

    def _just_inside(self, shapes: list[float], loc: float, scale: float) -> list[float]:
        """Undo the rounding that may put an extreme value on or past an end of the support."""
        ends, extremes = self.law.support(*shapes), self.likelihood.sample.extremes
        sizes = [abs(end) if abs(end) < math.inf else 0.0 for end in ends]
        # Scale, which has the finer floats, moves the farther end, and loc the other.
        by_scale = sizes.index(max(sizes)) if max(sizes) and "scale" not in self.fixed else None
        for attempt in range(30 if 0.0 < scale < math.inf else 0):
            z = [(value - loc) / scale for value in extremes]
            if (side := 0 if z[0] <= ends[0] else 1 if z[1] >= ends[1] else None) is None:
                break
            value, end, outward = extremes[side], ends[side], 2.0 * side - 1.0
            if side == by_scale and (touching := (value - loc) / end) > 0.0:
                further = max(scale, touching) if outward * end > 0 else min(scale, touching)
                scale = math.nextafter(further, outward * end * math.inf)
            elif "loc" not in self.fixed:
                slack = math.ulp(max(abs(value), abs(loc))) * 2.0**attempt
                loc = outward * (max(outward * loc, outward * (value - scale * end)) + slack)
            else:
                break
        return [loc, scale]

    # Local searches

    def climb(
        self,
        x: FloatArray,
        rival: float = -math.inf,
        held: int | None = None,
        within: tuple[int, float, float] | None = None,
    ) -> Peak:
        """Newton's method from `x`, without moving the variable `held`.

        `within` is a variable, and a range to keep it in.
        """
        free, size = self._without(held), self.likelihood.sample.size
        x, spreads = np.clip(x, -self.limits, self.limits), np.zeros(len(x))
        if not free.any():
            return Peak(self(x), x, True, spreads)
        rival = (rival - self.likelihood.total(0.0, self.width)) / size
        is_traced = self.law.is_traced
        objective = (
            self.surface.objective
            if is_traced
            else Differenced(self.surface, free, 4e-6 / size)
        )
        tolerance = 1e-15 if is_traced else 1e-15 + 1e-10 / size
        controls = Controls(tolerance, LONGEST_STEP, rival, 100.0, self.likelihood.noise)
        box = np.array([-self.limits, self.limits])
        if within:
            box[:, within[0]] = within[1:]
        (row,), work = trace(objective, x, free, box, x[-1:].copy(), controls)
        curvatures, moved = work[REDUCED].diagonal()[:-1], work[AXES, :-1, -1] > 0
        if (curvatures[moved] < 0.0).all():
            spreads = np.sqrt(
                (-1.0 / size / curvatures[moved]) @ work[AXES, :-1, :-1][moved] ** 2
            )
        spreads[free & (spreads == 0.0)] = math.inf
        return Peak(self.likelihood.total(row[1], self.width), row[4:], bool(row[0]), spreads)

    def crawl(self, peak: Peak, held: int | None = None) -> Peak:
        """Go on by the simplex search from where Newton's method stalled."""
        free, x = self._without(held), peak.x.copy()

        def moved(u: FloatArray) -> FloatArray:
            x[free] = np.clip(u, -self.limits[free], self.limits[free])
            return x

        value, u, has_settled = simplex(lambda u: self(moved(u)), x[free], 1e-7)
        return Peak(value, moved(u), has_settled, np.where(free, math.inf, 0.0))

    def polish(self, peak: Peak) -> Peak:
        """The digits that second-order differences leave open."""
        spreads = peak.spreads[self.free]
        if self.law.is_traced or not 0.0 < spreads.max(initial=0.0) < 10.0:
            return peak
        steps = np.diag(1e-3 * peak.spreads)[self.free]
        bends = 2 * peak.value - np.array([self(peak.x + s) + self(peak.x - s) for s in steps])
        if not ((bends > 0) & (bends < math.inf)).all():
            return peak
        lengths = np.minimum(1e-5 * spreads / np.sqrt(bends), 2e-3)
        x = refined(self, peak.x, np.eye(len(peak.x))[self.free] * lengths[:, None])
        return peak._replace(value=self(x), x=x)

    def _without(self, held: int | None) -> BoolArray:
        return self.free if held is None else self.free & (np.arange(len(self.free)) != held)
