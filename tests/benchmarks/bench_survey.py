"""Small-area models against R's metafor, their growth with size, and the bootstrap."""

from functools import partial

import numpy as np
import scipy.stats
from r_session import start_r
from timing import Case

from scipy_ext import survey


def panel(domains):
    rng = np.random.default_rng(0)
    u = rng.normal(size=(domains, 3))
    u[:, 0] /= np.sqrt(1 - 0.5**2)
    for t in (1, 2):
        u[:, t] += 0.5 * u[:, t - 1]
    X = np.column_stack([np.ones(u.size), rng.normal(size=(u.size, 3))])
    v = rng.uniform(0.5, 1.5, u.size)
    domain, time = np.divmod(np.arange(u.size), 3)
    y = X.sum(axis=1) + u.ravel() + rng.normal(0, np.sqrt(v))
    return {"y": y, "X": X, "variance": v, "domain": domain, "time": time}


def cases():
    fit = {
        n: partial(survey.fay_herriot, **panel(n), ar1="shared") for n in (104, 10**4, 10**5)
    }
    if r := start_r("metafor"):
        r.assign(**panel(104))
        peer = (
            "fit <- rma.mv(y, variance, mods = X, intercept = FALSE, "
            'random = ~ time | domain, struct = "AR")'
        )
        assert fit[104]().loglik >= r.numbers(f"{peer}; as.numeric(logLik(fit))")[0] - 1e-9
        name = "`fay_herriot`, AR(1), 104 domains x 3"
        yield Case(name, fit[104], "`metafor::rma.mv`", r.timed(peer), 100)
    yield Case(
        "`fay_herriot`, AR(1), 100,000 domains x 3",
        fit[10**5],
        "itself, 10 x 10,000 domains",
        lambda: [fit[10**4]() for _ in range(10)],
        0.7,
    )
    data = (np.random.default_rng(0).exponential(size=500),)
    yield Case(
        "`finite_bootstrap` of a mean, 500 from 5,000,000",
        partial(survey.finite_bootstrap, data, np.mean, 5_000_000),
        "`scipy.stats.bootstrap`",
        partial(scipy.stats.bootstrap, data, np.mean, method="basic"),
        None,
    )
