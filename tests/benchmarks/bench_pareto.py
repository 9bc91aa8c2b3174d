"""Pareto fronts against moocore and paretoset, and on sorted input against itself."""

import time
from functools import partial

import moocore
import numpy as np
from paretoset import paretoset
from timing import Case

from scipy_ext.optimize import pareto_mask, pareto_rank

PEERS = {"moocore": moocore.is_nondominated, "paretoset": paretoset}
SHAPES = {
    "cube": [(10**6, 2), (10**6, 3), (10**5, 5), (10**5, 10)],
    "sphere": [(10**5, 3), (20_000, 5), (20_000, 10)],
}
RANKED = {
    "cube": [
        (10**6, 2),
        (1000, 3),
        (10**5, 3),
        (10**5, 4),
        (1000, 5),
        (20_000, 5),
        (20_000, 10),
    ],
    "sphere": [(10**5, 3), (10**5, 4), (20_000, 5)],
}


def draw(kind, shape):
    rng = np.random.default_rng(0)
    if kind == "cube":
        return rng.random(shape)
    points = np.abs(rng.normal(size=shape))
    return points / np.linalg.norm(points, axis=1, keepdims=True)


def faster_peer(points):
    """Also checks that the peers agree with us."""
    seconds, expected = {}, pareto_mask(points)
    for name, peer in PEERS.items():
        peer(points[:10])
        start = time.process_time()
        mask = peer(points)
        seconds[name] = time.process_time() - start
        np.testing.assert_array_equal(mask, expected)
    return min(seconds, key=seconds.get)


def cases():
    for kind, shapes in SHAPES.items():
        for shape in shapes:
            points = draw(kind, shape)
            name = f"`pareto_mask`, {kind} {shape[0]} x {shape[1]}"
            ours, peer = partial(pareto_mask, points), faster_peer(points)
            yield Case(name, ours, peer, partial(PEERS[peer], points), 4)
            ascending = points[np.argsort(points[:, 0])]
            for order, rows in (("sorted", ascending), ("reversed", ascending[::-1].copy())):
                in_order = partial(pareto_mask, rows)
                yield Case(f"{name}, {order}", in_order, "shuffled", ours, 1 / 3)
    for kind, shapes in RANKED.items():
        for shape in shapes:
            points = draw(kind, shape)
            ours, peer = partial(pareto_rank, points), partial(moocore.pareto_rank, points)
            np.testing.assert_array_equal(ours(), peer())
            yield Case(
                f"`pareto_rank`, {kind} {shape[0]} x {shape[1]}", ours, "moocore", peer, 1
            )
