import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from scipy_ext import stats

# These are tests of the statistics and intervals, on data that do not suit the chi-square law.
pytestmark = pytest.mark.filterwarnings("ignore:The chi-square p-value cannot be trusted")
TESTS = {
    "one shape": stats.kotz_manova,
    "separate": lambda *groups, **kwds: stats.kotz_manova(*groups, equal_shape=False, **kwds),
    "shapes": stats.kotz_shape_test,
}
each_test = pytest.mark.parametrize("test", TESTS.values(), ids=TESTS)


@pytest.fixture(scope="module")
def helmet(data_dir):
    frame = pd.read_csv(data_dir / "football_helmet.csv")
    return frame.groupby("group")[["EYEHD", "EARHD", "JAW"]]


@pytest.fixture
def groups(rng):
    return [rng.normal(size=(n, 2)) for n in (12, 20, 15)]


def objective_about(x, locations):
    """The negative log-likelihood at each location, by plain iteration on the shape."""
    r = x - locations[:, None]
    shapes = r.mT @ r / len(x)
    for _ in range(60):
        d = np.sqrt(((r @ np.linalg.inv(shapes)) * r).sum(axis=-1, keepdims=True))
        shapes = (r / np.maximum(d, 1e-300)).mT @ r / len(x)
    return len(x) / 2 * np.linalg.slogdet(shapes)[1] + d.sum(axis=(1, 2))


class TestHelmetData:
    def test_statistics(self, helmet):
        shapes, means, separate = (
            TESTS[k](helmet) for k in ("shapes", "one shape", "separate")
        )
        assert (shapes.df, means.df, separate.df) == (12, 6, 6)
        statistics = [shapes.statistic, means.statistic, separate.statistic]
        assert_allclose(statistics, [13.05487754, 91.70310970, 72.41201087], rtol=0, atol=6e-9)
        assert_allclose([shapes.pvalue, means.pvalue], [0.3650646, 1.341339e-17], rtol=1e-6)
        assert_allclose(means.loc[0], [13.1666829, 14.7206523, 12.3006194], rtol=0, atol=6e-8)
        assert_allclose(means.shape[0], [0.31776379, 0.07714503, 0.00623709], atol=6e-9)
        assert separate.shape.shape == (3, 3, 3)

    def test_printed_intervals(self, helmet):
        result = pickle.loads(pickle.dumps(stats.kotz_manova(helmet)))
        low, high = result.confidence_interval(m=12)
        printed = [
            [2.2932274, 0.4294995, -0.212608, 1.3875155, 0.3040446, -0.000264],
            [3.9341077, 2.0009086, 0.923095, 3.1273591, 1.6128665, 1.0659512],
        ]
        assert_allclose([low[:6], high[:6]], printed, rtol=0, atol=5e-7)
        printed = [[-1.709631, -0.835963, -0.374984], [-0.002829, 0.3224655, 0.7301842]]
        assert_allclose([low[6:], high[6:]], printed, rtol=0, atol=5e-7)
        table = pickle.loads(pickle.dumps(result.confidence_interval())).to_frame()
        expected = [0.53284368, 0.18605904, 0.0169166, 1.0487708]
        assert_allclose(table.loc["1 - 3: JAW"], expected, rtol=0, atol=6e-8)


@each_test
@settings(max_examples=10)
@given(seed=st.integers(0, 1000))
def test_affine_invariance(test, seed):
    rng = np.random.default_rng(seed)
    groups = [rng.standard_t(4, (n, 3)) + rng.normal(size=3) for n in (6, 20, 11)]
    matrix = (np.eye(3) + rng.uniform(-0.3, 0.3, (3, 3))) * [1e-6, 1, 1e6]
    before = test(*groups, method=stats.PermutationMethod(5, rng=1))
    after = test(*[(x + 50) @ matrix for x in groups], method=stats.PermutationMethod(5, rng=1))
    assert_allclose(after.statistic, before.statistic, rtol=1e-11)
    assert_allclose(after.null_distribution, before.null_distribution, rtol=1e-9)


@pytest.mark.parametrize("distance", [0.5, 8, 3000])
@pytest.mark.parametrize("p", [1, 2])
def test_common_location_against_brute_force(distance, p, rng):
    groups = [
        rng.normal(size=(n, p)) @ rng.normal(size=(p, p)) + distance * rng.normal(size=p)
        for n in (7, 10, 8)
    ]
    result, rows = stats.kotz_manova(*groups, equal_shape=False), np.vstack(groups)
    free = sum(objective_about(x, loc[None]) for x, loc in zip(groups, result.loc, strict=True))
    trials = np.vstack([rows, rng.uniform(rows.min(axis=0), rows.max(axis=0), (100, p))])
    for width in 0.5 ** np.arange(22):
        values = sum(objective_about(x, trials) for x in groups)
        best = trials[values.argmin()]
        trials = np.vstack([best, best + width * rng.normal(size=(25, p))])
    assert result.statistic == pytest.approx(2 * (values.min() - free[0]), abs=1e-6)


def test_one_column_is_the_laplace_test():
    a, b = np.array([1, 2, 4, 9.0]), np.array([3, 8, 8, 11, 20.0])
    within = abs(a - 3).sum() + abs(b - 8).sum()
    result = stats.kotz_manova(a, b)
    assert_allclose(result.statistic, 18 * np.log(abs(np.append(a, b) - 8).sum() / within))
    assert_array_equal(result.loc, [[3], [8]])
    model = result.confidence_interval(covariance="model")
    assert_allclose(model.stderr, within / 9 * np.sqrt(1 / 4 + 1 / 5))


class TestResampling:
    def test_exact_test_against_enumeration(self, rng):
        x = rng.normal(size=(8, 2))
        x[5] = x[0]
        parts = [list(part) for part in itertools.combinations(range(8), 4)]
        each = [stats.kotz_manova(x[i], np.delete(x, i, axis=0)).statistic for i in parts]
        result = stats.kotz_manova(x[:4], x[4:], method=stats.PermutationMethod())
        assert_allclose(np.sort(result.null_distribution), np.sort(each), atol=1e-10)
        assert result.pvalue == np.mean(np.array(each) > each[0] - 1e-9)

    @each_test
    def test_size_on_normal_data(self, test, rng):
        scales = [1, 1] if test is not TESTS["separate"] else [4, 0.5]
        shift = 5 if test is TESTS["shapes"] else 0
        method = stats.PermutationMethod(9, rng=rng)
        pvalues = np.array(
            [
                test(x[:12] * scales + shift, x[12:], method=method).pvalue
                for x in rng.normal(size=(200, 36, 2))
            ]
        )
        assert stats.binomtest(int((pvalues <= 0.2).sum()), 200, 0.2).pvalue > 1e-3

    @each_test
    def test_power_and_reproducibility(self, test, groups):
        groups[1] = 6 * groups[1] + 12
        first = test(*groups, method=stats.PermutationMethod(99, rng=3))
        again = test(*groups, method=stats.PermutationMethod(99, batch=7, rng=3))
        assert first.pvalue == 0.01
        assert_array_equal(first.null_distribution, again.null_distribution)
        assert "99 resamples" in repr(first)

    @each_test
    def test_ties_that_can_make_a_group_flat(self, test):
        a, b = [[0, 0], [0, 1], [1, 0], [0, 0]], [[1, 1], [0, 1], [1, 0], [1, 1]]
        result = test(a, b, method=stats.PermutationMethod())
        assert not np.isnan(result.null_distribution).any()
        assert 0 < result.pvalue <= 1

    def test_many_rows_give_no_overflow_warning(self, rng):
        method = stats.PermutationMethod(3, rng=0)
        assert stats.kotz_manova(*rng.normal(size=(3, 300, 2)), method=method).pvalue >= 0.25


class TestIntervals:
    def test_separate_shapes_add_the_one_sample_covariances(self, groups):
        fits = [stats.mle(stats.multivariate_kotz, x) for x in groups]
        result = stats.kotz_manova(dict(zip("abc", groups, strict=True)), equal_shape=False)
        weights, mixture = np.array([2, -1, -1]), np.array([1, 3])
        found = result.confidence_interval(0.9, weights, combinations={"sum": mixture})
        estimate = weights @ [fit.params.loc @ mixture for fit in fits]
        variance = weights**2 @ [mixture @ fit.cov @ mixture for fit in fits]
        assert_allclose(np.ravel(found), stats.norm.interval(0.9, estimate, variance**0.5))
        assert found.labels == ["2*a - b - c: sum"]
        general = result.confidence_interval(0.9, [np.outer(weights, mixture)])
        assert_allclose(general, found)
        assert general.labels[0].startswith("2*a[0] + 6*a[1] - b[0]")

    def test_group_too_small_for_a_sandwich(self, groups):
        result = stats.kotz_manova(groups[0], groups[1], groups[2][:2])
        assert_allclose(result.loc[2], groups[2][:2].mean(axis=0))
        with pytest.raises(stats.FitError, match="covariance='model'"):
            result.confidence_interval()
        assert np.isfinite(result.confidence_interval(covariance="model")).all()
        assert np.isfinite(result.confidence_interval(0.95, [1, -1, 0])).all()

    @pytest.mark.parametrize(
        ("kwds", "message"),
        [
            ({"contrasts": np.eye(3)}, "sum to 0"),
            ({"contrasts": [1, -1]}, "belong in `combinations`"),
            ({"contrasts": [0, 0, 0]}, "no row of zeros"),
            ({"combinations": [1, 2, 3]}, "2 columns"),
            ({"m": 0}, "`m`"),
            ({"confidence_level": 95}, "confidence_level"),
        ],
    )
    def test_bad_arguments(self, groups, kwds, message):
        with pytest.raises(ValueError, match=message):
            stats.kotz_manova(*groups).confidence_interval(**kwds)


@each_test
def test_frames_are_matched_by_name(test, groups):
    a, b, c = (pd.DataFrame(x, columns=["u", "v"]) for x in groups)
    b.loc[99] = np.nan
    result = test(a, b[["v", "u"]], c.to_numpy(), nan_policy="omit")
    assert (result.statistic, result.columns) == (test(*groups).statistic, ["u", "v"])
    with pytest.raises(ValueError, match=r"unknown \['w'\], missing \['v'\]"):
        test(a, c.rename(columns={"v": "w"}))
    with pytest.raises(ValueError, match=r"groups\[1\].*nan_policy"):
        test(a, b)


@each_test
def test_bad_input(test, groups):
    with pytest.raises(ValueError, match="two groups"):
        test(groups[0])
    with pytest.raises(TypeError, match="PermutationMethod"):
        test(*groups, method="exact")
    with pytest.raises(stats.FitError, match=r"too few rows in `groups\[1\]`"):
        test(groups[0], groups[1][:1])
    with pytest.raises(stats.FitError, match=r"\[2\] are constant"):
        test(*[np.column_stack([x, np.full(len(x), 0.1 * g)]) for g, x in enumerate(groups)])
    with pytest.raises(stats.FitError, match="collinear"):
        test(*[np.column_stack([x, x.sum(axis=1)]) for x in groups])
