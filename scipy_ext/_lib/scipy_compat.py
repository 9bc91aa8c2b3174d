"""Every private SciPy name that the package relies on."""

from typing import Any

from scipy._lib._util import check_random_state
from scipy.stats._distn_infrastructure import rv_continuous_frozen, rv_discrete_frozen

from scipy_ext._lib.types import FloatArray

__all__ = [
    "censored_arrays",
    "check_random_state",
    "frozen_parameters",
    "rv_continuous_frozen",
    "rv_discrete_frozen",
]


def censored_arrays(data: Any) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """The uncensored, left-, right- and interval-censored values of a ``CensoredData``."""
    return data._uncensored, data._left, data._right, data._interval


def frozen_parameters(frozen: Any) -> tuple[tuple[Any, ...], Any, Any]:
    """The shapes, loc and scale of a frozen distribution."""
    return frozen.dist._parse_args(*frozen.args, **frozen.kwds)
