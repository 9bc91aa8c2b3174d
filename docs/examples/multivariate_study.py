"""Print the table of size and power in docs/multivariate.md. It takes a few minutes."""

import numpy as np

from scipy_ext import stats

GROUPS, ROWS, COLUMNS = SIZE = 3, 30, 3
RUNS, RESAMPLES, SHIFT = 1000, 199, 0.8


def normal(rng):
    return rng.normal(size=SIZE)


def kotz(rng):
    return stats.multivariate_kotz(shape=np.eye(COLUMNS) / 4).rvs((GROUPS, ROWS), rng)


def scattered_outliers(rng):
    return normal(rng) * np.where(rng.random((GROUPS, ROWS, 1)) < 0.1, 10, 1)


def clustered_outliers(rng):
    return normal(rng) + np.where(rng.random((GROUPS, ROWS, 1)) < 0.1, [10, 0, 0], 0)


def wilks_pvalue(groups):
    """For three groups, a function of Wilks' lambda has an exact F distribution."""
    within = (groups - groups.mean(axis=1, keepdims=True)).reshape(-1, COLUMNS)
    total = (groups - groups.mean(axis=(0, 1))).reshape(-1, COLUMNS)
    root = np.sqrt(np.linalg.det(within.T @ within) / np.linalg.det(total.T @ total))
    spare = GROUPS * ROWS - COLUMNS - 2
    return stats.f.sf((1 / root - 1) * spare / COLUMNS, 2 * COLUMNS, 2 * spare)


def rejection_rates(draw, shift, rng):
    pvalues = []
    for _ in range(RUNS):
        groups = draw(rng)
        groups[0, :, 0] += shift
        result = stats.kotz_manova(*groups, method=stats.PermutationMethod(RESAMPLES, rng=rng))
        chi_square = stats.chi2.sf(result.statistic, result.df)
        pvalues.append([wilks_pvalue(groups), chi_square, result.pvalue])
    return 100 * np.mean(np.array(pvalues) <= 0.05, axis=0)


for draw in (normal, kotz, scattered_outliers, clustered_outliers):
    rng = np.random.default_rng(0)
    rates = [*rejection_rates(draw, 0, rng), *rejection_rates(draw, SHIFT, rng)]
    print(f"| {draw.__name__} |", " | ".join(f"{rate:.1f}" for rate in rates), "|", flush=True)
