"""Quantiles that agree exactly with a discrete family's own cdf and sf."""

import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from scipy_ext._lib.intrinsics import select
from scipy_ext._lib.jit import compiled, inline

_LARGEST = sys.float_info.max


@inline
def rounded_cdf(cdf: float, sf: float) -> float:
    """The cdf, rounded down near 1, where ``cdf >= q`` then means ``sf <= 1 - q`` exactly."""
    coarse = (sf >= 2.0**-54) & (sf < 2.0**-30)
    return select(coarse, 1.0 - np.ceil(sf * 2.0**53) * 2.0**-53, cdf)


@compiled
def search_quantile(
    tails: Callable[[float, Any], tuple[float, float]],
    q: float,
    upper: bool,
    guess: float,
    c: Any,
) -> float:
    """The least k with ``cdf(k) >= q``, or with ``sf(k) <= q`` if `upper`.

    ``tails(k, c)`` gives the cdf and the sf. The search strides away from `guess` in
    doubling steps and then bisects, so a poor guess costs only its logarithm.
    """
    k = min(max(guess if guess == guess else 0.0, c.low, -_LARGEST), _LARGEST)
    short, enough = -math.inf, math.inf
    stride = max(1.0, abs(k) * 2.0**-52)
    while True:
        cdf, sf = tails(k, c) if k >= c.low else (0.0, 1.0)
        if sf <= q if upper else cdf >= q:
            enough = k
        else:
            short = k
        if short == _LARGEST or enough == -_LARGEST:
            return k * math.inf
        if enough == math.inf:
            k = min(short + stride, _LARGEST)
        elif short == -math.inf:
            k = max(enough - stride, c.low - 1.0, -_LARGEST)
        else:
            k = np.floor(0.5 * short + 0.5 * enough)
            if not short < k < enough:
                return enough
        stride *= 2.0
