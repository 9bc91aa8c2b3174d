"""Newton's method for a maximum in a few variables.

An objective is a compiled ``objective(x, data, gradient, hessian)`` that fills in its
derivatives and returns its value, or -inf outside its domain.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np

from scipy_ext._lib.jit import compiled
from scipy_ext._lib.types import BoolArray, FloatArray

Objective: TypeAlias = Callable[[FloatArray, Any, FloatArray, FloatArray], float]

_MOST_STEPS = 400
_MOST_HALVINGS = 200
# A gain below this, relative to the value, may be lost in the value's rounding.
_NOISE = 1e-13


@compiled
def ascent_step(
    hessian: FloatArray, gradient: FloatArray, free: BoolArray, step: FloatArray
) -> float:
    """Solve ``-hessian @ step = gradient`` in the free variables; give ``gradient @ step``.

    Where the Hessian is not negative definite its diagonal is enlarged until it is, in
    proportion, so that the step does not depend on the variables' units.
    """
    size = len(step)
    factor = np.empty((size, size))
    shift = 0.0
    while shift < 1e30:
        definite = True
        for i in range(size):
            for j in range(i + 1):
                entry = -hessian[i, j] if free[i] and free[j] else 0.0
                if i == j:
                    unit = abs(entry) if entry != 0.0 else 1.0
                    entry = entry + shift * unit if free[i] else 1.0
                for k in range(j):
                    entry -= factor[i, k] * factor[j, k] * factor[k, k]
                factor[i, j] = entry if i == j else entry / factor[j, j]
            definite = definite and factor[i, i] > 0.0
        if definite:
            break
        shift = max(10.0 * shift, 2e-12)
    gain = 0.0
    for i in range(size):
        step[i] = gradient[i] if free[i] else 0.0
        for k in range(i):
            step[i] -= factor[i, k] * step[k]
        gain += step[i] * step[i] / factor[i, i]
    for i in range(size - 1, -1, -1):
        step[i] /= factor[i, i]
        for k in range(i + 1, size):
            step[i] -= factor[k, i] * step[k]
    return gain


@compiled
def climb(
    objective: Objective,
    data: Any,
    x: FloatArray,
    free: BoolArray,
    tolerance: float,
    gradient: FloatArray,
    hessian: FloatArray,
) -> tuple[float, bool]:
    """Move `x` to a maximum over its free entries; give the value and whether it is one.

    The search ends when the next step would gain less than `tolerance`, relative to the
    value, or only rounding error is left. That step is taken on the quadratic model,
    which also updates `gradient`.
    """
    size = len(x)
    step, trial = np.empty(size), np.empty(size)
    value = objective(x, data, gradient, hessian)
    last_gain = math.inf
    for _ in range(_MOST_STEPS):
        gain = ascent_step(hessian, gradient, free, step)
        if not (abs(value) < math.inf and 0.0 <= gain < math.inf):
            break
        unit = 1.0 + abs(value)
        if gain <= tolerance * unit or 0.9 * last_gain < gain < _NOISE * unit:
            for i in range(size):
                if abs(step[i]) > 0.03 * (1.0 + abs(x[i])):
                    return value, True  # a plateau, where the model cannot be trusted so far
            for i in range(size):
                x[i] += step[i]
                for j in range(size):
                    gradient[i] += hessian[i, j] * step[j]
            return value + 0.5 * gain, True
        length, last_gain, reached = 1.0, gain, -math.inf
        for _ in range(_MOST_HALVINGS):
            for i in range(size):
                trial[i] = x[i] + length * step[i]
            reached = objective(trial, data, gradient, hessian)
            if reached >= value + 1e-4 * length * gain - _NOISE * unit:
                break
            reached = -math.inf
            length *= 0.5 if length > 0.1 else 0.1
        if reached == -math.inf:
            break
        value = reached
        for i in range(size):
            x[i] = trial[i]
    return value, False
