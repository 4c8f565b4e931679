"""One input's rows of the LP, one for each of its knots."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from evidence.engines.free.priced.knots import KnotGrid, interpolated
from evidence.engines.free.priced.marginal import SlicedMarginal
from evidence.rigorous.exact import Array


@dataclass(frozen=True)
class PlacedMasses:
    """The values that one input takes in a solution, as places with masses, and the slice that each is from."""

    places: Array
    masses: Array
    slices: Array


class MarginalRows:
    """A selection picks one place in the cut of each slice. A precise input has only one, `lo`."""

    def __init__(self, marginal: SlicedMarginal, knots: KnotGrid, i: int) -> None:
        self.marginal = marginal
        self.numbers = np.arange(knots.first[i], knots.last[i] + 1)
        self.lo, self.hi = knots.places_of(i, marginal.cuts.lo), knots.places_of(i, marginal.cuts.hi)
        self.has_choice = not (marginal.precise or marginal.free)

    @property
    def barred(self) -> Array:
        """The knots in the gaps between focal elements. Their price can be high at no cost."""
        reached = (self.lo - 0.5 < self.numbers[:, None]) & (self.numbers[:, None] < self.hi + 0.5)
        return np.asarray(~reached.any(axis=1) & (self.marginal.few_ends is not None))

    def first_selections(self) -> list[Array]:
        """The lower ends and the upper ends; with few focal elements, the nearest places to each knot."""
        knots = self.numbers if self.marginal.few_ends is not None else self.numbers[[0, -1]]
        return [np.clip(knot, self.lo, self.hi) for knot in knots]

    def dearest(self, heights: Array) -> Array:
        """The selection with the highest prices."""
        if not self.has_choice:
            return self.lo
        places = np.clip(self.numbers, self.lo[:, None], self.hi[:, None])
        return np.asarray(places[np.arange(len(places)), interpolated(heights, places).argmax(axis=1)])

    def expected_price(self, heights: Array) -> float:
        return float(self.marginal.masses @ interpolated(heights, self.dearest(heights)))

    def by_knot(self, selection: Array) -> Array:
        """The expectation of each knot's hat function."""
        before, masses, size = selection.astype(np.intp), self.marginal.masses, len(self.numbers) + 1
        share, index = selection - before, before - self.numbers[0]
        return (np.bincount(index, masses * (1 - share), size) + np.bincount(index + 1, masses * share, size))[:-1]

    def placed(self, mixture: list[tuple[Array, float]]) -> PlacedMasses:
        """The distribution of a mixture of selections with these weights."""
        selections, weights = zip(*mixture or [(self.lo, 1.0)], strict=True)
        places, masses = np.concatenate(selections), np.outer(np.divide(weights, sum(weights)), self.marginal.masses)
        return PlacedMasses(places, masses.ravel(), np.arange(len(places)) % len(self.lo))
