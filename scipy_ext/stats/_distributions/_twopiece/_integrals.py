"""Moments, entropy, modes and Fisher information of the two-piece skew-normal families."""

import math

import numpy as np
from scipy import optimize, special

from scipy_ext._lib.quadrature import graded_edges, panel_rule
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._distributions._moments import summary_from_moments


class TwoPiece:
    """One standardised distribution, with a quadrature rule on t = |z|."""

    def __init__(self, alpha: float, beta: float, cauchy: bool, order: int = 4) -> None:
        self.alpha, self.beta, self.cauchy = alpha, beta, cauchy
        self.wedge = math.atan2(1.0, -alpha)
        self.unit = 1.0 / math.hypot(1.0, min(alpha, 0.0))
        finest = 1.0 / max(abs(alpha) * self.unit, abs(beta) * self.unit, 1.0)
        self.u, weights = panel_rule(graded_edges(finest, 11.0 + math.sqrt(order)))
        self.t = self.unit * self.u
        log_factor = math.log(math.sqrt(2 * math.pi) / self.wedge)
        self.log_folded = log_factor - self.t**2 / 2 + special.log_ndtr(alpha * self.t)
        self.log_weights = np.log(weights) + math.log(self.unit) + self.log_folded

    def _skew(self, x: FloatArray) -> FloatArray:
        return np.arctan2(1.0, -x) / np.pi if self.cauchy else special.ndtr(x)

    def _skew_slope(self, x: FloatArray) -> FloatArray:
        """The derivative of ``log(G)``."""
        if self.cauchy:
            return 1.0 / np.hypot(1.0, x) / np.arctan2(1.0, -x) / np.hypot(1.0, x)
        return _log_normal_slope(x)

    def _both_sides(self) -> tuple[FloatArray, FloatArray]:
        """Nodes z and their probabilities."""
        z = np.append(-self.t, self.t)
        return z, np.tile(np.exp(self.log_weights), 2) * self._skew(self.beta * z)

    def moment(self, order: int, scale: float = 1.0) -> float:
        """``E[(Z / scale)**order]``."""
        x = self.beta * self.t
        balance = 2 / np.pi * np.arctan(x) if self.cauchy else special.erf(x / math.sqrt(2))
        with np.errstate(over="ignore", invalid="ignore"):
            terms = np.exp(self.log_weights + order * np.log(self.t / scale))
            return float(terms.sum() if order % 2 == 0 else self.beta and terms @ balance)

    def summary(self) -> tuple[float, float, float, float]:
        moments = (self.moment(order, self.unit) for order in (1, 2, 3, 4))
        mean, variance, skewness, kurtosis = summary_from_moments(*moments)
        return mean * self.unit, variance * self.unit**2, skewness, kurtosis

    def entropy(self) -> float:
        sign = sum(special.entr(self._skew(side * self.beta * self.t)) for side in (-1, 1))
        return float(np.exp(self.log_weights) @ (sign - self.log_folded))

    def _slope(self, t: FloatArray, side: FloatArray | float) -> FloatArray:
        """The derivative of the log density in t, on one side of 0."""
        beta = side * self.beta
        return (
            self.alpha * _log_normal_slope(self.alpha * t)
            + beta * self._skew_slope(beta * t)
            - t
        )

    def modes(self) -> FloatArray:
        t = np.append(0.0, self.t)
        slopes = {side: self._slope(t, side) for side in (-1.0, 1.0)}
        modes = [0.0] * all(slope[0] <= 0.0 for slope in slopes.values())
        for side, slope in slopes.items():
            for i in np.flatnonzero((slope[:-1] > 0.0) & (slope[1:] <= 0.0)):
                root = optimize.brentq(self._slope, t[i], t[i + 1], (side,), xtol=1e-300)
                modes.append(side * root)
        return np.sort(modes)

    def information(self) -> FloatArray:
        """The expected outer product of the scores of alpha, beta, loc and scale."""
        z, probabilities = self._both_sides()
        t, slope = abs(z), self._slope(abs(z), np.sign(z))
        in_alpha = t * _log_normal_slope(self.alpha * t) - 1 / (1 + self.alpha**2) / self.wedge
        in_beta = z * self._skew_slope(self.beta * z)
        scores = np.array([in_alpha, in_beta, -np.sign(z) * slope, -1 - t * slope])
        return (scores * probabilities) @ scores.T


def _log_normal_slope(x: FloatArray) -> FloatArray:
    return math.sqrt(2 / math.pi) / special.erfcx(-x / math.sqrt(2))
