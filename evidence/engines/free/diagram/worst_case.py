"""The worst dependence for the cells that one diagram marks, and the proof of its bound."""

import math
from collections.abc import Mapping
from fractions import Fraction

import numpy as np

from evidence.core.events import Event
from evidence.engines.free.diagram import shortfall
from evidence.engines.free.diagram.path_packing import PathPacking, Primal
from evidence.engines.free.joints import with_the_rest
from evidence.engines.free.solvers.runs import in_order, side_by_side, supplies
from evidence.geometry.diagrams.layout import Layout
from evidence.geometry.diagrams.tier import BuiltDiagram
from evidence.proofs.joint import Joint
from evidence.proofs.proof import Weights
from evidence.rigorous.exact import Array

ROUGH = 1e-4
"""The relative gap at which to leave the LP of a diagram that was rounded."""
_JOINT_WORK = 2e6
"""A certificate may take this much more work for its joint mass."""
_LONGEST_UNIT = 2**200
"""Exact joint masses can have hundreds of digits. A certificate gets them rounded down to this."""


class WorstCase:
    """`effects` tells, by level, how much each branch adds to a value that is low on the marked cells."""

    def __init__(self, layout: Layout, marks: BuiltDiagram, effects: Mapping[int, Array], exact: bool) -> None:
        self.space, self.marks, self._exact, diagram = layout.space, marks, exact, marks.diagram
        self._axes = [layout.leaves.axis_at[level] for level in diagram.layers]
        self._others = [i for i in range(len(self.space.axes)) if i not in self._axes]
        grids = [self.space.axes[i].grid for i in self._axes]
        self.packing = PathPacking(diagram, grids, exact) if grids else None
        self._terms = [effects[level] for level in diagram.layers] if effects.keys() >= diagram.layers.keys() else []
        if self.packing and self._terms:
            shortfall.start(self.packing, self._terms, [grid.masses for grid in grids])

    @property
    def cost(self) -> float:
        """A guess at the work of the next `improve`."""
        return 0.0 if self.packing is None else self.packing.cost

    def improve(self) -> None:
        assert self.packing is not None
        terms, self._terms = self._terms, []
        if terms and self.packing.dual.value == 1:
            self.packing.level(terms)
        else:
            self.packing.improve()

    @property
    def upper(self) -> Fraction:
        value = self.packing.dual.value if self.packing else self.marks.diagram.value(0)
        return min(Fraction(1), value + self.space.mass_error)

    @property
    def work(self) -> float:
        return self.packing.work if self.packing else 0.0

    @property
    def reached(self) -> float:
        """About the value of `lower`, at no cost."""
        return self.packing.reached if self.packing else float(self.upper)

    def lower(self) -> Fraction:
        value = self.packing.attained().value if self.packing else self.marks.diagram.value(0)
        return max(Fraction(0), value - self.space.mass_error)

    @property
    def done(self) -> bool:
        return self.packing is None or self.packing.done

    @property
    def close(self) -> bool:
        """Whether the LP is solved as far as its diagram deserves. A gap that floats cannot see is worth closing."""
        if self.packing is None or self.packing.done or not self.marks.rounded:
            return self.done
        bound = float(self.packing.dual.value)
        return 1e-11 * bound < bound - self.reached <= ROUGH * min(bound, 1 - bound)

    def dual(self, event: Event) -> Weights:
        weights = [[0] * size for size in self.space.shape]
        if self.packing is None:
            weights[0] = [int(self.marks.diagram.value(0))] * self.space.shape[0]
            return Weights(event, self.space.grids, weights, 1)
        for i, own in zip(self._axes, self.packing.dual.weights, strict=True):
            weights[i] = own.tolist()
        return Weights(event, self.space.grids, weights, self.packing.dual.unit)

    def joint(self) -> Joint:
        """The best joint mass that a little more work finds."""
        limit = self.work + _JOINT_WORK
        while not self.close and self.work < limit:
            self.improve()
        cells, amounts = self._coupled()
        met = self.marks.diagram.terminals(dict(zip(self.marks.diagram.layers, cells.T, strict=False)), len(cells))
        hits = self.marks.diagram.numerators[met] == 1
        order = np.argsort([*self._axes, *self._others])
        return Joint(self.space, cells[:, order], amounts, sum(amounts.tolist()), hits)

    def _coupled(self) -> tuple[Array, Array]:
        """The primal with the axes that do not matter alongside, and then what that leaves of each axis."""
        primal = self.packing.attained() if self.packing else Primal(np.zeros((0, 0), int), np.zeros(0, object), 1)
        common = math.lcm(*(axis.grid.total for axis in self.space.axes))
        total = common * (primal.total if self._exact or primal.total < _LONGEST_UNIT else _LONGEST_UNIT)
        supply = supplies([self.space.axes[i].grid for i in (*self._axes, *self._others)], total)
        used = primal.cells, primal.amounts * total // primal.total
        return with_the_rest(*side_by_side([used, *map(in_order, supply[len(self._axes) :])]), supply)
