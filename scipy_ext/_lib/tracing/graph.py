"""The record of a formula: each distinct operation once, in the order of its first use."""

import math
from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import Any, ClassVar, TypeAlias

# What a formula computes with: a float, an array or a `Node`, and conditions likewise.
# Numba, NumPy and the tracer share these operators but no base class.
Real: TypeAlias = Any


class Stage(IntEnum):
    """When a program computes a node."""

    BEFORE_ROWS = 0
    EACH_ROW = 1
    AFTER_ROWS = 2


# A whole power up to this is a product, which is exact and takes a base of either sign.
_MOST_FACTORS = 64
_CONDITIONS = {"<", "<=", "==", "&", "|", "not"}
_INPUT_STAGES = {"variable": 0, "setting": 0, "column": 1}


class Function:
    """An operation beyond arithmetic, as a node refers to it.

    `compiled` gives its value, and ``slopes(x, value)`` is the formula of its two
    derivatives. Without `slopes`, `compiled` gives a jet in its first `variables`
    arguments: the value, the gradient, and the Hessian's upper triangle by rows.
    """

    def __init__(
        self,
        compiled: Callable[..., Any],
        slopes: Callable[[Real, Real], tuple[Real, Real]] | None = None,
        variables: int = 1,
        takes_tuple: bool = False,
    ) -> None:
        self.compiled, self.slopes, self.variables = compiled, slopes, variables
        self.takes_tuple = takes_tuple  # of all its arguments

    def __repr__(self) -> str:
        return f"{self.compiled.__module__}.{self.compiled.__qualname__}"


class Node:
    """A value that is not known yet. Its `arguments` are nodes and constants."""

    __slots__ = ("arguments", "graph", "is_active", "number", "operation", "stage")
    __array_ufunc__ = None  # NumPy's scalars then leave their operators to ours
    real_power: ClassVar[Callable[[Real, Real], Real]]  # `functions` gives it

    def __init__(
        self, graph: "Graph", operation: str | Function, arguments: tuple[Real, ...]
    ) -> None:
        self.graph, self.operation, self.arguments = graph, operation, arguments
        self.number = len(graph.nodes)
        self.stage: int = _INPUT_STAGES.get(operation, 0)  # type: ignore[arg-type]
        self.is_active: bool = operation == "variable"  # whether it has derivatives
        variables = operation.variables if isinstance(operation, Function) else len(arguments)
        for position, argument in enumerate(arguments):
            if type(argument) is Node:
                self.stage = max(self.stage, argument.stage)
                if position < variables and operation not in _CONDITIONS:
                    self.is_active |= argument.is_active
        if operation == "sum":
            self.stage = Stage.AFTER_ROWS

    def __repr__(self) -> str:
        return f"n{self.number}"

    def __hash__(self) -> int:
        return self.number

    def __bool__(self) -> bool:
        raise TypeError("A formula cannot branch on a parameter or on the data: use `where`.")

    def __add__(self, other: Real) -> Real:
        return self if _is(other, 0) else self.graph.node("+", self, other)

    def __sub__(self, other: Real) -> Real:
        return self if _is(other, 0) else self.graph.node("-", self, other)

    def __rsub__(self, other: Real) -> Real:
        return -self if _is(other, 0) else self.graph.node("-", other, self)

    def __mul__(self, other: Real) -> Real:
        if type(other) is not Node and other in (0, 1, -1):
            return 0.0 if other == 0 else self if other == 1 else -self
        if self.operation == "negative":  # signs move outward, where equal terms meet
            return -(self.arguments[0] * other)
        if type(other) is Node and other.operation == "negative":
            return -(self * other.arguments[0])
        return self.graph.node("*", self, other)

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: Real) -> Real:
        return self if _is(other, 1) else self.graph.node("/", self, other)

    def __rtruediv__(self, other: Real) -> Real:
        return 0.0 if _is(other, 0) else self.graph.node("/", other, self)

    def __neg__(self) -> Real:
        is_negated = self.operation == "negative"
        return self.arguments[0] if is_negated else self.graph.node("negative", self)

    def __pow__(self, power: Real) -> Real:
        if type(power) is Node or power % 1 or abs(power) > _MOST_FACTORS:
            return Node.real_power(self, power)
        product = math.prod([self] * int(abs(power)), start=1.0)
        return 1.0 / product if power < 0 else product

    def __rpow__(self, base: float) -> Real:
        return Node.real_power(base, self)

    def __abs__(self) -> Real:
        return self * self.graph.node("where", self < 0.0, -1.0, 1.0)

    def __lt__(self, other: Real) -> Real:
        return False if _is(other, -math.inf) else self.graph.node("<", self, other)

    def __le__(self, other: Real) -> Real:
        return False if _is(other, -math.inf) else self.graph.node("<=", self, other)

    def __gt__(self, other: Real) -> Real:
        return False if _is(other, math.inf) else self.graph.node("<", other, self)

    def __ge__(self, other: Real) -> Real:
        return False if _is(other, math.inf) else self.graph.node("<=", other, self)

    def __eq__(self, other: Real) -> Real:
        return self.graph.node("==", self, other)

    def __ne__(self, other: Real) -> Real:
        return ~(self == other)

    def __and__(self, other: Real) -> Real:
        return self.graph.node("&", self, other) if type(other) is Node else other and self

    def __or__(self, other: Real) -> Real:
        return self.graph.node("|", self, other) if type(other) is Node else other or self

    __rand__, __ror__ = __and__, __or__

    def __invert__(self) -> Real:
        return self.graph.node("not", self)


def _is(value: Real, constant: float) -> bool:
    return type(value) is not Node and bool(value == constant)


class Graph:
    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self._known: dict[tuple[object, ...], Node] = {}

    def node(self, operation: str | Function, *arguments: Real) -> Node:
        """The one node of this operation on these arguments."""
        arguments = tuple(a if type(a) is Node else float(a) for a in arguments)
        names = [repr(a) for a in arguments]
        key = (operation, *(sorted(names) if operation in ("+", "*") else names))
        if (found := self._known.get(key)) is None:
            found = self._known[key] = Node(self, operation, arguments)
            self.nodes.append(found)
        return found

    def inputs(self, kind: str, count: int) -> list[Node]:
        return [self.node(kind, position) for position in range(count)]

    def needed_for(self, outputs: Sequence[Real]) -> list[Node]:
        """The nodes that `outputs` depend on, each after its arguments."""
        needed = {output.number for output in outputs if type(output) is Node}
        for node in reversed(self.nodes):
            if node.number in needed:
                needed.update(a.number for a in node.arguments if type(a) is Node)
        return [node for node in self.nodes if node.number in needed]
