"""The one rule for labels.

- Rows are paired by position, with a warning if their indexes differ: `check_same_rows`.
- What is labelled by column, group or good is read by label, and a partial match is an
  error: `by_label`, `in_order_of` and `square_by_label`.
- Elementwise functions align their arguments as a ufunc does: `aligned` and `with_labels`.

Where labels are passed, a ``range`` stands for an axis that has none.
"""

import functools
import numbers
import sys
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from scipy_ext._lib.caller import warn_caller
from scipy_ext._lib.containers import (
    collected,
    column_labels,
    frame_columns,
    is_frame,
    is_pandas,
    row_index,
)
from scipy_ext._lib.types import FloatArray

_MOST_LISTED = 10


def check_same_rows(**arguments: Any) -> None:
    """Warn if two arguments whose rows are paired have different indexes.

    Arguments without an index are passed over, and so are those of another length, which
    are the caller's to refuse.
    """
    given = {name: values for name, values in arguments.items() if values is not None}
    if len(given) < 2:
        return
    indexes = [(name, i) for name in given if (i := row_index(given[name])) is not None]
    for name, index in indexes[1:]:
        first_name, first = indexes[0]
        if len(index) == len(first) and not _are_equal(index, first):
            warn_caller(
                f"`{first_name}` and `{name}` have different indexes, but their rows are "
                f"paired by position. To pair them by label, reindex `{name}` with the index "
                f"of `{first_name}`. If position is meant, pass arrays (`.to_numpy()`)."
            )
            return


def _are_equal(first: Any, second: Any) -> bool:
    # `equals` tells a nullable index from a plain one with the same labels.
    return bool(first.equals(second) or first.astype(object).equals(second.astype(object)))


def entry_labels(values: Any) -> list[Any] | None:
    """A mapping's keys, a pandas Series' index or a frame's columns; otherwise None."""
    if isinstance(values, Mapping):
        return list(values)
    if is_frame(values):
        return column_labels(values, 0)
    return list(values.index) if is_pandas(values) else None


def variable_labels(data: Any, count: int) -> Sequence[Any]:
    """The labels of the `count` columns of `data`, for `by_label`."""
    data = collected(data)
    return column_labels(data, count) if is_frame(data) else range(count)


def by_label(
    values: Any, labels: Sequence[Any], name: str, *, rows: bool = False, strict: bool = False
) -> Any:
    """`values`, with its entries in the order of `labels`.

    The entries are those of `entry_labels`, or with `rows` the rows of a pandas object.
    A mapping comes back as a list, and what has no labels as it is. If no label matches,
    the order stays, with a warning; `strict` makes that an error.
    """
    values = collected(values)
    if isinstance(values, Mapping):
        keys = list(values)
        order = _exact_order(keys, list(labels), name)
        return [values[keys[position]] for position in order]
    if rows:
        given = list(values.index) if is_pandas(values) else None
    else:
        given = entry_labels(values)
    if given is None or (found := label_order(given, labels, name, strict=strict)) is None:
        return values
    if is_pandas(values):
        return values.take(found, axis=0 if rows else values.ndim - 1)
    return values.select([given[position] for position in found])


def axis_labels(values: Any, shape: tuple[int, ...]) -> list[Sequence[Any]]:
    """The labels of each axis of an array of that `shape`, for `in_order_of`."""
    if is_pandas(values):
        return [list(axis) for axis in values.axes]
    return (
        [range(shape[0]), column_labels(values, 0)]
        if is_frame(values)
        else [*map(range, shape)]
    )


def first_labels(labels: Sequence[Any], *others: Any) -> Sequence[Any]:
    """`labels`; for an axis without any, those of the first of `others` that has as many."""
    if isinstance(labels, range):
        for values in map(collected, others):
            found = None if isinstance(values, Mapping) else entry_labels(values)
            if found and len(found) == len(labels):
                return found
    return labels


def in_order_of(values: Any, axes: Sequence[Sequence[Any]], name: str) -> Any:
    """`by_label`, for each of the last axes. A frame's axis of length 1 may stand for all."""
    values = collected(values)
    if len(axes) > 1 and is_frame(values) and values.shape[0] > 1:
        values = by_label(values, axes[-2], name, rows=True)
    if not axes or (is_frame(values) and values.shape[1] == 1):
        return values
    return by_label(values, axes[-1], name)


def square_by_label(matrix: Any, name: str, labels: Sequence[Any] | None = None) -> Any:
    """A frame of variables by variables, with both axes in the order of `labels`.

    By default that is the order of its own columns. Rows that share no label with the
    columns are taken to be in the columns' order.
    """
    matrix = collected(matrix)
    if not is_frame(matrix) or matrix.shape[0] != matrix.shape[1]:
        return matrix
    columns = column_labels(matrix, 0)
    order = None if labels is None else label_order(columns, labels, name)
    if is_pandas(matrix):
        index = list(matrix.index)
        if set(index) == set(columns) or not (
            set(index).isdisjoint(columns) or are_positions(index) or are_positions(columns)
        ):
            matrix = by_label(matrix, columns, name, rows=True)
    if order is None:
        return matrix
    if is_pandas(matrix):
        return matrix.iloc[order, order]
    entries = [list(column.to_numpy()) for column in frame_columns(matrix)]
    return [[entries[j][i] for j in order] for i in order]


def label_order(
    given: list[Any], labels: Sequence[Any], name: str, *, strict: bool = False
) -> list[int] | None:
    """Where each of `labels` stands in `given`; None if the order is to stay as it is."""
    if isinstance(labels, range) or given == list(labels):
        return None
    shared = set(given) & set(labels)
    if len(shared) < len({*given, *labels}):
        # Labels 0, 1, 2, ... may be no more than pandas' default.
        is_default = are_positions(given) or are_positions(labels)
        if is_default and (not shared or len(given) != len(labels)):
            return None
        are_numbers = all(isinstance(label, numbers.Integral) for label in (*given, *labels))
        may_be_positions = is_default and are_numbers if shared else not strict
        if len(given) == len(labels) and may_be_positions and not _are_moved(given, labels):
            warn_caller(
                f"`{name}` was read by position, since its labels {_listed(given)} are not "
                f"{_listed(labels)}. Rename them, or pass an array if position is meant."
            )
            return None
    return _exact_order(given, list(labels), name)


def _are_moved(given: list[Any], labels: Sequence[Any]) -> bool:
    """Whether text that differs only in case or spaces stands in another place."""
    places = {_plain(label): at for at, label in enumerate(labels) if isinstance(label, str)}
    return any(places.get(_plain(label), at) != at for at, label in enumerate(given))


def _plain(label: Any) -> str:
    return str(label).strip().casefold()


def _exact_order(given: list[Any], labels: list[Any], name: str) -> list[int]:
    positions, known = {label: at for at, label in enumerate(given)}, set(labels)
    odd = {
        "unknown": [label for label in positions if label not in known],
        "missing": [label for label in labels if label not in positions],
        "repeated": list({*_repeated(given), *_repeated(labels)}),
    }
    if faults := [f"{kind} {_listed(found)}" for kind, found in odd.items() if found]:
        raise ValueError(
            f"`{name}` is read by label, so it must have the columns or labels "
            f"{_listed(labels)}, each once: {', '.join(faults)}. Correct its labels, or "
            "pass an array to go by position."
        )
    return [positions[label] for label in labels]


def _repeated(labels: list[Any]) -> list[Any]:
    return [label for label, count in Counter(labels).items() if count > 1]


def are_positions(labels: Sequence[Any]) -> bool:
    """Whether they are what pandas or polars puts on a plain array."""
    return all(
        label == at if isinstance(label, numbers.Integral) else str(label) == f"column_{at}"
        for at, label in enumerate(labels)
    )


def _listed(labels: Sequence[Any]) -> str:
    more = ", ..." if len(labels) > _MOST_LISTED else ""
    return f"[{', '.join(map(repr, labels[:_MOST_LISTED]))}{more}]"


def label_positions(items: Sequence[Any], labels: Sequence[Any], name: str) -> list[int]:
    """The positions that `items` name. Numbers are positions, unless only labels fit them."""
    places = {label: at for at, label in reversed(list(enumerate(labels)))}
    numeric = [item for item in items if isinstance(item, numbers.Real)]
    are_labels = all(item in places for item in numeric)
    if all(item in range(len(labels)) for item in numeric) or not are_labels:
        if are_labels and (moved := [item for item in numeric if places[item] != item]):
            warn_caller(
                f"The numbers in `{name}` were read as positions, not as labels: {moved[0]} "
                f"stands for the label {labels[int(float(moved[0]))]!r}. To go by label, use "
                "labels that are not numbers."
            )
        places = {label: at for label, at in places.items() if label not in numeric}
        places |= {at: at for at in range(len(labels))}
    if unknown := [item for item in items if item not in places]:
        raise ValueError(
            f"`{name}` names {unknown[0]!r}, but must hold labels out of {_listed(labels)}, or "
            f"positions from 0 to {len(labels) - 1}."
        )
    return [places[item] for item in items]


def aligned(**arguments: Any) -> list[Any]:
    """The arguments of an elementwise function, aligned as for a ufunc.

    Series, or frames, are reindexed to the union of their labels. A Series beside a frame
    is read by the frame's columns.
    """
    values = {name: collected(value) for name, value in arguments.items()}
    labelled = {name: value for name, value in values.items() if is_pandas(value)}
    if len(labelled) < 2:
        return list(values.values())
    ndim = max(value.ndim for value in labelled.values())
    peers = {name: value for name, value in labelled.items() if value.ndim == ndim}
    for axis in range(ndim):
        indexes = [value.axes[axis] for value in peers.values()]
        union = functools.reduce(lambda a, b: a if a.equals(b) else a.union(b), indexes)
        for name in peers:
            if values[name].axes[axis].equals(union):
                continue
            if not values[name].axes[axis].is_unique:
                raise ValueError(
                    f"{' and '.join(f'`{peer}`' for peer in peers)} cannot be aligned: their "
                    f"indexes differ, and `{name}` repeats labels. Pass arrays to pair them "
                    "by position."
                )
            values[name] = values[name].reindex(union, axis=axis)
    for name in labelled.keys() - peers.keys():
        values[name] = by_label(values[name], list(union), name)
    return list(values.values())


def with_labels(result: FloatArray, *sources: Any) -> Any:
    """Give an elementwise result the pandas labels of its input, as a ufunc would."""
    if pandas := sys.modules.get("pandas"):
        for source in sources:
            if isinstance(source, pandas.Series) and source.shape == result.shape:
                return pandas.Series(result, source.index, name=source.name)
            if isinstance(source, pandas.DataFrame) and source.shape == result.shape:
                return pandas.DataFrame(result, source.index, source.columns)
    return result[()]
