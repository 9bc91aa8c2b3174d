"""Every public call follows the one rule for labels, and takes lazy frames and NumPy's ints."""

import inspect
import warnings

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose

from .calls import (
    AGENTS,
    COLUMNS,
    INDEX,
    SITES,
    USES,
    public_objects,
    with_data,
)
from .contents import contents

pytestmark = pytest.mark.filterwarnings("ignore::scipy_ext.stats.FitWarning")


def over_uses(uses):
    return pytest.mark.parametrize("use", uses, ids=lambda use: use.name)


every_use = over_uses(USES)


@pytest.fixture(autouse=True)
def no_thread_pool():
    with dask.config.set(scheduler="synchronous"):
        yield


def assert_same(found, expected, context):
    found, expected = contents(found), contents(expected)
    assert any(expected.values())
    assert found.keys() == expected.keys(), context
    for path, values in expected.items():
        assert_allclose(found[path], values, rtol=1e-12, err_msg=f"{context}: {path}")


def pandas_arguments(arguments):
    return {k: v for k, v in arguments.items() if isinstance(v, pd.Series | pd.DataFrame)}


def row_wise(use):
    return {k: v for k, v in pandas_arguments(use.arguments).items() if v.index.equals(INDEX)}


def labelled_axes(use):
    """Each axis that must follow the labels of an earlier one: its argument and number."""
    seen, found = [], []
    for name, value in pandas_arguments(use.arguments).items():
        for axis in reversed(range(value.ndim)):
            labels = list(value.axes[axis])
            if labels in seen:
                found.append((name, axis))
            elif labels in (COLUMNS, AGENTS, SITES):
                seen.append(labels)
    return found


def reordered(value, axis):
    return value.take([2, 0, 1], axis=axis)


with_rows = over_uses([use for use in USES if len(row_wise(use)) > 1])
with_labels = over_uses([use for use in USES if labelled_axes(use)])


@every_use
def test_arrays_give_what_equal_labels_give(use):
    arrays = {k: v.to_numpy() for k, v in row_wise(use).items() if v.ndim == 1}
    expected = use()
    for name, array in arrays.items():
        assert_same(use(**{name: array}), expected, name)


@with_rows
def test_a_shuffled_index_warns_or_aligns(use):
    expected, order = use(), np.random.default_rng(0).permutation(len(INDEX))
    for name, value in row_wise(use).items():
        with warnings.catch_warnings(record=True, action="always") as caught:
            # The same values under other labels, so that the call itself succeeds.
            by_position = use(**{name: value.set_axis(INDEX[order])})
        if said := [w for w in caught if "different indexes" in str(w.message)]:
            assert said[0].category is UserWarning and "scipy_ext/" not in said[0].filename
            assert "reindex" in str(said[0].message) and "arrays" in str(said[0].message)
            assert_same(by_position, expected, name)
        else:
            assert_same(use(**{name: value.iloc[order]}), expected, name)


@with_labels
@pytest.mark.parametrize("names", [None, [0, 1, 2], [2, 0, 1], [2019, 2020, 2021]], ids=str)
def test_reordered_labels_give_the_same_result(use, names):
    expected, arguments = use(), pandas_arguments(use.arguments)
    if names:
        numbers = dict(zip(COLUMNS + AGENTS + SITES, 3 * names, strict=True))
        for axis in (0, 1):
            arguments |= {
                name: value.set_axis([numbers.get(x, x) for x in value.axes[axis]], axis=axis)
                for name, value in arguments.items()
                if axis < value.ndim
            }
    for name, axis in labelled_axes(use):
        changed = arguments | {name: reordered(arguments[name], axis)}
        assert_same(use(**changed), expected, f"{name}, axis {axis}")


@with_labels
def test_a_dict_is_read_by_label_too(use):
    for name, axis in labelled_axes(use):
        if (value := use.arguments[name]).ndim == 1:
            assert_same(use(**{name: reordered(value, axis).to_dict()}), use(), name)


@with_labels
def test_a_misspelt_label_is_listed(use):
    for name, axis in labelled_axes(use):
        value = use.arguments[name]
        first, *others = value.axes[axis]
        with pytest.raises(ValueError, match=rf"unknown \['{first} '\], missing \['{first}'\]"):
            use(**{name: value.set_axis([f"{first} ", *others], axis=axis)})


def in_dask(value):
    with dask.config.set({"dataframe.convert-string": False}):
        return dd.from_pandas(value, 2, sort=False)


@every_use
def test_lazy_arguments(use):
    expected, axes = use(), labelled_axes(use)
    for name, value in pandas_arguments(use.arguments).items():
        if name == "layout" or use.name.endswith("(strata)"):
            continue  # the table's own functions take these apart
        value = reordered(value, value.ndim - 1) if (name, value.ndim - 1) in axes else value
        assert_same(use(**{name: in_dask(value)}), expected, f"Dask {name}")
        if value.ndim == 2 and list(value.index) not in (AGENTS, COLUMNS, SITES):
            lazy = pl.LazyFrame(value.to_dict("list"))
            assert_same(use(**{name: lazy}), expected, f"polars {name}")


@with_data
def test_lazy_data(call):
    data = call.data.astype(float)
    lazy = [da.from_array(data, 2), in_dask((pd.Series, pd.DataFrame)[data.ndim - 1](data))]
    lazy += [pl.DataFrame(data, orient="row").lazy()] if data.ndim == 2 else []
    expected = call.run(data)
    for values in lazy:
        assert_same(call.run(values), expected, type(values))


def counts(use):
    return {name: value for name, value in use.arguments.items() if type(value) is int}


@over_uses([use for use in USES if counts(use)])
def test_numpy_integers_count(use):
    expected = use()
    for cast in (np.int64, np.uint64, lambda n: np.min_scalar_type(n).type(n)):
        assert_same(use(**{name: cast(n) for name, n in counts(use).items()}), expected, cast)


# Parameters that may be of any type, but hold neither arrays to be paired nor counts.
_OTHERS = {
    *("rng", "workers", "method", "base", "dist", "fixed", "options", "candidates"),
    *("alpha", "agents", "goods", "rho", "metric_options", "groups", "rationing"),
    *("start", "bounds", "truncation"),
}
# These take distributions, fits, or matrices that combine by position as in `@`.
_UNPAIRED = {
    "stats.stress_strength",
    "stats.correlation_bounds",
    "stats.lr_test",
    "linalg.star_product",
}


def test_the_table_has_every_paired_argument_and_count():
    missing = []
    for name, function in public_objects():
        if not (inspect.isfunction(function) or name in {use.name for use in USES}):
            continue
        kinds = {
            p.name: str(p.annotation) for p in inspect.signature(function).parameters.values()
        }
        arrays = {
            p
            for p, kind in kinds.items()
            if "Any" in kind or "_SupportsArray" in kind or "ArrayLike" in kind
        }
        arrays = {p for p in arrays - _OTHERS if "Callable" not in kinds[p]}
        needed = {p for p, kind in kinds.items() if kind in ("<class 'int'>", "int | None")}
        needed |= arrays if len(arrays) > 1 and name not in _UNPAIRED else set()
        tried = {p for use in USES if use.name.partition("(")[0] == name for p in use.arguments}
        missing += [f"{name}({p})" for p in sorted(needed - tried)]
    assert not missing, " ".join(missing)
