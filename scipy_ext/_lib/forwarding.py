"""Make a subpackage a drop-in for SciPy's of the same name, which loads on first use."""

import functools
import importlib
import importlib.abc
import importlib.util
import sys
from collections.abc import Callable, Mapping
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any


def _in_scipy(name: str) -> str:
    return f"scipy.{name.partition('.')[2]}"


class _Submodules(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """Imports ``scipy_ext.spatial.distance`` as the very module ``scipy.spatial.distance``."""

    def __init__(self) -> None:
        self.packages: set[str] = set()

    def find_spec(self, fullname: str, path: Any, target: Any = None) -> ModuleSpec | None:
        parts = fullname.split(".", 2)
        if len(parts) < 3 or ".".join(parts[:2]) not in self.packages or parts[2][:1] == "_":
            return None
        if (theirs := importlib.util.find_spec(_in_scipy(fullname))) is None:
            return None
        is_package = theirs.submodule_search_locations is not None
        return ModuleSpec(fullname, self, is_package=is_package)

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        # The import system overwrites the spec of this module, so it must not be SciPy's. It
        # is replaced at once, but another thread could see it.
        stand_in, theirs = ModuleType(spec.name), importlib.import_module(_in_scipy(spec.name))
        vars(stand_in)["__getattr__"] = functools.partial(getattr, theirs)
        return stand_in

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = sys.modules[_in_scipy(module.__name__)]


_SUBMODULES = _Submodules()


def forward_to_scipy(
    namespace: dict[str, Any], unlisted: Mapping[str, Any] | None = None
) -> Callable[[str], Any]:
    """The ``__getattr__`` for a package, given its ``globals()``.

    The package's ``__all__`` and ``dir()`` gain SciPy's names. `unlisted` has attributes
    that neither shows.
    """
    package, own = namespace["__name__"], list(namespace.pop("__all__"))
    _SUBMODULES.packages.add(package)
    if _SUBMODULES not in sys.meta_path:
        # First, or a submodule of a forwarded package would be loaded again, under our name.
        sys.meta_path.insert(0, _SUBMODULES)

    def theirs() -> ModuleType:
        return importlib.import_module(_in_scipy(package))

    def get(name: str) -> Any:
        if unlisted and name in unlisted:
            return unlisted[name]
        if name == "__all__":
            return namespace.setdefault(name, list(dict.fromkeys([*own, *theirs().__all__])))
        if name.isidentifier() and not name.startswith("_"):
            if name in vars(theirs()):
                return namespace.setdefault(name, vars(theirs())[name])
            if hasattr(theirs(), name):
                return getattr(theirs(), name)
            if importlib.util.find_spec(f"{package}.{name}"):  # one that SciPy does not load
                return importlib.import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    def names() -> list[str]:
        return sorted({*namespace, "__all__", *(n for n in dir(theirs()) if n[0] != "_")})

    namespace["__dir__"] = names
    return get
