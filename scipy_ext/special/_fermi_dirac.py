"""The complete Fermi-Dirac integral, its logarithm and its inverse."""

from __future__ import annotations

import math
import sys
from typing import Any, overload

import numpy as np

from scipy_ext._lib import double_double as dd
from scipy_ext._lib import vector_math as vm
from scipy_ext._lib.jit import compiled, compiled_version_of, inline
from scipy_ext._lib.roots import find_root
from scipy_ext._lib.tables import make_grid, tabulated
from scipy_ext._lib.types import Array, Data, FloatArray, LabelledFloats, Pandas, Real
from scipy_ext.special._elementwise import Elementwise
from scipy_ext.special._polylog import integral, scaled_integral

_NEAR_END = 88.0
_NEAR = make_grid(-40.0, _NEAR_END, 1024, 3e-15, offset=168.0)
_FAR = make_grid(64.0, 2.0**22, 64, 3e-15, after=_NEAR)
# Below this the integral is exp(x) to the last bit.
_LEAST_TABULATED = 2.0**-58
# Near x = 0 the last bits of y leave an absolute error, which no panel can undercut.
_INVERSE = make_grid(_LEAST_TABULATED, 2.0**102, 32, 3e-15, least_size=1.0)
_LARGEST = sys.float_info.max
_SAFE_EXPONENT = 700.0


@inline
def _value(j: float, x: float, table: FloatArray) -> float:
    if x >= _NEAR_END:
        return tabulated(integral, x, j, table, _FAR)
    if x < -40.0 + vm.at_most(j + 1.0, 0.0):  # the series' second term is below an ulp
        return vm.exp(x)
    return tabulated(integral, x, j, table, _NEAR)


@inline
def _logarithm(j: float, x: float, table: FloatArray) -> float:
    if not j > -1.0:
        return math.nan
    if not -40.0 <= x < math.inf or j == math.inf:
        return x
    # The value is below exp(x), and for large x below x**(j + 1).
    if x < _SAFE_EXPONENT or (j + 1.0) * vm.log(x) < _SAFE_EXPONENT:
        return vm.log(_value(j, x, table))
    exponent, factor = scaled_integral(j, x)
    return exponent[0] + (exponent[1] + math.log(factor))


@compiled
def _log_ratio(x: float, target: tuple[float, float]) -> tuple[float, float]:
    """``log(F_j(x) / y)`` and its derivative."""
    j, y = target
    exponent, factor = scaled_integral(j, x)
    gap = dd.add(dd.add(exponent, dd.log((factor, 0.0))), dd.negate(dd.log((y, 0.0))))[0]
    if x < -40.0 or x > 1e8 * (j + 2.0):  # the derivative alone would underflow
        return gap, 1.0 if x < 0.0 else (j + 1.0) / x
    return gap, integral(x, j - 1.0) / (dd.exp(exponent) * factor)


@compiled
def _solve(y: float, j: float) -> float:
    if not (j > -1.0 and y >= 0.0):
        return math.nan
    log_y = math.log(y)
    if not -40.0 < log_y < math.inf or j > 1e4:  # F_j(x) = exp(x) to the last bit
        return log_y
    start = math.exp((log_y + math.lgamma(j + 2.0)) / (j + 1.0))
    if start > _LARGEST:
        return math.inf
    high = min(2.0 * start + 50.0, _LARGEST)
    return find_root(
        _log_ratio, (j, y), start if start > j + 2.0 else log_y, log_y - 1.0, high, 2e-16
    )


@inline
def _inverse(j: float, y: float, table: FloatArray) -> float:
    if 0.0 <= y < _LEAST_TABULATED and j > -1.0:
        return vm.log(y)
    return tabulated(_solve, y, j, table, _INVERSE)


_VALUE = Elementwise(_value, _FAR.end_row, grid=_NEAR)
_LOGARITHM = Elementwise(_logarithm, _FAR.end_row)
_ARGUMENT = Elementwise(_inverse, _INVERSE.end_row, argument="y")


@overload
def fermi_dirac(j: Real, x: Real) -> np.float64: ...
@overload
def fermi_dirac(j: Real | Array, x: Array) -> FloatArray: ...
@overload
def fermi_dirac(j: Array, x: Real) -> FloatArray: ...
@overload
def fermi_dirac(j: Real, x: Pandas) -> Pandas: ...
@overload
def fermi_dirac(j: Data, x: Data) -> LabelledFloats: ...
def fermi_dirac(j: Data, x: Data) -> Any:
    r"""Complete Fermi-Dirac integral of order `j`.

    .. math::

        F_j(x) = \frac{1}{\Gamma(j+1)} \int_0^\infty \frac{t^j}{e^{t-x} + 1}\,dt
               = -\mathrm{Li}_{j+1}(-e^x)

    Parameters
    ----------
    j : array_like
        Order, any real number. For ``j <= -1`` the polylogarithm is the definition.
    x : array_like
        Argument, any real number.

    Returns
    -------
    scalar or ndarray
        The integral, normalised as in DLMF 25.12 and GSL.

    See Also
    --------
    log_fermi_dirac, fermi_dirac_inv, bose_einstein

    Notes
    -----
    The relative error is below 1e-14 for ``j > -1``. Lower orders have zeros, and
    their error is small against the size of the function nearby.

    The derivative in `x` is ``fermi_dirac(j - 1, x)``. The integral without the factor
    :math:`1 / \Gamma(j+1)` is ``gamma(j + 1) * fermi_dirac(j, x)``.

    The :math:`F(p, \alpha)` of [1]_ is ``gamma(p + 1) * fermi_dirac(p, -alpha)``.

    References
    ----------
    .. [1] M. Gasparini and P. Ma, "The multivariate Fermi-Dirac distribution and its
           statistical applications", Technical Report 96-3, Purdue University, 1996.

    Examples
    --------
    >>> from scipy_ext import special
    >>> special.fermi_dirac(0.5, [-2.0, 0.0, 10.0])
    array([ 0.12929851,  0.76514702, 24.08465696])
    """
    return _VALUE(j, x)


@overload
def log_fermi_dirac(j: Real, x: Real) -> np.float64: ...
@overload
def log_fermi_dirac(j: Real | Array, x: Array) -> FloatArray: ...
@overload
def log_fermi_dirac(j: Array, x: Real) -> FloatArray: ...
@overload
def log_fermi_dirac(j: Real, x: Pandas) -> Pandas: ...
@overload
def log_fermi_dirac(j: Data, x: Data) -> LabelledFloats: ...
def log_fermi_dirac(j: Data, x: Data) -> Any:
    """Logarithm of the Fermi-Dirac integral, free of underflow and overflow.

    Parameters
    ----------
    j : array_like
        Order, greater than -1.
    x : array_like
        Argument, any real number.

    Returns
    -------
    scalar or ndarray
        ``log(fermi_dirac(j, x))``; NaN where ``j <= -1``.

    Notes
    -----
    The error is below 1e-14 relative to the result, or 1e-15 absolute near its zero.

    Examples
    --------
    >>> from scipy_ext import special
    >>> special.log_fermi_dirac(0.5, [-1000.0, 1e300])
    array([-1000.        ,  1035.87860898])
    """
    return _LOGARITHM(j, x)


@overload
def fermi_dirac_inv(j: Real, y: Real) -> np.float64: ...
@overload
def fermi_dirac_inv(j: Real | Array, y: Array) -> FloatArray: ...
@overload
def fermi_dirac_inv(j: Array, y: Real) -> FloatArray: ...
@overload
def fermi_dirac_inv(j: Real, y: Pandas) -> Pandas: ...
@overload
def fermi_dirac_inv(j: Data, y: Data) -> LabelledFloats: ...
def fermi_dirac_inv(j: Data, y: Data) -> Any:
    """Inverse of the Fermi-Dirac integral in its argument.

    Parameters
    ----------
    j : array_like
        Order, greater than -1.
    y : array_like
        Value of the integral, not negative.

    Returns
    -------
    scalar or ndarray
        The x with ``fermi_dirac(j, x) == y``; NaN where ``j <= -1`` or ``y < 0``.

    Notes
    -----
    The error is below 1e-14 relative to the result, or what a change of `y` in its
    last bits would cause. The latter is larger near x = 0, and as `j` nears -1.

    Examples
    --------
    >>> from scipy_ext import special
    >>> special.fermi_dirac_inv(0.5, special.fermi_dirac(0.5, [-2.0, 10.0]))
    array([-2., 10.])
    """
    return _ARGUMENT(j, y)


@compiled_version_of(fermi_dirac)
def _compiled_value(j: Any, x: Any) -> Any:
    return _VALUE.for_numba(j, x)


@compiled_version_of(log_fermi_dirac)
def _compiled_logarithm(j: Any, x: Any) -> Any:
    return _LOGARITHM.for_numba(j, x)


@compiled_version_of(fermi_dirac_inv)
def _compiled_inverse(j: Any, y: Any) -> Any:
    return _ARGUMENT.for_numba(j, y)
