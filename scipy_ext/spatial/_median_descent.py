"""Newton's method for the sum of distances, which has a corner at every data point.

The origin is kept at the nearest point, so that a minimum close to it is resolved. The
first axis lies along the data. If they are nearly on a line, the first components of the
unit vectors are all nearly 1 or -1, and only their deficits decide where the minimum is.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from scipy_ext._lib.double_double import exact_sum
from scipy_ext._lib.jit import kernel
from scipy_ext._lib.types import FloatArray

_EPS = np.finfo(float).eps
_MOST_STEPS = 500


class _Slope(NamedTuple):
    """The sum of distances around a point, without the data points that coincide with it."""

    gradient: FloatArray
    magnitude: FloatArray  # of the terms of the gradient, which sets its rounding error
    remainder: float  # what rounding took from gradient[0]
    coincident: float  # the weight at the point itself
    stiffness: float  # the sum of weight / distance
    axial: float  # the second derivative along the first axis
    nearest: int
    reach: float  # the distance to the farthest point


def descend(
    points: FloatArray, weights: FloatArray, frame: FloatArray, row: int, start: FloatArray
) -> tuple[int, FloatArray]:
    """The median of points that are not on a line, as a row and an offset from it."""
    problem = _Descent((points - points[row]) @ frame, weights)
    y = (start - points[row]) @ frame
    slope, visited = problem.slope(y), set()
    for _ in range(_MOST_STEPS):
        if problem.points[slope.nearest].any():
            row, y = slope.nearest, y - problem.points[slope.nearest]
            np.matmul(points - points[row], frame, out=problem.points)
            slope = problem.slope(y)
        # Newton's steps can creep into a corner. Once below it, they no longer can.
        if row not in visited:
            visited.add(row)
            if y.any() and problem.origin_is_as_low_as(y):
                y = np.zeros_like(y)
                slope = problem.slope(y)
        step, descent, is_last = problem.step(y, slope)
        if is_last:
            return row, frame @ (y + step)
        previous = y
        y, slope = problem.line_search(y, step, descent)
        if (y == previous).all():
            return row, frame @ y
    raise RuntimeError(f"The spatial median was not found in {_MOST_STEPS} steps.")


class _Descent:
    def __init__(self, points: FloatArray, weights: FloatArray) -> None:
        self.points, self.weights = points, weights
        # Of the latest slope: unit vectors times the root of weight / distance.
        self.rays = np.empty_like(points)

    def slope(self, y: FloatArray) -> _Slope:
        sums = np.zeros((3, len(y)))
        scalars = _accumulate(self.points, self.weights, y, self.rays, sums)
        gradient = sums[0] + sums[1]
        return _Slope(gradient, sums[2], sums[0, 0] - gradient[0] + sums[1, 0], *scalars)

    def origin_is_as_low_as(self, y: FloatArray) -> bool:
        offsets = self.points - y
        lengths = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
        lengths += np.sqrt(np.einsum("ij,ij->i", self.points, self.points))
        rise = self.weights @ ((2 * (self.points @ y) - y @ y) / lengths)
        return bool(rise <= 8 * _EPS * self.weights.sum() * math.hypot(*y))

    def step(self, y: FloatArray, slope: _Slope) -> tuple[FloatArray, float, bool]:
        """A step, the derivative along it, and whether it ends at the minimum."""
        gradient, weight = slope.gradient, slope.coincident
        if weight:
            lead, norm = gradient[0], math.hypot(*gradient)
            excess = (lead - weight + slope.remainder) * (lead + weight + slope.remainder)
            excess = (excess + gradient[1:] @ gradient[1:]) / (norm + weight)
            if excess * (norm + weight) <= 4 * _EPS * (abs(gradient) @ slope.magnitude):
                return np.zeros_like(y), 0.0, True
            length = excess / slope.stiffness
            return -length / norm * gradient, -length * excess, False
        hessian = -(self.rays.T @ self.rays)
        hessian.flat[:: len(y) + 1] += slope.stiffness
        hessian[0, 0] = slope.axial
        noise = 4 * _EPS * (slope.magnitude + abs(hessian) @ abs(y))
        if (abs(gradient) <= noise / 8).all():
            return np.zeros_like(y), 0.0, True
        hessian.flat[:: len(y) + 1] *= 1 + 4 * _EPS * len(y)
        _, step, failure = lapack.dposv(hessian, -gradient)
        if failure or not np.isfinite(step).all():
            step = -gradient / slope.stiffness
        if (length := math.hypot(*step)) > slope.reach:
            step *= slope.reach / length
        if (abs(gradient) <= noise).all():
            return step * (length < math.hypot(*y) / 2), 0.0, True
        return step, step @ gradient, False

    def line_search(
        self, y: FloatArray, step: FloatArray, descent: float
    ) -> tuple[FloatArray, _Slope]:
        """Bisect on the derivative, which keeps its digits when the sum itself does not."""
        low, high, t = 0.0, math.inf, 1.0
        while True:
            slope = self.slope(trial := y + t * step)
            derivative = slope.gradient @ step
            is_flat = 0.5 * descent <= derivative <= -0.1 * descent
            if is_flat or abs(derivative) <= 4 * _EPS * (slope.magnitude @ abs(step)):
                return trial, slope
            low, high = (t, high) if derivative < 0 else (low, t)
            t = 4 * t if high == math.inf else (low + high) / 2
            if not low < t < high:
                return trial, slope


@kernel
def _accumulate(
    points: FloatArray, weights: FloatArray, y: FloatArray, rays: FloatArray, sums: FloatArray
) -> tuple[float, float, float, int, float]:
    """Fill `rays`, and `sums` with the gradient, its low part and its magnitude."""
    n, p = points.shape
    coincident = stiffness = axial = reach = 0.0
    nearest, least = 0, math.inf
    for i in range(n):
        along, across = y[0] - points[i, 0], 0.0
        for j in range(1, p):
            across += (y[j] - points[i, j]) ** 2
        distance = math.sqrt(along * along + across)
        if distance < least:
            nearest, least = i, distance
        if distance > reach:
            reach = distance
        if distance == 0:
            coincident += weights[i]
            continue
        pull = weights[i] / distance
        root = math.sqrt(pull) / distance
        stiffness += pull
        axial += root * (root * across)
        for j in range(p):
            offset = y[j] - points[i, j]
            rays[i, j] = root * offset
            term = pull * offset
            if j == 0 and across < along * along:
                sums[0, 0], error = exact_sum(sums[0, 0], math.copysign(weights[i], along))
                sums[1, 0] += error
                term = -math.copysign(pull * (across / (distance + abs(along))), along)
            sums[0, j], error = exact_sum(sums[0, j], term)
            sums[1, j] += error
            sums[2, j] += abs(term)
    return coincident, stiffness, axial, nearest, reach
