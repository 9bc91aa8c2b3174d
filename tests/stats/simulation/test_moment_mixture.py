import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad

from scipy_ext import stats


def normal_moments(dist, k):
    """Raw moments of a mixture of normals, by Gauss-Hermite quadrature."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(k)
    x = dist.locs[:, None] + dist.scales[:, None] * nodes
    return [dist.weights @ x**j @ weights / weights.sum() for j in range(1, k + 1)]


def test_the_papers_example():
    dist = stats.moment_mixture([1, 2, 3.5, 7], stats.uniform())
    assert_allclose(dist.weights, [0.333695248, 0.666304752], atol=1e-9)
    assert_allclose(dist.scales, 0.452774483, atol=1e-9)
    starts = np.array([-1.044150573, 0.846759196])
    supports = [component.support() for component in dist.components]
    assert_allclose(supports, np.c_[starts, starts + 1.568456816], atol=2e-9)
    assert_allclose([dist.moment(j) for j in range(1, 5)], [1, 2, 3.5, 7], rtol=1e-14)


@pytest.mark.parametrize(
    ("base", "higher", "scales", "locs", "weights"),
    [
        ("norm", [1, 5], 0.759042951, [-0.167727911, 2.527031997], [0.937757753, 0.062242247]),
        ("norm", [0, 2], 0.5411961, [-0.840896415, 0.840896415], 0.5),
        ("norm", [0, 4], np.sqrt([1 / 2, 5 / 3]), 0, [4 / 7, 3 / 7]),
        ("norm", [0, 3], 1, 0, 1),
        ("norm", [0.1, 4], 0.994988442, [-9.995004e-4, 10.0029987], [0.99990009, 9.9910094e-5]),
        ("uniform", [0, 2], 0.5877853, [-0.809017, 0.809017], 0.5),
        (
            "norm",
            [2, 9, 44, 265],
            0.469433946,
            [-0.316672906, 2.218716347, 6.713539982],
            [0.879420209, 0.118142276, 0.002437515],
        ),
        (
            "norm",
            [0, 9 / 5, 0, 27 / 7],
            0.290899733,
            [-1.197997185, 0, 1.197997185],
            [0.318902974, 0.362194053, 0.318902974],
        ),
    ],
)
def test_reference_values(base, higher, scales, locs, weights):
    dist = stats.moment_mixture([0, 1, *higher], getattr(stats, base))
    for got, expected in ((dist.scales, scales), (dist.locs, locs), (dist.weights, weights)):
        assert_allclose(got, expected, atol=5e-8)


def test_the_first_of_three_roots_is_taken():
    dist = stats.moment_mixture([0, 1, 0.1, 2.2], stats.uniform())
    assert_allclose(dist.scales**2, 0.477991521, atol=1e-9)


def test_degenerate_solution_gives_way_to_one_that_samples_show(rng):
    papers = stats.moment_mixture([0, 1, 0.001, 4], min_weight=0)
    assert_allclose([papers.weights[1], papers.locs[1]], [1e-12, 1000], rtol=1e-4)
    dist = stats.moment_mixture(skew=0.001, kurtosis=4, fisher=False)
    assert len(dist.weights) == 3
    assert_allclose(normal_moments(dist, 4), [0, 1, 0.001, 4], atol=1e-14)
    assert abs(stats.kurtosis(dist.rvs(200_000, random_state=rng)) - 1) < 0.1


@given(st.floats(-5, 5), st.floats(-9, 2), st.floats(-3, 3), st.floats(0.1, 10))
def test_any_possible_four_moments(skew, log_margin, mean, var):
    kurtosis = skew**2 - 2 + 10**log_margin
    dist = stats.moment_mixture(mean=mean, var=var, skew=skew, kurtosis=kurtosis)
    assert_allclose(dist.stats("mvsk"), [mean, var, skew, kurtosis], rtol=1e-12, atol=1e-12)
    assert dist.weights.min() >= 5e-5


@pytest.mark.parametrize("k", [1, 2, 3, 5, 6, 7, 10, 16])
@pytest.mark.parametrize("target", ["expon", "uniform", "laplace"])
def test_any_number_of_moments(target, k):
    moment = {
        "expon": math.factorial,
        "uniform": lambda j: 1 / (j + 1),
        "laplace": lambda j: math.factorial(j) * (1 - j % 2),
    }[target]
    moments = [moment(j) for j in range(1, k + 1)]
    errors = np.subtract(normal_moments(stats.moment_mixture(moments), k), moments)
    assert (abs(errors) <= [1e-13 * moment(j + j % 2) for j in range(1, k + 1)]).all()


@pytest.mark.parametrize("base", [stats.gamma(4, 1e9, 3), stats.t(9), stats.Normal(mu=2)])
def test_any_continuous_base(base, rng):
    moments = [1, 3, 9, 35]
    dist = pickle.loads(pickle.dumps(stats.moment_mixture(moments, base)))
    x = np.linspace(-400, 400, 80_001)
    density = dist.pdf(x)
    assert_allclose([density @ x**j / 100 for j in range(1, 5)], moments, rtol=1e-8)
    assert_allclose(dist.cdf(2) - dist.cdf(1), quad(dist.pdf, 1, 2)[0], rtol=1e-8)
    parts = [component.pdf(0.3) for component in dist.components]
    assert_allclose(np.log(dist.weights @ parts), dist.logpdf(0.3), rtol=1e-13)
    q = np.array([1e-30, 0.1, 0.5, 0.9])
    assert_allclose([dist.cdf(dist.ppf(q)), dist.sf(dist.isf(q))], [q, q], rtol=1e-9)
    assert stats.kstest(dist.rvs(5000, random_state=rng), dist.cdf).pvalue > 1e-3


def test_far_tails():
    dist, x = stats.moment_mixture([0, 1, 0, 3]), [-50, 0.5, 20]
    assert_allclose(dist.logcdf(x), stats.norm.logcdf(x), rtol=1e-12)
    assert_allclose(dist.logsf(x), stats.norm.logsf(x), rtol=1e-12)


def test_base_whose_variance_scipy_integrates_roughly():
    dist = stats.moment_mixture([0, 1], stats.johnsonsb(4.3, 3.2))
    x = np.linspace(*dist.support(), 5001)
    assert_allclose(np.trapezoid(x**2 * dist.pdf(x), x), 1, rtol=1e-13)


def test_base_with_a_barely_finite_moment():
    dist = stats.moment_mixture(kurtosis=1, base=stats.t(4.01))
    assert_allclose(dist.scales**4 * 603 + 6 * (dist.scales * dist.locs) ** 2 + dist.locs**4, 4)
    assert dist.moment(6) == np.inf


@pytest.mark.parametrize("base", [stats.poisson(2), stats.binom(6, 0.5)])
def test_discrete_base(base, rng):
    dist = pickle.loads(pickle.dumps(stats.moment_mixture([1, 3, 9, 35], base)))
    atoms = dist.dist.xk
    assert_allclose(
        [dist.pmf(atoms) @ atoms**j for j in range(5)], [1, 1, 3, 9, 35], rtol=1e-13
    )
    assert np.isin(dist.rvs(50, random_state=rng), atoms).all()
    assert_allclose([part.std() for part in dist.components], dist.scales)


@pytest.mark.parametrize(
    ("atoms", "weights", "k"),
    [
        ([0.1], [1], 4),
        ([0, 1], [0.7, 0.3], 4),
        ([-1, 1], [0.5, 0.5], 7),
        ([1, 2, 4], [0.2, 0.5, 0.3], 8),
    ],
)
def test_moments_on_the_boundary_give_their_only_law(atoms, weights, k):
    dist = stats.moment_mixture([np.power(atoms, j) @ weights for j in range(1, k + 1)])
    assert_allclose([dist.locs, dist.weights], [atoms, weights], atol=1e-10)
    assert not dist.scales.any()
    assert_allclose(dist.pmf(dist.locs), weights)


def test_units_and_table():
    unit = stats.moment_mixture(skew=1, kurtosis=2)
    for scale in (1e-9, 1e9):
        scaled = stats.moment_mixture(np.array([0, 1, 1, 5]) * scale ** np.arange(1, 5))
        assert_allclose(scaled.to_frame(), unit.to_frame() * [1, scale, scale], rtol=1e-13)
    assert "weight" in repr(unit)


@pytest.mark.parametrize(
    ("moments", "message"),
    [
        ([2, 3], "variance must not be negative, but is -1"),
        ([0, 1, 2, 4], r"at least 1 \+ skewness\*\*2 = 5, but is 4"),
        ([0, 1, 0, 3, 0, 8], "Hankel matrix, moment 6 must be at least 9, but is 8"),
        ([0, 0, 0, 1], "only a distribution on 1 point,"),
        ([0, 1, 0, 1, 0, 2], "only a distribution on 2 points"),
        ([0, np.nan], "finite"),
        ([], "finite"),
    ],
)
def test_impossible_moments(moments, message):
    with pytest.raises(ValueError, match=message):
        stats.moment_mixture(moments)


def test_raw_moments_beside_a_large_mean_warn():
    with pytest.warns(RuntimeWarning, match="so large a mean"):
        stats.moment_mixture([1e5, 1e10 + 1, 1e15 + 3e5, 1e20 + 6e10 + 2e4])
    assert_allclose(stats.moment_mixture(mean=1e9, kurtosis=1).stats("mvsk"), [1e9, 1, 0, 1])


def test_bad_arguments():
    with pytest.raises(ValueError, match="finite moment of order 6"):
        stats.moment_mixture([0, 1, 0, 3, 0, 20], stats.t(6))
    with pytest.raises(ValueError, match="finite, positive variance"):
        stats.moment_mixture([0, 1], stats.cauchy())
    with pytest.raises(TypeError, match="needs its shapes"):
        stats.moment_mixture([0, 1], stats.gamma)
    with pytest.raises(TypeError, match="either"):
        stats.moment_mixture([0, 1], skew=1)
    with pytest.raises(ValueError, match="`var` must be positive"):
        stats.moment_mixture(var=0)
