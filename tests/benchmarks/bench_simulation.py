"""Correlated draws against the marginals' own quantile functions."""

import numpy as np
from timing import Case

from scipy_ext import stats


def rvs_case(name, marginals, n):
    k = len(marginals)
    dist = stats.correlated_marginals(
        marginals, 0.5 ** abs(np.subtract.outer(range(k), range(k)))
    )
    levels = np.random.default_rng(0).random((k, n))
    return Case(
        f"`correlated_marginals.rvs`, {name}, {n} draws",
        lambda: dist.rvs(n, random_state=0),
        "the marginals' `ppf`",
        lambda: [X.ppf(q) for X, q in zip(marginals, levels, strict=True)],
        0.5,
    )


def cases():
    yield rvs_case("3 mixed", [stats.gamma(2), stats.norm(), stats.poisson(4)], 10**5)
    yield rvs_case("3 normal", [stats.norm()] * 3, 10**6)
    yield rvs_case("3 normal", [stats.norm()] * 3, 100)
    yield rvs_case("20 normal", [stats.norm()] * 20, 10**5)
    yield rvs_case("3 uniform", [stats.uniform()] * 3, 10**5)
    yield rvs_case("20 uniform", [stats.uniform()] * 20, 10**5)
