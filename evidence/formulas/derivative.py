"""Derivatives as expressions. On a box, their enclosures hold every difference quotient in one variable.

So at a kink they enclose the slopes on both sides, and where a jump may lie they are unbounded, with its sign.
"""

from collections.abc import Callable, Sequence
from fractions import Fraction

from evidence.formulas.conditions import COMPARISONS, truth
from evidence.formulas.node import Node, add, constant, divide, multiply, negate, ordered, subtract

_ZERO, _ONE, _TWO = constant(0), constant(1), constant(2)


def plus(a: Node, b: Node) -> Node:
    """A sum in a derivative, where zeros can be dropped since the domain is not its concern. Likewise below."""
    return b if a == _ZERO else a if b == _ZERO else add(a, b)


def times(a: Node, b: Node) -> Node:
    if _ZERO in (a, b):
        return _ZERO
    # Not `multiply`: folding two large constants could overflow, and an interval product does not.
    return b if a == _ONE else a if b == _ONE else Node("mul", (a, b))


def over(a: Node, b: Node) -> Node:
    return _ZERO if a == _ZERO else Node("div", (a, b))


def _square(a: Node) -> Node:
    return Node("whole_power", (a,), 2)


def _steepness(step: Node) -> Node:
    return Node("steepness", (step,))


def _arcsine_slope(a: Node) -> Node:
    return divide(_ONE, Node("sqrt", (subtract(_ONE, _square(a)),)))


def _erf_slope(a: Node) -> Node:
    return times(divide(_TWO, Node("sqrt", (Node("pi"),))), Node("exp", (negate(_square(a)),)))


def _outer_slope(node: Node) -> Node:
    """The derivative of a function of one argument, with respect to that argument."""
    (a,) = node.args
    rules: dict[str, Callable[[], Node]] = {
        "neg": lambda: constant(-1),
        "whole_power": lambda: times(constant(node.value), Node("whole_power", (a,), node.value - 1)),
        "sqrt": lambda: divide(_ONE, multiply(_TWO, node)),
        "exp": lambda: node,
        "log": lambda: over(_ONE, a),
        "log10": lambda: over(_ONE, times(a, Node("log", (constant(10),)))),
        "log2": lambda: over(_ONE, times(a, Node("log", (_TWO,)))),
        "log1p": lambda: over(_ONE, add(_ONE, a)),
        "expm1": lambda: Node("exp", (a,)),
        "sure_log": lambda: over(_ONE, a),
        "sure_reciprocal": lambda: negate(_square(node)),
        "asin": lambda: _arcsine_slope(a),
        "acos": lambda: negate(_arcsine_slope(a)),
        "asinh": lambda: Node("pow", (add(_ONE, _square(a)), constant(Fraction(-1, 2)))),
        "sinh": lambda: Node("cosh", (a,)),
        "cosh": lambda: Node("sinh", (a,)),
        "erf": lambda: _erf_slope(a),
        "erfc": lambda: negate(_erf_slope(a)),
        "floor": lambda: _steepness(node),
        "ceil": lambda: _steepness(node),
        "sign": lambda: _steepness(node),
        "sin": lambda: Node("cos", (a,)),
        "cos": lambda: negate(Node("sin", (a,))),
        "tan": lambda: add(_ONE, _square(node)),
        "atan": lambda: divide(_ONE, add(_ONE, _square(a))),
        "tanh": lambda: Node("max", (_ZERO, subtract(_ONE, _square(node)))),
        "abs": lambda: Node("pick", (a, _ONE, constant(-1))),
    }
    return rules[node.op]()


def _comparison(node: Node, da: Node, db: Node) -> Node:
    a, b = node.args
    slope = times(_steepness(node), plus(db, negate(da)))
    # a == b rises while a comes up to b, and falls after.
    return times(Node("pick", (subtract(a, b), _ONE, constant(-1))), slope) if node.op == "eq" else slope


def _branches(node: Node, dc: Node, da: Node, db: Node) -> Node:
    """The slope of the branch that is taken, and the jump from one branch to the other."""
    condition, a, b = node.args
    away_from_zero = times(Node("pick", (condition, _ONE, constant(-1))), dc)
    jump = times(Node("add", (a, negate(b))), times(_steepness(truth(condition)), away_from_zero))
    return plus(da if da == db else Node("where", (condition, da, db)), jump)


def _angle(node: Node, dy: Node, dx: Node) -> Node:
    """The angle jumps up as y rises to 0 on the left of the origin, and also at the origin itself."""
    y, x = node.args
    smooth = over(plus(times(x, dy), negate(times(y, dx))), add(_square(x), _square(y)))
    cut = times(_steepness(Node("le", (_ZERO, y))), Node("lt", (x, _ZERO)))
    origin = _steepness(Node("eq", (Node("hypot", (x, y)), _ZERO)))
    return plus(smooth, plus(times(cut, dy), times(origin, plus(dy, negate(dx)))))


def _cosine(side: Node, length: Node) -> Node:
    """side / length, which stays within ±1 even where the length may be 0."""
    return Node("max", (constant(-1), Node("min", (_ONE, over(side, length)))))


def _share(a: Node, b: Node) -> Node:
    """exp(a) / (exp(a) + exp(b))."""
    return divide(_ONE, add(_ONE, Node("exp", (subtract(b, a),))))


def _binary(node: Node, da: Node, db: Node) -> Node:
    a, b = node.args
    if node.op in COMPARISONS:
        return _comparison(node, da, db)
    if node.op == "add":
        return plus(da, db)
    if node.op == "mul":
        return plus(times(da, b), times(a, db))
    if node.op == "div":
        return plus(over(da, b), negate(over(times(a, db), _square(b))))
    if node.op == "atan2":
        return _angle(node, da, db)
    if node.op == "hypot":
        return plus(times(_cosine(a, node), da), times(_cosine(b, node), db))
    if node.op == "logaddexp":
        return plus(times(_share(a, b), da), times(_share(b, a), db))
    if node.op == "pow":
        by_base = times(b, Node("pow", (a, subtract(b, _ONE))))
        return plus(times(by_base, da), times(times(node, Node("log", (a,))), db))
    return Node("pick", (subtract(a, b), *((da, db) if node.op == "max" else (db, da))))


def chained(node: Node, slopes: Sequence[Node]) -> Node:
    """The derivative of an operation, from those of its arguments."""
    if len(node.args) == 1:
        return times(_outer_slope(node), slopes[0])
    return _branches(node, *slopes) if node.op == "where" else _binary(node, *slopes)


def derivative(root: Node, name: str) -> Node:
    """∂root/∂name, valid wherever `root` is defined."""
    slopes: dict[Node, Node] = {}
    for node in ordered(root):
        if name not in node.uses:
            slopes[node] = _ZERO
        elif not node.args:
            slopes[node] = _ONE
        else:
            slopes[node] = chained(node, [slopes[arg] for arg in node.args])
    return slopes[root]
