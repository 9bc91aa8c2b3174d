"""Sequences of elementary reallocations."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from scipy_ext._lib.arguments import as_count, check_choice
from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.types import FloatArray, IntArray
from scipy_ext.barter._economy import Economy, check_economy
from scipy_ext.barter._linear_search import CRITERIA, linear_search, open_market
from scipy_ext.barter._search import Search, search
from scipy_ext.barter._utilities import Linear

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class TradeLog(Result):
    """Trade t adds ``changes[t]`` to ``x[np.ix_(agents[t], goods[t])]``."""

    agents: IntArray
    goods: IntArray
    steps: IntArray
    changes: IntArray
    _labels: tuple[list[Any], list[Any]]

    def __len__(self) -> int:
        return len(self.steps)

    def _table(self) -> Table:
        agents, goods = (np.fromiter(labels, object) for labels in self._labels)
        names = ["h", "k", "i", "j", "step", "x[h,i]", "x[h,j]", "x[k,i]", "x[k,j]"]
        labels = [*agents[self.agents].T.tolist(), *goods[self.goods].T.tolist()]
        columns = [*labels, self.steps, *self.changes.reshape(-1, 4).T]
        return Table(dict(zip(names, columns, strict=True)))


@dataclass(frozen=True, repr=False, eq=False)
class TradeResult(Result):
    """The result of `trade`."""

    agents: list[Any]
    allocation: IntArray
    utilities: FloatArray
    initial_utilities: FloatArray
    welfare: float
    initial_welfare: float
    log: TradeLog
    n_trades: int
    n_explored: int
    interactions: IntArray
    converged: bool
    _tastes: FloatArray | None

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the network of trades, and return the axes."""
        from scipy_ext.plot._barter import plot_network

        return plot_network(self.interactions, self.agents, ax)

    def _heading(self) -> str:
        return (
            f"Welfare from {self.initial_welfare:.10g} to {self.welfare:.10g} "
            f"(trades: {self.n_trades}{'' if self.converged else ', stopped at the limit'})"
        )

    def _table(self) -> Table:
        columns = {"initial utility": self.initial_utilities, "utility": self.utilities}
        return Table({**columns, "trades": self.interactions.sum(axis=1)}, self.agents)


def trade(
    economy: Economy,
    *,
    method: str = "best",
    welfare: str = "pareto",
    max_trades: int = 1_000_000,
    max_steps: int = 1_000_000,
) -> TradeResult:
    """Let pairs of agents swap pairs of goods until no swap is an improvement.

    The end is a local optimum: three agents, or three goods, might still do better.

    Parameters
    ----------
    economy : Economy
    method : {"best", "first"}, optional
        "best" makes the best of all trades. "first" goes round the pairs of agents and of
        goods in order, and makes the best trade in each direction that has one.
    welfare : {"pareto", "sum", "l2", "max"}, optional
        With "pareto" somebody must gain and nobody lose, and the best trade adds most to
        the total. The others raise the sum, the Euclidean norm or the greatest of all
        utilities, even at an agent's cost.
    max_trades : int, optional
        Stop with a warning if there is still an improvement after this many trades.
    max_steps : int, optional
        The most steps to try between two agents at once, if utilities are not linear.

    Returns
    -------
    result : TradeResult
        With a ``plot`` method and the attributes

        allocation : ndarray of int, shape (n, m)
            The holdings after the last trade.
        utilities, initial_utilities : ndarray, shape (n,)
            Each agent's, at the end and at the start.
        welfare, initial_welfare : float
            The sum of the utilities, if `welfare` is "pareto".
        log : TradeLog
            Trade t adds ``log.changes[t]``, which is ``log.steps[t]`` times the direction,
            to ``x[np.ix_(log.agents[t], log.goods[t])]``. It has ``to_frame()``.
        n_trades, n_explored : int
            The number of trades made, and of directions examined.
        interactions : ndarray of int, shape (n, n)
            The number of trades between each two agents.
        converged : bool
            Whether it ended because no trade improves, rather than at `max_trades`.

    See Also
    --------
    pareto_paths, welfare_optimum, assortativity

    Examples
    --------
    >>> from scipy_ext.barter import Economy, trade
    >>> economy = Economy([[4, 0], [0, 6]], prices=[0.3, 0.2], coefficients=[[1, 2], [5, 1]])
    >>> result = trade(economy)
    >>> result.allocation.tolist()
    [[0, 6], [4, 0]]
    >>> result
    Welfare from 10 to 32 (trades: 1)
       initial utility  utility  trades
    0                4       12       1
    1                6       20       1
    """
    check_economy(economy)
    check_choice(method, "method", ("best", "first"))
    check_choice(welfare, "welfare", CRITERIA)
    max_trades, max_steps = as_count(max_trades, "max_trades"), as_count(max_steps, "max_steps")
    x, rows, explored, converged = run_trades(economy, method, welfare, max_trades, max_steps)
    if not converged:
        warnings.warn(
            f"Trade could go on after {max_trades} trades. Raise `max_trades`.",
            RuntimeWarning,
            stacklevel=2,
        )

    edges, goods, steps = rows[:, 0], rows[:, 1:3], rows[:, 3]
    agents = economy.edges[edges]
    changes = np.moveaxis(economy._direction(edges, goods.T) * steps, -1, 0)
    interactions = np.zeros((len(x), len(x)), dtype=np.int64)
    np.add.at(interactions, tuple(agents.T), 1)
    return TradeResult(
        economy.agents,
        x.copy(),
        economy._utility.values(x),
        economy.utilities(),
        _welfare(economy, x, welfare),
        _welfare(economy, economy.endowments, welfare),
        TradeLog(agents, goods, steps, changes, (economy.agents, economy.goods)),
        len(rows),
        explored,
        interactions + interactions.T,
        converged,
        economy._utility.tastes,
    )


def run_trades(
    economy: Economy, method: str, welfare: str, max_trades: int, max_steps: int
) -> Search:
    done = Search(economy.endowments, np.empty((0, 4), dtype=np.int64), 0, True)
    if not economy.n_directions:
        return done
    unsettled = np.arange(len(economy.edges))
    if isinstance(utility := economy._utility, Linear):
        if welfare == "l2" and (utility.integers < 0).any():
            raise ValueError("welfare='l2' needs `coefficients` that are not negative.")
        market = open_market(economy, utility, welfare)
        done, unsettled = linear_search(market, method, max_trades)
        if not done.converged:
            return done
    left = max_trades - len(done.log)
    x, log, explored, converged = search(
        economy, done.allocation, unsettled, method, welfare, left, max_steps
    )
    return Search(x, np.concatenate([done.log, log]), done.explored + explored, converged)


def _welfare(economy: Economy, x: IntArray, welfare: str) -> float:
    if welfare in ("pareto", "sum"):
        return economy._utility.total(x)
    utilities = economy._utility.values(x)
    return math.hypot(*utilities) if welfare == "l2" else float(utilities.max())
