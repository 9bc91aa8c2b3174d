"""The parametric bootstrap: samples from a fit, and their own fits."""

import contextlib
import functools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import stats

from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._inference._schemes import Samples, Scheme
from scipy_ext.stats._model._observations import Observations
from scipy_ext.stats._solve._batches import Series, fit_series
from scipy_ext.stats._solve._maximise import maximise
from scipy_ext.stats._solve._request import Model, Solution

_BLOCK_VALUES = 2**18


def refitted_samples(
    fit: Any, count: int, rng: np.random.Generator
) -> Iterator[tuple[Samples, FloatArray]]:
    """In blocks. The fits have a row for each parameter, and NaN where there is none."""
    scheme = Scheme(fit._observations, fit._likelihood.law.is_discrete)
    model, frozen = Model(fit._dist, fit.fixed, {}, fit._bounds), fit.frozen
    solve = functools.partial(_refit, model, fit.params)
    step = max(_BLOCK_VALUES // scheme.width(frozen), 1)
    for start in range(0, count, step):
        samples = scheme.simulate(frozen, size := min(step, count - start), rng)
        if not fit.nparams:
            params = np.tile(np.array(fit.params, float), (size, 1))
        elif samples.high is samples.low and samples.window is None:
            params = fit_series(
                model, [Series(samples.low, samples.weights)], solve=solve
            ).parts()[0]
        else:
            params = np.full((size, len(fit.params)), math.nan)
            for row in range(size):
                with contextlib.suppress(stats.FitError, ValueError):
                    params[row] = solve(samples.observations(row)).params
        yield samples, params.T


def _refit(model: Model, near: Sequence[float], observations: Observations) -> Solution:
    """Parameters near a limit count as a fit, or the rest would be a biased selection."""
    estimate = maximise(model.problem(observations), near)
    if estimate.status in ("unbounded", "not converged"):
        raise stats.FitError(estimate.message)
    return Solution.without_errors(estimate)
