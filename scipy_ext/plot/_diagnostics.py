"""Fitted distributions against their data, whether exact, censored, truncated or grouped."""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from scipy_ext._lib.arguments import as_fraction, check_choice
from scipy_ext._lib.types import FloatArray
from scipy_ext.plot._axes import get_axes, get_panels
from scipy_ext.plot._scene import POINTS, Scene, Style, rising, set_log_x
from scipy_ext.stats._inference._fitted import FittedSample
from scipy_ext.stats._inference._measures import Quantile
from scipy_ext.stats._inference.goodness._empirical import empirical
from scipy_ext.stats._inference.intervals._ends import Profiles, normal_points
from scipy_ext.stats._solve._maximise import suppress_scipy_warnings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_BARS = 120
_BARS = "0.82"
_PAPERS: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "weibull": (lambda p: np.log(-np.log1p(-p)), lambda y: -np.expm1(-np.exp(y))),
    "gumbel": (lambda p: -np.log(-np.log(p)), lambda y: np.exp(-np.exp(-y))),
    "normal": (special.ndtri, special.ndtr),
    "lognormal": (special.ndtri, special.ndtr),
}
_TICKS = np.array([1e-4, 1e-3, 0.01, 0.1, 0.25, 0.5, 0.75, 0.9, 0.99, 0.999, 0.9999])
# The data's hazard is not drawn where fewer than this many values are left.
_LEAST_AT_RISK = 3.0


def plot_fits(
    fits: Mapping[str, FittedSample],
    kind: str,
    ax: Any,
    level: float | None,
    rate: float,
    style: Style | None,
) -> Any:
    check_choice(kind, "kind", (*_KINDS, "diagnostics"))
    level = None if level is None else as_fraction(level, "confidence_level")
    if not 0.0 < rate < math.inf:
        raise ValueError(f"`rate` must be positive, not {rate}.")
    # Between two dollar signs a label would be read as mathematics, and a leading underscore
    # would hide it.
    labelled = {
        "\u200b" * label.startswith("_") + label.replace("$", r"\$"): fit
        for label, fit in fits.items()
    }
    scene = Scene(
        labelled, empirical(next(iter(fits.values())).observations), level, rate, style
    )
    if kind != "diagnostics":
        return _draw(scene, kind, get_axes(ax))
    axes = get_panels(ax, 2, 2)
    last = "return_level" if scene.best.problem.likelihood.sample.is_exact else "survival"
    for panel, each in zip(axes.flat, ("density", "pp", "qq", last), strict=True):
        _draw(scene, each, panel)
    return axes


def _draw(scene: Scene, kind: str, ax: "Axes") -> "Axes":
    with suppress_scipy_warnings():
        _KINDS[kind](scene, ax, kind)
    ax.legend()
    return ax


def _binned(scene: Scene) -> tuple[FloatArray, FloatArray]:
    """The edges of a histogram's bins, and the share of the data in each."""
    (low, high, masses, size), (first, last) = scene.data[:4], scene.span()
    # A mass at 0 has no place on the scale of a density.
    is_drawn = np.isfinite(high - low) & ~(
        (low == 0.0) & (high == 0.0) & scene.best.law.has_atom
    )
    low, high, masses = low[is_drawn], high[is_drawn], masses[is_drawn]
    if not len(masses):
        return np.array([first]), masses
    count = int(np.clip(1.5 * np.sqrt(size * masses.sum()), 5, 60))
    edges = np.linspace(low[0], high[-1] if high[-1] > low[0] else low[0] + 1.0, count + 1)
    if scene.is_discrete:  # whole numbers of integers to a bin
        low, high = np.where(low == high, low - 0.5, low + 0.5), high + 0.5
        width = 1.0 if last - first <= _MOST_BARS else np.ceil((high[-1] - low[0]) / count)
        edges = np.arange(low[0], high[-1] + width / 2 + (width - 1) / 2, width)
    elif (
        (low < high).all() and (high - low).sum() > np.ptp(edges) / 2 and len(low) <= 2 * count
    ):
        edges = np.unique(np.append(low, high))
    totals = np.cumsum(masses)
    knots = (
        np.column_stack([low, high]).ravel(),
        np.column_stack([totals - masses, totals]).ravel(),
    )
    return edges, np.diff(np.append(0.0, np.interp(edges[1:], *knots)))


def _fit_curves(
    scene: Scene, ax: "Axes", function: Callable[[FittedSample, FloatArray], FloatArray]
) -> Any:
    """Of a density or a hazard. Gives the last colour."""
    (first, last), x, style = scene.span(), scene.grid(400), dict[str, Any]()
    if scene.is_discrete and last - first <= _MOST_BARS:
        x, style = np.arange(first, last + 1), {"marker": "o", "markersize": 3, "linewidth": 1}
    x = x[x != 0.0] if scene.best.law.has_atom else x
    colors = [
        scene.curve(ax, name, x, function(fit, x), **style) for name, fit in scene.fits.items()
    ]
    return colors[-1]


def _cap_height(ax: "Axes", heights: FloatArray, before: float) -> None:
    """A pole must not flatten the rest."""
    ax.autoscale(axis="y")
    top = 2.1 * heights.max(initial=0.0, where=np.isfinite(heights)) or math.inf
    ax.set_ylim(0, max(min(ax.get_ylim()[1], top), before))


def _top_so_far(ax: "Axes") -> float:
    return ax.get_ylim()[1] if ax.has_data() else 0.0


def _density(scene: Scene, ax: "Axes", _: str) -> None:
    (edges, shares), before = _binned(scene), _top_so_far(ax)
    color, widths = _fit_curves(scene, ax, scene.density), np.diff(edges)
    if scene.best.law.has_atom and scene.style is None:
        is_zero = (scene.data.low == 0.0) & (scene.data.high == 0.0)
        ax.plot([], [], " ", label=f"zeros, not drawn: {scene.data.masses[is_zero].sum():.1%}")
    if len(shares):
        filled = 0.8 if scene.is_discrete and widths[0] == 1.0 else 1.0
        style, alpha = scene.data_style(color, _BARS), 0.3 if scene.style else None
        ax.bar(edges[:-1] + widths / 2, shares / widths, filled * widths, alpha=alpha, **style)
    ax.set(xlabel="value", ylabel="probability" if scene.is_discrete else "density")
    _cap_height(ax, shares / widths, before)


def _hazard(scene: Scene, ax: "Axes", _: str) -> None:
    """The data's is that of a life table, on the histogram's bins."""

    def hazard(fit: FittedSample, x: FloatArray) -> FloatArray:
        return scene.density(fit, x) / scene.exceedance(fit, x - scene.is_discrete)

    (edges, shares), before, data = _binned(scene), _top_so_far(ax), scene.data
    color, widths = _fit_curves(scene, ax, hazard), np.diff(edges)
    is_before = (data.high <= edges[0]) & ((data.low < edges[0]) | scene.best.law.has_atom)
    left = 1.0 - data.masses[is_before].sum() - np.cumsum(shares) + shares
    rates = -np.log1p(-np.minimum(shares / left, 1.0)) / widths
    rates = -np.expm1(-rates) if scene.is_discrete else rates
    is_known = (left * data.size >= _LEAST_AT_RISK) & (shares < left * (1.0 - 1e-9))
    centres = edges[:-1] + widths / 2
    ax.plot(centres[is_known], rates[is_known], **POINTS, **scene.data_style(color))
    ax.set(xlabel="value", ylabel="hazard")
    _cap_height(ax, rates[is_known], before)


def _curve(scene: Scene, ax: "Axes", kind: str) -> None:
    """The estimate is drawn straight across an interval, inside which it is not defined."""
    (low, high, masses, *_), x = scene.data, scene.grid()
    totals = np.cumsum(masses)
    ends = np.concatenate([x[:1], np.column_stack([low, high]).ravel(), x[-1:]])
    shares = np.concatenate([[0.0], np.column_stack([totals - masses, totals]).ravel(), [1.0]])
    is_known = np.isfinite(ends)
    is_known[[0, -1]] = np.isfinite([low[0], high[-1]])

    def turned(cdf: Any) -> Any:
        return cdf if kind == "cdf" or cdf is None else 1.0 - cdf

    step, style = ("post", "steps-post") if scene.is_discrete else (None, "default")
    for label, fit in scene.fits.items():
        color = scene.curve(
            ax, label, x, turned(1.0 - scene.exceedance(fit, x)), drawstyle=style
        )
        scene.shade(ax, x, turned(scene.cdf_band(fit, x)), color, step=step)
    ax.plot(ends[is_known], turned(shares)[is_known], linewidth=1, **scene.data_style(color))
    ax.set(xlabel="value", ylabel="cdf" if kind == "cdf" else "survival")


def _positive(scene: Scene, kind: str) -> tuple[FloatArray, FloatArray]:
    """The positions that a logarithmic axis can show. A tail needs only some of them."""
    values, shares = scene.positions()
    if not (values > 0).any() or ((values < 0).any() and kind != "tail"):
        subject = "The tail plot" if kind == "tail" else f"{kind.title()} paper"
        raise ValueError(f"{subject} has a logarithmic axis, so it needs positive data.")
    return values[values > 0], shares[values > 0]


def _tail(scene: Scene, ax: "Axes", kind: str) -> None:
    """On which a power law is a straight line."""
    values, shares = _positive(scene, kind)
    x, bottom = scene.log_grid(values[0]), ax.get_ylim()[0] if ax.has_data() else 1.0
    for label, fit in scene.fits.items():
        color, band = (
            scene.curve(ax, label, x, scene.exceedance(fit, x)),
            scene.cdf_band(fit, x),
        )
        scene.shade(ax, x, None if band is None else 1.0 - band, color)
    ax.plot(values, 1.0 - shares, **POINTS, **scene.data_style(color))
    set_log_x(ax)
    ax.set(yscale="log", xlabel="value", ylabel="survival")
    ax.set_ylim(min((1.0 - shares[-1]) / 5, bottom if bottom > 0.0 else 1.0), 1.2)


def _against(scene: Scene, ax: "Axes", kind: str) -> None:
    """The data against the fit, by probability or by quantile. The band is the fit's."""
    values, shares = scene.positions()
    middle = np.median(shares if kind == "pp" else values) if len(values) else 0.0
    ax.axline((middle, middle), slope=1, color="0.5", linewidth=1)
    for label, fit in scene.fits.items():
        if kind == "pp":
            color = scene.curve(
                ax, label, 1.0 - scene.exceedance(fit, values), shares, **POINTS
            )
        else:
            color = scene.curve(ax, label, scene.quantile(fit, shares), values, **POINTS)
        if scene.level is None or not len(values):
            continue
        levels = special.expit(
            np.linspace(special.logit(shares[0]), special.logit(shares[-1]), 40)
        )
        x = scene.quantile(fit, levels)
        if kind == "pp":
            scene.shade(ax, 1.0 - scene.exceedance(fit, x), scene.cdf_band(fit, x), color)
        else:
            scene.shade(ax, x, scene.band(fit, Quantile(levels, False, scene.given)), color)
    what = "cdf" if kind == "pp" else "quantiles"
    whose = label if len(scene.fits) == 1 and scene.style is None else "the fit"
    ax.set(xlabel=f"{what} of {whose}", ylabel=f"{what} of the data")


def _paper(scene: Scene, ax: "Axes", kind: str) -> None:
    """On which the named family is a straight line."""
    is_logarithmic, (forward, inverse) = kind in ("weibull", "lognormal"), _PAPERS[kind]
    values, shares = _positive(scene, kind) if is_logarithmic else scene.positions()
    ends = [shares.min(initial=0.5) / 2, (1.0 + shares.max(initial=0.5)) / 2]
    if ax.has_data() and ax.get_yscale() == "function":
        ends = [min(ends[0], ax.get_ylim()[0]), max(ends[1], ax.get_ylim()[1])]
    if is_logarithmic:
        set_log_x(ax)
    ax.set_yscale(
        "function", functions=(lambda p: forward(np.clip(p, 1e-12, 1 - 1e-12)), inverse)
    )
    ticks = _TICKS[(ends[0] <= _TICKS) & (ends[1] >= _TICKS)]
    ax.set_ylim(*ends)
    ax.set_yticks(ticks, [f"{100 * tick:g}%" for tick in ticks])
    x = scene.log_grid(values[0]) if is_logarithmic else scene.grid()
    for label, fit in scene.fits.items():
        color = scene.curve(ax, label, x, 1.0 - scene.exceedance(fit, x))
        scene.shade(ax, x, scene.cdf_band(fit, x), color)
    ax.plot(values, shares, **POINTS, **scene.data_style(color))
    ax.set(xlabel="value", ylabel=f"cdf, on {kind if 'normal' in kind else kind.title()} paper")
    ax.grid(alpha=0.3)


def _return_levels(scene: Scene, ax: "Axes", _: str) -> None:
    values, shares = scene.positions()
    counts = 1.0 + np.geomspace(0.02, max(10.0 * scene.data.size, 200.0), 24)
    measure, bands = Quantile(1.0 / counts, True, scene.given), []
    for label, fit in scene.fits.items():
        color = scene.curve(
            ax, label, counts / scene.rate, scene.quantile(fit, 1.0 - 1.0 / counts)
        )
        bands.append((_level_band(scene, fit, measure), color))
    ax.plot(1.0 / (1.0 - shares) / scene.rate, values, **POINTS, **scene.data_style(color))
    ax.autoscale(axis="y")
    bottom, top = ax.get_ylim()
    for band, color in bands:  # an open end must not flatten the rest
        shown = None if band is None else band.clip(2 * bottom - top, 2 * top - bottom)
        scene.shade(ax, counts / scene.rate, shown, color)
    set_log_x(ax)
    ax.set(xlabel="return period", ylabel="return level")


def _level_band(scene: Scene, fit: FittedSample, measure: Quantile) -> FloatArray | None:
    """Far from the data it is skewed, so a compiled family's is the profile likelihood's."""
    is_quick = fit.law.has_start and fit.status == "converged" and not scene.is_discrete
    if scene.level is None or not is_quick:
        return scene.band(fit, measure)
    profiles, points = Profiles(fit, measure), normal_points(scene.level, "two-sided")
    return rising(
        np.array([[profiles.end(each, z)[0] for each in measure.each()] for z in points])
    )


_KINDS: dict[str, Callable[[Scene, Any, str], None]] = {
    "density": _density,
    "cdf": _curve,
    "survival": _curve,
    "hazard": _hazard,
    "tail": _tail,
    "pp": _against,
    "qq": _against,
    "return_level": _return_levels,
} | dict.fromkeys(_PAPERS, _paper)
