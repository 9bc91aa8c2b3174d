"""The beta-binomial, and the laws of differences of counts."""

import math
from collections.abc import Collection, Sequence
from functools import cached_property

import numpy as np

from scipy_ext._lib.jit import compiled
from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.tracing.integrals import LogSum
from scipy_ext._lib.tracing.special import log_beta_trials, log_poisson
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._laws._counts import BINOMIAL, TRIALS, Poisson
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._limits import Limit
from scipy_ext.stats._model._parameters import positive
from scipy_ext.stats._model._summary import Held, Summary


@compiled
def _every_term(k: float, parameters: FloatArray) -> float:
    return 16.0


_beta_masses = LogSum(
    lambda k, a, b, n: log_beta_trials(k, F.constant(n) - k, a, b), _every_term
)


class BetaBinomial(Law):
    shapes, is_discrete = (TRIALS, positive("a"), positive("b")), True

    def support(self, n: Real, a: Real, b: Real) -> tuple[Real, Real]:
        return 0.0, n

    def logpdf(self, k: Real, /, n: Real, a: Real, b: Real) -> Real:
        return log_beta_trials(k, n - k, a, b)

    def nearer_tail(self, k: Real, /, n: Real, a: Real, b: Real) -> tuple[Real, Real]:
        is_upper, n = k + 0.5 > n * a / (a + b), F.constant(n)
        low, high = F.where(is_upper, (k + 1.0, n), (0.0, k))
        return _beta_masses((a, b, n), low, high, k), is_upper

    @cached_property
    def limits(self) -> Sequence[Limit]:
        def member(far: Real, n: Real, p: Real, loc: Real) -> Sequence[Real]:
            return n, far * p, far * (1.0 - p), loc

        return [Limit(BINOMIAL, "a and b go to inf", member, 1e9, {"n": "n", "loc": "loc"})]

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        n = fixed.values["n"]
        p = (data.mean - fixed.values["loc"]) / n
        correlation = (data.deviation**2 / (n * p * (1.0 - p)) - 1.0) / (n - 1.0)
        total = 1.0 / F.clip(correlation, 0.01 / n, 0.95) - 1.0
        return n, p * total, (1.0 - p) * total


class DiscreteLaplace(Law):
    shapes, is_discrete = (positive("a"),), True

    def support(self, a: Real) -> tuple[Real, Real]:
        return -math.inf, math.inf

    def logpdf(self, k: Real, /, a: Real) -> Real:
        return (F.log1mexp(a) - F.softplus(-a)) - a * abs(k)

    def nearer_tail(self, k: Real, /, a: Real) -> tuple[Real, Real]:
        return -a * F.where(k < 0.0, -k, k + 1.0) - F.softplus(-a), k >= 0.0

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        return [F.asinh(1.0 / data.mean_of(lambda k: abs(k - fixed.values["loc"])))]

    def has_one_peak(self, fixed: Collection[str]) -> bool:
        return True


# Skellam's law sums over the smaller count j, where the larger is ``j + gap``.


@compiled
def _third_deviations(j: float, parameters: FloatArray) -> float:
    """Terms that far apart give a bell's sum to the last bit."""
    larger, smaller, gap = parameters[0], parameters[1], parameters[2]
    mode = 2.0 * larger * smaller / (gap + math.sqrt(gap * gap + 4.0 * larger * smaller))
    return 16.0 * max(1.0, np.floor(math.sqrt(0.5 * min(mode, smaller)) / 3.0))


def _pair(j: Real, larger: Real, smaller: Real, gap: Real) -> Real:
    return log_poisson(j, smaller) + log_poisson(j + F.constant(gap), larger)


def _pairs_beyond(j: Real, larger: Real, smaller: Real, gap: Real) -> Real:
    count, is_upper = j + F.constant(gap), gap + 0.5 > larger - smaller
    tail = F.where(is_upper, Poisson().logsf(count, larger), Poisson().logcdf(count, larger))
    return log_poisson(j, smaller) + tail


_masses, _tails = LogSum(_pair, _third_deviations), LogSum(_pairs_beyond, _third_deviations)


def _summed(terms: LogSum, larger: Real, smaller: Real, gap: Real) -> Real:
    mode = 2.0 * larger * smaller / (gap + F.sqrt(gap * gap + 4.0 * larger * smaller))
    return terms((larger, smaller, gap), 0.0, math.inf, F.floor(mode))


class Skellam(Law):
    shapes, is_discrete = (positive("mu1"), positive("mu2")), True

    def support(self, mu1: Real, mu2: Real) -> tuple[Real, Real]:
        return -math.inf, math.inf

    def logpdf(self, k: Real, /, mu1: Real, mu2: Real) -> Real:
        return _summed(_masses, *F.where(k < 0.0, (mu2, mu1, -k), (mu1, mu2, k)))

    def nearer_tail(self, k: Real, /, mu1: Real, mu2: Real) -> tuple[Real, Real]:
        larger, smaller, gap = F.where(k < 0.0, (mu2, mu1, -k - 1.0), (mu1, mu2, k))
        is_beyond = gap + 0.5 > larger - smaller
        is_upper = (is_beyond & (k >= 0.0)) | (~is_beyond & (k < 0.0))
        return _summed(_tails, larger, smaller, gap), is_upper

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        mean = data.mean - fixed.values["loc"]
        variance = F.at_least(data.deviation**2, 1.05 * abs(mean))
        return 0.5 * (variance + mean), 0.5 * (variance - mean)
