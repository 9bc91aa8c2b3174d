"""``scipy.stats``, with more distributions and estimators.

Every public name of ``scipy.stats`` is here too, as SciPy's own object, so
``from scipy_ext import stats`` can replace ``from scipy import stats``. Importing this
module changes nothing in SciPy.
"""

import sys as _sys
from typing import Any as _Any

import scipy.stats as _scipy_stats
from scipy.stats import *  # noqa: F403

from scipy_ext.stats._fit_result import FitWarning
from scipy_ext.stats._univariate._ferreri import bose_einstein, fermi_dirac
from scipy_ext.stats._univariate._weibull import (
    discrete_exponweib,
    discrete_rayleigh,
    discrete_weibull,
    exp_discrete_rayleigh,
    exp_discrete_weibull,
    exp_geom,
)

__all__ = [
    "FitWarning",
    "bose_einstein",
    "discrete_exponweib",
    "discrete_rayleigh",
    "discrete_weibull",
    "exp_discrete_rayleigh",
    "exp_discrete_weibull",
    "exp_geom",
    "fermi_dirac",
]
__all__ += [_name for _name in _scipy_stats.__all__ if _name not in __all__]

# These make ``from scipy_ext.stats.qmc import Sobol`` work.
for _name in ("contingency", "distributions", "mstats", "qmc"):
    _sys.modules[f"{__name__}.{_name}"] = getattr(_scipy_stats, _name)


def __getattr__(name: str) -> _Any:
    if name == "sampling":  # SciPy itself loads it on request only
        import scipy.stats.sampling  # noqa: F401
    if not name.startswith("_") and hasattr(_scipy_stats, name):
        return getattr(_scipy_stats, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
