"""The allocation of greatest total utility, by integer programming."""

from __future__ import annotations

import math
import numbers
import time
from dataclasses import dataclass
from functools import cached_property

from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.types import FloatArray, IntArray
from scipy_ext.barter._economy import Economy, check_economy
from scipy_ext.barter._program import WelfareProgram, least_flows
from scipy_ext.barter._trade import run_trades
from scipy_ext.barter._utilities import Linear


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
        return least_flows(self._economy, self.allocation)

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
        Seconds for the integer search. The solver may overrun them on large problems.
    mip_rel_gap : float, optional
        Stop as soon as `gap` is this small.

    Returns
    -------
    result : WelfareOptimum
        With the attributes

        allocation : ndarray of int, shape (n, m)
            The best found. It is feasible even if the search stops early.
        utilities : ndarray, shape (n,)
            Each agent's, at that allocation.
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
    seconds = math.inf if time_limit is None else time_limit
    for name, value in (("time_limit", seconds), ("mip_rel_gap", mip_rel_gap)):
        if not (isinstance(value, numbers.Real) and value >= 0):
            raise ValueError(f"`{name}` must be a number of at least 0, not {value!r}.")
    program = WelfareProgram(economy, utility, individually_rational)
    deadline = time.monotonic() + seconds

    # Left to itself the solver often finds no allocation at all. Near the relaxed optimum
    # it soon finds a good one, which then confines the full search.
    x, _ = program.solve(program.near_relaxed(10), seconds, max(mip_rel_gap, 1e-4))
    if x is None:
        criterion = "pareto" if individually_rational else "sum"
        x = run_trades(economy, "best", criterion, 100_000, 1).allocation.copy()
    best, report = program.solve(
        program.as_good_as(x), deadline - time.monotonic(), mip_rel_gap
    )
    if best is not None:
        x = max(best, x, key=lambda allocation: (utility.integers * allocation).sum())

    welfare, bound = utility.total(x), program.bound
    if report.status in (0, 1) and report.mip_dual_bound is not None:
        bound = min(bound, -report.mip_dual_bound * program.unit)
    solved = report.status == 0 and best is not None
    bound = welfare if solved and not mip_rel_gap else max(bound, welfare)
    gap = (bound - welfare) / abs(welfare) if welfare else math.inf if bound else 0.0
    if success := bool(solved or gap <= mip_rel_gap):
        message = "The gap is within `mip_rel_gap`." if gap else "The allocation is optimal."
    elif report.status == 1:
        message = "The time limit was reached."
    else:
        message = "The solver's tolerance is too coarse for these numbers. Round them."
    return WelfareOptimum(x, utility.values(x), welfare, bound, gap, success, message, economy)
