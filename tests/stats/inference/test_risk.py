"""Expected shortfall and conditional quantities, against their definitions."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, optimize

from scipy_ext import stats
from scipy_ext.stats import Observations
from scipy_ext.stats._laws._table import law_of

ZERO, CRITICAL = {"loc": 0}, stats.chi2.ppf(0.95, 1)
HOURS = np.array([3.1, 0.9, 5.2, 2.4, 1.7, 8.3, 2.9, 4.4, 1.2, 3.6])


def held(dist, *params):
    """A fit with every parameter fixed."""
    x = dist.rvs(*params, size=9, random_state=0)
    return stats.mle(dist, x, fixed=dict(zip(law_of(dist).names, params, strict=True)))


@pytest.mark.parametrize(
    ("dist", "params"),
    [
        (stats.norm, (3, 2)),
        (stats.laplace, (3, 2)),
        (stats.uniform, (3, 2)),
        (stats.gamma, (0.4, 3, 2)),
        (stats.t, (2.5, 3, 2)),
        (stats.beta, (2, 0.6, 3, 2)),
        (stats.gengamma, (2, 0.7, 3, 2)),
        (stats.gengamma, (2, -1.7, 3, 2)),
        (stats.invgauss, (0.6, 3, 2)),
        (stats.exponnorm, (1.6, 3, 2)),
        (stats.skewnorm, (-3, 3, 2)),
        (stats.lognorm, (1.5, 3, 2)),
        (stats.weibull_min, (0.5, 3, 2)),
        (stats.genextreme, (-0.3, 3, 2)),
        (stats.genextreme, (0.4, 3, 2)),
        (stats.johnsonsu, (-1, 1.2, 3, 2)),
        (stats.hypsecant, (3, 2)),
        (stats.fermi_dirac, (-2, 3, 2)),
        (stats.zero_inflated(stats.gamma), (0.4, 2, 0, 2)),
        (stats.zero_inflated(stats.norm), (0.4, 0.5, 2)),
        (stats.finite_mixture(stats.norm, 2), (0.7, 0, 1, 9, 0.5)),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
@pytest.mark.parametrize("q", [0.02, 0.5, 0.999])
def test_shortfall_is_the_mean_above_the_quantile(dist, params, q):
    frozen = dist(*params)
    x, end = frozen.ppf(q), frozen.support()[1]
    edges = np.unique([x, max(x, 0), *frozen.isf(frozen.sf(x) * np.array([0.5, 1e-3])), end])
    excess = sum(integrate.quad(frozen.sf, *ends)[0] for ends in itertools.pairwise(edges))
    found = held(dist, *params).expected_shortfall(q).estimate
    assert found - x == pytest.approx(excess / frozen.sf(x), rel=1e-6)


@pytest.mark.parametrize("c", [-0.5, 0, 0.5, 0.9, 0.999])
def test_a_generalised_pareto_tail(c):
    fit = held(stats.genpareto, c, 0, 2)
    x = fit.quantile([0.3, 0.99]).estimate
    assert_allclose(fit.expected_shortfall([0.3, 0.99]).estimate, (x + 2) / (1 - c), 1e-8)


@pytest.mark.parametrize(
    ("dist", "params"),
    [
        (stats.cauchy, (0, 1)),
        (stats.t, (0.8, 0, 1)),
        (stats.genpareto, (1, 0, 1)),
        (stats.pareto, (0.1, 0, 1)),
        (stats.levy, (0, 1)),
        (stats.zipf, (1.8, 0)),
    ],
)
def test_it_is_infinite_where_the_mean_is(dist, params):
    fit = held(dist, *params)
    assert fit.expected_shortfall(0.6).estimate == np.inf
    assert fit.expected_shortfall(0.6, given=(None, 1e5)).estimate < 1e5


@pytest.mark.parametrize(
    ("dist", "params"),
    [
        (stats.poisson, (4, 0)),
        (stats.zipf, (4.5, 0)),
        (stats.zero_inflated(stats.nbinom), (0.5, 2, 0.1, 0)),
    ],
)
def test_counts(dist, params):
    k, fit = np.arange(20_000), held(dist, *params)
    masses = dist.pmf(k, *params)
    is_above = k > dist.ppf(0.9, *params)
    expected = np.average(k[is_above], weights=masses[is_above])
    assert fit.expected_shortfall(0.9).estimate == pytest.approx(expected, rel=1e-8)
    within = masses * ((k >= 2) & (k <= 30))
    cdf = np.cumsum(within) / within.sum()
    assert fit.quantile(0.7, given=(2, 30)).estimate == np.searchsorted(cdf, 0.7)
    assert fit.exceedance(3, given=(2, 30)).estimate == pytest.approx(1 - cdf[3])


def test_a_window_is_scipys_truncated_distribution():
    fit, window = stats.mle(stats.norm, HOURS), (2, 7)
    loc, scale = fit.params
    inside = stats.truncnorm(*(np.array(window) - loc) / scale, loc, scale)
    x = np.array([1, 2, 3, 7, 8])
    assert_allclose(fit.exceedance(x, given=window).estimate, inside.sf(x), atol=1e-15)
    assert fit.quantile(0.8, given=window).estimate == pytest.approx(inside.ppf(0.8))
    assert fit.expected_shortfall(0.8, given=window).estimate == pytest.approx(
        inside.expect(lb=inside.ppf(0.8), conditional=True)
    )
    assert "given 2 <= X <= 7" in repr(fit.quantile(0.8, given=window))


@pytest.mark.parametrize("method", ["auto", "profile", "wald"])
@pytest.mark.parametrize("age", [4, 400])
def test_an_exponential_life_has_no_memory(method, age):
    fit = stats.mle(stats.expon, HOURS, fixed=ZERO)
    for name, argument, shift in [
        ("quantile", 0.3, 0),
        ("expected_shortfall", 0.3, 0),
        ("exceedance", 2, age),
    ]:
        plain, later = (
            getattr(fit, name)(argument),
            getattr(fit, name)(argument + shift, given=(age, None)),
        )
        assert later.stderr == pytest.approx(plain.stderr, rel=1e-6)
        assert_allclose(
            np.subtract(later.confidence_interval(method=method), age - shift),
            plain.confidence_interval(method=method),
            1e-4,
        )


def test_the_profile_of_a_shortfall():
    x = stats.genpareto.ppf((np.arange(60) + 0.5) / 60, 0.3)
    fit = stats.mle(stats.genpareto, x, fixed=ZERO)
    for end in fit.expected_shortfall(0.95).confidence_interval(method="profile"):

        def cost(c, end=end):
            scale = end * (1 - c) / (stats.genpareto.ppf(0.95, c) + 1)
            return min(-stats.genpareto.logpdf(x, c, 0, scale).sum(), 1e9)

        least = optimize.minimize_scalar(cost, bounds=(-0.1, 0.99)).fun
        assert 2 * (fit.loglik + least) == pytest.approx(CRITICAL, abs=1e-4)
    interval = stats.mle(stats.genpareto, x[::4] ** 1.3, fixed=ZERO).expected_shortfall(0.9)
    assert interval.confidence_interval(method="profile").high == np.inf


def test_a_batch(rng):
    x = rng.gamma(3, size=(4, 30))
    many = stats.mle(stats.gamma, x, axis=1, fixed=ZERO).expected_shortfall(
        [0.5, 0.9], given=(1, None)
    )
    one = stats.mle(stats.gamma, x[2], fixed=ZERO).expected_shortfall(
        [0.5, 0.9], given=(1, None)
    )
    assert_allclose([many.estimate[:, 2], many.stderr[:, 2]], [one.estimate, one.stderr], 1e-7)


@pytest.mark.parametrize(
    ("given", "words"),
    [((3, 2), "low < high"), (3, "a pair"), ((1, 2, 3), "a pair"), ((-5, -1), "no chance")],
)
def test_a_bad_window(given, words):
    with pytest.raises(ValueError, match=words):
        stats.mle(stats.expon, HOURS, fixed=ZERO).quantile(0.5, given=given)


def test_events_are_the_complement_of_censoring():
    flags = HOURS > 4
    by_event, by_censoring = (
        Observations(HOURS, event=~flags),
        Observations(HOURS, censored=flags),
    )
    assert_allclose([by_event.low, by_event.high], [by_censoring.low, by_censoring.high])
    with pytest.raises(ValueError, match="not both"):
        Observations(HOURS, event=~flags, censored=flags)
    with pytest.raises(ValueError, match="`event` must hold flags"):
        Observations([1, 2], event=[1, 2])
    blank = Observations([1, 2, 4, None], event=[1, 0, 1, None])
    assert stats.mle(stats.norm, blank, nan_policy="omit").nobs == 3
