"""The search of a likelihood region for a function's extreme, where one solve may not do.

It starts from many points of the border, ascends from the best few, and checks where it ends.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np
from scipy import optimize

from scipy_ext._lib.simplex import simplex_search
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._inference.intervals._region import (
    FLAT,
    NARROW,
    Extreme,
    Function,
    LikelihoodRegion,
    Point,
)

# A point may lie this far outside the region. One that is this far inside is not on its border.
_OUTSIDE, _INSIDE = 1e-7, 1e-3
# The gradients are parallel if they leave this sine, and a search has settled if it gains this
# share of the function's slope across the region.
_PARALLEL, _SETTLED = 3e-3, 1e-6
_STARTS, _MOST_FACES, _MOST_RESTARTS, _MOST_CORRECTIONS = 3, 6, 8, 12


def search(
    region: LikelihoodRegion, function: Function, z: float, starts: Sequence[FloatArray] = ()
) -> Extreme | None:
    """Where the signed root is `z`. There is none if the region is empty at that level."""
    if not (centres := [*region.centres(level := region.supremum - z * z / 2)]):
        return None
    return _Search(region, function, math.copysign(1.0, z), level, centres).run(starts)


class _Search:
    """For the greatest ``sign * function`` at or above a `level` of the log-likelihood."""

    def __init__(
        self,
        region: LikelihoodRegion,
        function: Function,
        sign: float,
        level: float,
        centres: list[FloatArray],
    ) -> None:
        self.region, self.level, self.centres, self.free = region, level, centres, region.free
        self._function, self._sign, self._box = function, sign, region.box
        self.best, self.best_x = -math.inf, centres[0]

    def function(self, params: FloatArray) -> FloatArray:
        return self._sign * self._function(params)

    def value(self, x: FloatArray) -> float:
        """At a point of the region, which is remembered if it is the best so far."""
        value = float(self.function(self.region.coordinates.decode_all(x[None]))[0])
        if value > self.best:
            self.best, self.best_x = value, x
        return value if value == value else -math.inf

    def border(self, centre: FloatArray, direction: FloatArray) -> FloatArray:
        """Where a ray leaves the region, or its end on the box."""

        def at(t: float) -> FloatArray:
            return np.minimum(np.maximum(centre + t * direction, self._box[0]), self._box[1])

        def excess(t: float) -> float:
            return math.asinh(max(self.region.loglik(at(t)) - self.level + _OUTSIDE / 2, -1e6))

        inside, outside = 0.0, 1.0
        if not excess(inside) > 0.0:
            return centre
        while excess(outside) > 0.0:
            if (at(outside) == at(inside)).all() or outside > 1e30:
                return at(outside)
            inside, outside = outside, 3.0 * outside
        t = optimize.brentq(excess, inside, outside, xtol=1e-300, rtol=1e-10, disp=False)
        return at(t if excess(t) > -_OUTSIDE / 2 else max(t * (1.0 - 1e-9), inside))

    def _axes(self, centre: FloatArray) -> list[FloatArray]:
        """The border on both sides along each free variable."""
        axes = np.eye(len(centre))[self.free] / math.sqrt(
            self.region.problem.likelihood.sample.size
        )
        return [self.border(centre, side * axis) for axis in axes for side in (-1.0, 1.0)]

    def _towards_extreme(self, centre: FloatArray) -> FloatArray:
        """The border in the direction that would be best if the likelihood were a quadratic."""
        point, direction = self.region.point(self.function, centre), np.zeros(len(centre))
        normal, hessian = point.value_jet[0], point.loglik_jet[1]
        if not (np.isfinite(hessian).all() and 0.0 < abs(normal).max() < math.inf):
            return centre
        curvatures, axes = np.linalg.eigh(hessian)
        direction[self.free] = axes @ (
            (normal / abs(normal).max()) @ axes / (abs(curvatures) + 1)
        )
        return self.border(centre, direction)

    def run(self, starts: Sequence[FloatArray]) -> Extreme:
        top = self.centres[0]
        inner = self.border(top, np.clip(top, -FLAT, FLAT) - top)
        inner = np.clip(inner, np.minimum(top, -FLAT), np.maximum(top, FLAT))
        pairs = [(centre, self._towards_extreme(centre)) for centre in self.centres]
        pairs += [(top, x) for x in (inner, *self._axes(top), *starts)]
        ranked = sorted(pairs, key=lambda pair: -self.value(pair[1]))
        # The neighbours of the best start would only lead to the same point.
        apart = ranked[:1]
        for pair in ranked[1:]:
            is_new = all(abs(pair[1] - other[1]).max() > NARROW for other in apart)
            apart += [pair] * (is_new and len(apart) < _STARTS)
        # The top, and each face of the box, may lead to an extreme of its own.
        on_faces = [p for p in pairs[: len(self.centres)] if not self.region.is_interior(p[0])]
        apart += [
            p for p in pairs[:1] + on_faces[:_MOST_FACES] if all(p is not q for q in apart)
        ]
        ends = [(self._ascend(x), centre) for centre, x in apart if self.best < math.inf]
        if self.best == math.inf:
            return Extreme(self._sign * math.inf, self.best_x, True)
        centre = max(ends, key=lambda end: self.value(end[0]))[1]
        is_stationary, is_settled = self._is_stationary(self.best_x), True
        if not is_stationary:
            is_settled = self._crawl(centre)
        x, is_inside = self.best_x, self.region.loglik(self.best_x) > self.level + _INSIDE
        if is_inside and not self.region.point(self.function, x).value_jet[0].any():
            beyond = self.border(x, x - top)  # a step may reach out to the border
            is_inside = not self.region.loglik(beyond) < self.level + _INSIDE
        is_ordinary = is_stationary and not is_inside and self.region.is_interior(x)
        point = self.region.point(self._function, x) if is_ordinary else None
        value = self._sign * self.best if is_settled else math.nan
        return Extreme(value, x, is_inside or math.isinf(value), point)

    def _widths(self, point: Point) -> FloatArray:
        """About how far each free variable can move on its own."""
        slope, bend = point.loglik_jet
        return 1.0 / np.sqrt(np.nan_to_num(abs(bend.diagonal()) + slope**2, posinf=0.0) + 1.0)

    def _ascend(self, x: FloatArray) -> FloatArray:
        """By sequential quadratic programming, in units that each restart takes afresh."""
        for _ in range(_MOST_RESTARTS):
            start = self.region.point(self.function, x)
            widths = self._widths(start)
            if not 0.0 < (unit := math.hypot(*(start.value_jet[0] * widths))) < math.inf:
                break
            reached = self._step_inside(self._program(start, widths, unit), x)
            if (gain := self.value(reached) - start.value) > 0.0:
                x = reached
            if not _SETTLED * unit < gain < math.inf:
                break
        return x

    def _program(self, start: Point, widths: FloatArray, unit: float) -> FloatArray:
        low, high = (self._box[:, self.free] - start.x[self.free]) / widths

        def moved(u: Sequence[float] | FloatArray) -> FloatArray:
            x = start.x.copy()
            x[self.free] += widths * u
            return np.clip(x, *self._box)

        @functools.lru_cache(1)
        def parts(*u: float) -> tuple[float, FloatArray, float, FloatArray]:
            """The cost and the constraint with their slopes, both kept from growing fast."""
            point = self.region.point(self.function, moved(u))
            gain, excess = (point.value - start.value) / unit, point.loglik - self.level
            if excess > 0.0 and gain == math.inf:
                self.value(point.x)
            slopes = np.array([-point.value_jet[0] / unit, point.loglik_jet[0]]) * widths
            if not (math.isfinite(gain + excess) and np.isfinite(slopes).all()):
                return 1e3, 0.0 * widths, -1e3, 0.0 * widths
            cost_slope, slope = slopes / np.hypot(1.0, [[gain], [excess]])
            return -math.asinh(gain), cost_slope, math.asinh(excess), slope

        found = optimize.minimize(
            lambda u: (parts(*u)[0], parts(*u)[1].copy()),
            np.zeros(len(widths)),
            jac=True,
            method="SLSQP",
            bounds=optimize.Bounds(np.minimum(low, 0.0), np.maximum(high, 0.0)),
            constraints={
                "type": "ineq",
                "fun": lambda u: parts(*u)[2],
                "jac": lambda u: parts(*u)[3],
            },
            options={"maxiter": 60, "ftol": 1e-9},
        )
        return moved(found.x)

    def _step_inside(self, x: FloatArray, fallback: FloatArray) -> FloatArray:
        """A program may end just outside the region."""
        for _ in range(_MOST_CORRECTIONS):
            if (excess := self.region.loglik(x) - self.level) > -_OUTSIDE:
                return x
            slope = self.region.jet_of(self.region.coordinates.surface, x)[1]
            if not (excess > -math.inf and 0.0 < slope @ slope < math.inf):
                break
            x = x.copy()
            x[self.free] -= excess * slope / (slope @ slope)
            x = np.clip(x, *self._box)
        return fallback

    def _is_stationary(self, x: FloatArray) -> bool:
        """Whether the function rises only out of the region, or out of the box."""
        point = self.region.point(self.function, x)
        widths, (low, high) = self._widths(point), self._box[:, self.free]
        slope, normal = point.loglik_jet[0] * widths, point.value_jet[0] * widths
        if not (self.region.is_smooth and 0.0 < math.hypot(*normal) < math.inf):
            return False
        axes, own = np.eye(len(slope)), x[self.free]
        walls = [*axes[own >= high - _OUTSIDE], *-axes[own <= low + _OUTSIDE]]
        walls += [-slope] * bool(point.loglik < self.level + _INSIDE)
        if not (walls and np.isfinite(slope).all()):
            return False
        return optimize.nnls(np.transpose(walls), normal / math.hypot(*normal))[1] < _PARALLEL

    def _crawl(self, centre: FloatArray) -> bool:
        """Over the rays from `centre`, which need no slopes: past kinks, steps and walls."""
        scale = np.zeros(len(centre))
        scale[self.free] = self._widths(self.region.point(self.function, self.best_x))
        others = np.array([self.value(x) for x in (centre, *self._axes(centre))])
        start = np.nan_to_num((self.best_x - centre) / scale)[self.free]
        if not (start.any() and abs(origin := self.best) < math.inf):
            return True
        unit = float(np.median(origin - others[np.isfinite(others)])) or 1.0
        length = math.hypot(*start)

        def gain(u: FloatArray) -> float:
            direction = np.zeros(len(centre))
            direction[self.free] = length * u
            return math.asinh(
                min((self.value(self.border(centre, scale * direction)) - origin) / unit, 1e300)
            )

        return simplex_search(gain, start / length, _SETTLED)[2]
