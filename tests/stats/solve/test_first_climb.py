"""The compiled route of easy fits, against the full search and against other judges."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

from scipy_ext import stats
from scipy_ext.stats._laws._table import LAWS
from scipy_ext.stats._model._estimate import Estimate, Status
from scipy_ext.stats._model._summary import summarise
from scipy_ext.stats._solve._covariance import with_covariance
from scipy_ext.stats._solve._probe import climb_from
from scipy_ext.stats._solve._records import Searcher, estimate_of
from scipy_ext.stats._solve._request import read_model

from ..laws.definitions import DEFINITIONS

# The parameters held, where a sample has no smooth maximum with them all free.
HELD = (
    dict.fromkeys(
        ["burr", "burr12", "expon", "exponweib", "gengamma", "genpareto", "laplace", "lomax"],
        ("loc",),
    )
    | {"halfnorm": ("loc",)}
    | dict.fromkeys(["beta", "pareto", "powerlaw"], ("loc", "scale"))
)
HELD |= {"binom": ("n",), "betabinom": ("n",), "vonmises": ("scale",)}


def first_climb(likelihood, fixed):
    (record,) = Searcher.of(likelihood, fixed, {}).climb(likelihood.tables, None)
    return estimate_of(likelihood.law, fixed, record)


@pytest.mark.parametrize(
    "dist", [d for d in LAWS if d is not stats.uniform], ids=lambda d: d.name
)
def test_an_easy_sample_needs_one_climb(dist, rng):
    law = LAWS[dist]
    truth = dict(zip(law.names, [*DEFINITIONS[dist.name][0][0], 3, 1], strict=False))
    truth |= {"c": 0.3} if dist is stats.genlogistic else {}
    fixed = {n: truth[n] for n in HELD.get(dist.name, ()) + ("loc",) * law.is_discrete}
    x = dist.rvs(*truth.values(), size=3000, random_state=rng)
    problem = read_model(dist, fixed).problem(stats.Observations(x))
    found, free = first_climb(problem.likelihood, fixed), [n for n in truth if n not in fixed]
    assert found.status == Status.MAXIMUM

    def cost(moves):
        moved = dict(zip(free, moves, strict=True))
        params = [p + moved.get(n, 0) for n, p in zip(truth, found.parameters, strict=True)]
        return -(dist.logpmf if law.is_discrete else dist.logpdf)(x, *params).sum()

    afresh = with_covariance(problem, Estimate(found.parameters))
    errors = afresh.errors
    steps = 0.01 * np.diag(errors[errors > 0])
    assert found.loglik == pytest.approx(-cost(0 * steps[0]), abs=1e-8)
    for step in steps:  # SciPy's likelihood falls equally on both sides
        up, down = cost(step) + found.loglik, cost(-step) + found.loglik
        assert 0 < up == pytest.approx(down, rel=0.05)
    assert_allclose(found.errors, errors, rtol=1e-5)
    assert_allclose(found.cov, afresh.cov, 1e-4, 1e-6 * min(errors[errors > 0]) ** 2)


@pytest.mark.parametrize(
    ("dist", "truth", "fixed"),
    [
        (stats.expon, (3, 2), {}),
        (stats.expon, (1e9, 2), {"scale": 2}),
        (stats.genpareto, (0.3, 3, 2), {}),
        (stats.genpareto, (-0.2, 0, 2), {"scale": 2}),
        (stats.lomax, (2, -3, 2), {}),
        (stats.pareto, (2, 3, 2), {}),
        (stats.pareto, (2, 3, 2), {"loc": 3}),
        (stats.pareto, (2, 3, 2), {"b": 2}),
        (stats.halfnorm, (3, 2), {}),
        (stats.uniform, (3, 2), {}),
        (stats.uniform, (3, 2), {"loc": 3}),
        (stats.powerlaw, (2.5, 3, 2), {}),
        (stats.laplace, (3, 2), {}),
        (stats.laplace, (3, 2), {"scale": 2}),
        (stats.gennorm, (1.6, 3, 2), {}),
        (stats.gennorm, (1.6, 3, 2), {"beta": 1.6}),
    ],
)
def test_ends_and_kinks_need_one_climb(dist, truth, fixed, rng):
    x = dist.rvs(*truth, size=600, random_state=rng)
    problem = read_model(dist, fixed).problem(stats.Observations(x))
    found = first_climb(problem.likelihood, fixed)
    assert found.loglik == pytest.approx(dist.logpdf(x, *found.parameters).sum(), abs=1e-8)
    with np.errstate(all="ignore"):
        searched = climb_from(problem.likelihood, fixed, truth).parameters
        afresh = with_covariance(problem, Estimate(found.parameters))
    assert found.loglik > dist.logpdf(x, *searched).sum() - 1e-8
    assert (found.status, found.message) == (afresh.status, afresh.message)
    assert_allclose(found.errors, afresh.errors, rtol=1e-5)
    assert_allclose(found.cov, afresh.cov, rtol=1e-4, atol=1e-12)


@pytest.mark.parametrize("size", [2, 3, 10, 1001, 100_000])
def test_closed_forms(size, rng):
    x = 1e9 + rng.exponential(size=size)
    assert_allclose(stats.mle(stats.expon, x).params, [x.min(), (x - x.min()).mean()], 1e-12)
    loc, scale = stats.mle(stats.laplace, x).params
    assert (loc, scale) == (np.median(x), pytest.approx(abs(x - loc).mean(), rel=1e-12))


def test_the_summary(rng):
    values, counts = np.sort(rng.gamma(2, size=40)), rng.integers(1, 900, 40)
    x, out = np.repeat(values, counts), np.empty(12)
    summarise(np.array([counts / len(x), values]), 40, len(x), out)
    quantiles = np.quantile(x, [0, 1, 0.2, 0.5, 0.8], method="inverted_cdf")
    assert_allclose(out[:9], [len(x), *quantiles, x.mean(), x.std(), stats.skew(x)])
    assert_allclose(out[9:], stats.lmoment(x, [2, 3, 4]), atol=2e-4)


def test_closed_forms_are_exact():
    assert stats.mle(stats.norm, [-3, -1, 1, 3]).params == (0, 5**0.5)
    assert stats.mle(stats.poisson, [1, 2, 2, 3]).params.mu == 2


@pytest.mark.parametrize(
    ("dist", "limit"),
    [
        (stats.skewnorm, stats.halfnorm),
        (stats.exponnorm, stats.expon),
        (stats.gennorm, stats.uniform),
    ],
)
def test_a_peak_does_not_hide_a_higher_limit(dist, limit):
    """Ties on the least value favour a sharp edge there."""
    x = np.repeat(np.arange(8.0), [9, 5, 12, 14, 9, 5, 4, 3])
    assert stats.mle(dist, x).limit.loglik == pytest.approx(
        limit.logpdf(x, *limit.fit(x)).sum()
    )


def test_both_signs_of_skewness_are_tried(rng):
    for _ in range(10):
        x = np.r_[rng.uniform(0, 1, 20), rng.uniform(1.6, 2.6, 20)]
        fit = stats.mle(stats.pearson3, x)
        for start in (-1.2, 1.2):
            other = stats.mle(
                stats.pearson3, x, bounds={"skew": sorted([start / 9, start * 1.6])}
            )
            assert other.status != "converged" or other.loglik < fit.loglik + 1e-7


@pytest.mark.parametrize("beta", [0.4, 0.8])
def test_the_best_cusp(beta, rng):
    x = stats.gennorm.rvs(beta, size=150, random_state=rng)

    def profile(loc):
        def cost(b):
            scale = (b * np.mean(abs(x - loc) ** b)) ** (1 / b)
            return -stats.gennorm.logpdf(x, b, loc, scale).sum()

        return -optimize.minimize_scalar(cost, bounds=(0.2, 1.2)).fun

    fit = stats.mle(stats.gennorm, x)
    assert fit.params.loc in x
    assert fit.loglik == pytest.approx(max(map(profile, np.sort(x)[55:95])), abs=1e-6)
    assert fit.status == "converged"
    assert np.isnan(fit.stderr.loc) == (fit.params.beta <= 0.5)


def test_the_information_of_the_exponential_power_law():
    x = stats.gennorm.ppf((np.arange(20_000) + 0.5) / 20_000, 2.6)
    steps = 1e-5 * np.eye(3)
    scores = [
        (
            stats.gennorm.logpdf(x, *([2.6, 0, 1] + s))
            - stats.gennorm.logpdf(x, *([2.6, 0, 1] - s))
        )
        / 2e-5
        for s in steps
    ]
    found = LAWS[stats.gennorm].expected_information(2.6)
    assert_allclose(np.array(found, float), np.cov(scores), rtol=0.01, atol=1e-6)


@pytest.mark.parametrize("name", ["burr12", "genlogistic"])
def test_parameters_near_a_limit_work_in_scipy(name):
    dist = getattr(stats, name)
    x = stats.expon.ppf((np.arange(60) + 0.5) / 60) ** 1.02 * (
        -1 if name == "genlogistic" else 1
    )
    fit = stats.mle(dist, x + 100, fixed={"loc": 0} if name == "burr12" else None)
    assert fit.status == "boundary"
    assert fit.frozen.logpdf(x + 100).sum() == pytest.approx(fit.loglik, abs=1e-3)


@pytest.mark.parametrize("size", [65, 66, 100, 10_000])
def test_bins_keep_the_extremes_and_the_mean(size, rng):
    sample = (
        read_model(stats.norm)
        .problem(stats.Observations(rng.gamma(2, size=size)))
        .likelihood.sample
    )
    binned = sample.binned()
    assert (binned.values[[0, -1]] == sample.values[[0, -1]]).all()
    assert (binned.shares.sum(), binned.mean()) == pytest.approx((1, sample.mean()))
