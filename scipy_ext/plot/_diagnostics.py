"""Fitted distributions against their data, whether exact, censored, truncated or grouped."""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import special

from scipy_ext._lib.arguments import as_fraction, check_choice
from scipy_ext._lib.types import FloatArray
from scipy_ext.plot._axes import get_axes, get_panels
from scipy_ext.stats._inference._empirical import Empirical, empirical

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS, _MOST_POINTS = 120, 2000
_BARS = "0.82"
_POINTS: dict[str, Any] = {"marker": "o", "markersize": 3, "linestyle": ""}
_PAPERS: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "weibull": (lambda p: np.log(-np.log1p(-p)), lambda y: -np.expm1(-np.exp(y))),
    "gumbel": (lambda p: -np.log(-np.log(p)), lambda y: np.exp(-np.exp(-y))),
    "normal": (special.ndtri, special.ndtr),
}
_TICKS = np.array([1e-4, 1e-3, 0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99, 0.999, 0.9999])


class _Scene(NamedTuple):
    fits: Mapping[str, Any]
    data: Empirical
    level: float | None
    rate: float

    @property
    def best(self) -> Any:
        return next(iter(self.fits.values()))

    @property
    def is_discrete(self) -> bool:
        return hasattr(self.best._dist, "pmf")

    def placed(self, shares: FloatArray, fit: Any) -> FloatArray:
        """Shares of the window as shares of the whole. Only a fit can say what lies outside."""
        first, last = fit.frozen.cdf(
            [self.data.window[0] - self.is_discrete, self.data.window[1]]
        )
        return first + (last - first) * shares

    def positions(self, fit: Any) -> tuple[FloatArray, FloatArray]:
        """Values and their plotting positions: mid-jump, or at the top of an interval."""
        low, high, masses = self.data[:3]
        shares = np.cumsum(masses) - np.where(
            (low == high) & (not self.is_discrete), masses / 2, 0.0
        )
        shares = np.minimum(shares, 1.0 - 0.5 / self.data.size) if self.is_discrete else shares
        (kept,) = np.nonzero(np.isfinite(high) & (shares < 1.0 - 1e-9))
        if len(kept) > _MOST_POINTS:  # thinned in the middle, where they overlap
            kept = kept[
                np.unique(
                    np.round(
                        special.expit(
                            np.linspace(-1, 1, _MOST_POINTS) * math.log(2 * len(kept))
                        )
                        * (len(kept) - 1)
                    ).astype(int)
                )
            ]
        return high[kept], self.placed(shares[kept], fit)

    def span(self) -> tuple[float, float]:
        ends = np.concatenate(self.data[:2])
        return ends[np.isfinite(ends)].min(), ends[np.isfinite(ends)].max()

    def grid(self, count: int = 120) -> FloatArray:
        low, high = self.span()
        x = np.linspace(low - 0.05 * (high - low), high + 0.05 * (high - low), count)
        return np.unique(low + np.round(x - low)) if self.is_discrete else x

    def band(self, fit: Any, x: FloatArray) -> FloatArray | None:
        """Of the cdf at `x`, by the delta method on the logit scale."""
        if self.level is None or not fit.converged:
            return None
        chance = fit.exceedance(x)
        is_near = abs(chance.estimate - 0.5) < 0.5 - 0.1 / self.data.size  # else it is useless
        return np.where(
            is_near, 1.0 - np.array(chance.confidence_interval(self.level, "wald")), math.nan
        )

    def shade(self, ax: "Axes", x: FloatArray, band: Any, colour: Any, **style: Any) -> None:
        if self.level is not None and band is not None and np.isfinite(band).any():
            label = f"{100 * self.level:g}% band"
            ax.fill_between(
                x, *band, color=colour, alpha=0.2, linewidth=0, label=label, **style
            )


def plot_fits(
    fits: Mapping[str, Any], kind: str, ax: Any, level: float | None, rate: float
) -> Any:
    check_choice(kind, "kind", (*_KINDS, "diagnostics"))
    level = None if level is None else as_fraction(level, "confidence_level")
    if not 0.0 < rate < math.inf:
        raise ValueError(f"`rate` must be positive, not {rate}.")
    # Between two dollar signs, a label would be read as mathematics.
    labelled = {label.replace("$", r"\$"): fit for label, fit in fits.items()}
    scene = _Scene(labelled, empirical(next(iter(fits.values()))._observations), level, rate)
    if kind != "diagnostics":
        return _draw(scene, kind, get_axes(ax))
    axes = get_panels(ax, 2, 2)
    last = "return_level" if scene.best._likelihood.sample.is_exact else "survival"
    for panel, each in zip(axes.flat, ("density", "pp", "qq", last), strict=True):
        _draw(scene, each, panel)
    return axes


def _draw(scene: _Scene, kind: str, ax: "Axes") -> "Axes":
    with np.errstate(all="ignore"):
        _KINDS[kind](scene, ax, kind)
    shown = [artist for artist in ax.get_children() if artist.get_label() in scene.fits]
    handles, labels = ax.get_legend_handles_labels()
    hidden = [artist for artist in shown if artist not in handles]  # by a leading underscore
    ax.legend(handles + hidden, labels + [f"\u200b{artist.get_label()}" for artist in hidden])
    return ax


def _density(scene: _Scene, ax: "Axes", _: str) -> None:
    (low, high, masses, size), (first, last) = scene.data[:4], scene.span()
    masses, x = masses * np.ptp(scene.placed(np.array([0.0, 1.0]), scene.best)), scene.grid(400)
    is_closed, style = np.isfinite(high - low), dict[str, Any]()
    if scene.best._likelihood.law.has_atom:  # a mass has no place on the scale of a density
        is_zero = (low == 0.0) & (high == 0.0)
        ax.plot([], [], " ", label=f"zeros, not drawn: {masses[is_zero].sum():.1%}")
        is_closed, x = is_closed & ~is_zero, x[x != 0.0]
    low, high, masses = low[is_closed], high[is_closed], masses[is_closed]
    if scene.is_discrete and last - first <= _MOST_BARS and (low == high).all():
        ax.bar(high, masses, color=_BARS, label="data")
        x, style = np.arange(first, last + 1), {"marker": "o", "markersize": 3, "linewidth": 1}
    elif len(masses):
        count = int(np.clip(1.5 * np.sqrt(size * masses.sum()), 5, 60))
        edges = np.linspace(low[0], high[-1], count + 1)
        if scene.is_discrete:  # whole numbers of integers to a bin
            low, high = np.where(low == high, low - 0.5, low + 0.5), high + 0.5
            edges = low[0] + np.ceil((high[-1] - low[0]) / count) * np.arange(count + 1)
        elif (
            (low < high).all()
            and (high - low).sum() > 0.5 * (high[-1] - low[0])
            and len(low) <= 2 * count
        ):
            edges = np.unique(np.append(low, high))
        totals = np.cumsum(masses)
        knots = (
            np.column_stack([low, high]).ravel(),
            np.column_stack([totals - masses, totals]).ravel(),
        )
        heights = np.diff(np.append(0.0, np.interp(edges[1:], *knots))) / np.diff(edges)
        ax.bar(edges[:-1], heights, np.diff(edges), align="edge", color=_BARS, label="data")
    top = ax.get_ylim()[1] if len(masses) else math.inf
    for label, fit in scene.fits.items():
        ax.plot(
            x,
            (fit.frozen.pmf if scene.is_discrete else fit.frozen.pdf)(x),
            label=label,
            **style,
        )
    ax.set(xlabel="value", ylabel="probability" if scene.is_discrete else "density")
    ax.set_ylim(0, min(ax.get_ylim()[1], 2 * top))  # a pole must not flatten the rest


def _curve(scene: _Scene, ax: "Axes", kind: str) -> None:
    """The estimate is drawn straight across an interval, inside which it is not defined."""
    (low, high, masses, *_), x = scene.data, scene.grid()
    totals = np.cumsum(masses)
    ends = np.concatenate([x[:1], np.column_stack([low, high]).ravel(), x[-1:]])
    shares = np.concatenate([[0.0], np.column_stack([totals - masses, totals]).ravel(), [1.0]])
    is_known = np.isfinite(ends)
    is_known[[0, -1]] = np.isfinite([low[0], high[-1]])

    def turned(cdf: Any) -> Any:
        return cdf if kind == "cdf" or cdf is None else 1.0 - cdf

    ax.plot(
        ends[is_known],
        turned(scene.placed(shares, scene.best))[is_known],
        "k",
        linewidth=1,
        label="data",
    )
    for label, fit in scene.fits.items():
        style = "steps-post" if scene.is_discrete else "default"
        (line,) = ax.plot(x, turned(fit.frozen.cdf(x)), label=label, drawstyle=style)
        scene.shade(
            ax,
            x,
            turned(scene.band(fit, x)),
            line.get_color(),
            step="post" if scene.is_discrete else None,
        )
    ax.set(xlabel="value", ylabel="cdf" if kind == "cdf" else "survival")


def _against(scene: _Scene, ax: "Axes", kind: str) -> None:
    """The data against the fit, by probability or by quantile. The band is the fit's."""
    middle = scene.positions(scene.best)[kind == "pp"]
    ax.axline(
        (np.median(middle) if len(middle) else 0.0,) * 2, slope=1, color="0.5", linewidth=1
    )
    for label, fit in scene.fits.items():
        values, shares = scene.positions(fit)
        x, y = (
            (fit.frozen.cdf(values), shares)
            if kind == "pp"
            else (fit.frozen.ppf(shares), values)
        )
        (line,) = ax.plot(x, y, label=label, **_POINTS)
        if scene.level is None or not fit.converged or not len(x):
            continue
        levels = special.expit(
            np.linspace(special.logit(shares[0]), special.logit(shares[-1]), 40)
        )
        quantiles = fit.quantile(levels)
        if kind == "pp":
            band = scene.band(fit, quantiles.estimate)
            scene.shade(ax, fit.frozen.cdf(quantiles.estimate), band, line.get_color())
        else:
            band = quantiles.confidence_interval(scene.level, "wald")
            scene.shade(ax, quantiles.estimate, band, line.get_color())
    what = "cdf" if kind == "pp" else "quantiles"
    ax.set(
        xlabel=f"{what} of {label if len(scene.fits) == 1 else 'the fit'}",
        ylabel=f"{what} of the data",
    )


def _paper(scene: _Scene, ax: "Axes", kind: str) -> None:
    """On which the named family is a straight line."""
    values, shares = scene.positions(scene.best)
    if kind == "weibull":
        if not (values > 0).any() or (values < 0).any():
            raise ValueError("Weibull paper has a logarithmic axis, so it needs positive data.")
        values, shares = values[values > 0], shares[values > 0]
        ratio = scene.span()[1] / values[0]
        labelled = "23456789" if ratio < 4.0 else "25" if ratio < 100.0 else ""
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:g}")
        ax.xaxis.set_minor_formatter(lambda x, _: f"{x:g}" * (f"{x:e}"[0] in labelled))
    x = (
        np.geomspace(values[0] / 1.3, scene.span()[1] * 1.3, 120)
        if kind == "weibull"
        else scene.grid()
    )
    forward, inverse = _PAPERS[kind]
    ax.set_yscale(
        "function", functions=(lambda p: forward(np.clip(p, 1e-12, 1 - 1e-12)), inverse)
    )
    ends = shares.min(initial=0.5) / 2, (1.0 + shares.max(initial=0.5)) / 2
    ticks = _TICKS[(ends[0] <= _TICKS) & (ends[1] >= _TICKS)]
    ax.set_ylim(*ends)
    ax.set_yticks(ticks, [f"{100 * tick:g}%" for tick in ticks])
    ax.plot(values, shares, color="k", label="data", **_POINTS)
    for label, fit in scene.fits.items():
        (line,) = ax.plot(x, fit.frozen.cdf(x), label=label)
        scene.shade(ax, x, scene.band(fit, x), line.get_color())
    ax.set(xlabel="value", ylabel=f"cdf, on {kind.title()} paper")
    ax.grid(alpha=0.3)


def _return_levels(scene: _Scene, ax: "Axes", _: str) -> None:
    """Far from the data the band is skewed, so a compiled law's is the profile likelihood's."""
    values, shares = scene.positions(scene.best)
    ax.plot(1.0 / (1.0 - shares) / scene.rate, values, color="k", label="data", **_POINTS)
    counts = 1.0 + np.geomspace(0.02, max(10.0 * scene.data.size, 200.0), 24)
    for label, fit in scene.fits.items():
        (line,) = ax.plot(counts / scene.rate, fit.frozen.isf(1.0 / counts), label=label)
        if scene.level is not None and fit.converged:
            is_quick = (
                fit._likelihood.law.has_start
                and fit.status == "converged"
                and not scene.is_discrete
            )
            band = fit.return_level(counts).confidence_interval(
                scene.level, "profile" if is_quick else "wald"
            )
            bottom, top = ax.get_ylim()
            scene.shade(ax, counts / scene.rate, np.clip(band, -1e300, 1e300), line.get_color())
            ax.set_ylim(bottom, min(ax.get_ylim()[1], 2 * top - bottom))
    ax.set(xscale="log", xlabel="return period", ylabel="return level")


_KINDS: dict[str, Callable[[_Scene, Any, str], None]] = {
    "density": _density,
    "cdf": _curve,
    "survival": _curve,
    "pp": _against,
    "qq": _against,
    "return_level": _return_levels,
} | dict.fromkeys(_PAPERS, _paper)
