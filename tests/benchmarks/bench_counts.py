"""The Dirichlet-multinomial fit against R's dirmult (Debian: r-cran-dirmult)."""

from functools import partial

import numpy as np
from r_session import start_r
from timing import Case

from scipy_ext import stats


def cases():
    rng = np.random.default_rng(0)

    def table(total):
        shares = rng.dirichlet(rng.uniform(0.2, 2, 100), 200)
        return rng.multinomial(rng.integers(total // 2, 2 * total, 200), shares)

    def fit(counts):
        return stats.mle(stats.dirichlet_multinomial, counts)

    name = "`mle(dirichlet_multinomial)`, 200 rows of 100 parts, totals near"
    if r := start_r("dirmult"):
        for total in (100, 1000, 10_000):
            r.assign(x=(x := table(total)))
            theirs = r.numbers("dirmult(x, trace = FALSE, epsilon = 1e-8)$gamma")
            np.testing.assert_allclose(fit(x).params.alpha, theirs, rtol=1e-6)
            peer = r.timed("dirmult(x, trace = FALSE)")
            yield Case(f"{name} {total}", partial(fit, x), "R's dirmult", peer, 20)
    small, large = partial(fit, table(1000)), partial(fit, table(10**12))
    yield Case(f"{name} 1e12", large, "the same near 1000", small, 0.5)
