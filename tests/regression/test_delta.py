import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from scipy_ext.regression import delta_regression

POINTS = np.array([[1, 2], [2, 3], [3, 5], [4, 4], [5, 8]])


@pytest.mark.parametrize(
    ("direction", "plane", "squares"),
    [
        ((0, 1), (-13 / 5, 2), 43 / 10),
        ((1, 0), (53 / 16, -65 / 32), 215 / 106),
        ((1, 1), (41 / 57, -5 / 19), 215 / 26),
        ((1, -1), (171 / 7, -115 / 7), 215 / 286),
    ],
)
def test_rational_values(direction, plane, squares):
    fit = pickle.loads(pickle.dumps(delta_regression(POINTS, direction)))
    assert_allclose(fit.to_frame().normal / fit.offset, plane, rtol=1e-13)
    assert_allclose(fit.sum_of_squares, squares, rtol=1e-14)


@given(st.integers(0, 10**6), st.integers(1, 5))
def test_closed_form_in_any_units(seed, m):
    rng = np.random.default_rng(seed)
    X, step, units = rng.normal(size=(20, m)), rng.normal(size=m), 1e9 ** rng.uniform(-1, 1, m)
    w = np.linalg.solve(np.atleast_2d(np.cov(X.T)), step)
    fit = delta_regression(X * units, step * units)
    assert_allclose(fit.normal, w / units / np.linalg.norm(w / units), rtol=1e-9)
    assert_allclose(fit.residuals, (X - X.mean(axis=0)) @ w / (w @ step), rtol=1e-9)


def test_plane_through_the_origin():
    X = [[1, 2], [2, 1], [np.nan, 0], [3, 2], [4, 5]]
    fit = delta_regression(X, [0, 1], nan_policy="omit")
    assert_allclose([*fit.normal * np.sqrt(2), fit.offset], [-1, 1, 0], atol=1e-15)
    assert_allclose(fit.residuals, [1, -1, np.nan, -1, 1])


def test_points_in_a_plane():
    x = np.arange(5) / 3
    line = np.column_stack([x, 2 * x + 1e6])
    assert delta_regression(line, [1, 1]).sum_of_squares < 1e-18
    assert_allclose(delta_regression(line * [1, 0], [1, -1]).normal, [0, -1])
    for X, direction, message in [
        (line, [1, 2], "contains `direction`"),
        (line * [1, 0], [1, 0], "contains `direction`"),
        (line, [0, 0], "not all 0"),
        (line, [1], "2 finite numbers"),
        (line[:1], [0, 1], "needs 2 rows"),
    ]:
        with pytest.raises(ValueError, match=message):
            delta_regression(X, direction)
