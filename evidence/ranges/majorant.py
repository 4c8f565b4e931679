"""A formula's growth in the tails of its inputs, built up operation by operation from theirs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from evidence.core import deadline
from evidence.formulas import domain
from evidence.formulas.branches import narrowed
from evidence.formulas.node import Node, fold_into, variable
from evidence.formulas.operations import OPERATIONS
from evidence.formulas.program import Program
from evidence.formulas.rules.sizes import Sizes, flattest
from evidence.formulas.terms import terms_of
from evidence.inputs.tails import Tails
from evidence.ranges.formula import Formula
from evidence.rigorous.exact import float_below
from evidence.rigorous.growth import UNBOUNDED, Growth
from evidence.rigorous.rational import REALS, Span


class Majorant:
    """`inputs` gives each input's support, its tails, and the number of its group."""

    def __init__(self, formula: Formula, inputs: Mapping[str, tuple[Span, Tails, int]]) -> None:
        self._formula, self._inputs, self._known = formula, inputs, dict[Node, Sizes]()

    @property
    def output(self) -> Sizes:
        """An output that may be undefined is unbounded."""
        found = self.of(narrowed(self._formula.root))
        return Sizes(REALS, doubtful=found.doubtful) if found.doubtful else found

    def of(self, root: Node) -> Sizes:
        return fold_into(self._known, root, lambda node, _: self._sizes(node))

    def _sizes(self, node: Node) -> Sizes:
        deadline.check()
        if node.op == "input":
            return self._input(node.value)
        return self._operation(node) if node.args else Sizes(REALS).on(Program(node).spans({}))

    def _input(self, name: str) -> Sizes:
        support, tails, group = self._inputs[name]
        below, above = ((side.beyond + side.anchor).in_group(group) for side in tails)
        span = Span(max(support.lo, -tails[0].limit), min(support.hi, tails[1].limit))
        return Sizes(span, above, below, self._closeness(variable(name))).on(span)

    def _closeness(self, node: Node) -> Growth:
        """The inverse of a line in one input, whose zero may lie just where that input ends."""
        name, terms = next(iter(node.uses)), terms_of(node)
        slope = terms.pop(variable(name), Fraction(0))
        if not slope or any(term.op != "constant" for term in terms):
            return UNBOUNDED
        zero = -sum((weight * term.value for term, weight in terms.items()), Fraction(0)) / slope
        _, (lower, upper), group = self._inputs[name]
        closeness = flattest(lower.closeness_to(-zero), upper.closeness_to(zero))
        return closeness.in_group(group) / float_below(abs(slope))

    def _operation(self, node: Node) -> Sizes:
        operation = OPERATIONS[node.op]
        doubtful = frozenset[str]().union(*(self._known[arg].doubtful for arg in node.args))
        if self._may_leave_domain(node):
            for arg in domain.guarded(node):
                self._search_range(arg)
            if self._may_leave_domain(node) and not (self._formula.defined or self._only_touches_edge(node)):
                doubtful = doubtful or frozenset(domain.guarded(node)[0].uses or node.uses)
        found = operation.growth(node, self.of)
        if node.op == "add" and len(node.uses) == 1:
            found = replace(found, inverse=flattest(found.inverse, self._closeness(node)))
        return replace(found, doubtful=doubtful).on(operation.span(*self._spans(node)))

    def _spans(self, node: Node) -> list[Any]:
        return [*(self._known[arg].span for arg in node.args), *node.parameters]

    def _may_leave_domain(self, node: Node) -> bool:
        test = OPERATIONS[node.op].domain
        return test is not None and bool(test(*self._spans(node))[0])

    def _search_range(self, node: Node) -> None:
        """Where an input repeats, a search may keep the range clear of a pole."""
        known = self._known[node]
        if node.repeated:
            box = {name: self._known[variable(name)].span.floats() for name in node.uses}
            found = Span.of(self._formula.part(node).enclose(box).hull())
            self._known[node] = known.on(Span(max(found.lo, known.span.lo), min(found.hi, known.span.hi)))

    def _only_touches_edge(self, node: Node) -> bool:
        """Whether an argument leaves the domain only by being 0, which has no mass if its inverse is bounded."""
        own = OPERATIONS[node.op].domain
        if own is None or own.margin is None:
            return False
        margin = self.of(own.margin(node.args[own.first]))
        return not margin.inverse.is_unbounded and (own.side_of_pole is not None or margin.span.lo >= 0)
