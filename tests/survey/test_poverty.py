import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from scipy_ext.survey import equivalized_size, fay_herriot, poverty_indicators


def test_equivalized_size():
    assert_array_equal(equivalized_size([1, 3, 0, None], [0, 2, 2, 1]), [1, 2.6, 1.3, np.nan])
    assert equivalized_size(pd.Series([2], index=["a"]), 1)["a"] == 1.8
    for adults in (-1, 1.5, 0, np.inf):
        with pytest.raises(ValueError, match="position 1"):
            equivalized_size([1, adults])


def test_matches_r_survey_and_feeds_fay_herriot(data_dir):
    units = pd.read_csv(data_dir / "income_sample.csv")
    expected = pd.read_csv(data_dir / "income_sample_reference.csv")
    arguments = {"domain": units[["province", "sex"]], "line": 6557.143}
    result = poverty_indicators(units.income, units.weight, alpha=[0, 1, 2], **arguments)
    assert_allclose(result.estimate, expected.filter(regex="^fgt"), rtol=1e-10)
    assert_allclose(result.variance, expected.filter(regex="^var"), rtol=1e-10)
    frame = pickle.loads(pickle.dumps(result)).to_frame()
    assert_array_equal(frame[["province", "sex", "nobs"]], expected[["province", "sex", "n"]])
    rate = poverty_indicators(units.income, units.weight, **arguments)
    labels = {"domain": rate.domain, "time": rate.time, "group": rate.domain[:, 1]}
    fit = fay_herriot(rate.estimate, np.ones(30), rate.variance, **labels)
    assert fit.groups == [1, 2] and fit.mse.mean() < rate.variance.mean()


@given(st.lists(st.tuples(st.integers(1, 50), st.integers(1, 4), st.booleans()), min_size=1))
def test_whole_weights_act_as_copies(units):
    income, weights, time = np.array(units).T
    result = poverty_indicators(income, 1.1 * weights, time=time, alpha=1)
    for period, line, gap in zip(result.time, result.line, result.estimate, strict=True):
        people = np.repeat(income, weights * (time == period))
        assert line == 0.6 * np.median(people)
        assert_allclose(gap, np.mean(np.maximum(1 - people / line, 0)), atol=1e-15)


def test_lines_by_time_missing_incomes_and_the_strict_inequality():
    result = poverty_indicators(
        [5, 10, None, 5, 10, 1],
        [2.1, 6.3, 2, 2.7, 3.1, 0],
        time=["a", "a", "a", "b", "b", "c"],
        line={"a": 10, "b": 11},
        nan_policy="omit",
    )
    assert_allclose(result.estimate, [0.25, 1])
    assert result.variance[1] == 0 and list(result.nobs) == [2, 2]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"weights": [0.5, 2]}, "at least 1, but position 0"),
        ({"income": [1, np.nan]}, "position 1"),
        ({"income": [-3, 1]}, "60% of the median"),
        ({"line": {1: 5}, "time": [1, 2]}, "no entry for the time 2"),
        ({"domain": [1]}, "one label for each of the 2 rows"),
        ({"domain": pd.array(["a", None])}, "no label at position 1"),
        ({"alpha": -1}, "`alpha`"),
    ],
)
def test_errors(changes, message):
    with pytest.raises(ValueError, match=message):
        poverty_indicators(**{"income": [1, 2], "weights": [2, 2]} | changes)


def test_a_column_of_lines_gives_each_person_their_own(rng):
    frame = pd.DataFrame({"income": rng.uniform(0, 100, 2100), "w": 5.0})
    frame = frame.assign(year=rng.choice([2004, 2005], 2100), line=rng.uniform(20, 40, 2100))
    for df in (frame, frame.sample(frac=1, random_state=0), frame[frame.income < 99]):
        expected = (df.income < df.line).groupby(df.year).mean()
        for line in (df.line, df.line.to_numpy()):
            found = poverty_indicators(df.income, df.w, time=df.year, line=line)
            assert_allclose(found.estimate, expected)
            assert_allclose(found.line, df.line.groupby(df.year).mean())
    with pytest.raises(TypeError, match="one for each of the 2000 units"):
        poverty_indicators(
            frame.income[:2000], frame.w[:2000], time=frame.year[:2000], line=frame.line
        )


@pytest.mark.parametrize("unit", ["ns", "us", "s"])
def test_lines_by_date(unit):
    dates = pd.to_datetime(["2004-01-01", "2005-01-01"]).as_unit(unit)
    for keys in (dates, dates.to_numpy(), dates.date, dates.astype(str)):
        for line in (dict(zip(keys, [2, 9], strict=True)), pd.Series([2, 9], keys)[::-1]):
            found = poverty_indicators([1, 5, 1, 5], [2] * 4, time=dates.repeat(2), line=line)
            assert_allclose(found.estimate, [0.5, 1])


def test_what_is_absent_is_named():
    with pytest.raises(TypeError, match="`weights` are needed"):
        poverty_indicators([1, 2], None)
    with pytest.raises(ValueError, match="needs `time`"):
        poverty_indicators([1, 2], [2, 2], domain=["a", "b"], line={"a": 1, "b": 2})
