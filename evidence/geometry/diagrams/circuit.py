"""The two ends of a formula's interval extension, each as an expression in the ends of the inputs.

Every gate of these circuits rises or falls with each argument throughout, so a value may be rounded anywhere and the
output moves to a known side. Sums, products, minima and maxima are taken in the order of the diagram's levels, which
makes each step touch only the last layers.
"""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from evidence.core import work
from evidence.formulas.conditions import COMPARISONS
from evidence.formulas.node import Node, constant
from evidence.formulas.operations import OPERATIONS
from evidence.formulas.program import Program
from evidence.geometry.diagrams.gates import flattened
from evidence.rigorous.exact import Exact
from evidence.rigorous.rational import Span

LEAVES = frozenset(["lower", "upper", "point"])
"""An end of an input, or of its comparison with a constant. An input whose elements are points has only one."""
_GATE_WORK = 25
"""Microseconds to find the range of one gate in fractions."""


class NoCircuitError(Exception):
    """The formula has an operation that is not monotone in pieces, or a part that may be undefined or unbounded."""


class RangeEnds(NamedTuple):
    lo: Node
    hi: Node


def slopes(gate: Node) -> tuple[int, ...]:
    """For each argument of a gate, 1 if the gate rises with it and -1 if it falls. A leaf has none."""
    if gate.op in LEAVES:
        return ()
    if gate.op in ("lt", "le"):
        return -1, 1
    falls = gate.op == "neg" or (gate.op in ("whole_power", "pow") and gate.value < 0)
    return (-1 if falls else 1,) * len(gate.args)


def arguments(gate: Node) -> Sequence[Node]:
    return gate.args[: len(slopes(gate))]


def image(gate: Node, *spans: Span) -> Span:
    """The range of a gate."""
    exponent = [] if gate.value is None else [Span(gate.value, gate.value) if gate.op == "pow" else gate.value]
    operation = OPERATIONS[gate.op]
    if operation.domain is not None and operation.domain(*spans, *exponent)[0]:
        raise NoCircuitError
    return operation.span(*spans, *exponent)


class Circuit:
    """`ends` encloses the formula on a cell. `hull` holds the values of each gate on all cells."""

    def __init__(self, root: Node, supports: Mapping[str, Span], wide: set[str], levels: Mapping[str, int]) -> None:
        self._supports, self._wide, self._levels = supports, wide, levels
        self.hull: dict[Node, Span] = {}
        self.across_jumps: set[str] = set()
        """Inputs under an absolute value whose argument may jump over zero, so that its lower end is not attained."""
        ends: dict[Node, RangeEnds] = {}
        for node, operands in flattened(root).items():
            ends[node] = self._ends(node, [ends[each] for each in operands])
        self.ends = ends[root]
        self.negative_of_upper = self._gate("neg", self.ends.hi)

    def _ends(self, node: Node, operands: list[RangeEnds]) -> RangeEnds:
        op = node.op
        if not node.uses:
            span = Program(node).spans({})
            fixed = self._known(Node("fixed", value=span), span)
            return RangeEnds(fixed, fixed)
        if not operands:
            span = Program(node).spans(self._supports)
            kinds = ("lower", "upper") if self._wide.intersection(node.uses) else ("point", "point")
            return RangeEnds(*(self._known(Node(kind, (node,)), span) for kind in kinds))
        if op in ("add", "min", "max", "mul"):
            operands = sorted(operands, key=lambda x: min(map(self._levels.__getitem__, x.lo.uses), default=-1))
            return reduce(self._product if op == "mul" else lambda a, b: self._rising(op, a, b), operands)
        if op == "where":
            return self._choice(*operands)
        x = operands[0]
        if op in ("abs", "eq") or (op == "whole_power" and node.value % 2 == 0):
            if self._sign(x) is None and not all(Program(arg).continuous for arg in node.args):
                self.across_jumps |= set(node.uses)
            x = self._absolute(x)
        if op in COMPARISONS:
            zero = self._number(0)
            return RangeEnds(*(self._gate("lt" if op == "lt" else "le", end, zero) for end in (x.hi, x.lo)))
        if op == "div":
            return self._product(x, self._function("whole_power", operands[1], -1))
        if op == "pow" and node.args[1].op == "constant":
            return self._function(op, x, node.args[1].value)
        if op in ("neg", "whole_power") or (OPERATIONS[op].continuous and OPERATIONS[op].directions == (1,)):
            return self._function(op, x, node.value)
        if op != "abs":
            raise NoCircuitError
        return x

    def _known(self, gate: Node, span: Span) -> Node:
        if not isinstance(span.lo, Fraction) or not isinstance(span.hi, Fraction):
            raise NoCircuitError
        if span.lo == span.hi:
            gate = Node("fixed", value=Span(span.lo, span.hi))
        work.charge(_GATE_WORK)
        self.hull[gate] = span
        return gate

    def _number(self, value: Exact) -> Node:
        return self._known(constant(0), Span(Fraction(value), Fraction(value)))

    def _both(self, value: Exact) -> RangeEnds:
        return RangeEnds(self._number(value), self._number(value))

    def _gate(self, op: str, *args: Node, value: Fraction | int | None = None) -> Node:
        """A gate, or one of its arguments if the others make no difference."""
        spans = [self.hull[arg] for arg in args]
        if len(args) == 2:
            for arg, own, other in zip(args, spans, reversed(spans), strict=True):
                neutral = other.lo == other.hi == {"add": 0, "mul": 1}.get(op)
                if neutral or (op == "min" and own.hi <= other.lo) or (op == "max" and own.lo >= other.hi):
                    return arg
        if op == "neg" and args[0].op == "neg":
            return args[0].args[0]
        gate = Node(op, args, value)
        return self._known(gate, image(gate, *spans))

    def _rising(self, op: str, a: RangeEnds, b: RangeEnds) -> RangeEnds:
        return RangeEnds(self._gate(op, a.lo, b.lo), self._gate(op, a.hi, b.hi))

    def _function(self, op: str, x: RangeEnds, value: Fraction | int | None = None) -> RangeEnds:
        if op != "neg":  # each end may keep clear of a pole that lies between them
            image(Node(op, value=value), self._span(x))
        lo, hi = (self._gate(op, end, value=value) for end in x)
        return RangeEnds(lo, hi) if slopes(Node(op, (x.lo,), value))[0] > 0 else RangeEnds(hi, lo)

    def _span(self, *parts: RangeEnds) -> Span:
        spans = [self.hull[end] for x in parts for end in x]
        return Span(min(span.lo for span in spans), max(span.hi for span in spans))

    def _sign(self, x: RangeEnds) -> int | None:
        span = self._span(x)
        return 1 if span.lo >= 0 else -1 if span.hi <= 0 else None

    def _parts(self, x: RangeEnds) -> tuple[RangeEnds, RangeEnds]:
        """max(x, 0) and max(−x, 0)."""
        zero = self._both(0)
        return self._rising("max", x, zero), self._rising("max", self._function("neg", x), zero)

    def _absolute(self, x: RangeEnds) -> RangeEnds:
        return self._rising("max", *self._parts(x))

    def _product(self, a: RangeEnds, b: RangeEnds) -> RangeEnds:
        for x, y in ((a, b), (b, a)):
            if x.lo.op == "fixed" and x.lo == x.hi and self.hull[x.lo].lo == self.hull[x.lo].hi:
                scaled = self._rising("mul", self._both(max(self.hull[x.lo].lo, -self.hull[x.lo].lo)), y)
                return scaled if self._sign(x) == 1 else self._function("neg", scaled)
        # Positive and negative parts keep each gate monotone, which the least of four products would not be.
        (a_plus, a_minus), (b_plus, b_minus) = self._parts(a), self._parts(b)
        gain = self._rising("max", self._rising("mul", a_plus, b_plus), self._rising("mul", a_minus, b_minus))
        loss = self._rising("max", self._rising("mul", a_plus, b_minus), self._rising("mul", a_minus, b_plus))
        return self._rising("add", gain, self._function("neg", loss))

    def _choice(self, condition: RangeEnds, a: RangeEnds, b: RangeEnds) -> RangeEnds:
        """`a` where the condition is 1, and `b` where it is 0."""
        span, first, second = self._span(a, b), self._span(a), self._span(b)
        bottom, top, height = map(self._both, (span.lo, span.hi, span.hi - span.lo))
        rise = self._rising("mul", height, condition)
        high_if_true, high_if_false = (
            self._rising("add", bottom, rise),
            self._rising("add", top, self._function("neg", rise)),
        )
        if first.lo >= second.hi:
            return self._rising("max", b, self._rising("min", a, high_if_true))
        if second.lo >= first.hi:
            return self._rising("max", a, self._rising("min", b, high_if_false))
        # A branch that cannot be taken is lifted to the top for the lower end, and sunk for the upper end.
        lifted = self._gate("max", a.lo, high_if_false.lo), self._gate("max", b.lo, high_if_true.lo)
        sunk = self._gate("min", a.hi, high_if_true.hi), self._gate("min", b.hi, high_if_false.hi)
        return RangeEnds(self._gate("min", *lifted), self._gate("max", *sunk))
