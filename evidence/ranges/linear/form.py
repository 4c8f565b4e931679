"""A formula compiled into steps that each know their straight line."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial, reduce
from operator import or_
from typing import Any

import numpy as np

from evidence.core import work
from evidence.formulas.conditions import COMPARISONS
from evidence.formulas.derivative import derivative
from evidence.formulas.domain import OutsideDomain
from evidence.formulas.node import Fold, Node, constant, ordered, variable
from evidence.formulas.operations import OPERATIONS
from evidence.formulas.program import Program
from evidence.formulas.rules import lines
from evidence.formulas.rules.lines import AffineForm, Line
from evidence.formulas.terms import scaled_parts, weighted_terms
from evidence.ranges.linear.linearisation import Linearisation
from evidence.rigorous.allowances.functions import LINE, LINE_LIMIT
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import REALS, Box, Interval, choose
from evidence.rigorous.rounding import TINY

Rule = Callable[..., AffineForm]
"""Takes the record and the values of some nodes, and gives the value of another."""
Curve = Callable[[AffineForm], tuple[Line, Any]]
"""A tabulated function of one argument: its line, and where the argument leaves the table."""

_STEP_WORK, _STEP_EACH = 170, 0.07
"""Microseconds for one step, forward and back: for the calls, and for each box."""
_INPUT_WORK, _INPUT_EACH = 40, 0.04
"""The same for one input."""


@dataclass(frozen=True)
class Linearised:
    """On each box the formula lies in centre + Σ slopes[i]·(x_i − middle[i]) ± error, and in `image`.

    Arrays have a column for each box, and `slopes`, `middle` and `blame` a row for each input. Where the formula may
    be undefined, the error is infinite and the image is everything.
    """

    centre: Array
    slopes: Array
    middle: Array
    error: Array
    image: Interval
    blame: Array
    """How much each input's width adds to the error. It is a guide for splitting, not a bound."""


class LinearForm:
    """The error of its enclosures falls as the square of a box's width.

    With `signs_only`, what is enclosed is on each box some function with the same sign as the formula. That lets a
    branch of an outermost min or max drop out as soon as it cannot change the sign.
    """

    def __init__(
        self, root: Node, names: Sequence[str], *, signs_only: bool = False, curves: Mapping[str, Curve] | None = None
    ) -> None:
        self.root, self.names, self._curves = root, tuple(names), curves or {}
        self._readers = Counter(arg for node in ordered(root) for arg in node.args)
        self._by_sign = self._outermost_extremes(root) if signs_only else set()
        self._from_derivatives = cache(_line_from_derivatives)
        rule_of = cache(self._rule)
        self._fold = Fold(root, lambda node: () if node.op == "input" else rule_of(node)[1])
        self._rules = {node: rule_of(node)[0] for node in self._fold.nodes if node.op != "input"}

    def __len__(self) -> int:
        """The number of steps, which the work on a box is in proportion to."""
        return len(self._rules)

    def enclose(self, box: Box) -> Linearised:
        """The enclosures on boxes given as one-dimensional arrays. An unbounded box is in doubt."""
        record = Linearisation(len(self.names), max((len(box[name].lo) for name in self.names), default=1))
        work.charge(len(self.names) * (_INPUT_WORK + _INPUT_EACH * record.boxes))
        with np.errstate(all="ignore"):
            inputs = {name: record.input(i, box[name]) for i, name in enumerate(self.names)}
            result = self._fold.run(
                lambda node, values: inputs[node.value] if node.op == "input" else self._rules[node](record, *values),
                lambda _: _STEP_WORK + _STEP_EACH * record.boxes,
            )
            error, blame = record.errors(result)
            slopes, middle = np.zeros((2, len(inputs), record.boxes))
            for i, each in enumerate(inputs.values()):
                middle[i] = each.centre
                if i in result.slopes:
                    slopes[i] = result.slopes[i] / each.radius
                    if np.any(lost := np.abs(slopes[i]) < TINY):  # it underflowed, so its whole effect is error
                        effect = lost * np.abs(result.slopes[i])
                        slopes[i, lost], error, blame[i] = 0.0, error + effect, blame[i] + effect
            error += LINE * result.size + TINY
            doubt = result.doubt | ~(error + np.abs(slopes).sum(axis=0) < np.inf)
        centre, image = np.broadcast_to(result.centre, record.boxes), result.range.spread((record.boxes,))
        if np.any(doubt):
            centre, error = np.where(doubt, 0.0, centre), np.where(doubt, np.inf, error)
            slopes, image = np.where(doubt, 0.0, slopes), choose(doubt, REALS, image)
        return Linearised(centre, slopes, middle, error, image, blame)

    def _outermost_extremes(self, root: Node) -> set[Node]:
        found, pending = set(), [root]
        while pending:
            if (node := pending.pop()).op in ("min", "max") and self._readers[node] <= 1:
                found.add(node)
                pending.extend(node.args)
        return found

    def _rule(self, node: Node) -> tuple[Rule, Sequence[Node]]:
        """How to compute a node, and from which others. Those named here span several nodes or take several steps."""
        tighten = bool(node.repeated)
        if not node.uses:
            value = Program(node).intervals({}, outside := OutsideDomain())
            return lambda record: record.constant(value, outside.maybe), ()
        if scaled_parts(node):
            return self._sum_rule(node)
        if node.op == "curve":
            return partial(_tabulated, self._curves[node.value]), node.args
        if (argument := _softplus_argument(node)) is not None:
            return lambda record, x: record.step(lines.softplus(x), x.doubt, tighten=tighten), [argument]
        if node.op in ("min", "max"):
            return partial(_extreme, node, node in self._by_sign), node.args
        if node.op in COMPARISONS:
            return partial(_condition, node), node.args
        if node.op == "where":
            return lambda record, *values: record.step(*lines.branch(*values), tighten=tighten), node.args
        if node.op == "div":
            return partial(_quotient, node), node.args
        line = OPERATIONS[node.op].line(node) or self._from_derivatives(node.op, len(node.args), node.value)
        return partial(_operation, node, line), node.args

    def _sum_rule(self, root: Node) -> tuple[Rule, Sequence[Node]]:
        """A sum with constant factors is one step. A part that others read too is a step of its own."""
        terms = weighted_terms(root, lambda node: node != root and self._readers[node] > 1)
        numbers = {term for term in terms if term.op == "constant" and abs(term.value) < LINE_LIMIT}
        offset = sum(terms[term] * term.value for term in numbers)
        if 0 < abs(offset) < TINY:  # a float would lose it
            numbers, offset = set(), Fraction(0)
        others = [term for term in terms if term not in numbers]
        return partial(_sum, [float(terms[term]) for term in others], float(offset), bool(root.repeated)), others


def _softplus_argument(node: Node) -> Node | None:
    """x, if the node is log(1 + exp(x))."""
    if node.op != "log" or node.args[0].op != "add" or constant(1) not in (terms := node.args[0].args):
        return None
    return next((term.args[0] for term in terms if term.op == "exp"), None)


def _doubt(values: Sequence[AffineForm]) -> Any:
    return reduce(or_, (value.doubt for value in values), False)


def _sum(
    weights: Sequence[float], offset: float, tighten: bool, record: Linearisation, *values: AffineForm
) -> AffineForm:
    return record.step(
        lines.weighted_sum(list(zip(values, weights, strict=True)), offset), _doubt(values), tighten=tighten
    )


def _tabulated(curve: Curve, record: Linearisation, x: AffineForm) -> AffineForm:
    line, outside = curve(x)
    return record.step(line, x.doubt, tighten=True, undefined=outside)


def _operation(node: Node, line_of: Callable[..., Line], record: Linearisation, *values: AffineForm) -> AffineForm:
    operation = OPERATIONS[node.op]
    ranges = [value.range for value in values] + list(node.parameters)
    undefined = False if operation.domain is None else operation.domain(*ranges)[0]
    line = line_of(*values, operation.interval(*ranges))
    return record.step(line, _doubt(values), tighten=bool(node.repeated), undefined=undefined)


def _extreme(node: Node, by_sign: bool, record: Linearisation, a: AffineForm, b: AffineForm) -> AffineForm:
    sign, difference = 1 if node.op == "max" else -1, _sum((1.0, -1.0), 0.0, True, record, a, b)
    line = lines.extreme(a, b, difference, sign, OPERATIONS[node.op].interval(a.range, b.range))
    if by_sign:
        line = lines.same_sign_as_extreme(a, b, line, sign)
    return record.step(line, difference.doubt, tighten=bool(node.repeated))


def _condition(node: Node, record: Linearisation, a: AffineForm, b: AffineForm) -> AffineForm:
    """The ranges decide ties, and the difference decides where an input is on both sides."""
    difference, decide = _sum((1.0, -1.0), 0.0, True, record, a, b), OPERATIONS[node.op].interval
    first, second = decide(a.range, b.range), decide(difference.range, Interval(0.0, 0.0))
    limits = Interval(np.maximum(first.lo, second.lo), np.minimum(first.hi, second.hi))
    return record.step(lines.flat(limits, (difference,)), difference.doubt)


def _quotient(node: Node, record: Linearisation, a: AffineForm, b: AffineForm) -> AffineForm:
    """a / b is q + (a − q·b) / b for any q. With q the ratio of the centres, what a and b share cancels first."""
    inverse = _operation(Node("whole_power", node.args[1:], -1), lines.reciprocal, record, b)
    doubt, limits, tighten = a.doubt | inverse.doubt, a.range * inverse.range, bool(node.repeated)
    if a.slopes.keys().isdisjoint(b.slopes):
        return record.step(lines.product(a, inverse, limits), doubt, tighten=tighten)
    ratio = a.centre * inverse.centre
    rest = record.step(
        Line([(a, 1.0), (b, -ratio)], 0.0, 0.0, a.range - Interval(ratio, ratio) * b.range), doubt, tighten=True
    )
    line = lines.product(rest, inverse, limits)
    line.error = line.error + LINE * (np.abs(ratio) + np.abs(line.offset))
    line.offset = line.offset + ratio
    return record.step(line, rest.doubt, tighten=True)


def _line_from_derivatives(op: str, arity: int, parameter: Any) -> Callable[..., Line]:
    """For an operation with no line of its own, as a function of its arguments and its range."""
    names = list(map(lines.argument, range(arity)))
    alone = Node(op, tuple(map(variable, names)), parameter)
    slopes = [derivative(alone, name) for name in names]
    function, rates = Program(alone).intervals, [Program(slope).intervals for slope in slopes]
    if OPERATIONS[op].smooth and arity == 1:
        curvature = Program(derivative(slopes[0], names[0])).intervals
        return lambda x, limits: lines.taylor(x, function, rates[0], curvature, limits)
    return lambda *given: lines.mean_value(given[:-1], function, rates, given[-1])
