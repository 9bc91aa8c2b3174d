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


def _quantum_tail(u, alpha, sign, power=0):
    shoulder = [mp.sqrt(d - alpha) for d in (-64, -16, -4, 0, 4, 16, 32, 64) if d > alpha]
    width = min(1 / (1 + 2 * u), max(u, mp.sqrt(abs(alpha))))
    start = u or mp.mpf(10) ** -30

    def kernel(t):
        return t**power / (mp.exp(alpha + t * t) + sign)

    return tail_integral(kernel, start, width, shoulder)


@functools.cache
def _quantum_constants(alpha, sign):
    mass = _quantum_tail(0, alpha, sign)
    return 2 * mass, mp.sqrt(_quantum_tail(0, alpha, sign, 2) / mass)


@mp.workdps(35)
def _quantum(x, alpha, sign):
    mass, root_rate = _quantum_constants(mp.mpf(alpha), sign)
    u = root_rate * abs(x)
    tail = _quantum_tail(u, mp.mpf(alpha), sign) / mass
    tails = (1 - tail, tail) if x > 0 else (tail, 1 - tail)
    return root_rate / mass / (mp.exp(alpha + u * u) + sign), *tails


fermi_dirac = functools.partial(_quantum, sign=1)
bose_einstein = functools.partial(_quantum, sign=-1)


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


def _from_density(density, x, width, corners):
    """Density, cdf and sf of a continuous law, each side of 0 integrated outward."""

    def side(sign, t):
        return tail_integral(lambda u: density(sign * u), t, width(t), corners)

    sign, t = (1 if x > 0 else -1), abs(mp.mpf(x))
    tail = side(sign, t)
    return density(mp.mpf(x)), *((1 - tail, tail) if x > 0 else (tail, 1 - tail))


@mp.workdps(32)
def _two_piece(x, alpha, beta, cauchy):
    def density(z):
        skew = mp.atan2(1, -beta * z) / mp.pi if cauchy else mp.ncdf(beta * z)
        return 2 * mp.pi / mp.atan2(1, -alpha) * mp.npdf(z) * mp.ncdf(alpha * abs(z)) * skew

    steep = 1 + min(alpha, 0) ** 2 + (0 if cauchy or beta * x > 0 else beta**2)
    corners = [
        2**n / mp.mpf(abs(s)) for s in (alpha, beta) if abs(s) > 3 for n in range(-1, 24)
    ]
    return _from_density(density, x, lambda t: 1 / (steep * t + mp.sqrt(steep)), corners)


ext_skewnorm_cauchy = functools.partial(_two_piece, cauchy=True)
ext_twopiece_skewnorm = functools.partial(_two_piece, cauchy=False)


def skewnorm_cauchy(x, beta):
    return ext_skewnorm_cauchy(x, 0, beta)


def twopiece_skewnorm(x, alpha):
    return ext_skewnorm_cauchy(x, alpha, 0)


@mp.workdps(32)
def alpha_skew_laplace(x, alpha):
    def density(z):
        return (1 + (1 - alpha * z) ** 2) * mp.exp(-abs(z)) / (4 + 4 * mp.mpf(alpha) ** 2)

    return _from_density(density, x, lambda _: 1, ())


def _from_weights(k, weight, p, q=0):
    """The law with masses in proportion to weight(j) times p**j, or q**-j for j < 0."""
    k, p, q = map(mp.mpf, (k, p, q))

    def beyond(j, step, ratio):
        # Newton's forward differences sum a quadratic times a geometric sequence.
        a, b, c = (weight(j + n * step) for n in range(3))
        odds = ratio / (1 - ratio)
        return ratio ** abs(j) / (1 - ratio) * (a + odds * (b - a) + odds**2 * (c - 2 * b + a))

    total = beyond(-1, -1, q) + weight(0) + beyond(1, 1, p)
    tail = (beyond(k + 1, 1, p) if k >= 0 else beyond(k, -1, q)) / total
    tails = (1 - tail, tail) if k >= 0 else (tail, 1 - tail)
    return weight(k) * (p if k >= 0 else q) ** abs(k) / total, *tails


@mp.workdps(150)
def discrete_alpha_skew_laplace(k, p, gamma):
    return _from_weights(k, lambda j: 1 + (1 - mp.mpf(gamma) * j) ** 2, p, p)


@mp.workdps(150)
def weighted_geom(k, p, gamma):
    return _from_weights(k, lambda j: 1 + (1 - mp.mpf(gamma) * j) ** 2, p)


@mp.workdps(150)
def generalized_geom(k, p, gamma):
    return _from_weights(k, lambda j: 2 + (mp.mpf(gamma) * j) ** 2 if j else 1, p)


@mp.workdps(150)
def discrete_skew_laplace(k, p, q):
    return _from_weights(k, lambda _: 1, p, q)


@mp.workdps(150)
def alt_discrete_skew_laplace(k, p, q):
    p, q = mp.mpf(p), mp.mpf(q)
    return _from_weights(
        k, lambda j: mp.log(q) * (1 - p) if j >= 0 else mp.log(p) * (1 - q) / q, p, q
    )


@mp.workdps(150)
def discrete_lindley(k, p, theta):
    p, theta = mp.mpf(p), mp.mpf(theta)
    return _from_weights(k, lambda j: theta * (1 - 2 * p) + (1 - p) * (1 + theta * j), p)


def _rounded_down(k, cdf, sf):
    k = mp.mpf(k)
    below, above = cdf(k + 1), sf(k + 1)
    return below - cdf(k) if below < above else sf(k) - above, below, above


@mp.workdps(50)
def discrete_norm(k, mu, sigma):
    return _rounded_down(k, lambda x: mp.ncdf(x, mu, sigma), lambda x: mp.ncdf(-x, -mu, sigma))


@mp.workdps(50)
def discrete_gamma(k, alpha, beta):
    return _rounded_down(
        k,
        lambda x: mp.gammainc(alpha, 0, beta * x, regularized=True),
        lambda x: mp.gammainc(alpha, beta * x, regularized=True),
    )
