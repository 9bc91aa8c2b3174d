import pickle

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from scipy_ext import datasets, stats

kotz = stats.multivariate_kotz
CROSS = np.array([[0, 0], [1, 0], [-1, 0], [0, 1], [0, -1.0]])


def optimality_gaps(x, loc, shape):
    """In the equations of loc, with a subgradient at a data point, and of shape."""
    y = np.linalg.solve(np.linalg.cholesky(shape), (x - loc).T).T
    distances = np.linalg.norm(y, axis=1)
    apart = distances > 0
    units = y[apart] / distances[apart, None]
    pull = max(np.linalg.norm(units.sum(axis=0)) - (~apart).sum(), 0) / len(x)
    # A row very near loc has an uncertain direction.
    pull *= min(distances[apart].min(), 1)
    return pull, abs(units.T @ y[apart] / len(x) - np.eye(len(loc))).max()


@pytest.mark.parametrize(("N", "r", "s"), [(1, 1, 0.5), (3, 0.2, 2), (-0.25, 5, 0.1)])
def test_density_against_the_paper(N, r, s):
    t, k = mp.mpf(1) / 4 + 4 + 1, mp.mpf(2 * N + 1) / (2 * s)
    constant = s * mp.gamma(1.5) / mp.pi**1.5 / mp.gamma(k) * r**k
    expected = constant / 6 * t ** (N - 1) * mp.exp(-r * t**s)
    assert_allclose(kotz.pdf([1, 2, 3], None, [4, 1, 9], N, r, s), float(expected), rtol=1e-14)


def test_edges_of_the_density():
    assert [kotz.pdf([0, 0], [0, 0], N=N) for N in (0.5, 2)] == [np.inf, 0]
    assert kotz.logpdf([3e200, 4e200], [0, 0]) == pytest.approx(-5e200)
    assert_allclose(kotz.pdf([-3, 1], 1, 4), stats.laplace.pdf([-3, 1], 1, 2), rtol=1e-15)


def test_overflow_is_an_error():
    for call in (
        lambda: kotz.rvs([0, 0], s=1e-3, random_state=0),
        lambda: kotz.moment([201, 200], [0, 0]),
        lambda: kotz.squared_radius(r=1e-200, s=0.1),
    ):
        with pytest.raises(OverflowError):
            call()


def test_huge_weights():
    x = datasets.tracy()
    assert_array_equal(kotz.fit(x, weights=np.full(13, 2.0**700)).loc, kotz.fit(x).loc)


def test_large_s_tends_to_the_uniform_disc(rng):
    squares = (kotz.rvs([0, 0], s=1e4, size=2000, random_state=rng) ** 2).sum(axis=1)
    assert stats.kstest(squares, "uniform").pvalue > 1e-3


@pytest.mark.parametrize("bad", [{"N": 0}, {"r": 0}, {"s": -1}, {"s": np.inf}])
def test_bad_parameters(bad):
    with pytest.raises(ValueError, match=f"`{next(iter(bad))}` must be finite and above 0"):
        kotz([0, 0], **bad)


@settings(max_examples=100)
@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(1, 25), st.integers(0, 2))
def test_both_medians_are_optimal(seed, p, spare, kind):
    rng, size = np.random.default_rng(seed), (p + spare, p)
    x = [rng.normal(size=size), rng.integers(0, 3, size), rng.exponential(size=size) ** 3][kind]
    assume(np.linalg.matrix_rank(x - x[0], tol=1e-2) == p)
    loc, shape = kotz.fit(x)
    tolerance = 2e-14 * np.linalg.cond(shape) ** 0.5 + 1e-15 * np.linalg.cond(shape)
    assert max(optimality_gaps(x, loc, shape)) < tolerance
    loc, shape = kotz.fit(x, method="covariance")
    assert_allclose(shape * (p + 1), np.atleast_2d(np.cov(x.T)), atol=1e-13 * shape.max())
    assert optimality_gaps(x, loc, shape)[0] < tolerance


@pytest.mark.parametrize("method", ["mle", "covariance"])
def test_median_on_a_data_point_is_that_point(method):
    x = np.vstack([CROSS, CROSS[0], [0.4, 0.9]]) @ [[0.3, 0.1], [-0.7, 1.9]] + [0.1, 0.7]
    assert_array_equal(kotz.fit(x, method=method).loc, x[0])


def test_mean_on_a_data_point_that_is_not_the_median():
    x = np.array([[0, 0], [-1, 0.1], [-1, -0.1], [-1, 0], [-1, 0], [-1, 0], [5, 0]])
    assert_array_equal(kotz.fit(x).loc, [-1, 0])


@pytest.mark.parametrize("excess", [1e-3, 1e-8, 1e-12])
def test_median_just_off_a_data_point(excess):
    x = np.vstack([CROSS, [0.4, 0.9]])
    shape = kotz.fit(x, weights=[1, 1, 1, 1, 1, 1]).shape
    loc, near = kotz.fit(x, weights=[1, 1, 1, 1, 1, 1 + excess])
    assert 0.01 * excess < np.linalg.norm(loc) < 10 * excess
    assert_allclose(near, shape, atol=excess)


def test_one_column_gives_the_median():
    x = np.array([1, 2, 4, 10.0])
    assert_allclose(kotz.fit([0, 1, 1, 2]).shape, 0.25, rtol=1e-15)
    loc, shape = kotz.fit(x)
    assert loc == 3
    assert_allclose(shape, [[abs(x - 3).mean() ** 2]], rtol=1e-15)
    # The four rows span 9 in three of the five gaps that they make.
    assert_allclose(stats.mle(kotz, x).cov, (9 * 5 / 3) ** 2 / (4 * (4 + 2)))


class TestMle:
    def test_sandwich_is_the_papers(self):
        x = datasets.tracy()
        fit = pickle.loads(pickle.dumps(stats.mle(kotz, pd.DataFrame(x, columns=[*"abc"]))))
        (loc, shape), r = fit.params, x - fit.params.loc
        d = np.sqrt((r * np.linalg.solve(shape, r.T).T).sum(axis=1))[:, None, None]
        outer = r[:, :, None] * r[:, None] / d**2
        half = shape @ np.linalg.inv(((shape - outer) / d).mean(axis=0))
        assert_allclose(fit.cov, half @ outer.mean(axis=0) @ half.T / 13, rtol=1e-11)
        assert fit.loglik == pytest.approx(fit.frozen.logpdf(x).sum(), rel=1e-13)
        assert fit.aic == 18 - 2 * fit.loglik
        intervals = fit.confidence_interval(0.9)["loc"]
        assert_allclose(intervals, stats.norm.interval(1 - 0.1 / 3, loc, fit.stderr.loc))
        assert intervals.labels == ["a", "b", "c"]
        assert "shape[a, c]" in repr(fit)
        gap = fit.confidence_interval(combinations=[1, 0, -2], covariance="model")["loc"]
        assert gap.labels == ["a - 2*c"]
        assert_allclose(gap.stderr**2, [1, 0, -2] @ shape @ [1, 0, -2] * 3 / 13)

    def test_row_at_the_median_is_left_out_of_the_sandwich(self):
        fit = stats.mle(kotz, CROSS)
        assert_allclose(fit.params.shape, 0.16 * np.eye(2), atol=1e-16)
        # Four rows at distance 2.5: the bread is 0.8 and the meat 2.
        assert_allclose(fit.cov, 0.16 * 2 / 0.8**2 * np.eye(2), atol=1e-15)
        assert "one of the rows" in fit.message

    @pytest.mark.parametrize("shapes", [(), (1, 0.5, 1)], ids=["Kotz", "normal"])
    def test_standard_errors_match_simulation(self, shapes, rng):
        dist = kotz(None, [[1, 0.8, 0], [0.8, 2, 0], [0, 0, 1]], *shapes)
        fits = [kotz.fit(x) for x in dist.rvs((600, 200), rng)]
        errors = stats.mle(kotz, dist.rvs(20_000, rng)).stderr
        for error, estimates in zip(errors, zip(*fits, strict=True), strict=True):
            assert_allclose(10 * error, np.std(estimates, axis=0), rtol=0.1)

    @pytest.mark.parametrize("fixed", [{"loc": [0, 0]}, {"shape": 1}])
    def test_fixed_parameters_are_refused(self, fixed):
        with pytest.raises(ValueError, match="can hold only N, r and s"):
            stats.mle(kotz, CROSS, fixed=fixed)
