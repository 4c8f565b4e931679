"""Derivatives in a form whose sign shows, for expressions some of whose parts are known never to be zero.

The elasticity of u in x is (x/u)·∂u/∂x. Those of factors add up, those of powers are multiples, and that of a sum is a
weighted mean. So x/(x + y) has the elasticity 1 − x/(x + y), which is plainly positive, and in x³/x the two cancel.
"""

from collections.abc import Set
from fractions import Fraction
from functools import reduce
from typing import TypeAlias

from evidence.core import deadline
from evidence.formulas.derivative import chained
from evidence.formulas.node import Fold, Node, constant, negate, variable
from evidence.formulas.rules.slopes import over, plus, times
from evidence.formulas.terms import exponent_of

Sum: TypeAlias = dict[Node, Fraction]
"""Multiples of nodes, kept apart so that equal ones can cancel."""

_ZERO, _ONE, _MINUS_ONE = constant(0), constant(1), constant(-1)
_LONGEST = 64
"""Bits of an exponent that is multiplied out. Powers of powers could otherwise pass the limit on constants."""
_RULE_WORK = 80
"""The work of writing a node's derivative and elasticity, which takes some eight new nodes."""


def slope(root: Node, name: str, nonzero: Set[Node]) -> Node:
    """∂root/∂name for a continuous expression, valid where it is defined and no node of `nonzero` is zero."""
    if name not in root.uses:
        return _ZERO
    deadline.check()
    found = _Slopes(variable(name), nonzero)
    depending = Fold(root, below=lambda node: [arg for arg in node.args if name in arg.uses])
    return depending.run(lambda node, _: found.take(node), cost=lambda _: _RULE_WORK)


class _Slopes:
    """The derivative of each node that depends on `x`, and the elasticity of those that are never zero."""

    def __init__(self, x: Node, nonzero: Set[Node]) -> None:
        self._nonzero = nonzero
        # If x may be zero, the elasticities are (1/u)·∂u/∂x, for which the same rules hold.
        self._scale = x if x in nonzero else _ONE
        self.plain: dict[Node, Node] = {}
        self._elastic: dict[Node, Sum] = {}

    def take(self, node: Node) -> Node:
        """The derivative of a node whose arguments have been taken before."""
        elasticity = self._by_rule(node) if node in self._nonzero else None
        self.plain[node] = self._derivative(node, elasticity)
        if node in self._nonzero:
            self._elastic[node] = _single(over(self._scaled(node), node)) if elasticity is None else elasticity
        return self.plain[node]

    def _scaled(self, node: Node) -> Node:
        """x·∂node/∂x."""
        if node in self._elastic:
            return times(node, _written(self._elastic[node]))
        return times(self._scale, self.plain.get(node, _ZERO))

    def _relative(self, node: Node) -> Node:
        """(∂node/∂x) / node."""
        written = _written(self._elastic[node])
        return written if self._scale == _ONE else over(written, self._scale)

    def _by_rule(self, node: Node) -> Sum | None:
        if not node.args:
            return {_ONE: Fraction(1)}
        if node.op == "exp":
            return _single(self._scaled(node.args[0]))
        if any(arg in self.plain and arg not in self._elastic for arg in node.args):
            return None
        first, last = (self._elastic.get(node.args[i], {}) for i in (0, -1))
        if node.op in ("neg", "abs"):
            return first
        if node.op in ("mul", "div"):
            return _combined(first, last, Fraction(1 if node.op == "mul" else -1))
        if node.op == "add":
            return _weighted(node.args[0], node.args[1], first, last)
        if node.op == "log":
            return _single(over(_written(first), node))
        exponent = exponent_of(node)
        return None if exponent is None else _combined({}, first, exponent)

    def _derivative(self, node: Node, elasticity: Sum | None) -> Node:
        if not node.args:
            return _ONE
        if node.op == "log" and node.args[0] in self._elastic:
            return self._relative(node.args[0])
        slopes = [self.plain.get(arg, _ZERO) for arg in node.args]
        if node.op not in ("mul", "div") or _ZERO in slopes:
            return chained(node, slopes)
        if elasticity is not None:
            self._elastic[node] = elasticity
            return times(node, self._relative(node))
        (a, b), (da, db) = node.args, slopes
        if b in self._elastic:
            change = times(a, self._relative(b))
            return times(b, plus(da, change)) if node.op == "mul" else over(plus(da, negate(change)), b)
        if node.op == "mul" and a in self._elastic:
            return times(a, plus(db, times(b, self._relative(a))))
        return chained(node, slopes)


def _weighted(a: Node, b: Node, of_a: Sum, of_b: Sum) -> Sum:
    """The elasticity of a + b: that of one term, and a share of the difference. The simpler one is read twice."""
    if (len(of_a.keys() - {_ONE}), len(of_a)) < (len(of_b.keys() - {_ONE}), len(of_b)):
        a, b, of_a, of_b = b, a, of_b, of_a
    share, difference = over(_ONE, plus(_ONE, over(b, a))), _combined(of_a, of_b, Fraction(-1))
    if len(difference) > 1:
        difference = _single(_written(difference))
    return _combined(of_b, {times(share, node): k for node, k in difference.items()}, Fraction(1))


def _single(node: Node) -> Sum:
    return {} if node == _ZERO else {node: Fraction(1)}


def _combined(first: Sum, second: Sum, factor: Fraction) -> Sum:
    """first + factor·second."""
    if any(max(abs(k.numerator), k.denominator).bit_length() > _LONGEST for k in second.values()):
        second = _single(_written(second))
    if max(abs(factor.numerator), factor.denominator).bit_length() > _LONGEST:
        second, factor = _single(times(constant(factor), _written(second))), Fraction(1)
    total = first | {node: first.get(node, 0) + factor * k for node, k in second.items()}
    return {node: k for node, k in total.items() if k}


def _written(terms: Sum) -> Node:
    """The sum as one node. Shares of one quantity are put together, so that it is read once: e − s·e is (1 − s)·e."""
    groups: dict[Node, list[tuple[Node, Node]]] = {}
    for node, k in terms.items():
        weight, core = constant(k), node
        while core.op == "mul":
            weight, core = _multiple(weight, core.args[0]), core.args[1]
        groups.setdefault(core, []).append((weight, _multiple(constant(k), node)))
    parts = (
        group[0][1] if len(group) == 1 else times(reduce(plus, (weight for weight, _ in group)), core)
        for core, group in groups.items()
    )
    return reduce(plus, parts, _ZERO)


def _multiple(factor: Node, node: Node) -> Node:
    return negate(node) if factor == _MINUS_ONE else times(factor, node)
