"""How a sample came to be seen, so that others can be simulated in the same way."""

import math
from typing import Any, NamedTuple

import numpy as np

from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._distributions._tails import draw, just_below, sums_its_cdf
from scipy_ext.stats._model._observations import Observations

_MOST_ROWS = 10**7


class NoSchemeError(ValueError):
    """The data do not tell how another sample would have been seen."""


class Samples(NamedTuple):
    """One in each row, as `Observations` hold them. The rest broadcast against `low`."""

    low: FloatArray
    high: FloatArray
    weights: FloatArray | None = None
    window: tuple[FloatArray, FloatArray] | None = None


class Scheme:
    """Exact values, within their windows and censored from either side, or values in cells."""

    def __init__(self, observations: Observations, is_discrete: bool) -> None:
        low, high = observations.low, observations.high
        weights = np.ones(len(low)) if observations.weights is None else observations.weights
        is_known = np.isfinite(low) | np.isfinite(high)
        kept = is_known & (weights > 0)
        if (abs(weights - weights.round()) > 1e-9 * weights)[kept].any():
            raise NoSchemeError("the weights are not whole numbers, so they count no sample")
        self.is_discrete, self.counts = is_discrete, weights[kept].round().astype(int)
        self.size, self.step = int(self.counts.sum()), float(is_discrete)
        self.edges: FloatArray | None = None
        window = [end[kept] for end in observations.truncation or ()]
        self.shares_window = all((end == end[0]).all() for end in window)
        self.rows = Samples(
            low[kept], high[kept], None, (window[0], window[1]) if window else None
        )
        if (low != high)[kept].all() or (np.isfinite(high - low) & (low < high))[kept].any():
            self._read_cells(low[is_known], high[is_known])

    def _read_cells(self, low: FloatArray, high: FloatArray) -> None:
        """Rounded values may be censored besides. Other intervals must not overlap."""
        is_closed = np.isfinite(high - low)
        widths = (high - low)[is_closed]
        if len(widths) and not self.is_discrete and widths.min() > (1 - 1e-6) * widths.max():
            offsets = (low[is_closed] - low[is_closed].min()) / (step := float(widths.mean()))
            ends = np.append(low[high == math.inf], high[low == -math.inf])
            outermost = [high[is_closed].max(), low[is_closed].min()]
            is_table = (
                len(ends) and np.isclose(ends[:, None], outermost, 0, 1e-6 * step).any(1).all()
            )
            if abs(offsets - offsets.round()).max() < 1e-4 and not is_table:
                self.step, self.origin = step, float(low[is_closed].min())
                return
        if self.is_discrete:
            low = np.where(low == high, high - 1.0, low)
        edges = np.unique(np.concatenate([low, high, [-math.inf, math.inf]]))
        is_apart = np.diff(edges) > 1e-12 * abs(np.nan_to_num(edges[1:], posinf=0.0))
        self.edges = edges[np.append(True, is_apart)]
        first, last = (np.searchsorted(self.edges, end, side="right") for end in (low, high))
        if (last - first != 1).any():
            raise NoSchemeError(
                "the intervals overlap or lie among exact values, so the data do not tell how "
                "another value would have been recorded"
            )

    @property
    def is_grouped(self) -> bool:
        return self.edges is not None or self.step > 0.0

    @property
    def is_censored(self) -> bool:
        """Whether some rows are open, other than as the outermost of a set of cells."""
        return self.edges is None and not np.isfinite(self.rows.high - self.rows.low).all()

    def observed(self) -> Samples:
        low, high, _, window = self.rows
        return Samples(low[None], high[None], self.counts[None].astype(float), window)

    def width(self, frozen: Any) -> int:
        """Of a simulated sample."""
        return self.size if (edges := self._cells(frozen)) is None else len(edges) - 1

    def _cells(self, frozen: Any) -> FloatArray | None:
        """The edges of all cells, if counts are best drawn for each of them."""
        if not self.shares_window:
            return None
        if self.edges is not None or self.is_censored or not self.step:
            return self.edges
        if sums_its_cdf(frozen.dist):
            return None
        origin = float(self.rows.high[0]) if self.is_discrete else self.origin
        rare = 1e-9 / self.size
        ends = np.array([frozen.ppf(rare), frozen.isf(max(rare, 1e-15))])
        ends = np.append(ends, [self.rows.low.min(), self.rows.high.max()])
        first, last = np.floor((np.array([ends.min(), ends.max()]) - origin) / self.step)
        if not last - first < min(self.size, _MOST_ROWS):
            return None
        return origin + self.step * np.arange(first - 1.0, last + 2.0)

    def simulate(self, frozen: Any, count: int, rng: np.random.Generator) -> Samples:
        if (edges := self._cells(frozen)) is not None:
            return self._counted(frozen, edges, count, rng)
        if self.size > _MOST_ROWS:
            raise NoSchemeError(f"the weights stand for more than {_MOST_ROWS:,} rows")
        low, high = (np.repeat(end, self.counts) for end in self.rows[:2])
        shape, window = (count, self.size), self.rows.window
        if window is None:
            x = draw(frozen.dist, frozen.args, shape, rng)
        else:
            window = np.repeat(window[0], self.counts), np.repeat(window[1], self.counts)
            x = self._within(frozen, window, rng.random(shape))
        if self.edges is not None:
            cell = np.searchsorted(self.edges, x)
            return Samples(self.edges[cell - 1], self.edges[cell], None, window)
        new_low = new_high = x
        if self.step and not self.is_discrete:
            new_low = self.origin + self.step * np.floor((x - self.origin) / self.step)
            new_high = new_low + self.step
        if (is_above := high == math.inf).any():
            limits = _censoring_times(np.where(is_above, low, high), is_above, shape, rng)
            new_low, new_high = (
                np.where(x > limits, limits, new_low),
                np.where(x > limits, math.inf, new_high),
            )
        if (is_below := low == -math.inf).any():
            limits = -_censoring_times(-np.where(is_below, high, low), is_below, shape, rng)
            new_low, new_high = (
                np.where(x <= limits, -math.inf, new_low),
                np.where(x <= limits, limits, new_high),
            )
        return Samples(new_low, new_high, None, window)

    def _within(
        self, frozen: Any, window: tuple[FloatArray, FloatArray], u: FloatArray
    ) -> FloatArray:
        first, last = just_below(window[0], self.is_discrete), window[1]
        is_high, x = np.broadcast_to(frozen.cdf(first) > 0.5, u.shape), np.empty(u.shape)
        for chosen, tail, inverse in (
            (is_high, frozen.sf, frozen.isf),
            (~is_high, frozen.cdf, frozen.ppf),
        ):
            x[chosen] = inverse((tail(first) * (1.0 - u) + tail(last) * u)[chosen])
        return np.clip(x, *window)

    def _counted(
        self, frozen: Any, edges: FloatArray, count: int, rng: np.random.Generator
    ) -> Samples:
        window, inside = self.rows.window, edges
        if window is not None:
            inside = np.clip(
                edges,
                just_below(window[0][0], self.is_discrete),
                window[1][0],
            )
        below, above = frozen.cdf(inside), frozen.sf(inside)
        masses = np.where(below[:-1] < 0.5, np.diff(below), -np.diff(above))
        kept = masses > 0.0
        weights = rng.multinomial(self.size, masses[kept] / masses[kept].sum(), count).astype(
            float
        )
        low, high = (
            np.broadcast_to(end[kept], weights.shape) for end in (edges[:-1], edges[1:])
        )
        if window is not None:
            window = np.full(kept.sum(), window[0][0]), np.full(kept.sum(), window[1][0])
        return Samples(
            high if self.is_discrete and self.edges is None else low, high, weights, window
        )


def _censoring_times(
    times: FloatArray, is_censored: Any, shape: tuple[int, int], rng: np.random.Generator
) -> FloatArray:
    """A censored row keeps its time. Another's is drawn from those later than its value.

    This is the conditional bootstrap of Davison and Hinkley, Bootstrap Methods and their
    Application, 1997, section 3.5, with the Kaplan-Meier estimate of the censoring.
    """
    order = np.lexsort([is_censored, times])
    left = np.cumprod(1.0 - is_censored[order] / np.arange(len(times), 0.0, -1.0))
    reached = np.empty(len(times))
    reached[order] = left
    drawn, steps = np.tile(times, (shape[0], 1)), is_censored[order]
    levels = (-reached * rng.random(shape))[:, ~is_censored]
    later = np.searchsorted(-left[steps], levels, side="right")
    drawn[:, ~is_censored] = np.append(times[order][steps], math.inf)[later]
    return drawn
