"""Distributions, estimators and exact inference that SciPy lacks, behind its interface.

Subpackages mirror SciPy's and load on first use::

    from scipy_ext import stats
"""

import importlib
import importlib.util
import pkgutil
from types import ModuleType

__version__ = "0.2.0.dev0"


def __getattr__(name: str) -> ModuleType:
    if name.isidentifier() and importlib.util.find_spec(f"{__name__}.{name}"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *(package.name for package in pkgutil.iter_modules(__path__))})
