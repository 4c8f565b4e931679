"""Using a condition to show that its branch is defined.

On a cell across 0, intervals alone find that `where(x > 0, sqrt(x), 0)` may take the root of a negative number, and no
split of the cell clears that. But `where(x > 0, sqrt(max(x, 0)), 0)` is the same function. Likewise a logarithm or a
reciprocal of what the condition keeps from 0 becomes a "sure" one, which has no domain to check.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache

from evidence.formulas import node as nodes
from evidence.formulas.conditions import is_truth, negated
from evidence.formulas.domain import fallible, guarded
from evidence.formulas.node import Node, constant, fold, ordered
from evidence.formulas.terms import weighted_terms
from evidence.rigorous.exact import is_moderate

_MOST_NODES = 300
"""Each `where` takes a pass over its branches, so larger ones stay as they are."""
_ZERO = constant(0)


@dataclass(frozen=True)
class _Sum:
    """offset + Σ weight × term."""

    weights: dict[Node, Fraction]
    offset: Fraction

    @staticmethod
    def of(*parts: Node) -> "_Sum":
        weights, offset = dict[Node, Fraction](), Fraction(0)
        for term, weight in (each for part in parts for each in weighted_terms(part).items()):
            if term.op == "constant":
                offset += weight * term.value
            else:
                weights[term] = weights.get(term, 0) + weight
        return _Sum({term: weight for term, weight in weights.items() if weight}, offset)

    def along(self, other: "_Sum") -> tuple[Fraction, Fraction] | None:
        """(k, c) if this sum is k × other + c."""
        if self.weights.keys() != other.weights.keys():
            return None
        ratios = {weight / other.weights[term] for term, weight in self.weights.items()}
        return (k := ratios.pop(), self.offset - k * other.offset) if len(ratios) == 1 else None


@dataclass(frozen=True)
class _Fact:
    """The difference is > 0, >= 0 or != 0."""

    difference: _Sum
    relation: str


def _facts(condition: Node, holds: bool) -> Iterator[_Fact]:
    """What follows if the condition holds, or if it fails."""
    pending, seen = [(condition, holds)], set[tuple[Node, bool]]()
    while pending:
        node, holds = case = pending.pop()
        if case in seen:
            continue
        seen.add(case)
        if node.op in ("lt", "le"):
            small, large = node.args if holds else node.args[::-1]
            relation = ">" if (node.op == "lt") == holds else ">="
            for each in [small, small.args[0], nodes.negate(small.args[0])] if small.op == "abs" else [small]:
                yield _Fact(_Sum.of(large, nodes.negate(each)), relation)
            if large.op == "abs" and small.op == "constant" and (small.value > 0 or (small, relation) == (_ZERO, ">")):
                yield _Fact(_Sum.of(large.args[0]), "!=")
        elif node.op == "eq" and not holds:
            yield _Fact(_Sum.of(node.args[0], nodes.negate(node.args[1])), "!=")
        elif not is_truth(node):
            yield from [_Fact(_Sum.of(node), "!=")] * holds
        elif inner := negated(node):
            pending.append((inner, not holds))
        elif node.op in (("min", "mul") if holds else ("max",)):
            pending += [(arg, holds) for arg in node.args]


class _Branch:
    """A branch rewritten under the facts that hold where it is taken."""

    def __init__(self, root: Node, facts: list[_Fact]) -> None:
        self._facts = facts
        self._clamped: dict[Node, Node] = {}
        self._positive, self._nonzero = set[Node](), set[Node]()
        self._log, self._reciprocal = cache(self._sure_log), cache(self._sure_reciprocal)
        # Clamping hides structure, so it is kept only beneath an operation that has a domain.
        self.root = fold(root, self._visit)

    def _visit(self, node: Node, args: list[Node]) -> Node:
        plain = self._applied(node, args)
        self._clamped[node] = self._learn(node, self._applied(node, [self._clamped[arg] for arg in node.args]))
        return plain

    def _learn(self, node: Node, value: Node) -> Node:
        """Note what the facts say of a node, and return its value held to their limits."""
        if node.op in ("abs", "sqrt", "whole_power") and node.args[0] in self._nonzero:
            self._nonzero.add(node)
            if node.op != "whole_power" or node.value % 2 == 0 or node.args[0] in self._positive:
                self._positive.add(node)
        form = _Sum.of(node)
        for fact in self._facts:
            slope, limit = form.along(fact.difference) or (0, 0)
            if slope and fact.relation != "!=" and is_moderate(limit) and nodes.is_short(Fraction(limit)):
                value = Node("max" if slope > 0 else "min", (value, constant(limit)))
            if slope and limit == 0 and fact.relation != ">=":
                self._nonzero.add(node)
                if slope > 0 and fact.relation == ">":
                    self._positive.add(node)
        return value

    def _applied(self, node: Node, values: list[Node]) -> Node:
        """The operation on the `values` of its arguments, and on the clamped ones where they decide its domain."""
        if not guarded(node):
            return node.on(values)
        first, last = node.args[0], node.args[-1]
        if node.op == "div":
            sure = self._reciprocal(last)
            return Node("mul", (values[0], sure)) if sure else node.on((values[0], self._clamped[last]))
        if node.op == "whole_power" and (sure := self._reciprocal(first)):
            return nodes.power(sure, constant(-node.value))
        if node.op in ("log", "log2", "log10") and (sure := self._log(first)):
            return sure if node.op == "log" else Node("div", (sure, Node("log", (constant(int(node.op[3:])),))))
        if node.op == "pow" and not (last.op == "constant" and last.value > 0) and first in self._positive:
            return Node("exp", (Node("mul", (values[-1], Node("sure_log", (self._clamped[first],)))),))
        return node.on(self._clamped[arg] for arg in node.args)

    def _sure_reciprocal(self, node: Node) -> Node | None:
        """1 / node, if the facts keep the node or one of its factors from 0."""
        if node in self._nonzero:
            return Node("sure_reciprocal", (self._clamped[node],))
        if node.op != "mul" or not any(map(self._reciprocal, node.args)):
            return None
        parts = (self._reciprocal(arg) or Node("whole_power", (self._clamped[arg],), -1) for arg in node.args)
        return Node("mul", tuple(parts))

    def _sure_log(self, node: Node) -> Node | None:
        """log(node), if the facts make the node or one of its factors positive."""
        if node in self._positive:
            return Node("sure_log", (self._clamped[node],))
        if node.op not in ("mul", "div") or self._positive.isdisjoint(node.args):
            return None
        # Beside a positive factor, the other must be positive too.
        a, b = (self._log(arg) or Node("log", (self._clamped[arg],)) for arg in node.args)
        return nodes.add(a, b) if node.op == "mul" else nodes.subtract(a, b)


def narrowed(root: Node) -> Node:
    """The same function on the same domain, in a form that shows more of its branches to be defined."""
    risky = fallible(ordered(root))

    def visit(node: Node, args: list[Node]) -> Node:
        for i in (1, 2) if node.op == "where" else ():
            if node.args[i] in risky and args[i].height < _MOST_NODES and len(ordered(args[i])) <= _MOST_NODES:
                args[i] = _Branch(args[i], list(_facts(args[0], holds=i == 1))).root
        return node.on(args)

    return fold(root, visit)
