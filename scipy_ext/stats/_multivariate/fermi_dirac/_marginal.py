"""The distribution of some of the coordinates of a multivariate Fermi-Dirac variable.

It is elliptical too. Integrating m coordinates out turns the Fermi function, which is the
Fermi-Dirac integral of order -1, into that of order ``m / 2 - 1``.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Hashable, Iterable
from typing import Any, overload

import numpy as np

from scipy_ext import special
from scipy_ext._lib.labels import label_positions
from scipy_ext._lib.protocols import FrozenDistribution
from scipy_ext._lib.quadrature import panel_rule
from scipy_ext._lib.types import FloatArray, Labelled, RandomSource, Seed
from scipy_ext.stats._multivariate._elliptical import FrozenElliptical
from scipy_ext.stats._multivariate._radial import Coordinate, RadiusTable, SquaredRadius
from scipy_ext.stats._multivariate.fermi_dirac._law import (
    NORMAL_ALPHA,
    UNIFORM_ALPHA,
    UNIFORM_SQUARED_RADIUS,
    fermi_dirac_law,
)

# The density falls by the factor e in each unit beyond the shoulder, and underflows here.
_DEEPEST = 760.0
# The width of a panel beyond the shoulder, where the integral has poles at a distance of pi.
_WIDTH = 2.0


class MarginalLaw:
    """Of `dim` out of `full_dim` coordinates."""

    def __init__(self, dim: int, full_dim: int, alpha: float) -> None:
        self.dim, self._whole = dim, fermi_dirac_law(full_dim, alpha)
        self._lost = (full_dim - dim) / 2
        self.largest_square = UNIFORM_SQUARED_RADIUS if alpha <= UNIFORM_ALPHA else math.inf

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.dim, self._whole.dim, self._whole.alpha)

    def log_density(self, radius: FloatArray) -> FloatArray:
        whole, lost = self._whole, self._lost
        if not lost:
            return whole.log_density(radius)
        constant = whole.log_constant + lost * math.log(math.pi)
        if whole.alpha <= UNIFORM_ALPHA:
            with np.errstate(divide="ignore"):
                room = np.log(np.maximum(UNIFORM_SQUARED_RADIUS - radius**2, 0.0))
            return constant + lost * room - math.lgamma(lost + 1)
        alpha, u = min(whole.alpha, NORMAL_ALPHA), whole.rate * radius**2
        integral = special.log_fermi_dirac(lost - 1, -alpha - u) + max(alpha, 0.0)
        return constant - lost * math.log(whole.rate) + integral

    def draw_radii(self, size: tuple[int, ...], rng: RandomSource) -> FloatArray:
        kept = rng.beta(self.dim / 2, self._lost, size) if self._lost else 1.0
        return self._whole.draw_radii(size, rng) * np.sqrt(kept)

    def moment_ratio(self, half: int) -> float:
        return self._whole.moment_ratio(half)

    def entropy(self) -> float:
        nodes, weights = panel_rule(self.table.edges)
        masses = weights * self.table.density(nodes)
        return -float(masses[masses > 0] @ self.log_density(nodes[masses > 0]))

    def squared_radius(self) -> FrozenDistribution[np.float64]:
        return SquaredRadius(self)()

    @functools.cached_property
    def table(self) -> RadiusTable:
        """Its panels narrow towards the shoulder, and are short enough for high powers."""
        whole = self._whole
        if whole.alpha <= UNIFORM_ALPHA:
            bend = UNIFORM_SQUARED_RADIUS
            squares = np.append(bend * (1 - 1.5 ** -np.arange(1.0, 90)), bend)
        else:
            shoulder, reach = max(-whole.alpha, 0.0), _DEEPEST + 4 * self.dim
            before = shoulder - 4 * _WIDTH * (1.25 ** np.arange(200.0) - 1)
            after = shoulder + np.arange(0.0, reach, _WIDTH)
            squares = np.append(before[before > 0], after) / whole.rate
            bend = max(shoulder, _WIDTH) / whole.rate
        even = np.linspace(0, math.sqrt(bend), 8 + whole.dim)
        return RadiusTable(self, np.unique(np.append(even, np.sqrt(squares))))


class HasMarginals(FrozenElliptical):
    alpha: float
    _full_dim: int

    @overload
    def marginal(self, dimensions: int | str) -> FrozenDistribution[np.float64]: ...  # type: ignore[overload-overlap]
    @overload
    def marginal(self, dimensions: Iterable[Hashable]) -> FermiDiracMarginal: ...
    def marginal(self, dimensions: Any) -> Any:
        """The distribution of one coordinate, or of several, by position or by label.

        One gives a frozen univariate distribution, with ``cdf`` and ``ppf``. A sequence gives
        an elliptical one, with the methods of this. Neither is a Fermi-Dirac distribution
        again, unless that is the normal.

        Examples
        --------
        >>> from scipy_ext import stats
        >>> disc = stats.multivariate_fermi_dirac([0, 0, 0], alpha=-5).marginal([0, 2])
        >>> print(disc.pdf([0, 0]).round(4), disc.marginal(0).ppf(0.975).round(4))
        0.1592 1.5013
        """
        is_one = isinstance(dimensions, str) or not np.iterable(dimensions)
        named = [dimensions] if is_one else list(dimensions)
        from_end = range(-self.dim, 0)
        named = [k % self.dim if k in from_end and k not in self._labels else k for k in named]
        kept = label_positions(named, self._labels, "dimensions")
        if not kept or len(set(kept)) < len(kept):
            raise ValueError("`dimensions` must name one or more coordinates, each once.")
        if is_one:
            law, k = MarginalLaw(1, self._full_dim, self.alpha), kept[0]
            return Coordinate(law)(self.loc[k], math.sqrt(self.shape[k, k]))
        loc, shape = self.loc[kept], self.shape[np.ix_(kept, kept)]
        marginal = FermiDiracMarginal(loc, shape, self.alpha, self._full_dim, self.random_state)
        if not isinstance(self._labels, range):
            marginal._labels = [self._labels[k] for k in kept]
        return marginal


class FermiDiracMarginal(HasMarginals):
    """Some coordinates of `multivariate_fermi_dirac`, with their `loc` and `shape`."""

    _parameter_names = ("alpha", "_full_dim")

    def __init__(
        self, loc: Labelled, shape: Labelled, alpha: float, full_dim: int, seed: Seed = None
    ) -> None:
        super().__init__(loc, shape, seed)
        self.alpha, self._full_dim = alpha, full_dim
        self._law = MarginalLaw(self.dim, full_dim, alpha)
