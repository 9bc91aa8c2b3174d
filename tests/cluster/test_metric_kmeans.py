import itertools
import operator
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize
from scipy.spatial.distance import cdist, pdist
from scipy.special import huber

from scipy_ext.cluster import metric_kmeans

LINE = np.array([0, 1, 3, 7, 8, 12, 20])
SEEDS = st.integers(0, 10**6)


def mismatches(a, b):
    return sum(itertools.starmap(operator.ne, itertools.zip_longest(a, b)))


@pytest.mark.parametrize(
    ("phi", "k", "free", "centers", "among_data"),
    [
        (0.5, 2, 1.26833074, [1, 8], 1.26833074),
        (1, 2, 20 / 7, None, 20 / 7),
        (2, 1, 42.20408163, [51 / 7], 42.28571429),
        (2, 2, 11.82857143, [3.8, 16], 15.57142857),
        (2, 3, 8 / 3, [4 / 3, 9, 20], 22 / 7),
        (3, 2, 44.42142327, [3.966630, 16], 96.42857143),
    ],
)
def test_optima_found_by_enumeration(phi, k, free, centers, among_data):
    for seed, loss in itertools.product(range(3), (phi, lambda d: d**phi)):
        result = metric_kmeans(LINE, k, phi=loss, rng=seed)
        assert_allclose(result.criterion, free, atol=1e-8, rtol=0)
        if centers:
            assert_allclose(result.centers[:, 0], centers, atol=1e-6)
        medoids = metric_kmeans(LINE, k, phi=loss, method="medoids", rng=seed)
        assert_allclose(medoids.criterion, among_data, atol=1e-8, rtol=0)


@given(st.integers(1, 4), st.sampled_from([0.5, 1, 2]), SEEDS)
def test_medoids_against_brute_force(k, phi, seed):
    rng = np.random.default_rng(seed)
    x, weights = rng.normal(size=(11, 2)), rng.uniform(size=11)
    costs = cdist(x, x, "cityblock") ** phi
    subsets = np.array(list(itertools.combinations(range(11), k)))
    least = (costs[subsets].min(axis=1) @ weights).min() / weights.sum()
    for data, metric in ((x, "cityblock"), (pdist(x, "cityblock"), "precomputed")):
        result = metric_kmeans(data, k, metric=metric, phi=phi, weights=weights, rng=rng)
        assert_allclose(result.criterion, least, rtol=1e-13)


def test_no_single_swap_improves_the_medoids(rng):
    x = rng.uniform(size=(700, 3))
    distances = cdist(x, x)
    result = metric_kmeans(distances, 6, metric="precomputed", phi=1, rng=rng)
    for slot in range(6):
        others = distances[np.delete(result.medoids, slot)].min(axis=0)
        assert np.minimum(distances, others).mean(axis=1).min() >= result.criterion - 1e-13
    assert_array_equal(result.predict(distances[:9]), result.labels[:9])


@settings(max_examples=25)
@given(st.sampled_from([1.5, 2, 3, 8]), st.sampled_from([1, 2, 5, 40]), SEEDS)
def test_free_centers_are_stationary(phi, p, seed):
    rng = np.random.default_rng(seed)
    x, weights = rng.normal(size=(60, p)), rng.uniform(size=60)
    result = metric_kmeans(x, 3, phi=phi, weights=weights, n_init=1, rng=rng)
    distances = cdist(x, result.centers)
    assert_array_equal(result.labels, distances.argmin(axis=1))
    assert_allclose(result.criterion, np.average(distances.min(axis=1) ** phi, weights=weights))
    for label, center in enumerate(result.centers):
        inside = (result.labels == label) & (distances[:, label] > 0)
        d, w = distances[inside, label], weights[inside]
        gradient = (w * d ** (phi - 2)) @ (x[inside] - center)
        assert np.linalg.norm(gradient) <= 1e-10 * (w @ d ** (phi - 1))


def test_spatial_median_at_and_beside_a_data_point():
    # Fermat's point sees each side at 120 degrees, unless an angle is that wide.
    for height, expected in ((0.5, 0.5), (0.58, 3**-0.5), (5, 3**-0.5)):
        result = metric_kmeans([[-1, 0], [1, 0], [0, height]], 1, phi=1, rng=0)
        assert_allclose(result.centers, [[0, expected]], atol=1e-11)


def test_bounded_loss_of_one_distance_ignores_an_outlier():
    result = metric_kmeans([0, 1, 3, 100], 1, phi=lambda d: min(d * d, 25), rng=0)
    assert_allclose(result.centers, [[4 / 3]], rtol=1e-9)


def test_huber_loss_against_a_general_minimiser(rng):
    x = rng.standard_t(2, size=(80, 2))
    result = metric_kmeans(x, 1, phi=lambda d: huber(1, d), rng=rng)
    direct = minimize(
        lambda c: huber(1, cdist(x, [c])).mean(), [0, 0], method="Powell", tol=1e-13
    )
    assert_allclose(result.criterion, direct.fun, rtol=1e-13)


@pytest.mark.parametrize(
    ("metric", "phi", "population"),
    [("euclidean", 2, 1 / 192), ("euclidean", 3, 1 / 2048), ("cityblock", 1, 1 / 16)],
)
def test_sample_criterion_approaches_the_population_value(metric, phi, population, rng):
    # Uniform on [0, 1]: k equal cells give (2k)^-s / (s + 1).
    def error(n):
        options = {"metric": metric, "phi": phi, "n_init": 2, "sample_size": 1000, "rng": rng}
        return abs(metric_kmeans(rng.uniform(size=n), 4, **options).criterion / population - 1)

    errors = [np.mean([error(n) for _ in range(3)]) for n in (20, 400, 40_000)]
    assert errors[0] > errors[1] > errors[2]
    assert errors[2] < 3 / np.sqrt(40_000)


@pytest.mark.parametrize("method", ["free", "medoids"])
def test_large_data_need_no_matrix_and_keep_a_tiny_far_cluster(method, rng):
    x = rng.normal(size=(60_000, 2)) + 20 * rng.integers(2, size=(60_000, 1))
    x[:3] += 1e4
    tracemalloc.start()
    result = metric_kmeans(x, 3, method=method, sample_size=1000, rng=rng)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e7
    assert result.sizes.min() == 3
    assert_allclose(result.criterion, 2, rtol=0.03)


@pytest.mark.parametrize("sample_size", [None, 5])
def test_strings(sample_size):
    words = ["cat", "bat", "bar", "bit", "horse", "house", "mouse", "hose"]
    result = metric_kmeans(words, 2, metric=mismatches, phi=1, sample_size=sample_size, rng=0)
    result = pickle.loads(pickle.dumps(result))
    assert_array_equal(result.labels, [0] * 4 + [1] * 4)
    assert_array_equal(result.predict(["hat", "louse"]), [0, 1])
    if sample_size is None:
        assert list(result.to_frame()["center"]) == ["bat", "house"]


@pytest.mark.parametrize(
    ("metric", "options"),
    [
        ("cosine", {}),
        ("minkowski", {"p": 3}),
        ("seuclidean", {}),
        ("mahalanobis", {}),
        ("jaccard", {}),
    ],
)
def test_scipy_metrics_match_their_matrix(metric, options, rng):
    x = rng.normal(size=(40, 6)) * np.arange(1, 7)
    x = x > 0 if metric == "jaccard" else x
    result = metric_kmeans(x, 3, metric=metric, metric_options=options, rng=0)
    matrix = metric_kmeans(pdist(x, metric, **options), 3, metric="precomputed", rng=0)
    assert_allclose(result.criterion, matrix.criterion, rtol=1e-12)
    assert_array_equal(result.predict(x[:2]), result.labels[:2])


@pytest.mark.parametrize("options", [{}, {"phi": 1.5}, {"metric": "cityblock"}])
def test_weights_units_and_workers(options, rng):
    x, counts = (
        rng.normal(size=(30, 2)) + 6 * (np.arange(30) % 3)[:, None],
        rng.integers(3, size=30),
    )
    result = metric_kmeans(x, 3, weights=counts, rng=0, **options)
    repeated = metric_kmeans(np.repeat(x, counts, axis=0), 3, rng=0, **options)
    assert_allclose(result.criterion, repeated.criterion, rtol=1e-13)
    for scale, shift in ((1e-9, 0), (1e9, 0), (1, 1e6)):
        moved = metric_kmeans(x * scale + shift, 3, weights=counts, rng=0, workers=2, **options)
        assert_allclose((moved.centers - shift) / scale, result.centers, atol=1e-8)


def test_frames_and_missing_values():
    frame = pd.DataFrame({"a": [0, None, 1, 2, 9, 10, 11], "b": [5, 5, 5, 5, 0, 0, 0]})
    result = metric_kmeans(frame, 2, method="medoids", nan_policy="omit", rng=0)
    assert_array_equal(result.labels, [0, -1, 0, 0, 1, 1, 1])
    assert result.to_frame().to_dict("list") == {
        "cluster size": [3, 3],
        "medoid": [2, 5],
        "a": [1, 10],
        "b": [5, 0],
    }
    assert_array_equal(result.predict(frame[["b", "a"]], nan_policy="omit"), result.labels)
    with pytest.raises(ValueError, match="2 columns"):
        result.predict([1, 2])


def test_iteration_limit_warns(rng):
    with pytest.warns(RuntimeWarning, match="maxiter"):
        assert not metric_kmeans(rng.uniform(size=(500, 2)), 5, maxiter=1, rng=rng).converged


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([1], {}, "only 1 points"),
        ([1, 1, 1], {}, "too few distinct"),
        ([1, 1, 1], {"phi": 1}, "too few distinct"),
        ([1, 1, 1], {"metric": "cityblock"}, "too few distinct"),
        ([1, np.nan, 2], {}, "nan_policy"),
        (LINE, {"phi": 0}, "positive power"),
        (LINE, {"phi": np.negative}, "must not decrease"),
        (LINE, {"phi": 300}, "overflows"),
        (LINE * 1e-9, {"phi": 40}, "underflows"),
        (LINE, {"metric": "cosine", "method": "free"}, "Euclidean"),
        ([[0, 0], [1, 2], [2, 1]], {"metric": "cosine"}, "NaN, infinite or negative"),
        (np.ones((3, 2)), {"metric": "precomputed"}, "square"),
        ([[0, 1], [2, 0]], {"metric": "precomputed"}, "symmetric"),
        ([[1, 0.5], [0.5, 1]], {"metric": "precomputed"}, "diagonal"),
        ([1, -1, 1], {"metric": "precomputed"}, "not negative"),
        ([1, np.inf, 1], {"metric": "precomputed"}, "finite"),
    ],
)
def test_bad_input(data, options, message):
    with pytest.raises(ValueError, match=message):
        metric_kmeans(data, 2, **options)
