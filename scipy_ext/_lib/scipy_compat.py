"""Every private SciPy name that the package relies on."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import stats
from scipy._lib._util import check_random_state
from scipy.stats._distn_infrastructure import rv_continuous_frozen, rv_discrete_frozen

from scipy_ext._lib.types import FloatArray

_BASES = {*stats.rv_continuous.__mro__, *stats.rv_discrete.__mro__}
# What a distribution's methods raise at extreme shapes. Two at once make a SystemError.
METHOD_FAILURES = (ArithmeticError, RuntimeError, SystemError, ValueError)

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


def array_hook(dist: Any, method: str, z: FloatArray, shapes: Any) -> FloatArray:
    """Like `hook`, with valid shapes for each point."""
    return getattr(dist, f"_{method}")(z, *shapes)


def hook(dist: Any, method: str, z: FloatArray, shapes: Sequence[float]) -> FloatArray:
    """A method such as "logpdf" at loc 0 and scale 1, for valid shapes inside the support."""
    values = getattr(dist, f"_{method}")(z, *np.array(shapes, dtype=float)[:, None])
    return values if np.shape(values) == z.shape else np.broadcast_to(values, z.shape)


def hook_rank(dist: Any, method: str) -> int:
    """How far down the subclasses a method's formula is given; 0 for SciPy's default."""
    kinds = [k for k in type(dist).__mro__ if k not in _BASES][::-1]
    owners = [*map(vars, kinds), vars(dist)]
    return max((i + 1 for i, own in enumerate(owners) if f"_{method}" in own), default=0)


# The hooks that define a distribution.
_METHODS = "pdf logpdf pmf logpmf cdf logcdf sf logsf ppf isf argcheck get_support"
DEFINING_HOOKS = frozenset(f"_{name}" for name in _METHODS.split())


def is_scipys(dist: Any) -> bool:
    """Whether its class is SciPy's, and it has been left as that class made it."""
    is_plain = DEFINING_HOOKS.isdisjoint(vars(dist))
    return is_plain and type(dist).__module__.startswith("scipy.stats.")


def stored_by_name(dist: Any) -> Any:
    """What a pickle should hold: SciPy's distributions by name, to outlive its versions."""
    is_named = getattr(stats, name := str(dist.name), None) is dist and is_scipys(dist)
    return name if is_named else dist


def fold_placement(dist: Any, count: int) -> None:
    """Have SciPy pass the first `count` of loc and scale to the hooks, as more shapes."""

    def folded(parse: Callable[..., Any]) -> Callable[..., Any]:
        def parse_and_fold(*args: Any, **kwds: Any) -> Any:
            shapes, loc, scale, *rest = parse(*args, **kwds)
            return (*shapes, *(loc, scale)[:count]), np.asarray(0), np.asarray(1), *rest

        return parse_and_fold

    for name in ("_parse_args", "_parse_args_stats", "_parse_args_rvs"):
        setattr(dist, name, folded(getattr(dist, name)))
