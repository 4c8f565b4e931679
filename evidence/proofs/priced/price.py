"""A price on the values of one input, and its expectation from above."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from evidence.core.grid import FINEST, Grid
from evidence.inputs.base import Input
from evidence.inputs.evidence.focal import Focal
from evidence.rigorous import elementary
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rounding import ROUNDING, sum_below

MOST_KNOTS = 1000
MOST_SLICES = 20_000
_FIRST_SLICES = 500
_PASSES = 2
"""The first pass finds a steep rise, and the second resolves it."""
_DEEPEST = 2.0 ** -np.arange(41, 53)
"""Tail levels beyond those of a default grid."""


@dataclass(frozen=True, eq=False)
class Price:
    """A function that is linear between its `knots`, where it has these `heights` in [0, 1], and 1 beyond them.

    If `logged`, the knots are logarithms of values, and it is linear in the logarithm.
    """

    knots: Array
    heights: Array
    logged: bool = False

    def at(self, position: Array) -> Array:
        """The price at positions within the knots, to a few units in the last place of 1."""
        return np.asarray(np.interp(position, self.knots, self.heights))

    def values(self, positions: Interval) -> Interval:
        return elementary.exp(positions) if self.logged else positions

    def positions(self, values: Interval) -> Interval:
        return elementary.log(values) if self.logged else values

    @property
    def core(self) -> Interval:
        """The values between the outermost knots."""
        return self.values(Interval(self.knots[0], self.knots[-1]))

    def highest(self, cuts: Interval) -> Array:
        """The greatest price on each interval of values, rounded up."""
        x = self.positions(cuts)
        at_ends = np.maximum(self.at(x.lo), self.at(x.hi))
        inside = (x.lo[:, None] <= self.knots) & (self.knots <= x.hi[:, None])
        # The rounding of `at` is in proportion to the heights around it, so that a price of 0 costs nothing.
        near = np.maximum(self._around(x.lo), self._around(x.hi))
        most = np.maximum(at_ends + 8 * ROUNDING * near, (inside * self.heights).max(axis=1))
        return np.where((x.lo >= self.knots[0]) & (x.hi <= self.knots[-1]), most, 1.0)

    def _around(self, position: Array) -> Array:
        after = np.searchsorted(self.knots, position)
        return np.asarray(np.maximum(self.heights.take(after, mode="clip"), self.heights.take(after - 1, mode="clip")))


@dataclass(frozen=True)
class Bill:
    """The greatest price on each outer slice of each input, with the slices' masses."""

    prices: Array
    masses: Array
    slices: int

    @staticmethod
    def of(prices: Mapping[str, Price], inputs: Mapping[str, Input], slices: int) -> Bill:
        """With about this many slices for each input, placed where its price changes."""
        parts = [_sliced(price, inputs[name], slices) for name, price in prices.items()]
        highest, masses = (np.concatenate(column) for column in zip(*parts, strict=True))
        return Bill(highest, masses, slices)

    def bound(self, unit: float) -> Fraction:
        """Σ E[min(price, unit)] ÷ unit. It caps the plausibility of any event on which the prices reach `unit` ≤ 1."""
        total = -sum_below(-self.masses * np.minimum(self.prices, unit))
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
        grid = value.grid(16 * slices)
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
