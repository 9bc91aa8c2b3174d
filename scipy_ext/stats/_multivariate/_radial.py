"""Univariate distributions that follow from the density of a spherical one, by quadrature."""

import math
from typing import Any, Protocol

import numpy as np
from scipy import special, stats
from scipy.optimize.elementwise import find_root

from scipy_ext._lib.quadrature import PANEL_NODES, PANEL_WEIGHTS
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._multivariate._elliptical import RadialLaw


class TabulatedLaw(RadialLaw, Protocol):
    dim: int
    largest_square: float  # of a radius

    @property
    def table(self) -> "RadiusTable": ...


class RadiusTable:
    """The radius's mass between `edges`, summed from both ends. They span all of it."""

    def __init__(self, law: TabulatedLaw, edges: FloatArray) -> None:
        self._law, self.edges, half = law, edges, law.dim / 2
        self.log_sphere = math.log(2) + half * math.log(math.pi) - math.lgamma(half)
        masses = self._mass(edges[:-1], edges[1:])
        self._below = np.cumsum(np.append(0.0, masses))
        self._above = np.cumsum(np.append(0.0, masses[::-1]))[::-1]

    def density(self, radius: FloatArray) -> FloatArray:
        power = special.xlogy(self._law.dim - 1, radius)
        return np.exp(self.log_sphere + power + self._law.log_density(radius))

    def tail(self, radius: FloatArray, upper: bool) -> FloatArray:
        radius = np.minimum(radius, self.edges[-1])
        panel = np.maximum(np.searchsorted(self.edges, radius) - 1, 0)
        if upper:
            mass = self._above[panel + 1] + self._mass(radius, self.edges[panel + 1])
        else:
            mass = self._below[panel] + self._mass(self.edges[panel], radius)
        return np.minimum(mass, 1.0)

    def quantile(self, q: FloatArray, upper: bool) -> FloatArray:
        """Each comes from the smaller tail."""
        q = np.asarray(q)
        radius, is_small = np.empty(q.shape), q <= 0.5
        radius[is_small] = self._solve(q[is_small], upper)
        radius[~is_small] = self._solve(1 - q[~is_small], not upper)
        return radius

    def _solve(self, q: FloatArray, upper: bool) -> FloatArray:
        if not q.size:
            return q
        sign, sums = (-1, self._above) if upper else (1, self._below)
        place = np.searchsorted(sign * sums, sign * q)
        # A panel to spare on each side keeps a root on an edge inside the bracket.
        bracket = (
            self.edges.take(place - 2, mode="clip"),
            self.edges.take(place + 1, mode="clip"),
        )
        with np.errstate(over="ignore", invalid="ignore"):
            return find_root(lambda r, q: self.tail(r, upper) - q, bracket, args=(q,)).x

    def _mass(self, start: FloatArray, end: FloatArray) -> FloatArray:
        width = np.asarray(end - start)
        nodes = np.asarray(start)[..., None] + width[..., None] * PANEL_NODES
        return width * (self.density(nodes) @ PANEL_WEIGHTS)


class OfRadialLaw(stats.rv_continuous):
    """A family with no shapes, which pickles as its law."""

    def __init__(self, law: Any, **options: Any) -> None:
        super().__init__(**options)
        self._law = law

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {"law": self._law}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._law,)

    def _pdf(self, x: Any) -> Any:
        return np.exp(self._logpdf(x))


class OfSquaredRadius(OfRadialLaw):
    def _rvs(self, size: Any = None, random_state: Any = None) -> Any:
        return self._law.draw_radii(size or (), random_state) ** 2

    def _munp(self, n: Any) -> float:
        return self._law.moment_ratio(int(n)) * 2.0**n * special.poch(self._law.dim / 2, n)


class SquaredRadius(OfSquaredRadius):
    def __init__(self, law: TabulatedLaw) -> None:
        super().__init__(law, a=0.0, b=law.largest_square, name="squared_radius")

    def _logpdf(self, x: Any) -> Any:
        power = special.xlogy(self._law.dim / 2 - 1, np.minimum(x, np.finfo(float).max))
        with np.errstate(over="ignore"):
            density = self._law.log_density(np.sqrt(x))
        return self._law.table.log_sphere - math.log(2) + power + density

    def _cdf(self, x: Any) -> Any:
        return self._law.table.tail(np.sqrt(x), False)

    def _sf(self, x: Any) -> Any:
        return self._law.table.tail(np.sqrt(x), True)

    def _ppf(self, q: Any) -> Any:
        return self._law.table.quantile(q, False) ** 2

    def _isf(self, q: Any) -> Any:
        return self._law.table.quantile(q, True) ** 2


class Coordinate(OfRadialLaw):
    """The variable itself, for a law of one dimension."""

    def __init__(self, law: TabulatedLaw) -> None:
        reach = math.sqrt(law.largest_square)
        super().__init__(law, a=-reach, b=reach, name="marginal")

    def _logpdf(self, x: Any) -> Any:
        with np.errstate(over="ignore"):
            return self._law.log_density(abs(x))

    def _sf(self, x: Any) -> Any:
        beyond = self._law.table.tail(abs(x), True) / 2
        return np.where(x > 0, beyond, 1 - beyond)

    def _cdf(self, x: Any) -> Any:
        return self._sf(-x)

    def _isf(self, q: Any) -> Any:
        return np.sign(0.5 - q) * self._law.table.quantile(2 * np.minimum(q, 1 - q), True)

    def _ppf(self, q: Any) -> Any:
        return 0.0 - self._isf(q)

    def _rvs(self, size: Any = None, random_state: Any = None) -> Any:
        signs = np.where(random_state.random(size) < 0.5, -1.0, 1.0)
        return signs * self._law.draw_radii(size or (), random_state)

    def _munp(self, n: Any) -> float:
        half, is_odd = divmod(int(n), 2)
        return 0.0 if is_odd else self._law.moment_ratio(half) * math.prod(range(1, int(n), 2))

    def _entropy(self) -> float:
        return self._law.entropy()
