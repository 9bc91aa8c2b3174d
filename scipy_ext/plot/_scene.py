"""What every picture of fits against their data needs: positions, bands, colours and axes."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import special

from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._distributions._tails import just_below, mass_between, tails
from scipy_ext.stats._inference._fitted import FittedSample
from scipy_ext.stats._inference._measures import Exceedance, Measure, Quantile, Window
from scipy_ext.stats._inference.goodness._empirical import Empirical
from scipy_ext.stats._inference.intervals._ends import normal_points, wald_ends

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 2000
POINTS: dict[str, Any] = {"marker": "o", "markersize": 3, "linestyle": ""}
# By the ratio of a log axis' ends, the leading digits whose labels still have room.
_LABELLED_DIGITS = ((2.5, "23456789"), (8.0, "2346"), (100.0, "25"), (1e3, "3"))
# Over a wider range, only powers of ten are short enough.
_PLAIN_RATIO = 1e4


class Style(NamedTuple):
    """Of a fit that shares its axes with others. None takes the axes' next colour."""

    color: Any


class Scene(NamedTuple):
    """Truncated data are drawn within their window, and so are the fits."""

    fits: Mapping[str, FittedSample]
    data: Empirical
    level: float | None
    rate: float
    style: Style | None

    @property
    def best(self) -> FittedSample:
        return next(iter(self.fits.values()))

    @property
    def is_discrete(self) -> bool:
        return self.best.law.is_discrete

    @property
    def given(self) -> Window | None:
        return self.data.window if np.isfinite(self.data.window).any() else None

    def exceedance(self, fit: FittedSample, x: FloatArray) -> FloatArray:
        return fit.at_supremum(lambda own: Exceedance(x, self.given)(own.dist, own.params))

    def quantile(self, fit: FittedSample, shares: FloatArray) -> FloatArray:
        return fit.at_supremum(lambda own: Quantile(shares, False, self.given)(*own[:2]))

    def density(self, fit: FittedSample, x: FloatArray) -> FloatArray:
        dist, params = fit.at_supremum(lambda own: own[:2])
        first, last = self.data.window
        ends = (tails(dist, end, params) for end in (just_below(first, self.is_discrete), last))
        values = (dist.pmf if self.is_discrete else dist.pdf)(x, *params) / mass_between(*ends)
        return np.where((first <= x) & (x <= last), values, math.nan)

    def positions(self) -> tuple[FloatArray, FloatArray]:
        """Values and their plotting positions: mid-jump, or at the top of an interval."""
        low, high, masses = self.data[:3]
        is_jump = (low == high) & (not self.is_discrete)
        shares = np.cumsum(masses) - np.where(is_jump, masses / 2, 0.0)
        shares = np.minimum(shares, 1.0 - 0.5 / self.data.size) if self.is_discrete else shares
        (kept,) = np.nonzero(np.isfinite(high) & (shares < 1.0 - 1e-9))
        if len(kept) > _MOST_POINTS:  # thinned in the middle, where they overlap
            places = special.expit(np.linspace(-1, 1, _MOST_POINTS) * math.log(2 * len(kept)))
            kept = kept[np.unique(np.round(places * (len(kept) - 1)).astype(int))]
        return high[kept], shares[kept]

    def span(self) -> tuple[float, float]:
        ends = np.concatenate(self.data[:2])
        return ends[np.isfinite(ends)].min(), ends[np.isfinite(ends)].max()

    def grid(self, count: int = 120) -> FloatArray:
        low, high = self.span()
        x = np.linspace(low - 0.05 * (high - low), high + 0.05 * (high - low), count)
        return self._within(x)

    def log_grid(self, first: float) -> FloatArray:
        margin = ((last := self.span()[1]) / first) ** 0.05
        return self._within(np.geomspace(first / margin, last * margin, 120))

    def _within(self, x: FloatArray) -> FloatArray:
        x, origin = x.clip(*self.data.window), self.span()[0]
        return np.unique(origin + np.round(x - origin) if self.is_discrete else x)

    def band(self, fit: FittedSample, measure: Measure) -> FloatArray | None:
        """By the delta method, for a measure that rises along its argument."""
        if self.level is None or not fit.has_maximum:
            return None
        points = normal_points(self.level, "two-sided")
        return rising(np.array([wald_ends(fit, measure, z).values for z in points]))

    def cdf_band(self, fit: FittedSample, x: FloatArray) -> FloatArray | None:
        if (band := self.band(fit, Exceedance(x[::-1], self.given))) is None:
            return None
        is_near = abs(self.exceedance(fit, x) - 0.5) < 0.5 - 0.1 / self.data.size
        return np.where(is_near, 1.0 - band[::-1, ::-1], math.nan)  # further out it is useless

    def curve(self, ax: "Axes", label: str, x: Any, y: Any, **style: Any) -> Any:
        """Draws one fit, and gives its colour."""
        own = {} if self.style is None else {"color": self.style.color}
        return ax.plot(x, y, label=label, **own, **style)[0].get_color()

    def data_style(self, color: Any, default: str = "k") -> dict[str, Any]:
        return {"color": default, "label": "data"} if self.style is None else {"color": color}

    def shade(self, ax: "Axes", x: FloatArray, band: Any, color: Any, **style: Any) -> None:
        if self.level is not None and band is not None and np.isfinite(band).any():
            label = f"{100 * self.level:g}% band" if self.style is None else None
            ax.fill_between(x, *band, color=color, alpha=0.2, linewidth=0, label=label, **style)


def rising(band: FloatArray) -> FloatArray:
    """A bound on a rising function holds further on too, so the band need never fall."""
    low, high = np.fmax.accumulate(band[0]), np.fmin.accumulate(band[1, ::-1])[::-1]
    return np.where(np.isnan(band), math.nan, [low, high])


def set_log_x(ax: "Axes") -> None:
    """With as many labels as there is room for, whatever else comes to share the axes."""

    def minor_label(x: float, _: object) -> str:
        low, high = ax.get_xlim()
        digits = next((d for ratio, d in _LABELLED_DIGITS if high / low < ratio), "")
        return f"{x:g}" if f"{x:e}"[0] in digits or high / low < 1.5 else ""

    def major_label(x: float, _: object) -> str:
        low, high = ax.get_xlim()
        return f"{x:g}" if high / low < _PLAIN_RATIO else f"$10^{{{math.log10(x):.0f}}}$"

    ax.set_xscale("log")
    ax.xaxis.set_major_formatter(major_label)
    ax.xaxis.set_minor_formatter(minor_label)
