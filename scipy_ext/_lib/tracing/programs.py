"""Compile a formula into a loop that sums its value, gradient and Hessian over rows of data.

The loop is written straight into LLVM's language: as Python, its hundreds of lines would take
Numba seconds to type. Callers reach it by its address, so the solver that calls every such
loop is itself compiled once.
"""

import hashlib
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

from scipy_ext._lib.jit import JIT_IS_DISABLED, inline_version_of, kernel, kernel_for
from scipy_ext._lib.tracing.derivatives import summed_jet
from scipy_ext._lib.tracing.graph import Function, Graph, Node, Real, Stage
from scipy_ext._lib.types import FloatArray

_DOUBLE, _INTEGER = ir.DoubleType(), ir.IntType(64)
_POINTER = types.CPointer(types.float64)
# The variables, the settings, the first row's weight, the distance between columns, the
# number of rows, and the array to add to.
_ARGUMENTS = (_POINTER, _POINTER, _POINTER, types.int64, types.int64, _POINTER)
intrinsic: Callable[..., Callable[..., Any]] = extending.intrinsic
Address: TypeAlias = int | Callable[..., None]
_PROGRAMS: dict[str, "Program"] = {}


class Program:
    """The values of ``formula(variables, settings, weight, *row)``, which may `total` rows."""

    def __init__(
        self, formula: Callable[..., list[Real]], variables: int, settings: int, columns: int
    ) -> None:
        graph = Graph()
        inputs, row = graph.inputs("variable", variables), graph.inputs("column", 1 + columns)
        with np.errstate(all="ignore"):  # a branch that is not taken may divide by a constant 0
            self.outputs = formula(inputs, graph.inputs("setting", settings), *row)
        self.nodes = graph.needed_for(self.outputs)
        self.name = hashlib.sha256(str(self).encode()).hexdigest()[:24]
        _PROGRAMS.setdefault(self.name, self)

    @classmethod
    def of_jet(
        cls, term: Callable[..., Real], variables: int, settings: int, columns: int
    ) -> "Program":
        """The sum of ``term(variables, settings, *row)`` over weighted rows, as a jet.

        That is the Hessian, with the gradient as a last row and column, and the value in the
        corner.
        """

        def formula(
            x: Sequence[Node], c: Sequence[Node], weight: Node, *row: Node
        ) -> list[Real]:
            return [entry for line in summed_jet(term(x, c, *row), weight, x) for entry in line]

        return cls(formula, variables, settings, columns)

    def __str__(self) -> str:
        """The listing, a node to a line."""
        lines = [f"{node} = {node.operation} {node.arguments}" for node in self.nodes]
        return "\n".join([*lines, f"out += {self.outputs}"])

    @cached_property
    def address(self) -> int:
        """What `run` takes. The code behind it is compiled now, or read from the cache."""
        if JIT_IS_DISABLED:
            return list(_PROGRAMS).index(self.name)
        if (first := _PROGRAMS[self.name]) is not self:
            return first.address
        name = self.name
        called = [n.operation.compiled for n in self.nodes if isinstance(n.operation, Function)]
        by_module = {function.__module__: function for function in called}

        @kernel_for(*by_module.values(), name=f"program_{name}")
        def locate() -> int:
            return _define(name)

        self._keeps_the_code = locate
        return locate()


def run(
    address: Address,
    variables: FloatArray,
    settings: FloatArray,
    rows: FloatArray,
    start: int,
    stop: int,
    out: FloatArray,
) -> None:
    """Add a program's values on ``rows[:, start:stop]`` to `out`. Weights are ``rows[0]``.

    All arrays are C-ordered. In Python, `address` may also be a function of the other
    arguments, which stands for a formula that cannot be traced.
    """
    if callable(address):
        address(variables, settings, rows, start, stop, out)
    else:
        (_interpret if JIT_IS_DISABLED else _run)(
            address, variables, settings, rows, start, stop, out
        )


def _interpret(
    address: int,
    variables: FloatArray,
    settings: FloatArray,
    rows: FloatArray,
    start: int,
    stop: int,
    out: FloatArray,
) -> None:
    program, values = list(_PROGRAMS.values())[address], dict[int, Any]()
    inputs = {"variable": variables, "setting": settings, "column": rows[:, start:stop]}

    def value(operand: Real) -> Any:
        found = values[operand.number] if type(operand) is Node else np.float64(operand)
        return found[0] if isinstance(found, tuple) else found

    with np.errstate(all="ignore"):
        for node in program.nodes:
            operation, arguments = node.operation, node.arguments
            if operation in inputs:
                result = inputs[str(operation)][int(arguments[0])]
            elif operation == "item":
                result = values[arguments[0].number][int(arguments[1])]
            elif isinstance(operation, Function):
                result = _each(operation, *map(value, arguments))
            else:
                result = _ON_ARRAYS[operation](*map(value, arguments))
            values[node.number] = result
        out.flat[: len(program.outputs)] += [value(output) for output in program.outputs]


_ON_ARRAYS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "negative": np.negative,
    "<": np.less,
    "<=": np.less_equal,
    "==": np.equal,
    "&": np.logical_and,
    "|": np.logical_or,
    "not": np.logical_not,
    "where": np.where,
    "sum": np.sum,
}


def _each(function: Function, *arguments: Any) -> Any:
    rows = np.broadcast(*arguments)
    calls = ((row,) if function.takes_tuple else row for row in rows)
    results = np.array([function.compiled(*call) for call in calls], dtype=float)
    columns = results.T.reshape(results.shape[1:] + rows.shape)
    return tuple(columns) if results.ndim > 1 else columns


@intrinsic
def _call(
    typing: Any, address: Any, x: Any, c: Any, rows: Any, a: Any, b: Any, jet: Any
) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        variables, settings, table, out = (
            context.make_array(signature.args[i])(context, builder, values[i])
            for i in (1, 2, 3, 6)
        )
        kind = context.call_conv.get_function_type(types.none, _ARGUMENTS)
        first, count = builder.gep(table.data, [values[4]]), builder.sub(values[5], values[4])
        stride = builder.extract_value(table.shape, 1)
        context.call_conv.call_function(
            builder,
            builder.inttoptr(values[0], kind.as_pointer()),
            types.none,
            _ARGUMENTS,
            [variables.data, settings.data, first, stride, count, out.data],
        )
        return context.get_dummy_value()

    return types.none(types.int64, x, c, rows, types.int64, types.int64, jet), emit


inline_version_of(
    run, lambda address, x, c, rows, a, b, jet: _call(address, x, c, rows, a, b, jet)
)


@kernel
def _run(
    address: int,
    variables: FloatArray,
    settings: FloatArray,
    rows: FloatArray,
    start: int,
    stop: int,
    out: FloatArray,
) -> None:
    _call(address, variables, settings, rows, start, stop, out)


@intrinsic(prefer_literal=True)
def _define(typing: Any, name: Any) -> Any:
    """Write the program of this name beside the caller, and give its address."""

    def emit(context: Any, caller: Any, signature: Any, values: Any) -> Any:
        kind = context.call_conv.get_function_type(types.none, _ARGUMENTS)
        function = ir.Function(caller.module, kind, f"program_{name.literal_value}")
        function.linkage = "internal"
        builder = ir.IRBuilder(function.append_basic_block())
        arguments = context.call_conv.get_arguments(function)
        _Writer(context, builder, arguments).write(_PROGRAMS[name.literal_value])
        context.call_conv.return_native_none(builder)
        return caller.ptrtoint(function, _INTEGER)

    return types.int64(name), emit


def inlined(program: Program) -> Callable[..., None]:
    """Like `run` without the address, for compiled code that is itself cached."""
    name = program.name

    def run_here(*arguments: Any) -> None:
        run(program.address, *arguments)

    def version(x: Any, c: Any, rows: Any, start: int, stop: int, jet: Any) -> None:
        _call(_define(name), x, c, rows, start, stop, jet)

    version.__qualname__ = f"run_{name}"  # Numba names symbols after the function
    inline_version_of(run_here, version)
    return run_here


class _Writer:
    def __init__(self, context: Any, builder: Any, arguments: Sequence[Any]) -> None:
        self.context, self.builder = context, builder
        variables, settings, self.rows, self.stride, self.count, self.jet = arguments
        self.inputs = {"variable": variables, "setting": settings}
        self.values: dict[int, Any] = {}

    def write(self, program: Program) -> None:
        builder, zero = self.builder, _DOUBLE(0.0)
        sums = [node for node in program.nodes if node.operation == "sum"]
        self.totals = {node.number: cgutils.alloca_once_value(builder, zero) for node in sums}
        self._write_stage(program, Stage.BEFORE_ROWS)
        with cgutils.for_range(builder, self.count) as loop:
            self.row = loop.index
            self._write_stage(program, Stage.EACH_ROW)
            for node in sums:  # in any order, so that the loop vectorises
                self._add_to(self.totals[node.number], node.arguments[0], "reassoc")
        self._write_stage(program, Stage.AFTER_ROWS)
        for position, output in enumerate(program.outputs):
            self._add_to(builder.gep(self.jet, [_INTEGER(position)]), output)

    def _add_to(self, pointer: Any, operand: Real, *flags: str) -> None:
        total = self.builder.load(pointer)
        flags = (*flags, "contract")
        self.builder.store(self.builder.fadd(total, self._value(operand), flags=flags), pointer)

    def _value(self, operand: Real) -> Any:
        if type(operand) is not Node:
            return _DOUBLE(float(operand))
        value = self.values[operand.number]
        is_jet = isinstance(value.type, ir.ArrayType)
        return self.builder.extract_value(value, 0) if is_jet else value

    def _write_stage(self, program: Program, stage: Stage) -> None:
        for node in program.nodes:
            if node.stage == stage:
                self.values[node.number] = self._instruction(node)

    def _instruction(self, node: Node) -> Any:
        builder, operation, arguments = self.builder, node.operation, node.arguments
        if operation in self.inputs:
            position = _INTEGER(int(arguments[0]))
            return builder.load(builder.gep(self.inputs[str(operation)], [position]))
        if operation == "column":
            start = builder.mul(self.stride, _INTEGER(int(arguments[0])))
            return builder.load(builder.gep(self.rows, [builder.add(start, self.row)]))
        if operation == "sum":
            return builder.load(self.totals[node.number])
        if operation == "item":
            return builder.extract_value(self.values[arguments[0].number], int(arguments[1]))
        operands = [self._value(argument) for argument in arguments]
        if isinstance(operation, Function):
            typing = self.context.typing_context
            callee = typing.resolve_value_type(operation.compiled)
            kinds = (types.float64,) * len(operands)
            if operation.takes_tuple:
                kinds = (types.UniTuple(types.float64, len(operands)),)
                operands = [self.context.make_tuple(builder, kinds[0], operands)]
            signature = callee.get_call_type(typing, kinds, {})
            return self.context.get_function(callee, signature)(builder, operands)
        if operation in ("<", "<=", "=="):
            return builder.fcmp_ordered(operation, *operands)
        if operation in _FLOAT_INSTRUCTIONS:
            return getattr(builder, _FLOAT_INSTRUCTIONS[operation])(
                *operands, flags=["contract"]
            )
        return getattr(builder, _OTHER_INSTRUCTIONS[operation])(*operands)


_FLOAT_INSTRUCTIONS = {"+": "fadd", "-": "fsub", "*": "fmul", "/": "fdiv", "negative": "fneg"}
_OTHER_INSTRUCTIONS = {"&": "and_", "|": "or_", "not": "not_", "where": "select"}
