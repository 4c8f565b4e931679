"""A mean or an expected shortfall that some real dependence attains.

All inputs follow one shared level, with it or against it. For the highest share they may also start from different
points of it, so that their high values keep apart.
"""

import numpy as np

from evidence.core import deadline
from evidence.core.grid import FINEST, Grid
from evidence.core.portion import Portion
from evidence.engines.free.attaining.objective import FloatObjective
from evidence.engines.free.couplings import best_coupling, falling
from evidence.engines.scope import Scope
from evidence.inputs.averages import deepened
from evidence.ranges import witness
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Box, Interval, middle

_MOST_TILES = 16
"""Inputs start from at most so many points of the level, so that each tile keeps enough slices."""
_MOST_SEARCHED = 24
"""With more inputs than this, their directions are read off and not searched for."""
_MOST_VALUES = 3_000_000
"""Of all inputs together."""


def _tiled(tiles: int, size: int) -> Grid:
    """Equal tiles, each of which is its own mirror image and is fine at both ends."""
    own = deepened(Grid.graded(size // tiles)).edges // tiles
    own = np.unique(own[own <= FINEST // tiles // 2])
    own = np.union1d(own, FINEST // tiles - own)[:-1]
    return Grid(np.append((own + np.arange(tiles)[:, None] * (FINEST // tiles)).ravel(), FINEST))


def _directions(objective: FloatObjective, portion: Portion) -> Array:
    """Which inputs run against the shared level."""

    def score(outputs: Array, masses: Array) -> Array:
        return np.array([portion.mean_above(np.clip(row, -1e200, 1e200), masses) for row in outputs])

    if len(objective.names) <= _MOST_SEARCHED:
        return best_coupling(objective, score).against
    alternate = np.arange(len(objective.names)) % 2 == 1
    quartiles = np.array([middle(each.cut(np.array([0.25, 0.5, 0.75]))) for each in objective.inputs])
    falls = falling(objective, quartiles[:, 1], quartiles[:, ::2])
    return np.asarray(falls ^ (alternate & (portion.top or portion.share == 1)))


def _reached(objective: FloatObjective, inner: Box) -> Array:
    """What sign·Y reaches down to on each cell. The cells are thin, so a search within them would gain little."""
    formula, sign = objective.formula, objective.sign
    if not formula.searches:
        return np.asarray(formula.attain(inner).signed(sign).lo)
    return np.asarray(formula.rough_enclosure(witness.lowest(formula.program, inner, sign, {})).signed(sign).hi)


def attained(scope: Scope, sign: int, portion: Portion, size: int) -> float:
    """At least the least mean of a portion of sign·Y, on about `size` cells."""
    objective = FloatObjective(scope, sign)
    count = len(objective.names)
    tiles = min(_MOST_TILES, 1 << (count - 1).bit_length())
    size = min(size, _MOST_VALUES // count)

    def value(grid: Grid, inner: list[Interval], against: Array, starts: Array) -> float:
        cells = [
            np.roll(np.arange(len(grid))[:: -1 if turn else 1], by) for turn, by in zip(against, starts, strict=True)
        ]
        box = {name: x[own] for name, x, own in zip(objective.names, inner, cells, strict=True)}
        return portion.mean_above(np.broadcast_to(_reached(objective, box), len(grid)), grid.masses)

    def on(grid: Grid) -> tuple[Grid, list[Interval]]:
        return grid, [each.slices(grid).inner for each in deadline.watched(objective.inputs)]

    found = [value(*on(_tiled(1, size)), _directions(objective, portion), np.zeros(count, int))]
    if count > 2 and (portion.top or portion.share == 1):
        grid, inner = on(_tiled(tiles, size))
        starts = np.arange(count) * tiles // count * (len(grid) // tiles)
        found.append(value(grid, inner, _directions(objective, Portion(portion.share / 2)), starts))
    return min(found)
