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

from scipy_ext._lib import vector_math as vm
from scipy_ext._lib.intrinsics import polynomial, select
from scipy_ext._lib.jit import inline, kernel
from scipy_ext._lib.stirling import (
    BERNOULLI,
    DIGAMMA_SERIES,
    SERIES_FROM,
    reduced_log_gamma,
)
from scipy_ext._lib.types import FloatArray
from scipy_ext.special import digamma_inv
from scipy_ext.stats._model._estimate import NoEstimateError
from scipy_ext.stats._multivariate._dirichlet_data import Compositions, log_gap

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
        compliance, geometric, w, lead = _evaluate(
            alpha, total, self.data.mean, self.data.gap, terms
        )
        sum_of_w, sum_of_leads = terms[2:].sum(axis=1)
        lost = geometric * self.deficit
        return Slope(
            terms[0], terms[1], compliance, lead - sum_of_leads + lost, sum_of_w - w - lost
        )

    def ridge(self, total: float) -> FloatArray:
        """The alpha at which the gradient would vanish, if its sum were `total`."""
        return digamma_inv(special.digamma(total) + self.mean_log)

    def maximise(self, total: float, maxiter: int) -> tuple[FloatArray, int]:
        """Newton's method along the ridge from `total`, inside a shrinking bracket."""
        low, high = _LEAST_TOTAL, len(self.mean_log) / (2 * self.deficit) + 1
        total = max(total, low) if total < high else high
        for iteration in range(1, maxiter + 1):
            slope = self.slope(alpha := self.ridge(total), total)
            step = math.inf
            if slope.margin > 0:
                step = float(slope.surplus) / float(slope.margin) * slope.total_compliance
            if abs(step) < 1e-8 * total:  # the error after it is of the order of its square
                return alpha + slope.correction(), iteration
            low, high = (total, high) if slope.surplus > 0 else (low, total)
            total += step
            if not low < total < high:
                total = math.sqrt(low) * math.sqrt(high)
        raise stats.FitError(f"The fit did not converge in maxiter={maxiter} iterations.")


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
def _polygammas(a: float) -> tuple[float, float]:
    """``log(a) - digamma(a)`` and ``a * trigamma(a) - 1``, which are both about 1 / (2 a)."""
    is_small = a < SERIES_FROM
    r = 1.0 / select(is_small, a + SERIES_FROM, a)
    first = r * (0.5 + r * polynomial(r * r, DIGAMMA_SERIES))
    second = r * (0.5 + r * polynomial(r * r, BERNOULLI))
    reciprocals = squares = 0.0
    for shift in range(SERIES_FROM - 1, -1, -1):
        reciprocal = 1.0 / (a + shift)
        reciprocals += reciprocal
        squares += a * reciprocal * reciprocal
    return (
        select(is_small, first + (reciprocals + vm.log(a * r)), first),
        select(is_small, a * r * second + (squares - SERIES_FROM * r), second),
    )


@inline
def _parts(a: float) -> tuple[float, float, float, float, float]:
    """``log(a) - digamma(a)``, the compliance, E, w, and the compliance's lead over E."""
    gap, excess = _polygammas(a)
    ratio, minus_rest = vm.exp_and_expm1(-gap)
    compliance, geometric, w = a / (1.0 + excess), a * ratio, -a * minus_rest
    lead = select(a < 1.0, compliance - geometric, w - compliance * excess)
    return gap, compliance, geometric, w, lead


@kernel
def _evaluate(
    alpha: FloatArray, total: float, mean: FloatArray, gap: FloatArray, terms: FloatArray
) -> tuple[float, float, float, float]:
    """Fill `terms` with the gradient, compliance, w and lead; return `_parts` of `total`."""
    of_total = _parts(total)
    gradient, compliances, corrected_w, leads = terms[0], terms[1], terms[2], terms[3]
    for k in range(len(alpha)):
        own_gap, compliance, _, w, lead = _parts(alpha[k])
        slope = _log_product(mean[k], total / alpha[k]) + ((own_gap - gap[k]) - of_total[0])
        gradient[k], compliances[k] = slope, compliance
        corrected_w[k], leads[k] = w + lead * slope, lead
    return of_total[1], of_total[2], of_total[3], of_total[4]
