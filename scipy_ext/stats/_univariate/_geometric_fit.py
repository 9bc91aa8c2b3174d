"""Maximum likelihood for the weighted geometric and discrete Laplace distributions.

Throughout, m is the odds ``p / (1 - p)``. At a fixed weight function each of them is an
exponential family in ``log(p)``, so only the weight's parameter can have several peaks.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize

from scipy_ext._lib import jets
from scipy_ext._lib import vector_math as vm
from scipy_ext._lib.intrinsics import accumulate
from scipy_ext._lib.jit import compiled
from scipy_ext._lib.profile import Profile, tracer
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._fit_result import Estimate, estimate_at_edge
from scipy_ext.stats._univariate._fit_request import Sample
from scipy_ext.stats._univariate._geometric_formulas import FOLDED, SKEW_LAPLACE, WEIGHTED

_STEP = 0.3
_LARGEST_P = 1.0 - 2.0**-53
_LOG_RATES = (math.log(2.0**-53), math.log(700.0))
_LARGEST_THETA = 1e12


@compiled
def _log_likelihood(
    x: FloatArray, data: Any, gradient: FloatArray, hessian: FloatArray
) -> float:
    """In ``log(m)``, an unused variable, and ``asinh(gamma * unit)``."""
    values, shares, mean_size, unit, kind = data
    if abs(x[0]) > 200.0:
        return -math.inf
    log_odds, _, s = jets.variables(x[0], 0.0, x[2])
    m, gamma = jets.exp(log_odds), jets.affine(1.0 / unit, jets.sinh(s), 0.0)
    base, level = (2.0, 0.0) if kind == FOLDED else (1.0, 1.0)
    total = first = second = 0.0
    for i in range(len(values)):
        k, share = values[i], shares[i]
        y = gamma[0] * k - level
        inverse = 1.0 / (base + y * y)
        total = accumulate(total, -share * vm.log(inverse))
        first = accumulate(first, 2.0 * share * k * y * inverse)
        second = accumulate(second, 2.0 * share * (base - y * y) * (k * inverse) ** 2)
    tilted, longer, double = (
        jets.multiply(gamma, m),
        jets.affine(1.0, m, 1.0),
        jets.affine(2.0, m, 1.0),
    )
    if kind == WEIGHTED:
        spread = jets.multiply(tilted, jets.affine(1.0, jets.multiply(gamma, double), -2.0))
        norm = jets.multiply(longer, jets.affine(1.0, spread, 2.0))
    else:
        spread = jets.multiply(tilted, jets.multiply(gamma, longer))
        norm = jets.multiply(double, jets.affine(2.0, spread, 2.0))
    rest = 1.0 / longer[0]
    log_p = jets.chain((-math.log1p(1.0 / m[0]), rest, -m[0] * rest * rest), log_odds)
    value = jets.add(jets.chain((total, first, second), gamma), jets.log(norm), -1.0)
    return jets.store(jets.add(value, log_p, mean_size), gradient, hessian)


_TRACE = tracer(_log_likelihood)


def fit_quadratic_weight(sample: Sample, fixed: dict[str, float], kind: int) -> Estimate:
    """Estimate ``(p, gamma)``."""
    values, shares = sample[:2]
    mean_size = float(shares @ abs(values))
    unit = 4.0 * max(
        float(abs(values).max()), fixed.get("p", 0.0) / (1.0 - fixed.get("p", 0.0))
    )
    profile = Profile(
        _TRACE, (values, shares, mean_size, unit, kind), ["p" not in fixed, False]
    )
    start = [math.log(fixed["p"] / (1.0 - fixed["p"]) if "p" in fixed else mean_size), 0.0, 0.0]
    if "gamma" in fixed:
        summits = [(profile.solve(start, math.asinh(fixed["gamma"] * unit)), 0)]
    else:
        # Past this, gamma is large against every count, and against the odds of a zero.
        settled = math.asinh(10.0 * unit / math.sqrt(min(shares.min(), fixed.get("p", 1.0))))
        points = []
        for sign in (1.0,) if kind == FOLDED else (-1.0, 1.0):
            start[2] = 1e-3 * sign  # gamma = 0 can be a stationary point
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
    gamma = fixed.get("gamma", math.sinh(best.x[2]) / unit)
    edge = "p goes to 1" if p > _LARGEST_P else "gamma goes to infinity" * abs(side)
    return estimate_at_edge((min(p, _LARGEST_P), gamma), edge)


def _falling_root(function: Callable[[float], float], low: float, high: float) -> float:
    """Where `function` falls through 0, or the end of the range beyond which it does."""
    if function(low) <= 0.0:
        return low
    return high if function(high) >= 0.0 else optimize.brentq(function, low, high, xtol=1e-16)


def fit_two_rates(sample: Sample, fixed: dict[str, float], kind: int) -> Estimate:
    """Estimate ``(p, q)`` of a skew Laplace law. It is concave, so nested roots find it."""
    values, shares = sample[:2]
    right = values >= 0
    steps = np.where(right, values, -values - (kind != SKEW_LAPLACE))
    totals = {
        "p": float(shares[right] @ steps[right]),
        "q": float(shares[~right] @ steps[~right]),
    }
    weights = {"p": float(shares[right].sum()), "q": float(shares[~right].sum())}

    def score(name: str, log_rate: float, other_log_rate: float) -> float:
        rate, other = math.exp(log_rate), math.exp(other_log_rate)
        m = 1.0 / math.expm1(rate)
        if kind == SKEW_LAPLACE:
            norm = 1.0 + m + 1.0 / math.expm1(other)
            return math.log(m * (1.0 + m)) - math.log(norm * (totals[name] or 1e-18))
        return other / (rate + other) - weights[name] * (1.0 - rate * m) - rate * totals[name]

    def solve(name: str, other_log_rate: Callable[[float], float]) -> float:
        if name in fixed:
            return math.log(-math.log(fixed[name]))
        return _falling_root(lambda x: score(name, x, other_log_rate(x)), *_LOG_RATES)

    def best_q(log_rate: float) -> float:
        return solve("q", lambda _: log_rate)

    log_rates = {"p": solve("p", best_q)}
    log_rates["q"] = best_q(log_rates["p"])
    edges = [
        f"{name} goes to {int(x == _LOG_RATES[0])}"
        for name, x in log_rates.items()
        if name not in fixed
        and (x in _LOG_RATES or (kind == SKEW_LAPLACE and not totals[name]))
    ]
    p, q = (fixed.get(name, math.exp(-math.exp(x))) for name, x in log_rates.items())
    return estimate_at_edge((p, q), " and ".join(edges))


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
    return estimate_at_edge((p, theta), "theta grows" * (w == widest and "theta" not in fixed))


def is_lindley(p: Any, theta: Any) -> Any:
    """Whether the discrete Lindley mass at 0 is not negative."""
    return theta * (2.0 * p - 1.0) <= 1.0 - p
