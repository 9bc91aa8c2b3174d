"""The extremes of any function of the parameters over a likelihood region.

An end of a profile likelihood interval is the extreme of the function among the parameters
whose log-likelihood is within a drop of the supremum. Every point that counts lies in that
region, so an end can only move outwards, and the farthest from any start is the answer.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scipy_ext._lib.differences import Stencil
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._inference.intervals._profiles import Refitter
from scipy_ext.stats._model._likelihood import Surface, TracedSurface
from scipy_ext.stats._model._problem import Problem
from scipy_ext.stats._solve._coordinates import Coordinates

# It takes a row for each parameter, and gives a value for each column.
Function = Callable[[FloatArray], FloatArray]

# Differences take this step in each variable, over the root of the sample's size.
_STEP = 3e-4
# Newton's method has arrived when its step is below this many standard errors.
_ARRIVED, _MOST_STEPS = 1e-4, 12
# A region is taken to have one extreme if no shape's variable moves further than this in it.
NARROW = 0.7
# In a smaller sample, a region can reach out towards single values along loc and scale too.
_SMALL = 15
# The distances from the estimate at which the profile of each shape is sampled.
_RIDGE = np.array([0.3, 0.6, 1.0, 1.5, 2.0, 2.7, 3.5, 4.5, 6.0, 8.0, 11.0])
# A profile that has fallen this far is not followed further.
_HOPELESS = 25.0
# A variable beyond this has too little slope to come back by, unless a start is moved there.
FLAT = 5.0
# The rounding error of a profile at a limit of the family.
_ABOVE_THE_TOP = 1e-3
# A shape at this distance in its variable shows whether a pole lies on that side.
_TOWARDS_POLE = 8.0


class Point(NamedTuple):
    """Derivatives are in the free variables."""

    x: FloatArray
    loglik: float
    value: float  # of the function
    loglik_jet: tuple[FloatArray, FloatArray]
    value_jet: tuple[FloatArray, FloatArray]


class Extreme(NamedTuple):
    value: float  # NaN if it could not be established
    x: FloatArray
    is_inside: bool = False  # whether the region reaches further than the function's range
    point: Point | None = None  # if it is smooth and on no bound, so that r* applies


class LikelihoodRegion:
    """Of one family, where its likelihood is bounded. The supremum may be another family's."""

    def __init__(self, problem: Problem, params: Sequence[float], supremum: float) -> None:
        self.problem, self.params, self.supremum = problem, params, supremum
        self.coordinates = Coordinates(problem.likelihood, problem.fixed, params)
        self.free, self.top = self.coordinates.free, self.coordinates.x
        self._size, law = problem.likelihood.sample.size, problem.likelihood.law
        self.stencil = Stencil(
            np.full(self.free.sum(), _STEP / math.sqrt(self._size)), self.free
        )
        self._offset = problem.likelihood.total(0.0, self.coordinates.width)
        self._has_walls = law.has_anchors and bool(problem.bounds.keys() & {"loc", "scale"})
        is_light = law.has_one_peak(problem.fixed) and all(
            law.follows_extremes(*law.split(params)[0])
        )
        self._may_have_arms = self._size < _SMALL and law.has_anchors and not is_light
        self.is_smooth = not (law.has_kink and "loc" not in problem.fixed)

    def loglik(self, x: FloatArray) -> float:
        if self._has_walls and not self.problem.allows(self.coordinates.decode(x)):
            return -math.inf
        return self.coordinates(x)

    def jet_of(self, surface: Surface, x: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        """Of a surface in the same chart, summed over the sample."""
        if not isinstance(surface, TracedSurface):
            values = self._size * np.array(
                [surface(point) for point in x + self.stencil.offsets]
            )
            return values[0], *self.stencil.jet(values)
        jet, free = self._size * surface.jet(x), self.free
        return jet[-1, -1], jet[-1, :-1][free], jet[:-1, :-1][free][:, free]

    def point(self, function: Function, x: FloatArray) -> Point:
        total, gradient, hessian = self.jet_of(self.coordinates.surface, x)
        values = function(self.coordinates.decode_all(x + self.stencil.offsets))
        jets = (gradient, hessian), self.stencil.jet(values)
        return Point(x, total + self._offset, values[0], *jets)

    @cached_property
    def covariance(self) -> FloatArray | None:
        """Of the free variables, if the top is a smooth maximum."""
        _, gradient, hessian = self.jet_of(self.coordinates.surface, self.top)
        if not (self.is_smooth and np.isfinite(hessian).all()):
            return None
        curvatures, axes = np.linalg.eigh(-hessian)
        covariance = (axes / curvatures) @ axes.T
        is_peak = curvatures[0] > 0.0 and gradient @ covariance @ gradient < _ARRIVED
        return covariance if is_peak else None

    def is_narrow(self, z: float) -> bool:
        """Whether the log-likelihood is nearly a quadratic in the shapes, down to this root."""
        if self.covariance is None or self._may_have_arms:
            return False
        variances = self.covariance.diagonal()[: len(self.coordinates.free_shapes)]
        return z * z * variances.max(initial=0.0) < NARROW**2

    @cached_property
    def box(self) -> FloatArray:
        """The variables' range, within the user's bounds and short of any pole."""
        refitter, coordinates = Refitter(self.problem, self.params, 0.0), self.coordinates
        for i, side in itertools.product(coordinates.free_shapes, (-1.0, 1.0)):
            far = np.where(np.arange(len(self.top)) == i, side * _TOWARDS_POLE, self.top)
            refitter.exclude_pole(coordinates.shapes(far))
        for i in coordinates.free_shapes:
            if narrowed := refitter.problem.bounds.get(coordinates.law.shapes[i].name):
                ends = np.clip(narrowed.endpoints, -1e300, 1e300)
                released = [coordinates.released(i, end) for end in ends.tolist()]
                coordinates.box[:, i] = np.clip(released, *coordinates.box[:, i])
        return coordinates.box

    def by_newton(self, function: Function, z: float, near: Point | None) -> Extreme | None:
        """The point where the signed root is `z`, and the two gradients are parallel."""
        if (covariance := self.covariance) is None or z == 0.0:
            return None
        point, count = near or self.point(function, self.top), len(covariance)
        system, step = np.zeros((count + 1, count + 1)), np.zeros(len(self.top))
        for _ in range(_MOST_STEPS):
            (slope, bend), (normal, twist) = point.loglik_jet, point.value_jet
            direction = covariance @ normal
            length = float(np.sqrt(direction @ normal))
            if not (0.0 < length < math.inf and np.isfinite(twist).all()):
                return None
            if point.x is self.top:
                step[self.free] = z * direction / length
                point = self.point(function, point.x + step)
                continue
            multiplier = -(direction @ slope) / length**2
            root = math.sqrt(2.0 * max(self.supremum - point.loglik, 0.0))
            if not (multiplier * z > 0.0 and 0.0 < root < math.inf):
                return None
            system[:-1, :-1] = bend + multiplier * twist
            system[:-1, -1], system[-1, :-1] = normal / length, slope
            sides = np.append(-slope - multiplier * normal, root * (root - abs(z)))
            try:
                step[self.free] = move = np.linalg.solve(system, sides)[:-1]
            except np.linalg.LinAlgError:
                return None
            if (distance := math.sqrt(abs(move @ bend @ move))) < _ARRIVED:
                found = Extreme(
                    point.value + float(normal @ move), point.x + step, False, point
                )
                system[-1] = system[
                    :, -1
                ].copy()  # a saddle would have more than one upward axis
                is_peak = (np.linalg.eigvalsh(system) > 0.0).sum() == 1
                return found if is_peak and self.is_interior(found.x) else None
            point = self.point(function, point.x + step / max(distance / abs(z), 1.0))
        return None

    def is_interior(self, x: FloatArray) -> bool:
        low, high = self.box[:, self.free]
        is_inside = ((low < x[self.free]) & (x[self.free] < high)).all()
        return bool(is_inside) and (not self._has_walls or self.loglik(x) > -math.inf)

    def centres(self, level: float) -> Iterator[FloatArray]:
        """The top, and the points of the shapes' profiles, that lie above the `level`.

        A part of a profile that is cut off from the top and rises above it leads to a spike.
        """
        top = np.clip(self.top, *self.box)
        if has_top := self.loglik(top) > level:
            yield top
        for ridge in self._ridges:
            runs = itertools.groupby(ridge, lambda point: point[0] > level)
            for position, (is_above, group) in enumerate(runs):
                run, is_joined = list(group), has_top and position == 0
                if is_above and (
                    is_joined or max(v for v, _ in run) < self.supremum + _ABOVE_THE_TOP
                ):
                    yield from (x for _, x in run)

    @cached_property
    def _ridges(self) -> list[list[tuple[float, FloatArray]]]:
        ridges = []
        every = np.flatnonzero(self.free).tolist()
        variables: list[int] = every if self._may_have_arms else self.coordinates.free_shapes
        for i, side in itertools.product(variables, (-1.0, 1.0)):
            # A top that is far out is beside a limit. The rest of the family lies back here.
            middle = min(max(self.top[i], -FLAT), FLAT)
            places = np.clip(middle + side * _RIDGE, *self.box[:, i])
            ridge, x = list[tuple[float, FloatArray]](), self.top
            for place in dict.fromkeys(places.tolist()):
                start = x.copy()
                start[i] = place
                x = self.coordinates.climb(start, held=i).x
                ridge.append((self.loglik(x), x))
                if not ridge[-1][0] > self.supremum - _HOPELESS:
                    break
            ridges.append(ridge)
        return ridges
