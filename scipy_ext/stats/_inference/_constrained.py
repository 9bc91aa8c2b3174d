"""The profile likelihood of any smooth function of the parameters.

A climb maximises the log-likelihood less a penalty that pulls the function towards a target.
Wherever it stops, the two gradients are parallel, so it has found a point of the profile.
Moving the target then traces the profile, with no constraint to solve.
"""

import functools
import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from scipy_ext._lib.simplex import simplex_search
from scipy_ext._lib.types import BoolArray, FloatArray
from scipy_ext.stats._inference._profiles import Refitter
from scipy_ext.stats._model._likelihood import Surface, TracedSurface
from scipy_ext.stats._solve._coordinates import Coordinates
from scipy_ext.stats._solve._frames import POLES
from scipy_ext.stats._solve._newton import Controls, trace
from scipy_ext.stats._solve._tolerances import LONGEST_STEP, ON_THE_END

_STIFFNESS = 10.0
# The function is measured in standard errors up to about this many, and then by its logarithm.
_LINEAR = 3.0
_FARTHEST, _STRONGEST = _LINEAR * math.asinh(1e10), 1e7
_PULLED_IN = 6.0  # a variable further out has too little slope to come back by


class ConstrainedPeak(NamedTuple):
    """Derivatives are in the free variables."""

    x: FloatArray
    loglik: float
    value: float  # of the function
    loglik_jet: tuple[FloatArray, FloatArray]
    value_jet: tuple[FloatArray, FloatArray]


class Stencil:
    """Points around a centre, and the gradient and Hessian from values at them."""

    def __init__(self, steps: FloatArray, free: BoolArray) -> None:
        units, self._moves = _stencil(len(steps))
        self.offsets = np.zeros((len(units), len(free)))
        self.offsets[:, free] = units * steps
        self._steps, self._areas = steps, np.outer(steps, steps)

    def jet(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        found = self._moves @ (values - values[0])
        return found[-1] / self._steps, found[:-1] / self._areas


@functools.cache
def _stencil(count: int) -> tuple[FloatArray, FloatArray]:
    """The points in steps, and the weights that give the Hessian's rows and the gradient."""
    pairs, axes = list(itertools.combinations(range(count), 2)), np.eye(count)
    half = np.array([*axes, *(axes[i] + axes[j] for i, j in pairs)])
    weights = np.zeros((count + 1, count, len(half)))
    for i in range(count):
        weights[i, i, i], weights[-1, i, i] = 1.0, 0.5
    for at, (i, j) in enumerate(pairs, count):
        weights[i, j, [at, i, j]] = weights[j, i, [at, i, j]] = 0.5, -0.5, -0.5
    signs = np.append(np.ones(count), -1.0)[:, None, None]
    return np.vstack([0 * axes[0], half, -half]), np.dstack(
        [0 * weights[..., 0], weights, signs * weights]
    )


class Constrained:
    """`function` takes a row for each parameter, and gives a value for each column."""

    def __init__(
        self, refitter: Refitter, function: Callable[[FloatArray], FloatArray], error: float
    ) -> None:
        self.refitter, self._function = refitter, function
        problem = refitter.problem
        self.coordinates = Coordinates(problem.likelihood, problem.fixed, refitter.params)
        self.free, size = self.coordinates.free, problem.likelihood.sample.size
        self.stencil = Stencil(np.full(self.free.sum(), 3e-4 / math.sqrt(size)), self.free)
        self._last: ConstrainedPeak | None = None
        self.top = self.point(self.coordinates.x)
        self._start, self._unit, self._target = self._pulled_in(self.top.x), error, 0.0
        self.estimate = self.centre = float(
            function(np.array(refitter.params, float)[:, None])[0]
        )
        if math.isinf(self.estimate):  # as are the odds of a count, with a mean of 0
            self.centre = self.point(self._start).value
        if not 0.0 < error < math.inf:
            moved = self._start + self.stencil.offsets * 3e3
            gaps = abs(function(self.coordinates.decode_all(moved)) - self.centre)
            self._unit = float(gaps[np.isfinite(gaps)].max(initial=0.0)) or 1.0

    def _pulled_in(self, x: FloatArray) -> FloatArray:
        inner = np.where(abs(x) > ON_THE_END, np.copysign(_PULLED_IN, x), x)
        is_harmless = self.coordinates(inner) > self.refitter.loglik - 10.0
        return inner if is_harmless else x

    def jet_of(self, surface: Surface, x: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        """Of a surface in the same chart, summed over the sample."""
        size, free = self.coordinates.likelihood.sample.size, self.free
        if not isinstance(surface, TracedSurface):
            values = size * np.array([surface(point) for point in x + self.stencil.offsets])
            return values[0], *self.stencil.jet(values)
        jet = size * surface.jet(x)
        return jet[-1, -1], jet[-1, :-1][free], jet[:-1, :-1][free][:, free]

    def point(self, x: FloatArray) -> ConstrainedPeak:
        if (last := self._last) is None or last.x.tobytes() != x.tobytes():
            coordinates = self.coordinates
            total, gradient, hessian = self.jet_of(coordinates.surface, x)
            loglik = total + coordinates.likelihood.total(0.0, coordinates.width)
            values = self._function(coordinates.decode_all(x + self.stencil.offsets))
            jets = (gradient, hessian), self.stencil.jet(values)
            last = self._last = ConstrainedPeak(x.copy(), loglik, values[0], *jets)
        return last

    # The objective of Newton's method

    def _distance(self, value: float) -> float:
        return _LINEAR * float(np.arcsinh((value - self.centre) / (_LINEAR * self._unit)))

    def _penalised(self, x: FloatArray, loglik: float, value: float) -> float:
        gain = (
            loglik
            - self.refitter.loglik
            - _STIFFNESS * (self._distance(value) - self._target) ** 2 / 2
        )
        problem = self.refitter.problem
        is_placed = not problem.bounds.keys() & {"loc", "scale"} or problem.allows(
            self.coordinates.decode(x)
        )
        return gain if is_placed and gain < math.inf else -math.inf

    def value(self, x: FloatArray) -> float:
        return self._penalised(*self.point(x)[:3])

    def fill(self, x: FloatArray, value: float, jet: FloatArray) -> None:
        _, _, found, (gradient, hessian), (slope, bend) = self.point(x)
        z, gap = (
            (found - self.centre) / (_LINEAR * self._unit),
            self._distance(found) - self._target,
        )
        stretch = 1.0 / (math.hypot(1.0, z) * self._unit)
        slope, bend = slope * stretch, bend * stretch
        outer = 1.0 - gap * z / (_LINEAR * math.hypot(1.0, z))
        jet[:-1, -1][self.free] = gradient - _STIFFNESS * gap * slope
        jet[:-1, :-1][self.free & self.free[:, None]] = (
            hessian - _STIFFNESS * (outer * slope * slope[:, None] + gap * bend)
        ).ravel()

    def _box(self) -> FloatArray:
        box, problem = self.coordinates.box.copy(), self.refitter.problem
        for i, shape in enumerate(problem.likelihood.law.shapes):
            if narrowed := problem.bounds.get(shape.name):
                ends = [
                    self.coordinates.released(i, min(max(end, -1e300), 1e300))
                    for end in narrowed.endpoints
                ]
                box[:, i] = np.clip(ends, *box[:, i])
        return box

    def pulled(self, target: float, start: FloatArray) -> tuple[ConstrainedPeak, bool]:
        """The point of the profile for this target, and whether it is an ordinary one."""
        self._target, coordinates, count = (
            target,
            self.coordinates,
            len(self.coordinates.law.shapes),
        )
        while True:
            box = self._box()
            x = np.clip(start, *box)
            controls = Controls(2e-9, LONGEST_STEP, most_steps=60.0, noise=1e-10)
            (row,), _ = trace(self, x, self.free, box, x[-1:].copy(), controls)
            last = self._last
            is_fresh = last is not None and abs(last.x - row[4:]).max() < 1e-4
            point = last if last is not None and is_fresh else self.point(row[4:])
            if abs(point.x[count:]).max(initial=0.0) > _PULLED_IN:
                is_pole = coordinates.sign(point.x, POLES)
                if is_pole and self.refitter.exclude_pole(coordinates.decode(point.x)):
                    continue
            if not row[0] or (coordinates.law.has_kink and "loc" not in coordinates.fixed):
                return self._crawled(point.x, box), False
            return point, bool(((box[0] < point.x) & (point.x < box[1]))[self.free].all())

    def _crawled(self, x: FloatArray, box: FloatArray) -> ConstrainedPeak:
        """Past a kink or along a wall."""
        x = x.copy()

        def gain(moved: FloatArray) -> float:
            x[self.free] = np.clip(moved, *box[:, self.free])
            value = self._function(self.coordinates.decode_all(x[None]))[0]
            return self._penalised(x, self.coordinates(x), value)

        gain(simplex_search(gain, x[self.free], 1e-8)[1])
        return self.point(x)

    def root(self, point: ConstrainedPeak) -> float:
        """The signed root of the likelihood ratio statistic, which rises with the function."""
        drop = max(self.refitter.loglik - point.loglik, 0.0)
        return math.copysign(math.sqrt(2.0 * drop), point.value - self.estimate)

    def end(
        self, z: float, adjust: Callable[[ConstrainedPeak, float], float] | None = None
    ) -> tuple[float, bool]:
        """The function's value where the root is `z`, and whether it never gets there.

        ``adjust(point, root)`` is added to the root.
        """
        if (adjust is None and z == 0.0) or z * self.estimate == math.inf:
            return self.estimate, math.isinf(self.estimate)
        # Targets with the gap to z and the function's value there, and the best on each side.
        tried, sides = (
            [(0.0, -z, self.centre)],
            dict[bool, tuple[float, FloatArray, float, float]](),
        )
        target, x = (
            (z if abs(z) > 0.3 else math.copysign(0.3, z)) * (1.0 + 1.0 / _STIFFNESS),
            self._start,
        )
        if adjust is None and self.centre == self.estimate:
            sides[z < 0.0] = 0.0, x, -z, self.centre
        for step in range(80):
            point, is_ordinary = self.pulled(target, x)
            root = self.root(point)
            shift = 0.0 if adjust is None else adjust(point, root) if is_ordinary else math.nan
            if shift != shift:
                return math.nan, False
            if step == 0:
                tried[0] = 0.0, shift - z, self.centre
            (before, old_gap, old), gap = tried[-1], root + shift - z
            tried.append((target, gap, point.value))
            if abs(gap) < 1e-7 or (
                step and abs(gap * old_gap) < 1e-6 and 10 * abs(gap) < abs(old_gap)
            ):
                return point.value - gap * (point.value - old) / (gap - old_gap), False
            sides[gap > 0.0] = target, point.x, gap, point.value
            secant = (
                target - gap * (target - before) / (gap - old_gap)
                if gap != old_gap
                else math.nan
            )
            if len(sides) == 2:
                (low, _, short, first), (high, _, over, last) = sides[False], sides[True]
                if abs(high - low) < 1e-6 * (1.0 + abs(target)):
                    if over - short < 0.01:
                        return first + (last - first) * short / (short - over), False
                    return sides[z < 0.0][3], True  # a jump is the edge of the support
                is_sound = min(low, high) < secant < max(low, high) and abs(gap) < 0.9 * abs(
                    old_gap
                )
                target = secant if is_sound else (low + high) / 2
                x = point.x if is_ordinary else self._pulled_in(sides[z < 0.0][1])
                continue
            if abs(self._distance(point.value)) > _FARTHEST:
                return math.copysign(math.inf, z), True
            if abs(target) > _STRONGEST:
                return point.value, True
            is_stuck = abs(target) > 3.0 * abs(self._distance(point.value)) + 10.0
            reach = (10.0 * abs(target) if is_stuck else 2.0 + abs(target) / 2) * -np.sign(gap)
            target += reach * (
                min((secant - target) / reach, 1.0) if (secant - target) / reach > 0.0 else 1.0
            )
            x = self._pulled_in(point.x) if abs(point.x).max() > ON_THE_END else point.x
        return point.value, False
