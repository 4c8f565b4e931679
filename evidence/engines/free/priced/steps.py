"""The steps towards one goal: find prices, prove them, and look for a dependence that comes near."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from itertools import count
from typing import Generic, TypeVar

import numpy as np

from evidence.core import deadline
from evidence.core.events import Event
from evidence.core.grid import Grid
from evidence.core.work import metered
from evidence.engines.engine import Finding, Step
from evidence.engines.free.attaining.cells import Cells
from evidence.engines.free.attaining.objective import Goal
from evidence.engines.free.priced.refinement import Workshop
from evidence.engines.free.priced.trees import AnytimeTree
from evidence.engines.scope import Scope
from evidence.proofs.joint import around
from evidence.proofs.priced.expectation import MOST_SLICES, SlicedPrices
from evidence.proofs.priced.margin import Margin
from evidence.proofs.priced.tree import FEWEST_BOXES, WORK_PER_BOX
from evidence.proofs.proof import Prices, Proof

T = TypeVar("T", bound=AnytimeTree)

_FIRST_WORK = 350_000
_GROWTH = 1.6
_FOR_PRICES, _FOR_MIXING = 0.5, 0.2
"""Shares of a step's work. The proof gets the rest, and hands what it does not need on to the mixing."""
_LAGGING, _FAR_BEHIND = 0.8, 2.0
"""With such a `lag` a step keeps the prices that it has, and then leaves out the mixing too."""
_OVERDRAFT = 600_000
"""Prices for a dozen inputs take more than an early step's work, and half-finished ones prove nothing."""
_EXTRA_PORTIONS, _CLOSING_FAST = 3, 0.6
"""A first proof gets up to so many more portions, while each leaves at most this share of its lag."""
_MOST_STALLS = 3
"""It gives up after so many steps in a row with no bound and no better joint mass."""
_BATCHES = 30
"""A step's boxes come in about so many batches, since each can take the worst box only one split deeper."""
_MOST_BATCH = 40_000
_MOST_OPEN = 600_000
"""Some 500 MB for ten inputs, while they are being copied."""
_GRACE = 0.4
"""Seconds past the deadline, to prove the first prices."""
_FED_BACK = 100
"""The points where a proof was hardest, which the next LP starts from too."""


@dataclass(frozen=True)
class Effort:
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
class Attempt(Generic[T]):
    """One set of prices, with their expectations and their proof so far."""

    tree: T
    bill: SlicedPrices

    def dual(self, event: Event, unit: float) -> Prices:
        return Prices(event, self.tree.margin.prices, unit, self.bill.slices, self.bill.bound(unit))


class Question(ABC, Generic[T]):
    shop: Workshop
    cells: Cells
    """The best joint mass so far."""
    promise = 0.03

    def __init__(self, scope: Scope, goal: Goal) -> None:
        self.scope, self.goal = scope, goal
        self.attempt: Attempt[T] | None = None
        self._begun, self._stalls = False, 0

    def steps(self) -> Iterator[Step]:
        for effort in map(Effort, count()):
            if self._begun and (self.hopeless() or self._stalls >= _MOST_STALLS):
                return
            yield Step(effort.work, partial(self._step, effort), self.promise)

    def _step(self, effort: Effort) -> Finding:
        start = self.goal.work
        self.goal.most_work = start + effort.work + _OVERDRAFT
        if not self._begun:
            self.begin()
            self._begun = True
        cells = self.cells
        with suppress(deadline.OutOfTimeError):
            if self._lag < _LAGGING:
                self._reprice(effort, start + _FOR_PRICES * effort.work)
            self._prove(max(start + (1 - _FOR_MIXING) * effort.work - self.goal.work, _FOR_MIXING * effort.work))
            if self._lag > _FAR_BEHIND and effort.number:
                self._prove(_FOR_MIXING * effort.work)
            else:
                self.mix(max(0.6 * (start + effort.work - self.goal.work), _FOR_MIXING * effort.work))
            if not effort.number:
                self._see_through()
        finding = self.finding(self.goal.work - start)
        self._stalls = self._stalls + 1 if self.cells is cells and finding.outer is None else 0
        return finding

    @property
    def _lag(self) -> float:
        attempt = self.attempt
        return self.lag(attempt) if attempt is not None and 0 < attempt.tree.open_boxes <= _MOST_OPEN else 0.0

    def _see_through(self) -> None:
        """The search judges an engine by its first step, so that one goes on with a proof that is closing fast."""
        for _ in range(_EXTRA_PORTIONS):
            before = self._lag
            if before < _LAGGING / 2:
                break
            self._prove(_OVERDRAFT / _EXTRA_PORTIONS)
            if self._lag > _CLOSING_FAST * before:
                break

    def _reprice(self, effort: Effort, until: float) -> None:
        if self.attempt is not None:
            self.shop.points = np.hstack([self.shop.points, self.attempt.tree.worst_points(_FED_BACK)])
        try:
            self.price(effort, until)
            self.attempt = self._attempted(effort)
        except deadline.OutOfTimeError:
            if self.attempt is None:  # rough prices are better than none
                with deadline.extended(_GRACE):
                    self.attempt = self._attempted(effort)
                    self._prove(_FOR_MIXING * effort.work)
            raise

    def _attempted(self, effort: Effort) -> Attempt[T] | None:
        if (margin := self.shop.margin(self.lift())) is None:
            return None
        self.goal.work += len(margin.prices) * (2000 + effort.slices)
        bill = SlicedPrices.of(margin.prices, self.goal.case.inputs, effort.slices)
        tree = self.planted(margin, bill, effort)
        return None if tree is None else Attempt(tree, bill)

    def _prove(self, work: float) -> None:
        if self.attempt is None:
            return
        tree, stop = self.attempt.tree, self.goal.work + work
        per_box = WORK_PER_BOX * len(self.goal.names) + 0.1 * len(tree.margin)
        while 0 < tree.open_boxes <= _MOST_OPEN and self.goal.work < stop:
            with metered() as meter:
                tree.grow(int(np.clip(work / _BATCHES / per_box, FEWEST_BOXES, _MOST_BATCH)))
            self.goal.work += meter.spent

    def proof(self, dual: Prices, cells: Cells) -> Proof:
        assert dual.event.ray is not None
        coupling, chosen = self.goal.case.coupling, cells.within(dual.event.ray)
        grids = [Grid.equal(1)] * len(coupling.levels)
        index = np.zeros((np.count_nonzero(chosen), len(grids)), np.int64)
        for name, grid, slices in zip(self.goal.names, cells.grids, cells.slices, strict=True):
            level = coupling.place[name][0]
            grids[level], index[:, level] = grid, slices[chosen]
        masses = [Fraction(weight, cells.total) for weight in cells.weights[chosen].tolist()]
        return Proof(dual.event, dual.bound, [[dual]], around(self.scope.space(grids), index, masses))

    def lift(self) -> float:
        """The factor for the prices that nearly suffice alone."""
        return 1.0

    @abstractmethod
    def begin(self) -> None:
        """Set `cells` and `shop` from a simple coupling."""

    @abstractmethod
    def hopeless(self) -> bool:
        """Whether more steps could not improve on what was found."""

    @abstractmethod
    def price(self, effort: Effort, until: float) -> None:
        """Leave better prices in the shop, hurrying once the work reaches `until`."""

    @abstractmethod
    def planted(self, margin: Margin, bill: SlicedPrices, effort: Effort) -> T | None:
        """A tree for the shop's prices, unless they can prove nothing."""

    @abstractmethod
    def lag(self, attempt: Attempt[T]) -> float:
        """The part of the gap that is owed to the unfinished proof, over the part owed to prices and joint mass."""

    @abstractmethod
    def mix(self, work: float) -> None:
        """Look for a better joint mass."""

    @abstractmethod
    def finding(self, work: float) -> Finding: ...
