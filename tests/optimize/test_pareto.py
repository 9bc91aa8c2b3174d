import math
from fractions import Fraction

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from scipy_ext.optimize import _fronts, _ranked, _sorting, pareto_mask, pareto_rank

FLOATS = [-np.inf, -1e308, -1.0, -5e-324, -0.0, 0.0, 5e-324, 1.0, 1 + 2**-52, np.inf]
INTEGERS = [-(2**63), -(2**63) + 1, -1, 0, 2**53, 2**53 + 1, 2**63 - 2, 2**63 - 1]
BIG = 2**60


def check(points, maximize=False):
    """Every method and `keep`, and the ranks, against the definition."""
    no_worse = np.ones((len(points),) * 2, dtype=bool)
    for column, up in zip(points.T, np.broadcast_to(maximize, points.shape[1]), strict=True):
        no_worse &= column[:, None] >= column if up else column[:, None] <= column
    front = ~(no_worse & ~no_worse.T).any(axis=0)
    first = front & ~np.triu(no_worse & no_worse.T, 1).any(axis=0)
    for method in ("auto", "corley-moon"):
        for keep, expected in (("all", front), ("first", first)):
            mask = pareto_mask(points, maximize=maximize, method=method, keep=keep)
            assert_array_equal(mask, expected, strict=True)
    rank = pareto_rank(points, maximize=maximize)
    behind = (no_worse & ~no_worse.T) * (rank[:, None] + 1).astype(np.int16)
    assert_array_equal(rank, behind.max(axis=0, initial=0))  # only the true ranks solve this


@given(
    pool=st.sampled_from([FLOATS, INTEGERS, [0, 1, 2]]),
    count=st.sampled_from([0, 1, 2, 9, 60, 200, 201, 700]),
    maximize=st.lists(st.booleans(), min_size=1, max_size=7),
    seed=st.integers(0, 2**32),
)
def test_extreme_values_and_ties(pool, count, maximize, seed):
    check(np.random.default_rng(seed).choice(pool, (count, len(maximize))), maximize)


@pytest.mark.parametrize("width", [1, 2, 3, 4, 5, 11])
@pytest.mark.parametrize("kind", ["cube", "shell", "rounded", "extreme", "repeated", "chain"])
def test_fronts_of_several_blocks(kind, width, rng, monkeypatch):
    monkeypatch.setattr(_ranked, "_HALVE_ABOVE", 40)
    monkeypatch.setattr(_fronts, "_LEAST_TO_PEEL", 100)
    points = rng.random((2300, width))
    if kind != "cube":
        points /= points.sum(axis=1, keepdims=True) * rng.uniform(1, 1.02, (2300, 1))
    if kind == "rounded":
        points = points.round(2)
    if kind == "extreme":
        points = np.array(INTEGERS)[(points * 7.9).astype(int)]
    if kind == "chain":  # many fronts, in no order along the first column
        points[:, 1:] = rng.random((2300, 1)) + 1e-3 * points[:, 1:]
        points[:, 0] = np.where(rng.random(2300) < 0.9, points[:, -1], points[:, 0])
    if kind == "repeated":
        points = points[rng.integers(1500, size=2300)]
    check(points, kind == "cube")


@pytest.mark.parametrize("width", [2, 3, 5])
def test_order_and_layout_do_not_matter(width, rng):
    points = rng.random((30_000, width))
    expected = pareto_mask(points, method="corley-moon")
    order = np.argsort(points[:, 0])
    for rows in (order, order[::-1], slice(None, None, -1)):
        assert_array_equal(pareto_mask(points[rows]), expected[rows])
    assert_array_equal(pareto_mask(np.asfortranarray(points)), expected)
    assert_array_equal(pareto_mask(points.astype(">f8")), expected)


@pytest.mark.parametrize("scale", [1.0, -1e-320, 10**17])
@pytest.mark.parametrize("maximize", [[True, False, True], [False, True, False]])
def test_sieve_with_either_sign_and_mixed_types(scale, maximize, rng):
    points = rng.integers(-40, 40, (20_000, 3)) * scale
    frame = pd.DataFrame(points).assign(extra=rng.integers(-(2**62), 2**62, 20_000))
    for data, senses in ((points, maximize), (frame, [*maximize, True])):
        expected = pareto_mask(data, maximize=senses, method="corley-moon")
        assert_array_equal(pareto_mask(data, maximize=senses), expected)


@pytest.mark.parametrize("width", [2, 3, 4, 6])
@pytest.mark.parametrize("decimals", [1, 9])
def test_ranks_match_moocore(width, decimals, rng):
    moocore = pytest.importorskip("moocore")
    points, maximize = (
        rng.normal(size=(8000, width)).round(decimals),
        [True] + [False] * (width - 1),
    )
    expected = moocore.pareto_rank(points, maximise=maximize)
    assert_array_equal(pareto_rank(points, maximize=maximize), expected - expected.min())


def test_objectives_in_strict_conflict(rng):
    """Enough rows that the bit sets find they need finer levels."""
    u, rest = rng.random(6000), rng.random((6000, 3))
    front = np.column_stack([u, -u, rest])
    points = np.vstack([front, np.nextafter(front[:3000], 2)])
    assert_array_equal(pareto_rank(points), np.arange(9000) >= 6000)
    assert_array_equal(pareto_mask(points), np.arange(9000) < 6000)


@pytest.mark.parametrize("spread", [1, 50, 2**20, 2**31, 2**62])
def test_sorting_keys_that_share_their_leading_bits(spread, rng):
    values = np.append(rng.integers(-spread, spread, 3000), INTEGERS)
    order, ranks = _sorting.order_and_ranks(values)
    assert_array_equal(order, np.argsort(values, kind="stable"))
    assert_array_equal(ranks, np.unique(values, return_inverse=True)[1])


def test_the_case_that_the_printed_steps_get_wrong():
    mask = pareto_mask([(3, 3), (1, 4), (2, 2)], maximize=True, method="corley-moon")
    assert mask.tolist() == [True, True, False]


@pytest.mark.parametrize(
    "points",
    [
        [BIG + 1, BIG],
        [[BIG + 1, 0.5], [BIG, 0.5]],
        [2**70 + 1, 2**70],
        [np.int64(BIG + 1), float(BIG)],
        [Fraction(1, 3), 1 / 3],
        np.array([2**63, 2**63 - 1], dtype=np.uint64),
        np.array([1 + np.finfo(np.longdouble).eps, 1], dtype=np.longdouble),
        np.array([True, False]),
        np.array([0.2, 0.1], dtype=np.float32),
        pd.DataFrame({"a": [BIG + 1, BIG], "b": [0.5, 0.5]}),
        pl.DataFrame({"a": [BIG + 1, BIG], "b": [0.5, 0.5]}),
    ],
)
def test_no_type_is_rounded(points):
    assert pareto_mask(points).tolist() == [False, True]
    assert pareto_rank(points).tolist() == [1, 0]


@pytest.mark.parametrize(
    "points",
    [
        [[2, 2], [math.nan, 0], [1, 1]],
        [BIG + 1, None, BIG],
        np.ma.array([BIG + 1, 0, BIG], mask=[0, 1, 0]),
        pd.DataFrame({"a": pd.array([BIG + 1, None, BIG], dtype="Int64"), "b": np.inf}),
        pd.Series([BIG + 1, None, BIG], dtype="int64[pyarrow]"),
        pl.DataFrame({"a": [BIG + 1, None, BIG]}),
        pa.table({"a": [BIG + 1, None, BIG]}),
    ],
)
def test_missing_values(points):
    assert pareto_mask(points, nan_policy="omit").tolist() == [False, False, True]
    assert pareto_rank(points, nan_policy="omit").tolist() == [1, 3, 0]
    with pytest.raises(ValueError, match=r"position 1.*nan_policy='omit'"):
        pareto_mask(points)


@pytest.mark.parametrize("share", [0.0005, 0.3, 0.99])
@pytest.mark.parametrize("nan", [np.nan, -np.nan])
def test_nan_among_many_rows(share, nan, rng):
    points = rng.random((9000, 3))
    points[rng.random(9000) < share, 1] = nan
    complete = ~np.isnan(points[:, 1])
    expected = complete.copy()
    expected[complete] = pareto_mask(points[complete], method="corley-moon")
    assert_array_equal(pareto_mask(points, nan_policy="omit"), expected)
    with pytest.raises(ValueError, match=rf"position {np.argmin(complete)}\."):
        pareto_mask(points)


def test_nothing_to_compare():
    assert pareto_mask([]).shape == pareto_rank([]).shape == (0,)
    assert pareto_mask(pd.DataFrame({"a": [], "b": []})).shape == (0,)
    assert not pareto_mask(np.full((3, 2), np.nan), nan_policy="omit").any()


def test_mask_indexes_a_frame():
    frame = pd.DataFrame({"price": [10, 12, 15], "quality": [3.0, 5, 4]}, index=[7, 3, 5])
    assert list(frame[pareto_mask(frame, maximize=[False, True])].index) == [7, 3]
    by_label = pd.Series({"quality": True, "price": False})
    assert list(frame[pareto_mask(frame, maximize=by_label)].index) == [7, 3]


@pytest.mark.parametrize(
    ("points", "options", "error", "message"),
    [
        ([[1, 2], [3]], {}, ValueError, "rectangular"),
        (np.zeros((2, 2, 2)), {}, ValueError, "shape"),
        (np.zeros((2, 0)), {}, ValueError, "shape"),
        (3, {}, ValueError, "shape"),
        ([1j], {}, TypeError, "real numbers"),
        (pd.DataFrame({"a": ["1,5"]}), {}, TypeError, "column 'a'.*'1,5'"),
        ([[1, 2]], {"maximize": [True]}, ValueError, "each of the 2"),
        ([[1, 2]], {"maximize": ["min", "max"]}, TypeError, "maximize"),
        ([[1, 2]], {"maximize": [-1, 1]}, TypeError, "maximize"),
        ([[1, 2]], {"method": "fast"}, ValueError, "method"),
        ([[1, 2]], {"keep": "last"}, ValueError, "keep"),
        ([[1, 2]], {"nan_policy": "propagate"}, ValueError, "nan_policy"),
    ],
)
def test_bad_input(points, options, error, message):
    with pytest.raises(error, match=message):
        pareto_mask(points, **options)
