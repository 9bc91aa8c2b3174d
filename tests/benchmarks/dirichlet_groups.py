"""The size of ``lr_test(pooled, groups)`` and the coverage of the mean shares, in percent.

Run ``python tests/benchmarks/dirichlet_groups.py [samples]``. The groups are alike.
"""

import sys
import warnings

import numpy as np

from scipy_ext import stats

# Parts, rows of a group, the mean of alpha, and each row's count (None for compositions).
DESIGNS = [
    (3, 10, 10, None),
    (1000, 10, 10, None),
    (3, 10, 10, 200),
    (3, 50, 10, 200),
    (20, 10, 1000, 200),
    (100, 10, 0.3, 100),
    (100, 10, 1, 1000),
    (100, 50, 1, 1000),
    (100, 20, 0.05, 1000),
]


def trial(rng, parts, rows, alpha, count):
    alpha = alpha * np.linspace(0.5, 1.5, parts)
    x, family = rng.dirichlet(alpha, 2 * rows), stats.dirichlet
    if count:
        x, family = rng.multinomial(count, x), stats.dirichlet_multinomial
    pooled, groups = stats.mle(family, x), stats.mle(family, x, by=np.arange(2 * rows) % 2)
    with warnings.catch_warnings(record=True, action="always") as caught:
        tests = [stats.lr_test(pooled, groups, correction=c) for c in (False, True)]
    low, high = groups[0].mean_shares().confidence_interval()
    covered = np.mean((low <= alpha / alpha.sum()) & (alpha / alpha.sum() <= high))
    return *(test.pvalue < 0.05 for test in tests), bool(caught), covered


def main(samples=1000):
    rng = np.random.default_rng(0)
    print("| parts | rows | alpha | count | size, plain | default | warned | coverage |")
    for design in DESIGNS:
        rates = 100 * np.mean([trial(rng, *design) for _ in range(int(samples))], axis=0)
        print(
            "|", " | ".join([*map(str, design), *(f"{r:.1f}" for r in rates)]), "|", flush=True
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
