"""Moments, entropy and expectations of a discrete distribution, however wide it is."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from scipy_ext._lib.summation import sum_terms
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._distributions._moments import summary_from_moments

_STRIDES = 2.0 ** np.arange(5, 1023)
_FARTHEST = float(_STRIDES[-1])
_NEGLIGIBLE_LOG = -60.0
_UNDERFLOW_LOG = -745.0


class Sums:
    """Sums over a distribution on ``low..high``, whose methods are ``evaluate(name, k)``."""

    def __init__(
        self, evaluate: Callable[[str, Any], Any], low: float, high: float = math.inf
    ) -> None:
        self._evaluate, self._low = evaluate, max(low, -_FARTHEST)
        self._end = min(high + 1.0, _FARTHEST)
        self._median = min(float(evaluate("ppf", 0.5)), _FARTHEST)

    def summary(self) -> tuple[float, float, float, float]:
        """Mean, variance, skewness and excess kurtosis."""
        # The mean is within one deviation of the median, so little cancels below.
        shift, square = (self.moment(order, self._median) for order in (1, 2))
        mean = self._median + shift
        if not 0.0 < square < math.inf:
            return mean, square, math.nan, math.nan
        unit = math.sqrt(square)
        third, fourth = (self.moment(order, self._median, unit) for order in (3, 4))
        skewness, kurtosis = summary_from_moments(shift / unit, 1.0, third, fourth)[2:]
        return mean, square - shift * shift, skewness, kurtosis

    def moment(self, order: int, centre: float = 0.0, unit: float = 1.0) -> float:
        """``E[((X - centre) / unit)**order]``."""
        if order == 0:
            return 1.0
        if self._median == _FARTHEST:
            return math.inf

        def log_size(k: FloatArray) -> FloatArray:
            log_distance = np.log(abs(k - centre)) - math.log(unit)
            return self._evaluate("logpmf", k) + order * log_distance

        with np.errstate(all="ignore"):
            edges = self._edges(self._low, self._end)
            reach = log_size(edges) + np.log1p(abs(edges - self._median))
            floor = max(reach.max() + _NEGLIGIBLE_LOG, 2 * _UNDERFLOW_LOG)
            if (
                self._end == _FARTHEST and reach[-1] > floor
            ):  # the terms that count lie beyond the floats
                return math.inf
            edges = _trimmed(edges, reach > floor)
            return sum_terms(
                lambda k: np.sign(k - centre) ** order * np.exp(log_size(k)), edges
            )

    def entropy(self) -> float:
        def terms(k: FloatArray) -> FloatArray:
            log_mass = np.maximum(self._evaluate("logpmf", k), 2 * _UNDERFLOW_LOG)
            return -log_mass * np.exp(log_mass)

        return sum_terms(terms, self._edges_with_mass(self._low, self._end, 0.0))

    def expect(
        self,
        func: Callable[[Any], Any] | None,
        loc: float,
        lb: float | None = None,
        ub: float | None = None,
        conditional: bool = False,
    ) -> float:
        """SciPy's ``expect``, for the distribution shifted by `loc`."""
        low = self._low if lb is None else max(np.ceil(lb - loc), self._low)
        end = self._end if ub is None else min(np.floor(ub - loc) + 1.0, self._end)
        # Relative to the largest mass, a range far in a tail keeps its precision.
        log_peak = self._evaluate("logpmf", self._edges(low, end)[:-1]).max(initial=-math.inf)
        if low >= end or log_peak == -math.inf:
            return math.nan if conditional else 0.0
        edges = self._edges_with_mass(low, end, log_peak)

        def masses(k: FloatArray) -> FloatArray:
            return np.exp(self._evaluate("logpmf", k) - log_peak)

        def terms(k: FloatArray) -> FloatArray:
            values = masses(k)
            possible = values > 0.0
            values[possible] *= (func or np.asarray)(k[possible] + loc)
            return values

        total = sum_terms(terms, edges)
        return total / sum_terms(masses, edges) if conditional else total * math.exp(log_peak)

    def _edges(self, low: float, end: float) -> FloatArray:
        """Pieces that double in length away from the median, 0 and the range's ends."""
        origins = np.array([self._median, 0.0, *(e for e in (low, end) if abs(e) < _FARTHEST)])
        offsets = np.concatenate([-_STRIDES, [-1.0, 0.0, 1.0], _STRIDES])
        edges = (np.unique(origins)[:, None] + offsets).ravel()
        return np.unique(np.clip(np.append(edges, [low, end]), low, end))

    def _edges_with_mass(self, low: float, end: float, log_peak: float) -> FloatArray:
        if end == _FARTHEST and self._evaluate("sf", end) > 1e-17:
            raise OverflowError("The distribution has mass beyond the largest float.")
        edges = self._edges(low, end)
        return _trimmed(edges, self._evaluate("logpmf", edges) - log_peak > _UNDERFLOW_LOG)


def _trimmed(edges: FloatArray, counts: Any) -> FloatArray:
    """The edges from just before the first that `counts` to just after the last."""
    marked = np.flatnonzero(counts)
    return edges[max(marked[0] - 1, 0) : marked[-1] + 2] if len(marked) else edges[:0]
