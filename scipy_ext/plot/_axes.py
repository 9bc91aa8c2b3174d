"""The axes to draw on."""

from typing import Any


def get_axes(ax: Any) -> Any:
    """`ax`, or the current axes if it is None."""
    if ax is not None:
        return ax
    try:
        from matplotlib import pyplot
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            "Plotting needs matplotlib: pip install matplotlib"
        ) from error
    return pyplot.gca()
