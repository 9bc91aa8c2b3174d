"""Small-area estimates beside the direct ones."""

from typing import TYPE_CHECKING, Any

import numpy as np

from scipy_ext.plot._axes import get_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_RESIDUAL = "direct estimate - EBLUP"


def plot_estimates(fit: Any, ax: "Axes | None") -> "Axes":
    ax = get_axes(ax)
    ax.scatter(fit.direct, fit.eblup, s=14)
    middle = np.nanmean(fit.direct)
    ax.axline((middle, middle), slope=1, color="0.5", linewidth=1, label="no shrinkage")
    ax.set(xlabel="direct estimate", ylabel="EBLUP")
    ax.legend()
    return ax


def plot_rmse(fit: Any, ax: "Axes | None") -> "Axes":
    ax = get_axes(ax)
    order = np.argsort(fit.variance)[: fit.nobs]
    rank = np.arange(1, len(order) + 1)
    ax.plot(rank, np.sqrt(fit.variance[order]), color="0.5", label="direct")
    ax.plot(rank, np.sqrt(fit.mse[order]), ".", label="EBLUP")
    ax.set(xlabel="rows, by sampling variance", ylabel="root mean squared error")
    ax.set_ylim(bottom=0)
    ax.legend()
    return ax


def plot_residuals(fit: Any, ax: "Axes | None", label: Any) -> "Axes":
    ax = get_axes(ax)
    ax.scatter(fit.direct, fit.residuals, s=14, label=None if label is None else str(label))
    ax.axhline(0, color="0.5", linewidth=1, zorder=0)
    ax.set(xlabel="direct estimate", ylabel=_RESIDUAL)
    if label is not None:
        for text in ax.legend().get_texts():
            text.set_parse_math(False)
    return ax


def plot_residual_boxes(fits: list[Any], labels: list[Any], ax: "Axes | None") -> "Axes":
    ax = get_axes(ax)
    ax.boxplot([fit.residuals[~np.isnan(fit.residuals)] for fit in fits])
    ax.set_xticks(range(1, len(fits) + 1), list(map(str, labels)), parse_math=False)
    ax.axhline(0, color="0.5", linewidth=1, zorder=0)
    ax.set(ylabel=_RESIDUAL)
    return ax
