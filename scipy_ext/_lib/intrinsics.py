"""Single machine instructions that Numba does not expose. Compiled code only.

Each has a version in Python, which takes its place under ``NUMBA_DISABLE_JIT=1``.
"""

import functools
import math
import operator
import struct
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from scipy_ext._lib.interpreted import with_numpy_floats
from scipy_ext._lib.jit import JIT_IS_DISABLED

_DOUBLE = ir.DoubleType()
_FLOAT, _INT = types.float64, types.int64


def _instruction(in_python: Callable[..., Any]) -> Callable[[Any], Callable[..., Any]]:
    if JIT_IS_DISABLED:
        return lambda _: lambda *args: with_numpy_floats(in_python(*args))
    return intrinsic


def _items(builder: Any, aggregate: Any) -> list[Any]:
    return [builder.extract_value(aggregate, i) for i in range(len(aggregate.type))]


def _exact_fma(a: float, b: float, c: float) -> float:
    a, b, c = float(a), float(b), float(c)
    if not (math.isfinite(a) and math.isfinite(b)):
        return a * b + c
    if not math.isfinite(c):
        return c
    (i, j), (k, m), (n, o) = a.as_integer_ratio(), b.as_integer_ratio(), c.as_integer_ratio()
    numerator = i * k * o + n * j * m
    try:
        return numerator / (j * m * o) if numerator else a * b + c
    except OverflowError:
        return math.inf if numerator > 0 else -math.inf


def _estrin(multiply_add: Callable[..., Any], square: Any, power: Any, terms: list[Any]) -> Any:
    while len(terms) > 1:
        pairs = zip(terms[::2], terms[1::2], strict=False)
        odd_one = terms[-1:] if len(terms) % 2 else []
        terms = [multiply_add(high, power, low) for low, high in pairs] + odd_one
        power = square(power)
    return terms[0]


def _emit_fma(builder: Any, *operands: Any) -> Any:
    signature = ir.FunctionType(_DOUBLE, [_DOUBLE] * 3)
    function = builder.module.declare_intrinsic("llvm.fma", [_DOUBLE], signature)
    return builder.call(function, operands)


@_instruction(_exact_fma)
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """``a * b + c`` with one rounding."""
    return _FLOAT(_FLOAT, _FLOAT, _FLOAT), lambda _, ops, __, args: _emit_fma(ops, *args)


@_instruction(lambda x: struct.unpack("q", struct.pack("d", x))[0])
def to_bits(typing: Any, x: Any) -> Any:
    """The bits of a float, as an integer."""
    return _INT(_FLOAT), lambda _, ops, __, args: ops.bitcast(args[0], ir.IntType(64))


@_instruction(lambda bits: struct.unpack("d", struct.pack("Q", int(bits) % 2**64))[0])
def from_bits(typing: Any, bits: Any) -> Any:
    """The float with the given bits."""
    return _FLOAT(_INT), lambda _, ops, __, args: ops.bitcast(args[0], _DOUBLE)


@_instruction(lambda condition, if_true, if_false: if_true if condition else if_false)
def select(typing: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """Choose between two numbers, or two tuples of floats, without a branch."""
    kind = types.unliteral(typing.unify_types(if_true, if_false))

    def emit(context: Any, ops: Any, signature: Any, args: Any) -> Any:
        if not isinstance(kind, types.BaseTuple):
            return ops.select(*args)
        # Item by item: LLVM does not vectorise a select between aggregates.
        pairs = zip(*(_items(ops, arg) for arg in args[1:]), strict=True)
        return context.make_tuple(ops, kind, [ops.select(args[0], *p) for p in pairs])

    return kind(types.boolean, kind, kind), emit


@_instruction(operator.add)
def accumulate(typing: Any, total: Any, term: Any) -> Any:
    """``total + term``, in an order the compiler may change, so that sums vectorise."""
    signature = _FLOAT(_FLOAT, _FLOAT)
    return signature, lambda _, ops, __, args: ops.fadd(*args, flags=("reassoc",))


@_instruction(lambda x, coefficients: _estrin(_exact_fma, np.square, x, list(coefficients)))
def polynomial(typing: Any, x: Any, coefficients: Any) -> Any:
    """A polynomial from a tuple of coefficients, constant first, by Estrin's scheme."""

    def emit(context: Any, ops: Any, signature: Any, args: Any) -> Any:
        multiply_add = functools.partial(_emit_fma, ops)
        return _estrin(multiply_add, lambda x: ops.fmul(x, x), args[0], _items(ops, args[1]))

    return _FLOAT(_FLOAT, types.UniTuple(_FLOAT, len(coefficients))), emit


@_instruction(lambda named_tuple, matrix, row: named_tuple(*matrix[row]))
def tuple_from_row(typing: Any, named_tuple: Any, matrix: Any, row: Any) -> Any:
    """A row of a C-ordered matrix of floats, as an instance of a named tuple class."""
    fields = named_tuple.instance_class._fields
    kind = types.NamedUniTuple(_FLOAT, len(fields), named_tuple.instance_class)

    def emit(context: Any, ops: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(matrix)(context, ops, args[1]).data
        start = ops.gep(data, [ops.mul(args[2], args[2].type(len(fields)))])
        items = [ops.load(ops.gep(start, [args[2].type(i)])) for i in range(len(fields))]
        return context.make_tuple(ops, kind, items)

    return kind(named_tuple, matrix, _INT), emit
