"""The plausibility of a half-line. What the proof falls short of is made up by scaling the prices."""

from __future__ import annotations

import math
from functools import partial

from evidence.core.events import Event, Ray
from evidence.engines.engine import Finding
from evidence.engines.free.attaining.objective import FloatObjective
from evidence.engines.free.couplings import best_coupling, by_mass
from evidence.engines.free.priced import rearrangement
from evidence.engines.free.priced.knots import DEAREST
from evidence.engines.free.priced.refinement import LEAST_SCALE, KnotRefinement
from evidence.engines.free.priced.steps import PriceProof, PriceSearch, StepPlan
from evidence.engines.free.priced.trees import UnitTree
from evidence.engines.scope import Scope
from evidence.proofs.priced.expectation import SlicedPrices
from evidence.proofs.priced.margin import Margin

_MOST_MASTERS = 10
"""In one step, in case the scale of the plausibility never settles."""
_REFINEMENTS = 4
"""Masters on a settled form, in one step. Further knots are better placed after a proof."""
_ROUGH_ROUNDS = 5
"""Of column generation, for a master that only shows where to put knots."""
_LEAST_UNIT = 1e-6
"""Prices that are proved to reach no more than this bound nothing."""
_AMBITION_GAINED = 0.25
"""After a proof that bounded nothing, each new one aims this share of the remaining way to the whole unit."""
_MODEST_WORK = 1.2e6
"""The most that such a proof adds to the first step: about what the next two steps would have spent on it."""
_ROOM_TO_CHECK = 1e-9
"""This share of the proved unit is given up, so that a later proof of the same claim has some room."""


class PlausibilitySearch(PriceSearch[UnitTree]):
    def __init__(self, scope: Scope, ray: Ray) -> None:
        super().__init__(scope, FloatObjective(scope, ray.sign, ray))
        self._ray, self._negligible = ray, 0
        self._whole_unit = 0.0
        """The least sum of the present prices that the LP found in the event, less some leeway."""
        self._held_back = 0.0
        """The share of the way from that down to a unit which bounds nothing, that proofs do not attempt."""

    def begin(self) -> None:
        coupling = best_coupling(self.objective, by_mass(self._ray.cutoff))
        inside = self.objective.output(coupling.values) <= self._ray.cutoff
        self.cells = coupling.cells()
        points = coupling.values[:, inside][:, ::5]
        self.refinement = KnotRefinement(self.objective, points, self._ray.limit, self.overspent)
        # The worst dependence typically gives a small event twice the probability of the worst simple one.
        simple = float(coupling.grid.masses[inside].sum())
        self.refinement.expect(min(2 * simple, max(0.5, simple)))

    def finished(self) -> bool:
        return self._negligible > 1 or self.cells.plausibility(self._ray) > 1 - 1e-9

    def price(self, plan: StepPlan) -> None:
        refinement, added, settled = self.refinement, plan.knots * len(self.objective.names), 0
        for _ in range(_MOST_MASTERS):
            gap = plan.precision * refinement.scale
            master = refinement.solve(self._ray.cutoff, loss=plan.loss, added=added, gap=2 * gap, rounds=_ROUGH_ROUNDS)
            refinement.expect(master.attained)
            settled = settled + 1 if refinement.settled else 0
            if settled >= _REFINEMENTS or self.overspent() or (settled and self.hurried()):
                break
        master.generate_columns(plan.precision * refinement.scale / 2, plan.rounds, self.overspent)
        self._negligible += master.bound < LEAST_SCALE

    def tree_for(self, margin: Margin, sliced: SlicedPrices, plan: StepPlan) -> UnitTree | None:
        master = self.refinement.master
        if master is None or master.bound >= 1 or master.certain:
            return None
        leeway = plan.precision / 3 * min(1, self.refinement.scale / max(master.bound, LEAST_SCALE))
        self._whole_unit = master.best.cheapest / DEAREST * (1 - leeway)
        return UnitTree(margin, self._next_aim(sliced), self._ray, leeway)

    def _next_aim(self, sliced: SlicedPrices) -> float:
        """Boxes are cut back to where they may hold a point under the aim, so a lower aim is proved far sooner."""
        self._held_back *= 1 - _AMBITION_GAINED
        unit = self._whole_unit
        return unit * (1 - self._held_back * float(1 - sliced.bound(unit))) if self._held_back and unit else unit

    def see_through(self) -> None:
        """A first proof that still bounds nothing goes on with a lower aim."""
        super().see_through()
        if self.proving is None or not self.proving.tree.open_boxes or self.proving.tree.unit < _LEAST_UNIT:
            return
        tree, sliced = self.proving.tree, self.proving.sliced
        if sliced.bound(tree.unit) < 1 <= sliced.bound(max(tree.proved, _LEAST_UNIT)):
            self._whole_unit, self._held_back = tree.unit, 1.0
            tree.unit = self._next_aim(sliced)
            self.prove(_MODEST_WORK)

    def lag(self, proving: PriceProof[UnitTree]) -> float:
        if proving.tree.unit < _LEAST_UNIT:
            return 0.0
        if proving.tree.proved < _LEAST_UNIT:
            return math.inf
        unit = self._whole_unit if self._held_back else proving.tree.unit
        aim, attained = proving.sliced.bound(unit), self.cells.plausibility(self._ray)
        return float(aim) * (1 - proving.tree.proved / unit) / max(float(aim - attained), 1e-300)

    def rearrange(self, budget: float) -> None:
        if self.refinement.master is not None and self.refinement.master.attained > LEAST_SCALE:
            found = rearrangement.for_event(self.refinement.master, budget, self._ray.cutoff)
            self.cells = max(self.cells, found, key=lambda cells: cells.plausibility(self._ray))

    def finding(self) -> Finding:
        cells, proving = self.cells, self.proving
        inner = partial(cells.plausibility, self._ray)
        if proving is None or proving.tree.proved < _LEAST_UNIT:
            return Finding(inner=inner)
        dual = proving.dual(Event.of([[self._ray]]), proving.tree.proved * (1 - _ROOM_TO_CHECK))
        return Finding(dual.bound, inner, proof=lambda: self.proof(dual, cells))
