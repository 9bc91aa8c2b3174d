"""Special functions of formulas, arranged so that their derivatives keep their digits too."""

import math

import numpy as np
from scipy import special

from scipy_ext._lib import vector_math as vm
from scipy_ext._lib.intrinsics import polynomial, select
from scipy_ext._lib.jit import inline
from scipy_ext._lib.stirling import SERIES_FROM, STIRLING_SERIES
from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.vector_laws import NORMAL_PEAK, cauchy_cdf, scaled_normal_tail

LOG_NORMAL_PEAK = math.log(NORMAL_PEAK)

_LOG1P_SERIES = tuple((-1) ** n / (n + 1) for n in range(9))
_EXPM1_SERIES = tuple(1 / math.factorial(n) for n in range(1, 14))
_STIRLING_SLOPE = tuple((2 * n + 1) * term for n, term in enumerate(STIRLING_SERIES))
_STIRLING_CURVATURE = tuple(2 * n * term for n, term in enumerate(_STIRLING_SLOPE))[1:]
_MILLS_SLOPE = (1.0, -2.0, 10.0, -74.0, 706.0, -8162.0, 110410.0, -1708394.0)
_MILLS_CURVATURE = tuple((2 * n + 1) * term for n, term in enumerate(_MILLS_SLOPE))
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


def scaled_log_bend(x: Real, k: Real) -> Real:
    """``(k x - log1p(k x)) / k**2``, which is ``x**2 / 2`` at k = 0."""
    y = k * x
    near = -(x * x) * F.series(y, _LOG1P_SERIES[1:])
    return F.where(abs(y) < 0.01, near, (y - F.log1p(y)) * (1.0 / (k * k)))


@inline
def _stirling_remainder(inverse: Real) -> tuple[Real, Real, Real]:
    x, is_small = 1.0 / inverse, inverse > 1.0 / SERIES_FROM
    r = F.where(is_small, 1.0 / (x + 10.0), inverse)
    value, slope = r * F.series(r * r, STIRLING_SERIES), F.series(r * r, _STIRLING_SLOPE)
    curvature = r * F.series(r * r, _STIRLING_CURVATURE)
    # A small x is raised by 10. The product of x, x + 1, ..., x + 9 is taken in pairs.
    y, dy, product, first, second = x * (x + 9.0), 2.0 * x + 9.0, 1.0, 0.0, 0.0
    for offset in (0.0, 8.0, 14.0, 18.0, 20.0):
        share = 1.0 / (y + offset)
        product, first, second = (
            product * (y + offset) * r * r,
            first + share,
            second + share * share,
        )
    ratio = F.log1p(10.0 * inverse)
    in_x = ratio + 0.5 * (inverse - r) - dy * first - r * r * slope
    twice = (r - inverse) * (1.0 + 0.5 * (r + inverse)) + dy * dy * second - 2.0 * first
    twice = twice + r * r * r * (r * curvature + 2.0 * slope)
    return (
        value + F.where(is_small, (x - 0.5) * ratio - 10.0 - F.log(product), 0.0),
        F.where(is_small, -x * x * in_x, slope),
        F.where(is_small, x * x * x * (x * twice + 2.0 * in_x), curvature),
    )


# log(gamma(x)) less (x - 1/2) log(x) - x + log(2 pi) / 2, as a function of 1 / x.
stirling_remainder = F.from_jet(_stirling_remainder, lambda r: _stirling_remainder(r)[0])


def log_gamma(x: Real) -> Real:
    return (x - 0.5) * F.log(x) - x - LOG_NORMAL_PEAK + stirling_remainder(1.0 / x)


def digamma_and_trigamma(x: Real) -> tuple[Real, Real]:
    _, slope, curvature = _stirling_remainder(r := 1.0 / x)
    return (
        F.log(x) - r * (0.5 + r * slope),
        r * (1.0 + r * (0.5 + r * (2.0 * slope + r * curvature))),
    )


def deviance(k: Real, mean: Real) -> Real:
    """``k log(k / mean) + mean - k`` for k > 0."""
    v = (k - mean) / (k + mean)
    near = (k - mean) * v + 2.0 * k * v**3 * F.series(v * v, _ARCTANH_SERIES)
    return F.where(abs(v) < 0.1, near, k * F.log(k / mean) + (mean - k))


def log_poisson(k: Real, mean: Real) -> Real:
    """The Poisson mass at any real k >= 0, with the large terms cancelled on paper.

    The form is from C. Loader, "Fast and accurate computation of binomial probabilities", 2000.
    """
    return _log_poisson_peak(k) - F.where(k > 0.0, deviance(k, mean), mean)


def _log_poisson_peak(k: Real) -> Real:
    """The same where the mean is k."""
    return F.where(k > 0.0, LOG_NORMAL_PEAK - 0.5 * F.log(k) - stirling_remainder(1.0 / k), 0.0)


def log_trials(wins: Real, losses: Real, p: Real, q: Real) -> Real:
    """The binomial mass, as two Poisson counts given their sum. `q` is ``1 - p``."""
    n = wins + losses
    return log_poisson(wins, n * p) + log_poisson(losses, n * q) - _log_poisson_peak(n)


def log_beta_trials(wins: Real, losses: Real, a: Real, b: Real) -> Real:
    """The beta-binomial mass: likelihood times prior over posterior, at the latter's mean."""
    c, d = a + wins, b + losses
    p, q = c / (c + d), d / (c + d)
    posterior = _log_poisson_peak(c) + _log_poisson_peak(d) - _log_poisson_peak(c + d)
    trials = log_trials(wins, losses, p, q) + log_trials(a, b, p, q) - posterior
    return trials + F.log(a / c * (b / d) * ((c + d) / (a + b)))


@inline
def _log_normal_cdf(x: float) -> tuple[float, float, float]:
    tail, decay = scaled_normal_tail(abs(x)), vm.exp(-0.5 * x * x)
    scaled = select(x < 0.0, tail, 1.0 - tail * decay)
    slope = NORMAL_PEAK * select(x < 0.0, 1.0, decay) / scaled
    curvature = select(x < -1e4, -1.0, -slope * (x + slope))
    rounding = select(x < 0.0, 0.0, (1.0 - scaled) - tail * decay)
    return vm.log_of_sum(scaled, rounding) - select(x < 0.0, 0.5 * x * x, 0.0), slope, curvature


@inline
def _log_scaled_normal_cdf(x: float) -> tuple[float, float, float]:
    value, slope, curvature = _log_normal_cdf(x)
    # Far down, the slope is what is left of a cancellation, and comes from a series instead.
    r = 1.0 / (x * x)
    far = -polynomial(r, _MILLS_SLOPE) / x, r * polynomial(r, _MILLS_CURVATURE)
    below = select(x < -30.0, far, (slope + x, curvature + 1.0))
    scaled = vm.log(scaled_normal_tail(abs(x)))
    return select(x < 0.0, (scaled, below[0], below[1]), (value, slope, curvature))


@inline
def _log_cauchy_cdf(x: float) -> tuple[float, float, float]:
    cdf, inverse = cauchy_cdf(x), 1.0 / (1.0 + x * x)
    slope = inverse / (math.pi * cdf)
    return vm.log(cdf), slope, -slope * (2.0 * x * inverse + slope)


log_normal_cdf = F.from_jet(_log_normal_cdf, special.log_ndtr)
# The same, plus x**2 / 2 where x < 0.
log_scaled_normal_cdf = F.from_jet(
    _log_scaled_normal_cdf,
    lambda x: F.where(x < 0.0, np.log(special.erfcx(abs(x) / 2**0.5) / 2), special.log_ndtr(x)),
)
log_cauchy_cdf = F.from_jet(_log_cauchy_cdf, lambda x: np.log(np.arctan2(1.0, -x) / math.pi))
