"""Observations, reduced to the distinct terms of their log-likelihood."""

import math
from collections.abc import Iterator, Sequence
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from scipy_ext._lib.types import BoolArray, FloatArray
from scipy_ext.stats._model._estimate import NoEstimateError
from scipy_ext.stats._model._observations import Observations

# A loop whose length is a multiple of this runs in vector instructions to its end.
LANES = 4
_EXACT_BINS, _CENSORED_BINS = 64, 12
_NO_SOURCE = Observations([])
_NO_WINDOW = np.array([-math.inf]), np.array([math.inf])


class Kind(IntEnum):
    """What a row says of X."""

    EXACT = 0
    ABOVE = 1
    BELOW = 2
    BETWEEN = 3


_KINDS = tuple(Kind)


class Block(NamedTuple):
    """The distinct rows of one kind, in increasing order. `ends` has one or two rows.

    A share is a weight over the total. It is negative for a truncation window, whose
    probability divides the likelihood.
    """

    kind: Kind
    shares: FloatArray
    ends: FloatArray


class Sample(NamedTuple):
    """The likelihood's terms, and a picture of the data for starts and grids.

    In the picture, `values` and `shares`, one point stands in for each censored row.
    """

    values: FloatArray
    shares: FloatArray
    size: float
    blocks: tuple[Block, ...]
    # A support must reach down to the first, and up to the second.
    extremes: tuple[float, float]
    is_censored: bool
    is_truncated: bool
    source: Observations
    resolution: float = 0.0  # the rounding error of a loc, once the values are standardised

    @classmethod
    def of_points(cls, x: FloatArray) -> "Sample":
        """A row for each point as it stands, for those who want the terms one by one."""
        shares, extremes = np.full(len(x), 1.0 / len(x)), (float(x[0]), float(x[-1]))
        block = Block(Kind.EXACT, shares, x[None])
        return cls(x, shares, float(len(x)), (block,), extremes, False, False, _NO_SOURCE)

    @property
    def is_exact(self) -> bool:
        return not (self.is_censored or self.is_truncated)

    @property
    def subject(self) -> str:
        return self.source._subject

    @property
    def exact_values(self) -> FloatArray:
        kind, _, ends = self.blocks[0]
        return ends[0] if kind == Kind.EXACT else np.empty(0)

    def open_sides(self) -> tuple[bool, bool]:
        """Whether a value may lie below the least exact one, and above the greatest."""
        exact = self.exact_values
        first, last = (exact[0], exact[-1]) if len(exact) else (math.inf, -math.inf)
        below = above = False
        for kind, _, ends in self.blocks:
            below |= kind == Kind.BELOW or (kind != Kind.EXACT and bool(ends.min() < first))
            above |= kind == Kind.ABOVE or (kind != Kind.EXACT and bool(ends.max() > last))
        return below, above

    def mean(self) -> float:
        return float(self.shares @ self.values)

    def median(self) -> float:
        return float(self.values[np.searchsorted(np.cumsum(self.shares), 0.5)])

    def deviation(self, centre: float) -> float:
        """The root mean square distance from `centre`, in any units."""
        reach = max(float(self.values[-1]) - centre, centre - float(self.values[0]))
        return reach and reach * math.sqrt(self.shares @ ((self.values - centre) / reach) ** 2)

    def failure(self, cause: str = "") -> NoEstimateError:
        cause = (
            cause or "Check that it lies in the support, and that the fixed parameters suit it."
        )
        return NoEstimateError(
            f"No parameters were found that can produce {self.subject}. {cause}"
        )

    def refuse_constant(self) -> None:
        if len(self.values) == 1:
            raise NoEstimateError(
                f"{self.subject} is constant: every value is {self.values[0]:g}. A fit needs "
                "at least two distinct values."
            )

    def has_rows_of(self, other: "Sample") -> bool:
        return (self.size, len(self.blocks)) == (other.size, len(other.blocks)) and all(
            a.kind == b.kind
            and np.array_equal(a.ends, b.ends)
            and np.allclose(a.shares, b.shares, rtol=1e-12, atol=0)
            for a, b in zip(self.blocks, other.blocks, strict=True)
        )

    def table(self) -> tuple[FloatArray, list[int]]:
        """Shares over ends, as programs read them; and where each block starts and stops."""
        lengths = [len(block.shares) for block in self.blocks]
        if self.blocks[0].kind == Kind.EXACT:  # padded with weightless copies
            lengths[0] += -lengths[0] % LANES
        rows, edges = np.zeros((1 + max(len(b.ends) for b in self.blocks), sum(lengths))), [0]
        for (_, shares, ends), length in zip(self.blocks, lengths, strict=True):
            start, padding = edges[-1], edges[-1] + len(shares)
            rows[0, start:padding], rows[1 : 1 + len(ends), start:padding] = shares, ends
            if padding < start + length:
                rows[1, padding : start + length] = ends[0, 0]
            edges.append(start + length)
        return rows, edges

    def standardised(self, centre: float, unit: float = 1.0) -> "Sample":
        """In other units. `unit` is a power of two, which divides exactly."""

        def moved(x: Any) -> Any:
            return x / unit - centre / unit

        if centre == 0.0 and unit == 1.0:
            return self
        return self._replace(
            values=moved(self.values),
            blocks=tuple(
                Block(kind, shares, moved(ends)) for kind, shares, ends in self.blocks
            ),
            extremes=(moved(self.extremes[0]), moved(self.extremes[1])),
            resolution=math.ulp(max(-self.values[0], self.values[-1])) / unit,
        )

    def reweighted(self, factors: Any) -> "Sample":
        """The picture as exact data, with its shares multiplied."""
        values, shares = self.values[factors > 0], (self.shares * factors)[factors > 0]
        size, shares = self.size * float(shares.sum()), shares / shares.sum()
        blocks, extremes = (Block(Kind.EXACT, shares, values[None]),), (values[0], values[-1])
        return Sample(values, shares, size, blocks, extremes, False, False, self.source)

    def binned(self) -> "Sample":
        """The means of a few groups, smallest at the extremes: enough to locate peaks."""
        picture = Block(Kind.EXACT, self.shares, self.values[None])
        if self.is_exact:
            if (block := _binned(picture)) is picture:
                return self
            return self._replace(values=block.ends[0], shares=block.shares, blocks=(block,))
        _, shares, (values,) = _binned(picture)
        blocks = tuple(map(_binned, self.blocks))
        return self._replace(values=values, shares=shares, blocks=blocks)


def _binned(block: Block) -> Block:
    kind, shares, ends = block
    count, bins = len(shares), _EXACT_BINS if kind == Kind.EXACT else _CENSORED_BINS
    if count <= bins or shares.min() < 0.0:
        return block
    graded = (count - 1) * np.sin(np.linspace(0, np.pi / 2, bins - 1)) ** 2
    starts = np.unique(np.append(graded.round().astype(int), 1))
    totals = np.add.reduceat(shares, starts)
    means = np.add.reduceat(shares * ends, starts, axis=1) / totals
    means[:, [0, -1]] = ends[:, [0, -1]]
    return Block(kind, totals, means)


def reduce(observations: Observations, lattice: float | None, free_count: int) -> Sample:
    """The sample of a fit with `free_count` parameters. A discrete family has a `lattice`.

    That is its loc: the possible values differ from it by whole numbers.
    """
    low, high, weights = observations.low, observations.high, observations.weights
    is_plain = high is low and observations.truncation is None
    usable = low == low if is_plain else np.isfinite(low) | np.isfinite(high)
    if weights is not None:
        usable &= weights > 0
    if not (count := np.count_nonzero(usable)):
        cause = "no values left without NaN or zero weight" if len(low) else "no values"
        raise NoEstimateError(f"{observations._subject} is empty: it has {cause}.")
    kept = usable if count < len(low) else slice(None)
    weights = None if weights is None else weights[kept]
    size = float(count if weights is None else weights.sum())
    if is_plain:
        values, shares = _distinct(low[kept], weights, size)
        if lattice is not None and ((values - lattice) % 1).any():
            _check_integers(observations, usable, lattice)
        blocks = (Block(Kind.EXACT, shares, values[None]),)
        extremes = float(values[0]), float(values[-1])
        return Sample(values, shares, size, blocks, extremes, False, False, observations)
    if lattice is not None:
        _check_integers(observations, usable, lattice)
    low, high = low[kept], high[kept]
    for side, ends in (("right", high), ("left", low)):
        if free_count and math.isinf(ends[0]) and np.isinf(ends).all():
            raise NoEstimateError(
                f"{observations._subject} holds no information on where the values lie: all "
                f"are censored on one side ({side}-censored), so no estimate exists."
            )
    window = [end[kept] for end in observations.truncation or ()]
    return _with_intervals(observations, usable, (low, high), window, weights, lattice)


def _with_intervals(
    observations: Observations,
    usable: BoolArray,
    ends: tuple[FloatArray, FloatArray],
    window: Sequence[FloatArray],
    weights: FloatArray | None,
    lattice: float | None,
) -> Sample:
    low, high = ends
    is_exact, size = low == high, float(len(low) if weights is None else weights.sum())
    first, last = window or _NO_WINDOW
    if window:  # a window includes its ends, which matters to a mass at 0
        first = np.where(first == 0.0, -1e-300, first)
    if lattice is not None:  # every range becomes (a, b], with both ends on the lattice
        low, high, last = (np.floor(end - lattice) + lattice for end in (low, high, last))
        first = np.ceil(first - lattice) + (lattice - 1.0)
    if window or lattice is not None:
        low, high = np.where(is_exact, low, np.maximum(low, first)), np.minimum(high, last)
        if (is_empty := (first >= last) | (~is_exact & (low >= high))).any():
            raise ValueError(
                f"The row at position {np.flatnonzero(usable)[is_empty.argmax()]} of "
                f"{observations._subject} is impossible: its interval and window leave "
                f"{'no width' if lattice is None else 'no whole number'}."
            )
    least = low
    if lattice is not None:
        is_exact = is_exact | (high - low == 1.0)
        low, least = np.where(is_exact, high, low), np.where(is_exact, high, low + 1.0)
    points = np.where(high < math.inf, high, least)
    if np.count_nonzero(is_inner := (points > least) & (low > -math.inf)):
        points = np.where(is_inner, least / 2 + high / 2, points)
    points = points if lattice is None else np.floor(points - lattice) + lattice
    values, shares = _distinct(points, weights, size)
    extremes = float(high[high.argmin()]), float(least[least.argmax()])
    if is_truncated := bool(
        window and (is_window := np.isfinite(first) | np.isfinite(last)).any()
    ):
        weights = np.ones(len(low)) if weights is None else weights
        low, high = np.append(low, first[is_window]), np.append(high, last[is_window])
        weights = np.append(weights, -weights[is_window])
    if not (blocks := tuple(_blocks(low, high, weights, size))):
        raise NoEstimateError(
            f"{observations._subject} holds no information: every interval fills its window."
        )
    is_censored = bool(np.count_nonzero(is_exact) < len(is_exact))
    return Sample(
        values, shares, size, blocks, extremes, is_censored, is_truncated, observations
    )


def _blocks(
    low: FloatArray, high: FloatArray, weights: FloatArray | None, size: float
) -> Iterator[Block]:
    left_over = len(low)
    for kind in _KINDS:
        if not left_over:
            return
        if not len(rows := _is_of_kind(kind, low, high).nonzero()[0]):
            continue
        left_over -= len(rows)
        own = None if weights is None else weights[rows]
        if kind == Kind.BETWEEN:  # complex numbers sort as pairs
            pairs, shares = _distinct(low[rows] + 1j * high[rows], own, size)
            ends = np.array([pairs.real, pairs.imag])
        else:
            values, shares = _distinct((high if kind == Kind.BELOW else low)[rows], own, size)
            ends = values[None]
        if weights is None:
            yield Block(kind, shares, ends)
        elif (left := shares != 0.0).any():
            yield Block(kind, shares[left], np.ascontiguousarray(ends[:, left]))


def _is_of_kind(kind: Kind, low: FloatArray, high: FloatArray) -> BoolArray:
    if kind == Kind.BETWEEN:
        return (-math.inf < low) & (low < high) & (high < math.inf)
    if kind == Kind.EXACT:
        return low == high
    return high == math.inf if kind == Kind.ABOVE else low == -math.inf


def _distinct(values: Any, weights: FloatArray | None, size: float) -> tuple[Any, FloatArray]:
    """The distinct values in increasing order, and their total weights over `size`."""
    if weights is None:
        (values := values.copy()).sort()
    else:
        order = np.argsort(values, kind="stable")
        values, weights = values[order], weights[order]
    if not np.count_nonzero(is_tied := values[1:] == values[:-1]):
        return values, np.full(len(values), 1.0 / size) if weights is None else weights / size
    edges = np.concatenate([[True], ~is_tied, [True]]).nonzero()[0]
    starts = edges[:-1]
    totals = edges[1:] - starts if weights is None else np.add.reduceat(weights, starts)
    return values[starts], totals / size


def _check_integers(observations: Observations, usable: BoolArray, loc: float) -> None:
    offsets = observations.low - loc if loc else observations.low
    is_exact = observations.low == observations.high
    if (is_fractional := (offsets != np.floor(offsets)) & is_exact & usable).any():
        position = int(is_fractional.argmax())
        raise ValueError(
            f"{observations._subject} must hold integer counts{' plus `loc`' if loc else ''}, "
            f"but holds the non-integer {observations.low[position]} at position {position}."
        )
