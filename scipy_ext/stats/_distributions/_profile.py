"""The global maximum of a function that is unimodal in all its variables but the last.

The profile, the maximum over the others, is traced along a grid of the last variable,
each point predicted from the one before. Its exact slope then brackets every peak.
"""

import copy
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from scipy_ext._lib.roots import find_root
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._model._likelihood import TracedSurface
from scipy_ext.stats._solve._newton import Controls, trace

_SCAN_TOLERANCE = 1e-9
_FINAL_TOLERANCE = 1e-22
# Profile values closer than this, relative to their size, are taken as equal.
FLAT = 1e-13


class Point(NamedTuple):
    """A point of the profile. `value` is -inf where the search failed."""

    value: float
    slope: float
    curvature: float
    x: list[float]

    @property
    def position(self) -> float:
        return self.x[-1]


class Profile:
    """The profile of a traced law's surface.

    `free` marks the variables to maximise over, leaving out the last. `box` has the least
    and the greatest value of all of them, and `reach` is the longest Newton step in any.
    """

    def __init__(
        self,
        surface: TracedSurface,
        free: Iterable[bool],
        box: Sequence[Sequence[float]] | None = None,
        reach: float = math.inf,
    ) -> None:
        self._reach = reach
        self._objective, self._free = surface.objective, np.array([*free, False])
        size, self._noise = len(self._free), surface.likelihood.sample.noise
        self._box = np.array(box or [[-math.inf] * size, [math.inf] * size])

    def follow(
        self,
        start: Sequence[float],
        grid: Sequence[float] | FloatArray,
        tolerance: float = _SCAN_TOLERANCE,
    ) -> list[Point]:
        """The points along `grid`, searched for from the variables `start`."""
        x, places = np.array(start, dtype=float), np.array(grid, dtype=float)
        controls = Controls(tolerance, self._reach, noise=self._noise)
        rows = trace(self._objective, x, self._free, self._box, places, controls)[0]
        return [  # several times as fast as calling `Point`, and a screen makes hundreds
            tuple.__new__(Point, (r[1] if r[0] else -math.inf, r[2], r[3], r[4:]))
            for r in rows.tolist()
        ]

    def solve(self, start: Sequence[float], position: float) -> Point:
        """One point, to full precision."""
        return self.follow(start, [position], _FINAL_TOLERANCE)[0]

    def climb(self, start: Sequence[float]) -> Point:
        """The peak that Newton's method reaches with the last variable free too."""
        joint = copy.copy(self)
        joint._free = np.append(self._free[:-1], True)
        return joint.follow(start, start[-1:], 1e-15)[0]

    def walk(self, start: Sequence[float], end: float, step: float) -> list[Point]:
        """The points from `start` to `end`, both included, at most `step` apart."""
        first = start[-1]
        count = math.ceil(abs(end - first) / step)
        return self.follow(
            start, [first + (end - first) * i / count for i in range(count)] + [end]
        )

    def extend(
        self,
        points: list[Point],
        limit: float,
        step: float,
        unsettled: Callable[[Point], bool] = lambda _: False,
        rival: float = -math.inf,
    ) -> None:
        """Add points on the way to `limit` while the profile rises, or is `unsettled`.

        It also stops where the profile levels off far below the value `rival`.
        """
        while (last := points[-1]).position != limit and last.value > -math.inf:
            distance = limit - last.position
            if last.slope * distance <= 0.0 and not unsettled(last):
                break
            levelling = len(points) > 1 and abs(last.slope) < 0.7 * abs(points[-2].slope)
            if levelling and last.value + 100.0 * abs(last.slope) * step < rival:
                break
            end = last.position + math.copysign(step, distance)
            points += self.follow(
                last.x, [last.position, end if abs(distance) > step else limit]
            )[1:]

    def summits(self, points: Iterable[Point], size: float) -> list[tuple[Point, int]]:
        """The peaks, marked 0, and an end that is as high, marked -1 or 1.

        An end wins a tie. It is moved inward as far as costs nothing in `size` times the
        value, so that the parameters are no more extreme than they need be.
        """
        ordered = _in_order(points)
        found = [(peak, 0) for peak in self._peaks(ordered)]
        highest = max((point.value for point in ordered), default=-math.inf)
        for side, inward in ((-1, ordered), (1, ordered[::-1])) if ordered else ():
            unit = 1.0 + abs(inward[0].value)
            if inward[0].value < highest - 1e-7 * unit:
                continue
            end = mildest = self.solve(inward[0].x, inward[0].position)
            for point in inward[1:]:
                point = self.solve(point.x, point.position)
                if abs(point.value - end.value) * size > 1e-11 or point.position * side < 0.0:
                    break
                mildest = point
            found.append((mildest._replace(value=end.value + FLAT * unit), side))
        return found

    def peaks(self, points: Iterable[Point]) -> list[Point]:
        """The local maxima between `points`, to full precision."""
        return self._peaks(_in_order(points))

    def _peaks(self, ordered: list[Point]) -> list[Point]:
        pending = [(left, right, 3) for left, right in itertools.pairwise(ordered)]
        found = []
        while pending:
            left, right, splits = pending.pop()
            if left.slope > 0.0 >= right.slope:
                found.append(self.refine(left, right))
            elif splits and _may_hide_peak(left, right):
                middle = self.solve(left.x, 0.5 * (left.position + right.position))
                if middle.value > -math.inf:
                    pending += [(left, middle, splits - 1), (middle, right, splits - 1)]
        return found

    def refine(self, left: Point, right: Point) -> Point:
        """The peak between a rising point and a falling one."""
        latest = max(left, right)

        def descent(position: float, _: None) -> tuple[float, float]:
            nonlocal latest
            point = self.solve(latest.x, position)
            if point.value == -math.inf:
                return position - latest.position, math.nan
            latest = point
            return -point.slope, -point.curvature

        low, high = left.position, right.position
        start = low + (high - low) * left.slope / (left.slope - right.slope)
        position = find_root(descent, None, start, low, high, 1e-10 * (high - low))
        return self.solve(latest.x, position)


def below_peaks(points: Iterable[Point]) -> list[Point]:
    """For each peak that may lie between `points`, the neighbour to climb it from."""
    return [
        max(left, right) if left.slope * right.slope <= 0.0 else (right, left)[left.slope > 0.0]
        for left, right in itertools.pairwise(_in_order(points))
        if left.slope > 0.0 >= right.slope or _may_hide_peak(left, right)
    ]


def _in_order(points: Iterable[Point]) -> list[Point]:
    return sorted([p for p in points if p.value > -math.inf], key=lambda p: p.x[-1])


def _may_hide_peak(left: Point, right: Point) -> bool:
    """Whether the cubic through two points of like slope turns between them."""
    width = right.x[-1] - left.x[-1]
    if left.slope * right.slope <= 0.0 or width == 0.0:
        return False
    middle_rise = 1.5 * (right.value - left.value) - 0.25 * width * (left.slope + right.slope)
    return math.copysign(1.0, left.slope) * middle_rise < -1e-11 * (1.0 + abs(left.value))
