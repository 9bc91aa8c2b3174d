"""Damped Newton steps of all centres at once, for a loss other than the square."""

import numpy as np

from scipy_ext._lib.intrinsics import accumulate
from scipy_ext._lib.jit import inline, kernel
from scipy_ext._lib.types import FloatArray, IntArray
from scipy_ext.cluster._search import Loss

_MOST_CG_STEPS = 6


def newton_step(
    x: FloatArray,
    weights: FloatArray,
    loss: Loss,
    labels: IntArray,
    distances: FloatArray,
    centers: FloatArray,
    damping: FloatArray,
) -> bool:
    """Update `centers` and their `damping`, and tell whether all are at rest."""

    def totals(values: FloatArray) -> FloatArray:
        return np.bincount(labels, weights * values, len(centers)).astype(float)

    def costs(trial: FloatArray) -> FloatArray:
        lengths = np.empty(len(x))
        _measure(x, trial, labels, lengths)
        return totals(loss(lengths))

    radii = _quotient(totals(distances), totals(np.ones(1)))
    is_apart = distances > 1e-13 * radii[labels]
    lengths = np.where(is_apart, distances, radii.max() or 1.0)
    ratio, curvature = (np.maximum(d, 0.0) * is_apart for d in loss.derivatives(lengths))
    # The Hessian over `scale` is the identity plus a term along each point's offset.
    scale = totals(ratio) * (1 + damping)
    shares = _quotient(weights, scale[labels])
    radial = shares * (curvature - ratio) / lengths**2
    steps = _solve(x, centers, labels, shares * ratio, radial)

    # Near a smooth minimum the cost is flat to rounding, and only the step is informative.
    old, new = totals(loss(distances)), costs(centers + steps)
    sizes = np.linalg.norm(steps, axis=1)
    is_flat = (sizes < 1e-6 * radii) & (new <= old * (1 + 1e-12)) & (damping < 0.5)
    accepted = (new < old) | is_flat
    centers[accepted] += steps[accepted]
    damping[:] = np.clip(np.where(accepted, damping / 5, damping * 10), 1e-10, 1e20)

    # If phi has a corner at 0, the minimum is often at a data point, which steps only near.
    least, closest = np.full(len(centers), np.inf), centers.copy()
    np.minimum.at(least, labels, distances)
    is_closest = distances == least[labels]
    closest[labels[is_closest]] = x[is_closest]
    snapped = costs(closest) < np.where(accepted, new, old) * (1 - 1e-14)
    centers[snapped], damping[snapped] = closest[snapped], 0.1

    resolution = (1e-9 if callable(loss.phi) else 1e-13) * radii
    resolution += 4e-16 * np.linalg.norm(centers, axis=1)
    return bool((sizes <= resolution).all() and not snapped.any())


def _solve(
    x: FloatArray, centers: FloatArray, labels: IntArray, pulls: FloatArray, radial: FloatArray
) -> FloatArray:
    """Conjugate gradients in each cluster, which need no p x p matrix."""
    steps, residual, zeros = np.zeros(centers.shape), np.zeros(centers.shape), 0 * pulls
    _add_offsets(x, centers, labels, pulls, zeros, steps, residual)
    direction, size = residual.copy(), np.vecdot(residual, residual)
    for _ in range(min(x.shape[1], _MOST_CG_STEPS)):
        image = direction.copy()
        _add_offsets(x, centers, labels, zeros, radial, direction, image)
        length = _quotient(size, np.vecdot(direction, image))[:, None]
        steps += length * direction
        residual -= length * image
        before, size = size, np.vecdot(residual, residual)
        direction = residual + _quotient(size, before)[:, None] * direction
    return steps


def _quotient(top: FloatArray, bottom: FloatArray) -> FloatArray:
    return np.divide(top, bottom, out=np.zeros(top.shape), where=bottom > 0)


@inline
def squared_distance(x: FloatArray, i: int, centers: FloatArray, j: int) -> float:
    total = 0.0
    for axis in range(x.shape[1]):
        total = accumulate(total, (x[i, axis] - centers[j, axis]) ** 2)
    return total


@kernel
def _measure(x: FloatArray, centers: FloatArray, labels: IntArray, out: FloatArray) -> None:
    for i in range(len(x)):
        out[i] = np.sqrt(squared_distance(x, i, centers, labels[i]))


@kernel
def _add_offsets(
    x: FloatArray,
    centers: FloatArray,
    labels: IntArray,
    constant: FloatArray,
    slope: FloatArray,
    direction: FloatArray,
    out: FloatArray,
) -> None:
    """Sum the offsets from each centre, times ``constant + slope * offset @ direction``."""
    for i in range(len(x)):
        j, along = labels[i], 0.0
        for axis in range(x.shape[1]):
            along = accumulate(along, (x[i, axis] - centers[j, axis]) * direction[j, axis])
        for axis in range(x.shape[1]):
            out[j, axis] += (constant[i] + slope[i] * along) * (x[i, axis] - centers[j, axis])
