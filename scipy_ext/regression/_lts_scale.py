"""Factors that make a trimmed scale unbiased for normal errors."""

import math

import numpy as np
from scipy import special

# Pison, Van Aelst and Willems, Metrika 55 (2002), model the mean of the scale as
# 1 - a / n**b, at coverages 0.5 and 0.875. With one predictor, (a, b) are the first pair.
# With k, the curve passes through 1 - c / k**d at n = 3 k**2 and n = 5 k**2, for the other
# two pairs (c, d). These values reproduce the factors that robustbase 0.95 reports.
_RAW = (
    ((1.8792433415, 0.6507892504), (0.7469458867, 0.5626493719), (0.5354780489, 0.5433234620)),
    ((1.7595628386, 1.0304419901), (0.4585801540, 1.1223607110), (0.2671781681, 1.1022478781)),
)
_REWEIGHTED = (
    ((4.8846446609, 1.4634016253), (0.7733657159, 2.0201399641), (0.3375716790, 2.0203746745)),
    ((1.4794256805, 1.0316748748), (0.4741748408, 1.3968171570), (0.2766403531, 1.4254324229)),
)


def consistency_factor(kept: int, n: int) -> float:
    """The inverse root mean square of the central ``kept / n`` of a standard normal."""
    share = kept / n
    return math.sqrt(share / special.gammainc(1.5, special.gammaincinv(0.5, share)))


def small_sample_factor(n: int, predictors: int, coverage: float, reweighted: bool) -> float:
    shortfalls = []
    for (a, b), *anchors in _REWEIGHTED if reweighted else _RAW:
        if predictors > 1:
            near, far = (c / predictors**d for c, d in anchors)
            b = math.log(near / far) / math.log(5 / 3)
            a = near * (3 * predictors**2) ** b
        shortfalls.append(a / n**b)
    return 1 / (1 - float(np.interp(coverage, [0.5, 0.875, 1], [*shortfalls, 0])))
