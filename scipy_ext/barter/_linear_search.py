"""Sequences of trades for linear utilities, compiled.

Scores are floats. They are exact while all are integers below 2**53; otherwise a trade
must win by more than their error, and the caller settles the close cases exactly.
"""

from typing import NamedTuple

import numpy as np

from scipy_ext._lib.jit import compiled, inline, kernel
from scipy_ext._lib.types import FloatArray, IntArray
from scipy_ext.barter._economy import Economy
from scipy_ext.barter._search import Search
from scipy_ext.barter._utilities import EPS, Linear, ranks

CRITERIA = ("pareto", "sum", "l2", "max")
_PARETO, _SUM, _L2, _MAX = range(4)
# A kernel returns after this many trades, which bounds its log and lets Ctrl-C through.
_BATCH = 2**16


class Market(NamedTuple):
    x: IntArray
    ceiling: IntArray
    most_in: IntArray
    most_out: IntArray
    edges: IntArray
    shares: IntArray
    lots: IntArray
    preference: IntArray  # an agent's exact ranking of the goods by utility for money
    coefficients: FloatArray
    utilities: FloatArray
    criterion: int
    slack: float


def open_market(economy: Economy, utility: Linear, welfare: str) -> Market:
    integers, prices = utility.integers, economy._prices
    per_money = integers * (np.lcm.reduce(prices) // prices)
    greatest = (np.abs(integers) * economy._ceiling).sum(axis=1).max()
    power = 2 if welfare == "l2" else 1
    divisor, slack = 1, 0.0
    if 16 * max(greatest, np.abs(integers).max()) ** power >= 2**53:
        divisor = np.abs(integers).max()
        slack = 16 * (len(prices) + 8) * EPS * (greatest / divisor) ** power + 1e-280
    coefficients = (integers / divisor).astype(float)
    return Market(
        economy.endowments.copy(),
        economy._ceiling,
        economy._most_in,
        economy._most_out,
        economy.edges.copy(),
        economy._shares,
        economy._lots,
        np.array([ranks(row) for row in per_money]),
        coefficients,
        (coefficients * economy.endowments).sum(axis=1),
        CRITERIA.index(welfare),
        0.0 if welfare == "pareto" else slack,
    )


def linear_search(market: Market, method: str, max_trades: int) -> tuple[Search, IntArray]:
    """The trades, and the edges at which rounding may hide another."""
    ends = market.edges.ravel()
    incident = np.argsort(ends, kind="stable") // 2
    starts = np.append(0, np.cumsum(np.bincount(ends, minlength=len(market.x))))
    bounds = np.empty(len(market.edges))
    # Each batch goes on from the last trade, and the first from edge 0 and goods 0 and 1.
    logs, explored, converged = [np.array([[0, 0, 1, 0]])], 0, False
    while not converged and max_trades:
        log = np.empty((min(max_trades, _BATCH), 4), dtype=np.int64)
        if method == "best":
            count, seen, converged = _best(market, starts, incident, bounds, log)
        else:
            edge, i, j, _ = logs[-1][-1]
            count, seen, converged = _first(market, edge, i, j, bounds, log)
        logs.append(log[:count])
        explored, max_trades = explored + seen, max_trades - count
    close = np.flatnonzero(bounds > _floor(market) - market.slack)
    return Search(market.x, np.concatenate(logs[1:]), explored, converged), close


@inline
def _floor(market: Market) -> float:
    """The score that a trade has to beat."""
    floor = 0.0
    if market.criterion == _MAX:
        floor = -np.inf
        for utility in market.utilities:
            floor = max(floor, utility)
    return floor


@inline
def _room(market: Market, agent: int, gets: int, lot_in: int, gives: int, lot_out: int) -> int:
    x = market.x
    take = min(market.ceiling[agent, gets] - x[agent, gets], market.most_in[agent, gets])
    give = min(x[agent, gives], market.most_out[agent, gives])
    # Unsigned division is one instruction.
    most = min(np.uint64(take) // np.uint64(lot_in), np.uint64(give) // np.uint64(lot_out))
    return np.int64(most)  # type: ignore[return-value]


@inline
def _one_way(market: Market, edge: int, i: int, j: int) -> tuple[float, int]:
    """Score and length of the longest step in which the edge's first agent gets i for j."""
    h, k = market.edges[edge, 0], market.edges[edge, 1]
    if market.x[h, j] == 0 or market.x[k, i] == 0:
        return -np.inf, 0
    likes_h = market.preference[h, i] - market.preference[h, j]
    likes_k = market.preference[k, j] - market.preference[k, i]
    if max(likes_h, likes_k) <= 0 or (
        market.criterion == _PARETO and min(likes_h, likes_k) < 0
    ):
        return -np.inf, 0
    a, b, c = market.lots[i, j], market.lots[j, i], market.coefficients
    s, t = market.shares[edge, 0], market.shares[edge, 1]
    gain_h, gain_k = s * (c[h, i] * a - c[h, j] * b), t * (c[k, j] * b - c[k, i] * a)
    if market.criterion == _SUM and gain_h + gain_k <= -market.slack:
        return -np.inf, 0
    step = min(_room(market, h, i, a * s, j, b * s), _room(market, k, j, b * t, i, a * t))
    if step == 0:
        return -np.inf, 0
    gain_h, gain_k = gain_h * step, gain_k * step
    u_h, u_k = market.utilities[h], market.utilities[k]
    if market.criterion == _PARETO:
        return max(gain_h + gain_k, 1e-300), step
    if market.criterion == _SUM:
        return gain_h + gain_k, step
    if market.criterion == _L2:
        return gain_h * (2 * u_h + gain_h) + gain_k * (2 * u_k + gain_k), step
    return max(u_h + gain_h, u_k + gain_k), step


@inline
def _offer(market: Market, edge: int, i: int, j: int) -> tuple[float, int]:
    """Score and signed step of the better end of a direction."""
    forward, step = _one_way(market, edge, i, j)
    backward, back_step = _one_way(market, edge, j, i)
    return (forward, step) if forward > backward else (backward, -back_step)


@compiled
def _scan(market: Market, edge: int, a: int, b: int) -> tuple[float, int]:
    """An edge's best score and its ``i * m + j``. If a >= 0, only with good a or b > a."""
    m = len(market.lots)
    best, choice = -np.inf, -1
    for i in range(m):
        start, stride, stop = i + 1, 1, m
        if a >= 0 and i != a and i != b:
            start, stride, stop = a if i < a else b, b - a, b + 1 if i < b else 0
        for j in range(start, stop, stride):
            score, _ = _offer(market, edge, i, j)
            if score > best:
                best, choice = score, i * m + j
    return best, choice


@inline
def _execute(market: Market, edge: int, i: int, j: int, step: int, entry: IntArray) -> None:
    entry[0], entry[1], entry[2], entry[3] = edge, i, j, step
    for side in range(2):
        agent, times = (
            market.edges[edge, side],
            step * market.shares[edge, side] * (1 - 2 * side),
        )
        market.x[agent, i] += times * market.lots[i, j]
        market.x[agent, j] -= times * market.lots[j, i]
        utility = 0.0
        for good in range(len(market.lots)):
            utility += market.coefficients[agent, good] * market.x[agent, good]
        market.utilities[agent] = utility


@kernel
def _first(
    market: Market, edge: int, i: int, j: int, bounds: FloatArray, log: IntArray
) -> tuple[int, int, bool]:
    """Go round the directions from the given one, until a whole round makes no trade."""
    m = len(market.lots)
    count = explored = idle = 0
    bounds[:] = -np.inf
    needed = _floor(market) + market.slack
    while idle < len(bounds) * (m * (m - 1) // 2):
        score, step = _offer(market, edge, i, j)
        explored += 1
        if score > needed:
            if count == len(log):
                return count, explored, False
            _execute(market, edge, i, j, step, log[count])
            count, idle, needed = count + 1, 0, _floor(market) + market.slack
            continue
        bounds[edge] = max(bounds[edge], score)
        idle, j = idle + 1, j + 1
        if j == m:
            i, j = i + 1, i + 2
            if j == m:
                edge, i, j = (edge + 1) % len(bounds), 0, 1
    return count, explored, True


@inline
def _replay(winners: IntArray, bounds: FloatArray, edge: int) -> None:
    """Update a tournament of the edges, in which the lower edge wins a tie."""
    node = (len(bounds) + edge) // 2
    while node:
        left, right = winners[2 * node], winners[2 * node + 1]
        left, right = min(left, right), max(left, right)
        winners[node] = right if bounds[right] > bounds[left] else left
        node //= 2


@kernel
def _best(
    market: Market, starts: IntArray, incident: IntArray, bounds: FloatArray, log: IntArray
) -> tuple[int, int, bool]:
    """Make the trades that a full scan would choose, looking only at what has changed.

    `bounds` holds each edge's best score. If a trade has spoilt the direction that had it,
    the edge's choice is -1 and the score only an upper bound, to be rescanned if it leads.
    """
    m, size = len(market.lots), len(bounds)
    choices = np.empty(size, dtype=np.int64)
    winners = np.empty(2 * size, dtype=np.int64)
    for edge in range(size):
        bounds[edge], choices[edge] = np.inf, -1
        winners[size + edge] = edge
    for node in range(size - 1, 0, -1):
        winners[node] = min(winners[2 * node], winners[2 * node + 1])
    count = explored = 0
    no_good = -min(m, 1)  # not a literal, for which `_scan` would compile again
    needed = _floor(market) + market.slack
    while bounds[winners[1]] > needed:
        top = winners[1]
        if choices[top] < 0:
            bounds[top], choices[top] = _scan(market, top, no_good, no_good)
            _replay(winners, bounds, top)
            explored += m * (m - 1) // 2
            continue
        if count == len(log):
            return count, explored, False
        i, j = choices[top] // m, choices[top] % m
        _execute(market, top, i, j, _offer(market, top, i, j)[1], log[count])
        count, needed = count + 1, _floor(market) + market.slack
        for agent in market.edges[top]:
            for edge in incident[starts[agent] : starts[agent + 1]]:
                if market.criterion >= _L2:  # every score depends on the agent's utility
                    bounds[edge], choices[edge] = np.inf, -1
                else:
                    old = choices[edge]
                    if old // m == i or old // m == j or old % m == i or old % m == j:
                        choices[edge] = -1
                    score, new = _scan(market, edge, i, j)
                    explored += 2 * m - 3
                    if score > bounds[edge] or (score == bounds[edge] and new < choices[edge]):
                        bounds[edge], choices[edge] = score, new
                _replay(winners, bounds, edge)
    return count, explored, True
