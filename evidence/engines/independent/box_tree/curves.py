"""An input as a tabulated function of its normal score, which is how a Gaussian copula enters the tree.

The scores of a block are linear in independent standard normals, and those are the tree's levels.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from evidence.core.grid import Grid
from evidence.engines.independent.box_tree.halving import fitted
from evidence.engines.independent.box_tree.slices import Level
from evidence.ranges.linear.tape import GUARD, Line, Value
from evidence.rigorous.allowances.box_tree import LEAST_SCORED_TRIM, SCORE_ERROR
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rounding import TINY

_OVERLAP = 4
"""Windows of one size start this many to a width, so that any range fits one that is not much wider."""


def scored_level(size: int, trim: float) -> tuple[Level, float]:
    """`size` slices of equal width in the normal score, and the largest score."""
    from scipy.special import ndtr, ndtri

    reach = float(-ndtri(max(trim, LEAST_SCORED_TRIM)))
    half = ndtr(np.linspace(-reach, 0, size // 2 + 1))
    grid = Grid.of_levels(np.append(half, 1 - half))
    assert len(grid) == size + 2
    return Level(grid, slice(1, size + 1)), reach


class Curve:
    """`values` are on a number of slices that is a power of two, between the scores ±`reach`."""

    def __init__(self, values: Interval, reach: float) -> None:
        self._size, self._reach = len(values.lo), reach
        self._step = 2 * reach / self._size
        tables, self._offsets = [], np.zeros(self._size.bit_length() + 1, np.int64)
        for power in range(self._size.bit_length()):
            width, stride = 2**power, max(1, 2**power // _OVERLAP)
            windows = values.map(lambda end: sliding_window_view(end, width)[::stride])  # noqa: B023
            edges, half = np.linspace(-1, 1, width + 1), width * self._step / 2
            centre, slope, error = fitted(
                windows, windows, edges[:-1] - SCORE_ERROR / half, edges[1:] + SCORE_ERROR / half
            )
            middle = np.arange(len(centre)) * stride * self._step + half - reach
            lo, hi = windows.lo.min(axis=1), windows.hi.max(axis=1)
            error += GUARD * np.maximum(hi, -lo) * (1 + reach / half) + TINY
            tables.append(np.column_stack([lo, hi, centre - slope / half * middle, slope / half, error]))
            self._offsets[power + 1] = self._offsets[power] + len(centre)
        self._table = np.concatenate(tables)

    def __call__(self, score: Value) -> tuple[Line, Any]:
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
