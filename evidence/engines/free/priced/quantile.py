"""One end of a quantile. The limit is moved until the prices cost just under the level.

What the proof then falls short of is given up in the limit, not in probability: near a level of 1 there is none to
spare.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from evidence.core.events import Ray
from evidence.engines.engine import End, Finding
from evidence.engines.free.attaining.objective import Goal
from evidence.engines.free.couplings import best_coupling, by_quantile
from evidence.engines.free.priced import rearrangement
from evidence.engines.free.priced.knots import DEAREST
from evidence.engines.free.priced.master import Market
from evidence.engines.free.priced.refinement import Workshop
from evidence.engines.free.priced.steps import Attempt, Effort, Question
from evidence.engines.free.priced.trees import ThresholdTree
from evidence.engines.scope import Scope
from evidence.proofs.priced.expectation import SlicedPrices
from evidence.proofs.priced.margin import Margin
from evidence.proofs.proof import Proof
from evidence.rigorous.exact import Array, Exact, from_float, is_moderate

_NORMAL = NormalDist()
_MOST_MARKETS = 12
_ROUGH_ROUNDS = 10
_WIDEST_GAP, _ROUGH_GAP = 0.015, 0.03
"""The most gap in the last market, and the gap in those before it, as shares of the level."""
_REACH = 3
"""Prices may be scaled to the level from this many gaps away."""
_SURVEY_ROUNDS = 8
_SURVEY_WORK = 60_000
_LEAST_UNIT = 1e-3
_WORK_FOR_A_JOINT = 150_000


def _score(p: float) -> float:
    return _NORMAL.inv_cdf(min(max(p, 1e-15), 1 - 1e-9))


@dataclass(frozen=True)
class Ruler:
    """The quantiles of the output under one simple coupling, by their normal scores.

    The greatest plausibility follows a similar curve, so that on this ruler Newton's method needs few steps.
    """

    scores: Array
    outputs: Array

    @staticmethod
    def of(outputs: Array, masses: Array) -> Ruler:
        order = np.argsort(outputs)
        levels, outputs = np.cumsum(masses[order]) - masses[order] / 2, outputs[order]
        kept = (np.abs(outputs) < 1e100) & (np.diff(outputs, prepend=-np.inf) > 0)
        scores, outputs = (list(map(_score, levels[kept])), outputs[kept]) if kept.any() else ([0.0], np.zeros(1))
        # Other couplings can reach further.
        reach = 10 * (outputs[-1] - outputs[0] or abs(outputs[0]) or 1.0)
        return Ruler(np.array([-40, *scores, 40]), np.array([outputs[0] - reach, *outputs, outputs[-1] + reach]))

    def output(self, score: float) -> float:
        return float(np.interp(score, self.scores, self.outputs))

    def moved(self, limit: float, now: float, wanted: float, slope: float) -> float:
        """The limit at which the plausibility should be `wanted`, if it is `now` and rises with this slope."""
        here = float(np.interp(limit, self.outputs, self.scores))
        width = (self.output(here + 0.05) - self.output(here - 0.05)) / 0.1
        pace = _NORMAL.pdf(_score(now)) / slope / width if slope * width > 0 and 0 < now < 1 else 0.5
        return self.output(here + min(max(pace, 0.02), 2) * min(max(_score(wanted) - _score(now), -2), 2))


class Quantile(Question[ThresholdTree]):
    def __init__(self, scope: Scope, end: End) -> None:
        super().__init__(scope, Goal(scope, end.sign))
        self._end, self._level, self._slope = end, float(end.level), 0.0
        self._wary, self._promised = False, -math.inf
        """Prices are no longer scaled down once a proof has ended below what they promised."""
        if self._level > 0.5:  # this end is the harder one and the less dangerous, so the other goes first
            self.promise *= 1.1

    def begin(self) -> None:
        self.cells = best_coupling(self.goal, by_quantile(self._level)).cells()
        coupling = best_coupling(self.goal, by_quantile(min(self._level, 0.02)))
        outputs = self.goal.output(coupling.values)
        self._ruler = Ruler.of(outputs, coupling.grid.masses)
        self._limit = min(self._ruler.output(_score(self._level / 2.5)), self._attained)
        self.shop = Workshop(self.goal, coupling.values[:, outputs <= self._limit][:, ::5], None)
        self.shop.expect(self._level)

    @property
    def _attained(self) -> float:
        return float(self.cells.quantile(self._end))

    @property
    def _size(self) -> float:
        """What a gap in the limit is compared with: the limit itself, unless that is near 0 or the spread is small."""
        spread = (self._ruler.output(1) - self._ruler.output(-1)) / 2
        reach = 4 * max(spread, abs(self._limit - self._ruler.output(0)))
        return max(min(abs(self._limit), reach), spread / 2) or abs(self._limit) or 1.0

    def hopeless(self) -> bool:
        return self._attained < -1e100

    def price(self, effort: Effort, until: float) -> None:
        if self.shop.market is None:
            self._survey(effort)
        elif self.attempt is not None and self.attempt.tree.ray.limit < self._promised:
            self._wary = True
        misses = 0
        for number in range(0 if self.hopeless() else _MOST_MARKETS):
            added = 0 if misses else effort.knots * len(self.goal.names)
            # Two refinements before the first proof save a second proof. Near a level of 1 each costs too much.
            early = not (number or effort.number or self._level > 0.5)
            gap = _ROUGH_GAP * self._level * (3 if early else 1)
            self.shop.bracket(self._level)
            market = self.shop.solve(self._limit, loss=effort.loss, added=added, gap=gap, rounds=_ROUGH_ROUNDS)
            self._note_slope(market)
            hurried = misses > 0 or self.goal.work > until - 0.15 * effort.work or number >= _MOST_MARKETS - 4
            least, wanted, most = self._window(market, effort, hurried, misses)
            last = self.shop.settled and least <= market.attained < most and not early
            if last:
                market.trade(min(self._gap(effort) * (1 + hurried), most - market.attained) / 2, effort.rounds)
                self._note_slope(market)
            self._limit = self._next_limit(market, min(market.bound, 1.0) if last else market.attained, wanted, effort)
            if (last and market.bound <= most) or self.goal.overspent:
                break
            misses += last or (hurried and market.attained >= most)

    def _gap(self, effort: Effort) -> float:
        """The plausibility that can be spared: either a small share of it, or what moves the limit only a little."""
        return min(_WIDEST_GAP * self._level, effort.precision * max(self.shop.scale, self._slope * self._size / 2))

    def _window(self, market: Market, effort: Effort, hurried: bool, misses: int) -> tuple[float, float, float]:
        """The least, the best and the most that prices may cost, if they are to be proved.

        Prices that rise steadily can be scaled to the level from either side, and then hold up to a slightly different
        limit. One that jumps to just 1 would hold nowhere if it were scaled down.
        """
        reach = _REACH * self._gap(effort) * (3 if hurried else 1)
        if market.shared and not market.certain and not self._wary:
            return 0.0 if misses else self._level - reach, self._level, min(self._level + reach, 1.0)
        # The bill is a little above the LP's, by the tails and the outer slices.
        most = self._level - (effort.loss + effort.precision / 4) * self.shop.scale
        return 0.0 if hurried else most - reach, max(most - self._gap(effort) * 2**misses, most / 2), most

    def _note_slope(self, market: Market) -> None:
        if not market.certain and market.bound < 1.5 * market.attained:
            self._slope = market.slope

    def lift(self) -> float:
        market = self.shop.market
        if market is None or not market.shared:
            return 1.0
        return min(max(1.0, 1.01 * market.bound / self._level), DEAREST)

    def _survey(self, effort: Effort) -> None:
        """A first market shows which values go together, and mixing those shows about where the end is."""
        market = self.shop.solve(self._limit, loss=effort.loss, added=0, gap=0.1 * self._level, rounds=_SURVEY_ROUNDS)
        self._note_slope(market)
        self.mix(_SURVEY_WORK)
        if is_moderate(self._attained):
            self._limit = self._attained - effort.precision * self._size * (1 if self._level > 0.5 else 0.4)

    def _next_limit(self, market: Market, reached: float, wanted: float, effort: Effort) -> float:
        distance = self._attained - market.limit
        if market.certain:  # nothing tells how far it overshot
            return market.limit - min(max(1.5 * distance, effort.precision * self._size), self._size / 4)
        moved = self._ruler.moved(market.limit, reached, wanted, self._slope)
        # The end lies before the attained value, and mostly not far.
        return min(max(moved, market.limit - max(2 * distance, 0.02 * self._size)), market.limit + 0.7 * distance)

    def planted(self, margin: Margin, bill: SlicedPrices, effort: Effort) -> ThresholdTree | None:
        market = self.shop.market
        if market is None or (unit := self._least_safe_unit(bill)) is None:
            return None
        # Prices that cost less than the level are scaled up to it, and then hold somewhat past the market's limit.
        reached = min(self._level * unit * DEAREST / market.best.cheapest, 0.9999) if market.best.cheapest else 1.0
        aim = min(self._ruler.moved(market.limit, reached, self._level, self._slope), self._attained)
        leeway = effort.precision * self._size / 6
        self._promised = aim - 12 * leeway if reached > self._level else -math.inf
        return ThresholdTree(margin, unit, Ray(self._end.sign, from_float(aim - leeway), False), leeway)

    def _least_safe_unit(self, bill: SlicedPrices) -> float | None:
        low, high = _LEAST_UNIT, 1.0
        for _ in range(24):
            unit = (low + high) / 2
            low, high = (low, unit) if self._end.safe(bill.bound(unit)) else (unit, high)
        return high if self._end.safe(bill.bound(high)) else None

    def lag(self, attempt: Attempt[ThresholdTree]) -> float:
        aim, attained = attempt.tree.ray.limit, self._attained
        return float(aim - attempt.tree.proved) / max(attained - aim, 1e-300) if is_moderate(attained) else 0.0

    def mix(self, work: float) -> None:
        if self.shop.market is not None and self.shop.market.attained > 0:
            found = rearrangement.for_quantile(self.shop.market, self._end, work)
            self.cells = min(self.cells, found, key=lambda cells: cells.quantile(self._end))

    def finding(self, work: float) -> Finding:
        cells, attempt, market = self.cells, self.attempt, self.shop.market

        def inner() -> Exact:
            return cells.quantile(self._end)

        if attempt is None or market is None or not is_moderate(outer := attempt.tree.proved):
            return Finding(inner=inner, work=work)

        def proof() -> Proof:
            """The best joint mass is for a limit a little further in, so another is made for this one."""
            with self.goal.aside():
                found = (
                    rearrangement.for_event(market, _WORK_FOR_A_JOINT, float(outer)) if market.attained > 0 else cells
                )
            return self.proof(attempt.dual(self._end.event(outer), attempt.tree.unit), found)

        return Finding(outer, inner, proof=proof, work=work)
