"""Whether the chi-square law holds for the test that Dirichlet groups differ."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special

from scipy_ext._lib.caller import warn_caller
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._inference._tests import calibrate_groups
from scipy_ext.stats._inference.ratios._calibration import Calibration
from scipy_ext.stats._model._estimate import FitWarning
from scipy_ext.stats._multivariate.dirichlet._alpha_result import AlphaResult
from scipy_ext.stats._multivariate.dirichlet._compositions import CompositionRows
from scipy_ext.stats._multivariate.dirichlet._counts import CountTable

# Cochran's rule for tables: at most a fifth of the expected frequencies may be below 5.
_FEW_ROWS, _MOST_RARE = 5, 0.2
# With twice its variance, the statistic passes the 5% point in about 12% of samples.
_MOST_INFLATION = 2.0
# The inflation needs the pairs of this many rows, and gains little from more than that many.
_LEAST_ROWS, _MOST_ROWS = 5, 50


def variance_inflation(fit: AlphaResult, rows: CompositionRows | CountTable) -> float:
    """The variance of a likelihood ratio for rows like these, over that which the fit implies.

    The first is proportional to that of the products of two rows' standardised scores.
    """
    diagonal, vector = (factor[fit.params.alpha > 0] for factor in fit.cov_factors)
    if (count := len(rows.weights)) < _LEAST_ROWS or not np.all(diagonal > 0):
        return math.nan
    chosen = np.linspace(0, count - 1, min(count, _MOST_ROWS)).astype(np.int64)
    scores = _scores(rows.take(chosen), fit.params.alpha)
    scores -= scores.mean(axis=0)
    scores = np.column_stack([scores * np.sqrt(diagonal), scores @ vector])
    products = fit.nobs * (scores @ scores.T)[np.triu_indices(len(chosen), 1)]
    return float(products.var() / len(diagonal))


def _scores(rows: CompositionRows | CountTable, alpha: FloatArray) -> FloatArray:
    """Each row's derivatives by the positive entries of alpha, up to constants."""
    if isinstance(rows, CompositionRows):
        return np.log(rows.values) - np.log(rows.values.sum(axis=1, keepdims=True))
    of_parts = special.digamma(rows.cells[:, alpha > 0].toarray() + alpha[alpha > 0])
    return of_parts - special.digamma(rows.totals + alpha.sum())[:, None]


@calibrate_groups.register
def _calibrate(
    pooled: AlphaResult, groups: Any, df: int, correction: bool | str
) -> Calibration:
    if doubt := _of_rare_parts(pooled, list(groups.values())):
        calibration = Calibration(df)
    else:
        calibration = calibrate_groups.dispatch(object)(pooled, groups, df, correction)
        doubt = _of_dependence(groups._inflations)
    if not doubt:
        return calibration
    message = (
        f"The p-value cannot be trusted: {doubt} compare the statistic with those for shuffled "
        "labels."
    )
    warn_caller(message, FitWarning)
    return dataclasses.replace(calibration, message=message)


def _of_rare_parts(pooled: AlphaResult, fits: Sequence[AlphaResult]) -> str:
    if not isinstance(pooled._data, CountTable):
        return ""
    found = pooled._data.occurrences
    expected = np.outer([fit.nobs / pooled.nobs for fit in fits], found[found > 0])
    if (rare := np.mean(expected < _FEW_ROWS)) <= _MOST_RARE:
        return ""
    return (
        f"in {rare:.0%} of the cases, a part is expected in fewer than {_FEW_ROWS} rows of a "
        "group. Merge the rare parts, or"
    )


def _of_dependence(inflations: Sequence[float]) -> str:
    known = [value for value in inflations if not math.isnan(value)]
    if not known or (inflation := np.mean(known)) <= _MOST_INFLATION:
        return ""
    return (
        "the parts vary together, or more unequally than the model allows, which makes the "
        f"statistic's variance about {inflation:.0f} times too large. Instead,"
    )
