import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special
from scipy.stats._distr_params import distcont, distdiscrete

from scipy_ext import datasets, stats

CONTINUOUS = """t chi2 genpareto fisk truncnorm genextreme beta triang uniform pareto
    weibull_max laplace_asymmetric exponnorm johnsonsu skewnorm powerlaw"""
DISCRETE = "binom nbinom poisson randint skellam zipf boltzmann betabinom"


@pytest.mark.parametrize("name", (CONTINUOUS + " " + DISCRETE).split())
@pytest.mark.filterwarnings("ignore::RuntimeWarning:scipy\\.")
def test_a_sample_of_scipys_catalogue(name, rng):
    dist, shapes = getattr(stats, name), dict(map(tuple, distcont + distdiscrete))[name]
    truth = (*shapes, 1000, 50) if name in CONTINUOUS.split() else (*shapes, 0)
    data = dist.rvs(*truth, size=300, random_state=rng)
    fit = stats.mle(dist, data)
    assert fit.loglik == pytest.approx(-dist.nnlf(fit.params, data), abs=1e-8)
    assert fit.loglik >= -dist.nnlf(truth, data)
    if hasattr(dist, "fit"):
        assert fit.loglik >= -dist.nnlf(dist.fit(data), data) - 1e-6


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_gamma_estimates_and_errors_solve_their_equations(unit, rng):
    x = unit * rng.gamma(2.5, size=80)
    fit = stats.mle(stats.gamma, x, fixed={"loc": 0})
    a, _, scale = fit.params
    assert_allclose(
        [a * scale, np.log(a) - special.digamma(a)],
        [x.mean(), np.log(x.mean() / stats.gmean(x))],
        rtol=1e-10,
    )
    information = 80 * np.array([[special.polygamma(1, a), 1], [1, a]])
    assert_allclose(
        fit.cov[::2, ::2],
        np.linalg.inv(information) * np.outer([1, scale], [1, scale]),
        rtol=1e-7,
    )
    assert (fit.stderr.loc, fit.converged, fit.status, fit.nobs) == (0, True, "converged", 80)
    assert_allclose([fit.aic, fit.bic], -2 * fit.loglik + np.array([4, 2 * np.log(80)]))


@pytest.mark.parametrize(
    ("dist", "data", "errors"),
    [
        (
            stats.exp_discrete_weibull,
            datasets.greek_fires(),
            [0.0998752, 0.2386703, 0.4493532, 0],
        ),
        (
            stats.discrete_alpha_skew_laplace,
            datasets.technology_transfer(),
            [0.0234483, 0.0780588, 0],
        ),
        (stats.skellam, datasets.technology_transfer(), [3.30333, 3.29826, 0]),
    ],
)
def test_standard_errors_of_the_papers_fits(dist, data, errors):
    assert_allclose(stats.mle(dist, data).stderr, errors, rtol=3e-6)


@pytest.mark.parametrize(
    ("dist", "fixed", "data", "expected"),
    [
        (stats.poisson, {"loc": -2}, [1, 2, 7], 16 / 3),
        (stats.poisson, {}, [0, 0, 0], 0),
        (stats.bernoulli, {}, [0, 1, 1], 2 / 3),
        (stats.bernoulli, {}, [1, 1, 1], 1),
        (stats.geom, {}, [1, 2, 7], 0.3),
        (stats.binom, {"n": 7}, [1, 2, 7], 10 / 21),
        (stats.nbinom, {"n": 2}, [1, 2, 7], 3 / 8),
    ],
)
def test_closed_forms_for_counts(dist, fixed, data, expected):
    assert stats.mle(dist, data, fixed=fixed).params[-2] == pytest.approx(expected, rel=1e-15)


def test_a_users_own_distributions(rng):
    class Kumaraswamy(stats.rv_continuous):
        def _pdf(self, x, a, b):
            return a * b * x ** (a - 1) * (1 - x**a) ** (b - 1)

    class Borel(stats.rv_discrete):
        def _argcheck(self, mu):
            return (mu > 0) & (mu < 1)

        def _pmf(self, k, mu):
            return stats.poisson.pmf(k - 1, mu * k) / k

    x = rng.beta(2, 1, 100)
    fit = stats.mle(Kumaraswamy(a=0, b=1), x, fixed={"b": 1, "loc": 0, "scale": 1})
    assert fit.params.a == pytest.approx(-1 / np.log(x).mean(), rel=1e-10)
    assert stats.mle(Borel(a=1), [1, 1, 2, 4]).params.mu == pytest.approx(0.5, rel=1e-10)


def test_weights_and_censoring(rng):
    x, weights = rng.exponential(3, 60), rng.uniform(0.5, 2, 60)
    weighted = stats.mle(stats.expon, x, fixed={"loc": 0}, weights=weights)
    assert_allclose(
        [weighted.params.scale, weighted.nobs],
        [np.average(x, weights=weights), weights.sum()],
        rtol=1e-10,
    )
    data = stats.CensoredData.right_censored(np.minimum(x, 4), x > 4)
    fit = stats.mle(stats.expon, data, fixed={"loc": 0})
    scale = np.minimum(x, 4).sum() / (x <= 4).sum()
    assert_allclose(
        [fit.params.scale, fit.stderr.scale], [scale, scale / (x <= 4).sum() ** 0.5], rtol=1e-7
    )
    with pytest.warns(stats.FitWarning, match="censored"):
        assert fit.test(scale=3).correction == "none"


@pytest.mark.parametrize(
    ("dist", "data", "status", "converged", "words", "meaningless"),
    [
        (stats.expon, [1, 2, 5], "boundary", True, "loc: at a boundary", "loc"),
        (
            stats.fermi_dirac,
            [0, *[1] * 12, 2],
            "boundary",
            True,
            "alpha: at a boundary",
            "alpha",
        ),
        (stats.poisson, [0, 0, 0], "boundary", True, "mu: at a boundary", "mu"),
        (stats.t, np.linspace(0, 1, 30), "boundary", False, "df goes to inf", "df loc scale"),
        (stats.nbinom, [2, 3, 3, 4], "boundary", False, "goes to", "n p"),
        # On these plateaus, rounding error or a slow climb can pass for a peak.
        (stats.nbinom, [3, 4, 4, 5, 3, 4, 5, 4], "boundary", False, "n goes to inf", "n p"),
        (stats.nbinom, range(480, 520), "boundary", False, "n goes to inf", "n p"),
        (
            stats.exponnorm,
            -(np.arange(20) ** 2),
            "boundary",
            False,
            "K goes to 0",
            "K loc scale",
        ),
        (stats.gennorm, np.arange(20), "boundary", False, "beta goes to", "beta loc scale"),
        (
            stats.gamma,
            stats.gamma.ppf(np.linspace(0.01, 0.99, 50), 0.5),
            "unbounded",
            False,
            "smallest observation",
            "a loc scale",
        ),
        (stats.t, [0] * 30 + [-1, 1, 2], "unbounded", False, "tied values", "df loc scale"),
        (stats.binom, [1, 2, 2, 3, 3, 3, 4], "converged", True, "n is an integer", "n"),
    ],
)
def test_the_result_explains_itself(dist, data, status, converged, words, meaningless):
    fit = stats.mle(dist, data)
    assert (fit.status, fit.converged) == (status, converged)
    assert words in fit.message
    assert fit.message in repr(fit)
    assert [
        name for name, error in fit.stderr._asdict().items() if np.isnan(error)
    ] == meaningless.split()


def test_a_shape_can_make_up_for_a_fixed_scale(rng):
    angles = 1e-7 * rng.normal(size=100)
    assert stats.mle(stats.vonmises, angles).params.kappa == pytest.approx(1 / angles.var())


def test_singular_information(rng):
    class Redundant(stats.rv_continuous):
        def _pdf(self, x, width):
            return stats.norm.pdf(x, scale=width)

    fit = stats.mle(Redundant(), rng.normal(size=50))
    assert fit.status == "singular"
    assert np.isnan(fit.stderr).all()


@pytest.mark.parametrize("n", [400, 401, 10_000])  # an even count gives a flat top
def test_a_kink_gets_errors_from_the_scores(n, rng):
    for _ in range(30):
        fit = stats.mle(stats.laplace, rng.laplace(size=n))
        assert "not smooth" in fit.message
        assert fit.stderr.loc == pytest.approx(fit.params.scale / n**0.5, rel=0.05)


def test_pickling_and_frames():
    fit = pickle.loads(pickle.dumps(stats.mle(stats.poisson, [1, 2, 6])))
    assert fit.frozen.mean() == pytest.approx(3, rel=1e-11)
    assert fit.to_frame().loc["mu", "stderr"] == pytest.approx(1, rel=1e-7)
    interval = pickle.loads(pickle.dumps(fit.confidence_interval()["mu"]))
    assert interval.low < 3 < interval.high
    assert interval.method == "bartlett"


@pytest.mark.parametrize(
    ("dist", "data", "options", "error", "cause"),
    [
        (stats.norm(), [1, 2], {}, TypeError, "not a frozen"),
        (stats.norm, [1, 1], {}, stats.FitError, "constant"),
        (stats.norm, [1, 2], {"fixed": {"mu": 0}}, ValueError, "are loc, scale"),
        (stats.binom, [1, 2], {"fixed": {"n": 2.5}}, ValueError, "integer"),
        (stats.poisson_binom, [1, 2], {}, TypeError, "is a vector"),
        (stats.binom, [1, 3], {"fixed": {"n": 2}}, stats.FitError, "support"),
        (stats.nbinom, [-1, 2, 9], {}, stats.FitError, "support"),
        (stats.poisson, [1, 2.5], {}, ValueError, "non-integer"),
        (stats.poisson, [-1, 2], {}, stats.FitError, "support"),
        (stats.lognorm, [-1, 2], {"fixed": {"loc": 0}}, stats.FitError, "support"),
        (stats.norm, np.ones((2, 2, 2)), {}, ValueError, "dimensions"),
    ],
)
def test_bad_input(dist, data, options, error, cause):
    with pytest.raises(error, match=cause):
        stats.mle(dist, data, **options)
