"""A mean from the means of a formula's parts.

Applies: to any formula that is a sum, or under independence a product of independent factors or a square of either.
True because: see `ranges/expansion.py`. An input in which the formula is proved monotone stands at one end of its cuts.
Cost: a part on one level takes a few milliseconds. A part on several gets a search of its own, in fewer dimensions.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache, partial, reduce

import numpy as np

from evidence.core import deadline
from evidence.core.grid import Grid
from evidence.core.progress import silent
from evidence.engines.engine import Engine, Finding, Kinds, Step, applying
from evidence.engines.scope import Scope
from evidence.formulas.node import Node, negate
from evidence.formulas.program import Program
from evidence.inputs.base import Input
from evidence.inputs.views import one_end
from evidence.problem.case import Case
from evidence.ranges.expansion import Expansion
from evidence.ranges.formula import Formula
from evidence.ranges.products import Products
from evidence.rigorous.exact import Array, float_above, float_below, from_float
from evidence.rigorous.intervals import REALS, Interval, intersect, middle
from evidence.rigorous.rounding import sum_below
from evidence.search.loop import advance, open_first
from evidence.search.means import Mean

_FIRST_SLICES = 2**15
"""So many give a part on one level to the default accuracy in a few milliseconds."""
_MOST_SLICES = 2**21
"""More would take hundreds of megabytes."""
_FULLY_SLICED = 16
"""More levels than this share the slices of this many."""
_FINER = 8
"""Each step has so many times the slices, so that the steps before it are a small part of the work."""
_SLICE_COST = 0.15
"""Microseconds for each slice of a part."""
_MOST_JOINT_PARTS = 10
"""The most parts on several levels. Each costs a tenth of a second at the least."""
_FIRST_WORK = 1e5
"""The work that a part on several levels gets at first: enough for the first step of one engine."""
_GROWTH = 0.5
"""Each further step adds this share of its work so far."""


class _Marginals:
    """The parts on one level each, by sums over ever finer slices."""

    def __init__(self, case: Case, formula: Formula, parts: Mapping[int, Mapping[str, Node]]) -> None:
        self._case, self._formula, self._parts = case, formula, parts
        self._size = max(1000, _FIRST_SLICES * _FULLY_SLICED // max(len(parts), _FULLY_SLICED))
        self._most = self._size * _MOST_SLICES // _FIRST_SLICES
        self.values = {name: REALS for own in parts.values() for name in own}

    @property
    def cost(self) -> float | None:
        return _SLICE_COST * self._size * len(self.values) if self.values and self._size <= self._most else None

    def improve(self) -> float:
        work = self.cost or 0.0
        for level, parts in deadline.watched(self._parts.items()):
            self.values |= {name: intersect(self.values[name], x) for name, x in self._means(level, parts).items()}
        self._size *= _FINER
        return work

    def _means(self, level: int, parts: Mapping[str, Node]) -> dict[str, Interval]:
        inputs, place = self._case.inputs, self._case.coupling.place
        names = dict.fromkeys(name for part in parts.values() for name in part.uses)
        turns = {name: place[name][1] for name in names if place[name][0] == level}
        grid = reduce(Grid.merged, [_turned(inputs[n].grid(self._size), t) for n, t in turns.items()], Grid.equal(1))
        outer, inner = {}, {}
        for name in names:
            slices = inputs[name].slices(_turned(grid, turns[name]) if name in turns else Grid.equal(1))
            outer[name], inner[name] = (x[:: turns.get(name, 1)] for x in (slices.outer, slices.inner))
        found = {}
        for name, node in deadline.watched(parts.items()):
            part, shape = self._formula.part(node), grid.masses.shape
            low, high = part.enclose(outer).spread(shape).lo, part.attain(inner).spread(shape).lo
            found[name] = Interval(sum_below(low * grid.masses), -sum_below(-high * grid.masses))
        return found


def _turned(grid: Grid, turn: int) -> Grid:
    return grid if turn > 0 else grid.mirrored()


class _SearchedPart:
    """A part on several levels."""

    def __init__(self, scope: Scope, name: str, part: Formula, kinds: Kinds) -> None:
        scope = replace(scope, case=replace(scope.case, models={name: part}, progress=silent))
        self._question = Mean(scope, applying(kinds, scope))
        self._name, self._begun, self.values = name, False, {name: REALS}
        if scope.free or not scope.precise:
            self._question.ends[1].close()

    @property
    def cost(self) -> float | None:
        """Enough for the cheapest step that an engine has to offer."""
        if not self._begun:
            return _FIRST_WORK
        costs = [step.cost for step in self._offers]
        return max(_GROWTH * self._question.spent, min(costs)) if costs else None

    @property
    def _offers(self) -> list[Step]:
        attempts = (attempt for end in self._question.ends for attempt in end.attempts if attempt.tried)
        return [attempt.coming for attempt in attempts if attempt.coming is not None]

    def improve(self) -> float:
        question, before, least = self._question, self._question.spent, self._question.ends[0]
        allowance, self._begun = before + (self.cost or 0.0), True
        offers = self._offers
        open_first(question)
        advance(question, lambda _, end: end is not least or end.is_closed, allowance)
        least.settle()
        self.values = {self._name: Interval(float_below(least.outer), float_above(least.attained))}
        if least.is_closed or self._offers == offers:
            question.close()
        return question.spent - before


class _Decomposition:
    def __init__(self, scope: Scope, kinds: Kinds, sign: int) -> None:
        formula = scope.formula
        assert formula is not None
        case, inputs = scope.case, {name: scope.case.inputs[name] for name in formula.names}
        hull = {name: value.support.floats() for name, value in inputs.items()}
        wide = [name for name, value in deadline.watched(inputs.items()) if not value.one_valued]
        directions = formula.directions(hull) if wide else {}
        case = case.varied({n: one_end(inputs[n], int(way * sign < 0)) for n in wide if (way := directions[n])})
        self.precise = not wide and not scope.free
        levels = {name: case.coupling.place[name][0] for name in inputs}
        levels = {name: level for name, level in levels.items() if level in scope.slicing.varying}
        blocks = None if scope.free else scope.groups
        open_inputs = {name for name in wide if not directions[name]}
        typical = partial(_typical, cache(lambda name: _median(case.inputs[name])))
        expansion = Expansion(Products(formula, hull), levels, blocks, open_inputs, typical)
        root = formula.root if sign > 0 else negate(formula.root)
        self._total = Program(total := expansion.mean(root))
        by_level, joint_parts = defaultdict[int, dict[str, Node]](dict), dict[str, Node]()
        for part, name in expansion.parts.items():
            own = expansion.levels_of(part)
            if name in total.uses:
                (joint_parts if len(own) > 1 else by_level[min(own, default=-1)])[name] = part
        whole = any(len(part.uses) == len(inputs) for part in joint_parts.values()) and len(total.uses) == 1
        self.is_useful = not whole and len(joint_parts) <= _MOST_JOINT_PARTS
        # Couplings that are worst for different parts need not fit the same statements together.
        self.attains = not (scope.free and case.dependence and len(joint_parts) > 1)
        self.sources: list[_Marginals | _SearchedPart] = [_Marginals(case, formula, by_level)]
        for name, part in joint_parts.items() if self.is_useful else ():
            self.sources.append(_SearchedPart(replace(scope, case=case), name, formula.part(part), kinds))
        # A search of the whole formula adds nothing to those of its parts, but on focal elements it is exact.
        self._supersedes = len(self.sources) > 1 and not scope.settled

    def value(self, known: _Marginals | _SearchedPart | None = None) -> Interval:
        """With a `known` source taken at its middle, to see what it leaves in doubt."""
        values = {name: x for source in self.sources for name, x in source.values.items()}
        values |= {} if known is None else {name: Interval.at(middle(x)) for name, x in known.values.items()}
        return self._total.intervals(values)

    def most_doubtful(self) -> _Marginals | _SearchedPart | None:
        def left(source: _Marginals | _SearchedPart) -> float:
            value = self.value(source)
            return min(float(value.hi - value.lo), 1e300)

        return min((source for source in self.sources if source.cost is not None), key=left, default=None)

    def finding(self, *sources: _Marginals | _SearchedPart) -> Finding:
        work = sum(source.improve() for source in sources)
        low, high = (from_float(float(end)) for end in (self.value().lo, self.value().hi))
        inner = (lambda: high) if self.attains else None
        opposite = -high if self.precise else None
        return Finding(low, inner, work=work, opposite=opposite, supersedes=self._supersedes)


class ByParts(Engine):
    for_parts: Kinds = ()
    """The engines that search a part on several levels."""

    def __init__(self, scope: Scope) -> None:
        super().__init__(scope)
        self._decomposition = cache(partial(_Decomposition, scope, self.for_parts))

    def applies(self) -> bool:
        return self.scope.unrestricted and bool(self.scope.slicing.varying)

    def mean(self, sign: int) -> Iterator[Step]:
        # With precise inputs under independence, the decomposition for the lower end gives both.
        if (sign < 0 and self._decomposition(1).precise) or not (parts := self._decomposition(sign)).is_useful:
            return
        yield Step(_FIRST_WORK, partial(parts.finding, *parts.sources), 0.0)
        while math.isfinite(parts.value().lo) and (source := parts.most_doubtful()) is not None:
            yield Step(source.cost or 0.0, partial(parts.finding, source))


def _median(value: Input) -> Array:
    return np.asarray(middle(value.cut(np.array([0.5])))[0])


def _typical(median: Callable[[str], Array], node: Node) -> float:
    found = Program(node).points({name: median(name) for name in node.uses})
    return float(np.clip(np.nan_to_num(found), -1e150, 1e150))
