"""The packing LP in rational arithmetic, started from the cells that the float solver chose."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from evidence.core import deadline
from evidence.core.grid import Grid
from evidence.engines.free.solvers.solution import Solution
from evidence.geometry.cells import Columns
from evidence.rigorous.exact import Array

MOST_ROWS = 200
"""A step takes the square of the rows in operations on fractions, so more would take minutes."""


def maximise(
    cells: Array, gains: Array, grids: Sequence[Grid], hints: Array
) -> tuple[Fraction, list[Array], Array, Array]:
    """The optimum, the dual by axis, and the cells and masses of the primal.

    This is the revised simplex method. After a run of steps that gain nothing it follows Bland's rule,
    which cannot cycle.
    """
    starts = np.cumsum([0, *map(len, grids)])
    size, rows = int(starts[-1]), cells + starts[:-1]
    inverse = np.eye(size, dtype=int).astype(object) * Fraction(1)
    values = np.array([grid.mass(j) for grid in grids for j in range(len(grid))], object)
    basis, y, stalled = list(range(-size, 0)), values * 0, 0  # slack r is column r − size
    while (entering := _entering(y, rows, gains, hints, bland=stalled > 2 * size)) is not None:
        deadline.check()
        column, profit = entering
        step = inverse[:, [column + size] if column < 0 else rows[column]].sum(axis=1)
        row = min(np.flatnonzero(step > 0), key=lambda r: (values[r] / step[r], basis[r]))
        pivot, amount = inverse[row] / step[row], values[row] / step[row]
        changed, used = np.flatnonzero(step), np.flatnonzero(pivot)
        inverse[np.ix_(changed, used)] -= np.outer(step[changed], pivot[used])
        values -= step * amount
        inverse[row], values[row], basis[row] = pivot, amount, column
        y, stalled = y + profit * pivot, 0 if amount else stalled + 1
    kept = [r for r in range(size) if basis[r] >= 0 and values[r]]
    chosen = [basis[r] for r in kept]
    optimum = Fraction(np.dot(gains[chosen], values[kept]) if kept else 0)
    return optimum, np.split(y, starts[1:-1]), cells[chosen], values[kept]


def _entering(y: Array, rows: Array, gains: Array, hints: Array, bland: bool) -> tuple[int, Fraction] | None:
    for row in np.flatnonzero(y < 0)[:1]:
        return int(row) - len(y), -y[row]
    unit = math.lcm(*(value.denominator for value in y))
    whole = np.array([int(value * unit) for value in y], object)
    for among in [np.arange(len(rows))] if bland else [hints, np.arange(len(rows))]:
        profits = gains[among] * unit - whole[rows[among]].sum(axis=1)
        if (better := np.flatnonzero(profits > 0)).size:
            best = better[0] if bland else better[np.argmax(profits[better])]
            return int(among[best]), Fraction(profits[best]) / unit
    return None


def exact_optimum(columns: Columns, grids: Sequence[Grid], rough: Solution) -> Solution:
    cells, shape = np.column_stack(columns.positions), [len(grid) for grid in grids]
    hints = np.flatnonzero(np.isin(np.ravel_multi_index(cells.T, shape), np.ravel_multi_index(rough.cells.T, shape)))
    value, y, chosen, h = maximise(cells, np.ones(len(cells), object), grids, hints)
    unit = math.lcm(*(weight.denominator for each in y for weight in each))
    return Solution([np.array([int(w * unit) for w in each], object) for each in y], unit, value, chosen, h, None)
