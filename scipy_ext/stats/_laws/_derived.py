"""Laws of a monotone function of another law's variable."""

import math
from collections.abc import Collection, Sequence
from typing import Any

from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.tracing.special import scaled_expm1, scaled_log1p
from scipy_ext.stats._model._law import Law, Member
from scipy_ext.stats._model._summary import Held, Summary

# Stands for 0 in a logarithm, so that a density with a limit there takes it.
TINY = 1e-300


class Transformed(Law):
    """The law of ``from_base(W)``, where W has the law `base`."""

    base: Law
    is_decreasing = False

    def base_shapes(self, *shapes: Real) -> Sequence[Real]:
        return ()

    def to_base(self, z: Real, /, *shapes: Real) -> tuple[Real, Real]:
        """W, and the log of the size of its slope in z."""
        raise NotImplementedError

    def from_base(self, w: Real, /, *shapes: Real) -> Real:
        raise NotImplementedError

    def _member(self, shapes: Sequence[Real]) -> Member:
        inner = self.base_shapes(*shapes)
        return Member(self.base, self.base.constants(*inner), *self.base.support(*inner))

    def logpdf(self, z: Real, /, *shapes: Real) -> Real:
        w, log_slope = self.to_base(z, *shapes)
        return self.base.logpdf(w, *self._member(shapes).constants) + log_slope

    def logcdf(self, z: Real, /, *shapes: Real) -> Real:
        member, w = self._member(shapes), self.to_base(z, *shapes)[0]
        return member.above(w) if self.is_decreasing else member.below(w)

    def logsf(self, z: Real, /, *shapes: Real) -> Real:
        member, w = self._member(shapes), self.to_base(z, *shapes)[0]
        return member.below(w) if self.is_decreasing else member.above(w)

    def _turned(self, variate: Real) -> Real:
        return -variate if self.is_decreasing else variate

    def point(self, variate: Real, /, *shapes: Real) -> Real:
        w = self.base.point(self._turned(variate), *self.base_shapes(*shapes))
        return self.from_base(w, *shapes)

    def variate(self, z: Real, /, *shapes: Real) -> Real:
        w = self.to_base(z, *shapes)[0]
        return self._turned(self.base.variate(w, *self.base_shapes(*shapes)))

    def level(self, share: float, /, *shapes: Real) -> float | None:
        share = 1.0 - share if self.is_decreasing else share
        found = self.base.level(share, *self.base_shapes(*shapes))
        return None if found is None else self._turned(found)


class Exponentiated(Transformed):
    """``centre * exp(spread * W)``. A subclass gives those two from its shapes."""

    def spread(self, *shapes: Real) -> Real:
        raise NotImplementedError

    def centre(self, *shapes: Real) -> Real:
        return 1.0

    def support(self, *shapes: Real) -> tuple[Real, Real]:
        return 0.0, math.inf

    def to_base(self, z: Real, /, *shapes: Real) -> tuple[Real, Real]:
        centre, spread = self.centre(*shapes), self.spread(*shapes)
        log_ratio = F.log(F.at_least(z / centre, TINY))
        return log_ratio * (1.0 / spread), -F.log(centre * spread) - log_ratio

    def from_base(self, w: Real, /, *shapes: Real) -> Real:
        return self.centre(*shapes) * F.exp(self.spread(*shapes) * w)

    # With loc known, the logarithms of the data are a sample of the base's law.

    def has_one_peak(self, fixed: Collection[str]) -> bool:
        return "loc" in fixed and not self.base.shapes and self.base.has_one_peak(())

    def bartlett(self, shapes: Sequence[float], free: Collection[str]) -> Any:
        if self.base.shapes or "loc" in free:
            return None
        return self.base.bartlett((), {"loc" if name == "scale" else "scale" for name in free})

    def typical(self, shapes: Sequence[float], free: Collection[str]) -> Sequence[float]:
        return shapes if self.base.shapes or "loc" in free else [1.0]


class Bent(Transformed):
    """``expm1(bend * W) / bend``, which passes smoothly through W itself at no bend."""

    def bend(self, *shapes: Real) -> Real:
        raise NotImplementedError

    def support(self, *shapes: Real) -> tuple[Real, Real]:
        bend = self.bend(*shapes)
        low = self.base.support(*self.base_shapes(*shapes))[0]
        low = low if low == 0.0 else F.where(bend > 0.0, -1.0 / bend, -math.inf)
        return low, F.where(bend < 0.0, -1.0 / bend, math.inf)

    def to_base(self, z: Real, /, *shapes: Real) -> tuple[Real, Real]:
        w = scaled_log1p(z, bend := self.bend(*shapes))
        return w, -(bend * w)

    def from_base(self, w: Real, /, *shapes: Real) -> Real:
        return scaled_expm1(w, self.bend(*shapes))


class Reflected(Transformed):
    """``-W``."""

    is_decreasing = True

    def __init__(self, base: Law) -> None:
        self.base, self.shapes, self.limits = base, base.shapes, base.limits

    def base_shapes(self, *shapes: Real) -> Sequence[Real]:
        return shapes

    def support(self, *shapes: Real) -> tuple[Real, Real]:
        low, high = self.base.support(*shapes)
        return -high, -low

    def to_base(self, z: Real, /, *shapes: Real) -> tuple[Real, Real]:
        return -z, 0.0

    def from_base(self, w: Real, /, *shapes: Real) -> Real:
        return -w

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        held = Held({**fixed.values, "loc": -fixed.values["loc"]})
        *shapes, loc, scale = self.base.start(data.mirrored(), held)
        return *shapes, -loc, scale

    def has_one_peak(self, fixed: Collection[str]) -> bool:
        return self.base.has_one_peak(fixed)

    def bartlett(self, shapes: Sequence[float], free: Collection[str]) -> Any:
        return self.base.bartlett(shapes, free)

    def typical(self, shapes: Sequence[float], free: Collection[str]) -> Sequence[float]:
        return self.base.typical(shapes, free)
