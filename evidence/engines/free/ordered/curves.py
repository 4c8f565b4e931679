"""Functions of one argument, and which way they bend."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from evidence.formulas import node as nodes
from evidence.formulas.derivative import derivative
from evidence.formulas.domain import OutsideDomain
from evidence.formulas.node import Node, constant, variable
from evidence.formulas.operations import OPERATIONS
from evidence.formulas.program import Program
from evidence.rigorous.intervals import Interval

_ARGUMENT = "#argument"


def is_smooth(node: Node) -> bool:
    """Whether it is a smooth function of its first argument alone."""
    return bool(node.args) and OPERATIONS[node.op].smooth and not any(arg.uses for arg in node.args[1:])


def is_even_convex(node: Node) -> bool:
    """Whether it is an even convex function of its argument."""
    if node.op == "whole_power":
        return bool(node.value > 0 and node.value % 2 == 0)
    return len(node.args) == 1 and OPERATIONS[node.op].even and OPERATIONS[node.op].curvature > 0


class UnaryFunction:
    """sign times a node's own operation, as a function of z. Its argument is `inside` of z."""

    def __init__(self, node: Node, sign: int, inside: Callable[[Node], Node]) -> None:
        root = Node(node.op, (inside(variable(_ARGUMENT)), *node.args[1:]), node.value)
        self._root = root if sign > 0 else nodes.negate(root)
        self._slope = derivative(self._root, _ARGUMENT)

    @staticmethod
    def turned(node: Node, sign: int, turn: int) -> UnaryFunction:
        """Of z = turn·argument."""
        return UnaryFunction(node, sign, lambda z: z if turn > 0 else nodes.negate(z))

    @staticmethod
    def rising_half(node: Node, sign: int) -> UnaryFunction:
        """The rising half of sign times an even convex function, and level on the other side."""
        return UnaryFunction(node, sign, lambda z: Node("max" if sign > 0 else "min", (z, constant(0))))

    def value(self, z: Interval) -> Interval:
        return Program(self._root).intervals({_ARGUMENT: z}).spread(np.shape(z.lo))

    def slope(self, z: Interval) -> Interval:
        return Program(self._slope).intervals({_ARGUMENT: z}).spread(np.shape(z.lo))

    def curvature(self, span: Interval) -> int:
        """For a smooth one: −1 if it is proved to be defined and concave on the span, 1 if convex, and otherwise 0."""
        Program(self._root).intervals({_ARGUMENT: span}, doubt := OutsideDomain())
        bend = Program(derivative(self._slope, _ARGUMENT)).intervals({_ARGUMENT: span})
        return 0 if doubt.maybe else -1 if bend.hi <= 0 else 1 if bend.lo >= 0 else 0
