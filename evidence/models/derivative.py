"""Derivatives as expressions. At a kink they enclose the slopes on both sides."""

from collections.abc import Callable

from evidence.models.node import Node, add, constant, divide, multiply, negate, ordered, subtract

_ZERO, _ONE, _TWO = constant(0), constant(1), constant(2)


def _plus(a: Node, b: Node) -> Node:
    return b if a == _ZERO else a if b == _ZERO else add(a, b)


def _times(a: Node, b: Node) -> Node:
    if _ZERO in (a, b):
        return _ZERO
    # Not `multiply`: folding two large constants could overflow, and an interval product does not.
    return b if a == _ONE else a if b == _ONE else Node("mul", (a, b))


def _over(a: Node, b: Node) -> Node:
    return _ZERO if a == _ZERO else Node("div", (a, b))


def _square(a: Node) -> Node:
    return Node("whole_power", (a,), 2)


def _outer_slope(node: Node) -> Node:
    """The derivative of a function of one argument, with respect to that argument."""
    (a,) = node.args
    rules: dict[str, Callable[[], Node]] = {
        "neg": lambda: constant(-1),
        "whole_power": lambda: _times(constant(node.value), Node("whole_power", (a,), node.value - 1)),
        "sqrt": lambda: divide(_ONE, multiply(_TWO, node)),
        "exp": lambda: node,
        "log": lambda: _over(_ONE, a),
        "log10": lambda: _over(_ONE, _times(a, Node("log", (constant(10),)))),
        "sin": lambda: Node("cos", (a,)),
        "cos": lambda: negate(Node("sin", (a,))),
        "tan": lambda: add(_ONE, _square(node)),
        "atan": lambda: divide(_ONE, add(_ONE, _square(a))),
        "tanh": lambda: Node("max", (_ZERO, subtract(_ONE, _square(node)))),
        "abs": lambda: Node("pick", (a, _ONE, constant(-1))),
    }
    return rules[node.op]()


def _binary(node: Node, da: Node, db: Node) -> Node:
    a, b = node.args
    if node.op == "add":
        return _plus(da, db)
    if node.op == "mul":
        return _plus(_times(da, b), _times(a, db))
    if node.op == "div":
        return _plus(_over(da, b), negate(_over(_times(a, db), _square(b))))
    if node.op == "pow":
        by_base = _times(b, Node("pow", (a, subtract(b, _ONE))))
        return _plus(_times(by_base, da), _times(_times(node, Node("log", (a,))), db))
    return Node("pick", (subtract(a, b), *((da, db) if node.op == "max" else (db, da))))


def derivative(root: Node, name: str) -> Node:
    """∂root/∂name, valid wherever `root` is defined."""
    slopes: dict[Node, Node] = {}
    for node in ordered(root):
        if name not in node.uses:
            slopes[node] = _ZERO
        elif not node.args:
            slopes[node] = _ONE
        elif len(node.args) == 1:
            slopes[node] = _times(_outer_slope(node), slopes[node.args[0]])
        else:
            slopes[node] = _binary(node, *(slopes[arg] for arg in node.args))
    return slopes[root]
