"""Kernels as plain Python, for ``NUMBA_DISABLE_JIT=1``.

Compiled arithmetic gives infinities and NaN where Python's raises. So does NumPy's, and a
kernel is therefore run on NumPy's floats, with a ``math`` that returns them.
"""

import builtins
import functools
import math
from collections.abc import Callable
from types import FunctionType, SimpleNamespace
from typing import Any

import numpy as np


def interpreted(function: Any) -> Callable[..., Any]:
    """`function`, with the arithmetic of compiled code."""
    body = FunctionType(
        function.__code__,
        _Globals(function.__globals__),
        function.__name__,
        function.__defaults__,
        function.__closure__,
    )

    @functools.wraps(function)
    def call(*args: Any, **kwds: Any) -> Any:
        return with_numpy_floats(body(*map(with_numpy_floats, args), **kwds))

    return call


def interpreted_kernel(function: Any) -> Callable[..., Any]:
    """Also without NumPy's warnings, and returning Python's scalars as Numba does."""
    body = interpreted(function)

    @functools.wraps(function)
    def call(*args: Any, **kwds: Any) -> Any:
        with np.errstate(all="ignore"):
            return _with_python_scalars(body(*args, **kwds))

    return call


def with_numpy_floats(value: Any) -> Any:
    if type(value) is float:
        return np.float64(value)
    return _map_tuple(with_numpy_floats, value) if isinstance(value, tuple) else value


def _with_python_scalars(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    return _map_tuple(_with_python_scalars, value) if isinstance(value, tuple) else value


def _map_tuple(function: Callable[[Any], Any], items: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple.__new__(type(items), map(function, items))


def _total(function: Callable[..., float], fallback: Callable[..., Any]) -> Callable[..., Any]:
    """`function` of ``math``, with the result of `fallback` where it raises."""

    def call(*args: Any) -> Any:
        try:
            return np.float64(function(*args))
        except (ValueError, OverflowError):
            return np.float64(fallback(*args))

    return call


_AS_IN_NUMPY = "cos cosh exp expm1 hypot ldexp log log10 log1p log2 sin sinh sqrt tan tanh"
_FALLBACKS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in _AS_IN_NUMPY.split()},
    **{name: getattr(np, name) for name in ("acos", "acosh", "asin", "asinh", "atan", "atanh")},
    "atan2": np.atan2,
    "copysign": np.copysign,
    "lgamma": lambda x: math.inf,
    "nextafter": np.nextafter,
    "pow": np.float_power,
}
_MATH = SimpleNamespace(
    **vars(math)
    | {name: _total(getattr(math, name), fallback) for name, fallback in _FALLBACKS.items()}
    | {"inf": np.float64(math.inf), "nan": np.float64(math.nan)}
)


class _Globals(dict[str, Any]):
    """A live view of a module's names, but for ``math`` and ``float``."""

    def __init__(self, module: dict[str, Any]) -> None:
        super().__init__(
            __name__=module.get("__name__"), __builtins__=builtins, float=np.float64
        )
        self._module = module

    def __missing__(self, name: str) -> Any:
        value = self._module[name]
        return _MATH if value is math else with_numpy_floats(value)
