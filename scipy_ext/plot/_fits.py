"""Profile likelihoods and confidence regions."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from scipy_ext._lib.types import FloatArray
from scipy_ext.plot._axes import get_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_profile(
    name: str,
    grid: FloatArray,
    values: FloatArray,
    cutoff: float,
    level: float,
    ax: "Axes | None",
) -> "Axes":
    ax = get_axes(ax)
    ax.plot(grid, values)
    ax.axhline(cutoff, color="0.5", linestyle="--", label=f"{100 * level:g}% interval above")
    ax.set(xlabel=name, ylabel="profile log-likelihood")
    ax.legend(loc="lower center")
    return ax


def plot_region(
    outline: FloatArray,
    estimate: Sequence[float],
    names: Sequence[str],
    level: float,
    ax: "Axes | None",
) -> "Axes":
    ax = get_axes(ax)
    (line,) = ax.plot(*outline.T, label=f"{100 * level:g}% region")
    if np.isfinite(outline).all():
        ax.fill(*outline.T, color=line.get_color(), alpha=0.15)
    ax.plot(*estimate, "k+")
    ax.set(xlabel=names[0], ylabel=names[1])
    ax.legend()
    return ax
