import pickle

import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

from scipy_ext.regression import _case_measures, collinearity_diagnostics

COMMERCIAL = [1, 2, 3, 6, 7, 8, 17, 21, 26, 29, 37, 45, 53, 54, 58, 61, 62, 72, 79]
FIRST = list(range(1, 15))
# High leverage, enhancing and reducing cases. But for body fat, these are the paper's lists.
CASES = {
    "hbk": (FIRST, FIRST, []),
    "hbk_without_1_14": ([], [], [53 - 14]),
    "commercial": (COMMERCIAL, [], [8, 26, 53, 61]),
    "commercial_modified": (COMMERCIAL, [1, 2, 3, 6, 7, 8], []),
    "body_fat": ([3, 5], [], [3, 15]),
    "body_fat_x1": ([1, 3, 5], [], [1, 3, 15]),
    "body_fat_x1_x2": ([1, 3, 5], [1], [15]),
}


def example(data_dir, name):
    file = {"h": "hbk", "c": "commercial_properties", "b": "body_fat"}[name[0]]
    data = pd.read_csv(data_dir / f"{file}.csv").to_numpy(copy=True)[14 * ("1_14" in name) :]
    if "modified" in name:
        data[[0, 1, 2, 5, 6, 7], :3] = np.array([300, 200, 100] * 2)[:, None]
    data[0, : name.count("_x")] = 300
    return data[:, :3], data[:, -1]


def cases(mask):
    return list(np.flatnonzero(mask) + 1)


@pytest.mark.parametrize("name", CASES)
def test_case_lists(data_dir, name):
    found = collinearity_diagnostics(*example(data_dir, name), rng=0)
    assert (
        tuple(map(cases, (found.high_leverage, found.enhancing, found.reducing))) == CASES[name]
    )
    if name == "hbk":
        expected = np.repeat(["bad leverage", "good leverage", "regular"], [10, 4, 61])
        assert_array_equal(found.category, expected)
        assert_allclose(found.cutoffs["hlcim"], [-0.363054, 0.355849], atol=1e-6)
        assert_allclose(found.cutoffs["drgp"][1], 0.189363, atol=1e-6)
        assert_allclose(found.condition_number, 13.586293)
        assert_allclose(found.clean_condition_number, 3.275171, atol=1e-6)
    elif not name.startswith("commercial"):
        assert cases(found.outlier) == [1] * ("x1" in name)


@pytest.mark.parametrize("name", CASES)
def test_measures_given_the_papers_leverage_points(data_dir, name):
    expected = pd.read_csv(data_dir / "collinearity_reference.csv").query("example == @name")
    found = collinearity_diagnostics(
        *example(data_dir, name), high_leverage=expected.in_D == 1, coverage=0.9, rng=0
    )
    assert_allclose(found.drgp, expected.potential, rtol=1e-10)
    assert_allclose(found.hlcim, expected.hlcim, rtol=1e-9)
    assert_array_equal(found.to_frame().collinearity, expected.flag.replace("none", ""))
    if name == "commercial":
        assert cases(found.outlier) == [6, 9, 62, 63, 64, 65, 68]
    if name == "commercial_modified":
        assert cases(found.outlier[:8] & found.enhancing[:8]) == [8]


def test_rank_one_updates_against_mpmath(rng):
    X = rng.normal(size=(12, 3))
    X[:, 2] = X[:, 0] + 1e-7 * X[:, 2]
    X[0, 1] = 1e9

    def log_condition(rows):
        with mpmath.workdps(40):
            A = mpmath.matrix(X[rows].tolist())
            A *= mpmath.diag([1 / mpmath.norm(A[:, j]) for j in range(3)])
            singular = mpmath.svd_r(A, compute_uv=False)
            return float(mpmath.log(max(singular) / min(singular)))

    index = np.arange(12)
    found = collinearity_diagnostics(X, rng.normal(size=12), high_leverage=index < 2, rng=0)
    single = [log_condition(index != i) - log_condition(index >= 0) for i in index]
    group = [
        log_condition((index >= 2) & (index != i)) - log_condition((index >= 2) | (index == i))
        for i in index
    ]
    assert_allclose(found.sengupta, single, atol=1e-8)
    assert_allclose(found.hadi, np.exp(single) - 1, atol=1e-8)
    assert_allclose(found.hlcim, group, atol=1e-8)


@settings(max_examples=10)
@given(st.integers(0, 10**6))
def test_putting_back_in_batches_equals_one_at_a_time(seed):
    rng = np.random.default_rng(seed)
    design = np.column_stack([np.ones(600), rng.standard_t(4, (600, 2))])
    suspect = np.abs(design[:, 1]) > 1.5
    found = _case_measures.put_back(design, suspect)
    while True:
        w = np.sum(
            design @ np.linalg.inv(design[~suspect].T @ design[~suspect]) * design, axis=1
        )
        potential = np.where(suspect, w, w / (1 - w))
        least = np.argmin(np.where(suspect, potential, np.inf))
        if potential[least] > _case_measures.robust_cutoff(potential):
            break
        suspect[least] = False
    assert_allclose(found, potential)


@pytest.fixture
def frame(rng):
    X = rng.uniform(size=(30, 2))
    X[:2] += 20
    y = X.sum(axis=1) + rng.uniform(size=30) + 50 * np.isin(np.arange(30), [1, 2])
    return pd.DataFrame({"a": X[:, 0], "b": X[:, 1], "y": y}, [f"r{i}" for i in range(30)])


def test_units_missing_rows_and_labels(frame):
    expected = collinearity_diagnostics(frame[["a", "b"]][:-1], frame.y[:-1], rng=0).to_frame()
    frame.loc["r29", "a"] = np.nan
    found = collinearity_diagnostics(
        frame[["a", "b"]] * [1e9, 1e-9], frame.y, nan_policy="omit", rng=0
    )
    pd.testing.assert_frame_equal(pickle.loads(pickle.dumps(found)).to_frame()[:-1], expected)
    assert list(found.category[[0, 1, 2, -1]]) == [
        "good leverage",
        "bad leverage",
        "vertical outlier",
        "omitted",
    ]


@pytest.mark.parametrize("kind", ["lts-drgp", "drgp-hlcim", "lts-hlcim"])
def test_plots(frame, kind):
    found = collinearity_diagnostics(frame[["a", "b"]], frame.y, rng=0)
    flags = {"lts": found.outlier, "drgp": found.high_leverage}
    flags["hlcim"] = found.enhancing | found.reducing
    first, second = kind.split("-")
    ax = found.plot(Figure().subplots(), kind=kind)
    assert len(ax.lines) == 4 - ("drgp" in kind)
    assert {t.get_text() for t in ax.texts} == set(frame.index[flags[first] | flags[second]])
    assert sum(len(points.get_offsets()) for points in ax.collections) == 30


def test_degenerate_designs(frame):
    single = collinearity_diagnostics(frame.a, 2 * frame.a + (frame.index == "r5"), rng=0)
    assert not single.hlcim.any() and not (single.enhancing | single.reducing).any()
    assert [t.get_text() for t in single.plot(Figure().subplots()).texts] == ["r5"]
    X = frame.assign(y=frame.index == "r5")
    with pytest.raises(ValueError, match="Column 'y' of `X` has only two values"):
        collinearity_diagnostics(X, frame.y)
    found = collinearity_diagnostics(X, frame.y, high_leverage=frame.a > 9, rng=0)
    assert cases(found.reducing) == [6] and found.drgp[5] == np.inf
    with pytest.raises(ValueError, match=r"\['y'\] .* without the rows of high leverage"):
        collinearity_diagnostics(X, frame.y, high_leverage=X.y)
    with pytest.raises(ValueError, match="mask of 30 booleans"):
        collinearity_diagnostics(X, frame.y, high_leverage=[0, 1])
