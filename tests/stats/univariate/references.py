"""The distributions from their definitions, in mpmath: density, cdf and sf."""

import functools
import itertools

import mpmath as mp


def tail_integral(density, x, width, corners=()):
    """The integral from x to infinity, in pieces that start at `width` and grow."""
    edges = {x, *(x + width * 4**n for n in range(-1, 25)), *(c for c in corners if c > x)}
    edges, size, total = sorted(edges), density(x), 0
    for piece in itertools.pairwise(edges):
        if density(piece[0]) * (piece[1] - piece[0]) < 1e-25 * total * size:
            break
        total += mp.quad(
            lambda t: density(t) / size, piece, method="gauss-legendre", maxdegree=4
        )
    return total * size


def _ferreri_tail(u, alpha, sign, power=0):
    shoulder = [mp.sqrt(d - alpha) for d in (-64, -16, -4, 0, 4, 16, 32, 64) if d > alpha]
    width = min(1 / (1 + 2 * u), max(u, mp.sqrt(abs(alpha))))
    start = u or mp.mpf(10) ** -30

    def kernel(t):
        return t**power / (mp.exp(alpha + t * t) + sign)

    return tail_integral(kernel, start, width, shoulder)


@functools.cache
def _ferreri_constants(alpha, sign):
    mass = _ferreri_tail(0, alpha, sign)
    return 2 * mass, mp.sqrt(_ferreri_tail(0, alpha, sign, 2) / mass)


@mp.workdps(35)
def _ferreri(x, alpha, sign):
    mass, root_rate = _ferreri_constants(mp.mpf(alpha), sign)
    u = root_rate * abs(x)
    tail = _ferreri_tail(u, mp.mpf(alpha), sign) / mass
    tails = (1 - tail, tail) if x > 0 else (tail, 1 - tail)
    return root_rate / mass / (mp.exp(alpha + u * u) + sign), *tails


fermi_dirac = functools.partial(_ferreri, sign=1)
bose_einstein = functools.partial(_ferreri, sign=-1)


@mp.workdps(450)
def discrete_exponweib(k, alpha, gamma, eta):
    def cdf(x):
        return (-mp.expm1(-((x / eta) ** alpha))) ** gamma

    k = mp.mpf(k)
    return cdf(k + 1) - cdf(k), cdf(k + 1), 1 - cdf(k + 1)


@mp.workdps(450)
def exp_discrete_weibull(k, p, alpha, gamma):
    return discrete_exponweib(k, alpha, gamma, (-mp.log(p)) ** (-1 / mp.mpf(alpha)))


def discrete_weibull(k, p, alpha):
    return exp_discrete_weibull(k, p, alpha, 1)


def exp_geom(k, p, gamma):
    return exp_discrete_weibull(k, p, 1, gamma)


def exp_discrete_rayleigh(k, p, gamma):
    return exp_discrete_weibull(k, p, 2, gamma)


def discrete_rayleigh(k, p):
    return exp_discrete_weibull(k, p, 2, 1)
