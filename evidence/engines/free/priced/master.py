"""The LP on one lattice, for one event, solved by generating columns.

    max Σ h[x] over points x of the event,    Σ h[x]·hat(x) ≤ E[hat] for the hat function of each knot,    h ≥ 0

Its duals are the heights of the prices at the knots. An imprecise input may offer any value of each cut, so its
right-hand sides are a mixture of selections, which are columns too.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from evidence.engines.free.attaining.objective import Goal
from evidence.engines.free.priced.columns import Ledger
from evidence.engines.free.priced.knots import DEAREST, Lattice, interpolated
from evidence.engines.free.priced.marginal import Stock
from evidence.engines.free.priced.pricing import Swarm, directions, onto_edge, rates, scattered, shaken
from evidence.engines.free.priced.rows import Offer, Supply
from evidence.rigorous.exact import Array

ALONE = 0.8
"""A price of this share of the whole nearly suffices without any other."""
_SWARM = 300
"""The points of one local search. Fewer would cost nearly as much, in calls."""
_SMOOTHING = 0.6
"""While the LP's duals swing widely, points are priced up to this far from them towards the best prices so far."""
_KEPT_PER_ROW = 3
_PLENTY = 1e5
"""A supply is capped at this many times the expected plausibility, to keep the LP well scaled."""


@dataclass(frozen=True)
class Quote:
    """Prices at the knots, their expectation, and the least sum of them that was found in the event."""

    heights: Array
    expected: float
    cheapest: float

    @property
    def bound(self) -> float:
        """What the prices would prove if no cheaper point were left to find."""
        return self.expected / self.cheapest if self.cheapest else np.inf

    def against(self, places: Array) -> Quote:
        """The same, knowing that these points are in the event."""
        return replace(self, cheapest=float(interpolated(self.heights, places).sum(axis=0).min(initial=self.cheapest)))


class Market:
    """The event is sign·Y ≤ limit. Masses are solved for in units of `scale`. It begins from the points `values`."""

    def __init__(
        self, goal: Goal, stocks: Sequence[Stock], lattice: Lattice, limit: float, scale: float, values: Array
    ) -> None:
        self.goal, self.stocks, self.lattice, self.limit, self._scale = goal, stocks, lattice, limit, scale
        self._supplies = [Supply(stock, lattice, i) for i, stock in enumerate(stocks)]
        self._barred = np.concatenate([supply.barred for supply in self._supplies])
        # After the knots' rows comes one for each input, which limits the weights of its selections.
        self._ledger = Ledger(goal, np.concatenate([*map(self._fixed_supply, self._supplies), np.ones(len(stocks))]))
        # A knot's supply can be bought, which keeps its price from going higher.
        self._ledger.add(-DEAREST, np.arange(len(lattice))[:, None], -np.ones(1))
        for i, supply in enumerate(self._supplies):
            for selection in supply.first_selections() if supply.has_choice else ():
                self._select(i, selection)
        self._duals = DEAREST * self._barred
        self._quotes: list[Quote] = []
        self.best = Quote(self._duals, 0.0, 0.0)
        places = np.hstack([lattice.places(values), scattered(lattice, _SWARM // 3, goal.random)])
        places = onto_edge(goal, lattice, limit, places)
        self._ledger.add_points(places)
        self._swarm = places[:, -_SWARM // 3 :]
        self.directions = directions(goal, lattice, limit, places[:, :: 1 + places.shape[1] // _SWARM])
        for supply, direction in zip(self._supplies, self.directions, strict=True):
            if direction and supply.stock.few_ends is None:
                # Each knot may stand in for its less extreme neighbour. A monotone price takes fewer rounds.
                pairs = np.column_stack([supply.rows[:-1], supply.rows[1:]])
                self._ledger.add(0.0, pairs, direction * np.array([-1.0, 1.0]))

    @property
    def attained(self) -> float:
        """The LP's value."""
        return self._scale * self._ledger.value

    @property
    def bound(self) -> float:
        return self.best.bound

    @property
    def certain(self) -> bool:
        """Whether the LP finds the event fully plausible."""
        return self.attained > 1 - 1e-7

    @property
    def solution(self) -> tuple[Array, Array]:
        """The places of the points in use, and their masses."""
        places, amounts = self._ledger.in_use
        return places, amounts * self._scale

    @property
    def known(self) -> Array:
        """The values of the points that are worth starting from on another lattice, or for another limit."""
        return self.lattice.values(self._ledger.points)

    @property
    def slope(self) -> float:
        """About how fast the LP's value rises with the limit; 0 if that cannot be told."""
        places, masses = self.solution
        return float(masses @ rates(self.goal, self.lattice, self._duals, places))

    @property
    def shared(self) -> bool:
        """Whether several inputs bring the event about together, at nearly all the points in use."""
        places, masses = self.solution
        return bool(masses @ (interpolated(self.best.heights, places).max(axis=0) > ALONE) < 0.15 * masses.sum())

    def offer(self, i: int) -> Offer:
        return self._supplies[i].offer(self._ledger.mixture(i))

    def trade(self, gap: float, rounds: int) -> None:
        """Generate columns until the bound is within `gap` of the LP's value, or for so many rounds."""
        for _ in range(rounds):
            if (duals := self._ledger.solve()) is not None:
                duals = duals[: len(self.lattice)]
                self._duals = np.where(self._barred, DEAREST, np.minimum(duals * (duals > 1e-7), DEAREST))
                self._ledger.forget(self._duals, _KEPT_PER_ROW * len(self.lattice))
            smoothing = min(_SMOOTHING, 1.5 * (1 - self._quotes[-1].cheapest)) if self._quotes else 0.0
            self._search(self._duals + smoothing * (self.best.heights - self._duals))
            if self.bound - self.attained <= gap or self.certain or self.goal.overspent:
                break

    def _scaled(self, masses: Array) -> Array:
        return np.asarray(np.minimum(masses / self._scale, _PLENTY))

    def _fixed_supply(self, supply: Supply) -> Array:
        if supply.has_choice or supply.stock.free:
            return np.full(len(supply.rows), _PLENTY if supply.stock.free else 0.0)
        return self._scaled(supply.by_knot(supply.lo))

    def _select(self, i: int, selection: Array) -> None:
        supply = self._supplies[i]
        entries = np.append(-self._scaled(supply.by_knot(selection)), 1.0)
        self._ledger.add(0.0, np.append(supply.rows, len(self.lattice) + i)[None], entries, (i, selection))

    def _search(self, heights: Array) -> None:
        """Look for points that are cheap at these prices. They are columns, and evidence against every quote."""
        swarm = Swarm(self.goal, self.lattice, heights, self.limit, self._seeds())
        nearly_done = self.bound < 1.02 * self.attained
        for _ in range(2 if nearly_done else 1):
            swarm.sweep()
        self._swarm = swarm.places[:, np.argsort(swarm.costs)[: _SWARM // 4]]
        found = swarm.places[:, np.isfinite(swarm.costs)]
        quote = Quote(heights, sum(supply.expected_price(heights) for supply in self._supplies), 1.0)
        self._quotes = [each.against(found) for each in (*self._quotes, quote.against(self._ledger.points))]
        self.best = min(reversed(self._quotes), key=lambda each: each.bound)
        for i, supply in enumerate(self._supplies):
            if supply.has_choice:
                self._select(i, supply.dearest(self._duals))
        self._ledger.add_points(found[:, interpolated(self._duals, found).sum(axis=0) < 1 - 1e-6])

    def _seeds(self) -> Array:
        """The cheapest of the last swarm, points in use with none, one or two changes, and some at random."""
        random, used = self.goal.random, self.solution[0]
        used = used if used.size else scattered(self.lattice, _SWARM, random)
        used = used[:, random.integers(used.shape[1], size=2 * _SWARM // 3)]
        for _ in range(2):
            used = shaken(self.lattice, used, random.random(size=len(used[0])) < 0.3, random)
        return np.hstack([self._swarm, used, scattered(self.lattice, _SWARM // 12, random)])
