"""Whole fits, with standard errors where `mle` gives them, against SciPy's bare ``fit``."""

import time
import warnings
from functools import partial

import numpy as np
from r_session import start_r
from timing import Case, SelfTimed, best_times

from scipy_ext import stats

ZERO = {"loc": 0}
SEARCHED = [
    ("genextreme", [-0.1], {}),
    ("t", [5], {}),
    ("skewnorm", [3], {}),
    ("johnsonsu", [1, 2], {}),
    ("pearson3", [1], {}),
    ("gennorm", [1.5], {}),
    ("exponnorm", [1.5], {}),
    ("cauchy", [], {}),
    ("gamma", [3], {}),
    ("weibull_min", [1.8], {}),
    ("genpareto", [0.2], ZERO),
    ("weibull_min", [1.8], ZERO),
    ("fisk", [3], ZERO),
    ("burr12", [3, 2], ZERO),
    ("invgamma", [4], ZERO),
]
SOLVED = [
    ("norm", [], {}),
    ("logistic", [], {}),
    ("gumbel_r", [], {}),
    ("lognorm", [0.5], {}),
    ("gamma", [3], ZERO),
    ("beta", [2, 3], {"loc": 0, "scale": 1}),
]


def errors(dist, data, **options):
    return stats.mle(dist, data, **options).stderr


def pair(name, shapes, fixed):
    """A label, our call and SciPy's."""
    dist = getattr(stats, name)
    placement = {"loc": 10, "scale": 2} | fixed
    x = dist.rvs(*shapes, **placement, size=1000, random_state=0)
    label = f"`mle({name})`{''.join(f', {k} {v}' for k, v in fixed.items())}, n = 1,000"
    theirs = partial(dist.fit, x, **{f"f{k}": v for k, v in fixed.items()})
    return label, partial(errors, dist, x, fixed=fixed), theirs


def single_fits():
    for row in SEARCHED:
        label, ours, theirs = pair(*row)
        yield Case(label, ours, "its `fit`", theirs, 15)
    floor = pair("gamma", [3], ZERO)[2]
    for row in SOLVED:
        label, ours, theirs = pair(*row)
        own, gammas = best_times(theirs, floor, budget=0.1)
        peer = ("its `fit`", theirs) if own > gammas else ("`gamma.fit(floc=0)`", floor)
        yield Case(label, ours, *peer, 1 / 3)

    x = stats.genextreme.rvs(-0.1, 10, 2, size=1000, random_state=0)
    yield Case(
        "`mle(genextreme)` and its intervals, n = 1,000",
        lambda: stats.mle(stats.genextreme, x).confidence_interval(),
        "its `fit`",
        partial(stats.genextreme.fit, x),
        4,
    )


def censored_fits(r):
    x, limits = stats.weibull_min.rvs(1.5, size=(2, 1000), random_state=0)
    hours, flags = np.minimum(x, limits), x > limits

    def ours():
        return errors(stats.weibull_min, stats.Observations(hours, censored=flags), fixed=ZERO)

    name = "`mle(weibull_min)`, n = 1,000, half censored"
    data = stats.CensoredData.right_censored(hours, flags)
    yield Case(name, ours, "its `fit`", partial(stats.weibull_min.fit, data, floc=0), None)
    if r:
        r.assign(hours=hours, failed=~flags)
        yield Case(name, ours, "R's `survreg`", r.timed("survreg(Surv(hours, failed) ~ 1)"), 10)

    x, other = stats.ext_skewnorm_cauchy.rvs(1.5, 2, size=(2, 80), random_state=0)
    for where, limits in (("one limit", 1.2), ("their own limits", other + 0.7)):
        data = stats.CensoredData.right_censored(np.minimum(x, limits), x > limits)
        name = f"`ext_skewnorm_cauchy.fit`, n = 80, censored at {where}"
        peer = "`skewnorm.fit`", partial(stats.skewnorm.fit, data)
        yield Case(name, partial(stats.ext_skewnorm_cauchy.fit, data), *peer, 1)


def batches(r):
    """The peers fit the first hundredth of the series, and their time is scaled up."""
    x = stats.genextreme.rvs(-0.1, 10, 2, size=(50, 10_000), random_state=0)
    name, ours = "10,000 GEV series of 50", partial(errors, stats.genextreme, x, axis=0)

    def scipys():
        start = time.perf_counter()
        for series in x.T[:100]:
            stats.genextreme.fit(series)
        return 100 * (time.perf_counter() - start)

    yield Case(name, ours, "`genextreme.fit` on each", SelfTimed(scipys), 1000)
    if r:
        r.assign(x=x[:, :100])
        evd = r.timed("for (i in 1:100) fgev(x[, i])")
        yield Case(name, ours, "R's `evd::fgev` on each", SelfTimed(lambda: 100 * evd[0]()), 50)
    counts = stats.nbinom.rvs(2, 0.2, size=(200, 20_000), random_state=0)
    for label, dist, data in (
        (name, stats.genextreme, x),
        ("20,000 `nbinom` series of 200", stats.nbinom, counts),
        ("20,000 `poisson` series of 200", stats.poisson, counts),
    ):
        one = partial(errors, dist, data, axis=0)
        yield Case(f"{label}, on two threads", partial(one, workers=2), "one thread", one, 1.7)


def cases():
    warnings.simplefilter("ignore")
    yield from single_fits()
    r = start_r("evd", "survival")
    yield from censored_fits(r)
    yield from batches(r)
