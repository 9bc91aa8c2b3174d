"""Scalar parameters take a short cut, which must equal SciPy's generic route."""

import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import polars as pl
import pytest
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from scipy_ext import stats

from .catalogue import discrete, every

ARGUMENTS = st.lists(
    st.floats() | st.floats(0, 1) | st.integers(-5, 40), min_size=1, max_size=5
)


@every
@settings(max_examples=15)
@given(x=ARGUMENTS, loc=st.integers(-3, 3), scale=st.floats(0.1, 10), factor=st.floats(0.5, 1))
def test_fast_path_equals_generic_path(row, x, loc, scale, factor):
    generic = scipy.stats.rv_continuous if row.continuous else scipy.stats.rv_discrete
    args = (*(factor * shape for shape in row.shapes), loc, scale)[
        : None if row.continuous else -1
    ]
    for method in set(row.methods) - {"hazard"}:
        with np.errstate(all="ignore"):
            expected = getattr(generic, method)(row.dist, np.array(x, dtype=float), *args)
        assert_allclose(
            getattr(row.dist, method)(x, *args), expected, rtol=1e-15, err_msg=method
        )
        scalar = getattr(row.dist(*args), method)(x[0])
        assert isinstance(scalar, np.float64)
        assert_allclose(scalar, expected[0], rtol=1e-15)


@every
def test_array_shapes_broadcast(row):
    shapes = np.array([row.shapes, row.shapes, *row.hard_shapes, [np.nan] * len(row.shapes)])
    for method in row.methods:
        call = getattr(row.dist, method)
        x = np.array([0.01, 0.6]) if method in ("ppf", "isf") else np.array([0, 1, 2])
        expected = np.array([call(x, *each) for each in shapes.tolist()])
        assert np.isnan(expected[-1]).all()
        assert_allclose(call(x, *shapes.T[:, :, None]), expected, rtol=1e-13, err_msg=method)


@every
def test_variates_do_not_depend_on_the_route(row):
    for make in (np.random.default_rng, np.random.RandomState):
        bulk = row.dist.rvs(*row.shapes, loc=3, size=2000, random_state=make(1))
        generic = row.dist.rvs(*row.shapes, loc=[3], size=2000, random_state=make(1))
        assert_allclose(bulk, generic, rtol=1e-15)
        assert bulk.dtype == generic.dtype == (np.float64 if row.continuous else np.int64)
        assert np.ndim(row.dist(*row.shapes).rvs(random_state=make(1))) == 0


@every
def test_variates_follow_the_distribution(row, rng):
    for shapes in [row.shapes, row.hard_shapes[0]]:
        frozen = row.dist(*shapes)
        draws, x = (
            frozen.rvs(100_000, random_state=rng),
            frozen.ppf(np.linspace(0.01, 0.99, 30)),
        )
        assert_allclose((draws[:, None] <= x).mean(axis=0), frozen.cdf(x), atol=0.007)


@discrete
def test_large_arrays_equal_small_ones(row, rng):
    frozen = row.dist(*row.shapes, loc=2)
    k = np.append(frozen.rvs(2000, random_state=rng), [-1e9, 2.5, 1e5, np.inf, np.nan])
    q = np.concatenate(
        [rng.random(2000), frozen.cdf(k[:50]), frozen.sf(k[:50]), [0, 1, 2, 1e-30]]
    )
    for method in row.methods:
        call, x = getattr(frozen, method), q if method in ("ppf", "isf") else k
        assert_array_equal(
            call(x), np.concatenate([call(part) for part in np.array_split(x, 20)])
        )


@every
def test_a_large_call_needs_at_most_two_arrays(row):
    frozen, q = row.dist(*row.shapes), np.linspace(0, 1, 400_000)
    x = frozen.ppf(q)
    for call in (lambda: frozen.cdf(x), lambda: frozen.ppf(q), lambda: frozen.rvs(len(q))):
        call()
        tracemalloc.start()
        call()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < 2.05 * q.nbytes


def test_threads_may_fill_one_table(rng):
    q = rng.random(5000)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: stats.fermi_dirac.ppf(q, 0.123), range(4)))
    assert_allclose(stats.fermi_dirac.cdf(results[0], 0.123), q, rtol=1e-13)
    assert_array_equal(results, [results[0]] * 4)


def test_arguments_by_keyword_and_by_mistake():
    assert stats.exp_geom.pmf(k=1, gamma=1, p=0.5) == stats.exp_geom.pmf(1, 0.5, 1)
    assert stats.exp_geom(0.5, 1).ppf(q=0.75) == 1
    assert stats.exp_geom.rvs(0.5, 1, 0, 4).shape == (4,)
    assert np.isnan(stats.fermi_dirac.hazard(0, 1, scale=-1))
    with pytest.raises(TypeError, match="alpha"):
        stats.fermi_dirac.pdf(0)
    with pytest.raises(TypeError, match="missing"):
        stats.fermi_dirac.pdf(alpha=0)
    with pytest.raises(TypeError, match="'1,5'"):
        stats.fermi_dirac.pdf("1,5", 0)
    with pytest.raises(ValueError, match="Domain error"):
        stats.bose_einstein.rvs(-1)
    with pytest.raises(OverflowError, match="64-bit"):
        stats.discrete_weibull.rvs(0.9, 0.01, size=100, random_state=0)


@pytest.mark.parametrize("dist", [stats.discrete_rayleigh, stats.alpha_skew_laplace])
@pytest.mark.parametrize(
    "size", [np.int64(3), np.array(3), np.array([2, 3]), [2, 3], np.array([], int)]
)
def test_sizes_are_read_as_by_scipy(dist, size):
    assert np.shape(dist.rvs(0.8, size=size)) == np.shape(stats.geom.rvs(0.8, size=size))


def test_an_unknown_keyword_is_refused_in_pythons_words():
    frozen = stats.fermi_dirac(1)
    with pytest.raises(TypeError, match="unexpected keyword argument 'return_dtype'"):
        frozen.cdf(0.0, return_dtype=float)
    column = pl.DataFrame({"a": [0.0, 1.0]}).select(
        pl.col("a").map_batches(frozen.cdf, pl.Float64)
    )
    assert_array_equal(column["a"], frozen.cdf([0, 1]))


def test_a_subclasss_hooks_and_ends_are_not_skipped(rng):
    class Flat(type(stats.fermi_dirac)):
        def _pdf(self, x, alpha):
            return stats.laplace.pdf(x)

        def _argcheck(self, alpha):
            return alpha > 0

    dist, x = Flat(name="flat"), rng.laplace(size=21)
    assert dist.pdf(0.0, 1) == dist(1).pdf(0.0) == 0.5
    assert np.isnan(dist.cdf(0.0, -1))
    assert dist.fit(x, falpha=1).loc == pytest.approx(np.median(x), abs=1e-6)
    halved = pickle.loads(pickle.dumps(type(stats.fermi_dirac)(a=0, name="halved")))
    assert (halved.pdf(-1.0, 1), halved(1).cdf(-1.0), halved.support(1)[0]) == (0, 0, 0)
