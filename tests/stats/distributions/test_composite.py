"""Zero inflation and mixtures, as distributions and in fits."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize

from scipy_ext import stats
from scipy_ext.stats import Observations

ZERO = {"loc": 0}
RAIN, ZIP = stats.zero_inflated(stats.gamma), stats.zero_inflated(stats.poisson)
NORMALS, COUNTS = stats.finite_mixture(stats.norm), stats.finite_mixture(stats.poisson)
MEMBERS = [
    RAIN(0.3, 2.0, scale=3),
    stats.zero_inflated(stats.norm)(0.2, 1, 2),
    stats.zero_inflated(stats.geom)(0.2, 0.3, loc=2),
    ZIP(0.4, 3.0),
    stats.finite_mixture(stats.norm, 3)(0.2, 0.5, -4, 1, 0, 0.5, 3, 2),
    COUNTS(0.3, 1.0, 0, 9.0, 0),
    stats.zero_inflated(stats.finite_mixture(stats.expon))(0.1, 0.5, 0, 1, 0, 5),
]


@pytest.mark.parametrize("member", MEMBERS, ids=lambda member: member.dist.name)
def test_the_methods_agree_with_each_other(member, rng):
    x, q = member.rvs(100_000, random_state=rng), np.array([1e-12, 0.05, 0.31, 0.6, 0.97])
    for quantiles, shares in ((member.ppf(q), q), (member.isf(q), 1 - q)):
        assert (member.cdf(quantiles) >= shares * (1 - 1e-9)).all()
        assert (member.cdf(quantiles - 1e-6) <= shares + 1e-15).all()
        assert_allclose((x[:, None] <= quantiles).mean(0), member.cdf(quantiles), atol=0.006)
        assert_allclose(member.sf(quantiles), -np.expm1(member.logcdf(quantiles)), 1e-9)
        assert_allclose(member.cdf(quantiles), -np.expm1(member.logsf(quantiles)), 1e-9)
    assert_allclose(member.stats("mvs"), [x.mean(), x.var(), stats.skew(x)], 0.05, 0.03)
    assert member.moment(4) == pytest.approx(member.expect(lambda t: t**4), rel=1e-7)
    assert member.moment(5) == pytest.approx(member.expect(lambda t: t**5), rel=1e-7)
    logs = (member.logpmf if hasattr(member, "pmf") else member.logpdf)(x)
    assert member.entropy() == pytest.approx(-logs.mean(), abs=0.02)
    assert member.expect(lb=1, conditional=True) == pytest.approx(x[x >= 1].mean(), rel=0.02)
    assert member.support()[0] <= x.min()
    assert pickle.loads(pickle.dumps(member)).cdf(1) == member.cdf(1)


def test_against_the_definitions():
    x = np.array([-1, 0, 0.5, 4])
    theirs = stats.Mixture(
        [stats.Normal(mu=0, sigma=1), stats.Normal(mu=3, sigma=2)], weights=[0.3, 0.7]
    )
    ours = NORMALS(0.3, 0, 1, 3, 2)
    assert_allclose([ours.pdf(x), ours.cdf(x)], [theirs.pdf(x), theirs.cdf(x)])
    assert ours.stats("k") == pytest.approx(theirs.kurtosis() - 3)
    assert ours.logpdf(-100) == pytest.approx(np.log(0.7) + stats.norm.logpdf(-100, 3, 2))
    assert_allclose(RAIN.cdf(x, 0.3, 2, -2), 0.3 * (x >= 0) + 0.7 * stats.gamma.cdf(x, 2, -2))
    assert_allclose(RAIN.pdf(x, 0.3, 0.5), [0, 0.3, *0.7 * stats.gamma.pdf(x[2:], 0.5)])
    assert_allclose(
        ZIP.pmf([0, 2], [[0.25], [0]], 3),
        [[0.25, 0], [0, 0]] + [[0.75], [1]] * stats.poisson.pmf([0, 2], 3),
    )
    assert np.isnan(
        [RAIN.cdf(1, 1.2, 2), RAIN.cdf(1, 0.2, 2, 0, -1), NORMALS.pdf(0, 0.5, 0, 1, 0, 0)]
    ).all()
    assert ZIP.rvs([0.1, 0.9], 3, size=(4, 2)).dtype.kind == "i"
    assert isinstance(RAIN.rvs(0.2, 2), float)


@pytest.fixture
def reference(data_dir):
    entries = json.loads((data_dir / "fitting" / "reference.json").read_text())
    return lambda key: (
        entries[key],
        pd.read_csv(data_dir / "fitting" / entries[key]["file"]).iloc[:, 0],
    )


@pytest.mark.parametrize("name", ["bioChemists", "toxocara"])
def test_zero_inflated_counts_as_by_pscl(name, reference):
    entry, x = reference(f"zero_inflated/{name}/poisson")
    fit, expected = stats.mle(ZIP, x), entry["polished"]
    assert fit.loglik == pytest.approx(expected["loglik"], rel=1e-9)
    assert_allclose(fit.stderr[:2], [expected["stderr"]["w"], expected["stderr"]["mu"]], 1e-5)
    entry, x = reference(f"zero_inflated/{name}/negbin")
    fit = stats.mle(stats.zero_inflated(stats.nbinom), x)
    assert (fit.params.p_zero, fit.status, fit.converged) == (0, "boundary", True)
    assert fit.loglik >= entry["peer"]["loglik"]
    assert_allclose(fit.stderr[1:], stats.mle(stats.nbinom, x).stderr, 1e-6)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_the_acidity_of_lakes(unit, reference):
    entry, x = reference("normal_mixture/acidity")
    fit, expected = stats.mle(NORMALS, unit * x), entry["polished"]
    assert fit.loglik + len(x) * np.log(unit) == pytest.approx(expected["loglik"], rel=1e-9)
    for name in ("params", "stderr"):
        found = getattr(fit, name) / np.array([1, *[unit] * 4])
        assert_allclose(found, list(expected[name].values()), 1e-5)


@pytest.mark.parametrize(
    ("dist", "truth", "fixed"),
    [
        (RAIN, (0.3, 2, 0, 1.5), ZERO),
        (ZIP, (0.3, 2.5, 0), {}),
        (NORMALS, (0.4, 0, 1, 4, 1.5), {}),
        (stats.finite_mixture(stats.hypsecant), (0.4, 0, 0.5, 5, 1), {}),
    ],
)
def test_any_kind_of_row(dist, truth, fixed, rng):
    x, kind = dist.rvs(*truth, size=240, random_state=rng), np.arange(240) % 4
    low = np.where(kind == 0, np.ceil(x) - 2, np.where((kind == 1) & (x > 4), 4, x))
    high = np.where(kind == 0, np.ceil(x), np.where((kind == 1) & (x > 4), np.inf, x))
    entry = np.where((kind == 2) & (x >= 0), 0, -np.inf)
    fit = stats.mle(
        dist, Observations.intervals(low, high, truncation=(entry, None)), fixed=fixed
    )
    is_free = np.array([name in fit.free for name in fit.params._fields])

    def loglik(free):
        params = np.array(truth, float)
        params[is_free] = free
        frozen, exact = dist(*params), low == high
        rows = (frozen.logpmf if hasattr(dist, "pmf") else frozen.logpdf)(x[exact]).sum()
        rows += np.log(frozen.sf(low[~exact]) - frozen.sf(high[~exact])).sum()
        return rows - frozen.logsf(entry - 1e-12).sum()

    found = np.array(fit.params)[is_free]
    assert fit.status == "converged"
    assert fit.loglik == pytest.approx(loglik(found), rel=1e-9)
    for step in 0.02 * np.linalg.cholesky(fit.cov[np.ix_(is_free, is_free)]).T:
        assert_allclose(
            fit.loglik - np.array([loglik(found + step), loglik(found - step)]), 2e-4, 0.03
        )


def test_inference_with_a_mass_at_zero(rng):
    x = RAIN.rvs(0.3, 2, size=80, random_state=rng)
    fit, wet = stats.mle(RAIN, x, fixed=ZERO), stats.mle(stats.gamma, x[x > 0], fixed=ZERO)
    dry = stats.mle(stats.bernoulli, x == 0)
    assert_allclose(
        [fit.params, fit.stderr],
        [[dry.params.p, *wet.params], [dry.stderr.p, *wet.stderr]],
        1e-6,
    )
    intervals = fit.confidence_interval(method="profile")
    assert_allclose(intervals["a"], wet.confidence_interval(method="profile")["a"], 1e-6)
    assert_allclose(intervals["p_zero"], dry.confidence_interval(method="profile")["p"], 1e-6)
    low, high = fit.quantile([0.05, fit.params.p_zero - 0.01, 0.9]).confidence_interval()
    assert (low[0], high[0], low[1]) == (0, 0, 0)
    assert 0 < high[1] < low[2] < fit.frozen.ppf(0.9) < high[2]
    assert fit.ks == pytest.approx(wet.ks * (1 - dry.params.p))
    assert fit.goodness_of_fit(n_mc_samples=99, rng=rng).pvalue > 0.02
    assert RAIN.fit(x, floc=0) == pickle.loads(pickle.dumps(fit)).params
    with pytest.raises(ValueError, match="mass at 0"):
        stats.lr_test(stats.mle(stats.expon, x, fixed=ZERO), fit)
    with pytest.raises(stats.FitError, match="without its zeros, is constant"):
        RAIN.fit([0, 0, 2, 2], floc=0)
    assert RAIN.fit(x[x > 0], floc=0).p_zero == 0


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.integers(8, 60), st.integers(0, 2))
def test_a_mixture_never_collapses_and_is_free_of_units(seed, size, digits):
    rng = np.random.default_rng(seed)
    x = (rng.normal(size=size) + 3 * (rng.random(size) < 0.3)).round(digits)
    fit, other = stats.mle(NORMALS, x), stats.mle(NORMALS, 1024 * (x[::-1] - 8))
    assert min(fit.params.scale1, fit.params.scale2) > 0.3 * 10.0**-digits
    assert fit.params.loc1 <= fit.params.loc2
    assert fit.loglik >= stats.mle(stats.norm, x).loglik - 1e-6
    assert other.loglik + size * np.log(1024) == pytest.approx(fit.loglik, abs=1e-5)


def test_three_components_and_held_parameters(rng):
    three, truth = (
        stats.finite_mixture(stats.lognorm, 3),
        (0.2, 0.5, 0.3, 0, 1, 0.2, 0, 4, 0.4, 0, 15),
    )
    x = three.rvs(*truth, size=400, random_state=rng)
    fit = stats.mle(three, x, fixed=ZERO)
    assert fit.fixed == {"loc1": 0, "loc2": 0, "loc3": 0}
    assert fit.loglik > three.logpdf(x, *truth).sum()
    assert (abs(np.subtract(fit.params, truth)) <= 4 * np.array(fit.stderr)).all()
    assert three.fit(x, floc=0) == fit.params
    held = stats.mle(three, x, fixed=ZERO | {"s2": 0.2, "w1": 0.2})
    assert stats.lr_test(held, fit, correction=False).pvalue > 0.01


def test_the_profile_of_a_weight(rng):
    x = NORMALS.rvs(0.4, 0, 1, 3.5, 1, size=150, random_state=rng)
    fit = stats.mle(NORMALS, x)
    for w in fit.confidence_interval(method="profile")["w1"]:
        top = optimize.minimize(lambda p, w=w: NORMALS.nnlf([w, *p], x), fit.params[1:])
        assert 2 * (fit.loglik + top.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-4)
    low, high = fit.quantile(0.9).confidence_interval()
    assert low < fit.frozen.ppf(0.9) < high


def test_no_chi_square_where_it_fails(rng):
    k = ZIP.rvs(0.1, 2, size=200, random_state=rng)
    plain, inflated = stats.mle(stats.poisson, k), stats.mle(ZIP, k)
    for result in (stats.lr_test(plain, inflated), inflated.test(p_zero=0)):
        assert result.pvalue == pytest.approx(stats.chi2.sf(result.statistic, 1) / 2)
    result = stats.lr_test(plain, stats.mle(COUNTS, k))
    assert np.isnan(result.pvalue)
    assert "no p-value" in result.message


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: stats.zero_inflated(stats.norm(0, 1)), "not a frozen"),
        (lambda: stats.zero_inflated(ZIP), "already"),
        (lambda: stats.finite_mixture(stats.norm, 1), "at least 2"),
        (lambda: stats.finite_mixture(stats.norm, 50), "at most 8"),
        (lambda: stats.mle(NORMALS, [1, 2, 4], fixed={"loc3": 0}), "loc3"),
        (lambda: ZIP.fit([0, 1, 2.5]), "non-integer"),
        (lambda: RAIN.fit([0, 1, 3, -2], floc=0), "-2 at position 3"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises((TypeError, ValueError), match=words):
        call()
