"""The parametric bootstrap: samples from a fit, and their own fits."""

from collections.abc import Iterator

import numpy as np

from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._inference._fitted import FittedSample
from scipy_ext.stats._inference.resampling._schemes import Samples, Scheme
from scipy_ext.stats._solve._batches import Series

_BLOCK_VALUES = 2**18


def refitted_samples(
    fit: FittedSample, count: int, rng: np.random.Generator
) -> Iterator[tuple[Samples, FloatArray]]:
    """In blocks. The fits have a row for each parameter, and NaN where there is none."""
    scheme = Scheme(fit.observations, fit.law.is_discrete)
    frozen = fit.at_supremum(lambda estimates: estimates.dist(*estimates.params.tolist()))
    step = max(_BLOCK_VALUES // scheme.width(frozen), 1)
    for start in range(0, count, step):
        samples = scheme.simulate(frozen, min(step, count - start), rng)
        is_plain = samples.high is samples.low and samples.window is None
        low, high = np.broadcast_arrays(samples.low, samples.high)
        weights = (
            None if samples.weights is None else np.broadcast_to(samples.weights, low.shape)
        )
        yield (
            samples,
            fit.refit(Series(low, weights, (), None if is_plain else high, samples.window)),
        )
