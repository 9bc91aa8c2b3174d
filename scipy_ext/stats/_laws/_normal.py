"""The normal and the lognormal."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from scipy import special

from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.tracing.special import LOG_NORMAL_PEAK, log_normal_cdf
from scipy_ext.stats._laws._derived import Exponentiated
from scipy_ext.stats._laws._standard import LightTailed, log_moments, threshold
from scipy_ext.stats._model._estimate import Estimate
from scipy_ext.stats._model._parameters import positive
from scipy_ext.stats._model._sample import Sample


class Normal(LightTailed):
    def logpdf(self, z: Real, /, *_: Real) -> Real:
        return LOG_NORMAL_PEAK - 0.5 * (z * z)

    def logcdf(self, z: Real, /, *_: Real) -> Real:
        return log_normal_cdf(z)

    def logsf(self, z: Real, /, *_: Real) -> Real:
        return log_normal_cdf(-z)

    def quantile(self, share: float, /, *_: float) -> float:
        return float(special.ndtri(share))

    def guess(self, sample: Sample, fixed: Mapping[str, float]) -> Sequence[float]:
        loc = fixed["loc"] if "loc" in fixed else sample.mean()
        return loc, fixed.get("scale") or sample.deviation(loc)

    def maximise(self, sample: Sample, fixed: Mapping[str, float]) -> Estimate | None:
        return Estimate(tuple(self.guess(sample, fixed))) if sample.is_exact else None

    def bartlett(self, shapes: Sequence[float], free: Collection[str]) -> float:
        return 11 / 12 if len(free) == 2 else 1 / 6 if "scale" in free else 0.0


class Lognormal(Exponentiated):
    base, shapes = Normal(), (positive("s"),)

    def spread(self, s: Real) -> Real:
        return s

    def guess(self, sample: Sample, fixed: Mapping[str, float]) -> Sequence[float] | None:
        logs = log_moments(sample, loc := threshold(sample, fixed))
        return logs and (logs[1], loc, math.exp(logs[0]))

    def maximise(self, sample: Sample, fixed: Mapping[str, float]) -> Estimate | None:
        if not (sample.is_exact and "loc" in fixed):
            return None
        unit = fixed.get("scale", sample.median() - fixed["loc"])
        logs = np.log((sample.values - fixed["loc"]) / unit)
        mean = 0.0 if "scale" in fixed else float(sample.shares @ logs)
        s = fixed.get("s") or math.sqrt(sample.shares @ (logs - mean) ** 2)
        return Estimate((s, fixed["loc"], unit * math.exp(mean) if mean else unit))
