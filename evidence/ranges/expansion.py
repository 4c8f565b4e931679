"""The mean of a formula as an expression in the means of simpler parts.

The mean of a sum is the sum of the means under any dependence, and that of a product of independent factors is the
product. A square is expanded through covariances, which keeps a small variance from cancelling against a large mean.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from fractions import Fraction
from functools import cache

from evidence.core import deadline
from evidence.formulas.node import Node, constant, fold_into, negate, variable
from evidence.formulas.structure import connected
from evidence.formulas.terms import summands
from evidence.ranges.products import Products, joined

_ZERO, _ONE = constant(0), constant(1)
_MOST_PAIRS = 400
"""A covariance of sums with more pairs of related terms than this is left as one part."""


class Expansion:
    """`levels` and `blocks` number the inputs; there are no blocks if the dependence is unknown.

    An `open` input may lie anywhere in its cut, so the terms that share it stay together and are taken at their least.
    `typical` gives about the middle value of a part.
    """

    def __init__(
        self,
        products: Products,
        levels: Mapping[str, int],
        blocks: Mapping[str, int] | None,
        open_inputs: Collection[str],
        typical: Callable[[Node], float],
    ) -> None:
        self._products, self._levels, self._blocks, self._open = products, levels, blocks, open_inputs
        self._typical, self.parts = typical, dict[Node, str]()
        self._means: dict[Node, Node] = {}
        self._split, self._covariance = cache(self._split_of), cache(self._covariance_of)

    def levels_of(self, node: Node) -> set[int]:
        return {self._levels[name] for name in node.uses if name in self._levels}

    def _blocks_of(self, node: Node) -> set[int]:
        assert self._blocks is not None
        return {self._blocks[name] for name in node.uses if name in self._levels}

    def _part(self, node: Node) -> Node:
        """The variable that stands for a part's least mean."""
        return variable(self.parts.setdefault(node, f"#{len(self.parts)}")) if node.uses else node

    def _ties(self, term: Node) -> list[Hashable]:
        """Terms on one level are cheapest together. Under unknown dependence, so are those that share a coupling."""
        levels = self.levels_of(term)
        shared = [(len(levels) > 1, level) for level in levels if len(levels) == 1 or self._blocks is None]
        return [*shared, *(name for name in term.uses if name in self._open)]

    def mean(self, root: Node) -> Node:
        return fold_into(self._means, root, self._mean, lambda node: self._split(node)[1])

    def _split_of(self, node: Node) -> tuple[str, list[Node]]:
        """Parts whose means give that of the node, and the operation that joins those. There may be none."""
        deadline.check()
        if len(self.levels_of(node)) <= 1:
            return "", []
        if len(groups := connected(summands(node), self._ties)) > 1:
            return "add", [joined("add", group) for group in groups]
        if self._blocks is None or any(name in self._open for name in node.uses):
            return "", []
        if len(groups := connected(self._products.factors(node), self._blocks_of)) > 1:
            return "mul", [joined("mul", group) for group in groups]
        if node.op == "whole_power" and node.value == 2 and self._splits(node.args[0]):
            return "square", [node.args[0]]
        return "", []

    def _mean(self, node: Node, means: list[Node]) -> Node:
        op, parts = self._split(node)
        if op == "square":
            return joined("add", [self._covariance(parts[0], parts[0]), node.on(means)])
        return joined(op, means) if parts else self._part(node)

    def _splits(self, node: Node) -> bool:
        """Whether it is a sum, or a product of independent factors."""
        terms = [term for term in summands(node) if term.uses]
        factors = [factor for factor in self._products.factors(terms[0]) if self.levels_of(factor)] if terms else []
        return len(terms) > 1 or len(connected(factors, self._blocks_of)) > 1

    def _covariance_of(self, a: Node, b: Node) -> Node:
        deadline.check()
        if self._blocks_of(a).isdisjoint(self._blocks_of(b)):
            return _ZERO
        if a.key > b.key:
            return self._covariance(b, a)
        if len(self.levels_of(a) | self.levels_of(b)) > 1:
            if (pairs := self._related_terms(a, b)) is not None:
                return joined("add", [_ZERO, *(self._covariance(*pair) for pair in pairs)])
            if len(pairs := self._independent_factors(a, b)) > 1:
                return self._of_products(pairs)
        first, second = (constant(-Fraction(self._typical(each))) for each in (a, b))
        left, right = joined("add", [a, first]), joined("add", [b, second])
        product = Node("whole_power", (left,), 2) if a == b else joined("mul", [left, right])
        offsets = joined("mul", [joined("add", [self.mean(a), first]), joined("add", [self.mean(b), second])])
        return joined("add", [self._part(product), negate(offsets)])

    def _related_terms(self, a: Node, b: Node) -> list[tuple[Node, Node]] | None:
        """The pairs of terms that share a block, if either is a sum."""
        lefts, rights = ([joined("add", group) for group in connected(summands(each), self._ties)] for each in (a, b))
        by_block = defaultdict[int, set[int]](set)
        for number, term in enumerate(rights):
            for block in self._blocks_of(term):
                by_block[block].add(number)
        pairs = []
        for left in lefts:
            related = set[int]().union(*(by_block[block] for block in self._blocks_of(left)))
            pairs += [(left, rights[number]) for number in sorted(related)]
        return pairs if len(lefts) + len(rights) > 2 and len(pairs) <= _MOST_PAIRS + len(lefts) else None

    def _independent_factors(self, a: Node, b: Node) -> list[tuple[Node, Node]]:
        """The two as products of pairs, each independent of the others."""
        factors = [(side, factor) for side, each in enumerate((a, b)) for factor in self._products.factors(each)]
        pairs = []
        for group in connected(factors, lambda each: self._blocks_of(each[1])):
            left, right = (joined("mul", [f for own, f in group if own == side] or [_ONE]) for side in (0, 1))
            pairs.append((left, right))
        return pairs

    def _of_products(self, pairs: Sequence[tuple[Node, Node]]) -> Node:
        """Cov(A·a, B·b) = C·c + C·E[a]·E[b] + c·E[A]·E[B], with C = Cov(A, B) and c = Cov(a, b)."""
        total, means = _ZERO, _ONE
        for a, b in pairs:
            own, own_means = self._covariance(a, b), joined("mul", [self.mean(a), self.mean(b)])
            kept = joined("mul", [total, joined("add", [own, own_means])])
            total, means = joined("add", [kept, joined("mul", [own, means])]), joined("mul", [means, own_means])
        return total
