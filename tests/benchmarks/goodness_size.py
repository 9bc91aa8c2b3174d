"""How often `goodness_of_fit` rejects at 5%, for a true family and for a wrong one.

Run ``python tests/benchmarks/goodness_size.py [samples [text]]``. Each sample has 60 values.
`text` keeps only the cases with that in their name.
"""

import sys
import warnings

import numpy as np

from scipy_ext import stats
from scipy_ext.stats import Observations

SIZE, ZERO, DEGREE = 60, {"loc": 0}, 180 / np.pi
# The power needs no more digits than a tenth of the samples give.
POWER_SHARE = 10


def above_one(frozen, rng):
    """Losses in cents, so that some fall on the deductible."""
    x = frozen.isf(frozen.sf(1) * rng.random(SIZE))
    return Observations(x.round(2), truncation=(1, None))


def detected(x):
    limit = np.quantile(x, 0.3)
    return Observations.intervals(np.where(x < limit, 0, x), np.maximum(x, limit))


def clusters(rng, centres):
    return rng.normal(rng.choice(centres, SIZE))


# The family, what is fixed, and how to draw a true sample and a wrong one.
CASES = {
    "gamma": (
        stats.gamma,
        ZERO,
        lambda r: r.gamma(2, size=SIZE),
        lambda r: r.lognormal(size=SIZE),
    ),
    "nbinom": (
        stats.nbinom,
        {},
        lambda r: r.negative_binomial(2, 0.25, SIZE),
        lambda r: r.integers(12, size=SIZE),
    ),
    "an estimated threshold": (
        stats.expon,
        {},
        lambda r: 5 + r.exponential(size=SIZE),
        lambda r: 5 + r.weibull(1.5, SIZE),
    ),
    "values on a truncation point": (
        stats.lomax,
        ZERO,
        lambda r: above_one(stats.lomax(2, 0, 3), r),
        lambda r: above_one(stats.gamma(3), r),
    ),
    "angles in degrees": (
        stats.vonmises,
        {"scale": DEGREE},
        lambda r: r.vonmises(3, 2, SIZE) * DEGREE % 360,
        lambda r: r.vonmises(r.choice([0, 2], SIZE), 6) * DEGREE,
    ),
    "a mixture": (
        stats.finite_mixture(stats.norm, 2),
        {},
        lambda r: clusters(r, [0, 4]),
        lambda r: clusters(r, [0, 6, 12]),
    ),
    "non-detects": (
        stats.lognorm,
        ZERO,
        lambda r: detected(r.lognormal(size=SIZE)),
        lambda r: detected(r.random(SIZE)),
    ),
    "a heavy discrete tail": (
        stats.zipf,
        {},
        lambda r: r.zipf(1.8, SIZE),
        lambda r: r.geometric(0.3, SIZE),
    ),
}


def rejected(dist, fixed, draw, samples, rng):
    """The percentage of the samples that have a test. With 19 refits, 5% is an exact level."""
    fits = (stats.mle(dist, draw(rng), fixed=fixed) for _ in range(samples))
    pvalues = np.array([fit.goodness_of_fit(n_mc_samples=19, rng=rng).pvalue for fit in fits])
    return 100 * np.mean(pvalues[~np.isnan(pvalues)] <= 0.05)


def main(samples=2000, text=""):
    warnings.simplefilter("ignore", stats.FitWarning)
    print("| data | true family rejected | wrong family rejected |\n|---|--:|--:|")
    for name, (dist, fixed, true, wrong) in CASES.items():
        if text in name:
            rng = np.random.default_rng(0)
            size = rejected(dist, fixed, true, int(samples), rng)
            power = rejected(dist, fixed, wrong, int(samples) // POWER_SHARE, rng)
            print(f"| {name} | {size:.1f} | {power:.0f} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
