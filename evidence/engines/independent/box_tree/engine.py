"""A tree of boxes of levels, with a linear enclosure of the rewritten formula on each.

Applies: to any formula under independence, with precise or imprecise inputs and with dependent blocks.
True because: on a box the least value of the cut lies between two parallel planes in the levels, which are uniform
there. So the box's share of the event lies between two values of the CDF of a sum of uniforms. Tails that are left out
of the tables count as meeting the event for the bound, and as missing it for the attained value.
Cost: about a microsecond a box. With d dimensions left after merging, the gap falls as boxes^(−2/(d − 1)).
Source: affine arithmetic (Comba and Stolfi) within branch and bound; the rest is in this package.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cache, lru_cache, partial

from evidence.core.batches import Workers
from evidence.core.events import Event, Ray
from evidence.core.portion import WHOLE, Portion
from evidence.engines.engine import End, Engine, Finding, Step
from evidence.engines.envelopes import EnvelopeFinding, EnvelopeStep
from evidence.engines.independent.box_tree.envelopes import ENVELOPE_WORK, EnvelopeTree
from evidence.engines.independent.box_tree.goals import (
    SKETCH_RARITY,
    EnvelopeGoal,
    ProbabilityGoal,
    QuantileGoal,
    Span,
    TreeGoal,
)
from evidence.engines.independent.box_tree.means import MeanGoal
from evidence.engines.independent.box_tree.pilot import Pilot
from evidence.engines.independent.box_tree.tabulation import Tabulation, can_tabulate
from evidence.engines.independent.box_tree.tree import AdaptiveTree
from evidence.engines.scope import Scope
from evidence.formulas.node import Node, constant, negate, subtract, total
from evidence.problem.copulas import Gaussian
from evidence.rigorous.exact import Array, is_moderate

_FIRST_SLICES = 2**15
"""The size of the first tables, whose own error is then under the default accuracy."""
_MOST_SLICES = 2**19
"""They start again four times as fine once that error is most of the gap, up to this, which bounds the memory."""
_TABLE_ERROR = 150.0
"""About the relative gap that tables leave, times their size."""
_TRIM = 3e-4
"""The share of the probability that all trimmed tails together may add, on the first tables."""
_MOST_TRIMMED = 0.02
"""Trimmed tails are never blamed for a larger gap than this."""
_LEAST_TRIM = 2.0**-48
"""Levels near 1 are multiples of 2⁻⁵², so a thinner tail cannot be sliced."""
_MOST_INPUTS = 200
"""`MASS_ERROR` rests on this, and a tree gains nothing on more."""
_MANY_INPUTS = 50
"""Past this many, tables are small, to save memory. A composition is then finer, unless inputs repeat."""
_TRIAL_WORK = 4e4
"""The work on each form before one is chosen: some tens of thousands of boxes."""
_FIRST_WORK = 8e4
"""The work on the chosen form in the first step."""
_FOR_FAR_TAILS = 2.0
"""An envelope reaches into far tails unless that leaves so many times the doubt."""
_ENVELOPE_PROMISE = 0.0028
"""After a composition in which no input repeats, and before a table of two inputs."""
_SLICE_WORK = 1.2
"""Microseconds for each slice of each input, to tabulate, merge and halve it."""
_SCORED_WORK = 1.6
"""On top of that in a Gaussian block, for the input's score and its curves."""
_MOST_TABLE_WORK = 2e6
"""The first tables are made coarser until they take no more than this."""
_GROWTH = 0.4
"""Each step adds this share of the work so far."""
_PASS_GROWTH = 2.0
"""A pass whose leaves are not kept starts again from those that are, so it must be much deeper than the last."""
_MOST_BYTES = 160e6
"""A tree is copied as it grows, and a question may have two, so this keeps it under a gigabyte."""
_ON_TWO_CORES = 0.65
"""The share of its time that growing takes on two cores. It is fixed, so that digits do not depend on the machine."""
_STALLED = 0.98
"""The tree gives up if ten times the work leaves more than this share of the gap."""


class BoxTree(Engine):
    def __init__(self, scope: Scope) -> None:
        super().__init__(scope)
        self._workers = Workers(scope.case.executor)
        self._pilot = cache(self._sampled)
        self._tabulation = lru_cache(2)(self._tabulated)
        self._enveloping = lru_cache(3)(self._enveloping_tree)

    def applies(self) -> bool:
        scope = self.scope
        if scope.free or not scope.unrestricted or not 0 < len(scope.model.names) <= _MOST_INPUTS:
            return False
        if len(scope.model.names) > _MANY_INPUTS and not scope.model.searches:
            return False
        return all(map(can_tabulate, scope.blocks))

    @property
    def _sizes(self) -> tuple[int, int]:
        """The first and the largest size of the tables."""
        many = len(self.scope.model.names) > _MANY_INPUTS
        first, last = (_FIRST_SLICES // 4,) * 2 if many else (_FIRST_SLICES, _MOST_SLICES)
        while self._table_work(first) > _MOST_TABLE_WORK:
            first //= 2
        return first, last

    def _table_work(self, size: int) -> float:
        scored = sum(len(block.places) for block in self.scope.blocks if isinstance(block.copula, Gaussian))
        return size * (_SLICE_WORK * len(self.scope.model.names) + _SCORED_WORK * scored)

    def plausibility(self, event: Event) -> Iterator[Step]:
        ray = event.ray
        if ray is None:
            yield from self._by_distance(event)
        elif is_moderate(ray.limit):
            yield from self._steps(ray.sign, lambda: ProbabilityGoal(ray, self._pilot(ray.sign)))

    def _by_distance(self, event: Event) -> Iterator[Step]:
        """A wide image can meet several intervals at once, which their half-lines cannot tell. The least distance
        from the image to the event can.
        """
        scope, rays = self.scope, [ray for part in event.parts for ray in part]
        single = len(event.parts) == 1 and scope.model.continuous
        if scope.formula is None or scope.precise or single or not all(is_moderate(ray.limit) for ray in rays):
            return
        distance = scope.formula.part(_distance(scope.formula.root, event))
        engine = BoxTree(replace(scope, case=replace(scope.case, models={"distance": distance})))
        closed = {ray.closed for ray in rays}
        for step in engine.plausibility(Event.of([[Ray(1, Fraction(0), True in closed)]])):
            # Where only some boundaries belong to the event, a tie on the others must not count as attained.
            yield step if len(closed) == 1 else replace(step, run=lambda step=step: replace(step.run(), inner=None))  # type: ignore[misc]

    def quantile(self, end: End) -> Iterator[Step]:
        if 0 < end.p < 1:
            yield from self._steps(end.sign, lambda: QuantileGoal(end, self._pilot(end.sign), self.scope.spread.step))

    def mean(self, sign: int) -> Iterator[Step]:
        return self.shortfall(sign, WHOLE)

    def shortfall(self, sign: int, portion: Portion) -> Iterator[Step]:
        supports = (self.scope.case.inputs[name].support for name in self.scope.model.names)
        if all(is_moderate(each.lo) and is_moderate(each.hi) for each in supports):
            yield from self._steps(sign, lambda: MeanGoal(self.scope, sign, portion))

    def envelopes(self, sign: int, limits: Array | None) -> Iterator[EnvelopeStep]:
        span = None if limits is None else (float(limits.min()), float(limits.max()))
        for number in range(len(ENVELOPE_WORK)):
            yield EnvelopeStep(ENVELOPE_WORK[number], partial(self._envelope, sign, span, number), _ENVELOPE_PROMISE)
            grown, _ = self._enveloping_for(sign, span)
            if grown.is_finished_after(number):
                return

    def _envelope(self, sign: int, span: Span | None, number: int) -> EnvelopeFinding:
        grown, own_sign = self._enveloping_for(sign, span)
        return grown.envelope(number, own_sign)

    def _enveloping_for(self, sign: int, span: Span | None) -> tuple[EnvelopeTree, int]:
        """A tree, and the sign of its output that is wanted. With precise inputs one tree may give both ends."""
        if sign < 0 and self.scope.precise:
            shared = self._enveloping(1, span and (-span[1], -span[0]))
            if not shared.tree.integrand.chooses:
                return shared, -1
        return self._enveloping(sign, span), 1

    def _enveloping_tree(self, sign: int, span: Span | None) -> EnvelopeTree:
        goal = EnvelopeGoal(sign, self._pilot(sign), span)
        tree = self._started(goal, self._sizes[0])
        if goal.rarity < SKETCH_RARITY:  # tails so far out may reach a pole, and then the formula is not rewritten
            goal.rarity = SKETCH_RARITY
            shallow = self._started(goal, self._sizes[0])
            tree = shallow if _FOR_FAR_TAILS * shallow.doubt < tree.doubt else tree
        return EnvelopeTree(tree)

    def _sampled(self, sign: int) -> Pilot:
        assert self.scope.formula is not None
        return Pilot.of(self.scope.case, self.scope.formula, sign)

    def _tabulated(self, size: int, trim: float) -> Tabulation:
        assert self.scope.formula is not None
        return Tabulation(self.scope.case, self.scope.formula, self.scope.blocks, size, trim)

    def _started(self, goal: TreeGoal, size: int) -> AdaptiveTree:
        """A small tree on the form that a short trial shows to be the best."""
        trim = _TRIM * goal.rarity * _FIRST_SLICES / size / (2 * len(self.scope.model.names))
        # Powers of 8 let neighbouring questions share their tables.
        tabulation = self._tabulation(size, goal.trims * 8.0 ** math.floor(math.log(max(trim, _LEAST_TRIM), 8)))
        trees = []
        for integrand in tabulation.integrands(goal.sign, goal.limit, goal.of_values):
            trees.append(AdaptiveTree(integrand, goal.criterion(integrand), self._workers))
            trees[-1].grow(_TRIAL_WORK)
            if goal.share_in_doubt(trees[-1]) < 2 * _TABLE_ERROR / size:
                break
        best = min(trees, key=goal.share_in_doubt)
        best.work = sum(tree.work for tree in trees) + self._table_work(size)
        return best

    def _steps(self, sign: int, make_goal: Callable[[], TreeGoal]) -> Iterator[Step]:
        if sign < 0 and self.scope.precise:  # one tree then gives both ends
            return
        goals, trees, size = cache(make_goal), list[AdaptiveTree](), self._sizes[0]

        def start(size: int) -> Finding:
            trees.clear()  # first, so that two large trees are never held at once
            trees.append(self._started(goals(), size))
            return _grown(goals(), trees[0], _FIRST_WORK, trees[0].work)

        while size <= self._sizes[1]:
            yield Step(self._table_work(size) + _FIRST_WORK, partial(start, size))
            if not trees or (yield from self._growth(goals(), trees[0], _table_gap(goals(), trees[0], size))):
                return
            size *= 4

    def _growth(self, goal: TreeGoal, tree: AdaptiveTree, table_gap: float) -> Generator[Step, None, bool]:
        """Steps that grow one tree. The result says whether finer tables would be of no use either."""
        history, depth = [(tree.work, goal.gap)], 0.0
        while tree.doubt and goal.gap > table_gap:
            work = max(_GROWTH * tree.work, tree.round_work)
            if tree.bytes < _MOST_BYTES:
                yield Step(_ON_TWO_CORES * work, partial(_grown, goal, tree, work))
            else:
                depth = _PASS_GROWTH * depth or tree.work
                yield Step(_ON_TWO_CORES * depth, partial(_after_deep_pass, goal, tree, depth))
            history.append((tree.work, goal.gap))
            earlier = [gap for spent, gap in history if 10 * spent <= tree.work]
            if earlier and goal.gap > _STALLED * earlier[-1] and goal.gap < 0.5:
                return goal.gap > 4 * table_gap
        return not goal.gap or self.scope.settled or goal.gap > 20 * table_gap


def _table_gap(goal: TreeGoal, tree: AdaptiveTree, size: int) -> float:
    """The gap at which the tables and the tails that they leave out are most of it."""
    return _TABLE_ERROR / size + min(_MOST_TRIMMED, 2 * tree.integrand.outside / max(goal.rarity, 1e-300))


def _distance(root: Node, event: Event) -> Node:
    """Below zero just where the output is inside the event."""

    def beyond(ray: Ray) -> Node:
        return subtract(root if ray.sign > 0 else negate(root), constant(Fraction(ray.limit)))

    def extreme(op: str, parts: Iterable[Node]) -> Node:
        return total(parts, lambda a, b: Node(op, (a, b)))

    return extreme("min", (extreme("max", map(beyond, part)) for part in event.parts))


def _grown(goal: TreeGoal, tree: AdaptiveTree, work: float, owed: float = 0.0) -> Finding:
    before = tree.work
    tree.grow(work)
    return replace(goal.finding(tree), work=owed + _ON_TWO_CORES * (tree.work - before))


def _after_deep_pass(goal: TreeGoal, tree: AdaptiveTree, work: float) -> Finding:
    before = tree.work
    return replace(goal.deep_pass(tree, work), work=_ON_TWO_CORES * (tree.work - before))
