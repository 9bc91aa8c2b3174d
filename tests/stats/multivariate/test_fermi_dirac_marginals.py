import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate

from scipy_ext import stats

LOC, SHAPE = np.array([1.0, -2, 3]), np.array([[2, 0.5, 0.3], [0.5, 1, -0.2], [0.3, -0.2, 3]])
ALPHAS = [-np.inf, -1e12, -300, -5, 2, 50, np.inf]


@pytest.mark.parametrize("alpha", [-60, -5, 2, 50])
def test_the_density_integrates_the_others_out(alpha):
    whole = stats.multivariate_fermi_dirac(LOC, SHAPE, alpha)
    pair, grid = whole.marginal([2, 0]), np.linspace(-15, 15, 3001)
    points = np.column_stack(np.broadcast_arrays(2.0, grid, 3.5))
    assert_allclose(pair.pdf([3.5, 2]), np.trapezoid(whole.pdf(points), grid), rtol=1e-9)
    expected = np.trapezoid(pair.pdf(points[:, [1, 0]] + [3, 0]), grid)
    assert_allclose([whole.marginal(0).pdf(2), pair.marginal(-1).pdf(2)], expected, rtol=1e-9)


@pytest.mark.parametrize("alpha", ALPHAS)
def test_one_coordinate(alpha, rng):
    whole = stats.multivariate_fermi_dirac(LOC, SHAPE, alpha)
    one = pickle.loads(pickle.dumps(whole.marginal(1)))
    assert_allclose([one.mean(), one.var()], [-2, whole.cov()[1, 1]])
    assert_allclose(one.moment(4), whole.moment([0, 4, 0]))
    area = integrate.fixed_quad(one.pdf, -2, -0.9, n=60)[0]
    assert_allclose([one.cdf(-0.9), one.sf(-3.1)], 0.5 + area, rtol=1e-12)
    q = np.array([1e-8, 0.01, 0.5, 0.7])
    assert_allclose([one.cdf(one.ppf(q)), one.sf(one.isf(q))], [q, q], rtol=1e-9)
    assert_allclose(one.cdf([-np.inf, 1e200, np.nan]), [0, 1, np.nan])
    assert_allclose(one.pdf([np.inf, 1e200]), 0)
    for draws in (whole.rvs(500, rng)[:, 1], one.rvs(500, random_state=rng)):
        assert stats.kstest(draws, one.cdf).pvalue > 1e-3


@pytest.mark.parametrize(("kept", "dim"), [(1, 2), (2, 3), (2, 9), (60, 65), (3, 3)])
@pytest.mark.parametrize("alpha", [-np.inf, np.inf])
def test_the_limits_have_closed_forms(alpha, kept, dim):
    marginal = stats.multivariate_fermi_dirac.marginal(range(kept), np.zeros(dim), 1, alpha)
    ball = stats.beta(kept / 2, (dim - kept) / 2 + 1, scale=3)
    expected, found = stats.chi2(kept) if alpha > 0 else ball, marginal.squared_radius()
    x = expected.ppf([1e-6, 0.3, 0.9, 1 - 1e-6])
    for method in ("pdf", "cdf", "sf"):
        assert_allclose(getattr(found, method)(x), getattr(expected, method)(x), rtol=1e-8)
    assert_allclose([found.median(), found.var()], [expected.median(), expected.var()])
    if alpha > 0:
        assert_allclose(marginal.entropy(), kept * stats.norm.entropy())


def test_all_coordinates_are_the_whole():
    whole = stats.multivariate_fermi_dirac(LOC, SHAPE, -7)
    same = whole.marginal([0, 1, 2])
    assert_allclose(same.entropy(), whole.entropy(), rtol=1e-12)
    x = [0.1, 3, 30]
    assert_allclose(same.squared_radius().sf(x), whole.squared_radius().sf(x), rtol=1e-11)


def test_labels_and_bad_dimensions():
    whole = stats.multivariate_fermi_dirac(pd.Series(LOC, list("abc")), SHAPE, -3)
    pair = pickle.loads(pickle.dumps(whole.marginal(["c", "a"])))
    assert_allclose(pair.cov(), whole.cov()[np.ix_([2, 0], [2, 0])])
    assert pair.pdf({"a": 1, "c": 2}) == pair.pdf([2, 1])
    assert pair.marginal("a").cdf(2) == whole.marginal(0).cdf(2)
    for bad, message in (([], "one or more"), ([0, "a"], "each once"), (3, "names 3")):
        with pytest.raises(ValueError, match=message):
            whole.marginal(bad)
