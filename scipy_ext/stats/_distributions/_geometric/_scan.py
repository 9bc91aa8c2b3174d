"""Maximum likelihood for the weighted geometric and discrete Lindley distributions.

Throughout, m is the odds ``p / (1 - p)``. At a fixed weight function each of them is an
exponential family in ``log(p)``, so only the weight's parameter can have several peaks.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import optimize

from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._distributions._geometric._formulas import FOLDED, weighted_constants
from scipy_ext.stats._distributions._profile import Profile
from scipy_ext.stats._model._charts import Chart, Placed
from scipy_ext.stats._model._estimate import Estimate, estimate_at_edge
from scipy_ext.stats._model._law import Law, Member
from scipy_ext.stats._model._likelihood import Likelihood, TracedSurface
from scipy_ext.stats._model._sample import Sample

_STEP = 0.3
_LARGEST_P = 1.0 - 2.0**-53
_LARGEST_THETA = 1e12


def _place(law: Any, variables: Sequence[Real], settings: Sequence[Real]) -> Placed:
    """In ``log(m)`` and ``asinh(gamma * unit)``."""
    m = F.exp(variables[0])
    ratio = m / (1.0 + m), 1.0 / (1.0 + m), -F.softplus(-variables[0]), 0.0
    constants = weighted_constants(law.kind, ratio, F.sinh(variables[1]) / settings[0])
    return Placed(Member(law, constants, *law.support()), lambda k: k)


_CHART = Chart(_place, 2, 1)


def fit_quadratic_weight(
    law: Law, sample: Sample, fixed: dict[str, float], kind: int
) -> Estimate:
    """Estimate ``(p, gamma)``."""
    values, shares = sample[:2]
    mean_size = float(shares @ abs(values))
    unit = 4.0 * max(
        float(abs(values).max()), fixed.get("p", 0.0) / (1.0 - fixed.get("p", 0.0))
    )
    surface = TracedSurface(Likelihood(law, sample), _CHART, [unit])
    profile = Profile(surface, ["p" not in fixed], [[-200.0, -math.inf], [200.0, math.inf]])
    start = [math.log(fixed["p"] / (1.0 - fixed["p"]) if "p" in fixed else mean_size), 0.0]
    if "gamma" in fixed:
        summits = [(profile.solve(start, math.asinh(fixed["gamma"] * unit)), 0)]
    else:
        # Past this, gamma is large against every count, and against the odds of a zero.
        settled = math.asinh(10.0 * unit / math.sqrt(min(shares.min(), fixed.get("p", 1.0))))
        points = []
        for sign in (1.0,) if kind == FOLDED else (-1.0, 1.0):
            start[1] = 1e-3 * sign  # gamma = 0 can be a stationary point
            branch = profile.walk(start, sign * settled, _STEP)
            profile.extend(branch, sign * (settled + 30.0), 5.0 * _STEP)
            points += branch
        summits = profile.summits(points, sample.size)
        if kind == FOLDED:  # even in gamma, so the lower end is an ordinary peak
            summits = [summit for summit in summits if summit[1] >= 0]
            summits += [(profile.solve(start, 0.0), 0)] * (points[0].slope <= 0.0)
    best, side = max(summits, default=(None, 0))
    if best is None or best.value == -math.inf:
        raise sample.failure()
    p = fixed.get("p", 1.0 / (1.0 + math.exp(-best.x[0])))
    gamma = fixed.get("gamma", math.sinh(best.x[1]) / unit)
    edges = (
        {"p": "goes to 1"} if p > _LARGEST_P else {"gamma": "goes to infinity"} if side else {}
    )
    return estimate_at_edge((min(p, _LARGEST_P), gamma), edges)


def _falling_root(function: Callable[[float], float], low: float, high: float) -> float:
    """Where `function` falls through 0, or the end of the range beyond which it does."""
    if function(low) <= 0.0:
        return low
    return high if function(high) >= 0.0 else optimize.brentq(function, low, high, xtol=1e-16)


def fit_lindley(sample: Sample, fixed: dict[str, float]) -> Estimate:
    """Estimate ``(p, theta)``, through m and ``w = theta / (1 + theta)``.

    The mass is ``(1 - p) p**k (1 + w (k - m))``, with w <= 1 and w m <= 1. A free optimum
    has the sample's mean, ``m + w m (1 + m)``, unless w = 1. So each search is along a curve.
    """
    values, shares = sample[:2]
    mean, widest = float(shares @ values), _LARGEST_THETA / (1.0 + _LARGEST_THETA)

    def value_and_slopes(m: Any, w: Any) -> tuple[Any, Any, Any]:
        offsets = values - np.asarray(m)[..., None]
        factors = np.maximum(1.0 + np.asarray(w)[..., None] * offsets, 1e-100)
        value = np.log(factors) @ shares - mean * np.log1p(1.0 / m) - np.log1p(m)
        in_m = (mean - m) / (m * (1.0 + m)) - w * ((1.0 / factors) @ shares)
        return value, in_m, (offsets / factors) @ shares

    def peaks(
        curve: Callable[[Any], Any], slope_of: Callable[[Any], Any], grid: FloatArray
    ) -> list[Any]:
        slopes = slope_of(grid)
        found = [
            optimize.brentq(slope_of, grid[i], grid[i + 1], xtol=1e-300)
            for i in np.flatnonzero((slopes[:-1] > 0.0) & (slopes[1:] <= 0.0))
        ]
        ends = [grid[0]] * int(slopes[0] <= 0.0) + [grid[-1]] * int(slopes[-1] >= 0.0)
        return [(m, curve(m)) for m in found + ends]

    def at_fixed_w(w: float) -> list[Any]:
        grid = np.geomspace(1e-3 * mean, 2.0 * mean + 2.0, 24)
        grid = np.unique(np.minimum(grid, 1.0 / w if w else math.inf))
        return peaks(lambda _: w, lambda m: value_and_slopes(m, w)[1], grid)

    def matching(m: Any) -> Any:
        return (mean - m) / (m * (1.0 + m))

    if "p" in fixed:
        m = fixed["p"] / (1.0 - fixed["p"])
        options = [
            (m, _falling_root(lambda w: value_and_slopes(m, w)[2], 0.0, min(widest, 1.0 / m)))
        ]
    elif "theta" in fixed:
        options = at_fixed_w(fixed["theta"] / (1.0 + fixed["theta"]))
    else:
        least = max(mean / (math.sqrt(1.0 + mean) + 1.0), (mean - 1.0) / 2.0)
        # Both slopes vanish at w = 0, so that end is a candidate of its own.
        grid = mean - (mean - least) * np.linspace(1.0, 0.01, 24) ** 2
        options = [
            (mean, 0.0),
            *peaks(matching, lambda m: -value_and_slopes(m, matching(m))[2], grid),
        ]
        options += at_fixed_w(widest) if mean < 4.0 else []
    m, w = map(float, max(options, key=lambda option: value_and_slopes(*option)[0]))
    w = min(w, widest)
    p, theta = fixed.get("p", min(m / (1.0 + m), _LARGEST_P)), fixed.get("theta", w / (1.0 - w))
    while not is_lindley(p, theta):  # rounding has crossed the boundary w m = 1
        p, theta = (
            (p, theta * (1.0 - 1e-15)) if "p" in fixed else (math.nextafter(p, 0.0), theta)
        )
    edges = {"theta": "grows"} if w == widest and "theta" not in fixed else {}
    return estimate_at_edge((p, theta), edges)


def is_lindley(p: Any, theta: Any) -> Any:
    """Whether the discrete Lindley mass at 0 is not negative."""
    return theta * (2.0 * p - 1.0) <= 1.0 - p
