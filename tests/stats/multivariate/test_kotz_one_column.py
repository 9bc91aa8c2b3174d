"""Intervals where the sandwich does not exist: on one column, and on ties."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from scipy_ext import stats

# These are tests of the statistics and intervals, on data that do not suit the chi-square law.
pytestmark = pytest.mark.filterwarnings("ignore:The chi-square p-value cannot be trusted")


@pytest.mark.parametrize(
    "dist", [stats.norm(), stats.laplace(), stats.expon()], ids=lambda d: d.dist.name
)
def test_the_error_is_that_of_a_median(dist):
    n = 100_000
    fit = stats.mle(stats.multivariate_kotz, dist.ppf((np.arange(n) + 0.5) / n))
    assert_allclose(fit.stderr.loc, 0.5 / np.sqrt(n) / dist.pdf(dist.median()), rtol=0.005)


def intervals_by_definition(a, b):
    """For the medians of the rows of `a`, and for their differences from those of `b`."""
    n = a.shape[1]
    levels = 0.5 + np.array([-1, 0, 1]) * np.sqrt(n) / (n - 1)
    low, medians, high = np.quantile([a, b], levels, axis=2)
    variances = ((high - low) * (n + 1) / (4 * np.sqrt(n))) ** 2 / (n + 2)
    total, freedom = variances.sum(axis=0), 2 * np.sqrt(n)
    welch = freedom * total**2 / (variances**2).sum(axis=0)
    alone = stats.t.interval(0.95, freedom, medians[0], np.sqrt(variances[0]))
    return np.stack(
        [alone, stats.t.interval(0.95, welch, -np.diff(medians.T)[:, 0], total**0.5)], 1
    )


@pytest.mark.parametrize("n", [101, 400])
def test_intervals_cover_on_normal_data(rng, n):
    # The definition is simulated, since it vectorises; tests/benchmarks simulates the call.
    a, b = rng.normal(size=(2, 15_000, n))
    low, high = intervals_by_definition(a, b)
    assert_allclose(((low < 0) & (high > 0)).mean(axis=1), 0.95, atol=0.01)
    for run in range(20):
        result = stats.kotz_manova(a[run], b[run])
        found = result.confidence_interval(contrasts=[[[1], [0]], [[1], [-1]]], m=1)
        assert_allclose(found, [low[:, run], high[:, run]], rtol=1e-9)


def test_weights_count_as_repeats(rng):
    x, counts = rng.normal(size=300), rng.integers(1, 4, 300)
    weighted = stats.mle(stats.multivariate_kotz, x, weights=counts)
    repeated = stats.mle(stats.multivariate_kotz, x.repeat(counts))
    assert_allclose(
        weighted.confidence_interval()["loc"], repeated.confidence_interval()["loc"]
    )


@pytest.mark.parametrize(
    ("draw", "columns"),
    [
        (lambda rng: rng.integers(1, 5, (200, 1)), r"\[0\]"),
        (lambda rng: rng.integers(1, 6, (200, 3)), r"\[0, 1, 2\]"),
        (lambda rng: rng.poisson(100, (5000, 1)), r"\[0\]"),
        (lambda rng: np.c_[rng.normal(size=200), rng.random(200) < 0.5], r"\[1\]"),
    ],
)
def test_ties_are_named(rng, draw, columns):
    a, b, message = draw(rng), draw(rng), f"ties in the columns {columns}.*method="
    for test in (stats.kotz_manova, stats.kotz_shape_test):
        with pytest.warns(stats.FitWarning, match=message):
            test(a, b)
    with pytest.warns(stats.FitWarning, match=message):
        assert "ties" in stats.mle(stats.multivariate_kotz, a).message
    result = stats.kotz_manova(a, b, method=stats.PermutationMethod(9, rng=0))
    with pytest.warns(stats.FitWarning, match=message):
        result.confidence_interval()


def test_fine_rounding_is_no_tie(rng):
    a, b = rng.normal(size=(2, 200, 2))
    exact, rounded = stats.kotz_manova(a, b), stats.kotz_manova(a.round(1), b.round(1))
    # Rounding moves no value by more than 0.05. A warning would be an error here.
    assert_allclose(
        rounded.confidence_interval().estimate, exact.confidence_interval().estimate, atol=0.05
    )
