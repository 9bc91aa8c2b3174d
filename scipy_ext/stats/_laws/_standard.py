"""What the laws of well-behaved variables share: variates, and starts from the data."""

import math
from collections.abc import Mapping

import numpy as np

from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._sample import Sample

# Up to about here a variate is the standard value. Beyond, few steps must reach an outlier.
_LINEAR = 8.0


class LightTailed(Law):
    """A law on the whole line whose tails fall at least exponentially, by a `quantile`."""

    def quantile(self, share: float, /, *shapes: Real) -> float:
        raise NotImplementedError

    def point(self, variate: Real, /, *shapes: Real) -> Real:
        return _LINEAR * F.sinh(variate * (1.0 / _LINEAR))

    def variate(self, z: float, /, *shapes: float) -> float:
        return _LINEAR * math.asinh(z / _LINEAR)

    def level(self, share: float, /, *shapes: float) -> float:
        return self.variate(self.quantile(share, *shapes))


def moments(values: FloatArray, shares: FloatArray) -> tuple[float, float, float]:
    """The mean, the standard deviation and the skewness."""
    mean = float(shares @ values)
    reach = max(float(values[-1]) - mean, mean - float(values[0]))
    if not 0.0 < reach < math.inf:
        return mean, 0.0, 0.0
    deviations = (values - mean) / reach
    weighted = shares * deviations * deviations
    variance = float(weighted.sum())
    return mean, reach * math.sqrt(variance), float(weighted @ deviations) / variance**1.5


def threshold(sample: Sample, fixed: Mapping[str, float]) -> float:
    """A start for the lower end of the support: the further out, the less skewed the data."""
    if "loc" in fixed:
        return fixed["loc"]
    mean, deviation, skewness = moments(sample.values, sample.shares)
    first = min(sample.extremes[0], float(sample.values[0]))
    return min(
        mean - 2.0 * deviation / max(skewness, 0.2), first - deviation / sample.size**0.5 / 4
    )


def log_moments(sample: Sample, loc: float) -> tuple[float, float] | None:
    """The mean and the standard deviation of ``log(x - loc)``, where that exists."""
    start = int(np.searchsorted(sample.values, loc, side="right"))
    if len(sample.values) - start < 2:
        return None
    shares = sample.shares[start:] / sample.shares[start:].sum() if start else sample.shares
    mean, deviation, _ = moments(np.log(sample.values[start:] - loc), shares)
    return (mean, deviation) if deviation > 0.0 else None
