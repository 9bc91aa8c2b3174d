"""Fits whose likelihood rises towards another family, and what follows from them."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

from scipy_ext import stats
from scipy_ext.stats import Observations
from scipy_ext.stats._distributions._composite import distribution_of
from scipy_ext.stats._laws._table import LAWS, name_of
from scipy_ext.stats._model._limits import all_limits

ZERO = {"loc": 0}
SHARES = (np.arange(60) + 0.5) / 60
LEFT_SKEWED = 20 - np.random.default_rng(0).gamma(4, size=100)
SHARP = stats.expon.ppf(SHARES) ** 1.05
FLAT = np.linspace(1, 2, 30)
WAYS = [
    pytest.param(dist, limit, id=f"{dist.name}-{i}-{name_of(limit.law)}")
    for dist, law in LAWS.items()
    for i, limit in enumerate(all_limits(law))
    if all(limit.law is not other.law for other in all_limits(law)[:i])
]


@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
@pytest.mark.parametrize(("dist", "limit"), WAYS)
def test_scipy_computes_each_member_beside_its_limit(dist, limit):
    """These are the declarations themselves, against SciPy's two distributions."""
    shapes = {"n": 12, "p": 0.3, "mu": 3.0, "s": 0.4, "b": 5.0}
    own = [shapes.get(shape.name, 5.0) for shape in limit.law.shapes]
    own += [1] if limit.law.is_discrete else [1.0, 2.0]
    target = distribution_of(limit.law)(*own)
    member = dist(*map(float, limit.member(limit.far, *own, *[np.nan] * len(limit.ignored))))
    shares = np.array([0.05, 0.3, 0.6, 0.9, 0.99])
    x, density = target.ppf(shares), "logpmf" if limit.law.is_discrete else "logpdf"
    with np.errstate(all="ignore"):
        if limit.needs_truncation:
            return assert_allclose(member.logsf(x) - member.logsf(3), target.logsf(x), 0.02)
        assert_allclose(member.cdf(x), target.cdf(x), atol=0.02)
        bulk = x[:-1]  # a member has a shoulder where its limit ends
        assert_allclose(
            getattr(member, density)(bulk), getattr(target, density)(bulk), atol=0.1
        )
        assert_allclose(target.cdf(member.ppf(shares)), target.cdf(x), atol=0.02)
        moments = target.stats("mvs")
        if dist is stats.exponweib:  # it nears a heavy tail too slowly to share its moments
            x = member.ppf((np.arange(200_000) + 0.5) / 200_000)
            moments = x.mean(), x.var(), stats.skew(x)
        if np.isfinite(moments).all():
            assert_allclose(member.stats("mvs"), moments, 0.15, 0.03)


@pytest.mark.parametrize(
    ("name", "x", "fixed", "limit"),
    [
        ("t", FLAT, {}, "norm"),
        ("t", FLAT, {"loc": 1.4}, "norm"),
        ("gamma", LEFT_SKEWED, {}, "norm"),
        ("lognorm", LEFT_SKEWED, {}, "norm"),
        ("weibull_min", 20 - SHARP, {}, "gumbel_l"),
        ("weibull_max", SHARP, {}, "gumbel_r"),
        ("fisk", LEFT_SKEWED, {}, "logistic"),
        ("skewnorm", SHARP, {}, "halfnorm"),
        ("skewnorm", -SHARP, {}, "reflected(halfnorm)"),
        ("exponnorm", LEFT_SKEWED, {}, "norm"),
        ("exponnorm", SHARP, {}, "expon"),
        ("gennorm", FLAT, {}, "uniform"),
        ("johnsonsu", stats.gamma.ppf(SHARES, 3), {}, "lognorm"),
        ("johnsonsu", -stats.gamma.ppf(SHARES, 3), {}, "reflected(lognorm)"),
        ("johnsonsu", FLAT, ZERO, "norm"),
        ("beta", stats.lognorm.ppf(SHARES, 0.5), {}, "gamma"),
        ("beta", -stats.lognorm.ppf(SHARES, 0.5), {}, "reflected(gamma)"),
        ("burr12", FLAT, ZERO, "weibull_min"),
        ("burr12", np.exp(SHARP), ZERO, "pareto"),
        ("burr12", stats.t.ppf(SHARES, 3), {}, "reflected(genlogistic)"),
        ("lomax", FLAT, ZERO, "expon"),
        ("nbinom", [3, 4, 4, 5, 3, 4, 5, 4], {}, "poisson"),
        ("betabinom", [3, 4, 4, 5, 3, 4, 5, 4], {"n": 9}, "binom"),
    ],
)
def test_a_fit_at_a_limit(name, x, fixed, limit):
    fit = stats.mle(getattr(stats, name), x, fixed=fixed)
    assert (fit.status, fit.converged, fit.limit.name) == ("boundary", False, limit)
    assert (fit.limit.converged, fit.limit.limit) == (True, None)
    assert f"towards `{limit}`" in fit.message
    density = "logpmf" if "binom" in name else "logpdf"
    for each in (fit, fit.limit):
        assert each.loglik == pytest.approx(getattr(each.frozen, density)(x).sum(), abs=1e-4)
    # SciPy's tails of these two fail long before the limit.
    loss = 2.0 if (name, limit) in [("gennorm", "uniform"), ("burr12", "pareto")] else 0.01
    assert -1e-6 < fit.limit.loglik - fit.loglik < loss
    assert fit.quantile(0.9).estimate == pytest.approx(fit.limit.frozen.ppf(0.9))
    assert fit.exceedance(1.5).estimate == pytest.approx(fit.limit.frozen.sf(1.5))
    copy = pickle.loads(pickle.dumps([fit, fit.limit]))
    assert copy[0].limit.params == copy[1].params == fit.limit.params
    assert b"scipy_ext.stats._" not in pickle.dumps([fit, fit.limit])


@pytest.mark.parametrize("unit", [1, 3, 0.7, 1e-4, 11])
def test_a_spike_does_not_win_a_tie_with_a_limit(unit):
    """Weights of tomato plants, from R's DAAG."""
    weights = [0.7, 0.8, 0.9, 1, 1.15, 1.2, 1.3, 1.5, 1.6, 1.9, 2.1, 2.4, 2.9]
    x = unit * np.repeat(weights, [1, 2, 2, 1, 1, 3, 2, 4, 3, 2, 1, 1, 1])
    assert stats.mle(stats.johnsonsu, x).limit.name == "lognorm"


def test_the_limit_is_scipys_own_fit():
    assert_allclose(stats.mle(stats.t, FLAT).limit.params, stats.norm.fit(FLAT))
    assert_allclose(stats.mle(stats.gennorm, FLAT).limit.params, stats.uniform.fit(FLAT))
    loc, scale = stats.halfnorm.fit(SHARP)
    assert_allclose(stats.mle(stats.skewnorm, -SHARP).limit.params, [-loc, scale])
    assert stats.mle(stats.norm, FLAT).limit is None


@pytest.mark.parametrize("name", ["fisk", "burr12", "burr", "gengamma", "exponweib"])
def test_parameters_beside_a_limit_have_moments(name):
    fit = stats.mle(getattr(stats, name), LEFT_SKEWED)
    sample = fit.frozen.ppf((np.arange(20_000) + 0.5) / 20_000)
    assert_allclose(
        fit.frozen.stats("mvs"), [sample.mean(), sample.var(), stats.skew(sample)], 0.02, 0.02
    )


def test_a_limit_on_censored_and_inflated_data():
    censored = Observations(np.minimum(FLAT, 1.9), censored=FLAT > 1.9)
    assert stats.mle(stats.t, censored).limit.params == stats.mle(stats.norm, censored).params
    counts = [0] * 9 + [3, 4, 4, 5, 3, 4, 5, 4]
    for name, x, limit in (("nbinom", counts, "poisson"), ("lomax", [0, 0, *FLAT], "expon")):
        fit, own = (
            stats.mle(stats.zero_inflated(getattr(stats, n)), x, fixed=ZERO)
            for n in (name, limit)
        )
        assert (fit.limit.name, fit.limit.loglik) == (own.name, pytest.approx(own.loglik))


@pytest.mark.parametrize(
    ("dist", "x", "shapes"),
    [
        (stats.t, FLAT, [3, 10, 100]),
        (stats.gamma, LEFT_SKEWED[:15], [5, 50, 1000]),
        (stats.skewnorm, stats.halfnorm.ppf(SHARES[::4]), [1, 4, 100]),
    ],
)
def test_an_interval_at_a_limit_spans_the_family(dist, x, shapes):
    """At each end, SciPy's densities and a simplex search must find the critical ratio."""
    fit = stats.mle(dist, x)
    quantile, limit = fit.quantile(0.95), fit.limit._dist
    interval = quantile.confidence_interval()
    assert interval.method == "profile"
    assert interval.low < quantile.estimate < interval.high
    for end in interval:

        def cost(u, family, end=end):
            *shape, scale = np.exp(u.clip(-14, 14))
            loc = end - scale * family.ppf(0.95, *shape)
            return min(-family.logpdf(x, *shape, loc, scale).sum(), 1e9)

        starts = [(dist, [s, x.std() / dist.std(s)]) for s in shapes] + [
            (limit, [end - x.min()])
        ]
        best = min(
            optimize.minimize(cost, np.log(start), (family,), "Nelder-Mead", tol=1e-4).fun
            for family, start in starts
        )
        assert 2 * (fit.limit.loglik + best) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=2e-3)


def test_a_batch_answers_at_its_limits(rng):
    series = rng.gamma(6, size=(12, 9))
    batch = pickle.loads(pickle.dumps(stats.mle(stats.gamma, series.reshape(3, 4, 9), axis=2)))
    levels = batch.return_level(50)
    assert {"converged", "boundary", "unbounded"} == {*batch.status.flat}
    low, high = levels.confidence_interval()
    for i, x in enumerate(series):
        fit = stats.mle(stats.gamma, x)
        assert (fit.message, fit.loglik) == (
            batch.message.flat[i],
            pytest.approx(batch.loglik.flat[i]),
        )
        if fit.limit:
            own = fit.return_level(50)
            assert_allclose(batch.limit.flat[i].params, fit.limit.params)
            assert_allclose(
                [levels.estimate.flat[i], levels.stderr.flat[i]], [own.estimate, own.stderr]
            )
            assert_allclose([low.flat[i], high.flat[i]], own.confidence_interval())
        else:
            assert batch.limit.flat[i] is None
            assert np.isnan(levels.estimate.flat[i]) == (fit.status == "unbounded")


def test_a_mirror_image_is_a_distribution():
    limit = stats.mle(stats.johnsonsu, -stats.gamma.ppf(SHARES, 3)).limit
    s, loc, scale = limit.params
    frozen, mirror, x = limit.frozen, stats.lognorm(s, -loc, scale), np.array([-9.0, -3, -1, 9])
    assert_allclose(
        [frozen.pdf(x), frozen.cdf(x), frozen.logsf(x)],
        [mirror.pdf(-x), mirror.sf(-x), mirror.logcdf(-x)],
    )
    assert_allclose(frozen.stats("mvsk"), np.multiply(mirror.stats("mvsk"), [-1, 1, -1, 1]))
    assert_allclose([frozen.ppf(0.1), frozen.support()[1]], [-mirror.isf(0.1), loc])
    assert stats.kstest(frozen.rvs(500, random_state=0), frozen.cdf).pvalue > 0.01
    low, high = limit.confidence_interval(method="profile")["s"]
    assert low < s < high
