"""Whether the chi-square law of a Kotz test holds: it needs large groups of Kotz data."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import linalg, special

from scipy_ext._lib.caller import warn_caller
from scipy_ext.stats._model._estimate import FitWarning
from scipy_ext.stats._multivariate._sample import WeightedRows
from scipy_ext.stats._multivariate.kotz._fit import Medians
from scipy_ext.stats._multivariate.kotz._ties import warn_of_ties

# With fewer rows in a group, the test rejects 9% or more at the 5% level even on Kotz data.
_LEAST_ROWS = 20
_LEAST_ROWS_A_COLUMN = 6
# The levels of the checks. Light tails make the test liberal, so theirs is the highest.
_LIGHT_LEVEL, _HEAVY_LEVEL, _SKEW_LEVEL = 0.05, 0.001, 0.01


def warn_of_chi_square(samples: Sequence[WeightedRows], medians: Medians) -> None:
    """`medians` have looked for their ties."""
    if medians.tied:
        warn_of_ties(medians.tied, "the chi-square p-value")
    elif reason := _doubt(samples, medians):
        warn_caller(
            f"The chi-square p-value cannot be trusted, because {reason}. Pass "
            "`method=stats.PermutationMethod()` for the permutation test.",
            FitWarning,
        )


def _doubt(samples: Sequence[WeightedRows], medians: Medians) -> str:
    p, smallest = len(samples[0].columns), int(medians.sizes.min())
    if smallest < (needed := max(_LEAST_ROWS, _LEAST_ROWS_A_COLUMN * p)):
        return f"a group has only {smallest} rows, and it needs {needed} or more"
    residuals = np.hstack(
        [
            linalg.solve_triangular(factor, (sample.values - loc).T, lower=True)
            for sample, loc, factor in zip(
                samples, medians.locations, medians.factors, strict=True
            )
        ]
    )
    n = residuals.shape[1]
    # The fit makes the mean radius p. The mean of its root then measures the radii's spread,
    # and unlike that of its logarithm does not mind a row at the median.
    expected = special.poch(p, 0.5)
    error = math.sqrt((p - expected**2 * (1 + 0.25 / p)) / n)
    evenness = (np.mean(np.sqrt(np.linalg.norm(residuals, axis=0))) - expected) / error
    # The mean has the variance p + 1 and the efficient median p, so their difference has 1.
    asymmetry = n * np.sum(residuals.mean(axis=1) ** 2)
    for pvalue, level, trait in (
        (special.chdtrc(p, asymmetry), _SKEW_LEVEL, "are skewed, unlike"),
        (special.ndtr(-evenness), _LIGHT_LEVEL, "have lighter tails than"),
        (special.ndtr(evenness), _HEAVY_LEVEL, "have heavier tails than"),
    ):
        if pvalue < level:
            return f"the data {trait} the Kotz distribution"
    return ""
