import mpmath as mp
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from scipy_ext import datasets, stats

from .fitting import log_likelihood


@pytest.mark.parametrize(
    ("dist", "shapes", "maximum"),
    [
        (stats.exp_discrete_weibull, (0.85992664, 1.0810116, 1.0922671), -339.7929575),
        (stats.exp_discrete_rayleigh, (0.99239798, 0.39334959), -345.3088915),
        (stats.exp_geom, (0.82248351, 1.2547622), -339.8524466),
        (stats.discrete_weibull, (0.87978512, 1.1305814), -339.8168622),
    ],
)
def test_greek_fires(dist, shapes, maximum):
    params = dist.fit(datasets.greek_fires())
    assert_allclose(params, (*shapes, 0), rtol=1e-7)
    assert_allclose(
        log_likelihood(dist, params, datasets.greek_fires()), maximum, atol=5e-8, rtol=0
    )


def test_fit_is_right_to_the_last_digits():
    values, counts = np.unique(datasets.greek_fires(), return_counts=True)
    params = stats.exp_discrete_weibull.fit(values, weights=counts)[:3]

    def exact(p, alpha, gamma):
        masses = (
            (1 - p ** (k + 1) ** alpha) ** gamma - (1 - p**k**alpha) ** gamma
            for k in values.tolist()
        )
        return mp.fdot(counts.tolist(), map(mp.log, masses))

    def score(*x):
        return [mp.diff(exact, x, order) for order in np.eye(3, dtype=int).tolist()]

    with mp.workdps(30):
        assert_allclose(params, [float(x) for x in mp.findroot(score, params)], rtol=1e-12)


@pytest.mark.parametrize(
    ("shapes", "mean", "variance"),
    [
        ((0.75, 0.5, 0.5), 12.79822208, 1606.147275),
        ((0.75, 0.5, 3), 56.55915120, 6642.503282),
        ((0.25, 0.75, 0.5), 0.22533771, 0.52411689),
        ((0.75, 2, 3), 1.90581660, 0.66748250),
    ],
)
def test_corrected_table_1(shapes, mean, variance):
    assert_allclose(
        stats.exp_discrete_weibull.stats(*shapes), (mean, variance), rtol=1e-9, atol=5e-9
    )


@pytest.mark.parametrize("alpha", [0.05, 0.2])
def test_heavy_tailed_moments(alpha):
    def survival(k):
        return mp.mpf(0.75) ** (k ** mp.mpf(alpha))

    def total(term):
        """Directly up to 200, then by Euler-Maclaurin."""
        pieces = mp.linspace(mp.log(200), 8 / alpha, 30)
        tail = mp.quad(lambda u: term(mp.exp(u)) * mp.exp(u), pieces)
        return mp.fsum(map(term, range(1, 200))) + mp.sumem(term, [200, mp.inf], integral=tail)

    with mp.workdps(25):
        mean, square = total(survival), total(lambda k: (2 * k - 1) * survival(k))
    expected = float(mean), float(square - mean**2)
    assert_allclose(stats.discrete_weibull.stats(0.75, alpha), expected, rtol=1e-12)


def test_wide_and_narrow_moments():
    p = 1 - 1e-12
    assert_allclose(
        stats.exp_geom.stats(p, 1, moments="mvsk"),
        stats.geom.stats(1 - p, loc=-1, moments="mvsk"),
        rtol=1e-12,
    )
    assert_allclose(
        stats.exp_geom.stats(1e-100, 1, moments="mvsk"),
        [1e-100, 1e-100, 1e50, 1e100],
        rtol=1e-12,
    )
    # Rounding down a wide variable takes 1/2 from its mean and adds 1/12 to its variance.
    mean, variance = stats.weibull_min.stats(8, scale=1e6)
    assert_allclose(
        stats.discrete_exponweib.stats(8, 1, 1e6), [mean - 0.5, variance + 1 / 12], rtol=1e-12
    )
    assert stats.discrete_weibull.mean(0.75, 1e-3) == np.inf


def test_exact_probabilities_give_exact_quantiles():
    k = np.arange(52)
    assert_array_equal(stats.exp_geom.sf(k, 0.5, 1), 0.5 ** (k + 1))
    assert_array_equal(stats.exp_geom.ppf(1 - 0.5 ** (k + 1), 0.5, 1), k)
    assert_array_equal(stats.exp_geom.isf(0.5 ** (k + 1), 0.5, 1), k)


def test_large_counts_warn_and_name_the_cure(rng):
    counts = stats.discrete_exponweib.rvs(8, 1, 1e6, size=500, random_state=rng)
    with pytest.warns(stats.FitWarning, match="too near 1.*discrete_exponweib"):
        params = stats.discrete_weibull.fit(counts)
    assert params.p == 1 - 2**-53
    assert np.isfinite(log_likelihood(stats.discrete_weibull, params, counts))
    assert_allclose(stats.discrete_exponweib.fit(counts, fgamma=1), (8, 1, 1e6, 0), rtol=0.1)


@pytest.mark.parametrize(
    ("dist", "data", "edge"),
    [
        (stats.discrete_exponweib, np.repeat(np.arange(10), 5), "gamma goes to 0"),
        (stats.exp_discrete_weibull, [1, 1, 1, 1, 2, 2, 3, 5, 20, 900], "gamma grows"),
        (stats.discrete_exponweib, [1, 1, 1, 1, 2, 2, 3, 5, 20, 900], "gamma grows"),
        (stats.discrete_weibull, [0, 0, 1], "alpha grows"),
        (stats.exp_geom, [4, 5, 5], "gamma grows"),
    ],
)
def test_a_supremum_at_the_edge_warns(dist, data, edge):
    with pytest.warns(stats.FitWarning, match=edge):
        params = dist.fit(data)
    assert np.isfinite(log_likelihood(dist, params, data))


def test_the_edge_is_approached_closely():
    with pytest.warns(stats.FitWarning):
        params = stats.discrete_exponweib.fit(np.arange(10))
    assert (
        log_likelihood(stats.discrete_exponweib, params, np.arange(10))
        > -10 * np.log(10) - 1e-6
    )
