"""The two-piece fits against differential evolution, on samples with many peaks.

``python -m tests.benchmarks.twopiece_peaks 100000 110000`` takes the samples with those seeds,
and lists each fit that falls short. One sample in ten is censored.
"""

import sys

import numpy as np

from scipy_ext import stats

from ..stats.distributions.fitting import evolve, fit_quietly

FAMILIES = [stats.ext_skewnorm_cauchy, stats.ext_twopiece_skewnorm, stats.twopiece_skewnorm]
GENERATIONS = 150


def sample(seed):
    """A family, and the exact, right- and left-censored values of a sample from it."""
    rng, dist, is_censored = np.random.default_rng(seed), FAMILIES[seed % 3], seed % 10 == 0
    shapes = rng.choice([0, 0.3, 1.5, 8, -1]), rng.choice([0, 1, 2, 6])
    size = rng.choice([20, 40, 80] if is_censored else [10, 20, 40, 80, 150, 400, 1000])
    x = dist.rvs(*shapes[: dist.numargs], size=size, random_state=rng)
    if not is_censored:
        return dist, x, x[:0], x[:0]
    side = rng.choice([-1, 1])
    limit = x.mean() + side * x.std() * rng.normal(1, 1, size)
    is_exact = side * x <= side * limit
    return dist, x[is_exact], *(limit[~is_exact], x[:0])[::side]


def ours(seed):
    dist, x, right, left = sample(seed)
    params, _ = fit_quietly(dist, stats.CensoredData(x, right=right, left=left))
    tails = dist.logsf(right, *params).sum() + dist.logcdf(left, *params).sum()
    return dist.logpdf(x, *params).sum() + tails


def rival(seed):
    dist, x, right, left = sample(seed)
    return evolve(dist, x, {}, np.random.default_rng(seed), GENERATIONS, right, left)


def main(first, end):
    below = ahead = 0
    for seed in range(first, end):
        margin = ours(seed) - rival(seed)
        ahead += margin > 1e-3
        if not margin > -1e-6:
            below += 1
            print(f"seed {seed}: {margin:.3g}", flush=True)
    print(f"{below} of {end - first} fits end below evolution, and {ahead} well above it.")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
