"""The small-sample correction of the Dirichlet's likelihood ratio."""

import math

import numpy as np
from scipy import special

from scipy_ext._lib.types import FloatArray


def dirichlet_coefficient(alpha: FloatArray, held: int | None = None) -> float:
    """The A of ``E[LR] = K + 2 A / n``, from the cumulants of log x, in O(K).

    Each array of cumulants is a diagonal one minus a constant.
    """
    # Beyond this the terms cancel, and A is within about 1e-4 of its limit.
    alpha = np.minimum(alpha, 1e4)
    free = alpha if held is None else np.delete(alpha, held)
    second, third, fourth = (special.polygamma(order, free) for order in (1, 2, 3))
    all_second, all_third, all_fourth = special.polygamma([1, 2, 3], alpha.sum())
    # The inverse information is diag(1 / second) + outer(vector, vector).
    vector = 1 / second / math.sqrt(1 / all_second - (1 / second).sum())
    diagonal, row_sums = 1 / second + vector**2, 1 / second + vector * vector.sum()
    total = row_sums.sum()
    kurtosis = fourth @ diagonal**2 - all_fourth * total**2
    traces = third * diagonal - all_third * total
    traced_skewness = traces**2 @ (1 / second) + (traces @ vector) ** 2
    skewness = (third @ vector**3) ** 2 + third**2 @ (diagonal**3 - vector**6)
    skewness += all_third * (all_third * total**3 - 2 * third @ row_sums**3)
    return float(3 * traced_skewness + 2 * skewness - 3 * kurtosis) / 24
