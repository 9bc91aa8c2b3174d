"""Laws of a monotone function of another law's variable."""

import functools
import math
from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from typing import Any

from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.tracing.special import scaled_expm1, scaled_log1p
from scipy_ext.stats._model._law import Law, Member
from scipy_ext.stats._model._limits import Limit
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
        return self.base.member(*self.base_shapes(*shapes))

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

    def straightened(self, shapes: Sequence[Real], loc: Real, scale: Real) -> Sequence[Real]:
        """The member beside ``loc + scale * W``, for `shapes` that have a small spread."""
        reach = scale / self.spread(*shapes)
        return *shapes, loc - reach, reach / self.centre(*shapes)

    def towards(self, law: Law, far: float) -> Limit:
        """The limit in which the shape c, the inverse of the spread, goes to infinity."""

        def member(far: Real, *params: Real) -> Sequence[Real]:
            return self.straightened([far, *params[:-2]], *params[-2:])

        others = dict(zip(self.names[1:-2], law.names, strict=False))
        return Limit(law, "c goes to inf", member, far, others)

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
    """``-W``. `mirror_of` makes one for each law."""

    is_decreasing = True

    def __init__(self, base: Law) -> None:
        self.base, self.shapes = base, base.shapes
        self.starts_at_maximum, self.declares_poles = (
            base.starts_at_maximum,
            base.declares_poles,
        )
        self.peaks_at_ends = base.peaks_at_ends[1], base.peaks_at_ends[0]

    @cached_property
    def limits(self) -> Sequence[Limit]:
        limits = self.base.limits
        return [_mirrored_limit(limit) for limit in limits if not limit.needs_truncation]

    def end_powers(self, *shapes: Real) -> tuple[Real, Real]:
        lower, upper = self.base.end_powers(*shapes)
        return upper, lower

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
        return _mirrored(self.base.start(data.mirrored(), _mirrored_held(fixed)))

    def rival(self, data: Summary, fixed: Held) -> Real:
        return self.base.rival(data.mirrored(), _mirrored_held(fixed))

    def has_one_peak(self, fixed: Collection[str]) -> bool:
        return self.base.has_one_peak(fixed)

    def bartlett(self, shapes: Sequence[float], free: Collection[str]) -> Any:
        return self.base.bartlett(shapes, free)

    def typical(self, shapes: Sequence[float], free: Collection[str]) -> Sequence[float]:
        return self.base.typical(shapes, free)


@functools.cache
def mirror_of(law: Law) -> Law:
    if law.is_symmetric:
        return law
    return law.base if isinstance(law, Reflected) else Reflected(law)


def on_both_sides(
    limit: Limit, trend: str, mirror: Callable[..., Sequence[Real]]
) -> list[Limit]:
    """`limit` and its mirror image, where ``mirror(*params)`` gives a member's."""

    def member(far: Real, *params: Real) -> Sequence[Real]:
        return mirror(*limit.member(far, *_mirrored(params)))

    return [limit, limit._replace(law=mirror_of(limit.law), trend=trend, member=member)]


def _mirrored_limit(limit: Limit) -> Limit:
    def member(far: Real, *params: Real) -> Sequence[Real]:
        return _mirrored(limit.member(far, *_mirrored(params)))

    return limit._replace(law=mirror_of(limit.law), member=member)


def _mirrored(params: Sequence[Real]) -> Sequence[Real]:
    return *params[:-2], -params[-2], params[-1]


def _mirrored_held(fixed: Held) -> Held:
    return Held({**fixed.values, "loc": -fixed.values["loc"]})
