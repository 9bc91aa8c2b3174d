"""A local maximum of a log-likelihood known only by its values, within a box."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize

from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._inference._differences import derivatives, extrapolate

Function = Callable[[FloatArray], float]

_STEP = 1e-4
_LONGEST_MOVE = 2.0


class Peak(NamedTuple):
    value: float
    x: FloatArray
    is_stationary: bool  # Newton's method found nothing more to gain
    spreads: FloatArray  # each variable's standard error; inf where the function is flat


def newton(
    function: Function, x: FloatArray, limits: FloatArray, rival: float = -math.inf
) -> Peak:
    """Newton's method by differences, with ``abs(x) <= limits``.

    It gives up on a slow climb that is unlikely to reach the value `rival`.
    """
    x = np.clip(x, -limits, limits)
    value, sizes, spreads = function(x), np.full(len(x), _STEP), np.zeros(len(x))
    if not len(x) or value == -math.inf:
        return Peak(value, x, not len(x), spreads)
    for iteration in range(80):
        for _ in range(4):
            gradient, hessian = derivatives(function, x, np.diag(sizes), value)
            usable = np.isfinite(hessian).all()
            if usable and not (sharp := -np.diag(hessian) > 1e-2).any():
                break
            sizes = (
                sizes / 30
                if not usable
                else np.where(
                    sharp, sizes * 3e-3 / np.sqrt(abs(np.diag(hessian)) + 1e-300), sizes
                )
            )
        else:
            break
        # Where the function is nearly flat, longer steps lift its curvature above rounding.
        next_sizes = np.clip(
            sizes * 2e-3 / np.sqrt(abs(np.diag(hessian)) + 1e-300),
            sizes / 10,
            np.minimum(10 * sizes, 0.02),
        )
        gradient, hessian = gradient / sizes, hessian / sizes / sizes[:, None]
        free = (abs(x) < limits) | (gradient * x < 0)
        move, spreads = np.zeros(len(x)), np.full(len(x), math.inf)
        move[free], spreads[free], is_concave = _ascent(
            gradient[free], hessian[np.ix_(free, free)]
        )
        expected = float(gradient @ move) / 2
        if expected < 1e-10 + 1e-15 * abs(value) and is_concave:
            return Peak(value, x, True, spreads)
        reached, point = _line_search(function, x, value, move, limits)
        gain, value, x, sizes = reached - value, reached, point, next_sizes
        if gain < 1e-11 + 1e-15 * abs(value):
            return Peak(value, x, expected < 1e-6, spreads)
        if iteration > 3 and value + 30 * max(gain, min(expected, 10 * gain)) < rival:
            break
    return Peak(value, x, False, spreads)


def _ascent(gradient: FloatArray, hessian: FloatArray) -> tuple[FloatArray, FloatArray, bool]:
    """Newton's step with every curvature taken as negative, and kept to a sane length."""
    units = 1 / np.sqrt(abs(np.diag(hessian)) + 1e-12)
    curvatures, axes = np.linalg.eigh(-hessian * units * units[:, None])
    axes = axes * units[:, None]
    stiffness = np.maximum(abs(curvatures), 1e-12)
    longest = _LONGEST_MOVE / abs(axes).max(axis=0, initial=0.0)
    lengths = np.clip(gradient @ axes / stiffness, -longest, longest)
    return (
        axes @ lengths,
        np.sqrt(axes**2 @ (1 / stiffness)),
        bool((curvatures * longest**2 > -1e-4).all()),
    )


def _line_search(
    function: Function, x: FloatArray, value: float, move: FloatArray, limits: FloatArray
) -> tuple[float, FloatArray]:
    best, length = x, 1.0
    for _ in range(14):
        if (reached := function(point := np.clip(x + length * move, -limits, limits))) > value:
            value, best = reached, point
            break
        length /= 3
    while 1.0 <= length < 16.0:
        length *= 2
        if (
            not (reached := function(point := np.clip(x + length * move, -limits, limits)))
            > value
        ):
            break
        value, best = reached, point
    return value, best


def simplex(function: Function, peak: Peak, limits: FloatArray) -> Peak:
    """Nelder and Mead's search, for kinks and walls, restarted until it gains nothing."""
    value, x, size = peak.value, peak.x, 0.2
    for _ in range(10):
        corners = x + np.where(x > 0, -size, size) * np.eye(len(x) + 1, len(x), -1)
        options = {
            "initial_simplex": corners,
            "xatol": 1e-7,
            "fatol": 1e-9,
            "maxfev": 200 * len(x),
        }
        found = optimize.minimize(
            lambda u: min(-function(np.clip(u, -limits, limits)), 1e300),
            x,
            method="Nelder-Mead",
            options=options,
        )
        gain = -found.fun - value
        if gain > 0:
            value, x = -float(found.fun), np.clip(found.x, -limits, limits)
        if gain < 1e-7:
            return Peak(value, x, True, peak.spreads)
        size = -size / 2
    return Peak(value, x, False, peak.spreads)


def follow_outward(
    function: Function, peak: Peak, limits: FloatArray, i: int
) -> tuple[Peak, bool]:
    """Move variable `i` away from 0 while that gains, and tell whether it never loses.

    On a plateau, rounding error makes false peaks that no local test can tell from true ones.
    """
    first = peak
    while abs(peak.x[i]) < limits[i] - 1.0:
        u = math.copysign(min(abs(peak.x[i]) + 1.5, limits[i]), peak.x[i])

        def held(others: FloatArray, u: float = u) -> float:
            return function(np.insert(others, i, u))

        found = newton(held, np.delete(peak.x, i), np.delete(limits, i))
        if not found.is_stationary and peak.value > found.value > -math.inf:
            found = simplex(held, found, np.delete(limits, i))
        x = np.insert(found.x, i, u)
        noise = 1e-9 + max(_noise(function, x), _noise(function, peak.x))
        if not found.value > peak.value - noise:
            return (peak if peak is first else newton(function, peak.x, limits)), False
        if found.value < peak.value + noise:
            break
        peak = peak._replace(value=found.value, x=x)
    return peak, True


def _noise(function: Function, x: FloatArray) -> float:
    """A generous bound on the rounding error, from steps too short to show anything else."""
    values = [function(x + 1e-8 * n) for n in range(7)]
    return 3.0 * float(np.nan_to_num(abs(np.diff(values, 3)), posinf=0.0).max())


def polish(function: Function, peak: Peak) -> Peak:
    """One fourth-order Newton step: the gradient resolves digits that the values cannot."""
    if not (len(peak.x) and 0.0 < peak.spreads.max() < 10.0):
        return peak
    rough = derivatives(function, peak.x, np.diag(1e-3 * peak.spreads), peak.value)[1]
    if not (np.isfinite(rough).all() and (np.diag(rough) < 0).all()):
        return peak
    steps = np.diag(np.minimum(1e-5 * peak.spreads / np.sqrt(-np.diag(rough)), 2e-3))
    gradient, hessian = extrapolate(
        *(derivatives(function, peak.x, n * steps, peak.value) for n in (1, 2))
    )
    if not np.isfinite(hessian).all():
        return peak
    x = peak.x + np.linalg.lstsq(-hessian, gradient)[0] @ steps
    value = function(x)
    return (
        peak._replace(value=value, x=x)
        if value >= peak.value - 1e-14 * (1 + abs(value))
        else peak
    )
