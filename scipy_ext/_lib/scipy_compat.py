"""Every private SciPy name that the package relies on."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import stats
from scipy._lib._util import check_random_state
from scipy.stats._distn_infrastructure import rv_continuous_frozen, rv_discrete_frozen

from scipy_ext._lib.types import FloatArray

__all__ = ["check_random_state", "rv_continuous_frozen", "rv_discrete_frozen"]


def censored_arrays(data: Any) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """The uncensored, left-, right- and interval-censored values of a ``CensoredData``."""
    return data._uncensored, data._left, data._right, data._interval


def frozen_parameters(frozen: Any) -> tuple[tuple[Any, ...], Any, Any]:
    """The shapes, loc and scale of a frozen distribution."""
    return frozen.dist._parse_args(*frozen.args, **frozen.kwds)


# A search calls the hooks of a distribution directly, which is several times as fast.


def shape_info(dist: Any) -> list[Any] | None:
    return dist._shape_info() if hasattr(dist, "_shape_info") else None


def accepts(dist: Any, shapes: Sequence[float]) -> bool:
    return bool(dist._argcheck(*map(np.float64, shapes)))


def standard_support(dist: Any, shapes: Sequence[float]) -> tuple[float, float]:
    """NaN if the shapes are invalid."""
    if not accepts(dist, shapes):
        return math.nan, math.nan
    low, high = dist._get_support(*map(np.float64, shapes))
    return float(low), float(high)


def standard_log_density(
    dist: Any,
    z: FloatArray,
    shapes: Sequence[float],
    formula: Callable[..., FloatArray] | None = None,
) -> FloatArray:
    """At the increasing points `z`, which are integers if `dist` is discrete.

    A `formula` replaces the distribution's own inside the support.
    """
    low, high = standard_support(dist, shapes)
    if isinstance(dist, stats.rv_discrete):
        hook, public, inside = dist._logpmf, dist.logpmf, low <= z[0] and z[-1] <= high
    else:
        hook, public, inside = dist._logpdf, dist.logpdf, low < z[0] and z[-1] < high
    if math.isnan(low):
        return np.full(len(z), math.nan)
    if formula and inside:
        with np.errstate(all="ignore"):
            return formula(z, *map(np.float64, shapes))
    return hook(z, *(np.array([float(s)]) for s in shapes)) if inside else public(z, *shapes)


def has_own_quantiles(dist: Any) -> bool:
    """Whether they are a formula, rather than a search on a cdf that may be an integral."""
    generic = type(dist)._ppf in (stats.rv_continuous._ppf, stats.rv_discrete._ppf)
    return not generic and dist.name not in (
        "norminvgauss",
        "kstwo",
        "ksone",
        "skewnorm",
        "nct",
    )


def standard_quantile(dist: Any, q: float, upper: bool, shapes: Sequence[float]) -> float:
    arrays = (np.array([float(value)]) for value in (q, *shapes))
    return np.asarray((dist._isf if upper else dist._ppf)(*arrays)).item()
