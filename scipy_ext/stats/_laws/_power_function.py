"""The uniform law, and the law whose cdf is a power on the unit interval."""

from collections.abc import Collection, Sequence
from functools import cached_property

from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext.stats._laws._derived import TINY, Transformed, mirror_of
from scipy_ext.stats._laws._exponential import EXPONENTIAL
from scipy_ext.stats._laws._standard import threshold
from scipy_ext.stats._model._law import Law
from scipy_ext.stats._model._limits import Limit
from scipy_ext.stats._model._parameters import positive
from scipy_ext.stats._model._summary import Held, Summary


class Uniform(Law):
    peaks_at_ends, starts_at_maximum = (True, True), True

    def support(self, *_: Real) -> tuple[Real, Real]:
        return 0.0, 1.0

    def logpdf(self, z: Real, /, *_: Real) -> Real:
        return 0.0

    def nearer_tail(self, z: Real, /, *_: Real) -> tuple[Real, Real]:
        return F.log(F.where(z > 0.5, 1.0 - z, z)), z > 0.5

    def end_powers(self, *_: Real) -> tuple[Real, Real]:
        return 0.0, 0.0

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        return (loc := fixed.get("loc", data.least)), data.greatest - loc

    def has_one_peak(self, fixed: Collection[str]) -> bool:
        return True


UNIFORM = Uniform()


class PowerFunction(Transformed):
    base, shapes, is_decreasing = EXPONENTIAL, (positive("a"),), True
    peaks_at_ends = False, True

    def support(self, a: Real) -> tuple[Real, Real]:
        return 0.0, 1.0

    def to_base(self, z: Real, /, a: Real) -> tuple[Real, Real]:
        log = F.log(F.at_least(z, TINY))
        return -a * log, F.log(a) - log

    def from_base(self, w: Real, /, a: Real) -> Real:
        return F.exp(-w / a)

    def end_powers(self, a: Real) -> tuple[Real, Real]:
        return a - 1.0, 0.0

    @cached_property
    def limits(self) -> Sequence[Limit]:
        def member(far: Real, loc: Real, scale: Real) -> Sequence[Real]:
            return far, loc - far * scale, far * scale

        return [Limit(mirror_of(EXPONENTIAL), "a goes to inf", member, 1e7)]

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        scale = data.greatest - (loc := threshold(data, fixed))
        return -1.0 / data.mean_of(lambda x: F.log((x - loc) / scale)), loc, scale

    def has_one_peak(self, fixed: Collection[str]) -> bool:
        return "loc" in fixed


POWER_FUNCTION = PowerFunction()
