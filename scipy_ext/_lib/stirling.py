"""Stirling's series, for formulas in which the large terms of a log-gamma function cancel."""

import math

import numpy as np
from scipy import special

from scipy_ext._lib.types import FloatArray

# B_2, B_4, ...; `special.bernoulli` has only 12 digits of some.
BERNOULLI = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6, -3617 / 510)
# Coefficients in 1 / x**2, which give every digit from x = SERIES_FROM.
DIGAMMA_SERIES = tuple(b / (2 * k) for k, b in enumerate(BERNOULLI, start=1))
STIRLING_SERIES = tuple(b / (2 * k - 1) for k, b in enumerate(DIGAMMA_SERIES, start=1))
SERIES_FROM = 10


def reduced_log_gamma(a: FloatArray) -> FloatArray:
    """``log(gamma(a)) - a * log(a) + a``."""
    small, large = np.minimum(a, SERIES_FROM), np.maximum(a, SERIES_FROM)
    series = np.polynomial.polynomial.polyval(large**-2.0, STIRLING_SERIES) / large
    return np.where(
        a < SERIES_FROM,
        special.gammaln(small) - small * np.log(small) + small,
        series + np.log(2 * math.pi / large) / 2,
    )
