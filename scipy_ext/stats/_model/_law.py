"""A family's formulas: all that a fit needs to know of it."""

import math
from collections.abc import Sequence

from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext.stats._model._hints import Edges, InferenceHints, Kinks, Starts, Variates
from scipy_ext.stats._model._signature import Signature

# An interval that holds less than this share of its tail is as narrow as a point.
_NARROW = 2e-5


class Law(Signature, Variates, Starts, Edges, Kinks, InferenceHints):
    """A family at loc 0 and scale 1. A subclass gives `shapes`, `logpdf` and the tails.

    These, and the other methods that take a `Real`, are formulas (see `_lib.tracing`). The
    density and the tails count inside the support and on its ends only. The bases after
    `Signature` are optional hints.
    """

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

    def member(self, *shapes: Real) -> "Member":
        return Member(self, self.constants(*shapes), *self.support(*shapes))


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
