"""The exponential, and the generalized Pareto and Laplace laws that come from it."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from scipy_ext._lib.tracing.graph import Real
from scipy_ext.stats._laws._derived import Bent
from scipy_ext.stats._laws._standard import LightTailed, moments
from scipy_ext.stats._model._estimate import Estimate
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._parameters import Parameter
from scipy_ext.stats._model._sample import Sample


class Exponential(Law):
    def support(self, *_: Real) -> tuple[Real, Real]:
        return 0.0, math.inf

    def logpdf(self, z: Real, /, *_: Real) -> Real:
        return -z

    def nearer_tail(self, z: Real, /, *_: Real) -> tuple[Real, Real]:
        return -z, True

    def level(self, share: float, /, *_: float) -> float:
        return math.log(-math.log1p(-share))

    def maximise(self, sample: Sample, fixed: Mapping[str, float]) -> Estimate | None:
        if not sample.is_exact:
            return None
        loc = fixed.get("loc", sample.extremes[0])
        return Estimate(
            (loc, fixed.get("scale") or float(sample.shares @ (sample.values - loc)))
        )

    def guess(self, sample: Sample, fixed: Mapping[str, float]) -> Sequence[float]:
        return ()

    def bartlett(self, shapes: Sequence[float], free: Collection[str]) -> float | None:
        return None if "loc" in free else 1 / 12


class GeneralizedPareto(Bent):
    base, shapes = Exponential(), (Parameter("c"),)

    def bend(self, c: Real) -> Real:
        return c

    def guess(self, sample: Sample, fixed: Mapping[str, float]) -> Sequence[float] | None:
        mean, deviation, _ = moments(sample.values, sample.shares)
        loc = fixed.get("loc", sample.extremes[0])
        if not deviation > 0.0 < mean - loc:
            return None
        c = fixed.get("c", max(0.5 - 0.5 * ((mean - loc) / deviation) ** 2, -0.7))
        return (c, loc, (mean - loc) * (1.0 - c)) if c < 1.0 else [c]


class Laplace(LightTailed):
    has_kink = True

    def logpdf(self, z: Real, /, *_: Real) -> Real:
        return -math.log(2.0) - abs(z)

    def nearer_tail(self, z: Real, /, *_: Real) -> tuple[Real, Real]:
        return self.logpdf(z), z >= 0.0

    def quantile(self, share: float, /, *_: float) -> float:
        return math.copysign(math.log(2.0 * min(share, 1.0 - share)), share - 0.5)

    def guess(self, sample: Sample, fixed: Mapping[str, float]) -> Sequence[float]:
        # Where the likelihood has a flat top, its middle is taken.
        middle = np.searchsorted(np.cumsum(sample.shares), [0.5 - 1e-12, 0.5 + 1e-12])
        loc = fixed.get("loc", float((sample.values[middle] / 2).sum()))
        return loc, fixed.get("scale") or float(sample.shares @ abs(sample.values - loc))

    def maximise(self, sample: Sample, fixed: Mapping[str, float]) -> Estimate | None:
        return Estimate(tuple(self.guess(sample, fixed))) if sample.is_exact else None
