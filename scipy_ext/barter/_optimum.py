"""The allocation of greatest total utility, by integer programming."""

import math
import numbers
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse.csgraph import connected_components

from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.types import FloatArray, IntArray
from scipy_ext.barter._economy import Economy, check_economy
from scipy_ext.barter._trade import run_trades
from scipy_ext.barter._utilities import EPS, Linear

# The solver's tolerances are about 1e-7 to 1e-6: beyond these it cannot tell integers apart.
_LARGEST_TOTAL = 10**9
_LARGEST_COEFFICIENT = 10**6


@dataclass(frozen=True, repr=False, eq=False)
class WelfareOptimum(Result):
    """The result of `welfare_optimum`."""

    allocation: IntArray
    utilities: FloatArray
    welfare: float
    bound: float
    gap: float
    success: bool
    message: str
    _economy: Economy

    @cached_property
    def flows(self) -> IntArray:
        """The least flows over the network that reach the allocation, by edge and good."""
        economy = self._economy
        needs = economy._weights[:, None] * (self.allocation - economy.endowments)
        flows = np.zeros((len(economy.edges), needs.shape[1]), dtype=np.int64)
        incidence = _incidence(economy)
        both_ways = sparse.hstack([incidence, -incidence])
        for good in np.flatnonzero(needs.any(axis=0)):
            # An incidence matrix is totally unimodular, so this takes no branching.
            need, ones = needs[:, good].astype(float), np.ones(both_ways.shape[1])
            solution = milp(ones, integrality=1, constraints=(both_ways, need, need))
            forward, backward = np.rint(solution.x).reshape(2, -1)
            flows[:, good] = forward - backward
        return flows

    def _heading(self) -> str:
        return f"Welfare {self.welfare:.10g}, gap {self.gap:.3g}. {self.message}"

    def _table(self) -> Table:
        columns = {"initial utility": self._economy.utilities(), "utility": self.utilities}
        return Table(columns, self._economy.agents)


def welfare_optimum(
    economy: Economy,
    *,
    individually_rational: bool = True,
    time_limit: float | None = 60,
    mip_rel_gap: float = 0,
) -> WelfareOptimum:
    """Maximise the sum of linear utilities over all feasible allocations.

    Goods may flow along any path of the network, within the capacities. Rationing limits
    single trades, and so does not apply. The solver is `scipy.optimize.milp`; its answer
    is checked for feasibility in exact arithmetic.

    Parameters
    ----------
    economy : Economy
        With linear utilities.
    individually_rational : bool, optional
        Whether nobody may end below their initial utility. Pass False for a bound on
        ``trade(economy, welfare="sum")``.
    time_limit : float or None, optional
        The solver's time, in seconds.
    mip_rel_gap : float, optional
        Stop as soon as `gap` is this small.

    Returns
    -------
    result : WelfareOptimum
        With the attributes

        allocation : ndarray of int, shape (n, m)
            Always feasible. If the solver stops early, the better of its best and `trade`'s.
        utilities : ndarray, shape (n,)
        welfare, bound, gap : float
            The sum of the utilities, a value that no allocation exceeds, and
            ``(bound - welfare) / abs(welfare)``.
        success : bool
            Whether the gap was closed to `mip_rel_gap`. If not, `message` says why.
        flows : ndarray of int, shape (links, m)
            What moves from the first agent of each of ``economy.edges`` to the second,
            times the weights scaled to the least whole numbers.

    Examples
    --------
    No two of these agents can both gain, but all three can:

    >>> from scipy_ext.barter import Economy, trade, welfare_optimum
    >>> economy = Economy([[1, 0, 0], [0, 1, 0], [0, 0, 1]], [1, 1, 1],
    ...                   [[2, 3, 1], [1, 2, 3], [3, 1, 2]])
    >>> trade(economy).utilities
    array([2., 2., 2.])
    >>> result = welfare_optimum(economy)
    >>> result.utilities, result.gap
    (array([3., 3., 3.]), 0.0)
    """
    check_economy(economy)
    if not isinstance(utility := economy._utility, Linear):
        raise ValueError(
            "`welfare_optimum` needs linear utilities. Use `trade` or `pareto_paths`."
        )
    options = {"time_limit": math.inf if time_limit is None else time_limit}
    options["mip_rel_gap"] = mip_rel_gap
    for name, value in options.items():
        if not (isinstance(value, numbers.Real) and value >= 0):
            raise ValueError(f"`{name}` must be a number of at least 0, not {value!r}.")

    objective, unit = _scaled(utility.integers.ravel())
    balances, start = _balances(economy), economy.endowments.ravel()
    constraints = [LinearConstraint(balances, balances @ start, balances @ start)]
    if individually_rational:
        rows = sparse.block_diag([_scaled(row)[0][None] for row in utility.integers])
        rounding = 4 * EPS * abs(rows) @ start  # must not shut out the endowments
        constraints.append(LinearConstraint(rows, rows @ start - rounding))
    solution = milp(
        -objective,
        integrality=1,
        bounds=Bounds(0, economy._ceiling.ravel()),
        constraints=constraints,
        options={name: float(value) for name, value in options.items()},
    )

    candidates, success = [], solution.status == 0
    message = "The time limit was reached." if solution.status == 1 else solution.message
    if solution.x is not None:
        x = np.rint(solution.x).astype(np.int64).reshape(economy.endowments.shape)
        change = x - economy.endowments
        loses = individually_rational and (utility.integers * change).sum(axis=1).min() < 0
        # The totals are small enough for floats to be exact.
        if not (loses or (balances @ change.ravel()).any()):
            candidates.append(x)
        else:
            success = False
            message = "The solver's answer holds only within its tolerance. Round the inputs."
    if not success:
        criterion = "pareto" if individually_rational else "sum"
        candidates.append(run_trades(economy, "best", criterion, 100_000, 1).allocation.copy())
    x = max(candidates, key=utility.total)

    welfare = bound = utility.total(x)
    if success and not mip_rel_gap:
        message = "The allocation is optimal."
    else:
        bound = _plain_bound(economy, utility) / utility.scale
        if solution.status in (0, 1) and solution.mip_dual_bound is not None:
            bound = min(bound, -solution.mip_dual_bound * (unit / utility.scale))
        bound = max(bound, welfare)
        message = "The gap is within `mip_rel_gap`." if success else message
    gap = 0.0 if bound == welfare else (bound - welfare) / abs(welfare) if welfare else math.inf
    return WelfareOptimum(x, utility.values(x), welfare, bound, gap, success, message, economy)


def _scaled(integers: Any) -> tuple[FloatArray, int]:
    """Coefficients of a size that suits the solver, whole if possible, and their unit."""
    unit = max(math.gcd(*integers), np.abs(integers).max() // _LARGEST_COEFFICIENT, 1)
    return (integers / unit).astype(float), unit


def _incidence(economy: Economy) -> Any:
    count = len(economy.edges)
    entries = np.tile([-1.0, 1.0], count), (economy.edges.ravel(), np.arange(2 * count) // 2)
    return sparse.csr_array(entries, shape=(len(economy.agents), count))


def _balances(economy: Economy) -> Any:
    """Budgets and supplies. Flows exist just if each connected part keeps its supplies."""
    exact, prices, weights = (
        economy.endowments.astype(object),
        economy._prices,
        economy._weights,
    )
    totals = max((exact @ prices).max(), (weights @ exact).max())
    if totals > _LARGEST_TOTAL or max(*prices, *weights) > _LARGEST_COEFFICIENT:
        raise ValueError(
            "The solver cannot be exact: with `prices` and `weights` scaled to whole numbers, "
            "they must not exceed 1e6, nor any budget or supply 1e9. Round them."
        )
    (n, m), incidence = exact.shape, _incidence(economy)
    _, components = connected_components(incidence @ incidence.T)
    parts = sparse.csr_array((weights.astype(float), (components, np.arange(n))))
    budgets = sparse.kron(sparse.eye_array(n), prices[None].astype(float))
    return sparse.vstack([budgets, sparse.kron(parts, sparse.eye_array(m))], format="csr")


def _plain_bound(economy: Economy, utility: Linear) -> int:
    """The total if each agent could spend the whole budget on their best buy."""
    budgets = economy.endowments.astype(object) @ economy._prices
    return -(-utility.integers * budgets[:, None] // economy._prices).min(axis=1).sum()
