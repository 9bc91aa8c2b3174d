import itertools
import math
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from scipy_ext import linalg, special, stats

COV = np.array([[2.0, 1.0], [1.0, 3.0]])


def partitions(items):
    if not items:
        yield []
        return
    for blocks in partitions(items[1:]):
        yield [[items[0]], *blocks]
        for i, block in enumerate(blocks):
            yield [*blocks[:i], [items[0], *block], *blocks[i + 1 :]]


@given(st.integers(1, 3), st.integers(0, 5))
def test_moment_is_the_mean_kronecker_power(p, k):
    x = np.random.default_rng(p).exponential(size=(7, p))
    for central, rows in ((False, x), (True, x - x.mean(axis=0))):
        exact = np.mean([linalg.kron_power(row, k) for row in rows], axis=0)
        assert_allclose(stats.multivariate_moment(x, k, central=central), exact, atol=1e-14)


@pytest.mark.parametrize("k", range(1, 7))
def test_cumulant_against_the_sum_over_partitions(k, rng):
    x = rng.exponential(size=(9, 3)) - 1
    tensor = stats.multivariate_cumulant(x, k).reshape((3,) * k)
    for index in rng.integers(3, size=(4, k)):
        exact = sum(
            (-1) ** (len(blocks) - 1)
            * math.factorial(len(blocks) - 1)
            * math.prod(x[:, block].prod(axis=1).mean() for block in blocks)
            for blocks in partitions(list(index))
        )
        assert_allclose(tensor[tuple(index)], exact, rtol=1e-11)


@pytest.mark.parametrize("k", range(1, 5))
def test_unbiased_cumulant_projects_to_kstat(k, rng):
    x, direction = rng.exponential(size=(12, 2)), [0.7, -1.3]
    projected = stats.multivariate_cumulant(x, k, bias=False) @ linalg.kron_power(direction, k)
    assert_allclose(projected, stats.kstat(x @ direction, k), rtol=1e-11)


def test_weights_missing_values_and_origin(rng):
    x, counts = rng.integers(9, size=(40_000, 2)).astype(float), rng.integers(3, size=40_000)
    exact = stats.multivariate_cumulant(np.repeat(x, counts, axis=0), 4)
    frame = pd.DataFrame(np.vstack([x + 1e12, [np.nan, 1]]))
    got = stats.multivariate_cumulant(frame, 4, weights=[*counts, 5], nan_policy="omit")
    assert_allclose(got, exact, atol=1e-11, rtol=0)
    with pytest.raises(ValueError, match="nan_policy"):
        stats.multivariate_moment(frame, 2)
    with pytest.raises(ValueError, match="Raise `max_size`"):
        stats.multivariate_moment(x, 40)
    with pytest.raises(ValueError, match="no observations"):
        stats.multivariate_moment(x[:0], 2)


def test_normal_reference_values():
    fourth = [12, 6, 6, 8, 6, 8, 8, 9, 6, 8, 8, 9, 8, 9, 9, 27]
    assert_array_equal(stats.multivariate_normal_moment(COV, 4), fourth)
    sixth = stats.multivariate_normal_moment(COV, 6)
    assert_array_equal(sixth[2 ** np.arange(7) - 1], [120, 60, 60, 60, 90, 135, 405])
    assert not stats.multivariate_normal_moment(COV, 5).any()


def test_normal_moment_against_gauss_hermite_quadrature(rng):
    nodes, weights = np.polynomial.hermite_e.hermegauss(4)
    factor, mean = rng.normal(size=(2, 3)), rng.normal(size=3)  # singular
    x = mean + np.array(list(itertools.product(nodes, repeat=2))) @ factor
    exact = stats.multivariate_moment(x, 7, weights=np.kron(weights, weights))
    got = stats.multivariate_normal_moment(factor.T @ factor, 7, mean=mean)
    assert_allclose(got, exact, rtol=1e-11)


def gamma_mean_density(z, n):
    return np.sqrt(n) * stats.gamma.pdf(n + np.sqrt(n) * z, n)


def mixed_exponentials(n, order=2):
    """Two standardised means, mixed, shifted and stretched: expansion and exact density."""
    a, shift, stretch = np.array([[1, 0], [0.5, 1]]), np.array([0.5, -1]), 0.8
    third, fourth = (sum(linalg.kron_power(column, k) for column in a.T) for k in (3, 4))
    expansion = stats.edgeworth(
        a @ a.T, 2 * third, 6 * fourth, n=n, gamma1=shift, gamma2=stretch * a @ a.T, order=order
    )

    def exact(x):
        z = (x - shift / np.sqrt(n)) @ np.linalg.inv(a).T / np.sqrt(1 + stretch / n)
        return gamma_mean_density(z, n).prod(axis=-1) / (1 + stretch / n)

    return expansion, exact


def test_edgeworth_reference_values():
    got = stats.edgeworth(1, 2, 6, n=10).pdf([-1, 0, 1, 2, -2.71])
    assert_allclose(got[:4], [0.30239260, 0.39561776, 0.20036879, 0.05532494], atol=5e-9)
    assert_allclose(got[4], -0.00467, atol=5e-6)
    a = np.array([[1, 0], [0.5, 1]])
    third, fourth = (sum(linalg.kron_power(column, k) for column in a.T) for k in (3, 4))
    expansion = stats.edgeworth(a @ a.T, 2 * third, 6 * fourth, n=40, gamma1=[0.5, -1])
    assert_allclose(expansion.pdf([0.5, -0.3]), 0.13673736, atol=5e-9)


@pytest.mark.parametrize(("order", "rate"), [(1, -1), (2, -1.5)])
def test_edgeworth_error_rate(order, rate):
    grid = np.stack(np.meshgrid(*[np.linspace(-4, 4, 41)] * 2), axis=-1)
    sizes, errors = [400, 1600, 6400, 25600], []
    for n in sizes:
        expansion, exact = mixed_exponentials(n, order)
        errors.append(abs(expansion.pdf(grid) - exact(grid)).max())
    assert_allclose(np.diff(np.log(errors)) / np.log(4), rate, atol=0.05)


def test_edgeworth_against_theorem_10_in_full(rng):
    p, n = 3, 7
    cov, x = np.cov(rng.normal(size=(p, 9))), rng.normal(size=(5, p))
    g1, g2, g3, g4 = (rng.normal(size=p**k) for k in range(1, 5))
    h = [special.multivariate_hermite(k, x, cov) for k in range(7)]
    first = h[1] @ g1 + h[3] @ g3 / 6
    second = h[2] @ (g2 + np.kron(g1, g1)) / 2 + h[4] @ (g4 + 4 * np.kron(g1, g3)) / 24
    second += h[6] @ np.kron(g3, g3) / 72
    exact = stats.multivariate_normal(cov=cov).pdf(x) * (1 + first / n**0.5 + second / n)
    expansion = pickle.loads(
        pickle.dumps(stats.edgeworth(cov, g3, g4, n=n, gamma1=g1, gamma2=g2))
    )
    assert_allclose(expansion.pdf(x), exact, rtol=1e-11)
    assert_array_equal(
        expansion.pdf([[np.inf, 0, 0], [1e200, 0, 0], [np.nan, 0, 0]]), [0, 0, np.nan]
    )


def test_edgeworth_from_data(rng):
    x = rng.exponential(size=50)
    variance, skew, kurtosis = x.var(), stats.skew(x), stats.kurtosis(x)
    exact = stats.edgeworth(variance, skew * variance**1.5, kurtosis * variance**2, n=50)
    assert_allclose(stats.edgeworth.from_data(x).pdf([-1, 2]), exact.pdf([-1, 2]), rtol=1e-13)


def test_edgeworth_builds_no_sixth_power(rng):
    x = rng.exponential(size=(100, 20))
    tracemalloc.start()
    stats.edgeworth.from_data(x).pdf(x)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20**6  # an eighth of one such vector


def test_edgeworth_bad_input():
    with pytest.raises(ValueError, match="`gamma3` must have 8 entries"):
        stats.edgeworth(COV, [1, 2], np.zeros(16), n=5)
    with pytest.raises(ValueError, match="need `gamma4`"):
        stats.edgeworth(1, 2, n=5)
    with pytest.raises(ValueError, match="`n` must be"):
        stats.edgeworth(1, 2, 6, n=0)
    with pytest.raises(ValueError, match="singular"):
        stats.edgeworth.from_data([[1, 2], [2, 4], [4, 8]])
