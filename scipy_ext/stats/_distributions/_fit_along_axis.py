"""``fit`` with ``axis=``."""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from scipy_ext.stats._distributions._fit_request import parse_fit_request
from scipy_ext.stats._laws._table import law_of
from scipy_ext.stats._model._estimate import Estimate, FitWarning, Status, named_parameters
from scipy_ext.stats._model._observations import Observations
from scipy_ext.stats._solve._batches import Series, fit_series
from scipy_ext.stats._solve._request import Model
from scipy_ext.stats._solve._slices import complaint, failures


def fit_along_axis(
    dist: Any,
    estimate: Callable[..., Estimate],
    series: Series,
    shape: tuple[int, ...],
    args: tuple[Any, ...],
    kwds: dict[str, Any],
) -> Any:
    law = law_of(dist)
    fixed, _, by_moments, optimizer, *_ = parse_fit_request(law, args, dict(kwds))
    if law.has_start and (by_moments or optimizer):
        raise ValueError(f"With `axis`, {dist.name}.fit takes no `method` or `optimizer`.")
    solve = functools.partial(
        _without_errors, estimate, dist, args, kwds | {"nan_policy": "omit"}
    )
    model = Model(dist, fixed, {}, {})
    fits = fit_series(model, [series], solve=solve)
    flawed = np.flatnonzero(~fits.converged & (fits.statuses != Status.FAILED)).tolist()
    messages = failures(fits, shape), complaint(fits, shape, flawed, "have no true optimum")
    if any(messages):
        text = "\n".join(filter(None, messages))
        warnings.warn(f"{dist.name}.fit: {text}", FitWarning, stacklevel=3)
    return named_parameters(law.names, fits.parts()[0].T.reshape(len(law.names), *shape).copy())


def _without_errors(
    estimate: Callable[..., Estimate],
    dist: Any,
    args: tuple[Any, ...],
    kwds: dict[str, Any],
    observations: Observations,
) -> Estimate:
    return estimate(dist, observations, args, dict(kwds))
