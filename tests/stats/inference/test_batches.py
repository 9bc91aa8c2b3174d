"""Fits along an axis and by group, against single fits."""

import multiprocessing
import pickle
import tracemalloc
from concurrent.futures import ProcessPoolExecutor

import dask.distributed
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from scipy_ext import stats

GEV, ZERO = stats.genextreme, {"loc": 0}


def assert_same(batch, index, single):
    assert (batch.status[index], batch.message[index]) == (single.status, single.message)
    assert (batch.converged[index], batch.nobs[index]) == (single.converged, single.nobs)
    for name in ("params", "stderr"):
        assert_allclose([a[index] for a in getattr(batch, name)], getattr(single, name), 1e-9)
    for name in ("cov", "loglik", "aic", "aicc", "bic"):
        assert_allclose(getattr(batch, name)[index], getattr(single, name), 1e-9, 1e-14)


@pytest.mark.parametrize(
    ("dist", "truth", "options"),
    [
        (GEV, (-0.1, 10, 2), {}),
        (GEV, (-0.1, 10, 2), {"bounds": {"c": (-0.1, 0.1)}}),
        (GEV, (0.1, 10, 2), {"fixed": {"scale": 2}, "start": {"c": 0}}),
        (stats.gamma, (1.2,), {}),
        (stats.gamma, (2,), {"fixed": ZERO}),
        (stats.laplace, (), {}),
        (stats.gennorm, (1.7,), {}),
        (stats.genpareto, (0.1,), {}),
        (stats.pareto, (2,), {"fixed": ZERO}),
        (stats.poisson, (0.1,), {}),
        (stats.nbinom, (5, 0.6), {}),
        (stats.hypsecant, (), {}),
        (stats.exp_geom, (0.6, 2), {}),
    ],
)
def test_a_batch_equals_single_fits(dist, truth, options, rng):
    x = dist.rvs(*truth, size=(2, 25, 3), random_state=rng)
    batch = stats.mle(dist, x, axis=1, **options)
    assert batch.cov.shape == (2, 3, len(batch.params), len(batch.params))
    for i, j in np.ndindex(2, 3):
        assert_same(batch, (i, j), stats.mle(dist, x[i, :, j], **options))


@given(seed=st.integers(0, 2**32), digits=st.integers(0, 3), shared=st.booleans())
def test_ties_gaps_and_weights(seed, digits, shared):
    rng = np.random.default_rng(seed)
    x = rng.gumbel(10, 3, (30, 3)).round(digits)
    x[rng.random(x.shape) < 0.1] = np.nan
    weights = rng.integers(0, 4, 30 if shared else x.shape)
    batch = stats.mle(stats.gumbel_r, x, axis=0, weights=weights, nan_policy="omit")
    for j in range(3):
        repeated = np.repeat(x[:, j], weights if shared else weights[:, j])
        assert_same(batch, j, stats.mle(stats.gumbel_r, repeated, nan_policy="omit"))


def test_series_with_no_fit_give_one_warning(rng):
    x = rng.gamma(2, size=(5, 30))
    x[0], x[1], x[2, 7], x[3, 2] = np.nan, 3, np.inf, -1
    with pytest.warns(stats.FitWarning, match=r"4 of 5 series.*at \[0\].*empty") as caught:
        batch = stats.mle(stats.gamma, x, axis=-1, fixed=ZERO, nan_policy="omit")
    assert len(caught) == 1
    assert batch.status.tolist() == ["failed"] * 4 + ["converged"]
    assert batch.nobs.tolist() == [0, 30, 30, 30, 30]
    for values in (*batch.params, *batch.stderr, batch.loglik, batch.aic):
        assert np.isnan(values).tolist() == [True] * 4 + [False]
    for message, word in zip(
        batch.message[1:], ("constant", "infinite", "below"), strict=False
    ):
        assert word in message
    with pytest.warns(stats.FitWarning, match="non-integer"):
        assert stats.mle(stats.poisson, [[1, 2], [1, 2.5]], axis=1).status[1] == "failed"


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"axis": 0}, ValueError, r"NaN \(missing\) at position \(2, 1\)"),
        ({"axis": 2}, ValueError, "axis 2 is out of bounds"),
        ({"axis": "time"}, TypeError, "`axis` must be an integer"),
        ({"axis": 0, "weights": [1, 2], "nan_policy": "omit"}, ValueError, "each of the 3"),
        ({"axis": 0, "weights": [1, -2, 1], "nan_policy": "omit"}, ValueError, "negative"),
        ({"axis": 0, "by": [1, 1, 2]}, ValueError, "not both"),
        ({"by": [1, 1, 2]}, ValueError, "one column"),
    ],
)
def test_bad_arguments(options, error, words):
    with pytest.raises(error, match=words):
        stats.mle(stats.norm, [[1, 2], [3, 5], [4, np.nan]], **options)


def test_shapes_and_tables(rng):
    x = rng.normal(size=(4, 5, 6))
    batch = stats.mle(stats.norm, x.astype(np.float32), axis=(0, 2))
    assert_allclose(batch.params, [x.mean((0, 2)), x.std((0, 2))], atol=1e-7)
    assert_allclose(batch.frozen.mean(), batch.params.loc)
    assert (
        stats.mle(stats.norm, x[0, 0], axis=0).params == stats.mle(stats.norm, x[0, 0]).params
    )
    assert stats.mle(stats.norm, x[:0], axis=1).loglik.shape == (0, 6)
    grid = pickle.loads(pickle.dumps(stats.mle(stats.norm, x, axis=0)))
    assert "30 series: 30 converged" in repr(grid)
    table = grid.to_frame().set_index(["index0", "index1"])
    assert table.loc[(3, 2), "loc"] == pytest.approx(x[:, 3, 2].mean())
    frame = pd.DataFrame(x[0], index=list("vwxyz"), columns=list("abcdef"))
    for axis in (0, 1):
        found = stats.mle(stats.norm, frame, axis=axis).to_frame()["loc"]
        pd.testing.assert_series_equal(found, frame.mean(axis=axis), check_names=False)


def test_results_do_not_depend_on_workers(rng):
    x = rng.gumbel(size=(40, 100))
    plain = stats.mle(GEV, x, axis=0)
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        for workers in (2, pool.map):
            assert_array_equal(stats.mle(GEV, x, axis=0, workers=workers).params, plain.params)


def test_a_batch_does_not_copy_its_input(rng):
    x = rng.normal(size=(2000, 40, 50)).astype(np.float32)
    stats.mle(stats.norm, x[:, 0], axis=0)
    tracemalloc.start()
    stats.mle(stats.norm, x, axis=0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < x.nbytes / 4


def test_fit_along_an_axis(rng):
    x = stats.discrete_weibull.rvs(0.8, 1.5, size=(60, 3), random_state=rng).astype(float)
    x[5, 0], x[:, 2] = np.nan, 4
    with pytest.warns(stats.FitWarning, match=r"1 of 3 series.*at \[2\].*constant"):
        found = stats.discrete_weibull.fit(x, axis=0, nan_policy="omit")
    for j in range(2):
        single = stats.discrete_weibull.fit(x[:, j], nan_policy="omit")
        assert_allclose(np.array(found)[:, j], single)
    assert np.isnan(found.alpha[2])
    assert stats.discrete_weibull.fit(x[:, 1], axis=0) == single
    assert stats.discrete_weibull.fit(x[:, 1:2], axis=0, falpha=1).alpha.tolist() == [1]


@pytest.mark.parametrize("wrap", [list, np.array, pd.Series, pd.Categorical])
@pytest.mark.parametrize("names", [["b", "a", "c"], [7, 3, 9]])
def test_groups(wrap, names, rng):
    labels, x = np.array(names)[rng.integers(3, size=90)], rng.weibull(2, 90)
    weights = rng.integers(1, 3, 90)
    fits = stats.mle(
        stats.weibull_min, x, by=wrap(labels.tolist()), weights=weights, fixed=ZERO
    )
    assert list(fits) == sorted(names) == fits.to_frame().index.tolist()
    for name, fit in fits.items():
        rows = labels == name
        single = stats.mle(stats.weibull_min, x[rows], weights=weights[rows], fixed=ZERO)
        assert_allclose([*fit.params, *fit.stderr], [*single.params, *single.stderr], 1e-9)
        assert_allclose(fit.confidence_interval()["c"], single.confidence_interval()["c"])


def test_groups_of_censored_rows(rng):
    x, flags, part = rng.weibull(2, 60), np.arange(60) % 4 == 0, np.arange(60) // 25
    flags[50:] = True
    lives = stats.Observations(x, censored=flags, truncation=(x / 9, None))
    with pytest.warns(stats.FitWarning, match="Group 2 was not fitted.*censored"):
        fits = stats.mle(stats.weibull_min, lives, by=part, fixed=ZERO)
    first = stats.Observations(x[:25], censored=flags[:25], truncation=(x[:25] / 9, None))
    assert fits[0].params == stats.mle(stats.weibull_min, first, fixed=ZERO).params
    assert list(fits.errors) == [2]


@pytest.mark.parametrize("missing", [None, np.nan, pd.NA])
def test_missing_labels(missing):
    labels = pd.Series([1, 1, missing, 2, 2, missing])
    with pytest.raises(ValueError, match="`by` is missing at position 2"):
        stats.mle(stats.norm, [1, 3, 99, 5, 9, 99], by=labels)
    fits = stats.mle(stats.norm, [1, 3, 99, 5, 9, 99], by=labels, nan_policy="omit")
    assert {label: fit.params.loc for label, fit in fits.items()} == {1: 2, 2: 7}
    with pytest.raises(ValueError, match="one label for each of the 2 rows"):
        stats.mle(stats.norm, [1, 3], by=labels)


def gev_parameters(block):
    return tuple(stats.mle(GEV, block, axis=-1, nan_policy="omit").params)


def test_a_grid_on_a_dask_cluster(rng):
    maxima = xr.DataArray(rng.gumbel(size=(60, 4, 6)), dims=("year", "lat", "lon"))
    cluster = dask.distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, dask.distributed.Client(cluster):
        lazy = xr.apply_ufunc(
            gev_parameters,
            maxima.chunk(lat=2, lon=3),
            input_core_dims=[["year"]],
            output_core_dims=[[], [], []],
            dask="parallelized",
            output_dtypes=[float] * 3,
        )
        found = dask.compute(*lazy)
    assert found[0].dims == ("lat", "lon")
    assert_array_equal(found, stats.mle(GEV, maxima, axis=0).params)
