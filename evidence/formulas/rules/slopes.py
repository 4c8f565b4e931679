"""Rules of differentiation. Each takes a node and the derivatives of its arguments, and gives the node's."""

from collections.abc import Callable
from functools import reduce

from evidence.formulas.conditions import truth
from evidence.formulas.node import PI, Node, add, call, constant, divide, negate, subtract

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


def square(a: Node) -> Node:
    return Node("whole_power", (a,), 2)


def sign(a: Node) -> Node:
    """The slope of |a|, which at 0 is both 1 and −1."""
    return call("pick", a, _ONE, constant(-1))


def arcsine(a: Node) -> Node:
    """1 / sqrt(1 − a²)."""
    return divide(_ONE, call("sqrt", subtract(_ONE, square(a))))


def bell(a: Node) -> Node:
    """2 / sqrt(π) · exp(−a²)."""
    return times(divide(_TWO, call("sqrt", PI)), call("exp", negate(square(a))))


def chain(outer: Callable[[Node, Node], Node]) -> Callable[[Node, Node], Node]:
    """The chain rule for y = f(x). `outer` gives f'(x) from x and y."""
    return lambda node, inner: times(outer(node.args[0], node), inner)


def unknown(node: Node, *slopes: Node) -> Node:
    """True of any operation: it changes only when an argument does."""
    return reduce(plus, (times(call("any_slope", node), slope) for slope in slopes))


def product(node: Node, da: Node, db: Node) -> Node:
    a, b = node.args
    return plus(times(da, b), times(a, db))


def quotient(node: Node, da: Node, db: Node) -> Node:
    a, b = node.args
    return plus(over(da, b), negate(over(times(a, db), square(b))))


def whole_power(node: Node, da: Node) -> Node:
    return times(times(constant(node.value), Node("whole_power", node.args, node.value - 1)), da)


def power(node: Node, da: Node, db: Node) -> Node:
    a, b = node.args
    by_base = times(b, call("pow", a, subtract(b, _ONE)))
    return plus(times(by_base, da), times(times(node, call("log", a)), db))


def length(node: Node, da: Node, db: Node) -> Node:
    """Of hypot. Each cosine stays within ±1 even where the length may be 0."""
    first, second = (call("max", constant(-1), call("min", _ONE, over(side, node))) for side in node.args)
    return plus(times(first, da), times(second, db))


def log_of_sum(node: Node, da: Node, db: Node) -> Node:
    """Of log(exp(a) + exp(b)). Each slope counts by its term's share of the sum."""
    first, second = (divide(_ONE, add(_ONE, call("exp", subtract(b, a)))) for a, b in (node.args, node.args[::-1]))
    return plus(times(first, da), times(second, db))


def _steepness(step: Node) -> Node:
    return call("steepness", step)


def rising_step(node: Node, da: Node) -> Node:
    return times(_steepness(node), da)


def less(node: Node, da: Node, db: Node) -> Node:
    return rising_step(node, plus(db, negate(da)))


def equal(node: Node, da: Node, db: Node) -> Node:
    """a == b rises while a comes up to b, and falls after."""
    return times(sign(subtract(*node.args)), less(node, da, db))


def branches(node: Node, dc: Node, da: Node, db: Node) -> Node:
    """The slope of the branch that is taken, and the jump from one branch to the other."""
    condition, a, b = node.args
    away_from_zero = times(sign(condition), dc)
    jump = times(Node("add", (a, negate(b))), times(_steepness(truth(condition)), away_from_zero))
    return plus(da if da == db else Node("where", (condition, da, db)), jump)


def angle(node: Node, dy: Node, dx: Node) -> Node:
    """The angle jumps up as y rises to 0 on the left of the origin, and also at the origin itself."""
    y, x = node.args
    smooth = over(plus(times(x, dy), negate(times(y, dx))), add(square(x), square(y)))
    cut = times(_steepness(Node("le", (_ZERO, y))), Node("lt", (x, _ZERO)))
    origin = _steepness(Node("eq", (Node("hypot", (x, y)), _ZERO)))
    return plus(smooth, plus(times(cut, dy), times(origin, plus(dy, negate(dx)))))
