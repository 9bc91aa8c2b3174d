"""`mle` over many columns, on two threads against one. It needs two idle cores."""

from functools import partial

from timing import Case

from scipy_ext import stats


def cases():
    for dist, shapes in [
        (stats.fermi_dirac, (-2.0,)),
        (stats.exp_discrete_weibull, (0.8, 1.3, 2.5)),
        (stats.ext_skewnorm_cauchy, (1.5, 2.0)),
    ]:
        fit = partial(stats.mle, dist, dist.rvs(*shapes, size=(10_000, 200), random_state=0))
        name = f"`mle({dist.name})`, 200 columns of 10,000, two threads"
        yield Case(name, partial(fit, workers=2), "one thread", fit, 1.6)
