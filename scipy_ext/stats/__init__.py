"""``scipy.stats``, with more distributions and estimators.

Every public name of ``scipy.stats`` is here too, as SciPy's own object, so
``from scipy_ext import stats`` can replace ``from scipy import stats``. Importing this
module changes nothing in SciPy.
"""

from typing import TYPE_CHECKING as _TYPE_CHECKING

if _TYPE_CHECKING:  # for editors
    # Of two definitions, mypy keeps the first and other checkers the last.
    from scipy_ext.stats._multivariate.dirichlet._distribution import dirichlet as dirichlet

    # isort: split
    from scipy.stats import *  # noqa: F403

from scipy_ext._lib import forwarding as _forwarding
from scipy_ext._lib.results import ConfidenceInterval
from scipy_ext.stats import _distributions, _inference, _legacy, _multivariate, _simulation
from scipy_ext.stats._distributions import *  # noqa: F403
from scipy_ext.stats._distributions import _base, _composite, _continuous, _discrete, _mirror
from scipy_ext.stats._inference import *  # noqa: F403
from scipy_ext.stats._model import _estimate
from scipy_ext.stats._model._estimate import FitWarning
from scipy_ext.stats._model._observations import Observations
from scipy_ext.stats._multivariate import *  # noqa: F403
from scipy_ext.stats._multivariate.dirichlet._distribution import dirichlet
from scipy_ext.stats._simulation import *  # noqa: F403
from scipy_ext.stats._stress_strength import StressStrengthResult, stress_strength

__all__ = [
    "ConfidenceInterval",
    "FitWarning",
    "Observations",
    "StressStrengthResult",
    "dirichlet",
    "stress_strength",
]
__all__ += _inference.__all__
__all__ += _multivariate.__all__
__all__ += _simulation.__all__
__all__ += _distributions.__all__

# Pickles name these through this module, so that their files are free to move.
_PICKLED: dict[str, object] = {
    item.__name__: item  # type: ignore[attr-defined]
    for item in (
        FitWarning,
        Observations,
        StressStrengthResult,
        _estimate.named_parameters,
        _base.restore_distribution,
        _composite.restore_sum,
        _mirror.restore_reflected,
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

__getattr__ = _forwarding.forward_to_scipy(globals(), _PICKLED)
for _name in __getattr__("__all__"):  # SciPy's are loaded already, and programs scan `vars`
    if _name not in globals():
        __getattr__(_name)
