"""The expectation of prices, from above. Any slices give a true bound; the choice of them only makes it tight."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from evidence.core.grid import FINEST, Grid
from evidence.inputs.base import Input
from evidence.inputs.evidence.focal import Focal
from evidence.proofs.priced.price import Price
from evidence.rigorous.allowances.prices import charges
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rounding import sum_above

MOST_SLICES = 20_000
"""For one input. They overcharge by about a part in so many."""
_FIRST_SLICES = 500
"""Enough to show where a price changes."""
_PASSES = 2
"""One pass finds a steep rise, and another resolves it."""
_ELEMENTS_PER_SLICE = 16
"""Focal elements need no quantiles, so more of them are affordable."""
_DEEPEST = 2.0 ** -np.arange(41, 53)
"""Tail levels beyond those of a default grid."""


@dataclass(frozen=True)
class SlicedPrices:
    """The greatest price on each outer slice of each input, with the slices' masses."""

    prices: Array
    masses: Array
    slices: int

    @staticmethod
    def of(prices: Mapping[str, Price], inputs: Mapping[str, Input], slices: int) -> SlicedPrices:
        """With about this many slices for each input, placed where its price changes."""
        parts = [_sliced(price, inputs[name], slices) for name, price in prices.items()]
        highest, masses = (np.concatenate(column) for column in zip(*parts, strict=True))
        return SlicedPrices(highest, masses, slices)

    def bound(self, unit: float) -> Fraction:
        """Σ E[min(price, unit)] ÷ unit. It caps the plausibility of any event on which the prices reach `unit` ≤ 1."""
        total = sum_above(charges(self.masses, np.minimum(self.prices, unit)))
        return min(Fraction(1), Fraction(total) / Fraction(unit))


def first_grid(value: Input, size: int) -> Grid:
    """The slices that suit an input, continued to the furthest tails that levels can express."""
    grid = value.grid(size)
    if isinstance(value, Focal) or grid.total != FINEST:
        return grid
    return grid.merged(Grid.of_levels(np.concatenate([_DEEPEST, 1 - _DEEPEST])))


def subdivided(grid: Grid, pieces: Array) -> Grid:
    """Each slice cut into about so many equal pieces."""
    total = grid.total * max(1, FINEST // grid.total)
    edges = grid.scaled(total)
    owner = np.repeat(np.arange(len(grid)), pieces)
    piece = np.arange(len(owner)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
    return Grid(np.unique(np.append(edges[owner] + np.diff(edges)[owner] // pieces[owner] * piece, edges[-1])))


def _sliced(price: Price, value: Input, slices: int) -> tuple[Array, Array]:
    if isinstance(value, Focal):
        grid = value.grid(_ELEMENTS_PER_SLICE * slices)
    else:
        grid = first_grid(value, _FIRST_SLICES)
        for _ in range(_PASSES):
            cuts = value.slices(grid)
            # A slice overcharges by about its mass times the change of price across it. In k pieces that is 1/k of it.
            change = price.highest(cuts.outer) - _about_least(price, cuts.inner)
            need = np.sqrt(grid.masses * np.maximum(change, 0))
            grid = subdivided(grid, 1 + (need * (slices / _PASSES / (need.sum() or 1))).astype(np.int64))
    return price.highest(value.slices(grid).outer), grid.masses


def _about_least(price: Price, inner: Interval) -> Array:
    """About the price of the cheapest cut of each slice. It only guides the slicing."""
    at_ends = (price.highest(Interval.at(end)) for end in (inner.lo, inner.hi))
    return np.where(inner.lo <= inner.hi, price.highest(inner), np.minimum(*at_ends))
