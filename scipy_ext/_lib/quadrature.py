"""Quadrature rules."""

import math
from collections.abc import Callable
from decimal import Decimal, localcontext

import numpy as np

from scipy_ext._lib.types import FloatArray


def gauss_legendre(points: int) -> tuple[FloatArray, FloatArray]:
    """Nodes and weights on [0, 1], correctly rounded, which NumPy's are not."""
    nodes, weights = [], []
    with localcontext(prec=40):
        for start in np.polynomial.legendre.leggauss(points)[0]:
            x = Decimal(start)
            for _ in range(2):
                lower, value = Decimal(1), x
                for n in range(1, points):
                    lower, value = value, ((2 * n + 1) * x * value - n * lower) / (n + 1)
                slope = points * (lower - x * value) / (1 - x * x)
                x -= value / slope
            nodes.append(float((1 + x) / 2))
            weights.append(float(1 / ((1 - x * x) * slope * slope)))
    return np.array(nodes), np.array(weights)


# Exact to the last bit on a panel no wider than 3/4 of its distance from a singularity.
PANEL_POINTS = 16
PANEL_NODES, PANEL_WEIGHTS = gauss_legendre(PANEL_POINTS)


def panel_rule(edges: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Nodes and weights of the rule with a panel between each two `edges`."""
    widths = np.diff(edges)[:, None]
    return (edges[:-1, None] + widths * PANEL_NODES).ravel(), (widths * PANEL_WEIGHTS).ravel()


def graded_edges(finest: float, end: float) -> FloatArray:
    """Edges on [0, end], for a function with features down to `finest` at 0, and 1 beyond."""
    count = math.ceil(-math.log(min(finest, 0.5)) / math.log(1.5)) + 2
    return np.concatenate([[0.0], 1.5 ** -np.arange(count, 0.0, -1), np.arange(1.0, end + 1)])


def integrate_adaptively(
    function: Callable[[FloatArray], FloatArray], edges: FloatArray, tolerance: float
) -> tuple[float, float]:
    """The integral and its error, halving panels until that is within a relative `tolerance`.

    Unlike SciPy's ``quad``, it calls `function` on all open panels at once.
    """

    def panels(starts: FloatArray, widths: FloatArray) -> FloatArray:
        nodes = starts[:, None] + widths[:, None] * PANEL_NODES
        return widths * (function(nodes.ravel()).reshape(nodes.shape) @ PANEL_WEIGHTS)

    starts, widths = edges[:-1], np.diff(edges)
    coarse, total, error = panels(starts, widths), 0.0, 0.0
    for depth in range(60, -1, -1):
        starts, widths = np.append(starts, starts + widths / 2), np.tile(widths / 2, 2)
        halves = panels(starts, widths)
        fine = halves.reshape(2, -1).sum(axis=0)
        gaps = abs(fine - coarse)
        rough = gaps > 0.01 * tolerance * (abs(total) + abs(fine).sum())
        rough &= depth > 0 and len(starts) < 2000
        total, error = total + fine[~rough].sum(), error + gaps[~rough].sum()
        if not rough.any():
            break
        starts, widths, coarse = (a[np.tile(rough, 2)] for a in (starts, widths, halves))
    return float(total), float(error)
