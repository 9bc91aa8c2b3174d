"""`dirichlet.fit` against the `dirichlet` package, and its growth with K and N."""

import dirichlet
import numpy as np
from timing import Case

from scipy_ext import stats


def cases():
    rng = np.random.default_rng(0)

    def sample(size, parts, alpha=10):
        return rng.dirichlet(alpha * rng.uniform(0.8, 1.2, parts), size)

    # Our time hardly depends on alpha. The peer makes about 100 passes of trigamma at alphas
    # near 1 and about 30 from 8 on, so that its time, and the ratio, fall to a third.
    for alpha in (1, 10, 50):
        x = sample(20, 1000, alpha)
        yield Case(
            f"`dirichlet.fit`, K = 1000, N = 20, alphas {0.8 * alpha:g} to {1.2 * alpha:g}",
            lambda x=x: stats.dirichlet.fit(x),
            "`dirichlet.mle`",
            lambda x=x: dirichlet.mle(x),
            40 if alpha <= 10 else None,
        )
    # Linear time is a ratio near 1.
    for name, small, large in (
        ("K = 1e5", sample(20, 10**4), sample(20, 10**5)),
        ("N = 1e5", sample(10**4, 20), sample(10**5, 20)),
    ):
        yield Case(
            f"`dirichlet.fit`, {name}",
            lambda x=large: stats.dirichlet.fit(x),
            "ten fits of a tenth the size",
            lambda x=small: [stats.dirichlet.fit(x) for _ in range(10)],
            0.5,
        )
