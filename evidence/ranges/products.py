"""Reading the parts of a formula as products of as many factors as they have, and their logarithms as sums."""

from __future__ import annotations

from collections.abc import Iterable
from fractions import Fraction
from functools import cache

import numpy as np

from evidence.formulas import node as nodes
from evidence.formulas.domain import OutsideDomain
from evidence.formulas.node import Node, constant, fold_into, is_short
from evidence.formulas.program import Program
from evidence.formulas.terms import exponent_of, factors, summands
from evidence.ranges.formula import Formula
from evidence.rigorous.intervals import REALS, Box, Interval, choose

_HUGE = 1e290
"""An end past this stands for infinity, or came from one."""
_MOST_FACTORS = 1000
"""A power of a longer product stays whole. Shared steps can double the number of factors at each level."""


def joined(op: str, parts: Iterable[Node]) -> Node:
    """A sum or a product, with nothing folded."""
    return nodes.total(parts, lambda a, b: Node(op, (a, b)))


def rough_range(formula: Formula, box: Box, part: Node | None = None) -> Interval:
    """The natural extension of the formula or of a part. Only if that is of no use on a bounded box is it searched."""
    program, outside = formula.program if part is None else Program(part), OutsideDomain()
    image = program.intervals(box, None if formula.defined else outside)
    image, bounded = choose(outside.maybe, REALS, image), True
    for name in (formula.root if part is None else part).uses:
        bounded &= np.maximum(-box[name].lo, box[name].hi) < _HUGE
    if np.any(bounded) and not np.any(np.maximum(-image.lo, image.hi) < _HUGE):
        return (formula if part is None else formula.part(part)).enclose(box)
    return image


class Products:
    """Other ways to write the parts of a formula, which hold on `hull`."""

    def __init__(self, formula: Formula, hull: Box) -> None:
        self._formula, self._hull, self.range = formula, hull, cache(self._range)
        self._factors: dict[Node, list[Node]] = {}
        self._logarithms: dict[Node, Node] = {}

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
        return list(fold_into(self._factors, node, self._factors_of, _bases))

    def _factors_of(self, node: Node, _: object) -> list[Node]:
        found = []
        for factor in factors(node):
            exponent = exponent_of(factor)
            inner = [] if exponent is None else self._factors[factor.args[0]]
            if exponent is not None and 1 < len(inner) <= _MOST_FACTORS and all(self.sign(each) > 0 for each in inner):
                found += [self._raised(each, exponent) for each in inner]
            elif factor.op == "exp":
                found += [Node("exp", (term,)) for term in summands(factor.args[0])]
            else:
                found.append(factor)
        return found

    def _raised(self, node: Node, exponent: Fraction) -> Node:
        own = exponent_of(node)
        if own is not None and is_short(own * exponent) and self.sign(node.args[0]) > 0:
            node, exponent = node.args[0], own * exponent
        if exponent.denominator == 1:
            return node if exponent == 1 else Node("whole_power", (node,), int(exponent))
        return Node("pow", (node, constant(exponent)))

    def logarithm(self, node: Node) -> Node:
        """The logarithm of a positive node, as a sum where it can be."""
        return fold_into(self._logarithms, node, self._logarithm_of, lambda each: self._logged_parts(each)[1])

    def _logged_parts(self, node: Node) -> tuple[str, list[Node]]:
        """The node as a "product" or a "power" of positive parts, if it is one."""
        sign, sizes = self.sizes(node)
        if sign > 0 and sizes and sizes != [node]:
            return "product", sizes
        if (node.op == "pow" or exponent_of(node) is not None) and self.range(node.args[0]).lo > 0:
            return "power", [node.args[0]]
        return "", []

    def _logarithm_of(self, node: Node, logarithms: list[Node]) -> Node:
        kind, exponent = self._logged_parts(node)[0], exponent_of(node)
        if kind == "product":
            return joined("add", logarithms)
        if kind == "power":
            return Node("mul", (node.args[1] if exponent is None else constant(exponent), logarithms[0]))
        return node.args[0] if node.op == "exp" else Node("log", (node,))


def _bases(node: Node) -> list[Node]:
    return [factor.args[0] for factor in factors(node) if exponent_of(factor) is not None]
