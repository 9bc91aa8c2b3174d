"""Sampling variances that are 0 by accident, and their smoothing."""

from typing import Any

import numpy as np

from scipy_ext._lib.arguments import check_choice
from scipy_ext._lib.caller import warn_caller
from scipy_ext._lib.inputs import as_float_array, describe
from scipy_ext._lib.types import FloatArray
from scipy_ext.survey._design import Areas

# A variance this far below the largest is the rounding error of a 0.
_NEGLIGIBLE = 1e-24


def sampling_variances(areas: Areas, smooth: bool | None, sample_size: Any) -> FloatArray:
    """The variances to fit with: the given ones, or smoothed ones."""
    check_choice(smooth, "smooth", (None, True, False, np.True_, np.False_))
    variance = areas.variance
    is_zero = variance <= _NEGLIGIBLE * variance.max()
    if not smooth:
        if sample_size is not None:
            raise ValueError("`sample_size` serves only to smooth. Pass smooth=True too.")
        if smooth is None and is_zero.any():
            warn_caller(
                f"The sampling variance is 0 in {is_zero.sum()} of {len(variance)} rows, first "
                f"at position {areas.rows[is_zero].min()}. They are taken to be exact, with an "
                "MSE of 0. If that is an accident of small samples, as when no unit or every "
                "unit is poor, pass smooth=True with `sample_size`. If they are exact, pass "
                "smooth=False."
            )
        return variance
    if is_zero.all():
        raise ValueError("Every sampling variance is 0, so there is nothing to smooth with.")
    if sample_size is None:
        # It is the smallest samples that show no variation.
        return np.where(is_zero, variance.max(), variance)
    n = _read_sizes(sample_size, areas)
    # `n**2 * variance` is a sample's sum of squares, with n - 1 degrees of freedom.
    return (n**2 @ variance) / (n - 1).sum() / n


def _read_sizes(sample_size: Any, areas: Areas) -> FloatArray:
    sizes, subject = (
        as_float_array(sample_size, "sample_size"),
        describe(sample_size, "sample_size"),
    )
    if sizes.shape not in ((areas.total,), (areas.total, 1)):
        raise ValueError(
            f"{subject} must have one entry for each of the {areas.total} rows, but has shape "
            f"{sizes.shape}."
        )
    sizes = sizes.ravel()[areas.rows]
    if (is_bad := ~(np.isfinite(sizes) & (sizes >= 1))).any():
        raise ValueError(
            f"{subject} must be finite and at least 1, but position {areas.rows[is_bad][0]} "
            f"holds {sizes[is_bad][0]}."
        )
    if sizes.max() == 1:
        raise ValueError(f"{subject} is 1 in every row, which tells nothing of a variance.")
    return sizes
