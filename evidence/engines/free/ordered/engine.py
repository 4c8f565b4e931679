"""Means and expected shortfalls of any formula under unknown dependence, with no table.

Applies: to formulas whose blocks are not tied by partial knowledge, whatever the number of inputs.
True because: each part gets a minorant in the increasing concave order, which sums in step, products in step and
concave functions keep for every dependence; see `minorants.py`. Attained values come from a few real couplings.
Cost: some milliseconds for each operation. The worst end is sharp for sums of products of powers in which each input
works one way, since the comonotone coupling attains it.
Source: the theory of comonotone risks, and for the best end of a sum the argument in `apart.py`.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cache, cached_property, partial

import numpy as np

from evidence.core.portion import WHOLE, Portion
from evidence.engines.engine import Engine, Finding, Step
from evidence.engines.free.attaining.objective import suits
from evidence.engines.free.ordered.arranged import attained
from evidence.engines.free.ordered.minorants import mean_of
from evidence.engines.free.ordered.upper_tails import UpperTailMeans
from evidence.engines.free.ordered.walk import MinorantWalk
from evidence.engines.scope import Scope
from evidence.formulas.node import Node
from evidence.problem.space import Space
from evidence.ranges.products import rough_range
from evidence.ranges.rewriting import Rewriter
from evidence.rigorous.exact import Exact, from_float
from evidence.rigorous.rounding import sum_below

_FINER = (1, 4, 16, 64)
"""Each step has so many times the usual slices."""
_SHORT = 40
"""A formula with no more operations than this is quick enough to skip the coarsest step."""
_MOST_SLICES = 5_000_000
"""In all inputs together."""
_SLICE_COST = 0.8
"""Microseconds for each slice and each operation."""
_MOST_REWRITTEN = 100
"""Factoring a longer formula can take seconds."""
_MOST_MIXED = 300
"""The most operations on several inputs, sums aside."""


class StochasticOrders(Engine):
    def __init__(self, scope: Scope) -> None:
        super().__init__(scope)
        self._space = cache(self._sliced)

    def applies(self) -> bool:
        scope = self.scope
        return scope.free and scope.unrestricted and not scope.constraints and len(scope.slicing.varying) > 1

    def _sliced(self, times: int) -> Space | None:
        usual = self.scope.resolution
        return self.scope.layouts.structure_space(replace(usual, structure_slices=times * usual.structure_slices))

    @cached_property
    def _forms(self) -> set[Node]:
        """The formula, and one in which inputs repeat less."""
        formula, inputs = self.scope.formula, self.scope.case.inputs
        assert formula is not None
        if not formula.root.repeated or len(formula.program.nodes) > _MOST_REWRITTEN:
            return {formula.root}
        hull = {name: inputs[name].support.floats() for name in formula.names}
        return {formula.root, Rewriter(formula.root, hull).factored or formula.root}

    def mean(self, sign: int) -> Iterator[Step]:
        return self.shortfall(sign, WHOLE)

    def shortfall(self, sign: int, portion: Portion) -> Iterator[Step]:
        scope, found = self.scope, list[Exact | None]()
        assert scope.formula is not None

        def run(times: int) -> Finding:
            space = self._space(times)
            finding = Finding(work=0.0) if space is None else self._finding(space, sign, portion)
            found.append(finding.outer)
            return finding

        for times in _FINER[:1] if scope.settled else _FINER[len(scope.formula.program.nodes) <= _SHORT :]:
            slices = times * scope.resolution.structure_slices
            if found and (found[-1] is None or slices * len(scope.slicing.varying) > _MOST_SLICES):
                return
            yield Step(_SLICE_COST * slices * len(scope.formula.program.nodes), partial(run, times), 0.0)

    def _finding(self, space: Space, sign: int, portion: Portion) -> Finding:
        formula = self.scope.formula
        assert formula is not None
        walk = MinorantWalk(space, formula, Fraction(1) if portion.top else portion.share, 2 * self._size(space))
        terms, drift = walk.terms(formula.root), space.shortfall_error(portion.share)
        if all(map(walk.is_tabled, terms)):
            outer = _bound(walk, formula.root, sign, portion)
            apart = sum(len(term.uses) for term in terms) == len(formula.names)
            if apart and (portion.share == 1 or not portion.top):
                return Finding(
                    from_float(outer - drift), lambda: from_float(_in_step(walk, terms, sign, portion) + drift)
                )
        else:
            image = rough_range(formula, space.hull)
            mixed = sum(node.op not in ("add", "neg") and len(node.uses) > 1 for node in formula.program.nodes)
            if mixed > _MOST_MIXED or not np.isfinite([image.lo, image.hi]).all():
                return Finding(work=0.0)
            outer = max(_bound(walk, form, sign, portion) for form in self._forms)
            outer = max(outer, mean_of(walk.by_boxes(formula.root, sign), portion))
        return Finding(from_float(outer - drift), partial(self._attained, sign, portion, self._size(space)))

    def _size(self, space: Space) -> int:
        return max(self.scope.resolution.structure_slices, *map(len, space.grids))

    def _attained(self, sign: int, portion: Portion, size: int) -> Exact:
        return from_float(attained(self.scope, sign, portion, size)) if suits(self.scope) else math.inf


def _bound(walk: MinorantWalk, root: Node, sign: int, portion: Portion) -> float:
    upper_tails = UpperTailMeans(walk)
    if portion.share == 1:
        return upper_tails.mean(root, sign)
    if portion.top:
        return max(upper_tails.top(root, sign, portion.share), upper_tails.mean(root, sign))
    return sum_below(np.array([mean_of(walk.sharpest(term, sign), portion) for term in walk.terms(root)]))


def _in_step(walk: MinorantWalk, terms: list[Node], sign: int, portion: Portion) -> float:
    """With all terms in step, the lowest share of the sum is made of that of each."""
    parts = [mean_of(walk.tabled(term, sign, True), portion.signed(-1)) for term in terms]
    return -sum_below(np.array(parts))
