"""A value with its exact first and second derivatives in three variables.

Writing a log-likelihood in these operations differentiates the very formula that was
arranged to avoid cancellation. A jet is ``(value, gradient, diagonal, off_diagonal)``,
the last being the Hessian's entries 01, 02 and 12. Compiled code only; no branches.
"""

from typing import TypeAlias

from scipy_ext._lib.intrinsics import accumulate, select
from scipy_ext._lib.jit import inline
from scipy_ext._lib.types import FloatArray

Triple: TypeAlias = tuple[float, float, float]
Jet: TypeAlias = tuple[float, Triple, Triple, Triple]

_NONE = (0.0, 0.0, 0.0)
ZERO = (0.0, _NONE, _NONE, _NONE)


@inline
def linear(value: float, gradient: Triple) -> Jet:
    """A linear function of the variables."""
    return value, gradient, _NONE, _NONE


@inline
def _mix(a: float, u: Triple, b: float, v: Triple) -> Triple:
    return a * u[0] + b * v[0], a * u[1] + b * v[1], a * u[2] + b * v[2]


@inline
def add(u: Jet, v: Jet, factor: float) -> Jet:
    """``u + factor * v``."""
    return (
        u[0] + factor * v[0],
        _mix(1.0, u[1], factor, v[1]),
        _mix(1.0, u[2], factor, v[2]),
        _mix(1.0, u[3], factor, v[3]),
    )


@inline
def chain(outer: Triple, u: Jet) -> Jet:
    """``f(u)``, given f, f' and f'' at u's value."""
    value, slope, curvature = outer
    a, b, c = u[1]
    return (
        value,
        (slope * a, slope * b, slope * c),
        _mix(slope, u[2], curvature, (a * a, b * b, c * c)),
        _mix(slope, u[3], curvature, (a * b, a * c, b * c)),
    )


@inline
def keep_if(condition: bool, u: Jet) -> Jet:
    """`u`, or zero whatever `u` holds."""
    return (
        select(condition, u[0], 0.0),
        select(condition, u[1], _NONE),
        select(condition, u[2], _NONE),
        select(condition, u[3], _NONE),
    )


@inline
def _gather(total: Triple, weight: float, u: Triple) -> Triple:
    return (
        accumulate(total[0], weight * u[0]),
        accumulate(total[1], weight * u[1]),
        accumulate(total[2], weight * u[2]),
    )


@inline
def add_term(total: Jet, weight: float, u: Jet) -> Jet:
    """``total + weight * u``, as a step of a sum that may vectorise."""
    return (
        accumulate(total[0], weight * u[0]),
        _gather(total[1], weight, u[1]),
        _gather(total[2], weight, u[2]),
        _gather(total[3], weight, u[3]),
    )


@inline
def store(u: Jet, gradient: FloatArray, hessian: FloatArray) -> float:
    """Write out the derivatives, and return the value."""
    gradient[0], gradient[1], gradient[2] = u[1]
    hessian[0, 0], hessian[1, 1], hessian[2, 2] = u[2]
    hessian[0, 1], hessian[0, 2], hessian[1, 2] = u[3]
    hessian[1, 0], hessian[2, 0], hessian[2, 1] = u[3]
    return u[0]
