"""Columns of domain, group and time labels."""

import re
from typing import Any, NamedTuple

import numpy as np

from scipy_ext._lib.containers import collected, column_labels
from scipy_ext._lib.inputs import describe
from scipy_ext._lib.types import IntArray


class Labels(NamedTuple):
    """The distinct `levels` in order, and each row's position among them."""

    levels: Any  # a matrix, if several columns make a label
    codes: IntArray

    def name(self, code: Any) -> Any:
        levels = self.levels[code : code + 1]
        if levels.dtype.kind in "mM":  # in nanoseconds they would turn into integers
            levels = levels.astype(f"{levels.dtype.kind}8[us]")
        level = levels.tolist()[0]
        return tuple(level) if isinstance(level, list) else level

    def of_row(self, row: Any) -> Any:
        return self.name(self.codes[row])

    def take(self, rows: Any) -> "Labels":
        used, codes = np.unique(self.codes[rows], return_inverse=True)
        return Labels(self.levels[used], codes)


def as_labels(values: Any, name: str, count: int) -> Labels:
    """Read a label for each of `count` rows. None gives all rows the same one."""
    if values is None:
        return Labels(np.array([None]), np.zeros(count, np.int64))
    values = collected(values)
    if np.ma.is_masked(values):
        values = np.where(values.mask, np.array(None), values.data)
    array = np.asarray(values, dtype=object if isinstance(values, list | tuple) else None)
    if array.ndim not in (1, 2) or len(array) != count:
        raise ValueError(
            f"`{name}` must hold one label for each of the {count} rows, but has shape "
            f"{array.shape}."
        )
    if array.ndim == 1:
        return _factorize(array, describe(values, name))
    columns = [_factorize(column, f"`{name}`") for column in array.T]
    codes = np.zeros(count, np.int64)
    for column in columns:
        crossed = codes * len(column.levels) + column.codes
        _, first, codes = np.unique(crossed, return_index=True, return_inverse=True)
    return Labels(array[first], codes)


def label_columns(labels: Any, names: list[Any]) -> dict[Any, Any]:
    """The table columns of labels, which may be None or a matrix."""
    if labels is None:
        return {}
    return dict(zip(names, labels.reshape(len(labels), -1).T, strict=True))


def label_names(values: Any, labels: Labels, default: str) -> list[Any]:
    """Headings for `label_columns`: the input's own, or `default`."""
    count = 1 if labels.levels.ndim == 1 else labels.levels.shape[1]
    names = column_labels(values, count)
    if names != list(range(count)):
        return names
    return [default] if count == 1 else [f"{default}{j}" for j in range(count)]


def _factorize(array: Any, subject: str) -> Labels:
    if array.dtype.kind == "O":
        seen: dict[Any, int] = {}
        codes = np.array([seen.setdefault(item, len(seen)) for item in array], np.int64)
        levels = np.fromiter(seen, object, len(seen))
        missing = np.array([_is_missing(level) for level in levels], bool)
    else:
        levels, codes = np.unique(array, return_inverse=True)
        missing = levels != levels
    if missing.any():
        raise ValueError(
            f"{subject} has no label at position {np.argmax(missing[codes])}. Supply one, "
            "or remove the row."
        )
    if levels.dtype.kind not in "OUT":
        return Labels(levels, codes)
    as_text = any(isinstance(level, str) for level in levels)
    keys = [natural_key(level) for level in levels] if as_text else levels
    order = np.array(sorted(range(len(keys)), key=keys.__getitem__), np.int64)
    return Labels(levels[order], np.argsort(order)[codes])


def _is_missing(label: Any) -> bool:
    return label is None or type(label).__name__ == "NAType" or bool(label != label)


def natural_key(label: Any) -> list[Any]:
    """Text and numbers in turn, so that "t2" sorts before "t10"."""
    pieces: list[Any] = re.split(r"(\d+)", str(label))
    pieces[1::2] = map(int, pieces[1::2])
    return pieces
