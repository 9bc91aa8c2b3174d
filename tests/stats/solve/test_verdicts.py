"""Samples on which a saddle, a bound of the search or a spike can pass for a maximum."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from scipy_ext import datasets, stats
from scipy_ext.stats import Observations

from ...benchmarks import nearby_points

ZERO = {"loc": 0}


@pytest.mark.parametrize("unit", [1e-6, 1, 1e4])
@pytest.mark.parametrize("options", [{"fixed": {"scale": 1}}, {"bounds": {"scale": (None, 1)}}])
def test_a_small_fixed_scale_does_not_hold_loc_back(unit, options):
    x = np.array([91.0, 95, 99, 104, 120]) * 1e3 * unit
    fit = stats.mle(stats.norm, x, **options)
    assert fit.converged
    assert fit.params.loc == pytest.approx(x.mean(), rel=1e-12)


@pytest.mark.parametrize(
    ("dist", "fixed"),
    [
        (stats.norm, {}),
        (stats.gumbel_r, {}),
        (stats.weibull_min, ZERO),
        (stats.lognorm, ZERO),
        (stats.gamma, ZERO),
    ],
)
@pytest.mark.parametrize("last_running", [400, 499])
def test_one_failure_after_all_the_censored_rows(dist, fixed, last_running):
    data = Observations([100, 200, 300, last_running, 500], censored=[1, 1, 1, 1, 0])
    fit = stats.mle(dist, data, fixed=fixed)
    assert (fit.status, fit.converged) == ("unbounded", False)
    assert "collapses onto the observation at 500" in fit.message


def test_a_saddle_is_no_maximum():
    x = [1, 2, 3, 4] * 10
    assert stats.mle(stats.pearson3, x, fixed={"skew": 0.5}).loglik == pytest.approx(
        -61.199, abs=1e-3
    )
    assert stats.mle(stats.pearson3, x).status == "unbounded"
    fit = stats.mle(stats.cauchy, [-5, 5], fixed={"scale": 1})  # its start is the dip between
    assert abs(fit.params.loc) == pytest.approx(24**0.5)


@pytest.mark.parametrize(
    ("dist", "fixed"),
    [(stats.norm, {}), (stats.weibull_min, ZERO), (stats.gamma, ZERO), (stats.lognorm, ZERO)],
)
def test_two_adjacent_cells_have_no_maximum(dist, fixed):
    fit = stats.mle(dist, Observations([1, 1, 1, 2, 2, 2, 2, 2], resolution=1), fixed=fixed)
    assert (fit.status, fit.converged) == ("boundary", False)
    assert fit.loglik == pytest.approx(3 * np.log(3 / 8) + 5 * np.log(5 / 8), abs=1e-5)


@pytest.mark.parametrize("dist", [stats.weibull_min, stats.lognorm])
def test_a_truncated_tail_tends_to_a_pareto(dist):
    x = stats.pareto.rvs(1.5, size=200, random_state=2)
    fit = stats.mle(dist, Observations(x, truncation=(1, None)), fixed=ZERO)
    assert (fit.status, fit.converged, fit.limit.name) == ("boundary", False, "pareto")
    assert fit.limit.loglik == pytest.approx(-207.5522, abs=1e-4)
    assert fit.limit.params.b == pytest.approx(1 / np.log(x).mean())
    assert fit.params.scale > 1e-200


@pytest.mark.parametrize("unit", [1, 3, 0.1, 7e5])
def test_rounding_beside_a_limit_is_no_peak(unit):
    """Years of follow-up of 26 patients, from R's KMsurv (`psych`)."""
    years = [1, 1, 2, 11, 14, 22, 22, 24, 25, 26, 28, 30, 30]
    years += [31, 31, 32, 33, 33, 34, 35, 35, 35, 36, 37, 39, 40]
    assert stats.mle(stats.beta, unit * np.array(years)).status == "unbounded"


def test_a_cusp_on_the_way_to_a_spike_is_no_maximum():
    visits = np.repeat([0, 1, 2, 3, 4, 5, 6, 16], [18, 4, 2, 1, 2, 1, 1, 1])
    assert stats.mle(stats.gennorm, visits).status == "unbounded"


@pytest.mark.parametrize("unit", [1, 3e-7])
def test_a_spike_that_overflows_is_no_maximum(unit):
    data = Observations(unit * np.array([12, 19, 19]), truncation=(11.9 * unit, None))
    assert not stats.mle(stats.johnsonsu, data).converged


def test_a_spike_is_ranked_last():
    x = [-0.17, 1.07, 4.39, -0.63, -0.49, 0.14]
    assert not stats.mle(stats.gennorm, x).converged
    ranking = stats.compare_fits(x)
    assert ranking[0].converged
    assert ranking[0].params.scale > 0.01


def test_a_heavy_tail_has_a_peak_on_each_cluster():
    x = [745, 19987071, 2666, 20595360, 37737, 172006362, 80488, 174504898, 212258]
    x += [1272915272, 213766, 1280428583]
    fit = stats.mle(stats.t, x)
    assert fit.converged
    assert fit.loglik == pytest.approx(stats.t.logpdf(x, *fit.params).sum())
    assert fit.loglik > stats.t.logpdf(x, 0.125928, 1906.81, 3831.47).sum() - 1e-9  # SciPy's


@pytest.mark.parametrize("unit", [1e-9, 1e-3, 1e9])
def test_the_verdict_does_not_depend_on_the_units(unit):
    x = np.array([0.461, 0.479, 0.237, 0.212, 1, 0.52, 0.514, 0.313, 0.245])
    fit, plain = stats.mle(stats.lognorm, unit * x), stats.mle(stats.lognorm, x)
    assert fit.status == plain.status == "converged"
    assert_allclose(fit.params, np.multiply(plain.params, [1, unit, unit]), 1e-7)


@pytest.mark.parametrize(
    ("dist", "fixed", "expected"),
    [
        (stats.weibull_min, {"loc": 0, "c": 2}, (2, 0, 300)),
        (stats.expon, ZERO, (0, 300)),
        (stats.norm, {"scale": 2}, (300, 2)),
        (stats.norm, {"loc": 100}, (100, 200)),
        (stats.gamma, {"loc": 0, "a": 3}, (3, 0, 100)),
        (stats.chi, {"loc": 0, "df": 4}, (4, 0, 150)),
    ],
)
@pytest.mark.parametrize("size", [1, 4])
def test_constant_data_determine_one_parameter(dist, fixed, expected, size):
    fit = stats.mle(dist, [300.0] * size, fixed=fixed)
    assert fit.status == "converged"
    assert_allclose(fit.params, expected, 1e-7)


@pytest.mark.parametrize("fixed", [ZERO, {"loc": 0, "scale": 300}])
def test_but_not_two_nor_one_that_runs_off(fixed):
    with pytest.raises(stats.FitError, match="constant"):
        stats.mle(stats.weibull_min, [300.0] * 3, fixed=fixed)


def test_a_dry_series():
    dist, rain = stats.zero_inflated(stats.gamma), np.c_[np.zeros(5), [0, 1, 2, 4, 7], 1:6]
    batch = stats.mle(dist, rain, axis=0, fixed=ZERO)
    assert batch.status.tolist() == ["boundary", "converged", "boundary"]
    assert_allclose(np.array(batch.params)[:, 0], [1, np.nan, 0, np.nan])
    for i, series in enumerate(rain.T):
        one = stats.mle(dist, series, fixed=ZERO)
        assert (one.status, one.message) == (batch.status[i], batch.message[i])
        assert_allclose(
            [*one.params, one.loglik], [*np.array(batch.params)[:, i], batch.loglik[i]]
        )
        assert_allclose(one.cov, batch.cov[i], 1e-7, 1e-12)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.integers(0, 2**32 - 1))
def test_no_maximum_is_beaten_nearby_or_changes_with_the_units(seed):
    data = {"sea levels": datasets.port_pirie(), "fires": 1.0 * datasets.greek_fires()}
    for label, *case in nearby_points.cases(data, np.random.default_rng(seed), 1):
        assert not nearby_points.flaw(*case), label


def test_a_ridge_with_both_ends_on_the_data():
    x = stats.loguniform.rvs(0.01, 1.25, 1000, 50, size=300, random_state=1)
    assert (
        stats.mle(stats.loguniform, x).loglik
        > stats.loguniform.logpdf(x, 0.01, 1.25, 1000, 50).sum()
    )


@pytest.mark.parametrize("seed", [21, 66, 76])
def test_a_peak_just_before_the_uniform(seed):
    x = stats.fermi_dirac.rvs(-3000, -7, 3, size=10_000, random_state=seed)
    fit = stats.mle(stats.fermi_dirac, x, fixed={"loc": -7})
    assert fit.loglik > stats.fermi_dirac.logpdf(x, -3000, -7, 3).sum()


@pytest.mark.parametrize("origin", [0, 1e6, 1e12])
def test_a_flat_ridge_between_two_kinks(origin):
    x = np.array([-1535, -1428, -1229, -879.5, -646, -628, -187.5, -186.5, -186.5, -186.5])
    fit = stats.mle(stats.laplace, Observations(x + origin, censored=x > -187))
    assert -646 <= fit.params.loc - origin <= -628
