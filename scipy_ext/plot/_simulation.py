"""The error of an algorithm on exact samples."""

from typing import TYPE_CHECKING, Any

import numpy as np

from scipy_ext._lib.types import FloatArray
from scipy_ext.plot._axes import get_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_errors(
    rho: FloatArray, error: FloatArray, tol: float, ax: "Axes | None", style: dict[str, Any]
) -> "Axes":
    ax = get_axes(ax)
    # An exact answer is drawn at the rounding level, since a log scale has no 0.
    ax.loglog(1 - rho, np.maximum(error, 1e-16), **({"marker": "."} | style))
    ax.axhline(tol, color="gray", linestyle=":")
    ax.xaxis.set_inverted(True)
    ax.set(xlabel=r"$1 - \rho$", ylabel="relative error")
    return ax
