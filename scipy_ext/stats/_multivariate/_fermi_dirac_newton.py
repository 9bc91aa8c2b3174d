"""The Fermi-Dirac likelihood at fixed alpha, and the path of its maxima.

In the affine maps of `_affine`, with `depth` for g, the log-likelihood is concave.

The path runs along ``theta = log(1 + exp(-alpha))``, in which the family is smooth from
the normal at 0 to the uniform at infinity.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, stats
from scipy.special import expit

from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._multivariate._affine import Steps, apply, lift, moments
from scipy_ext.stats._multivariate._fermi_dirac_law import fermi_dirac_law
from scipy_ext.stats._multivariate._fermi_dirac_radius import depth, radial_panels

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
        _, y, u, _ = self._evaluate(point.matrix, point.alpha)
        return np.tril(self._derivatives(y, u, point.alpha)[1])

    def _predict(self, start: Maximum, theta: float) -> FloatArray:
        """Extrapolate ``|y|**2``, which is nearly linear in theta."""
        change = (theta - start.theta) * start.drift
        swell = np.trace(change, 1) / self.dim
        scale = math.sqrt(max(1 + 2 * swell, 0.1))
        step = (scale - 1) * self._identity + (change - swell * self._identity) / scale
        return apply(step, start.matrix) if step.diagonal(1).min() > -0.9 else start.matrix

    def _evaluate(self, matrix: FloatArray, alpha: float) -> tuple[float, Any, Any, Any]:
        y = matrix @ self._design
        u = np.einsum("ji,ji->i", y, y)
        depths = depth(u, alpha)
        return np.log(matrix.diagonal(1)).sum() - (self._shares * depths).sum(), y, u, depths

    def _climb(self, matrix: FloatArray, alpha: float, tolerance: float) -> Maximum:
        # The curvature grows with theta, and so does the rounding error of `alpha + u`.
        stiffness = 1 + theta_of(alpha)
        enough = max(tolerance, (2e-15 * stiffness * self.dim) ** 2) / stiffness
        value, y, u, depths = self._evaluate(matrix, alpha)
        for _ in range(300):
            gradient, factor = self._derivatives(y, u, alpha)
            step = self._solve(factor, gradient)
            gain, length = float((gradient * step).sum()), 1.0
            noise = 4e-15 * (self.dim + abs(value))
            while length > 1e-30:
                if length * step.diagonal(1).min() > -1:
                    trial = apply(length * step, matrix)
                    reached = self._evaluate(trial, alpha)
                    if reached[0] >= value + 0.1 * length * gain - noise:
                        break
                length *= 0.3
            else:
                break
            matrix, (value, y, u, depths) = trial, reached
            if gain <= enough:
                return self._describe(matrix, alpha, value, y, u, depths, factor)
        raise stats.FitError(f"The likelihood's maximum at alpha = {alpha:g} was not reached.")

    def _derivatives(
        self, y: FloatArray, u: FloatArray, alpha: float
    ) -> tuple[FloatArray, Any]:
        """The gradient, and the Cholesky factor of minus the Hessian."""
        pulls = expit(alpha + u)
        pulled = moments(y, 2 * self._shares * pulls)
        bends = 4 * self._shares * pulls * (1 - pulls)
        # These rows' terms only steer the search, so small ones can go.
        curved = bends * u > 1e-7 * self._shares / (1 + u)
        hessian = self.steps.information(pulled, y.compress(curved, axis=1), bends[curved])
        ridge = 1e-15
        while (found := linalg.lapack.dpotrf(hessian, lower=True))[1] and ridge < 1:
            hessian[np.diag_indices(len(hessian))] += ridge * (1 + hessian.diagonal())
            ridge *= 10
        return self._identity - pulled[1:], found[0]

    def _solve(self, factor: FloatArray, gradient: FloatArray) -> FloatArray:
        return self.steps.of(
            linalg.lapack.dpotrs(factor, gradient[self.steps.free], lower=True)[0]
        )

    def _describe(
        self,
        matrix: FloatArray,
        alpha: float,
        value: float,
        y: Any,
        u: Any,
        depths: Any,
        factor: FloatArray,
    ) -> Maximum:
        order, law = self.dim / 2, fermi_dirac_law(self.dim, alpha)
        top, pulls = depth(0.0, alpha), self._shares * expit(alpha + u)
        heights = np.exp(top - depths)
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
