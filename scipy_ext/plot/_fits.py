"""Fitted distributions, profile likelihoods and confidence regions."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from scipy_ext._lib.types import FloatArray
from scipy_ext.plot._axes import get_axes

_MOST_BARS = 120
_DATA_COLOUR = "0.82"


def plot_densities(sample: Any, fits: Mapping[str, Any], ax: Any) -> Any:
    ax, (values, shares, size) = get_axes(ax), sample[:3]
    low, high = values[0], values[-1]
    is_discrete = hasattr(next(iter(fits.values())), "pmf")
    style: dict[str, Any] = {}
    if is_discrete and high - low <= _MOST_BARS:
        ax.bar(values, shares, color=_DATA_COLOUR, label="data")
        x, style = np.arange(low, high + 1), {"marker": "o", "markersize": 3, "linewidth": 1}
    else:
        count = int(np.clip(1.5 * np.sqrt(size), 5, 60))
        edges, x = np.linspace(low, high, count + 1), np.linspace(low, high, 400)
        if is_discrete:  # whole numbers of integers to a bin
            edges = low - 0.5 + np.ceil((high - low + 1) / count) * np.arange(count + 1)
            x = low + np.round(x - low)
        else:
            x = np.linspace(1.05 * low - 0.05 * high, 1.05 * high - 0.05 * low, 400)
        ax.hist(values, edges, weights=shares, density=True, color=_DATA_COLOUR, label="data")
    top = ax.get_ylim()[1]
    for label, frozen in fits.items():
        ax.plot(x, (frozen.pmf if is_discrete else frozen.pdf)(x), label=label, **style)
    ax.set(xlabel="value", ylabel="probability" if is_discrete else "density")
    ax.set_ylim(0, min(ax.get_ylim()[1], 2 * top))  # a pole must not flatten the rest
    ax.legend()
    return ax


def plot_quantiles(sample: Any, fits: Mapping[str, Any], ax: Any) -> Any:
    ax, (values, shares, size) = get_axes(ax), sample[:3]
    count = int(np.clip(size, 2, 2000))
    levels = (np.arange(count) + 0.5) / count
    observed = values[np.searchsorted(np.cumsum(shares), levels)]
    ax.axline((observed[count // 2],) * 2, slope=1, color="0.5", linewidth=1)
    for label, frozen in fits.items():
        ax.plot(frozen.ppf(levels), observed, "o", markersize=3)
        ax.set(xlabel=f"quantiles of {label}", ylabel="quantiles of the data")
    return ax


def plot_profile(
    name: str, grid: FloatArray, values: FloatArray, cutoff: float, level: float, ax: Any
) -> Any:
    ax = get_axes(ax)
    ax.plot(grid, values)
    ax.axhline(cutoff, color="0.5", linestyle="--", label=f"{100 * level:g}% interval above")
    ax.set(xlabel=name, ylabel="profile log-likelihood")
    ax.legend(loc="lower center")
    return ax


def plot_region(
    outline: FloatArray, estimate: Sequence[float], names: Sequence[str], level: float, ax: Any
) -> Any:
    ax = get_axes(ax)
    (line,) = ax.plot(*outline.T, label=f"{100 * level:g}% region")
    if np.isfinite(outline).all():
        ax.fill(*outline.T, color=line.get_color(), alpha=0.15)
    ax.plot(*estimate, "k+")
    ax.set(xlabel=names[0], ylabel=names[1])
    ax.legend()
    return ax
