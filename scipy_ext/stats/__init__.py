"""``scipy.stats``, with more distributions and estimators.

Every public name of ``scipy.stats`` is here too, as SciPy's own object, so
``from scipy_ext import stats`` can replace ``from scipy import stats``. Importing this
module changes nothing in SciPy.
"""

import sys as _sys
from typing import Any as _Any

import scipy.stats as _scipy_stats
from scipy.stats import *  # noqa: F403

from scipy_ext.stats import _distributions, _inference, _legacy, _multivariate, _simulation
from scipy_ext.stats._distributions import *  # noqa: F403
from scipy_ext.stats._distributions import _base, _composite, _continuous, _discrete
from scipy_ext.stats._inference import *  # noqa: F403
from scipy_ext.stats._model import _estimate
from scipy_ext.stats._model._estimate import FitWarning
from scipy_ext.stats._model._observations import Observations
from scipy_ext.stats._multivariate import *  # noqa: F403
from scipy_ext.stats._simulation import *  # noqa: F403

__all__ = ["FitWarning", "Observations"]
__all__ += _inference.__all__
__all__ += _multivariate.__all__
__all__ += _simulation.__all__
__all__ += _distributions.__all__
__all__ += [_name for _name in _scipy_stats.__all__ if _name not in __all__]

# Pickles name these through this module, so that their files are free to move.
_PICKLED: dict[str, _Any] = {
    item.__name__: item  # type: ignore[attr-defined]
    for item in (
        FitWarning,
        Observations,
        _estimate.named_parameters,
        _base.restore_distribution,
        _composite.restore_sum,
        _continuous.FrozenContinuous,
        _discrete.FrozenDiscrete,
        *(
            globals()[name]
            for name in _inference.__all__ + _multivariate.__all__
            if name[0].isupper()
        ),
    )
}
for _item in _PICKLED.values():
    _item.__module__ = __name__
_legacy.register()

# These make ``from scipy_ext.stats.qmc import Sobol`` work.
for _name in ("contingency", "distributions", "mstats", "qmc"):
    _sys.modules[f"{__name__}.{_name}"] = getattr(_scipy_stats, _name)


def __getattr__(name: str) -> _Any:
    if name in _PICKLED:
        return _PICKLED[name]
    if name == "sampling":  # SciPy itself loads it on request only
        import scipy.stats.sampling  # noqa: F401
    if not name.startswith("_") and hasattr(_scipy_stats, name):
        return getattr(_scipy_stats, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
