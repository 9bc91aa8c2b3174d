"""One elementary reallocation: two agents swap two goods."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from scipy_ext._lib.arguments import as_count, check_size
from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.types import Data, FloatArray, IntArray
from scipy_ext.barter._economy import Economy, check_economy
from scipy_ext.barter._reading import FIRST_TWO, as_pair
from scipy_ext.barter._utilities import UserGiven, changed, ranks
from scipy_ext.optimize import pareto_mask

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Levels = Sequence[Callable[[int], Any]]


@dataclass(frozen=True, repr=False, eq=False)
class ElementaryReallocation(Result):
    """The result of `elementary_reallocation`."""

    agents: list[Any]
    direction: IntArray
    feasible_steps: range
    pareto_steps: IntArray
    utilities: FloatArray
    initial_utilities: FloatArray

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the two agents' utility frontier, and return the axes."""
        from scipy_ext.plot._barter import plot_frontier

        steps = self.pareto_steps
        return plot_frontier(self.utilities, self.initial_utilities, self.agents, ax, steps)

    def _heading(self) -> str:
        return (
            f"Direction {tuple(self.direction.tolist())}, feasible steps "
            f"{self.feasible_steps[0]} to {self.feasible_steps[-1]}"
        )

    def _table(self) -> Table:
        names = [f"utility {agent}" for agent in self.agents]
        utilities = dict(zip(names, self.utilities.T, strict=True))
        return Table({"Pareto step": self.pareto_steps, **utilities})


def elementary_reallocation(
    economy: Economy,
    agents: Iterable[Hashable] = FIRST_TWO,
    goods: Iterable[Hashable] = FIRST_TWO,
    *,
    allocation: Data | None = None,
    individually_rational: bool = True,
    max_steps: int = 1_000_000,
) -> ElementaryReallocation:
    """Find all efficient ways for two agents to swap two goods.

    The swaps that keep budgets and supplies are the whole multiples, or steps, of one
    direction.

    Parameters
    ----------
    economy : Economy
    agents, goods : pairs of positions or labels, optional
        Linked agents (h, k) and goods (i, j). In a positive step h gets i and gives j.
        Numbers are positions, unless they fit only as labels.
    allocation : array_like, optional
        A feasible allocation to start from, instead of the endowments.
    individually_rational : bool, optional
        Whether to leave out the steps at which an agent loses.
    max_steps : int, optional
        The most steps to list, or, for a user's utility, to try.

    Returns
    -------
    result : ElementaryReallocation
        With a ``plot`` method and the attributes

        direction : ndarray of int, shape (4,)
            The least change of ``x[h, i], x[h, j], x[k, i], x[k, j]``.
        feasible_steps : range
            The steps that holdings, capacities and rationing allow.
        pareto_steps : ndarray of int
            Those that no other feasible step dominates.
        utilities, initial_utilities : ndarray
            Of the two agents, at each Pareto step and at step 0.

    Examples
    --------
    >>> from scipy_ext.barter import Economy, elementary_reallocation
    >>> economy = Economy([[40, 188], [142, 66]], [5, 10], [[0.051, 0.011], [0.1, 0.031]],
    ...                   utility="exponential", weights=[5, 6])
    >>> result = elementary_reallocation(economy)
    >>> result.direction, result.feasible_steps
    (array([ 12,  -6, -10,   5]), range(-3, 15))
    >>> result.pareto_steps
    array([3, 4, 5, 6, 7, 8, 9])
    """
    check_economy(economy)
    max_steps = as_count(max_steps, "max_steps")
    agents, goods = (
        as_pair(agents, economy.agents, "agents"),
        as_pair(goods, economy.goods, "goods"),
    )
    x = economy._read_allocation(allocation)
    if not economy._is_feasible(x):
        raise ValueError("`allocation` must keep every budget, supply and capacity.")
    if not len(links := np.flatnonzero((economy.edges == np.sort(agents)).all(axis=1))):
        raise ValueError(f"`agents` {agents[0]} and {agents[1]} are not linked in the network.")

    # Edges run from the lower agent: naming the agents the other way round swaps the goods.
    order = slice(None, None, 1 if agents[0] < agents[1] else -1)
    direction = economy._direction(links[0], goods[order])[order, order]
    low, high = economy._step_bounds(x, links[0], goods[order])
    feasible = range(low, high + 1)

    def measure(function: Any, side: int, step: int) -> Any:
        return function(agents[side], changed(x[agents[side]], goods, step * direction[side]))

    utility = economy._utility
    levels = [partial(measure, utility.level, side) for side in (0, 1)]
    steps: Any
    if isinstance(utility, UserGiven):
        check_size(len(feasible), "steps", max_steps, "max_steps")
        points = np.column_stack([ranks(map(level, feasible)) for level in levels])
        rational = (points >= points[-low]).all(axis=1) | (not individually_rational)
        steps = np.flatnonzero(pareto_mask(points, maximize=True) & rational) + low
    else:
        steps = _rational(levels, feasible) if individually_rational else feasible
        steps = _between_peaks(levels, steps)
        check_size(len(steps), "steps", max_steps, "max_steps")
    values = np.array(
        [[measure(utility.value, s, step) for s in (0, 1)] for step in [0, *steps]]
    )
    labels = [economy.agents[agent] for agent in agents]
    return ElementaryReallocation(
        labels, direction.ravel(), feasible, np.array(steps), values[1:], values[0]
    )


def _rational(levels: Levels, steps: range) -> range:
    """The steps at which nobody loses: an interval around 0, as each level is unimodal."""

    def loses(step: int) -> bool:
        return any(level(step) < level(0) for level in levels)

    down = bisect_left(range(0, steps.start - 1, -1), True, key=loses)
    return range(1 - down, bisect_left(range(steps.stop), True, key=loses))


def _between_peaks(levels: Levels, steps: range) -> range:
    """Corollary 1, on the integers. Each level rises, may stay at its peak, then falls."""

    def peak(level: Callable[[int], Any]) -> tuple[int, int]:
        first = bisect_left(steps[:-1], True, key=lambda step: level(step + 1) <= level(step))
        last = bisect_left(steps[:-1], True, key=lambda step: level(step + 1) < level(step))
        return steps[first], steps[last]

    firsts, lasts = zip(*map(peak, levels), strict=True)
    low, high = sorted([max(firsts), min(lasts)])
    return range(low, high + 1)
