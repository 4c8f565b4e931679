"""A model given as an expression. Its ranges are proved."""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np

from evidence.core import work
from evidence.core.errors import EvidenceError
from evidence.core.events import Event, Ray
from evidence.formulas import domain
from evidence.formulas.branches import narrowed
from evidence.formulas.conditions import COMPARISONS
from evidence.formulas.domain import OutsideDomain
from evidence.formulas.node import Node, fold
from evidence.formulas.operations import OPERATIONS, RATIONAL
from evidence.formulas.program import Program
from evidence.formulas.stable import stabilised
from evidence.formulas.symbolic import to_sympy
from evidence.formulas.writing import to_text
from evidence.ranges import enclosure, exact, witness
from evidence.ranges.bisection.batch import Batch
from evidence.ranges.bisection.proofs import sign_where_defined
from evidence.ranges.budget import Effort
from evidence.ranges.model import Model, Ranges
from evidence.ranges.stages import stages_of
from evidence.rigorous.allowances.ranges import CUT_ROUNDING, rounding_of_ranges
from evidence.rigorous.exact import LARGEST, nearest
from evidence.rigorous.intervals import REALS, Box, Interval, choose, middle
from evidence.rigorous.rational import ExactBox, Span

_DOMAIN_WORK = 1.5e6
"""The limit on proving a formula defined on its whole support. Without that proof, each cell is looked at by itself."""
_DIRECTIONS_WORK = 2e6
"""The limit on proving directions on one box. Those not proved by then stay unknown."""
_MANY_STEPS = 400
"""Steps of an exact search for a range, which on a continuous rational formula can end at the very fraction."""
_FEW_STEPS = 40
"""The same where it can only come near, and for the proof of a domain."""
_TIE_STEPS = 100
"""Steps to settle a tie on a continuous rational formula. Most take under ten."""
_JUMP_TIE_STEPS = 6
"""The same on one that jumps, since no search closes in on a jump."""
_IRRATIONAL_TIE_STEPS = 2
"""The same on an irrational one, where only slopes of one sign settle a tie."""
_FINEST_DENOMINATOR = 2**44
"""Values this close together are still 256 units in the last place apart, so floats tell them from their middles."""
_HIGHEST_POWER = 8
"""Higher powers of most denominators pass that, and may take long to compute."""
_OVERFLOWED = 1e280
"""A width past this is that of a value which overflowed or is undefined, and not its rounding."""


class Formula(Model):
    """An expression, with its stages."""

    def __init__(self, root: Node, *, defined: bool = False) -> None:
        self.root, self.names = root, tuple(root.uses)
        self.program = Program(root, stable=stabilised(root))
        self.stages = stages_of(stabilised(narrowed(root)))
        self.continuous, self.guards = self.program.continuous, domain.guards(root)
        self.defined = defined or not self.guards

    @staticmethod
    def on(root: Node, support: ExactBox) -> Formula:
        """The formula for inputs with these supports, which must hold a point where it is defined."""
        formula, outside = Formula(root), OutsideDomain()
        constants = Batch([node for node in formula.program.nodes if node.args and not node.uses]).run({})
        if any(value.lo >= LARGEST or value.hi <= -LARGEST for value in constants):
            raise EvidenceError("a constant is past the limit of 1.8e308; rescale the model")
        formula.program.spans(support, outside)
        if outside.everywhere:
            raise EvidenceError(
                "the model is undefined for every value of its inputs: "
                "it takes a root, power or logarithm of a negative number, or divides by zero"
            )
        # Exact arithmetic sees that sqrt(x - 0.1) is defined from 0.1 on; rounded floats cannot.
        formula.defined = not outside.maybe
        if outside.maybe:
            with work.apart(_DOMAIN_WORK):
                formula.defined = exact.span_of(formula.stages, support, _FEW_STEPS) is not None
        return formula

    def part(self, root: Node) -> Formula:
        """A sub-expression as a formula of its own."""
        return Formula(root, defined=self.defined)

    @property
    def expression(self) -> Any:
        """The formula as a SymPy expression."""
        return to_sympy(self.root)

    @cached_property
    def irrational(self) -> list[str]:
        """The operations that keep the formula from being rational."""
        return sorted({node.op for node in self.program.nodes} - RATIONAL)

    @cached_property
    def searches(self) -> bool:
        return any(stage.repeated for stage in self.stages)

    @cached_property
    def _has_gaps(self) -> bool:
        """Whether an end of a range may come from a value that a jump passes over, as the 0 of |sign(x) − ½| does."""
        jumping = set[Node]()
        for node in (node for node in self.program.nodes if node.args):
            operation, after_jump = OPERATIONS[node.op], not jumping.isdisjoint(node.args)
            if after_jump and not operation.directions and node.op not in ("mul", "div", "where"):
                return True
            if after_jump or not operation.continuous:
                jumping.add(node)
        return False

    def _ranges(self, box: Box, *, output: bool = True) -> tuple[dict[str, Interval], OutsideDomain]:
        """The range of each stage, and where the formula may be undefined. The `output` may be left unsearched."""
        known, outside = dict(box), OutsideDomain()
        for stage in self.stages:
            search = output or stage is not self.stages[-1]
            known[stage.output] = enclosure.enclose(
                stage, known, None if self.defined else outside, search=search
            ).outer
        return known, outside

    def rough_enclosure(self, box: Box) -> Interval:
        """As `enclose`, but by plain intervals alone, which is quick and may be much wider."""
        outside = OutsideDomain()
        return _or_everything(self.program.intervals(box, None if self.defined else outside), outside)

    def enclose(self, box: Box) -> Interval:
        known, outside = self._ranges(box)
        return _or_everything(known[self.stages[-1].output], outside)

    def sample_ranges(self, box: Box) -> Ranges:
        if not self.searches:
            known, outside = self._ranges(box)
            image = _or_everything(known[self.stages[-1].output], outside)
            loose = any(enclosure.rounds_widely(stage, known, known[stage.output]) for stage in self.stages)
            return Ranges.within(image) if loose or self._has_gaps else Ranges(image, image)
        outside = OutsideDomain()
        found = enclosure.staged_ranges(self.stages, box, None if self.defined else outside)
        outer = _or_everything(found.outer, outside)
        # Past a jump, the ends of a stage need not be attained.
        return Ranges(outer, found.reached) if self.continuous else Ranges.within(outer)

    def undefined(self, box: Box) -> Any:
        """The cells on which the formula may be undefined."""
        outside = OutsideDomain()
        self.program.intervals(box, outside)
        if (self.continuous and not self.searches) or not np.any(outside.maybe):
            return outside.maybe
        # Only the cells that the natural extension suspects need a search, or a look at their conditions.
        shape = np.broadcast_shapes(*(np.shape(box[name].lo) for name in self.names))
        found = np.array(np.broadcast_to(outside.maybe, shape))
        suspects = {name: box[name].spread(shape)[found] for name in self.names}
        found[found] = self._ranges(suspects, output=False)[1].maybe
        return found

    def spoiled(self, box: Box) -> Any:
        """The slices of some inputs on which the formula may be undefined, whatever the other inputs are."""
        result: Any = False
        for guard in [] if self.defined else self.guards:
            alone = Node("whole_power", guard.args[1:], -1) if guard.op == "div" else guard
            if alone.uses and alone.uses.keys() <= box.keys():
                result = result | Formula(alone).undefined(box)
        return result

    def directions(self, hull: Box) -> dict[str, int | None]:
        """For one box: 1 for an input that the formula is proved to rise with, -1 to fall, else None."""
        signs = {self.stages[-1].output: 1}
        with work.metered(_DIRECTIONS_WORK):
            known, outside = self._ranges(hull, output=False)
            for stage in [] if outside.maybe else reversed(self.stages):
                outer = signs[stage.output]
                for name in stage.root.uses:
                    signs[name] = outer and outer * sign_where_defined(stage.slope(name), known)
        return {name: signs.get(name) or None for name in self.names}

    def attain(self, inner: Box) -> Interval:
        inner = {name: inner[name] for name in self.names}
        cores = any(np.any(x.lo < x.hi) for x in inner.values())
        signs = self.directions({name: witness.upright(x.hull()) for name, x in inner.items()}) if cores else {}
        found = [self._ranges(witness.lowest(self.program, inner, sign, signs)) for sign in (1, -1)[: 1 + cores]]
        ends = []
        for sign, (known, outside) in ((1, found[0]), (-1, found[-1])):
            high = np.where(outside.maybe, np.inf, known[self.stages[-1].output].signed(sign).hi)
            ends.append(np.where(outside.everywhere, -np.inf, high))
        return Interval(ends[0], -ends[1])

    @property
    def _tie_steps(self) -> int:
        return _IRRATIONAL_TIE_STEPS if self.irrational else _TIE_STEPS if self.continuous else _JUMP_TIE_STEPS

    def decide(
        self, box: ExactBox, event: Event, budget: int | None = None, effort: Effort | None = None
    ) -> bool | None:
        verdict = exact.decide(self.stages, box, event, budget or self._tie_steps, effort or Effort())
        if verdict is False or (verdict and self.continuous):
            return verdict
        # Rounding or a jump may have made the range too wide, so it takes points to show that it meets the event.
        return witness.shown(self.program, {name: box[name] for name in self.names}, event) or None

    def may_meet(
        self, box: ExactBox, event: Event, budget: int | None = None, effort: Effort | None = None
    ) -> bool | None:
        return exact.decide(self.stages, box, event, budget or self._tie_steps, effort or Effort(), cautious=True)

    def defined_range(self, box: ExactBox, effort: Effort) -> Span | None:
        return exact.span_of(self.stages, box, self._tie_steps, effort)

    def span(self, box: ExactBox, effort: Effort | None = None) -> Span:
        """The range on one cell, in rational arithmetic. It is wider if `effort` runs out."""
        steps = _FEW_STEPS if self.irrational or not self.continuous else _MANY_STEPS
        return exact.span_of(self.stages, box, steps, effort) or Span(-math.inf, math.inf)

    def noise(self, box: Box) -> float:
        widths = []
        for probe in (lambda x: x.lo, lambda x: x.hi, middle):
            value = self.program.intervals({n: Interval.around(probe(box[n]), CUT_ROUNDING) for n in self.names})
            with np.errstate(invalid="ignore"):
                widths.append(np.ravel(value.hi - value.lo))
        found = np.concatenate(widths)
        found = found[found < _OVERFLOWED]
        return rounding_of_ranges(float(np.median(found)), searched=self.searches) if len(found) else 0.0

    def adapt(self, event: Event, denominators: Mapping[str, int | None]) -> Event | None:
        """If all ends of all ranges are multiples of one fraction, move each threshold between two of them."""
        scale = None if self.searches else fold(self.root, partial(_denominator, denominators))
        if scale is None:
            return None

        def between_values(ray: Ray) -> Ray:
            last = math.floor(ray.limit * scale) if ray.closed else math.ceil(ray.limit * scale) - 1
            return Ray(ray.sign, Fraction(2 * last + 1, 2 * scale), True)

        moved = [[between_values(ray) for ray in part] for part in event.parts]
        # An interval narrower than the spacing would vanish, though a range can still pass through it.
        if any(len(part) == 2 and part[0].limit + part[1].limit <= 0 for part in moved):
            return None
        fine = all(abs(nearest(ray.limit)) * scale < _FINEST_DENOMINATOR for part in moved for ray in part)
        return Event.of(moved) if fine else None

    def __repr__(self) -> str:
        return str(self.spec) if self.spec is not None else to_text(self.root, self.names)


def _denominator(of_inputs: Mapping[str, int | None], node: Node, of_args: list[int | None]) -> int | None:
    """A common denominator of all ends of a node's ranges, if there is a small one."""
    args = [each for each in of_args if each is not None]
    if len(args) < len(of_args):
        return None
    if node.op == "input":
        scale = of_inputs[node.value]
    elif node.op == "constant":
        scale = node.value.denominator
    elif node.op == "mul" or (node.op == "whole_power" and 0 <= node.value <= _HIGHEST_POWER):
        scale = math.prod(args) ** (1 if node.value is None else node.value)
    elif node.op in COMPARISONS:  # floats decide only between whole numbers without ties
        scale = 1 if args == [1, 1] else None
    elif node.op == "where":
        scale = math.lcm(*args) if args[0] == 1 else None
    elif node.op == "div" and node.args[1].op == "constant":
        scale = args[0] * abs(node.args[1].value.numerator)
    else:
        scale = math.lcm(*args) if args and OPERATIONS[node.op].keeps_multiples else None
    return scale if scale is not None and scale <= _FINEST_DENOMINATOR else None


def _or_everything(value: Interval, outside: OutsideDomain) -> Interval:
    return choose(outside.maybe, REALS, value) if np.any(outside.maybe) else value


def range_within(formula: Formula, box: Box, most_work: float) -> Interval:
    """The range that a search finds, unless that takes more than this work."""
    if not formula.searches:
        return formula.enclose(box)
    with work.metered(most_work):
        return formula.enclose(box)
    return formula.rough_enclosure(box)
