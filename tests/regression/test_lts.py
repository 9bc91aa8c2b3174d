import itertools
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from scipy_ext.regression import (
    _lts_scale,
    _lts_search,
    _subsets,
    collinearity_diagnostics,
    lts,
)

FACTORS = [  # predictors, n, coverage; the raw and reweighted factors of robustbase 0.95
    (1, 40, 0.5, 1.20534889675, 1.02259857018),
    (1, 160, 0.875, 1.00951258913, 1.00793580189),
    (1, 40, 0.95, 1.01597787941, 1.01333836473),
    (2, 40, 0.7, 1.16775698571, 1.03987283506),
    (5, 160, 0.95, 1.01438938395, 1.00848302270),
    (8, 40, 0.7, 1.60064663367, 1.18489758890),
]


def contaminated(rng, n, k=3, share=0.3):
    X = rng.normal(size=(n, k))
    y = 1 + X.sum(axis=1) + 0.1 * rng.normal(size=n)
    X[: int(share * n), 0] += 20
    return X, y


@pytest.mark.parametrize(
    ("name", "suffix", "coverage"),
    [
        ("hbk", "", 0.5),
        ("body_fat", "", 0.5),
        ("commercial_properties", "_3_predictors", 0.5),
        ("commercial_properties", "_3_predictors_h73", 0.9),
    ],
)
def test_matches_robustbase(data_dir, name, suffix, coverage):
    data = pd.read_csv(data_dir / f"{name}.csv")
    peer = json.loads((data_dir / "reference.json").read_text())["lts"][name + suffix]
    for seed in range(10):
        fit = lts(data.iloc[:, :3], data.iloc[:, -1], coverage=coverage, rng=seed)
        assert_allclose(fit.objective, peer["objective"], rtol=1e-11)
    assert (fit.h, fit.exhaustive) == (peer["h"], name == "body_fat")
    for kind, scale in (("raw", fit.raw_scale), ("reweighted", fit.scale)):
        expected = pd.Series(peer[f"{kind}_coefficients"], name=kind)
        pd.testing.assert_series_equal(fit.to_frame()[kind], expected, rtol=1e-10)
        assert_allclose(scale, peer[f"{kind}_scale"], rtol=1e-9)
    assert_array_equal(np.flatnonzero(fit.outlier) + 1, peer["outliers"])


def wavy_line():
    i = np.arange(1, 25.0)
    X = np.column_stack([i, 10 * np.sin(i)])
    return X, 3 + X @ [0.5, -0.2] + np.cos(i * i) * np.where(i % 5, 1, 2.6) + 12 * (i > 21)


def test_errors_match_the_summary_of_robustbase():
    """Version 0.95. One row here is left out of the refit, and yet is no outlier."""
    stderr = np.array([0.48630706649474587, 0.038663773624223935, 0.03259110914228851])
    params = np.array([3.1671566811690304, 0.49765227753386104, -0.206806235889679])
    fit = lts(*wavy_line())
    assert fit.df == 18
    assert_allclose([fit.params, fit.stderr, fit.tvalues], [params, stderr, params / stderr])
    assert_allclose(fit.to_frame().pvalue, [4.01267437e-06, 1.61976605e-10, 5.59792143e-06])
    half = 1.7340636066 * stderr  # Student's 95% point
    assert_allclose(fit.confidence_interval(0.9), [params - half, params + half])
    design = np.insert(wavy_line()[0], 0, 1, axis=1)[:21]
    variance = np.sum(fit.residuals[:21] ** 2) / 18
    assert_allclose(fit.cov, variance * np.linalg.inv(design.T @ design), rtol=1e-11)


@pytest.mark.parametrize("unit", [1e-150, 1e150])
def test_errors_follow_the_units(unit):
    X, y = wavy_line()
    assert_allclose(
        lts((X + np.array([1e6, 0])) / unit, y).stderr[1:], lts(X, y).stderr[1:] * unit, 1e-8
    )


def test_an_exact_fit_has_no_t_values():
    fit = lts(np.arange(12), [0, 2, 4, 6, 8, 10, 12, 14, 16, 0, 0, 0])
    assert_array_equal(fit.confidence_interval(), [fit.params] * 2)
    assert np.isnan(fit.pvalues).all()


def test_the_cutoff_changes_only_the_flags():
    X, y = wavy_line()
    plain = lts(X, y)
    for cutoff in (0.5, 20):
        fit, found = (
            lts(X, y, cutoff=cutoff),
            collinearity_diagnostics(X, y, cutoff=cutoff, rng=0),
        )
        assert fit.outlier.sum() != plain.outlier.sum()
        assert_array_equal(fit.outlier, abs(plain.standardized_residuals) > cutoff)
        assert_allclose(fit.to_frame(), plain.to_frame())
        assert_array_equal(
            np.isin(found.category, ["vertical outlier", "bad leverage"]), fit.outlier
        )
        assert found.cutoffs["residual"] == (-cutoff, cutoff)
    for cutoff in (0, -1, np.nan, "3", True):
        with pytest.raises((ValueError, TypeError), match="`cutoff`"):
            lts(X, y, cutoff=cutoff)


def test_small_sample_factors_match_robustbase():
    for k, n, coverage, *expected in FACTORS:
        factors = [_lts_scale.small_sample_factor(n, k, coverage, again) for again in (0, 1)]
        assert_allclose(factors, expected, rtol=1e-9)


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(7, 12), st.booleans())
def test_exhaustive_search_equals_brute_force(seed, n, dummy):
    rng = np.random.default_rng(seed)
    X, y = rng.standard_cauchy((n, 2)), rng.standard_cauchy(n)
    if dummy:
        X[:, 1] = np.arange(n) < 3
    fit, design = lts(X, y, n_starts=1, rng=rng), np.column_stack([np.ones(n), X])
    rows = np.array(list(itertools.combinations(range(n), fit.h)))
    errors = y[rows, None] - design[rows] @ np.linalg.pinv(design[rows]) @ y[rows, None]
    assert fit.exhaustive
    assert_allclose(fit.objective, np.sum(errors**2, axis=(1, 2)).min(), rtol=1e-7)


def test_the_random_search_finds_the_proven_minimum(rng, monkeypatch):
    samples = [rng.standard_t(2, (24, 4)) for _ in range(10)]
    proven = [lts(a[:, 1:], a[:, 0], n_starts=1, rng=rng).objective for a in samples]
    monkeypatch.setattr(_lts_search, "_MOST_EXHAUSTIVE", 0)
    assert_allclose([lts(a[:, 1:], a[:, 0], rng=rng).objective for a in samples], proven)


@given(
    st.lists(st.sampled_from([0.0, 1, 1e300]) | st.floats(0, 9), min_size=1, max_size=60),
    st.data(),
)
def test_order_statistic(values, data):
    rank, guess = data.draw(st.integers(1, len(values))), data.draw(st.floats(0, 1e3))
    found = _subsets.order_statistic(np.array(values), rank, guess, np.empty(len(values)))
    assert found == sorted(values)[rank - 1]


def test_elemental_subsets(rng):
    every = np.vstack(list(_subsets.elemental_subsets(9, 4, 126, rng)))
    assert sorted(map(tuple, every)) == list(itertools.combinations(range(9), 4))
    some = np.sort(next(_subsets.elemental_subsets(30, 5, 6000, rng)))
    assert np.diff(some).all()
    assert_allclose(np.bincount(some.ravel()), 1000, rtol=0.15)


@pytest.mark.parametrize("n", [100, 1000, 10_000])
def test_resists_leverage_points(rng, n):
    X, y = contaminated(rng, n)
    fit = lts(X, y, rng=1)
    assert_allclose([fit.intercept, *fit.coef], 1, atol=0.5 / np.sqrt(n))
    assert fit.outlier[: 3 * n // 10].all() and fit.outlier[3 * n // 10 :].mean() < 0.03
    squares = np.sort((y - fit.raw_intercept - X @ fit.raw_coef) ** 2)
    assert_allclose(fit.objective, squares[: fit.h].sum(), rtol=1e-11)
    assert_array_equal(lts(X, y, rng=1).coef, fit.coef)


def test_equivariance_and_huge_outliers(rng):
    X, y = contaminated(rng, 60)
    fit = lts(X, y, rng=0)
    mixed = X @ [[1e9, 0, 0], [0, 1e-9, 1], [0, 0, 1e-5]] + [0, 0, 10]
    other = lts(mixed, 1e-9 * (y + 1e6 + 1e5 * X[:, 1]), rng=0)
    assert_array_equal(other.support, fit.support)
    assert_allclose(other.residuals, 1e-9 * fit.residuals, atol=1e-15)
    X[:5], y[5:10] = 1e100 * X[:5], 1e200
    assert_allclose(lts(X, y, rng=0).coef, fit.coef, rtol=1e-12)


def test_full_coverage_is_least_squares(rng):
    X, y = contaminated(rng, 30)
    expected = np.linalg.lstsq(np.column_stack([np.ones(30), X]), y)[0]
    for coverage in (1, 30):
        assert_allclose(lts(X, y, coverage=coverage).raw_coef, expected[1:], rtol=1e-12)


@pytest.mark.parametrize("n", [15, 200, 3000])
@pytest.mark.parametrize("coef", [[0, 0], [0.1, -7e3]])
def test_exact_fit(rng, n, coef):
    X = rng.lognormal(size=(n, 2))
    y, off = 0.3 + X @ coef, np.arange(n) < n // 4
    fit = lts(X, y + off * rng.uniform(1e-3, 1, n), rng=rng)
    assert fit.exact_fit and fit.scale == fit.objective == 0
    assert_array_equal(fit.outlier, off)
    assert_allclose([fit.intercept, *fit.coef], [0.3, *coef], atol=1e-10)


@pytest.mark.parametrize("n", [100, 3000])
def test_rare_dummies(rng, n):
    X, y = contaminated(rng, n, share=0.1)
    dummies = (n - 1 - np.arange(n))[:, None] // 4 == np.arange(3)
    fit = lts(np.column_stack([X, dummies]), y + dummies @ [50, -30, 10], rng=rng)
    assert_allclose(fit.coef, [1, 1, 1, 50, -30, 10], atol=0.3)


@pytest.mark.parametrize("n", [24, 200, 3000])
def test_one_level_of_a_dummy_fits_exactly(rng, n):
    X = np.column_stack([rng.normal(size=n), np.arange(n) < n / 5])
    y, off = X @ [1, 5], np.arange(n) % 4 == 0
    for seed in range(5):
        fit = lts(X, y + off * rng.normal(size=n), rng=seed)
        assert_allclose(fit.coef, [1, 5])
        assert fit.support.sum() == fit.h
    with pytest.raises(ValueError, match=r"columns \[1\] .* not determined"):
        lts(X, y + X[:, 1] * rng.normal(size=n), rng=0)


def test_missing_rows_pickling_and_prediction(rng):
    X, y = contaminated(rng, 40)
    expected = lts(X[2:], y[2:], rng=0)
    X[0, 0] = y[1] = np.nan
    frame = pd.DataFrame(X, columns=list("abc"))
    fit = pickle.loads(pickle.dumps(lts(frame, y, nan_policy="omit", rng=0)))
    assert_array_equal(fit.residuals, [np.nan, np.nan, *expected.residuals])
    assert_allclose(y[2:] - fit.predict(frame[2:]), expected.residuals, atol=1e-13)
    assert "h = 21" in repr(fit)
    assert_array_equal(fit.predict(frame.iloc[2:, ::-1]), fit.predict(frame[2:]))
    with pytest.raises(ValueError, match="must have the columns"):
        fit.predict(frame[2:].rename(columns=str.upper))


def test_errors(rng):
    X, y = contaminated(rng, 20)
    for arguments, options, message in [
        ((np.column_stack([X, np.ones(20)]), y), {}, r"columns \[3\] of `X` are constant"),
        ((np.column_stack([X, X[:, 1] / 3 + 1e6]), y), {}, r"columns \[1, 3\]"),
        ((X[:8], y[:8]), {}, "8 usable rows for 4 coefficients"),
        ((X, y[1:]), {}, "`y` has 19"),
        ((X, y), {"coverage": 0.4}, "from 12 to 20"),
        ((X, y), {"coverage": 11}, "from 12 to 20"),
    ]:
        with pytest.raises(ValueError, match=message):
            lts(*arguments, **options)
