"""The plausibility of a half-line. What the proof falls short of is made up by scaling the prices."""

from __future__ import annotations

import math
from fractions import Fraction

from evidence.core.events import Event, Ray
from evidence.engines.engine import Finding
from evidence.engines.free.attaining.objective import Goal
from evidence.engines.free.couplings import best_coupling, by_mass
from evidence.engines.free.priced import rearrangement
from evidence.engines.free.priced.knots import DEAREST
from evidence.engines.free.priced.refinement import LEAST_SCALE, Workshop
from evidence.engines.free.priced.steps import Attempt, Effort, Question
from evidence.engines.free.priced.trees import UnitTree
from evidence.engines.scope import Scope
from evidence.proofs.priced.expectation import SlicedPrices
from evidence.proofs.priced.margin import Margin

_MOST_MARKETS = 10
_ROUGH_ROUNDS = 5
_LEAST_UNIT = 1e-6


class Plausibility(Question[UnitTree]):
    def __init__(self, scope: Scope, ray: Ray) -> None:
        super().__init__(scope, Goal(scope, ray.sign, ray))
        self._ray, self._negligible = ray, 0

    def begin(self) -> None:
        coupling = best_coupling(self.goal, by_mass(self._ray.cutoff))
        inside = self.goal.output(coupling.values) <= self._ray.cutoff
        self.cells = coupling.cells()
        self.shop = Workshop(self.goal, coupling.values[:, inside][:, ::5], self._ray.limit)
        # The worst dependence typically gives a small event twice the probability of the worst simple one.
        simple = float(coupling.grid.masses[inside].sum())
        self.shop.expect(min(2 * simple, max(0.5, simple)))

    def hopeless(self) -> bool:
        return self._negligible > 1 or self.cells.plausibility(self._ray) > 1 - 1e-9

    def price(self, effort: Effort, until: float) -> None:
        shop, added, settled = self.shop, effort.knots * len(self.goal.names), 0
        for _ in range(_MOST_MARKETS):
            gap = effort.precision * shop.scale
            market = shop.solve(self._ray.cutoff, loss=effort.loss, added=added, gap=2 * gap, rounds=_ROUGH_ROUNDS)
            shop.expect(market.attained)
            settled = settled + 1 if shop.settled else 0
            if settled >= 3 or self.goal.overspent or (settled and self.goal.work > until - 0.15 * effort.work):
                break
        market.trade(effort.precision * shop.scale / 2, effort.rounds)
        self._negligible += market.bound < LEAST_SCALE

    def planted(self, margin: Margin, bill: SlicedPrices, effort: Effort) -> UnitTree | None:
        market = self.shop.market
        if market is None or market.bound >= 1 or market.certain:
            return None
        leeway = effort.precision / 3 * min(1, self.shop.scale / max(market.bound, LEAST_SCALE))
        return UnitTree(margin, market.best.cheapest / DEAREST * (1 - leeway), self._ray, leeway)

    def lag(self, attempt: Attempt[UnitTree]) -> float:
        if attempt.tree.unit < _LEAST_UNIT:
            return 0.0
        if attempt.tree.proved < _LEAST_UNIT:
            return math.inf
        aim, attained = attempt.bill.bound(attempt.tree.unit), self.cells.plausibility(self._ray)
        return float(aim) * (1 - attempt.tree.proved / attempt.tree.unit) / max(float(aim - attained), 1e-300)

    def mix(self, work: float) -> None:
        if self.shop.market is not None and self.shop.market.attained > LEAST_SCALE:
            found = rearrangement.for_event(self.shop.market, work, self._ray.cutoff)
            self.cells = max(self.cells, found, key=lambda cells: cells.plausibility(self._ray))

    def finding(self, work: float) -> Finding:
        cells, attempt = self.cells, self.attempt

        def inner() -> Fraction:
            return cells.plausibility(self._ray)

        if attempt is None or attempt.tree.proved < _LEAST_UNIT:
            return Finding(inner=inner, work=work)
        # The step back leaves a later proof of the same claim some room.
        dual = attempt.dual(Event.of([[self._ray]]), attempt.tree.proved * (1 - 1e-9))
        return Finding(dual.bound, inner, proof=lambda: self.proof(dual, cells), work=work)
