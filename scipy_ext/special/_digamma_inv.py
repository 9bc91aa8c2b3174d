"""The inverse of the digamma function."""

from __future__ import annotations

from typing import Any, overload

import numpy as np

from scipy_ext._lib import double_double as dd
from scipy_ext._lib import vector_math as vm
from scipy_ext._lib.intrinsics import polynomial
from scipy_ext._lib.jit import compiled, compiled_version_of, inline
from scipy_ext._lib.roots import find_root
from scipy_ext._lib.stirling import BERNOULLI, DIGAMMA_SERIES
from scipy_ext._lib.tables import make_grid, tabulated, tabulated_all
from scipy_ext._lib.types import Array, Data, FloatArray, LabelledFloats, Pandas, Real
from scipy_ext.special._elementwise import Elementwise

_NEAR = make_grid(-40.0, 88.0, 1024, 2e-15, offset=168.0)
_FAR = make_grid(32.0, 2.0**30, 32, 2e-15, after=_NEAR)


@compiled
def _digamma_gap(x: float, y: float) -> tuple[float, float]:
    """``digamma(x) - y`` and its derivative."""
    gap, slope = (-y, 0.0), 0.0
    shifted = (x, 0.0)
    while shifted[0] < 12.0:
        reciprocal = 1.0 / shifted[0]
        gap = dd.add(gap, (-reciprocal, 0.0))
        slope += reciprocal * reciprocal
        shifted = dd.add(shifted, (1.0, 0.0))
    r = 1.0 / shifted[0]
    series = r * (0.5 + r * polynomial(r * r, DIGAMMA_SERIES))
    slope += r + r * r * (0.5 + r * polynomial(r * r, BERNOULLI))
    return dd.add(gap, dd.log(shifted))[0] - series, slope


@compiled
def _solve(y: float, _: float) -> float:
    if y < -1e9:
        return -1.0 / (y + np.euler_gamma)
    if not y < 20.0:
        return vm.exp(y) + 0.5
    # Minka's start, which is within 35% of the root.
    start = vm.exp(y) + 0.5 if y >= -2.22 else -1.0 / (y + np.euler_gamma)
    return find_root(_digamma_gap, y, start, 0.5 * start, 2.0 * start, 1e-9 * start)


@compiled
def _solve_negated(minus_y: float, _: float) -> float:
    return _solve(-minus_y, 0.0)


@inline
def _inverse(_: float, y: float, table: FloatArray) -> float:
    if y < -40.0:
        return tabulated(_solve_negated, -y, 0.0, table, _FAR)
    return tabulated(_solve, y, 0.0, table, _NEAR)


_INVERSE = Elementwise(_inverse, _FAR.end_row, argument="y", grid=_NEAR)


def digamma_inv_table() -> FloatArray:
    return _INVERSE.table(0.0)


@compiled
def invert_digamma(y: FloatArray, table: FloatArray, out: FloatArray) -> None:
    """`digamma_inv` for our own kernels, which are handed the `digamma_inv_table`."""
    tabulated_all(_inverse, 0.0, y, table, _NEAR, out)


@overload
def digamma_inv(y: Real) -> np.float64: ...
@overload
def digamma_inv(y: Array) -> FloatArray: ...
@overload
def digamma_inv(y: Pandas) -> Pandas: ...
@overload
def digamma_inv(y: Data) -> LabelledFloats: ...  # type: ignore[overload-cannot-match]
def digamma_inv(y: Data) -> Any:
    """Inverse of the digamma function on the positive axis.

    Parameters
    ----------
    y : array_like
        Any real number.

    Returns
    -------
    scalar or ndarray
        The x > 0 with ``scipy.special.digamma(x) == y``, to a relative error of 1e-14.

    Examples
    --------
    >>> from scipy.special import digamma
    >>> from scipy_ext import special
    >>> special.digamma_inv(digamma([0.25, 1.0, 30.0]))
    array([ 0.25,  1.  , 30.  ])
    """
    return _INVERSE(0.0, y)


@compiled_version_of(digamma_inv)
def _compiled_inverse(y: Any) -> Any:
    with_order = compiled(_INVERSE.for_numba(0.0, y))
    return lambda y: with_order(0.0, y)
