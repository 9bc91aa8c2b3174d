"""Fits by group, the test that the groups differ, and the mean shares."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from scipy_ext import stats
from scipy_ext.stats import FitWarning, dirichlet, dirichlet_multinomial, lr_test, mle

LABELS = np.array(["treated", "control"] * 12)


@pytest.fixture(params=[dirichlet, dirichlet_multinomial], ids=["shares", "counts"])
def case(request, rng):
    x = np.array([rng.dirichlet([4, 9, 4 + 8 * (label == "treated")]) for label in LABELS])
    x = x if request.param is dirichlet else rng.multinomial(rng.integers(50, 500, 24), x)
    return request.param, pd.DataFrame(x, columns=list("abc"))


def test_groups_are_fitted_as_if_alone(case):
    (family, x), weights = case, np.arange(24) % 3
    x = x.astype(float).mask(np.eye(24, 3, -4, bool))
    options = {"weights": weights, "nan_policy": "omit"}
    groups = pickle.loads(pickle.dumps(mle(family, x, by=LABELS, workers=2, **options)))
    assert list(groups) == list(groups.to_frame().index) == ["control", "treated"]
    for label, fit in groups.items():
        rows = label == LABELS
        alone = mle(family, x[rows], weights=weights[rows], nan_policy="omit")
        pd.testing.assert_frame_equal(fit.to_frame(), alone.to_frame())
    pooled = mle(family, x, **options)
    test = lr_test(pooled, groups, correction=False)
    assert_allclose(test.statistic, 2 * (groups.to_frame().loglik.sum() - pooled.loglik))
    assert_allclose(test.pvalue, stats.chi2.sf(test.statistic, 3))
    assert test.pvalue < lr_test(pooled, groups).pvalue < 0.01


def test_what_cannot_be_compared(case):
    family, x = case
    groups = mle(family, x, by=LABELS)
    for other in (mle(family, x[1:]), mle(family, x[list("bac")]), mle(stats.norm, x.a)):
        with pytest.raises(ValueError, match="rows of all the groups"):
            lr_test(other, groups)
    with pytest.raises(TypeError, match="`null` must be"):
        lr_test(groups, mle(family, x))
    with pytest.raises(ValueError, match="two or more groups"):
        lr_test(mle(family, x), mle(family, x, by=np.zeros(24)))
    with pytest.warns(FitWarning, match="Group 'treated' was not fitted"):
        partial = mle(family, x, by=LABELS, weights=LABELS == "control")
    assert list(partial) == ["control"] and len(partial.to_frame()) == 2
    with pytest.raises(ValueError, match="'treated' was not fitted"):
        lr_test(partial["control"], partial)
    with pytest.raises(TypeError, match="`by` applies"):
        mle(stats.multivariate_kotz, x, by=LABELS)


def test_the_size_with_many_parts_and_few_rows(rng):
    """As in the paper's application. The plain chi-square rejects half of these samples."""
    pvalues = []
    for x in rng.dirichlet(np.linspace(5, 15, 1000), (60, 20)):
        groups = mle(dirichlet, x, by=np.arange(20) % 2)
        pvalues.append(lr_test(mle(dirichlet, x), groups).pvalue)
    assert stats.kstest(pvalues, "uniform").pvalue > 0.01


def test_rare_parts_are_warned_of(rng):
    x = rng.multinomial(50, rng.dirichlet(np.full(40, 0.05), 24))
    fits = mle(dirichlet_multinomial, x), mle(dirichlet_multinomial, x, by=LABELS)
    with pytest.warns(FitWarning, match="cannot be trusted.*Merge"):
        assert lr_test(*fits).df == x.any(axis=0).sum()


def test_mean_shares_follow_the_delta_method(case):
    fit = mle(*case)
    shares, total = fit.mean_shares(), fit.params.alpha.sum()
    slopes = (np.eye(3) - shares.estimate[:, None]) / total
    assert_allclose(shares.estimate, fit.params.alpha / total)
    assert_allclose(shares.stderr**2, np.diag(slopes @ fit.cov @ slopes.T))
    assert list(shares.to_frame().index) == list("abc")


def test_mean_shares_cover(rng):
    truth, covered = np.array([0.02, 0.28, 0.7]), []
    for x in rng.dirichlet(40 * truth, (400, 6)):
        low, high = mle(dirichlet, x).mean_shares().confidence_interval(0.9)
        covered.append((low < truth) & (truth < high))
        assert low.min() > 0 and high.max() < 1
    assert_allclose(np.mean(covered, axis=0), 0.9, atol=0.045)  # three standard errors


def test_univariate_groups(rng):
    x, labels = rng.normal(size=30), np.repeat([0, 1, 2], [6, 10, 14])
    test = lr_test(mle(stats.norm, x), mle(stats.norm, x, by=labels))
    sizes, variances = np.bincount(labels), pd.Series(x).groupby(labels).var(ddof=0)
    assert_allclose([test.statistic, test.df], [sizes @ np.log(x.var() / variances), 4])
    # The exact mean of the statistic for one normal sample is 2 + 11 / (6 n), to that order.
    factor = 1 + 11 / 6 * (np.sum(1 / sizes) - 1 / 30) / 4
    assert_allclose(test.pvalue, stats.chi2.sf(test.statistic / factor, 4), rtol=1e-4)
    held = mle(stats.norm, x, fixed={"loc": 0})
    assert lr_test(held, mle(stats.norm, x, by=labels)).df == 5
    with pytest.raises(ValueError, match="not a special case"):
        lr_test(mle(stats.norm, x), mle(stats.norm, x, by=labels, fixed={"loc": 0}))
    with pytest.raises(ValueError, match="rows of all the groups"):
        lr_test(mle(stats.norm, -x), mle(stats.norm, x, by=labels))
    columns = mle(stats.norm, x.reshape(10, 3))
    assert lr_test(mle(stats.norm, x), columns).df == 4


def test_censored_groups(rng):
    hours, censored, labels = rng.exponential(size=24), np.arange(24) % 5 == 0, LABELS
    data, options = stats.Observations(hours, censored=censored), {"fixed": {"loc": 0}}
    fits = mle(stats.expon, data, **options), mle(stats.expon, data, by=labels, **options)
    sums = pd.DataFrame({"failures": ~censored, "hours": hours}).groupby(labels).sum()
    rates = sums.failures / sums.hours / (sums.failures.sum() / hours.sum())
    assert_allclose(
        lr_test(*fits, correction=False).statistic, 2 * sums.failures @ np.log(rates)
    )


@pytest.mark.parametrize("count", [None, 10**5])
def test_parts_that_move_together_are_warned_of(count, rng):
    x = rng.dirichlet([5, 5, 5], 24).repeat(20, axis=1) * rng.uniform(0.9, 1.1, (24, 60))
    x, family = x / x.sum(axis=1, keepdims=True), dirichlet
    if count:
        x, family = rng.multinomial(count, x), dirichlet_multinomial
    with pytest.warns(FitWarning, match=r"vary together.*shuffled labels") as caught:
        assert "cannot be trusted" in lr_test(mle(family, x), mle(family, x, by=LABELS)).message
    assert caught[0].filename == __file__
