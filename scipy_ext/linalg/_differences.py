"""All partial derivatives of one order, by extrapolated central differences.

Nesting `scipy.differentiate.derivative` loses digits at every level. Instead, if D(h) is
the central difference quotient of any order, h D(h) is odd and its slope at 0 is the
partial derivative, so one first derivative does the extrapolation.
"""

import functools
import itertools
import math
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.differentiate import derivative

from scipy_ext._lib.types import FloatArray

Function = Callable[[FloatArray], FloatArray]

# Not 2: halved steps can all be near multiples of a period, as they are for sin(100 x).
_RATIO = 1.55
_LEVELS = 5  # steps behind each estimate
_MOST_STEPS = 40
_EPS = np.finfo(float).eps


def partial_derivatives(
    f: Function, x: FloatArray, order: int, steps: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Derivatives of a vector function, shape (len(f(x)), len(x)**order), and their errors.

    The third array is the size against which to judge each error: the largest term of
    this order in the Taylor series over `steps`, or the change in `f` if that is more.
    """
    center = f(x)
    indices = list(itertools.combinations_with_replacement(range(len(x)), order))
    stencils = [_stencil(index, len(x)) for index in indices]
    magnification = max(1.0, np.max(abs(x) / steps))

    @functools.cache
    def quotients(level: int) -> tuple[FloatArray, FloatArray, FloatArray]:
        """D(h) in units of `steps`, its rounding error, and the largest change in `f`."""
        h = _RATIO**-level
        rows = []
        for offsets, weights in stencils:
            changes = np.array([f(point) for point in x + h * steps * offsets]) - center
            change = abs(changes).max(axis=0)
            noise = _EPS * (abs(center) + change * magnification / h) * np.linalg.norm(weights)
            rows.append((weights @ changes / h**order, noise / h**order, change))
        values, noises, sizes = np.stack(rows, axis=-1)
        return values, noises, sizes

    def odd_function(h: FloatArray) -> FloatArray:
        if not h.any():
            return h
        levels = np.rint(-np.log(abs(h[0, 0])) / math.log(_RATIO))
        return h * np.stack([quotients(int(level))[0] for level in levels], axis=-1)

    def extrapolate(level: int) -> FloatArray:
        return derivative(
            odd_function,
            np.zeros((len(center), len(indices))),
            order=2 * _LEVELS,
            initial_step=_RATIO**-level,
            step_factor=_RATIO,
            maxiter=1,
            preserve_shape=True,
        ).df

    last = extrapolate(0)
    best, error = np.full(last.shape, np.nan), np.full(last.shape, np.inf)
    size, settled = np.full(last.shape, np.nan), np.zeros(last.shape, bool)
    for level in range(1, _MOST_STEPS):
        estimate, noise = extrapolate(level), 2 * quotients(level + _LEVELS - 1)[1]
        gap = abs(estimate - last) + noise
        better = ~settled & (gap < error)
        best[better], error[better] = estimate[better], gap[better]
        size = np.where(np.isfinite(size), size, quotients(level)[2])
        settled |= (noise >= error) | (gap > 1e3 * error)
        if settled.all():
            break
        last = estimate

    units = np.array([steps[list(index)].prod() for index in indices])
    size = np.full(size.shape, np.fmax(abs(best), size).max())
    place = {index: position for position, index in enumerate(indices)}
    spread = [place[tuple(sorted(i))] for i in itertools.product(range(len(x)), repeat=order)]
    return (best / units)[:, spread], (error / units)[:, spread], (size / units)[:, spread]


def smooth_steps(f: Function, x: FloatArray, steps: FloatArray) -> FloatArray:
    """Shorten each step until `f` is finite over it, and changes less over a part of it."""
    center, found = f(x), steps.copy()
    floor = 64 * _EPS * abs(center).max()
    for i, axis in enumerate(np.eye(len(x))):
        changes: list[Any] = []
        for level in range(200):
            h = steps[i] * _RATIO**-level
            if x[i] + h == x[i]:
                break
            changes.append(abs(np.array([f(x + h * axis), f(x - h * axis)]) - center).max())
            recent = np.array(changes[-_LEVELS:])
            shrinks = (recent[1:] <= 0.8 * recent[:-1] + floor).all()
            if len(recent) == _LEVELS and np.isfinite(recent).all() and shrinks:
                found[i] = h * _RATIO ** (_LEVELS - 1)
                break
    return found


def _stencil(index: tuple[int, ...], size: int) -> tuple[FloatArray, FloatArray]:
    """Offsets, at most 1 in total, and weights of the central difference for `index`."""
    spacing = 2 / len(index)
    offsets, weights = np.zeros((1, size)), np.ones(1)
    for axis, count in Counter(index).items():
        nodes = np.arange(count + 1)
        offsets = np.repeat(offsets, count + 1, axis=0)
        offsets[:, axis] = np.tile((count / 2 - nodes) * spacing, len(weights))
        weights = np.kron(weights, [(-1) ** j * math.comb(count, j) for j in range(count + 1)])
    return offsets, weights / spacing ** len(index)
