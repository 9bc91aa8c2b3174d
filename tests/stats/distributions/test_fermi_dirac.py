import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from scipy_ext import datasets, stats

from .fitting import evolve, log_likelihood

ROOT_3 = np.sqrt(3)


@pytest.mark.parametrize(
    ("dist", "alpha", "kurtosis"),
    [
        (stats.fermi_dirac, -20, -1.185397667),
        (stats.fermi_dirac, 0, -0.3119750758),
        (stats.fermi_dirac, 2, -0.06526905588),
        (stats.fermi_dirac, 200, -3 * np.exp(-200) / 32**0.5),
        (stats.bose_einstein, 0.1, 2.355925801),
        (stats.bose_einstein, 1, 0.2727505412),
    ],
)
def test_kurtosis(dist, alpha, kurtosis):
    assert_allclose(dist.stats(alpha, moments="k"), kurtosis, rtol=1e-9)


@pytest.mark.parametrize(
    ("ours", "limit"),
    [
        (stats.fermi_dirac(np.inf), stats.norm()),
        (stats.bose_einstein(np.inf), stats.norm()),
        (stats.fermi_dirac(-np.inf), stats.uniform(-ROOT_3, 2 * ROOT_3)),
    ],
)
def test_infinite_alpha(ours, limit):
    x, q = [-30, -1.7, -0.3, 0, 1, 1.74, 8], [0, 1e-200, 0.1, 0.5, 0.7, 1]
    for method in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf"):
        assert_allclose(getattr(ours, method)(x), getattr(limit, method)(x), rtol=1e-12)
    assert_allclose(ours.ppf(q), limit.ppf(q), rtol=1e-14)
    assert ours.support() == limit.support()
    assert_allclose(ours.stats("mvsk"), limit.stats("mvsk"), atol=1e-13)
    assert_allclose(ours.entropy(), limit.entropy(), rtol=1e-14)


def test_fit_returns_the_limits_exactly(rng):
    heavy, light = rng.laplace(size=200), rng.beta(0.5, 0.5, 200)
    assert_allclose(
        stats.fermi_dirac.fit(heavy), [np.inf, heavy.mean(), heavy.std()], rtol=1e-14
    )
    assert_allclose(
        stats.bose_einstein.fit(light), [np.inf, light.mean(), light.std()], rtol=1e-14
    )
    middle = (light.min() + light.max()) / 2
    assert_allclose(
        stats.fermi_dirac.fit(light), [-np.inf, middle, np.ptp(light) / 12**0.5], rtol=1e-14
    )


def test_a_fitted_uniform_covers_its_data(rng):
    for _ in range(200):
        data = rng.normal() * 1e6 + rng.random(5)
        assert np.isfinite(
            stats.fermi_dirac(*stats.fermi_dirac.fit(data, f0=-np.inf)).logpdf(data)
        ).all()
    with pytest.raises(stats.FitError, match="does not fit inside"):
        stats.fermi_dirac.fit([0, 10], falpha=-np.inf, fscale=1)


@pytest.mark.parametrize(
    ("dist", "sign", "alpha"), [(stats.fermi_dirac, 1, -1), (stats.bose_einstein, -1, 0.3)]
)
def test_fit_is_right_to_the_last_digits(dist, sign, alpha, rng):
    data = dist.ppf((np.arange(40) + rng.uniform(0.4, 0.6, 40)) / 40, alpha)
    params = dist.fit(data)

    def exact(alpha, loc, scale):
        mass, spread = (-sign * mp.polylog(s, -sign * mp.exp(-alpha)).real for s in (0.5, 1.5))
        rate = spread / (2 * mass * scale**2)
        kernels = (mp.exp(alpha + rate * (x - loc) ** 2) + sign for x in data)
        return len(data) * mp.log(mp.sqrt(rate) / mass) - mp.fsum(map(mp.log, kernels))

    with mp.workdps(25):
        score = [
            float(mp.diff(exact, params, order)) for order in np.eye(3, dtype=int).tolist()
        ]
    assert_allclose(score, 0, atol=1e-12)


def test_ties_make_the_bose_einstein_likelihood_unbounded():
    data = np.array([0.0] * 6 + [-1.0, 0.5, 2.0]) + 7
    with pytest.warns(stats.FitWarning, match="unbounded.*tied"):
        params = stats.bose_einstein.fit(data)
    assert params.loc == 7
    assert log_likelihood(stats.bose_einstein, params, data) > 100


def test_bose_einstein_tends_to_cauchy():
    temperature = datasets.tracy()[:, 1]
    params = stats.bose_einstein.fit(temperature, falpha=1e-8)
    assert log_likelihood(stats.bose_einstein, params, temperature) == pytest.approx(
        -21.6243, abs=5e-5
    )


def test_a_sharp_peak_at_a_fixed_scale_finds_the_best_cluster(rng):
    data = np.concatenate([rng.normal(-1, 0.001, 8), rng.uniform(-0.5, 2, 14)])
    params = stats.bose_einstein.fit(data, falpha=1e-9, fscale=1)
    assert params.loc == pytest.approx(-1, abs=0.01)
    rival = evolve(stats.bose_einstein, data, {"alpha": 1e-9, "scale": 1}, rng)
    assert log_likelihood(stats.bose_einstein, params, data) >= rival - 1e-9


@given(seed=st.integers(0, 2**32), alpha=st.sampled_from([4, 0, -3, -30, -1000]))
def test_bins_find_the_highest_peak_of_a_long_sample(seed, alpha):
    x = stats.fermi_dirac.rvs(alpha, size=400, random_state=np.random.default_rng(seed))
    found = stats.fermi_dirac.logpdf(x, *stats.fermi_dirac.fit(x)).sum()
    for held in (np.inf, 2, 0, -2, -5, -12, -30, -80, -300, -np.inf):
        rival = stats.fermi_dirac.logpdf(x, *stats.fermi_dirac.fit(x, falpha=held)).sum()
        assert found > rival - 1e-8
