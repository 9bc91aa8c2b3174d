"""Observations, reduced to the distinct terms of their log-likelihood."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from scipy_ext._lib.types import BoolArray, FloatArray, IntArray
from scipy_ext.stats._model._estimate import NoEstimateError
from scipy_ext.stats._model._observations import Observations
from scipy_ext.stats._model._tables import (
    BINNED_ROWS,
    FACTS,
    LANES,
    Kind,
    Tables,
    as_intervals,
    bin_rows,
    merge_ties,
    noise_of_rows,
    with_windows,
)

_NO_SOURCE = Observations([])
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
    # The rows and edges of `tables`, with the blocks that are views of them.
    merged: tuple[FloatArray, IntArray, tuple[Block, ...]] | None = None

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
    def kinds(self) -> tuple[Kind, ...]:
        return tuple([block.kind for block in self.blocks])

    @property
    def exact_share(self) -> float:
        kind, shares, _ = self.blocks[0]
        return 1.0 if self.is_exact else float(shares.sum()) * (kind == Kind.EXACT)

    @property
    def noise(self) -> float:
        """A bound on the relative rounding error of the log-likelihood."""
        return noise_of_rows(self.kinds)

    @property
    def least_truncation(self) -> float:
        """The least point below which a row could not have been seen."""
        return float(self.source.truncation[0].min()) if self.source.truncation else -math.inf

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

    def one_sided(self) -> NoEstimateError:
        return _one_sided(self.subject, self.extremes[0] == math.inf)

    def constant(self) -> NoEstimateError:
        return NoEstimateError(
            f"{self.subject} is constant: every value is {self.values[0]:g}. A fit needs at "
            "least two distinct values."
        )

    def has_rows_of(self, other: "Sample") -> bool:
        return (self.size, len(self.blocks)) == (other.size, len(other.blocks)) and all(
            a.kind == b.kind
            and np.array_equal(a.ends, b.ends)
            and np.allclose(a.shares, b.shares, rtol=1e-12, atol=0)
            for a, b in zip(self.blocks, other.blocks, strict=True)
        )

    def tables(self) -> Tables:
        """As a stack of one."""
        is_merged = self.merged and self.merged[2] is self.blocks
        rows, edges = self.merged[:2] if self.merged and is_merged else self._stacked()
        is_exact, (kind, shares, _) = self.is_exact, self.blocks[0]
        counts = len(self.values), len(shares) if kind == Kind.EXACT else 0
        facts = (
            *counts,
            self.size,
            *self.extremes,
            self.exact_share,
            self.noise,
            is_exact,
            self.is_truncated,
        )
        picture = rows if is_exact else np.array([[self.shares, self.values]])
        return Tables(rows, edges, picture, np.array([facts], FACTS))

    def _stacked(self) -> tuple[FloatArray, IntArray]:
        lengths = [0] * len(Kind)
        for kind, shares, _ in self.blocks:
            lengths[kind] = len(shares)
        lengths[Kind.EXACT] += -lengths[Kind.EXACT] % LANES
        edges = [0, *itertools.accumulate(lengths)]
        rows = np.zeros((1, 1 + len(self.blocks[-1].ends), edges[-1]))
        for kind, shares, ends in self.blocks:
            start, padding = edges[kind], edges[kind] + len(shares)
            rows[0, 0, start:padding], rows[0, 1 : 1 + len(ends), start:padding] = shares, ends
            if padding < edges[kind + 1]:
                rows[0, 1, padding : edges[kind + 1]] = ends[0, 0]
        return rows, np.array([edges])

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
    if len(shares) <= BINNED_ROWS[kind] or shares.min() < 0.0:
        return block
    binned = np.zeros((1 + len(ends), BINNED_ROWS[kind]))
    count = bin_rows(np.vstack([shares, ends]), 0, len(shares), BINNED_ROWS[kind], binned, 0)
    return Block(kind, binned[0, :count], binned[1:, :count])


def reduce(observations: Observations, lattice: float | None, needs_events: bool) -> Sample:
    """Rows that are all censored on one side are refused if it `needs_events`.

    A discrete family has a `lattice`, its loc: the possible values differ from it by whole
    numbers.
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
        rows, edges, values, shares = _distinct(low[kept], weights, size)
        if lattice is not None and ((values - lattice) % 1).any():
            _check_integers(observations, usable, lattice)
        blocks = (Block(Kind.EXACT, shares, values[None]),)
        extremes = float(values[0]), float(values[-1])
        return Sample(
            values,
            shares,
            size,
            blocks,
            extremes,
            False,
            False,
            observations,
            0.0,
            (rows, edges, blocks),
        )
    if lattice is not None:
        _check_integers(observations, usable, lattice)
    low, high = low[kept], high[kept]
    for is_right, ends in ((True, high), (False, low)):
        if needs_events and math.isinf(ends[0]) and np.isinf(ends).all():
            raise _one_sided(observations._subject, is_right)
    window = [end[kept] for end in observations.truncation or ()]
    return _with_intervals(observations, usable, (low, high), window, weights, lattice)


def _one_sided(subject: str, is_right: bool) -> NoEstimateError:
    return NoEstimateError(
        f"{subject} holds no information on where the values lie: all are censored on one side "
        f"({'right' if is_right else 'left'}-censored), so no estimate exists. With only `loc` "
        "or only `scale` free, there is a confidence bound."
    )


def _with_intervals(
    observations: Observations,
    usable: BoolArray,
    ends: tuple[FloatArray, FloatArray],
    window: Sequence[FloatArray],
    weights: FloatArray | None,
    lattice: float | None,
) -> Sample:
    size = float(len(ends[0]) if weights is None else weights.sum())
    low, high, first, last, least, points, is_empty = as_intervals(*ends, window, lattice)
    if is_empty.any():
        raise ValueError(
            f"The row at position {np.flatnonzero(usable)[is_empty.argmax()]} of "
            f"{observations._subject} is impossible: its interval and window leave "
            f"{'no width' if lattice is None else 'no whole number'}."
        )
    values, shares = _distinct(points, weights, size)[2:]
    extremes = float(high[high.argmin()]), float(least[least.argmax()])
    is_censored = bool(np.count_nonzero(low != high))
    if is_truncated := bool(window and (np.isfinite(first) | np.isfinite(last)).any()):
        low, high, weights = with_windows(low, high, weights, first, last)
    own = None if weights is None else weights[None]
    rows, edges, exact_rows = merge_ties(low[None], high[None], own, np.array([size]))
    if not (blocks := tuple(_blocks(rows, edges, exact_rows))):
        raise NoEstimateError(
            f"{observations._subject} holds no information: every interval fills its window."
        )
    return Sample(
        values,
        shares,
        size,
        blocks,
        extremes,
        is_censored,
        is_truncated,
        observations,
        0.0,
        (rows, edges, blocks),
    )


def _blocks(rows: FloatArray, edges: IntArray, exact_counts: IntArray) -> Iterator[Block]:
    """Of the one table that `merge_ties` has made."""
    table, starts = rows[0], edges[0].tolist()
    for kind, start, stop in zip(_KINDS, starts, [exact_counts[0], *starts[2:]], strict=False):
        if start < stop:
            ends = table[1 : 3 if kind == Kind.BETWEEN else 2, start:stop]
            yield Block(kind, table[0, start:stop], ends)


def _distinct(
    values: FloatArray, weights: FloatArray | None, size: float
) -> tuple[FloatArray, IntArray, FloatArray, FloatArray]:
    """Their rows and edges, the distinct values in increasing order, and their shares."""
    stack, own = values[None], None if weights is None else weights[None]
    rows, edges, counts = merge_ties(stack, stack, own, np.array([size]))
    return rows, edges, rows[0, 1, : (count := counts.item())], rows[0, 0, :count]


def _check_integers(observations: Observations, usable: BoolArray, loc: float) -> None:
    offsets = observations.low - loc if loc else observations.low
    is_exact = observations.low == observations.high
    if (is_fractional := (offsets != np.floor(offsets)) & is_exact & usable).any():
        position = int(is_fractional.argmax())
        raise ValueError(
            f"{observations._subject} must hold integer counts{' plus `loc`' if loc else ''}, "
            f"but holds the non-integer {observations.low[position]} at position {position}."
        )
