"""Climb the Kotz likelihood for any N and s, in the affine maps of `_affine`.

The rate r only scales the shape. Here it is the law's `order`, and every map is scaled so that
``mean(u**s) = 1`` for ``u = |y|**2``, which is the likelihood equation of the scale.
"""

import math
from typing import NamedTuple

import numpy as np

from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._multivariate._affine import Steps, lift
from scipy_ext.stats._multivariate._newton import Point, climb
from scipy_ext.stats._multivariate.kotz._law import KotzLaw

_ROUGH, _EXACT = 1e-7, 1e-20
# Smoothings below which a location that hugs a row is on it. A pole or a cusp draws it in
# from afar; a concave likelihood can peak next to a row, to within rounding.
_DRAWN_IN, _COINCIDENT = 1e-10, 1e-24
_NARROW = 1e-4


class KotzPeak(NamedTuple):
    """`value` is the mean log-likelihood less a constant, and -inf if the climb failed.

    `row` is the row that the location lies on, or -1. A pole's own term is left out. With
    N > 1, the location is too close to that row for floats.
    """

    value: float
    matrix: FloatArray
    row: int = -1


def rescaled_values(
    law: KotzLaw, u: FloatArray, shares: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The best value less ``log det A``, and the log of the factor of u that gives it.

    The rows are in the last axis of `u`. Any missing from `shares` lie at the location.
    """
    dim, N, _, s = law
    logs = np.log(u)
    top = logs.max(axis=-1, keepdims=True)
    rate = (dim / 2 + (N - 1) * shares.sum()) / s
    log_mean = np.log(np.exp(s * (logs - top)) @ shares * (law.order / rate))
    log_factor = -top[..., 0] - log_mean / s
    powers = (N - 1) * (logs @ shares) if N != 1 else 0.0
    return powers + rate * (s * log_factor - 1), log_factor


class _Terrain(NamedTuple):
    """The `Surface` that a climb sees: the rows as ``[1, z]``, and their shares."""

    law: KotzLaw
    design: FloatArray
    shares: FloatArray
    steps: Steps
    smoothing: float = 0.0  # added to u
    is_concave: bool = False

    @property
    def magnitude(self) -> float:
        return self.law.order * (1 + self.law.s) + self.law.N

    def evaluate(self, matrix: FloatArray) -> Point:
        y = matrix @ self.design
        # The floor spares a row at the location a case of its own.
        u = np.einsum("ji,ji->i", y, y) + max(self.smoothing, 1e-140)
        if self.smoothing:  # a change of scale would change the smoothing
            _, N, _, s = self.law
            value, scale = self.shares @ ((N - 1) * np.log(u) - self.law.order * u**s), 1.0
        else:
            value, log_factor = rescaled_values(self.law, u, self.shares)
            scale = float(np.exp(log_factor / 2))
        value += np.log(matrix.diagonal(1)).sum()
        return Point(float(value), scale * matrix, scale * y, scale * scale * u)

    def slopes(self, u: FloatArray) -> tuple[FloatArray, FloatArray]:
        _, N, _, s = self.law
        tails = self.law.order * s * u**s
        pulls = 2 * self.shares * (tails - (N - 1)) / u
        return pulls, 4 * self.shares * ((s - 1) * tails + (N - 1)) / (u * u)


class KotzLikelihood:
    def __init__(self, points: FloatArray, weights: FloatArray, law: KotzLaw) -> None:
        """`points` are distinct, with mean 0 and unit covariance."""
        self.points, self.law, self.shares = points, law, weights / weights.sum()
        self._whole = _Terrain(law, lift(points.T), self.shares, Steps(law.dim))
        self._held = Steps(law.dim, moves=False)
        # The u at which the density is highest.
        self.ridge = (max(law.N - 1, 0) / (law.order * law.s)) ** (1 / law.s)
        # A climb that comes this close to a row would crawl into it, or around its ridge.
        is_narrow = self.ridge < _NARROW and not law.is_concave
        self._capture = max(4 * self.ridge, _DRAWN_IN) if is_narrow else 0.0

    def from_afar(self, matrix: FloatArray, smoothing: float) -> KotzPeak:
        """Follow the peak as a smoothing of the rows' cusps, poles or holes fades."""
        closest = _COINCIDENT if self.law.is_concave else _DRAWN_IN
        while True:
            # Next to a row the curvature is so high that even a steep slope promises little.
            tolerance = _ROUGH * math.sqrt(smoothing)
            peak = _climb(self._whole._replace(smoothing=smoothing), matrix, tolerance)
            u = np.square((matrix := peak.matrix) @ self._whole.design).sum(axis=0)
            if peak.value == -math.inf:
                return peak
            if smoothing < closest and u.min() < closest:
                return self.at_row(int(u.argmin()), matrix)
            if smoothing < 1e-3 * u.min():
                return self.climb(matrix)
            smoothing /= 30

    def climb(self, matrix: FloatArray) -> KotzPeak:
        peak = _climb(self._whole, matrix, _EXACT, self._capture)
        u = np.square(peak.matrix @ self._whole.design).sum(axis=0)
        return self.at_row(int(u.argmin()), peak.matrix) if u.min() < self._capture else peak

    def at_row(self, row: int, matrix: FloatArray) -> KotzPeak:
        """The peak on that row or, if N > 1, on the ridge around it."""
        peak = self._on_row(row, matrix)
        if self.law.N <= 1 or peak.value == -math.inf:
            return peak
        # The ridge is highest on the side to which the other rows pull.
        others = np.arange(len(self.points)) != row
        y = peak.matrix @ self._whole.design[:, others]
        u = np.square(y).sum(axis=0)
        pull = y @ self._whole._replace(shares=self.shares[others]).slopes(u)[0]
        pull = pull if pull.any() else np.ones(len(pull))
        start = peak.matrix.copy()
        start[:, 0] -= math.sqrt(max(self.ridge, _COINCIDENT)) * pull / np.linalg.norm(pull)
        if self.ridge < _COINCIDENT:
            point = self._whole.evaluate(start)
            return KotzPeak(point.value, point.matrix, row)
        return _climb(self._whole, start, _EXACT)

    def _on_row(self, row: int, matrix: FloatArray) -> KotzPeak:
        others = np.arange(len(self.points)) != row
        design, shares = lift((self.points[others] - self.points[row]).T), self.shares[others]
        if self.law.N < 1:
            shares = shares / shares.sum()
        start = np.column_stack([np.zeros(len(matrix)), matrix[:, 1:]])
        peak = _climb(_Terrain(self.law, design, shares, self._held), start, _EXACT)
        peak.matrix[:, 0] = -peak.matrix[:, 1:] @ self.points[row]
        return peak._replace(row=row)


def _climb(
    surface: _Terrain, matrix: FloatArray, tolerance: float, capture: float = 0.0
) -> KotzPeak:
    point, last_step = climb(surface, matrix, tolerance, capture / 2)
    return KotzPeak(point.value if last_step else -math.inf, point.matrix)
