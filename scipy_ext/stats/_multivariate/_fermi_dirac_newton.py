"""The Fermi-Dirac likelihood at fixed alpha, and the path of its maxima.

With ``y = c + A @ z`` and A lower triangular, the mean log-likelihood is a constant plus
``log det A - mean(depth(|y|**2))``, which is concave in (c, A). Each Newton step is an
affine map of y, so its equations are well scaled wherever the search has got to.

The path runs along ``theta = log(1 + exp(-alpha))``, in which the family is smooth from
the normal at 0 to the uniform at infinity.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, stats
from scipy.special import expit

from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._multivariate._fermi_dirac_law import fermi_dirac_law
from scipy_ext.stats._multivariate._fermi_dirac_radius import depth, radial_panels

ROUGH, EXACT = 1e-6, 1e-18
_ENTRIES_AT_ONCE = 2**16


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


class Likelihood:
    def __init__(self, points: FloatArray, weights: FloatArray) -> None:
        """`points` have mean 0 and unit covariance."""
        n, self.dim = points.shape
        self._design = np.ones((self.dim + 1, n))
        self._design[1:] = points.T
        self._shares = weights / weights.sum()
        self._identity = np.eye(self.dim, self.dim + 1, 1)
        self._free = rows, columns = np.tril_indices(self.dim, 1, self.dim + 1)
        self._same_row = rows[:, None] == rows
        self._pairs = np.ix_(columns, columns)
        self.normal = self._climb(self._identity / math.sqrt(2), math.inf, EXACT)

    def move(self, start: Maximum, alpha: float, tolerance: float) -> Maximum:
        """Follow the path from `start`, in steps that at most triple ``1 + theta``."""
        while (stop := 3 * start.theta + 2) < theta_of(alpha):
            start = self._climb(self._predict(start, stop), alpha_of(stop), ROUGH)
        return self._climb(self._predict(start, theta_of(alpha)), alpha, tolerance)

    def _predict(self, start: Maximum, theta: float) -> FloatArray:
        """Extrapolate ``|y|**2``, which is nearly linear in theta."""
        change = (theta - start.theta) * start.drift
        swell = np.trace(change, 1) / self.dim
        scale = math.sqrt(max(1 + 2 * swell, 0.1))
        step = (scale - 1) * self._identity + (change - swell * self._identity) / scale
        return _apply(step, start.matrix) if step.diagonal(1).min() > -0.9 else start.matrix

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
                    trial = _apply(length * step, matrix)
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

    def _lifted(self, y: FloatArray, sizes: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The rows that matter in a sum weighted by `sizes`, with a leading 1, and theirs."""
        if not (kept := abs(sizes) > 1e-20 * abs(sizes).max()).all():
            y, sizes = y.compress(kept, axis=1), sizes[kept]
        return np.vstack([self._design[0, : len(sizes)], y]), sizes

    def _derivatives(
        self, y: FloatArray, u: FloatArray, alpha: float
    ) -> tuple[FloatArray, Any]:
        """The gradient, and the Cholesky factor of minus the Hessian."""
        rows, columns = self._free
        pulls = expit(alpha + u)
        lifted, sizes = self._lifted(y, 2 * self._shares * pulls)
        moments = (lifted * sizes) @ lifted.T
        hessian = self._same_row * moments[self._pairs]
        hessian[np.diag_indices(len(rows))] += columns == rows + 1
        bends = 4 * self._shares * pulls * (1 - pulls)
        # These rows' terms only steer the search, so small ones can go.
        curved = np.flatnonzero(bends * u > 1e-7 * self._shares / (1 + u))
        for first in range(0, len(curved), count := max(_ENTRIES_AT_ONCE // len(rows), 256)):
            part = curved[first : first + count]
            lifted = np.vstack([self._design[0, : len(part)], y.take(part, axis=1)])
            features = (lifted[1:] * np.sqrt(bends[part]))[rows] * lifted[columns]
            hessian += features @ features.T
        ridge = 1e-15
        while (found := linalg.lapack.dpotrf(hessian, lower=True))[1] and ridge < 1:
            hessian[np.diag_indices(len(rows))] += ridge * (1 + hessian.diagonal())
            ridge *= 10
        return self._identity - moments[1:], found[0]

    def _solve(self, factor: FloatArray, gradient: FloatArray) -> FloatArray:
        step = np.zeros_like(gradient)
        step[self._free] = linalg.lapack.dpotrs(factor, gradient[self._free], lower=True)[0]
        return step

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
        lifted, sizes = self._lifted(y, 2 * pulls * forces)
        drift = swell * self._identity
        drift += self._solve(factor, (lifted[1:] * sizes) @ lifted.T - drift)
        ceiling = math.inf
        if alpha < -5:
            # With `depth` at least `pull * (alpha + u)`, and the normalising integral at
            # least its leading term (less 1 / alpha**2 for one column).
            ball = order * math.log(-alpha * math.pi) - math.lgamma(order + 1)
            ceiling = np.log(matrix.diagonal(1)).sum() - pulls @ (alpha + u) - ball + alpha**-2
        value += law.log_constant - order * math.log(law.rate)
        slope = expected - (self._shares * heights).sum()
        return Maximum(float(value), alpha, matrix, float(slope), drift, float(ceiling))


def _apply(step: FloatArray, matrix: FloatArray) -> FloatArray:
    """Follow the affine map `matrix` by ``y + step @ [1, y]``."""
    moved = matrix + step[:, 1:] @ matrix
    moved[:, 0] += step[:, 0]
    return moved
