"""Independent judges of a fit."""

import warnings

import numpy as np
from scipy import optimize, special

from scipy_ext import stats


def fit_quietly(dist, data, **options):
    """The parameters, and the text of any `FitWarning`."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", stats.FitWarning)
        params = dist.fit(data, **options)
    return params, " ".join(str(warning.message) for warning in caught)


def log_likelihood(dist, params, data):
    values, counts = np.unique(data, return_counts=True)
    return counts @ (dist.logpdf if hasattr(dist, "pdf") else dist.logpmf)(values, *params)


def evolve(dist, data, fixed, rng, generations=60, right=(), left=(), summed=None):
    """The best log-likelihood that differential evolution finds over a wide box.

    `right` and `left` are censored values. `summed` is a faster log-likelihood of the others.
    """
    values, counts = np.unique(data, return_counts=True)
    continuous = hasattr(dist, "pdf")
    centre, spread = np.median(data), np.std(data)
    maps = {}
    for info in dist._shape_info():
        low, high = info.endpoints
        if np.isfinite(high):
            maps[info.name] = lambda u, low=low, high=high: (
                low + (high - low) * special.expit(2 * u)
            )
        else:
            maps[info.name] = np.sinh if np.isinf(low) else np.exp
    maps["loc"] = lambda u: centre + spread * u / 3
    if continuous:
        maps["scale"] = lambda u: spread * np.exp(u / 2)
    else:
        fixed = {"loc": 0} | fixed
    free = [name for name in maps if name not in fixed]
    log_density = dist.logpdf if continuous else dist.logpmf

    def cost(population):
        params = {
            name: maps[name](u)[:, None] for name, u in zip(free, population, strict=True)
        }
        if summed:
            exact = summed(values, counts / 1.0, **{n: p[:, 0] for n, p in params.items()})
        else:
            exact = np.fmax(log_density(values, **params, **fixed), -1e100) @ counts
        tails = [
            np.fmax(tail(ends, **params, **fixed), -1e100).sum(axis=1)
            for tail, ends in ((dist.logsf, right), (dist.logcdf, left))
            if len(ends)
        ]
        return -exact - sum(tails)

    options = {"vectorized": True, "updating": "deferred", "polish": False, "tol": 1e-10}
    box = [(-8, 8)] * len(free)
    return -optimize.differential_evolution(
        cost, box, rng=rng, maxiter=generations, popsize=10, **options
    ).fun


def names_of(row):
    return [*row.dist.shapes.split(", "), "loc", "scale"][: None if row.continuous else -1]


def fixings(row, truth):
    """Nothing fixed, then each parameter in turn."""
    yield {}
    for name, value in zip(names_of(row), truth, strict=True):
        if row.continuous or (name != "loc" and len(row.shapes) > 1):
            yield {name: value}


def achieved(dist, data, fixed):
    params, _ = fit_quietly(dist, data, **{f"f{name}": value for name, value in fixed.items()})
    assert all(getattr(params, name) == value for name, value in fixed.items())
    return log_likelihood(dist, params, data)


def foreign_samples(row, rng):
    """From laws that the family may fit badly: heavy tails, ties, flat tops and clusters."""
    if not row.continuous:
        return [
            rng.poisson(3, 40),
            rng.zipf(2, 40),
            rng.integers(0, 9, 40),
            rng.binomial(6, 0.8, 30),
        ]
    clusters = np.append(rng.normal(-2, 0.1, 9), rng.normal(1, 0.1, 8))
    return [rng.standard_cauchy(30), rng.normal(size=60).round(), rng.random(40), clusters]


def twopiece_sample(seed):
    """A family, and the exact, right- and left-censored values of a sample from it."""
    families = stats.ext_skewnorm_cauchy, stats.ext_twopiece_skewnorm, stats.twopiece_skewnorm
    rng, dist, is_censored = np.random.default_rng(seed), families[seed % 3], seed % 10 == 0
    shapes = rng.choice([0, 0.3, 1.5, 8, -1]), rng.choice([0, 1, 2, 6])
    size = rng.choice([20, 40, 80] if is_censored else [10, 20, 40, 80, 150, 400, 1000])
    x = dist.rvs(*shapes[: dist.numargs], size=size, random_state=rng)
    if not is_censored:
        return dist, x, x[:0], x[:0]
    side = rng.choice([-1, 1])
    limit = x.mean() + side * x.std() * rng.normal(1, 1, size)
    is_exact = side * x <= side * limit
    return dist, x[is_exact], *(limit[~is_exact], x[:0])[::side]
