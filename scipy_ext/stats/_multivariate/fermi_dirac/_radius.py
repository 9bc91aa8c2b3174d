"""The squared radius of the multivariate Fermi-Dirac distribution.

Its multiple u has a density proportional to ``u**(order - 1) / (1 + exp(alpha + u))``, with
``order = p / 2``. The second factor is constant over a head that starts at 0, where the cdf
is a power. Gauss-Legendre panels cover the rest, and are summed from both ends.
"""

import functools
import math
from typing import Any

import numpy as np
from scipy import special

from scipy_ext._lib.quadrature import PANEL_NODES, PANEL_WEIGHTS, panel_rule
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._multivariate._radial import OfSquaredRadius

_FLAT = 40.0
_WIDEST = 2.0
_AT_ONCE = 4096


def depth(u: Any, alpha: float) -> Any:
    """``log(1 + exp(alpha + u)) - max(alpha, 0)``."""
    return np.maximum(u + min(alpha, 0.0), 0.0) + np.log1p(np.exp(-np.abs(u + alpha)))


class RadialPanels:
    """Integrals in ``x = u - origin``, which resolves a shoulder far from 0."""

    def __init__(self, order: float, alpha: float) -> None:
        self.order, growth = order, min(0.5, 6 / order)
        if alpha < -2 * _FLAT:
            self.origin, self.alpha = -alpha - _FLAT, -_FLAT
            graded, width = np.zeros(1), min(_WIDEST, growth * self.origin)
        else:
            self.origin, self.alpha, width = 0.0, alpha, _WIDEST
            count = math.ceil(math.log(1e17 * width / growth) / math.log1p(growth))
            graded = width / growth * (1 + growth) ** np.arange(-count, 1.0)
        peak = max(order - self.origin, -self.alpha, 1.0)
        end = peak + 40 * math.sqrt(order) + 760  # where the density underflows
        self.edges = np.append(graded, np.arange(graded[-1] + width, end, width))
        self.head_end, self._peak = self.origin + self.edges[0], self.origin + peak
        self._log_scale = float(depth(peak, self.alpha))
        self.nodes, weights = panel_rule(self.edges)
        masses = weights * self.density(self.nodes)
        head = float(self.density(self.edges[0])) * self.head_end / order
        total = head + masses.sum()
        self._log_scale -= math.log(total)
        self.head, self.masses = head / total, masses / total
        panels = self.masses.reshape(len(self.edges) - 1, -1).sum(axis=1)
        self.below = np.cumsum(np.append(self.head, panels))
        self.above = np.cumsum(np.append(0.0, panels[::-1]))[::-1]

    def log_density(self, x: Any, u: Any) -> Any:
        power = special.xlogy(self.order - 1, u / self._peak)
        return power + (self._log_scale - depth(x, self.alpha))

    def density(self, x: Any) -> Any:
        return np.exp(self.log_density(x, self.origin + x))

    def expect(self, function: Any) -> float:
        """The mean of a function of the depth."""
        head = self.head * function(depth(self.edges[0], self.alpha))
        return float(head + self.masses @ function(depth(self.nodes, self.alpha)))

    def tail(self, u: FloatArray, upper: bool) -> FloatArray:
        x = np.clip(u - self.origin, self.edges[0], self.edges[-1])
        panel = np.clip(np.searchsorted(self.edges, x) - 1, 0, None)
        with np.errstate(divide="ignore"):
            share = np.minimum(u, self.head_end) / self.head_end
            in_head = np.expm1(self.order * np.log(share)) if upper else share**self.order
        in_head = self.above[0] - self.head * in_head if upper else self.head * in_head
        mass = np.where(u < self.head_end, in_head, self._mass(x, panel, upper))
        return np.minimum(mass, 1.0)

    def quantile(self, q: FloatArray, upper: bool) -> FloatArray:
        """The u whose tail is q, for q up to 1/2."""
        sign, sums = (-1, self.above) if upper else (1, self.below)
        panel = np.clip(np.searchsorted(sign * sums, sign * q) - 1, 0, len(sums) - 2)
        low, high = self.edges[panel], self.edges[panel + 1]
        x = (low + high) / 2
        with np.errstate(all="ignore"):
            for _ in range(30):
                mass = self._mass(x, panel, upper)
                step = sign * np.log(mass / q) * mass / self.density(x)
                x, last = np.clip(x - np.nan_to_num(step), low, high), x
                if (abs(x - last) <= 1e-10 * (high - low)).all():
                    break
            share = 1 - (q - self.above[0]) / self.head if upper else q / self.head
            in_head = self.head_end * share ** (1 / self.order)
        return np.where(share < 1, in_head, self.origin + x)

    def _mass(self, x: FloatArray, panel: Any, upper: bool) -> FloatArray:
        start, end = (x, self.edges[panel + 1]) if upper else (self.edges[panel], x)
        width, means = end - start, np.empty(len(x))
        for first in range(0, len(x), _AT_ONCE):
            part = slice(first, first + _AT_ONCE)
            nodes = start[part, None] + width[part, None] * PANEL_NODES
            means[part] = self.density(nodes) @ PANEL_WEIGHTS
        return width * means + (self.above[panel + 1] if upper else self.below[panel])


radial_panels = functools.lru_cache(maxsize=32)(RadialPanels)


class SquaredRadius(OfSquaredRadius):
    """The squared radius under a `FermiDiracLaw` of finite alpha."""

    def __init__(self, law: Any) -> None:
        super().__init__(law, a=0.0, name="fermi_dirac_squared_radius")
        self._panels = radial_panels(law.dim / 2, law.alpha)

    def _u(self, t: Any) -> FloatArray:
        with np.errstate(over="ignore"):
            return np.minimum(self._law.rate * np.ravel(t), 1e308)

    def _logpdf(self, x: Any) -> Any:
        u = self._u(x).reshape(np.shape(x))
        value = self._panels.log_density(u - self._panels.origin, u)
        return np.where(np.isinf(x), -np.inf, value + math.log(self._law.rate))

    def _cdf(self, x: Any) -> Any:
        return self._panels.tail(self._u(x), False).reshape(np.shape(x))

    def _sf(self, x: Any) -> Any:
        return self._panels.tail(self._u(x), True).reshape(np.shape(x))

    def _quantile(self, q: Any, upper: bool) -> Any:
        q = np.asarray(q)
        u, near = np.empty(q.shape), q <= 0.5
        u[near] = self._panels.quantile(q[near], upper)
        u[~near] = self._panels.quantile(1 - q[~near], not upper)
        return u / self._law.rate

    def _ppf(self, q: Any) -> Any:
        return self._quantile(q, False)

    def _isf(self, q: Any) -> Any:
        return self._quantile(q, True)
