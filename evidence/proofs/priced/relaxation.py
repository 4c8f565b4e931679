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
from evidence.rigorous.allowances.prices import before_root, tangent_error
from evidence.rigorous.exact import Array
from evidence.rigorous.rounding import TINY, down, up

_CUTS = 3
"""Further cutting planes gain less than splitting the box would."""
_STEEPEST = 1e9
"""At this multiplier, in units of the box's whole rise, only the rise counts, and at its reciprocal only the price."""
_LEAST_REACH = 1e-200
"""A box that rises less counts as rising this much, so that every multiplier is finite."""
_MOST_REACH = 1e300
"""A box that rises more has no line, so that no sum of rises overflows."""


@dataclass(frozen=True)
class BoxVertex:
    """One vertex of each box: its position and its price on each input, and the sum of its rises."""

    position: Array
    prices: Array
    rise: Array

    @property
    def price(self) -> Array:
        return np.asarray(self.prices.sum(axis=0))

    def unless(self, replace: Array, other: BoxVertex) -> BoxVertex:
        pairs = zip(vars(other).values(), vars(self).values(), strict=True)
        return BoxVertex(*(np.where(replace, new, old) for new, old in pairs))


@dataclass(frozen=True)
class Tangent:
    """Σ price + multiplier·Σ rise ≥ `least` on each box, with rounding allowed for."""

    multiplier: Array
    least: Array


class Relaxation:
    """The event is margin ≤ `level`, and its points have Σ rise ≤ `spare`.

    A box is `usable` if its line is finite. Any other gets no rises and a spare of 0, which says nothing about the
    event. So no NaN can arise here, which `down` and `up` would turn into a number.
    """

    def __init__(self, prices: Sequence[Price], lo: Array, hi: Array, line: Linearised, level: float) -> None:
        reach = (np.abs(line.slopes) * np.maximum(hi - line.middle, line.middle - lo)).sum(axis=0)
        self.usable = np.isfinite(line.centre - line.error) & (reach < _MOST_REACH) & ~np.isnan(level)
        self.base = np.where(self.usable, down(line.centre - line.error), 0.0)
        self.spare = np.where(self.usable, up(level - self.base), 0.0)
        self._reach = np.where(self.usable, reach, 0.0)
        slopes, middle = np.where(self.usable, line.slopes, 0.0), np.where(self.usable, line.middle, lo)
        self._vertices = [_vertices(price, lo[i], hi[i]) for i, price in enumerate(prices)]
        self._rises = [slopes[i][:, None] * (x - middle[i][:, None]) for i, (x, _) in enumerate(self._vertices)]
        self._boxes = np.arange(lo.shape[1])

    def _error(self, multiplier: Array) -> Array:
        return tangent_error(len(self._rises), multiplier, self._reach)

    def _least_vertex(self, multiplier: Array) -> BoxVertex:
        """The vertex with the least price + multiplier·rise."""
        position, prices = np.empty((2, len(self._rises), len(self._boxes)))
        rise, factor = np.zeros(len(self._boxes)), multiplier[:, None]
        for i, ((positions, heights), rises) in enumerate(zip(self._vertices, self._rises, strict=True)):
            chosen = (heights + factor * rises).argmin(axis=1) + self._boxes * rises.shape[1]
            position[i], prices[i] = positions.take(chosen), heights.take(chosen)
            rise += rises.take(chosen)
        return BoxVertex(position, prices, rise)

    def _tangent(self, multiplier: Array) -> tuple[Tangent, BoxVertex]:
        vertex = self._least_vertex(multiplier)
        return Tangent(multiplier, vertex.price + multiplier * vertex.rise - self._error(multiplier)), vertex

    def cheapest(self) -> Tangent:
        """The least price on each box, whatever the margin."""
        none = np.zeros(len(self._boxes))
        return Tangent(none, sum(heights.min(axis=1) for _, heights in self._vertices) - self._error(none))

    def price_in_event(self, tangent: Tangent) -> Array:
        """No point of the event is cheaper, by a tangent whose multiplier is above 0."""
        return np.asarray(down(tangent.least - up(tangent.multiplier * self.spare)))

    def narrowed(self, chosen: Array, multiplier: Array, room: Array) -> tuple[Array, Array]:
        """The chosen boxes, less the ends where one input's price + multiplier·rise is `room` above its least."""
        room = (room + 2 * self._error(multiplier))[chosen, None]
        lo, hi = np.empty((2, len(self._rises), len(chosen)))
        for i, ((positions, heights), rises) in enumerate(zip(self._vertices, self._rises, strict=True)):
            total, places = heights[chosen] + multiplier[chosen, None] * rises[chosen], positions[chosen]
            excess = total - total.min(axis=1, keepdims=True) - room
            lo[i], hi[i] = _first_root(places, excess), -_first_root(-places[:, ::-1], excess[:, ::-1])
        return lo, hi

    def best(
        self, too_cheap: Callable[[BoxVertex], Array], worth: Callable[[Tangent], Array]
    ) -> tuple[Tangent, BoxVertex, BoxVertex]:
        """The tangent of greatest `worth` found, and a cheap and a dear vertex, between which the optimum lies."""
        scale = 1 / np.maximum(self._reach, _LEAST_REACH)
        cheap, (best, dear) = self._least_vertex(scale / _STEEPEST), self._tangent(scale * _STEEPEST)
        most = worth(best)
        for _ in range(_CUTS):
            chord = (dear.price - cheap.price) / np.maximum(cheap.rise - dear.rise, _LEAST_REACH)
            found, vertex = self._tangent(np.clip(chord, scale / _STEEPEST, scale * _STEEPEST))
            side, better = too_cheap(vertex), (value := worth(found)) > most
            multiplier = np.where(better, found.multiplier, best.multiplier)
            best = Tangent(multiplier, np.where(better, found.least, best.least))
            cheap, dear, most = cheap.unless(side, vertex), dear.unless(~side, vertex), np.fmax(most, value)
        return best, cheap, dear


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
    above = excess[rows, before]
    share = np.maximum(above, 0.0) / np.maximum(above - excess[rows, inside], TINY)
    return before_root(positions[rows, before], positions[rows, inside], share)
