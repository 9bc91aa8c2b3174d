"""What the two elliptical families share."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate

from scipy_ext import datasets, stats

fermi, kotz = stats.multivariate_fermi_dirac, stats.multivariate_kotz
LOC = np.array([1.0, -2.0, 0.5])
SHAPE = np.array([[2.0, 0.6, -0.3], [0.6, 1.0, 0.2], [-0.3, 0.2, 0.5]])
CASES = [(fermi, (alpha,)) for alpha in (-np.inf, -300, -5, -2, 0, 3, np.inf)]
CASES += [(kotz, shapes) for shapes in ((), (2, 0.5, 1.5), (0.7, 2, 0.4), (1, 1, 4))]
FITS = {
    "fermi": fermi.fit,
    "fermi at -5": lambda x, **kwds: fermi.fit(x, -5, **kwds),
    "kotz": kotz.fit,
    "kotz by covariance": lambda x, **kwds: kotz.fit(x, method="covariance", **kwds),
}
each_case = pytest.mark.parametrize(("family", "shapes"), CASES)
each_fit = pytest.mark.parametrize("fit", FITS.values(), ids=FITS)


@each_case
def test_summaries_are_integrals_of_the_density(family, shapes):
    dist, unit = family(LOC, SHAPE, *shapes), family(np.zeros(3), 1, *shapes)
    edges = np.array([0, 1.6, 3**0.5, 1.9, 5, np.inf])

    def expect(function):
        def integrand(r):
            log_density = unit.logpdf(r[..., None] * [1, 0, 0]).reshape(r.shape)
            log_density = np.maximum(log_density, -1e4)
            return 4 * np.pi * r**2 * np.exp(log_density) * function(r, log_density)

        return integrate.tanhsinh(integrand, edges[:-1], edges[1:], atol=1e-15).integral

    masses = expect(lambda r, log: 1)
    assert masses.sum() == pytest.approx(1, rel=1e-11)
    assert_allclose(dist.squared_radius().cdf(edges[1:] ** 2), masses.cumsum(), rtol=1e-11)
    assert_allclose(dist.cov(), SHAPE * expect(lambda r, log: r**2).sum() / 3, rtol=1e-11)
    entropy = -expect(lambda r, log: log).sum() + np.linalg.slogdet(SHAPE)[1] / 2
    assert dist.entropy() == pytest.approx(entropy, rel=1e-11)
    # On the sphere, the mean of x**4 y**2 is 1/35.
    assert unit.moment([4, 2, 0]) == pytest.approx(expect(lambda r, log: r**6).sum() / 35, 1e-9)


@each_case
@pytest.mark.parametrize("p", [1, 3, 20])
def test_squared_radius_of_samples(family, shapes, p, rng):
    dist = family(np.zeros(p), 1, *shapes)
    squares = (dist.rvs(5000, rng).reshape(-1, p) ** 2).sum(axis=1)
    assert stats.kstest(squares, dist.squared_radius().cdf).pvalue > 1e-3


@each_case
def test_mixed_moments_of_samples(family, shapes, rng):
    dist = family(LOC, SHAPE, *shapes)
    x = dist.rvs(40_000, rng)
    for order in ([1, 0, 0], [0, 1, 1], [2, 1, 1], [0, 0, 3]):
        terms = (x**order).prod(axis=1)
        assert abs(terms.mean() - dist.moment(order)) < 4 * stats.sem(terms)


@pytest.mark.parametrize(("family", "shapes"), [(fermi, (np.inf,)), (kotz, (1, 0.5, 1))])
def test_normal_case(family, shapes, rng):
    dist, normal = family(LOC, SHAPE, *shapes), stats.multivariate_normal(LOC, SHAPE)
    x = 5 * rng.normal(size=(4, 2, 3))
    assert_allclose(dist.logpdf(x), normal.logpdf(x), rtol=1e-14)
    assert dist.entropy() == pytest.approx(normal.entropy(), rel=1e-14)
    assert dist.squared_radius().isf(0.01) == pytest.approx(stats.chi2.isf(0.01, 3), rel=1e-14)
    central = family(None, SHAPE, *shapes).moment([2, 1, 1])
    assert central == pytest.approx(2 * 0.2 + 2 * 0.6 * -0.3, rel=1e-13)
    assert dist.moment([0, 4, 0]) == pytest.approx(stats.norm(-2, 1).moment(4), rel=1e-14)
    assert dist.moment([0, 0, 0]) == 1


@pytest.mark.parametrize("family", [fermi, kotz])
class TestInterface:
    @pytest.mark.parametrize("loc", [[0], [0, 0]])
    def test_array_shapes_match_multivariate_t(self, family, loc):
        ours, theirs = family(loc), stats.multivariate_t(loc, np.eye(len(loc)))
        for size in (1, 4, (2, 3), (1, 3)):
            x = theirs.rvs(size)
            assert np.shape(ours.rvs(size)) == np.shape(x)
            if np.ndim(x) < 2 or len(loc) > 1:
                assert np.shape(ours.pdf(x)) == np.shape(theirs.pdf(x))
        assert ours.rvs(0).size == 0

    def test_unfrozen_methods(self, family):
        dist = family(LOC, SHAPE)
        assert family.pdf([0, 0, 0], LOC, SHAPE) == dist.pdf([0, 0, 0])
        assert family.logpdf(x=LOC, loc=LOC, shape=SHAPE) == dist.logpdf(LOC)
        assert family.entropy(LOC, SHAPE) == dist.entropy()
        assert family.moment([1, 1, 0], LOC, shape=SHAPE) == dist.moment([1, 1, 0])
        assert_array_equal(family.mean(LOC), LOC)
        shapes = (0,) if family is fermi else (1, 1, 0.5)
        assert_array_equal(family.rvs(LOC, SHAPE, *shapes, 3, 7), dist.rvs(3, 7))
        assert_array_equal(family(LOC, SHAPE, seed=7).rvs(3), dist.rvs(3, 7))
        assert_array_equal(family(shape=[1, 4]).shape, [[1, 0], [0, 4]])

    def test_extreme_points(self, family):
        x = [[np.nan, 0, 0], [np.inf, -np.inf, 0], [1e308, -1e308, 0]]
        assert_array_equal(family(LOC, SHAPE).pdf(x), [np.nan, 0, 0])

    def test_pickle(self, family):
        dist = family(LOC, SHAPE, seed=1)
        assert_array_equal(pickle.loads(pickle.dumps(dist)).rvs(2), dist.rvs(2))
        assert pickle.loads(pickle.dumps(family)).pdf(0) == family.pdf(0)
        radius = dist.squared_radius()
        assert pickle.loads(pickle.dumps(radius)).ppf(0.3) == radius.ppf(0.3)

    def test_density_in_mixed_units(self, family):
        units = np.array([1e-6, 1, 1e6])
        scaled = family(LOC * units, SHAPE * np.outer(units, units))
        assert scaled.logpdf(units) == pytest.approx(
            family.logpdf([1, 1, 1], LOC, SHAPE), 1e-14
        )

    @pytest.mark.parametrize(
        ("loc", "shape", "message"),
        [
            ([0, 0], [[1, 2], [2, 1]], "not a positive definite.*eigenvalue -1"),
            ([0, 0], [[1, 1], [1, 1]], "not a positive definite.*singular"),
            ([0, 0], [[1, 0.5], [0, 1]], "symmetric"),
            ([0, 0], -1, "positive definite"),
            ([0, 0], np.eye(3), "2 by 2"),
            ([0, np.nan], 1, "`loc`"),
        ],
    )
    def test_bad_placement(self, family, loc, shape, message):
        with pytest.raises(ValueError, match=message):
            family(loc, shape)

    def test_bad_arguments(self, family):
        with pytest.raises(ValueError, match="last axis"):
            family(LOC).pdf([0, 0])
        with pytest.raises(ValueError, match="one power for each"):
            family(LOC).moment([2])
        with pytest.raises(ValueError, match="max_terms"):
            family(np.zeros(30)).moment([2] * 30)
        with pytest.raises(ValueError, match="single number"):
            family(LOC, 1, math.nan)


@each_fit
@settings(max_examples=8)
@given(seed=st.integers(0, 1000), n=st.integers(5, 150))
def test_fits_are_affine_equivariant(fit, seed, n):
    rng = np.random.default_rng(seed)
    x = fermi.rvs(LOC, SHAPE, -3, n, rng)
    matrix = np.array([[1e-6], [1], [1e6]]) * (np.eye(3) + rng.uniform(-0.3, 0.3, (3, 3)))
    shift = np.array([1e-5, 100, -1e7])
    before, after, back = fit(x), fit(x @ matrix.T + shift), np.linalg.inv(matrix)
    assert_allclose(back @ (after.loc - shift), before.loc, atol=1e-9)
    assert_allclose(back @ after.shape @ back.T, before.shape, atol=1e-9)
    assert_allclose(after[2:], before[2:], rtol=1e-7)


@each_fit
def test_weights_are_frequencies_and_nan_can_be_omitted(fit, rng):
    x, counts = rng.normal(size=(60, 2)), rng.integers(0, 4, 60)
    expected = fit(x.repeat(counts, axis=0))
    frame = pd.DataFrame(np.vstack([x, [np.nan, 0]])).astype("Float64")
    found = fit(frame, weights=[*counts, 5], nan_policy="omit")
    for ours, theirs in zip(found, expected, strict=True):
        assert_allclose(ours, theirs, rtol=1e-9)
    with pytest.raises(ValueError, match="nan_policy"):
        fit(frame)


@each_fit
def test_degenerate_data_name_the_cause(fit):
    frame = pd.DataFrame(datasets.tracy(), columns=["a", "b", "c"])
    for data, message in [
        (frame[:3], "too few rows.*at least 4"),
        (frame[:0], "too few rows"),
        (frame.assign(b=0.1), r"\['b'\] are constant"),
        (frame.assign(d=1e6 * frame.a - 0.1 * frame.c + 3), r"'a', .*'d'\] are collinear"),
        (frame.assign(d=frame.a + 1e-10 * np.arange(13) ** 2), "nearly collinear"),
        (frame * 1e200, "units"),
    ]:
        with pytest.raises(stats.FitError, match=message):
            fit(data)
