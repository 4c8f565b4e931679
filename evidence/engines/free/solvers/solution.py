"""A solution of the packing LP, and its dual turned into a bound that no solver tolerance can spoil.

primal   max Σ h[c] over cells c in S,   Σ of h over cells that use slice j of axis i ≤ m[i][j],   h ≥ 0
dual     min Σ m[i][j]·y[i][j],          Σ_i y[i][c_i] ≥ 1 for every c in S,                       y ≥ 0
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from evidence.core.grid import Grid
from evidence.geometry.cells import Columns
from evidence.rigorous.exact import Array


@dataclass(frozen=True)
class Solution:
    """The dual is weights / unit, by slice. The primal puts mass `h` on `cells`, given by position."""

    weights: list[Array]
    unit: int
    upper: Fraction
    cells: Array
    h: Array
    orders: list[Array] | None
    shortfall: Fraction = Fraction(0)
    """How far the part of the primal that is strictly feasible falls below the dual."""
    rounds: int = 0
    """How many times an LP was solved."""

    @property
    def attained(self) -> Fraction:
        return self.upper - self.shortfall


def ordered_grids(columns: Columns, grids: Sequence[Grid]) -> list[Grid]:
    """The masses by position."""
    if columns.orders is None:
        return list(grids)
    return [Grid.of_weights(grid.weights[order]) for grid, order in zip(grids, columns.orders, strict=True)]


def feasible(y: Sequence[Array], columns: Columns) -> list[Array]:
    """Weights in [0, 1] that, in a down-set, do not rise with position, so that corners are the cheapest cells."""
    clipped = [np.clip(np.nan_to_num(each), 0, 1) for each in y]
    return clipped if columns.orders is None else [np.maximum.accumulate(each[::-1])[::-1] for each in clipped]


def costs(y: Sequence[Array], columns: Columns) -> Array:
    total: Array = y[0][columns.positions[0]]
    for each, positions in zip(y[1:], columns.positions[1:], strict=True):
        total = total + each[positions]
    return total


def _unit(y: Sequence[Array]) -> int:
    """A common denominator if the weights are simple fractions, as at a vertex they often are."""
    distinct = np.unique(np.round(np.concatenate(y), 10))
    if len(distinct) <= 40:
        simple = [Fraction(value).limit_denominator(1000) for value in distinct.tolist()]
        unit = math.lcm(*(each.denominator for each in simple))
        if unit < 2**40 and np.allclose(np.array(simple, float), distinct, rtol=0, atol=1e-9):
            return unit
    return 2**40


def certified(y: Sequence[Array], columns: Columns, grids: Sequence[Grid], cells: Array, h: Array) -> Solution:
    """Round `y` to whole numbers and divide by the least cost of any cell. `grids` are by position."""
    y = feasible(y, columns)
    scale = _unit(y)
    weights = [np.rint(each * scale).astype(np.int64) for each in y]
    unit = int(costs(weights, columns).min()) if len(columns) else 1
    total = Fraction(0)
    for own, grid in zip(weights, grids, strict=True):
        total += Fraction(np.dot(own[own > 0].astype(object), grid.weights[own > 0].astype(object)), grid.total)
    if total >= unit:  # weight 1 on all of one axis proves the bound 1
        weights = [np.full(len(grid), int(i == 0)) for i, grid in enumerate(grids)]
        unit = 1
        total = Fraction(1)
    if columns.orders is not None:
        weights = [each[np.argsort(order)] for each, order in zip(weights, columns.orders, strict=True)]
    upper = total / unit
    excess = 0.0 if h.dtype == object else overdrawn(cells, h, grids, columns.orders is not None)
    reached = Fraction(h.sum()) - Fraction(excess)
    return Solution(weights, unit, upper, cells, h, columns.orders, min(upper, max(Fraction(0), upper - reached)))


def overdrawn(cells: Array, h: Array, grids: Sequence[Grid], ordered: bool) -> float:
    """The mass that a solver's tolerance let the primal take beyond what the slices hold."""
    excess = [np.bincount(cells[:, i], h, len(grid)) - grid.masses for i, grid in enumerate(grids)]
    return float(sum(np.cumsum(each).max(initial=0) if ordered else each[each > 0].sum() for each in excess))
