"""The dual of the smallest ellipsoid: weights on the points with the greatest determinant.

Each point x is lifted to q = (x, 1). Weights u >= 0 maximise ``log det M - sum(u)``, where
``M = sum(u q q')``. At the maximum no point's leverage ``q' inv(M) q`` exceeds 1, and only
points of leverage 1 have weight. These are few, so an interior-point method solves for a
working set, which then takes in the points that were left outside.
"""

import numpy as np
from scipy.linalg import blas, lapack

from scipy_ext._lib.types import FloatArray, IntArray

_EPS = np.finfo(float).eps
_MOST_ROUNDS = 200
_MOST_STEPS = 100


def optimal_weights(lifted: FloatArray, tol: float) -> tuple[IntArray, FloatArray]:
    """Rows, and weights that sum to 1, for an ellipsoid within `tol` of the least volume.

    The columns of `lifted` should be roughly orthonormal.
    """
    n, d = lifted.shape
    batch = min(d * (d + 1), 12 * d) + 20
    allowed = 2 * np.log1p(tol) / d
    leverages = np.einsum("ij,ij->i", lifted, lifted)
    rows = _distinct(lifted, _spanning_rows(lifted[:, :-1]), _recruits(leverages, batch))
    accuracy = 1e-3 if n > batch else 0.0
    for _ in range(_MOST_ROUNDS):
        basis, triangle = np.linalg.qr(lifted[rows])
        weights, slack = _interior_point(basis, accuracy)
        root = lapack.dtrtri(_factor(basis, weights).T @ triangle)[0]
        whitened = lifted @ root
        leverages = np.einsum("ij,ij->i", whitened, whitened)
        inside = leverages[rows].max()
        limit = max(inside + 4 * d * _EPS, 1 + allowed)
        outside = np.flatnonzero(leverages > limit)
        if not len(outside) and not accuracy:
            break
        excess = leverages.max() - inside
        accuracy = min(accuracy, excess / 1000) if len(outside) else 0.0
        near = np.argsort(slack)[: np.count_nonzero(weights > slack) + batch // 4]
        recruits = outside[_recruits(leverages[outside], batch)]
        rows = _distinct(lifted, rows[near], rows[weights > slack / 100], recruits)
    else:
        raise RuntimeError(f"The smallest ellipsoid was not found in {_MOST_ROUNDS} rounds.")
    is_support = weights > np.maximum(slack, 100 * d * _EPS)
    return rows[is_support], weights[is_support] / weights[is_support].sum()


def _recruits(leverages: FloatArray, count: int) -> IntArray:
    """The highest, and a thinning sample of the rest in case those are all in one clump."""
    n, top = len(leverages), count // 3
    if n <= count:
        return np.arange(n)
    ranks = np.append(np.arange(top), np.geomspace(top, n - 1, count - top).astype(int))
    return np.argsort(-leverages)[ranks]


def _distinct(lifted: FloatArray, *groups: IntArray) -> IntArray:
    """The rows of all groups, in order and without copies of a point."""
    rows = np.unique(np.concatenate(groups))
    records = lifted[rows].view(np.dtype((np.void, lifted[0].nbytes))).ravel()
    return rows[np.sort(np.unique(records, return_index=True)[1])]


def _spanning_rows(points: FloatArray) -> IntArray:
    """The extremes along p successively orthogonal directions (Kumar and Yildirim, 2005)."""
    complement, rows = np.eye(points.shape[1]), []
    for _ in range(points.shape[1]):
        heights = points @ complement[complement.diagonal().argmax()]
        rows += [heights.argmax(), heights.argmin()]
        chord = complement @ (points[rows[-2]] - points[rows[-1]])
        complement -= np.outer(chord, chord / (chord @ chord))
    return np.array(rows)


def _factor(points: FloatArray, weights: FloatArray) -> FloatArray:
    return np.asarray(np.linalg.cholesky((points.T * weights) @ points), np.float64)


def _interior_point(points: FloatArray, accuracy: float) -> tuple[FloatArray, FloatArray]:
    """The weights, and each point's slack 1 - leverage, by Mehrotra's predictor-corrector."""
    m, d = points.shape
    weights = np.full(m, 2 * np.einsum("ij,ij->i", points, points).max())
    slack, errors = np.full(m, 0.75), []
    for _ in range(_MOST_STEPS):
        whitened = blas.dtrsm(1.0, _factor(points, weights), points.T, lower=True)
        hessian = blas.dsyrk(1.0, whitened, trans=True, lower=True)
        shortfall = 1 - hessian.diagonal()
        residual = abs(shortfall - slack)
        errors.append(error := max(residual.max(), np.minimum(weights, slack).max()))
        is_stalled = error < 100 * d * _EPS and min(errors[:-3], default=1) < 2 * error
        if is_stalled or error <= max(accuracy, 4 * d * _EPS):
            break
        hessian *= hessian
        factor = _regularised_factor(hessian, slack / weights)
        step = lapack.dpotrs(factor, -shortfall, lower=True)[0]
        slack_step = -slack * (1 + step / weights)
        length = min(1.0, _room(weights, step), _room(slack, slack_step))
        gap = weights @ slack
        predicted = (weights + length * step) @ (slack + length * slack_step)
        # The gap must not close ahead of the residual, which is not linear in the weights.
        least = min(gap, weights @ np.maximum(residual - 4 * d * _EPS, 0)) / 10
        target = max(gap * (predicted / gap) ** 3, least) / m - length * step * slack_step
        step = lapack.dpotrs(factor, target / weights - shortfall, lower=True)[0]
        slack_step = (target - slack * step) / weights - slack
        share = 1 - min(0.05, max(gap, 1e-6))
        length = min(1.0, share * _room(weights, step), share * _room(slack, slack_step))
        weights, slack = weights + length * step, slack + length * slack_step
    return weights, slack


def _regularised_factor(hessian: FloatArray, barrier: FloatArray) -> FloatArray:
    """The Hessian is singular when more points touch the ellipsoid than determine it."""
    diagonal, ridge = hessian.diagonal() + barrier, 16 * _EPS
    while True:
        np.fill_diagonal(hessian, diagonal + ridge)
        factor, failure = lapack.dpotrf(hessian, lower=True, clean=False)
        if not failure or ridge > 1:
            return factor
        ridge *= 8


def _room(values: FloatArray, step: FloatArray) -> float:
    """The multiple of `step` at which the first of `values` reaches 0."""
    return 1 / max(-float((step / values).min()), _EPS)
