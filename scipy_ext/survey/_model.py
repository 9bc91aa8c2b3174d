"""An area-level model as a function of its variance parameters."""

import math
from typing import Any, NamedTuple

import numpy as np

from scipy_ext._lib.types import BoolArray, FloatArray, IntArray
from scipy_ext.survey._reml import Panel, cross_products, derivative_sums

# A sampling variance of 0 enters the likelihood as this fraction of a typical one.
_FLOOR = 1e-12
# With two such rows in a domain, V is singular at |rho| = 1; the search stops just short.
_RHO_LIMIT = 0.99999


class ModelPoint(NamedTuple):
    """The likelihood at `theta`, with the generalized least squares fit."""

    theta: FloatArray
    loglik: float
    score: FloatArray
    fisher: FloatArray
    observed: FloatArray
    beta: FloatArray
    beta_cov: FloatArray
    mean_score: FloatArray  # its expectation, which is 0 for the restricted likelihood


class AreaModel:
    """`slots[g]` holds the positions in theta of group g's tau2 and, if it has one, rho.

    The panel's X must be orthonormal, and its y orthogonal to X. Unless the likelihood
    `is_restricted`, it is the full one, at the best beta.
    """

    def __init__(
        self,
        panel: Panel,
        slots: IntArray,
        lowest_rho: float,
        is_restricted: bool,
        floor: float = _FLOOR,
    ):
        self.given, self.slots, self.lowest_rho = panel, slots, lowest_rho
        self.nobs, self.rank = len(panel.variance), panel.columns.shape[1] - 1
        self.row_group = np.repeat(panel.group, np.diff(panel.starts))
        positive = panel.variance[panel.variance > 0]
        if not positive.size:
            positive = np.array([np.mean(panel.columns[:, -1] ** 2) or 1.0])
        self.typical = float(np.partition(positive, len(positive) // 4)[len(positive) // 4])
        self.panel = panel._replace(variance=np.maximum(panel.variance, floor * self.typical))
        self.is_restricted = is_restricted
        self.cushion = (
            _cushions(self.panel, self.row_group, self.typical) if is_restricted else None
        )
        self.constant = (self.nobs - self.rank * is_restricted) * math.log(2 * math.pi)
        self.is_rho = ~np.isin(np.arange(slots.max() + 1), slots[:, 0])
        self.upper = np.where(self.is_rho, 1.0, np.inf)
        exact_rows = np.add.reduceat(panel.variance < 1e-6 * self.typical, panel.starts[:-1])
        self.upper[slots[panel.group[exact_rows > 1], -1]] = _RHO_LIMIT
        self.lower = np.where(self.is_rho, lowest_rho * np.minimum(self.upper, 1), 0.0)

    def by_group(self, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each group's tau2 and rho."""
        tau2 = theta[self.slots[:, 0]]
        return tau2, theta[self.slots[:, 1]] if self.slots.shape[1] == 2 else 0 * tau2

    def identified(self, theta: FloatArray) -> BoolArray:
        """False for a rho whose groups have no random effect to correlate."""
        known = ~self.is_rho
        known[self.slots[theta[self.slots[:, 0]] > 0, -1]] = True
        return known

    def rough_loglik(self, products: FloatArray, log_det: FloatArray) -> Any:
        """The likelihood from totals of `group_products`. Unequal weights cost it digits."""
        with np.errstate(all="ignore"):
            log_normal = np.linalg.slogdet(products[..., :-1, :-1])[1]
            misfit = np.exp(np.linalg.slogdet(products)[1] - log_normal)
            loglik = -0.5 * (self.constant + log_det + self.is_restricted * log_normal + misfit)
        return np.where(np.isfinite(loglik), loglik, -np.inf)

    def _softened(self, tau2: FloatArray) -> tuple[Panel, FloatArray]:
        """The same restricted likelihood, without weights that dwarf all the others.

        As tau2 falls, the fit passes through a few very precise rows, whose huge weights
        cancel in P. Add c to such a row's variance, and take it away again as a random effect
        of variance -c: a column of X, with -1 / c added to the diagonal of ``X' W X``.
        """
        panel, ridge = self.panel, np.zeros(self.rank)
        if self.cushion is None:
            return panel, ridge
        added = np.where(self.cushion > 100 * tau2[self.row_group], self.cushion, 0)
        rows = np.flatnonzero(added)
        indicators = np.arange(self.nobs)[:, None] == rows
        columns = np.column_stack([panel.columns[:, :-1], indicators, panel.columns[:, -1]])
        panel = panel._replace(columns=columns, variance=panel.variance + added)
        return panel, np.append(ridge, -1 / added[rows])

    def at(self, theta: FloatArray) -> ModelPoint:
        tau2, rho = self.by_group(theta)
        panel, ridge = self._softened(tau2)
        products, log_det = group_products(panel, tau2[None], rho[None])
        total, size = products[0].sum(axis=0), len(theta)
        score, fisher, excess = np.zeros(size), np.zeros((size, size)), np.zeros((size, size))
        normal = total[:-1, :-1] + np.diag(ridge)
        sign, log_normal = np.linalg.slogdet(normal) if log_det.max() < np.inf else (0, 0)
        if sign != (-1) ** (len(ridge) - self.rank):
            return ModelPoint(theta, -math.inf, score, fisher, excess, ridge, normal, score)
        Q, beta = np.linalg.inv(normal), np.linalg.solve(normal, total[:-1, -1])
        K = np.zeros((size, len(beta), len(beta) + 1))
        sums = score, fisher, excess, K
        misfit = derivative_sums(
            panel, tau2, rho, self.slots, Q * self.is_restricted, beta, *sums
        )
        log_normal = self.is_restricted * (log_normal - np.log(-ridge[self.rank :]).sum())
        loglik = -0.5 * (self.constant + log_det.sum() + log_normal + misfit + ridge @ beta**2)
        QK, mean_score = Q @ K, np.zeros(size)
        if self.is_restricted:
            fisher += 0.5 * np.einsum("aij,bji->ab", QK[..., :-1], QK[..., :-1])
        else:
            mean_score -= 0.5 * np.einsum("aii->a", QK[..., :-1])
        observed = excess - K[..., -1] @ QK[..., -1].T - fisher
        p = self.rank
        return ModelPoint(
            theta, float(loglik), score, fisher, observed, beta[:p], Q[:p, :p], mean_score
        )

    def is_unbounded(self, point: ModelPoint) -> bool:
        """Whether only the floor under zero sampling variances keeps the likelihood finite."""
        if self.given.variance.min() >= _FLOOR * self.typical:
            return False
        raised = AreaModel(
            self.given, self.slots, self.lowest_rho, self.is_restricted, 100 * _FLOOR
        )
        return raised.at(point.theta).loglik < point.loglik - 1


def group_products(
    panel: Panel, tau2: FloatArray, rho: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Each group's share of ``[X, y]' W [X, y]`` and of log|V|, at several points."""
    width = panel.columns.shape[1]
    products, log_det = np.zeros((*tau2.shape, width, width)), np.zeros(tau2.shape)
    cross_products(panel, tau2, rho, products, log_det)
    return products, log_det


def _cushions(panel: Panel, row_group: IntArray, typical: float) -> FloatArray | None:
    """For rows far more precise than their group that X can fit, the next variance up."""
    X, variance = panel.columns[:, :-1], panel.variance
    if max(variance.max(), typical) <= 100 * variance.min():
        return None
    order = np.lexsort((variance, row_group))
    added = np.zeros(len(variance))
    for members in np.split(order, np.cumsum(np.bincount(row_group))[:-1]):
        least = np.append(variance[members[: X.shape[1] + 1]], typical)[: X.shape[1] + 1]
        for count in np.flatnonzero(least[1:] > 100 * least[:-1]) + 1:
            if np.linalg.matrix_rank(X[members[:count]], rtol=1e-6) == count:
                added[members[:count]] = least[count]
    return added if added.any() else None
