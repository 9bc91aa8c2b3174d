"""The families that a family approaches as its parameters run off."""

import functools
import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from scipy_ext._lib.tracing.graph import Real
from scipy_ext.stats._model._law import Law

LOC_KEPT = {"loc": "loc"}
PLACEMENT_KEPT = {"loc": "loc", "scale": "scale"}


class Limit(NamedTuple):
    """A limiting law, and the way from its parameters to a member of the family beside it."""

    law: Law
    trend: str  # as in "df goes to inf"
    # ``member(far, *params)``: the family's parameters, which tend to the limit as `far` grows.
    member: Callable[..., Sequence[Real]]
    # As far as SciPy's density, tails and first three moments of the family still work.
    far: float
    # The parameters that may be fixed, with their names in `law`. The rest must be free.
    kept: Mapping[str, str] = {}
    # The most that `far` may be for a limit of `law`, on the way through this one.
    far_beyond: float = math.inf
    # Whether the family has a smooth shoulder where `law` has an end. A value on that end gets
    # only part of the density, so a fixed end must not touch one.
    is_sharp: bool = False
    # Whether only the upper tail converges, so that every row must be truncated on the left.
    # The limit's scale is then held at the least truncation point.
    needs_truncation: bool = False
    # Parameters that may be fixed and leave `law` free. `member` takes them last, NaN if free.
    ignored: tuple[str, ...] = ()

    def then(self, inner: "Limit") -> "Limit":
        """The limit `inner` of this one's law, as a limit of the family."""
        inner_far = min(inner.far, self.far_beyond)

        def member(far: Real, *params: Real) -> Sequence[Real]:
            return self.member(far, *inner.member(inner_far, *params))

        return self._replace(
            law=inner.law,
            member=member,
            kept={own: inner.kept[n] for own, n in self.kept.items() if n in inner.kept},
            far_beyond=min(self.far_beyond, inner.far_beyond),
            is_sharp=self.is_sharp or inner.is_sharp,
            needs_truncation=inner.needs_truncation,
        )

    def is_reachable(self, fixed: Collection[str]) -> bool:
        return all(name in self.kept or name in self.ignored for name in fixed)

    def held(self, fixed: Mapping[str, float], truncation: float) -> dict[str, float]:
        """The fixed parameters of `law`, given the least point of left truncation."""
        held = {self.kept[name]: value for name, value in fixed.items() if name in self.kept}
        return held | ({"scale": truncation - fixed["loc"]} if self.needs_truncation else {})


@functools.cache
def all_limits(law: Law) -> tuple[Limit, ...]:
    """Those that it declares, and then theirs. Results refer to one by its position here."""
    return (*law.limits, *(limit for outer in law.limits for limit in _inherited(outer)))


def _inherited(outer: Limit) -> Iterator[Limit]:
    return (outer.then(inner) for inner in all_limits(outer.law) if not outer.needs_truncation)


@functools.cache
def reachable_limits(law: Law, fixed: frozenset[str], is_truncated: bool) -> tuple[int, ...]:
    """Positions in `all_limits`: each law by its most direct way, and the simplest first."""
    limits, found = all_limits(law), dict[Law, int]()
    for position, limit in enumerate(limits):
        has_window = (is_truncated and "loc" in fixed) or not limit.needs_truncation
        if has_window and limit.is_reachable(fixed):
            found.setdefault(limit.law, position)
    return tuple(sorted(found.values(), key=lambda position: len(limits[position].law.names)))
