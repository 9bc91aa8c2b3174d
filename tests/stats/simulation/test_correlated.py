import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import linprog
from scipy.special import beta

from scipy_ext import stats
from scipy_ext.stats._simulation._pricing import best_component

METHODS = ["simple", "quasi-simple", "pseudo-simple"]
EXAMPLE_4 = [stats.bernoulli(0.25), stats.bernoulli(0.75), stats.bernoulli(0.5)]
NORMAL = stats.norm()


def matrix(*upper):
    k = int(np.sqrt(2 * len(upper))) + 1
    corr = np.eye(k)
    corr[np.triu_indices(k, 1)] = corr.T[np.triu_indices(k, 1)] = upper
    return corr


def every_component(k, method):
    rows = [[1]]
    for _ in range(k - 1):
        rows = [
            [*row, label]
            for row in rows
            for label in range(1 if method == "quasi-simple" else -max(row), max(row) + 2)
            if label and (method != "simple" or label < 2)
        ]
    return np.array(rows)


def correlations(labels, low, high):
    left, right = labels[:, :, None], labels[:, None, :]
    return (left == right) * high + (left == -right) * low


def bernoulli_bounds(p):
    scale = np.sqrt(np.outer(p * (1 - p), p * (1 - p)))
    joint = np.maximum(np.add.outer(p, p) - 1, 0), np.minimum.outer(p, p)
    return [(both - np.outer(p, p)) / scale for both in joint]


def lognormal_bounds(s, t):
    return np.expm1([-s * t, s * t]) / np.sqrt(np.expm1(s * s) * np.expm1(t * t))


def pareto_bounds(a, b):
    X, Y = stats.pareto(a), stats.pareto(b)
    products = np.array([beta(1 - 1 / a, 1 - 1 / b), 1 / (1 - 1 / a - 1 / b)])
    return (products - X.mean() * Y.mean()) / (X.std() * Y.std())


@pytest.mark.parametrize(
    ("X", "Y", "expected"),
    [
        (EXAMPLE_4[0], EXAMPLE_4[1], [-1, 1 / 3]),
        (EXAMPLE_4[0], EXAMPLE_4[2], 3**-0.5),
        (stats.expon(1e9, 1e-9), stats.expon, [1 - np.pi**2 / 6, 1]),
        (stats.Normal(mu=3), stats.uniform(), np.sqrt(3 / np.pi)),
        (stats.lognorm(0.5), stats.lognorm(3), lognormal_bounds(0.5, 3)),
        (stats.pareto(2.2), stats.pareto(3), pareto_bounds(2.2, 3)),
        (stats.pareto(2.001), stats.pareto(9), pareto_bounds(2.001, 9)),
        (stats.bernoulli(1e-9), NORMAL, NORMAL.pdf(NORMAL.isf(1e-9)) / np.sqrt(1e-9 - 1e-18)),
        (stats.randint(0, 1000, loc=0.5), stats.uniform(), np.sqrt(1 - 1e-6)),
        (stats.rv_discrete(values=([0.5, 7.25], [0.5, 0.5])), NORMAL, np.sqrt(2 / np.pi)),
        # With a uniform variable: sqrt(3) / 2 times Gini's mean difference over sigma.
        (stats.geom(0.01), stats.uniform(), np.sqrt(3 * 0.99) / 1.99),
        (stats.triang(0.3), stats.uniform(), np.sqrt(54 / 0.79) * (2 - 0.21) / 15),
        (stats.dgamma(2), stats.uniform(), np.sqrt(3 / 6) * (2 + 0.75) / 2),
    ],
)
def test_bounds(X, Y, expected):
    expected = [-expected, expected] if np.isscalar(expected) else expected
    assert_allclose(stats.correlation_bounds(X, Y), expected, rtol=0, atol=1e-13)


def test_bounds_survive_a_quantile_function_that_fails_far_out():
    X = stats.invgauss(0.145)
    x = np.linspace(0, 5, 5001)
    half_gini = np.trapezoid(X.cdf(x) * X.sf(x), x)
    bounds = stats.correlation_bounds(X, stats.uniform())
    assert_allclose(bounds.high, np.sqrt(3) * half_gini / X.std(), rtol=1e-12)


def test_bounds_refuse_what_they_cannot_compute():
    with pytest.raises(ValueError, match="too heavy"):
        stats.correlation_bounds(stats.pareto(2.001), stats.pareto(2.002))
    with pytest.raises(ValueError, match="`Y` must have a finite, positive variance"):
        stats.correlation_bounds(NORMAL, stats.t(2))
    with pytest.raises(ValueError, match="two million"):
        stats.correlation_bounds(NORMAL, stats.geom(1e-9))
    with pytest.raises(TypeError, match="univariate SciPy distribution"):
        stats.correlation_bounds(NORMAL, [1, 2])


@pytest.mark.parametrize(
    ("marginals", "upper", "weights"),
    [
        ([NORMAL] * 3, (0.5, 0.3, -0.1), [0.425, 0.325, 0.225, 0.025]),
        ([NORMAL] * 3, (0.7, 0.3, 0.1), [0.525, 0.325, 0.125, 0.025]),
        (EXAMPLE_4, (0.2, 0.4, 0.3), [0.753108891, 0.146891109, 0.093301270, 0.006698730]),
    ],
)
def test_the_papers_simple_weights(marginals, upper, weights):
    dist = stats.correlated_marginals(marginals, matrix(*upper), method="simple")
    assert_allclose(dist.weights, weights, atol=1e-9)
    assert_array_equal(dist.components, [[1, 1, 1], [1, 1, -1], [1, -1, 1], [1, -1, -1]])


@pytest.mark.parametrize("method", METHODS)
def test_example_4_from_its_cdf_and_from_its_draws(method, rng):
    corr = matrix(0.2, 0.4, 0.3)
    dist = pickle.loads(
        pickle.dumps(stats.correlated_marginals(EXAMPLE_4, corr, method=method))
    )
    grid = np.array(list(itertools.product([0, 1], repeat=3)))
    pmf = dist.cdf(grid.reshape(2, 2, 2, 3))
    for axis in range(3):
        pmf = np.diff(pmf, axis=axis, prepend=0)
    if method == "simple":
        printed = [0.188277223, 0.001674682, 0.036722777, 0.023325318]
        printed += [0.273325318, 0.036722777, 0.251674682, 0.188277223]
        assert_allclose(pmf.transpose(1, 2, 0).ravel(), printed, atol=1e-9)
    pmf = pmf.ravel().clip(0)
    assert_allclose(pmf @ grid, dist.mean())
    assert_allclose(np.cov(grid.T, aweights=pmf, ddof=0), dist.cov(), atol=1e-15)
    counts = np.bincount(dist.rvs(400_000, rng).astype(int) @ [4, 2, 1], minlength=8)
    assert (abs(counts / 400_000 - pmf) <= 4.5 * np.sqrt(pmf / 400_000)).all()


def test_example_5_needs_more_than_simple_components():
    corr = matrix(0, stats.correlation_bounds(*EXAMPLE_4[::2]).high, 0)
    assert_array_equal(stats.correlated_marginals(EXAMPLE_4, corr).components, [[1, 2, 1]])
    with pytest.raises(ValueError, match="No simple decomposition exists"):
        stats.correlated_marginals(EXAMPLE_4, corr, method="simple")


def test_draws_and_shapes(rng):
    marginals = [stats.gamma(2), stats.Uniform(a=0, b=1), stats.poisson(4)]
    dist = stats.correlated_marginals(marginals, matrix(-0.4, 0.5, -0.2))
    x = dist.rvs(50_000, rng)
    assert_allclose(np.corrcoef(x.T), dist.corr, atol=0.025)
    assert min(stats.kstest(x[:, j], marginals[j].cdf).pvalue for j in (0, 1)) > 1e-3
    assert [dist.rvs(size).shape for size in (None, 0, (2, 1))] == [(3,), (0, 3), (2, 1, 3)]
    assert_array_equal(dist.rvs(5, 1), dist.rvs(5, 1))
    assert_allclose(dist.cdf([np.inf, 1e-200, np.inf]), 1e-200, rtol=1e-13)
    assert np.isnan(dist.cdf([1, np.nan, 1]))


def test_first_column_may_be_useless():
    dist = stats.correlated_marginals([NORMAL] * 2, -1, method="simple")
    assert_array_equal(dist.components, [[1, -1]])


def test_no_correlation_gives_independence():
    assert_array_equal(stats.correlated_marginals([NORMAL] * 4, 0).components, [[1, 2, 3, 4]])


@pytest.mark.parametrize("method", METHODS)
def test_twenty_variables(method):
    p = np.linspace(0.35, 0.6, 20)
    corr = 0.5 ** abs(np.subtract.outer(range(20), range(20)))
    dist = stats.correlated_marginals([*map(stats.bernoulli, p)], corr, method=method)
    parts = correlations(dist.components, *bernoulli_bounds(p))
    assert_allclose(np.tensordot(dist.weights, parts, 1), corr, atol=1e-13, rtol=0)
    assert len(dist.weights) <= 191
    assert dist.weights.min() > 0


@settings(max_examples=30)
@given(st.sampled_from(METHODS), st.integers(2, 6), st.integers(0, 10**6))
def test_the_edge_of_feasibility_is_that_of_the_full_program(method, k, seed):
    rng = np.random.default_rng(seed)
    p, pairs = rng.uniform(0.3, 0.7, k), np.triu_indices(k, 1)
    columns = correlations(every_component(k, method), *bernoulli_bounds(p))[:, *pairs].T
    center, direction = columns.mean(axis=1), rng.normal(size=len(columns))
    equations = np.block([[columns, -direction[:, None]], [np.ones(columns.shape[1]), 0]])
    cost = np.append(np.zeros(columns.shape[1]), -1)
    reach = linprog(cost, A_eq=equations, b_eq=[*center, 1]).x[-1]
    marginals, edge = [*map(stats.bernoulli, p)], matrix(*center + reach * direction)
    dist = stats.correlated_marginals(marginals, edge, method=method)
    parts = correlations(dist.components, *bernoulli_bounds(p))
    assert_allclose(np.tensordot(dist.weights, parts, 1), edge, atol=1e-11, rtol=0)
    assert {*map(tuple, dist.components)} <= {*map(tuple, every_component(k, method))}
    beyond = matrix(*center + (reach + 1e-8) * direction)
    with pytest.raises(ValueError, match=r"decomposition exists|out of bounds"):
        stats.correlated_marginals(marginals, beyond, method=method)


@given(st.sampled_from(METHODS), st.integers(1, 7), st.integers(0, 10**6))
def test_exact_pricing_against_enumeration(method, k, seed):
    same, opposite = np.triu(np.random.default_rng(seed).normal(size=(2, k, k)), 1)
    prices = correlations(every_component(k, method), opposite, same).sum(axis=(1, 2))
    best, blocks = np.ones(k, np.int64), 1 if method == "simple" else k
    most = best_component(
        same + same.T, opposite + opposite.T, blocks, method != "quasi-simple", 10**6, best
    )
    attained = correlations(best[None], opposite, same).sum()
    assert_allclose([most, attained], prices.max(), atol=1e-13)


def test_three_kinds_of_failure():
    frame = pd.DataFrame(matrix(0.5, 0, 0), columns=list("abc"))
    with pytest.raises(ValueError, match=r"pair \('a', 'b'\) is out of bounds.* -1 to 0.333"):
        stats.correlated_marginals(EXAMPLE_4, frame)
    lags = abs(np.subtract.outer(range(20), range(20)))
    waves = 0.9**lags * np.cos(0.6 * lags)
    for corr in (matrix(0.7, 0.3, -0.1), matrix(-0.4, -0.4, -0.4), waves):
        with pytest.raises(ValueError, match="No pseudo-simple decomposition exists"):
            stats.correlated_marginals([NORMAL] * len(corr), corr)
    for limit in ("maxiter", "max_nodes"):
        with pytest.raises(ValueError, match=f"found within the limit `{limit}`=2"):
            stats.correlated_marginals([NORMAL] * 20, waves, **{limit: 2})


@pytest.mark.parametrize(
    ("corr", "message"),
    [
        (np.eye(2), "3 x 3"),
        (2 * np.eye(3), "ones on its diagonal"),
        (np.triu(matrix(0.1, 0.1, 0.1)), "symmetric"),
        (-0.9, "positive semidefinite"),
        (np.nan, "non-finite"),
    ],
)
def test_not_a_correlation_matrix(corr, message):
    with pytest.raises(ValueError, match=message):
        stats.correlated_marginals([NORMAL] * 3, corr)
