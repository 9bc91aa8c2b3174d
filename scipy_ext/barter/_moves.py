"""The moves that improve a criterion between two agents, for any utility."""

from typing import Any, NamedTuple

import numpy as np

from scipy_ext._lib.arguments import check_size
from scipy_ext._lib.types import IntArray
from scipy_ext.barter._economy import Economy
from scipy_ext.barter._utilities import EPS, Linear, UserGiven, changed


class Moves(NamedTuple):
    """In order of direction, which is a column of the economy's pairs of goods."""

    directions: IntArray
    steps: IntArray
    scores: Any


def improving_moves(
    economy: Economy, x: IntArray, edge: int, welfare: str, max_steps: int
) -> Moves:
    low, high = economy._step_bounds(x, edge, economy._good_pairs)
    if isinstance(economy._utility, Linear):
        # Every criterion is then convex along a direction: one of the ends is best.
        directions = np.repeat(np.arange(len(low)), 2)
        steps = np.column_stack([low, high]).ravel()
    else:
        if welfare == "pareto" and not isinstance(economy._utility, UserGiven):
            low, high = _narrow(economy, x, edge, low, high)
        check_size((high - low).sum(dtype=float), "steps", max_steps, "max_steps")
        counts = high - low + 1
        directions = np.repeat(np.arange(len(low)), counts)
        steps = np.arange(len(directions)) - (np.cumsum(counts) - counts - low)[directions]
    directions, steps = directions[steps != 0], steps[steps != 0]
    scores, improves = _judge(economy, x, edge, directions, steps, welfare)
    return Moves(directions[improves], steps[improves], scores[improves])


def _narrow(economy: Economy, x: IntArray, edge: int, low: Any, high: Any) -> Any:
    """With concave preferences, if a step is no Pareto improvement, no longer one is."""
    ends = np.concatenate([low, high])
    lengths = 1 << np.arange(int(np.abs(ends).max()).bit_length())
    sides, trials = np.nonzero(lengths <= np.abs(ends)[:, None])
    steps = lengths[trials] * np.sign(ends[sides])
    fails = ~_judge(economy, x, edge, sides % len(low), steps, "pareto")[1]
    reach = np.abs(ends)
    np.minimum.at(reach, sides[fails], lengths[trials[fails]] - 1)
    return -reach[: len(low)], reach[len(low) :]


def _judge(
    economy: Economy, x: IntArray, edge: int, directions: Any, steps: Any, welfare: str
) -> tuple[Any, Any]:
    """Each move's score, and whether it is certainly an improvement."""
    utility, agents = economy._utility, economy.edges[edge]
    goods = economy._good_pairs[:, directions]
    changes = economy._direction(edge, goods) * steps
    (gain_h, error_h), (gain_k, error_k) = outcomes = [
        utility.gains(agent, x[agent], goods, change)
        for agent, change in zip(agents, changes, strict=True)
    ]
    with np.errstate(invalid="ignore"):  # a user's utility may be -inf
        total = gain_h + gain_k
    if welfare == "sum":
        return total, total > error_h + error_k

    if welfare == "pareto":
        signs = np.sign([gain_h, gain_k]).astype(int)
        possible = (gain_h >= -error_h) & (gain_k >= -error_k)
        for side, (agent, (gain, error)) in enumerate(zip(agents, outcomes, strict=True)):
            for move in np.flatnonzero(possible & (np.abs(gain) < error)):
                bundle = changed(x[agent], goods[:, move], changes[side][:, move])
                new, old = utility.level(agent, bundle), utility.level(agent, x[agent])
                signs[side, move] = (new > old) - (new < old)
        return total, possible & (signs.min(axis=0) >= 0) & (signs.max(axis=0) > 0)

    u_h, u_k = (utility.worth(agent, x[agent]) for agent in agents)
    rounding = 0 if isinstance(utility, Linear) else 8 * EPS
    if min(u_h, u_k) == -np.inf:
        raise ValueError(f"welfare={welfare!r} needs finite utilities, but one is -inf.")
    if welfare == "max":
        top = max(utility.worth(agent, bundle) for agent, bundle in enumerate(x))
        scores = np.maximum(u_h + gain_h, u_k + gain_k) - top
        return scores, scores > error_h + error_k + rounding * abs(top)

    if min(u_h, u_k) < 0 or np.any((u_h + gain_h < -error_h) | (u_k + gain_k < -error_k)):
        raise ValueError("welfare='l2' would reward a negative utility for being low.")
    scores = gain_h * (2 * u_h + gain_h) + gain_k * (2 * u_k + gain_k)
    return scores, scores > 4 * (error_h * (u_h + abs(gain_h)) + error_k * (u_k + abs(gain_k)))
