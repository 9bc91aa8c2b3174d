"""The rule for labels at its edges. `tests/api/test_labels.py` tries it on every call."""

import pickle

import dask.dataframe as dd
import numba
import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.special
import scipy.stats
from numpy.testing import assert_allclose, assert_array_equal

from scipy_ext import barter, cluster, optimize, regression, spatial, special, stats, survey
from scipy_ext._lib.labels import aligned, by_label, check_same_rows, square_by_label

from ..api.calls import FRAME, HOLDINGS, MATRIX, SHARES, SPREAD, TASTES, Y


def series(labels):
    return pd.Series(np.arange(1.0, len(labels) + 1), list(labels))


def test_equal_indexes_of_different_types_are_quiet():
    plain = pd.Series([1, 2, 3])
    check_same_rows(a=plain, b=plain.set_axis(pd.Index([0, 1, 2], dtype="Int64")), c=[3, 2, 1])
    with pytest.warns(UserWarning, match="`a` and `c` have different indexes") as caught:
        check_same_rows(a=plain, b=plain, c=plain[::-1], d=plain[::-1])
    assert [warning.filename for warning in caught] == [__file__]


def test_sorting_the_response_warns():
    with pytest.warns(UserWarning, match="`X` and `y` have different indexes"):
        regression.lts(FRAME, Y.sort_values(), coverage=22)


@pytest.mark.parametrize(
    ("given", "labels"),
    [(range(3), list("abc")), ("cba", range(3)), ("cba", [0, 1, 2]), ("aab", list("aab"))],
)
def test_an_axis_without_labels_goes_by_position(given, labels):
    assert_array_equal(by_label(series(given), labels, "v"), [1, 2, 3])


@pytest.mark.parametrize(
    ("given", "labels"), [("ABC", list("abc")), ([0, 1, 2], [1, 2, 3]), ([2, 1, 5], [0, 1, 2])]
)
def test_labels_that_may_mean_nothing_go_by_position_with_a_warning(given, labels):
    with pytest.warns(UserWarning, match="`v` was read by position"):
        assert_array_equal(by_label(series(given), labels, "v"), [1, 2, 3])


@pytest.mark.parametrize(
    ("given", "fault"),
    [("ab", r"missing \['c'\]"), ("abcd", r"unknown \['d'\]"), ("cabc", r"repeated \['c'\]")],
)
def test_partial_matches_are_listed(given, fault):
    with pytest.raises(ValueError, match=fault):
        by_label(series(given), list("abc"), "v")


def test_a_square_frame_is_read_by_both_axes():
    assert_array_equal(square_by_label(SPREAD[["w", "u", "v"]], "m", list("uvw")), SPREAD)
    other = SPREAD.loc[["w", "u", "v"], ["w", "u", "v"]]
    for frame in (other.reset_index(drop=True), pl.DataFrame(other.to_dict("list"))):
        assert_array_equal(square_by_label(frame, "m", list("uvw")), SPREAD)


@pytest.mark.parametrize("labels", ["cab", "dab", "ab"])
def test_alignment_is_that_of_a_ufunc(labels):
    j, x = series("abc"), series(labels)
    expected = scipy.special.gammainc(j, x)
    found = special.fermi_dirac(j, x)
    assert found.index.equals(expected.index)
    assert_array_equal(scipy.special.gammainc(*map(np.asarray, aligned(j=j, x=x))), expected)
    orders, points = (v.reindex(found.index).to_numpy() for v in (j, x))
    assert_array_equal(found, special.fermi_dirac(orders, points))


def test_frames_align_too():
    order = FRAME / 50
    expected = special.fermi_dirac(order, FRAME)
    assert special.fermi_dirac(order, FRAME.iloc[::-1, ::-1]).equals(expected)
    by_column = special.fermi_dirac(series("wvu"), FRAME)
    assert by_column.equals(special.fermi_dirac([3, 2, 1], FRAME))
    with pytest.raises(ValueError, match=r"cannot be aligned.*repeats labels"):
        special.fermi_dirac(series("aab"), series("aba"))


@pytest.mark.parametrize("name", ["name", "columns", "items", "compute", "keys", "index"])
def test_a_label_is_not_taken_for_an_attribute(name):
    frame, expected = FRAME.rename(columns={"u": name}), spatial.spatial_median(MATRIX)
    assert_array_equal(median := spatial.spatial_median(frame), expected)
    assert spatial.enclosing_ellipsoid(frame).contains(median)


def test_hotels():
    hotels = pd.DataFrame({"price": [90, 120, 150], "rating": [3, 5, 4]})
    senses = pd.Series({"rating": True, "price": False})
    assert_array_equal(optimize.pareto_mask(hotels, maximize=senses), [True, True, False])
    with pytest.raises(ValueError, match=r"unknown \['Rating'\], missing \['rating'\]"):
        optimize.pareto_mask(hotels, maximize=senses.rename({"rating": "Rating"}))
    with pytest.raises(ValueError, match=r"unknown \['Rating', 'Price'\]"):
        optimize.pareto_mask(hotels, maximize=senses.rename(str.title))
    with pytest.raises(ValueError, match=r"missing \['price'\]"):
        optimize.pareto_mask(hotels, maximize={"rating": True})


def test_numbers_in_a_network_are_positions_unless_only_labels_fit():
    def edges(agents, network):
        holdings = pd.DataFrame(HOLDINGS, agents)
        return barter.Economy(holdings, [1, 1, 2], TASTES, network=network).edges.tolist()

    with pytest.warns(UserWarning, match="positions, not as labels: 1 stands for the label 2"):
        assert edges([1, 2, 3], [(1, 2)]) == [[1, 2]]
    assert edges([1, 2, 3], [(0, 1)]) == edges([10, 20, 30], [(10, 20)]) == [[0, 1]]
    assert edges([1, 2, 3], [(1, 2), (2, 3)]) == [[0, 1], [1, 2]]
    with pytest.raises(ValueError, match=r"labels out of \[1, 2, 3\], or positions"):
        edges([1, 2, 3], [(0, 3)])


def test_numbers_for_agents_are_read_likewise():
    economy = barter.Economy(pd.DataFrame(HOLDINGS, [2, 1, 0]), [1, 1, 2], TASTES)
    assert barter.elementary_reallocation(economy).agents == [2, 1]
    with pytest.warns(UserWarning, match="`agents` were read as positions"):
        assert barter.elementary_reallocation(economy, (0, 1)).agents == [2, 1]


@pytest.mark.parametrize(
    "run",
    [
        lambda X: regression.lts(X, Y, coverage=23),
        lambda X: regression.lts(FRAME, Y, coverage=23).predict(X),
        lambda X: regression.collinearity_diagnostics(X, Y, coverage=23, rng=0),
        lambda X: regression.mve(X, n_subsets=50, rng=0),
        lambda X: regression.delta_regression(X, [0, 1, 0]),
        lambda X: survey.fay_herriot(Y, X, np.ones(24)),
        lambda X: cluster.metric_kmeans(X, 2, rng=0),
    ],
)
def test_a_categorical_is_not_quietly_a_slope(run):
    with pytest.warns(UserWarning, match=r"column 'w'\) is categorical.*get_dummies"):
        run(FRAME.assign(w=pd.Categorical(1 + np.arange(24) % 6)))


def test_lazy_frames_are_computed():
    frame = pd.DataFrame(np.c_[[0.0, 1, 2, 3], [4, 5, 6, 7]])
    assert_array_equal(spatial.spatial_median(dd.from_pandas(frame, 2)), [1.5, 5.5])
    dist = stats.fermi_dirac(1)
    assert_array_equal(dist.cdf(dd.from_pandas(frame[0], 2)), dist.cdf([0, 1, 2, 3]))


@pytest.mark.parametrize("rows", [1, 3, 24])
def test_the_dirichlet_density_takes_rows(rows):
    x, alpha = SHARES.to_numpy()[:rows], [2, 3, 5]
    expected = scipy.stats.dirichlet.logpdf(x.T, alpha)
    for points in (x, x.T, x.T[:2]):
        assert_allclose(stats.dirichlet.logpdf(points, alpha), expected, rtol=1e-13)
        assert_allclose(stats.dirichlet(alpha).pdf(points), np.exp(expected), rtol=1e-13)


def test_where_both_layouts_are_valid_the_dirichlet_reads_as_scipy():
    x = np.array([[0.2, 0.5, 0.3], [0.7, 0.2, 0.1], [0.1, 0.3, 0.6]])
    assert_array_equal(
        stats.dirichlet.pdf(x, [2, 3, 5]), scipy.stats.dirichlet.pdf(x, [2, 3, 5])
    )
    two = SHARES.to_numpy()[:2]  # also three points without their last part
    assert_array_equal(
        stats.dirichlet.pdf(two, [2, 3, 5]), scipy.stats.dirichlet.pdf(two, [2, 3, 5])
    )
    with pytest.raises(ValueError, match="simplex"):
        stats.dirichlet.pdf(0.9 * SHARES.to_numpy(), [2, 3, 5])


@pytest.mark.parametrize("key", [list("xyz"), [1, 2, 3]])
@pytest.mark.filterwarnings("ignore:The chi-square p-value cannot be trusted")
def test_a_groupby_leaves_its_key_out(key):
    frame = FRAME.assign(site=key * 8)
    expected = stats.kotz_manova(*(MATRIX[g::3] for g in range(3))).statistic
    assert_allclose(stats.kotz_manova(frame.groupby("site")).statistic, expected)
    groups = pl.DataFrame(frame.to_dict("list")).group_by("site")
    assert_allclose(stats.kotz_manova(groups).statistic, expected)
    for lazy in (
        dd.from_pandas(frame, 2).groupby,
        pl.LazyFrame(frame.to_dict("list")).group_by,
    ):
        with pytest.raises(ValueError, match="frame that is in memory"):
            stats.kotz_manova(lazy("site"))


def test_a_fitted_normal_reads_points_by_label():
    frozen = stats.mle(stats.multivariate_normal, FRAME[["u", "v"]]).frozen
    point, plain = (
        pd.Series({"v": 20, "u": 70}),
        stats.multivariate_normal(frozen.mean, frozen.cov),
    )
    for dist in (frozen, pickle.loads(pickle.dumps(frozen))):
        assert dist.logpdf(point) == plain.logpdf([70, 20])
        assert_allclose(dist.logcdf(point), plain.logcdf([70, 20]), rtol=1e-3)


def test_manhattan_is_cityblock():
    found, expected = (
        cluster.metric_kmeans(MATRIX, 2, metric=m, rng=0) for m in ("manhattan", "cityblock")
    )
    assert found.criterion == expected.criterion


def test_compiled_code_takes_an_array_without_axes():
    compiled = numba.njit(lambda j, x: special.fermi_dirac(j, x))
    assert_allclose(compiled(0.5, np.array(1.0)), special.fermi_dirac(0.5, 1.0), rtol=1e-14)
