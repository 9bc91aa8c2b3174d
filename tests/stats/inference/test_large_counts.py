"""Fits where SciPy's own log densities have lost their digits."""

import mpmath as mp
import numpy as np
import pytest

from scipy_ext import stats


def log_choose(n, k):
    return mp.loggamma(n + 1) - mp.loggamma(k + 1) - mp.loggamma(n - k + 1)


def log_beta(a, b):
    return mp.loggamma(a) + mp.loggamma(b) - mp.loggamma(a + b)


def poisson(k, mu):
    return k * mp.log(mu) - mu - mp.loggamma(k + 1)


def nbinom(k, n, p):
    return log_choose(n + k - 1, k) + n * mp.log(p) + k * mp.log(1 - p)


def skellam(k, mu1, mu2):
    bessel = mp.besseli(abs(k), 2 * mp.sqrt(mu1 * mu2), maxterms=10**6)
    return mp.log(bessel) + k * mp.log(mu1 / mu2) / 2 - mu1 - mu2


DEFINITIONS = {
    "poisson": poisson,
    "nbinom": nbinom,
    "skellam": skellam,
    "binom": lambda k, n, p: log_choose(n, k) + k * mp.log(p) + (n - k) * mp.log(1 - p),
    "betabinom": lambda k, n, a, b: (
        log_choose(n, k) + log_beta(k + a, n - k + b) - log_beta(a, b)
    ),
    "betanbinom": lambda k, n, a, b: (
        log_choose(n + k - 1, k) + log_beta(a + n, b + k) - log_beta(a, b)
    ),
    "gamma": lambda x, a: poisson(a - 1, x),
    "chi2": lambda x, df: poisson(df / 2 - 1, x / 2) - mp.log(2),
    "beta": lambda x, a, b: (a - 1) * mp.log(x) + (b - 1) * mp.log(1 - x) - log_beta(a, b),
}


@pytest.mark.parametrize(
    ("name", "shapes"),
    [
        ("poisson", (1e12,)),
        ("binom", (10**10, 0.3)),
        ("binom", (10**10, 1e-10)),
        ("binom", (10**10, 1 - 1e-10)),
        ("nbinom", (0.1, 1e-11)),
        ("nbinom", (1e10, 0.5)),
        ("nbinom", (1e10, 1 - 1e-10)),
        ("betabinom", (10**9, 0.05, 4)),
        ("betabinom", (5, 1e9, 2e9)),
        ("betanbinom", (10**7, 9, 4)),
        ("skellam", (2500, 2400)),
        ("skellam", (2010, 0.01)),
        ("skellam", (3e4, 1e5)),
        ("gamma", (1e9,)),
        ("chi2", (1e9,)),
        ("beta", (1e9, 3e9)),
        ("beta", (0.5, 1e9)),
    ],
)
@mp.workdps(40)
def test_the_log_likelihood_keeps_its_digits(name, shapes, rng):
    dist = getattr(stats, name)
    data = dist.rvs(*shapes, size=8, random_state=rng)
    fixed = dict(zip(dist.shapes.split(", "), shapes, strict=True)) | {"loc": 0}
    if hasattr(dist, "pdf"):
        fixed["scale"] = 1
    exact = sum(DEFINITIONS[name](*map(mp.mpf, (x, *shapes))) for x in data.tolist())
    assert stats.mle(dist, data, fixed=fixed).loglik == pytest.approx(float(exact), abs=1e-9)


@pytest.mark.parametrize(("n", "mean"), [(2, 5), (0.3, 1e9), (1e4, 1e7), (100, 1e12)])
@mp.workdps(40)
def test_the_negative_binomial_solves_its_equation(n, mean, rng):
    data = rng.negative_binomial(n, n / (n + mean), 100)
    fit, counts = stats.mle(stats.nbinom, data), data.tolist()
    mean = mp.mpf(sum(counts)) / len(counts)

    def score(n):
        shift = mp.digamma(n) + mp.log1p(mean / n)
        return sum(mp.digamma(k + n) - shift for k in counts)

    root = mp.findroot(score, (n / 3, 3 * n), solver="anderson")
    assert fit.params.n == pytest.approx(float(root), rel=1e-9)
    assert fit.params.p == pytest.approx(float(root / (root + mean)), rel=1e-9)
    assert fit.stderr.n == pytest.approx(float(mp.diff(score, root) ** -2) ** 0.25, rel=1e-3)


@pytest.mark.parametrize("mean", [4, 1e3, 1e9])
def test_too_little_spread_ends_just_below_the_poisson_likelihood(mean, rng):
    data = rng.binomial(2 * mean, 0.5, 200)
    fit, limit = stats.mle(stats.nbinom, data), stats.mle(stats.poisson, data)
    assert (fit.status, limit.status) == ("boundary", "converged")
    assert 0 < limit.loglik - fit.loglik < 1e-6
    assert limit.params.mu == pytest.approx(data.mean(), rel=1e-14)
    assert limit.stderr.mu == pytest.approx(np.sqrt(data.mean() / 200), rel=1e-6)


@pytest.mark.parametrize("name", ["gamma", "invgamma", "chi"])
@pytest.mark.parametrize("shape", [1e3, 1e5, 1e7, 1e10])
def test_an_error_on_a_narrow_ridge_is_right_or_missing(name, shape, rng):
    dist = getattr(stats, name)
    fit = stats.mle(dist, dist.rvs(shape, size=2000, random_state=rng), fixed={"loc": 0})
    if np.isnan(fit.stderr[0]):
        assert shape > 1e5
        assert "standard error" in fit.message
    else:  # these are nearly normal, and the shape is a precision
        assert fit.stderr[0] / fit.params[0] == pytest.approx(np.sqrt(2 / 2000), rel=0.1)
