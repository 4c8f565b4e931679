"""The transport LP: the joint mass with the greatest total gain, under any partial knowledge.

It gives means, and probabilities when constraints tie the whole joint mass together. Here too the reported
value comes from the dual, lifted until it covers every cell.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from evidence.core import deadline
from evidence.core.errors import EvidenceError
from evidence.engines.free.solvers.highs import Master
from evidence.engines.free.solvers.runs import cells_in_step
from evidence.engines.free.solvers.solution import overdrawn
from evidence.geometry.constraints import Pair
from evidence.geometry.table import Table
from evidence.problem.space import Space
from evidence.rigorous.allowances.engines import INTERIOR_ERROR, cover_error, rescaling_error
from evidence.rigorous.allowances.masses import weighted_sum_above
from evidence.rigorous.exact import Array, Exact, from_float, is_moderate

_PENALTY = 1e4
"""The price of breaking a row of a rank correlation, beside gains of at most 1."""
_UNIT = 2**36
"""Duals are whole multiples of its inverse, which leaves a float room to add them exactly."""
_ALL_AT_ONCE = 100_000
"""Adding columns in rounds stalls under quadrant rows, so the LP gets all of up to this many cells at once."""
_SIMPLEX_ROWS = 300
"""Past this, the interior point method is the faster. Focal elements alone keep the simplex method, to be exact."""


@dataclass(frozen=True)
class Transport:
    """`weights` and `multipliers` are whole multiples of 1 / `unit`. `attained` is -inf if nothing was."""

    upper: float
    attained: float
    weights: list[Array]
    multipliers: dict[tuple[int, int, int], int]
    unit: int
    cells: Array
    h: Array


class _ConstraintRows:
    """The rows of one constraint, in a sparse form.

    Quadrant rows would be dense. So each has a variable, the mass of its quadrant, and a row that makes the
    second difference of those variables equal to the pair's mass on one cell.
    """

    def __init__(self, pair: Pair, start: int, inner: bool) -> None:
        self.pair, self.start, self.keys = pair, start, pair.labels
        self.sizes = [len(grid) for grid in pair.grids]
        if pair.ranks is None:
            self.bounds = np.outer(*(grid.levels.lo[1:-1] for grid in pair.grids)).ravel()
        else:
            rows = [pair.row(*key, inner=inner) for key in self.keys]
            self.bounds = np.array([float(row.bound) for row in rows])
            self.tables = [np.outer(row.first.astype(float), row.second.astype(float)) for row in rows]

    def limits(self) -> tuple[Array, Array]:
        ranks = self.pair.ranks is not None
        return self.bounds * ranks, np.full(len(self.keys), np.inf if ranks else 0.0)

    def add_own_columns(self, master: Master) -> int:
        own = np.arange(len(self.keys))
        if self.pair.ranks is not None:  # breaking a row is allowed at a price, so that there is always a solution
            master.add(np.full(2, -_PENALTY), self.start + own[:, None], np.ones(1))
            return 2
        width = self.sizes[1] - 1
        down, right = own + width < len(own), own % max(width, 1) < width - 1
        values = np.column_stack([-np.ones(len(own)), right, down, -1.0 * (down & right)])
        master.add(np.zeros(len(own)), self.start + own[:, None] + [0, 1, width, width + 1], values, self.bounds)
        return len(own)

    def entries(self, cells: Array) -> tuple[Array, Array]:
        a, b = (cells[:, axis] for axis in self.pair.axes)
        if self.pair.ranks is not None:
            return np.tile(self.start + np.arange(2), (len(a), 1)), np.column_stack([t[a, b] for t in self.tables])
        a, b = (x if s > 0 else n - 1 - x for x, s, n in zip((a, b), self.pair.signs, self.sizes, strict=True))
        inside = (a < self.sizes[0] - 1) & (b < self.sizes[1] - 1)
        return (self.start + a * (self.sizes[1] - 1) + b)[:, None], inside[:, None] * 1.0

    def multipliers(self, duals: Array) -> Array:
        own = duals[self.start : self.start + len(self.keys)]
        if self.pair.ranks is None:
            table = np.pad(own.reshape([n - 1 for n in self.sizes]), (0, 1))
            own = np.diff(np.diff(table, axis=0), axis=1).ravel()
        return np.asarray(np.rint(np.maximum(-own, 0) * _UNIT) / _UNIT)

    def reward(self, multipliers: Array, dimensions: int) -> Array:
        """Σ multiplier × row, on the pair's two axes of the whole table."""
        if self.pair.ranks is None:
            table = np.pad(multipliers.reshape([n - 1 for n in self.sizes]), (0, 1))[::-1, ::-1]
            table = table.cumsum(axis=0).cumsum(axis=1)[:: -self.pair.signs[0], :: -self.pair.signs[1]]
        else:
            table = multipliers[0] * self.tables[0] + multipliers[1] * self.tables[1]
        return np.moveaxis(table.reshape(table.shape + (1,) * (dimensions - 2)), (0, 1), self.pair.axes)


def _first_cells(space: Space, quadrants: Sequence[Pair]) -> Array:
    """Cells that hold a feasible joint mass: all levels in step, but those of quadrant pairs independent."""
    grids = [axis.grid for axis in space.axes]
    paired = sorted({axis for pair in quadrants for axis in pair.axes})
    cells = cells_in_step(grids)
    if not paired:
        return cells
    if space.size <= _ALL_AT_ONCE:
        paired = list(range(len(grids)))
    rest = np.unique(np.delete(cells, paired, axis=1), axis=0) if len(paired) < len(grids) else np.zeros((1, 0), int)
    block = np.indices([space.shape[i] for i in paired]).reshape(len(paired), -1).T
    if len(rest) * len(block) > _ALL_AT_ONCE and len(quadrants) == 1 and math.prod(quadrants[0].signs) > 0:
        return cells  # levels in step are quadrant dependent
    result = np.empty((len(rest) * len(block), len(grids)), int)
    result[:, paired] = np.tile(block, (len(rest), 1))
    result[:, [i for i in range(len(grids)) if i not in paired]] = np.repeat(rest, len(block), axis=0)
    return result


def maximise(space: Space, gain: Array, pairs: Sequence[Pair], inner: bool) -> Transport:
    """`gain` lies in [0, 1] and has a dimension for every axis."""
    shape, grids = space.shape, [axis.grid for axis in space.axes]
    masses = [grid.masses for grid in grids]
    starts, sides = np.cumsum([0, *shape]), list[_ConstraintRows]()
    for pair in pairs:
        sides.append(_ConstraintRows(pair, int(starts[-1]) + sum(len(side.keys) for side in sides), inner))
    limits = [(each, each) for each in masses] + [side.limits() for side in sides]
    quadrants = [pair for pair in pairs if pair.ranks is None]
    at_once = bool(quadrants) and space.size <= _ALL_AT_ONCE
    interior = at_once and not space.finite and sum(len(side.keys) for side in sides) > _SIMPLEX_ROWS
    master = Master(*(np.concatenate(side) for side in zip(*limits, strict=True)), interior=interior, dual=at_once)
    own = sum(side.add_own_columns(master) for side in sides)
    rng, added, h = np.random.default_rng(0), np.zeros(0, int), np.zeros(0)
    new, attained = np.unique(np.ravel_multi_index(_first_cells(space, quadrants).T, shape)), -np.inf
    trivial = [np.full(n, 1.0 * (i == 0)) for i, n in enumerate(shape)]
    best = 1.0, trivial, [np.zeros(len(side.keys)) for side in sides]
    while len(new):
        cells = np.column_stack(np.unravel_index(new, shape))
        entries = [(cells + starts[:-1], np.ones(cells.shape))] + [side.entries(cells) for side in sides]
        master.add(gain.flat[new], *(np.hstack(part) for part in zip(*entries, strict=True)))
        if (answer := master.solve()) is None:
            break
        added, h = np.append(added, new), np.maximum(answer[0][own:], 0)
        if _broken(sides, answer[0]) <= 1e-9:
            # The solver's tolerance is absolute, so it may use far more of a light slice than there is.
            excess = overdrawn(np.column_stack(np.unravel_index(added, shape)), h, grids, False)
            attained = float(np.sum(gain.flat[added] * h)) - excess - INTERIOR_ERROR * interior
        else:
            attained = -np.inf
        y = np.split(np.rint(answer[1][: starts[-1]] * _UNIT) / _UNIT, starts[1:-1])
        multipliers = [side.multipliers(answer[1]) for side in sides]
        rewards = sum(side.reward(each, len(shape)) for side, each in zip(sides, multipliers, strict=True))
        short = gain - reduce(np.add.outer, y) + rewards
        size = 1 + sum(np.abs(each).max(initial=0) for each in y) + 4 * sum(each.sum() for each in multipliers)
        y[0] = y[0] + math.ceil((short.max() + cover_error(size, len(shape) + len(sides))) * _UNIT) / _UNIT
        value = weighted_sum_above(
            np.concatenate([*y, *(-m * side.bounds for side, m in zip(sides, multipliers, strict=True))]),
            np.concatenate([*masses, *(np.ones(len(m)) for m in multipliers)]),
        )
        best = min(best, (float(value), y, multipliers), key=lambda each: each[0])
        if best[0] < -1e-6 and not inner:
            raise EvidenceError(
                "the statements of dependence contradict each other: no joint distribution fits them all"
            )
        if at_once or best[0] - attained < 1e-8 or deadline.left() < 0:
            break
        short.flat[added] = 0
        new = _most_short(short + 1e-11 * rng.random(shape), [pair.axes for pair in quadrants])
    found = {
        (number, *key): int(m * _UNIT)
        for number, (side, each) in enumerate(zip(sides, best[2], strict=True))
        for key, m in zip(side.keys, each, strict=True)
        if m
    }
    weights = [np.array([int(value * _UNIT) for value in each], object) for each in best[1]]
    cells = np.column_stack(np.unravel_index(added[h > 0], shape))
    return Transport(max(best[0], 0.0), attained, weights, found, _UNIT, cells, h[h > 0])


def _broken(sides: Sequence[_ConstraintRows], columns: Array) -> float:
    starts = np.cumsum([0, *(len(side.keys) for side in sides)])
    return sum(columns[s : s + 2].sum() for s, side in zip(starts, sides, strict=False) if side.pair.ranks is not None)


def _most_short(short: Array, planes: list[tuple[int, ...]]) -> Array:
    """The cell that the dual covers worst, for each slice and for each cell of the given pairs of axes."""
    chosen = np.zeros(short.shape, bool)
    for kept in [(i,) for i in range(short.ndim)] + planes:
        chosen |= short == short.max(axis=tuple(i for i in range(short.ndim) if i not in kept), keepdims=True)
    return np.flatnonzero(chosen & (short > 2e-9))


def lowest_mean(table: Table, sign: int, inner: bool, pairs: Sequence[Pair]) -> Exact:
    """The least mean of sign·Y over all couplings: a bound from below, or for `inner` from above."""
    space = table.space
    ends = table.images(inner).signed(sign).lo.reshape(space.shape)
    if not is_moderate(np.abs(ends).max()):
        return math.inf if inner else -math.inf
    top, spread = float(ends.max()), float(np.ptp(ends)) or 1.0
    found = maximise(space, (top - ends) / spread, pairs, inner)
    error = rescaling_error(abs(top) + spread) + space.mean_error(sign, inner, abs(top) + spread)
    return from_float(top - spread * found.attained + error if inner else top - spread * found.upper - error)
