"""Derivatives as expressions. On a box, their enclosures hold every difference quotient in one variable.

So at a kink they enclose the slopes on both sides, and where a jump may lie they are unbounded, with its sign.
"""

from collections.abc import Sequence

from evidence.formulas.node import Node, constant, fold
from evidence.formulas.operations import OPERATIONS

_ZERO, _ONE = constant(0), constant(1)


def chained(node: Node, slopes: Sequence[Node]) -> Node:
    """The derivative of an operation, from those of its arguments."""
    return OPERATIONS[node.op].derivative(node, *slopes)


def derivative(root: Node, name: str) -> Node:
    """∂root/∂name, valid wherever `root` is defined."""

    def visit(node: Node, slopes: list[Node]) -> Node:
        return chained(node, slopes) if slopes else _ONE if name in node.uses else _ZERO

    return fold(root, visit, lambda node: node.args if name in node.uses else ())
