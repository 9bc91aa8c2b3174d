"""Check the arguments of `fay_herriot`, and arrange them by domain."""

from typing import Any, NamedTuple

import numpy as np

from scipy_ext._lib.arguments import check_choice
from scipy_ext._lib.inputs import as_rows, describe
from scipy_ext._lib.types import FloatArray, IntArray
from scipy_ext.survey._labels import Labels, as_labels
from scipy_ext.survey._model import AreaModel
from scipy_ext.survey._periods import count_lags, read_periods
from scipy_ext.survey._reml import Panel


class Areas(NamedTuple):
    """The usable rows in the panel's order, which is by domain and time."""

    rows: IntArray  # their positions in the input
    total: int  # of the input's rows
    y: FloatArray
    X: FloatArray
    variance: FloatArray
    x_names: list[Any]
    index: Any
    unsampled_rows: IntArray  # the positions of those that get a synthetic estimate
    unsampled_X: FloatArray


def read_areas(
    y: Any, X: Any, variance: Any, nan_policy: str, synthetic: bool = False
) -> Areas:
    check_choice(nan_policy, "nan_policy", ("raise", "omit"))
    check_choice(synthetic, "synthetic", (True, False, np.True_, np.False_))
    given = {"y": y, "X": X, "variance": variance}
    read = {
        name: as_rows(
            values, name, nan_policy if name == "X" else "omit", covariates=name == "X"
        )
        for name, values in given.items()
    }
    count = len(read["y"].usable)
    for name, rows in read.items():
        if len(rows.usable) != count:
            raise ValueError(f"`{name}` has {len(rows.usable)} rows, but `y` has {count}.")
        if name != "X" and len(rows.columns) != 1:
            raise ValueError(f"`{name}` must be one column, but has {len(rows.columns)}.")
    is_unsampled = ~read["y"].usable & synthetic
    for name in ("y", "variance") if nan_policy == "raise" else ():
        if (is_missing := ~read[name].usable & ~is_unsampled).any():
            cure = ", or synthetic=True if those areas have no sample" * (name == "y")
            raise ValueError(
                f"{describe(given[name], name)} contains non-finite values: NaN (missing) at "
                f"position {is_missing.argmax()}. Pass nan_policy='omit' to leave such values "
                f"out{cure}."
            )
    is_unsampled &= read["X"].usable
    usable = np.logical_and.reduce([rows.usable for rows in read.values()])
    response, design, spread = (rows.values[usable[rows.usable]] for rows in read.values())
    positions = np.flatnonzero(usable)
    if (negative := spread[:, 0] < 0).any():
        raise ValueError(
            f"{describe(variance, 'variance')} must not be negative, but position "
            f"{positions[negative][0]} holds {spread[negative][0, 0]}."
        )
    if not 0 < design.shape[1] < len(design):
        raise ValueError(
            f"`X` must have a column, and more rows than columns, but has {len(design)} "
            f"usable rows and {design.shape[1]} columns."
        )
    index = next((rows.index for rows in read.values() if rows.index is not None), None)
    return Areas(
        positions,
        count,
        response[:, 0],
        design,
        spread[:, 0],
        read["X"].columns,
        index,
        np.flatnonzero(is_unsampled),
        read["X"].values[is_unsampled[read["X"].usable]],
    )


class Layout(NamedTuple):
    """Which rows share a random process, and which parameters it has."""

    starts: IntArray
    period: IntArray
    step: int  # of time, in which `period` counts
    groups: Labels
    slots: IntArray
    periods: str = ""  # how `time` was read


def arrange(areas: Areas, domain: Any, time: Any, group: Any, ar1: Any) -> tuple[Areas, Layout]:
    check_choice(ar1, "ar1", (None, "shared", "group"))
    if ar1 and (domain is None or time is None):
        raise ValueError(f"ar1={ar1!r} needs both `domain` and `time`.")
    if ar1 == "group" and group is None:
        raise ValueError("ar1='group' needs `group`. For one correlation pass ar1='shared'.")
    domains, times, groups = (
        as_labels(values, name, areas.total).take(areas.rows)
        for name, values in (("domain", domain), ("time", time), ("group", group))
    )
    periods = read_periods(time, times) if ar1 else None
    numbers = periods.places if periods else np.arange(len(times.levels))
    order = np.lexsort((numbers[times.codes], domains.codes))
    same_domain = (np.diff(domains.codes[order]) == 0) & (domain is not None)
    _check_domains(areas.rows, order, same_domain, domains, times, groups, numbers)
    areas = areas._replace(
        rows=areas.rows[order],
        y=areas.y[order],
        X=areas.X[order],
        variance=areas.variance[order],
    )
    groups = groups._replace(codes=groups.codes[order])
    each = np.arange(len(groups.levels))
    if periods is None:
        rows = np.arange(len(order) + 1)
        return areas, Layout(rows, rows[:-1], 1, groups, each[:, None].copy())

    pairs = np.bincount(groups.codes[1:], same_domain, len(each))
    if not (pairs.all() if ar1 == "group" else pairs.any()):
        where = f" of group {groups.name(np.argmin(pairs))!r}" if pairs.any() else ""
        raise ValueError(
            f"No domain{where} has two periods, so rho cannot be estimated. Pass "
            f"ar1={'shared' if where else None!r}."
        )
    lags, statement = count_lags(periods, times.codes[order], same_domain)
    step, period = int(np.gcd.reduce(lags)), np.zeros(len(order), np.int64)
    period[1:][same_domain] = lags // step
    starts = np.flatnonzero(np.r_[True, ~same_domain, True])
    slots = (
        (2 * each, 2 * each + 1) if ar1 == "group" else (each, np.full(len(each), len(each)))
    )
    return areas, Layout(
        starts, np.cumsum(period), step, groups, np.column_stack(slots), statement
    )


def _check_domains(
    rows: IntArray,
    order: IntArray,
    same_domain: Any,
    domains: Labels,
    times: Labels,
    groups: Labels,
    places: IntArray,
) -> None:
    if (split := same_domain & (np.diff(groups.codes[order]) != 0)).any():
        first, second = order[np.argmax(split) :][:2]
        raise ValueError(
            f"Domain {domains.of_row(first)!r} is in two groups, {groups.of_row(first)!r} and "
            f"{groups.of_row(second)!r}. If these are different domains, pass both columns "
            "as `domain`."
        )
    if (repeated := same_domain & (np.diff(places[times.codes[order]]) == 0)).any():
        first, second = order[np.argmax(repeated) :][:2]
        label, period = domains.of_row(first), times.of_row(first)
        what = (
            f"Domain {label!r}"
            if period is None
            else f"The (domain, time) pair {label, period}"
        )
        cure = "Pass `time` for a panel." if period is None else "Keep one of the rows."
        raise ValueError(
            f"{what} is repeated, at positions {rows[first]} and {rows[second]}. {cure}"
        )


def build_model(
    areas: Areas, layout: Layout, is_restricted: bool = True
) -> tuple[AreaModel, FloatArray, FloatArray]:
    """The model in an orthonormal basis of X; the map back to X; the least squares fit."""
    basis, to_columns = _orthonormal_basis(areas.X, areas.x_names)
    fitted = to_columns @ (areas.y @ basis)
    fitted += to_columns @ ((areas.y - areas.X @ fitted) @ basis)
    residual = areas.y - areas.X @ fitted
    if np.abs(residual).max() <= 4e-16 * np.max(np.abs(areas.X) @ np.abs(fitted)):
        residual[:] = 0  # nothing but rounding error
    groups = layout.groups
    if (spent := np.bincount(groups.codes, 1 - np.sum(basis**2, axis=1)) < 1e-9).any():
        raise ValueError(
            f"`X` fits group {groups.name(np.argmax(spent))!r} exactly whatever `y` is, so its "
            "variance cannot be estimated. Merge it with another group."
        )
    panel = Panel(
        np.ascontiguousarray(np.column_stack([basis, residual])),
        areas.variance,
        layout.period,
        layout.starts,
        groups.codes[layout.starts[:-1]],
        int(np.diff(layout.starts).max()),
    )
    # The model's rho is that of `step` periods, which is not negative if `step` is even.
    model = AreaModel(panel, layout.slots, -float(layout.step % 2), is_restricted)
    return model, to_columns, fitted


def _orthonormal_basis(X: FloatArray, names: list[Any]) -> tuple[FloatArray, FloatArray]:
    size = np.abs(X).max(axis=0)
    size[size == 0] = 1
    basis, triangle = np.linalg.qr(X / size)
    _, singular, directions = np.linalg.svd(triangle)
    if singular[-1] <= 1e-13 * singular[0]:
        guilty = [name for name, v in zip(names, directions[-1], strict=True) if abs(v) > 1e-6]
        raise ValueError(
            f"The columns {guilty} of `X` are collinear or zero. Remove one of them."
        )
    return basis, np.linalg.inv(triangle) / size[:, None]
