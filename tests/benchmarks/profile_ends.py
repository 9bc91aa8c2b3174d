"""Profile intervals against brute force.

Run ``python tests/benchmarks/profile_ends.py <seed> <count>``.
At each end, the judge holds the quantile by solving for loc or scale, and maximises SciPy's
likelihood on grids. It shares no code with the intervals.
"""

import collections
import sys
import warnings

import numpy as np
from scipy import optimize

from scipy_ext import stats
from scipy_ext.stats import Observations

ZERO, TOLERANCE = {"loc": 0}, 1e-3
# The true shape, what is fixed, and the shapes at which the likelihood is bounded.
FAMILIES = [
    ("norm", None, {}, None),
    ("laplace", None, {}, None),
    ("logistic", None, {}, None),
    ("gumbel_r", None, {}, None),
    ("cauchy", None, {}, None),
    ("expon", None, {}, None),
    ("uniform", None, {}, None),
    ("gamma", 2.0, ZERO, (1e-3, 1e6)),
    ("weibull_min", 1.5, ZERO, (1e-3, 1e3)),
    ("lognorm", 0.7, ZERO, (1e-4, 1e2)),
    ("fisk", 3.0, ZERO, (1e-2, 1e3)),
    ("genpareto", 0.2, ZERO, (-1.0, 50.0)),
    ("genextreme", -0.1, {}, (-2.0, 1.0)),
    ("t", 4.0, {}, (0.5, 1e7)),
    ("skewnorm", 3.0, {}, (-1e6, 1e6)),
    ("weibull_min", 2.5, {}, (1.0, 1e5)),
    ("gamma", 5.0, {}, (1.0, 1e7)),
]

# With loc free, these limits lie beyond the shapes that SciPy can compute.
LIMITS = {stats.gamma: stats.norm, stats.weibull_min: stats.gumbel_l}


def draw(rng):
    """A label, and the arguments of `flaws`."""
    name, shape, fixed, allowed = FAMILIES[rng.integers(len(FAMILIES))]
    dist, size = getattr(stats, name), rng.choice([3, 4, 6, 10, 20, 60])
    x = dist.rvs(*[shape] * dist.numargs, size=size, random_state=rng)
    offset = 0.0 if fixed else rng.choice([0.0, 1e6, 1e12])
    x = (1024 * x + offset) - offset
    is_censored = x > (
        limit := np.quantile(x, rng.choice([0.7, 1.0, 1.0])) if size > 4 else np.inf
    )
    x, bounds = (np.minimum(x, limit) + offset) - offset, {}
    if shape and not fixed and name in ("genextreme", "t"):  # further out, they collapse
        bounds = {dist.shapes: (-0.5, 0.9) if name == "genextreme" else (1.0, None)}
    elif shape and rng.random() < 0.3:
        bounds = {dist.shapes: (0.7 * shape, 1.5 * shape)}
    elif name == "genpareto" and is_censored.any():  # a censored top leaves c below -1 open
        bounds = {"c": (-1.0, None)}
    for low, high in bounds.values():
        allowed = max(low, allowed[0]), min(high or np.inf, allowed[1])
    q = rng.choice([0.01, 0.1, 0.5, 0.9, 0.99])
    label = (
        f"{name} {fixed} {bounds} n={size} censored={is_censored.sum()} offset={offset:g} q={q}"
    )
    return label, (dist, x, is_censored, offset, fixed, bounds, allowed, q)


def profile(dist, x, is_censored, fixed, allowed, q, value):
    def cost(log_scale, shape):
        shapes = [np.clip(np.sinh(shape), *allowed)] if allowed else []
        z = dist.ppf(q, *shapes)
        scale = np.expand_dims(value / z if fixed else x.std() * np.exp(log_scale), -1)
        params = *shapes, 0.0 if fixed else value - scale * z, scale
        total = dist.logpdf(x[~is_censored], *params).sum(axis=-1)
        total += dist.logsf(x[is_censored], *params).sum(axis=-1) if is_censored.any() else 0.0
        return np.where(np.isfinite(total), -total, 1e9)

    def best_scale(shape):
        """By grids that zoom in on their best point, which kinks and cliffs do not mislead."""
        grid = np.zeros(1) if fixed else np.linspace(-9, 16, 126 if allowed else 1001)
        for _ in range(1 if fixed else 7):
            at = (costs := np.atleast_1d(cost(grid, shape))).argmin()
            grid = np.linspace(grid[max(at - 1, 0)], grid[min(at + 1, len(grid) - 1)], 31)
        return costs[at]

    if not allowed:
        return -best_scale(None)
    low, high = np.arcsinh(allowed)
    grid = np.unique(np.clip(np.r_[low, -9, -7, -5:5.1:0.4, 7, 9, high], low, high))
    at = np.argmin(costs := [*map(best_scale, grid)])
    ends = grid[max(at - 1, 0)], grid[min(at + 1, len(grid) - 1)]
    found = optimize.minimize_scalar(best_scale, bounds=ends, options={"xatol": 1e-6})
    best = min(costs[at], found.fun)
    if dist in LIMITS and not fixed and allowed[1] > 1e3:
        return max(-best, profile(LIMITS[dist], x, is_censored, {}, None, q, value))
    return -best


def flaws(dist, x, is_censored, offset, fixed, bounds, allowed, q):
    """What is wrong with the interval; None if the fit has no maximum."""
    data = Observations(x + offset, censored=is_censored)
    try:
        fit = stats.mle(dist, data, fixed=fixed, bounds=bounds)
        quantile = fit.quantile(q)
    except stats.FitError:
        return None
    narrow, wide = (quantile.confidence_interval(level, "profile") for level in (0.8, 0.95))
    chain = np.array([wide.low, narrow.low, quantile.estimate, narrow.high, wide.high])
    if not (chain[1:] >= chain[:-1] - 1e-9 * x.std() - 2 * np.spacing(offset)).all():
        return [f"is not nested: {chain - offset}"]
    found, critical = [], stats.chi2.ppf(0.95, 1)
    for end, is_marked in zip(wide, (wide.low_at_bound, wide.high_at_bound), strict=True):
        if is_marked and (np.isinf(end) or end == 0):
            continue
        ratio = 2 * (
            (fit.limit or fit).loglik
            - profile(dist, x, is_censored, fixed, allowed, q, end - offset)
        )
        if is_marked or abs(ratio - critical) > TOLERANCE:
            found.append(
                f"has the ratio {ratio:.4f} at {end - offset:.6g}{' (marked)' * is_marked}"
            )
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    seed, count = map(int, sys.argv[1:])
    counts = collections.Counter()
    for i in range(count):
        label, case = draw(np.random.default_rng([seed, i]))
        found = flaws(*case)
        counts["no maximum" if found is None else "wrong" if found else "right"] += 1
        for flaw in found or ():
            print(i, label, flaw, flush=True)
    print(dict(counts))
