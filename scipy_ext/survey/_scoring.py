"""The search for the highest point of the likelihood."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv
from scipy.ndimage import maximum_filter

from scipy_ext._lib.types import BoolArray, FloatArray, IntArray
from scipy_ext.survey._model import AreaModel, ModelPoint, group_products

_MOST_STEPS = 300
_MOST_RESTARTS = 8  # in one round


class Summit(NamedTuple):
    point: ModelPoint
    converged: bool
    unbounded: bool


def maximize(model: AreaModel) -> tuple[Summit, bool]:
    """Climb from Henderson's start, then from other peaks of a grid while that helps.

    A summit of infinite height wins only if there is no other; the flag says one was seen.
    """
    best = _climb(model, np.where(model.is_rho, 0.0, henderson_start(model)))
    seen_unbounded, grid, improved = best.unbounded, _Grid(model), True
    scattered = grid.scattered()
    while improved:
        improved, theta = False, best.point.theta
        for start in [*_ways_off_zero(model, theta), *grid.other_peaks(theta), *scattered]:
            rival = _climb(model, start)
            seen_unbounded |= rival.unbounded
            to_beat = (not best.unbounded, best.point.loglik + _noise(model, best.point))
            if (not rival.unbounded, rival.point.loglik) > to_beat:
                best, improved = rival, True
        scattered = []
    # A rho that has no effect on the likelihood is put at 0.
    theta = np.where(model.identified(best.point.theta), best.point.theta, 0.0)
    if (theta != best.point.theta).any():
        best = best._replace(point=model.at(theta))
    return best, seen_unbounded


def henderson_start(model: AreaModel) -> float:
    """Henderson's third estimator of a common variance, kept above 0."""
    panel, least = model.panel, 1e-2 * model.typical
    root_weight = np.maximum(panel.variance, least) ** -0.5
    basis = np.linalg.qr(panel.columns[:, :-1] * root_weight[:, None])[0]
    y = panel.columns[:, -1] * root_weight
    excess = np.sum((y - basis @ (y @ basis)) ** 2) - (model.nobs - model.rank)
    return float(max(excess / (root_weight**2 @ (1 - np.sum(basis**2, axis=1))), least))


def _noise(model: AreaModel, point: ModelPoint) -> float:
    return 1e-12 * (model.nobs + abs(point.loglik))


def _climb(model: AreaModel, theta: FloatArray) -> Summit:
    """Fisher scoring within the bounds, halving any step that does not go up."""
    point, gain = model.at(np.clip(theta, model.lower, model.upper)), math.inf
    for _ in range(_MOST_STEPS if point.loglik > -math.inf else 0):
        step = _feasible_step(model, point)
        last_gain, gain = gain, float(step @ point.score)
        if gain < 1e-26 or 0.9 * last_gain < gain < 1e-14:
            break
        bound = np.where(step > 0, model.upper, model.lower)
        room = np.divide(bound - point.theta, step, np.full(len(step), np.inf), where=step != 0)
        length = 1.0
        for _ in range(60):
            trial = model.at(np.where(length >= room, bound, point.theta + length * step))
            if trial.loglik >= point.loglik - _noise(model, point):
                break
            length = min(length / 2, room.min()) if length > room.min() else length / 2
        else:
            break
        point = trial
    return Summit(point, gain < 1e-12, model.is_unbounded(point))


def _feasible_step(model: AreaModel, point: ModelPoint) -> FloatArray:
    at_lower, at_upper = point.theta <= model.lower, point.theta >= model.upper
    free, step = model.identified(point.theta), point.score
    while True:
        free &= ~(at_lower & (step < 0) | at_upper & (step > 0))
        step = _step(point, free)
        if not (at_lower & (step < 0) | at_upper & (step > 0)).any():
            return step


def _step(point: ModelPoint, free: BoolArray) -> FloatArray:
    """Near the top, the observed information replaces the expected: it converges faster."""
    step, score = np.zeros(len(free)), point.score[free]
    if not free.any():
        return step
    fisher, observed = point.fisher[free][:, free], point.observed[free][:, free]
    _, solution, failed = dposv(fisher, score)
    if failed:
        unit = np.sqrt(np.abs(np.diag(fisher))) + (np.diag(fisher) == 0)
        values, vectors = np.linalg.eigh(fisher / np.outer(unit, unit))
        solution = vectors @ (score / unit @ vectors / np.maximum(np.abs(values), 1e-10)) / unit
    elif solution @ score < 1:
        # Where the likelihood is not concave, use as much of its curvature as is safe.
        for share in (0, 0.03, 0.1, 0.3, 0.6):
            _, newton, failed = dposv(observed + share * (fisher - observed), score)
            if not failed:
                solution = newton
                break
    step[free] = solution
    return step


def _ways_off_zero(model: AreaModel, theta: FloatArray) -> Iterator[FloatArray]:
    """A variance may want to leave 0 at some values of its idle rho, and not at others."""
    idle = ~model.identified(theta)
    if not idle.any():
        return
    variances = np.unique(model.slots[idle[model.slots[:, 1]], 0])
    rhos = np.linspace(model.lowest_rho, 1, 21)
    points = [model.at(np.where(idle, rho, theta)) for rho in rhos]
    scores = np.array([point.score[variances] for point in points])
    spreads = np.sqrt(np.abs([np.diag(point.fisher)[variances] for point in points]))
    for row in np.unique(np.argmax(scores / (spreads + 1e-300), axis=0)[scores.max(0) > 0]):
        yield points[row].theta


class _Grid:
    """The likelihood over one group's tau2 and rho at a time, for all groups in one pass."""

    def __init__(self, model: AreaModel) -> None:
        self.model = model
        squares = np.bincount(model.row_group, model.panel.columns[:, -1] ** 2)
        free_rows = np.bincount(
            model.row_group, 1 - np.sum(model.panel.columns[:, :-1] ** 2, 1)
        )
        low = 0.03 * max(model.panel.variance.min(), 1e-4 * model.typical)
        high = max(4 * np.max(squares / free_rows), 10 * low)
        count = min(2 + int(math.log(high / low, 3)), 24)
        self.tau2 = np.append(0, np.geomspace(low, high, count))
        rhos = np.array([-1, -0.85, -0.5, 0, 0.5, 0.85, 1])
        self.rho = rhos[rhos >= model.lowest_rho] if model.is_rho.any() else np.zeros(1)
        tau2, rho = np.meshgrid(self.tau2, self.rho, indexing="ij")
        groups = np.ones(len(model.slots))
        self.products, self.log_det = group_products(
            model.panel, np.outer(tau2, groups), np.outer(rho, groups)
        )

    def scattered(self) -> list[FloatArray]:
        """Starts all over the grid, for samples so small that peaks hide off its axes."""
        is_rho = self.model.is_rho
        if len(is_rho) == 1 or self.model.nobs > 40 * len(is_rho):
            return []
        rng, shape = np.random.default_rng(0), (16, len(is_rho))
        return list(np.where(is_rho, rng.choice(self.rho, shape), rng.choice(self.tau2, shape)))

    def other_peaks(self, theta: FloatArray) -> list[FloatArray]:
        """`theta` with one group moved to a peak that is not beside it, highest first."""
        model = self.model
        tau2, rho = model.by_group(theta)
        products, log_det = group_products(model.panel, tau2[None], rho[None])
        heights = model.rough_loglik(
            products.sum(axis=1) - products + self.products,
            log_det.sum() - log_det + self.log_det,
        ).reshape(len(self.tau2), len(self.rho), -1)
        is_peak = heights == maximum_filter(heights, (3, 3, 1), mode="nearest")
        is_peak[0, self.rho != 0] = False
        is_peak &= heights > -np.inf
        peaks = []
        for i, j, g in np.argwhere(is_peak)[np.argsort(-heights[is_peak], kind="stable")]:
            if not (_beside(self.tau2, i, tau2[g]) and _beside(self.rho, j, rho[g])):
                peaks.append(theta.copy())
                peaks[-1][model.slots[g]] = (self.tau2[i], self.rho[j])[: model.slots.shape[1]]
        if len(tau2) > 1 and model.is_rho.sum() == 1:
            peaks = self._other_shared_rhos(heights.argmax(axis=0), rho[0]) + peaks
        return peaks[:_MOST_RESTARTS]

    def _other_shared_rhos(self, best_tau2: IntArray, rho: float) -> list[FloatArray]:
        """Peaks along a shared rho, where every group takes its best tau2 for that rho."""
        points = best_tau2 * len(self.rho) + np.arange(len(self.rho))[:, None]
        chosen = points, np.arange(points.shape[1])
        heights = self.model.rough_loglik(
            self.products[chosen].sum(axis=1), self.log_det[chosen].sum(axis=1)
        )
        peaks = np.flatnonzero(heights == maximum_filter(heights, 3, mode="nearest"))
        far = [j for j in peaks if not _beside(self.rho, j, rho)]
        return [np.append(self.tau2[best_tau2[j]], self.rho[j]) for j in far]


def _beside(grid: FloatArray, index: Any, value: float) -> Any:
    """Whether no other point of `grid` separates `value` from ``grid[index]``."""
    return np.searchsorted(grid, value) - 1 <= index <= np.searchsorted(grid, value, "right")
