"""Quadrature rules."""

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
