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
from numba.core import cgutils
from numba.extending import intrinsic

from scipy_ext._lib.interpreted import with_numpy_floats
from scipy_ext._lib.jit import JIT_IS_DISABLED

_DOUBLE = ir.DoubleType()
WORDS_IN_SET = 16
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
    kind = operands[0].type
    name = f"llvm.fma.{'' if kind == _DOUBLE else f'v{kind.count}'}f64"
    function = cgutils.get_or_insert_function(
        builder.module, ir.FunctionType(kind, [kind] * 3), name
    )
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


def _four_rows_in_python(table: Any, rows: Any, values: Any, at: int) -> None:
    for i in range(at, at + 4):
        first, *others = table[rows[i]]
        values[i] = _exact_fma(
            values[i], _estrin(_exact_fma, np.square, values[i], others), first
        )


@_instruction(_four_rows_in_python)
def four_row_polynomials(typing: Any, table: Any, rows: Any, values: Any, at: Any) -> Any:
    """Replace four `values` from `at` on, each x by ``fma(x, polynomial(x, c[1:]), c[0])``.

    c is its row of a C-ordered table of eight columns. Whole rows are loaded and transposed,
    which is much quicker than a gather of each coefficient.
    """

    def emit(context: Any, ops: Any, signature: Any, args: Any) -> Any:
        cells, chosen, x = (
            context.make_array(signature.args[i])(context, ops, args[i]).data for i in range(3)
        )
        index = args[3].type

        def shuffle(a: Any, b: Any, order: list[int]) -> Any:
            return ops.shuffle_vector(a, b, ir.VectorType(ir.IntType(32), 4)(order))

        pairs = ops.bitcast(cells, ir.VectorType(_DOUBLE, 2).as_pointer())
        places = [ops.load(ops.gep(chosen, [ops.add(args[3], index(i))])) for i in range(4)]
        starts, terms = [ops.gep(pairs, [ops.mul(row, index(4))]) for row in places], []
        for pair in range(4):
            a, b, c, d = (ops.load(ops.gep(start, [index(pair)]), align=8) for start in starts)
            even, odd = shuffle(a, c, [0, 1, 2, 3]), shuffle(b, d, [0, 1, 2, 3])
            terms += [shuffle(even, odd, [0, 4, 2, 6]), shuffle(even, odd, [1, 5, 3, 7])]
        place = ops.bitcast(ops.gep(x, [args[3]]), ir.VectorType(_DOUBLE, 4).as_pointer())
        steps, multiply_add = ops.load(place, align=8), functools.partial(_emit_fma, ops)
        rest = _estrin(multiply_add, lambda x: ops.fmul(x, x), steps, terms[1:])
        ops.store(multiply_add(steps, rest, terms[0]), place, 8)
        return context.get_dummy_value()

    return types.none(table, rows, values, _INT), emit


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


@_instruction(lambda word: (int(word) & -int(word)).bit_length() - 1)
def lowest_bit(typing: Any, word: Any) -> Any:
    """The position of the lowest set bit of a word that is not 0."""
    return _INT(_INT), lambda _, ops, __, args: ops.cttz(args[0], ir.IntType(1)(1))


def _intersect_in_python(sets: Any, choices: Any, row: int, out: Any) -> int:
    out[:] = np.bitwise_and.reduce(sets[choices[row]])
    return sum(1 << int(word) for word in np.flatnonzero(out))


@_instruction(_intersect_in_python)
def intersect(typing: Any, sets: Any, choices: Any, row: Any, out: Any) -> Any:
    """Put the ``and`` of ``sets[choices[row]]`` in `out`; give a bit for each word but 0.

    A set is a row of `WORDS_IN_SET` words, and stays in vector registers. All are C-ordered.
    """

    def emit(context: Any, ops: Any, signature: Any, args: Any) -> Any:
        word, vector = ir.IntType(64), ir.VectorType(ir.IntType(64), WORDS_IN_SET)
        table, chosen, target = (
            context.make_array(signature.args[i])(context, ops, args[i]) for i in (0, 1, 3)
        )
        count = ops.extract_value(chosen.shape, 1)
        first = ops.gep(chosen.data, [ops.mul(args[2], count)])
        common = cgutils.alloca_once_value(ops, vector(-1))
        with cgutils.for_range(ops, count) as loop:
            choice = ops.zext(ops.load(ops.gep(first, [loop.index])), word)
            place = ops.gep(ops.bitcast(table.data, vector.as_pointer()), [choice])
            ops.store(ops.and_(ops.load(common), ops.load(place, align=8)), common)
        ops.store(words := ops.load(common), ops.bitcast(target.data, vector.as_pointer()), 8)
        filled = ops.bitcast(ops.icmp_signed("!=", words, vector(0)), ir.IntType(WORDS_IN_SET))
        return ops.zext(filled, word)

    return _INT(sets, choices, _INT, out), emit


def _above_in_python(
    words: Any, start: int, flips: Any, limits: Any, at: int
) -> tuple[int, int]:
    flipped, limits = (
        words[start + at : start + at + 16] ^ flips[at : at + 16],
        limits[at : at + 16],
    )
    above = flipped > limits, flipped.view(float) > limits.view(float)
    integers, floats = (flags @ (1 << np.arange(16)) for flags in above)
    return integers, floats


@_instruction(_above_in_python)
def bits_above(typing: Any, words: Any, start: Any, flips: Any, limits: Any, at: Any) -> Any:
    """For 16 values of i from `at` on, a bit if ``words[start + i] ^ flips[i] > limits[i]``.

    Gives those bits twice: with the contiguous words read as integers, and as floats.
    """

    def emit(context: Any, ops: Any, signature: Any, args: Any) -> Any:
        def load(i: int, offset: Any) -> Any:
            data = context.make_array(signature.args[i])(context, ops, args[i]).data
            vector = ir.VectorType(ir.IntType(64), 16).as_pointer()
            return ops.load(ops.bitcast(ops.gep(data, [offset]), vector), align=8)

        pair = ops.xor(load(0, ops.add(args[1], args[4])), load(2, args[4])), load(3, args[4])
        floats = (ops.bitcast(part, ir.VectorType(_DOUBLE, 16)) for part in pair)
        above = ops.icmp_signed(">", *pair), ops.fcmp_ordered(">", *floats)
        bits = [ops.zext(ops.bitcast(flags, ir.IntType(16)), ir.IntType(64)) for flags in above]
        return context.make_tuple(ops, signature.return_type, bits)

    return types.UniTuple(_INT, 2)(words, _INT, flips, limits, _INT), emit
