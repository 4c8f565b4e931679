"""The weighted average of several p-boxes, which is a p-box."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np

from evidence.core.randomset import Tail
from evidence.inputs.base import Ends, Input
from evidence.inputs.levels import complement
from evidence.inputs.tails import Tails, hull
from evidence.rigorous.exact import Array, Exact, decimal_above, decimal_below
from evidence.rigorous.intervals import Interval, intersect
from evidence.rigorous.rational import Span
from evidence.rigorous.rounding import ROUNDING, down, up

Part: TypeAlias = tuple[Input, Fraction]
"""A source, and its share of a mixture."""
_SLIVER = 1e-10
"""A slice with less mass than this is not interpolated. Only jumps and endless tails get such thin ones."""
_TABLE = 20_000
"""Slices of each source, which is enough to interpolate its levels to about 1e-8."""
_ALL_SLICES = 1_000_000
"""Many sources share this many slices. Their alignments, which have a row for each source, share as many again."""
_MOST_ALIGNED = 32
"""With more sources, alignments are no finer than the tables, which then serve alone."""


class Averaged(Input):
    """The p-box of a mixture, enclosed from both sides by step functions."""

    def __init__(self, pieces: Callable[[], tuple[Interval, Interval, Array]]) -> None:
        """`pieces` gives the outer slices of all the parts, their inner slices, and their masses."""
        self._pieces = pieces

    @cached_property
    def _tails(self) -> list[Tail]:
        outer, inner, masses = self._pieces()
        return [Tail.of(np.ravel(end), np.ravel(masses)) for end in (outer.lo, -inner.lo, inner.hi, -outer.hi)]

    def ends(self, u: Interval) -> Ends:
        # At a jump a quantile is the value below it, hence the small step down.
        below, above = down(u.lo), complement(u).lo
        left_lo, left_hi, right_lo, right_hi = self._tails
        return (
            Interval(left_lo.beyond(below), -left_hi.beyond(above)),
            Interval(right_lo.beyond(below), -right_hi.beyond(above)),
        )

    def cut(self, u: Array, alpha: Any = None, *, nominal: bool = False) -> Interval:
        # A sample wants the best value of each end; the outer one would bias it.
        left, right = Averaged.ends(self, Interval(u, u))
        with np.errstate(invalid="ignore"):
            lo, hi = (
                np.where(np.abs(end.hi - end.lo) < 1e300, end.lo / 2 + end.hi / 2, outer)
                for end, outer in ((left, left.lo), (right, right.hi))
            )
        return Interval(np.minimum(lo, hi), np.maximum(lo, hi))


class MixedBoxes(Averaged):
    """The average of a few p-boxes, to nearly their own accuracy.

    Take any level of each source, such that their weighted average is u. The u-quantile of the mixture then lies
    between the least and the greatest of the sources' quantiles. Tables only suggest levels that bring those close.
    """

    def __init__(self, parts: Sequence[Part], size: int = _TABLE) -> None:
        """`size` is the most slices of each source."""
        super().__init__(partial(_stacked, parts, size))
        self._parts, self._size = parts, size
        self.one_valued = all(source.one_valued for source, _ in parts)
        self.derived_from(*(source for source, _ in parts))
        self.limits = Span(min(x.support.lo for x, _ in parts), max(x.support.hi for x, _ in parts))
        self.support = self.limits

    def ends(self, u: Interval) -> Ends:
        if len(self._parts) > _MOST_ALIGNED:
            return super().ends(u)
        shape = np.broadcast(u.lo, u.hi).shape
        level = u.spread(shape).map(np.ravel)
        left, right = (
            intersect(rough, Interval(self._bound(level.lo, end, -1), self._bound(level.hi, end, 1)))
            for end, rough in enumerate(super().ends(level))
        )
        return left.map(lambda x: x.reshape(shape)), right.map(lambda x: x.reshape(shape))

    @cached_property
    def tails(self) -> Tails:
        return hull(source.tails for source, _ in self._parts)

    @property
    def tabulated(self) -> Input:
        """The wider p-box of the tables alone."""
        return Averaged(self._pieces)

    @cached_property
    def _alignments(self) -> dict[tuple[int, int], tuple[Array, Array]]:
        """By end and side: levels of the mixture, and a row for each source with its levels at the same values."""
        grids = [source.grid(min(self._size, _ALL_SLICES // len(self._parts) ** 2)) for source, _ in self._parts]
        slices = [source.slices(grid) for (source, _), grid in zip(self._parts, grids, strict=True)]
        shares, result = np.array([float(share) for _, share in self._parts]), {}
        for end in (0, 1):
            # Each slice gives two knots, so that an atom is flat and a gap is a step.
            pairs = [(x.outer.lo, x.inner.lo) if end == 0 else (x.inner.hi, x.outer.hi) for x in slices]
            values = [np.maximum.accumulate(np.clip(np.ravel(pair, "F"), -1e300, 1e300)) for pair in pairs]
            for side in (-1, 1):
                levels = _aligned(values, [np.repeat(grid.levels.lo, 2)[1:-1] for grid in grids], side)
                result[end, side] = shares @ levels, levels
        return result

    def _bound(self, u: Array, end: int, side: int) -> Array:
        """A value at most (side −1) or at least (1) the quantile of one end."""
        mixed, levels = self._alignments[end, side]
        # Aim a little to the safe side, so that the check of the total below passes.
        wanted = u * (1 + side * 8 * ROUNDING * (2 + len(self._parts)))
        best, total = np.full(len(u), -np.inf), Interval(np.zeros(len(u)), np.zeros(len(u)))
        for (source, share), row in zip(self._parts, levels, strict=True):
            level = np.clip(np.interp(wanted, mixed, row), 0, 1)
            found = source.ends(Interval(level, level))[end].signed(side).hi
            # A source that is used up, or not yet begun, has no say.
            best = np.where(level == (side < 0), best, np.maximum(best, found))
            total = total + Interval.of(share) * Interval(level, level)
        sound = (total.hi <= u if side < 0 else total.lo >= u) & (best > -np.inf)
        return np.asarray(side * np.where(sound, best, np.inf))

    def level_of(self, x: Exact, end: int, *, closed: bool = True) -> Interval:
        return mixed_level(self._parts, x, end, closed)


def mixed_level(parts: Sequence[Part], x: Exact, end: int, closed: bool) -> Interval:
    """The weighted average of the sources' `level_of`."""
    lo = hi = Fraction(0)
    for source, share in parts:
        level = source.level_of(x, end, closed=closed)
        lo += share * Fraction(level.lo if level.lo == 1 else float(down(level.lo)))
        hi += share * Fraction(min(float(up(level.hi)), 1.0))
    return Interval(decimal_below(lo), decimal_above(hi))


def _aligned(values: list[Array], levels: list[Array], side: int) -> Array:
    """Each source's level at the knots of all sources, in order. Equal values take their turns."""
    owner = np.repeat(np.arange(len(values)), [len(each) for each in values])
    order = np.argsort(np.concatenate(values), kind="stable")
    x, rows = np.concatenate(values)[order], []
    for number, (own, level) in enumerate(zip(values, levels, strict=True)):
        passed = np.cumsum(owner[order] == number)
        before, after = np.maximum(passed - 1, 0), np.minimum(passed, len(own) - 1)
        with np.errstate(all="ignore"):
            way = np.clip(np.nan_to_num((x - own[before]) / (own[after] - own[before])), 0, 1)
        mass = level[after] - level[before]
        # A sliver spans a jump or an endless tail, where values are far from linear: it goes whole to the safe side.
        rows.append(np.where(mass < _SLIVER, level[after if side < 0 else before], level[before] + way * mass))
    return np.array(rows)


def _stacked(parts: Sequence[Part], size: int) -> tuple[Interval, Interval, Array]:
    grids = [source.grid(min(size, 100 + _ALL_SLICES // len(parts))) for source, _ in parts]
    slices = [source.slices(grid) for (source, _), grid in zip(parts, grids, strict=True)]
    outer, inner = (
        Interval(np.concatenate([each.lo for each in side]), np.concatenate([each.hi for each in side]))
        for side in ([s.outer for s in slices], [s.inner for s in slices])
    )
    masses = [float(share) * grid.masses for (_, share), grid in zip(parts, grids, strict=True)]
    return outer, inner, np.concatenate(masses)
