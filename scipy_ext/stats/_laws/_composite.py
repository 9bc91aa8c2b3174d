"""Zero inflation and mixtures, as functions from laws to laws."""

import dataclasses
import functools
import math
import operator
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any

import numpy as np

from scipy_ext._lib.tracing import functions as F
from scipy_ext._lib.tracing.graph import Real
from scipy_ext.stats._model._law import Law, Member
from scipy_ext.stats._model._likelihood import surface_type
from scipy_ext.stats._model._parameters import Parameter, probability


class Composite(Law):
    """A weighted sum, with `base` in each component."""

    has_placement = False
    median: Callable[..., float]  # of a component, from its parameters

    def __init__(self, base: Law, weights: list[Parameter], suffixes: Sequence[str]) -> None:
        self.base, self.components, self._suffixes = base, (base,) * len(suffixes), suffixes
        self.is_discrete, self.has_kink = base.is_discrete, base.has_kink
        own = [
            dataclasses.replace(p, name=p.name + end)
            for end in suffixes
            for p in base.parameters
        ]
        self.shapes = (*weights, *own)
        if len(set(self.names)) < len(self.names):
            raise ValueError(f"The parameters' names would clash: {', '.join(self.names)}.")

    @property
    def held_by_default(self) -> dict[str, float]:
        return self.checked(self.base.held_by_default, "")

    def meant_by(self, name: str) -> Sequence[str]:
        own = [] if name in self.names else self.base.meant_by(name)
        return [n + end for end in self._suffixes for n in own if n in self.base.names] or [
            name
        ]

    def parts(self, params: Sequence[Real]) -> tuple[Sequence[Real], list[Sequence[Real]]]:
        """The weights' parameters, and each component's."""
        size = len(self.base.names)
        first = len(params) - size * len(self.components)
        return params[:first], [
            params[at : at + size] for at in range(first, len(params), size)
        ]

    def weights(self, *shares: Real) -> list[Real]:
        """Of the components."""
        raise NotImplementedError

    def accepts(self, *params: Real) -> Real:
        shares, parts = self.parts(params)
        tests = [self.base.accepts(*self.base.split(part)[0]) for part in parts]
        return functools.reduce(operator.and_, tests, self.weights(*shares)[-1] > 0.0)

    def support(self, *params: Real) -> tuple[Real, Real]:
        return -math.inf, math.inf

    def _terms(
        self, params: Sequence[Real], term: Callable[[Member, Real, Real], Real]
    ) -> Iterator[Real]:
        """``term(member, loc, scale)`` and the log of its weight, for each component."""
        base, (shares, parts) = self.base, self.parts(params)
        for weight, part in zip(self.weights(*shares), parts, strict=True):
            shapes, loc, scale = base.split(part)
            value = term(base.member(*shapes), loc, scale)
            # A component that cannot produce a row must not pass on NaN, even in its slopes.
            yield F.where(value > -1e30, value + F.log(weight), -math.inf)

    def _sum(self, params: Sequence[Real], term: Callable[[Member, Real, Real], Real]) -> Real:
        return functools.reduce(_log_add, self._terms(params, term))

    def logpdf(self, x: Real, /, *params: Real) -> Real:
        return self._sum(
            params, lambda m, loc, scale: m.at((x - loc) * (1.0 / scale)) - F.log(scale)
        )

    def logcdf(self, x: Real, /, *params: Real) -> Real:
        return self._sum(params, lambda m, loc, scale: m.below((x - loc) / scale))

    def logsf(self, x: Real, /, *params: Real) -> Real:
        return self._sum(params, lambda m, loc, scale: m.above((x - loc) / scale))

    def log_interval(self, a: Real, b: Real, width: Real, /, *params: Real) -> Real:
        return self._sum(
            params,
            lambda m, loc, scale: m.between(
                (a - loc) / scale, (b - loc) / scale, width / scale
            ),
        )


surface_type.register(Composite, lambda law: surface_type(law.base))


def _log_add(a: Real, b: Real) -> Real:
    return F.where((a > -math.inf) | (b > -math.inf), F.logaddexp(a, b), -math.inf)


class Mixture(Composite):
    def __init__(self, base: Law, count: int, median: Callable[..., float]) -> None:
        self.median = median
        weights = [probability(f"w{i}") for i in range(1, count)]
        super().__init__(base, weights, [str(i + 1) for i in range(count)])

    def weights(self, *shares: Real) -> list[Real]:
        return [*shares, 1.0 - sum(shares)]

    def turn(self, params: Sequence[Any]) -> tuple[Any, Any] | None:
        """About the mean direction of the components."""
        shares, parts = self.parts(params)
        turns = [turn for part in parts if (turn := self.base.turn(part))]
        if not turns:
            return None
        radians = math.tau / turns[0][1]
        pairs = zip(self.weights(*shares), turns, strict=True)
        mean = sum(weight * np.exp(1j * radians * centre) for weight, (centre, _) in pairs)
        return np.angle(mean) / radians, turns[0][1]

    def canonical(self, params: tuple[float, ...], told: Collection[str]) -> tuple[float, ...]:
        shares, parts = self.parts(params)
        found = list(shares)
        for part, end in zip(parts, self._suffixes, strict=True):
            own = [name for name in self.base.names if name + end in told]
            found += self.base.canonical(tuple(part), own)
        return params if tuple(found) == params else tuple(found)


class ZeroInflated(Composite):
    def __init__(self, base: Law) -> None:
        super().__init__(base, [Parameter("p_zero", (0.0, 1.0), (True, False))], [""])
        self.has_atom = not base.is_discrete

    def weights(self, p_zero: Real) -> list[Real]:
        return [1.0 - p_zero]

    def _with_zero(self, holds_zero: Real, rest: Real, p_zero: Real) -> Real:
        return F.where(holds_zero, _log_add(F.log(p_zero), rest), rest)

    def logpdf(self, x: Real, /, *params: Real) -> Real:
        if self.has_atom:
            return F.where(x == 0.0, F.log(params[0]), super().logpdf(x, *params))
        return self._with_zero(x == 0.0, super().logpdf(x, *params), params[0])

    def logcdf(self, x: Real, /, *params: Real) -> Real:
        return self._with_zero(x >= 0.0, super().logcdf(x, *params), params[0])

    def logsf(self, x: Real, /, *params: Real) -> Real:
        return self._with_zero(x < 0.0, super().logsf(x, *params), params[0])

    def log_interval(self, a: Real, b: Real, width: Real, /, *params: Real) -> Real:
        return self._with_zero(
            (a < 0.0) & (b >= 0.0), super().log_interval(a, b, width, *params), params[0]
        )
