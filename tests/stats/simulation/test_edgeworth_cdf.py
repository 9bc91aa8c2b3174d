import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from scipy_ext import stats


def expansion(rng, p, order=2):
    root = np.eye(p) + 0.3 * rng.uniform(-1, 1, (p, p))
    first, second, third, fourth = (rng.normal(size=p**k) for k in range(1, 5))
    cov = root @ root.T
    return stats.edgeworth(cov, third, fourth, n=20, gamma1=first, gamma2=second, order=order)


def integral(density, corner, count):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    halves = (corner + 9 * np.sqrt(np.diag(density.cov))) / 2
    axes = [end + half * (nodes - 1) for end, half in zip(corner, halves, strict=True)]
    values = density.pdf(np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1))
    for half in halves:
        values = values @ weights * half
    return values


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.integers(1, 2), st.integers(1, 2))
def test_it_integrates_the_density(seed, p, order):
    rng = np.random.default_rng(seed)
    density, corner = expansion(rng, p, order), rng.normal(size=p)
    assert_allclose(density.cdf(corner), integral(density, corner, 120), atol=1e-11)


def test_three_variables(rng):
    density, corner = expansion(rng, 3), np.array([0.3, -0.5, 1.0])
    assert_allclose(density.cdf(corner), integral(density, corner, 50), atol=3e-5)


def test_the_error_falls_as_the_next_power():
    z, errors = np.linspace(-3, 3, 25), []
    for n in (100, 400):
        exact = stats.gamma(n).cdf(n + z * np.sqrt(n))
        errors.append(abs(stats.edgeworth(1, 2, 6, n=n).cdf(z) - exact).max())
    assert_allclose(errors[0] / errors[1], 4**1.5, rtol=0.1)


def test_infinite_and_missing_coordinates(rng):
    x = rng.exponential(size=(30, 2)) @ [[1, 0.5], [0, 1e6]]
    both, first = stats.edgeworth.from_data(x), stats.edgeworth.from_data(x[:, :1])
    points = [[0.4, np.inf], [np.inf, np.inf], [-np.inf, 0], [np.nan, 0]]
    assert_allclose(both.cdf(points), [first.cdf(0.4), 1, 0, np.nan], atol=1e-14)
    assert both.cdf(np.zeros((0, 2))).shape == (0,)
    with pytest.raises(ValueError, match="max_variables"):
        both.cdf([0, 0], max_variables=1)
