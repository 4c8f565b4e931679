"""One end of a quantile. The limit is moved until the prices cost just under the level.

What the proof then falls short of is given up in the limit, not in probability: near a level of 1 there is none to
spare.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import partial
from statistics import NormalDist

import numpy as np

from evidence.core.events import Ray
from evidence.engines.engine import End, Finding
from evidence.engines.free.attaining.objective import FloatObjective
from evidence.engines.free.couplings import best_coupling, by_quantile
from evidence.engines.free.priced import rearrangement
from evidence.engines.free.priced.knots import DEAREST
from evidence.engines.free.priced.master import RestrictedMaster
from evidence.engines.free.priced.refinement import KnotRefinement
from evidence.engines.free.priced.steps import PriceProof, PriceSearch, StepPlan
from evidence.engines.free.priced.trees import ThresholdTree
from evidence.engines.scope import Scope
from evidence.proofs.priced.expectation import SlicedPrices
from evidence.proofs.priced.margin import Margin
from evidence.proofs.proof import Proof
from evidence.rigorous.exact import Array, from_float, is_moderate, nearest

_NORMAL = NormalDist()
_MOST_MASTERS = 12
"""In one step, in case Newton's method on the limit never settles."""
_ROUGH_ROUNDS = 10
"""Of column generation, for a master that only shows where to put the limit and the knots."""
_ROUGH_GAP = 0.03
"""The gap in such a master, as a share of the level."""
_WIDEST_GAP = 0.015
"""The most gap in the last master, as a share of the level."""
_REACH = 3
"""Prices may be scaled to the level from this many gaps away."""
_SURVEY_ROUNDS = 8
"""Of the first master, which only has to show which values go together."""
_SURVEY_WORK = 60_000
"""For a first joint mass, which only has to place the limit roughly."""
_LEAST_UNIT = 1e-3
"""Prices are scaled up by at most the reciprocal of this."""
_HALVINGS = 24
"""Of the range of units, which finds the least safe one to 1e-7."""
_WORK_FOR_A_JOINT = 150_000
"""For the joint mass of a certificate, which only illustrates the bound."""


def _score(p: float) -> float:
    return _NORMAL.inv_cdf(min(max(p, 1e-15), 1 - 1e-9))


@dataclass(frozen=True)
class ReferenceQuantiles:
    """The quantiles of the output under one simple coupling, by their normal scores.

    The greatest plausibility follows a similar curve, so that on this scale Newton's method needs few steps.
    """

    scores: Array
    outputs: Array

    @staticmethod
    def of(outputs: Array, masses: Array) -> ReferenceQuantiles:
        order = np.argsort(outputs)
        levels, outputs = np.cumsum(masses[order]) - masses[order] / 2, outputs[order]
        kept = (np.abs(outputs) < 1e100) & (np.diff(outputs, prepend=-np.inf) > 0)
        scores, outputs = (list(map(_score, levels[kept])), outputs[kept]) if kept.any() else ([0.0], np.zeros(1))
        # Other couplings can reach further.
        reach = 10 * (outputs[-1] - outputs[0] or abs(outputs[0]) or 1.0)
        return ReferenceQuantiles(
            np.array([-40, *scores, 40]), np.array([outputs[0] - reach, *outputs, outputs[-1] + reach])
        )

    def output(self, score: float) -> float:
        return float(np.interp(score, self.scores, self.outputs))

    def moved(self, limit: float, now: float, wanted: float, slope: float) -> float:
        """The limit at which the plausibility should be `wanted`, if it is `now` and rises with this slope."""
        here = float(np.interp(limit, self.outputs, self.scores))
        width = (self.output(here + 0.05) - self.output(here - 0.05)) / 0.1
        pace = _NORMAL.pdf(_score(now)) / slope / width if slope * width > 0 and 0 < now < 1 else 0.5
        return self.output(here + min(max(pace, 0.02), 2) * min(max(_score(wanted) - _score(now), -2), 2))


class QuantileSearch(PriceSearch[ThresholdTree]):
    def __init__(self, scope: Scope, end: End) -> None:
        super().__init__(scope, FloatObjective(scope, end.sign))
        self._end, self._level, self._slope = end, float(end.level), 0.0
        self._wary, self._promised = False, -math.inf
        """Prices are no longer scaled down once a proof has ended below what they promised."""
        if self._level > 0.5:  # this end is the harder one and the less dangerous, so the other goes first
            self.promise *= 1.1

    def begin(self) -> None:
        self.cells = best_coupling(self.objective, by_quantile(self._level)).cells()
        coupling = best_coupling(self.objective, by_quantile(min(self._level, 0.02)))
        outputs = self.objective.output(coupling.values)
        self._reference = ReferenceQuantiles.of(outputs, coupling.grid.masses)
        self._limit = min(self._reference.output(_score(self._level / 2.5)), self._attained)
        points = coupling.values[:, outputs <= self._limit][:, ::5]
        self.refinement = KnotRefinement(self.objective, points, None, self.overspent)
        self.refinement.expect(self._level)

    @property
    def _attained(self) -> float:
        return float(self.cells.quantile(self._end))

    @property
    def _size(self) -> float:
        """What a gap in the limit is compared with: the limit itself, unless that is near 0 or the spread is small."""
        spread = (self._reference.output(1) - self._reference.output(-1)) / 2
        reach = 4 * max(spread, abs(self._limit - self._reference.output(0)))
        return max(min(abs(self._limit), reach), spread / 2) or abs(self._limit) or 1.0

    def finished(self) -> bool:
        return self._attained < -1e100

    def price(self, plan: StepPlan) -> None:
        if self.refinement.master is None:
            self._survey(plan)
        elif self.proving is not None and self.proving.tree.ray.limit < self._promised:
            self._wary = True
        misses = 0
        for number in range(0 if self.finished() else _MOST_MASTERS):
            added = 0 if misses else plan.knots * len(self.objective.names)
            # Two refinements before the first proof save a second proof. Near a level of 1 each costs too much.
            early = not (number or plan.number or self._level > 0.5)
            gap = _ROUGH_GAP * self._level * (3 if early else 1)
            self.refinement.bracket(self._level)
            master = self.refinement.solve(self._limit, loss=plan.loss, added=added, gap=gap, rounds=_ROUGH_ROUNDS)
            self._note_slope(master)
            hurried = misses > 0 or self.hurried() or number >= _MOST_MASTERS - 4
            least, wanted, most = self._window(master, plan, hurried, misses)
            last = self.refinement.settled and least <= master.attained < most and not early
            if last:
                gap = min(self._gap(plan) * (1 + hurried), most - master.attained) / 2
                master.generate_columns(gap, plan.rounds, self.overspent)
                self._note_slope(master)
            self._limit = self._next_limit(master, min(master.bound, 1.0) if last else master.attained, wanted, plan)
            if (last and master.bound <= most) or self.overspent():
                break
            misses += last or (hurried and master.attained >= most)

    def _gap(self, plan: StepPlan) -> float:
        """The plausibility that can be spared: either a small share of it, or what moves the limit only a little."""
        return min(_WIDEST_GAP * self._level, plan.precision * max(self.refinement.scale, self._slope * self._size / 2))

    def _window(
        self, master: RestrictedMaster, plan: StepPlan, hurried: bool, misses: int
    ) -> tuple[float, float, float]:
        """The least, the best and the most that prices may cost, if they are to be proved.

        Prices that rise steadily can be scaled to the level from either side, and then hold up to a slightly different
        limit. One that jumps to just 1 would hold nowhere if it were scaled down.
        """
        reach = _REACH * self._gap(plan) * (3 if hurried else 1)
        if master.shared and not master.certain and not self._wary:
            return 0.0 if misses else self._level - reach, self._level, min(self._level + reach, 1.0)
        # The proved cost is a little above the LP's, by the tails and the outer slices.
        most = self._level - (plan.loss + plan.precision / 4) * self.refinement.scale
        return 0.0 if hurried else most - reach, max(most - self._gap(plan) * 2**misses, most / 2), most

    def _note_slope(self, master: RestrictedMaster) -> None:
        if not master.certain and master.bound < 1.5 * master.attained:
            self._slope = master.slope

    def lift(self) -> float:
        master = self.refinement.master
        if master is None or not master.shared:
            return 1.0
        return min(max(1.0, 1.01 * master.bound / self._level), DEAREST)

    def _survey(self, plan: StepPlan) -> None:
        """A first master shows which values go together, and rearranging those shows about where the end is."""
        master = self.refinement.solve(
            self._limit, loss=plan.loss, added=0, gap=0.1 * self._level, rounds=_SURVEY_ROUNDS
        )
        self._note_slope(master)
        self.rearrange(_SURVEY_WORK)
        if is_moderate(self._attained):
            self._limit = self._attained - plan.precision * self._size * (1 if self._level > 0.5 else 0.4)

    def _next_limit(self, master: RestrictedMaster, reached: float, wanted: float, plan: StepPlan) -> float:
        distance = self._attained - master.limit
        if master.certain:  # nothing tells how far it overshot
            return master.limit - min(max(1.5 * distance, plan.precision * self._size), self._size / 4)
        moved = self._reference.moved(master.limit, reached, wanted, self._slope)
        # The end lies before the attained value, and mostly not far.
        return min(max(moved, master.limit - max(2 * distance, 0.02 * self._size)), master.limit + 0.7 * distance)

    def tree_for(self, margin: Margin, sliced: SlicedPrices, plan: StepPlan) -> ThresholdTree | None:
        master = self.refinement.master
        if master is None or (unit := self._least_safe_unit(sliced)) is None:
            return None
        # Prices that cost less than the level are scaled up to it, and then hold somewhat past the master's limit.
        reached = min(self._level * unit * DEAREST / master.best.cheapest, 0.9999) if master.best.cheapest else 1.0
        aim = min(self._reference.moved(master.limit, reached, self._level, self._slope), self._attained)
        leeway = plan.precision * self._size / 6
        self._promised = aim - 12 * leeway if reached > self._level else -math.inf
        return ThresholdTree(margin, unit, Ray(self._end.sign, from_float(aim - leeway), False), leeway)

    def _least_safe_unit(self, sliced: SlicedPrices) -> float | None:
        low, high = _LEAST_UNIT, 1.0
        for _ in range(_HALVINGS):
            unit = (low + high) / 2
            low, high = (low, unit) if self._end.safe(sliced.bound(unit)) else (unit, high)
        return high if self._end.safe(sliced.bound(high)) else None

    def lag(self, proving: PriceProof[ThresholdTree]) -> float:
        aim, attained = proving.tree.ray.limit, self._attained
        return float(aim - proving.tree.proved) / max(attained - aim, 1e-300) if is_moderate(attained) else 0.0

    def rearrange(self, budget: float) -> None:
        if self.refinement.master is not None and self.refinement.master.attained > 0:
            found = rearrangement.for_quantile(self.refinement.master, self._end, budget)
            self.cells = min(self.cells, found, key=lambda cells: cells.quantile(self._end))

    def finding(self) -> Finding:
        cells, proving, master = self.cells, self.proving, self.refinement.master
        inner = partial(cells.quantile, self._end)
        if proving is None or master is None or not is_moderate(outer := proving.tree.proved):
            return Finding(inner=inner)

        def proof() -> Proof:
            """The best joint mass is for a limit a little further in, so another is made for this one."""
            found = cells
            if master.attained > 0:
                with self.objective.aside():
                    found = rearrangement.for_event(master, _WORK_FOR_A_JOINT, nearest(outer))
            return self.proof(proving.dual(self._end.event(outer), proving.tree.unit), found)

        return Finding(outer, inner, proof=proof)
