"""Reading the parts of a formula as products of as many factors as they have, and their logarithms as sums."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from functools import cache

import numpy as np

from evidence.formulas import node as nodes
from evidence.formulas.node import Node, constant
from evidence.formulas.program import Doubt, Program
from evidence.formulas.terms import exponent_of as exponent_of, factors, summands
from evidence.ranges.formula import Formula
from evidence.rigorous.intervals import REALS, Box, Interval, choose

_HUGE = 1e290
"""An end past this stands for infinity, or came from one."""


def joined(op: str, parts: Iterable[Node]) -> Node:
    """A sum or a product, with nothing folded."""
    return nodes.total(parts, lambda a, b: Node(op, (a, b)))


def rough_range(formula: Formula, box: Box, part: Node | None = None) -> Interval:
    """The natural extension of the formula or of a part. Only if that is of no use on a bounded box is it searched."""
    program, doubt = formula.program if part is None else Program(part), Doubt()
    image = program.intervals(box, None if formula.defined else doubt)
    image, bounded = choose(doubt.maybe, REALS, image), True
    for name in (formula.root if part is None else part).uses:
        bounded &= np.maximum(-box[name].lo, box[name].hi) < _HUGE
    if np.any(bounded) and not np.any(np.maximum(-image.lo, image.hi) < _HUGE):
        return (formula if part is None else formula.part(part)).enclose(box)
    return image


class Products:
    """Other ways to write the parts of a formula, which hold on `hull`."""

    def __init__(self, formula: Formula, hull: Box) -> None:
        self._formula, self._hull, self.range = formula, hull, cache(self._range)

    def _range(self, node: Node) -> Interval:
        return rough_range(self._formula, self._hull, node).hull()

    def sign(self, node: Node) -> int:
        """1 if it is never negative, −1 if it is never positive, and otherwise 0."""
        span = self.range(node)
        return 1 if span.lo >= 0 else -1 if span.hi <= 0 else 0

    def sizes(self, node: Node) -> tuple[int, list[Node]]:
        """A product as its sign and the sizes of its factors. The sign is 0 if that of some factor is not known."""
        sign, found = 1, []
        for factor in self.factors(node):
            own = self.sign(factor)
            sign *= own
            if factor.op != "constant" or abs(factor.value) != 1:
                found.append(nodes.negate(factor) if own < 0 else factor)
        return sign, found

    def factors(self, node: Node) -> list[Node]:
        """Powers of positive products, and exponentials of sums, are taken factor by factor."""
        found = []
        for factor in factors(node):
            exponent = exponent_of(factor)
            inner = [] if exponent is None else self.factors(factor.args[0])
            if exponent is not None and len(inner) > 1 and all(self.sign(each) > 0 for each in inner):
                found += [self._raised(each, exponent) for each in inner]
            elif factor.op == "exp":
                found += [Node("exp", (term,)) for term in summands(factor.args[0])]
            else:
                found.append(factor)
        return found

    def _raised(self, node: Node, exponent: Fraction) -> Node:
        own = exponent_of(node)
        if own is not None and self.sign(node.args[0]) > 0:
            node, exponent = node.args[0], own * exponent
        if exponent.denominator == 1:
            return node if exponent == 1 else Node("whole_power", (node,), int(exponent))
        return Node("pow", (node, constant(exponent)))

    def logarithm(self, node: Node) -> Node:
        """The logarithm of a positive node, as a sum where it can be."""
        sign, sizes = self.sizes(node)
        if sign > 0 and sizes and sizes != [node]:
            return joined("add", map(self.logarithm, sizes))
        if node.op == "exp":
            return node.args[0]
        exponent = exponent_of(node)
        if (exponent is not None or node.op == "pow") and self.range(node.args[0]).lo > 0:
            return Node("mul", (node.args[1] if exponent is None else constant(exponent), self.logarithm(node.args[0])))
        return Node("log", (node,))
