"""The restricted master LP of column generation, for one event and one set of knots.

    max Σ h[x] over points x of the event,    Σ h[x]·hat(x) ≤ E[hat] for the hat function of each knot,    h ≥ 0

Its duals are the heights of the prices at the knots. An imprecise input may take any value of each cut, so its
right-hand sides are a mixture of selections, which are columns too.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from evidence.engines.free.attaining.objective import FloatObjective
from evidence.engines.free.priced.columns import REDUCED_COST, ColumnPool
from evidence.engines.free.priced.knots import DEAREST, KnotGrid, interpolated
from evidence.engines.free.priced.marginal import SlicedMarginal
from evidence.engines.free.priced.pricing import LocalSearch, directions, onto_edge, rates, scattered, shaken
from evidence.engines.free.priced.rows import MarginalRows, PlacedMasses
from evidence.rigorous.exact import Array

ALONE = 0.8
"""A price of this share of the whole nearly suffices without any other."""
_POINTS = 300
"""The points of one local search. Fewer would cost nearly as much, in calls."""
_SMOOTHING = 0.6
"""While the LP's duals swing widely, points are priced up to this far from them towards the best prices so far."""
_KEPT_PER_ROW = 3
"""Idle columns. Each pivot pays for all of them, but those that are dropped may have to be found again."""
_PLENTY = 1e5
"""A right-hand side is capped at this many times the expected plausibility, to keep the LP well scaled."""
_TOLERANCE = 1e-7
"""The solver's, on its value and its duals."""
_MOSTLY_SHARED = 0.15
"""The most mass of points that one input brings about alone, as a share, in an event that counts as `shared`."""
_NEARLY_DONE = 1.02
"""Once the bound is within this factor of the LP's value, a missed point matters, and the search sweeps twice."""


@dataclass(frozen=True)
class DualEstimate:
    """Prices at the knots, their expectation, and the least sum of them that was found in the event."""

    heights: Array
    expected: float
    cheapest: float

    @property
    def bound(self) -> float:
        """What the prices would prove if no cheaper point were left to find."""
        return self.expected / self.cheapest if self.cheapest else np.inf

    def against(self, places: Array) -> DualEstimate:
        """The same, knowing that these points are in the event."""
        return replace(self, cheapest=float(interpolated(self.heights, places).sum(axis=0).min(initial=self.cheapest)))


class RestrictedMaster:
    """The event is sign·Y ≤ limit. Masses are solved for in units of `scale`. It begins from the points `values`."""

    def __init__(
        self,
        objective: FloatObjective,
        marginals: Sequence[SlicedMarginal],
        knots: KnotGrid,
        limit: float,
        scale: float,
        values: Array,
    ) -> None:
        self.objective, self.marginals, self.knots, self.limit, self._scale = objective, marginals, knots, limit, scale
        self._rows = [MarginalRows(marginal, knots, i) for i, marginal in enumerate(marginals)]
        self._barred = np.concatenate([rows.barred for rows in self._rows])
        # After the knots' rows comes one for each input, which limits the weights of its selections.
        limits = np.concatenate([*map(self._right_hand_sides, self._rows), np.ones(len(marginals))])
        self._columns = ColumnPool(len(marginals), limits)
        # A knot's row may be broken at a penalty, which keeps its price from going higher.
        self._columns.add(-DEAREST, np.arange(len(knots))[:, None], -np.ones(1))
        for i, rows in enumerate(self._rows):
            for selection in rows.first_selections() if rows.has_choice else ():
                self._select(i, selection)
        self._duals = DEAREST * self._barred
        self._estimates: list[DualEstimate] = []
        self.best = DualEstimate(self._duals, 0.0, 0.0)
        places = np.hstack([knots.places(values), scattered(knots, _POINTS // 3, objective.random)])
        places = onto_edge(objective, knots, limit, places)
        self._columns.add_points(places)
        self._cheapest = places[:, -_POINTS // 3 :]
        self.directions = directions(objective, knots, limit, places[:, :: 1 + places.shape[1] // _POINTS])
        for rows, direction in zip(self._rows, self.directions, strict=True):
            if direction and rows.marginal.few_ends is None:
                # Each knot may stand in for its less extreme neighbour. A monotone price takes fewer rounds.
                pairs = np.column_stack([rows.numbers[:-1], rows.numbers[1:]])
                self._columns.add(0.0, pairs, direction * np.array([-1.0, 1.0]))

    @property
    def attained(self) -> float:
        """The LP's value."""
        return self._scale * self._columns.value

    @property
    def bound(self) -> float:
        return self.best.bound

    @property
    def certain(self) -> bool:
        """Whether the LP finds the event fully plausible."""
        return self.attained > 1 - _TOLERANCE

    @property
    def solution(self) -> tuple[Array, Array]:
        """The places of the points in use, and their masses."""
        places, amounts = self._columns.in_use
        return places, amounts * self._scale

    @property
    def known(self) -> Array:
        """The values of the points that are worth starting from on other knots, or for another limit."""
        return self.knots.values(self._columns.points)

    @property
    def slope(self) -> float:
        """About how fast the LP's value rises with the limit; 0 if that cannot be told."""
        places, masses = self.solution
        return float(masses @ rates(self.objective, self.knots, self._duals, places))

    @property
    def shared(self) -> bool:
        """Whether several inputs bring the event about together, at nearly all the points in use."""
        places, masses = self.solution
        alone = interpolated(self.best.heights, places).max(axis=0) > ALONE
        return bool(masses @ alone < _MOSTLY_SHARED * masses.sum())

    def placed(self, i: int) -> PlacedMasses:
        return self._rows[i].placed(self._columns.mixture(i))

    def generate_columns(self, gap: float, rounds: int, overspent: Callable[[], bool]) -> None:
        """Until the bound is within `gap` of the LP's value, or for so many rounds, or while the work lasts."""
        for _ in range(rounds):
            if (duals := self._columns.solve()) is not None:
                duals = duals[: len(self.knots)]
                self._duals = np.where(self._barred, DEAREST, np.minimum(duals * (duals > _TOLERANCE), DEAREST))
                self._columns.forget(self._duals, _KEPT_PER_ROW * len(self.knots))
            smoothing = min(_SMOOTHING, 1.5 * (1 - self._estimates[-1].cheapest)) if self._estimates else 0.0
            self._search(self._duals + smoothing * (self.best.heights - self._duals))
            if self.bound - self.attained <= gap or self.certain or overspent():
                break

    def _scaled(self, masses: Array) -> Array:
        return np.asarray(np.minimum(masses / self._scale, _PLENTY))

    def _right_hand_sides(self, rows: MarginalRows) -> Array:
        if rows.has_choice or rows.marginal.free:
            return np.full(len(rows.numbers), _PLENTY if rows.marginal.free else 0.0)
        return self._scaled(rows.by_knot(rows.lo))

    def _select(self, i: int, selection: Array) -> None:
        rows = self._rows[i]
        entries = np.append(-self._scaled(rows.by_knot(selection)), 1.0)
        self._columns.add(0.0, np.append(rows.numbers, len(self.knots) + i)[None], entries, (i, selection))

    def _search(self, heights: Array) -> None:
        """Look for points that are cheap at these prices. They are columns, and evidence against every estimate."""
        search = LocalSearch(self.objective, self.knots, heights, self.limit, self._seeds())
        nearly_done = self.bound < _NEARLY_DONE * self.attained
        for _ in range(2 if nearly_done else 1):
            search.sweep()
        self._cheapest = search.places[:, np.argsort(search.costs)[: _POINTS // 4]]
        found = search.places[:, np.isfinite(search.costs)]
        estimate = DualEstimate(heights, sum(rows.expected_price(heights) for rows in self._rows), 1.0)
        self._estimates = [each.against(found) for each in (*self._estimates, estimate.against(self._columns.points))]
        self.best = min(reversed(self._estimates), key=lambda each: each.bound)
        for i, rows in enumerate(self._rows):
            if rows.has_choice:
                self._select(i, rows.dearest(self._duals))
        self._columns.add_points(found[:, interpolated(self._duals, found).sum(axis=0) < 1 - REDUCED_COST])

    def _seeds(self) -> Array:
        """The cheapest of the last search, points in use with none, one or two changes, and some at random."""
        random, used = self.objective.random, self.solution[0]
        used = used if used.size else scattered(self.knots, _POINTS, random)
        used = used[:, random.integers(used.shape[1], size=2 * _POINTS // 3)]
        for _ in range(2):
            used = shaken(self.knots, used, random.random(size=len(used[0])) < 0.3, random)
        return np.hstack([self._cheapest, used, scattered(self.knots, _POINTS // 12, random)])
