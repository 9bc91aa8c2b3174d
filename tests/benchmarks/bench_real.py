"""Fits of real columns and of short series, where many end at a limit or a pole."""

import contextlib
import timeit
import warnings
from functools import partial

import numpy as np
from real_columns import columns
from timing import Case, SelfTimed

from scipy_ext import datasets, stats

FAMILIES = """genextreme t skewnorm johnsonsu pearson3 gennorm exponnorm gamma weibull_min
    lognorm genpareto burr12 fisk beta""".split()  # noqa: SIM905
SHORT = {
    "genextreme": -0.1,
    "pearson3": 0.8,
    "gamma": 4,
    "weibull_min": 2,
    "t": 5,
    "skewnorm": 3,
}
SERIES, SCIPYS_SHARE = 1000, 100


def each(function, tasks):
    for task in tasks:
        with contextlib.suppress(stats.FitError):
            function(*task)


def scipys(dist, x):
    return dist.fit(x)


def real_columns():
    """SciPy takes half a minute on these, so it is timed once."""
    data, total, every = columns(40, 7, (40, 3000)).values(), 0.0, []
    for name in FAMILIES:
        tasks = [(getattr(stats, name), x) for x in data]
        seconds = timeit.timeit(partial(each, scipys, tasks), number=1)
        total, every = total + seconds, every + tasks
        ours, peer = partial(each, stats.mle, tasks), SelfTimed(partial(float, seconds))
        yield Case(f"`{name}` on 40 real columns", ours, "SciPy's `fit`", peer, 6)
    ours, peer = partial(each, stats.mle, every), SelfTimed(partial(float, total))
    yield Case("all 14 families on 40 real columns", ours, "SciPy's `fit`", peer, 30)


def short_series(rng):
    """SciPy fits one series in a hundred, so its time is set against a hundredth of ours."""
    batches = [
        (dist, dist.rvs(shape, size=(SERIES, size), random_state=rng))
        for name, shape in SHORT.items()
        for dist in [getattr(stats, name)]
        for size in (10, 20, 30)
    ]
    ours = partial(each, partial(stats.mle, axis=1), batches)
    few = [(dist, x) for dist, series in batches for x in series[::SCIPYS_SHARE]]
    name = f"{len(batches) * SERIES:,} series of 10, 20 and 30"
    peer = f"SciPy's `fit` on {len(few)} of them", partial(each, scipys, few)
    yield Case(name, ours, *peer, 200 / SCIPYS_SHARE)
    on_two = partial(each, partial(stats.mle, axis=1, workers=2), batches)
    yield Case(f"{name}, on two threads", on_two, "one thread", ours, 1.7)


def dry_days(rng):
    rain, held = rng.gamma(0.8, 6, (5000, 90)), {"axis": 1, "fixed": {"loc": 0}}
    with_zeros = np.where(rng.random(rain.shape) < 0.3, 0.0, rain)
    ours = partial(stats.mle, stats.zero_inflated(stats.gamma), with_zeros, **held)
    plain = partial(stats.mle, stats.gamma, rain, **held)
    yield Case("5,000 `zero_inflated(gamma)` series of 90", ours, "`gamma`", plain, 1 / 3)


def bootstrap():
    hours, is_running = datasets.generator_fans()
    fans = stats.Observations(hours, censored=is_running)
    single = partial(stats.mle, stats.weibull_min, fans, fixed={"loc": 0})
    ours = partial(single().quantile(0.1).confidence_interval, method="bootstrap", rng=0)
    yield Case("1,999 bootstrap refits of the generator fans", ours, "one fit", single, 1 / 300)


def cases():
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(0)
    yield from short_series(rng)
    yield from dry_days(rng)
    yield from bootstrap()
    yield from real_columns()
