"""Read compositions, and reduce them to the statistics that a Dirichlet fit needs."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from scipy_ext._lib import double_double as dd
from scipy_ext._lib import vector_math as vm
from scipy_ext._lib.arguments import check_choice
from scipy_ext._lib.inputs import as_rows, as_weights, read_only
from scipy_ext._lib.intrinsics import accumulate, fma, from_bits, polynomial, select, to_bits
from scipy_ext._lib.jit import inline, kernel
from scipy_ext._lib.labels import variable_labels
from scipy_ext._lib.types import BoolArray, Data, FloatArray, IntArray, Labelled
from scipy_ext.stats._model._estimate import NoEstimateError
from scipy_ext.stats._multivariate.dirichlet._repairs import (
    FOR_COUNTS,
    read_replacements,
    replace_zeros,
    warn_of_counts,
)

_SUM_TOLERANCE = 0.01
_WIDEST_SUM_TOLERANCE = 0.05


class Compositions(NamedTuple):
    """Statistics of each column, after each row is divided by its sum.

    The mean log is held as its `gap` below the log of the mean. A large alpha is about
    inversely proportional to that gap, which a plain mean of logs would lose in rounding.
    """

    size: float
    mean: FloatArray
    gap: FloatArray
    relative_variance: FloatArray
    smallest: float
    columns: Sequence[Any]

    @property
    def mean_log(self) -> FloatArray:
        return np.log(self.mean) - self.gap

    @property
    def fingerprint(self) -> FloatArray:
        """Sums over the rows, which tell one table from another."""
        return self.size * np.append(self.mean, self.mean_log - 1)

    @property
    def varies(self) -> BoolArray:
        return self.relative_variance > (4 * math.ulp(1.0)) ** 2


class CompositionRows(NamedTuple):
    """Positive rows whose sums are near 1."""

    values: FloatArray
    weights: FloatArray
    columns: Sequence[Any]

    def take(self, rows: IntArray) -> "CompositionRows":
        return CompositionRows(self.values[rows], self.weights[rows], self.columns)

    def reduced(self) -> Compositions:
        if not len(self.values):
            raise NoEstimateError("There are too few rows: none to fit.")
        x, sums = read_only(self.values), np.empty((len(self.values), 2))
        return _reduced(x, sums, _sum_rows(x, sums)[0], self.weights, self.columns)


def read_compositions(
    data: Any,
    name: str,
    weights: Data | None,
    nan_policy: str,
    normalize: bool,
    zero_replacement: Labelled | None,
) -> Compositions:
    if weights is None and zero_replacement is None and not normalize:
        check_choice(nan_policy, "nan_policy", ("raise", "omit"))
        if (plain := _read_plain(data)) is not None:
            return plain
    return read_rows(data, name, weights, nan_policy, normalize, zero_replacement)[0].reduced()


def read_rows(
    data: Any,
    name: str,
    weights: Data | None,
    nan_policy: str,
    normalize: bool,
    zero_replacement: Labelled | None,
) -> tuple[CompositionRows, BoolArray]:
    """The rows, and which of the given ones they are."""
    x, usable, columns, _ = as_rows(data, name, nan_policy)
    if len(columns) < 2:
        raise ValueError(
            f"`{name}` must have a row for each observation and a column for each of at least "
            f"2 parts, but has shape {x.shape}."
        )
    rows, counts = np.flatnonzero(usable), np.ones(len(x))
    if weights is not None:
        counts = as_weights(weights, len(usable), **{name: data})[usable]
        x, rows, counts = x[counts > 0], rows[counts > 0], counts[counts > 0]
    if not len(x):
        raise NoEstimateError(f"`{name}` has too few rows: none to fit.")
    if zero_replacement is not None:
        fills = read_replacements(zero_replacement, variable_labels(data, len(columns)))
    if (smallest := x.min()) < 0:
        raise ValueError(
            f"`{name}` must not be negative, but is {_locate(x < 0, rows, columns)}."
        )
    if smallest == 0 and not (is_filled := x.any(axis=1)).all():
        raise ValueError(f"Row {rows[is_filled.argmin()]} of `{name}` is all zeros. Remove it.")
    if normalize:
        if smallest > 0 or zero_replacement is not None:
            warn_of_counts(x, counts, name)
        # Powers of two change no digit, and bring the sums near 1 without overflow.
        exponents = np.frexp(x.max(axis=1, keepdims=True))[1]
        exponents += np.frexp(np.ldexp(x, -exponents).sum(axis=1, keepdims=True))[1]
        x = np.ldexp(x, -exponents)
        smallest = x.min()
    problems = [] if normalize else _problems_of_sums(x, rows, name)
    if smallest == 0 and zero_replacement is None:
        problems.append(
            f"`{name}` is zero {_locate(x == 0, rows, columns)}, where the Dirichlet "
            "likelihood has no maximum. Pass `zero_replacement`, a small share of a row's "
            "total such as half the detection limit, or drop or merge those columns. "
            + FOR_COUNTS
        )
    if problems:
        raise (NoEstimateError if smallest == 0 else ValueError)(" ".join(problems))
    if smallest == 0 and zero_replacement is not None:
        x = replace_zeros(x, fills, columns)
    return CompositionRows(x, counts, columns), np.isin(np.arange(len(usable)), rows)


def _read_plain(x: Any) -> Compositions | None:
    """A matrix of floats that needs no repair nor message, without the copy and the checks."""
    if not (type(x) is np.ndarray and x.dtype == float and x.ndim == 2 and min(x.shape) > 1):
        return None
    x, sums = read_only(x), np.empty((len(x), 2))
    smallest, largest_error = _sum_rows(x, sums)
    if not (smallest > 0 and largest_error <= _SUM_TOLERANCE):
        return None
    return _reduced(x, sums, smallest, np.ones(len(x)), range(x.shape[1]))


def _reduced(
    x: FloatArray, sums: FloatArray, smallest: float, counts: FloatArray, columns: Sequence[Any]
) -> Compositions:
    statistics = np.zeros((3, len(columns)))
    _reduce(x, sums, counts, int(counts.argmax()), statistics)
    mean, gap, variance = statistics
    return Compositions(float(counts.sum()), mean, gap, variance, smallest, columns)


def _locate(is_bad: BoolArray, rows: IntArray, columns: list[Any]) -> str:
    i, k = np.nonzero(is_bad)
    places = [f"row {rows[a]}, column {columns[b]!r}" for a, b in zip(i[:3], k, strict=False)]
    if len(i) == 1:
        return f"at {places[0]}"
    return (
        f"at {len(i)} places in {is_bad.any(axis=1).sum()} of its rows "
        f"({'; '.join(places)}{'; ...' if len(i) > 3 else ''})"
    )


def _problems_of_sums(x: FloatArray, rows: IntArray, name: str) -> list[str]:
    with np.errstate(over="ignore"):
        sums = x @ np.ones(x.shape[1])
        errors = abs(sums - 1) - 1e-6
        if errors.max() <= _SUM_TOLERANCE:
            return []
        for decimals in (2, 3, 4):
            explained = min(x.shape[1] * 10.0**-decimals / 2, _WIDEST_SUM_TOLERANCE)
            if errors.max() <= explained and np.allclose(x, x.round(decimals), 1e-6, 0):
                return []
        is_transposed = (abs(x.sum(axis=0) - 1) <= _SUM_TOLERANCE).all()
    row = errors.argmax()
    cure = "Its columns do, so transpose it: rows are observations. " if is_transposed else ""
    return [
        f"The rows of `{name}` must sum to 1, but row {rows[row]} sums to {sums[row]:.6g}. "
        f"{cure}For percentages or intensities, pass normalize=True. {FOR_COUNTS}"
    ]


@inline
def log_gap(ratio: float, excess: float) -> float:
    """``excess - log(ratio)`` without cancellation, given ``excess = ratio - 1``."""
    mantissa, exponent = vm.split_exponent(ratio)
    f = select(exponent == 0.0, excess, mantissa - 1.0)
    s = f / (2.0 + f)
    near = s * (f - s * s * polynomial(s * s, vm.ATANH_SERIES))
    return fma(-exponent, vm.LN2, excess - f) + near


@inline
def _share(part: float, total: float, total_low: float) -> dd.Pair:
    high = part * (1.0 / total)
    return high, fma(-high, total_low, fma(-high, total, part)) * (1.0 / total)


@kernel
def _sum_rows(x: FloatArray, sums: FloatArray) -> tuple[float, float]:
    """Put each row's sum, if it is below 2, in `sums` as a pair of floats.

    Gives the least share and the greatest distance of a sum from 1, or inf after a NaN.
    """
    smallest, largest_error = 1.0, 0.0
    for i in range(len(x)):
        total, low, least = 0.0, 0.0, to_bits(math.inf)
        for k in range(x.shape[1]):
            high = (x[i, k] + 2.0) - 2.0  # on a grid on which sums are exact, in any order
            total, low = accumulate(total, high), accumulate(low, x[i, k] - high)
            least = min(least, to_bits(x[i, k]))
        sums[i, 0], sums[i, 1] = dd.exact_sum(total, low)
        smallest = vm.at_most(from_bits(least) / sums[i, 0], smallest)
        error = abs(sums[i, 0] - 1.0)
        largest_error = max(largest_error, error if error == error else math.inf)
    return smallest, largest_error


@kernel
def _reduce(
    x: FloatArray, sums: FloatArray, counts: FloatArray, pivot: int, statistics: FloatArray
) -> None:
    """Fill `statistics` with the mean, gap and relative variance.

    Shares are pairs of floats, measured from those of the heaviest row, `pivot`, so that even
    rows which nearly agree give their differences in full.
    """
    (n, parts), size = x.shape, (0.0, 0.0)
    for i in range(n):
        size = dd.add(size, (counts[i] / counts[pivot], 0.0))
    mean, gap, variance = statistics[0], statistics[1], statistics[2]
    work = np.zeros((6, parts))
    base, base_low, shift, carry = work[0], work[1], work[2], work[3]
    ratios, excesses = work[4], work[5]
    for k in range(parts):
        base[k], base_low[k] = _share(x[pivot, k], sums[pivot, 0], sums[pivot, 1])
    for i in range(n):
        total, total_low, weight = sums[i, 0], sums[i, 1], counts[i] / counts[pivot]
        for k in range(parts):
            share, low = _share(x[i, k], total, total_low)
            offset = (share - base[k]) + (low - base_low[k])
            shift[k], error = dd.exact_sum(shift[k], weight * offset)
            mean[k], mean_error = dd.exact_sum(mean[k], weight * (share + low))
            carry[k] += error
            gap[k] += mean_error
    for k in range(parts):
        shift[k] = (shift[k] + carry[k]) / size[0]
        mean[k] = (mean[k] + gap[k]) / size[0]
        carry[k] = gap[k] = 0.0
    for i in range(n):
        total, total_low, weight = sums[i, 0], sums[i, 1], counts[i] / counts[pivot] / size[0]
        for k in range(parts):
            share, low = _share(x[i, k], total, total_low)
            excess = ((share - base[k]) + (low - base_low[k]) - shift[k]) / mean[k]
            ratios[k], excesses[k] = (share + low) / mean[k], excess
            variance[k] += weight * excess * excess
        # Short loops let the processor overlap more of their turns.
        for k in range(parts):
            ratios[k] = log_gap(ratios[k], excesses[k])
        for k in range(parts):
            gap[k], error = dd.exact_sum(gap[k], weight * ratios[k])
            carry[k] += error
    for k in range(parts):
        gap[k] += carry[k]
