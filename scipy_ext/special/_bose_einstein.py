"""The complete Bose-Einstein integral."""

from __future__ import annotations

import math
from typing import Any, overload

import numpy as np

from scipy_ext._lib import double_double as dd
from scipy_ext._lib import vector_math as vm
from scipy_ext._lib.jit import compiled, compiled_version_of, inline
from scipy_ext._lib.tables import make_grid, tabulated
from scipy_ext._lib.types import Array, Data, FloatArray, LabelledFloats, Pandas, Real
from scipy_ext._lib.vector_math import LN2, LN2_LOW
from scipy_ext.special._elementwise import Elementwise
from scipy_ext.special._polylog import integral, series_factor

_GRID = make_grid(2.0**-24, 2.0**10, 32, 3e-15)


@compiled
def bose_factor(depth: float, j: float) -> float:
    """``Li_s(exp(-depth)) * exp(depth)`` for depth > 0 and finite j = s - 1.

    The duplication formula gives ``Li_s(exp(x)) = sum(2**(-j m) F_j(2**m x))``, whose
    terms are positive. The usual expansion at x = 0 cancels for j near an integer.
    """
    log_ratio = dd.scale((LN2, LN2_LOW), -min(j, 2000.0))
    total, first = 0.0, 0
    if j <= -1.0:
        leading = math.exp(math.lgamma(-j) + j * math.log(depth))
        if depth < 1e-18 or leading == math.inf:
            return leading
    elif depth < 1e-18:  # F_j is constant over the first terms: a geometric series
        first = int(math.log2(1e-18 / depth))
        head = dd.exp_and_expm1(dd.scale(log_ratio, float(first)))[1][0]
        if head != head:
            return math.inf
        count = head / vm.expm1(log_ratio[0]) if abs(j) > 1e-30 else float(first)
        total = count * series_factor(j + 1.0, 0.0)
    for m in range(first, 1100):
        x = -math.ldexp(depth, m)
        log_weight = dd.add(dd.scale(log_ratio, float(m)), dd.exact_sum(x, depth))
        if j > -1.0 or x < j:
            term = dd.exp(log_weight) * series_factor(j + 1.0, x)
        else:
            term = dd.exp(log_weight) * math.exp(-x) * integral(x, j)
        total += term
        if x < min(j, 0.0) - 20.0 and (term <= 1e-9 * total or x < -1e300):
            break
    return total


@inline
def _value(j: float, x: float, table: FloatArray) -> float:
    if not (x <= 0.0 and j > -math.inf):
        return math.nan
    if j == math.inf or x == -math.inf:
        return math.exp(x)
    if x == 0.0:
        return series_factor(j + 1.0, 0.0) / -math.expm1(-j * LN2) if j > 0.0 else math.inf
    factor = tabulated(bose_factor, -x, j, table, _GRID)
    return vm.exp(x) * factor if factor < math.inf else factor


_VALUE = Elementwise(_value, _GRID.end_row)


@overload
def bose_einstein(j: Real, x: Real) -> np.float64: ...
@overload
def bose_einstein(j: Real | Array, x: Array) -> FloatArray: ...
@overload
def bose_einstein(j: Array, x: Real) -> FloatArray: ...
@overload
def bose_einstein(j: Real, x: Pandas) -> Pandas: ...
@overload
def bose_einstein(j: Data, x: Data) -> LabelledFloats: ...
def bose_einstein(j: Data, x: Data) -> Any:
    r"""Complete Bose-Einstein integral of order `j`.

    .. math::

        G_j(x) = \frac{1}{\Gamma(j+1)} \int_0^\infty \frac{t^j}{e^{t-x} - 1}\,dt
               = \mathrm{Li}_{j+1}(e^x)

    Parameters
    ----------
    j : array_like
        Order, any real number. For ``j <= -1`` the polylogarithm is the definition.
    x : array_like
        Argument, at most 0.

    Returns
    -------
    scalar or ndarray
        The integral; NaN where ``x > 0``. At ``x = 0`` it is ``zeta(j + 1)`` for
        ``j > 0`` and infinite otherwise.

    See Also
    --------
    fermi_dirac

    Notes
    -----
    The relative error is below 1e-14 for ``j > -1``.

    Examples
    --------
    >>> from scipy_ext import special
    >>> special.bose_einstein(0.5, [-1.0, 0.0])
    array([0.42844073, 2.61237535])
    """
    return _VALUE(j, x)


@compiled_version_of(bose_einstein)
def _compiled_value(j: Any, x: Any) -> Any:
    return _VALUE.for_numba(j, x)
