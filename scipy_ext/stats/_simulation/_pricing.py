"""Search for the component with the highest price.

A component labels each variable with a signed block number. A pair with equal labels earns
``same[i, j]``, one with opposite labels ``opposite[i, j]``, and any other nothing. There are
at most `blocks` blocks, and negative labels only if `signed`.
"""

import numpy as np

from scipy_ext._lib.jit import inline, kernel
from scipy_ext._lib.types import FloatArray, IntArray


@kernel
def climb(
    same: FloatArray, opposite: FloatArray, labels: IntArray, blocks: int, signed: bool
) -> None:
    """Improve each row of `labels` by moving one variable at a time."""
    k = len(same)
    gains = np.zeros(2 * blocks + 1)
    for row in labels:
        moved = True
        while moved:
            moved = False
            for i in range(k):
                for slot in range(len(gains)):
                    gains[slot] = 0.0
                for j in range(k):
                    gains[blocks + row[j]] += same[i, j]
                    gains[blocks - row[j]] += opposite[i, j]
                for label in range(-blocks if signed else 1, blocks + 1):
                    if label != 0 and gains[blocks + label] > gains[blocks + row[i]] + 1e-14:
                        row[i], moved = label, True


@kernel
def best_component(
    same: FloatArray,
    opposite: FloatArray,
    blocks: int,
    signed: bool,
    max_nodes: int,
    best: IntArray,
) -> float:
    """Write the best labels to `best` and give their price, or NaN after `max_nodes` nodes.

    Branch and bound on ever longer tails of the variables ("Russian dolls"): the optimum
    of a tail bounds what its pairs can still earn.
    """
    k, width = len(same), 2 * blocks + 1
    optimum, earned = np.zeros(k + 1), np.zeros(k + 1)
    gains = np.zeros((k + 1, k, width))  # by depth, variable and label
    labels, used = np.zeros(k, np.int64), np.zeros(k + 1, np.int64)
    nodes = 0
    for first in range(k - 1, -1, -1):
        optimum[first] = optimum[first + 1] + _extend(
            same, opposite, best, first, blocks, signed
        )
        depth = first
        labels[depth] = 0
        while depth >= first:
            # Labels come in the order 1, -1, 2, -2, ...; a new block starts positive.
            label = labels[depth]
            label = -label if signed and 0 < label <= used[depth] else abs(label) + 1
            if label > min(used[depth] + 1, blocks):
                depth -= 1
                continue
            labels[depth] = label
            nodes += 1
            if nodes > max_nodes:
                return np.nan
            count = used[depth + 1] = max(used[depth], label)
            price = earned[depth + 1] = earned[depth] + gains[depth, depth, blocks + label]
            bound, reach = price + optimum[depth + 1], min(count + 1, blocks)
            for j in range(depth + 1, k):
                for slot in range(blocks - reach, blocks + reach + 1):
                    gains[depth + 1, j, slot] = gains[depth, j, slot]
                gains[depth + 1, j, blocks + label] += same[depth, j]
                gains[depth + 1, j, blocks - label] += opposite[depth, j]
                if reach < blocks:  # the next block, which the level below may open
                    gains[depth + 1, j, blocks + reach + 1] = 0.0
                    gains[depth + 1, j, blocks - reach - 1] = 0.0
                most = -np.inf
                for block in range(1, reach + 1):
                    most = max(most, gains[depth + 1, j, blocks + block])
                    if signed:
                        most = max(most, gains[depth + 1, j, blocks - block])
                bound += most
            if bound <= optimum[first]:
                continue
            if depth == k - 1:
                optimum[first] = price
                for j in range(first, k):
                    best[j] = labels[j]
            else:
                depth += 1
                labels[depth] = 0
    return optimum[0]


@inline
def _extend(
    same: FloatArray,
    opposite: FloatArray,
    labels: IntArray,
    first: int,
    blocks: int,
    signed: bool,
) -> float:
    """Give variable `first` its best label beside the later ones, and return its gain."""
    most = -np.inf
    for label in range(-blocks if signed else 1, blocks + 1):
        gain = 0.0
        for j in range(first + 1, len(labels)):
            gain += same[first, j] * (labels[j] == label) + opposite[first, j] * (
                labels[j] == -label
            )
        if label != 0 and gain > most:
            most, labels[first] = gain, label
    return most
