import pickle
from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

from scipy_ext import stats

SEEDS = st.integers(0, 10**6)


def assert_exact_signs(x, corr):
    assert (abs(x) == 1).all()
    assert not x.sum(axis=0).any()
    assert_array_equal(x.T @ x / len(x), corr)


@given(st.integers(1, 8), st.integers(1, 8), st.integers(1, 30), st.integers(0, 1), SEEDS)
def test_real_sample_of_any_rank_in_any_units(k, rank, extra, ddof, seed):
    rng = np.random.default_rng(seed)
    factor = rng.normal(size=(rank, k)) * 10.0 ** rng.integers(-9, 10, k)
    cov, n = factor.T @ factor, min(k, rank) + extra
    scales = np.sqrt(np.diag(cov))
    mean = scales * rng.normal(size=k)
    x = stats.exact_sample(mean, cov, n, ddof=ddof, rng=rng)
    assert x.shape == (n, k)
    assert (abs(x.mean(axis=0) - mean) < 1e-14 * scales).all()
    assert (abs(np.cov(x.T, ddof=ddof) - cov) < 1e-14 * np.outer(scales, scales)).all()


@pytest.mark.parametrize("method", ["real", "signs"])
def test_labels_ddof_and_a_constant_variable(method):
    names = ["a", "b", "c"]
    cov = pd.DataFrame([[4, 0, -3], [0, 0, 0], [-3, 0, 9]], names, names)
    x = stats.exact_sample(pd.Series({"c": 3, "b": 2, "a": 1}), cov, ddof=1, method=method)
    pd.testing.assert_frame_equal(x.cov(), cov.astype(float), atol=1e-13, rtol=0)
    assert_allclose(x.mean(), [1, 2, 3])


def test_example_1():
    x = stats.constant_correlation(8, 0.5).sample(method="signs")
    assert_array_equal(x[:16], np.tile([[1], [-1]], (8, 8)))
    assert_array_equal(x[16:, 0], [1] * 8 + [-1] * 8)
    assert_array_equal(x[16:, 2], [1] * 4 + [-1] * 8 + [1] * 4)
    assert_array_equal(x[16:, 7], [1, -1] * 8)


@pytest.mark.parametrize(
    ("k", "rho"), [(1, 0), (69, 0), (5, 1), (3, -1 / 3), (4, -1 / 3), (6, 0.2), (8, -0.1)]
)
def test_signs_for_constant_correlation(k, rho):
    corr = np.where(np.eye(k), 1, rho)
    assert_exact_signs(stats.exact_sample(None, corr, method="signs"), corr)


@settings(max_examples=25)
@given(st.integers(2, 9), st.integers(1, 60), SEEDS)
def test_signs_for_any_matrix_that_signs_can_have(k, count, seed):
    signs = np.random.default_rng(seed).choice([-1, 1], (count, k))
    corr = signs.T @ signs / count
    assert_exact_signs(stats.exact_sample(None, corr, method="signs"), corr)


def test_signs_for_twenty_variables(rng):
    corr = np.corrcoef(rng.normal(size=(20, 100))).round(2)
    assert_exact_signs(stats.exact_sample(None, corr, method="signs"), corr)


@pytest.mark.parametrize(
    ("upper", "options", "message"),
    [
        ((0, 0, 0), {"n": 3}, "exceed the rank"),
        ((0, 0, 0), {"ddof": 4}, "`ddof` must be less"),
        ((0.9, 0.9, -0.9), {}, "positive semidefinite"),
        ((0.7, 0.3, -0.1), {"method": "signs"}, "No sample of signs"),
        ((0.5**0.5, 0, 0), {"method": "signs"}, "rational"),
        ((0.5, 0.5, 0.5), {"method": "signs", "n": 12}, "multiple of 8"),
        ((0.123, 0, 0), {"method": "signs", "max_size": 100}, "Raise `max_size`"),
    ],
)
def test_impossible_samples(upper, options, message):
    a, b, c = upper
    with pytest.raises(ValueError, match=message):
        stats.exact_sample([0, 0, 0], [[1, a, b], [a, 1, c], [b, c, 1]], **options)


def test_almost_exact_sample(rng):
    marginals = [stats.expon(), stats.poisson(3), stats.norm(5, 2), stats.bernoulli(0.3)]
    corr = np.array([[10, 7, 3, 0], [7, 10, -1, 2], [3, -1, 10, -4], [0, 2, -4, 10]]) / 10
    x = stats.almost_exact_sample(marginals, corr, 2000, tol=5e-4, rng=rng)
    assert abs(np.corrcoef(x.T) - corr).max() <= 5e-4
    for column, marginal in zip(x.T, marginals, strict=True):
        gaps = stats.ecdf(column).cdf.evaluate(column) - marginal.cdf(column)
        assert abs(gaps).max() <= 0.5 / 2000 + 1e-12
    x = stats.almost_exact_sample([stats.expon()] * 3, 0.4, 300, tol=1e-6, rng=rng)
    assert_allclose(np.corrcoef(x.T)[0], [1, 0.4, 0.4], atol=1e-6, rtol=0)
    with pytest.raises(ValueError, match=r"misses a correlation by 0\.1,"):
        stats.almost_exact_sample([stats.bernoulli(0.5)] * 2, 0.3, 10, rng=rng)


def test_the_papers_tables():
    family = stats.constant_correlation(8, 0.5)
    assert [family.partial_correlation(j) for j in range(7)] == [1 / j for j in range(2, 9)]
    tables = [
        (family.regression(2, 32), [1 / 3, 0.03065134, 3.625, 0.57735027, 0.73563218, 7.25]),
        (family.regression(7, 32), [1 / 8, 0.04101563, 0.38095238, 0.66143783, 0.75, 8 / 3]),
        (family.factor(), [4.5, 0.75, 1 - 0.75**2, 1 / 6]),
        (family.factor("common"), [4, 0.5**0.5, 0.5, 0.15713484]),
        (family.canonical(5, 3), [0.79056942, 0.25819889, 0.40824829]),
        (family.canonical(6, 2), [0.75592895, 0.21821789, 0.57735027]),
        (family.discriminant(1, 32), [0.5, 0.89442719, 1 / 3, 0.625, 10, 10]),
    ]
    for result, printed in tables:
        assert_allclose(
            pickle.loads(pickle.dumps(result)).to_frame()["value"], printed, atol=1e-8
        )
    step = stats.constant_correlation(6, 0.2).discriminant(2, 10)
    assert_allclose([step.f_to_enter, step.fvalue], [0.2, 0.25])


@pytest.mark.parametrize(
    ("rho", "n", "method"), [(0.2, 10, "signs"), (0.93, 14, "real"), (-0.15, 8, "real")]
)
def test_closed_forms_against_the_analyses_themselves(rho, n, method, rng):
    family, m = stats.constant_correlation(6, rho), 3
    x = family.sample(n, method=method, rng=rng)
    corr, y, X = np.corrcoef(x.T), x[:, 0], x[:, 1 : m + 1]
    precision = np.linalg.inv(corr[:5, :5])
    assert_allclose(family.partial_correlation(3), -precision[0, 1] / precision[0, 0])

    coef, (rss,), *_ = np.linalg.lstsq(X, y)
    s2 = rss / (n - m - 1)
    variance = s2 * np.linalg.inv(X.T @ X)[0, 0]
    direct = [coef[0], variance, coef[0] ** 2 / variance, (1 - rss / n) ** 0.5, s2]
    assert_allclose(astuple(family.regression(m, n)), [*direct, (n - rss) / m / s2])

    pair = family.canonical(2, 4)
    u, v = pair.first_coef * x[:, :2].sum(axis=1), pair.second_coef * x[:, 2:].sum(axis=1)
    largest = np.linalg.norm(np.linalg.qr(x[:, :2])[0].T @ np.linalg.qr(x[:, 2:])[0], 2)
    assert_allclose([u.std(), v.std(), u @ v / n, pair.correlation], [1, 1, largest, largest])

    within = sum(np.cov(X[y == g].T, ddof=0) * n / 2 for g in (1, -1))
    wilks = [np.linalg.det(within[:j, :j]) / np.linalg.det((X.T @ X)[:j, :j]) for j in (2, 3)]
    mean, pooled = X[y == 1].mean(axis=0), within / (n - 2)
    direct = [mean[0], pooled[0, 0] ** 0.5, pooled[0, 1] / pooled[0, 0]]
    direct += [np.linalg.solve(pooled, mean)[0], (n - m - 1) * (wilks[0] / wilks[1] - 1)]
    direct += [(n - m - 1) / m * (1 / wilks[1] - 1)]
    assert_allclose(astuple(family.discriminant(m, n)), direct)

    for kind in ("principal", "common") if rho > 0 else ():
        factor = family.factor(kind)
        values, vectors = np.linalg.eigh(
            corr - (kind == "common") * factor.uniqueness * np.eye(6)
        )
        loadings = abs(vectors[:, -1]) * values[-1] ** 0.5
        direct = [
            values[-1],
            loadings[0],
            1 - loadings[0] ** 2,
            np.linalg.solve(corr, loadings)[0],
        ]
        assert_allclose(astuple(factor), direct)


def test_example_7(rng):
    family = stats.eigenvalue_correlation([4, 2, 1, 0.5, 0.25, 0.25, 0, 0])
    assert_array_equal(family.corr[0], [1, 0.875, 0.625, 0.5, 0.3125, 0.3125, 0.1875, 0.1875])
    assert_allclose(family.loadings[2, :4], [0.70710678, 0.5, -0.35355339, -0.25])
    assert_allclose(np.linalg.eigvalsh(family.corr)[::-1], family.eigenvalues, atol=1e-14)
    x = family.sample(method="signs")
    assert len(x) == 64
    assert_exact_signs(x, family.corr)
    assert_allclose(np.cov(family.sample(7, rng=rng).T, ddof=0), family.corr, atol=1e-14)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: stats.constant_correlation(3, -0.5), "strictly between -1/2 and 1"),
        (lambda: stats.constant_correlation(3, 0.5).regression(3, 9), "needs 4 variables"),
        (lambda: stats.constant_correlation(3, 0.5).discriminant(1, 9), "even"),
        (lambda: stats.constant_correlation(3, -0.1).factor(), "positive"),
        (lambda: stats.eigenvalue_correlation([1, 1, 1]), "power of two"),
        (lambda: stats.eigenvalue_correlation([1, 2]), "add up to 2"),
    ],
)
def test_families_refuse_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def slope(family):
    return family.regression(7, 32).coef


def test_normal_equations_lose_twice_the_digits_of_lstsq():
    def run(solve, workers):
        return stats.admissible_region(
            lambda x: solve(x[:, 1:], x[:, 0]), slope, 8, 32, rng=0, workers=workers
        )

    normal = run(lambda X, y: np.linalg.solve(X.T @ X, X.T @ y), 1)
    stable = run(lambda X, y: np.linalg.lstsq(X, y)[0], 2)
    assert (stable.error < 5e-14 / np.sqrt(1 - stable.rho)).all()
    assert normal.region[0][1] < 1 - 1e-9 < 1 - 1e-11 < stable.region[0][1]
    assert_array_equal(stable.error, run(lambda X, y: np.linalg.lstsq(X, y)[0], 1).error)
    assert_array_equal(normal.plot(Figure().subplots()).lines[0].get_xdata(), 1 - normal.rho)


def test_failures_split_the_region():
    def algorithm(x):
        rho = x[:, 0] @ x[:, 1] / 32
        if rho == 0.25:
            raise np.linalg.LinAlgError("singular")
        return np.nan if rho == 0.75 else rho

    grid = [0, 0.125, 0.25, 0.5, 0.75]
    result = stats.admissible_region(algorithm, lambda f: f.rho, 3, 32, grid, method="signs")
    result = pickle.loads(pickle.dumps(result))
    assert result.region == [(0, 0.125), (0.5, 0.5)]
    assert "LinAlgError: singular" in repr(result)
