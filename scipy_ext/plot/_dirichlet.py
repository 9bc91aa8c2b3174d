"""The parameters of a Dirichlet fit, with their intervals."""

from typing import TYPE_CHECKING, Any

import numpy as np

from scipy_ext._lib.types import FloatArray
from scipy_ext.plot._axes import get_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_TICKS = 50


def plot_intervals(
    alpha: FloatArray,
    half_widths: FloatArray,
    names: list[Any],
    level: float,
    label: str | None,
    offset: float,
    ax: "Axes | None",
) -> "Axes":
    ax = get_axes(ax)
    positions = np.arange(len(alpha))
    ax.errorbar(positions + offset, alpha, half_widths, fmt="o", markersize=3, label=label)
    if len(names) <= _MOST_TICKS:
        ax.set_xticks(positions, map(str, names), rotation=90 if len(names) > 8 else 0)
    ax.set(xlabel="part", ylabel=f"alpha, with its {100 * level:g}% interval")
    if label is not None:
        ax.legend()
    return ax
