"""The columns of the LP, kept in step with the solver's."""

from __future__ import annotations

import numpy as np

from evidence.core import deadline, work
from evidence.engines.free.priced.knots import interpolated
from evidence.engines.free.solvers.highs import Master
from evidence.rigorous.exact import Array

_WORK_PER_SOLVE = 1000
"""Measured, for a call of the solver that makes no pivot."""
_WORK_PER_PIVOT = 10
"""Measured, on an LP of few columns."""
_WORK_PER_ENTRY = 0.0016
"""What each entry of the matrix adds to a pivot."""
_IDLE = 1e-9
"""An amount that is only the solver's rounding."""
_SAME_PLACE = 50
"""Points count as one if they agree to a part in so many of the way between two knots."""
_ON_A_KNOT = 1e-7
"""A smaller entry is under the solver's tolerance."""
REDUCED_COST = 1e-6
"""A point is cheap, or dear, only if its prices are this far from 1. The solver's duals are no more accurate."""


class ColumnPool:
    """A column is a point of the event, a selection of one input, or neither. Each row is a limit from above."""

    def __init__(self, inputs: int, limits: Array) -> None:
        self._master = Master(np.full(len(limits), -np.inf), limits)
        self._places = np.zeros((inputs, 0))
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
        used = self._is_point & (self._amounts > _IDLE)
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
        places = places[:, np.unique(np.rint(places * _SAME_PLACE).T @ irrational, return_index=True)[1]]
        before, start = places.T.astype(np.intp), len(self._gains)
        share = np.where(places.T - before > _ON_A_KNOT, places.T - before, 0.0)
        self.add(1.0, np.hstack([before, before + 1]), np.hstack([1 - share, share]))
        self._places[:, start:] = places

    def solve(self) -> Array | None:
        """The duals, unless the solver failed."""
        answer = self._master.solve()
        deadline.check()
        entries = 2 * self._places.size
        work.charge(_WORK_PER_SOLVE + self._master.iterations * (_WORK_PER_PIVOT + _WORK_PER_ENTRY * entries))
        if answer is None:
            return None
        self._amounts = np.maximum(answer[0], 0)
        return answer[1]

    def forget(self, heights: Array, most: int) -> None:
        """Drop the idle points beyond the `most` cheapest, since each pivot pays for every column."""
        points, costs = np.flatnonzero(self._is_point), interpolated(heights, self.points).sum(axis=0)
        dear = np.argsort(costs, kind="stable")[most:]
        dropped = np.sort(points[dear[(costs[dear] > 1 + REDUCED_COST) & (self._amounts[points[dear]] < _IDLE)]])
        self._master.drop(dropped)
        kept = np.setdiff1d(np.arange(len(self._gains)), dropped)
        self._places, self._gains, self._amounts = self._places[:, kept], self._gains[kept], self._amounts[kept]
        self._selections = [self._selections[j] for j in kept]
