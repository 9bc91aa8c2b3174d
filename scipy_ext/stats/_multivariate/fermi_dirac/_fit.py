"""Maximum likelihood for the multivariate Fermi-Dirac distribution, and its profile."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy import linalg, optimize, special

from scipy_ext._lib.arguments import as_count, check_size
from scipy_ext._lib.matrices import cholesky_factor
from scipy_ext._lib.results import Result, Table
from scipy_ext._lib.types import FloatArray
from scipy_ext.spatial import enclosing_ellipsoid
from scipy_ext.stats._multivariate._affine import flatten, placement
from scipy_ext.stats._multivariate._elliptical import radii
from scipy_ext.stats._multivariate._sample import WeightedRows, shape_from_factor, whiten
from scipy_ext.stats._multivariate.fermi_dirac._law import (
    UNIFORM_SQUARED_RADIUS,
    fermi_dirac_law,
)
from scipy_ext.stats._multivariate.fermi_dirac._likelihood import (
    EXACT,
    ROUGH,
    FermiDiracLikelihood,
    Maximum,
    alpha_of,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Below this the shoulder is within rounding error of the smallest ellipsoid.
_SHARPEST_ALPHA = -1e12
# Mean log-likelihoods this close are equal, and a limit of the family wins the tie.
_TIED = 1e-14
# The relative step in theta of differences along the profile.
_DIFFERENCE = 1e-4


class Fit(NamedTuple):
    loc: FloatArray
    shape: FloatArray
    alpha: float
    loglik: float


@dataclass(frozen=True, eq=False, repr=False)
class FermiDiracProfile(Result):
    """The best fit at each of k values of alpha.

    Attributes
    ----------
    alpha, loglik : ndarray of shape (k,)
        The values, in the order given, and the greatest log-likelihood at each.
    loc : ndarray of shape (k, p)
    shape : ndarray of shape (k, p, p)
        The parameters that reach it.
    columns : list
        The labels of the columns, or their positions.
    """

    alpha: FloatArray
    loglik: FloatArray
    loc: FloatArray
    shape: FloatArray
    columns: list[Any]

    def plot(self, ax: Axes | None = None, **style: object) -> Axes:
        """Draw the profile on the axes `ax`, with infinite alphas as levels; return them.

        Examples
        --------
        >>> from scipy_ext import datasets, stats
        >>> ax = stats.multivariate_fermi_dirac.profile(datasets.tracy()).plot()
        >>> ax.figure.clear()
        """
        from scipy_ext.plot._multivariate import plot_alpha_profile

        return plot_alpha_profile(self.alpha, self.loglik, ax, style)

    def _heading(self) -> str:
        return "Profile log-likelihood of multivariate_fermi_dirac"

    def _table(self) -> Table:
        locs = {f"loc[{c}]": loc for c, loc in zip(self.columns, self.loc.T, strict=True)}
        return Table({"alpha": self.alpha, "loglik": self.loglik} | locs)


class AlphaSearch:
    def __init__(self, sample: WeightedRows, max_columns: int) -> None:
        self._sample, self._frame = sample, whiten([sample])
        self._dim, self._size = len(sample.columns), float(sample.weights.sum())
        self._max_columns = as_count(max_columns, "max_columns")

    @functools.cached_property
    def _likelihood(self) -> FermiDiracLikelihood:
        check_size(self._dim, "columns", self._max_columns, "max_columns")
        return FermiDiracLikelihood(self._frame.points, self._sample.weights)

    def fits_at(self, alphas: list[float]) -> list[Fit]:
        found, point = {}, None
        for alpha in sorted(set(alphas), reverse=True):
            if alpha < _SHARPEST_ALPHA:
                found[alpha] = self._enclosing_fit(alpha)
            else:
                point = self._likelihood.move(point or self._likelihood.normal, alpha, EXACT)
                found[alpha] = self._smooth_fit(point)
        return [found[alpha] for alpha in alphas]

    def best_fit(self) -> Fit:
        """The profile can have several peaks, so each is bracketed on a grid and refined."""
        best, uniform = self._likelihood.normal, -self._ellipsoid.log_volume
        points = list(self._scan(uniform, 0.0))
        highest = max(uniform, *(point.value for point in points))
        for left, right in itertools.pairwise(points):
            for peak in self._peaks(left, right, highest, 3):
                if peak.value > best.value + _TIED * self._dim:
                    best = peak
        if uniform >= best.value - _TIED * self._dim:
            return self._enclosing_fit(-math.inf)
        return self._smooth_fit(best)

    def alpha_range(self, alpha: float, loglik: float, drop: float) -> tuple[float, float]:
        """The extremes of the profile within `drop` of its maximum, `loglik` at `alpha`."""
        top = (loglik + self._frame.log_volume) / self._size
        level, uniform = top - drop / self._size, -self._ellipsoid.log_volume
        points = list(self._scan(top, top - level))
        for left, right in list(itertools.pairwise(points)):
            points += self._peaks(left, right, level, 3)
        if alpha >= _SHARPEST_ALPHA:
            points.append(self._exact(alpha))
        points.sort(key=lambda point: point.theta)
        # Beyond the scan the profile goes straight to the uniform's value.
        while (points[-1].value >= level) != (uniform >= level):
            if (theta := 3 * points[-1].theta + 2) > -_SHARPEST_ALPHA:
                break
            points.append(self._likelihood.move(points[-1], alpha_of(theta), ROUGH))
        points = [self._likelihood.move(point, point.alpha, EXACT) for point in points]
        inside = [i for i, point in enumerate(points) if point.value >= level]
        if not inside:
            return -math.inf, _SHARPEST_ALPHA

        def crossing(i: int) -> float:
            return self._root(points[i], points[i + 1], lambda point: point.value - level).alpha

        is_open = uniform >= level or inside[-1] == len(points) - 1
        return (
            -math.inf if is_open else crossing(inside[-1]),
            crossing(inside[0] - 1) if inside[0] else math.inf,
        )

    def covariance_root(self, alpha: float, is_free: bool) -> FloatArray:
        """Times its transpose, the inverse information of loc, shape and alpha, flattened.

        It is NaN where there is none. A free alpha adds the uncertainty along the profile.
        """
        count = self._dim * (self._dim + 3) // 2
        if alpha < _SHARPEST_ALPHA:
            return np.append(np.full(count, np.nan), np.nan if is_free else 0.0)[:, None]
        point, root = self._exact(alpha), np.zeros((count + 1, count + 1))
        # A step moves loc in units of the map's own factor, which lacks that of the shape.
        jacobian = self._likelihood.steps.jacobian(
            self._frame.factor @ placement(point.matrix)[1]
        )
        jacobian[self._dim :] *= fermi_dirac_law(self._dim, alpha).rate
        information = self._likelihood.information_factor(point)
        root[:-1, :-1] = linalg.solve_triangular(information, jacobian.T, lower=True).T
        if is_free and alpha == math.inf:
            root[-1] = np.nan
        elif is_free:
            reach = _DIFFERENCE * (1 + point.theta)
            ends = max(point.theta - reach, 0.0), point.theta + reach
            left, right = (self._likelihood.move(point, alpha_of(t), EXACT) for t in ends)
            change = flatten(*self._smooth_fit(right)[:2]) - flatten(
                *self._smooth_fit(left)[:2]
            )
            root[:, -1] = np.append(change / (ends[1] - ends[0]), -1 / special.expit(-alpha))
            curvature = (left.slope - right.slope) / (ends[1] - ends[0])
            root[:, -1] /= math.sqrt(curvature) if curvature > 0 else math.nan
        return root / math.sqrt(self._size)

    def _exact(self, alpha: float) -> Maximum:
        return self._likelihood.move(self._likelihood.normal, alpha, EXACT)

    @functools.cached_property
    def _ellipsoid(self) -> Any:
        return enclosing_ellipsoid(self._frame.points)

    def _scan(self, highest: float, margin: float) -> Iterator[Maximum]:
        """Points of the profile, until no later one can be within `margin` of the top."""
        # Past theta = n p / 2, covering the farthest row costs less than leaving it outside.
        end = min(self._dim * self._size / self._sample.weights.min() + 20, -_SHARPEST_ALPHA)
        point = self._likelihood.normal
        yield point
        while point.theta < end and point.ceiling + margin > (
            highest := max(highest, point.value)
        ):
            # The radius has a spread of about sqrt(theta) until the shoulder cuts into it.
            step = (
                0.6 if point.theta > 4 * self._dim else min(0.4, 1 / math.sqrt(1 + point.theta))
            )
            theta = (1 + point.theta) * math.exp(step) - 1
            point = self._likelihood.move(point, alpha_of(theta), ROUGH)
            yield point

    def _peaks(
        self, left: Maximum, right: Maximum, rival: float, splits: int
    ) -> Iterator[Maximum]:
        width = right.theta - left.theta
        reach = width * max(abs(left.slope), abs(right.slope))
        if max(left.value, right.value) + reach < rival or reach < _TIED:
            return
        if left.slope > 0 >= right.slope:
            yield self._root(left, right, lambda point: point.slope)
        elif splits and _may_turn(left, right):
            middle = self._likelihood.move(left, alpha_of(left.theta + width / 2), ROUGH)
            yield from self._peaks(left, middle, rival, splits - 1)
            yield from self._peaks(middle, right, rival, splits - 1)

    def _root(self, left: Maximum, right: Maximum, gap: Callable[[Maximum], float]) -> Maximum:
        known = {left.theta: left, right.theta: right}

        def solve(theta: float) -> Maximum:
            nearest = known[min(known, key=lambda other: abs(other - theta))]
            return self._likelihood.move(nearest, alpha_of(theta), EXACT)

        def gap_at(theta: float) -> float:
            if theta not in known:
                known[theta] = solve(theta)
            return gap(known[theta])

        return solve(optimize.brentq(gap_at, left.theta, right.theta, xtol=1e-14, rtol=1e-13))

    def _smooth_fit(self, point: Maximum) -> Fit:
        centre, factor = placement(point.matrix)
        loc, factor = (
            self._frame.centers[0] + self._frame.factor @ centre,
            self._frame.factor @ factor,
        )
        shape = shape_from_factor(
            factor * math.sqrt(fermi_dirac_law(self._dim, point.alpha).rate)
        )
        return Fit(loc, shape, point.alpha, self._size * point.value - self._frame.log_volume)

    def _enclosing_fit(self, alpha: float) -> Fit:
        frame, ellipsoid = self._frame, self._ellipsoid
        loc = frame.centers[0] + frame.factor @ ellipsoid.center
        root = np.linalg.cholesky(ellipsoid.shape / UNIFORM_SQUARED_RADIUS)
        shape = shape_from_factor(frame.factor @ root)
        # Rounding must leave every row inside, and clear of a shoulder of width 1 / alpha.
        limit, margin = UNIFORM_SQUARED_RADIUS * (1 + 25 / alpha - 4e-15), 1e-15
        while True:
            factor = cholesky_factor(shape, "shape")
            distances = radii(self._sample.values, loc, factor)
            if (excess := distances.max() ** 2 / limit) <= 1:
                break
            shape, margin = shape * (excess + margin), 2 * margin
        log_densities = fermi_dirac_law(self._dim, alpha).log_density(distances)
        loglik = (
            self._sample.weights @ log_densities - self._size * np.log(factor.diagonal()).sum()
        )
        return Fit(loc, shape, alpha, float(loglik))


def _may_turn(left: Maximum, right: Maximum) -> bool:
    """Whether the cubic through two points of like slope comes near to turning."""
    if left.slope * right.slope <= 0:
        return False
    chord = (right.value - left.value) / (right.theta - left.theta)
    t = np.linspace(0, 1, 9)
    slopes = (1 - t) * (1 - 3 * t) * left.slope + t * (3 * t - 2) * right.slope
    slopes += 6 * t * (1 - t) * chord
    return bool((slopes / min(left.slope, right.slope, key=abs)).min() < 0.5)
