"""The least mean of a diagram's value over all couplings: the transport LP, with paths generated as columns."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from evidence.core import deadline
from evidence.core.grid import Grid
from evidence.engines.free.diagram.path_packing import pass_work, pivot_work
from evidence.engines.free.solvers.highs import Master
from evidence.engines.free.solvers.runs import cells_in_step
from evidence.geometry.diagrams.diagram import Diagram
from evidence.geometry.diagrams.paths import Paths
from evidence.rigorous.exact import Array
from evidence.rigorous.rounding import accumulated

_GAIN = 1e-10
"""A path must lower the mean by this share of the range to be worth a column."""


class PathTransport:
    """The least mean lies between `lower` and `upper` at all times. `improve` brings them together until `done`."""

    def __init__(self, diagram: Diagram, grids: Sequence[Grid]) -> None:
        self._diagram, self._rng = diagram, np.random.default_rng(0)
        self._starts, self._odds = np.cumsum([0, *map(len, grids)]), [grid.masses for grid in grids]
        self._masses = np.concatenate(self._odds)
        offsets = diagram.numerators - diagram.numerators[0]
        self._costs = np.asarray(offsets / offsets[-1], float)
        self._master = Master(self._masses, self._masses)
        self._cells = np.zeros((0, len(grids)), int)
        self._new = cells_in_step(grids)
        self._shares = [0.0, 1.0]
        self.work, self.done = 0.0, False

    def _value(self, share: float) -> Fraction:
        return self._diagram.value(0) + Fraction(share) * (self._diagram.value(-1) - self._diagram.value(0))

    @property
    def lower(self) -> Fraction:
        return self._value(self._shares[0])

    @property
    def upper(self) -> Fraction:
        return self._value(self._shares[1])

    @property
    def cost(self) -> float:
        """A guess at the work of the next `improve`."""
        return 10 * pass_work(self._diagram) + len(self._masses) * self._pivot() / 3

    def _pivot(self) -> float:
        return pivot_work(self._cells.size + self._new.size, len(self._masses))

    def _costs_of(self, cells: Array) -> Array:
        branches = dict(zip(self._diagram.layers, cells.T, strict=True))
        return self._costs[self._diagram.terminals(branches, len(cells))]

    def improve(self) -> None:
        self._master.add(-self._costs_of(self._new), self._new + self._starts[:-1], np.ones(1))
        self._cells = np.vstack([self._cells, self._new])
        answer = self._master.solve()
        self.work += 10 * pass_work(self._diagram) + self._master.iterations * self._pivot()
        if answer is None:
            deadline.check()
            self.done = True
            return
        h, y = np.maximum(answer[0], 0), answer[1]
        paths = Paths(self._diagram, np.split(y, self._starts[1:-1]), self._costs)
        rounding = accumulated(4 * len(y))  # no sum below has more terms than there are rows
        lower = paths.least - y @ self._masses - rounding * (1 + np.abs(y).sum())
        # Mass that the solver misplaced is taken back, and put anywhere at the greatest cost.
        used = np.bincount((self._cells + self._starts[:-1]).ravel(), np.repeat(h, self._cells.shape[1]), len(y))
        upper = self._costs_of(self._cells) @ h + 2 * np.abs(used - self._masses).sum() + rounding * len(self._odds)
        self._shares = [max(self._shares[0], float(lower)), min(self._shares[1], float(upper))]
        spread = max(-paths.least, _GAIN) * 2 / len(self._odds)
        drawn = np.vstack([paths.lightest(), paths.drawn(len(y) // 3 + 8, self._odds, spread, self._rng)])
        gaining = drawn[self._costs_of(drawn) + y[drawn + self._starts[:-1]].sum(axis=1) < -_GAIN]
        known = {each.tobytes() for each in self._cells}
        self._new = np.array([each for each in np.unique(gaining, axis=0) if each.tobytes() not in known])
        self.done = not len(self._new)
