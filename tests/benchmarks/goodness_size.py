"""How often a true family is rejected at 5%: ``python tests/benchmarks/goodness_size.py``."""

import numpy as np

from scipy_ext import stats

SAMPLES = 6000

if __name__ == "__main__":
    rng = np.random.default_rng(0)
    for truth in (stats.gamma(2), stats.nbinom(2, 0.25)):
        fits = (
            stats.mle(truth.dist, x, fixed={"loc": 0}) for x in truth.rvs((SAMPLES, 60), rng)
        )
        pvalues = np.array(
            [fit.goodness_of_fit(n_mc_samples=99, rng=rng).pvalue for fit in fits]
        )
        print(
            f"{truth.dist.name}: {100 * (pvalues <= 0.05).mean():.1f}% of {SAMPLES}", flush=True
        )
