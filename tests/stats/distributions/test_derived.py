import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from scipy_ext import stats

TABLE = stats.rv_discrete(values=([-0.5, 2, 3.5], [0.2, 0.5, 0.3]))()


@pytest.mark.parametrize(
    ("X", "Y", "expected"),
    [
        (stats.norm(1, 2), stats.norm(0, 1e-6), stats.norm.cdf(1 / np.hypot(2, 1e-6))),
        (stats.norm(-20, 1), stats.norm(0, 1), stats.norm.cdf(-20 / 2**0.5)),
        (stats.cauchy(3, 1e-3), stats.cauchy(0, 2), stats.cauchy.cdf(3 / 2.001)),
        (stats.gamma(0.1), stats.gamma(2), stats.beta.sf(0.5, 0.1, 2)),
        (stats.uniform(0, 1), stats.uniform(0.5, 3), 1 / 24),
        (stats.expon(scale=50), stats.poisson(3), np.exp(3 * np.expm1(-1 / 50))),
        (stats.geom(1e-6), stats.expon(), 1 - 1e-6 / (np.e - 1 + 1e-6)),
    ],
)
def test_stress_strength_closed_forms(X, Y, expected):
    assert_allclose(stats.stress_strength(X, Y), expected, rtol=1e-11)


def test_stress_strength_of_discrete_pairs():
    laws = [
        stats.poisson(3, loc=0.5),
        stats.skellam(2, 3),
        stats.binom(5, 0.4),
        stats.discrete_norm(1, 2),
        TABLE,
    ]
    x = np.arange(-50, 50, 0.5)
    for X in laws:
        for Y in laws:
            joint = np.outer(X.pmf(x), Y.pmf(x))
            assert_allclose(stats.stress_strength(X, Y), np.tril(joint, -1).sum(), rtol=1e-12)
            assert_allclose(
                stats.stress_strength(X, Y, inclusive=True), np.tril(joint).sum(), rtol=1e-12
            )


@pytest.mark.parametrize(
    "X", [stats.discrete_alpha_skew_laplace(0.6, 0.7), stats.poisson(4, loc=0.5), TABLE]
)
def test_order_statistic_equals_the_binomial_sum(X):
    ours = pickle.loads(pickle.dumps(stats.discrete_order_statistic(X, 20, 60)))
    k = np.arange(-40, 40, 0.5)
    cdf = stats.binom.sf(19, 60, X.cdf(k))
    mass = np.diff(cdf, prepend=0)
    assert_allclose(ours.cdf(k), cdf, rtol=1e-11)
    assert_allclose(ours.pmf(k), mass, atol=1e-14)
    assert_allclose(ours.stats(), [mass @ k, mass @ k**2 - (mass @ k) ** 2], rtol=1e-11)
    assert_allclose(ours.expect(), mass @ k, rtol=1e-11)
    q = np.array([1e-9, 0.3, 0.999])
    assert_array_equal(ours.ppf(q), k[np.searchsorted(cdf, q)])
    assert_array_equal(ours.isf(1 - q), ours.ppf(q))


def test_the_minimum_of_geometric_counts_is_geometric():
    p = 1 - 2.0**-30
    ours, k = (
        stats.discrete_order_statistic(stats.exp_geom(p, 1), 1, 4),
        np.array([0, 1e9, 1e11]),
    )
    assert_allclose(ours.pmf(k), -np.expm1(4 * np.log(p)) * p ** (4 * k), rtol=1e-11)
    assert_allclose(ours.rvs(2000, random_state=1).mean(), ours.mean(), rtol=0.1)


def test_bad_arguments():
    with pytest.raises(TypeError, match="`Y` must be a frozen"):
        stats.stress_strength(stats.norm(), stats.gamma)
    with pytest.raises(ValueError, match="`X` must have valid"):
        stats.stress_strength(stats.norm(0, -1), stats.norm())
    with pytest.raises(ValueError, match="must not exceed"):
        stats.discrete_order_statistic(stats.poisson(1), 3, 2)
    with pytest.raises(TypeError, match="must be discrete"):
        stats.discrete_order_statistic(stats.norm(), 1, 2)
