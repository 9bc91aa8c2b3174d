"""Special functions of formulas, arranged so that their derivatives keep their digits too."""

import math

import numpy as np
from scipy import special

from scipy_ext._lib import vector_math as vm
from scipy_ext._lib.intrinsics import select
from scipy_ext._lib.jit import inline
from scipy_ext._lib.stirling import SERIES_FROM, STIRLING_SERIES
from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.vector_laws import NORMAL_PEAK, cauchy_cdf, scaled_normal_tail

LOG_NORMAL_PEAK = math.log(NORMAL_PEAK)

_LOG1P_SERIES = tuple((-1) ** n / (n + 1) for n in range(9))
_EXPM1_SERIES = tuple(1 / math.factorial(n) for n in range(1, 14))
_ARCTANH_SERIES = tuple(1 / n for n in range(3, 21, 2))


def scaled_log1p(x: Real, k: Real) -> Real:
    """``log1p(k x) / k``, which is x at k = 0."""
    y = k * x
    return F.where(abs(y) < 0.01, x * F.series(y, _LOG1P_SERIES), F.log1p(y) * (1.0 / k))


def scaled_expm1(x: Real, k: Real) -> Real:
    """``expm1(k x) / k``, the inverse of `scaled_log1p`."""
    y = k * x
    return F.where(abs(y) < 0.01, x * F.series(y, _EXPM1_SERIES[:7]), F.expm1(y) / k)


def scaled_bend(x: Real, k: Real) -> Real:
    """``(expm1(k x) - k x) / k**2``, which is ``x**2 / 2`` at k = 0."""
    y = k * x
    near = x * x * F.series(y, _EXPM1_SERIES[1:])
    return F.where(abs(y) < 0.25, near, (F.expm1(y) - y) * (1.0 / (k * k)))


def stirling_remainder(inverse: Real) -> Real:
    """``log(gamma(x))`` less ``(x - 1/2) log(x) - x + log(2 pi) / 2``, at x = 1 / `inverse`."""
    x, is_small = 1.0 / inverse, inverse > 1.0 / SERIES_FROM
    r = F.where(is_small, 1.0 / (x + 10.0), inverse)
    y = x * (x + 9.0)  # the product of x, x + 1, ..., x + 9 is taken in pairs
    product = y * (y + 8.0) * (y + 14.0) * (y + 18.0) * (y + 20.0)
    shift = (x - 0.5) * F.log1p(10.0 * inverse) - 10.0 - F.log(product * r**10)
    return r * F.series(r * r, STIRLING_SERIES) + F.where(is_small, shift, 0.0)


def deviance(k: Real, mean: Real) -> Real:
    """``k log(k / mean) + mean - k`` for k > 0."""
    v = (k - mean) / (k + mean)
    near = (k - mean) * v + 2.0 * k * v**3 * F.series(v * v, _ARCTANH_SERIES)
    return F.where(abs(v) < 0.1, near, k * F.log(k / mean) + (mean - k))


def log_poisson(k: Real, mean: Real) -> Real:
    """The Poisson mass at any real k >= 0, with the large terms cancelled on paper.

    The form is from C. Loader, "Fast and accurate computation of binomial probabilities", 2000.
    """
    peak = LOG_NORMAL_PEAK - 0.5 * F.log(k) - stirling_remainder(1.0 / k)
    return F.where(k > 0.0, peak - deviance(k, mean), -mean)


def log_trials(wins: Real, losses: Real, p: Real, q: Real) -> Real:
    """The binomial mass, as two Poisson counts given their sum. `q` is ``1 - p``."""
    n = wins + losses
    return log_poisson(wins, n * p) + log_poisson(losses, n * q) - log_poisson(n, n)


@inline
def _log_normal_cdf(x: float) -> tuple[float, float, float]:
    tail, decay = scaled_normal_tail(abs(x)), vm.exp(-0.5 * x * x)
    scaled = select(x < 0.0, tail, 1.0 - tail * decay)
    slope = NORMAL_PEAK * select(x < 0.0, 1.0, decay) / scaled
    curvature = select(x < -1e4, -1.0, -slope * (x + slope))
    rounding = select(x < 0.0, 0.0, (1.0 - scaled) - tail * decay)
    return vm.log_of_sum(scaled, rounding) - select(x < 0.0, 0.5 * x * x, 0.0), slope, curvature


@inline
def _log_cauchy_cdf(x: float) -> tuple[float, float, float]:
    cdf, inverse = cauchy_cdf(x), 1.0 / (1.0 + x * x)
    slope = inverse / (math.pi * cdf)
    return vm.log(cdf), slope, -slope * (2.0 * x * inverse + slope)


log_normal_cdf = F.from_jet(_log_normal_cdf, special.log_ndtr)
log_cauchy_cdf = F.from_jet(_log_cauchy_cdf, lambda x: np.log(np.arctan2(1.0, -x) / math.pi))
