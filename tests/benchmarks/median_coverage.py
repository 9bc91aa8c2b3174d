"""Coverage of the 95% Kotz intervals on one column: of one median, and of a difference."""

import sys
import warnings

import numpy as np

from scipy_ext import stats

warnings.filterwarnings("ignore", "The chi-square p-value")


def coverage(dist, n, runs, rng):
    hits = np.zeros(2)
    for _ in range(runs):
        result = stats.kotz_manova(*dist.rvs((2, n, 1), random_state=rng) - dist.median())
        both = result.confidence_interval(contrasts=[[[1], [0]], [[1], [-1]]], m=1)
        hits += (both.low < 0) & (both.high > 0)
    return 100 * hits / runs


if __name__ == "__main__":
    runs, rng = int(sys.argv[1]) if sys.argv[1:] else 10_000, np.random.default_rng(0)
    for dist in (stats.norm(), stats.laplace(), stats.t(3), stats.expon()):
        cells = (coverage(dist, n, runs, rng) for n in (20, 50, 200, 2000))
        print(dist.dist.name, *(f"{one:.1f}, {two:.1f}" for one, two in cells), sep=" | ")
