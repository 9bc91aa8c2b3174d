"""The test of fit, and the warning that a chi-square p-value is in doubt."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from scipy_ext import stats
from scipy_ext.stats import FitWarning, mle, multivariate_kotz


def mardia(x, count=99, rng=0, **options):
    return mle(multivariate_kotz, x, **options).goodness_of_fit(n_mc_samples=count, rng=rng)


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.integers(2, 4))
def test_the_measures_are_mardias_in_any_coordinates(seed, p):
    rng = np.random.default_rng(seed)
    x, weights = rng.exponential(size=(25, p)), rng.integers(1, 3, 25)
    centred = (rows := x.repeat(weights, axis=0)) - rows.mean(axis=0)
    products = centred @ np.linalg.solve(np.cov(rows.T, bias=True), centred.T)
    found = mardia(x @ rng.normal(size=(p, p)) * 1e6 + 1e7, 9, weights=weights)
    expected = np.mean(products**3), np.mean(np.diag(products) ** 2)
    assert_allclose([found.skewness, found.kurtosis], expected, rtol=1e-9)


def test_the_normal_case_has_mardias_exact_means(rng):
    n, p = 20, 3
    null = mardia(rng.normal(size=(n, p)), 4000, s=1).null_distribution
    exact = np.array([((n + 1) * (p + 1) - 6) / (n + 3), n - 1]) * p * (p + 2) / (n + 1)
    assert np.all(abs(null.mean(axis=0) - exact) < 4 * stats.sem(null))


def test_size_and_power(rng):
    samples = multivariate_kotz([1, 2], [[2, 1], [1, 3]]).rvs((200, 15), random_state=rng)
    pvalues = np.array([mardia(x, rng=rng).pvalue for x in samples])
    for level in (0.1, 0.5):
        assert stats.binomtest(int(np.sum(pvalues <= level)), 200, level).pvalue > 0.003
    light = mardia(rng.normal(size=(300, 3)))
    assert light.kurtosis_pvalue == 0.02 and light.skewness_pvalue > 0.5 and light.pvalue < 0.05
    assert mardia(rng.exponential(size=(300, 3))).skewness_pvalue == 0.01


def test_what_cannot_be_tested(rng):
    with pytest.raises(ValueError, match="whole numbers"):
        mardia(rng.normal(size=(20, 2)), weights=np.full(20, 1.5))
    with pytest.raises(ValueError, match="at least 4 rows"):
        mardia([[0, 0], [1, 0], [0, 1]])


@pytest.mark.parametrize("test", [stats.kotz_manova, stats.kotz_shape_test])
@pytest.mark.parametrize(
    ("draw", "reason"),
    [
        (lambda rng: rng.normal(size=(5, 30, 4)), "lighter tails"),
        (lambda rng: rng.exponential(size=(5, 30, 4)), "skewed"),
        (lambda rng: rng.standard_cauchy((3, 99, 1)), "skewed|heavier tails"),
        (lambda rng: rng.laplace(size=(3, 8, 2)), "only 8 rows"),
    ],
)
def test_the_warning_names_its_reason_and_the_cure(test, draw, reason, rng):
    with pytest.warns(FitWarning, match=f"({reason}).*PermutationMethod") as caught:
        test(*(groups := draw(rng)))
    assert [warning.filename for warning in caught] == [__file__]
    assert test(*groups, method=stats.PermutationMethod(9, rng=0)).pvalue >= 0.1


@pytest.mark.parametrize("p", [1, 4])
def test_kotz_data_seldom_warn(p, rng):
    samples = multivariate_kotz(np.zeros(p)).rvs((200, 3, 60), random_state=rng)
    with warnings.catch_warnings(record=True, action="always") as caught:
        for groups in samples:
            stats.kotz_manova(*groups)
    assert len(caught) < 24  # the checks' levels add up to 6%
