"""The parametric bootstrap: samples from a fit, and their own fits."""

import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._inference._schemes import Samples, Scheme
from scipy_ext.stats._model._estimate import Estimate, Status
from scipy_ext.stats._model._observations import Observations
from scipy_ext.stats._solve._batches import Series, fit_series
from scipy_ext.stats._solve._maximise import maximise
from scipy_ext.stats._solve._request import Model

_BLOCK_VALUES = 2**18


def refitted_samples(
    fit: Any, count: int, rng: np.random.Generator
) -> Iterator[tuple[Samples, FloatArray]]:
    """In blocks. The fits have a row for each parameter, and NaN where there is none."""
    scheme = Scheme(fit._observations, fit._likelihood.law.is_discrete)
    model, frozen = Model(fit._dist, fit.fixed, {}, fit._bounds), (fit.limit or fit).frozen
    solve = functools.partial(_refit, model, fit.params)
    step = max(_BLOCK_VALUES // scheme.width(frozen), 1)
    for start in range(0, count, step):
        samples = scheme.simulate(frozen, size := min(step, count - start), rng)
        if not fit.nparams:
            params = np.tile(np.array(fit.params, float), (size, 1))
        else:
            is_plain = samples.high is samples.low and samples.window is None
            low, high = np.broadcast_arrays(samples.low, samples.high)
            weights = (
                None if samples.weights is None else np.broadcast_to(samples.weights, low.shape)
            )
            series = Series(low, weights, (), None if is_plain else high, samples.window)
            fits = fit_series(
                model, [series], solve=solve, near=None if is_plain else fit.params
            )
            # Parameters near a limit count as a fit, or the rest would be a biased selection.
            is_usable = (fits.statuses >= Status.MAXIMUM) & (fits.statuses <= Status.RUNS_OFF)
            params = np.where(is_usable[:, None], fits.parts()[0], math.nan)
        yield samples, params.T


def _refit(model: Model, near: Sequence[float], observations: Observations) -> Estimate:
    return maximise(model.problem(observations), near)
