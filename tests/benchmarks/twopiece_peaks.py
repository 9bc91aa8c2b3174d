"""The two-piece fits against differential evolution, on samples with many peaks.

``python -m tests.benchmarks.twopiece_peaks 100000 110000`` takes the samples with those seeds,
and lists each fit that falls short. One sample in ten is censored.
"""

import math
import sys

import numba
import numpy as np

from scipy_ext import stats
from scipy_ext._lib.tracing.special import log_cauchy_cdf, log_normal_cdf

from ..stats.distributions.fitting import evolve, fit_quietly, twopiece_sample

GENERATIONS = 150


def ours(seed):
    dist, x, right, left = twopiece_sample(seed)
    params, _ = fit_quietly(dist, stats.CensoredData(x, right=right, left=left))
    tails = dist.logsf(right, *params).sum() + dist.logcdf(left, *params).sum()
    return dist.logpdf(x, *params).sum() + tails


@numba.njit(fastmath={"reassoc", "contract"}, error_model="numpy")
def summed(is_cauchy, values, counts, alpha, beta, loc, scale):
    """The log-likelihood of each member of a population, from the definition."""
    totals = np.empty(len(alpha))
    for j in range(len(alpha)):
        a, b, centre, rate, total = alpha[j], beta[j], loc[j], 1 / scale[j], 0.0
        for i in range(len(values)):
            z = (values[i] - centre) * rate
            skew = log_cauchy_cdf(b * z) if is_cauchy else log_normal_cdf(b * z)
            total += counts[i] * (log_normal_cdf(a * abs(z)) + skew - z * z / 2)
        peak = 2 * rate / math.sqrt(2 * math.pi) / (math.atan2(1, -a) / math.pi)
        totals[j] = total + counts.sum() * math.log(peak)
    return totals


def rival(seed):
    dist, x, right, left = twopiece_sample(seed)

    def fast(values, counts, alpha, loc, scale, beta=None):
        beta = 0 * alpha if beta is None else beta
        is_cauchy = dist is stats.ext_skewnorm_cauchy
        return summed(is_cauchy, values, counts, alpha, beta, loc, scale)

    return evolve(dist, x, {}, np.random.default_rng(seed), GENERATIONS, right, left, fast)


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
