import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from scipy_ext.regression import _mve_search, mve


def squared_distances(X, center, shape):
    return np.sum((X - center) * np.linalg.solve(shape, (X - center).T).T, axis=1)


def log_size(X, rows, h):
    shape = np.cov(X[list(rows)].T)
    reach = np.sort(squared_distances(X, X[list(rows)].mean(axis=0), shape))[h - 1]
    return np.linalg.slogdet(reach * shape)[1] / 2


@settings(max_examples=10)
@given(st.integers(0, 10**6), st.integers(4, 11))
def test_no_elemental_ellipsoid_is_smaller(seed, n):
    X = np.random.default_rng(seed).standard_t(2, (n, 2))
    fit = mve(X)
    least = min(log_size(X, rows, fit.h) for rows in itertools.combinations(range(n), 3))
    assert fit.exhaustive and fit.log_volume <= np.log(np.pi) + least + 1e-9
    assert_allclose(np.exp(fit.log_volume), np.pi * np.linalg.det(fit.raw_shape) ** 0.5)
    assert_allclose(squared_distances(X, fit.raw_center, fit.raw_shape)[fit.support].max(), 1)


def test_early_rejection_loses_no_record(rng):
    X, subsets = rng.standard_t(3, (700, 3)), rng.permutation(700).reshape(-1, 4)
    sizes = np.array([log_size(X, rows, 352) for rows in subsets])
    is_record = np.zeros(len(subsets), bool)
    least = _mve_search._find_records(X.T.copy(), 352, subsets, np.inf, is_record)
    assert_allclose(least, 2 * sizes.min())
    assert_array_equal(is_record, sizes == np.minimum.accumulate(sizes))


def test_one_column_gives_the_shortest_half(rng):
    x = np.sort(rng.normal(size=41))
    assert_allclose(np.exp(mve(x).log_volume), np.min(x[20:] - x[:21]))


def test_hawkins_bradu_kass(data_dir):
    X = pd.read_csv(data_dir / "hbk.csv").iloc[:, :3]
    fit = pickle.loads(pickle.dumps(mve(X, rng=0)))
    assert fit.distances[:14].min() > 25 and fit.distances[14:].max() < 4
    assert_allclose(fit.cov, X[fit.kept].cov())
    assert_allclose(fit.to_frame().center, X[fit.kept].mean())
    assert_allclose(fit.distances**2, squared_distances(X.to_numpy(), fit.center, fit.cov))


def test_affine_equivariance_and_seeding(rng):
    X = rng.normal(size=(2000, 3))
    X[:600] += 6
    X[0] = 1e100
    A = np.array([[1e9, 0, 0], [1e9, 1e-9, 0], [0, 1e-9, 1]])
    fit, other = mve(X, rng=1), mve(X @ A + [0, 0, 1e6], rng=1)
    assert fit.outlier[:600].all() and fit.kept[600:].mean() > 0.97
    assert_allclose(other.distances, fit.distances, rtol=1e-7)
    assert_allclose(other.log_volume, fit.log_volume, atol=1e-7)


def test_a_cluster_of_two_fifths(rng):
    for _ in range(5):
        X = rng.normal(size=(1000, 5))
        X[:400] += 6
        assert mve(X, rng=rng).outlier[:400].all()


@pytest.mark.parametrize("n", [20, 500])
def test_flat_data_are_refused(rng, n):
    X, most = rng.normal(size=(n, 2)), np.arange(n) < 0.7 * n
    for column, message in [
        (np.arange(n) % 2, "Column 2 of `X` has only two values"),
        (np.where(most, 3, rng.normal(size=n)), r"columns \[2\] .* flat"),
        (np.where(most, X[:, 0] / 3 + 5, rng.normal(size=n)), r"columns \[0, 2\] .* flat"),
        (X[:, 1], r"columns \[1, 2\]"),
    ]:
        with pytest.raises(ValueError, match=message):
            mve(np.column_stack([X, column]), rng=rng)
    with pytest.raises(ValueError, match="has 3 for 2"):
        mve(X[:3])


@pytest.mark.parametrize("size", [1e13, 1e20, 1e300])
def test_the_size_of_outliers_does_not_matter(rng, size):
    X, far = rng.normal(size=(25, 3)), np.arange(25)[:, None] < 6
    expected = mve(np.where(far, 1e3, X))
    assert_allclose(mve(np.where(far, size, X)).cov, expected.cov)
    assert_allclose(mve(np.where(far, size * X, X)).cov, expected.cov)
