"""The functions of formulas, under the names that spreadsheets, R, MATLAB, NumPy and papers give them.

They are the operations that can be called by name, and shorthands, which are written in terms of operations.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from types import MappingProxyType

from evidence.formulas import conditions, node as nodes
from evidence.formulas.node import PI, E, Node, call, constant, fold
from evidence.formulas.operation import Operation
from evidence.formulas.operations import OPERATIONS

power = OPERATIONS["pow"].build


@dataclass(frozen=True)
class Function:
    """How a call is read. `takes`, `synonyms` and `numpy` are as in an `Operation`."""

    build: Callable[..., Node]
    least: int = 1
    most: float = 1
    takes: str = "one argument"
    synonyms: tuple[str, ...] = ()
    numpy: tuple[str, ...] = ()


def _of_many(combine: Callable[[Node, Node], Node], least: int = 2, **names: tuple[str, ...]) -> Function:
    takes = f"{'one' if least == 1 else 'two'} or more arguments"
    return Function(lambda *args: nodes.total(args, combine), least, math.inf, takes, **names)


def _calling(operation: Operation) -> Function:
    names = {"synonyms": operation.synonyms, "numpy": operation.numpy}
    if operation.associative:
        return _of_many(operation.build, 2, **names)
    return Function(operation.build, operation.arity, operation.arity, operation.takes, **names)


def _logarithm(x: Node, base: Node = E) -> Node:
    op = {E: "log", constant(2): "log2", constant(10): "log10"}.get(base)
    return Node(op, (x,)) if op else nodes.divide(Node("log", (x,)), Node("log", (base,)))


def _radians(angle: Node) -> Node:
    return nodes.multiply(angle, nodes.divide(PI, constant(180)))


def _mean(*args: Node) -> Node:
    return nodes.divide(nodes.total(args), constant(len(args)))


_SHORTHANDS = {
    "log": Function(_logarithm, 1, 2, "a value and perhaps a base, as in log(x, 10)", numpy=("log",)),
    "ln": Function(_logarithm),
    "square": Function(lambda a: nodes.multiply(a, a), numpy=("square",)),
    "exp2": Function(partial(nodes.power, constant(2)), numpy=("exp2",)),
    "sum": _of_many(nodes.add, 1),
    "product": _of_many(nodes.multiply, 1, synonyms=("prod",)),
    "average": Function(_mean, 1, math.inf, "one or more arguments"),
    "clip": Function(lambda x, lo, hi: call("min", call("max", x, lo), hi), 3, 3, "a value and two limits"),
    "radians": Function(_radians, numpy=("radians", "deg2rad")),
    "degrees": Function(lambda a: nodes.multiply(a, nodes.divide(constant(180), PI)), numpy=("degrees", "rad2deg")),
    "sind": Function(lambda angle: call("sin", _radians(angle))),
    "cosd": Function(lambda angle: call("cos", _radians(angle))),
    "tand": Function(lambda angle: call("tan", _radians(angle))),
    "and": _of_many(conditions.conjunction, synonyms=("logical_and",)),
    "or": _of_many(conditions.disjunction, synonyms=("logical_or",)),
    "not": Function(conditions.negation, synonyms=("logical_not",)),
    "pi": Function(lambda: PI, 0, 0, "no argument"),
}
_BY_OWN_NAME = {name: _calling(each) for name, each in OPERATIONS.items() if each.by_name} | _SHORTHANDS
LISTED = tuple(_BY_OWN_NAME)
"""One name for each function."""
FUNCTIONS: Mapping[str, Function] = MappingProxyType(
    {name: each for own, each in _BY_OWN_NAME.items() for name in (own, *each.synonyms, *each.numpy)}
)
"""By name in lower case."""
UFUNCS = tuple(name for each in _BY_OWN_NAME.values() for name in each.numpy)
"""The names in `FUNCTIONS` that NumPy or SciPy gives to the same function."""
TWO_MEANINGS: Mapping[str, str] = MappingProxyType(
    {
        "sqr": "the root in some languages and the square in others; write sqrt(x) or x^2",
        "lg": "base 10 to some and base 2 to others; write log10(x) or log2(x)",
        "int": "rounding down in Excel and towards 0 elsewhere; write floor(x) or sign(x) * floor(abs(x))",
        "mean": "an average of values or an expectation; write average(a, b), or ask the result for its mean()",
    }
)


def substituted(root: Node, inputs: Mapping[str, Node]) -> Node:
    """`root` with expressions for its inputs, and with constants worked out as they are in text."""

    def visit(node: Node, args: list[Node]) -> Node:
        if not args:
            return inputs[node.value] if node.op == "input" else node
        return OPERATIONS[node.op].build(*args, *node.parameters)

    return fold(root, visit)
