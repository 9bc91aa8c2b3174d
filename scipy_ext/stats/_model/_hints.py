"""What a law may tell the search and the inference, in groups. Every hint has a default."""

import math
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from scipy import stats

from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._model._estimate import Estimate
from scipy_ext.stats._model._parameters import between, position_between
from scipy_ext.stats._model._sample import Sample
from scipy_ext.stats._model._summary import Held, Summary

if TYPE_CHECKING:
    from scipy_ext.stats._model._limits import Limit
    from scipy_ext.stats._model._problem import Problem

# Distances from an end of the support at which a density shows its power: relative to an end
# that is not 0, and absolute from one that is.
_RELATIVE_PROBES, _ABSOLUTE_PROBES = (1e-10, 1e-9), (1e-30, 1e-20)
# A measured power below this is the rounding and the slope of a density that has a limit.
_NO_POWER = 1e-6


class _Formulas:
    """What the hints use of the law."""

    if TYPE_CHECKING:

        def support(self, *shapes: Real) -> tuple[Real, Real]: ...
        def constants(self, *shapes: Real) -> Sequence[Real]: ...
        def logpdf(self, z: Real, /, *constants: Real) -> Real: ...


class Variates(_Formulas):
    """Where the data fall. A search moves two values of the data by their variates."""

    def point(self, variate: Real, /, *shapes: Real) -> Real:
        """A value in the support for any real variate; best if its tails hardly vary."""
        return between(variate, *self.support(*shapes))

    def variate(self, z: Real, /, *shapes: Real) -> Real:
        """The inverse of `point`."""
        return position_between(z, *self.support(*shapes))

    def level(self, share: float, /, *shapes: Real) -> float | None:
        """About the variate with this `share` below it; None to have the density summed."""
        return None

    def follows_extremes(self, *shapes: Real) -> tuple[bool, bool]:
        """Whether those values are the data's extremes, or else lie further in.

        They must be where the support can end. Heavy tails on both sides need inner ones.
        """
        return True, True


class Starts:
    """Where a search begins, and when its first peak is the answer."""

    # Whether `start` is the maximum on exact data, whatever is fixed.
    starts_at_maximum = False

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        """The shapes, and a continuous law's loc and scale. With it a whole fit is compiled."""
        raise NotImplementedError

    @cached_property
    def has_start(self) -> bool:
        return type(self).start is not Starts.start

    def guess(self, sample: Sample, fixed: Mapping[str, float]) -> Sequence[float] | None:
        """In place of `start`, from the whole sample: the shapes, or all the parameters."""
        return None

    def has_one_peak(self, fixed: Collection[str]) -> bool:
        """Whether a maximum on exact data is known to be the only one."""
        return False

    def rival(self, data: Summary, fixed: Held) -> Real:
        """The mean log-likelihood of the best limit that can lie beyond a dip in a profile.

        A peak that is not well above it is not trusted, and infinity trusts none.
        """
        return -math.inf

    def maximise(self, problem: "Problem", near: Sequence[float] | None) -> Estimate | None:
        """The answer by a closed form or a search of the law's own, where that applies."""
        return None

    def has_own_search(self, fixed: Collection[str]) -> bool:
        """Whether `maximise` may apply."""
        return type(self).maximise is not Starts.maximise

    def canonical(self, params: tuple[float, ...], told: Collection[str]) -> tuple[float, ...]:
        """The usual way, among several, to write a member. The user has `told` some names."""
        return params


class Edges(_Formulas):
    """What happens at the edges of the parameter space and of the support."""

    # Whether the density is highest at the support's lower end, and at its upper end. A fit to
    # exact data then puts that end on the extreme value.
    peaks_at_ends = (False, False)
    # Whether each member is its own mirror image about loc.
    is_symmetric = False
    # The distribution that users get with the parameters, if it has formulas of its own. These
    # can fail where the law's do not.
    published: "stats.rv_continuous | stats.rv_discrete | None" = None

    @cached_property
    def limits(self) -> Sequence["Limit"]:
        """The families that it approaches as parameters run off. Their own are inherited."""
        return ()

    def end_powers(self, *shapes: Real) -> tuple[Real, Real]:
        """The p with which the density goes as ``distance**p``, at each end that is finite.

        A negative one is a pole, and infinity a density that vanishes faster than any power. A
        law that gives them promises that its likelihood has no peak where there is a pole and
        the end can move. The default measures them, and promises nothing.
        """
        low, high = self.support(*shapes)
        return self._measured_power(low, 1.0, shapes), self._measured_power(high, -1.0, shapes)

    @cached_property
    def declares_poles(self) -> bool:
        return type(self).end_powers is not Edges.end_powers

    def is_computable(self, least: Real, greatest: Real, /, *shapes: Real) -> Real:
        """Whether the `published` formulas are safe from overflow between these values of z."""
        return True

    def _measured_power(self, end: Real, inward: float, shapes: Sequence[Real]) -> Real:
        if isinstance(end, float) and not math.isfinite(end):
            return math.nan
        relative = tuple(abs(end) * distance for distance in _RELATIVE_PROBES)
        near, far = F.where(end == 0.0, _ABSOLUTE_PROBES, relative)
        first, second = (self._probe(end + inward * step, shapes) for step in (near, far))
        power = F.where(first > -math.inf, (second - first) / F.log(far / near), math.inf)
        return F.where(abs(power) < _NO_POWER, 0.0, power)

    def _probe(self, z: Real, shapes: Sequence[Real]) -> Real:
        return self.logpdf(z, *self.constants(*shapes))


class Kinks:
    """For a density that is sharp at loc."""

    # Whether the density has a kink at loc, where the Hessian misses its curvature.
    has_kink = False

    def peaks_at_data(self, *shapes: Real) -> Real:
        """Whether it is so sharp that loc can have a peak at, or beside, each observation."""
        return False

    def expected_information(self, *shapes: Real) -> Sequence[Sequence[Real]] | FloatArray:
        """Of one observation at scale 1, if the law `has_kink`; NaN if it is not known.

        It must be a formula if the law has a `start`.
        """
        return [[math.nan]]


class InferenceHints:
    """What tests and intervals ask of a law."""

    # The laws that it is a weighted sum of.
    components: tuple[Any, ...] = ()
    # Whether a continuous law has a mass at 0.
    has_atom = False
    # Of a density that repeats along the line.
    period = math.inf

    def turn(self, params: Sequence[Any]) -> tuple[Any, Any] | None:
        """The middle and the length of one turn, if the values are angles."""
        return None

    def vanishing(self, null: Mapping[str, float]) -> Sequence[str]:
        """The other parameters that have no effect at these values."""
        return ()

    def bartlett(self, shapes: Sequence[float], free: Collection[str]) -> Any:
        """Bartlett's coefficient for the `free` parameters; None to have it integrated."""
        return None

    def typical(self, shapes: Sequence[float], free: Collection[str]) -> Sequence[float]:
        """Shapes with the same coefficient, which spare integrating it for every fit."""
        return shapes
