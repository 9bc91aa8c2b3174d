"""The Fermi-Dirac likelihood at fixed alpha, and the path of its maxima.

In the affine maps of `_affine`, with `depth` for g, the log-likelihood is concave.

The path runs along ``theta = log(1 + exp(-alpha))``, in which the family is smooth from
the normal at 0 to the uniform at infinity.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, stats
from scipy.special import expit

from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._multivariate._affine import Steps, apply, lift, moments
from scipy_ext.stats._multivariate._newton import Ascent, Point, climb, newton_step
from scipy_ext.stats._multivariate.fermi_dirac._law import fermi_dirac_law
from scipy_ext.stats._multivariate.fermi_dirac._radius import depth, radial_panels

ROUGH, EXACT = 1e-6, 1e-18


def theta_of(alpha: float) -> float:
    return float(np.logaddexp(0.0, -alpha))


def alpha_of(theta: float) -> float:
    return -theta - math.log(-math.expm1(-theta)) if theta else math.inf


class Maximum(NamedTuple):
    """The best `matrix`, ``[c, A]``, at one alpha.

    `slope` and `drift` are the derivatives in theta of `value` and of the map of y. No
    lower alpha, down to -inf, has a value above `ceiling`.
    """

    value: float
    alpha: float
    matrix: FloatArray
    slope: float
    drift: FloatArray
    ceiling: float

    @property
    def theta(self) -> float:
        return theta_of(self.alpha)


class _AtAlpha(NamedTuple):
    """The `Surface` that a climb sees: the rows as ``[1, z]``, and their shares."""

    alpha: float
    design: FloatArray
    shares: FloatArray
    steps: Steps
    is_concave: bool = True

    @property
    def magnitude(self) -> float:
        return len(self.design) - 1

    def evaluate(self, matrix: FloatArray) -> Point:
        y = matrix @ self.design
        u = np.einsum("ji,ji->i", y, y)
        value = np.log(matrix.diagonal(1)).sum() - (self.shares * depth(u, self.alpha)).sum()
        return Point(value, matrix, y, u)

    def slopes(self, u: FloatArray) -> tuple[FloatArray, FloatArray]:
        pulls = expit(self.alpha + u)
        bends = 4 * self.shares * pulls * (1 - pulls)
        # These terms only steer the search, so small ones can go.
        bends[bends * u <= 1e-7 * self.shares / (1 + u)] = 0.0
        return 2 * self.shares * pulls, bends


def _factor_of(step: Ascent | None, alpha: float) -> FloatArray:
    if step is None or step.factor is None:
        raise stats.FitError(f"The likelihood's maximum at alpha = {alpha:g} was not reached.")
    return step.factor


class FermiDiracLikelihood:
    def __init__(self, points: FloatArray, weights: FloatArray) -> None:
        """`points` have mean 0 and unit covariance."""
        self.dim, self._design = points.shape[1], lift(points.T)
        self._shares = weights / weights.sum()
        self.steps = Steps(self.dim)
        self._identity = self.steps.identity
        self.normal = self._climb(self._identity / math.sqrt(2), math.inf, EXACT)

    def move(self, start: Maximum, alpha: float, tolerance: float) -> Maximum:
        """Follow the path from `start`, in steps that at most triple ``1 + theta``."""
        while (stop := 3 * start.theta + 2) < theta_of(alpha):
            start = self._climb(self._predict(start, stop), alpha_of(stop), ROUGH)
        return self._climb(self._predict(start, theta_of(alpha)), alpha, tolerance)

    def information_factor(self, point: Maximum) -> FloatArray:
        """The Cholesky factor of one observation's information in a step, at fixed alpha."""
        surface = self._surface(point.alpha)
        step = newton_step(surface, surface.evaluate(point.matrix))
        return np.tril(_factor_of(step, point.alpha))

    def _predict(self, start: Maximum, theta: float) -> FloatArray:
        """Extrapolate ``|y|**2``, which is nearly linear in theta."""
        change = (theta - start.theta) * start.drift
        swell = np.trace(change, 1) / self.dim
        scale = math.sqrt(max(1 + 2 * swell, 0.1))
        step = (scale - 1) * self._identity + (change - swell * self._identity) / scale
        return apply(step, start.matrix) if step.diagonal(1).min() > -0.9 else start.matrix

    def _climb(self, matrix: FloatArray, alpha: float, tolerance: float) -> Maximum:
        # The curvature grows with theta, and so does the rounding error of `alpha + u`.
        stiffness = 1 + theta_of(alpha)
        enough = max(tolerance, (2e-15 * stiffness * self.dim) ** 2) / stiffness
        point, last_step = climb(self._surface(alpha), matrix, enough)
        return self._describe(point, alpha, _factor_of(last_step, alpha))

    def _surface(self, alpha: float) -> _AtAlpha:
        return _AtAlpha(alpha, self._design, self._shares, self.steps)

    def _solve(self, factor: FloatArray, gradient: FloatArray) -> FloatArray:
        return self.steps.of(
            linalg.lapack.dpotrs(factor, gradient[self.steps.free], lower=True)[0]
        )

    def _describe(self, point: Point, alpha: float, factor: FloatArray) -> Maximum:
        value, matrix, y, u = point
        order, law = self.dim / 2, fermi_dirac_law(self.dim, alpha)
        top, pulls = depth(0.0, alpha), self._shares * expit(alpha + u)
        heights = np.exp(top - depth(u, alpha))
        expected = radial_panels(order, alpha).expect(lambda d: np.exp(top - d))
        # Most of the drift is a known swelling. Solving only for the rest keeps the error
        # of the Hessian from being multiplied by theta.
        swell = 0.5 / (1 + theta_of(alpha))
        forces = heights * (1 - 2 * swell * expit(-alpha) * u) - swell
        drift = swell * self._identity
        drift += self._solve(factor, moments(y, 2 * pulls * forces)[1:] - drift)
        ceiling = math.inf
        if alpha < -5:
            # With `depth` at least `pull * (alpha + u)`, and the normalising integral at
            # least its leading term (less 1 / alpha**2 for one column).
            ball = order * math.log(-alpha * math.pi) - math.lgamma(order + 1)
            ceiling = np.log(matrix.diagonal(1)).sum() - pulls @ (alpha + u) - ball + alpha**-2
        value += law.log_constant - order * math.log(law.rate)
        slope = expected - (self._shares * heights).sum()
        return Maximum(float(value), alpha, matrix, float(slope), drift, float(ceiling))
