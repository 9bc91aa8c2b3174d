"""Functions of a distribution, for many values of its parameters at once.

`params` has a row for each parameter. A measure also has a scale on which it is unbounded,
where intervals are sought.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from scipy_ext._lib.inputs import as_float_array
from scipy_ext._lib.scipy_compat import array_hook
from scipy_ext._lib.types import FloatArray
from scipy_ext.stats._laws._table import law_of


class Measure:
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


@dataclass(frozen=True)
class Coordinate(Measure):
    """One of the parameters."""

    index: int

    def __call__(self, dist: Any, params: FloatArray) -> FloatArray:
        return params[self.index]


@dataclass(frozen=True)
class Quantile(Measure):
    share: float  # of the distribution below it, or above if `is_upper`
    is_upper: bool

    def __call__(self, dist: Any, params: FloatArray) -> FloatArray:
        method = "isf" if self.is_upper else "ppf"
        is_scipys = law_of(dist).published and law_of(dist).has_anchors
        if not (is_scipys and params.ndim == 2 and np.isfinite(params).all()):
            return getattr(dist, method)(self.share, *params)
        # Such values are in range, and checking them would take most of a profile's time.
        shares = np.full(params.shape[1], self.share)
        return params[-2] + params[-1] * array_hook(dist, method, shares, params[:-2])

    def smoothed(self, dist: Any, params: FloatArray) -> FloatArray:
        """A count's mass is spread over the step up to it."""
        k = self(dist, params)
        if not hasattr(dist, "pmf"):
            return k
        over = (
            self.share - dist.sf(k, *params)
            if self.is_upper
            else dist.cdf(k, *params) - self.share
        )
        return k - over / dist.pmf(k, *params)

    def restored(self, dist: Any, value: Any) -> Any:
        return np.ceil(value) if hasattr(dist, "pmf") else value

    @property
    def odds(self) -> float:
        """The log odds of exceeding it."""
        return float(special.logit(self.share)) * (1 if self.is_upper else -1)


@dataclass(frozen=True)
class Exceedance(Measure):
    limit: Any

    def __call__(self, dist: Any, params: FloatArray) -> FloatArray:
        return dist.sf(self.limit, *params)

    def unbounded(self, dist: Any, params: FloatArray) -> FloatArray:
        above = self(dist, params)
        below = dist.cdf(self.limit, *params) if (above > 0.5).any() else 1.0 - above
        return np.log(above) - np.log(below)

    def restored(self, dist: Any, value: Any) -> Any:
        return special.expit(value)


@dataclass(frozen=True)
class Derived(Measure):
    function: Callable[[Any], Any]
    index: int  # in the flattened result

    def __call__(self, dist: Any, params: FloatArray) -> FloatArray:
        columns = params.reshape(len(params), -1).T.tolist()
        values = [
            math.nan
            if any(map(math.isnan, p))
            else derive(self.function, dist, p).flat[self.index]
            for p in columns
        ]
        return np.reshape(values, params.shape[1:])


def derive(function: Callable[[Any], Any], dist: Any, params: Any) -> FloatArray:
    return as_float_array(function(dist(*params)), "f(frozen)")


def delta_error(
    function: Callable[[FloatArray], FloatArray],
    params: FloatArray,
    errors: FloatArray,
    cov: FloatArray,
) -> FloatArray:
    """By differences along independent directions. Parameters with no error count as known.

    The parameters run along the first axis of `params` and `errors`, and the last two of `cov`.
    """
    sizes = np.nan_to_num(np.moveaxis(errors, 0, -1), posinf=0.0)
    correlation = np.nan_to_num(
        cov / sizes[..., None] / sizes[..., None, :], posinf=0.0, neginf=0.0
    )
    values, vectors = np.linalg.eigh(correlation)
    steps = 1e-4 * sizes[..., None] * vectors * np.sqrt(np.maximum(values, 0.0))[..., None, :]
    steps = np.moveaxis(steps, (-2, -1), (0, 1))
    up, down = np.split(function(params[:, None] + np.concatenate([steps, -steps], axis=1)), 2)
    is_unknown = np.isnan(errors).any(axis=0) & ~(errors > 0.0).any(axis=0)
    return np.where(is_unknown, math.nan, np.hypot.reduce(up - down, axis=0) / 2e-4)
