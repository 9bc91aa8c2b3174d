"""Every public call takes any container, changes none, and names what it cannot take."""

import copy
import re
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from scipy_ext import barter, linalg, special, stats

from .calls import CALLS, COV, MATRIX, public_objects, with_data
from .contents import contents
from .record import results

pytestmark = pytest.mark.filterwarnings("ignore::scipy_ext.stats.FitWarning")


def in_pandas(array, dtype):
    return (pd.Series if array.ndim == 1 else pd.DataFrame)(array).astype(dtype)


def read_only(array):
    array.flags.writeable = False
    return array


CONTAINERS = {
    "list": lambda a: a.tolist(),
    "tuple": lambda a: tuple(a.tolist()),
    **{
        str(dtype): lambda a, dtype=dtype: a.astype(dtype)
        for dtype in ("i1", "u1", "i4", "u8", "f2", "f4", ">f8", np.longdouble, object)
    },
    "Fortran order": lambda a: np.asfortranarray(a, float),
    "strided": lambda a: np.repeat(a[::-1].astype(float), 2, axis=0)[::-2],
    "read-only": lambda a: read_only(a.astype(float)),
    "masked": lambda a: np.ma.masked_array(a, False),
    **{
        f"pandas {dtype}": lambda a, dtype=dtype: in_pandas(a, dtype)
        for dtype in (float, "Int64", "Float64", "double[pyarrow]", object)
    },
    "polars": lambda a: pl.Series(a) if a.ndim == 1 else pl.DataFrame(a, orient="row"),
}


def test_the_table_has_every_public_name():
    covered = {call.name for call in CALLS}
    returned = {type(result) for result in results().values()}
    missing = [
        name for name, item in public_objects() if name not in covered and item not in returned
    ]
    assert missing == []


def test_the_reference_has_every_public_name():
    listed = (Path(__file__).parents[2] / "docs" / "reference.rst").read_text().split()
    assert [name for name, _ in public_objects() if name.split(".")[1] not in listed] == []


@with_data
def test_containers_give_the_same_answer_and_stay_unchanged(call):
    plain = call.data.astype(float)
    expected = contents(call.run(plain))
    assert any(expected.values())
    assert_array_equal(plain, call.data)
    for name, wrap in CONTAINERS.items():
        given = wrap(call.data.copy())
        before = copy.deepcopy(given)
        found = contents(call.run(given))
        assert found.keys() == expected.keys(), name
        for path, values in expected.items():
            assert_allclose(found[path], values, rtol=1e-14, err_msg=f"{name}: {path}")
        assert_array_equal(np.asarray(given, float), np.asarray(before, float), err_msg=name)


def with_entry(data, value, dtype=float):
    spoiled = data.astype(dtype)
    spoiled.flat[-2] = value  # in a matrix, below the diagonal
    return spoiled


def spoilings(data):
    """Each kind of odd data, with what its error must say."""
    missing = "NaN|is nan|missing|finite|complete"
    yield "nan", with_entry(data, np.nan), missing
    yield "nan", with_entry(data, None, object).tolist(), missing
    yield "nan", in_pandas(with_entry(data, pd.NA, object), "Float64"), missing
    yield "nan", np.ma.masked_invalid(with_entry(data, np.nan)), missing
    yield "inf", with_entry(data, np.inf), r"finite|\binf\b"
    yield "empty", data[:0], r"empty|has no|too few rows|\b0\b|shape|must be"
    yield (
        "constant",
        np.full(data.shape, 3),
        "constant|identical|distinct|increasing|must|plane",
    )
    yield (
        "3-D",
        data[None, None] if data.ndim == 1 else data[None],
        "dimension|shape|matri|vector|2 x 2|2 units|one (column|for each)",
    )
    yield "text", with_entry(data, "1,5", object).tolist(), "'1,5'"
    yield "text", in_pandas(with_entry(data, "1,5", object), object), "'1,5'"
    yield "complex", data + 1j, "real numbers"


@with_data
def test_odd_data_give_a_result_or_name_the_cause(call):
    accepted, faults = call.accepts.split(), []
    for kind, data, cause in spoilings(call.data):
        try:
            values = [x for part in contents(call.run(data)).values() for x in part]
        except (TypeError, ValueError) as error:
            if kind in accepted or not re.search(cause, str(error)):
                faults.append(f"{kind}: {error}")
        else:
            if f"{kind}=nan" in accepted:
                assert np.isnan(values).any()
            elif f"{kind}=open" in accepted:
                assert -np.inf in values
            elif kind not in accepted:
                faults.append(f"{kind} was accepted")
            elif np.isnan(values).any() != (kind == "nan"):
                faults.append(f"{kind} gave {values}")
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    "explode",
    [
        lambda: linalg.kron_power(COV, 10**9),
        lambda: linalg.commutation_matrix(10**6),
        lambda: linalg.duplication_matrix(10**6),
        lambda: linalg.matrix_derivative(np.sum, MATRIX, 9),
        lambda: linalg.taylor_expansion(np.sum, MATRIX, 9),
        lambda: special.multivariate_hermite(10**9, [0, 0], COV),
        lambda: stats.multivariate_moment(MATRIX, 10**9),
        lambda: stats.multivariate_cumulant(MATRIX, 10**9),
        lambda: stats.multivariate_normal_moment(COV, 10**9),
        lambda: stats.exact_sample(None, np.eye(2), 2**40, method="signs"),
        lambda: barter.pareto_paths(barter.Economy(MATRIX[:9], [1, 1, 1], MATRIX[9:18])),
        lambda: barter.elementary_reallocation(
            barter.Economy(10**12 * COV, [1, 1], utility=sum)
        ),
    ],
)
def test_explosive_sizes_are_refused(explode):
    with pytest.raises(ValueError, match="max_"):
        explode()


@pytest.mark.parametrize("name", ["fermi_dirac", "log_fermi_dirac", "fermi_dirac_inv"])
@pytest.mark.parametrize("j", [-1 + 1e-9, -1e-9, 1e-9, 1e9])
def test_special_functions_rise_over_the_whole_range(name, j):
    sizes = 10.0 ** np.array([-300, -20, -3, 0, 1, 3, 9, 20, 160, 300])
    x = sizes if name.endswith("inv") else np.concatenate([-sizes[::-1], [0], sizes])
    values = getattr(special, name)(j, x)
    assert not np.isnan(values).any()
    assert_array_equal(values, np.sort(values))
