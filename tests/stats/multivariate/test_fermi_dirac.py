import pickle

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal

from scipy_ext import datasets, stats

fermi = stats.multivariate_fermi_dirac
TRACY = datasets.tracy()
ENTRIES = [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]


def integral(power, alpha, low=0, high=mp.inf):
    """The paper's F(power, alpha), or part of it; in the root of u, which is smooth."""
    steps = [max(-alpha, low) + step for step in (-40, -8, 0, 8, 40, 150)]
    cuts = [low, *(cut for cut in steps if low < cut < high), min(high, steps[-1] + 100)]
    scale = 1 + mp.exp(alpha + low)

    def integrand(v):
        return 2 * v ** (2 * power + 1) * scale / (1 + mp.exp(alpha + v * v))

    return mp.quad(integrand, [mp.sqrt(cut) for cut in cuts]) / scale


def rate_of(alpha):
    return integral(0.5, alpha) / integral(-0.5, alpha)


@pytest.mark.parametrize(("p", "alpha"), [(1, 0.5), (2, -1000), (3, -100), (5, -4), (8, 25)])
@mp.workdps(20)
def test_against_the_definition(p, alpha):
    dist, half = fermi(np.zeros(p), 1, alpha), mp.mpf(p) / 2
    rate, total, radius = rate_of(alpha), integral(half - 1, alpha), dist.squared_radius()
    for t in map(float, (radius.ppf(1e-5), radius.isf(0.3), radius.isf(1e-40))):
        kernel = rate**half / total / (1 + mp.exp(alpha + rate * t))
        log_density = mp.log(kernel * mp.gamma(half) / mp.pi**half)
        # Rounding t changes the results by this much.
        tolerance = 1e-14 + 1e-15 * float(rate * t)
        point = np.eye(p)[0] * t**0.5
        assert dist.logpdf(point) == pytest.approx(float(log_density), abs=tolerance)
        assert_allclose(radius.pdf(t), float(kernel * t ** (half - 1)), rtol=tolerance)
        if radius.cdf(t) < 0.5:
            expected = integral(half - 1, alpha, 0, rate * t) / total
            assert_allclose(radius.cdf(t), float(expected), rtol=tolerance)
        else:
            expected = integral(half - 1, alpha, rate * t) / total
            assert_allclose(radius.sf(t), float(expected), rtol=tolerance)
    assert_allclose(radius.mean(), float(integral(half, alpha) / total / rate), rtol=1e-14)


@given(st.sampled_from([1, 2, 3, 10, 400]), st.floats(-200, 45), st.floats(-100, -0.01))
def test_quantiles_invert_the_tails(p, alpha, exponent):
    radius, q = fermi(np.zeros(p), 1, alpha).squared_radius(), 10**exponent
    assert_allclose([radius.cdf(radius.ppf(q)), radius.sf(radius.isf(q))], q, rtol=1e-12)


@pytest.mark.parametrize("alpha", [-1e9, -1e17, -1e19, -1e300])
@pytest.mark.parametrize("p", [3, 60])
def test_uniform_limit(alpha, p):
    near, limit = fermi(np.zeros(p), 1, alpha), fermi(np.zeros(p), 1, -np.inf)
    assert_allclose(near.logpdf(np.full(p, 0.1)), limit.logpdf(np.zeros(p)), rtol=1e-13)
    assert_allclose(near.cov(), 3 / (p + 2) * np.eye(p), rtol=1e-12)
    assert_allclose(near.squared_radius().ppf([0.1, 0.9]), 3 * np.power([0.1, 0.9], 2 / p))


def test_profile_of_the_tracy_data():
    expected = {
        0: -20.90925122,
        -np.inf: -16.03614335,
        -100: -16.86965351,
        -50: -17.43173734,
        -20: -18.58157342,
        -10: -19.60989600,
        -5: -20.36843985,
        -1: -20.83067804,
        2: -20.99809669,
        10: -21.02115095,
        np.inf: -21.02115944,
    }
    profile = pickle.loads(pickle.dumps(fermi.profile(TRACY, list(expected))))
    assert_array_equal(profile.alpha, list(expected))
    assert_allclose(profile.loglik, list(expected.values()), rtol=0, atol=6e-9)
    fits = zip(profile.loc, profile.shape, profile.alpha, strict=True)
    assert_allclose([fermi.logpdf(TRACY, *fit).sum() for fit in fits], profile.loglik, 1e-13)
    assert_allclose(profile.loc[0], [16.99157754, 85.15174933, 43.27162933], rtol=0, atol=6e-9)
    shape = [0.12234840, 1.44826349, 0.31808027, 0.10657053, -0.08966807, -0.37701027]
    assert_allclose(profile.shape[4][ENTRIES], shape, rtol=0, atol=6e-9)
    assert_allclose(profile.shape[-1], np.cov(TRACY.T, bias=True), rtol=1e-13)
    assert list(profile.to_frame())[:3] == ["alpha", "loglik", "loc[0]"]


@mp.workdps(20)
def test_profile_at_a_sharp_shoulder_against_the_definition():
    profile, rate = fermi.profile(TRACY, -100), rate_of(-100)
    r, shape = TRACY - profile.loc[0], profile.shape[0]
    t = (r * np.linalg.solve(shape, r.T).T).sum(axis=1)
    constant = mp.gamma(1.5) * (rate / mp.pi) ** 1.5 / integral(0.5, -100)
    loglik = 13 * mp.log(constant / np.linalg.det(shape) ** 0.5)
    loglik -= sum(mp.log1p(mp.exp(rate * each - 100)) for each in t.tolist())
    assert profile.loglik[0] == pytest.approx(float(loglik), abs=1e-11)


def test_tracy_data_favour_the_smallest_ellipsoid():
    loc, shape, alpha = fermi.fit(TRACY)
    assert alpha == -np.inf
    assert_allclose(loc, [17.08286466, 85.22702821, 43.21664774], rtol=0, atol=6e-9)
    entries = [0.11394585, 1.35136828, 0.29723280, 0.10079144, -0.08341586, -0.35612497]
    assert_allclose(shape[ENTRIES], entries, rtol=0, atol=6e-9)


def test_profile_rises_to_the_uniform():
    loglik = fermi.profile(TRACY, [-1e3, -1e6, -1e9, -1e12, -1e14, -1e300, -np.inf]).loglik
    assert (np.diff(loglik[:5]) > 0).all()
    assert_allclose(loglik[3:], loglik[-1], rtol=0, atol=1e-9)


@pytest.mark.parametrize("offset", [0, 1e6, 1e9])
def test_uniform_fit_leaves_no_row_outside(offset, rng):
    x = rng.normal(size=(50, 4)) @ rng.normal(size=(4, 4)) + offset
    dist = fermi(*fermi.fit(x, -np.inf))
    assert all(dist.pdf(row) > 0 for row in x)


@pytest.mark.parametrize("alpha", [-300, -7, 1])
def test_likelihood_equations_hold(alpha, rng):
    x = rng.exponential(size=(200, 4))
    loc, shape, _ = fermi.fit(x, falpha=alpha)
    rate, r = float(rate_of(alpha)), x - loc
    w = stats.logistic.cdf(alpha + rate * (r * np.linalg.solve(shape, r.T).T).sum(axis=1))
    assert_allclose(np.average(x, axis=0, weights=w), loc, rtol=1e-12)
    assert_allclose(2 * rate * (w * r.T) @ r / len(x), shape, rtol=0, atol=1e-12 * shape.max())


@settings(max_examples=8)
@given(st.integers(0, 1000), st.integers(1, 4), st.integers(6, 400), st.floats(-12, 2))
def test_no_alpha_beats_the_fit(seed, p, n, alpha):
    x = fermi.rvs(np.zeros(p), 1, alpha, n, seed)
    fit = fermi.fit(x)
    rivals = [-np.inf, *np.sinh(np.linspace(-8, 3, 34)), fit.alpha - 1e-3, fit.alpha + 1e-3]
    assert fermi.logpdf(x, *fit).sum() >= fermi.profile(x, rivals).loglik.max() - 1e-10


def test_fit_in_one_dimension(rng):
    x = fermi.rvs(alpha=-3, size=2000, random_state=rng)
    (loc, shape, alpha), expected = fermi.fit(x), stats.fermi_dirac.fit(x)
    assert np.isfinite(alpha)
    assert_allclose([alpha, loc[0], shape[0, 0] ** 0.5], expected, rtol=1e-9)


def test_heavy_tails_give_the_normal(rng):
    assert fermi.fit(rng.standard_t(3, (300, 2))).alpha == np.inf


def test_plot():
    profile = fermi.profile(TRACY, [0, -np.inf, -5])
    curve, level = profile.plot(Figure().subplots()).lines
    assert_array_equal(curve.get_data(), [[-5, 0], profile.loglik[[2, 0]]])
    assert level.get_ydata()[0] == profile.loglik[1]


def test_bad_arguments():
    with pytest.raises(ValueError, match="falpha"):
        fermi.fit(TRACY, np.nan)
    with pytest.raises(ValueError, match="alphas"):
        fermi.profile(TRACY, [])
    with pytest.raises(ValueError, match="can hold only `alpha`"):
        stats.mle(fermi, TRACY, fixed={"loc": 0})
    with pytest.raises(ValueError, match="`alpha` alone"):
        stats.mle(fermi, TRACY).test(loc=0)
