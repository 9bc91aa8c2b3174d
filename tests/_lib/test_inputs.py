from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal

from scipy_ext._lib.inputs import as_float_array


@pytest.mark.parametrize(
    "values",
    [
        [1, None, 3],
        (1.0, np.nan, Decimal(3)),
        np.array([3, 0, np.nan, 0, 1], dtype=np.float16)[::-2],
        np.ma.masked_equal([1, 2, 3], 2),
        pd.Series([1, None, 3], dtype="Int8"),
        pd.Series([1, None, 3], dtype="float64[pyarrow]"),
        pd.Series([1, pd.NA, 3], dtype=object),
        pl.Series([1, None, 3]),
    ],
)
def test_containers(values):
    assert_array_equal(as_float_array(values, "x"), [1, np.nan, 3], strict=True)
    assert not np.shares_memory(
        as_float_array(values, "x", copy=True), as_float_array(values, "x")
    )


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_text_is_refused_by_column_and_value(frame):
    with pytest.raises(TypeError, match=r"column 'b'.*'1,5'"):
        as_float_array(frame({"a": [1.0], "b": ["1,5"]}), "x")


@pytest.mark.parametrize(
    "values", [[1j], np.array(["2020"], dtype="datetime64[Y]"), [[1], [1, 2]]]
)
def test_other_things_are_refused(values):
    with pytest.raises((TypeError, ValueError), match="`x` must"):
        as_float_array(values, "x")
