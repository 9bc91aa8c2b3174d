"""Objectives that are not numbers give the fronts of the numbers that they stand for."""

import datetime as dt

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from scipy_ext.optimize import pareto_mask, pareto_rank

GRADES = ["poor", "fair", "good", "best"]
# One nanosecond apart, which floats cannot tell.
INSTANTS = [np.datetime64(1_700_000_000_000_000_000 + k, "ns") for k in range(4)]
DAYS = [dt.date(1969, 12, 30) + dt.timedelta(k) for k in range(4)]
SPANS = [dt.timedelta(hours=k - 2) for k in range(4)]
# The clocks go back between the second and the third.
ZONED = list(pd.date_range("2024-10-27 00:20", periods=4, freq="25min", tz="UTC"))
ARROW_GRADES = pd.ArrowDtype(pa.dictionary(pa.int8(), pa.string(), ordered=True))


def pick(levels, ranks):
    return [None if rank is None else levels[rank] for rank in ranks]


def graded(ranks, levels=GRADES):
    return pd.Categorical(pick(levels, ranks), levels, ordered=True)


def instants(ranks):
    return np.array(pick(INSTANTS, ranks), "M8[ns]")


def in_pandas(column):
    return lambda ranks, other: pd.DataFrame({"a": column(ranks), "b": other})


def in_polars(column):
    return lambda ranks, other: pl.DataFrame({"a": column(ranks), "b": other})


def in_rows(levels):
    return lambda ranks, other: list(zip(pick(levels, ranks), other, strict=True))


TABLES = {
    "grades": in_pandas(graded),
    "falling numbers": in_pandas(lambda r: graded(r, [9, 5, 3, 1])),
    "instants": in_pandas(instants),
    "zoned": in_pandas(
        lambda r: pd.to_datetime(pick(ZONED, r), utc=True).tz_convert("Europe/Paris")
    ),
    "durations": in_pandas(lambda r: pd.to_timedelta(pick(SPANS, r))),
    "periods": in_pandas(lambda r: pd.PeriodIndex(pick(DAYS, r), freq="D")),
    "date objects": in_pandas(lambda r: pick(DAYS, r)),
    "arrow dates": in_pandas(lambda r: pd.array(pick(DAYS, r), "date32[pyarrow]")),
    "arrow grades": in_pandas(lambda r: pd.array(pa.array(graded(r)), ARROW_GRADES)),
    "enum": in_polars(lambda r: pl.Series(pick(GRADES, r), dtype=pl.Enum(GRADES))),
    "polars instants": in_polars(instants),
    "polars dates": in_polars(lambda r: pl.Series(pick(DAYS, r), dtype=pl.Date)),
    "polars durations": in_polars(lambda r: pl.Series(pick(SPANS, r), dtype=pl.Duration)),
    "arrow table": lambda r, other: pa.table({"a": pa.array(graded(r)), "b": other}),
    "rows of dates": in_rows(DAYS),
    "rows of times": in_rows([dt.time(hour) for hour in (0, 9, 10, 23)]),
    "rows of instants": in_rows(INSTANTS),
}


@pytest.mark.parametrize("table", TABLES.values(), ids=TABLES)
@settings(max_examples=8)
@given(
    st.lists(st.tuples(st.none() | st.integers(0, 3), st.integers(0, 3)), max_size=8),
    st.booleans(),
)
def test_each_column_has_its_own_order(table, rows, maximize):
    rows = [(1, 1), (2, 1), (3, 0), (0, 3), *rows]
    options = {"maximize": [maximize, False], "nan_policy": "omit"}
    points = table(*map(list, zip(*rows, strict=True)))
    assert_array_equal(pareto_rank(points, **options), pareto_rank(rows, **options))
    assert_array_equal(pareto_mask(points, **options), pareto_mask(rows, **options))


@pytest.mark.parametrize("wrap", [lambda x: x, pd.Series, pd.Index])
def test_categories_outrank_their_labels(wrap):
    grades = wrap(pd.Categorical([1, 2, 3], [3, 2, 1], ordered=True))
    assert_array_equal(pareto_mask(grades), [False, False, True])
    assert_array_equal(pareto_mask(wrap(pd.Categorical([1, 2, 3], [3, 2, 1]))), [1, 0, 0])


@pytest.mark.parametrize(
    ("points", "error", "message"),
    [
        (pd.DataFrame({"g": pd.Categorical(GRADES)}), TypeError, "'g'.*no order"),
        (pl.Series(GRADES, dtype=pl.Categorical), TypeError, "no order.*Enum"),
        (pd.DataFrame({"g": GRADES}), TypeError, "text 'poor'.*ordered"),
        ([DAYS[0], 3], TypeError, "cannot be compared"),
        ([ZONED[0], pd.Timestamp("2024")], TypeError, "cannot be compared"),
        (instants([0, None]), ValueError, "missing.*position 1"),
        (graded([0, None]), ValueError, "missing.*position 1"),
    ],
)
def test_what_has_no_order_is_refused(points, error, message):
    with pytest.raises(error, match=message):
        pareto_mask(points)
