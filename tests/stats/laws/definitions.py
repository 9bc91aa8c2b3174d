"""SciPy's families that have a law, from their definitions in mpmath.

An entry is some shapes to try, and a function for the density or mass, the cdf and the sf.
"""

import mpmath as mp


def by_cdf(cdf, sf=None):
    """For a continuous family whose cdf is a formula."""

    def definition(x, *shapes):
        tail = sf(x, *shapes) if sf else 1 - cdf(x, *shapes)
        if tail < 0.5 and sf:
            return -mp.diff(lambda t: sf(t, *shapes), x, h=abs(x) * 1e-30), 1 - tail, tail
        return mp.diff(lambda t: cdf(t, *shapes), x, h=abs(x) * 1e-30), cdf(x, *shapes), tail

    return definition


def bent(x, c):
    return mp.log1p(c * x) / c if c else x


def gamma(x, a):
    density = mp.exp((a - 1) * mp.log(x) - x - mp.loggamma(a))
    above = mp.gammainc(a, x, regularized=True)
    return density, 1 - above, above


def rescaled(found, factor):
    density, below, above = found
    return (density * factor, below, above) if factor > 0 else (-density * factor, above, below)


def pearson3(x, skew):
    return rescaled(gamma(4 / skew**2 + 2 * x / skew, 4 / skew**2), 2 / skew)


def beta(x, a, b):
    below = mp.betainc(a, b, 0, x, regularized=True)
    return x ** (a - 1) * (1 - x) ** (b - 1) / mp.beta(a, b), below, 1 - below


def poisson(k, mu):
    return mp.exp(-mu) * mu**k / mp.factorial(k), *gamma(mu, k + 1)[:0:-1]


def binom(k, n, p):
    return mp.binomial(n, k) * p**k * (1 - p) ** (n - k), *beta(1 - p, n - k, k + 1)[1:]


def nbinom(k, n, p):
    return mp.binomial(n + k - 1, k) * p**n * (1 - p) ** k, *beta(p, n, k + 1)[1:]


DEFINITIONS = {
    "bernoulli": ([(0.3,)], lambda k, p: (1 - p, 1 - p, p)),
    "beta": ([(2.3, 0.7), (0.2, 40.0), (900.0, 300.0)], beta),
    "binom": ([(40, 0.4), (3000, 0.01)], binom),
    "chi2": ([(3.0,)], lambda x, df: rescaled(gamma(x / 2, df / 2), 0.5)),
    "expon": ([()], by_cdf(lambda x: -mp.expm1(-x))),
    "fisk": ([(3.1,), (0.4,)], by_cdf(lambda x, c: 1 / (1 + x**-c))),
    "gamma": ([(2.5,), (0.08,), (9.9,), (4000.0,)], gamma),
    "genextreme": (
        [(-0.3,), (0.0,), (1e-7,), (0.4,)],
        by_cdf(lambda x, c: mp.exp(-mp.exp(-bent(x, -c)))),
    ),
    "genpareto": ([(0.5,), (0.0,), (-0.4,)], by_cdf(lambda x, c: -mp.expm1(-bent(x, c)))),
    "geom": (
        [(0.3,), (1e-6,)],
        lambda k, p: (p * (1 - p) ** (k - 1), 1 - (1 - p) ** k, (1 - p) ** k),
    ),
    "gumbel_l": ([()], by_cdf(lambda x: -mp.expm1(-mp.exp(x)))),
    "gumbel_r": ([()], by_cdf(lambda x: mp.exp(-mp.exp(-x)))),
    "invgamma": ([(4.0,)], lambda x, a: rescaled(gamma(1 / x, a), -1 / x**2)),
    "laplace": ([()], by_cdf(lambda x: mp.exp(x) / 2 if x < 0 else 1 - mp.exp(-x) / 2)),
    "logistic": ([()], by_cdf(lambda x: 1 / (1 + mp.exp(-x)))),
    "lognorm": ([(0.9,), (1e-3,)], by_cdf(lambda x, s: mp.ncdf(mp.log(x) / s))),
    "nbinom": ([(2.5, 0.3), (0.05, 0.002), (800.0, 0.9)], nbinom),
    "norm": ([()], by_cdf(mp.ncdf)),
    "pearson3": ([(1.1,), (-0.6,), (0.03,)], pearson3),
    "poisson": ([(0.6,), (30.0,), (5000.0,)], poisson),
    "rayleigh": ([()], by_cdf(lambda x: -mp.expm1(-x * x / 2))),
    "weibull_min": ([(1.7,), (0.3,), (60.0,)], by_cdf(lambda x, c: -mp.expm1(-(x**c)))),
}
