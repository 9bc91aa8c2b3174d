"""The two-piece fits against differential evolution, on samples with many peaks.

``python -m tests.benchmarks.twopiece_peaks 100000 110000`` takes the samples with those seeds,
and lists each fit that falls short. One sample in ten is censored.
"""

import sys

import numpy as np

from scipy_ext import stats

from ..stats.distributions.fitting import evolve, fit_quietly, twopiece_sample

GENERATIONS = 150


def ours(seed):
    dist, x, right, left = twopiece_sample(seed)
    params, _ = fit_quietly(dist, stats.CensoredData(x, right=right, left=left))
    tails = dist.logsf(right, *params).sum() + dist.logcdf(left, *params).sum()
    return dist.logpdf(x, *params).sum() + tails


def rival(seed):
    dist, x, right, left = twopiece_sample(seed)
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
