"""Newton's method for an elliptical likelihood, in the steps of `_affine`."""

import math
from typing import NamedTuple, Protocol

import numpy as np
from scipy import linalg

from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._multivariate._affine import Steps, apply, moments

_MOST_STEPS = 400
# A map that stretches one direction so much more than another has found no maximum.
_MOST_STRETCH = 1e13
# Armijo's rule: a step must bring this share of the gain that its slope promises.
_SUFFICIENT_GAIN = 0.1
_BACKTRACK, _SHORTEST_STEP = 0.3, 1e-30
# The relative rounding error of a mean log-likelihood.
_ROUNDING = 4e-15


class Point(NamedTuple):
    """The mean log-likelihood at `matrix`, the residuals, and their squared lengths."""

    value: float
    matrix: FloatArray
    y: FloatArray
    u: FloatArray


class Surface(Protocol):
    """A mean log-likelihood ``log det A - mean(g(u))``."""

    @property
    def steps(self) -> Steps: ...

    @property
    def is_concave(self) -> bool:
        """Whether only rounding can keep the information from being positive definite."""

    @property
    def magnitude(self) -> float:
        """The size of the terms that may cancel in the value."""

    def evaluate(self, matrix: FloatArray) -> Point: ...

    def slopes(self, u: FloatArray) -> tuple[FloatArray, FloatArray]:
        """``2 g'`` and ``4 g''``, times the observations' shares."""


class Ascent(NamedTuple):
    """The entries of Newton's step, and its first-order gain.

    `factor` is the lower Cholesky factor of the information, if that is positive definite.
    """

    entries: FloatArray
    gain: float
    factor: FloatArray | None


def climb(
    surface: Surface, matrix: FloatArray, tolerance: float, least_u: float = 0.0
) -> tuple[Point, Ascent | None]:
    """Climb until a step promises at most `tolerance`, and give that last step too.

    There is none if the climb failed, or came within `least_u` of an observation.
    """
    point, last_gain = surface.evaluate(matrix), math.inf
    for _ in range(_MOST_STEPS):
        stretch = point.matrix.diagonal(1)
        if (least_u and point.u.min() < least_u) or not (
            stretch.max() < _MOST_STRETCH * stretch.min()
        ):
            break
        if (ascent := newton_step(surface, point)) is None:
            break
        noise = _ROUNDING * (abs(point.value) + surface.magnitude)
        reached = _line_search(surface, point, ascent, noise)
        # Gains that are small and have stopped falling are rounding error.
        if ascent.gain <= tolerance or last_gain <= ascent.gain < noise:
            return reached or point, ascent
        if reached is None:
            break
        point, last_gain = reached, ascent.gain
    return point, None


def newton_step(surface: Surface, point: Point) -> Ascent | None:
    """It goes uphill where the surface is not concave too. None if the derivatives overflow."""
    steps, (pulls, bends), y = surface.steps, surface.slopes(point.u), point.y
    pulled = moments(y, pulls)
    if not (curved := bends != 0).all():
        y, bends = y.compress(curved, axis=1), bends[curved]
    gradient = (steps.identity - pulled[1:])[steps.free]
    information = steps.information(pulled, y, bends)
    if not np.isfinite(information).all():
        return None
    factor, failed = linalg.lapack.dpotrf(information, lower=True)
    ridge = 1e-15
    while failed and surface.is_concave and ridge < 1:
        information[np.diag_indices(len(gradient))] += ridge * (1 + information.diagonal())
        (factor, failed), ridge = linalg.lapack.dpotrf(information, lower=True), 10 * ridge
    if failed:
        return _indefinite_step(gradient, information)
    entries = linalg.lapack.dpotrs(factor, gradient, lower=True)[0]
    return Ascent(entries, float(gradient @ entries), factor)


def _indefinite_step(gradient: FloatArray, information: FloatArray) -> Ascent:
    curvatures, axes = np.linalg.eigh(information)
    slopes = gradient @ axes
    lengths = slopes / abs(curvatures).clip(1e-13 * abs(curvatures).max())
    gain = float(slopes @ lengths)
    if gain < 1e-6 and curvatures[0] < -1e-6:  # a saddle, as amid symmetric data
        lengths[0] = math.copysign(1e-2 / math.sqrt(-curvatures[0]), slopes[0])
        gain += 1e-5
    return Ascent(axes @ lengths, gain, None)


def _line_search(surface: Surface, point: Point, ascent: Ascent, noise: float) -> Point | None:
    step = surface.steps.of(ascent.entries)
    length = 1 / abs(ascent.entries).max(initial=1.0)
    while length > _SHORTEST_STEP:
        if length * step.diagonal(1).min() > -1:
            reached = surface.evaluate(apply(length * step, point.matrix))
            if reached.value >= point.value + _SUFFICIENT_GAIN * length * ascent.gain - noise:
                return reached
        length *= _BACKTRACK
    return None
