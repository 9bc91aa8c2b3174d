import pickle
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from scipy_ext.survey import finite_bootstrap

SAMPLE = np.array([1.0, 2, 3, 5, 9])
METHODS = ["pseudo-population", "multinomial"]


def variation(x, axis=-1):
    return np.std(x, axis=axis, ddof=1) / np.mean(x, axis=axis)


def test_bias_against_enumeration():
    result = finite_bootstrap((SAMPLE,), variation, 10, n_resamples=100_000, rng=0)
    assert_allclose(result.statistic, 0.7905694, atol=1e-7)
    assert abs(result.bias + 0.0229944) < 4 * result.standard_error / 100_000**0.5


@pytest.mark.parametrize("size", [5, 7, 10, 23, 10**10])
@pytest.mark.parametrize("method", METHODS)
def test_variance_of_the_mean(method, size):
    n, extra, spread = 5, size % 5, SAMPLE.var()
    # The mean variance within a population: the sample's, less that between populations.
    between = 1 / size if method == "multinomial" else extra * (n - extra) / (n - 1) / size**2
    expected = spread * (1 - between) * (size - n) / (size - 1) / n
    result = finite_bootstrap(
        (SAMPLE,), np.mean, size, method=method, n_resamples=40_000, max_population=500, rng=1
    )
    assert_allclose(result.standard_error**2, expected, rtol=0.03, atol=1e-25)
    assert abs(result.bias) <= 4 * np.sqrt(expected / 40_000) + 1e-15


@pytest.mark.parametrize(("method", "expected"), [(METHODS[0], -0.023), (METHODS[1], -0.037)])
def test_unts_experiment(rng, method, expected):
    samples = rng.exponential(size=(5, 4000))
    bias = finite_bootstrap(
        (samples,), variation, 15, method=method, n_resamples=100, rng=rng
    ).bias
    assert_allclose(bias.mean(), expected, atol=0.004)


@pytest.mark.parametrize("method", METHODS)
def test_a_scaled_down_population_changes_next_to_nothing(rng, method):
    x, options = rng.lognormal(size=200), {"method": method, "n_resamples": 500, "rng": 2}
    whole = finite_bootstrap((x,), variation, 20_011, max_population=20_011, **options)
    scaled = finite_bootstrap((x,), variation, 20_011, **options)
    assert_allclose(scaled.standard_error, whole.standard_error, rtol=3e-3)
    assert abs(scaled.bias - whole.bias) < 0.01 * whole.standard_error


@pytest.mark.parametrize("method", METHODS)
def test_no_array_of_population_size(rng, method):
    tracemalloc.start()
    finite_bootstrap((rng.random(50),), np.median, 30_000_001, method=method, n_resamples=200)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 6e6


def test_batches_and_loops_agree():
    options = {"n_resamples": 99, "rng": 3, "confidence_level": 0.9}
    result = pickle.loads(pickle.dumps(finite_bootstrap((SAMPLE,), np.mean, 12, **options)))
    looped = finite_bootstrap((SAMPLE,), lambda x: x.mean(), 12, batch=7, **options)
    assert_array_equal(looped.bootstrap_distribution, result.bootstrap_distribution)
    ends = 2 * 4 - np.quantile(result.bootstrap_distribution, [0.95, 0.05, 0.1, 0.9])
    assert_allclose(result.to_frame().loc[0, ["low", "high"]], ends[:2])
    for side, expected in (("less", [-np.inf, ends[2]]), ("greater", [ends[3], np.inf])):
        one_sided = finite_bootstrap((SAMPLE,), np.mean, 12, alternative=side, **options)
        assert_allclose(one_sided.confidence_interval, expected)


def test_pairs_and_strata():
    def difference(x, y, axis):
        return x.mean(axis) - y.mean(axis)

    data = SAMPLE, SAMPLE + 1
    assert finite_bootstrap(data, difference, 12, paired=True, rng=4).standard_error < 1e-14
    strata = finite_bootstrap(data, difference, [10, 5], rng=4)
    assert_allclose(strata.standard_error**2, 8 / 9, rtol=0.05)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((SAMPLE, np.mean, 10), r"such as `\(x,\)`"),
        (((SAMPLE,), np.mean, 4), "`population_size` must be an integer of at least 5"),
        (((SAMPLE, SAMPLE), np.mean, 10), "paired=True"),
        ((([1, np.nan],), np.mean, 10), "missing value at position 1"),
        ((([0, 0, 1],), variation, 9), "NaN or infinite"),
        ((([1],), np.mean, 10), "at least 2 units"),
    ],
)
def test_errors(arguments, message):
    with pytest.raises(ValueError, match=message):
        finite_bootstrap(*arguments, rng=0)


def pooled_mean(*strata):
    return np.concatenate(strata).mean()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "sizes", [(10_000, 90_000), (7_001, 912_347), (60, 9_000), (9e4, 1e4, 3e4)]
)
def test_pooled_strata_keep_their_proportions(rng, method, sizes):
    strata = [1000 * h + rng.normal(size=50) for h in range(len(sizes))]
    found = finite_bootstrap(
        strata, pooled_mean, sizes, n_resamples=400, method=method, rng=rng
    )
    # The mean of the pooled sample, less that of the pooled population.
    bias = found.statistic - np.average(np.mean(strata, axis=1), weights=sizes)
    assert abs(found.bias - bias) < 0.2 * found.standard_error


def test_the_interval_of_a_pooled_mean_is_the_stratified_one(rng):
    a, b = rng.normal(size=(2, 200))
    a, b = (a - a.mean()) / a.std(), 10 + (b - b.mean()) / b.std()
    found = finite_bootstrap((a, b), pooled_mean, [10_000, 90_000], n_resamples=999, rng=rng)
    # The pooled sample's mean has a standard error of 0.05, so the half-width is 0.098.
    assert_allclose(found.confidence_interval, [8.902, 9.098], atol=0.015)


def test_strata_too_unequal_to_pool_are_refused():
    data, sizes = (SAMPLE, SAMPLE**2), [5, 10**8]
    with pytest.raises(ValueError, match=r"in proportion.*max_population"):
        finite_bootstrap(data, pooled_mean, sizes)
    ratio = finite_bootstrap(
        data, lambda x, y: y.var(ddof=1) / x.var(ddof=1), sizes, n_resamples=9, rng=0
    )
    assert ratio.standard_error > 0
