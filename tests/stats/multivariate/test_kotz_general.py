"""Fits of the Kotz distribution for any N, r and s."""

import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, special

from scipy_ext import datasets, stats
from scipy_ext.stats import FitWarning

kotz = stats.multivariate_kotz
TRACY = datasets.tracy()
CROSS = np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1.0]])
SHAPE = np.array([[2, 0.7], [0.7, 1]])


def squared_radii(x, loc, shape):
    return np.einsum("ij,ji->i", x - loc, np.linalg.solve(shape, (x - loc).T))


def test_the_normal_case():
    loc, shape = kotz.fit(TRACY, N=1, r=0.5, s=1)
    assert_allclose(loc, TRACY.mean(axis=0), rtol=1e-15)
    assert_allclose(shape, np.cov(TRACY.T, bias=True), rtol=1e-13)
    fit = stats.mle(kotz, TRACY, fixed={"r": 0.5, "s": 1})
    normal = stats.mle(stats.multivariate_normal, TRACY)
    assert_allclose([fit.loglik, fit.aic], [normal.loglik, normal.aic], rtol=1e-13)
    for covariance in ("sandwich", "model"):
        ends = fit.confidence_interval(m=1, covariance=covariance)["loc"]
        assert_allclose(ends, normal.confidence_interval(method="wald")["mean"], rtol=1e-13)


@pytest.mark.parametrize("s", [0.6, 0.9, 2.5])
def test_one_column_is_scipys_generalised_normal(s, rng):
    x = rng.standard_t(5, 40)
    (loc,), ((shape,),) = kotz.fit(x, s=s)
    ours = stats.gennorm.nnlf((2 * s, loc, shape**0.5), x)
    theirs = stats.gennorm.fit(x, fbeta=2 * s)
    assert_allclose([loc, shape**0.5], theirs[1:], atol=2e-4)
    assert ours <= stats.gennorm.nnlf(theirs, x)
    assert_allclose(stats.mle(kotz, x, s=s).loglik, -ours, rtol=1e-13)


@settings(max_examples=20)
@given(
    st.integers(0, 10**6),
    st.sampled_from([(1, 0.75), (1, 1.5), (1, 60), (1.5, 0.5), (4, 2)]),
    st.integers(1, 3),
)
def test_likelihood_equations_and_equivariance(seed, powers, p):
    rng, (N, s), r = np.random.default_rng(seed), powers, 0.3
    x, counts = rng.standard_t(4, (12, p)), rng.integers(1, 3, 12)
    fit = stats.mle(kotz, x, N=N, r=r, s=s, weights=counts)
    x, (loc, shape) = x.repeat(counts, axis=0), fit.params
    t = squared_radii(x, loc, shape)
    pulls = 2 * (r * s * t**s - (N - 1)) / t
    assert_allclose(pulls @ (x - loc) / len(x), 0, atol=1e-7)
    assert_allclose(((x - loc).T * pulls) @ (x - loc) / len(x), shape, atol=1e-8 * shape.max())
    assert_allclose(fit.loglik, fit.frozen.logpdf(x).sum(), rtol=1e-11)
    A = np.linalg.qr(rng.normal(size=(p, p)))[0] * [1e-3, 1, 30][:p]
    moved = stats.mle(kotz, rng.permutation(x) @ A + 5, N=N, r=r, s=s).params
    assert_allclose(moved.loc, loc @ A + 5, rtol=1e-8)
    assert_allclose(moved.shape, A.T @ shape @ A, rtol=1e-6)


@pytest.mark.parametrize("method", ["mle", "covariance"])
def test_the_rate_only_scales_a_medians_shape(method):
    plain, scaled = (kotz.fit(TRACY, r=r, method=method) for r in (1, 3))
    assert_array_equal(scaled.loc, plain.loc)
    assert_allclose(scaled.shape, 9 * plain.shape, rtol=1e-14)
    fit = stats.mle(kotz, TRACY, r=3)
    assert_allclose(fit.loglik, fit.frozen.logpdf(TRACY).sum(), rtol=1e-13)


def test_next_to_the_median(rng):
    for x in (CROSS, *rng.normal(size=(15, 7, 2)), *rng.normal(size=(5, 7, 1))):
        for near, median in zip(kotz.fit(x, s=0.5 + 1e-9), kotz.fit(x), strict=True):
            assert_allclose(near, median, atol=1e-6)
    assert_array_equal(kotz.fit(CROSS + 0.1, s=0.7).loc, CROSS[0] + 0.1)


@pytest.mark.parametrize(("N", "s"), [(1, 0.2), (1, 0.45), (1.01, 0.3), (1.2, 0.5), (3, 1)])
def test_the_highest_of_several_peaks_on_a_line(N, s, rng):
    x = np.append(rng.normal(size=14), rng.normal(7, 0.3, 11))
    with pytest.warns(FitWarning, match="several peaks") as caught:
        (loc,), _ = kotz.fit(x, N, 1, s)
    assert caught[0].filename == __file__

    def loss(m):  # at the best scale
        t = (x - m) ** 2
        return (N - 0.5) / s * np.log(np.mean(t**s)) - special.xlogy(N - 1, t).mean()

    ends = np.sort([*x, -50, 50])
    gaps = [optimize.minimize_scalar(loss, bounds=ends[i : i + 2]).x for i in range(26)]
    assert loss(loc) <= min(map(loss, [*gaps, *x])) + 1e-12
    fit = stats.mle(kotz, x, N=N, s=s)
    assert fit.converged and "several peaks" in fit.message


def test_rows_on_an_arc_have_their_centre_outside_them(rng):
    angles = rng.uniform(0, 2.5, 60)
    x = np.column_stack([np.cos(angles), np.sin(angles)]) * rng.normal(1, 0.005, (60, 1))
    assert_allclose(stats.mle(kotz, x, N=5000, s=1).params.loc, 0, atol=0.1)


@pytest.mark.parametrize(("N", "s"), [(1.01, 0.2), (1.3, 0.05)])
def test_a_peak_on_the_narrow_ridge_around_a_row(N, s, rng):
    x = rng.lognormal(0, 2, (20, 2))
    loc, shape = (fit := stats.mle(kotz, x, N=N, s=s)).params
    # Its own row alone fixes that distance: the mode of t**(N - 1) * exp(-t**s).
    assert_allclose(squared_radii(x, loc, shape).min() ** s, (N - 1) / s, rtol=0.05)
    assert_allclose(fit.loglik, fit.frozen.logpdf(x).sum())
    with pytest.raises(stats.FitError, match="closer to a row than floats"):
        kotz.fit(x, 1.001, 1, 0.05)


def test_poles(rng):
    with pytest.warns(FitWarning, match="unbounded.*no ordinary peak"):
        loc, shape = kotz.fit(CROSS, 0.8, 1, 1)
    assert_array_equal(loc, 0)
    assert_allclose(shape, np.eye(2) / 0.8)  # r * mean(t**s) is the order, for the other rows
    fit = stats.mle(kotz, CROSS, N=0.8, s=1)
    assert (fit.status, fit.converged, fit.loglik) == ("unbounded", False, np.inf)
    assert np.isnan(fit.stderr.loc).all() and np.isnan(fit.stderr.shape).all()
    with pytest.raises(stats.FitError, match=r"no intervals.*unbounded"):
        fit.confidence_interval()
    x = kotz(np.zeros(6), 1, 0.7, 1, 1).rvs(200, rng)
    with pytest.warns(FitWarning, match="unbounded.*local maximum"):
        loc, shape = kotz.fit(x, 0.7, 1, 1)
    assert_allclose((1 + 0.3 / squared_radii(x, loc, shape)) @ (x - loc), 0, atol=1e-9)


@pytest.mark.parametrize(("N", "s"), [(1, 0.4), (1, 0.75), (1, 2), (3, 1)])
def test_standard_errors_against_the_information(N, s):
    """The mean outer square of the scores, over a product rule in the radius and the angle."""
    true, h = np.array([0, 0, 2, 0.7, 1]), 1e-6
    nodes, weights = np.polynomial.legendre.leggauss(150)
    order, angles = N / s, np.arange(7) * 2 * np.pi / 7
    gammas = 45 * ((nodes + 1) / 2) ** 4
    weights = weights * (nodes + 1) ** 3 * stats.gamma.pdf(gammas, order)
    circle = np.column_stack([np.cos(angles), np.sin(angles)]) @ np.linalg.cholesky(SHAPE).T
    x = ((gammas[:, None, None] / 2) ** (0.5 / s) * circle).reshape(-1, 2)
    counts = weights.repeat(7) * 1000 / (7 * weights.sum())

    def logpdf(v):
        return kotz(v[:2], [v[2:4], v[3:]], N, 2, s).logpdf(x)

    scores = np.array([logpdf(true + d) - logpdf(true - d) for d in h * np.eye(5)]) / (2 * h)
    errors = np.sqrt(np.diag(np.linalg.inv((scores * counts) @ scores.T)))
    fit = pickle.loads(pickle.dumps(stats.mle(kotz, x, N=N, r=2, s=s, weights=counts)))
    assert_allclose(fit.params.shape, SHAPE, rtol=1e-6)
    assert_allclose(fit.to_frame().stderr, errors, rtol=1e-4)
    assert f"(N={N}, r=2, s={s})" in repr(fit)


def test_a_sandwich_holds_for_other_data_and_says_when_it_cannot(rng):
    fits = [
        stats.mle(kotz, x, s=1.5).to_frame() for x in rng.normal(size=(200, 200, 2)) @ SHAPE
    ]
    spread = np.std([fit.estimate for fit in fits], axis=0)
    assert_allclose(np.mean([fit.stderr for fit in fits], axis=0), spread, rtol=0.15)
    assert "cannot be trusted" in stats.mle(kotz, TRACY, s=100).message


def test_bad_arguments():
    for options, message in [
        ({"N": -1}, "`N` must be finite and above -0.5"),
        ({"r": 0}, "`r` must be"),
        ({"s": [1, 2]}, "single number"),
        ({"s": 1, "method": "covariance"}, "needs N=1 and s=0.5"),
        ({"s": 2, "max_columns": 2}, "max_columns"),
        ({"s": 0.6, "r": 1e300}, "range of floats"),
    ]:
        with pytest.raises(ValueError, match=message):
            kotz.fit(TRACY, **options)
    with pytest.raises(ValueError, match="both"):
        stats.mle(kotz, TRACY, s=1, fixed={"s": 1})
    with pytest.raises(TypeError, match="Unknown arguments: n"):
        stats.mle(kotz, TRACY, n=1)
