"""Making compositions of data that are none: replacing zeros, and dividing counts."""

import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from scipy_ext._lib.arguments import as_fraction
from scipy_ext._lib.caller import warn_caller
from scipy_ext._lib.inputs import as_float_array
from scipy_ext._lib.labels import by_label
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._model._estimate import FitWarning

FOR_COUNTS = "For counts, use mle(dirichlet_multinomial, counts)."
# Alpha comes out too small by about the share of the variance that is due to counting.
_MOST_NOISE = 0.1
# Whole numbers that sum to about 100 may be rounded percentages, so they get more room.
_MOST_NOISE_IN_PERCENT = 0.2
_UNITS = "It is a share of a row's total, so divide a limit in the data's units by that total."


def read_replacements(given: Any, labels: Sequence[Any]) -> float | FloatArray:
    """One share for all parts, or one for each. A part with no zeros may have 0 or NaN."""
    if isinstance(given, numbers.Real | str):
        return as_fraction(given, "zero_replacement")
    shares = as_float_array(by_label(given, labels, "zero_replacement"), "zero_replacement")
    if not shares.ndim:
        return as_fraction(float(shares), "zero_replacement")
    if shares.shape != (len(labels),):
        raise ValueError(
            f"`zero_replacement` must be one number, or one for each of the {len(labels)} "
            f"parts, but has shape {shares.shape}."
        )
    if (is_bad := (shares < 0) | (shares >= 1)).any():
        raise ValueError(
            f"`zero_replacement` must lie between 0 and 1, but is {shares[is_bad][0]} for "
            f"column {labels[int(is_bad.argmax())]!r}. {_UNITS}"
        )
    return np.nan_to_num(shares)


def replace_zeros(
    x: FloatArray, shares: float | FloatArray, columns: Sequence[Any]
) -> FloatArray:
    """Each zero becomes its part's share of the row, and the other parts keep their ratios."""
    is_zero, totals = x == 0, x.sum(axis=1, keepdims=True)
    fills = np.where(is_zero, shares, 0.0)
    if (is_unfilled := (is_zero & (fills == 0)).any(axis=0)).any():
        raise ValueError(
            f"Column {columns[is_unfilled.argmax()]!r} has zeros, so its `zero_replacement` "
            "must be positive."
        )
    if (left := 1 - fills.sum(axis=1, keepdims=True)).min() <= 0:
        raise ValueError(
            "`zero_replacement` is a share of a row's total, and that for each zero of a row "
            "leaves nothing for the other parts. Choose a smaller one."
        )
    if np.ndim(shares):
        _warn_of_high_limits(x / totals, np.asarray(shares), columns)
    return np.maximum(np.where(is_zero, fills, x * (left / totals)), math.ulp(0.0))


def _warn_of_high_limits(x: FloatArray, limits: FloatArray, columns: Sequence[Any]) -> None:
    detected = np.count_nonzero(x, axis=0)
    below = np.count_nonzero((x > 0) & (x < limits), axis=0)
    if (is_high := (detected < len(x)) & (2 * below > detected)).any():
        warn_caller(
            f"`zero_replacement` for column {columns[is_high.argmax()]!r} is above most of the "
            f"shares that were detected there. {_UNITS}"
        )


def warn_of_counts(x: FloatArray, weights: FloatArray, name: str) -> None:
    """Warn if the rows look like counts so small that their own noise shrinks alpha."""
    if x.max() > 2.0**53 or (x != np.rint(x)).any():
        return
    totals = x.sum(axis=1)
    shares = x / totals[:, None]
    mean = np.average(shares, axis=0, weights=weights)
    varies = (mean > 0) & (mean < 1) & (np.ptp(shares, axis=0) > 0)
    if not varies.any():
        return
    variances = np.average((shares - mean) ** 2, axis=0, weights=weights)[varies]
    dispersion = np.mean(variances / (mean * (1 - mean))[varies])
    is_percent = (abs(totals - 100) <= x.shape[1] / 2).all()
    most = _MOST_NOISE_IN_PERCENT if is_percent else _MOST_NOISE
    # Zeros beside ones are the luck of the draw, and not values below a detection limit.
    if np.average(1 / totals, weights=weights) > most * dispersion or (
        (x == 0).any() and (x == 1).any()
    ):
        warn_caller(
            f"`{name}` holds small whole numbers. If they are counts, the Dirichlet fit takes "
            f"their noise for variation of the shares, and alpha is too small. {FOR_COUNTS}",
            FitWarning,
        )
