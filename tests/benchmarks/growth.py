"""Time and peak memory at ten times a usual size: ``python tests/benchmarks/growth.py``."""

import os
import tracemalloc
from functools import partial

os.environ["OMP_NUM_THREADS"] = "1"

import numpy as np
from bench_survey import panel
from timing import best_times, readable

from scipy_ext import cluster, optimize, regression, spatial, special, stats, survey

rng = np.random.default_rng(0)


def cloud(n, p=5):
    return rng.normal(size=(n, p))


def fit(dist, *shapes):
    return lambda n: partial(dist.fit, dist.rvs(*shapes, size=n, random_state=rng))


def lives(n):
    x, limits = rng.weibull(2, (2, n))
    return stats.Observations(np.minimum(x, limits), censored=x > limits)


def regress(function):
    return lambda n: partial(function, x := cloud(n), x.sum(axis=1) + cloud(n, 1)[:, 0], rng=0)


# Each job's usual size, and what makes the call for a size.
JOBS = {
    "special.fermi_dirac": (10**6, lambda n: partial(special.fermi_dirac, 0.5, cloud(n, 1))),
    "fermi_dirac.ppf": (10**6, lambda n: partial(stats.fermi_dirac.ppf, rng.random(n), -2)),
    "fermi_dirac.fit": (10**4, fit(stats.fermi_dirac, -2)),
    "exp_discrete_weibull.fit": (10**5, fit(stats.exp_discrete_weibull, 0.8, 1.3, 2.5)),
    "ext_skewnorm_cauchy.fit": (10**4, fit(stats.ext_skewnorm_cauchy, 1.5, 2)),
    "mle(t)": (10**6, lambda n: partial(stats.mle, stats.t, rng.standard_t(4, n))),
    "mle(weibull_min), censored": (
        10**5,
        lambda n: partial(stats.mle, stats.weibull_min, lives(n), fixed={"loc": 0}),
    ),
    "mle(genextreme, axis=1), series of 50": (
        10**5,
        lambda n: partial(stats.mle, stats.genextreme, rng.gumbel(size=(n, 50)), axis=1),
    ),
    "compare_fits": (10**4, lambda n: partial(stats.compare_fits, rng.gamma(3, size=n))),
    "dirichlet.fit, parts": (
        10**4,
        lambda n: partial(stats.dirichlet.fit, rng.dirichlet(np.full(n, 5.0), 20)),
    ),
    "multivariate_fermi_dirac.fit": (
        10**3,
        lambda n: partial(
            stats.multivariate_fermi_dirac.fit,
            stats.multivariate_fermi_dirac(np.zeros(3), np.eye(3), -3).rvs(n, rng),
        ),
    ),
    "multivariate_kotz.fit": (10**4, lambda n: partial(stats.multivariate_kotz.fit, cloud(n))),
    "multivariate_cumulant": (
        10**5,
        lambda n: partial(stats.multivariate_cumulant, cloud(n), 4),
    ),
    "enclosing_ellipsoid": (
        10**5,
        lambda n: partial(spatial.enclosing_ellipsoid, cloud(n, 10)),
    ),
    "spatial_median": (10**5, lambda n: partial(spatial.spatial_median, cloud(n))),
    "pareto_mask": (10**5, lambda n: partial(optimize.pareto_mask, rng.random((n, 5)))),
    "metric_kmeans, medoids": (
        10**4,
        lambda n: partial(cluster.metric_kmeans, cloud(n), 5, metric="cityblock", rng=0),
    ),
    "lts": (10**4, regress(regression.lts)),
    "collinearity_diagnostics": (10**4, regress(regression.collinearity_diagnostics)),
    "fay_herriot, domains": (
        10**4,
        lambda n: partial(survey.fay_herriot, **panel(n), ar1="shared"),
    ),
}


def peak_memory(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


if __name__ == "__main__":
    print("| call | size | time | growth | peak memory | growth |\n|---|--:|--:|--:|--:|--:|")
    for name, (size, make) in JOBS.items():
        calls = make(size), make(10 * size)
        (short, long), (small, large) = best_times(*calls), map(peak_memory, calls)
        print(
            f"| `{name}` | {10 * size:,} | {readable(long)} | {long / short:.1f} "
            f"| {large / 1e6:.3g} MB | {large / small:.1f} |",
            flush=True,
        )
