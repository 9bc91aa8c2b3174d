import numpy as np
import pytest
from matplotlib.path import Path
from numpy.testing import assert_allclose
from scipy import integrate, special

from scipy_ext import datasets, stats

from . import coverage_study


def test_the_papers_geometric_example():
    fit = stats.mle(stats.geom, [1] * 39 + [72])
    assert_allclose([fit.params.p, fit.loglik], [40 / 111, -72.5524029], rtol=1e-9)
    for arguments, options, expected in [
        ((0.95, "profile"), {}, (0.27497207, 0.45212481)),
        ((0.9,), {"correction": "additive"}, (0.28792160, 0.43732624)),
        ((0.9,), {}, (0.28792166, 0.43732617)),
    ]:
        assert_allclose(
            fit.confidence_interval(*arguments, **options)["p"], expected, atol=6e-9, rtol=0
        )


def between_lambert_roots(shape, n, c):
    low, high = (-special.lambertw(-np.exp(-1 - c / n), branch).real for branch in (0, -1))
    return special.gammainc(shape, n * high) - special.gammainc(shape, n * low)


def exponential_coverage(n, critical):
    return between_lambert_roots(n, n, critical / 2)


def normal_coverage(n, critical):
    def integrand(z):
        return (
            2
            * stats.norm.pdf(z)
            * between_lambert_roots((n - 1) / 2, n / 2, (critical - z * z) / 2)
        )

    return integrate.quad(integrand, 0, critical**0.5, epsabs=1e-13)[0]


@pytest.mark.parametrize(
    ("name", "n", "basic", "of_cdf", "additive", "multiplicative"),
    [
        ("expon", 3, 6.3143643e-3, -4.9537473e-5, -4.387e-5, -1.232e-4),
        ("expon", 10, 1.9093214e-3, 1.508656e-7, 2.787e-7, -6.567e-6),
        ("expon", 30, 6.3656074e-4, 1.705641e-7, 1.750e-7, -5.745e-7),
        ("expon", 100, 1.9093728e-4, 2.02226e-8, 2.034e-8, -4.676e-8),
        ("expon", 300, 6.3641419e-5, 2.4017e-9, 2.406e-9, -5.037e-9),
        ("norm", 3, 8.1333067e-2, 3.5564935e-2, 2.857e-2, 2.104e-2),
        ("norm", 10, 1.6168082e-2, 2.4376429e-3, 2.230e-3, 1.602e-3),
        ("norm", 30, 4.8284220e-3, 2.5160876e-4, 2.438e-4, 1.742e-4),
        ("norm", 100, 1.3951216e-3, 2.2077657e-5, 2.187e-5, 1.560e-5),
        ("norm", 300, 4.6011678e-4, 2.435461e-6, 2.428e-6, 1.731e-6),
    ],
)
def test_tables_2_and_3(name, n, basic, of_cdf, additive, multiplicative):
    exact, fixed = (
        (normal_coverage, {}) if name == "norm" else (exponential_coverage, {"loc": 0})
    )
    fit = stats.mle(getattr(stats, name), np.arange(1, n + 1), fixed=fixed)
    critical = [
        fit.confidence_region(correction=c).critical_value for c in (False, "additive", True)
    ]
    errors = [0.95 - exact(n, value) for value in critical]
    assert errors[0] == pytest.approx(basic, rel=1e-7)
    assert_allclose(errors[1:], [additive, multiplicative], rtol=5e-4)
    cdf = 1 - fit._calibrate(fit.free, "additive").pvalue(critical[0])
    assert cdf - exact(n, critical[0]) == pytest.approx(of_cdf, rel=3e-5)


@pytest.mark.parametrize("name", coverage_study.FAMILIES)
def test_coverage_at_ten_observations(name, rng):
    wald, uncorrected, corrected = coverage_study.coverages(name, 60_000, rng)
    assert wald < uncorrected < 0.94
    assert corrected == pytest.approx(0.95, abs=0.005)
    # The simulation's statistics are those of `mle`.
    dist, shapes = getattr(stats, name), coverage_study.FAMILIES[name]
    x = dist.rvs(*shapes, size=(3, coverage_study.SIZE), random_state=rng)
    for row, ratio, _, coefficient in zip(
        x, *np.broadcast_arrays(*coverage_study.statistics(name, x)), strict=True
    ):
        fit = stats.mle(dist, row, fixed={"loc": 0} if shapes else {})
        test = fit.test(**dict(zip(fit.free, (*(shapes or [0]), 1), strict=True)))
        assert_allclose(
            [test.statistic, test.pvalue],
            [ratio, stats.chi2.sf(ratio / (1 + coefficient / 10), 2)],
            rtol=1e-4,
        )


def test_the_interval_for_a_normal_mean_has_a_closed_form(rng):
    x = rng.normal(1e6, 1e-2, 10)
    half = x.std() * np.sqrt(np.expm1(stats.chi2.ppf(0.95, 1) * (1 + 2 * 0.75 / 10) / 10))
    assert_allclose(
        stats.mle(stats.norm, x).confidence_interval()["loc"] - x.mean(),
        [-half, half],
        rtol=1e-6,
    )
    wald = stats.mle(stats.norm, x).confidence_interval(method="wald")["loc"]
    assert_allclose(wald, stats.norm.interval(0.95, x.mean(), x.std() / 10**0.5), rtol=1e-13)


@pytest.mark.parametrize(
    ("dist", "fixed"), [(stats.weibull_min, {"loc": 0}), (stats.discrete_weibull, {})]
)
def test_intervals_regions_and_tests_agree(dist, fixed):
    data = datasets.greek_fires() + 1
    fit = stats.mle(dist, data, fixed=fixed)
    for name, interval in fit.confidence_interval(0.9).items():
        assert not (interval.low_at_bound or interval.high_at_bound)
        assert_allclose([fit.test(**{name: end}).pvalue for end in interval], 0.1, rtol=1e-7)
        null = stats.mle(dist, data, fixed=fixed | {name: interval.low})
        assert stats.lr_test(null, fit).pvalue == pytest.approx(0.1, rel=1e-7)
    region = fit.confidence_region(0.9)
    outline, centre = region.boundary(9), [getattr(fit.params, name) for name in fit.free]
    for factor in (0.999, 1.001):
        points = centre + factor * (outline - centre)
        assert (
            region.contains(**dict(zip(fit.free, points.T, strict=True))) == (factor < 1)
        ).all()
    assert not region.contains(**dict.fromkeys(fit.free, -1))


def test_the_outline_follows_a_region_that_bends():
    hours = [3.1, 0.9, 5.2, 2.4, 1.7, 8.3, 2.9, 4.4, 1.2, 3.6]
    region = stats.mle(stats.gamma, hours, fixed={"loc": 0}).confidence_region()
    a, scale = np.meshgrid(np.linspace(0.3, 8, 60), np.linspace(0.2, 7, 60))
    drawn = Path(region.boundary()).contains_points(np.c_[a.ravel(), scale.ravel()])
    assert np.sum(drawn != region.contains(a=a, scale=scale).ravel()) <= 2 < drawn.sum() / 100


def test_bounds_are_marked_and_irregular_models_fall_back():
    with pytest.warns(stats.FitWarning, match="uncorrected.*support depends on `loc`"):
        threshold = stats.mle(stats.expon, [1.0, 2.0, 5.0]).confidence_interval()["loc"]
    assert (threshold.method, threshold.low_at_bound, threshold.high_at_bound) == (
        "profile",
        False,
        True,
    )
    assert threshold.high == pytest.approx(1)
    rate = stats.mle(stats.poisson, [0] * 4).confidence_interval(method="profile")["mu"]
    assert_allclose(rate, [0, stats.chi2.ppf(0.95, 1) / 8])
    assert "low_at_bound=True" in repr(rate)
    alpha = stats.mle(stats.fermi_dirac, stats.laplace.ppf(np.linspace(0.01, 0.99, 40)))
    low, high = alpha.confidence_interval(method="profile")["alpha"]
    assert high == np.inf
    assert alpha.test(False, alpha=low).pvalue == pytest.approx(0.05)
    trials = stats.mle(stats.binom, [1, 2, 2, 3, 3, 3, 4]).confidence_interval(
        method="profile"
    )["n"]
    assert trials == (4, np.inf)
    with pytest.raises(stats.FitError, match="unbounded"):
        stats.mle(stats.t, [0] * 30 + [-1, 1, 2]).confidence_interval()


def test_lr_test_refuses_unrelated_fits():
    small, large = stats.mle(stats.poisson, [0, 1, 9]), stats.mle(stats.nbinom, [0, 1, 9])
    with pytest.raises(ValueError, match="not a special case"):
        stats.lr_test(large, small)
    with pytest.raises(ValueError, match="same data"):
        stats.lr_test(stats.mle(stats.poisson, [0, 1, 8]), large)


def test_bivariate_normal(rng):
    cov = np.array([[1, 0.5], [0.5, 1]])
    x = rng.multivariate_normal([0, 0], cov, 20)
    fit = stats.mle(stats.multivariate_normal, x)
    assert_allclose(fit.params.cov, np.cov(x.T, ddof=0))
    ratio = 2 * (fit.frozen.logpdf(x) - stats.multivariate_normal([0, 0], cov).logpdf(x)).sum()
    test = fit.test("additive", mean=[0, 0], cov=cov)
    paper = stats.chi2.sf(ratio, 5) + 0.4 * 37 / 12 / 20 * (ratio / 2) ** 2.5 * np.exp(
        -ratio / 2
    ) / special.gamma(2.5)
    assert_allclose([test.statistic, test.df, test.pvalue], [ratio, 5, paper])
    assert fit.confidence_region().contains(mean=[0, 0], cov=cov) == (
        fit.test(mean=[0, 0], cov=cov).pvalue > 0.05
    )
    intervals, first = (
        fit.confidence_interval(),
        stats.mle(stats.norm, x[:, 0]).confidence_interval(),
    )
    assert_allclose([end[0] for end in intervals["mean"]], first["loc"])
    assert_allclose([end[0, 0] for end in intervals["cov"]], np.square(first["scale"]))
    c = fit.confidence_interval(method="profile")["cov"].high[0, 1]
    variances = np.diag(fit.params.cov) * np.linspace(1, 2, 1001)[:, None]
    best = max(
        -fit.test(False, cov=[[u, c], [c, v]]).statistic
        for u, v in variances
        if u * v > 1.01 * c * c
    )
    assert -best == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-4)
    assert intervals["cov"].high[0, 1] > c
    with pytest.raises(stats.FitError, match="singular"):
        stats.mle(stats.multivariate_normal, x[:2])
