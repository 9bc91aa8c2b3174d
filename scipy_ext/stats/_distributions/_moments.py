"""Conversion of moments."""

import math


def summary_from_moments(
    m1: float, m2: float, m3: float, m4: float
) -> tuple[float, float, float, float]:
    """Mean, variance, skewness and excess kurtosis from moments about a point near the mean."""
    variance = m2 - m1 * m1
    skewness = (m3 - 3.0 * m1 * m2 + 2.0 * m1**3) / variance**1.5
    fourth = m4 - 4.0 * m1 * m3 + 6.0 * m1 * m1 * m2 - 3.0 * m1**4
    return m1, variance, skewness, math.inf if m4 == math.inf else fourth / variance**2 - 3.0
