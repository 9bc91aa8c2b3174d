import itertools
import math
import pickle
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy.linalg import LinAlgWarning

from scipy_ext import datasets
from scipy_ext.spatial import enclosing_ellipsoid

KINDS = ["normal", "cauchy", "cube", "ball", "sphere", "float32 sphere", "lattice", "copies"]


def cloud(kind, n, p, rng):
    x = rng.normal(size=(n, p))
    sphere = x / np.linalg.norm(x, axis=1, keepdims=True)
    return {
        "normal": x,
        "cauchy": x / rng.normal(size=(n, 1)),
        "cube": rng.random((n, p)),
        "ball": sphere * rng.random((n, 1)) ** (1 / p),
        "sphere": sphere,
        "float32 sphere": sphere.astype(np.float32),
        "lattice": rng.integers(0, 3, (n, p)),
        "copies": x[np.arange(n) % (3 * p)],
    }[kind]


def assert_inside(ellipsoid, x):
    offsets = x - ellipsoid.center
    solved = np.linalg.solve(ellipsoid.shape, offsets.T).T
    assert (solved * offsets).sum(axis=1).max() <= 1
    assert (offsets @ np.linalg.inv(ellipsoid.shape) * offsets).sum(axis=1).max() <= 1
    assert ellipsoid.contains(x).all()


def excess_over_bound(ellipsoid, x):
    """By John's theorem, p times any weighted covariance bounds the volume from below."""
    assert ellipsoid.weights.min() > 0
    cov = np.cov(x[ellipsoid.support].T, aweights=ellipsoid.weights, ddof=0)
    bound = np.linalg.slogdet(np.atleast_2d(x.shape[1] * cov))[1]
    return math.expm1((np.linalg.slogdet(ellipsoid.shape)[1] - bound) / 2)


def test_tracy():
    ellipsoid = enclosing_ellipsoid(datasets.tracy())
    assert_allclose(
        ellipsoid.center, [17.08286466, 85.22702821, 43.21664774], atol=6e-9, rtol=0
    )
    entries = ellipsoid.shape[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]] / 3
    expected = [0.11394585, 1.35136828, 0.29723280, 0.10079144, -0.08341586, -0.35612497]
    assert_allclose(entries, expected, atol=6e-9, rtol=0)
    assert_allclose(ellipsoid.volume, 3.43339473, atol=6e-9, rtol=0)
    assert_array_equal(ellipsoid.support, [1, 2, 8, 9, 11])


@pytest.mark.parametrize("p", [1, 2, 3, 8])
def test_cube(rng, p):
    corners = np.array(list(itertools.product([-1, 1], repeat=p)))
    ellipsoid = enclosing_ellipsoid(np.vstack([corners, rng.uniform(-1, 1, (500, p))]))
    assert_allclose(ellipsoid.center, 0, atol=1e-13)
    assert_allclose(ellipsoid.shape, p * np.eye(p), atol=1e-12)
    assert_allclose(ellipsoid.volume, (np.pi * p) ** (p / 2) / math.gamma(p / 2 + 1), 1e-12)
    assert ellipsoid.support.max() < len(corners)


def test_points_that_touch_without_weight():
    angles = np.array([0, 120, 240, 10]) * np.pi / 180
    ellipsoid = enclosing_ellipsoid(np.column_stack([np.cos(angles), np.sin(angles)]))
    assert_allclose(ellipsoid.shape, np.eye(2), atol=1e-13)
    assert_array_equal(ellipsoid.support, [0, 1, 2])


@pytest.mark.parametrize("kind", KINDS)
def test_many_points(rng, kind):
    x = cloud(kind, 5000, 6, rng)
    ellipsoid = enclosing_ellipsoid(x)
    assert_inside(ellipsoid, x)
    assert excess_over_bound(ellipsoid, x) < 2e-12
    assert_allclose(enclosing_ellipsoid(x[ellipsoid.support]).volume, ellipsoid.volume, 2e-12)


@given(st.sampled_from(KINDS), st.integers(30, 300), st.integers(2, 4), st.integers(0, 2**32))
def test_gap_is_a_true_bound(kind, n, p, seed):
    x = cloud(kind, n, p, np.random.default_rng(seed))
    ellipsoid = enclosing_ellipsoid(x)
    assert_inside(ellipsoid, x)
    assert excess_over_bound(ellipsoid, x) <= 2 * ellipsoid.gap < 1e-8


@pytest.mark.parametrize("tol", [0.5, 1e-2, 1e-4])
def test_loose_tolerance(rng, tol):
    x = cloud("ball", 5000, 4, rng)
    ellipsoid = enclosing_ellipsoid(x, tol=tol)
    assert_inside(ellipsoid, x)
    assert ellipsoid.gap <= tol
    assert ellipsoid.volume <= (1 + ellipsoid.gap) * enclosing_ellipsoid(x).volume


def test_affine_equivariance(rng):
    x = rng.normal(size=(400, 3))
    matrix = (np.eye(3) + 0.5) * [1e-6, 1, 1e6]
    plain, moved = enclosing_ellipsoid(x), enclosing_ellipsoid((x + 10) @ matrix)
    assert_inside(moved, (x + 10) @ matrix)
    assert_allclose(moved.center, (plain.center + 10) @ matrix, rtol=1e-13)
    assert_allclose(moved.shape, matrix.T @ plain.shape @ matrix, rtol=1e-12)
    assert_allclose(moved.volume, plain.volume * 2.5, rtol=1e-12)
    assert_array_equal(moved.support, plain.support)


@pytest.mark.parametrize(("thickness", "origin"), [(1, 0), (1, 1e8), (1e-4, 0), (1e-3, 1e5)])
def test_inside_in_exact_arithmetic(rng, thickness, origin):
    x = rng.normal(size=(60, 2)) @ [[1, 1], [0, thickness]] + origin
    ellipsoid, exact = enclosing_ellipsoid(x), np.vectorize(Fraction)
    (a, b), (_, c) = exact(ellipsoid.shape)
    u, v = (exact(x) - exact(ellipsoid.center)).T
    radii = (c * u * u - 2 * b * u * v + a * v * v) / (a * c - b * b)
    assert 1 - 2 * ellipsoid.gap <= radii.max() <= 1


def test_nearly_flat_points_warn(rng):
    x = rng.normal(size=(60, 2)) @ [[1, 1], [0, 1e-6]]
    with pytest.warns(LinAlgWarning, match="nearly flat"):
        assert_inside(enclosing_ellipsoid(x), x)


def test_volume_beyond_floats(rng):
    x = rng.normal(size=(30, 4))
    huge = enclosing_ellipsoid(x * 1e100)
    assert huge.volume == np.inf
    assert_allclose(huge.log_volume, enclosing_ellipsoid(x).log_volume + 400 * np.log(10))


def test_flat_points(rng):
    x = rng.normal(size=(20_000, 3))
    for points, message in [
        (x[:3], "too few rows"),
        (np.empty((0, 2)), "too few rows"),
        (x * [1, 0, 1] + 0.1, "column 1 is constant"),
        (np.column_stack([x, x @ [0.1, 0, 3]]), r"columns \[0, 2, 3\] are collinear"),
        (np.column_stack([x, x @ [0.1, 0, 3]]) + 1e12, "collinear"),
        (abs(x) / abs(x).sum(axis=1, keepdims=True), "collinear"),
        (x[np.arange(50) % 3], "collinear"),
        (x * 1e200, "Rescale"),
        ([[np.nan, 1]] * 5, "nan_policy"),
    ]:
        with pytest.raises(ValueError, match=message):
            enclosing_ellipsoid(points)
    with pytest.raises(ValueError, match="tol"):
        enclosing_ellipsoid(x, tol=0)


def test_frames_pickling_and_plot():
    frame = pd.DataFrame(np.vstack([[np.nan] * 3, datasets.tracy()]), columns=list("abc"))
    ellipsoid = pickle.loads(pickle.dumps(enclosing_ellipsoid(frame, nan_policy="omit")))
    assert_array_equal(ellipsoid.support, [2, 3, 9, 10, 12])
    assert list(ellipsoid.to_frame().index) == list("abc")
    assert_array_equal(ellipsoid.contains(frame[list("cab")]), [False] + [True] * 13)
    assert ellipsoid.contains(ellipsoid.center)
    assert not ellipsoid.contains([np.inf, 1e308, 0])
    ax = ellipsoid.plot(Figure().add_subplot(), columns=("c", "a"))
    assert ax.get_xlabel() == "c"
    reach = ellipsoid.center[2] + np.sqrt(ellipsoid.shape[2, 2])
    assert_allclose(ax.lines[0].get_xdata().max(), reach)
    with pytest.raises(ValueError, match="two different"):
        ellipsoid.plot(ax, columns=("a", "z"))
