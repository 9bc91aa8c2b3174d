"""The global maximum of a likelihood whose density has a kink at loc.

Such a likelihood has a kink at every data point, and several peaks. The variables are
``(log_rate, shape, ..., loc)``; with shape and loc held, the rest is unimodal.

1. Screen: trace the profile in loc at each of several shapes, on binned data.
2. Climb: from each promising cell, follow the profile in loc on all the data, with the
   shape free, to a smooth peak or a peak on a data point.
3. Walk around the best peak and inspect its gaps, since each may hold a peak of its own.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy import ndimage

from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._distributions._profile import Point, Profile
from scipy_ext.stats._model._likelihood import TracedSurface
from scipy_ext.stats._model._sample import Sample

_MANY = 200  # distinct values
_MOST_CLIMBS = 40
_REACH = 0.5  # a longer step in the shape can leap over a peak
_NEIGHBOURS = 6
# The deepest dip in the log-likelihood that a walk crosses, and its greatest length.
_DIP, _MOST_STRIDES = 0.15, 24
_BESIDE = 1e-7  # of a gap: near enough to a data point for its one-sided slope
_ACROSS_NOTCH = np.linspace(-0.3, 0.3, 13)  # in notch widths
NOWHERE = Point(-math.inf, 0.0, 0.0, [])


def inner_locs(sample: Sample) -> FloatArray:
    """Trial values of loc strictly between the extremes of the data."""
    values = sample.binned().values
    even = np.linspace(values[0], values[-1], 14 if len(values) > 40 else 60)[1:-1]
    locs = np.union1d((values[1:] + values[:-1]) / 2, even)
    if len(sample.values) == len(values):
        return np.union1d(locs, values[1:-1])
    if len(sample.values) <= _MANY:
        return locs
    # With so many data the profile is smooth, and close locs add nothing.
    spacing = (values[2 * len(values) // 3] - values[len(values) // 3]) / 14
    return locs[np.unique(np.floor(locs / spacing), return_index=True)[1]]


class KinkedSearch:
    """`surface_of` takes a sample. `free` covers all variables but loc, and `limits` loc."""

    def __init__(
        self,
        surface_of: Callable[[Sample], TracedSurface],
        sample: Sample,
        free: Sequence[bool],
        limits: tuple[float, float],
        box: Sequence[Sequence[float]],
    ) -> None:
        self.sample, self.limits = sample, limits
        self._rough = 1e-3 / sample.size  # a tolerance that is enough to compare peaks
        self._peaks: list[Point] = []
        surface, all_but_shape = surface_of(sample), [free[0], False, *free[2:]]
        self._coarse = Profile(surface_of(sample.binned()), all_but_shape, box)
        self._exact = Profile(surface, free, box, _REACH)
        self._at_shape = Profile(surface, all_but_shape, box)

    def screen(
        self, start: list[float], shapes: Sequence[float], locs: FloatArray
    ) -> list[list[Point]]:
        """The profile at each shape (rows) and loc (columns), working outward from `start`."""
        split = int(np.searchsorted(locs, start[-1]))
        rows = []
        for shape in shapes:
            x = [start[0], shape, *start[2:]]
            left, right = (
                self._coarse.follow(x, part, 1e-4)
                for part in (locs[:split][::-1], locs[split:])
            )
            rows.append(left[::-1] + right)
        return rows

    def best_at_shape(self, start: list[float], reach: float) -> Point:
        """The highest of a few locs within `reach` of the start's, on all the data."""
        steps = reach * np.array([0.0, 1.0, 2.0, 3.0]) / 3
        return max(
            point
            for locs in (start[-1] - steps, start[-1] + steps[1:])
            for point in self._at_shape.follow(start, np.clip(locs, *self.limits), self._rough)
        )

    def best(self, starts: list[Point], rival: float = -math.inf) -> Point:
        """Climb from those `starts` whose estimated value might beat the best so far."""
        best, margin = NOWHERE, 0.005 + 2.0 / self.sample.size
        for start in sorted(starts, reverse=True)[:_MOST_CLIMBS]:
            if start.value + margin < max(best.value, rival):
                break
            best = max(best, self.climb(start.x, max(best.value, rival)))
        return best

    def climb(self, x: list[float], rival: float = -math.inf) -> Point:
        """Follow the profile uphill in growing steps, to a peak or to a limit of loc.

        A peak that is clearly below the value `rival` is located only roughly.
        """
        point = self._step(x, x[-1], rival)
        width = float(self.sample.values[-1] - self.sample.values[0])
        step = max(0.5 * self._gap_at(point.position), 0.1 * width / self.sample.size**0.5)
        step = min(step, 0.02 * width)
        while point.value > -math.inf:
            limit = self.limits[point.slope > 0.0]
            if point.position == limit or point.slope == 0.0:
                return self.solve(point)
            reach = min(step, 0.3 * self.notch_width(point))
            target = point.position + math.copysign(reach, point.slope)
            target = min(max(target, self.limits[0]), self.limits[1])
            ahead = self._step(point.x, target, rival)
            if ahead.value == -math.inf or target == point.position:
                return self.solve(point)
            if has_turned := ahead.slope * point.slope <= 0.0:
                left, right = sorted([point, ahead], key=lambda p: p.position)
                ahead = self._known_peak(left, right) or self._settle(left, right, rival)
            slack = 1e-8 if point.value > rival else 1e-8 + 3e-3 / self.sample.size
            if ahead.value < point.value - slack * (1.0 + abs(point.value)):
                step = 0.25 * abs(target - point.position)  # it leapt over the peak
            elif has_turned and ahead.value > rival and self._still_rises(ahead):
                point, step = ahead, 0.25 * step  # the far point was on another ridge
            elif has_turned:
                self._peaks.append(ahead)
                return ahead
            else:
                point, step = ahead, 2.5 * step
        return point

    def contenders(self, best: Point) -> list[Point]:
        """`best`, and the other peaks so far that may have a higher one nearby."""
        least = best.value - _DIP / self.sample.size
        by_value = {round(p.value, 10): p for p in (*self._peaks, best) if p.value >= least}
        return list(by_value.values())

    def walk_around(self, best: Point, scale: float) -> Point:
        """The highest peak across the shallow dips that many close kinks leave."""
        size, found = self.sample.size, [best]
        stride = 0.2 * scale / math.sqrt(size)  # a fraction of loc's standard error
        for side in (-1.0, 1.0):
            points = [best]
            while len(points) < _MOST_STRIDES and points[-1].value > best.value - _DIP / size:
                locs = points[-1].position + side * stride * np.arange(1, 4)
                if not self.limits[0] < locs[-1] < self.limits[1]:
                    break
                points += self._exact.follow(points[-1].x, locs, 0.1 * self._rough)
            found += [
                self.climb(point.x, best.value)
                for before, point, after in zip(points, points[1:], points[2:], strict=False)
                if point.value > max(before.value, after.value, best.value - 0.3 * _DIP / size)
            ]
        return max(found)

    def inspect_neighbours(self, best: Point) -> Point:
        """Look for higher peaks in the nearby gaps, until there is none."""
        values = self.sample.values
        while best.value > -math.inf and self.limits[0] < self.limits[1]:
            width = self.notch_width(best)
            if self._gap_at(best.position) > width:
                break
            at = int(np.searchsorted(values, best.position))
            near = values[max(at - _NEIGHBOURS, 0) : at + _NEIGHBOURS]
            locs = (
                near[:-1, None] + np.diff(near)[:, None] * [_BESIDE, 0.5, 1 - _BESIDE]
            ).ravel()
            if width < math.inf:
                wider = best.position + width * _ACROSS_NOTCH
                locs = np.union1d(locs, wider[(wider < near[0]) | (wider > near[-1])])
            locs = locs[(locs > self.limits[0]) & (locs < self.limits[1])]
            left = self._exact.follow(best.x, locs[locs < best.position][::-1])[::-1]
            right = self._exact.follow(best.x, locs[locs > best.position])
            rivals = [
                self._settle(a, b)
                for a, b in itertools.chain(itertools.pairwise(left), itertools.pairwise(right))
                if a.slope > 0.0 >= b.slope
                and min(a.value, b.value) > -math.inf
                and a.value + a.slope * (b.position - a.position) > best.value
            ]
            rivals += [self.climb(p.x) for p in left[:1] + right[-1:] if p.value > best.value]
            rivals += [self.climb(p.x) for p in _across_ridges([*left, best, *right], best)]
            if not rivals or max(rivals).value <= best.value + 1e-14:
                break
            best = max(rivals)
        return best

    def notch_width(self, point: Point) -> float:
        """How far loc can move before the best shape changes altogether."""
        return math.inf

    def solve(self, point: Point) -> Point:
        return self._exact.solve(point.x, point.position)

    def _still_rises(self, point: Point) -> bool:
        """Whether a Newton step in loc would gain something, away from any kink."""
        gains = point.slope**2 * self.sample.size > -1e-8 * point.curvature > 0.0
        return gains and point.position not in self.sample.values

    def _step(self, x: list[float], loc: float, rival: float) -> Point:
        """The profile at `loc`, to few digits if it is clearly below `rival`."""
        if rival > -math.inf:
            (rough,) = self._exact.follow(x, [loc], self._rough)
            if rough.value < rival - 0.5 / self.sample.size:
                return rough
            x = rough.x
        return self._exact.follow(x, [loc])[0]

    def _known_peak(self, left: Point, right: Point) -> Point | None:
        """A peak of an earlier climb that lies between the two points, in every variable."""
        for peak in self._peaks:
            variables = zip(left.x[:-1], peak.x, right.x, strict=False)
            if (
                left.position < peak.position < right.position
                and peak.value > max(left, right).value
                and all(min(a, b) - 0.2 < x < max(a, b) + 0.2 for a, x, b in variables)
            ):
                return peak
        return None

    def _settle(self, left: Point, right: Point, rival: float = -math.inf) -> Point:
        """The peak between a rising and a falling point: bisect the data, then the gap."""
        values = self.sample.values
        while True:
            rise = min(left.slope, -right.slope) * (right.position - left.position)
            if max(left, right).value + rise + 1.0 / self.sample.size < rival:
                return max(left, right)
            first = np.searchsorted(values, left.position, side="left")
            end = np.searchsorted(values, right.position, side="right")
            if first >= end:
                return self._exact.refine(left, right)
            kink = float(values[(first + end) // 2])
            offset = max(_BESIDE * self._gap_at(kink, min), 2 * math.ulp(kink))
            sides = [max(kink - offset, self.limits[0]), min(kink + offset, self.limits[1])]
            before, after = self._exact.follow(max(left, right).x, sides)
            if before.slope < 0.0 and left.position < before.position < kink:
                right = before
            elif after.slope > 0.0 and kink < after.position < right.position:
                left = after
            else:
                return self._exact.solve(before.x, kink)

    def _gap_at(self, loc: float, choose: Any = max) -> float:
        values = self.sample.values
        at = min(max(int(np.searchsorted(values, loc)), 1), len(values) - 1)
        near = values[at - 1 : at + 2].tolist()
        return float(choose(b - a for a, b in itertools.pairwise(near)))


def _across_ridges(points: list[Point], best: Point) -> Iterator[Point]:
    """Those that may rise above `best` on the way to a neighbour of quite another shape."""
    for a, b in itertools.pairwise(points):
        if abs(a.x[1] - b.x[1]) > _REACH:
            for point, other in ((a, b), (b, a)):
                rise = point.slope * (other.position - point.position)
                if point is not best and rise > 0.0 and point.value + rise > best.value:
                    yield point


def local_maxima(rows: list[list[Point]]) -> list[Point]:
    """The cells that no neighbour in their row or column exceeds."""
    values = np.array([[point.value for point in row] for row in rows])
    cross = ndimage.generate_binary_structure(2, 1)
    peaks = (values == ndimage.maximum_filter(values, footprint=cross)) & (values > -math.inf)
    return [rows[i][j] for i, j in np.argwhere(peaks)]
