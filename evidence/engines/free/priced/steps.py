"""The steps towards one goal: find prices, prove them, and look for a dependence that comes near."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial
from itertools import count
from typing import Generic, TypeVar

import numpy as np

from evidence.core import deadline, work
from evidence.core.events import Event
from evidence.core.grid import Grid
from evidence.engines.engine import Finding, Step
from evidence.engines.free.attaining.cells import JointPart
from evidence.engines.free.attaining.objective import FloatObjective
from evidence.engines.free.joints import around
from evidence.engines.free.priced.refinement import KnotRefinement
from evidence.engines.free.priced.trees import AnytimeTree
from evidence.engines.scope import Scope
from evidence.proofs.priced.expectation import MOST_SLICES, SlicedPrices
from evidence.proofs.priced.margin import Margin
from evidence.proofs.priced.tree import FEWEST_BOXES
from evidence.proofs.proof import Prices, Proof

T = TypeVar("T", bound=AnytimeTree)

_FIRST_WORK = 350_000
"""About what prices for five inputs and their proof take."""
_GROWTH = 1.6
"""Of the work from step to step, so that all earlier steps cost little beside the last."""
_FOR_PRICES = 0.45
"""The share of a step's work after which the search for prices makes its last master."""
_FOR_REARRANGING = 0.2
"""The least share for the joint mass, and for the proof. What the proof does not need goes to the joint mass."""
_LAGGING = 0.8
"""With such a `lag` a step keeps the prices that it has, since their proof has more to gain."""
_FAR_BEHIND = 2.0
"""With such a `lag` a step leaves out the joint mass too."""
_OVERDRAFT = 600_000
"""Prices for a dozen inputs take more than an early step's work, and half-finished ones prove nothing."""
_EXTRA_PORTIONS = 3
"""A first proof may go on for so many parts of the overdraft."""
_CLOSING_FAST = 0.6
"""It does so while each portion leaves at most this share of its lag."""
_MOST_STALLS = 3
"""It gives up after so many steps in a row with no bound and no better joint mass."""
_BATCHES = 18
"""A step's boxes come in about so many batches, since each can take the worst box only one split deeper."""
_MOST_BATCH = 40_000
"""A larger one would overrun the work of a step."""
_WORK_PER_BOX = 0.75
"""For each input. It only sizes a batch."""
_WORK_PER_STEP = 0.1
"""What each step of the formula adds to that."""
_WORK_TO_SLICE = 2000
"""Measured for one input's expectation, to which each slice adds a unit."""
_MOST_OPEN = 600_000
"""Some 500 MB for ten inputs, while they are being copied."""
_GRACE = 0.4
"""Seconds past the deadline, to prove the first prices."""
_INPUTS_IN_PLAN = 5
"""With more inputs, the first step takes longer than planned, about in proportion."""
_FED_BACK = 100
"""The points where a proof was hardest, which the next LP starts from too."""


@dataclass(frozen=True)
class StepPlan:
    """What the step with this number may spend, and the relative gap that each of its parts aims at."""

    number: int

    @property
    def work(self) -> float:
        return float(_FIRST_WORK * _GROWTH**self.number)

    @property
    def precision(self) -> float:
        return max(0.006 / 1.35 ** (self.number - 1), 1e-5) if self.number else 0.015

    @property
    def loss(self) -> float:
        """What the tails beyond the knots may add. The first steps agree on it, so the formula is rewritten once."""
        return min(0.003, self.precision)

    @property
    def slices(self) -> int:
        return min(MOST_SLICES, int(10 / self.precision))

    @property
    def knots(self) -> int:
        """The knots that each refinement adds, for each input."""
        return 3 + self.number // 2

    @property
    def rounds(self) -> int:
        return 12 + 4 * self.number


@dataclass(frozen=True)
class PriceProof(Generic[T]):
    """One set of prices, with their expectations and their proof so far."""

    tree: T
    sliced: SlicedPrices

    def dual(self, event: Event, unit: float) -> Prices:
        return Prices(event, self.tree.margin.prices, unit, self.sliced.slices, self.sliced.bound(unit))


class PriceSearch(ABC, Generic[T]):
    refinement: KnotRefinement
    cells: JointPart
    """The best joint mass so far."""
    promise = 0.03

    def __init__(self, scope: Scope, objective: FloatObjective) -> None:
        self.scope, self.objective = scope, objective
        self.proving: PriceProof[T] | None = None
        self._begun, self._stalls = False, 0
        self._plan, self._meter = StepPlan(0), work.Meter()

    def steps(self) -> Iterator[Step]:
        for plan in map(StepPlan, count()):
            if self._begun and (self.finished() or self._stalls >= _MOST_STALLS):
                return
            overrun = 1 if plan.number else max(1, len(self.scope.model.names) / _INPUTS_IN_PLAN)
            yield Step(overrun * plan.work, partial(self._step, plan), self.promise)

    def _step(self, plan: StepPlan) -> Finding:
        self._plan, self._meter = plan, work.Meter()
        with work.resumed(self._meter):
            if not self._begun:
                self.begin()
                self._begun = True
            cells = self.cells
            with suppress(deadline.OutOfTimeError):
                self._improve(plan)
        finding = replace(self.finding(), work=self._meter.spent)
        self._stalls = self._stalls + 1 if self.cells is cells and finding.outer is None else 0
        return finding

    def _improve(self, plan: StepPlan) -> None:
        least = _FOR_REARRANGING * plan.work
        if self._lag < _LAGGING:
            self._reprice(plan)
        self.prove(max(plan.work - least - self._meter.spent, least))
        if self._lag > _FAR_BEHIND and plan.number:
            self.prove(least)
        else:
            self.rearrange(max(0.6 * (plan.work - self._meter.spent), least))
        if not plan.number:
            self.see_through()

    def hurried(self) -> bool:
        """Whether the prices have had their share of this step."""
        return self._meter.spent > _FOR_PRICES * self._plan.work

    def overspent(self) -> bool:
        """Whether the search for prices must stop wherever it is."""
        return self._meter.spent > self._plan.work + _OVERDRAFT

    @property
    def _lag(self) -> float:
        proving = self.proving
        return self.lag(proving) if proving is not None and 0 < proving.tree.open_boxes <= _MOST_OPEN else 0.0

    def see_through(self) -> None:
        """The search judges an engine by its first step, so that one goes on with a proof that is closing fast."""
        for _ in range(_EXTRA_PORTIONS):
            before = self._lag
            if before < _LAGGING / 2:
                break
            self.prove(_OVERDRAFT / _EXTRA_PORTIONS)
            if self._lag > _CLOSING_FAST * before:
                break

    def _reprice(self, plan: StepPlan) -> None:
        if self.proving is not None:
            self.refinement.points = np.hstack([self.refinement.points, self.proving.tree.worst_points(_FED_BACK)])
        try:
            self.price(plan)
            self.proving = self._new_proof(plan)
        except deadline.OutOfTimeError:
            if self.proving is None:  # rough prices are better than none
                with deadline.extended(_GRACE):
                    self.proving = self._new_proof(plan)
                    self.prove(_FOR_REARRANGING * plan.work)
            raise

    def _new_proof(self, plan: StepPlan) -> PriceProof[T] | None:
        if (margin := self.refinement.margin(self.lift())) is None:
            return None
        work.charge(len(margin.prices) * (_WORK_TO_SLICE + plan.slices))
        sliced = SlicedPrices.of(margin.prices, self.objective.case.inputs, plan.slices)
        tree = self.tree_for(margin, sliced, plan)
        return None if tree is None else PriceProof(tree, sliced)

    def prove(self, budget: float) -> None:
        if self.proving is None:
            return
        tree, stop = self.proving.tree, self._meter.spent + budget
        per_box = _WORK_PER_BOX * len(self.objective.names) + _WORK_PER_STEP * len(tree.margin)
        while 0 < tree.open_boxes <= _MOST_OPEN and self._meter.spent < stop:
            tree.grow(int(np.clip(budget / _BATCHES / per_box, FEWEST_BOXES, _MOST_BATCH)))

    def proof(self, dual: Prices, cells: JointPart) -> Proof:
        assert dual.event.ray is not None
        coupling, chosen = self.objective.case.coupling, cells.within(dual.event.ray)
        grids = [Grid.equal(1)] * len(coupling.levels)
        index = np.zeros((np.count_nonzero(chosen), len(grids)), np.int64)
        for name, grid, slices in zip(self.objective.names, cells.grids, cells.slices, strict=True):
            level = coupling.place[name][0]
            grids[level], index[:, level] = grid, slices[chosen]
        masses = [Fraction(weight, cells.total) for weight in cells.weights[chosen].tolist()]
        return Proof(dual.event, dual.bound, [[dual]], around(self.scope.space(grids), index, masses))

    def lift(self) -> float:
        """The factor for the prices that nearly suffice alone."""
        return 1.0

    @abstractmethod
    def begin(self) -> None:
        """Set `cells` and `refinement` from a simple coupling."""

    @abstractmethod
    def finished(self) -> bool:
        """Whether more steps could not improve on what was found."""

    @abstractmethod
    def price(self, plan: StepPlan) -> None:
        """Leave better prices in the refinement."""

    @abstractmethod
    def tree_for(self, margin: Margin, sliced: SlicedPrices, plan: StepPlan) -> T | None:
        """A tree for the refinement's prices, unless they can prove nothing."""

    @abstractmethod
    def lag(self, proving: PriceProof[T]) -> float:
        """The part of the gap that is owed to the unfinished proof, over the part owed to prices and joint mass."""

    @abstractmethod
    def rearrange(self, budget: float) -> None:
        """Look for a better joint mass."""

    @abstractmethod
    def finding(self) -> Finding: ...
