"""One box on which the model misses the event: the dependence-free engine of last resort.

Applies: to any formula with five or more inputs, or too large for cells.
True because: the event needs some input to leave the box, whatever the dependence. Good boxes are composed along the
expression: each node keeps, for each mass left out, the boxes on which its range is lowest, highest and narrowest.
Cost: linear in the length of the formula. The bound is not sharp.
Source: Boole's inequality.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property

import numpy as np

from evidence.core import deadline, work
from evidence.core.events import Event
from evidence.core.grid import Grid
from evidence.engines.bounder import Bounder
from evidence.engines.engine import Step
from evidence.engines.free.bounder import FreeBounder, trivial_dual
from evidence.engines.free.joints import completed
from evidence.engines.free.nested.engine import NestedBoxes
from evidence.engines.free.priced.engine import Priced
from evidence.engines.free.ramps.engine import RampBounder
from evidence.engines.free.solvers.rearrange import rearranged
from evidence.engines.structural import StructuralEngine
from evidence.formulas.node import Node, fold
from evidence.formulas.operations import OPERATIONS
from evidence.formulas.program import Program
from evidence.geometry.terms import additive
from evidence.geometry.witnesses import typical, witnesses
from evidence.problem.space import Space
from evidence.proofs.joint import Joint
from evidence.proofs.proof import Weights
from evidence.ranges.formula import Formula, range_within
from evidence.rigorous.allowances.masses import slices_between
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import REALS, Interval, choose, hulls, middle

_ROWS = 256
"""The rows of a rearrangement, of which about one for each input is lost."""
_QUICK_SEARCH = 2
"""With more repeated inputs than this, searching for ranges at each threshold costs far more than it gains."""
_BUDGETS = 120
"""The masses left out for which a node keeps its best boxes, if the formula is short."""
_PAIR_WORK = 0.7
"""Microseconds for each pair of budgets, in an operation that joins two inputs."""
_NODE_WORK = 300
"""Python's own time for each operation of the formula."""
_SEARCH_WORK = 5e5
"""A search for the ranges on the boxes that takes more than this is given up for plain intervals."""
_MOST_WORK = 1.2e6
"""A long formula gets fewer budgets, so that all its pairs take no more than this."""
_MOST_COMBINATIONS = 400_000
"""Two arguments never have more boxes together. Three are thinned to this."""


@dataclass(frozen=True)
class _Family:
    """Boxes with a node's range on each. A box keeps slices first[:, i] to last[:, i] of axis i."""

    cost: Array
    image: Interval
    first: Array
    last: Array


class OneBox(StructuralEngine):
    quantile_effort = 1.0  # the boxes are built once, for all thresholds

    @property
    def others_attain(self) -> bool:
        """Its own search for a joint mass takes seconds, and finds less."""
        return Priced(self.scope).applies()

    def applies(self) -> bool:
        scope = self.scope
        if not scope.free or not super().applies() or (scope.slicing.asked and scope.settled):
            return False
        return len(scope.slicing.varying) > 4 or scope.settled

    def on(self, space: Space, model: Formula, coarse: bool) -> Bounder | None:
        form = additive(space)
        ramps_are_better = (
            form is not None and not (space.finite or form.logarithmic) and RampBounder.on(space, form, True)
        )
        return None if ramps_are_better else ComposedBoxes(space, model)

    def plausibility(self, event: Event) -> Iterator[Step]:
        for step in super().plausibility(event):
            yield step
            if self.others_attain and (first := self.first()) is not None and first.upper(event) == 1:
                return  # no box misses the event, which finer slices would hardly change

    def sketch(self, event: Event) -> Step | None:
        return None if NestedBoxes(self.scope).applies() else super().sketch(event)

    def promise(self, half_line: bool) -> float:
        return 0.5


class ComposedBoxes(FreeBounder):
    def __init__(self, space: Space, model: Formula) -> None:
        super().__init__(space)
        self._model = model
        self._witnesses = cache(lambda sign: witnesses(space, sign))
        self._arranged = cache(self._arrangement)
        self._joins = max(1, sum(sum(bool(arg.uses) for arg in node.args) > 1 for node in model.program.nodes))
        count = min(_BUDGETS, math.isqrt(int(_MOST_WORK / _PAIR_WORK / self._joins)))
        self._budgets = Grid.graded(count, (True, False)).levels.lo
        self._whole = np.zeros((1, len(space.axes)), np.int32), np.array([space.shape], np.int32) - 1

    @property
    def cost(self) -> float:
        pairs = self._joins * len(self._budgets) ** 2
        return _PAIR_WORK * pairs + _NODE_WORK * len(self._model.program.nodes) + sum(self.space.shape)

    def _ranges(self, name: str, first: Array, last: Array) -> Interval:
        return hulls(self.space.axes[self.space.owner[name]].outer[name], first, last)

    def _cost(self, first: Array, last: Array) -> Array:
        levels = [axis.grid.levels.lo for axis in self.space.axes]
        return np.asarray(sum(each[first[:, i]] + (1 - each[last[:, i] + 1]) for i, each in enumerate(levels)))

    def _leaf(self, node: Node) -> _Family:
        if node.op != "input":
            return _Family(np.zeros(1), Program(node).intervals({}).map(np.atleast_1d), *self._whole)
        i, budgets = self.space.owner[node.value], self._budgets[:-1]
        levels = self.space.axes[i].grid.levels.lo
        # Beside each budget stands the thinnest slice of the other tail, which is often unbounded.
        ends = (budgets * 0, budgets * 0 + max(levels[1], 1 - levels[-2]) * (len(levels) > 9))
        below = np.concatenate([budgets, budgets, *ends, budgets / 2])
        above = np.concatenate([*ends, budgets, budgets, budgets / 2])
        first, last = (np.repeat(each, len(below), axis=0) for each in self._whole)
        first[:, i] = np.searchsorted(levels, below, "right") - 1
        last[:, i] = np.maximum(first[:, i], np.searchsorted(levels, 1 - above) - 1)
        unique = np.unique(np.column_stack([first[:, i], last[:, i]]), axis=0, return_index=True)[1]
        first, last = first[unique], last[unique]
        return _Family(self._cost(first, last), self._ranges(node.value, first[:, i], last[:, i]), first, last)

    def _combined(self, node: Node, families: list[_Family]) -> _Family:
        deadline.check()
        if not families:
            return self._leaf(node)
        combinations = math.prod(len(family.cost) for family in families)
        stride = math.ceil((combinations / _MOST_COMBINATIONS) ** (1 / len(families)))
        chosen = (np.sort(np.argsort(family.cost, kind="stable")[::stride]) for family in families)
        index = [each.ravel() for each in np.meshgrid(*chosen, indexing="ij")]
        cost = np.asarray(sum(family.cost[i] for family, i in zip(families, index, strict=True)))
        index, cost = [i[cost < 1] for i in index], cost[cost < 1]
        operation = OPERATIONS[node.op]
        arguments = [f.image[i] for f, i in zip(families, index, strict=True)] + [node.value] * (node.value is not None)
        image = operation.interval(*arguments).spread(cost.shape)
        if operation.domain is not None and not self._model.defined:
            image = choose(operation.domain(*arguments)[0], REALS, image)
        kept = self._best(cost, image) if len(families) > 1 else np.arange(len(cost))
        first = np.maximum.reduce([family.first[i[kept]] for family, i in zip(families, index, strict=True)])
        last = np.minimum.reduce([family.last[i[kept]] for family, i in zip(families, index, strict=True)])
        return _Family(self._cost(first, last), image[kept], first, np.maximum(first, last))

    def _best(self, cost: Array, image: Interval) -> Array:
        bucket, kept = np.searchsorted(self._budgets, cost), []
        lo, hi = np.clip(image.lo, -1e150, 1e150), np.clip(image.hi, -1e150, 1e150)
        bounded = (lo > -1e150) & (hi < 1e150)
        for score in (hi, -lo, hi - lo, np.where(bounded, hi, np.inf), np.where(bounded, -lo, np.inf)):
            least = np.full(len(self._budgets) + 1, np.inf)
            np.minimum.at(least, bucket, score)
            winners = np.flatnonzero(score == least[bucket])
            winners = winners[np.argsort(cost[winners], kind="stable")]
            kept.append(winners[np.unique(bucket[winners], return_index=True)[1]])
        return np.unique(np.concatenate(kept))

    @cached_property
    def _family(self) -> _Family:
        work.charge(self.cost)
        found = fold(self._model.root, self._combined)
        return self._judged(found.first, found.last)

    def _judged(self, first: Array, last: Array, *, search: bool = True) -> _Family:
        """Boxes with the whole model's range on each, so that no bound rests on the search above."""
        box = {n: self._ranges(n, first[:, i], last[:, i]) for n, i in self.space.owner.items()}
        image = range_within(self._model, box, _SEARCH_WORK) if search else self._model.rough_enclosure(box)
        return _Family(self._cost(first, last), image.spread((len(first),)), first, last)

    def _box(self, event: Event) -> tuple[Array, Array] | None:
        family, event = self._family, Event.of([[self.space.untied(event)]])
        misses = np.flatnonzero(~event.meets(family.image))
        if not len(misses):
            return None
        best = misses[np.argmin(family.cost[misses])]
        # The budgets are coarse, so grow the box as far as it still misses.
        steps, (least, most) = np.linspace(0, 1, 200)[:, None] ** 3, self._whole
        first, last = family.first[best], family.last[best]
        grown = self._judged(
            np.ceil(first - steps * (first - least)).astype(int),
            np.floor(last + steps * (most - last)).astype(int),
            search=sum(len(stage.repeated) for stage in self._model.stages) <= _QUICK_SEARCH,
        )
        best = np.flatnonzero(~event.meets(grown.image)).max(initial=0)
        return grown.first[best], grown.last[best]

    def _solve(self, event: Event, inner: bool) -> Fraction:
        if inner:
            return self._attain(event)[0]
        if (box := self._box(event)) is None:
            return Fraction(1)
        sides = zip(self.space.axes, *box, strict=True)
        return min(
            Fraction(1),
            sum((axis.grid.level(a) + 1 - axis.grid.level(b + 1) for axis, a, b in sides), Fraction(0)),
        )

    def _arrangement(self, sign: int, v: float) -> tuple[Array, Array, list[Array]]:
        """Rows that share out the worst `v` of every axis: the highest sign·Y on each, their ranks, the orders."""
        slices, centre, program = self._witnesses(sign), typical(self.space), self._model.program
        orders, boxes = [], []
        for i in self.space.sliced:
            effect = sign * program.points(centre | {name: middle(x) for name, x in slices[i].items()})
            order = np.argsort(np.broadcast_to(effect, self.space.shape[i]), kind="stable")
            ends = np.cumsum(self.space.axes[i].grid.masses[order])
            depths = v * np.arange(_ROWS + 1) / _ROWS
            first, last = slices_between(ends, depths[:-1], depths[1:])
            boxes.append({name: hulls(x[order], first, last) for name, x in slices[i].items()})
            orders.append(order)
        fixed = {name: x[0] for i, each in enumerate(slices) if i not in self.space.sliced for name, x in each.items()}
        points = [{name: middle(x) for name, x in box.items()} for box in boxes]

        def rest(ranks: Array, skip: int) -> Array:
            values = {
                n: x[_ROWS // 2 if j == skip else ranks[j]] for j, each in enumerate(points) for n, x in each.items()
            }
            return np.broadcast_to(-sign * program.points(values | {n: middle(x) for n, x in fixed.items()}), _ROWS)

        ranks = rearranged(np.zeros((len(boxes), _ROWS)), rest, sweeps=3)
        rows = fixed | {name: x[each] for box, each in zip(boxes, ranks, strict=True) for name, x in box.items()}
        return self._model.enclose(rows).signed(sign).spread((_ROWS,)).hi, ranks, orders

    def _attain(self, event: Event) -> tuple[Fraction, float, Array, list[Array]]:
        ray = event.ray
        assert ray is not None
        found, low, high = [], -32.0, 1.0
        for turn in range(10):  # bisect the logarithm of v, on values that other thresholds share
            v = 2.0 ** min(0.0, (low + high) / 2) if turn else 1.0
            values, ranks, orders = self._arranged(ray.sign, v)
            share = float(np.mean(values <= ray.cutoff))
            found.append((Fraction(v) * Fraction(share), v, ranks, orders))
            if turn:
                low, high = ((low + high) / 2, high) if share > 0.9 else (low, (low + high) / 2)
        return max(found, key=lambda each: each[0])

    def dual(self, event: Event) -> Weights:
        if self._cached(event, False) == 1 or (box := self._box(event)) is None:
            return trivial_dual(self.space, event)
        sides = zip(*box, self.space.shape, strict=True)
        weights = [[int(not first <= j <= last) for j in range(size)] for first, last, size in sides]
        return Weights(event, self.space.grids, weights, 1)

    def joint(self, event: Event) -> Joint:
        _, v, ranks, orders = self._attain(event)
        return completed(self.space, event, ranks.T, np.full(_ROWS, Fraction(int(v * 2**44), 2**44 * _ROWS)), orders)
