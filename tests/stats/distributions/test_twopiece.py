import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from scipy_ext import stats

from .fitting import evolve, fit_quietly, log_likelihood, twopiece_sample

esnc = stats.ext_skewnorm_cauchy


@pytest.mark.parametrize(
    ("shapes", "moments", "upper_triangle"),
    [
        (
            (1.5, 2),
            [0.64471773, 1.18074102, 1.56686280, 3.65344829],
            "0.00414638 0 -0.03725543 -0.07434163 0.02605968 0.09175490 -0.05211936 "
            "1.54570276 1.16180881 2.57723320",
        ),
        (
            (-2, 0.7),
            [0.05720465, 0.13727583, 0.02656692, 0.06673781],
            "0.27149400 0 0.27526362 0.65631725 0.04150223 0.55374176 -0.02905156 "
            "8.42611161 0.27731731 1.60752225",
        ),
    ],
)
def test_moments_and_information(shapes, moments, upper_triangle):
    frozen = esnc(*shapes)
    assert_allclose([frozen.moment(n) for n in (1, 2, 3, 4)], moments, atol=5e-9, rtol=0)
    expected = np.array(upper_triangle.split(), dtype=float)
    assert_allclose(
        frozen.fisher_information()[np.triu_indices(4)], expected, atol=5e-9, rtol=0
    )


def test_information_at_the_normal():
    assert np.linalg.matrix_rank(esnc.fisher_information(0, 0), tol=1e-12) == 3
    regular = esnc.fisher_information(0, 0, scale=2, reparametrize=True)
    assert np.linalg.matrix_rank(regular, tol=1e-6) == 4
    # The third derivative in beta, with the new loc and scale held, by differences.
    z, weights = np.polynomial.hermite_e.hermegauss(30)

    def log_density(beta):
        scale = 2 / (1 - 2 * beta**2 / np.pi**2)
        return esnc.logpdf(2 * z, 0, beta, -2 * scale * beta / np.pi, scale)

    h = 1e-3
    score = (
        np.array([-1, 2, -2, 1]) @ [log_density(n * h) for n in (-2, -1, 1, 2)] / (12 * h**3)
    )
    expected = np.array([score, z / 2]) * score @ weights / weights.sum()
    assert_allclose(regular[1, 1:3], expected, rtol=1e-4)
    with pytest.raises(ValueError, match="alpha = beta = 0"):
        esnc.fisher_information(1, 0, reparametrize=True)


def test_modes(rng):
    assert_allclose(esnc.modes(-1, 2), [0.13375], atol=1e-5)
    assert len(esnc.modes(1.5, 2)) == 1
    z = np.linspace(-3, 3, 12001)
    for shapes in rng.normal(0, 3, (40, 2)):
        density = esnc.pdf(z, *shapes)
        peaks = z[1:-1][(density[1:-1] > density[:-2]) & (density[1:-1] >= density[2:])]
        assert_allclose(esnc.modes(*shapes), peaks, atol=5e-4)
    with pytest.raises(ValueError, match="single numbers"):
        esnc.modes([1, 2], 0)


def test_special_cases():
    x = np.linspace(-3, 3, 13)
    assert_allclose(
        stats.ext_twopiece_skewnorm.pdf(x, 0, 2), stats.skewnorm.pdf(x, 2), rtol=1e-13
    )
    assert_allclose(esnc.moment(20, 0, 3), stats.norm.moment(20), rtol=1e-13)
    assert_allclose(stats.alpha_skew_laplace.cdf(x, 0), stats.laplace.cdf(x), rtol=1e-15)


def test_table_1(data_dir):
    cream = pd.read_csv(data_dir / "cream_cheese.csv")["n_cream"]
    assert_allclose(esnc.fit(cream), [1.863, 1.062, 6.717, 1.781], atol=5e-4)
    assert_allclose(stats.skewnorm_cauchy.fit(cream), [-4.095, 9.142, 2.320], atol=6e-4)
    printed = {
        esnc: -461.555,
        stats.skewnorm_cauchy: -466.036,
        stats.ext_twopiece_skewnorm: -463.671,
    }
    for dist, value in printed.items():
        assert log_likelihood(dist, dist.fit(cream), cream) > value - 5e-4


@pytest.mark.parametrize("dist", [stats.skewnorm_cauchy, esnc, stats.ext_twopiece_skewnorm])
@pytest.mark.parametrize(("origin", "unit"), [(0, 1), (1e6, -1)])
def test_a_supremum_at_infinite_beta(dist, origin, unit):
    data = origin + unit * stats.halfnorm.ppf((np.arange(30) + 0.5) / 30)
    with pytest.warns(stats.FitWarning, match="beta goes to .infinity"):
        params = dist.fit(data)
    folded = unit * (data - origin)
    supremum = stats.halfnorm.logpdf(folded, *stats.halfnorm.fit(folded)).sum()
    assert np.isfinite(params).all()
    assert log_likelihood(dist, params, data) > supremum - 1e-6


@pytest.mark.parametrize(
    ("dist", "counts", "reached"),
    [
        (stats.alpha_skew_laplace, [5, 14, 26, 13, 2], (-3.476, -0.362, 0.334)),
        (stats.ext_skewnorm_cauchy, [2, 13, 27, 15, 3], (-42.7, 15.6, 0.0, 40.1)),
    ],
)
def test_a_climb_does_not_leap_over_a_peak_between_tied_values(dist, counts, reached):
    x = np.repeat([-2.0, -1.0, 0.0, 1.0, 2.0], counts)
    assert dist.logpdf(x, *fit_quietly(dist, x)[0]).sum() >= dist.logpdf(x, *reached).sum()


def test_a_supremum_at_infinite_alpha_with_loc_on_a_data_point(rng):
    data = rng.laplace(size=101)
    with pytest.warns(stats.FitWarning, match="alpha goes to -infinity"):
        params = stats.twopiece_skewnorm.fit(data)
    assert params.loc in data

    def limit(rate):
        return np.sum(
            np.log(np.sqrt(np.pi / 2) * rate) + stats.norm.logsf(rate * abs(data - params.loc))
        )

    supremum = max(map(limit, -params.alpha / params.scale * np.linspace(0.99, 1.01, 201)))
    assert log_likelihood(stats.twopiece_skewnorm, params, data) == pytest.approx(
        supremum, abs=1e-6
    )


# Peaks from a far denser search: a notch where the scale is unlike that of the best fit
# without one, a notch behind many false leads, and one of two peaks in loc, then in alpha.
@pytest.mark.parametrize(
    ("dist", "size", "seed", "reached"),
    [
        (stats.ext_twopiece_skewnorm, 1000, 1676, (28.976, -0.199, 0.687, 0.827)),
        (stats.ext_twopiece_skewnorm, 400, 98, (2.348, 9.184, -0.099, 1.067)),
        (esnc, 1000, 2724, (10.848, 5.502, -0.008, 1.007)),
        (stats.twopiece_skewnorm, 1000, 101615, (0.84, 0.012, 1.01)),
    ],
)
def test_the_best_of_many_notches_is_found(dist, size, seed, reached):
    rng = np.random.default_rng(seed)
    shapes = rng.choice([0, 0.3, 1.5, 8, -1]), rng.choice([0, 1, 2, 6])
    x = dist.rvs(*shapes[: dist.numargs], size=size, random_state=rng)
    assert log_likelihood(dist, dist.fit(x), x) >= log_likelihood(dist, reached, x)


def test_a_narrow_notch_survives_slight_censoring():
    x = esnc.rvs(1.5, 2, size=1000, random_state=1234)
    ends = np.c_[x, x]
    ends[:15] = np.sort(ends[:15] * [0.99, 1.01])
    plain = esnc.fit(x)
    assert log_likelihood(esnc, plain, x) > -1310.884  # the next peak has -1311.138
    assert_allclose(esnc.fit(stats.CensoredData(interval=ends)), plain, rtol=0.01)


# The best of 41 fits to random fillings of the censored values, each polished.
@pytest.mark.parametrize(
    ("dist", "shapes", "size", "seed", "reached"),
    [
        (stats.ext_twopiece_skewnorm, (0.3, 1), 300, 53, (28.678, -0.545, 0.934, 0.897)),
        (stats.twopiece_skewnorm, (0.3,), 300, 70, (112.362, -0.077, 1.14)),
    ],
)
def test_a_notch_is_found_in_right_censored_data(dist, shapes, size, seed, reached):
    rng = np.random.default_rng(seed)
    x, limit = dist.rvs(*shapes, size=size, random_state=rng), rng.normal(1.5, 1, size)
    exact, right = x[x <= limit], limit[x > limit]
    params, _ = fit_quietly(dist, stats.CensoredData(exact, right=right))
    ours, theirs = (
        dist.logpdf(exact, *p).sum() + dist.logsf(right, *p).sum() for p in (params, reached)
    )
    assert ours >= theirs


# From a far denser search: peaks across shallow dips in loc, and a twin at another loc.
@pytest.mark.parametrize(
    ("seed", "reached"),
    [
        (3375, (0.995, 4.716, 0.061, 0.937)),
        (4003, (0.989, -0.924, 0.735, 1.142)),
        (4474, (4.318, 8.792, -0.086, 1.087)),
        (11599, (1.576, -0.108, 0.125, 1.041)),
    ],
)
def test_a_higher_peak_nearby_is_found(seed, reached):
    dist, x, *_ = twopiece_sample(seed)
    assert log_likelihood(dist, dist.fit(x), x) >= log_likelihood(dist, reached, x)


# A slope that is lost far out; a peak before a plateau in beta; one-sided limits whose loc must
# not round onto the extreme; a bracket across two ridges; a peak beside the second highest;
# a distant cusp; two peaks in alpha at one loc; a notch whose estimate is poor; and two
# ridges in one gap.
@pytest.mark.parametrize(
    "seed", [1510, 2710, 100120, 104890, 100636, 101584, 200464, 301538, 302070, 400713]
)
def test_hard_samples_reach_evolution(seed):
    dist, x, right, left = twopiece_sample(seed)
    params, _ = fit_quietly(dist, stats.CensoredData(x, right=right, left=left))
    tails = dist.logsf(right, *params).sum() + dist.logcdf(left, *params).sum()
    found = dist.logpdf(x, *params).sum() + tails
    assert found > evolve(dist, x, {}, np.random.default_rng(seed), 150, right, left) - 1e-6


def test_weights_so_large_that_a_tolerance_rounds_away():
    x = stats.twopiece_skewnorm.rvs(1.5, size=30, random_state=0)
    plain, heavy = (
        fit_quietly(stats.twopiece_skewnorm, x, weights=np.full(30, w))[0] for w in (1, 1e18)
    )
    assert_allclose(heavy, plain, rtol=1e-6)
