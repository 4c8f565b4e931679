"""The packing LP on a down-set, where an axis has far more slices than the answer needs: a long table of data.

Neighbours in the order of the down-set are merged, and a merged slice counts wherever one of its members does. That
only adds cells, so the dual holds for the slices themselves, and it is too high by at most one merged slice an axis.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from evidence.core.grid import Grid
from evidence.engines.free.packing.generation import generate
from evidence.engines.free.solvers.solution import Solution, ordered_grids
from evidence.geometry.cells import Columns
from evidence.problem.space import Space
from evidence.rigorous.exact import Array

_MOST_ROWS = 1000
"""Merging to this many slices loses about as much as the default gap of column generation."""
_SLICED_ROWS = 300
"""By default a continuous input gets about as many rows as each of three would."""
_ROWS_BY_GAP = 0.15
"""A smaller gap asks for this many rows divided by it."""
_WORTH_MERGING = 4
"""An axis is left whole unless merging makes it this many times shorter."""


def merged_sizes(space: Space, sliceable: Collection[int], gap: float) -> dict[int, int]:
    """How many rows each long axis keeps. One of focal elements keeps twice as many as those that were sliced."""
    axes = [space.axes[i] for i in space.sliced]
    is_sliced = [any(level in sliceable for level in axis.origin) for axis in axes]
    finest = max((len(axis.grid) for axis, sliced in zip(axes, is_sliced, strict=True) if sliced), default=_MOST_ROWS)
    size = max(min(2 * finest, _MOST_ROWS), _ROWS_BY_GAP / gap if gap else math.inf)
    long = (i for i, axis in enumerate(axes) if not is_sliced[i] and len(axis.grid) > _WORTH_MERGING * size)
    # Beside a short axis, a frontier has room for thousands of slices of the others, but the LP has not.
    most = max(_SLICED_ROWS, _ROWS_BY_GAP / gap if gap else math.inf)
    fine = {i: int(most) for i, axis in enumerate(axes) if is_sliced[i] and len(axis.grid) > 2 * most}
    return {i: int(size) for i in long} | fine if len(axes) > 2 else {}


def _starts(grid: Grid, size: int | None) -> Array:
    """The first position of each of about `size` runs, which shorten towards both ends, and then the end."""
    if size is None:
        return np.arange(len(grid) + 1)
    return np.union1d(np.searchsorted(grid.levels.lo, Grid.graded(size).levels.lo), [0, len(grid)])


def _within_supply(positions: Array, h: Array, grid: Grid) -> Array:
    """`h` less as much of its earliest mass as the true slices lack, after which every row fits."""
    excess = np.cumsum(np.bincount(positions, h, len(grid)) - grid.masses).max(initial=0)
    order, trimmed = np.argsort(positions, kind="stable"), np.empty(len(h))
    trimmed[order] = np.diff(np.maximum(np.cumsum(h[order]) - excess, 0), prepend=0)
    return trimmed


def generate_merged(columns: Columns, grids: Sequence[Grid], gap: float, sizes: Mapping[int, int]) -> Solution:
    """`sizes` are the numbers of slices to keep, by axis."""
    ordered = ordered_grids(columns, grids)
    starts = [_starts(grid, sizes.get(i)) for i, grid in enumerate(ordered)]
    merged = [Grid(grid.edges[each]) for grid, each in zip(ordered, starts, strict=True)]
    shape = [len(grid) for grid in merged]
    runs = [np.searchsorted(each, own, "right") - 1 for each, own in zip(starts, columns.positions, strict=True)]
    keys, member = np.unique(np.ravel_multi_index(runs, shape), return_index=True)
    coarse = Columns([each[member] for each in runs], [np.arange(size) for size in shape])
    found = generate(coarse, merged, gap)
    chosen = member[np.searchsorted(keys, np.ravel_multi_index(tuple(found.cells.T), shape))]
    cells, h = np.column_stack([own[chosen] for own in columns.positions]), found.h
    for axis in sizes:
        h = _within_supply(cells[:, axis], h, ordered[axis])
    weights = [np.empty(len(grid), np.int64) for grid in grids]
    for by_slice, order, by_run, each in zip(weights, columns.orders or (), found.weights, starts, strict=True):
        by_slice[order] = np.repeat(by_run, np.diff(each))
    shortfall = min(found.upper, found.shortfall + Fraction(max(0.0, found.h.sum() - h.sum())))
    return replace(found, weights=weights, cells=cells[h > 0], h=h[h > 0], orders=columns.orders, shortfall=shortfall)
