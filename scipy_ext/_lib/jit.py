"""Compiler options and the on-disk cache: the only place that configures Numba.

``kernel`` marks what Python calls. ``compiled`` and ``inline`` mark what only other
compiled code calls; such functions can be passed as arguments and captured in closures
without defeating the cache. Nothing compiles before its first call.
"""

import contextlib
import functools
import os
import sys
from collections.abc import Callable
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.extending import overload, register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

# fastmath is spelt out because a callee otherwise inherits it from a user's function,
# which would break NaN tests and error-free transformations.
_OPTIONS = {"error_model": "numpy", "fastmath": False}
_PACKAGE = __name__.partition(".")[0] + "."


def kernel(function: Function) -> Function:
    """Compile an entry point: cached on disk, and releasing the GIL."""
    return _entry_point(function, {function.__module__})


def kernel_for(*parts: Any, name: str = "") -> Callable[[Function], Function]:
    """Like `kernel`, for a closure over `parts`, which are module-level functions."""

    def decorate(function: Function) -> Function:
        # Numba names cache files after the function, so each closure needs its own name.
        names = [part.__module__.rpartition(".")[2] + part.__name__ for part in parts]
        function.__qualname__ = ".".join([name or function.__name__, *names])
        return _entry_point(function, {part.__module__ for part in (function, *parts)})

    return decorate


def compiled(function: Function) -> Function:
    """Make a function callable from compiled code. It stays a call."""
    register = register_jitable(
        pipeline_class=_CalleeCompiler, _nrt=True, forceinline=False, **_OPTIONS
    )
    return cast(Function, register(function))


def inline(function: Function) -> Function:
    """Like `compiled`, for the body of a hot loop: always inlined, so that it vectorises.

    It counts no references, so it may read and write arrays but not create or return one.
    """
    register = register_jitable(
        pipeline_class=_CalleeCompiler, _nrt=False, forceinline=True, **_OPTIONS
    )
    return cast(Function, register(function))


def compiled_version_of(function: Callable[..., Any]) -> Callable[[Function], Function]:
    """Register what a user's ``@njit`` code runs when it calls `function`."""
    return cast(
        Callable[[Function], Function],
        overload(function, jit_options=dict(_OPTIONS), strict=False),
    )


def _entry_point(function: Function, modules: set[str]) -> Function:
    dispatcher: Any = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    # With no writable directory Numba raises; the kernel then compiles in each process.
    with contextlib.suppress(RuntimeError, OSError):
        dispatcher._cache = _KernelCache(function, modules)
    return cast(Function, dispatcher)


class _CalleeLibrary(JITCodeLibrary):
    """Keeps a function's LLVM code for its callers, and makes no machine code of it.

    Numba would optimise and assemble each function with all its callees, once for every
    level of the call tree. Leaving that to the entry point compiles several times as fast.
    """

    def add_ir_module(self, ir_module: Any) -> None:
        for function in ir_module.functions:
            if function.blocks and "alwaysinline" not in function.attributes:
                function.attributes.add("noinline")
        super().add_ir_module(ir_module)

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        self._finalized = False


class _CalleeCompiler(Compiler):
    def compile_extra(self, func: Callable[..., Any]) -> Any:
        self.state.library = _CalleeLibrary(self.state.targetctx.codegen(), func.__name__)
        return super().compile_extra(func)


class _KernelCache(FunctionCache):
    """Numba's cache, but stale when any callee's file changes, and never fatal."""

    def __init__(self, function: Callable[..., Any], modules: set[str]) -> None:
        super().__init__(function)
        stamps = frozenset().union(*map(_source_stamps, modules))
        self._cache_file._source_stamp = sorted(stamps)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with contextlib.suppress(OSError):
            return super().load_overload(sig, target_context)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError):
            super().save_overload(sig, data)


@functools.cache
def _source_stamps(module_name: str) -> frozenset[tuple[str, int, int]]:
    """Name, time and size of a module and of all it imports from this package."""
    stamps, seen, pending = set(), {module_name}, [module_name]
    while pending:
        module = sys.modules[pending.pop()]
        status = os.stat(str(module.__file__))
        stamps.add((module.__name__, status.st_mtime_ns, status.st_size))
        for value in list(vars(module).values()):
            is_module = isinstance(value, ModuleType)
            home = str(getattr(value, "__name__" if is_module else "__module__", ""))
            if home.startswith(_PACKAGE) and home not in seen:
                seen.add(home)
                pending.append(home)
    return frozenset(stamps)
