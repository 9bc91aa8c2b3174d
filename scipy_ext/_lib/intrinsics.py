"""Single machine instructions that Numba does not expose. Compiled code only."""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

_DOUBLE = ir.DoubleType()
_FLOAT, _INT = types.float64, types.int64
_instruction: Callable[[Callable[..., Any]], Callable[..., Any]] = intrinsic


def _emit_fma(builder: Any, *operands: Any) -> Any:
    signature = ir.FunctionType(_DOUBLE, [_DOUBLE] * 3)
    function = builder.module.declare_intrinsic("llvm.fma", [_DOUBLE], signature)
    return builder.call(function, operands)


@_instruction
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """``a * b + c`` with one rounding."""
    return _FLOAT(_FLOAT, _FLOAT, _FLOAT), lambda _, ops, __, args: _emit_fma(ops, *args)


@_instruction
def to_bits(typing: Any, x: Any) -> Any:
    """The bits of a float, as an integer."""
    return _INT(_FLOAT), lambda _, ops, __, args: ops.bitcast(args[0], ir.IntType(64))


@_instruction
def from_bits(typing: Any, bits: Any) -> Any:
    """The float with the given bits."""
    return _FLOAT(_INT), lambda _, ops, __, args: ops.bitcast(args[0], _DOUBLE)


@_instruction
def select(typing: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """Choose between two numbers, or two tuples of floats, without a branch."""
    kind = types.unliteral(typing.unify_types(if_true, if_false))

    def emit(context: Any, ops: Any, signature: Any, args: Any) -> Any:
        if not isinstance(kind, types.BaseTuple):
            return ops.select(*args)
        # Item by item: LLVM does not vectorise a select between aggregates.
        pairs = zip(*(cgutils.unpack_tuple(ops, arg) for arg in args[1:]), strict=True)
        return context.make_tuple(ops, kind, [ops.select(args[0], *p) for p in pairs])

    return kind(types.boolean, kind, kind), emit


@_instruction
def accumulate(typing: Any, total: Any, term: Any) -> Any:
    """``total + term``, in an order the compiler may change, so that sums vectorise."""
    signature = _FLOAT(_FLOAT, _FLOAT)
    return signature, lambda _, ops, __, args: ops.fadd(*args, flags=("reassoc",))


@_instruction
def polynomial(typing: Any, x: Any, coefficients: Any) -> Any:
    """A polynomial from a tuple of coefficients, constant first, by Estrin's scheme."""

    def emit(context: Any, ops: Any, signature: Any, args: Any) -> Any:
        power, terms = args[0], cgutils.unpack_tuple(ops, args[1])
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2], strict=False)
            odd_one = terms[-1:] if len(terms) % 2 else []
            terms = [_emit_fma(ops, high, power, low) for low, high in pairs] + odd_one
            power = ops.fmul(power, power)
        return terms[0]

    return _FLOAT(_FLOAT, types.UniTuple(_FLOAT, len(coefficients))), emit


@_instruction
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
