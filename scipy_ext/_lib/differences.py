"""Derivatives by central differences."""

import functools
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from scipy_ext._lib.types import BoolArray, FloatArray


def derivatives(
    function: Callable[[FloatArray], Any], x: FloatArray, steps: FloatArray, centre: Any
) -> tuple[FloatArray, FloatArray]:
    """The gradient and Hessian along the rows of `steps`, per step.

    `centre` is ``function(x)``. If that is an array, its axes come last.
    """
    up, down = (np.array([function(x + sign * step) for step in steps]) for sign in (1, -1))
    hessian = np.empty((len(steps), *up.shape))
    with np.errstate(invalid="ignore"):
        bends = (up - centre) + (down - centre)
        for i, step in enumerate(steps):
            hessian[i, i] = bends[i]
            for j in range(i):
                both = (function(x + step + steps[j]) - centre) + (
                    function(x - step - steps[j]) - centre
                )
                hessian[i, j] = hessian[j, i] = (both - bends[i] - bends[j]) / 2
        return (up - down) / 2, hessian


def extrapolate(
    fine: tuple[FloatArray, FloatArray], coarse: tuple[FloatArray, FloatArray]
) -> tuple[FloatArray, FloatArray]:
    """Richardson's fourth-order `derivatives`, from those with steps once and twice as long."""
    with np.errstate(invalid="ignore"):
        return (4 * fine[0] - coarse[0] / 2) / 3, (4 * fine[1] - coarse[1] / 4) / 3


def noise_of(function: Callable[[FloatArray], float], x: FloatArray) -> float:
    """A generous bound on the rounding error, from steps too short to show anything else."""
    values = [function(x + 1e-8 * n) for n in range(7)]
    return 3.0 * float(np.nan_to_num(abs(np.diff(values, 3)), posinf=0.0).max())


def step_for_drop(
    function: Callable[[FloatArray], float], x: FloatArray, step: FloatArray, drop: float
) -> FloatArray | None:
    """Rescale `step` until `function`, near its maximum, falls by about `drop` along it.

    None if it cannot go both ways from x, or stays flat. The step is exact in floats.
    """
    centre, blocked = function(x), False
    short, long = 0.0, math.inf  # in units of the current step
    for _ in range(40):
        step = np.where(step != 0, (x + step) - x, 0.0)  # x may hold infinities
        if not step.any():
            break
        fall = centre - (function(x + step) + function(x - step)) / 2
        if not fall < math.inf or function(x + 4 * step) + function(x - 4 * step) == -math.inf:
            step, blocked, short, long = step / 8, True, 0.0, math.inf
        elif drop / 4 < fall < 4 * drop or (blocked and 1e-5 * drop < fall < 4 * drop):
            return step
        elif blocked and fall < drop:
            break
        else:
            short, long = (1.0, long) if fall < drop else (short, 1.0)
            factor = min(max(math.sqrt(drop / max(fall, 1e-300)), 1e-3), 30.0)
            if short > 0.0 and long < math.inf:  # a flat top would make the guesses cycle
                factor = math.sqrt(short * long)
            step, short, long = step * factor, short / factor, long / factor
    return None


class Differenced:
    """A function known only by its values, as an objective for Newton's method.

    Each variable's step adapts, so that the function bends by about `bend` over it.
    """

    def __init__(
        self, function: Callable[[FloatArray], float], free: BoolArray, bend: float
    ) -> None:
        self.function, self._free, self._bend = function, np.flatnonzero(free), bend
        self._directions = np.eye(len(free))[free]
        self._sizes = np.full(len(self._free), 1e-4)

    def value(self, x: FloatArray) -> float:
        return self.function(x[: self._directions.shape[1]])

    def fill(self, x: FloatArray, value: float, jet: FloatArray) -> None:
        x, sizes = x[: self._directions.shape[1]], self._sizes
        if not len(sizes):
            return
        for _ in range(5):
            gradient, hessian = derivatives(
                self.value, x, self._directions * sizes[:, None], value
            )
            bends = abs(hessian.diagonal()) / self._bend + 1e-300
            if not np.isfinite(hessian).all():
                sizes = sizes / 30
            elif (is_long := bends > 2500.0).any():
                sizes = np.where(is_long, sizes / np.sqrt(bends), sizes)
            else:
                jet[np.ix_(self._free, self._free)] = hessian / sizes / sizes[:, None]
                jet[self._free, -1] = gradient / sizes
                # Where the function is nearly flat, longer steps lift it above its rounding.
                longest = np.minimum(10 * sizes, 0.02)
                self._sizes = np.clip(sizes / np.sqrt(bends), sizes / 10, longest)
                return
        jet[:] = math.nan
        jet[self._free, -1] = math.inf


def refined(
    function: Callable[[FloatArray], float], x: FloatArray, steps: FloatArray
) -> FloatArray:
    """One fourth-order Newton step from near a maximum: slopes resolve what values cannot."""
    centre = function(x)
    gradient, hessian = extrapolate(
        *(derivatives(function, x, n * steps, centre) for n in (1, 2))
    )
    if not np.isfinite(hessian).all():
        return x
    moved = x + np.linalg.lstsq(-hessian, gradient)[0] @ steps
    return moved if function(moved) >= centre - 1e-14 * (1 + abs(centre)) else x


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
