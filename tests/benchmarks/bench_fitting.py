"""Whole fits, with standard errors where `mle` gives them, against SciPy's bare ``fit``."""

import warnings
from functools import partial

import numpy as np
from timing import Case

from scipy_ext import stats


def errors(dist, data, **options):
    return stats.mle(dist, data, **options).stderr


def cases():
    warnings.simplefilter("ignore")
    x = stats.genextreme.rvs(-0.1, 10, 2, size=1000, random_state=0)
    peer = "`genextreme.fit`", partial(stats.genextreme.fit, x)
    yield Case("`mle(genextreme)`, n = 1,000", partial(errors, stats.genextreme, x), *peer, 15)

    x, limits = stats.weibull_min.rvs(1.5, size=(2, 1000), random_state=0)
    data = stats.CensoredData.right_censored(np.minimum(x, limits), x > limits)
    ours = partial(errors, stats.weibull_min, data, fixed={"loc": 0})
    peer = "`weibull_min.fit`", partial(stats.weibull_min.fit, data, floc=0)
    yield Case("`mle(weibull_min)`, n = 1,000, half censored", ours, *peer, None)

    x, other = stats.ext_skewnorm_cauchy.rvs(1.5, 2, size=(2, 80), random_state=0)
    for where, limits in (("one limit", 1.2), ("their own limits", other + 0.7)):
        data = stats.CensoredData.right_censored(np.minimum(x, limits), x > limits)
        name = f"`ext_skewnorm_cauchy.fit`, n = 80, censored at {where}"
        peer = "`skewnorm.fit`", partial(stats.skewnorm.fit, data)
        yield Case(name, partial(stats.ext_skewnorm_cauchy.fit, data), *peer, 1)
