"""The economy, and the arithmetic of its elementary reallocations."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any, SupportsFloat

import numpy as np

from scipy_ext._lib.arguments import check_choice
from scipy_ext._lib.containers import collected
from scipy_ext._lib.inputs import read_only
from scipy_ext._lib.labels import axis_labels, by_label, first_labels, in_order_of
from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.types import Data, FloatArray, IntArray, Labelled, Sparse
from scipy_ext.barter._reading import (
    as_amounts,
    as_edges,
    as_fractions,
    coprime,
    refuse_overflow,
    require,
)
from scipy_ext.barter._utilities import CobbDouglas, Exponential, Linear, UserGiven, Utility

Function = Callable[[IntArray], SupportsFloat]
_FAMILIES = {"linear": Linear, "exponential": Exponential, "cobb-douglas": CobbDouglas}


class Economy(Result):
    """Agents who hold whole units of goods, and may swap them at fixed prices.

    Every reallocation keeps each agent's budget, ``x[h] @ prices``, and each good's
    supply, ``weights @ x[:, i]``. Prices, weights and coefficients are exact fractions:
    ``0.1`` means 1/10, and ``1 / 3`` a third.

    Parameters
    ----------
    endowments : array_like of int, shape (n, m)
        What each of n agents holds of m goods. A DataFrame's labels name them, and the
        other arguments are then read by label if they are Series, dicts or frames.
    prices : array_like, shape (m,)
        Positive. Only their ratios matter.
    coefficients : array_like, shape (n, m) or (m,)
        The ``c`` of a named `utility`. Only a linear one admits negative values.
    utility : str, callable or sequence of n callables, optional
        "linear" is ``sum(c * x)``, "exponential" ``sum(1 - exp(-c * x))`` and
        "cobb-douglas" ``prod(x ** c)``. A callable maps an agent's holdings to a number.
    weights : array_like, shape (n,), optional
        Positive: how much of the supply one unit held by each agent counts for.
    network : array_like, sparse matrix or iterable of pairs, optional
        Who may trade, as an n x n adjacency matrix or a list of edges. Links have no
        direction. By default all agents are linked. Numbers in an edge are positions,
        unless they fit only as labels.
    capacities : array_like of int, shape (n, m), (m,) or (), optional
        The most that may be held; ``inf`` for no limit.
    rationing : (lower, upper), optional
        Bounds ``lower <= 0 <= upper`` on the change of a holding in one trade, each shaped
        like `capacities`.

    Attributes
    ----------
    endowments : ndarray of int, shape (n, m)
    prices, weights : tuple of Fraction
    edges : ndarray of int, shape (links, 2)
    agents, goods : list
        Their labels, or else their positions.
    n_directions : int
        The number of ways to choose two linked agents and two goods.

    Examples
    --------
    >>> from scipy_ext.barter import Economy
    >>> Economy([[4, 0], [0, 6]], prices=[0.3, 0.2], coefficients=[[1, 2], [5, 1]])
    Endowments (agents: 2, goods: 2, links: 1)
       0  1
    0  4  0
    1  0  6
    """

    def __init__(
        self,
        endowments: Data,
        prices: Labelled,
        coefficients: Labelled | Fraction | None = None,
        *,
        utility: str | Function | Iterable[Function] | Mapping[Any, Function] = "linear",
        weights: Labelled | None = None,
        network: Data | Sparse | Iterable[Iterable[Hashable]] | None = None,
        capacities: Labelled | None = None,
        rationing: Iterable[Labelled | None] | None = None,
    ) -> None:
        endowments = collected(endowments)
        holdings = as_amounts(endowments, "endowments")
        if holdings.ndim != 2 or not holdings.size:
            raise ValueError(
                "`endowments` must have a row for each agent and a column for each good, but "
                f"has shape {holdings.shape}."
            )
        n, m = holdings.shape
        self.endowments: IntArray = read_only(holdings)
        agents, goods = axis_labels(endowments, (n, m))
        self.agents, self.goods = list(agents), list(goods)
        self.edges: IntArray = read_only(as_edges(network, agents))
        self.n_directions = len(self.edges) * (m * (m - 1) // 2)

        axes = agents, goods = first_labels(agents, weights), first_labels(goods, prices)
        exact_prices = self._positive(prices, "prices", goods)
        exact_weights = self._positive(
            [1] * n if weights is None else weights, "weights", agents
        )
        self.prices: tuple[Fraction, ...] = tuple(exact_prices)
        self.weights: tuple[Fraction, ...] = tuple(exact_weights)
        self._prices, self._weights = coprime(exact_prices), coprime(exact_weights)
        # The primitive direction factors into a part for the goods and one for the agents.
        lots = self._prices // np.gcd.outer(self._prices, self._prices)
        shares = self._weights[self.edges[:, ::-1]]
        shares //= np.gcd(shares[:, :1], shares[:, 1:])
        largest_lot = lots.max() * shares.max(initial=1)
        refuse_overflow(
            largest_lot,
            "The smallest trade at these `prices` and `weights`",
            "Round them, or give them as fractions.",
        )
        self._lots: IntArray = lots.astype(np.int64)
        self._shares: IntArray = shares.astype(np.int64, order="C")
        self._good_pairs = np.array(np.triu_indices(m, 1))

        try:
            lower, upper = (None, None) if rationing is None else rationing
        except (TypeError, ValueError):
            raise ValueError("`rationing` must be a pair (lower, upper).") from None
        self._set_limits(
            in_order_of(capacities, axes, "capacities"),
            in_order_of(lower, axes, "rationing[0]"),
            in_order_of(upper, axes, "rationing[1]"),
        )
        self._utility = self._read_utility(
            by_label(utility, agents, "utility"),
            in_order_of(coefficients, axes, "coefficients"),
        )
        if largest_lot > max(self._ceiling.max(), 10**12):
            warnings.warn(
                f"Some swaps can never be made: the smallest is of {largest_lot} units. Round "
                "`prices` and `weights`, or give them as fractions.",
                RuntimeWarning,
                stacklevel=2,
            )

    def utilities(self, allocation: Data | None = None) -> FloatArray:
        """Each agent's utility of an allocation, by default of the endowments."""
        return self._utility.values(self._read_allocation(allocation))

    def _heading(self) -> str:
        n, m = self.endowments.shape
        return f"Endowments (agents: {n}, goods: {m}, links: {len(self.edges)})"

    def _table(self) -> Table:
        return Table(dict(zip(self.goods, self.endowments.T, strict=True)), self.agents)

    def _direction(self, edge: int | IntArray, goods: IntArray) -> IntArray:
        """The changes in one step, indexed by agent and then like `goods`."""
        i, j = goods
        swap = np.array([self._lots[i, j], -self._lots[j, i]])
        return np.array([swap * self._shares[edge, 0], -swap * self._shares[edge, 1]])

    def _step_bounds(self, x: IntArray, edge: int, goods: IntArray) -> tuple[Any, Any]:
        """The least and the greatest feasible step for each column of `goods`."""
        agents, lots = self.edges[edge], np.abs(self._direction(edge, goods))
        take = np.minimum(self._ceiling[agents] - x[agents], self._most_in[agents])
        give = np.minimum(x[agents], self._most_out[agents])
        take, give = take[:, goods] // lots, give[:, goods] // lots
        return (
            -np.minimum.reduce([give[0, 0], take[0, 1], take[1, 0], give[1, 1]]),
            np.minimum.reduce([take[0, 0], give[0, 1], give[1, 0], take[1, 1]]),
        )

    def _moved(self, x: IntArray, edge: int, directions: Any, steps: Any) -> IntArray:
        """The two agents' bundles after each of several moves from `x`."""
        goods = self._good_pairs[:, directions]
        moved = np.tile(x[self.edges[edge]], (len(steps), 1, 1))
        places = np.arange(len(steps)), np.arange(2)[:, None, None], goods
        moved[places] += self._direction(edge, goods) * steps
        return moved

    def _read_allocation(self, allocation: Any) -> IntArray:
        if allocation is None:
            return self.endowments
        x = as_amounts(
            in_order_of(allocation, (self.agents, self.goods), "allocation"), "allocation"
        )
        if x.shape != self.endowments.shape:
            raise ValueError(
                f"`allocation` must have shape {self.endowments.shape}, not {x.shape}."
            )
        return x

    def _is_feasible(self, x: IntArray) -> bool:
        change = (x - self.endowments).astype(object)
        conserves = not ((change @ self._prices).any() or (self._weights @ change).any())
        return conserves and bool(((x >= 0) & (x <= self._ceiling)).all())

    def _positive(self, values: Any, name: str, labels: Sequence[Any]) -> Any:
        exact = as_fractions(by_label(values, labels, name), name)
        if exact.shape != (len(labels),):
            raise ValueError(
                f"`{name}` must have shape {(len(labels),)} to match `endowments`, not "
                f"{exact.shape}."
            )
        require(exact > 0, exact, name, "positive")
        return exact

    def _for_each_holding(self, array: Any, name: str) -> Any:
        n, m = self.endowments.shape
        if array.shape not in ((), (m,), (1, m), (n, 1), (n, m)):
            raise ValueError(
                f"`{name}` must have shape {(n, m)} or {(m,)} to match `endowments`, not "
                f"{array.shape}."
            )
        return np.array(np.broadcast_to(array, (n, m)), order="C")

    def _read_limit(self, limit: Any, name: str, sign: int = 1) -> IntArray:
        limit = sign * np.inf if limit is None else limit
        amounts = as_amounts(limit, name, limit=True, sign=sign)
        return sign * self._for_each_holding(amounts, name)

    def _set_limits(self, capacities: Any, lower: Any, upper: Any) -> None:
        capacities = self._read_limit(capacities, "capacities")
        within = self.endowments <= capacities
        require(within, self.endowments, "endowments", "within `capacities`")
        # Nobody can hold more than there is, or more than their budget buys.
        exact = self.endowments.astype(object)
        by_supply = (self._weights @ exact) // self._weights[:, None]
        by_budget = (exact @ self._prices)[:, None] // self._prices
        ceiling = np.minimum(np.minimum(by_supply, by_budget), capacities)
        refuse_overflow(ceiling.max(), "What one agent could come to hold")
        self._ceiling: IntArray = ceiling.astype(np.int64)
        self._most_out = self._read_limit(lower, "rationing[0]", -1)
        self._most_in = self._read_limit(upper, "rationing[1]")

    def _read_utility(self, utility: Any, coefficients: Any) -> Utility:
        if not isinstance(utility, str):
            count = len(self.agents)
            functions = list(utility) if np.iterable(utility) else [utility] * count
            if coefficients is not None or not all(map(callable, functions)):
                raise TypeError(
                    "`utility` must be a name, with `coefficients`, or callables without them."
                )
            if len(functions) != count:
                raise ValueError(
                    f"`utility` must have a function for each of the {count} agents, not "
                    f"{len(functions)}."
                )
            return UserGiven(functions)
        check_choice(utility, "utility", _FAMILIES)
        if coefficients is None:
            raise TypeError(f"The {utility} utility needs `coefficients`.")
        exact = as_fractions(coefficients, "coefficients")
        exact = self._for_each_holding(exact, "coefficients")
        if utility != "linear":
            require(exact >= 0, exact, "coefficients", "zero or more")
        # Even the square of a utility must be a finite float.
        sizes = np.abs(exact).astype(float)
        if sizes.max() > 1e130 or (
            utility == "cobb-douglas" and (sizes * np.log1p(self._ceiling)).sum(1).max() > 345
        ):
            raise ValueError("The utilities would overflow. Scale `coefficients` down.")
        return _FAMILIES[utility](exact)


def check_economy(economy: Any) -> None:
    if not isinstance(economy, Economy):
        raise TypeError(f"`economy` must be an Economy, not {type(economy).__name__}.")
