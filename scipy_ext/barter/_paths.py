"""All the paths of Pareto-improving trades at once (Algorithm 1)."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from scipy_ext._lib.arguments import as_count
from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.types import FloatArray, IntArray
from scipy_ext.barter._economy import Economy, check_economy
from scipy_ext.barter._moves import improving_moves
from scipy_ext.barter._reading import as_pair
from scipy_ext.barter._utilities import ranks
from scipy_ext.optimize import pareto_mask

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, repr=False, eq=False)
class ParetoPaths(Result):
    """The result of `pareto_paths`."""

    agents: list[Any]
    allocations: IntArray
    utilities: FloatArray
    initial_utilities: FloatArray
    paths: list[IntArray]
    n_neighborhoods: int

    def plot(self, ax: Axes | None = None, *, agents: Iterable[Hashable] = (0, 1)) -> Axes:
        """Draw the utilities of two agents at every allocation, and return the axes."""
        from scipy_ext.plot._barter import plot_frontier

        pair = as_pair(agents, self.agents, "agents")
        labels = [self.agents[agent] for agent in pair]
        return plot_frontier(self.utilities[:, pair], self.initial_utilities[pair], labels, ax)

    def _heading(self) -> str:
        return f"Non-dominated allocations: {len(self.allocations)}"

    def _table(self) -> Table:
        names = [f"utility {agent}" for agent in self.agents]
        trades = [len(path) - 1 for path in self.paths]
        return Table({**dict(zip(names, self.utilities.T, strict=True)), "trades": trades})


def pareto_paths(
    economy: Economy, *, max_allocations: int = 100_000, max_steps: int = 1_000_000
) -> ParetoPaths:
    """Follow all Pareto-improving trades at once, keeping the non-dominated allocations.

    Each round makes every such trade from every new allocation, then drops the allocations
    that another dominates. A dropped one is not followed further.

    Parameters
    ----------
    economy : Economy
    max_allocations : int, optional
        Raise ValueError on meeting more allocations than this, dropped ones included.
    max_steps : int, optional
        As in `trade`.

    Returns
    -------
    result : ParetoPaths
        With a ``plot`` method and the attributes

        allocations : ndarray of int, shape (r, n, m)
            None dominates another, and no trade improves any. In order of the utilities.
        utilities, initial_utilities : ndarray, shapes (r, n) and (n,)
            Each agent's, at those allocations and at the start.
        paths : list of ndarray
            For each, a sequence of allocations that leads to it from the endowments.
        n_neighborhoods : int
            The number of allocations whose trades were explored.

    Examples
    --------
    >>> from scipy_ext.barter import Economy, pareto_paths
    >>> economy = Economy([[1, 0, 0], [0, 1, 1]], [1, 1, 1], [[1, 2, 3], [4, 1, 2]])
    >>> pareto_paths(economy)
    Non-dominated allocations: 2
    utility 0  utility 1  trades
            2          6       1
            3          5       1
    """
    check_economy(economy)
    max_allocations = as_count(max_allocations, "max_allocations")
    max_steps = as_count(max_steps, "max_steps")
    utility, start = economy._utility, economy.endowments
    met, parents, seen = [start], [-1], {start.tobytes()}
    levels = [[utility.level(agent, bundle) for agent, bundle in enumerate(start)]]
    offers: dict[Any, Any] = {}
    front, fresh, explored = [0], [0], 0
    while fresh:
        known, explored = len(met), explored + len(fresh)
        for parent in fresh:
            for pair, bundles, pair_levels in _trades(economy, met[parent], offers, max_steps):
                x = met[parent].copy()
                x[pair] = bundles
                if x.tobytes() in seen:
                    continue
                if len(met) == max_allocations:
                    raise ValueError(
                        f"The paths meet more than {max_allocations} allocations. Raise "
                        "`max_allocations`, or follow one path with `trade`."
                    )
                seen.add(x.tobytes())
                met.append(x)
                parents.append(parent)
                levels.append(levels[parent].copy())
                levels[-1][pair[0]], levels[-1][pair[1]] = pair_levels
        rivals = np.array([*front, *range(known, len(met))])
        by_agent = zip(*(levels[rival] for rival in rivals), strict=True)
        points = np.column_stack([ranks(own) for own in by_agent])
        mask = pareto_mask(points, maximize=True)
        front = rivals[mask][np.lexsort(points[mask].T[::-1])].tolist()
        fresh = [index for index in front if index >= known]

    def path(index: int) -> IntArray:
        indices = [index]
        while indices[-1]:
            indices.append(parents[indices[-1]])
        return np.array([met[index] for index in reversed(indices)])

    return ParetoPaths(
        economy.agents,
        np.array([met[index] for index in front]),
        np.array([utility.values(met[index]) for index in front]),
        economy.utilities(),
        [path(index) for index in front],
        explored,
    )


def _trades(
    economy: Economy, x: IntArray, offers: dict[Any, Any], max_steps: int
) -> Iterator[Any]:
    """The agents of each improving trade, with their new bundles and levels.

    Many allocations agree on two agents' bundles, so `offers` remembers what those lead to.
    """
    for edge, pair in enumerate(economy.edges if economy.n_directions else ()):
        if (key := (edge, x[pair].tobytes())) not in offers:
            directions, steps, _ = improving_moves(economy, x, edge, "pareto", max_steps)
            offers[key] = [
                (pair, bundles, list(map(economy._utility.level, pair, bundles)))
                for bundles in economy._moved(x, edge, directions, steps)
            ]
        yield from offers[key]
