"""Checks of covariance matrices, and of points in their space."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from scipy_ext._lib.containers import collected, is_frame
from scipy_ext._lib.inputs import as_float_array
from scipy_ext._lib.labels import by_label, square_by_label
from scipy_ext._lib.types import FloatArray


def as_covariance(values: Any, name: str) -> FloatArray:
    """A symmetric, positive semidefinite matrix, judged whatever the variables' units."""
    matrix = np.atleast_2d(as_float_array(square_by_label(values, name), name))
    if matrix.shape != (len(matrix),) * 2 or not matrix.size:
        raise ValueError(f"`{name}` must be a square matrix, but has shape {matrix.shape}.")
    if not np.isfinite(matrix).all():
        raise ValueError(f"`{name}` contains non-finite values.")
    scales = np.sqrt(abs(np.diag(matrix)))
    if (abs(matrix - matrix.T) > 1e-10 * np.outer(scales, scales)).any():
        raise ValueError(f"`{name}` must be symmetric.")
    is_constant = scales == 0
    scales[is_constant] = 1.0
    least = np.linalg.eigvalsh(matrix / np.outer(scales, scales))[0]
    if least < -1e-14 * len(matrix) or matrix[is_constant].any():
        raise ValueError(
            f"`{name}` must be positive semidefinite, but scaled to a unit diagonal it has "
            f"the eigenvalue {least:.3g}."
        )
    return matrix / 2 + matrix.T / 2


def cholesky_factor(cov: FloatArray, name: str) -> FloatArray:
    """The lower factor of a covariance matrix that must not be singular."""
    try:
        factor = np.linalg.cholesky(cov)
    except np.linalg.LinAlgError:
        factor = np.zeros_like(cov)
    if (np.diag(factor) ** 2 <= 1e-15 * len(cov) * np.diag(cov)).any():
        raise ValueError(f"`{name}` is singular: variables are constant or collinear.")
    return np.asarray(factor, np.float64)


def as_points(x: Any, labels: Sequence[Any]) -> FloatArray:
    """Points with a coordinate for each label in the last axis, which is optional for one."""
    x, p = collected(x), len(labels)
    if p > 1 or (is_frame(x) and x.shape[1] == 1):
        x = by_label(x, labels, "x")
    points = as_float_array(x, "x")
    if p == 1 and (points.ndim < 2 or points.shape[-1] != 1) and points.shape != (1,):
        points = points[..., None]
    if points.shape[-1:] != (p,):
        raise ValueError(
            f"The last axis of `x` must have length {p}; got shape {points.shape}."
        )
    return points


def inverse_root(information: FloatArray, least: float) -> FloatArray | None:
    """R with ``R R' = inv(information)``, unless that is singular at a unit diagonal."""
    sizes = np.sqrt(abs(information.diagonal()))
    if not np.isfinite(scaled := information / sizes / sizes[:, None]).all():
        return None
    values, vectors = np.linalg.eigh(scaled)
    return vectors / np.sqrt(values) / sizes[:, None] if values[0] > least else None
