"""The packing LP on a table or a frontier: the most mass that any dependence can put on the cells that meet an event.

Applies: to any model whose cells are within the limits, unless dependence is partly known.
True because: what is reported is the LP's dual, rescaled in whole numbers until every such cell weighs at least 1.
Cost: the cells once, and an LP with a row for each slice, whose columns are generated. Two monotone inputs need none.
Source: Baudrit, Dubois and Fargier (2003, section 4.2).
"""

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property, partial

import numpy as np

from evidence.core import deadline
from evidence.core.errors import UnsuitedError
from evidence.core.events import Event
from evidence.core.grid import Grid
from evidence.core.portion import Portion
from evidence.core.randomset import RandomSet, Tail
from evidence.engines.bounder import Bounder
from evidence.engines.cells import CellEngine
from evidence.engines.engine import Step
from evidence.engines.envelopes import ENVELOPE_COST, EnvelopeFinding, EnvelopeStep
from evidence.engines.free.bounder import FreeBounder
from evidence.engines.free.joints import completed
from evidence.engines.free.packing import simplex, staircase, two_inputs
from evidence.engines.free.packing.generation import generate
from evidence.engines.free.packing.merging import generate_merged, merged_sizes
from evidence.engines.free.packing.textbook import textbook
from evidence.engines.free.ramps.engine import RampDuals
from evidence.engines.free.solvers.solution import Solution, certified
from evidence.engines.free.solvers.tail_transport import lowest_shortfall
from evidence.engines.free.solvers.transport import lowest_mean
from evidence.engines.independent.product import Product, exact_ends
from evidence.engines.resolution import FINE, SKETCH, Resolution
from evidence.geometry.cells import Columns, Geometry
from evidence.geometry.frontier import Frontier
from evidence.geometry.table import Table
from evidence.proofs.joint import Joint
from evidence.proofs.proof import Weights
from evidence.rigorous.exact import Array, Exact

_DEFAULT_GAP = 1e-3
"""Column generation stops this near the optimum on slices of our own choosing, which lose more."""
_SETTLED_GAP = 1e-10
"""On settled slices it goes on until the answer can be called exact."""
_TABLE_GROWTH = 1.5
"""Refining a table of two inputs mostly splits only a few of its slices."""
_STAIRCASE_LEVELS = 1500
"""The most levels in the envelope of two inputs, whose steps are then under a pixel."""
_STAIRCASE_CELLS = 5_000_000
"""The most pairs of a level and a slice that it tries: about a tenth of a second."""
_PBOX_LEVELS = 4000
"""The levels of the p-box of two inputs from which a variance or an area is taken."""
_FINE_PBOX = 1000
"""A p-box of up to so many levels can afford fine slices."""
_MOST_PBOX_CELLS = 10**8
"""The most pairs of a level and a slice for a p-box: a few seconds."""
_ROW_COST = 0.025
"""Microseconds for the square of the rows in one round."""
_COLUMN_COST = 0.5
"""Microseconds for each cell that is priced."""
_QUICK_ROWS = 300
"""Up to so many rows, the LP of a mean takes about as long for each cell."""


class PackedCells(CellEngine):
    def applies(self) -> bool:
        return self.scope.free and not self.scope.constraints

    def on(self, geometry: Geometry, gap: float) -> Bounder:
        scope = self.scope
        sizes = [len(grid) for grid in geometry.space.grids if len(grid) > 1]
        if scope.exact and len(sizes) > 2 and sum(sizes) > simplex.MOST_ROWS:
            raise UnsuitedError(
                f"exact=True takes at most {simplex.MOST_ROWS} focal elements in all for three or more inputs; "
                "leave exact out for true float bounds with a certificate"
            )
        solver = "exact" if scope.exact else "linprog" if scope.textbook else "columns"
        if scope.settled:
            return Packing(geometry, solver, _SETTLED_GAP, {})
        gap = min(_DEFAULT_GAP, gap / 10)
        return Packing(geometry, solver, gap, merged_sizes(geometry.space, scope.slicing.sliceable, gap))

    @cached_property
    def _ramping(self) -> RampDuals:
        return RampDuals(self.scope)

    def envelopes(self, sign: int, limits: Array | None) -> Iterator[EnvelopeStep]:
        varying = len(self.scope.slicing.varying)
        if varying == 1:
            yield from self.table_envelopes(sign)
        elif varying == 2 and not self.scope.case.dependence:
            yield EnvelopeStep(ENVELOPE_COST, partial(self._staircase, sign), 0.001)

    def _of_two_inputs(self, resolution: Resolution) -> Frontier | None:
        """The frontier, if the model is monotone in two inputs about whose dependence nothing is known."""
        scope = self.scope
        if len(scope.slicing.varying) != 2 or scope.case.dependence:
            return None
        frontier = scope.layouts.for_half_lines(FINE if scope.settled else resolution)
        return frontier if isinstance(frontier, Frontier) and len(frontier.space.sliced) == 2 else None

    def pbox(self, size: int) -> tuple[RandomSet, Grid] | None:
        frontier = self._of_two_inputs(FINE if size <= _FINE_PBOX else SKETCH)
        if frontier is None or size * max(frontier.space.shape) > _MOST_PBOX_CELLS:
            return None
        image = frontier.model.enclose(frontier.space.hull)
        is_bounded = self.scope.slicing.asked or np.isfinite([image.lo, image.hi]).all()
        grid = Grid.for_pbox(size, bool(is_bounded))
        return staircase.envelope(frontier, grid), grid

    def random_set(self) -> RandomSet | None:
        found = self.pbox(_PBOX_LEVELS)
        return None if found is None else found[0]

    def _staircase(self, sign: int) -> EnvelopeFinding:
        if (frontier := self._of_two_inputs(SKETCH)) is None:
            return EnvelopeFinding()
        grid = Grid.graded(
            min(_STAIRCASE_LEVELS, _STAIRCASE_CELLS // frontier.space.shape[frontier.space.sliced[0]] + 50)
        )
        return EnvelopeFinding(Tail(staircase.lowest(frontier, sign, grid), grid.levels.hi[1:]))

    def sketch(self, event: Event) -> Step | None:
        # For a sum, ramps are far sharper than a coarse LP.
        summed = self.scope.is_open and self._ramping.suits
        return None if summed else super().sketch(event)


class Packing(FreeBounder):
    """`solver` is "columns", "linprog" or "exact". Column generation stops at the relative `gap`.

    On a down-set, the axes in `merged` get only that many rows.
    """

    geometry: Geometry

    def __init__(self, geometry: Geometry, solver: str, gap: float, merged: Mapping[int, int]) -> None:
        super().__init__(geometry.space)
        self.geometry, self.rays_only = geometry, geometry.rays_only
        self._solver, self._gap, self._merged = solver, gap, merged
        self.growth = 4.0 if len(self.space.sliced) > 2 else 2.0 if self.rays_only else _TABLE_GROWTH
        self._rounds = 0
        self._grids = [self.space.axes[i].grid for i in self.space.sliced]
        self._solutions: dict[tuple[Event, bool], Solution] = {}
        self._certain: dict[tuple[int, bool], tuple[Exact, Solution]] = {}

    @property
    def cost(self) -> float:
        rows = sum(self._merged.get(i, len(grid)) for i, grid in enumerate(self._grids))
        solver = _ROW_COST * rows**2 * self._rounds
        return self.geometry.cost + solver + (0.0 if self.rays_only else _COLUMN_COST * self.space.size)

    def loss(self, event: Event) -> float | None:
        """On a frontier, about one slice wherever the weights change, and at least one of each axis in proportion."""
        if not self.rays_only or self.space.finite:
            return None
        solution = self._solution(event, False)
        pairs = zip(self._grids, solution.weights, strict=True)
        changes = sum(float(grid.masses @ _jumps(weights / solution.unit)) for grid, weights in pairs)
        typical = sum(float(np.median(grid.masses)) for grid in self._grids)
        return max(changes, typical * float(solution.upper)) / 2

    def _solve(self, event: Event, inner: bool) -> Fraction:
        solution = self._solution(event, inner)
        return solution.attained if inner else solution.upper

    def _solution(self, event: Event, inner: bool) -> Solution:
        ray = event.ray
        # A half-line beyond one that is fully plausible is so too.
        if ray and (known := self._certain.get((ray.sign, inner))) and ray.limit > known[0]:
            return known[1]
        if (event, inner) not in self._solutions:
            if len(self._solutions) * sum(map(len, self._grids)) > 2_000_000:
                self._solutions.clear()
            solution = self._fresh(event, inner)
            if inner and not solution.attained:  # do not keep a failure that more time would mend
                deadline.check()
            self._solutions[event, inner], self._rounds = solution, solution.rounds
            if ray and solution.upper == 1 and solution.shortfall <= self._gap / 1000 and self._solver == "columns":
                self._certain[ray.sign, inner] = ray.limit, solution
        return self._solutions[event, inner]

    def _fresh(self, event: Event, inner: bool) -> Solution:
        grids, nothing = self._grids, np.zeros((0, len(self._grids)), int)
        if not grids:
            return Solution([], 1, self.geometry.select(event, inner=inner).mass(), nothing, np.zeros(0), None)
        if self._solver == "linprog" and isinstance(self.geometry, Table):
            return textbook(self.geometry.select(event, inner=inner).mask(), grids)
        columns = self.geometry.select(event, inner=inner).columns()
        if not len(columns):
            return certified([np.zeros(len(grid)) for grid in grids], columns, grids, nothing, np.zeros(0))
        if columns.orders is not None and (len(columns) == 1 or len(grids) == 1):
            return _on_one_box(columns.positions, columns.orders, grids)
        if len(grids) == 1:
            return _on_one_axis(columns, grids[0])
        if len(grids) == 2 and columns.orders is not None:
            return two_inputs.greedy(columns, grids)
        if self._solver != "exact" and self._merged and columns.orders is not None:
            return generate_merged(columns, grids, self._gap, self._merged)
        if self._solver != "exact":
            return generate(columns, grids, self._gap)
        if len(grids) == 2:
            return two_inputs.max_flow(columns, grids)
        rough = generate(columns, grids, 0.0)
        try:
            return simplex.exact_optimum(columns, grids, rough)
        except deadline.OutOfTimeError:
            return rough

    def scores(self, event: Event) -> list[Array]:
        """The gap is about Σ mass × the change of weight across a slice, so split where the weights change.

        Slices in use count too, since the attained value needs them fine even where the bound does not.
        """
        solutions = [self._solution(event, inner) for inner in (False, True)]
        result = []
        for i, grid in enumerate(self._grids):
            weights = [np.asarray(each.weights[i] / each.unit, float) for each in solutions]
            jumps = sum(map(_jumps, weights))
            used = _usage(solutions[0], i, grid.masses)
            result.append(
                grid.masses * (jumps + np.abs(weights[0] - weights[1]) / len(grid) + 0.2 * used / (used.sum() or 1))
            )
        return result

    @property
    def mean_weight(self) -> float:
        """The transport LP slows down with its rows, of which each slice is one."""
        return max(1.0, sum(self.space.shape) / _QUICK_ROWS) if len(self._grids) > 1 else 1.0

    def lowest_mean(self, sign: int, inner: bool = False) -> Exact | None:
        table = self.geometry
        if not isinstance(table, Table):
            return None
        if len(self._grids) < 2:
            return Product(table).lowest_mean(sign, inner)
        small = sum(map(len, self._grids)) <= (simplex.MOST_ROWS if table.exact else 40)
        if small and not inner and (ends := exact_ends(table, sign)) is not None:
            # With every gain above 0, the best packing uses all the mass.
            top, cells = max(ends) + 1, np.indices(table.shape).reshape(len(table.shape), -1).T
            return top - simplex.maximise(cells, top - np.array(ends, object), self._grids, np.zeros(0, int))[0]
        return lowest_mean(table, sign, inner, [])

    def lowest_shortfall(self, sign: int, portion: Portion, inner: bool = False) -> Exact | None:
        table = self.geometry
        if not isinstance(table, Table):
            return None
        if len(self._grids) < 2:
            return Product(table).lowest_shortfall(sign, portion, inner)
        return lowest_shortfall(table, sign, portion, inner, [])

    def dual(self, event: Event) -> Weights:
        solution = self._solution(event, False)
        by_axis = dict(zip(self.space.sliced, (each.tolist() for each in solution.weights), strict=True))
        weights: Sequence[list[int]] = [by_axis.get(i, [0]) for i in range(len(self.space.axes))]
        if not self._grids:
            weights[0][0] = int(solution.upper)
        return Weights(event, self.space.grids, weights, solution.unit)

    def joint(self, event: Event) -> Joint:
        solution = self._solution(event, False)
        return completed(self.space, event, solution.cells, solution.h, solution.orders)


def _on_one_box(corner: Sequence[Array], orders: list[Array], grids: Sequence[Grid]) -> Solution:
    """The lightest side of the box is both the bound and attained."""
    sides = [order[: last[0] + 1] for order, last in zip(orders, corner, strict=True)]
    masses = [Fraction(sum(grid.weights[side].tolist()), grid.total) for grid, side in zip(grids, sides, strict=True)]
    lightest, weights = masses.index(min(masses)), [np.zeros(len(grid), int) for grid in grids]
    weights[lightest][sides[lightest]] = 1
    return Solution(weights, 1, min(masses), np.column_stack(corner), np.array([min(masses)]), orders)


def _on_one_axis(columns: Columns, grid: Grid) -> Solution:
    """All of each slice that meets the event."""
    (slices,), weights = columns.positions, np.zeros(len(grid), int)
    weights[slices] = 1
    h = np.array([grid.mass(j) for j in slices] if len(slices) < 20_000 else grid.masses[slices])
    return Solution([weights], 1, Fraction(sum(grid.weights[slices].tolist()), grid.total), slices[:, None], h, None)


def _jumps(weights: Array) -> Array:
    """For each slice, how much the weights change on its two sides."""
    y = np.asarray(weights, float)
    return np.asarray(np.abs(np.diff(y, prepend=y[0])) + np.abs(np.diff(y, append=y[-1])))


def _usage(solution: Solution, axis: int, masses: Array) -> Array:
    """How much of each slice the primal uses."""
    h = np.asarray(solution.h, float)
    if solution.orders is None:
        return np.bincount(solution.cells[:, axis], h, len(masses))
    order = solution.orders[axis]
    used: Array = np.clip(h.sum() - (np.cumsum(masses[order]) - masses[order]), 0, masses[order])[np.argsort(order)]
    return used
