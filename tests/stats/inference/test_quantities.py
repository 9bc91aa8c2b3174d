"""Quantiles, chances and return levels, against R, exact theory and direct profiles."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize

from scipy_ext import datasets, stats
from scipy_ext.stats import Observations

ZERO, CRITICAL = {"loc": 0}, stats.chi2.ppf(0.95, 1)
HOURS = np.array([3.1, 0.9, 5.2, 2.4, 1.7, 8.3, 2.9, 4.4, 1.2, 3.6])
FAMILIES = {"weibull": stats.weibull_min, "lognormal": stats.lognorm, "loglogistic": stats.fisk}


def assert_matches(quantity, entry):
    assert quantity.estimate == pytest.approx(entry["estimate"], rel=1e-6)
    assert quantity.stderr == pytest.approx(entry["stderr"], rel=1e-3)
    assert_allclose(quantity.confidence_interval(method="profile"), entry["profile95"], 1e-5)


def test_the_sea_level_as_by_r():
    level = stats.mle(stats.genextreme, datasets.port_pirie()).return_level(100)
    assert_matches(
        level, {"estimate": 4.688404, "stderr": 0.158821, "profile95": [4.49044, 5.2607]}
    )


def test_every_quantity_of_the_reference(data_dir):
    reference, count = json.loads((data_dir / "fitting" / "reference.json").read_text()), 0
    for key, entry in reference.items():
        if not key.startswith(("gev", "gpd", "right_censored")):
            continue
        table = pd.read_csv(data_dir / "fitting" / entry["file"])
        if key.startswith("gev"):
            fit = stats.mle(stats.genextreme, table["x"])
            pairs = [(fit.return_level(int(t)), e) for t, e in entry["return_level"].items()]
        elif key.startswith("gpd"):
            fit = stats.mle(stats.genpareto, table.x[table.x > 10], fixed={"loc": 10})
            pairs = [(fit.return_level(20, rate=5), entry["exceedance_quantile_0.99"])]
        else:
            data = Observations(table["time"], censored=1 - table["event"])
            fit = stats.mle(FAMILIES[key.split("/")[-1]], data, fixed=ZERO)
            pairs = [(fit.quantile(float(q)), e) for q, e in entry["quantile"].items()]
            pairs.append((fit.exceedance(entry["survival"]["t"]), entry["survival"]))
        for pair in pairs:
            assert_matches(*pair)
        count += len(pairs)
    assert count == 23


@pytest.mark.parametrize("q", [0.01, 0.1, 0.5, 0.99])
def test_normal_bounds_are_nearly_the_exact_tolerance_limits(q):
    fit, n = stats.mle(stats.norm, HOURS), len(HOURS)
    exact = stats.nct(n - 1, stats.norm.ppf(q) * n**0.5)

    def tails(**options):
        ends = np.array(fit.quantile(q).confidence_interval(0.9, **options))
        return exact.cdf((ends - HOURS.mean()) / HOURS.std(ddof=1) * n**0.5)

    assert_allclose(tails(), [0.05, 0.95], atol=0.003)
    assert abs(tails(method="profile") - [0.05, 0.95]).max() > 0.012


def test_bounds_on_parameters():
    fit, n = stats.mle(stats.norm, HOURS), len(HOURS)
    low, high = (
        fit.confidence_interval(alternative=side)["scale"] for side in ("greater", "less")
    )
    assert (low.method, low.high, low.high_at_bound, high.low) == ("rstar", np.inf, True, 0)
    found = stats.chi2.sf(n * HOURS.var() / np.array([low.low, high.high]) ** 2, n - 1)
    assert_allclose(found, [0.05, 0.95], atol=0.002)
    assert fit.confidence_interval()["scale"].method == "bartlett"
    for method in ("wald", "profile", "auto"):
        both = fit.confidence_interval(0.9, method)["loc"]
        one = fit.confidence_interval(0.95, method, alternative="less")["loc"]
        assert one == pytest.approx((-np.inf, both.high))


def test_censoring_at_a_given_failure_is_nearly_exact():
    data = Observations(np.minimum(HOURS, 3.1), censored=HOURS > 3.1)
    mean = stats.mle(stats.expon, data, fixed=ZERO).derived(lambda frozen: frozen.mean())
    ends = np.array(mean.confidence_interval(0.9))
    assert_allclose(stats.chi2.sf(2 * data.low.sum() / ends, 12), [0.05, 0.95], atol=5e-4)


def deviance(fit, x, params_of, start):
    def cost(u):
        with np.errstate(all="ignore"):
            return np.nan_to_num(
                -fit._dist.logpdf(x, *params_of(*u)).sum(), nan=1e9, posinf=1e9
            )

    options = {"xatol": 1e-8, "fatol": 1e-10}
    return 2 * (
        fit.loglik + optimize.minimize(cost, start, method="Nelder-Mead", options=options).fun
    )


@pytest.mark.parametrize("name", ["laplace", "hypsecant", "expon", "t", "fermi_dirac"])
@pytest.mark.parametrize("q", [0.05, 0.9])
def test_a_profile_against_a_direct_one(name, q, rng):
    """A kink, no law, a threshold, a shape that may run off, and one of our own."""
    dist = getattr(stats, name)
    x = dist.rvs(*[3.0] * dist.numargs, size=60, random_state=rng)
    x = x if name != "fermi_dirac" else dist.rvs(-2, size=300, random_state=rng)
    fit = stats.mle(dist, x)
    interval = fit.quantile(q).confidence_interval(method="profile")
    for end in interval:

        def params_of(scale, *shapes, end=end):
            return *shapes, end - scale * dist.ppf(q, *shapes), scale

        starts = [[f * fit.params.scale, *fit.params[:-2]] for f in (0.7, 1, 2)]
        found = min(deviance(fit, x, params_of, start) for start in starts)
        assert found == pytest.approx(CRITICAL, abs=1e-3)


@settings(max_examples=15)
@given(st.integers(0, 2**32), st.floats(0.02, 0.98), st.sampled_from(["auto", "profile"]))
def test_quantiles_and_chances_agree_in_any_units(seed, q, method):
    x = np.random.default_rng(seed).gamma(3, size=15)
    fit, other = (stats.mle(stats.gamma, unit * x, fixed=ZERO) for unit in (1, 1e-7))
    low, high = fit.quantile(q).confidence_interval(method=method)
    assert_allclose(
        other.quantile(q).confidence_interval(method=method), [1e-7 * low, 1e-7 * high], 1e-5
    )
    chances = fit.exceedance([low, high]).confidence_interval(method=method)
    assert_allclose([chances.low[0], chances.high[1]], 1 - q, atol=1e-5)


def test_chances_near_and_beyond_a_fitted_end():
    fit = stats.mle(stats.genextreme, stats.genextreme.ppf((np.arange(25) + 0.5) / 25, 0.3))
    end = fit.frozen.support()[1]
    chances = fit.exceedance([end - 0.3, end + 0.3])
    interval = chances.confidence_interval(method="profile")
    assert chances.estimate[1] == 0 < interval.high[1]
    assert interval.low.tolist() == [0, 0]
    assert interval.low_at_bound.all()
    levels = fit.return_level(1 / interval.high).confidence_interval(method="profile")
    assert_allclose(levels.high, [end - 0.3, end + 0.3], 1e-5)
    assert (np.array(chances.confidence_interval(method="wald")) >= 0).all()


def test_counts_that_are_all_zero():
    fit = stats.mle(stats.poisson, [0] * 12)
    mean = CRITICAL / 24
    assert_allclose(fit.exceedance(0).confidence_interval(), [0, -np.expm1(-mean)], 1e-6)
    assert (
        fit.quantile(0.9).confidence_interval() == (0, stats.poisson.ppf(0.9, mean)) == (0, 1)
    )


def test_the_ends_of_a_count_are_whole():
    fit = stats.mle(stats.poisson, datasets.greek_fires()[::10])
    means, quantile = fit.confidence_interval(method="profile")["mu"], fit.quantile([0.1, 0.9])
    interval = quantile.confidence_interval()
    assert interval.method == "profile"
    assert_allclose(interval, stats.poisson.ppf([0.1, 0.9], np.array(means)[:, None]))
    assert_allclose(fit.exceedance(3).confidence_interval(), stats.poisson.sf(3, means), 1e-6)
    for method in ("wald", "bootstrap"):
        low, high = ends = np.array(quantile.confidence_interval(method=method, rng=0))
        assert (ends % 1 == 0).all()
        assert (low <= quantile.estimate).all()
        assert (quantile.estimate <= high).all()
    assert (quantile.stderr > 0).all()


def test_an_end_that_the_data_do_not_limit():
    x = stats.genpareto.ppf((np.arange(20) + 0.5) / 20, 0.6)
    fit = stats.mle(stats.genpareto, x, fixed=ZERO)
    assert fit.confidence_interval(method="profile")["c"].high > 1
    interval = fit.derived(lambda frozen: frozen.mean()).confidence_interval(method="profile")
    assert (interval.high, interval.high_at_bound, interval.low_at_bound) == (
        np.inf,
        True,
        False,
    )
    bound = fit.quantile(0.5).confidence_interval(alternative="less")
    assert (bound.low, bound.low_at_bound) == (0, True)


def test_a_profile_keeps_to_the_bounds():
    data = datasets.port_pirie()
    held = stats.mle(stats.genextreme, data, fixed={"c": 0})
    fit = stats.mle(stats.genextreme, data, bounds={"c": (0, 0.3)})
    interval = fit.return_level(100).confidence_interval()
    level = stats.chi2.cdf(CRITICAL - 2 * (fit.loglik - held.loglik), 1)
    assert interval.method == "profile"
    assert interval.high == pytest.approx(
        held.return_level(100).confidence_interval(level, "profile").high
    )


@pytest.mark.parametrize(
    "data",
    [
        lambda x: Observations(x.round(1), resolution=0.1),
        lambda x: Observations(x, truncation=(x.min() * 0.9, None)),
        lambda x: Observations(np.minimum(x, 1.2), censored=x > 1.2),
        lambda x: Observations(x[:200], weights=np.arange(200) % 3 + 1),
    ],
)
def test_all_methods_agree_on_large_samples(data, rng):
    fit = stats.mle(stats.weibull_min, data(rng.weibull(2, 400) + 0.06), fixed=ZERO)
    median = fit.quantile(0.5)
    for method in ("auto", "profile", "wald", "bootstrap"):
        ends = np.array(median.confidence_interval(0.8, method, rng=rng, n_resamples=599))
        assert_allclose((ends - median.estimate) / median.stderr, [-1.28, 1.28], atol=0.3)


def test_derived_quantities():
    fit = stats.mle(stats.norm, HOURS)
    both = fit.derived(lambda frozen: [frozen.mean(), frozen.std()])
    assert_allclose([both.estimate, both.stderr], [fit.params, fit.stderr], 1e-6)
    direct = np.transpose([*fit.confidence_interval(method="profile").values()])
    assert_allclose(both.confidence_interval(method="profile"), direct, 1e-6)


def test_a_free_integer_is_resampled(rng):
    quantile = stats.mle(stats.binom, rng.binomial(6, 0.7, 40)).quantile(0.5)
    assert quantile.confidence_interval(rng=rng, n_resamples=19).method == "bootstrap"
    with pytest.raises(ValueError, match="`n` is an integer"):
        quantile.confidence_interval(method="profile")


def test_a_batch(rng):
    x = rng.gumbel(size=(2, 3, 50))
    x[1, 1] = 5
    with pytest.warns(stats.FitWarning):
        batch = stats.mle(stats.genextreme, x, axis=-1)
    single = stats.mle(stats.genextreme, x[1, 2])
    for name, argument in [
        ("return_level", [10, 100, 200, 500]),
        ("exceedance", 2),
        ("quantile", 0.3),
        ("derived", lambda frozen: frozen.mean()),
    ]:
        many, one = getattr(batch, name)(argument), getattr(single, name)(argument)
        assert_allclose(
            [many.estimate[..., 1, 2], many.stderr[..., 1, 2]], [one.estimate, one.stderr], 1e-6
        )
        ends = np.array(many.confidence_interval())
        assert_allclose(ends[..., 1, 2], one.confidence_interval(method="wald"), 1e-6)
        assert np.isnan(
            [many.estimate[..., 1, 1], many.stderr[..., 1, 1], *ends[..., 1, 1]]
        ).all()
        assert len(many.to_frame()) == many.estimate.size
    with pytest.raises(ValueError, match="keeps no data"):
        many.confidence_interval(method="profile")


def test_tables_and_pickles():
    levels = stats.mle(stats.gumbel_r, HOURS).return_level([10, 100])
    assert levels.to_frame().columns.tolist() == ["period", "estimate", "stderr"]
    copy = pickle.loads(pickle.dumps(levels))
    assert repr(copy) == repr(levels)
    assert_allclose(copy.confidence_interval(), levels.confidence_interval())


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda fit: fit.quantile(95), "between 0 and 1, but holds 95"),
        (lambda fit: fit.quantile([0.5, 0]), "but holds 0"),
        (lambda fit: fit.exceedance(np.inf), "`x` must be finite"),
        (lambda fit: fit.return_level(1), "longer than"),
        (lambda fit: fit.return_level(2, rate=0.4), "1 / `rate` = 2.5"),
        (lambda fit: fit.return_level(2, rate=-1), "`rate` must be positive"),
        (lambda fit: fit.derived(lambda frozen: frozen.ppf(2)), "must be finite"),
        (lambda fit: fit.quantile(0.5).confidence_interval(alternative="up"), "`alternative`"),
        (lambda fit: stats.mle(stats.gamma, [1, 2, 4, 90]).quantile(0.5), "no maximum"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(ValueError, match=words):
        call(stats.mle(stats.norm, HOURS))
