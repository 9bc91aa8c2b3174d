"""Intervals on small samples, thresholds, kinks, offsets and angles."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from scipy_ext import stats
from scipy_ext.stats import Observations

from ...benchmarks import profile_ends

ZERO, CRITICAL, DEGREE = {"loc": 0}, stats.chi2.ppf(0.95, 1), 180 / np.pi
HOURS = np.array([3.1, 0.9, 5.2, 2.4, 1.7, 8.3, 2.9, 4.4, 1.2, 3.6])


def ratios(fit, x, q, ends, allowed=None):
    dist, x = fit.frozen.dist, np.array(x)
    with np.errstate(all="ignore"):
        tops = [profile_ends.profile(dist, x, x < x, {}, allowed, q, end) for end in ends]
    return 2 * (fit.loglik - np.array(tops))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@settings(max_examples=20, derandomize=True, deadline=None)
@given(st.integers(0, 2**32 - 1))
def test_each_end_is_a_root_of_the_brute_force_profile(seed):
    label, case = profile_ends.draw(np.random.default_rng(seed))
    assert not profile_ends.flaws(*case), label


@pytest.mark.parametrize(
    ("dist", "x", "q", "allowed"),
    [
        (stats.uniform, [1.02, 3.97, 2.03, 2.77, 3.06, 1.62], 0.99, None),
        (stats.laplace, stats.laplace.rvs(size=60, random_state=25), 0.9, None),
    ],
)
def test_an_end_is_not_cut_short(dist, x, q, allowed):
    fit = stats.mle(dist, x)
    interval = fit.quantile(q).confidence_interval(method="profile")
    assert not (interval.low_at_bound or interval.high_at_bound)
    assert_allclose(ratios(fit, x, q, interval, allowed), CRITICAL, atol=2e-4)


def test_a_profile_goes_on_past_the_least_value():
    x = [10.57, 10.44, 8.58, 12.71, 18.66, 8.26]
    fit = stats.mle(stats.genextreme, x)
    interval = fit.quantile(0.1).confidence_interval(method="profile")
    assert (interval.low < 7, interval.low_at_bound) == (True, False)
    assert_allclose(ratios(fit, x, 0.1, interval[:1], (-1.5, 1)), CRITICAL, atol=1e-3)
    assert fit.quantile(0.1).confidence_interval().low < 7


def test_an_interval_holds_its_estimate_and_grows():
    median = stats.mle(stats.lognorm, [3.57, 2.97, 4.19]).quantile(0.5)
    lows, highs = np.transpose([median.confidence_interval(p) for p in (0.5, 0.8, 0.95)])
    assert (lows[:-1] >= lows[1:]).all() and (highs[:-1] <= highs[1:]).all()
    assert lows[0] < median.estimate < highs[0]


@pytest.mark.parametrize("method", ["auto", "profile", "wald"])
def test_quantities_do_not_depend_on_the_origin(method):
    far, near = (stats.mle(stats.norm, HOURS + origin) for origin in (1.7e12, 0))
    for ours, plain, origin in [
        (far.quantile(0.9), near.quantile(0.9), 1.7e12),
        (far.expected_shortfall(0.9), near.expected_shortfall(0.9), 1.7e12),
        (far.exceedance(5 + 1.7e12), near.exceedance(5), 0),
    ]:
        assert ours.stderr == pytest.approx(plain.stderr, rel=1e-3)
        found, expected = (q.confidence_interval(method=method) for q in (ours, plain))
        assert (found.method, found.low_at_bound) == (expected.method, False)
        assert_allclose(np.subtract(found, origin), expected, atol=1e-3)


def test_a_free_threshold_is_not_taken_as_known(rng):
    x = rng.exponential(2, (3, 20)) + 1
    single, batch = stats.mle(stats.expon, x[0]), stats.mle(stats.expon, x, axis=1)
    for fit, method in [(single, "wald"), (single, "bootstrap"), (batch, "auto")]:
        with pytest.warns(stats.FitWarning, match="would not cover"):
            ends = fit.quantile([0.01, 0.9]).confidence_interval(method=method, n_resamples=99)
        assert np.isnan(np.array(ends)[:, 0]).all()
        assert np.isfinite(np.array(ends)[:, 1]).all()
    assert single.quantile(0.01).confidence_interval().low < x[0].min()


@pytest.mark.filterwarnings("ignore:.* had no fit")
def test_a_quantity_that_is_infinite_in_some_refits():
    deviation = stats.mle(stats.genextreme, HOURS).derived(lambda frozen: frozen.std())
    low, high = deviation.confidence_interval(method="bootstrap", n_resamples=199, rng=0)
    assert 0 < low < deviation.estimate < high == np.inf


def test_walds_ends_stay_in_the_support():
    shares = stats.mle(stats.beta, [0.5, 0.9, 0.95, 0.7, 0.8], fixed={"loc": 0, "scale": 1})
    assert shares.quantile(0.95).confidence_interval(0.99, "wald").high == 1
    counts = stats.mle(stats.binom, [3, 5, 4], fixed={"n": 5})
    assert counts.quantile(0.9).confidence_interval(0.9999, "wald").high == 5
    lives = stats.mle(stats.weibull_min, HOURS[:4], fixed=ZERO)
    assert lives.quantile(0.01).confidence_interval(method="wald").low == 0


def test_a_step_function():
    fit = stats.mle(stats.poisson, [1, 2, 3, 3, 4, 5, 6, 2])
    interval = fit.derived(lambda frozen: frozen.median()).confidence_interval()
    assert interval == fit.quantile(0.5).confidence_interval() == (2, 4)
    assert not (interval.low_at_bound or interval.high_at_bound)


@pytest.mark.parametrize("mean", [1, 3.1])
def test_simulation_keeps_the_unit_of_angles(mean):
    x = np.random.default_rng(0).vonmises(mean, 3, 50)
    radians, degrees = (
        stats.mle(stats.vonmises, x * unit, fixed={"scale": unit}) for unit in (1, DEGREE)
    )
    first, second = (
        fit.quantile(0.5).confidence_interval(method="bootstrap", rng=0, n_resamples=399)
        for fit in (radians, degrees)
    )
    assert_allclose(np.multiply(first, DEGREE), second, 1e-6)
    assert_allclose(first, radians.quantile(0.5).confidence_interval(method="wald"), atol=0.05)
    assert (
        len({fit.goodness_of_fit(n_mc_samples=49, rng=0).pvalue for fit in (radians, degrees)})
        == 1
    )


def test_a_mixture_of_angles():
    x = np.random.default_rng(0).vonmises([0, 2, -2], 30, (100, 3)).ravel()
    two, three = (stats.mle(stats.finite_mixture(stats.vonmises, k), x) for k in (2, 3))
    assert two.goodness_of_fit(n_mc_samples=19, rng=0).pvalue == 0.05
    assert_allclose(
        [three.params.loc1, three.params.loc2, three.params.loc3], [-2, 0, 2], atol=0.1
    )
    assert three.ks < 0.05 < two.ks


def test_degrees_are_not_read_as_radians_in_silence():
    angles = [350, 10, 20, 355, 5, 15, 340, 0, 25, 345.0]
    with pytest.warns(stats.FitWarning, match="180 / np.pi"):
        stats.mle(stats.vonmises, angles)
    fit = stats.mle(stats.vonmises, angles, fixed={"scale": DEGREE})
    assert fit.params.kappa == pytest.approx(16.33, abs=0.01)


def test_uniform_angles_have_no_direction(rng):
    samples = rng.uniform(-np.pi, np.pi, (300, 40))
    tests = [stats.mle(stats.vonmises, x).test(kappa=0) for x in samples]
    assert {test.df for test in tests} == {2}
    assert stats.kstest([test.pvalue for test in tests], "uniform").pvalue > 0.01
    known = stats.mle(stats.vonmises, samples[0], fixed={"loc": 0.5})
    assert known.test(False, kappa=0).df == 1


def test_non_detects_as_intervals_from_zero(rng):
    x = rng.lognormal(size=40)

    def answers(start):
        data = Observations.intervals(np.where(x < 0.5, start, x), np.maximum(x, 0.5))
        fit = stats.mle(stats.lognorm, data, fixed=ZERO)
        median = fit.quantile(0.5)
        assert median.confidence_interval().method == "rstar"
        return [
            *median.confidence_interval(),
            *median.confidence_interval(method="bootstrap", rng=0, n_resamples=99),
            fit.goodness_of_fit(n_mc_samples=99, rng=0).pvalue,
        ]

    assert_allclose(answers(0), answers(np.nan), 1e-6)


def test_a_life_test_with_no_failures():
    data = Observations([8064] * 10, event=[0] * 10)
    fit = stats.mle(stats.weibull_min, data, fixed={"loc": 0, "c": 3})
    assert (fit.status, fit.converged) == ("boundary", False)
    scale = 8064 * (10 / -np.log(0.05)) ** (1 / 3)
    bound = fit.confidence_interval(alternative="greater")["scale"]
    assert (bound, bound.high_at_bound) == (pytest.approx((scale, np.inf)), True)
    assert round(bound.low) == 12052
    assert fit.confidence_interval(0.9)["scale"] == pytest.approx(bound)
    life, chance = fit.quantile(0.1), fit.exceedance(8064)
    assert (life.estimate, chance.estimate) == (np.inf, 1)
    assert life.confidence_interval(alternative="greater") == pytest.approx(
        (stats.weibull_min.ppf(0.1, 3, 0, scale), np.inf)
    )
    assert chance.confidence_interval(alternative="greater") == pytest.approx((0.05**0.1, 1))
    with pytest.raises(stats.FitError, match="censored on one side"):
        stats.mle(stats.weibull_min, data, fixed=ZERO)


def test_nothing_detected():
    fit = stats.mle(stats.norm, Observations.intervals(None, [2.0] * 5), fixed={"scale": 1})
    low, high = fit.confidence_interval(alternative="less")["loc"]
    assert (low, stats.norm.cdf(2, high) ** 5) == (-np.inf, pytest.approx(0.05))


def test_errors_wait_until_they_are_read():
    fit = stats.mle(stats.gamma, HOURS, fixed=ZERO)
    x = np.append(np.linspace(0, 9, 100_000), np.nan)
    chances = fit.exceedance(x)
    assert "stderr" not in vars(chances)
    assert_allclose(chances.estimate, fit.frozen.sf(x))
    assert chances.stderr[50_000] == pytest.approx(fit.exceedance(x[50_000]).stderr)
    ends = np.array(fit.exceedance([2, np.nan]).confidence_interval())
    assert np.isnan(ends).tolist() == [[False, True]] * 2


def test_non_detects_are_the_same_data_whether_or_not_loc_is_free():
    x = stats.lognorm.ppf((np.arange(40) + 0.5) / 40, 0.5)
    data = Observations.intervals(np.where(x < 0.6, 0, x), np.maximum(x, 0.6))
    held, free = (stats.mle(stats.lognorm, data, fixed=fixed) for fixed in (ZERO, None))
    test = stats.lr_test(held, free, correction=False)
    assert (test.df, test.statistic) == (1, pytest.approx(2 * (free.loglik - held.loglik)))
