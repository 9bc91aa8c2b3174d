"""Any frozen discrete distribution, as a run of integers."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from scipy_ext._lib.scipy_compat import frozen_parameters
from scipy_ext.stats._distributions._discrete_sums import Sums


class Lattice:
    """A frozen discrete distribution, as integers ``low..high`` plus an `offset`.

    The mass beyond those ends is negligible. A table of values has its `points` instead.
    """

    def __init__(self, frozen: Any, least_log_mass: float = -745.0) -> None:
        self._least_log_mass = least_log_mass
        self._dist = dist = frozen.dist
        self._shapes, self.offset, _ = frozen_parameters(frozen)
        self.points = dist.xk + self.offset if hasattr(dist, "xk") else None
        self.low, self.high = map(float, dist.support(*self._shapes))
        if self.points is None:
            median = float(self.evaluate("ppf", 0.5))
            self.low, self.high = self._reach(median, self.low), self._reach(median, self.high)

    def evaluate(self, method: str, k: Any) -> Any:
        with np.errstate(divide="ignore", over="ignore"):
            return getattr(self._dist, method)(k, *self._shapes)

    def below(self, x: Any) -> Any:
        """``P(X < x)``."""
        if self.points is not None:
            return np.append(0.0, np.cumsum(self._dist.pk))[np.searchsorted(self.points, x)]
        return self.evaluate("cdf", np.ceil(x - self.offset) - 1.0)

    def expect(self, function: Callable[[Any], Any]) -> float:
        if self.points is not None:
            return float(self._dist.pk @ function(self.points))
        sums = Sums(self.evaluate, self.low, self.high)
        return sums.expect(function, self.offset)

    def _reach(self, median: float, end: float) -> float:
        # In doubling steps, since SciPy's distributions may fail far beyond their mass.
        for power in range(4, 1020):
            if (stride := 2.0**power) >= abs(end - median):
                return end
            k = median + math.copysign(stride, end - median)
            if not self.evaluate("logpmf", k) > self._least_log_mass:
                break
        return k
