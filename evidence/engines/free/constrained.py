"""The transport LP on a table, with rows for what is partly known of the dependence.

Applies: under a quadrant statement or a rank correlation.
True because: every joint distribution that fits the statements gives a feasible joint mass, and what is reported is
the dual, lifted until it covers every cell.
Cost: an LP with a row for each slice, and for each pair of slices of a quadrant-dependent pair. Seconds as a rule.
Source: the LP of Baudrit, Dubois and Fargier (2003, section 4.2), with rows from the definitions of the statements.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from evidence.core import deadline
from evidence.core.events import Event
from evidence.core.grid import Grid
from evidence.core.portion import Portion
from evidence.engines.bounder import Bounder
from evidence.engines.cells import CellEngine
from evidence.engines.free.bounder import FreeBounder
from evidence.engines.free.joints import completed
from evidence.engines.free.solvers import transport
from evidence.engines.free.solvers.tail_transport import lowest_shortfall
from evidence.engines.resolution import SKETCH, Resolution
from evidence.engines.scope import Scope
from evidence.geometry.cells import Geometry
from evidence.geometry.constraints import pairs_of
from evidence.geometry.table import Table
from evidence.problem.coupling import Constraint
from evidence.proofs.joint import Joint
from evidence.proofs.proof import Weights
from evidence.rigorous.allowances.engines import INTERIOR_ERROR
from evidence.rigorous.exact import Exact

_CELL_COST = 20.0
"""Microseconds for each cell."""


def _corner_suffices(scope: Scope) -> bool:
    """Whether a quadrant statement makes the only two inputs push the output the same way. It only steers the work."""
    if not scope.is_open or len(scope.constraints) != 1 or len(scope.slicing.varying) != 2 or scope.formula is None:
        return False
    (constraint,), levels = scope.constraints, scope.case.coupling.levels
    names = [(name, sign * own) for level, sign in constraint.places for name, own in levels[level].items()]
    if constraint.ranks is not None or scope.model.searches or any(scope.case.inputs[name].nested for name, _ in names):
        return False
    directions = scope.formula.directions(scope.space([Grid.equal(1)] * len(levels)).hull)
    return {sign * (directions.get(name) or 0) for name, sign in names} in ({1}, {-1})


class ConstrainedCells(CellEngine):
    def applies(self) -> bool:
        return bool(self.scope.constraints)

    @property
    def quantile_resolution(self) -> Resolution | None:
        """Inverting the LP takes seconds. Where the engine `corner` is sharp, it is needed only for attained values."""
        return SKETCH if _corner_suffices(self.scope) else None

    def on(self, geometry: Geometry, gap: float) -> Bounder:
        assert isinstance(geometry, Table)
        return Constrained(geometry, self.scope.constraints)


class Constrained(FreeBounder):
    growth = 12.0
    geometry: Table

    def __init__(self, table: Table, constraints: Sequence[Constraint]) -> None:
        super().__init__(table.space)
        self.geometry, self._pairs = table, pairs_of(table.space, constraints)
        self._solutions: dict[tuple[bytes, bool], transport.Transport] = {}
        self._only_quadrants = all(each.ranks is None for each in constraints)

    @property
    def cost(self) -> float:
        return _CELL_COST * self.space.size + self.geometry.cost

    def loss(self, event: Event) -> float:
        """Not small, but finer slices cost too much for the default to gain by knowing it."""
        return 0.0

    def _solution(self, event: Event, inner: bool) -> transport.Transport:
        """Thresholds that select the same cells share one."""
        selected = self.geometry.select(event, inner=inner).mask().reshape(self.space.shape)
        key = np.packbits(selected).tobytes(), inner
        if key not in self._solutions:
            solution = transport.maximise(self.space, selected * 1.0, self._pairs, inner)
            if inner and solution.attained <= 0:  # do not keep a failure that more time would mend
                deadline.check()
            self._solutions[key] = solution
        return self._solutions[key]

    def _solve(self, event: Event, inner: bool) -> Fraction:
        solution = self._solution(event, inner)
        return Fraction(max(solution.attained, 0.0) if inner else solution.upper)

    def reach(self, sign: int, level: Fraction, inner: bool) -> float | None:
        """Quadrant rows are not relaxed, so every joint mass that was found for an outer bound is a real one."""
        joints = [each for each in self._solutions.values() if each.attained > -math.inf]
        if not inner or not self._only_quadrants or not joints or self.space.finite:
            return None
        ends, least = self.geometry.images(True).signed(sign).lo.reshape(self.space.shape), math.inf
        for joint in joints:
            values = ends[tuple(joint.cells.T)]
            order = np.argsort(values)
            passed = np.cumsum(joint.h[order]) > float(level) + INTERIOR_ERROR
            least = min(least, values[order][passed].min(initial=math.inf))
        return float(least)

    def lowest_mean(self, sign: int, inner: bool = False) -> Exact:
        return transport.lowest_mean(self.geometry, sign, inner, self._pairs)

    def lowest_shortfall(self, sign: int, portion: Portion, inner: bool = False) -> Exact:
        return lowest_shortfall(self.geometry, sign, portion, inner, self._pairs)

    def dual(self, event: Event) -> Weights:
        found = self._solution(event, False)
        return Weights(
            event, self.space.grids, [each.tolist() for each in found.weights], found.unit, found.multipliers
        )

    def joint(self, event: Event) -> Joint:
        found = self._solution(event, False)
        return completed(self.space, event, found.cells[:, self.space.sliced], found.h)
