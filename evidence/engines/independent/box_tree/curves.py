"""An input as a tabulated function of its normal score, which is how a Gaussian copula enters the tree.

The scores of a block are linear in independent standard normals, and those are the tree's levels.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from evidence.core import work
from evidence.core.grid import Grid
from evidence.engines.independent.box_tree.halving import fitted
from evidence.engines.independent.box_tree.slices import SlicedLevel
from evidence.formulas.rules.lines import AffineForm, Line
from evidence.rigorous.allowances.box_tree import LEAST_SCORED_TRIM, SCORE_ERROR
from evidence.rigorous.allowances.functions import LINE
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rounding import TINY

_OVERLAP = 4
"""Windows of one size start this many to a width, so that any range fits one that is not much wider."""
_FINER = 4
"""A window's line is fitted to those of windows so many halvings narrower, which loses under 1% of its error."""
_CURVE_WORK = 1.0
"""Microseconds for each slice of a curve."""


def scored_level(size: int, trim: float) -> tuple[SlicedLevel, float]:
    """`size` slices of equal width in the normal score, and the largest score."""
    from scipy.special import ndtr, ndtri

    reach = float(-ndtri(max(trim, LEAST_SCORED_TRIM)))
    half = ndtr(np.linspace(-reach, 0, size // 2 + 1))
    grid = Grid.of_levels(np.append(half, 1 - half))
    assert len(grid) == size + 2
    return SlicedLevel(grid, slice(1, size + 1)), reach


@dataclass(frozen=True)
class _Windows:
    """Windows of one width, side by side: the range on each, and its line where it starts and where it stops."""

    lo: Array
    hi: Array
    first: Interval
    last: Interval

    def fitted(self, count: int, stride: int, play: float) -> tuple[Array, ...]:
        """The range and a line on each run of `count` windows. Their edges may be off by `play` of half a run."""

        def runs(values: Array) -> Array:
            return sliding_window_view(values, count)[::stride]

        edges = np.linspace(-1, 1, count + 1)
        line = fitted(self.first.map(runs), self.last.map(runs), edges[:-1] - play, edges[1:] + play)
        return runs(self.lo).min(axis=1), runs(self.hi).max(axis=1), *line


class ScoreCurve:
    """`values` are on a number of slices that is a power of two, between the scores ±`reach`."""

    def __init__(self, values: Interval, reach: float) -> None:
        self._size, self._reach = len(values.lo), reach
        self._step = 2 * reach / self._size
        work.charge(_CURVE_WORK * self._size)
        sizes = [_Windows(values.lo, values.hi, values, values)]
        tables, self._offsets = [], np.zeros(self._size.bit_length() + 1, np.int64)
        for power in range(self._size.bit_length()):
            width, stride = 2**power, max(1, 2**power // _OVERLAP)
            finer = max(0, power - _FINER)
            half = width * self._step / 2
            play = SCORE_ERROR / half
            lo, hi, centre, slope, error = sizes[finer].fitted(width >> finer, stride >> finer, play)
            error += LINE * np.maximum(hi, -lo) * (1 + reach / half) + TINY
            middle = np.arange(len(centre)) * stride * self._step + half - reach
            tables.append(np.column_stack([lo, hi, centre - slope / half * middle, slope / half, error]))
            self._offsets[power + 1] = self._offsets[power] + len(centre)
            if power:
                ends = (
                    Interval(end - error, end + error)
                    for end in (centre - slope * (1 + play), centre + slope * (1 + play))
                )
                apart = slice(None, None, width // stride)
                sizes.append(_Windows(lo[apart], hi[apart], *(end[apart] for end in ends)))
        self._table = np.concatenate(tables)

    def __call__(self, score: AffineForm) -> tuple[Line, Any]:
        lo, hi = score.range.lo - SCORE_ERROR, score.range.hi + SCORE_ERROR
        first, last = (
            np.clip((end + self._reach) // self._step, 0, self._size - 1).astype(np.int64) for end in (lo, hi)
        )
        needed = (last - first + 1) * _OVERLAP // (_OVERLAP - 1)
        power = np.minimum(np.frexp(needed)[1], self._size.bit_length() - 1)
        stride = np.maximum(1, 2 ** power.astype(np.int64) // _OVERLAP)
        row = np.minimum(self._offsets[power] + first // stride, self._offsets[power + 1] - 1)
        least, greatest, offset, slope, error = self._table[row].T
        outside = (lo < -self._reach) | (hi > self._reach)
        return Line([(score, slope)], offset, error, Interval(least, greatest), (score,)), outside
