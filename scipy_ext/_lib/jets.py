"""A value with its exact first and second derivatives in three variables.

Writing a log-likelihood in these operations differentiates the very formula that was
arranged to avoid cancellation. A jet is ``(value, gradient, diagonal, off_diagonal)``,
the last being the Hessian's entries 01, 02 and 12. Compiled code only.
"""

import math
from collections.abc import Callable
from typing import Any, TypeAlias

from scipy_ext._lib.intrinsics import accumulate, select
from scipy_ext._lib.jit import compiled, inline
from scipy_ext._lib.types import FloatArray

Triple: TypeAlias = tuple[float, float, float]
Jet: TypeAlias = tuple[float, Triple, Triple, Triple]

_NONE = (0.0, 0.0, 0.0)


@inline
def linear(value: float, gradient: Triple) -> Jet:
    """A linear function of the variables."""
    return value, gradient, _NONE, _NONE


@inline
def variables(a: float, b: float, c: float) -> tuple[Jet, Jet, Jet]:
    return linear(a, (1.0, 0.0, 0.0)), linear(b, (0.0, 1.0, 0.0)), linear(c, (0.0, 0.0, 1.0))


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


@compiled
def multiply(u: Jet, v: Jet) -> Jet:
    (a, b, c), (p, q, r) = u[1], v[1]
    return (
        u[0] * v[0],
        _mix(v[0], u[1], u[0], v[1]),
        _mix(1.0, _mix(v[0], u[2], u[0], v[2]), 2.0, (a * p, b * q, c * r)),
        _mix(
            1.0,
            _mix(v[0], u[3], u[0], v[3]),
            1.0,
            (a * q + b * p, a * r + c * p, b * r + c * q),
        ),
    )


@compiled
def exp(u: Jet) -> Jet:
    value = math.exp(u[0])
    return chain((value, value, value), u)


@compiled
def log(u: Jet) -> Jet:
    return chain((math.log(u[0]), 1.0 / u[0], -1.0 / (u[0] * u[0])), u)


@compiled
def sinh(u: Jet) -> Jet:
    return chain((math.sinh(u[0]), math.cosh(u[0]), math.sinh(u[0])), u)


@compiled
def affine(factor: float, u: Jet, offset: float) -> Jet:
    """``factor * u + offset``."""
    return chain((factor * u[0] + offset, factor, 0.0), u)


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
def weighted_sum(
    term: Callable[[FloatArray, int, Any], Jet], data: FloatArray, parameters: Any
) -> Jet:
    """The sum over i of ``data[0, i] * term(data, i, parameters)``."""
    # Separate totals, because a loop that carries a tuple does not vectorise.
    value = g0 = g1 = g2 = d0 = d1 = d2 = m0 = m1 = m2 = 0.0
    for i in range(data.shape[1]):
        w = data[0, i]
        v, g, d, m = term(data, i, parameters)
        value, g0 = accumulate(value, w * v), accumulate(g0, w * g[0])
        g1, g2 = accumulate(g1, w * g[1]), accumulate(g2, w * g[2])
        d0, m0 = accumulate(d0, w * d[0]), accumulate(m0, w * m[0])
        d1, m1 = accumulate(d1, w * d[1]), accumulate(m1, w * m[1])
        d2, m2 = accumulate(d2, w * d[2]), accumulate(m2, w * m[2])
    return value, (g0, g1, g2), (d0, d1, d2), (m0, m1, m2)


@inline
def store(u: Jet, gradient: FloatArray, hessian: FloatArray) -> float:
    """Write out the derivatives, and return the value."""
    gradient[0], gradient[1], gradient[2] = u[1]
    hessian[0, 0], hessian[1, 1], hessian[2, 2] = u[2]
    hessian[0, 1], hessian[0, 2], hessian[1, 2] = u[3]
    hessian[1, 0], hessian[2, 0], hessian[2, 1] = u[3]
    return u[0]
