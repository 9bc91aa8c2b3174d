"""Samples and families on which a search can end at a wrong answer without a word."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

from scipy_ext import stats
from scipy_ext.stats import Observations

ZERO = {"loc": 0}


@pytest.mark.parametrize("turns", [0, 1, -7])
def test_the_mean_of_angles_is_within_one_turn(turns):
    angles = np.array([3, -3, 2.5, -2.8, 2.9])
    fit = stats.mle(stats.vonmises, angles + 2 * np.pi * turns, fixed={"scale": 1})
    assert fit.params.loc == pytest.approx(3.034905077, rel=1e-8)
    centred = np.angle(np.exp(1j * (angles - fit.params.loc)))
    assert fit.ks == pytest.approx(
        stats.kstest(centred, "vonmises", [fit.params.kappa]).statistic
    )
    low, high = fit.confidence_interval(method="profile")["loc"]
    assert fit.params.loc - low == pytest.approx(high - fit.params.loc, rel=1e-5)
    assert high - low < 1


def test_rounded_angles_may_lie_across_the_cut(rng):
    degrees = np.round(np.degrees(rng.vonmises(3.0, 1.5, 200)) % 360, -1)
    exact = stats.mle(stats.vonmises, np.radians(degrees))
    rounded = stats.mle(
        stats.vonmises, Observations(np.radians(degrees), resolution=np.radians(10))
    )
    assert_allclose(rounded.params, exact.params, rtol=5e-3)


def test_an_outlier_where_scipys_density_underflows():
    assert stats.mle(
        stats.laplace, np.r_[np.linspace(-1, 1, 999), 1e4]
    ).params.scale == pytest.approx(10.5, rel=1e-5)
    x = np.r_[-12, stats.norm.ppf(np.linspace(0.001, 0.999, 999)) / 2, 20]
    assert stats.mle(stats.pearson3, x).loglik == pytest.approx(
        stats.mle(stats.gamma, x).loglik
    )
    assert stats.mle(stats.pearson3, x).loglik > -1262.05


def test_an_underflowing_density_is_no_maximum():
    class Peaked(stats.rv_continuous):
        def _pdf(self, x):
            return np.exp(-abs(x)) / 2

    fit = stats.mle(Peaked(), np.r_[np.linspace(-1, 1, 999), 1e4])
    assert (fit.status, fit.converged) == ("not converged", False)
    assert "underflows" in fit.message
    mild = np.r_[np.linspace(-1, 1, 99), 1e4]  # at the maximum it is 100 scales out
    assert stats.mle(Peaked(), mild).params.scale == pytest.approx(abs(mild).mean(), rel=1e-5)


@pytest.mark.parametrize(
    "dist", [stats.hypsecant, type("Own", (type(stats.dlaplace),), {})(a=-np.inf)]
)
def test_the_same_for_scipys_own_densities(dist):
    fit = stats.mle(dist, np.r_[np.arange(999) % 3 - 1, 1e5])
    assert (fit.converged, "underflows" in fit.message) == (False, True)


def test_the_same_for_a_tail_that_is_one_less_the_cdf():
    class Decay(stats.rv_continuous):
        def _pdf(self, x):
            return np.exp(-x)

        def _cdf(self, x):
            return -np.expm1(-x)

    data = Observations(np.r_[np.linspace(0.1, 2, 99), 1e3], censored=np.arange(100) == 99)
    assert not stats.mle(Decay(a=0), data, fixed=ZERO).converged


class Share(stats.rv_continuous):
    """Only a share p ever fails, so there is no median."""

    def _argcheck(self, c, p):
        return (c > 0) & (p > 0) & (p <= 1)

    def _pdf(self, x, c, p):
        return p * c * x ** (c - 1) * np.exp(-(x**c))

    def _cdf(self, x, c, p):
        return -p * np.expm1(-(x**c))


def test_a_law_with_no_median():
    failures = "0.1 0.1 0.15 0.6 0.8 0.8 1.2 2.5 3 4 4 6 10 10 12.5 20 20"
    failures += " 43 43 48 48 54 74 84 94 168 263 593"
    data = stats.CensoredData(np.array(failures.split(), float), right=[1370] * 4128)
    fit = stats.mle(Share(a=0), data, fixed=ZERO)
    assert_allclose(
        [*fit.params, fit.loglik], [0.495976, 0.00674445, 0, 28.3672, -293.033], rtol=1e-5
    )


def test_an_exception_is_not_taken_for_zero_likelihood(rng):
    class Fragile(stats.rv_continuous):
        def _pdf(self, x, c):
            if np.any(c > 2):
                raise RuntimeError("the series diverged")
            return c * x ** (c - 1) * np.exp(-(x**c))

    class Broken(stats.rv_continuous):
        def _pdf(self, x):
            raise ValueError("no table")

    fit = stats.mle(Fragile(a=0), rng.weibull(5, 50), fixed=ZERO)
    assert (fit.converged, "the series diverged" in fit.message) == (False, True)
    with pytest.raises(stats.FitError, match="no table"):
        stats.mle(Broken(), [1, 2, 4])


@pytest.mark.parametrize(
    "name", ["fisk", "gamma", "lognorm", "weibull_min", "burr12", "invgauss"]
)
def test_a_value_on_the_end_of_the_support_is_located(name, rng):
    x = np.insert(rng.gamma(2, size=30), 4, 0)
    with pytest.raises(
        stats.FitError, match=r"holds 0 at position 4.*resolution.*zero_inflated"
    ):
        stats.mle(getattr(stats, name), x, fixed=ZERO)
    assert (
        stats.mle(getattr(stats, name), Observations(x, resolution=0.1), fixed=ZERO).loglik < 0
    )
    with pytest.raises(stats.FitError, match=r"holds -0\.5 at position 4, below the support"):
        stats.mle(getattr(stats, name), np.where(x, x, -0.5), fixed=ZERO)


def test_a_value_on_an_end_that_has_a_density_is_fitted():
    x = [0, 1, 2, 9]
    for dist, fixed in [
        (stats.expon, {}),
        (stats.gamma, {"a": 1}),
        (stats.genpareto, {"c": 0}),
    ]:
        assert stats.mle(dist, x, fixed=ZERO | fixed).params.scale == pytest.approx(3)
    assert stats.mle(stats.halfnorm, x, fixed=ZERO).params.scale == pytest.approx(21.5**0.5)
    with pytest.raises(stats.FitError, match="holds 1 at position 2, on the end"):
        stats.mle(stats.beta, [0.2, 0.5, 1], fixed={"loc": 0, "scale": 1})


def test_a_threshold_that_two_parameters_share():
    x = stats.pareto.rvs(0.75269, -1.71832, 1.71832, size=18168, random_state=0)
    fit = stats.mle(stats.pareto, x)
    assert fit.stderr.b == pytest.approx(stats.mle(stats.lomax, x).stderr.c, rel=1e-4)
    assert fit.stderr.b == pytest.approx(0.0097, abs=5e-5)
    interval = fit.confidence_interval(method="profile")["loc"]
    assert_allclose(interval, [-1.720470, -1.560117], atol=2e-6)
    assert not (interval.low_at_bound or interval.high_at_bound)


def test_the_best_usable_parameters_can_be_used():
    x = stats.laplace.rvs(scale=0.012, size=1000, random_state=0)
    fit = stats.mle(stats.genhyperbolic, x)
    limit, points = stats.mle(stats.laplace_asymmetric, x), [-0.0144, 0.0144]
    assert_allclose(fit.frozen.cdf(points), limit.frozen.cdf(points), atol=1e-3)
    assert fit.loglik > limit.loglik - 1e-2


class TwoNormals(stats.rv_continuous):
    def _argcheck(self, w, m1, s1, m2, s2):
        return (w > 0) & (w < 1) & (s1 > 0) & (s2 > 0)

    def _pdf(self, x, w, m1, s1, m2, s2):
        first, second = (np.exp(-(((x - m) / s) ** 2) / 2) / s for m, s in ((m1, s1), (m2, s2)))
        return (w * first + (1 - w) * second) / np.sqrt(2 * np.pi)


@pytest.mark.parametrize("unit", [1e-5, 1, 1e5])
def test_shapes_that_carry_units(unit, rng):
    x, truth = np.r_[rng.normal(55, 6, 100), rng.normal(80, 6, 170)], [0.37, 55, 6, 80, 6]
    dist = TwoNormals()
    best = -optimize.minimize(
        lambda p: -dist.logpdf(x, *p).sum(), truth, method="Nelder-Mead"
    ).fun
    fit = stats.mle(dist, unit * x, fixed={"loc": 0, "scale": 1})
    assert fit.status == "converged"
    assert fit.loglik + len(x) * np.log(unit) == pytest.approx(best, abs=1e-4)


def test_a_maximum_on_a_closed_end_of_a_users_range(rng):
    class Inflated(stats.rv_discrete):
        def _argcheck(self, w, n, p):
            return (w >= 0) & (w < 1) & (n > 0) & (p > 0) & (p < 1)

        def _pmf(self, k, w, n, p):
            return w * (k == 0) + (1 - w) * stats.nbinom.pmf(k, n, p)

    counts = np.r_[rng.negative_binomial(2, 0.3, 60), [1] * 10].clip(min=np.arange(70) > 1)
    fit, plain = stats.mle(Inflated(), counts), stats.mle(stats.nbinom, counts)
    assert (fit.status, fit.converged, fit.params.w) == ("boundary", True, 0)
    assert_allclose(fit.stderr, [np.nan, *plain.stderr], rtol=1e-4)


def test_the_same_for_an_end_that_probing_does_not_find(rng):
    class Ageing(stats.rv_continuous):
        def _argcheck(self, c):
            return c >= 1.25

        def _pdf(self, x, c):
            return c * x ** (c - 1) * np.exp(-(x**c))

    x = rng.weibull(0.8, 50)
    fit = stats.mle(Ageing(a=0), x, fixed=ZERO)
    held = stats.mle(stats.weibull_min, x, fixed={"c": 1.25, "loc": 0})
    assert (fit.status, fit.converged, fit.params.c) == ("boundary", True, 1.25)
    assert_allclose(
        [fit.params.scale, fit.stderr.scale], [held.params.scale, held.stderr.scale], 1e-6
    )


def test_a_truncated_limit_can_be_used(rng):
    counts = Observations(1 + rng.binomial(4, 0.5, 100), truncation=(1, None))
    fit, limit = stats.mle(stats.nbinom, counts), stats.mle(stats.poisson, counts)
    assert "towards `poisson`" in fit.message
    assert_allclose(fit.frozen.logpmf([1, 3, 5]), limit.frozen.logpmf([1, 3, 5]), atol=1e-3)


@pytest.mark.filterwarnings("ignore::scipy_ext.stats.FitWarning")
def test_a_correction_that_cannot_be_computed_is_left_out():
    x = np.ceil(50 + stats.lognorm.rvs(1.6, scale=350, size=105, random_state=38))
    fit = stats.mle(stats.exp_discrete_weibull, x)
    for name, (low, high) in fit.confidence_interval().items():
        assert low <= getattr(fit.params, name) <= high


@pytest.mark.filterwarnings("ignore::scipy_ext.stats.FitWarning")
def test_a_profile_stays_where_the_likelihood_is_bounded():
    x = "2.7 -.2 1.9 5.2 3 5.1 5.6 4.2 3 5.1 1 -3.4 -6.2 -5.1 -3 -1.3 2.1 2 -1.9 1.3 3.3 4.9"
    x = np.array(x.split(), float)
    fit = stats.mle(stats.genextreme, x)
    intervals = fit.confidence_interval()
    assert (intervals["c"].high, intervals["c"].high_at_bound) == (1, True)
    # At c = 1 the law is a reflected exponential, which ends at the largest value.
    scale = intervals["scale"].high
    at_the_edge = stats.expon.logpdf(x.max() - x, scale=scale).sum()
    assert 2 * (fit.loglik - at_the_edge) == pytest.approx(stats.chi2.ppf(0.95, 1), rel=1e-6)


@pytest.mark.parametrize(
    ("name", "shape"), [("weibull_min", "c"), ("gamma", "a"), ("chi", "df")]
)
def test_the_same_at_a_free_threshold(name, shape):
    x = stats.weibull_min.ppf(np.arange(0.5, 20) / 20, 1.9)
    interval = stats.mle(getattr(stats, name), x).confidence_interval(method="profile")[shape]
    assert (interval.low, interval.low_at_bound) == (1, True)


def test_a_narrow_peak_before_a_pole_is_not_leapt_over():
    """The profile in the threshold, by SciPy's fit with loc held, is the judge."""
    x = np.array([4, 81, 85, 100, 228, 284, 285, 573, 600, 605, 640, 653, 671, 772]) / 1000
    locs = x.min() - np.geomspace(1e-5, 1e-1, 80)
    profile = np.array([-stats.gamma.nnlf(stats.gamma.fit(x, floc=loc), x) for loc in locs])
    (peak,) = np.flatnonzero((profile[1:-1] > profile[:-2]) & (profile[1:-1] > profile[2:])) + 1
    fit = stats.mle(stats.gamma, x)
    assert fit.status == "converged"
    assert fit.loglik == pytest.approx(profile[peak], abs=1e-3)


def test_a_limit_beats_a_peak_though_scipy_can_compute_only_part_of_it():
    """Soil densities, from Horton, Russell and Moore (1968) by way of R's carData."""
    densities = (
        "78 92 94 95 96 100 100 104 107 110 110 112 113 120 122 124 125 126 126 128 130 130 "
        "137 140 140 142 142 142 146 146 146 147 147 147 148 150 151 152 153 153 153 154 154 "
        "155 155 156 158 160"
    )
    x = np.array(densities.split(), float) / 100
    fit = stats.mle(stats.burr, x)
    assert fit.loglik == pytest.approx(stats.burr.logpdf(x, *fit.params).sum(), abs=1e-9)
    assert fit.limit.loglik == pytest.approx(stats.powerlaw.logpdf(x, *fit.limit.params).sum())
    assert fit.limit.loglik > stats.burr.logpdf(x, 81.7, 0.02724, 0.6903, 0.897).sum() + 0.6


@pytest.mark.parametrize("dist", [stats.burr, stats.exponweib])
@pytest.mark.parametrize("x", [np.arange(1.0, 41), np.repeat(np.arange(1.0, 11), 5)])
def test_a_poor_limit_does_not_hide_a_pole(dist, x):
    fit = stats.mle(dist, x)
    assert fit.status == "unbounded"
    assert dist.logpdf(x, *fit.params).sum() == pytest.approx(fit.loglik, abs=1e-6)
    assert fit.loglik > -len(x) * np.log(np.ptp(x))  # the uniform's


def test_censoring_and_truncation_are_part_of_the_data(rng):
    x = rng.gamma(2, size=30)
    null = stats.mle(stats.expon, x, fixed=ZERO)
    for other in (
        Observations(x, censored=np.arange(30) % 2),
        Observations(x, truncation=(0.01, None)),
    ):
        with pytest.raises(ValueError, match="same data"):
            stats.lr_test(null, stats.mle(stats.gamma, other, fixed=ZERO))


def test_a_label_does_not_stand_for_the_family(rng):
    x, held = rng.gamma(2, size=12), {"a": 1, "loc": 0}
    fits = {f.nparams: f for f in stats.compare_fits(x, [("gamma", held), ("gamma", ZERO)])}
    direct = stats.lr_test(*(stats.mle(stats.gamma, x, fixed=f) for f in (held, ZERO)))
    assert stats.lr_test(fits[1], fits[2]) == direct
    assert direct.correction == "multiplicative"
    (impostor,) = stats.compare_fits(x, {"gamma": ("rayleigh", ZERO)})
    assert stats.lr_test(impostor, stats.mle(stats.gamma, x, fixed=ZERO)).correction == "none"


@pytest.mark.parametrize(
    ("dist", "data", "words"),
    [
        (
            stats.norm,
            Observations.intervals([None, None, 3, 4], [1, 2, None, None]),
            "scale goes to inf",
        ),
        (
            stats.norm,
            Observations.intervals([None, None, 1, 2], [3, 4, None, None]),
            "scale goes to 0",
        ),
        (
            stats.norm,
            Observations(stats.lomax.ppf(np.arange(0.5, 50) / 50, 3), truncation=(0, None)),
            "goes to",
        ),
        (
            stats.logistic,
            Observations([0.01, 0.03, 0.1, 0.9, 0.95, 0.99], truncation=(0, 1)),
            "goes to",
        ),
        (stats.poisson, Observations([1, 1, 1], truncation=(1, None)), "mu goes to 0"),
    ],
)
def test_censored_and_truncated_data_with_no_maximum(dist, data, words):
    fit = stats.mle(dist, data)
    assert (fit.status, fit.converged) == ("boundary", False)
    assert words in fit.message


@pytest.mark.parametrize(
    ("dist", "shape"),
    [(stats.pearson3, -2.6), (stats.genextreme, 1.4), (stats.genpareto, -1.4)],
)
@pytest.mark.parametrize("placement", [(0, 1), (1000, 50), (-3e-6, 1e-7)])
def test_a_pole_that_moves_with_the_shape(dist, shape, placement, rng):
    x = dist.rvs(shape, *placement, size=150, random_state=rng)
    fit = stats.mle(dist, x)
    assert fit.status == "unbounded"
    assert dist.logpdf(x, *dist.fit(x)).sum() < dist.logpdf(x, *fit.params).sum() < np.inf


@pytest.mark.parametrize("failure", [OverflowError, RuntimeError, SystemError, ValueError])
def test_a_density_that_raises_far_from_the_maximum(failure, rng):
    class Fragile(type(stats.gamma)):
        def _logpdf(self, x, a):
            if np.any(a > 8):
                raise failure
            return super()._logpdf(x, a)

    x = rng.gamma(3, size=60)
    fit = stats.mle(Fragile(a=0), x, fixed={"loc": 0})
    assert fit.params == pytest.approx(stats.gamma.fit(x, floc=0), rel=1e-6)
