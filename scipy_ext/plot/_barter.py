"""Figures of barter results."""

from typing import TYPE_CHECKING, Any

import numpy as np

from scipy_ext._lib.types import FloatArray, IntArray
from scipy_ext.plot._axes import get_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELS = 30


def plot_frontier(
    utilities: FloatArray,
    start: FloatArray,
    agents: list[Any],
    ax: "Axes | None",
    steps: Any = (),
) -> "Axes":
    ax = get_axes(ax)
    ax.plot(*utilities.T, "o", markersize=4, label="not dominated")
    ax.plot(*start, "s", color="0.3", label="start")
    if len(steps) <= _MOST_LABELS:
        for step, point in zip(steps, utilities, strict=False):
            ax.annotate(str(step), point, xytext=(4, 3), textcoords="offset points")
    ax.set(xlabel=f"utility of agent {agents[0]}", ylabel=f"utility of agent {agents[1]}")
    ax.margins(0.1)
    ax.legend()
    return ax


def plot_network(interactions: IntArray, agents: list[Any], ax: "Axes | None") -> "Axes":
    """Agents on a circle; lines and dots grow with the number of trades."""
    ax = get_axes(ax)
    from matplotlib.collections import LineCollection

    angles = 2 * np.pi * np.arange(len(agents)) / len(agents)
    places = np.column_stack([np.sin(angles), np.cos(angles)])
    pairs = np.argwhere(np.triu(interactions))
    strength = interactions[tuple(pairs.T)] / max(interactions.max(), 1)
    lines = LineCollection(list(places[pairs]), linewidths=0.2 + 3 * strength, zorder=1)
    lines.set_color([(0.2, 0.2, 0.2, 0.1 + 0.7 * share) for share in strength])
    ax.add_collection(lines)
    degrees = interactions.sum(axis=1)
    largest = min(250, 3000 / len(agents))
    ax.scatter(
        places[:, 0], places[:, 1], s=10 + largest * degrees / max(degrees.max(), 1), zorder=2
    )
    for label, (x, y) in zip(agents, 1.17 * places, strict=True):
        size = "medium" if len(agents) <= _MOST_LABELS else "xx-small"
        ax.text(x, y, str(label), ha="center", va="center", size=size)
    ax.set(xlim=(-1.3, 1.3), ylim=(-1.3, 1.3), aspect="equal")
    ax.set_axis_off()
    return ax
