"""Functions of a distribution, for many values of its parameters at once.

`params` has a row for each parameter. A measure's argument is a number, or an array that
broadcasts against such a row. A measure also has a scale on which it is unbounded, where
intervals are sought.
"""

import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from scipy_ext._lib.inputs import as_float_array
from scipy_ext._lib.scipy_compat import array_hook
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._distributions._tail_means import mean_between
from scipy_ext.stats._distributions._tails import just_below, mass_between, tails
from scipy_ext.stats._inference._fitted import Estimates
from scipy_ext.stats._laws._table import law_of

# The ends of a condition on X, which include themselves.
Window = tuple[float, float]
# A quantile this far out stands for an end of the support.
_EXTREME_SHARE = 1e-12
# The delta method's differences take this share of a standard error.
_STEP = 1e-4


@dataclass(frozen=True)
class Measure:
    """The first field of a subclass is its argument, unless it says otherwise."""

    def __call__(self, dist: Any, params: FloatArray) -> FloatArray:
        raise NotImplementedError

    def smoothed(self, dist: Any, params: FloatArray) -> FloatArray:
        """What the delta method differentiates."""
        return self(dist, params)

    def unbounded(self, dist: Any, params: FloatArray) -> FloatArray:
        return self.smoothed(dist, params)

    def restored(self, dist: Any, value: Any) -> Any:
        """The inverse of `unbounded`."""
        return value

    def shifted(self, origin: Any) -> Self | None:
        """The same for ``X - origin``, if that is known."""
        return None

    def guides(self) -> Sequence["Measure"]:
        """Others that rise with it, and still have a slope where it stands still."""
        return ()

    @property
    def is_value(self) -> bool:
        """Whether it lies in the support, and moves with the origin."""
        return False

    @property
    def argument(self) -> Any:
        return getattr(self, self._argument_name)

    def at(self, argument: Any) -> Self:
        return dataclasses.replace(self, **{self._argument_name: argument})

    def each(self) -> list[Self]:
        """One for each entry of the argument."""
        return [*map(self.at, np.ravel(self.argument).tolist())]

    def stacked(self, axes: int) -> Self:
        """With the entries of the argument along an axis before so many others."""
        return self.at(np.reshape(self.argument, (-1, *[1] * axes)))

    @property
    def _argument_name(self) -> str:
        return dataclasses.fields(self)[0].name


@dataclass(frozen=True)
class Coordinate(Measure):
    """One of the parameters."""

    index: int

    def __call__(self, dist: Any, params: FloatArray) -> FloatArray:
        return params[self.index]


@dataclass(frozen=True)
class Quantile(Measure):
    share: Any  # of the distribution below it, or above if `is_upper`
    is_upper: bool
    given: Window | None = None

    def __call__(self, dist: Any, params: FloatArray) -> FloatArray:
        if self.given:
            below, above = self._tails(dist, params)
            x = np.where(below < above, dist.ppf(below, *params), dist.isf(above, *params))
            return np.clip(x, *self.given)
        method, law = "isf" if self.is_upper else "ppf", law_of(dist)
        is_plain = law.published and law.has_anchors and isinstance(self.share, float)
        if not (is_plain and params.ndim == 2 and np.isfinite(params).all()):
            return getattr(dist, method)(self.share, *params)
        # Such values are in range, and checking them would take most of a profile's time.
        shares = np.full(params.shape[1], self.share)
        return params[-2] + params[-1] * array_hook(dist, method, shares, params[:-2])

    def _tails(self, dist: Any, params: FloatArray) -> tuple[Any, Any]:
        """The shares of the whole distribution below it and above it."""
        shares = (1.0 - self.share, self.share)[:: 1 if self.is_upper else -1]
        if not self.given:
            return shares[0], shares[1]
        first, last = _window_tails(dist, params, self.given)
        mass = np.where((mass := mass_between(first, last)) > 0.0, mass, math.nan)
        return first[0] + shares[0] * mass, last[1] + shares[1] * mass

    def smoothed(self, dist: Any, params: FloatArray) -> FloatArray:
        """A count's mass is spread over the step up to it."""
        k = self(dist, params)
        if not hasattr(dist, "pmf"):
            return k
        over = mass_between(self._tails(dist, params), tails(dist, k, params))
        return k - over / dist.pmf(k, *params)

    def restored(self, dist: Any, value: Any) -> Any:
        return np.ceil(value) if hasattr(dist, "pmf") else value

    def shifted(self, origin: Any) -> Self:
        return dataclasses.replace(self, given=_shifted(self.given, origin))

    def guides(self) -> Sequence[Measure]:
        """It stands still on a mass at 0."""
        return Exceedance(0.0), Exceedance(just_below(0.0, False))

    @property
    def is_value(self) -> bool:
        return True


@dataclass(frozen=True)
class Shortfall(Quantile):
    """The mean of the values above the quantile."""

    def __call__(self, dist: Any, params: FloatArray) -> FloatArray:
        high = self.given[1] if self.given else math.inf
        return mean_between(dist, super().__call__(dist, params), high, params)

    def smoothed(self, dist: Any, params: FloatArray) -> FloatArray:
        return self(dist, params)

    def restored(self, dist: Any, value: Any) -> Any:
        return value


@dataclass(frozen=True)
class Exceedance(Measure):
    limit: Any
    given: Window | None = None

    def __call__(self, dist: Any, params: FloatArray) -> FloatArray:
        if not self.given:
            return dist.sf(self.limit, *params)
        below, above = self._masses(dist, params)
        return above / (below + above)

    def _masses(self, dist: Any, params: FloatArray) -> FloatArray:
        """Of the window, up to the limit and above it."""
        here = tails(dist, self.limit, params)
        if not self.given:
            return here
        first, last = _window_tails(dist, params, self.given)
        return np.maximum([mass_between(first, here), mass_between(here, last)], 0.0)

    def unbounded(self, dist: Any, params: FloatArray) -> FloatArray:
        below, above = self._masses(dist, params)
        return np.log(above) - np.log(below)

    def restored(self, dist: Any, value: Any) -> Any:
        return special.expit(value)

    def shifted(self, origin: Any) -> Self:
        return type(self)(self.limit - origin, _shifted(self.given, origin))

    def guides(self) -> Sequence[Measure]:
        """It stands still beyond an end of the support."""
        return Quantile(_EXTREME_SHARE, True), Quantile(_EXTREME_SHARE, False)


@dataclass(frozen=True)
class Derived(Measure):
    function: Callable[[Any], Any]
    index: Any  # in the flattened result

    def __call__(self, dist: Any, params: FloatArray) -> FloatArray:
        places, columns = np.ravel(self.index), params.reshape(len(params), -1).T
        values = np.full((len(places), len(columns)), math.nan)
        for i in np.flatnonzero(~np.isnan(columns).any(axis=1)):
            values[:, i] = derive(self.function, dist, columns[i].tolist()).flat[places]
        return values.reshape(np.shape(self.index)[:1] + params.shape[1:])

    @property
    def _argument_name(self) -> str:
        return "index"


def derive(function: Callable[[Any], Any], dist: Any, params: Any) -> FloatArray:
    return as_float_array(function(dist(*params)), "f(frozen)")


def _shifted(window: Window | None, origin: Any) -> Window | None:
    return window and (window[0] - origin, window[1] - origin)


def _window_tails(dist: Any, params: FloatArray, window: Window) -> list[FloatArray]:
    start = just_below(window[0], hasattr(dist, "pmf"))
    return [tails(dist, end, params) for end in (start, window[1])]


def values_of(measure: Measure, estimates: Estimates, *, unbounded: bool = False) -> FloatArray:
    """With an axis for the entries of the argument, and then a batch's."""
    stacked = measure.stacked(estimates.params.ndim - 1)
    return (stacked.unbounded if unbounded else stacked)(estimates.dist, estimates.params)


def errors_of(measure: Measure, estimates: Estimates, *, unbounded: bool = False) -> FloatArray:
    """Likewise, by differences along independent directions.

    Parameters with no standard error count as known.
    """
    dist, params, errors, cov = estimates[:4]
    measure = measure.stacked(params.ndim)
    # A loc far from 0 would round the differences away.
    if law_of(dist).has_anchors and (centred := measure.shifted(params[-2])):
        measure, params = centred, np.concatenate([params[:-2], 0 * params[-2:-1], params[-1:]])
    sizes = np.nan_to_num(np.moveaxis(errors, 0, -1), posinf=0.0)
    scaled = cov / sizes[..., None] / sizes[..., None, :]
    variances, axes = np.linalg.eigh(np.nan_to_num(scaled, posinf=0.0, neginf=0.0))
    steps = _STEP * sizes[..., None] * axes * np.sqrt(np.maximum(variances, 0.0))[..., None, :]
    steps = np.moveaxis(steps, (-2, -1), (0, 1))
    moved = params[:, None] + np.concatenate([steps, -steps], axis=1)
    up, down = np.split(
        (measure.unbounded if unbounded else measure.smoothed)(dist, moved), 2, 1
    )
    is_unknown = np.isnan(errors).any(axis=0) & ~(errors > 0.0).any(axis=0)
    return np.where(is_unknown, math.nan, np.hypot.reduce(up - down, axis=1) / (2.0 * _STEP))
