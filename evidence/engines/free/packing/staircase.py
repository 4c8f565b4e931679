"""The whole dependence-free envelope of a monotone model of two inputs, with no LP.

The output can lie below its value on a cell only if one input is on an earlier slice. So at each level its least
value is the greatest among the cells whose earlier slices weigh no more than that level (Williamson and Downs).
"""

import math

import numpy as np

from evidence.core.grid import Grid
from evidence.core.randomset import RandomSet
from evidence.geometry.frontier import Frontier
from evidence.rigorous.exact import Array

_CHUNK = 2**15
"""Cells that are evaluated at once, which keeps the arrays in the cache."""


def lowest(frontier: Frontier, sign: int, grid: Grid) -> Array:
    """A lower bound of sign·Y on each slice of `grid`."""
    space, model = frontier.space, frontier.model
    axes = [frontier.outer(i, sign) for i in (0, 1)]
    orders, wild, values = [a.order for a in axes], [a.first for a in axes], [a.values for a in axes]
    first, second = (Grid.of_weights(space.axes[i].grid.weights[o]) for i, o in zip(space.sliced, orders, strict=True))
    total = math.lcm(first.total, second.total, grid.total)
    a, b, levels = (each.scaled(total)[:-1] for each in (first, second, grid))
    fixed = {name: x.lo for name, x in space.box([0] * len(space.axes)).items()}
    even, best, step = np.ptp(second.weights) == 0, np.empty((2, len(grid)), int), max(1, _CHUNK // len(first))
    for start in range(0, len(grid), step):
        room = levels[start : start + step, None] - a[wild[0] :]
        j = (room // (total // len(second)) if even else np.searchsorted(b, room, "right") - 1).astype(int, copy=False)
        point = {n: v[wild[0] :] for n, v in values[0].items()} | {
            n: v.take(j, mode="clip") for n, v in values[1].items()
        }
        guess = np.where(j >= wild[1], sign * model.program.points(fixed | point), -np.inf)
        i = guess.argmax(axis=1)
        best[:, start : start + step] = i + wild[0], j[np.arange(len(i)), i]
    # Floats only chose the cells. Any choice is true, and its value is enclosed.
    index = {i: order.take(each, mode="clip") for i, order, each in zip(space.sliced, orders, best, strict=True)}
    ends = model.enclose(space.box([index.get(i, 0) for i in range(len(space.axes))])).signed(sign).lo
    return np.maximum.accumulate(np.where(best[1] >= wild[1], ends, -np.inf))


def envelope(frontier: Frontier, grid: Grid) -> RandomSet:
    """The output's p-box on the slices of `grid`."""
    return RandomSet(lowest(frontier, 1, grid), -lowest(frontier, -1, grid.mirrored())[::-1], grid.masses)
