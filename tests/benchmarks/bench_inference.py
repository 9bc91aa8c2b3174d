"""Columns on two threads, which need two idle cores; goodness of fit; rankings."""

import time
from functools import partial

import numpy as np
from distfit import distfit
from timing import Case, SelfTimed

from scipy_ext import stats


def cases():
    for dist, shapes in [
        (stats.fermi_dirac, (-2.0,)),
        (stats.exp_discrete_weibull, (0.8, 1.3, 2.5)),
        (stats.ext_skewnorm_cauchy, (1.5, 2.0)),
    ]:
        fit = partial(stats.mle, dist, dist.rvs(*shapes, size=(10_000, 200), random_state=0))
        name = f"`mle({dist.name})`, 200 columns of 10,000, two threads"
        yield Case(name, partial(fit, workers=2), "one thread", fit, 1.7)

    x = stats.genextreme.rvs(-0.1, 10, 2, size=100, random_state=0)

    fit = partial(stats.mle, stats.genextreme, x)
    name = "a GEV fit and the default interval of a quantile, n = 100"
    yield Case(name, lambda: fit().quantile(0.99).confidence_interval(), "the fit", fit, 1 / 11)

    def scipys():  # on a tenth of the samples
        start = time.perf_counter()
        stats.goodness_of_fit(stats.genextreme, x, n_mc_samples=99, rng=0)
        return 10 * (time.perf_counter() - start)

    yield Case(
        "a GEV fit and its `goodness_of_fit`, n = 100",
        lambda: stats.mle(stats.genextreme, x).goodness_of_fit(rng=0),
        "`stats.goodness_of_fit`",
        SelfTimed(scipys),
        100,
    )
    x, limits = stats.gamma.rvs(3, size=(2, 1000), random_state=0)
    ranking, lives = (
        partial(stats.compare_fits, x),
        stats.Observations(np.minimum(x, limits), censored=x > limits),
    )
    name = "`compare_fits`, n = 1,000"
    yield Case(
        f"{name}, half censored",
        partial(stats.compare_fits, lives),
        "uncensored",
        ranking,
        1 / 5,
    )
    yield Case(name, ranking, "distfit", lambda: distfit(verbose="silent").fit_transform(x), 3)
