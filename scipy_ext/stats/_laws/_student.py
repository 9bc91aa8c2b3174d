"""Student's and Cauchy's laws, whose tails are heavy on both sides."""

import math
from collections.abc import Collection, Sequence
from functools import cached_property

from scipy import special

from scipy_ext._lib.jit import compiled
from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.tracing.integrals import LogIntegral
from scipy_ext._lib.tracing.special import LOG_NORMAL_PEAK, log_cauchy_cdf, stirling_remainder
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._laws._normal import NORMAL
from scipy_ext.stats._laws._standard import through_quantiles
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._limits import PLACEMENT_KEPT, Limit
from scipy_ext.stats._model._parameters import Parameter, positive
from scipy_ext.stats._model._summary import Held, Summary


def _log_cosh(v: Real) -> Real:
    return F.where(v < 30.0, 0.5 * F.log1p(F.sinh(v) ** 2), v - math.log(2.0))


@compiled
def _panel_width(t: float, parameters: FloatArray) -> float:
    v, df = t + parameters[0], parameters[1]
    bell = 2.5 * math.cosh(min(v, 300.0)) / math.sqrt(df)
    return min(bell, 12.0 / (df * math.tanh(v)), max(1.2, 0.7 * v))


# Over v, where ``z = sqrt(df) sinh(v)``.
_integral = LogIntegral(lambda t, shift, df: -df * _log_cosh(t + shift), _panel_width)


class Student(Law):
    shapes: tuple[Parameter, ...] = (positive("df"),)

    def constants(self, df: Real) -> Sequence[Real]:
        remainders = stirling_remainder(2.0 / (df + 1.0)) - stirling_remainder(2.0 / df)
        return df, LOG_NORMAL_PEAK + 0.5 * (df * F.log1p(1.0 / df) - 1.0) + remainders

    def logpdf(self, z: Real, /, df: Real, log_peak: Real) -> Real:
        return log_peak - (0.5 * (df + 1.0)) * F.log1p(z * z * (1.0 / df))

    def nearer_tail(self, z: Real, /, df: Real, log_peak: Real) -> tuple[Real, Real]:
        area = _integral((F.asinh(abs(z) / F.sqrt(df)), df), 0.0, math.inf, 0.0)
        return log_peak + 0.5 * F.log(df) + area, z >= 0.0

    def follows_extremes(self, *_: float) -> tuple[bool, bool]:
        return False, False

    def level(self, share: float, /, df: float = 1.0) -> float:
        return math.asinh(special.stdtrit(df, share))

    @cached_property
    def limits(self) -> Sequence[Limit]:
        def member(far: Real, loc: Real, scale: Real) -> Sequence[Real]:
            return far, loc, scale

        return (
            [Limit(NORMAL, "df goes to inf", member, 1e10, PLACEMENT_KEPT)]
            if self.shapes
            else []
        )

    def peaks_at_data(self, df: Real = 1.0) -> Real:
        return df < 1.0

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        """By rough forms of the L-kurtosis and of the 80% point, in 1 / df."""
        excess = F.at_least(data.l_kurtosis - 0.1226, 0.005)
        df = fixed.get("df", (1.0 + 2.6 * excess) / (3.3 * excess))
        width = 2.0 * (0.8416 + (0.36 + 0.17 / df) / df)
        return df, data.median, (data.upper - data.lower) / width


class Cauchy(Student):
    shapes = ()

    def constants(self, df: Real = 1.0) -> Sequence[Real]:
        return df, -math.log(math.pi)

    def nearer_tail(self, z: Real, /, *_: Real) -> tuple[Real, Real]:
        return log_cauchy_cdf(-abs(z)), z >= 0.0

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        return data.median, through_quantiles(self, (), data.lower, data.upper)[1]

    def has_one_peak(self, fixed: Collection[str]) -> bool:
        """See J. B. Copas, Biometrika 62(3), 1975."""
        return "scale" not in fixed
