"""The minorant of a formula from the minorants of its parts."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from fractions import Fraction
from functools import cache

import numpy as np

from evidence.core import deadline
from evidence.core.grid import Grid
from evidence.core.portion import Portion
from evidence.core.randomset import Tail
from evidence.engines.free.ordered import minorants
from evidence.engines.free.ordered.curves import UnaryFunction, is_even_convex, is_smooth
from evidence.formulas import structure
from evidence.formulas.node import Node, constant
from evidence.formulas.terms import factors, summands
from evidence.inputs.averages import deepened
from evidence.problem.space import Space
from evidence.ranges.formula import Formula
from evidence.ranges.products import Products, joined, rough_range
from evidence.rigorous import elementary
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rounding import up

_TAILS = np.array([level for level in Grid.graded(1200).levels.lo if level < 0.5])
"""What each of the nested boxes leaves out at either end of an input."""
_DEEPEST = 40
"""Parts that lie deeper in the formula are left to the nested boxes."""


class MinorantWalk:
    """Of several true minorants, the one that is best for the lowest `share` is kept. All share `steps`."""

    def __init__(self, space: Space, formula: Formula, share: Fraction, steps: int) -> None:
        self._space, self._formula, self._aim = space, formula, Portion(share)
        self.products, self._depth = Products(formula, space.hull), 0
        self._edges = deepened(Grid.graded(steps)).levels.lo[1:]
        self.tabled = cache(self._tabled)
        self.minorant, self._nested = cache(self._minorant), cache(self._nested_ranges)

    def _axes(self, node: Node) -> set[int]:
        return structure.owners(node, self._space.owner).intersection(self._space.sliced)

    def is_tabled(self, node: Node) -> bool:
        """Whether it varies along one axis at most, so that its distribution is known."""
        return len(self._axes(node)) <= 1

    def _by_axis(self, parts: Iterable[Node], op: str) -> list[Node]:
        alone, others = defaultdict[int, list[Node]](list), list[Node]()
        for part in parts:
            axes = self._axes(part)
            (others if len(axes) > 1 else alone[min(axes, default=-1)]).append(part)
        return [joined(op, each) for each in alone.values()] + others

    def terms(self, node: Node) -> list[Node]:
        """The terms of a sum, with those that vary along the same one axis joined."""
        return self._by_axis(summands(node), "add")

    def _tabled(self, node: Node, sign: int, inner: bool = False) -> Tail:
        """For a tabled part, the lower end of sign·node. With `inner`, minus what that end attains."""
        axis, part, space = min(self._axes(node), default=None), self._formula.part(node), self._space
        box = {}
        for name in node.uses:
            own = space.axes[space.owner[name]]
            box[name] = (own.inner if inner else own.outer)[name]
        masses = np.ones(1) if axis is None else space.axes[axis].grid.masses
        ends = (part.attain if inner else part.enclose)(box).spread(masses.shape).signed(sign).lo
        return Tail.of(-ends if inner else ends, masses)

    def _minorant(self, node: Node, sign: int) -> Tail:
        """A minorant of sign·node."""
        deadline.check()
        if self.is_tabled(node):
            return minorants.on_steps(self.tabled(node, sign), self._edges)
        self._depth += 1
        try:
            found = list(self._by_structure(node, sign)) if self._depth < _DEEPEST else []
        finally:
            self._depth -= 1
        if not found or node.op in ("min", "max"):
            found.append(self.by_boxes(node, sign))
        best = found[0] if len(found) == 1 else max(found, key=lambda minorant: minorants.mean_of(minorant, self._aim))
        return minorants.on_steps(best, self._edges)

    def sharpest(self, node: Node, sign: int) -> Tail:
        """A minorant on the part's own slices, if it has them."""
        return self.tabled(node, sign) if self.is_tabled(node) else self.minorant(node, sign)

    def _by_structure(self, node: Node, sign: int) -> Iterator[Tail]:
        if len(terms := self.terms(node)) > 1:
            yield minorants.in_step([self.minorant(term, sign) for term in terms])
        elif (node := terms[0]).op in ("min", "max"):
            parts = [self.minorant(arg, sign) for arg in node.args]
            yield from parts if (node.op == "max") == (sign > 0) else [minorants.pooled(parts)]
        elif node.op == "log" and (written := self.products.logarithm(node.args[0])) != node:
            yield self.minorant(written, sign)
        elif node.op == "pow" and node.args[1].uses and self.products.range(node.args[0]).lo > 0:
            yield self.minorant(Node("exp", (self.products.logarithm(node),)), sign)
        elif node.op == "hypot":
            yield self.minorant(Node("sqrt", (joined("add", (Node("whole_power", (a,), 2) for a in node.args)),)), sign)
        else:
            yield from self._of_sizes(node, sign)
            yield from self._of_product(node, sign)
            yield from self._of_curve(node, sign)

    def _of_sizes(self, node: Node, sign: int) -> Iterator[Tail]:
        """A product of factors that each keep one sign is greatest in step, and is bounded below by its logarithm."""
        own, sizes = self.products.sizes(node)
        if not own or len(parts := self._by_axis(sizes, "mul")) < 2:
            return
        if own * sign < 0:
            yield minorants.negated_product([self.minorant(part, -1) for part in parts])
        elif all(self.products.range(part).lo > 0 for part in parts):
            logarithm = minorants.in_step([self.minorant(self.products.logarithm(part), 1) for part in parts])
            yield minorants.by_jensen(logarithm, elementary.exp, elementary.exp)

    def _of_product(self, node: Node, sign: int) -> Iterator[Tail]:
        """Any product, as a constant times one factor or two."""
        if len(found := factors(node)) < 2:
            return
        scale = self.products.range(joined("mul", [constant(sign), *(each for each in found if not each.uses)]))
        parts, turn = self._by_axis((each for each in found if each.uses), "mul"), 1 if scale.lo >= 0 else -1
        if scale.lo < 0 < scale.hi or (len(parts) > 1 and self.products.sizes(node)[0] * sign < 0):
            return
        if len(parts) == 1:
            unscaled = [self.minorant(parts[0], turn)]
        else:
            x, y = (joined("mul", half) for half in (parts[: len(parts) // 2], parts[len(parts) // 2 :]))
            pairs = [(self.minorant(x, turn), self.minorant(x, -turn)), (self.minorant(y, 1), self.minorant(y, -1))]
            unscaled = [minorants.signed_product(*pairs, centred=centred) for centred in (False, True)]
        yield from (minorants.mapped(each, lambda z: z * scale.signed(turn)) for each in unscaled)

    def _of_curve(self, node: Node, sign: int) -> Iterator[Tail]:
        """A function of one part, which is monotone and bends one way, or is even and convex."""
        for turn in (1, -1) if is_smooth(node) else ():
            curve, span = UnaryFunction.turned(node, sign, turn), self.products.range(node.args[0]).signed(turn)
            if curve.slope(span).lo >= 0 and curve.curvature(span):
                minorant = minorants.at_most(self.minorant(node.args[0], turn), span.hi)
                span = Interval(np.minimum(span.lo, minorant.values[0]), span.hi)  # a minorant may lie below the range
                if curve.slope(span).lo >= 0 and (curvature := curve.curvature(span)):
                    concave = curvature < 0
                    yield (
                        minorants.mapped(minorant, curve.value)
                        if concave
                        else minorants.by_jensen(minorant, curve.value, curve.slope)
                    )
                    return
        if is_even_convex(node):
            half, sides = UnaryFunction.rising_half(node, sign), [self.minorant(node.args[0], turn) for turn in (1, -1)]
            if sign > 0:
                yield from (minorants.by_jensen(side, half.value, half.slope) for side in sides)
            else:
                yield minorants.pooled([minorants.mapped(side, half.value) for side in sides])
            if node.op == "abs" and (turn := self.products.sign(node.args[0])):
                yield self.minorant(node.args[0], sign * turn)

    def _nested_ranges(self, name: str) -> Interval:
        outer = self._space.case.inputs[name].slices(Grid.of_levels(np.append(_TAILS, 1 - _TAILS))).outer
        lo, hi = np.minimum(outer.lo, outer.lo[::-1]), np.maximum(outer.hi, outer.hi[::-1])
        middle = len(_TAILS) - 1
        return Interval(np.minimum.accumulate(lo[middle:])[::-1], np.maximum.accumulate(hi[middle:])[::-1])

    def by_boxes(self, node: Node, sign: int) -> Tail:
        """Whatever the dependence, all inputs lie within their central levels but for the sum of their tails."""
        image = rough_range(self._formula, {name: self._nested(name) for name in node.uses}, node)
        place, owner = self._space.case.coupling.place, self._space.owner
        levels = {place[name][0] for name in node.uses if owner[name] in self._space.sliced}
        outside = np.minimum(up(np.append(_TAILS[1:], 1) * 2 * max(1, len(levels))), 1.0)
        return Tail(np.maximum.accumulate(image.spread(_TAILS.shape).signed(sign).lo), outside)
