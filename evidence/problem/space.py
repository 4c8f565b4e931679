"""A problem on a grid of levels: one axis of slices for each block of inputs."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, cached_property, reduce

import numpy as np

from evidence.core import deadline
from evidence.core.events import Event, Ray
from evidence.core.grid import FINEST, Grid, whole
from evidence.inputs.base import Slices
from evidence.inputs.evidence.focal import Focal
from evidence.problem.case import Case
from evidence.problem.coupling import Block
from evidence.rigorous.allowances.copulas import mean_shift, misplaced_mass
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Box, Interval
from evidence.rigorous.rational import ExactBox, Span


@dataclass(frozen=True, eq=False)
class Axis:
    """The joint slices of a block, with their masses in `grid`."""

    grid: Grid
    outer: Box
    inner: Box
    spans: Mapping[str, Callable[[int], Span]]
    origin: Mapping[int, Array]
    """For each level in the block, the slice of that level that each joint slice uses."""

    def __len__(self) -> int:
        return len(self.grid)


class Space:
    """The cells of a problem. `grids` has one grid for each level."""

    def __init__(self, case: Case, blocks: Sequence[Block], grids: Sequence[Grid]) -> None:
        self.case, self.model, self.blocks, self.grids = case, case.model, blocks, tuple(grids)
        self.mass_error = sum(map(self._mass_error, blocks), Fraction(0))
        """How much mass in all the rounding of copulas may have put in the wrong cells."""
        self.axes = [self._axis(block) for block in blocks]
        self.shape = tuple(map(len, self.axes))
        self.size = math.prod(self.shape)
        self.sliced = [i for i, length in enumerate(self.shape) if length > 1]
        self.owner = {name: i for i, axis in enumerate(self.axes) for name in axis.outer}

    def _own_grid(self, name: str) -> Grid:
        level, sign = self.case.coupling.place[name]
        return self.grids[level] if sign > 0 else self.grids[level].mirrored()

    def _mass_error(self, block: Block) -> Fraction:
        if block.copula is None:
            return Fraction(0)
        return misplaced_mass(block.copula.cdf_error, [len(self.grids[level]) for level, _ in block.places])

    def _weights(self, block: Block) -> Array:
        grids = [self.grids[level] if sign > 0 else self.grids[level].mirrored() for level, sign in block.places]
        if block.copula is None:
            total = math.prod(grid.total for grid in grids)
            weights: Array = reduce(np.multiply.outer, [whole(grid.weights, total) for grid in grids])
        else:
            masses = np.pad(block.copula.cdf(np.ix_(*(grid.levels.lo[1:] for grid in grids))), (1, 0))
            for dimension in range(len(grids)):
                masses = np.diff(masses, axis=dimension)
            weights = np.rint(np.maximum(masses, 0) * FINEST).astype(np.int64)
        return weights[tuple(slice(None, None, sign) for _, sign in block.places)]

    def _axis(self, block: Block) -> Axis:
        if len(block.places) == 1:
            grid = self.grids[block.places[0][0]]
            index: Sequence[Array] = [np.arange(len(grid))]
        else:
            weights = self._weights(block)
            index = np.nonzero(weights)
            grid = Grid.of_weights(weights[tuple(index)])
        origin = {level: each for (level, _), each in zip(block.places, index, strict=True)}
        outer, inner, spans = {}, {}, {}
        for level, each in origin.items():
            for name, sign in self.case.coupling.levels[level].items():
                if name in self.model.names:
                    deadline.check()
                    slices = self.case.inputs[name].slices(self._own_grid(name), nominal=self.model.nominal)
                    own = each if sign > 0 else len(self.grids[level]) - 1 - each
                    outer[name] = slices.outer[own]
                    inner[name] = slices.inner[own]
                    spans[name] = _spans(slices, own)
        return Axis(grid, outer, inner, spans, origin)

    def box(self, index: Sequence[Array | slice | int], *, inner: bool = False) -> dict[str, Interval]:
        """The cells with these slices, one index or array of indices for each axis."""
        sides = ((axis.inner if inner else axis.outer, each) for axis, each in zip(self.axes, index, strict=True))
        return {name: x[each] for side, each in sides for name, x in side.items()}

    def exact_box(self, cell: Sequence[int]) -> ExactBox:
        return {n: span(int(j)) for axis, j in zip(self.axes, cell, strict=True) for n, span in axis.spans.items()}

    @cached_property
    def hull(self) -> dict[str, Interval]:
        return {name: x.hull() for axis in self.axes for name, x in axis.outer.items()}

    @cached_property
    def range(self) -> Interval:
        """The model's range on all cells, also those that a copula makes too light to be listed."""
        return self.model.enclose(self.case.whole_box()).hull()

    def mean_error(self, sign: int, inner: bool, largest: float) -> float:
        """How far the rounding of copulas may move a bound on the least mean of sign·Y.

        `largest` is the greatest size of a listed end. The mass may belong to a cell that is not listed, which
        matters to a bound if that cell is low, and to an attained value if it is high.
        """
        if not self.mass_error:
            return 0.0
        reach = self.range.signed(sign)
        return mean_shift(self.mass_error, largest + max(0.0, float(reach.hi if inner else -reach.lo)))

    def shortfall_error(self, share: Fraction) -> float:
        """The same for the mean of a share of the mass."""
        if not self.mass_error:
            return 0.0
        return mean_shift(self.mass_error / share, float(self.range.hi - self.range.lo))

    @cached_property
    def finite(self) -> bool:
        """Whether the cells are the problem's own focal elements, with nothing lost to slicing."""
        for name in self.model.names:
            value, grid = self.case.inputs[name], self._own_grid(name)
            if not isinstance(value, Focal) or not np.array_equal(*grid.parents(value.masses)):
                return False
        return True

    @cached_property
    def noise(self) -> float:
        return self.model.noise(self.box([np.linspace(0, n - 1, 9).astype(int) for n in self.shape]))

    @cached_property
    def _denominators(self) -> dict[str, int | None]:
        return {name: self.case.inputs[name].denominator(self._own_grid(name)) for name in self.model.names}

    def adapt(self, event: Event, *, inner: bool = False) -> Event | None:
        """An event that selects the same cells without ties, if there is one."""
        usable = self.finite or self.model.nominal or not inner
        return self.model.adapt(event, self._denominators) if usable else None

    def untied(self, event: Event, *, inner: bool = False) -> Ray:
        """A half-line, adapted if it can be."""
        adapted = self.adapt(event, inner=inner)
        ray = (event if adapted is None else adapted).ray
        assert ray is not None
        return ray


def _spans(slices: Slices, index: Array) -> Callable[[int], Span]:
    span = cache(slices.span)
    return lambda j: span(int(index[j]))
