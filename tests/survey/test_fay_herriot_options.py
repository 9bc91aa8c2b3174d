"""Maximum likelihood, smoothed variances and areas with no sample."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

from scipy_ext import survey
from scipy_ext.survey import fay_herriot

from . import dense
from .test_fay_herriot import reference


def full_loglik(y, X, V):
    W = np.linalg.inv(V)
    residuals = y - X @ np.linalg.solve(X.T @ W @ X, X.T @ W @ y)
    return -(np.linalg.slogdet(2 * np.pi * V)[1] + residuals @ W @ residuals) / 2


@pytest.mark.parametrize("name", ["milk", "grapes"])
def test_maximum_likelihood_matches_sae(data_dir, name):
    data, rows, summary = reference(data_dir, name)
    if name == "milk":
        X = np.column_stack([np.ones(43)] + [data.MajorArea == k for k in (2, 3, 4)])
        fit = fay_herriot(data.yi, X, data.SD**2, method="ml")
    else:
        fit = fay_herriot(data.grapehect, data[["area", "workdays"]], data["var"], method="ML")
    sae, count = summary["ML"], len(fit.beta) + 1
    assert_allclose(fit.theta, [sae["variance"]], rtol=1e-10)
    assert_allclose(fit.beta_stderr, list(sae["beta_se"].values()), rtol=1e-10)
    assert_allclose([fit.eblup, fit.mse], [rows.eblup_ml, rows.mse_ml], rtol=1e-10)
    prices = np.array([2, np.log(len(data))])
    assert_allclose([fit.aic, fit.bic], count * prices - 2 * sae["loglik_full"], rtol=1e-10)


@settings(max_examples=9)
@given(st.integers(0, 10**6), st.sampled_from([None, "shared", "group"]))
def test_no_other_search_finds_a_higher_full_likelihood(seed, ar1):
    rng = np.random.default_rng(seed)
    y, X, v, domain, time, group = dense.random_panel(rng, spread=1.5)
    fit = fay_herriot(y, X, v, domain=domain, time=time, group=group, ar1=ar1, method="ml")

    def loglik(tau2, rho):
        rho = {None: 0 * rho, "shared": rho[[0, 0]], "group": rho}[ar1]
        G = dense.effect_cov(tau2[group], rho[group], domain, time)
        return full_loglik(y, X, G + np.diag(v))

    assert_allclose(fit.loglik, loglik(fit.effect_variance, fit.rho), rtol=1e-10)
    for start in rng.uniform(0, 1, (2, 4)):
        bounds = [(0, 1e3)] * 2 + [(-1, 1)] * 2
        found = optimize.minimize(lambda t: -loglik(t[:2], t[2:]), start, bounds=bounds)
        assert fit.converged and fit.loglik > -found.fun - 1e-8


def test_the_mse_of_a_panel_against_its_dense_definition(rng):
    _, X, v, domain, time, _ = dense.random_panel(rng, 30, 4, 1, spread=0.3)
    ones = np.ones(len(v))

    def effects(theta):
        return dense.effect_cov(theta[0] * ones, theta[1] * ones, domain, time)

    def slopes(f):
        return np.array([f(theta + 1e-30j * e).imag * 1e30 for e in np.eye(2)])

    def gain(theta):
        return effects(theta) @ np.linalg.inv(effects(theta) + np.diag(v))

    y = rng.multivariate_normal(X[:, 1], effects([3, 0.5]) + np.diag(v), method="cholesky")
    fit = fay_herriot(y, X, v, domain=domain, time=time, ar1="shared", method="ml")
    theta = np.append(fit.effect_variance, fit.rho)
    W = np.linalg.inv(V := effects(theta) + np.diag(v))
    Q, WdV, L = np.linalg.inv(X.T @ W @ X), W @ slopes(effects), X - gain(theta) @ X
    cov = np.linalg.inv(np.einsum("aij,bji->ab", WdV, WdV) / 2)
    bias = -cov @ np.trace(Q @ X.T @ WdV @ W @ X, axis1=1, axis2=2) / 2
    g3 = np.einsum("ab,ais,bis->i", cov, slopes(gain) @ V, slopes(gain))
    g1, g1_slopes = v * np.diag(gain(theta)), slopes(lambda t: v * np.diag(gain(t)))
    assert_allclose(fit.mse, g1 + np.diag(L @ Q @ L.T) + 2 * g3 - bias @ g1_slopes, rtol=1e-9)


def test_comparing_covariates(rng):
    y, X, v, *_ = dense.random_panel(rng)
    bare, full = (fay_herriot(y, x, v, method="ml") for x in (3 * X[:, :1], X + X[:, :1]))
    test = survey.lr_test(bare, full)
    assert_allclose(test.statistic, bare.aic - full.aic + 2)
    assert_allclose(test.pvalue, stats.chi2.sf(test.statistic, 1))
    assert "AIC" in repr(full) and repr(test).startswith("ML")
    restricted = fay_herriot(y, X, v)
    assert restricted.aic is None
    for null, alternative, message in (
        (full, bare, "not nested"),
        (fay_herriot(y, X[:, 1] ** 2, v, method="ml"), full, "not nested"),
        (bare, restricted, "same `method`"),
        (fay_herriot(y, X[:, 0], v), restricted, "method='ml'"),
        (fay_herriot(y, X[:, 0], 2 * v, method="ml"), full, "same `y` and `variance`"),
    ):
        with pytest.raises(ValueError, match=message):
            survey.lr_test(null, alternative)


def test_variances_of_zero_by_accident(rng):
    truth = rng.normal(0.25, 0.04, 200)
    domain = np.arange(200).repeat(rng.integers(2, 15, 200))
    income = np.where(rng.random(len(domain)) < truth[domain], 1, 3)
    direct = survey.poverty_indicators(income, np.full(len(domain), 1e6), domain=domain, line=2)
    data, is_zero = (direct.estimate, np.ones(200), direct.variance), direct.variance == 0
    with pytest.warns(UserWarning, match="variance") as caught:
        given = fay_herriot(*data)
    assert f"0 in {is_zero.sum()} of 200 rows" in str(caught[0].message)
    assert caught[0].filename == __file__
    patched = fay_herriot(*data, smooth=True)
    assert_array_equal(patched.variance, np.where(is_zero, data[2].max(), data[2]))
    smoothed = fay_herriot(*data, smooth=True, sample_size=direct.nobs)
    within = np.sum(((income == 1) - direct.estimate[domain]) ** 2) / (len(domain) - 200)
    assert_allclose(smoothed.variance, within / direct.nobs, rtol=2e-6)
    errors = [np.sqrt(np.mean((f.eblup - truth) ** 2)) for f in (smoothed, patched, given)]
    assert errors[0] < 0.05 and errors[1] < errors[2] / 2 and smoothed.mse.min() > 0


@pytest.mark.parametrize(
    ("variance", "options", "message"),
    [
        ([0, 0, 0], {"smooth": True}, "nothing to smooth"),
        ([0, 1, 1], {"sample_size": [2, 3, 4]}, "smooth=True too"),
        ([0, 1, 1], {"smooth": True, "sample_size": [2, 0, 4]}, "position 1 holds 0"),
        ([0, 1, 1], {"smooth": True, "sample_size": [2, 4]}, "each of the 3 rows"),
        ([0, 1, 1], {"smooth": True, "sample_size": [1, 1, 1]}, "1 in every row"),
        ([1, np.nan, 1], {"synthetic": True}, "`variance`.*position 1"),
        ([1, 1, 1], {"method": "moments"}, "`method` must be"),
    ],
)
def test_bad_options(variance, options, message):
    with pytest.raises(ValueError, match=message):
        fay_herriot([1, 2, 4], np.ones(3), variance, **options)


def test_areas_with_no_sample(rng):
    y, X, v, _, _, group = dense.random_panel(rng, 16)
    new = np.arange(len(y)) % 7 == 2
    y[new], v[new], sizes = np.nan, np.nan, np.where(new, 0, 5)
    with pytest.raises(ValueError, match="synthetic=True"):
        fay_herriot(y, X, v)
    options = {"group": group, "smooth": True, "sample_size": sizes}
    fit = fay_herriot(pd.Series(y, 10 + np.arange(len(y))), X, v, synthetic=True, **options)
    omitted = fay_herriot(y, X, v, nan_policy="omit", **options)
    assert np.isnan(omitted.eblup[new]).all() and not omitted.is_synthetic.any()
    assert_array_equal(fit.mse[~new], omitted.mse[~new])
    assert_array_equal(fit.to_frame().is_synthetic, new)
    assert_allclose(fit.eblup[new], X[new] @ fit.beta)
    weights = 1 / (fit.effect_variance[group] + fit.variance)[~new]
    Q = np.linalg.inv(weights * X[~new].T @ X[~new])
    assert_allclose(fit.mse[new], (fit.effect_variance[group] + np.diag(X @ Q @ X.T))[new])
    assert f"{new.sum()} more with synthetic" in repr(fit)
    X[2, 1] = np.nan
    gappy = fay_herriot(y, X, v, synthetic=True, nan_policy="omit", **options)
    assert np.isnan(gappy.eblup[2]) and gappy.is_synthetic.sum() == new.sum() - 1
    with pytest.raises(ValueError, match="`group` must be among"):
        fay_herriot(y[3:], X[3:], v[3:], group=np.where(new, 9, group)[3:], synthetic=True)
