"""All that fitting knows about a family."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cached_property
from typing import Any

from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._model._estimate import Estimate
from scipy_ext.stats._model._parameters import LOC, SCALE, Parameter, between, position_between
from scipy_ext.stats._model._sample import Sample
from scipy_ext.stats._model._summary import Held, Summary

# An interval that holds less than this share of its tail is as narrow as a point.
_NARROW = 2e-5


class Law:
    """A family at loc 0 and scale 1. A subclass gives `shapes`, `logpdf` and the tails.

    These, and the other methods that take a `Real`, are formulas (see `_lib.tracing`). The
    density and the tails count inside the support and on its ends only. The rest is optional.
    """

    shapes: tuple[Parameter, ...] = ()
    is_discrete = False
    # False if any loc and scale are among the shapes, and the formulas take raw data.
    has_placement = True
    # The laws that it is a weighted sum of, whose own fits start its search.
    components: tuple["Law", ...] = ()
    # Whether a continuous law has a mass at 0.
    has_atom = False
    # False if the formulas are not ours to differentiate, and run on arrays instead.
    is_traced = True
    # Whether the density has a kink at loc, where the Hessian misses its curvature.
    has_kink = False
    # Whether the density is highest at the support's lower end, which a fit to exact data then
    # puts on the least value.
    peaks_at_end = False
    # Whether `start` is the maximum on exact data, whatever is fixed.
    starts_at_maximum = False
    # Of a density that repeats along the line.
    period = math.inf
    # How many parameters constant data can determine, as they do a Poisson's mean.
    most_free_for_one_value = 0
    # What a shape's infinite end stands for, as in ``{"n": "poisson"}``.
    limits: Mapping[str, str] = {}
    # SciPy's own log density, which users get with the parameters, and which can overflow.
    published: Callable[..., FloatArray] | None = None

    @cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """In the order of ``fit``."""
        if not self.has_placement:
            return self.shapes
        return self.shapes + ((LOC,) if self.is_discrete else (LOC, SCALE))

    @property
    def has_anchors(self) -> bool:
        return self.has_placement and not self.is_discrete

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def held_by_default(self) -> dict[str, float]:
        return {"loc": 0} if self.is_discrete else {}

    def parameter(self, name: str, subject: str = "This") -> Parameter:
        if name not in self.names:
            raise ValueError(
                f"{subject} names {name!r}, but the parameters are {', '.join(self.names)}."
            )
        return self.parameters[self.names.index(name)]

    def checked(self, values: Mapping[str, Any], subject: str) -> dict[str, float]:
        """A user's values of some parameters, each a number in its range."""
        if not isinstance(values, Mapping):
            raise TypeError(f"{subject} must be a dict from parameter names to values.")
        return {
            each: self.parameter(each, subject).checked(value, name)
            for name, value in values.items()
            for each in self.meant_by(name)
        }

    def meant_by(self, name: str) -> Sequence[str]:
        """The parameters that a user's name stands for."""
        return [name]

    def lattice(self, fixed: Mapping[str, float]) -> float | None:
        """A value from which all those of a discrete law differ by whole numbers."""
        return fixed[self.meant_by("loc")[0]] if self.is_discrete else None

    def split(self, params: Sequence[float]) -> tuple[Sequence[float], float, float]:
        """The shapes, loc and scale."""
        if not self.has_placement:
            return params, 0.0, 1.0
        count = len(self.shapes)
        return params[:count], params[count], 1.0 if self.is_discrete else params[-1]

    # The distribution

    def constants(self, *shapes: Real) -> Sequence[Real]:
        """What the density and the tails take after their argument."""
        return shapes

    def accepts(self, *shapes: Real) -> Real:
        """A condition that ties the shapes together."""
        return True

    def support(self, *shapes: Real) -> tuple[Real, Real]:
        return (0.0 if self.is_discrete else -math.inf), math.inf

    def logpdf(self, z: Real, /, *constants: Real) -> Real:
        """The log of the density, or of the mass if the law is discrete."""
        raise NotImplementedError

    def logcdf(self, z: Real, /, *constants: Real) -> Real:
        log_tail, is_upper = self.nearer_tail(z, *constants)
        return F.where(is_upper, F.log1mexp(-log_tail), log_tail)

    def logsf(self, z: Real, /, *constants: Real) -> Real:
        log_tail, is_upper = self.nearer_tail(z, *constants)
        return F.where(is_upper, log_tail, F.log1mexp(-log_tail))

    def nearer_tail(self, z: Real, /, *constants: Real) -> tuple[Real, Real]:
        """In place of the two above: one of them that is not near 0, and if it is `logsf`."""
        raise NotImplementedError

    def log_interval(self, a: Real, b: Real, width: Real, /, *constants: Real) -> Real | None:
        """The log of ``P(a < Z <= b)``, for a law whose tails do not give it."""
        return None

    # Where the data fall. A search moves two values of the data by their variates.

    def point(self, variate: Real, /, *shapes: Real) -> Real:
        """A value in the support for any real variate; best if its tails hardly vary."""
        return between(variate, *self.support(*shapes))

    def variate(self, z: Real, /, *shapes: Real) -> Real:
        """The inverse of `point`."""
        return position_between(z, *self.support(*shapes))

    def level(self, share: float, /, *shapes: Real) -> float | None:
        """About the variate with this `share` below it; None to have the density summed."""
        return None

    def follows_extremes(self, *shapes: float) -> tuple[bool, bool]:
        """Whether those values are the data's extremes, or else lie further in.

        They must be where the support can end. Heavy tails on both sides need inner ones.
        """
        return True, True

    def without_quantiles(self) -> "Law | None":
        """The law with a plainer `point`, if this one's can fail at extreme shapes."""
        return None

    # Help for the search

    def start(self, data: Summary, fixed: Held) -> Sequence[Real]:
        """The shapes, and a continuous law's loc and scale. With it a whole fit is compiled."""
        raise NotImplementedError

    @cached_property
    def has_start(self) -> bool:
        return type(self).start is not Law.start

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

    def peaks_at_data(self, *shapes: Real) -> Real:
        """Whether a kink is so sharp, or nearly, that loc has a peak at each observation."""
        return False

    def maximise(self, sample: Sample, fixed: Mapping[str, float]) -> Estimate | None:
        """The answer by a closed form or a search of the law's own, where that applies."""
        return None

    def is_reliable(self, z: FloatArray, *shapes: float) -> bool:
        """Whether the distribution that users get can still be computed at the points `z`."""
        return True

    # Help for inference

    def expected_information(self, *shapes: Real) -> Sequence[Sequence[Real]] | FloatArray:
        """Of one observation at scale 1, if the law `has_kink`; NaN if it is not known.

        It must be a formula if the law has a `start`.
        """
        return [[math.nan]]

    def bartlett(self, shapes: Sequence[float], free: Collection[str]) -> Any:
        """Bartlett's coefficient for the `free` parameters; None to have it integrated."""
        return None

    def typical(self, shapes: Sequence[float], free: Collection[str]) -> Sequence[float]:
        """Shapes with the same coefficient, which spare integrating it for every fit."""
        return shapes


class Member:
    """One distribution of a law, for all z: the terms of a log-likelihood."""

    def __init__(self, law: Law, constants: Sequence[Real], low: Real, high: Real) -> None:
        self.law, self.constants, self.low, self.high = law, constants, low, high

    def _is_under(self, z: Real, *, closed: bool) -> Real:
        if type(self.low) is float and self.low == -math.inf:
            return False
        return z <= self.low if closed else z < self.low

    def _is_over(self, z: Real, *, closed: bool) -> Real:
        if type(self.high) is float and self.high == math.inf:
            return False
        return z >= self.high if closed else z > self.high

    def at(self, z: Real) -> Real:
        is_outside = self._is_under(z, closed=False) | self._is_over(z, closed=False)
        value = self.law.logpdf(z, *self.constants)
        # Added, since a choice would cost a mask on every derivative.
        return value if is_outside is False else value + F.where(is_outside, -math.inf, 0.0)

    def _tail(self, z: Real, inside: Real, under: float, over: float) -> Real:
        inside = F.where(self._is_over(z, closed=True), over, inside)
        return F.where(self._is_under(z, closed=not self.law.is_discrete), under, inside)

    def above(self, z: Real) -> Real:
        return self._tail(z, self.law.logsf(z, *self.constants), 0.0, -math.inf)

    def below(self, z: Real) -> Real:
        return self._tail(z, self.law.logcdf(z, *self.constants), -math.inf, 0.0)

    def between(self, a: Real, b: Real, width: Real) -> Real:
        """From the logs of the nearer tail. `width` is ``b - a``, without its rounding."""
        if (own := self.law.log_interval(a, b, width, *self.constants)) is not None:
            return own
        before, after = self.below(b), self.above(a)
        outer, inner = F.where(before < after, (before, self.below(a)), (after, self.above(b)))
        gap = outer - inner
        by_tails = outer + F.log1mexp(gap)
        if self.law.is_discrete:
            return by_tails
        # Where the tails cancel the density is better, if it agrees with what is left of them.
        by_density = self.at(a + 0.5 * width) + F.log(width)
        agrees = abs(F.exp(by_density - outer) - gap) < gap * _NARROW + 1e-13 * (1.0 - outer)
        return F.where((gap < _NARROW) & agrees, by_density, by_tails)
