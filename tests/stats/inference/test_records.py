import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from numpy.testing import assert_allclose

from scipy_ext import datasets, stats

FIT = stats.weibull_records(datasets.so2_records())


@given(st.lists(st.integers(-5, 5)))
def test_record_values(x):
    assert list(stats.record_values(x)) == [
        v for i, v in enumerate(x) if all(v > u for u in x[:i])
    ]
    assert list(stats.record_values(x, "lower")) == [
        v for i, v in enumerate(x) if all(v < u for u in x[:i])
    ]


def test_the_sulphur_dioxide_example():
    fit = pickle.loads(pickle.dumps(FIT))
    found = [fit.shape, fit.scale, *fit.shape_interval(), *fit.scale_interval()]
    assert_allclose(
        found,
        [4.45482249, 30.03557408, 0.68901862, 8.04617527, 5.40838606, 39.99894193],
        atol=5e-9,
        rtol=0,
    )
    pvalues = [
        fit.scale_test(5, "greater").pvalue,
        fit.scale_test(5).pvalue,
        *fit.shape_test(1, "greater"),
    ]
    assert_allclose(
        pvalues, [0.02274844, 0.04549689, 1.79580668, 0.06251214], atol=5e-9, rtol=0
    )
    assert_allclose(fit.shape_interval(method="wu-tseng", rng=0), [0.6353, 7.744], rtol=0.02)


@pytest.mark.parametrize(
    ("j", "shapes", "area"),
    [
        (1, (0.58259130, 11.99550019), 195.1411652),
        (2, (0.16460582, 6.49045856), 166.6876393),
        (3, (0.17199621, 58.98235773), 369.4444373),
        (None, (0.53054896, 9.02768811), 172.5183887),
    ],
)
def test_regions(j, shapes, area):
    region = FIT.confidence_region(j=j)
    assert_allclose([*region.shape_interval, region.area], [*shapes, area], rtol=3e-8)
    assert list(region.contains(shape=[4, 4, 70], scale=[30, 50, 41])) == [True, False, False]
    shape, scale = region.plot(Figure().subplots()).lines[0].get_data()
    reliability = np.exp(-((35 / scale) ** shape))
    assert_allclose(region.reliability_bounds(35), [reliability.min(), reliability.max()])


def test_two_records_give_the_known_pivots():
    low, high = stats.weibull_records([1, np.e]).scale_interval()
    assert_allclose(np.log([low, high]) - 1, [-22.9475591, 6.0014718], atol=5e-8, rtol=0)


def test_the_reliability_interval_inverts_the_scale_test():
    # The reliability at the scale is 1 / e, whatever the shape.
    interval = FIT.reliability_interval(FIT.scale_interval())
    assert_allclose([interval.low[0], interval.high[1]], np.exp(-1), rtol=1e-9)


def test_the_one_sided_shape_test_has_size_and_power(rng):
    for shape, expected in ((1, 0.05), (2, 0.226)):
        samples = rng.exponential(size=(3000, 4)).cumsum(axis=1) ** (1 / shape)
        pvalues = np.array(
            [stats.weibull_records(r).shape_test(1, "greater").pvalue for r in samples]
        )
        assert (pvalues < 0.05).mean() == pytest.approx(expected, abs=0.025)


@pytest.mark.parametrize(
    ("records", "cause"),
    [
        ([3], "at least two"),
        ([0, 1], "positive"),
        ([1, 3, 3], "position 2"),
        ([1, np.nan], "NaN"),
    ],
)
def test_bad_records(records, cause):
    with pytest.raises(ValueError, match=cause):
        stats.weibull_records(records)
