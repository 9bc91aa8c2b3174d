"""Write a correlation matrix as a mean of extreme ones, by column generation.

The weights solve a linear program without an objective: they are not negative, add up to
1 and reproduce each correlation. Its first phase minimises the residual over the columns
found so far. That residual prices all other columns, and if none reaches the target's
price it proves that there is no solution.
"""

import math

import numpy as np
from scipy.linalg import qr, qr_delete, qr_insert, solve_triangular

from scipy_ext._lib.arguments import check_size
from scipy_ext._lib.types import FloatArray, IntArray
from scipy_ext.stats._simulation._pricing import best_component, climb

METHODS = ("pseudo-simple", "quasi-simple", "simple")
TOLERANCE = 1e-12
MOST_VARIABLES = 45
# With more, only a decomposition that takes about this many operations is looked for.
_QUICK_SEARCH = 5 * 10**8
_STEPS_IN_A_ROUND = 50  # what the search for new components costs, in steps of least squares
_SMALL = 12


class NoDecompositionError(ValueError):
    """It is proved that there is no decomposition."""


def decompose(
    corr: FloatArray,
    low: FloatArray,
    high: FloatArray,
    method: str,
    maxiter: int = 500,
    max_nodes: int = 10**8,
    max_variables: int = MOST_VARIABLES,
) -> tuple[FloatArray, IntArray]:
    """Weights, largest first, and the signed block labels of their components."""
    k, rng = len(corr), np.random.default_rng(0)
    pairs = np.triu_indices(k, 1)
    target = np.append(corr[pairs], 1.0)
    signed, blocks = method != "quasi-simple", 1 if method == "simple" else k
    if not signed and target.min() < -TOLERANCE:
        raise NoDecompositionError(_no_decomposition(method))
    # With symmetric bounds, independent blocks are means of simple components.
    search_blocks = 1 if signed and abs(low + high)[pairs].max(initial=0) < 1e-14 else blocks

    def columns(labels: IntArray) -> FloatArray:
        entries = component_correlations(labels, low, high)
        return np.column_stack([entries, np.ones(len(labels))])

    labels = np.array([np.arange(1, k + 1) if blocks > 1 else np.ones(k, int), np.ones(k, int)])
    weights = np.zeros(0)
    # A step of the least squares updates a square matrix of the pairs.
    steps_left = math.inf if k <= max_variables else _QUICK_SEARCH // len(target) ** 2

    def refuse_many() -> None:
        check_size(k, "variables in a search for components", max_variables, "max_variables")

    if steps_left <= _STEPS_IN_A_ROUND:  # these two components may do, and need no such matrix
        first = columns(labels).T
        shares = np.linalg.lstsq(first, target)[0].clip(0)
        if abs(first @ shares - target).max() <= TOLERANCE:
            return _by_weight(shares, labels)
        refuse_many()
    for _ in range(maxiter):
        active, weights, residual, steps = _nonnegative_fit(
            columns(labels), target, weights, int(min(10 * len(target), steps_left))
        )
        labels = labels[active]
        if abs(residual).max() <= TOLERANCE:
            return _by_weight(weights, labels)
        if (steps_left := steps_left - steps - _STEPS_IN_A_ROUND) <= 0:
            refuse_many()

        prices = residual / np.linalg.norm(residual)
        needed = prices @ target
        pair_prices = np.zeros((k, k))
        pair_prices[pairs] = pair_prices.T[pairs] = prices[:-1]
        same, opposite = pair_prices * high, pair_prices * low

        starts = rng.integers(1, search_blocks + 1, (len(target), k))
        starts *= rng.choice([-1, 1] if signed else [1], starts.shape)
        starts = np.vstack([starts, labels if search_blocks == blocks else np.sign(labels)])
        climb(same, opposite, starts, search_blocks, signed)
        found = _distinct(starts)
        values = columns(found) @ prices
        if values.max() < needed / 2:
            # Branching on the weightiest variables first prunes most.
            order, best = np.argsort(-(same**2).sum(axis=1)), np.ones(k, np.int64)
            if k > _SMALL and search_blocks > 1:  # a part with no solution is a quicker proof
                part = np.ix_(order[:_SMALL], order[:_SMALL])
                decompose(corr[part], low[part], high[part], method, maxiter, max_nodes)
            refuse_many()
            same, opposite = (np.array(a[order][:, order], order="C") for a in (same, opposite))
            most = best_component(same, opposite, search_blocks, signed, max_nodes, best)
            best[order] = best.copy()
            if np.isnan(most):
                raise _limit_error(method, "max_nodes", max_nodes, residual)
            if most + prices[-1] < needed - TOLERANCE / 4:
                raise NoDecompositionError(_no_decomposition(method))
            found, values = np.vstack([found, best]), np.append(values, most + prices[-1])
        labels = np.vstack([labels, found[values > 0]])
    raise _limit_error(method, "maxiter", maxiter, residual)


def _by_weight(weights: FloatArray, labels: IntArray) -> tuple[FloatArray, IntArray]:
    order = np.argsort(-weights, kind="stable")[: np.sum(weights > 1e-15)]
    return weights[order] / weights.sum(), canonical(labels[order])


def _nonnegative_fit(
    columns: FloatArray, target: FloatArray, weights: FloatArray, most_steps: int
) -> tuple[list[int], FloatArray, FloatArray, int]:
    """Lawson and Hanson's least squares, resumed from the `weights` of the first `columns`.

    Gives the active columns, their weights, the residual and the steps taken. SciPy's
    `nnls` cannot resume, and in version 1.15 can stop short of the optimum.
    """
    active = list(range(len(weights)))
    q, r = qr(columns[active].T, check_finite=False)
    for steps in range(most_steps + 1):
        # Formed by projection, even a tiny residual is orthogonal to the active columns.
        complement = q[:, len(active) :]
        residual = complement @ (target @ complement)
        gains, size = columns @ residual, np.linalg.norm(residual)
        if size <= 1e-14 or gains.max() <= 1e-10 * size or steps == most_steps:
            break
        entering = int(gains.argmax())
        q, r = qr_insert(q, r, columns[entering], len(active), "col", check_finite=False)
        active, weights = [*active, entering], np.append(weights, 0.0)
        while True:
            count = len(active)
            best = solve_triangular(r[:count], target @ q[:, :count], check_finite=False)
            if best.min() >= 0:
                break
            fractions = np.divide(
                weights, weights - best, np.full(count, np.inf), where=best < 0
            )
            leaving = int(fractions.argmin())
            weights = np.delete(weights + fractions[leaving] * (best - weights), leaving).clip(
                0
            )
            q, r = qr_delete(q, r, leaving, which="col", check_finite=False)
            del active[leaving]
        weights = best
    return active, weights, residual, steps


def component_correlations(labels: IntArray, low: FloatArray, high: FloatArray) -> FloatArray:
    """Each component's correlations, above the diagonal."""
    i, j = np.triu_indices(labels.shape[1], 1)
    left, right = labels[:, i], labels[:, j]
    return (left == right) * high[i, j] + (left == -right) * low[i, j]


def canonical(labels: IntArray) -> IntArray:
    """Number the blocks in order of appearance, each starting positive."""
    leaders = (abs(labels)[:, :, None] == abs(labels)[:, None, :]).argmax(axis=2)
    numbers = np.cumsum(leaders == np.arange(labels.shape[1]), axis=1)
    signs = np.sign(labels * np.take_along_axis(labels, leaders, axis=1))
    return signs * np.take_along_axis(numbers, leaders, axis=1)


def _distinct(labels: IntArray) -> IntArray:
    return np.array(list({row.tobytes(): row for row in canonical(labels)}.values()))


def _no_decomposition(method: str) -> str:
    advice = "A distribution of another form may still have these correlations."
    if method != "pseudo-simple":
        advice = "Try method='pseudo-simple', which reaches more matrices."
    return f"No {method} decomposition exists, though each pair is within its bounds. {advice}"


def _limit_error(method: str, name: str, limit: int, residual: FloatArray) -> ValueError:
    return ValueError(
        f"No {method} decomposition was found within the limit `{name}`={limit}; the nearest "
        f"misses by {abs(residual).max():.2g}. One may exist: raise `{name}`."
    )
