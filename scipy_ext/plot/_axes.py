"""The axes to draw on."""

from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def get_axes(ax: "Axes | None") -> "Axes":
    """`ax`, or the current axes if it is None."""
    return _pyplot().gca() if ax is None else ax


def get_panels(axes: Any, rows: int, columns: int) -> Any:
    """An array of `axes`, or those of a new figure if it is None."""
    if axes is None:
        size = (4.5 * columns, 3.4 * rows)
        return _pyplot().subplots(rows, columns, figsize=size, layout="constrained")[1]
    if np.size(axes) != rows * columns:
        raise ValueError(f"`ax` must hold {rows * columns} axes, not {np.size(axes)}.")
    return np.asarray(axes, dtype=object)


def _pyplot() -> Any:
    try:
        from matplotlib import pyplot
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            "Plotting needs matplotlib: pip install matplotlib"
        ) from error
    return pyplot
