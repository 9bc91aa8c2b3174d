"""Columns of domain, group and time labels."""

import datetime
import re
from typing import Any, NamedTuple

import numpy as np

from scipy_ext._lib.inputs import column_labels, describe
from scipy_ext._lib.types import IntArray


class Labels(NamedTuple):
    """The distinct `levels` in order, and each row's position among them."""

    levels: Any  # a matrix, if several columns make a label
    codes: IntArray

    def name(self, code: Any) -> Any:
        level = self.levels[code : code + 1].tolist()[0]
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


def period_numbers(time: Any, labels: Labels) -> IntArray:
    """Number the levels of `time`, so that differences are lags."""
    levels = [labels.name(code) for code in range(len(labels.levels))]
    dtype = getattr(time, "dtype", None)
    if labels.levels.dtype.kind == "M" or all(isinstance(t, datetime.date) for t in levels):
        return _count_dates(labels.levels)
    if all(isinstance(level, int | float | np.number) for level in levels):
        steps = np.array(levels) - levels[0]
        if (broken := ~np.isfinite(steps) | (steps != np.round(steps))).any():
            raise ValueError(
                "`time` must count periods in whole steps, but holds "
                f"{levels[0]} and {levels[np.argmax(broken)]}."
            )
        return steps.astype(np.int64)
    if all(hasattr(level, "ordinal") for level in levels):  # pandas periods
        return np.array([level.ordinal for level in levels])
    if getattr(dtype, "ordered", False) or type(dtype).__name__ == "Enum":
        categories = list(getattr(dtype, "categories", ()))
        return np.array([categories.index(level) for level in levels])
    pieces = [_natural_key(level) for level in levels]
    if all(len(piece) == 3 and piece[::2] == pieces[0][::2] for piece in pieces):
        return np.array([piece[1] for piece in pieces])  # "wave 1", "wave 2", "wave 4"
    return np.arange(len(levels))


def _count_dates(levels: Any) -> IntArray:
    """Count in the longest step, of months or else of days, that meets every date."""
    if levels.dtype.kind != "M":
        levels = np.array([datetime.date(t.year, t.month, t.day) for t in levels], "M8[D]")
    days, months = (levels.astype(unit).astype(np.int64) for unit in ("M8[D]", "M8[M]"))
    steps = months - months[0] if np.diff(months).all() else days - days[0]
    return steps // max(np.gcd.reduce(steps), 1)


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
    keys = [_natural_key(level) for level in levels] if as_text else levels
    order = np.array(sorted(range(len(keys)), key=keys.__getitem__), np.int64)
    return Labels(levels[order], np.argsort(order)[codes])


def _is_missing(label: Any) -> bool:
    return label is None or type(label).__name__ == "NAType" or bool(label != label)


def _natural_key(label: Any) -> list[Any]:
    """Text and numbers in turn, so that "t2" sorts before "t10"."""
    pieces: list[Any] = re.split(r"(\d+)", str(label))
    pieces[1::2] = map(int, pieces[1::2])
    return pieces
