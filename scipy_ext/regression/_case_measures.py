"""What one row does to leverage and to the condition number, by rank-one updates."""

from typing import Any

import numpy as np

from scipy_ext._lib.types import BoolArray, FloatArray

_MAD_TO_SD = 1.4826
_CHUNK_ELEMENTS = 2**18


def robust_cutoff(values: FloatArray) -> float:
    """The median plus three normalised median absolute deviations."""
    median = np.median(values)
    return float(median + 3 * _MAD_TO_SD * np.median(np.abs(values - median)))


def _solved(X: FloatArray, kept: BoolArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """T with ``T'T = X'X`` over the `kept` rows, ``u = X inv(T)``, and the leverages."""
    triangle: Any = np.linalg.qr(X[kept], mode="r")
    u = X @ np.linalg.inv(triangle)
    return triangle, u, np.einsum("ij,ij->i", u, u)


def potentials(design: FloatArray, kept: BoolArray) -> FloatArray:
    """Each row's leverage against the `kept` rows other than itself."""
    leverage = _solved(design, kept)[2]
    rest = np.where(kept, 1 - leverage, 1)
    return np.divide(leverage, rest, np.full(len(rest), np.inf), where=rest > 1e-14)


def put_back(design: FloatArray, suspect: BoolArray) -> FloatArray:
    """The potentials, once suspects not above the cutoff are cleared, the least first.

    Clearing rows whose potentials add up to s scales every potential by no less than about
    ``1 / (1 + s)``. Those that stay below the cutoff even so are cleared in one pass.
    """
    suspect = suspect.copy()
    while True:
        potential = potentials(design, ~suspect)
        cutoff = robust_cutoff(potential)
        low = np.flatnonzero(suspect & (potential <= cutoff))
        if not low.size:
            return potential
        low = low[np.argsort(potential[low])]
        # The cutoff can fall by 1 + 3 * 1.4826 times that share; the rest is a margin.
        safe = potential[low] <= cutoff * (1 - 8 * np.cumsum(potential[low]))
        suspect[low[: max(1, np.count_nonzero(safe))]] = False


def condition_indices(X: FloatArray) -> FloatArray:
    """The largest singular value over each, with columns of length 1. Stacks are allowed."""
    lengths = np.linalg.norm(X, axis=-2, keepdims=True)
    singular = np.linalg.svd(X / np.where(lengths > 0, lengths, 1), compute_uv=False)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where(singular > 0, singular[..., :1] / singular, np.inf)


def collinearity_influence(X: FloatArray, kept: BoolArray) -> FloatArray:
    """log(condition number without a row / with it), the other rows being those `kept`."""
    triangle, u, leverage = _solved(X, kept)
    sign = np.where(kept, -1.0, 1.0)
    # T + c u x' is a square root of T'T + sign x x'.
    c = sign / (1 + np.sqrt(np.maximum(1 + sign * leverage, 0)))
    toggled, size = np.empty(len(X)), 1 + _CHUNK_ELEMENTS // triangle.size
    for start in range(0, len(X), size):
        part = slice(start, start + size)
        roots = triangle + (c[part, None] * u[part])[:, :, None] * X[part, None, :]
        toggled[part] = condition_indices(roots)[:, -1]
    # Removing a row of leverage near 1 cancels. Leverages add up to p, so these are few.
    for i in np.flatnonzero(kept & (leverage > 0.99)):
        toggled[i] = condition_indices(X[kept & (np.arange(len(X)) != i)])[-1]
    return sign * -np.log(toggled / condition_indices(triangle)[-1])
