"""Coverage of bounds on quantiles: ``python tests/benchmarks/bound_coverage.py [samples]``."""

import sys
import warnings

import numpy as np

from scipy_ext import stats

ZERO = {"loc": 0}
METHODS = ("wald", "profile", "auto")


def complete(size):
    return lambda truth, rng: truth.rvs(size, random_state=rng)


def stopped(truth, rng):
    x = truth.rvs(30, random_state=rng)
    return stats.Observations(np.minimum(x, truth.median()), censored=x > truth.median())


def withdrawn(truth, rng):
    x, limits = truth.rvs((2, 30), random_state=rng)
    return stats.Observations(np.minimum(x, limits), censored=x > limits)


WEIBULL = stats.weibull_min(2)
ROWS = [
    ("lower, Weibull B10 | n = 10", WEIBULL, complete(10), ZERO, 0.1, "greater"),
    ("upper, gamma 99% quantile | n = 10", stats.gamma(2), complete(10), ZERO, 0.99, "less"),
    (
        "upper, lognormal 99% quantile | n = 10",
        stats.lognorm(1),
        complete(10),
        ZERO,
        0.99,
        "less",
    ),
    (
        "two-sided, GEV 100-year level | n = 30",
        stats.genextreme(-0.1),
        complete(30),
        {},
        0.99,
        "two-sided",
    ),
    (
        "lower, Weibull B10 | n = 30, stopped at the median",
        WEIBULL,
        stopped,
        ZERO,
        0.1,
        "greater",
    ),
    (
        "lower, Weibull B10 | n = 30, half censored at random",
        WEIBULL,
        withdrawn,
        ZERO,
        0.1,
        "greater",
    ),
]


def main(samples=20_000, *rows):
    warnings.simplefilter("error")
    print(f"| bound | sample | {' | '.join(METHODS)} | by r* | no maximum |")
    for row in rows or range(len(ROWS)):
        label, truth, draw, fixed, q, side = ROWS[row]
        rng, hits, target = np.random.default_rng(row), [], truth.ppf(q)
        for _ in range(samples):
            fit = stats.mle(truth.dist, draw(truth, rng), fixed=fixed)
            if fit.converged:
                quantile = fit.quantile(q)
                found = [
                    quantile.confidence_interval(0.95, m, alternative=side) for m in METHODS
                ]
                hits.append([low <= target <= high for low, high in found])
                hits[-1].append(found[-1].method == "rstar")
        shares = " | ".join(f"{100 * share:.1f}" for share in np.mean(hits, axis=0))
        print(f"| {label} | {shares} | {samples - len(hits)} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
