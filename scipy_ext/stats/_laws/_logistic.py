"""The logistic and the log-logistic."""

import math
from collections.abc import Mapping, Sequence

from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext.stats._laws._derived import Exponentiated
from scipy_ext.stats._laws._standard import LightTailed, log_moments, threshold
from scipy_ext.stats._model._parameters import positive
from scipy_ext.stats._model._sample import Sample

_DEVIATION = math.pi / math.sqrt(3)


class Logistic(LightTailed):
    def logpdf(self, z: Real, /, *_: Real) -> Real:
        return z - 2.0 * F.softplus(z)

    def logcdf(self, z: Real, /, *_: Real) -> Real:
        return -F.softplus(-z)

    def logsf(self, z: Real, /, *_: Real) -> Real:
        return -F.softplus(z)

    def quantile(self, share: float, /, *_: float) -> float:
        return math.log(share / (1.0 - share))

    def guess(self, sample: Sample, fixed: Mapping[str, float]) -> Sequence[float]:
        loc = fixed["loc"] if "loc" in fixed else sample.mean()
        return loc, sample.deviation(loc) / _DEVIATION


class LogLogistic(Exponentiated):
    base, shapes = Logistic(), (positive("c"),)

    def spread(self, c: Real) -> Real:
        return 1.0 / c

    def guess(self, sample: Sample, fixed: Mapping[str, float]) -> Sequence[float] | None:
        logs = log_moments(sample, loc := threshold(sample, fixed))
        return logs and (_DEVIATION / logs[1], loc, math.exp(logs[0]))
