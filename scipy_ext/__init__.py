"""Distributions, estimators and exact inference that SciPy lacks, behind its interface.

Subpackages mirror SciPy's and load on first use::

    from scipy_ext import stats
"""

import importlib
import importlib.util
import pkgutil
from types import ModuleType
from typing import TYPE_CHECKING

from scipy_ext._setup import patch_scipy, precompile, unpatch_scipy

if TYPE_CHECKING:  # for editors
    from scipy_ext import barter as barter
    from scipy_ext import cluster as cluster
    from scipy_ext import datasets as datasets
    from scipy_ext import linalg as linalg
    from scipy_ext import optimize as optimize
    from scipy_ext import regression as regression
    from scipy_ext import spatial as spatial
    from scipy_ext import special as special
    from scipy_ext import stats as stats
    from scipy_ext import survey as survey

__all__ = ["patch_scipy", "precompile", "unpatch_scipy"]
__version__ = "0.3.0.dev0"


def __getattr__(name: str) -> ModuleType:
    if name.isidentifier() and importlib.util.find_spec(f"{__name__}.{name}"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *(package.name for package in pkgutil.iter_modules(__path__))})
