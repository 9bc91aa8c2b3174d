"""The exponential, and the Pareto laws that come from it."""

import math
from collections.abc import Collection, Sequence
from functools import cached_property

from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.tracing.special import scaled_expm1
from scipy_ext.stats._laws._derived import Bent, Transformed
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._limits import LOC_KEPT, Limit
from scipy_ext.stats._model._parameters import Parameter, positive
from scipy_ext.stats._model._summary import Held, Summary


class Exponential(Law):
    peaks_at_ends, starts_at_maximum = (True, False), True

    def support(self, *_: Real) -> tuple[Real, Real]:
        return 0.0, math.inf

    def logpdf(self, z: Real, /, *_: Real) -> Real:
        return -z

    def nearer_tail(self, z: Real, /, *_: Real) -> tuple[Real, Real]:
        return -z, True

    def level(self, share: float, /, *_: float) -> float:
        return math.log(-math.log1p(-share))

    def end_powers(self, *_: Real) -> tuple[Real, Real]:
        return 0.0, math.nan

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        loc = fixed.get("loc", data.least)
        return loc, data.mean_of(lambda x: x - loc)

    def has_one_peak(self, fixed: Collection[str]) -> bool:
        return True

    def bartlett(self, shapes: Sequence[float], free: Collection[str]) -> float | None:
        return None if "loc" in free else 1 / 12


EXPONENTIAL = Exponential()


class GeneralizedPareto(Bent):
    base, shapes = EXPONENTIAL, (Parameter("c"),)
    peaks_at_ends = True, False  # for c > -1, and below that there is no maximum

    def bend(self, c: Real) -> Real:
        return c

    def end_powers(self, c: Real) -> tuple[Real, Real]:
        return 0.0, -1.0 / c - 1.0

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        loc = fixed.get("loc", data.least)
        c = fixed.get("c", _tail_index(data, loc, -0.7))
        return c, loc, _median_scale(data, loc, c)


def _tail_index(data: Summary, loc: Real, least: float) -> Real:
    """By L-moments (Hosking and Wallis, Technometrics 29(3), 1987)."""
    return F.at_least(2.0 - (data.mean - loc) / data.l_scale, least)


def _median_scale(data: Summary, loc: Real, c: Real) -> Real:
    by_median = (data.median - loc) / scaled_expm1(math.log(2), c)
    return F.where((c < 0.5) | (data.median == loc), (data.mean - loc) * (1.0 - c), by_median)


class Lomax(Transformed):
    base, shapes = EXPONENTIAL, (positive("c"),)
    peaks_at_ends = True, False

    def support(self, c: Real) -> tuple[Real, Real]:
        return 0.0, math.inf

    def to_base(self, z: Real, /, c: Real) -> tuple[Real, Real]:
        return c * F.log1p(z), F.log(c) - F.log1p(z)

    def from_base(self, w: Real, /, c: Real) -> Real:
        return F.expm1(w / c)

    def end_powers(self, c: Real) -> tuple[Real, Real]:
        return 0.0, math.nan

    @cached_property
    def limits(self) -> Sequence[Limit]:
        def member(far: Real, loc: Real, scale: Real) -> Sequence[Real]:
            return far, loc, far * scale

        return [Limit(EXPONENTIAL, "c goes to inf", member, 1e10, LOC_KEPT)]

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        loc = fixed.get("loc", data.least)
        c = fixed.get("c", 1.0 / _tail_index(data, loc, 0.02))
        return c, loc, c * _median_scale(data, loc, 1.0 / c)


class Pareto(Lomax):
    """Lomax's law, one scale further."""

    shapes = (positive("b"),)

    def support(self, b: Real) -> tuple[Real, Real]:
        return 1.0, math.inf

    def to_base(self, z: Real, /, b: Real) -> tuple[Real, Real]:
        return b * F.log(z), F.log(b) - F.log(z)

    def from_base(self, w: Real, /, b: Real) -> Real:
        return F.exp(w / b)

    @cached_property
    def limits(self) -> Sequence[Limit]:
        def member(far: Real, loc: Real, scale: Real) -> Sequence[Real]:
            return far, loc - far * scale, far * scale

        return [Limit(EXPONENTIAL, "b goes to inf", member, 1e7)]

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        b = 1.0 / _tail_index(data, data.least, 0.02)
        scale = fixed.get("scale", b * _median_scale(data, data.least, 1.0 / b))
        loc = fixed.get("loc", data.least - scale)
        scale = fixed.get("scale", data.least - loc)
        return 1.0 / data.mean_of(lambda x: F.log((x - loc) / scale)), loc, scale


PARETO = Pareto()
