import json
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from scipy_ext import survey
from scipy_ext.stats import FitWarning
from scipy_ext.survey import _design, _scoring, fay_herriot

from . import dense

MODELS = {
    "independent": (False, None),
    "independent_by_group": (True, None),
    "ar1": (False, "shared"),
    "ar1_common_rho": (True, "shared"),
    "ar1_by_group": (True, "group"),
}


def reference(data_dir, name):
    summary = json.loads((data_dir / f"{name}_reference.json").read_text())
    tables = (pd.read_csv(data_dir / f"{name}{end}.csv") for end in ("", "_reference"))
    return *tables, summary


@pytest.fixture
def panel():
    d, t = np.divmod(np.arange(48), 4) + np.array([[1], [1]])
    x, first = (3 * d + 5 * t) % 7 / 7, d <= 6
    wave = np.where(first, np.sin(d**2 + 0.7 * t), 1.5 * np.sin(d**2 + 1.1 * t))
    return {
        "y": 1 + 2 * x + wave + 0.5 * np.cos(3 * d * t),
        "X": np.column_stack([np.ones(48), x]),
        "variance": 0.1 + 0.05 * ((d + 2 * t) % 4),
        "domain": d,
        "time": t,
        "group": np.where(first, "A", "B"),
        "ar1": "group",
    }


def refit(panel, **changes):
    return fay_herriot(**panel | changes)


@pytest.mark.parametrize("name", ["milk", "grapes"])
def test_matches_sae(data_dir, name):
    data, rows, summary = reference(data_dir, name)
    if name == "milk":
        X = np.column_stack([np.ones(43)] + [data.MajorArea == k for k in (2, 3, 4)])
        fit = fay_herriot(data.yi, X, data.SD**2)
    else:
        fit = fay_herriot(data.grapehect, data[["area", "workdays"]], data["var"])
    sae = summary["REML"]
    assert_allclose(fit.theta, [sae["variance"]], rtol=1e-10)
    assert_allclose(fit.beta, list(sae["beta"].values()), rtol=1e-10)
    assert_allclose(fit.beta_stderr, list(sae["beta_se"].values()), rtol=1e-10)
    assert_allclose(fit.eblup, rows.eblup_reml, rtol=1e-10)
    assert_allclose(fit.mse, rows.mse_reml, rtol=1e-10)
    assert_allclose(fit.loglik, sae["loglik_reml_metafor"], rtol=1e-10)
    assert fit.converged and not fit.boundary


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("name", ["spacetime", "area_time_panel"])
def test_matches_metafor(data_dir, name, model):
    data, rows, summary = reference(data_dir, name)
    grouped, ar1 = MODELS[model]
    X = np.column_stack([np.ones(len(data)), data.filter(like="x")])
    group = data.group if grouped else None
    fit = fay_herriot(
        data.y, X, data["var"], domain=data.area, time=data.time, group=group, ar1=ar1
    )
    sigma2 = fit.effect_variance * (1 - fit.rho**2)
    theta = np.resize(np.column_stack([sigma2, fit.rho]), 4)
    exact = summary[model]
    assert_allclose(theta, list(exact["theta"].values()), rtol=1e-8)
    assert_allclose(theta, list(exact["metafor"]["theta"].values()), rtol=5e-6)
    assert_allclose(fit.beta, list(exact["beta"].values()), rtol=1e-8)
    assert_allclose(fit.beta_stderr, list(exact["beta_se"].values()), rtol=1e-8)
    assert_allclose(fit.loglik, exact["metafor"]["loglik_reml"], rtol=1e-11)
    assert_allclose(fit.eblup, rows[f"eblup_{model}"], rtol=1e-8)
    if model == "independent":
        assert_allclose(fit.mse, rows.mse_independent, rtol=1e-9)


def test_model_3_reference_values(panel):
    fit = refit(panel)
    assert fit.theta_names == ["sigma2[A]", "rho[A]", "sigma2[B]", "rho[B]"]
    assert_allclose(fit.theta, [0.10516507, 0.77487513, 0.77588648, 0.33963952], atol=1e-8)
    assert_allclose(
        fit.theta_stderr, [0.10196453, 0.23473318, 0.28945418, 0.26947697], atol=1e-8
    )
    assert_allclose(fit.loglik, -51.71510779, atol=1e-8)
    assert_allclose(fit.eblup[[0, -1]], [1.67984791, 0.49888750], atol=1e-8)
    assert_allclose(fit.mse[[0, -1]], [0.13553868, 0.09276913], atol=1e-8)
    assert_allclose(fit.residuals, panel["y"] - fit.eblup, atol=1e-15)
    z = np.array([0.90926598 / 0.20380114, 2.12753614 / 0.31429850])
    assert_allclose(fit.pvalues, 2 * stats.norm.sf(z), rtol=1e-5)
    assert_allclose(refit(panel, y=-panel["y"]).pvalues, fit.pvalues)
    areas = _design.read_areas(panel["y"], panel["X"], panel["variance"], "raise")
    model = _design.build_model(*_design.arrange(areas, None, None, None, None))[0]
    assert_allclose(_scoring.henderson_start(model), 0.55082205, atol=1e-8)


@pytest.mark.parametrize("step", [1, 2, 3])
@pytest.mark.parametrize("ar1", [None, "shared", "group"])
def test_unbalanced_panel_against_dense_definitions(rng, ar1, step):
    _, X, v, domain, time, group = dense.random_panel(rng, 45, 5, 3, spread=0.3)
    V = dense.effect_cov(3.0 + group, 0.4 + 0.1 * group, domain, time)
    y = rng.multivariate_normal(X[:, 1], V + np.diag(v), method="cholesky")
    time, v[3] = 1 + step * time + (domain % 2), 0
    fit = fay_herriot(y, X, v, domain=domain, time=time, group=group, ar1=ar1, smooth=False)
    assert not fit.boundary

    def cov_of(theta):
        sigma2 = theta[2 * group if ar1 == "group" else group]
        rho = theta[2 * group + 1] if ar1 == "group" else theta[-1] * bool(ar1) + 0 * group
        return dense.effect_cov(sigma2 / (1 - rho**2), rho, domain, time)

    mse, cov = dense.mse(X, v, cov_of, fit.theta)
    assert_allclose(fit.mse, mse, rtol=1e-9, atol=1e-13)
    assert_allclose(fit.theta_cov, cov, rtol=1e-8, atol=1e-13)
    assert_allclose(fit.loglik, dense.loglik(y, X, cov_of(fit.theta) + np.diag(v)), rtol=1e-12)
    assert (fit.eblup[3], fit.mse[3]) == (y[3], 0)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.sampled_from([None, "shared", "group"]), st.booleans())
def test_no_other_search_finds_a_higher_likelihood(seed, ar1, exact_row):
    rng = np.random.default_rng(seed)
    y, X, v, domain, time, group = dense.random_panel(rng, spread=1.5)
    v[0] *= not exact_row
    fit = fay_herriot(y, X, v, domain=domain, time=time, group=group, ar1=ar1, smooth=False)
    V = dense.effect_cov(fit.effect_variance[group], fit.rho[group], domain, time)
    assert_allclose(fit.loglik, dense.loglik(y, X, V + np.diag(v)), rtol=1e-9)
    assert fit.loglik > dense.best_loglik(y, X, v, domain, time, group, ar1, rng, 3) - 1e-8
    assert fit.converged and np.all(fit.mse >= 0)


def test_the_higher_of_two_peaks():
    # Precise areas agree and imprecise ones do not: Henderson's start is on the lower hill.
    y, v = np.r_[0.0, 0.02, -0.02, 0.01, 9, -9, 8, -8, 10], np.r_[[1e-3] * 4, [4.0] * 5]
    X = np.ones((9, 1))
    heights = np.array(
        [dense.loglik(y, X, np.diag(v + a)) for a in np.geomspace(1e-7, 1e3, 300)]
    )
    assert np.count_nonzero(np.diff(np.sign(np.diff(heights)))) >= 2
    assert fay_herriot(y, X, v).loglik >= heights.max()


def test_row_order_labels_and_units(panel, rng):
    fit, order = refit(panel), rng.permutation(48)
    frame = pd.DataFrame(panel["X"] * [1, 1e9], columns=["one", "x"])
    changed = {name: np.asarray(panel[name])[order] for name in ("y", "variance", "group")}
    changed |= {"X": frame.iloc[order], "domain": [f"d{d}" for d in panel["domain"][order]]}
    other = refit(panel, **changed, time=pl.Series([f"t{t + 7}" for t in panel["time"][order]]))
    assert_allclose(other.eblup, fit.eblup[order], rtol=1e-12)
    assert_allclose(other.mse, fit.mse[order], rtol=1e-11)
    assert_allclose(other.beta, fit.beta / [1, 1e9], rtol=1e-12)
    assert_array_equal(other.to_frame().index, order)
    assert_array_equal(other.to_frame().domain, changed["domain"])
    assert list(other.to_frame("beta").index) == ["one", "x"]
    for unit in (1e-9, 1e9):
        scaled = refit(panel, y=panel["y"] * unit, variance=panel["variance"] * unit**2)
        assert_allclose(scaled.mse, fit.mse * unit**2, rtol=1e-11)
    moved = refit(panel, y=panel["y"] + 1e6, X=panel["X"] + [0, 1e6])
    assert_allclose(moved.mse, fit.mse, rtol=1e-7)


@pytest.mark.parametrize(
    "labels",
    [
        np.array([2004.5, 2005.5, 2007.5, 2008.5]),
        np.array(["wave 8", "wave 9", "wave 11", "wave 12"]),
        pd.to_datetime(["2020-03-31", "2020-06-30", "2020-12-31", "2021-03-31"]),
        pd.to_datetime(["2020-01-01", "2020-01-08", "2020-01-22", "2020-01-29"]).date,
        pd.PeriodIndex(["2020Q3", "2020Q4", "2021Q2", "2021Q3"], freq="Q"),
        pd.Categorical(list("zyba"), list("zyxba"), ordered=True),
        pl.Series(list("zyba"), dtype=pl.Enum(list("zyxba"))),
    ],
)
def test_time_labels_keep_their_gaps(panel, labels):
    expected = refit(panel, time=np.array([0, 1, 3, 4])[panel["time"] - 1])
    assert_array_equal(refit(panel, time=labels[panel["time"] - 1]).theta, expected.theta)


@pytest.mark.parametrize("zeros", [0, 1, 5, 48])
@pytest.mark.parametrize("ar1", [None, "shared", "group"])
def test_areas_on_the_line(panel, ar1, zeros):
    panel["variance"][:zeros] = 0
    y = panel["X"] @ [0.1, 2.3]
    fit = refit(panel, y=y, ar1=ar1, smooth=False)
    assert fit.boundary and fit.converged and "boundary" in fit.message
    assert_array_equal(fit.effect_variance, 0)
    assert_allclose(fit.eblup, y, rtol=1e-14)
    assert_allclose(fit.beta, [0.1, 2.3], rtol=1e-13)
    assert np.isfinite(fit.mse).all() and np.all(fit.mse[zeros:] > 0)
    assert np.isinf(fit.loglik) == (zeros > 2)


def test_zero_variance_row_pins_the_mean():
    y, v = np.array([1.0, 1.2, 0.9, 1.3, 0.8]), np.array([0, 1, 1, 1, 1.0])
    fit = fay_herriot(y, np.ones(5), v, smooth=False)
    assert fit.theta == 0
    assert_allclose(fit.eblup, 1, rtol=1e-11)
    assert_allclose(fit.loglik, dense.loglik(y, np.ones((5, 1)), np.diag(v)), rtol=1e-11)


def test_an_infinite_spike_gives_way_to_the_finite_peak():
    y, v = np.r_[[0.0] * 4, 3, -3, 4, -2, 3, -4], np.r_[[0.0] * 4, [1.0] * 6]
    with pytest.warns(FitWarning, match="highest finite peak"):
        fit = fay_herriot(y, np.ones(10), v, smooth=False)
    assert fit.theta > 1 and np.isfinite(fit.loglik)
    with pytest.warns(FitWarning, match="smooth their variances"):
        assert fay_herriot(y / 100, np.ones(10), v, smooth=False).loglik == np.inf


def test_constant_effects_put_rho_at_one(panel):
    fit = refit(panel, y=np.sin(panel["domain"]), group=None, ar1="shared")
    assert fit.boundary and list(fit.theta) == [0, 1] and fit.effect_variance > 0.1
    assert np.all(fit.mse > 0)


def test_failure_to_converge_warns(panel, monkeypatch):
    monkeypatch.setattr(_scoring, "_MOST_STEPS", 1)
    monkeypatch.setattr(_scoring, "_MOST_RESTARTS", 0)
    with pytest.warns(FitWarning, match="did not converge"):
        assert not refit(panel).converged


def test_omitted_rows_keep_their_place(panel):
    kept = np.arange(48) != 5
    expected = fay_herriot(**{k: v if k == "ar1" else v[kept] for k, v in panel.items()})
    panel["y"][5] = np.nan
    fit = refit(panel, nan_policy="omit")
    assert np.isnan(fit.eblup[5]) and fit.nobs == 47
    assert_array_equal(fit.eblup[kept], expected.eblup)


def test_intervals(panel):
    fit, z = refit(panel), stats.norm.ppf(0.95)
    assert_allclose(fit.confidence_interval(0.9).high, fit.beta + z * fit.beta_stderr)
    assert_allclose(fit.confidence_interval(0.9, "eblup").low, fit.eblup - z * fit.mse**0.5)
    low, high = fit.confidence_interval(0.9, "theta")
    assert (low[0], high[1]) == (0, 1)
    assert_allclose(low[2], 0.77588648 - z * 0.28945418)
    c = np.array([0, 1, 0, -1])
    expected = stats.norm.interval(0.9, c @ fit.theta, np.sqrt(c @ fit.theta_cov @ c))
    assert_allclose(fit.difference_interval("rho[A]", "rho[B]", 0.9), expected)


def test_synthetic_is_the_limit_of_a_useless_direct_estimate(panel):
    panel["variance"][0], panel["ar1"] = 1e12, None
    panel["X"] = pd.DataFrame(panel["X"], columns=["one", "x"])
    fit = refit(panel)
    new = fit.synthetic(panel["X"].iloc[:1, ::-1], "A")
    assert_allclose([new.estimate[0], new.mse[0]], [fit.eblup[0], fit.mse[0]], rtol=1e-9)
    both = fit.synthetic([[1, 0.5]] * 2, ["B", "A"]).mse
    assert_allclose(both[1] - both[0], fit.theta[0] - fit.theta[1])
    for group in (None, "C"):
        with pytest.raises(ValueError, match=r"among \['A', 'B'\]"):
            fit.synthetic([[1, 0.5]], group)


def test_likelihood_ratio(panel):
    fits = [refit(panel, group=None, ar1=None)]
    fits += [refit(panel, ar1=ar1) for ar1 in (None, "shared", "group")]
    for null, df in zip(fits[:3], (3, 2, 1), strict=True):
        test = survey.lr_test(null, fits[3])
        assert test.df == df and test.statistic == 2 * (fits[3].loglik - null.loglik)
        assert_allclose(test.pvalue, stats.chi2.sf(test.statistic, df))
    for other in (
        fits[3],
        refit(panel, group=panel["domain"] % 2, ar1=None),
        refit(panel, time=panel["time"] ** 2, ar1="shared"),
    ):
        with pytest.raises(ValueError, match="not nested"):
            survey.lr_test(other, fits[3])
    with pytest.raises(ValueError, match="same `y`, `X`"):
        survey.lr_test(refit(panel, X=np.ones(48), ar1=None), fits[3])


def test_errors_name_the_culprit(panel):
    def changed(name, value):
        values = panel[name].astype(object)
        values[5] = value
        return {name: values}

    X = pd.DataFrame(panel["X"], columns=["one", "x"])
    for changes, message in [
        (changed("time", 1), r"pair \(2, 1\) is repeated, at positions 4 and 5"),
        (changed("time", 1.5), "whole steps"),
        (changed("group", "B"), "Domain 2 is in two groups, 'A' and 'B'"),
        (changed("variance", -1), "negative, but position 5"),
        (changed("domain", None), "no label at position 5"),
        (changed("y", np.nan), "NaN .* position 5"),
        ({"X": X.assign(z=panel["y"], w=1e9 * X.x)}, r"\['x', 'w'\] of `X` are collinear"),
        ({"X": X[:40]}, "`X` has 40 rows"),
        ({"time": None}, "needs both"),
        ({"time": None, "ar1": None}, "Domain 1 is repeated"),
        ({"group": None}, "needs `group`"),
        ({"domain": np.arange(48)}, "No domain has two periods"),
        ({"ar1": True}, "`ar1` must be one of"),
    ]:
        with pytest.raises(ValueError, match=message):
            refit(panel, **changes)


def test_pickle_print_and_plots(panel):
    fit = pickle.loads(pickle.dumps(refit(panel)))
    assert "rho[B]" in repr(fit) and "0.33964" in repr(fit)
    left, right = Figure().subplots(1, 2)
    assert_array_equal(fit.plot(left).collections[0].get_offsets().T, [panel["y"], fit.eblup])
    direct, model = fit.plot_rmse(right).lines
    assert_allclose(direct.get_ydata() ** 2, np.sort(panel["variance"]))
    assert_allclose(np.sort(model.get_ydata()) ** 2, np.sort(fit.mse))


def test_coefficients_of_variation_by_hand():
    fit = fay_herriot(
        [-2, -1, 0, 1, 2, np.nan], np.ones((6, 1)), np.full(6, 0.5), nan_policy="omit"
    )
    root = 0.5**0.5  # of the variance and of the MSE; the EBLUPs are 0.8 of the data
    assert_allclose(fit.direct_cv, [root / 2, root, np.inf, root, root / 2, np.nan])
    assert_allclose(fit.to_frame().cv.drop(2), np.delete(fit.direct_cv, 2) / 0.8)
    assert_allclose(fit.distance(), 0.2 * 2**0.5)
    assert fit.distance(by=list("abbbac")) == pytest.approx(
        {"a": 0.4, "b": 0.2 * (2 / 3) ** 0.5}
    )
    empty = fay_herriot(
        [0, 0.3, 0.1, 0.5], np.ones((4, 1)), [0, 0.01, 0.01, 0.01], smooth=False
    )
    assert empty.cv[0] == empty.direct_cv[0] == np.inf  # 0 / 0 must not pass for precise
    unsampled = empty.synthetic([[1]])
    assert_allclose(unsampled.to_frame().cv, unsampled.mse**0.5 / unsampled.estimate)


def test_distance_by_labels(panel):
    y, group = pd.Series(panel["y"], np.arange(48)[::-1]), panel["group"]
    fit = refit(panel, y=y, group=None, ar1=None)
    expected = ((y - fit.eblup) ** 2).groupby(group).mean() ** 0.5
    assert fit.distance(pd.Series(group, y.index)) == pytest.approx(expected.to_dict())
    with pytest.warns(UserWarning, match="different indexes"):
        fit.distance(pd.Series(group))
    with pytest.raises(ValueError, match=r"`by` .* 48 rows"):
        fit.distance(group[1:])


def test_residual_plots_across_models(panel):
    panel["y"][3], label = np.nan, r"$\nothing$"
    full = refit(panel, nan_policy="omit")
    plain = refit(panel, group=None, ar1=None, nan_policy="omit")
    left, middle, right = (figure := Figure()).subplots(1, 3)
    points = full.plot_residuals(left, label=label).collections[0].get_offsets()
    assert_allclose(points.filled(np.nan).T, [panel["y"], panel["y"] - full.eblup], atol=1e-15)
    names = [text.get_text() for text in plain.boxplot(full, ax=middle).get_xticklabels()]
    assert names == ["one sigma2", "sigma2 by group\nrho by group"]
    levels = [line.get_ydata()[0] for line in middle.lines if len(line.get_ydata())]
    assert all(np.isclose(levels, np.nanmedian(fit.residuals)).any() for fit in (plain, full))
    plain.boxplot(labels=[label], ax=right)
    figure.draw_without_rendering()  # a formula would not parse
    with pytest.raises(ValueError, match="each of 2 fits"):
        plain.boxplot(full, labels="ab")
    with pytest.raises(TypeError, match="by keyword"):
        plain.boxplot(right)
