"""What the prices and a linear enclosure imply on many boxes at once.

On a box the margin is at least `base` + Σ rise_i(x_i), with each rise linear. So for any multiplier λ ≥ 0,

    Σ price_i(x_i) + λ·(margin − base)  ≥  Σ_i min over x_i of (price_i + λ·rise_i).

Each minimum is of a piecewise linear function, so it lies at a knot or at an end of the box. Any λ gives a true
inequality. A good one is found by Kelley's cutting planes, between a cheap point and one with a low margin.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from evidence.proofs.priced.price import Price
from evidence.ranges.linear import Linearised
from evidence.rigorous.exact import Array
from evidence.rigorous.rounding import ROUNDING, TINY

_CUTS = 3
_STEEPEST = 1e9
"""At this multiplier, in units of the box's whole rise, only the rise counts, and at its reciprocal only the price."""


@dataclass(frozen=True)
class Corner:
    """One vertex of each box: its position on each input, and the sums of its prices and of its rises."""

    position: Array
    prices: Array
    rise: Array

    @property
    def price(self) -> Array:
        return np.asarray(self.prices.sum(axis=0))

    def unless(self, replace: Array, other: Corner) -> Corner:
        pairs = zip(vars(other).values(), vars(self).values(), strict=True)
        return Corner(*(np.where(replace, new, old) for new, old in pairs))


@dataclass(frozen=True)
class Tangent:
    """Σ price + multiplier·Σ rise ≥ `least` on each box, with rounding allowed for."""

    multiplier: Array
    least: Array


class Relaxation:
    def __init__(self, prices: Sequence[Price], lo: Array, hi: Array, line: Linearised) -> None:
        self._vertices = [_vertices(price, lo[i], hi[i]) for i, price in enumerate(prices)]
        self._rises = [
            line.slopes[i][:, None] * (positions - line.middle[i][:, None])
            for i, (positions, _) in enumerate(self._vertices)
        ]
        self._boxes = np.arange(lo.shape[1])
        self._reach = (np.abs(line.slopes) * np.maximum(hi - line.middle, line.middle - lo)).sum(axis=0)
        self._rounding = 2 * (len(prices) + 16) * ROUNDING

    def _allowance(self, multiplier: Array) -> Array:
        """More than all roundings in a sum of prices and rises."""
        return np.asarray(self._rounding * (len(self._rises) + multiplier * (self._reach + TINY)))

    def corner(self, multiplier: Array) -> Corner:
        """The vertex with the least price + multiplier·rise."""
        position, prices = np.empty((2, len(self._rises), len(self._boxes)))
        rise, factor = np.zeros(len(self._boxes)), multiplier[:, None]
        for i, ((positions, heights), rises) in enumerate(zip(self._vertices, self._rises, strict=True)):
            chosen = (heights + factor * rises).argmin(axis=1) + self._boxes * rises.shape[1]
            position[i], prices[i] = positions.take(chosen), heights.take(chosen)
            rise += rises.take(chosen)
        return Corner(position, prices, rise)

    def tangent(self, multiplier: Array, corner: Corner) -> Tangent:
        return Tangent(multiplier, corner.price + multiplier * corner.rise - self._allowance(multiplier))

    def cheapest(self) -> Tangent:
        """The least price on each box, whatever the margin."""
        none = np.zeros(len(self._boxes))
        return Tangent(none, sum(heights.min(axis=1) for _, heights in self._vertices) - self._allowance(none))

    def best(
        self, too_cheap: Callable[[Corner], Array], worth: Callable[[Tangent], Array]
    ) -> tuple[Tangent, Corner, Corner]:
        """The tangent of greatest `worth` found, and a cheap and a dear corner, between which the optimum lies."""
        scale = 1 / np.maximum(self._reach, 1e-200)
        cheap, dear = self.corner(scale / _STEEPEST), self.corner(scale * _STEEPEST)
        best = self.tangent(scale * _STEEPEST, dear)
        most = worth(best)
        for _ in range(_CUTS):
            chord = (dear.price - cheap.price) / np.maximum(cheap.rise - dear.rise, 1e-200)
            multiplier = np.clip(chord, scale / _STEEPEST, scale * _STEEPEST)
            corner = self.corner(multiplier)
            found, side = self.tangent(multiplier, corner), too_cheap(corner)
            better = (value := worth(found)) > most
            best = Tangent(np.where(better, multiplier, best.multiplier), np.where(better, found.least, best.least))
            cheap, dear, most = cheap.unless(side, corner), dear.unless(~side, corner), np.fmax(most, value)
        return best, cheap, dear

    def narrowed(self, chosen: Array, multiplier: Array, room: Array) -> tuple[Array, Array]:
        """The chosen boxes, less the ends where one input's price + multiplier·rise is `room` above its least."""
        room = (room + 2 * self._allowance(multiplier))[chosen, None]
        lo, hi = np.empty((2, len(self._rises), len(chosen)))
        for i, ((positions, heights), rises) in enumerate(zip(self._vertices, self._rises, strict=True)):
            total, places = heights[chosen] + multiplier[chosen, None] * rises[chosen], positions[chosen]
            excess = total - total.min(axis=1, keepdims=True) - room
            lo[i], hi[i] = _first_root(places, excess), -_first_root(-places[:, ::-1], excess[:, ::-1])
        return lo, hi


def _vertices(price: Price, lo: Array, hi: Array) -> tuple[Array, Array]:
    """For each box a row of its lower end, the knots inside and its upper end, which is repeated to fill the row."""
    first, last = np.searchsorted(price.knots, lo, "right") - 1, np.searchsorted(price.knots, hi, "left")
    index = first[:, None] + np.arange(max(2, int((last - first).max()) + 1))
    beyond = index >= last[:, None]
    positions = np.where(beyond, hi[:, None], price.knots.take(index, mode="clip"))
    heights = np.where(beyond, price.at(hi)[:, None], price.heights.take(index, mode="clip"))
    positions[:, 0], heights[:, 0] = lo, price.at(lo)
    return positions, heights


def _first_root(positions: Array, excess: Array) -> Array:
    """Where each row's piecewise linear function first comes down to 0, rounded towards the start of the row."""
    rows, inside = np.arange(len(excess)), (excess <= 0).argmax(axis=1)
    before = np.maximum(inside - 1, 0)
    start, stop, above = positions[rows, before], positions[rows, inside], excess[rows, before]
    share = np.maximum(above, 0.0) / np.maximum(above - excess[rows, inside], TINY)
    root = start + share * (stop - start) - 8 * ROUNDING * (np.abs(start) + np.abs(stop))
    return np.asarray(np.maximum(root, start))
