"""Branch and bound over boxes of values, to show that no point is both cheap and in the event.

A point is cheap if its prices add up to less than `unit`. A box is closed, or cut back, only by a comparison that came
out true, so a NaN leaves it open. The worst open boxes are split first.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from evidence.core import deadline, work
from evidence.core.events import Ray
from evidence.proofs.priced.margin import Margin
from evidence.proofs.priced.price import prices_at
from evidence.proofs.priced.relaxation import BoxVertex, Relaxation, Tangent
from evidence.proofs.priced.splitting import OpenBoxes, blame_for, bulge, point_between, share_of
from evidence.ranges.linear import Linearised
from evidence.rigorous.allowances.prices import tangent_error
from evidence.rigorous.exact import Array
from evidence.rigorous.rounding import TINY, up

FEWEST_BOXES = 256
"""A batch of fewer boxes costs as much as this many, so its boxes are split several times over."""
_MOST_SPLITS = 4
"""Past so many at once, the guess at which input to split is too stale."""
_BATCH = 4100
"""The boxes whose arrays fit the processor's cache."""
_WORK_PER_BATCH = 260
"""Measured for each input, without the enclosure, which charges for itself."""
_WORK_PER_BOX = 0.7
"""Likewise."""


class ProofTree:
    """The proof that the prices reach `unit` wherever sign·Y is in the `ray` or undefined, within the knots."""

    def __init__(self, margin: Margin, unit: float, ray: Ray) -> None:
        self.margin, self.unit, self.ray = margin, unit, ray
        self.examined = 0
        self.refuted = False
        """Whether plain floats found a cheap point in the event."""
        self._prices = list(margin.prices.values())
        self._level = float(margin.form.level(ray.limit).hi)
        lo, hi = margin.whole(ray.sign)
        least, most = margin.trimmed(lo, hi)
        self._widths = np.maximum(most - least, TINY)
        self._open = self._examine(OpenBoxes(lo, hi, np.array([-np.inf]), lo, lo))

    @property
    def open_boxes(self) -> int:
        return len(self._open)

    def grow(self, boxes: int) -> None:
        """Split the worst open boxes, and examine up to about so many new ones."""
        count = boxes // 2
        order = np.argpartition(self._open.bound, min(count, len(self._open) - 1))
        parts = self._open[order[:count]].halved()
        for _ in range(_MOST_SPLITS - 1):
            parts = parts.halved() if 2 * len(parts) <= FEWEST_BOXES else parts
        lo, hi = self.margin.trimmed(parts.lo, parts.hi)
        parts, possible = replace(parts, lo=lo, hi=hi), _not_empty(lo, hi)
        examined = [self._examine(parts[possible[start : start + _BATCH]]) for start in range(0, len(possible), _BATCH)]
        closed = self._open.bound[order[count:]] >= self._aim
        self._open = OpenBoxes.joined([self._open[order[count:][~closed]], *examined])

    def _examine(self, boxes: OpenBoxes) -> OpenBoxes:
        """The boxes that stay open, cut back and with their bounds."""
        deadline.check()
        work.charge(len(self._prices) * (_WORK_PER_BATCH + _WORK_PER_BOX * len(boxes)))
        self.examined += len(boxes)
        line = self.margin.enclose(boxes.lo, boxes.hi)
        with np.errstate(all="ignore"):
            relaxed = Relaxation(self._prices, boxes.lo, boxes.hi, line, self._level)
            tangent, cheap, dear = relaxed.best(partial(self._too_cheap, relaxed), partial(self._bound, relaxed))
            cheapest = relaxed.cheapest()
            by_tangent = np.where(relaxed.usable, self._bound(relaxed, tangent), -np.inf)
            bound = np.fmax(np.fmax(boxes.bound, self._floor(cheapest, line)), by_tangent)
            room = up(self.unit - relaxed.price_in_event(tangent))
            closed = (bound >= self._aim) | (room < 0) | (cheapest.least >= self.unit) | (line.image.lo > self._level)
            kept = np.flatnonzero(~(closed | self.margin.misses(boxes.lo, boxes.hi, self.ray, ~relaxed.usable)))
            lo, hi = relaxed.narrowed(kept, tangent.multiplier, room)
            cheap_lo, cheap_hi = relaxed.narrowed(kept, cheapest.multiplier, up(self.unit - cheapest.least))
            lo, hi = np.maximum(lo, cheap_lo), np.minimum(hi, cheap_hi)

            # The rest is guesswork.
            at_centre = relaxed.spare - np.where(relaxed.usable, line.error, 0.0)
            point = point_between(cheap, dear, self._share(cheap, dear, at_centre))[:, kept]
            by_line = np.where(relaxed.usable, tangent.multiplier, 1.0) * line.blame
            by_bulge = bulge(self._prices, cheap, dear, self._share(cheap, dear, relaxed.spare))
            before, after = (boxes.hi - boxes.lo)[:, kept] / self._widths, (hi - lo) / self._widths
            blame = blame_for(by_line[:, kept], by_bulge[:, kept], before, after)
            self._try(point)
        return OpenBoxes(lo, hi, bound[kept], blame, point)[_not_empty(lo, hi)]

    @property
    def _aim(self) -> float:
        """The bound at which a box is closed."""
        return self.unit

    def _bound(self, relaxed: Relaxation, tangent: Tangent) -> Array:
        """What a tangent proves."""
        return relaxed.price_in_event(tangent)

    def _floor(self, cheapest: Tangent, line: Linearised) -> Array:
        """A bound that needs no multiplier."""
        return cheapest.least

    def _too_cheap(self, relaxed: Relaxation, vertex: BoxVertex) -> Array:
        """Whether the best multiplier is above the one that gave this vertex."""
        return np.asarray(vertex.rise > relaxed.spare)

    def _share(self, cheap: BoxVertex, dear: BoxVertex, spare: Array) -> Array:
        """How far from the cheap vertex to the dear one the optimum lies."""
        return share_of(cheap.rise - spare, cheap.rise - dear.rise)

    def _try(self, points: Array) -> None:
        """Look for a point of the event that is cheap, or within rounding of it. No box around one could close."""
        margins = self.margin.at(points)
        inside = points[:, (margins <= self._level) if self.ray.closed else (margins < self._level)]
        rounding = tangent_error(len(self._prices), np.zeros(1), np.zeros(1)) / 2
        self.refuted |= bool((prices_at(self._prices, inside).sum(axis=0) < self.unit + rounding).any())


def _not_empty(lo: Array, hi: Array) -> Array:
    """The numbers of the boxes that are not shown to be empty."""
    return np.flatnonzero(~(lo > hi).any(axis=0))
