import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from scipy_ext import stats
from scipy_ext.stats import Observations

ZERO = {"loc": 0}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"censored": [0, 2, 3]}, "flags.*position 1 holds 2"),
        ({"censored": [0, None, 1]}, "flags.*position 1"),
        ({"censored": [0, 1]}, "`censored`.*3 rows, not 2"),
        ({"censored": True}, "`censored`.*3 rows, not 1"),
        ({"resolution": [1, -1, 1]}, "`resolution`.*position 1"),
        ({"truncation": (2, None)}, r"position 0 lies outside.*\[2, inf\]"),
        ({"truncation": (None, [9, 9, 3])}, "position 2 lies outside"),
        ({"truncation": (0, 4), "censored": [0, 0, 1]}, "position 2 lies outside"),
        ({"truncation": (1.2, 9), "resolution": 1}, "position 0 lies outside"),
        ({"truncation": ([0, 5, 0], 4)}, r"position 1 has the window \[5, 4\]"),
        ({"truncation": ([0, 0], None)}, "3 rows, not 2"),
        ({"truncation": 0}, "a pair"),
        ({"weights": [1, -1, 1]}, "position 1"),
        ({"weights": [1, 1]}, "each of the 3"),
    ],
)
def test_bad_values_are_located(options, cause):
    with pytest.raises(ValueError, match=cause):
        Observations([1, 2, 4], **options)


@pytest.mark.parametrize(
    ("low", "high", "cause"),
    [
        ([1, 5, 9], [2, 4, 3], "not be above.*position 1 holds 5 and 4"),
        ([1, np.inf], [2, None], "position 1"),
        ([1, 2, 3], [2, 4], "`high`.*3 rows, not 2"),
        (np.ones((2, 2)), np.ones((2, 2)), "one column"),
    ],
)
def test_bad_intervals_are_located(low, high, cause):
    with pytest.raises(ValueError, match=cause):
        Observations.intervals(low, high)


@pytest.mark.parametrize(
    ("dist", "data", "error", "cause"),
    [
        (stats.norm, Observations([1, 2], censored=[1, 1]), stats.FitError, "no information"),
        (stats.poisson, Observations.intervals(None, [1, 2]), stats.FitError, "no information"),
        (stats.norm, stats.CensoredData(right=[1, 2]), stats.FitError, "no information"),
        (stats.norm, Observations.intervals([None], [None]), stats.FitError, "empty"),
        (stats.norm, Observations([3, 3], resolution=1), stats.FitError, "constant"),
        (stats.norm, Observations([1, None, 3], resolution=1), ValueError, "NaN.*position 1"),
        (
            stats.poisson,
            Observations.intervals([0, 1.2], [3, 1.8]),
            ValueError,
            "position 1.*whole",
        ),
        (
            stats.poisson,
            Observations([1, 2.5], truncation=(1, 9)),
            ValueError,
            "non-integer 2.5",
        ),
    ],
)
def test_data_that_cannot_be_fitted(dist, data, error, cause):
    with pytest.raises(error, match=cause):
        stats.mle(dist, data)


def test_it_keeps_its_rows_prints_and_pickles():
    values = np.array([5.0, 1.0, np.nan, 3.0])
    data = Observations(
        values,
        censored=[1, 0, 0, 0],
        resolution=[1, 0, 1, 2],
        truncation=([0, None, 0, 1], None),
    )
    values[:] = 0
    data = pickle.loads(pickle.dumps(data))
    assert_array_equal([data.low, data.high], [[5, 1, np.nan, 2], [np.inf, 1, np.nan, 4]])
    assert repr(data) == (
        "Observations: 4 rows (1 exact, 1 right-censored, 1 in intervals, 1 missing), "
        "3 truncated"
    )
    assert stats.mle(stats.expon, data, fixed=ZERO, nan_policy="omit").nobs == 3
    assert b"scipy_ext.stats._" not in pickle.dumps(data)


def test_indexes_that_differ_warn():
    frame = pd.DataFrame({"t": [3.0, 1.0, 2.0], "running": [True, False, False]})
    with pytest.warns(UserWarning, match="different indexes"):
        Observations(frame.t.sort_values(), censored=frame.running)
    with pytest.warns(UserWarning, match="different indexes"):
        Observations(frame.t.sort_values(), truncation=(frame.t / 10, None))


def mixed_rows(dist, shapes, rng, size=120):
    """Rows of every kind under every kind of window, and their log-likelihood by definition."""
    is_discrete, first, last = hasattr(dist, "pmf"), *dist.ppf([0.1, 0.97], *shapes)
    floor = rng.choice([-np.inf, first], size)
    ceiling = rng.choice([np.inf, last], size)
    x = dist.ppf(
        rng.uniform(dist.cdf(floor - is_discrete, *shapes), dist.cdf(ceiling, *shapes)), *shapes
    )
    step = np.ceil((last - first) / 4) if is_discrete else (last - first) / 4
    edge, kind = (np.ceil(x / step) - 1) * step, rng.integers(6, size=size)
    low = np.select([kind == 0, kind < 3], [-np.inf, edge], x)
    high = np.select([kind == 1, kind < 3], [np.inf, edge + step], x)
    weights = rng.uniform(0.5, 2, size)

    def loglik(params):
        frozen, a, b = (
            dist(*params),
            np.maximum(low, floor - is_discrete),
            np.minimum(high, ceiling),
        )
        density = (frozen.pmf if is_discrete else frozen.pdf)(x)
        seen = np.where(low == high, density, frozen.cdf(b) - frozen.cdf(a))
        return weights @ np.log(seen / (frozen.cdf(ceiling) - frozen.cdf(floor - is_discrete)))

    return Observations.intervals(
        low, high, truncation=(floor, ceiling), weights=weights
    ), loglik


@pytest.mark.parametrize(
    ("name", "shapes", "fixed"),
    [
        ("gamma", (2.5,), ZERO),
        ("genextreme", (-0.1,), {}),
        ("nbinom", (3, 0.2), {}),
        ("poisson", (9,), {}),
        ("hypsecant", (), {}),
        ("yulesimon", (1.5,), {}),
        ("bose_einstein", (0.05,), {"alpha": 0.05}),
        ("discrete_weibull", (0.95, 1.3), {}),
        ("discrete_skew_laplace", (0.8, 0.6), {}),
    ],
)
def test_any_mix_of_rows_has_the_likelihood_of_its_definition(name, shapes, fixed, rng):
    dist = getattr(stats, name)
    data, loglik = mixed_rows(dist, shapes, rng)
    fit = stats.mle(dist, data, fixed=fixed)
    assert fit.status == "converged"
    assert fit.loglik == pytest.approx(loglik(fit.params), rel=1e-11)
    free = [i for i, name in enumerate(fit.params._fields) if name in fit.free]
    # Along the columns of a root of the covariance, the log-likelihood is a unit parabola.
    for column in np.linalg.cholesky(fit.cov[np.ix_(free, free)]).T:
        step = np.zeros(len(fit.params))
        step[free] = 3e-3 * column
        up, down = (loglik(fit.params + s) - fit.loglik for s in (step, -step))
        assert_allclose([(up - down) / 6e-3, (up + down) / 9e-6], [0, -1], atol=1e-3)
    name = fit.free[-1]
    for end in fit.confidence_interval(method="profile")[name]:
        assert fit.test(False, **{name: end}).pvalue == pytest.approx(0.05, rel=1e-5)


def test_every_door_takes_it(rng):
    x = rng.gamma(3, size=80)
    data = Observations(np.minimum(x, 5), censored=x > 5)
    scipys = stats.CensoredData.right_censored(np.minimum(x, 5), x > 5)
    assert stats.mle(stats.norm, data).params == stats.mle(stats.norm, scipys).params
    assert stats.fermi_dirac.fit(data) == stats.mle(stats.fermi_dirac, data).params
    ranking = stats.compare_fits(data, ["norm", ("gamma", ZERO)])
    assert ranking[0].params == stats.mle(stats.gamma, data, fixed=ZERO).params
    with pytest.raises(ValueError, match="weights of its own"):
        stats.mle(stats.norm, Observations(x, weights=x), weights=x)


@pytest.mark.parametrize("width", [1e-3, 1e-5, 1e-7, 1e-10])
@pytest.mark.parametrize("dist", [stats.gamma, stats.maxwell], ids=["law", "adapter"])
def test_a_narrow_interval_tends_to_an_exact_value(dist, width, rng):
    x = rng.gamma(3, size=40)
    data = Observations(x, resolution=width)
    exact, rounded = (stats.mle(dist, each, fixed=ZERO) for each in (x, data))
    near = max(width**2, 1e-7)
    assert_allclose(rounded.params, exact.params, rtol=near)
    assert_allclose(rounded.stderr, exact.stderr, rtol=1e-4)
    assert rounded.loglik - np.log(data.high - data.low).sum() == pytest.approx(
        exact.loglik, rel=near
    )


def test_an_interval_far_out_in_a_tail_keeps_its_probability():
    fit = stats.mle(
        stats.norm, Observations.intervals([40, -41], [41, -40]), fixed={"loc": 0, "scale": 1}
    )
    assert fit.loglik == pytest.approx(2 * stats.norm.logsf(40), rel=1e-13)


@given(st.integers(0, 2**32), st.floats(-100, 100))
def test_order_repetition_and_units_do_not_matter(seed, log_unit):
    rng, unit = np.random.default_rng(seed), 10**log_unit
    x, flags, counts = rng.weibull(1.5, 25), np.arange(25) % 3 == 0, rng.integers(1, 4, 25)
    entry = x * rng.uniform(0, 0.3, 25)
    weighted = Observations(x, censored=flags, truncation=(entry, None), weights=counts)
    rows = rng.permutation(np.repeat(np.arange(25), counts))
    repeated = Observations(
        unit * x[rows], censored=flags[rows], truncation=(unit * entry[rows], None)
    )
    first, second = (stats.mle(stats.weibull_min, d, fixed=ZERO) for d in (weighted, repeated))
    assert_allclose(
        np.array([second.params, second.stderr]) / [1, 1, unit],
        [first.params, first.stderr],
        rtol=1e-7,
    )
