"""The profile log-likelihood of the multivariate Fermi-Dirac distribution."""

from typing import TYPE_CHECKING, Any

import numpy as np

from scipy_ext._lib.types import FloatArray
from scipy_ext.plot._axes import get_axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_alpha_profile(
    alpha: FloatArray, loglik: FloatArray, ax: "Axes | None", style: dict[str, Any]
) -> "Axes":
    ax = get_axes(ax)
    ax.set_xscale("asinh")
    finite = [i for i in np.argsort(alpha) if np.isfinite(alpha[i])]
    style = {"marker": "."} | style
    ax.plot(alpha[finite], loglik[finite], **style)
    for limit, label, line in ((-np.inf, "uniform", "--"), (np.inf, "normal", ":")):
        if (present := alpha == limit).any():
            ax.axhline(loglik[present][0], color="0.5", linestyle=line, label=label)
    if len(finite) < len(alpha):
        ax.legend()
    ax.autoscale_view()
    ax.set(xlabel=r"$\alpha$", ylabel="profile log-likelihood")
    return ax
