"""The elementary functions of formulas. Each takes numbers, arrays or nodes, or is compiled."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from scipy_ext._lib import intrinsics
from scipy_ext._lib import vector_math as vm
from scipy_ext._lib.intrinsics import polynomial, select
from scipy_ext._lib.jit import JIT_IS_DISABLED, inline, inline_version_of
from scipy_ext._lib.tracing.graph import Function, Node, Real

Formula = Callable[..., Real]


def operation(function: Function, numeric: Formula) -> Formula:
    @functools.wraps(function.compiled)
    def operate(*arguments: Real) -> Real:
        for argument in arguments:
            if type(argument) is Node:
                return argument.graph.node(function, *arguments)
        return numeric(*arguments)

    return operate


def elementary(
    compiled: Formula, numeric: Formula, slopes: Callable[[Real, Real], tuple[Real, Real]]
) -> Formula:
    """A function of one argument, whose two derivatives are ``slopes(x, value)``."""
    operate = operation(Function(compiled, slopes), numeric)
    inline_version_of(operate, compiled)
    return operate


def from_jet(jet: Callable[..., Any], numeric: Formula, variables: int = 1) -> Formula:
    """A function whose compiled `jet` gives its value, gradient and upper Hessian by rows.

    Arguments after the first `variables` are taken as constants.
    """
    operate = operation(Function(jet, None, variables), numeric)
    inline_version_of(operate, lambda *arguments: jet(*arguments)[0])
    return operate


def only_traced(*arguments: Real) -> Real:
    """The `numeric` of a function that has no form outside compiled code."""
    raise TypeError("This function needs a parameter or the data among its arguments.")


def where(condition: Real, if_true: Real, if_false: Real) -> Real:
    """The ``if`` of formulas. Both values are computed, and the other one may be NaN."""
    if type(condition) in (bool, np.bool_):
        return if_true if condition else if_false
    if isinstance(if_true, tuple):
        return tuple(where(condition, *pair) for pair in zip(if_true, if_false, strict=True))
    if type(condition) is Node:
        is_same = if_true is if_false or repr(if_true) == repr(if_false)
        return (
            if_true if is_same else condition.graph.node("where", condition, if_true, if_false)
        )
    return np.where(condition, if_true, if_false)


inline_version_of(where, lambda condition, a, b: select(condition, a, b))


@inline
def at_most(x: Real, limit: Real) -> Real:
    """``min(x, limit)``, keeping a NaN in `x`."""
    return where(x > limit, limit, x)


@inline
def at_least(x: Real, limit: Real) -> Real:
    """``max(x, limit)``, keeping a NaN in `x`."""
    return where(x < limit, limit, x)


def clip(x: Real, low: Real, high: Real) -> Real:
    return at_most(at_least(x, low), high)


def fma(a: Real, b: Real, c: Real) -> Real:
    """``a * b + c``, with one rounding in compiled code."""
    plain = a * b + c
    return intrinsics.fma(a, b, c) if JIT_IS_DISABLED and isinstance(plain, float) else plain


inline_version_of(fma, lambda a, b, c: intrinsics.fma(a, b, c))


def series(x: Real, coefficients: tuple[float, ...]) -> Real:
    """A polynomial, constant first."""
    return functools.reduce(lambda total, term: total * x + term, coefficients[::-1])


inline_version_of(series, lambda x, coefficients: polynomial(x, coefficients))


def _log_slopes(x: Real) -> tuple[Real, Real]:
    return (inverse := 1.0 / x), -(inverse * inverse)


@inline
def _sqrt(x: float) -> float:
    return math.sqrt(x)


exp = elementary(vm.exp, np.exp, lambda x, y: (y, y))
expm1 = elementary(vm.expm1, np.expm1, lambda x, y: (exp(x), exp(x)))
_log = elementary(vm.log, np.log, lambda x, y: _log_slopes(x))
log1p = elementary(vm.log1p, np.log1p, lambda x, y: _log_slopes(1.0 + x))
sqrt = elementary(_sqrt, np.sqrt, lambda x, y: (0.5 / y, -0.25 / (x * y)))


def log(x: Real) -> Real:
    is_exp = type(x) is Node and getattr(x.operation, "compiled", None) is vm.exp
    return x.arguments[0] if is_exp else _log(x)


inline_version_of(log, vm.log)


def _real_power(base: Real, power: Real) -> Real:
    """As in NumPy, it is NaN for a negative base and a power that is not whole."""
    is_whole, is_odd = floor(power) == power, 2.0 * floor(0.5 * power) != power
    sign = where(base < 0.0, where(is_whole, where(is_odd, -1.0, 1.0), math.nan), 1.0)
    return sign * where((base == 0.0) & (power == 0.0), 1.0, exp(power * log(abs(base))))


Node.real_power = _real_power


@inline
def _sinh(x: float) -> float:
    return 0.5 * (vm.expm1(x) - vm.expm1(-x))


sinh = elementary(_sinh, np.sinh, lambda x, y: (y * where(x < 0, -1, 1) + exp(-abs(x)), y))


@inline
def _asinh(x: float) -> float:
    size = abs(x)
    is_huge = size > 1e17
    excess = select(is_huge, 0.0, size * size / (1.0 + math.sqrt(1.0 + size * size)))
    return math.copysign(vm.log1p(size + excess) + select(is_huge, vm.LN2, 0.0), x)


def _asinh_slopes(x: Real, _: Real) -> tuple[Real, Real]:
    return (slope := 1.0 / sqrt(1.0 + x * x)), -(x * slope) * (slope * slope)


asinh = elementary(_asinh, np.arcsinh, _asinh_slopes)


@inline
def _hypot1(x: float) -> float:
    return math.hypot(1.0, x)


# sqrt(1 + x**2).
hypot1 = elementary(_hypot1, lambda x: np.hypot(1.0, x), lambda x, y: (x / y, 1.0 / y**3))


@inline
def _constant(x: float) -> tuple[float]:
    return (x,)


# x itself, with no derivatives.
constant = from_jet(_constant, lambda x: x, 0)


@inline
def _floor(x: float) -> tuple[float]:
    return (np.floor(x),)


floor = from_jet(_floor, np.floor, 0)


@inline
def _angle(y: float, x: float) -> tuple[float]:
    return (math.atan2(y, x),)


# Of the point (x, y), with no derivatives.
angle = from_jet(_angle, np.arctan2, 0)


@inline
def within_a_turn(x: Real) -> Real:
    """The same angle, from -pi to pi."""
    return x - math.tau * floor(x * (1.0 / math.tau) + 0.5)


@inline
def _versine(x: float) -> tuple[float, float, float]:
    turned = within_a_turn(x)
    sine, cosine = vm.sin(0.5 * abs(turned)), vm.sin(0.5 * abs(math.pi - abs(turned)))
    value = 2.0 * sine * sine
    return value, math.copysign(2.0 * sine * cosine, turned), 1.0 - value


# 1 - cos(x).
versine = from_jet(_versine, lambda x: 2.0 * np.sin(0.5 * x) ** 2)


def _numeric_log1mexp(t: Real) -> Real:
    return where(t > vm.LN2, np.log1p(-np.exp(-t)), np.log(-np.expm1(-t)))


def _log1mexp_slopes(t: Real, _: Real) -> tuple[Real, Real]:
    odds = -exp(-t) / expm1(-t)
    return odds, -odds * (1.0 + odds)


# log(1 - exp(-t)) for t >= 0.
log1mexp = elementary(vm.log1mexp, _numeric_log1mexp, _log1mexp_slopes)


@inline
def _softplus(x: float) -> tuple[float, float, float]:
    small = vm.exp(-abs(x))
    inverse = 1.0 / (1.0 + small)
    value = vm.at_least(x, 0.0) + vm.log1p(small)
    return value, select(x > 0.0, 1.0, small) * inverse, small * inverse * inverse


# log(1 + exp(x)).
softplus = from_jet(_softplus, lambda x: np.logaddexp(0.0, x))


def logaddexp(a: Real, b: Real) -> Real:
    more, less = where(a < b, (b, a), (a, b))
    return more + softplus(less - more)


# exp(-FAR) is lost against 1, even in the last bit.
FAR = 42.0


@inline
def log_gumbel_jet(x: float) -> tuple[float, float, float]:
    t = vm.exp(vm.at_most(vm.at_least(x, -FAR), 7.0))
    small, minus_cdf = vm.exp_and_expm1(-t)
    value = vm.log_of_sum(-minus_cdf, select(t > vm.LN2, (1.0 + minus_cdf) - small, 0.0))
    slope = -t * small / minus_cdf
    curvature = select(t < 1e-8, -0.5 * t, slope * (1.0 - t - slope))
    return select(x < -FAR, (x, 1.0, 0.0), (value, slope, curvature))


# log(1 - exp(-exp(x))), the log cdf of Gumbel's law of minima.
log_gumbel_cdf = from_jet(log_gumbel_jet, lambda x: where(x < -FAR, x, log1mexp(np.exp(x))))
