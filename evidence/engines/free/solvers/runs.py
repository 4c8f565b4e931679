"""Couplings made by laying the slices of several axes along each other: the north-west corner rule."""

import math
from collections.abc import Sequence

import numpy as np

from evidence.core.grid import Grid
from evidence.rigorous.exact import Array

Run = tuple[Array, Array]
"""Labels, and the amount of each."""


def side_by_side(runs: Sequence[Run]) -> Run:
    """The labels that coincide, and for how much, up to the end of the shortest run."""
    edges = [np.cumsum(amounts) for _, amounts in runs]
    cuts = np.sort(np.concatenate(edges), kind="stable")  # it merges sorted runs in linear time
    cuts = cuts[(np.diff(cuts, prepend=0) > 0) & (cuts <= min(each.max(initial=0) for each in edges))]
    labels = [own[np.searchsorted(each, cuts)] for (own, _), each in zip(runs, edges, strict=True)]
    return np.column_stack(labels), np.diff(cuts, prepend=0)


def in_order(amounts: Array) -> Run:
    return np.arange(len(amounts)), amounts


def supplies(grids: Sequence[Grid], total: int) -> list[Array]:
    """The mass of each slice of each grid, in parts of `total`."""
    return [np.diff(grid.scaled(total)).astype(object) for grid in grids]


def cells_in_step(grids: Sequence[Grid]) -> Array:
    """The cells of the coupling in which all levels are equal."""
    total = math.lcm(*(grid.total for grid in grids))
    return side_by_side(list(map(in_order, supplies(grids, total))))[0]


def within_supply(cells: Array, amounts: Array, supply: Sequence[Array]) -> Array:
    """The amounts, each cut back to what the cells before it have left of its slices."""
    left, amounts = np.concatenate(supply), np.maximum(amounts, 0)
    starts = np.cumsum([0, *map(len, supply)])[:-1]
    for k, rows in enumerate(cells + starts):
        amounts[k] = min(amounts[k], left[rows].min())
        left[rows] -= amounts[k]
    return amounts
