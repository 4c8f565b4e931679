"""The columns of the LP, kept in step with the solver's."""

from __future__ import annotations

import numpy as np

from evidence.core import deadline
from evidence.engines.free.attaining.objective import Goal
from evidence.engines.free.priced.knots import interpolated
from evidence.engines.free.solvers.highs import Master
from evidence.rigorous.exact import Array

_PER_SOLVE, _PER_PIVOT, _PER_PIVOT_AND_ENTRY = 1000, 10, 0.0016
"""Units of work."""


class Ledger:
    """A column is a point of the event, a selection of one input, or neither. Each row is a limit from above."""

    def __init__(self, goal: Goal, limits: Array) -> None:
        self._goal, self._master = goal, Master(np.full(len(limits), -np.inf), limits)
        self._places = np.zeros((len(goal.names), 0))
        self._selections: list[tuple[int, Array] | None] = []
        self._gains, self._amounts = np.zeros(0), np.zeros(0)

    @property
    def _is_point(self) -> Array:
        return self._gains > 0

    @property
    def points(self) -> Array:
        return self._places[:, self._is_point]

    @property
    def value(self) -> float:
        return max(0.0, float(self._gains @ self._amounts))

    @property
    def in_use(self) -> tuple[Array, Array]:
        """The points of the last solution, and their amounts."""
        used = self._is_point & (self._amounts > 1e-9)
        return self._places[:, used], self._amounts[used]

    def mixture(self, i: int) -> list[tuple[Array, float]]:
        """The selections of input i in the last solution, and their weights."""
        pairs = zip(self._selections, self._amounts.tolist(), strict=True)
        return [(each[1], weight) for each, weight in pairs if each is not None and each[0] == i and weight > 0]

    def add(self, gain: float, rows: Array, entries: Array, selection: tuple[int, Array] | None = None) -> None:
        """A column for each line of `rows`."""
        gains = np.full(len(rows), gain)
        self._master.add(gains, rows, entries)
        self._places = np.hstack([self._places, np.zeros((len(self._places), len(rows)))])
        self._gains, self._amounts = np.append(self._gains, gains), np.append(self._amounts, np.zeros(len(rows)))
        self._selections += [selection] * len(rows)

    def add_points(self, places: Array) -> None:
        """Those that all but coincide count once. Each draws on the two knots around it, for every input."""
        irrational = np.sqrt(np.arange(2, len(places) + 2) + np.pi)
        places = places[:, np.unique(np.rint(places * 50).T @ irrational, return_index=True)[1]]
        before, start = places.T.astype(np.intp), len(self._gains)
        share = np.where(places.T - before > 1e-7, places.T - before, 0.0)
        self.add(1.0, np.hstack([before, before + 1]), np.hstack([1 - share, share]))
        self._places[:, start:] = places

    def solve(self) -> Array | None:
        """The duals, unless the solver failed."""
        answer = self._master.solve()
        deadline.check()
        entries = 2 * self._places.size
        self._goal.work += _PER_SOLVE + self._master.iterations * (_PER_PIVOT + _PER_PIVOT_AND_ENTRY * entries)
        if answer is None:
            return None
        self._amounts = np.maximum(answer[0], 0)
        return answer[1]

    def forget(self, heights: Array, most: int) -> None:
        """Drop the idle points beyond the `most` cheapest, since each pivot pays for every column."""
        points, costs = np.flatnonzero(self._is_point), interpolated(heights, self.points).sum(axis=0)
        dear = np.argsort(costs, kind="stable")[most:]
        dropped = np.sort(points[dear[(costs[dear] > 1 + 1e-6) & (self._amounts[points[dear]] < 1e-9)]])
        self._master.drop(dropped)
        kept = np.setdiff1d(np.arange(len(self._gains)), dropped)
        self._places, self._gains, self._amounts = self._places[:, kept], self._gains[kept], self._amounts[kept]
        self._selections = [self._selections[j] for j in kept]
