import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from scipy_ext.spatial import spatial_median


def error_of(median, x, weights=None):
    """Zero at a data point that is optimal, else the Newton step in 80 digits."""
    weights = np.ones(len(x)) if weights is None else weights
    p = len(median)
    with mpmath.workdps(80):
        gradient, hessian, coincident = mpmath.zeros(p, 1), mpmath.zeros(p), 0
        for point, weight in zip(x.tolist(), map(float, weights), strict=True):
            offset = mpmath.matrix(median.tolist()) - mpmath.matrix(point)
            if distance := mpmath.norm(offset):
                gradient += offset * weight / distance
                hessian += (mpmath.eye(p) - offset * offset.T / distance**2) * weight / distance
            else:
                coincident += weight
        if coincident:
            excess = max(mpmath.norm(gradient) - coincident, 0)
            return np.full(p, float(excess / mpmath.norm(hessian, 1)))
        return abs(np.array(list(mpmath.lu_solve(hessian, gradient)), float))


@pytest.mark.parametrize("shape", [(3, 2), (4, 2), (25, 2), (30, 5), (4, 9)])
def test_last_digits(rng, shape):
    for weights in (None, rng.exponential(size=shape[0])):
        x = rng.standard_cauchy(shape)
        assert error_of(spatial_median(x, weights=weights), x, weights).max() < 2e-14


@given(st.integers(0, 2**32), st.integers(3, 9))
def test_lattice_points_with_ties(seed, n):
    rng = np.random.default_rng(seed)
    x = np.vstack([[[0, 0], [1, 0], [0, 1]], rng.integers(-2, 3, (n, 2))])
    weights = rng.integers(1, 4, len(x))
    median = spatial_median(x, weights=weights)
    assert error_of(median, x, weights).max() < 1e-14
    assert_allclose(spatial_median(x.repeat(weights, axis=0)), median, atol=1e-14)


@pytest.mark.parametrize("n", [4, 10, 11])
@pytest.mark.parametrize("units", [[1e-6, 1e6], [1, 1e6, 1e-6], [1, 1e-4], [1e6, 1e-6, 1e6]])
def test_columns_in_very_different_units(rng, n, units):
    for _ in range(3):
        x = rng.normal(size=(n, len(units))) * units
        assert (error_of(spatial_median(x), x) / units).max() < 1e-13


@pytest.mark.parametrize("gap", [1e-2, 1e-6, 1e-10, 1e-14])
def test_minimum_just_off_a_data_point(gap):
    # The sides of a triangle subtend 120 degrees at its Fermat point.
    x = np.array([[0, gap], [-np.sqrt(3), -1], [np.sqrt(3), -1]])
    assert_allclose(spatial_median(x), [0, 0], atol=1e-15)
    x[0, 1] = -gap
    assert_array_equal(spatial_median(x), x[0])


def test_start_on_a_data_point_that_is_not_the_median():
    x = np.array([[0, 0], [5, 0.1], [5, -0.1], [-0.1, 5], [-0.1, -0.2]])
    median = spatial_median(x, weights=[0.1, 1, 1, 1, 1])
    assert median.all()
    assert error_of(median, x, [0.1, 1, 1, 1, 1]).max() < 1e-14


def test_points_on_a_line(rng):
    for n in (1, 2, 7, 8):
        t = rng.normal(size=n)
        assert spatial_median(t) == np.median(t)
        line = np.outer(t, [0.3, -2, 0]) + [1, 2, 3]
        assert_allclose(spatial_median(line), np.median(line, axis=0), rtol=1e-15)
    assert spatial_median([1, 2, 4], weights=[0.1, 0.2, 0.3]) == 3
    assert_array_equal(spatial_median([[1, 2]] * 4), [1, 2])


@pytest.mark.parametrize("scale", [1e-300, 1e-9, 1e9, 1e300])
def test_equivariance(rng, scale):
    x, rotation = rng.normal(size=(40, 3)), np.linalg.qr(rng.normal(size=(3, 3)))[0]
    moved = spatial_median((x @ rotation + 5) * scale, weights=np.full(40, scale))
    assert_allclose(moved / scale, spatial_median(x) @ rotation + 5, rtol=1e-14)


def test_distant_outliers_cost_no_digits(rng):
    x = rng.normal(size=(15, 3))
    x[:3] *= 1e200
    assert error_of(spatial_median(x), x).max() < 1e-14


def test_labels_missing_values_and_zero_weights(rng):
    x = rng.normal(size=(9, 2))
    frame = pd.DataFrame(np.vstack([x, [np.nan, 1], [50, 50]]), columns=["a", "b"])
    median = spatial_median(frame, weights=[1] * 10 + [0], nan_policy="omit")
    assert list(median.index) == ["a", "b"]
    assert_allclose(median, spatial_median(x), rtol=1e-14)


@pytest.mark.parametrize(
    ("x", "weights", "message"),
    [
        (np.empty((0, 2)), None, "at least one point"),
        ([[1, np.nan]], None, "nan_policy"),
        ([[1, 2], [3, 4]], [0, 0], "all be zero"),
        ([[1, 2], [3, 4]], [1, -1], "not negative"),
        ([[1, 2], [3, 4]], [1], "one entry for each"),
    ],
)
def test_bad_input(x, weights, message):
    with pytest.raises(ValueError, match=message):
        spatial_median(x, weights=weights)
