"""Read samples for an elliptical fit, and move them to coordinates of unit covariance."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from scipy_ext._lib.containers import collected, column_labels, frame_columns, is_frame
from scipy_ext._lib.inputs import as_rows, as_weights
from scipy_ext._lib.labels import by_label
from scipy_ext._lib.matrices import cholesky_factor
from scipy_ext._lib.types import Data, FloatArray, IntArray
from scipy_ext.stats._model._estimate import NoEstimateError


class WeightedRows(NamedTuple):
    """Rows with positive weights. `subject` names them in a message."""

    values: FloatArray
    weights: FloatArray
    columns: list[Any]
    subject: str


def read_sample(
    data: Any, name: str, nan_policy: str, weights: Data | None = None
) -> WeightedRows:
    rows = as_rows(data, name, nan_policy)
    if not rows.columns:
        raise ValueError(f"`{name}` has no columns.")
    if weights is None:
        return WeightedRows(rows.values, np.ones(len(rows.values)), rows.columns, f"`{name}`")
    counts = as_weights(weights, len(rows.usable), **{name: data})[rows.usable]
    return WeightedRows(rows.values[counts > 0], counts[counts > 0], rows.columns, f"`{name}`")


def read_groups(groups: Sequence[Any], nan_policy: str) -> tuple[list[Any], list[WeightedRows]]:
    """The labels and the samples, with the columns of frames matched by name."""
    named = dict(enumerate(groups))
    if len(groups) == 1 and isinstance(groups[0], Mapping):
        named = dict(groups[0])
    elif len(groups) == 1 and type(groups[0]).__name__.endswith("GroupBy"):
        is_lazy = type(groups[0]).__module__.startswith("dask") or not np.iterable(groups[0])
        named = {} if is_lazy else _without_keys(dict(iter(groups[0])))
    if len(named) < 2:
        raise ValueError(
            "At least two groups are needed: as separate arguments, a dict, or a groupby of a "
            "pandas or polars frame that is in memory."
        )
    named = {label: collected(x) for label, x in named.items()}
    first = next((label for label, x in named.items() if is_frame(x)), next(iter(named)))
    model, samples = read_sample(named[first], f"groups[{first!r}]", nan_policy), []
    for label, x in named.items():
        name = f"groups[{label!r}]"
        if is_frame(x):
            x = by_label(x, model.columns, name, strict=True)
        sample = model if label is first else read_sample(x, name, nan_policy)
        if len(sample.columns) != len(model.columns):
            raise ValueError(
                f"The groups must have the same columns, but {model.subject} has "
                f"{model.columns} and {sample.subject} has {sample.columns}."
            )
        if len(sample.values) < 2:
            raise NoEstimateError(
                f"There are too few rows in {sample.subject}: a group needs at least 2."
            )
        samples.append(sample._replace(columns=model.columns))
    return list(named), samples


def _without_keys(groups: dict[Any, Any]) -> dict[Any, Any]:
    """The frames of a groupby, less the columns that only repeat each group's label."""
    if not (groups and all(map(is_frame, groups.values()))):
        return groups
    measured = set()
    for label, frame in groups.items():
        keys, names = label if isinstance(label, tuple) else (label,), column_labels(frame, 0)
        for name, column in zip(names, frame_columns(frame), strict=True):
            if not set(column.unique()) <= set(keys):
                measured.add(name)
    kept = [name for name in names if name in measured]
    return {label: frame[kept] for label, frame in groups.items()}


def group_edges(samples: Sequence[WeightedRows]) -> IntArray:
    """Where each sample starts among the pooled rows, and where the last ends."""
    return np.cumsum([0, *(len(sample.values) for sample in samples)])


def pool(samples: Sequence[WeightedRows]) -> WeightedRows:
    values, weights, columns, _ = zip(*samples, strict=True)
    return WeightedRows(
        np.vstack(values), np.concatenate(weights), columns[0], "the pooled data"
    )


class Whitened(NamedTuple):
    """A row of group g is ``centers[g] + factor @ point``; `edges` delimit the groups."""

    points: FloatArray
    weights: FloatArray
    edges: IntArray
    centers: FloatArray
    factor: FloatArray

    @property
    def log_volume(self) -> float:
        """What the change of coordinates takes from the log-likelihood."""
        return float(self.weights.sum() * np.log(np.diag(self.factor)).sum())


def whiten(samples: Sequence[WeightedRows]) -> Whitened:
    """Centre each sample on its mean, and make their pooled covariance the identity."""
    columns, edges = samples[0].columns, group_edges(samples)
    subject = samples[0].subject if len(samples) == 1 else "the groups"
    if edges[-1] < (needed := len(columns) + len(samples)):
        raise NoEstimateError(
            f"There are too few rows in {subject}: a shape matrix for {len(columns)} columns "
            f"needs at least {needed}, but there are {edges[-1]}."
        )
    weights = np.concatenate([sample.weights for sample in samples])
    residuals = np.empty((edges[-1], len(columns)), order="F")
    centers = np.empty((len(samples), len(columns)))
    with np.errstate(over="ignore", invalid="ignore"):
        for g, (values, counts, _, _) in enumerate(samples):
            part = residuals[edges[g] : edges[g + 1]]
            # Going through a row of the data makes a constant column exactly 0.
            np.subtract(values, values[0], out=part)
            centers[g] = values[0] + counts / counts.sum() @ part
            np.subtract(values, centers[g], out=part)
        units = np.maximum(residuals.max(axis=0), -residuals.min(axis=0))
    if not np.isfinite(units).all():
        raise NoEstimateError(f"The spread of {subject} overflows. Change the data's units.")
    where = f"in {subject}" if len(samples) == 1 else "within every group"
    if constant := [name for name, unit in zip(columns, units, strict=True) if unit == 0]:
        raise NoEstimateError(
            f"The columns {constant} are constant {where}, so the shape matrix is singular. "
            "Remove them."
        )
    residuals /= units
    roots = np.sqrt(weights / weights.sum())[:, None]
    upper = linalg.qr(residuals * roots, mode="raw", overwrite_a=True, check_finite=False)[1]
    # A column's rounding error grows with its offset.
    noise = np.linalg.norm(upper, axis=0) + abs(centers).max(axis=0) / units
    _, singular, directions = np.linalg.svd(upper / noise)
    if singular[-1] < 2e-15 * len(columns) ** 0.5:
        parts = abs(directions[-1] / noise) * np.linalg.norm(upper, axis=0)
        guilty = [c for c, part in zip(columns, parts, strict=True) if part > 1e-6 * max(parts)]
        raise NoEstimateError(
            f"The columns {guilty} are {'collinear' if len(guilty) > 1 else 'constant'} {where}"
            ", up to rounding, so the shape matrix is singular. Remove one of them."
        )
    lower = upper.T * np.sign(np.diag(upper))
    points = linalg.solve_triangular(lower, residuals.T, lower=True, check_finite=False).T
    return Whitened(points, weights, edges, centers, units[:, None] * lower)


def shape_from_factor(factor: FloatArray) -> FloatArray:
    """``factor @ factor.T``, if floats can hold it as a positive definite matrix."""
    with np.errstate(over="ignore", invalid="ignore"):
        shape = factor @ factor.T
    if not (np.isfinite(shape).all() and np.diag(shape).min() > 1e-300):
        raise NoEstimateError(
            "The fitted shape matrix is beyond the range of floats. Change the data's units."
        )
    try:
        cholesky_factor(shape, "shape")
    except ValueError:
        raise NoEstimateError(
            "The fitted shape matrix is singular to working precision: the columns are nearly "
            "collinear, or an extreme outlier makes them so. Remove a column, or that row."
        ) from None
    return shape
