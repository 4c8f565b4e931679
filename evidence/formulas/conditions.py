"""Conditions as expressions. A comparison is worth 1 or 0, and any value but 0 counts as true."""

import operator
from types import MappingProxyType

from evidence.formulas.node import Node, constant, subtract

_ZERO, _ONE = constant(0), constant(1)
_TESTS = MappingProxyType({"lt": operator.lt, "le": operator.le, "eq": operator.eq})
COMPARISONS = frozenset(_TESTS)


def compare(symbol: str, a: Node, b: Node) -> Node:
    """The comparison written with one of < <= > >= == !=."""
    if symbol == "!=":
        return negation(compare("==", a, b))
    if symbol in (">", ">="):
        a, b = b, a
    op = {"<": "lt", ">": "lt", "<=": "le", ">=": "le", "==": "eq"}[symbol]
    if a.op == b.op == "constant":
        return constant(int(_TESTS[op](a.value, b.value)))
    return Node(op, (a, b))


def negated(node: Node) -> Node | None:
    """x, if the node is 1 − x."""
    if node.op == "add" and node.args[0] == _ONE and node.args[1].op == "neg":
        return node.args[1].args[0]
    return None


def is_truth(root: Node) -> bool:
    """Whether the form of an expression shows that it is worth only 0 or 1."""
    pending, seen = [root], set[Node]()
    while pending:
        node = pending.pop()
        if node in seen or node.shown_boolean or node.op in COMPARISONS or node in (_ZERO, _ONE):
            continue
        seen.add(node)
        if node.op in ("min", "max", "mul"):
            pending += node.args
        elif node.op == "where":
            pending += node.args[1:]
        elif inner := negated(node):
            pending.append(inner)
        else:
            return False
    root.shown_boolean = True
    return True


def truth(x: Node) -> Node:
    """1 where x is not 0, else 0."""
    return x if is_truth(x) else subtract(_ONE, compare("==", x, _ZERO))


def negation(x: Node) -> Node:
    if not is_truth(x):
        return compare("==", x, _ZERO)
    return negated(x) or subtract(_ONE, x)


def _joined(op: str, a: Node, b: Node) -> Node:
    a, b = truth(a), truth(b)
    if a.op == b.op == "constant":
        return constant((min if op == "min" else max)(a.value, b.value))
    return Node(op, (a, b))


def conjunction(a: Node, b: Node) -> Node:
    return _joined("min", a, b)


def disjunction(a: Node, b: Node) -> Node:
    return _joined("max", a, b)


def where(condition: Node, then: Node, otherwise: Node) -> Node:
    if condition.op == "constant":
        return then if condition.value else otherwise
    return Node("where", (condition, then, otherwise))
