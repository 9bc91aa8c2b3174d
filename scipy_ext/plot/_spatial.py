"""An enclosing ellipsoid, seen in the plane of two columns."""

from typing import TYPE_CHECKING, Any

import numpy as np

from scipy_ext._lib.types import FloatArray
from scipy_ext.plot._axes import get_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_ellipse(
    center: FloatArray,
    shape: FloatArray,
    support: FloatArray,
    labels: list[Any],
    ax: "Axes | None",
) -> "Axes":
    ax = get_axes(ax)
    angles = np.linspace(0, 2 * np.pi, 361)
    outline = center[:, None] + np.linalg.cholesky(shape) @ [np.cos(angles), np.sin(angles)]
    color = ax.plot(*outline, label="smallest ellipsoid")[0].get_color()
    ax.plot(*support.T, "o", color=color, fillstyle="none", markersize=9, label="support")
    x, y = (label if isinstance(label, str) else f"column {label}" for label in labels)
    ax.set(xlabel=x, ylabel=y)
    ax.legend()
    return ax
