"""Column generation for the packing LP: solve on a few cells, add the cheapest others, and repeat."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evidence.core import deadline
from evidence.core.grid import Grid
from evidence.engines.free.solvers.highs import Master
from evidence.engines.free.solvers.solution import Solution, certified, costs, feasible, ordered_grids
from evidence.geometry.cells import Columns
from evidence.rigorous.exact import Array

_ROUNDS = 400
"""Some tens are usual. This only ends a solve that makes no progress."""


def cheapest(cost: Array, positions: Sequence[Array], sizes: Sequence[int], rng: np.random.Generator) -> Array:
    """For each slice of each axis, one cheapest cell that uses it. Ties are broken at random."""
    cost = cost + 1e-11 * rng.random(len(cost))
    chosen = np.zeros(len(cost), bool)
    for index, size in zip(positions, sizes, strict=True):
        least = np.full(size, np.inf)
        np.minimum.at(least, index, cost)
        chosen |= cost == least[index]
    return np.flatnonzero(chosen)


def _cover(columns: Columns, grids: Sequence[Grid]) -> tuple[list[Array], float]:
    """The best dual that puts weight 1 on all used slices of one axis."""
    used = feasible(
        [np.bincount(p, minlength=len(g)) * 1.0 for p, g in zip(columns.positions, grids, strict=True)],
        columns,
    )
    values = [float(y @ grid.masses) for y, grid in zip(used, grids, strict=True)]
    return [y * (i == np.argmin(values)) for i, y in enumerate(used)], min(values)


def _against_the_rest(columns: Columns, grids: Sequence[Grid]) -> tuple[Array, Array]:
    """A quick primal for a down-set: one axis runs against all the others, which move in step.

    It is optimal wherever one input decides the matter, and those are the LPs that take the solver longest.
    """
    reach = [grid.levels.lo[1:][positions] for grid, positions in zip(grids, columns.positions, strict=True)]
    found = []
    for i, grid in enumerate(grids):
        rest, most = np.minimum.reduce(reach[:i] + reach[i + 1 :]), np.zeros(len(grid))
        np.maximum.at(most, columns.positions[i], rest)
        steps = np.flatnonzero(np.diff(np.maximum.accumulate(most[::-1])[::-1], append=0) < 0)
        candidates = np.flatnonzero(rest == most[columns.positions[i]])
        owner = np.zeros(len(grid), int)
        owner[columns.positions[i][candidates]] = candidates
        own = np.append(0, grid.levels.lo[1:][steps])
        found.append((owner[steps], np.diff(np.minimum(own, (own + np.append(most[steps], 0)).min()))))
    chosen, h = max(found, key=lambda each: each[1].sum())
    return np.column_stack([positions[chosen[h > 0]] for positions in columns.positions]), h[h > 0]


def _closed(upper: float, attained: float, gap: float) -> bool:
    return upper - attained <= gap * min(upper, max(1 - upper, 1e-3))


def generate(columns: Columns, grids: Sequence[Grid], gap: float) -> Solution:
    """Stop when the dual is within the relative `gap` of the primal, or when time is up."""
    grids = ordered_grids(columns, grids)
    best, upper = _cover(columns, grids)
    if columns.orders is not None and _closed(upper, (quick := _against_the_rest(columns, grids))[1].sum(), gap):
        return certified(best, columns, grids, *quick)
    scale, total = upper, 0
    while True:
        best, upper, cells, h, rounds = _rounds(columns, grids, best, upper, gap)
        total += rounds
        # The solver's tolerances are absolute, so a small probability is solved again in its own units.
        if upper > 1e-3 * scale or not upper or deadline.left() < 0:
            return replace(certified(best, columns, grids, cells, h), rounds=total)
        scale = upper


def _rounds(
    columns: Columns, grids: Sequence[Grid], best: list[Array], upper: float, gap: float
) -> tuple[list[Array], float, Array, Array, int]:
    sizes, scale, rng = [len(grid) for grid in grids], upper, np.random.default_rng(0)
    starts, masses = np.cumsum([0, *sizes]), np.concatenate([grid.masses for grid in grids])
    master = Master(
        np.full(len(masses), -np.inf),
        np.minimum(masses / scale, 2.0),
        interior=len(masses) > 600 and gap >= 1e-5,
    )
    links = np.setdiff1d(np.arange(len(masses)), starts[1:] - 1) if columns.orders is not None else np.zeros(0, int)
    # In a down-set a slice can stand in for the next one. Columns that pass mass along make the dual monotone.
    master.add(np.zeros(len(links)), np.column_stack([links, links + 1]), np.array([1.0, -1.0]))
    added, h = np.zeros(0, int), np.zeros(0)
    new = cheapest(rng.random(len(columns)), columns.positions, sizes, rng)
    rounds = 0
    while (rounds := rounds + 1) <= _ROUNDS:
        rows = np.column_stack(
            [positions[new] + start for positions, start in zip(columns.positions, starts, strict=False)]
        )
        master.add(np.ones(len(new)), rows, np.ones(1))
        if (answer := master.solve()) is None:
            break
        added, h = np.append(added, new), np.maximum(answer[0][len(links) :], 0) * scale
        y = feasible(np.split(answer[1] * (answer[1] > 1e-8), starts[1:-1]), columns)
        cost = costs(y, columns)
        if cost.min() > 0 and (value := float(np.concatenate(y) @ masses / cost.min())) < upper:
            best, upper = [each / cost.min() for each in y], value
        wanted = np.setdiff1d(np.flatnonzero(cost < 1 - 1e-10), added, assume_unique=True)
        if _closed(upper, h.sum(), gap) or not len(wanted) or deadline.left() < 0:
            break
        new = wanted[cheapest(cost[wanted], [positions[wanted] for positions in columns.positions], sizes, rng)]
    used = h > 1e-12 * scale
    return best, upper, np.column_stack([positions[added[used]] for positions in columns.positions]), h[used], rounds
