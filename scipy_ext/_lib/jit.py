"""Compiler options: the only place that configures Numba.

``kernel`` marks what Python calls. ``compiled``, ``routine`` and ``inline`` mark what other
compiled code calls; such functions can be passed as arguments and captured in closures
without defeating the cache. Nothing compiles before its first call.
"""

import contextlib
import gc
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
from numba.extending import overload, register_jitable

from scipy_ext._lib.interpreted import interpreted, interpreted_kernel
from scipy_ext._lib.kernel_cache import attach_cache
from scipy_ext._lib.numba_compat import callee_options, private_options

Function = TypeVar("Function", bound=Callable[..., Any])

JIT_IS_DISABLED = bool(getattr(numba.config, "DISABLE_JIT", False))

# fastmath is spelt out because a callee otherwise inherits it from a user's function,
# which would break NaN tests and error-free transformations.
_OPTIONS = {"error_model": "numpy", "fastmath": False}


def kernel(function: Function) -> Function:
    """Compile an entry point: cached on disk, and releasing the GIL."""
    return _entry_point(function, {function.__module__})


def kernel_for(*parts: Any, name: str = "") -> Callable[[Function], Function]:
    """Like `kernel`, for a closure over `parts`, which are module-level functions."""

    def decorate(function: Function) -> Function:
        modules = {part.__module__ for part in (function, *parts)}
        return _entry_point(named_after(function, *parts, name=name), modules)

    return decorate


def named_after(closure: Function, *parts: Any, name: str = "") -> Function:
    """Numba names symbols after the function, so each closure needs its own name."""
    names = [part.__module__.rpartition(".")[2] + part.__name__ for part in parts]
    closure.__qualname__ = ".".join([name or closure.__name__, *names])
    return closure


def compiled(function: Function) -> Function:
    """Make a function callable from compiled code. It stays a call."""
    return _callee(function, callee_options(_nrt=True, forceinline=False))


def routine(function: Function) -> Function:
    """Like `compiled`, for a function whose arrays are its arguments or `local_array`s.

    It counts no references, which makes it quicker both to compile and to run.
    """
    return _callee(function, callee_options(True, _nrt=False, forceinline=False))


def inline(function: Function) -> Function:
    """Like `compiled`, for the body of a hot loop: always inlined, so that it vectorises.

    It counts no references, so it may read and write arrays but not create or return one.
    """
    return _callee(function, callee_options(_nrt=False, forceinline=True))


def inline_version_of(function: Callable[..., Any], version: Callable[..., Any]) -> None:
    """Have compiled code inline `version` where it calls `function`."""
    options = callee_options(_nrt=False, forceinline=True) | _OPTIONS
    overload(function, jit_options=options, strict=False)(lambda *types: version)


def compiled_version_of(function: Callable[..., Any]) -> Callable[[Function], Function]:
    """Register what a user's ``@njit`` code runs when it calls `function`."""
    return cast(
        Callable[[Function], Function],
        overload(function, jit_options=dict(_OPTIONS), strict=False),
    )


def _callee(function: Function, options: dict[str, Any]) -> Function:
    if JIT_IS_DISABLED:
        return cast(Function, interpreted(function))
    return cast(Function, register_jitable(**options, **_OPTIONS)(function))


def _entry_point(function: Function, modules: set[str]) -> Function:
    if JIT_IS_DISABLED:
        return cast(Function, interpreted_kernel(function))
    options = _OPTIONS | private_options(no_cfunc_wrapper=True)
    dispatcher = numba.njit(nogil=True, **options)(function)
    attach_cache(dispatcher, function, modules)
    dispatcher.compile = _without_collection()(dispatcher.compile)
    return cast(Function, dispatcher)


@contextlib.contextmanager
def _without_collection() -> Iterator[None]:
    """The garbage collector would spend an eighth of a compilation on live objects."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
