"""One input's side of the LP: how much of each knot it can supply."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from evidence.engines.free.priced.knots import Lattice, interpolated
from evidence.engines.free.priced.marginal import Stock
from evidence.rigorous.exact import Array


@dataclass(frozen=True)
class Offer:
    """The values that one input supplies, as places with masses, and the slice that each is from."""

    places: Array
    masses: Array
    slices: Array


class Supply:
    """A selection picks one place in the cut of each slice. A precise input has only one, `lo`."""

    def __init__(self, stock: Stock, lattice: Lattice, i: int) -> None:
        self.stock = stock
        self.rows = np.arange(lattice.first[i], lattice.last[i] + 1)
        self.lo, self.hi = lattice.places_of(i, stock.cuts.lo), lattice.places_of(i, stock.cuts.hi)
        self.has_choice = not (stock.precise or stock.free)

    @property
    def barred(self) -> Array:
        """The knots in the gaps between focal elements. Their price can be high at no cost."""
        reached = (self.lo - 0.5 < self.rows[:, None]) & (self.rows[:, None] < self.hi + 0.5)
        return np.asarray(~reached.any(axis=1) & (self.stock.few_ends is not None))

    def first_selections(self) -> list[Array]:
        """The lower ends and the upper ends; with few focal elements, the nearest places to each knot."""
        knots = self.rows if self.stock.few_ends is not None else self.rows[[0, -1]]
        return [np.clip(knot, self.lo, self.hi) for knot in knots]

    def dearest(self, heights: Array) -> Array:
        """The selection with the highest prices."""
        if not self.has_choice:
            return self.lo
        places = np.clip(self.rows, self.lo[:, None], self.hi[:, None])
        return np.asarray(places[np.arange(len(places)), interpolated(heights, places).argmax(axis=1)])

    def expected_price(self, heights: Array) -> float:
        return float(self.stock.masses @ interpolated(heights, self.dearest(heights)))

    def by_knot(self, selection: Array) -> Array:
        """The expectation of each knot's hat function."""
        before, masses, size = selection.astype(np.intp), self.stock.masses, len(self.rows) + 1
        share, index = selection - before, before - self.rows[0]
        return (np.bincount(index, masses * (1 - share), size) + np.bincount(index + 1, masses * share, size))[:-1]

    def offer(self, mixture: list[tuple[Array, float]]) -> Offer:
        """What a mixture of selections with these weights supplies."""
        selections, weights = zip(*mixture or [(self.lo, 1.0)], strict=True)
        places, masses = np.concatenate(selections), np.outer(np.divide(weights, sum(weights)), self.stock.masses)
        return Offer(places, masses.ravel(), np.arange(len(places)) % len(self.lo))
