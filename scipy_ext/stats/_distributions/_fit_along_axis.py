"""``fit`` with ``axis=``."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from scipy_ext.stats._distributions._slices import complaint, failures
from scipy_ext.stats._laws._table import law_of
from scipy_ext.stats._model._estimate import Estimate, FitWarning, Status, named_parameters
from scipy_ext.stats._model._observations import Observations
from scipy_ext.stats._solve._batches import Series, fit_series
from scipy_ext.stats._solve._request import Model


def fit_along_axis(
    dist: Any,
    fixed: dict[str, float],
    estimate: Callable[[Observations], Estimate],
    series: Series,
    shape: tuple[int, ...],
    is_plain: bool,
) -> Any:
    """`estimate` fits one series. If it `is_plain` maximum likelihood, a batch does so too."""
    law = law_of(dist)
    fits = fit_series(Model(dist, fixed, {}, {}), [series], solve=estimate, in_batches=is_plain)
    flawed = np.flatnonzero(~fits.converged & (fits.statuses != Status.FAILED)).tolist()
    messages = failures(fits, shape), complaint(fits, shape, flawed, "have no true optimum")
    if any(messages):
        text = "\n".join(filter(None, messages))
        warnings.warn(f"{dist.name}.fit: {text}", FitWarning, stacklevel=3)
    return named_parameters(law.names, fits.parts()[0].T.reshape(len(law.names), *shape).copy())
