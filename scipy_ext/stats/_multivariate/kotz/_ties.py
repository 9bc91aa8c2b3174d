"""Ties, which the large-sample theory of a median does not allow for."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from scipy_ext._lib.caller import warn_caller
from scipy_ext._lib.inputs import implied_size
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._model._estimate import FitWarning
from scipy_ext.stats._multivariate._sample import WeightedRows

# A column whose rows agree more often than this has at most six values to speak of.
_COARSE = 0.15
# Rows at the median, in units of sqrt(n), at which it sticks to their value.
_STICKY = 0.75


def tied_columns(sample: WeightedRows, median: FloatArray) -> list[Any]:
    """Columns of few values; all, if the row nearest to the median is often repeated."""
    values, size = sample.values, implied_size(sample.weights)
    shares = sample.weights / sample.weights.sum()
    spreads = np.ptp(values, axis=0).clip(1e-300)
    nearest = values[(abs(values - median) / spreads).sum(axis=1).argmin()]
    if size * shares[(values == nearest).all(axis=1)].sum() > 2 + _STICKY * math.sqrt(size):
        return sample.columns
    # The chance that two different rows agree shows in a thousand of them.
    thinned = slice(None, None, 1 + len(values) // 1000)
    shares = shares[thinned] / shares[thinned].sum()
    alone = min(shares @ shares, 1 / size if len(values) < 1000 else 1.0)
    agreements = (
        np.sum(np.bincount(np.unique(column, return_inverse=True)[1], shares) ** 2) - alone
        for column in values[thinned].T
    )
    limit = _COARSE + 3 / size  # a small sample agrees often by chance
    return [name for name, a in zip(sample.columns, agreements, strict=True) if a > limit]


def warn_of_ties(columns: Sequence[Any], what: str) -> None:
    if columns:
        warn_caller(
            f"There are many ties in the columns {list(dict.fromkeys(columns))}, so {what} "
            "cannot be trusted. To compare groups, give the test "
            "`method=stats.PermutationMethod()`; for an interval, bootstrap the rows.",
            FitWarning,
        )
