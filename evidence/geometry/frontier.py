"""The cells of a monotone model that meet a half-line, found without the table.

With each axis in the right order those cells form a down-set. It is enough to know, for each choice of the
other axes (a column), how many slices of the longest axis belong: the column's height.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, reduce
from typing import Any

import numpy as np

from evidence.core import deadline
from evidence.core.events import Event, Ray
from evidence.geometry.cells import AxisWeights, Columns, Selection, contract, marginals_of, on_all_axes
from evidence.geometry.monotone import Monotone
from evidence.geometry.ties import TieDecider
from evidence.problem.space import Space
from evidence.ranges.enclosure import corner
from evidence.ranges.formula import Formula
from evidence.ranges.witness import at_end
from evidence.rigorous.allowances.ranges import TIE_MARGIN
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval, middle
from evidence.rigorous.rational import ExactBox

_BATCH = 2**14
"""Columns that are bisected at once, which keeps the arrays in the cache."""
_POINT_COST = 0.006
"""Microseconds for one operation in one step of a column's bisection."""


@dataclass(frozen=True)
class SortedAxis:
    """One axis from the lowest sign·Y to the highest, with the input values that decide that end."""

    order: Array
    values: dict[str, Array]
    first: int
    stop: int
    """The proof covers the positions first to stop − 1. Excluded slices before them belong, and after them do not."""


class Frontier:
    rays_only = True

    def __init__(self, space: Space, model: Formula, proof: Monotone, ties: int) -> None:
        self.space, self.model, self.proof, self.ties = space, model, proof, ties
        self.last = max(range(len(space.sliced)), key=lambda i: space.shape[space.sliced[i]])
        self._ordered = cache(self._sorted_axes)

    @property
    def cost(self) -> float:
        along = max(self.space.shape)
        return self.space.size / along * along.bit_length() * len(self.model.program.nodes) * _POINT_COST + along

    def usable(self) -> bool:
        """Whether each axis can be put in one order that suits all its inputs."""
        return None not in self._ordered(1, False) + self._ordered(-1, False)

    def outer(self, dimension: int, sign: int) -> SortedAxis:
        """The outer slices of one sliced axis, from the lowest sign·Y to the highest."""
        axis = self._ordered(sign, False)[dimension]
        assert axis is not None
        return axis

    def _sorted_axes(self, sign: int, inner: bool) -> list[SortedAxis | None]:
        return [self._order(i, sign, inner) for i in self.space.sliced]

    def _order(self, i: int, sign: int, inner: bool) -> SortedAxis | None:
        axis, excluded = self.space.axes[i], self.proof.excluded[i]
        signs = {name: sign * (self.proof.directions[name] or 1) for name in axis.outer}
        keys = {name: x.signed(signs[name]).lo for name, x in (axis.inner if inner else axis.outer).items()}
        order = np.lexsort([*keys.values(), excluded if inner else ~excluded])
        first = 0 if inner else int(excluded.sum())
        stop = first + len(axis) - int(excluded.sum())
        if any(np.any(key[order][first + 1 : stop] < key[order][first : stop - 1]) for key in keys.values()):
            return None
        return SortedAxis(order, {name: signs[name] * key[order] for name, key in keys.items()}, first, stop)

    def select(self, event: Event, *, inner: bool = False) -> "DownSet":
        ray = event.ray
        assert ray is not None
        axes = [axis for axis in self._ordered(ray.sign, inner) if axis is not None]
        if len(axes) < len(self.space.sliced):  # inner slices that cannot be ordered show nothing attained
            axes = [SortedAxis(np.arange(self.space.shape[i]), {}, 0, 0) for i in self.space.sliced]
        return DownSet(self, axes, _HeightSearch(self, axes, event, ray, inner).heights(), inner)


class _HeightSearch:
    """Bisection in plain floats, checked in interval arithmetic and redone that way where the check fails."""

    def __init__(self, frontier: Frontier, axes: list[SortedAxis], event: Event, ray: Ray, inner: bool) -> None:
        self.frontier = frontier
        self.space = frontier.space
        self.axes = axes
        self.ray = ray
        self.inner = inner
        self.along, self.across = axes[frontier.last], axes[: frontier.last] + axes[frontier.last + 1 :]
        self.decider = TieDecider.on(self.space, event, 0 if inner else frontier.ties, inner=inner)
        self.cutoff = self.space.untied(event, inner=inner).cutoff
        single = [axis for axis in self.space.axes if len(axis) == 1]
        self.fixed = {n: x[0] for axis in single for n, x in (axis.inner if inner else axis.outer).items()}
        self.searched = any(frontier.proof.directions[name] is None for name in self.fixed)
        if inner and not self.searched:
            self.fixed = {n: at_end(x, ray.sign * (frontier.proof.directions[n] or 1)) for n, x in self.fixed.items()}

    def heights(self) -> Array:
        shape = tuple(len(axis.order) for axis in self.across)
        heights = np.full(shape, 0 if self.inner else len(self.along.order), np.int32)
        if all(axis.first < axis.stop for axis in self.axes):
            window: Any = (..., *(slice(axis.first, axis.stop) for axis in self.across))
            covered = heights[window]
            covered[...] = self._covered_heights(covered.shape)
        return heights

    def _covered_heights(self, shape: tuple[int, ...]) -> Array | int:
        along, size = self.along, math.prod(shape)
        extremes = [np.array([axis.first, axis.stop - 1]) for axis in self.across]
        best, worst = self._belongs(extremes, np.array([along.first, along.stop - 1]))
        if best == worst:
            return along.stop if worst else along.first
        heights = np.empty(size, np.int32)
        for start in deadline.watched(range(0, size, _BATCH)):
            flat = np.arange(start, min(start + _BATCH, size))
            index = np.unravel_index(flat, shape) if shape else ()
            heights[flat] = self._columns(
                [each + axis.first for each, axis in zip(index, self.across, strict=True)], len(flat)
            )
            if size > 40 * _BATCH:
                self.space.case.progress("frontier", int(flat[-1]) + 1, size)
        return heights.reshape(shape)

    def _columns(self, across: list[Array], size: int) -> Array:
        along, sign, program = self.along, self.ray.sign, self.frontier.model.program
        values = {n: v[each] for axis, each in zip(self.across, across, strict=True) for n, v in axis.values.items()}
        for name, x in self.fixed.items():
            direction = self.frontier.proof.directions[name]
            values[name] = middle(x) if direction is None else x.lo if sign * direction > 0 else x.hi

        def guess(position: Array) -> Array:
            value = program.points(values | {name: v[position] for name, v in along.values.items()})
            return value if sign > 0 else -value

        heights = self._bisect(lambda position: guess(position) <= self.cutoff, size)
        outside, inside = heights < along.stop, heights > along.first
        # The side that only widens the answer needs checking just where it could be a tie.
        if self.inner:
            outside &= self.searched
        else:
            inside &= guess(heights - 1) > self.cutoff - self.decider.noise - TIE_MARGIN * abs(self.cutoff)
        wrong = np.zeros(size, bool)
        for step, columns in ((0, outside), (1, inside)):
            wrong[columns] |= self._belongs([each[columns] for each in across], heights[columns] - step) != step
        if wrong.any():
            again = [each[wrong] for each in across]
            heights[wrong] = self._bisect(lambda position: self._belongs(again, position), int(wrong.sum()))
        return heights

    def _bisect(self, belongs: Callable[[Array], Array], size: int) -> Array:
        """A height whose own position failed the test, and whose predecessor passed it."""
        first, stop = self.along.first, self.along.stop
        heights = np.full(size, first)
        for power in reversed(range((stop - first).bit_length())):
            trial = np.minimum(heights + 2**power, stop)
            heights += (trial - heights) * belongs(trial - 1)
        return heights

    def _corner(self, name: str, value: Array) -> Interval:
        """An outer end, with room inward for the exact end that it was rounded from."""
        direction = self.ray.sign * (self.frontier.proof.directions[name] or 1)
        return corner(Interval(direction * value, np.inf), 1).signed(direction)

    def _belongs(self, across: list[Array], along: Array) -> Array:
        if not len(along):
            return np.zeros(0, bool)
        positions = [*across[: self.frontier.last], along, *across[self.frontier.last :]]
        box = dict(self.fixed)
        for axis, each in zip(self.axes, positions, strict=True):
            for name, values in axis.values.items():
                box[name] = Interval.at(values[each]) if self.inner else self._corner(name, values[each])
        model = self.frontier.model
        if self.inner and not self.searched:  # the corners are the witnesses
            image = model.enclose(box).spread(along.shape)
            image = Interval(image.hi, image.lo)
        else:
            image = (model.attain(box) if self.inner else model.enclose(box)).spread(along.shape)

        def exact_box(j: int) -> ExactBox:
            slices = (axis.order[each[j]] for axis, each in zip(self.axes, positions, strict=True))
            return self.space.exact_box(on_all_axes(self.space, slices))

        return self.decider.meets(image, exact_box)


class DownSet(Selection):
    def __init__(self, frontier: Frontier, axes: list[SortedAxis], heights: Array, inner: bool) -> None:
        self._last, self._axes, self._heights, self._inner = frontier.last, axes, heights, inner
        self._grids = [frontier.space.axes[i].grid for i in frontier.space.sliced]

    def _sorted(self, weights: list[Array]) -> tuple[list[Array], Array]:
        across = [each[axis.order] for each, axis in zip(weights, self._axes, strict=True)]
        return across, across.pop(self._last)

    def mass(self) -> Fraction:
        length = len(self._grids[self._last])
        if self._heights.min() == length or not self._heights.any():
            return Fraction(int(self._heights.any()))
        scale = AxisWeights(self._grids, self._heights.size + length, False)
        across, along = self._sorted(scale.weights)
        inside = self._amount(across, along, self._heights)
        if not scale.rounds or inside < 1 / 2:
            return scale.share([inside], upward=not self._inner)
        outside = self._amount(across, along[::-1], length - self._heights)
        return scale.share_of_two([inside], [outside], upward=not self._inner)

    @staticmethod
    def _amount(across: list[Array], along: Array, heights: Array) -> Any:
        """The weight of the columns of these heights."""
        below = np.cumsum(np.concatenate([along[:1] * 0, along]))
        if heights.ndim < 2:
            return contract(np.asarray(below[heights], along.dtype), across).item()
        rows = [contract(below[row], across[1:]).item() for row in heights]
        return np.dot(np.array(rows, along.dtype), across[0])

    def marginals(self) -> list[Array]:
        across, along = self._sorted([grid.masses for grid in self._grids])
        columns = np.asarray(reduce(np.multiply.outer, across, np.ones(())))
        found = marginals_of(np.asarray(columns * np.append(0, np.cumsum(along))[self._heights]))
        taller = np.cumsum(np.bincount(self._heights.ravel(), columns.ravel(), len(along) + 1)[::-1])[::-1]
        found.insert(self._last, along * taller[1:])
        return [each[np.argsort(axis.order)] for each, axis in zip(found, self._axes, strict=True)]

    def columns(self) -> Columns:
        """Only the corners: the cells that no other cell lies beyond."""
        heights = self._heights
        outermost = np.asarray(heights > 0)
        for dimension in range(heights.ndim):
            outermost &= np.diff(heights, axis=dimension, append=0) < 0
        positions = [index.astype(np.int32) for index in np.nonzero(outermost)] if heights.ndim else []
        positions.insert(self._last, heights[outermost] - 1)
        return Columns(positions, [axis.order for axis in self._axes])
