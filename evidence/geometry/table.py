"""The table of all cells, for any model and any event. It is visited in chunks."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property, partial, reduce
from itertools import product

import numpy as np

from evidence.core import deadline
from evidence.core.events import Event
from evidence.geometry.cells import AxisWeights, Columns, Selection, contract, marginals_of, on_all_axes
from evidence.geometry.ties import TIE, EdgeOfDomain, TieDecider
from evidence.problem.space import Space
from evidence.ranges.budget import Effort
from evidence.ranges.formula import Formula
from evidence.ranges.model import Model
from evidence.rigorous.allowances.masses import kept_positive
from evidence.rigorous.allowances.ranges import TIE_MARGIN
from evidence.rigorous.exact import Array, Exact
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rational import ExactBox

CHUNK = 2**17
"""Cells that are evaluated at once: a megabyte for each array."""
KEPT = 4_200_000
"""Images of up to this many cells are kept for the next question."""
_OPERATION_COST = 0.01
"""Microseconds for one operation on one cell."""
_SEARCH_COST = 0.6
"""The same where ranges are searched for."""
_RUN_COST = 5.0
"""Microseconds for a cell on top of a simulator's own."""
_FULLY_SEARCHED = 25_000
"""The cells share one budget of boxes, which is enough for so many."""
_SHORT_SEARCH_COST = 0.1
"""Microseconds for one operation on each cell past those."""
_SLICED_ENDS = 100
"""The work, in ties, on the exact ends of slices. It only takes the rounding off a quantile."""


def likely_cost(model: Model, cells: int) -> float:
    """About the microseconds for a table of so many cells, if each operation is done on all of them."""
    if not isinstance(model, Formula):
        return cells * _RUN_COST
    return len(model.program.nodes) * _operation_cost(cells, model.searches)


def _operation_cost(cells: int, searched: bool) -> float:
    if searched:
        return _SEARCH_COST * min(cells, _FULLY_SEARCHED) + _SHORT_SEARCH_COST * cells
    return _OPERATION_COST * cells


class Table:
    """A chunk is some rows of the table. A row is one choice of the leading axes, with all of the others."""

    rays_only = False

    def __init__(self, space: Space, ties: int, exact: bool = False) -> None:
        self.space, self.ties, self.exact = space, ties, exact
        self.grids = [space.axes[i].grid for i in space.sliced]
        self.shape = tuple(map(len, self.grids))
        # A simulator is given all its runs at once, so that they can be shared and spread over workers.
        chunk = KEPT if space.model.nominal else CHUNK
        self.leading = next(i for i in range(len(self.shape) + 1) if math.prod(self.shape[i:]) <= chunk)
        self._step = chunk // math.prod(self.shape[self.leading :])
        self._kept: dict[tuple[int, bool], Interval] = {}
        self.edge_of_domain = EdgeOfDomain(space.model, ties)

    @property
    def cost(self) -> float:
        model = self.space.model
        if not isinstance(model, Formula):
            return likely_cost(model, self.space.size)
        total, inputs = 0.0, dict[str, set[str]]()
        for stage in model.stages:  # each is evaluated only along the axes of its own inputs
            own = inputs[stage.output] = set().union(*(inputs.get(name, {name}) for name in stage.root.uses))
            cells = math.prod(len(axis) for axis in self.space.axes if not own.isdisjoint(axis.outer))
            total += len(stage.program.nodes) * _operation_cost(cells, bool(stage.repeated))
        return total

    def exact_box(self, position: int, start: int = 0) -> ExactBox:
        """The cell at a flat position in the table, counted from `start`."""
        return self.space.exact_box(on_all_axes(self.space, map(int, np.unravel_index(start + position, self.shape))))

    def rows(self) -> Iterator[range]:
        total = math.prod(self.shape[: self.leading])
        for start in range(0, total, self._step):
            deadline.check()
            if self.space.size > KEPT:
                self.space.case.progress("cells", min(start + self._step, total), total)
            yield range(start, min(start + self._step, total))

    def leaders(self, rows: range) -> tuple[Array, ...]:
        """The slices of the leading axes in these rows."""
        return np.unravel_index(np.arange(rows.start, rows.stop), self.shape[: self.leading]) if self.leading else ()

    def image(self, rows: range, inner: bool = False) -> Interval:
        if (rows.start, inner) in self._kept:
            return self._kept[rows.start, inner]
        trailing = self.shape[self.leading :]
        first, *others = np.ix_(np.arange(len(rows)), *map(np.arange, trailing))
        index = [each[first] for each in self.leaders(rows)] + others
        box = self.space.box(on_all_axes(self.space, index), inner=inner)
        image = (self.space.model.attain if inner else self.space.model.enclose)(box).spread((len(rows), *trailing))
        if self.space.size <= KEPT:
            self._kept[rows.start, inner] = image
        return image

    def images(self, inner: bool = False) -> Interval:
        """The images of all cells, flat."""
        parts = [self.image(rows, inner) for rows in self.rows()]
        return Interval(np.concatenate([p.lo.ravel() for p in parts]), np.concatenate([p.hi.ravel() for p in parts]))

    def row_masses(self, rows: range) -> Array:
        """The masses under independence of the cells in these rows."""
        masses = [grid.masses for grid in self.grids]
        leading = [each[index] for each, index in zip(masses, self.leaders(rows), strict=False)]
        return kept_positive(
            reduce(np.multiply.outer, masses[self.leading :], reduce(np.multiply, leading, np.ones(len(rows))))
        )

    def exact_masses(self) -> list[Fraction]:
        """The masses of all cells under independence, as fractions."""
        masses = (map(grid.mass, range(len(grid))) for grid in self.grids)
        return [math.prod(cell, start=Fraction(1)) for cell in product(*masses)]

    def masses(self) -> Array:
        """The masses of all cells under independence, flat."""
        return np.concatenate([self.row_masses(rows).ravel() for rows in self.rows()])

    def select(self, event: Event, *, inner: bool = False) -> "TableSelection":
        return TableSelection(self, event, inner)

    @cached_property
    def _sorted(self) -> dict[int, Array]:
        images = self.images()
        return {sign: np.unique(images.signed(sign).lo) for sign in (1, -1)}

    def values(self, sign: int) -> Array:
        """The distinct lower ends of sign·Y, in order: the only places where its distribution can jump."""
        return self._sorted[sign]

    def exact_ends(self, sign: int, near: float) -> list[Exact]:
        """The exact values of the lower ends of sign·Y that rounded to about `near`."""
        model = self.space.model
        if not isinstance(model, Formula) or not math.isfinite(near):
            return []
        ends = self.images().signed(sign).lo
        close = np.flatnonzero(np.abs(ends - near) <= self.space.noise + TIE_MARGIN * abs(near))
        close = close if self.exact else close[np.unique(ends[close], return_index=True)[1]][:12]
        effort = Effort(TIE * (self.ties if self.exact or self.space.finite else min(self.ties, _SLICED_ENDS)))
        return sorted({model.span(self.exact_box(int(j)), effort).signed(sign).lo for j in deadline.watched(close)})


class TableSelection(Selection):
    def __init__(self, table: Table, event: Event, inner: bool) -> None:
        self._table, self._event, self._inner = table, event, inner

    def _chunks(self) -> Iterator[tuple[range, Array]]:
        table, space = self._table, self._table.space
        decider = TieDecider.on(space, self._event, table.ties, inner=self._inner)
        for rows in table.rows():
            image = table.image(rows, self._inner)
            start = rows.start * math.prod(image.lo.shape[1:])
            exact_box = partial(table.exact_box, start=start)
            if not self._inner and decider.adapted is None:
                image = table.edge_of_domain.mended(image, exact_box, start)
            outer = table.image(rows) if self._inner and decider.budget else None
            yield rows, decider.meets(image, exact_box, outer)

    def mass(self) -> Fraction:
        table = self._table
        scale, inside, outside = AxisWeights(table.grids, table.space.size, table.exact), [], []
        both = scale.rounds and table.space.finite  # only on focal elements do the last digits near 1 matter
        for rows, mask in self._chunks():
            inside += self._amounts(scale, rows, mask)
            outside += self._amounts(scale, rows, ~mask) if both else []
        upward = not self._inner
        return scale.share_of_two(inside, outside, upward=upward) if both else scale.share(inside, upward=upward)

    def _amounts(self, scale: AxisWeights, rows: range, mask: Array) -> list[float]:
        """The weight of the chosen cells in some rows, if there are any."""
        if not mask.any():
            return []
        amount = contract(mask.astype(np.uint8), scale.weights[self._table.leading :])
        for weights, index in zip(scale.weights, self._table.leaders(rows), strict=False):
            amount = amount * weights[index]
        return [amount.sum() if amount.dtype.kind in "fO" else int(amount.sum())]

    def mask(self) -> Array:
        return np.concatenate([mask for _, mask in self._chunks()]).reshape(self._table.shape)

    def marginals(self) -> list[Array]:
        return marginals_of(self.mask() * self._table.masses().reshape(self._table.shape))

    def columns(self) -> Columns:
        mask = self.mask()
        # One full cell stands for a full table, if read as a down-set.
        if mask.all():
            return Columns([np.array([n - 1]) for n in mask.shape], [np.arange(n) for n in mask.shape])
        return Columns([index.astype(np.int32) for index in np.nonzero(mask)])
