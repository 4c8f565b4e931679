"""A price on the values of one input."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evidence.rigorous import elementary
from evidence.rigorous.allowances.prices import interpolation_error
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval

MOST_KNOTS = 1000
"""For one input. Every box of a proof pays for the knots in it, and good prices have a few dozen."""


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
        near = np.maximum(self._around(x.lo), self._around(x.hi))
        error = interpolation_error(near, self.knots[-1] - self.knots[0])
        most = np.maximum(at_ends + error, (inside * self.heights).max(axis=1))
        return np.where((x.lo >= self.knots[0]) & (x.hi <= self.knots[-1]), most, 1.0)

    def _around(self, position: Array) -> Array:
        """The greater height of the two knots around each position."""
        after = np.searchsorted(self.knots, position)
        return np.asarray(np.maximum(self.heights.take(after, mode="clip"), self.heights.take(after - 1, mode="clip")))


def prices_at(prices: Sequence[Price], points: Array) -> Array:
    """The prices of points. Both have a row for each input."""
    return np.array([price.at(each) for price, each in zip(prices, points, strict=True)])
