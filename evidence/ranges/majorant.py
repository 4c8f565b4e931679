"""A formula's growth in the tails of its inputs, built up operation by operation from theirs."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import reduce
from operator import mul

from evidence.core import deadline
from evidence.formulas import domain
from evidence.formulas.branches import narrowed
from evidence.formulas.node import Node, add, constant, ordered, variable
from evidence.formulas.operations import OPERATIONS
from evidence.formulas.program import Program
from evidence.formulas.terms import factors, terms_of
from evidence.inputs.tails import Tails
from evidence.ranges.formula import Formula
from evidence.rigorous.exact import Exact, float_above, float_below
from evidence.rigorous.growth import UNBOUNDED, ZERO, Growth
from evidence.rigorous.rational import REALS, Span

_LOGARITHMS = {"log": 1.0, "sure_log": 1.0, "log2": 1.45, "log10": 0.44}
"""At least their ratio to the natural one."""
_THROUGH_ZERO = frozenset({"log1p", "expm1", "tanh", "atan", "asin", "sinh", "asinh", "erf"})
"""For each, 1 / |f(x)| is at most 2 + 2 / |x|."""


@dataclass(frozen=True)
class Sizes:
    """The range of a quantity Y, and the growth of max(Y, 0), of max(−Y, 0) and of 1 / |Y|."""

    span: Span
    above: Growth = UNBOUNDED
    below: Growth = UNBOUNDED
    inverse: Growth = UNBOUNDED
    doubtful: frozenset[str] = frozenset()
    """The inputs of any part that is not shown to be defined with probability 1."""

    @property
    def size(self) -> Growth:
        return self.above | self.below

    def side(self, sign: int) -> Growth:
        return self.above if sign > 0 else self.below

    def on(self, span: Span) -> Sizes:
        """With this range, and a constant wherever the range gives one."""
        above, below = (
            Growth.of(float_above(end)) if float_above(end) < float("inf") else growth
            for end, growth in ((span.hi, self.above), (-span.lo, self.below))
        )
        clear = float_below(max(span.lo, -span.hi))
        return Sizes(span, above, below, Growth.of(1) / clear if clear > 0 else self.inverse, self.doubtful)


def _flattest(*bounds: Growth) -> Growth:
    return min(bounds, key=lambda growth: growth.steepness)


def _product(a: Sizes, b: Sizes) -> Sizes:
    above, below = a.above * b.above | a.below * b.below, a.above * b.below | a.below * b.above
    return Sizes(a.span * b.span, above, below, a.inverse * b.inverse)


def _reciprocal(a: Sizes) -> Sizes:
    above, below = (a.inverse if reaches else ZERO for reaches in (a.span.hi > 0, a.span.lo < 0))
    return Sizes(a.span.reciprocal(), above, below, a.size)


def _beside(a: Sizes, b: Sizes) -> Growth:
    """At least 1 / max(|a|, |b|). The geometric mean is the best of these for independent inputs."""
    return _flattest(a.inverse, b.inverse, (a.inverse * b.inverse) ** Fraction(1, 2))


def _sum(a: Sizes, b: Sizes) -> Sizes:
    alike = min(a.span.lo, b.span.lo) >= 0 or max(a.span.hi, b.span.hi) <= 0
    return Sizes(REALS, a.above + b.above, a.below + b.below, _beside(a, b) if alike else UNBOUNDED)


def _negated(a: Sizes) -> Sizes:
    return Sizes(-a.span, a.below, a.above, a.inverse)


def _maximum(a: Sizes, b: Sizes) -> Sizes:
    positive = [each.inverse for each in (a, b) if each.span.lo >= 0]
    inverse = _beside(a, b) if len(positive) == 2 else _flattest(*positive, a.inverse | b.inverse)
    return Sizes(REALS, a.above | b.above, _flattest(a.below, b.below), inverse)


def _whole_power(a: Sizes, exponent: int) -> Sizes:
    if exponent < 0:
        return _whole_power(_reciprocal(a), -exponent)
    above, below = (a.above, a.below) if exponent % 2 else (a.size, ZERO)
    return Sizes(REALS, above**exponent, below**exponent, a.inverse**exponent)


def _logarithm(a: Sizes, factor: float = 1.0) -> Sizes:
    span = OPERATIONS["log"].span(a.span)
    found = Sizes(span, a.above.log(), a.inverse.log()).on(span)
    return Sizes(span, found.above * factor, found.below * factor)


def _power(base: Sizes, exponent: Sizes) -> Sizes:
    def raised(to: Span) -> Growth:
        """The base is not negative, and its power is greatest at an end of the exponent's range."""
        ends: set[Exact] = {to.lo, to.hi}
        return reduce(Growth.__or__, (base.above**end if end >= 0 else base.inverse**-end for end in ends))

    through_logarithm = _product(exponent, _logarithm(base))
    above = _flattest(raised(exponent.span), through_logarithm.above.exp())
    return Sizes(REALS, above, ZERO, _flattest(raised(-exponent.span), through_logarithm.below.exp()))


_RULES: Mapping[str, Callable[..., Sizes]] = {
    "neg": _negated,
    "add": _sum,
    "mul": _product,
    "div": lambda a, b: _product(a, _reciprocal(b)),
    "sure_reciprocal": _reciprocal,
    "whole_power": _whole_power,
    "pow": _power,
    "sqrt": lambda a: Sizes(REALS, a.above ** Fraction(1, 2), ZERO, a.inverse ** Fraction(1, 2)),
    "abs": lambda a: Sizes(REALS, a.size, ZERO, a.inverse),
    "hypot": lambda a, b: Sizes(REALS, a.size + b.size, ZERO, _beside(a, b)),
    "max": _maximum,
    "min": lambda a, b: _negated(_maximum(_negated(a), _negated(b))),
    "where": lambda _, a, b: Sizes(REALS, a.above | b.above, a.below | b.below, a.inverse | b.inverse),
    "floor": lambda a: Sizes(REALS, a.above, a.below + 1),
    "ceil": lambda a: Sizes(REALS, a.above + 1, a.below),
    "asinh": lambda a: Sizes(REALS, (1 + 2 * a.above).log(), (1 + 2 * a.below).log()),
}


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
        for node in deadline.watched(ordered(root)) if root not in self._known else ():
            if node not in self._known:
                self._known[node] = self._input(node.value) if node.op == "input" else self._operation(node)
        return self._known[root]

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
        closeness = _flattest(lower.closeness_to(-zero), upper.closeness_to(zero))
        return closeness.in_group(group) / float_below(abs(slope))

    def _operation(self, node: Node) -> Sizes:
        if not node.args:
            return Sizes(REALS).on(Program(node).spans({}))
        operation, extra = OPERATIONS[node.op], [] if node.value is None else [node.value]
        doubtful = frozenset[str]().union(*(self._known[arg].doubtful for arg in node.args))
        if self._may_leave_domain(node):
            for arg in domain.guarded(node):
                self._search_range(arg)
            if self._may_leave_domain(node) and not (self._formula.defined or self._only_touches_edge(node)):
                doubtful = doubtful or frozenset(domain.guarded(node)[0].uses or node.uses)
        args = [self._known[arg] for arg in node.args]
        found = self._growths(node, args, extra)
        if node.op in _THROUGH_ZERO:
            found = replace(found, inverse=2 + 2 * args[0].inverse)
        elif node.op == "add" and len(node.uses) == 1:
            found = replace(found, inverse=_flattest(found.inverse, self._closeness(node)))
        return replace(found, doubtful=doubtful).on(operation.span(*(arg.span for arg in args), *extra))

    def _growths(self, node: Node, args: list[Sizes], extra: list[int]) -> Sizes:
        if node.op in ("exp", "expm1", "sinh", "cosh"):
            up, down = (self._exponential(node.args[0], sign) for sign in (1, -1))
            return Sizes(REALS, up | down if node.op == "cosh" else up, down, down if node.op == "exp" else UNBOUNDED)
        if node.op in _LOGARITHMS:
            return _logarithm(args[0], _LOGARITHMS[node.op])
        if node.op == "log1p":
            return _logarithm(self.of(add(constant(1), node.args[0])))
        found = _RULES[node.op](*args, *extra) if node.op in _RULES else Sizes(REALS)
        return replace(found, above=_flattest(found.above, self._share(*node.args))) if node.op == "div" else found

    def _exponential(self, exponent: Node, sign: int) -> Growth:
        """Term by term, so that independent inputs keep their own rates."""
        parts = (
            (self.of(term).side(sign if weight > 0 else -sign) * float_above(abs(weight))).exp()
            for term, weight in terms_of(exponent).items()
        )
        return _flattest(reduce(mul, parts), self.of(exponent).side(sign).exp())

    def _share(self, numerator: Node, divisor: Node) -> Growth:
        """In x·y / (x + y), with nothing negative, the factor x / (x + y) is at most 1."""
        terms, parts = terms_of(divisor), factors(numerator)
        shared = next((part for part in parts if part in terms), None)
        if shared is None or any(weight <= 0 or self.of(term).span.lo < 0 for term, weight in terms.items()):
            return UNBOUNDED
        parts.remove(shared)
        return reduce(mul, (self.of(part).size for part in parts), Growth.of(1) / float_below(terms[shared]))

    def _may_leave_domain(self, node: Node) -> bool:
        test, extra = OPERATIONS[node.op].domain, [] if node.value is None else [node.value]
        return test is not None and bool(test(*(self._known[arg].span for arg in node.args), *extra)[0])

    def _search_range(self, node: Node) -> None:
        """Where an input repeats, a search may keep the range clear of a pole."""
        known = self._known[node]
        if node.repeated:
            box = {name: self._known[variable(name)].span.floats() for name in node.uses}
            found = Span.of(self._formula.part(node).enclose(box).hull())
            self._known[node] = known.on(Span(max(found.lo, known.span.lo), min(found.hi, known.span.hi)))

    def _only_touches_edge(self, node: Node) -> bool:
        """Whether an argument leaves the domain only by being 0, which has no mass if its inverse is bounded."""
        if node.op not in ("div", "whole_power", "pow", "log1p", *_LOGARITHMS):
            return False
        argument = self.of(add(constant(1), node.args[0]) if node.op == "log1p" else domain.guarded(node)[0])
        return not argument.inverse.is_unbounded and (node.op in ("div", "whole_power") or argument.span.lo >= 0)
