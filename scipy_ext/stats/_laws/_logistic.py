"""The logistic and the log-logistic."""

import math
from collections.abc import Sequence
from functools import cached_property

from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext.stats._laws._derived import Exponentiated
from scipy_ext.stats._laws._standard import RAW_MOMENT_REACH, LogConcave, log_moments, threshold
from scipy_ext.stats._model._limits import Limit
from scipy_ext.stats._model._parameters import positive
from scipy_ext.stats._model._summary import Held, Summary

_DEVIATION = math.pi / math.sqrt(3)


class Logistic(LogConcave):
    is_symmetric = True

    def logpdf(self, z: Real, /, *_: Real) -> Real:
        return z - 2.0 * F.softplus(z)

    def logcdf(self, z: Real, /, *_: Real) -> Real:
        return -F.softplus(-z)

    def logsf(self, z: Real, /, *_: Real) -> Real:
        return -F.softplus(z)

    def quantile(self, share: float, /, *_: float) -> float:
        return math.log(share / (1.0 - share))

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        return 0.5 * (data.mean + data.median), data.l_scale + abs(
            data.mean - fixed.get("loc", data.mean)
        )


LOGISTIC = Logistic()


class LogLogistic(Exponentiated):
    base, shapes = LOGISTIC, (positive("c"),)

    def spread(self, c: Real) -> Real:
        return 1.0 / c

    def end_powers(self, c: Real) -> tuple[Real, Real]:
        return c - 1.0, math.nan

    @cached_property
    def limits(self) -> Sequence[Limit]:
        return [self.towards(LOGISTIC, RAW_MOMENT_REACH)]

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        centre, deviation, _ = log_moments(data, loc := threshold(data, fixed))
        return _DEVIATION / deviation, loc, centre
