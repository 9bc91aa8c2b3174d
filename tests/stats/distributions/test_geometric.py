import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from scipy_ext import datasets, stats

from .fitting import log_likelihood

dasl = stats.discrete_alpha_skew_laplace
SCORES, FIRES = datasets.technology_transfer(), datasets.greek_fires()


@pytest.mark.parametrize(
    ("dist", "data", "shapes", "maximum"),
    [
        (dasl, SCORES, (0.72584557, -0.31096940), -366.1311503),
        (stats.alt_discrete_skew_laplace, SCORES, (0.87868543, 0.75300922), -379.8640155),
        (stats.discrete_skew_laplace, SCORES, (0.87319957, 0.76046165), -377.0977898),
        (stats.discrete_norm, SCORES, (4.2117097, 6.9745597), -373.1889558),
        (stats.discrete_lindley, FIRES, (0.76862236, 0.16908007), -339.5121773),
        (stats.discrete_gamma, FIRES, (1.2373650, 0.20999739), -339.8341237),
    ],
)
def test_the_papers_tables(dist, data, shapes, maximum):
    params = dist.fit(data)
    assert_allclose(params, (*shapes, 0), rtol=5e-8)
    assert log_likelihood(dist, params, data) == pytest.approx(maximum, abs=5e-8)


def test_reference_values():
    frozen = dasl(0.6, 0.7)
    assert_allclose(frozen.cdf([-3, 0, 4]), [0.47719824, 0.77533040, 0.86777374], atol=5e-9)
    assert_allclose(
        frozen.stats("mvsk"), [-1.85022026, 29.00840304, 0.52637475, 1.21562327], atol=5e-9
    )
    assert_allclose(
        frozen.mgf([0.2, 0, -0.6, np.nan]), [1.45632083, 1, np.inf, np.nan], atol=5e-9
    )
    assert_allclose(
        dasl.mgf(0.2, 0.6, 0.7, loc=3),
        frozen.expect(lambda k: np.exp(0.2 * (k + 3))),
        rtol=1e-13,
    )
    assert_allclose(stats.weighted_geom.hazard(3, 0.25, -2), 0.6092058, atol=5e-8)


def test_a_wide_distribution_on_all_integers():
    wide, peer = dasl(0.999, 0), stats.dlaplace(-np.log(0.999))
    assert_allclose(wide.stats("mv"), [0, 2 * 0.999 / (1 - 0.999) ** 2], rtol=1e-12)
    assert wide.ppf(0.01) == peer.ppf(0.01)
    k = np.arange(-3000, -2)
    assert_allclose(wide.expect(lb=-3000, ub=-3), k @ peer.pmf(k), rtol=1e-12)


def test_modes(rng):
    k = np.arange(-400, 400)
    for shapes in [
        (0.1, 3),
        (0.5, 0.7),
        *zip(rng.uniform(0.01, 0.95, 200), rng.normal(0, 1.5, 200), strict=True),
    ]:
        mass = dasl.logpmf(k, *shapes)
        peaks = k[1:-1][(mass[1:-1] >= mass[:-2]) & (mass[1:-1] >= mass[2:])]
        assert_array_equal(dasl.modes(*shapes), peaks)


@pytest.mark.parametrize("shapes", [(0.6, -2), (0.6, 1.5), (0.25, -2)])
def test_fit_escapes_the_false_maximum(shapes, rng):
    for data in dasl.rvs(*shapes, size=(30, 100), random_state=rng):
        assert log_likelihood(dasl, dasl.fit(data), data) >= log_likelihood(dasl, shapes, data)


@pytest.mark.parametrize(
    ("dist", "data", "edge"),
    [
        (dasl, [-3, -2, 2, 3], "gamma goes to infinity"),
        (stats.generalized_geom, [3, 4, 4, 5], "gamma goes to infinity"),
        (stats.discrete_skew_laplace, [0, 1, 5], "q goes to 0"),
        (stats.alt_discrete_skew_laplace, [-1, -2, -5], "p goes to 0"),
        (stats.discrete_lindley, [0, 1, 1, 1], "theta grows"),
        (stats.discrete_norm, [4, 5, 5], "sigma goes to 0"),
        (stats.discrete_gamma, [4, 5, 5], "alpha grows"),
        (stats.discrete_gamma, [0, 0, 1], "alpha grows"),
    ],
)
def test_a_supremum_at_the_edge_warns(dist, data, edge):
    with pytest.warns(stats.FitWarning, match=edge):
        params = dist.fit(data)
    assert np.isfinite(log_likelihood(dist, params, data))


@pytest.mark.parametrize("size", [300, 3000])
def test_a_near_zero_of_the_continuous_density_finds_its_gap(size):
    dist = stats.alpha_skew_laplace
    for seed in range(20):
        x = dist.rvs(1e4, size=size, random_state=seed)
        assert dist.logpdf(x, *dist.fit(x, falpha=1e4)).sum() >= dist.logpdf(x, 1e4).sum()


def test_lindley_shapes_must_give_a_distribution():
    assert np.isnan(stats.discrete_lindley.pmf(0, 0.8, 3))
    assert stats.discrete_lindley.fit([0, 0, 0, 1, 30]).theta == 0
