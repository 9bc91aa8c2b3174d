"""Find Z = scale X + Y with given moments, where X is the base and Y has few values.

Moments determine Gauss rules badly, so the recurrences run in decimal arithmetic.
"""

import math
import warnings
from collections.abc import Iterator, Sequence
from decimal import Context, Decimal, localcontext
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from scipy_ext._lib.types import FloatArray

Decimals = Sequence[Decimal]

_LARGE_MEAN = (
    "Beside so large a mean, rounding hides the shape in raw moments. Give `mean`, `var`, "
    "`skew` and `kurtosis` instead, or moments about the mean."
)


class Terms(NamedTuple):
    """With probability ``weights[i]``, the variable is ``locs[i] + scales[i] * X``."""

    weights: FloatArray
    locs: FloatArray
    scales: FloatArray

    def moment_parts(self, base: FloatArray, order: int) -> FloatArray:
        """Each component's part of a moment, from the moments of a symmetric X."""
        return self.weights * sum(
            math.comb(order, i) * base[i] * self.scales**i * self.locs ** (order - i)
            for i in range(0, order + 1, 2)
        )

    def has_moments(self, base: FloatArray, target: Sequence[float], rtol: float) -> bool:
        sizes = self._replace(locs=abs(self.locs) + self.scales / 2)
        return all(
            abs(self.moment_parts(base, j).sum() - moment)
            <= rtol * sizes.moment_parts(base, j).sum()
            for j, moment in enumerate(target)
        )


def solve(
    moments: FloatArray, base: FloatArray, min_weight: float
) -> tuple[Terms, float, float]:
    """Standardised terms, mean and standard deviation. Moments start from order 0."""
    # A degenerate candidate may come out as NaN; the check of its moments then drops it.
    with localcontext(Context(60 + 4 * len(moments), traps=[])), np.errstate(all="ignore"):
        raw = [Decimal(moment) for moment in moments]
        if boundary := _boundary_solution(raw, base):
            return boundary, 0.0, 1.0
        mean, std = raw[1], (raw[2] - raw[1] ** 2).sqrt()
        central = _deconvolved(raw, [Decimal(1)] * len(raw), mean)
        target = [moment / std**j for j, moment in enumerate(central)]
        if any(
            (2 * abs(mean) / std) ** j > 10**13 * (abs(target[j]) + 1)
            for j in range(2, len(raw))
        ):
            warnings.warn(_LARGE_MEAN, RuntimeWarning, stacklevel=3)
        floats, exact = [float(moment) for moment in target], []
        for terms in _candidates(target, base):
            if (terms.weights > 0).all() and terms.has_moments(base, floats, 1e-13 * len(raw)):
                if terms.weights.min() >= min_weight:
                    return terms, float(mean), float(std)
                exact.append(terms)
        if not exact:
            raise ValueError("No mixture has these moments in double precision. Give fewer.")
        best = min(exact, key=lambda terms: _sampling_noise(terms, base, len(raw) - 1))
        return best, float(mean), float(std)


def _candidates(target: Decimals, base: FloatArray) -> Iterator[Terms]:
    """Mixtures that may have the moments, those with fewer parameters first."""
    k, exact_base = len(target) - 1, [Decimal(moment) for moment in base]
    yield Terms(np.ones(1), np.zeros(1), np.ones(1))

    def recurrence(scale: Decimal) -> tuple[list[Decimal], list[Decimal]]:
        return _recurrence(_deconvolved(target, exact_base, scale))

    # The admissible scales need not be an interval: scan for the first gap, then bisect.
    low, step = Decimal(0), Decimal(1) / 64
    while low + step < 1 and recurrence(low + step)[1][-1] > 0:
        low += step
    for _ in range(160):
        step /= 2
        low += step if recurrence(low + step)[1][-1] > 0 else 0
    alphas, betas = recurrence(low)
    yield _gauss_rule(alphas[: k // 2], betas, low)

    if k >= 4 and (ratio := float(target[4]) / base[4]) > 1:  # Tiit's (16)
        weights = np.array([4 * (ratio - 1), 1]) / (4 * ratio - 3)
        yield Terms(weights, np.zeros(2), np.sqrt([0.5, 2 * ratio - 1]))

    for fraction in ("0.8", "0.6", "0.4", "0.2"):
        alphas, betas = recurrence(scale := low * Decimal(fraction))
        if betas[-1] > 0:
            # For even k the last entry is free. This choice minimises moment k + 2 of Y.
            free = [] if k % 2 else [-sum(alphas, Decimal(0))]
            yield _gauss_rule(alphas + free, betas, scale)


def _boundary_solution(raw: Decimals, base: FloatArray) -> Terms | None:
    """The discrete law, if the moments allow only that. Raises if they allow none."""
    alphas, betas = _recurrence(raw)
    moments = [float(moment) for moment in raw]
    for j in range(1, len(betas)):
        terms = _gauss_rule(alphas[:j], betas, Decimal(0))
        is_flat = j == 1 or betas[j] < betas[1] / 10**8  # not merely lost beside the mean
        if is_flat and terms.has_moments(base, moments, 4e-16 * len(raw)):
            return terms
    if betas[-1] > 0:
        return None
    j = len(betas) - 1
    least = float(raw[2 * j] - math.prod(betas))
    condition = f"moment {2 * j} must be at least {least:.10g}, but is {moments[2 * j]:.10g}"
    if terms.has_moments(base, moments[: 2 * j + 1], 4e-16 * len(raw)):
        condition = (
            f"the first {2 * j} allow only a distribution on {j} point{'s' * (j > 1)}, whose "
            "higher moments are different"
        )
    elif j == 1:
        condition = f"the variance must not be negative, but is {float(betas[1]):.10g}"
    elif j == 2:
        bound = 1 + (alphas[1] - alphas[0]) ** 2 / betas[1]
        condition = (
            f"the kurtosis (3 for a normal) must be at least 1 + skewness**2 = "
            f"{float(bound):.10g}, but is {float(bound + betas[2] / betas[1]):.10g}"
        )
    else:
        condition = f"for a positive semidefinite Hankel matrix, {condition}"
    advice = f" {_LARGE_MEAN}" if raw[1] ** 2 > 10**4 * abs(betas[1]) > 0 else ""
    raise ValueError(f"No distribution has these moments: {condition}.{advice}")


def _deconvolved(total: Decimals, part: Decimals, scale: Decimal) -> list[Decimal]:
    """Moments of Y, if ``scale * X + Y`` has `total` and the independent X has `part`."""
    rest: list[Decimal] = []
    for n, moment in enumerate(total):
        known = (math.comb(n, i) * scale**i * part[i] * rest[n - i] for i in range(1, n + 1))
        rest.append(moment - sum(known))
    return rest


def _recurrence(moments: Decimals) -> tuple[list[Decimal], list[Decimal]]:
    """Chebyshev's algorithm for the orthogonal polynomials, up to the first beta <= 0."""
    alphas, betas = [moments[1]], [Decimal(1)]
    before, row = [Decimal(0)] * len(moments), list(moments)
    while len(row) > 2 and betas[-1] > 0:
        new = [
            row[i + 2] - alphas[-1] * row[i + 1] - betas[-1] * before[i + 2]
            for i in range(len(row) - 2)
        ]
        betas.append(new[0] / row[0])
        if len(new) > 1 and new[0] > 0:
            alphas.append(new[1] / new[0] - row[1] / row[0])
        before, row = row, new
    return alphas, betas


def _gauss_rule(alphas: Decimals, betas: Decimals, scale: Decimal) -> Terms:
    """Newton's method restores the relative accuracy of small nodes and weights."""
    count = len(alphas)
    diagonal = np.array([alpha - alphas[0] for alpha in alphas], float)
    starts = eigvalsh_tridiagonal(diagonal, np.sqrt(np.array(betas[1:count], float)))
    locs, weights = [], []
    for start in starts:
        x = Decimal(start) + alphas[0]
        for _ in range(6):
            before, value, slope_before, slope = map(Decimal, (0, 1, 0, 0))
            for alpha, beta in zip(alphas, betas, strict=False):
                slope_before, slope = slope, value + (x - alpha) * slope - beta * slope_before
                before, value = value, (x - alpha) * value - beta * before
            x -= value / slope
        locs.append(float(x))
        weights.append(float(math.prod(betas[:count]) / (before * slope)))
    return Terms(np.array(weights), np.array(locs), np.full(count, float(scale)))


def _sampling_noise(terms: Terms, base: FloatArray, order: int) -> float:
    """The part of the variance of a sample moment that the choice of component causes."""
    return float((terms.moment_parts(base, order) ** 2 / terms.weights).sum())
