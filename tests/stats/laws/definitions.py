"""SciPy's families that have a law, from their definitions in mpmath.

An entry is some shapes to try, and a function for the density or mass, the cdf and the sf.
"""

import functools

import mpmath as mp

bessel_i0 = functools.cache(lambda x: mp.besseli(0, x))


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


def by_density(density, ends=lambda x, *shapes: (-mp.inf, mp.inf)):
    """The tails are integrals, outward from x over panels that grow from the local scale."""

    def definition(x, *shapes):
        top, (low, high) = density(x, *shapes), ends(x, *shapes)
        slope = mp.diff(lambda t: density(t, *shapes), x, h=1e-20) / top
        sign, end = (1, high) if slope < 0 else (-1, low)
        steps = [x + sign * 2**n / max(abs(slope), 4) for n in range(9)]
        edges = [x, *(t for t in steps if low < t < high)] + [end] * mp.isfinite(end)
        with mp.workdps(36):
            area = mp.quad(lambda t: density(t, *shapes) / top, edges, method="gauss-legendre")
        tail = abs(area) * top
        return (top, 1 - tail, tail) if sign > 0 else (top, tail, 1 - tail)

    return definition


def by_mass(mass, least):
    def definition(k, *shapes):
        below = mp.fsum(mass(j, *shapes) for j in range(least, int(k) + 1))
        return mass(int(k), *shapes), below, 1 - below

    return definition


def student(x, df):
    tail = mp.betainc(df / 2, 0.5, 0, df / (df + x * x), regularized=True) / 2
    density = (1 + x * x / df) ** (-(df + 1) / 2) / mp.sqrt(df) / mp.beta(df / 2, 0.5)
    return (density, tail, 1 - tail) if x < 0 else (density, 1 - tail, tail)


def gennorm(x, b):
    tail = mp.gammainc(1 / b, abs(x) ** b, regularized=True) / 2
    density = b / 2 / mp.gamma(1 / b) * mp.exp(-(abs(x) ** b))
    return (density, tail, 1 - tail) if x < 0 else (density, 1 - tail, tail)


def exponnorm_cdf(x, k):
    return mp.ncdf(x) - mp.exp(1 / (2 * k * k) - x / k) * mp.ncdf(x - 1 / k)


def invgauss_cdf(x, mu):
    near, far = (x / mu - 1) / mp.sqrt(x), (x / mu + 1) / mp.sqrt(x)
    return mp.ncdf(near) + mp.exp(2 / mu) * mp.ncdf(-far)


def skellam(k, a, b):
    return mp.exp(-a - b) * (a / b) ** (mp.mpf(k) / 2) * mp.besseli(abs(k), 2 * mp.sqrt(a * b))


def betabinom(k, n, a, b):
    return mp.binomial(n, k) * mp.beta(k + a, n - k + b) / mp.beta(a, b)


def dlaplace(k, a):
    tail = mp.exp(-a * (k + 1 if k >= 0 else -k)) / (1 + mp.exp(-a))
    return mp.tanh(a / 2) * mp.exp(-a * abs(k)), *(
        (1 - tail, tail) if k >= 0 else (tail, 1 - tail)
    )


DEFINITIONS = {
    "halfnorm": ([()], by_cdf(lambda x: mp.erf(x / mp.sqrt(2)), lambda x: 2 * mp.ncdf(-x))),
    "levy": ([()], by_cdf(lambda x: mp.erfc(1 / mp.sqrt(2 * x)))),
    "loggamma": (
        [(1.5,), (0.2,), (300.0,)],
        lambda x, c: rescaled(gamma(mp.exp(x), c), mp.exp(x)),
    ),
    "powerlaw": ([(2.5,), (0.3,)], by_cdf(lambda x, a: x**a)),
    "uniform": ([()], by_cdf(lambda x: x)),
    "betabinom": ([(12, 2.3, 0.7), (40, 0.3, 0.4), (90, 800.0, 500.0)], by_mass(betabinom, 0)),
    "burr": ([(3.0, 0.6), (0.7, 40.0)], by_cdf(lambda x, c, d: (1 + x**-c) ** -d)),
    "burr12": ([(3.0, 0.6), (0.7, 40.0)], by_cdf(lambda x, c, d: 1 - (1 + x**c) ** -d)),
    "cauchy": ([()], by_cdf(lambda x: 0.5 + mp.atan(x) / mp.pi)),
    "dlaplace": ([(0.8,), (1e-4,)], dlaplace),
    "exponnorm": ([(1.5,), (0.01,), (60.0,)], by_cdf(exponnorm_cdf)),
    "exponweib": ([(2.9, 1.9), (0.1, 0.8)], by_cdf(lambda x, a, c: (-mp.expm1(-(x**c))) ** a)),
    "gengamma": (
        [(4.4, 3.1), (0.4, -0.8)],
        lambda x, a, c: rescaled(gamma(x**c, a), c * x ** (c - 1)),
    ),
    "genlogistic": ([(0.05,), (2.0,), (300.0,)], by_cdf(lambda x, c: (1 + mp.exp(-x)) ** -c)),
    "gennorm": ([(1.3,), (0.4,), (12.0,)], gennorm),
    "invgauss": ([(0.5,), (0.002,), (40.0,)], by_cdf(invgauss_cdf)),
    "invweibull": ([(2.5,)], by_cdf(lambda x, c: mp.exp(-(x**-c)))),
    "johnsonsu": (
        [(1.5, 2.2), (-0.5, 0.4)],
        by_cdf(lambda x, a, b: mp.ncdf(a + b * mp.asinh(x))),
    ),
    "lomax": ([(1.9,), (500.0,)], by_cdf(lambda x, c: 1 - (1 + x) ** -c)),
    "nakagami": ([(4.9,), (0.3,)], lambda x, nu: rescaled(gamma(nu * x * x, nu), 2 * nu * x)),
    "pareto": ([(2.6,)], by_cdf(lambda x, b: 1 - x**-b)),
    "skellam": ([(3.0, 0.4), (80.0, 110.0)], by_mass(skellam, -220)),
    "skewnorm": (
        [(3.0,), (-25.0,)],
        by_density(lambda x, a: 2 * mp.npdf(x) * mp.ncdf(a * x)),
    ),
    "t": ([(2.7,), (0.3,), (900.0,)], student),
    "vonmises": (
        [(0.7,), (200.0,)],
        by_density(
            lambda x, k: mp.exp(k * mp.cos(x)) / (2 * mp.pi * bessel_i0(k)),
            lambda x, k: (-mp.pi, mp.pi),
        ),
    ),
    "weibull_max": ([(1.7,)], by_cdf(lambda x, c: mp.exp(-((-x) ** c)))),
    "bernoulli": ([(0.3,)], lambda k, p: (1 - p, 1 - p, p)),
    "beta": ([(2.3, 0.7), (0.2, 40.0), (900.0, 300.0)], beta),
    "binom": ([(40, 0.4), (3000, 0.01)], binom),
    "chi2": ([(3.0,)], lambda x, df: rescaled(gamma(x / 2, df / 2), 0.5)),
    "expon": ([()], by_cdf(lambda x: -mp.expm1(-x))),
    "fatiguelife": (
        [(0.6,), (29.0,), (0.01,)],
        by_cdf(lambda x, c: mp.ncdf((mp.sqrt(x) - 1 / mp.sqrt(x)) / c)),
    ),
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
