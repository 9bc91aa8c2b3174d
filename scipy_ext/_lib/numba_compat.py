"""The internals of Numba that speed up compiling. Without one, Numba's default serves."""

import contextlib
import functools
import importlib
from collections.abc import Callable
from typing import Any


def internal(module: str, name: str) -> Any:
    """An object of ``numba.core``, or None if this Numba has none of that name."""
    try:
        return getattr(importlib.import_module(f"numba.core.{module}"), name, None)
    except ImportError:
        return None


def private_options(**options: Any) -> dict[str, Any]:
    """Those of the undocumented `options` of ``njit`` that this Numba knows."""
    return {name: value for name, value in options.items() if _is_option(name)}


def callee_options(is_for_size: bool = False, **options: Any) -> dict[str, Any]:
    """`private_options`, for a function that only compiled code calls.

    With `is_for_size` its loops are not unrolled or vectorised, which short ones do not repay.
    """
    compiler = _callee_compiler(is_for_size)
    return private_options(**options) | ({"pipeline_class": compiler} if compiler else {})


@functools.cache
def _is_option(name: str) -> bool:
    return hasattr(internal("cpu", "CPUTargetOptions"), name)


_LIBRARY_MEMBERS = (
    "add_ir_module",
    "_optimize_functions",
    "_optimize_final_module",
    "_get_module_for_linking",
    "_final_module",
    "_finalized",
)


@functools.cache
def _callee_compiler(is_for_size: bool) -> type | None:
    Library: Any = internal("codegen", "JITCodeLibrary")
    Compiler: Any = internal("compiler", "Compiler")
    if Library is None or Compiler is None:
        return None

    class CalleeLibrary(Library):
        """Keeps a function's LLVM code for its callers, and makes no machine code of it.

        Numba would optimise and assemble each function with all its callees, once for every
        level of the call tree. Leaving that to the entry point is several times as fast.
        """

        is_small = is_for_size

        def add_ir_module(self, ir_module: Any) -> None:
            for function in ir_module.functions:
                if function.blocks and "alwaysinline" not in function.attributes:
                    function.attributes.add("noinline")
                    if self.is_small:
                        function.attributes.add("optsize")
            super().add_ir_module(ir_module)

        def _optimize_functions(self, ll_module: Any) -> None:
            ll_module.data_layout = self.data_layout

        def _optimize_final_module(self) -> None:
            self._finalized = True
            self._get_module_for_linking()
            for function in self._final_module.functions:
                if not function.is_declaration:
                    function.linkage = "available_externally"
            self._finalized = False

    class CalleeCompiler(Compiler):
        def compile_extra(self, func: Callable[..., Any]) -> Any:
            with contextlib.suppress(AttributeError, TypeError):
                codegen = self.state.targetctx.codegen()
                library = CalleeLibrary(codegen, func.__name__)
                library.data_layout = codegen._data_layout
                inherited = {*dir(Library), *vars(library)}
                if inherited.issuperset(_LIBRARY_MEMBERS):
                    self.state.library = library
            return super().compile_extra(func)

    return CalleeCompiler
