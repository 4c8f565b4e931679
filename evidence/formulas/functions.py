"""The functions of formulas, under the names that spreadsheets, R, MATLAB, NumPy and papers give them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from types import MappingProxyType

from evidence.formulas import conditions, node as nodes
from evidence.formulas.node import Node, constant

PI, E = Node("pi"), Node("exp", (constant(1),))


@dataclass(frozen=True)
class Function:
    build: Callable[..., Node]
    least: int = 1
    most: float = 1
    takes: str = "one argument"


def _operation(op: str, *args: Node) -> Node:
    return Node(op, args)


def _of_many(combine: Callable[[Node, Node], Node], least: int = 2) -> Function:
    takes = f"{'one' if least == 1 else 'two'} or more arguments"
    return Function(lambda *args: nodes.total(args, combine), least, math.inf, takes)


def _whole(op: str, rule: Callable[..., int]) -> Function:
    """A step function. Its value at a constant is worked out, so that it can be a whole exponent."""
    return Function(lambda a: constant(rule(a.value)) if a.op == "constant" else Node(op, (a,)))


def power(base: Node, exponent: Node) -> Node:
    return Node("exp", (exponent,)) if base == E else nodes.power(base, exponent)


def _logarithm(x: Node, base: Node = E) -> Node:
    op = {E: "log", constant(2): "log2", constant(10): "log10"}.get(base)
    return Node(op, (x,)) if op else nodes.divide(Node("log", (x,)), Node("log", (base,)))


def _radians(angle: Node) -> Node:
    return nodes.multiply(angle, nodes.divide(PI, constant(180)))


def _mean(*args: Node) -> Node:
    return nodes.divide(nodes.total(args), constant(len(args)))


_UNARY = (
    *("sqrt", "exp", "expm1", "log2", "log10", "log1p", "sin", "cos", "tan", "asin", "acos", "atan"),
    *("sinh", "cosh", "tanh", "asinh", "erf", "erfc", "abs"),
)
_OWN = {name: Function(partial(_operation, name)) for name in _UNARY} | {
    "log": Function(_logarithm, 1, 2, "a value and perhaps a base, as in log(x, 10)"),
    "atan2": Function(partial(_operation, "atan2"), 2, 2, "two arguments, y and then x"),
    "hypot": _of_many(partial(_operation, "hypot")),
    "min": _of_many(partial(_operation, "min")),
    "max": _of_many(partial(_operation, "max")),
    "floor": _whole("floor", math.floor),
    "ceil": _whole("ceil", math.ceil),
    "sign": _whole("sign", lambda x: (x > 0) - (x < 0)),
    "where": Function(conditions.where, 3, 3, "a condition and two values, as in where(x > 0, a, b)"),
}
_SHORTHANDS = {
    "ln": Function(_logarithm),
    "pow": Function(power, 2, 2, "a base and an exponent"),
    "square": Function(lambda a: nodes.multiply(a, a)),
    "exp2": Function(partial(nodes.power, constant(2))),
    "sum": _of_many(nodes.add, 1),
    "product": _of_many(nodes.multiply, 1),
    "average": Function(_mean, 1, math.inf, "one or more arguments"),
    "clip": Function(lambda x, lo, hi: Node("min", (Node("max", (x, lo)), hi)), 3, 3, "a value and two limits"),
    "radians": Function(_radians),
    "degrees": Function(lambda angle: nodes.multiply(angle, nodes.divide(constant(180), PI))),
    "sind": Function(lambda angle: Node("sin", (_radians(angle),))),
    "cosd": Function(lambda angle: Node("cos", (_radians(angle),))),
    "tand": Function(lambda angle: Node("tan", (_radians(angle),))),
    "and": _of_many(conditions.conjunction),
    "or": _of_many(conditions.disjunction),
    "not": Function(conditions.negation),
    "pi": Function(lambda: PI, 0, 0, "no argument"),
}
_SYNONYMS = {
    "abs": "fabs absolute",
    "asin": "arcsin",
    "asinh": "arcsinh",
    "acos": "arccos",
    "atan": "arctan",
    "atan2": "arctan2",
    "min": "minimum pmin fmin",
    "max": "maximum pmax fmax",
    "ceil": "ceiling",
    "sign": "sgn",
    "where": "if ifelse if_else",
    "pow": "power",
    "product": "prod",
    "radians": "deg2rad",
    "degrees": "rad2deg",
    "and": "logical_and",
    "or": "logical_or",
    "not": "logical_not",
}
LISTED = (*_OWN, *_SHORTHANDS)
"""One name for each function."""
FUNCTIONS: Mapping[str, Function] = MappingProxyType(
    _OWN
    | _SHORTHANDS
    | {other: (_OWN | _SHORTHANDS)[name] for name, others in _SYNONYMS.items() for other in others.split()}
)
"""By name in lower case."""
TWO_MEANINGS: Mapping[str, str] = MappingProxyType(
    {
        "sqr": "the root in some languages and the square in others; write sqrt(x) or x^2",
        "lg": "base 10 to some and base 2 to others; write log10(x) or log2(x)",
        "int": "rounding down in Excel and towards 0 elsewhere; write floor(x) or sign(x) * floor(abs(x))",
        "mean": "an average of values or an expectation; write average(a, b), or ask the result for its mean()",
    }
)
_BUILDERS: Mapping[str, Callable[..., Node]] = MappingProxyType(
    {
        **{name: function.build for name, function in _OWN.items()},
        **{op: partial(conditions.compare, symbol) for op, symbol in (("lt", "<"), ("le", "<="), ("eq", "=="))},
        "add": nodes.add,
        "mul": nodes.multiply,
        "div": nodes.divide_in_branch,
        "neg": nodes.negate,
        "pow": power,
    }
)


def substituted(root: Node, inputs: Mapping[str, Node]) -> Node:
    """`root` with expressions for its inputs, and with constants worked out as they are in text."""
    new: dict[Node, Node] = {}
    for node in nodes.ordered(root):
        args = [new[arg] for arg in node.args]
        if node.op == "whole_power":
            new[node] = power(args[0], constant(node.value))
        else:
            new[node] = _BUILDERS[node.op](*args) if args else inputs[node.value] if node.op == "input" else node
    return new[root]
