"""Compare barter with the global optimum on generated economies, and draw the figures.

Usage: ``python docs/examples/barter.py [size ...]``. The paper's sizes are 10, 15, ..., 60.
"""

import sys

import numpy as np
import pandas as pd
from drawing import panels, save

from scipy_ext import barter


def generate(size):
    rng = np.random.default_rng(size)
    endowments, tastes = rng.integers(1, 50, (2, size, size))
    return barter.Economy(endowments, rng.integers(1, 6, size), tastes)


def compare(economy):
    first = barter.trade(economy, method="first", welfare="sum")
    best = barter.trade(economy, method="best", welfare="sum")
    optimum = barter.welfare_optimum(economy, individually_rational=False, time_limit=20)
    return {
        "initial": first.initial_welfare,
        "first trades": first.n_trades,
        "first": first.welfare,
        "best trades": best.n_trades,
        "best": best.welfare,
        "optimum": optimum.welfare,
        "gap": optimum.gap,
        **vars(barter.assortativity(best)),
    }


def draw():
    example_1 = barter.Economy(
        [[40, 188], [142, 66]],
        [5, 10],
        [[0.051, 0.011], [0.1, 0.031]],
        utility="exponential",
        weights=[5, 6],
    )
    figure, (left, right) = panels(2, size=(8.5, 3.8))
    barter.elementary_reallocation(example_1).plot(left).set_title("Pareto steps of Example 1")
    barter.trade(generate(10)).plot(right).set_title("Trades among ten agents")
    save(figure, "barter")


if __name__ == "__main__":
    sizes = [int(size) for size in sys.argv[1:]] or [5, 10]
    print(pd.DataFrame([compare(generate(size)) for size in sizes], index=sizes).to_string())
    draw()
