"""An input as a fine table of slices, without the tails that are too light to matter."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from evidence.core.grid import Grid
from evidence.engines.independent.box_tree.halving import Halving
from evidence.inputs.base import Input
from evidence.inputs.evidence.focal import Focal
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval

FAR = 1e200
"""Stands for an infinite end. It is finite so that a weight of 0 removes it, and too large to be linearised."""
_LONG_STRETCH = 2.7
"""In a long tail, slices have equal mass under a normal this many times as wide, which resolves its curvature."""
_SHORT_STRETCH = 1.2
"""The same in a short tail, where slices are then near equal."""


@dataclass(frozen=True, eq=False)
class SlicedLevel:
    """The slices of one level that are kept, with masses that add up to 1."""

    grid: Grid
    kept: slice

    @property
    def masses(self) -> Array:
        masses = self.grid.masses[self.kept]
        return np.asarray(masses / masses.sum())

    @cached_property
    def halving(self) -> Halving:
        return Halving(self.masses)

    @property
    def trimmed(self) -> float:
        """The mass that is left out."""
        return float(self.grid.masses[: self.kept.start].sum() + self.grid.masses[self.kept.stop :].sum())

    @property
    def edges(self) -> Array:
        return np.asarray(self.grid.levels.lo[self.kept.start : self.kept.stop + 1])


@dataclass(frozen=True, eq=False)
class CutEnds:
    """On each slice, where the lower and the upper end of the cut lie. For a precise quantity they are one."""

    lower: Interval
    upper: Interval

    @staticmethod
    def precise(values: Interval) -> CutEnds:
        return CutEnds(values, values)

    @property
    def is_precise(self) -> bool:
        return self.lower is self.upper

    @property
    def outer(self) -> Interval:
        return Interval(self.lower.lo, self.upper.hi)


def smooth_level(size: int, trims: tuple[float, float], long: tuple[bool, bool]) -> SlicedLevel:
    """About `size` slices between the levels trims[0] and 1 − trims[1]."""
    from scipy.special import ndtr, ndtri

    halves = []
    for trim, is_long in zip(trims, long, strict=True):
        stretch = _LONG_STRETCH if is_long else _SHORT_STRETCH
        halves.append(ndtr(stretch * ndtri(np.linspace(ndtr(ndtri(trim) / stretch), 0.5, size // 2 + 1))))
    grid = Grid.of_levels(np.concatenate([halves[0], 1 - halves[1]]))
    return SlicedLevel(grid, slice(int(trims[0] > 0), len(grid) - int(trims[1] > 0)))


def is_stepped(value: Input, size: int) -> bool:
    """Whether the input has steps of its own, which slices should follow."""
    return isinstance(value, Focal) or len(value.grid(size)) < size // 2


def _tails(value: Input, sign: int) -> tuple[Array, Array]:
    """For the low and the high levels: whether the tail is long, and whether it is worth trimming.

    A tail is long if it runs on for several times the middle half, in the values or in their logarithms. One that
    ends on zero is trimmed too, so that the rest has a logarithm.
    """
    slices = value.slices(Grid.of_levels(np.array([1e-9, 0.25, 0.75, 1 - 1e-9]))).outer.map(
        lambda end: np.clip(end, -FAR, FAR)
    )
    widths, sizes = slices.hi - slices.lo, np.minimum(np.abs(slices.lo), np.abs(slices.hi))
    touches_zero = (slices.lo[[0, 4]] <= 0) & (slices.hi[[0, 4]] >= 0)
    long = widths[[0, 4]] + widths[[1, 3]] > 1.5 * widths[2]
    long |= touches_zero & (sizes[[1, 3]] > 1e-6 * sizes[2])
    long &= not value.nested  # its slices are wide because they are imprecise
    return long[::sign], (long | touches_zero | (widths[[0, 4]] > FAR / 2))[::sign]


def level_for(inputs: Sequence[tuple[Input, int]], size: int, trim: float) -> SlicedLevel:
    """The slices of a level that these inputs run with (1) or against (-1)."""
    stepped = [value.grid(size).signed(sign) for value, sign in inputs if is_stepped(value, size)]
    tails = [_tails(value, sign) for value, sign in inputs if not isinstance(value, Focal)]
    long, trimmed = np.any(tails, axis=0) if tails else np.zeros((2, 2), bool)
    smooth = smooth_level(
        size if len(stepped) < len(inputs) else 2, (trim * trimmed[0], trim * trimmed[1]), (long[0], long[1])
    )
    if not stepped:
        return smooth
    grid = reduce(Grid.merged, [*stepped, smooth.grid] if tails else stepped)
    # The trims are edges of the merged grid too, and slices beyond them are left out.
    first, last = grid.parents(smooth.grid)
    kept = np.flatnonzero((last >= smooth.kept.start) & (first < smooth.kept.stop))
    return SlicedLevel(grid, slice(int(kept[0]), int(kept[-1]) + 1))


def ends_on(value: Input, level: SlicedLevel, sign: int, precise: bool) -> CutEnds:
    """An input on the kept slices of its level."""
    slices = value.slices(level.grid.signed(sign))
    outer, inner = (
        each[::sign][level.kept].map(lambda end: np.clip(end, -FAR, FAR)) for each in (slices.outer, slices.inner)
    )
    if precise:
        return CutEnds.precise(outer)
    return CutEnds(
        Interval(outer.lo, np.minimum(inner.lo, outer.hi)), Interval(np.maximum(inner.hi, outer.lo), outer.hi)
    )
