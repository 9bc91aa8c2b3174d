"""The Dirichlet likelihood, and a search for its maximum that cannot fail.

With S the sum of alpha and L the mean logs, the maximum has
``digamma(alpha) = digamma(S) + L``. That gives alpha for any trial S, a curve called the
ridge here, and leaves one equation: ``sum(alpha) = S``. Its two sides nearly cancel when
alpha is large. In terms of ``E(a) = exp(digamma(a))`` and ``w(a) = a - E(a)``, which lies
between 0 and 1/2, their difference is free of cancellation::

    sum(w(alpha)) - w(S) - E(S) * (1 - sum(exp(L)))
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from scipy_ext._lib import double_double as dd
from scipy_ext._lib import vector_math as vm
from scipy_ext._lib.intrinsics import accumulate, polynomial, select
from scipy_ext._lib.jit import compiled, inline, kernel
from scipy_ext._lib.stirling import (
    BERNOULLI,
    DIGAMMA_SERIES,
    SERIES_FROM,
    reduced_log_gamma,
)
from scipy_ext._lib.types import FloatArray
from scipy_ext.special._digamma_inv import digamma_inv, digamma_inv_table, invert_digamma
from scipy_ext.stats._model._estimate import NoEstimateError
from scipy_ext.stats._multivariate.dirichlet._compositions import Compositions, log_gap

# No positive float has a log below -745, which keeps the sum of alpha above this.
_LEAST_TOTAL = 1e-4


class Slope(NamedTuple):
    """Derivatives of the mean log-likelihood, at some alpha and a trial sum of it.

    By Sherman and Morrison's formula, the inverse of the information matrix is
    ``diag(compliance) + outer(compliance, compliance) / margin``.
    """

    gradient: FloatArray
    compliance: FloatArray  # 1 / trigamma(alpha)
    total_compliance: float  # 1 / trigamma(total)
    margin: float  # total_compliance - sum(compliance)
    surplus: float  # sum(alpha + compliance * gradient) - total

    def correction(self) -> FloatArray:
        """Newton's step, to first order in the gradient."""
        return self.compliance * (self.gradient + self.surplus / self.margin)


class DirichletLikelihood:
    def __init__(self, data: Compositions) -> None:
        self.data, self.mean_log = data, data.mean_log
        # 1 - sum(exp(mean_log))
        self.deficit = -float((data.mean * np.expm1(-data.gap)).sum())

    def require_maximum(self, name: str) -> None:
        if not self.data.varies.any():
            raise NoEstimateError(
                f"`{name}` needs at least 2 different rows, but its rows are identical, or it "
                "has only one. The likelihood then rises without bound as alpha grows."
            )
        if self.deficit < 1e-300 * len(self.mean_log):
            raise NoEstimateError(
                f"The rows of `{name}` are so nearly identical that alpha is above 1e299."
            )

    def value(self, alpha: FloatArray) -> float:
        """The mean log-likelihood, with the large terms of Stirling's formula cancelled."""
        total, terms = float(alpha.sum()), np.empty((2, len(alpha)))
        _evaluate_divergence(alpha, total, self.data.mean, terms[0])
        terms[1] = reduced_log_gamma(alpha) + self.mean_log + alpha * self.data.gap
        return float(reduced_log_gamma(np.array([total]))[0] - terms.sum())

    def slope(self, alpha: FloatArray, total: float) -> Slope:
        terms = np.empty((4, len(alpha)))
        sums = _slope(alpha, total, self.data.mean, self.data.gap, self.deficit, terms)
        return Slope(terms[0], terms[1], *sums)

    def ridge(self, total: float) -> FloatArray:
        """The alpha at which the gradient would vanish, if its sum were `total`."""
        return digamma_inv(special.digamma(total) + self.mean_log)

    def maximise(self, total: float, maxiter: int) -> tuple[FloatArray, int]:
        """Newton's method along the ridge from `total`, inside a shrinking bracket."""
        alpha, statistics = (
            np.empty(len(self.mean_log)),
            (self.data.mean, self.data.gap, self.mean_log),
        )
        iterations = _maximise(
            total, min(maxiter, 2**62), statistics, self.deficit, digamma_inv_table(), alpha
        )
        if not iterations:
            raise stats.FitError(f"The fit did not converge in maxiter={maxiter} iterations.")
        return alpha, iterations


@inline
def _log_product(mean: float, factor: float) -> float:
    """``log(mean * factor)``, with all its digits even if the product is subnormal."""
    is_tiny = mean < 1e-290
    product = select(is_tiny, 2.0**100, 1.0) * mean * factor
    return vm.log(product) - select(is_tiny, 100 * vm.LN2, 0.0)


@kernel
def _evaluate_divergence(
    alpha: FloatArray, total: float, mean: FloatArray, terms: FloatArray
) -> None:
    """The terms of `total` times the divergence of ``alpha / total`` from `mean`."""
    for k in range(len(alpha)):
        ratio = mean[k] * (total / alpha[k])
        if ratio < 0.5:
            terms[k] = alpha[k] * (ratio - 1.0 - _log_product(mean[k], total / alpha[k]))
        elif abs(ratio - 1.0) < 1e-15:  # only rounding, which a huge alpha would magnify
            terms[k] = 0.0
        else:
            terms[k] = alpha[k] * log_gap(ratio, ratio - 1.0)


@inline
def _pair(a: float, shift: int) -> tuple[float, float]:
    """``1 / (a + shift) + 1 / (a + 10 - shift)``, and the sum of those terms' squares."""
    r = 1.0 / ((a + shift) * (a + (SERIES_FROM - shift)))
    both = (2.0 * a + SERIES_FROM) * r
    return both, both * both - 2.0 * r


@inline
def _polygammas(a: float) -> tuple[float, float]:
    """``log(a) - digamma(a)`` and ``a * trigamma(a) - 1``, which are both about 1 / (2 a)."""
    is_small = a < SERIES_FROM
    r = 1.0 / select(is_small, a + SERIES_FROM, a)
    first = r * (0.5 + r * polynomial(r * r, DIGAMMA_SERIES))
    second = r * (0.5 + r * polynomial(r * r, BERNOULLI))
    # The recurrence adds the reciprocals of a to a + 9, and a times their squares.
    b, c, d, e = _pair(a, 1), _pair(a, 2), _pair(a, 3), _pair(a, 4)
    middle, own = 1.0 / (a + 5.0), 1.0 / a
    reciprocals = middle + e[0] + d[0] + c[0] + b[0] + own
    squares = a * (middle * middle + e[1] + d[1] + c[1] + b[1]) + own
    return (
        select(is_small, first + (reciprocals + vm.log(a * r)), first),
        select(is_small, a * r * second + (squares - SERIES_FROM * r), second),
    )


@inline
def _parts(a: float, gap: float, excess: float) -> tuple[float, float, float, float]:
    """The compliance, E, w, and the compliance's lead over E, from `_polygammas`."""
    ratio, minus_rest = vm.exp_and_expm1(-gap)
    compliance, geometric, w = a / (1.0 + excess), a * ratio, -a * minus_rest
    lead = select(a < 1.0, compliance - geometric, w - compliance * excess)
    return compliance, geometric, w, lead


@inline
def _sum(terms: FloatArray) -> float:
    """Short runs are added in vectors, and their sums exactly."""
    total = (0.0, 0.0)
    for first in range(0, len(terms), 128):
        part = 0.0
        for k in range(np.uint64(first), np.uint64(min(first + 128, len(terms)))):
            part = accumulate(part, terms[k])
        total = dd.add(total, (part, 0.0))
    return total[0]


@compiled
def _evaluate(
    alpha: FloatArray,
    total: float,
    mean: FloatArray,
    gap: FloatArray,
    deficit: float,
    terms: FloatArray,
) -> tuple[float, float, float]:
    """Start `terms` with the two arrays of a `Slope`, and return its three numbers."""
    total_gap, total_excess = _polygammas(total)
    gradient, compliances, corrected_w, leads = terms[0], terms[1], terms[2], terms[3]
    # Short loops let the processor overlap more of their turns.
    for k in range(len(alpha)):
        corrected_w[k], leads[k] = _polygammas(alpha[k])
    for k in range(len(alpha)):
        gradient[k] = _log_product(mean[k], total / alpha[k]) + (
            (corrected_w[k] - gap[k]) - total_gap
        )
    for k in range(len(alpha)):
        compliances[k], _, w, lead = _parts(alpha[k], corrected_w[k], leads[k])
        corrected_w[k], leads[k] = w + lead * gradient[k], lead
    compliance, geometric, w, lead = _parts(total, total_gap, total_excess)
    lost = geometric * deficit
    return compliance, lead - _sum(leads) + lost, _sum(corrected_w) - w - lost


@kernel
def _slope(
    alpha: FloatArray,
    total: float,
    mean: FloatArray,
    gap: FloatArray,
    deficit: float,
    terms: FloatArray,
) -> tuple[float, float, float]:
    return _evaluate(alpha, total, mean, gap, deficit, terms)


@kernel
def _maximise(
    total: float,
    maxiter: int,
    statistics: tuple[FloatArray, FloatArray, FloatArray],
    deficit: float,
    table: FloatArray,
    alpha: FloatArray,
) -> int:
    """Fill `alpha`, and return the number of iterations, or 0 if they ran out."""
    (mean, gap, mean_log), terms = statistics, np.empty((4, len(alpha)))
    low, high = _LEAST_TOTAL, len(alpha) / (2 * deficit) + 1
    total, targets = max(total, low) if total < high else high, terms[0]
    for iteration in range(1, maxiter + 1):
        digamma = math.log(total) - _polygammas(total)[0]
        for k in range(len(alpha)):
            targets[k] = digamma + mean_log[k]
        invert_digamma(targets, table, alpha)
        compliance, margin, surplus = _evaluate(alpha, total, mean, gap, deficit, terms)
        step = surplus / margin * compliance if margin > 0 else math.inf
        if abs(step) < 1e-8 * total:  # the error after it is of the order of its square
            for k in range(len(alpha)):
                alpha[k] += terms[1, k] * (terms[0, k] + surplus / margin)
            return iteration
        low, high = (total, high) if surplus > 0 else (low, total)
        total += step
        if not low < total < high:
            total = math.sqrt(low) * math.sqrt(high)
    return 0
