"""Whole joint masses for certificates, from the part that a search has found. All masses are whole numbers."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from evidence.core import deadline
from evidence.core.events import Event
from evidence.engines.free.solvers.runs import in_order, side_by_side, supplies, within_supply
from evidence.geometry.ties import TIE, TieDecider
from evidence.problem.space import Space
from evidence.proofs.joint import Joint
from evidence.proofs.witnessed import witnessed
from evidence.ranges.budget import Effort
from evidence.rigorous.exact import Array

_FINE = 720720 * 2**40
"""A denominator for a solver's floats. Every number up to 16 divides it, so simple fractions stay exact."""
_FOCAL_TIES = 100_000
"""The exact work for one joint mass on the problem's own focal elements, in ties."""
_SLICED_TIES = 3000
"""The same on slices, where a cell in doubt has little mass."""
_LOOK_UP = 20
"""Finding a cell's exact ends costs about so many rational operations."""


def completed(space: Space, event: Event, cells: Array, h: Array, orders: Sequence[Array] | None = None) -> Joint:
    """A full joint mass from mass `h` on `cells` of the sliced axes. What is left over is paired in order.

    With `orders`, the cells give only the rank of each row on each axis, and rows get the first slices by rank.
    """
    full, weights = _filled(space, cells, h, orders)
    return Joint(space, full, weights, sum(weights.tolist()), _hits(space, event, full, weights))


def comonotone(space: Space, event: Event) -> Joint:
    """The joint mass that pairs the slices of all axes in order."""
    return completed(space, event, np.zeros((0, len(space.sliced)), int), np.zeros(0))


def around(space: Space, cells: Array, masses: Sequence[Fraction]) -> Joint:
    """A full joint mass that counts just these cells, which are known to meet the event and to overdraw no slice."""
    full, weights = _filled(space, cells[:, space.sliced], np.array(masses, object), None)
    return Joint(space, full, weights, sum(weights.tolist()), np.arange(len(full)) < len(cells))


def with_the_rest(cells: Array, weights: Array, supply: Sequence[Array]) -> tuple[Array, Array]:
    """The cells, and then what they leave of each axis, paired in order. The weights are in lowest terms."""
    left = [each.copy() for each in supply]
    for each, used in zip(left, cells.T, strict=True):
        np.subtract.at(each, used, weights)
    rest, leftover = side_by_side(list(map(in_order, left)))
    weights = np.concatenate([weights, leftover])
    return np.concatenate([cells, rest]), weights // math.gcd(*weights.tolist())


def _filled(space: Space, cells: Array, h: Array, orders: Sequence[Array] | None) -> tuple[Array, Array]:
    """The given cells and then the rest, on all axes, with their weights."""
    grids = [axis.grid for axis in space.axes]
    total = math.lcm(*(grid.total for grid in grids), *(m.denominator for m in h if isinstance(m, Fraction)), _FINE)
    supply, weights = supplies(grids, total), np.array([int(_simple(mass) * total) for mass in h], object)
    if orders is not None:
        weights = np.diff(np.minimum(np.cumsum(weights), total), prepend=0)
        axes = zip(cells.T, orders, space.sliced, strict=True)
        cells, weights = side_by_side([_packed(ranks, weights, order, supply[i]) for ranks, order, i in axes])
    full = np.zeros((len(cells), len(grids)), np.int64)
    full[:, space.sliced] = cells
    if orders is None:
        weights = within_supply(full, weights, supply)
    return with_the_rest(full[weights > 0], weights[weights > 0], supply)


def _packed(ranks: Array, weights: Array, order: Array, supply: Array) -> tuple[Array, Array]:
    """Give the rows, by rank, the slices of one axis in `order`. Returns runs of slices in the order of the rows."""
    by_rank = np.argsort(ranks, kind="stable")
    pieces, sizes = side_by_side([(by_rank, weights[by_rank]), (order, supply[order])])
    by_row = np.argsort(pieces[:, 0], kind="stable")
    return pieces[by_row, 1], sizes[by_row]


def _simple(mass: Fraction | float) -> Fraction:
    """The fraction that a solver's float stands for, where that is plain."""
    near = Fraction(mass).limit_denominator(10**6)
    return near if isinstance(mass, float) and abs(near - Fraction(mass)) < 1e-13 * mass else Fraction(mass)


def _hits(space: Space, event: Event, cells: Array, weights: Array) -> Array:
    """Which cells meet the event. Doubtful ones are decided heaviest first, and those not reached are not counted."""
    model, effort = space.model, Effort(TIE * (_FOCAL_TIES if space.finite else _SLICED_TIES))
    image = model.enclose(space.box(list(cells.T))).spread((len(cells),))
    hits = np.array(event.meets(image))
    doubted = hits & (~event).meets(image)
    if not model.searches:  # else a search that was cut short may have left any range too wide
        undefined = (image.lo == -np.inf) & (image.hi == np.inf)
        doubted &= undefined | ~TieDecider(model, event, None, space.noise, 0).clearly(image)
    doubted[doubted] = ~witnessed(space, cells[doubted], event)
    for row in deadline.watched(sorted(np.flatnonzero(doubted).tolist(), key=lambda row: -weights[row])):
        effort.left -= _LOOK_UP
        possible = effort.left > 0 and model.may_meet(space.exact_box(cells[row]), event, effort=effort) is not False
        hits[row] = possible and effort.left > 0
    return hits
