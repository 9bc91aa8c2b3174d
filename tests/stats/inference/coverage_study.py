"""Coverage of 95% regions at n = 10: ``python tests/stats/inference/coverage_study.py``.

The samples are fitted all at once by a Newton's method of this module's own, which a test
compares with `mle`. The critical values come from `bartlett_coefficient`.
"""

import numpy as np
from scipy import special

from scipy_ext import stats

SIZE = 10
GAMMA_SHAPE, WEIBULL_SHAPE = 2.13, 1.5
# The log density of the standard variable, with two derivatives.
LOG_DENSITIES = {
    "norm": lambda z: (-z * z / 2, -z, -np.ones_like(z)),
    "gumbel_r": lambda z: (-z - np.exp(-z), np.exp(-z) - 1, -np.exp(-z)),
    "logistic": lambda z: (
        -2 * np.logaddexp(z / 2, -z / 2),
        -np.tanh(z / 2),
        -0.5 / np.cosh(z / 2) ** 2,
    ),
}
FAMILIES = {
    "norm": (),
    "gamma": (GAMMA_SHAPE,),
    "weibull_min": (WEIBULL_SHAPE,),
    "gumbel_r": (),
    "logistic": (),
}


def _location_scale(name, x):
    """The statistic, the estimates, and their information in units of the fitted scale."""
    loc, scale = x.mean(axis=1), x.std(axis=1)
    for _ in range(12):  # in (1 / scale, loc / scale), where it is concave
        z = (x - loc[:, None]) / scale[:, None]
        value, slope, curvature = LOG_DENSITIES[name](z)
        a, b = -curvature.sum(axis=1), -(curvature * z).sum(axis=1)
        c = SIZE - (curvature * z * z).sum(axis=1)
        g, h = slope.sum(axis=1), SIZE + (slope * z).sum(axis=1)
        shift, stretch = (c * g - b * h) / (a * c - b * b), (a * h - b * g) / (a * c - b * b)
        scale = scale / (1 + stretch)
        loc = loc - scale * shift
    ratio = 2 * ((value - LOG_DENSITIES[name](x)[0]).sum(axis=1) - SIZE * np.log(scale))
    return ratio, loc, scale, (a, b, c)


def _wald(u, v, information):
    a, b, c = information
    return a * u * u + 2 * b * u * v + c * v * v


def statistics(name, x):
    """The likelihood ratio and Wald statistics of the true parameters, and A, for each row."""
    dist, shapes = getattr(stats, name), FAMILIES[name]
    coefficient = stats.bartlett_coefficient(dist, *shapes, fixed=["loc"] * bool(shapes))
    if name == "weibull_min":
        ratio, loc, scale, information = _location_scale("gumbel_r", -WEIBULL_SHAPE * np.log(x))
        return (
            ratio,
            _wald(
                WEIBULL_SHAPE * np.expm1(loc / WEIBULL_SHAPE) / -scale, 1 - scale, information
            ),
            coefficient,
        )
    if name != "gamma":
        ratio, loc, scale, information = _location_scale(name, x)
        return ratio, _wald(-loc / scale, 1 / scale - 1, information), coefficient
    mean, gap = x.mean(axis=1), np.log(x.mean(axis=1)) - np.log(x).mean(axis=1)
    a = 0.5 / gap
    for _ in range(6):
        a -= (np.log(a) - special.digamma(a) - gap) / (1 / a - special.polygamma(1, a))
    ratio = 2 * (
        dist.logpdf(x, a[:, None], 0, (mean / a)[:, None]) - dist.logpdf(x, *shapes)
    ).sum(axis=1)
    grid = np.geomspace(0.1, 100, 60)
    coefficient = np.interp(
        a, grid, [stats.bartlett_coefficient(dist, v, fixed=["loc"]) for v in grid]
    )
    return (
        ratio,
        SIZE * _wald(GAMMA_SHAPE - a, a / mean - 1, (special.polygamma(1, a), 1, a)),
        coefficient,
    )


def coverages(name, samples, rng):
    """Of Wald's region, and of the uncorrected and the corrected likelihood ratio region."""
    x = getattr(stats, name).rvs(*FAMILIES[name], size=(samples, SIZE), random_state=rng)
    ratio, wald, coefficient = statistics(name, x)
    return [
        np.mean(s <= stats.chi2.ppf(0.95, 2))
        for s in (wald, ratio, ratio / (1 + coefficient / SIZE))
    ]


if __name__ == "__main__":
    for family in FAMILIES:
        cells = (f"{100 * c:.1f}" for c in coverages(family, 10**6, np.random.default_rng(0)))
        print(f"| `{family}` | {' | '.join(cells)} |")
