"""Sequences of trades for any utility."""

from typing import Any, NamedTuple

import numpy as np

from scipy_ext._lib.types import IntArray
from scipy_ext.barter._economy import Economy
from scipy_ext.barter._moves import Moves, improving_moves


class Search(NamedTuple):
    allocation: IntArray
    log: IntArray  # a row for each trade: edge, two goods, step
    explored: int
    converged: bool


def search(
    economy: Economy,
    x: IntArray,
    unsettled: IntArray,
    method: str,
    welfare: str,
    max_trades: int,
    max_steps: int,
) -> Search:
    """Trade until nothing improves. At the start only the `unsettled` edges can."""
    edges, width = economy.edges, economy._good_pairs.shape[1]
    x, stale = x.copy(), set(unsettled.tolist())
    offers: dict[int, Moves] = {}
    log: list[tuple[int, ...]] = []
    explored = edge = direction = 0

    def refresh(edge: int) -> None:
        stale.remove(edge)
        offers.pop(edge, None)
        moves = improving_moves(economy, x, edge, welfare, max_steps)
        if len(moves.steps):
            offers[edge] = moves

    def best() -> Any:
        nonlocal explored
        explored += len(stale) * width
        for edge in sorted(stale):
            refresh(edge)
        if not offers:
            return None
        edge = max(sorted(offers), key=lambda edge: offers[edge].scores.max())
        return edge, np.argmax(offers[edge].scores)

    def first() -> Any:
        # From the last trade's direction, round to it again.
        nonlocal explored
        for turn in range(len(edges) + 1):
            if (ahead := (edge + turn) % len(edges)) in stale:
                refresh(ahead)
            if (moves := offers.get(ahead)) is not None:
                later = moves.directions[moves.directions >= (0 if turn else direction)]
                if len(later):
                    explored += turn * width + int(later[0]) - direction + 1
                    options = np.flatnonzero(moves.directions == later[0])
                    return ahead, options[np.argmax(moves.scores[options])]
        explored += economy.n_directions
        return None

    choose = best if method == "best" else first
    while (choice := choose() if stale else None) and len(log) < max_trades:
        edge, move = choice
        direction, step = int(offers[edge].directions[move]), offers[edge].steps[move]
        x[edges[edge]] = economy._moved(x, edge, [direction], [step])[0]
        log.append((edge, *economy._good_pairs[:, direction], step))
        # The greatest utility concerns everybody.
        affected = np.isin(edges, edges[edge]).any(axis=1) | (welfare == "max")
        stale.update(np.flatnonzero(affected).tolist())
    return Search(x, np.array(log, dtype=np.int64).reshape(-1, 4), explored, choice is None)
