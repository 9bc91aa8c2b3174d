"""No fit that claims a maximum may be beaten by a nearby point, or change with the units.

``python tests/benchmarks/nearby_points.py <seed> <columns>`` cuts real columns to sizes from 2
to 3,000, makes every kind of `Observations` of them, and counts the failures. The judge knows
SciPy's densities and tails, and a simplex search; it shares no code with `mle`.
"""

import collections
import sys
import warnings

import numpy as np
from scipy import optimize

from scipy_ext import stats
from scipy_ext.stats import Observations

FAMILIES = """genextreme t skewnorm johnsonsu pearson3 gennorm exponnorm gamma weibull_min
    lognorm genpareto burr12 fisk beta norm gumbel_r""".split()  # noqa: SIM905
KINDS = ["exact", "right", "left", "rounded", "truncated", "weighted"]
SIZES = [2, 3, 5, 10, 30, 100, 3000]
# A rival may move each parameter by this share of its standard error, and must gain this much.
NEARBY, GAIN = 0.05, 1e-5
UNIT = 1e-7 * np.pi


def rows(x, kind):
    """The ends of each row, its weight, and the point of left truncation."""
    low, high, weights, first = x.copy(), x.copy(), np.ones(len(x)), -np.inf
    cut = np.quantile(x, {"right": 0.7, "left": 0.3}.get(kind, 0.1))
    if kind == "right":
        low[x > cut], high[x > cut] = cut, np.inf
    elif kind == "left":
        low[x < cut], high[x < cut] = -np.inf, cut
    elif kind == "rounded":
        step = x.std() / 2 or 1.0
        low = np.floor(x / step) * step
        high = low + step
    elif kind == "truncated":
        first, weights = cut - 0.01 * x.std(), 1.0 * (x >= cut)
    elif kind == "weighted":
        weights += np.arange(len(x)) % 3
    return low[weights > 0], high[weights > 0], weights[weights > 0], first


def fit_rows(dist, table, fixed, unit=1.0):
    low, high, weights, first = table
    window = None if first == -np.inf else (first * unit, None)
    data = Observations.intervals(low * unit, high * unit, weights=weights, truncation=window)
    return stats.mle(dist, data, fixed=fixed)


def loglik(dist, params, table):
    low, high, weights, first = table
    terms, is_range = dist.logpdf(low, *params), low < high
    if is_range.any():
        pairs, places = np.unique([low[is_range], high[is_range]], axis=1, return_inverse=True)
        below, above = dist.cdf(pairs, *params), dist.sf(pairs, *params)
        chances = np.where(below[0] < 0.5, below[1] - below[0], above[0] - above[1])
        terms[is_range] = np.log(chances)[places.ravel()]
    total = weights @ (terms - (dist.logsf(first, *params) if first > -np.inf else 0.0))
    return total if np.isfinite(total) else -np.inf


def flaw(dist, table, fixed):
    """What is wrong with the fit: "" for nothing, and None if it claims no maximum."""
    try:
        fit = fit_rows(dist, table, fixed)
    except stats.FitError:
        return None
    if not fit.converged:
        return None
    other = fit_rows(dist, table, fixed, UNIT)
    shift = np.log(UNIT) * table[2][table[0] == table[1]].sum()
    if other.status != fit.status or abs(other.loglik + shift - fit.loglik) > GAIN:
        return "changes with the units"
    params = np.array(fit.params, float)
    if abs((own := loglik(dist, params, table)) - fit.loglik) > 10 * GAIN:
        return "is beyond SciPy's arithmetic"
    sizes = np.append(abs(params[:-2]) + 0.1, [params[-1]] * 2)
    steps = NEARBY * np.fmin(fit.stderr, sizes)
    count, free = len(fit.free), steps > 0

    def cost(u):
        moved = params.copy()
        moved[free] += steps[free] * np.tanh(u)
        return min(-loglik(dist, moved, table), 1e300)

    simplex = np.vstack([np.zeros(count), 0.5 * np.eye(count)])
    options = {"initial_simplex": simplex, "maxfev": 25 * count}
    best = -optimize.minimize(cost, simplex[0], method="Nelder-Mead", options=options).fun
    return "is beaten nearby" if best > own + GAIN else ""


def cases(data, rng, each):
    """For every column, `each` random choices of a size, a kind and a family."""
    for name, column in data.items():
        for _ in range(each):
            x = rng.permutation(column)[: rng.choice(SIZES)]
            family, kind = rng.choice(FAMILIES), rng.choice(KINDS)
            table, dist = rows(x, kind), getattr(stats, family)
            has_threshold = dist.a == 0 and x.min() > x.std() and rng.random() < 0.5
            yield (
                f"{name} {len(x)} {kind} {family}",
                dist,
                table,
                {"loc": 0} if has_threshold else {},
            )


if __name__ == "__main__":
    from real_columns import columns

    warnings.simplefilter("ignore")
    seed, count = map(int, sys.argv[1:])
    found = collections.Counter()
    for label, *case in cases(columns(count, seed, (8, 3000)), np.random.default_rng(seed), 20):
        found[verdict := flaw(*case)] += 1
        if verdict:
            print(label, case[2], verdict, flush=True)
    print(
        f"{found.pop(None, 0)} fits claim no maximum, and {found.pop('', 0)} pass;", dict(found)
    )
