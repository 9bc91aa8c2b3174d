"""The gradient and Hessian of a weighted sum over rows, as more nodes of its graph.

This is edge pushing (R. M. Gower and M. P. Mello, "A new framework for the computation of
Hessians", Optimization Methods and Software 27(2), 2012): going backwards, each node is
replaced by its arguments in the first and second derivatives found so far. The nodes of a
row go first. What is then left is summed, so the chain rule through everything that is the
same for all rows is applied once.
"""

import functools
import itertools
import operator
from collections import defaultdict
from collections.abc import Callable, Sequence

from scipy_ext._lib.tracing.functions import where
from scipy_ext._lib.tracing.graph import Function, Node, Real, Stage


def summed_jet(term: Real, weight: Node, variables: Sequence[Node]) -> list[list[Real]]:
    """The Hessian of the sum of ``weight * term``, bordered by its gradient and value."""
    pusher = _Pusher(term)
    for node in pusher.active:
        if node.stage == Stage.EACH_ROW:
            pusher.replace(node)
    pusher.sum_over_rows(weight)
    for node in pusher.active:
        if node.stage == Stage.BEFORE_ROWS and node.operation != "variable":
            pusher.replace(node)
    gradient = [pusher.first[v.number] for v in variables]
    rows = [
        [*(pusher.second[u.number].get(v.number, 0.0) for v in variables), slope]
        for u, slope in zip(variables, gradient, strict=True)
    ]
    return [*rows, [*gradient, total(term, weight)]]


def gradient_and_value(term: Real, variables: Sequence[Node]) -> list[Real]:
    """Of a formula that takes nothing from the rows."""
    pusher = _Pusher(term)
    for node in pusher.active:
        if node.operation != "variable":
            pusher.replace(node)
    return [*(pusher.first[v.number] for v in variables), term]


def total(term: Real, weight: Node) -> Real:
    """The sum of ``weight * term`` over the rows."""
    if type(term) is not Node or term.stage == Stage.BEFORE_ROWS:
        return term * weight.graph.node("sum", weight)
    if term.operation == "negative":
        return -total(-term, weight)
    return weight.graph.node("sum", weight * term)


class _Pusher:
    """Derivatives of the result in the nodes not yet replaced, by their numbers."""

    def __init__(self, term: Real) -> None:
        nodes = term.graph.needed_for([term]) if type(term) is Node else []
        self.active = [node for node in reversed(nodes) if node.is_active]
        self.first: dict[int, Real] = defaultdict(float)
        self.second: dict[int, dict[int, Real]] = defaultdict(dict)
        # A branch that `where` does not take may hold NaN, which a factor 0 would let out.
        self.is_used: dict[int, Real] = defaultdict(bool)
        if self.active:
            self.first[term.number], self.is_used[term.number] = 1.0, True

    def sum_over_rows(self, weight: Node) -> None:
        for derivatives in (self.first, *self.second.values()):
            derivatives.update({n: total(d, weight) for n, d in derivatives.items()})
        for number, condition in self.is_used.items():
            if condition is not True:  # some row has used it, if anything has reached it
                sums = [self.first[number], *self.second[number].values()]
                self.is_used[number] = functools.reduce(operator.or_, [s != 0.0 for s in sums])

    def replace(self, node: Node) -> None:
        slope, is_used = self.first.pop(node.number, 0.0), self.is_used.pop(node.number, False)
        crossed = self.second.pop(node.number, {})
        own = crossed.pop(node.number, 0.0)
        chains, curvatures = self._through(node, is_used)
        numbers = {i: node.arguments[i].number for i in chains}
        for other, value in crossed.items():
            del self.second[other][node.number]
            for i, chain in chains.items():
                self._add(numbers[i], other, chain(value), is_mixed=True)
        for i, j in itertools.combinations_with_replacement(chains, 2):
            value = chains[i](chains[j](own)) + slope * curvatures.get((i, j), 0.0)
            self._add(numbers[i], numbers[j], value, is_mixed=i != j)
        for i, chain in chains.items():
            self.first[numbers[i]] += chain(slope)

    def _add(self, a: int, b: int, value: Real, is_mixed: bool) -> None:
        if type(value) is Node or value != 0.0:
            value = 2.0 * value if is_mixed and a == b else value
            self.second[a][b] = self.second[b][a] = self.second[a].get(b, 0.0) + value

    def _through(
        self, node: Node, is_used: Real
    ) -> tuple[dict[int, Callable[[Real], Real]], dict[tuple[int, int], Real]]:
        """What carries a derivative to each active argument, and the node's own curvatures."""
        arguments = node.arguments
        active = [i for i, a in enumerate(arguments) if type(a) is Node and a.is_active]
        if isinstance(node.operation, Function):
            active = [i for i in active if i < node.operation.variables]
        elif node.operation == "where":
            taken = {1: arguments[0], 2: ~arguments[0]}
            for i in active:
                self._use(arguments[i], is_used & taken[i])
            return {i: lambda d, i=i: where(taken[i], d, 0.0) for i in active}, {}  # type: ignore[misc]
        for i in active:
            self._use(arguments[i], is_used)

        def masked(value: Real) -> Real:
            return where(is_used, value, 0.0) if type(value) is Node else value

        slopes, curvatures = _partial_derivatives(node)
        return (
            {i: functools.partial(operator.mul, masked(slopes[i])) for i in active},
            {pair: masked(value) for pair, value in curvatures.items()},
        )

    def _use(self, node: Node, condition: Real) -> None:
        if (known := self.is_used[node.number]) is not condition:
            self.is_used[node.number] = known | condition


def _partial_derivatives(node: Node) -> tuple[Sequence[Real], dict[tuple[int, int], Real]]:
    operation, arguments = node.operation, node.arguments
    if isinstance(operation, Function):
        if operation.slopes:
            slope, curvature = operation.slopes(arguments[0], node)
            return [slope], {(0, 0): curvature}
        count = operation.variables
        pairs = list(itertools.combinations_with_replacement(range(count), 2))
        items = [node.graph.node("item", node, 1 + i) for i in range(count + len(pairs))]
        return items[:count], dict(zip(pairs, items[count:], strict=True))
    if operation == "*":
        return arguments[::-1], {(0, 1): 1.0}
    if operation == "/":
        inverse = 1.0 / arguments[1]
        ratio = node * inverse
        return [inverse, -ratio], {(0, 1): -(inverse * inverse), (1, 1): 2.0 * ratio * inverse}
    return {"+": [1.0, 1.0], "-": [1.0, -1.0], "negative": [-1.0]}[operation], {}
