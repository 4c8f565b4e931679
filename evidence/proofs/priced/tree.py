"""Branch and bound over boxes of values, to show that no point is both cheap and in the event.

A point is cheap if its prices add up to less than `unit`. A box is closed when it is shown to hold no such point, and
an open box is cut back to the part that may. The worst open boxes are split first, so the proof can be read off at any
time: `PriceTree` then gives way on the unit, and `ThresholdTree` on the event's limit.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from evidence.core import deadline
from evidence.core.events import Ray
from evidence.proofs.priced.margin import Margin
from evidence.proofs.priced.relaxation import Corner, Relaxation, Tangent
from evidence.ranges.linear import Linearised
from evidence.rigorous.exact import Array, Exact, from_float, is_moderate
from evidence.rigorous.rounding import ROUNDING, down, up

_FEWEST = 256
"""A batch of fewer boxes costs as much as this many, so its boxes are split several times over."""
_MOST_SPLITS = 4
_BATCH = 4100
_REFUTING = 20
_THIN = 0.005


@dataclass(frozen=True)
class _Boxes:
    """The last axis runs over the boxes. `urge` is about how much each input's width keeps `bound` down."""

    lo: Array
    hi: Array
    bound: Array
    urge: Array
    point: Array
    """About where the bound is reached."""

    def __len__(self) -> int:
        return len(self.bound)

    def __getitem__(self, index: Array) -> _Boxes:
        return _Boxes(*(getattr(self, each.name)[..., index] for each in fields(self)))

    @staticmethod
    def joined(parts: Sequence[_Boxes]) -> _Boxes:
        names = (each.name for each in fields(_Boxes))
        return _Boxes(*(np.concatenate([getattr(part, name) for part in parts], axis=-1) for name in names))

    def halved(self) -> _Boxes:
        here = self.urge.argmax(axis=0) == np.arange(len(self.lo))[:, None]
        cut = np.clip(0.5 * self.lo + 0.5 * self.hi, self.lo, self.hi)
        urge = np.where(here, self.urge / 3, self.urge)
        lower = _Boxes(self.lo, np.where(here, cut, self.hi), self.bound, urge, self.point)
        return _Boxes.joined([lower, _Boxes(np.where(here, cut, self.lo), self.hi, self.bound, urge, self.point)])


class Tree(ABC):
    """`unit` and `ray` are what is aimed at. A point that refutes the aim lowers it, to a little below that point."""

    def __init__(self, margin: Margin, unit: float, ray: Ray) -> None:
        self.margin, self.unit, self.ray = margin, unit, ray
        self.examined = self.batches = 0
        self._prices = list(margin.prices.values())
        self._level = float(margin.form.level(ray.limit).hi)
        lo, hi = margin.whole(ray.sign)
        self._refuting = lo[:, :0]
        self._widths = np.maximum(hi - lo, 1e-300)
        self._open = self._examine(_Boxes(lo, hi, np.array([-np.inf]), lo, lo))

    @property
    def closed(self) -> bool:
        return not len(self._open)

    @property
    def open_boxes(self) -> int:
        return len(self._open)

    def grow(self, boxes: int) -> None:
        """Split the worst open boxes, and examine up to about so many new ones."""
        count = boxes // 2
        order = np.argpartition(self._open.bound, min(count, len(self._open) - 1))
        parts = self._open[order[:count]].halved()
        for _ in range(_MOST_SPLITS - 1):
            parts = parts.halved() if 2 * len(parts) <= _FEWEST else parts
        parts = _Boxes(*self.margin.trimmed(parts.lo, parts.hi), parts.bound, parts.urge, parts.point)
        possible = np.flatnonzero((parts.lo <= parts.hi).all(axis=0))
        examined = [self._examine(parts[possible[start : start + _BATCH]]) for start in range(0, len(possible), _BATCH)]
        rest = order[count:][self._open.bound[order[count:]] < self._aim]
        self._open = _Boxes.joined([self._open[rest], *examined])

    def worst_points(self, count: int) -> Array:
        """The values at which the aim was last refuted, and those where the proof is hardest."""
        points = np.hstack([self._refuting, self._open.point[:, np.argsort(self._open.bound)[:count]]])
        return np.array([np.exp(x) if price.logged else x for price, x in zip(self._prices, points, strict=True)])

    @property
    def _proved(self) -> float:
        return min(self._aim, float(self._open.bound.min(initial=np.inf)))

    def _examine(self, boxes: _Boxes) -> _Boxes:
        """The boxes that stay open, cut back and with their bounds."""
        deadline.check()
        self.examined, self.batches = self.examined + len(boxes), self.batches + 1
        line = self.margin.enclose(boxes.lo, boxes.hi)
        usable = np.isfinite(line.error)
        with np.errstate(all="ignore"):
            base = np.where(usable, down(line.centre - line.error), 0.0)
            relaxation = Relaxation(self._prices, boxes.lo, boxes.hi, line)
            spare = np.where(usable, up(self._level - base), 0.0)
            tangent, cheap, dear = relaxation.best(
                lambda corner: self._too_cheap(corner, spare), lambda each: self._bound(each, base, spare)
            )
            cheapest = relaxation.cheapest()
            floor = self._floor(cheapest, line)
            bound = np.fmax(np.fmax(boxes.bound, floor), np.where(usable, self._bound(tangent, base, spare), -np.inf))
            room = up(self.unit - _price_bound(tangent, spare))
            closed = (bound >= self._aim) | (room < 0) | (cheapest.least >= self.unit) | (line.image.lo > self._level)
            kept = np.flatnonzero(~(closed | self.margin.misses(boxes.lo, boxes.hi, self.ray, ~usable)))
            lo, hi = relaxation.narrowed(kept, tangent.multiplier, room)
            cheap_lo, cheap_hi = relaxation.narrowed(kept, cheapest.multiplier, up(self.unit - cheapest.least))
            lo, hi = np.maximum(lo, cheap_lo), np.minimum(hi, cheap_hi)
            point = _between(cheap, dear, self._share(cheap, dear, spare - np.where(usable, line.error, 0.0)))
            urge = self._urge(boxes, line, tangent, cheap, dear, self._share(cheap, dear, spare))[:, kept]
            # What was cut off no longer adds to the error.
            urge = urge * np.nan_to_num((hi - lo) / (boxes.hi - boxes.lo)[:, kept]) + 1e-12 * (hi - lo) / self._widths
            self._try(point[:, kept])
        return _Boxes(lo, hi, bound[kept], urge, point[:, kept])[np.flatnonzero((lo <= hi).all(axis=0))]

    def _price_of(self, points: Array) -> Array:
        return np.array([price.at(each) for price, each in zip(self._prices, points, strict=True)])

    def _urge(
        self, boxes: _Boxes, line: Linearised, tangent: Tangent, cheap: Corner, dear: Corner, share: Array
    ) -> Array:
        """Each input's part in what the bound loses: by the linear enclosure, and by a price that is not convex."""
        bulge = self._price_of(_between(cheap, dear, share)) - (cheap.prices + share * (dear.prices - cheap.prices))
        by_error = np.where(np.isfinite(line.error), tangent.multiplier, 1.0) * line.blame
        # A jump is blamed on the input that it lies in, however thin the box is there. Then the others get their turn.
        widths = (boxes.hi - boxes.lo) / self._widths
        by_error *= np.fmin(widths / (_THIN * widths.max(axis=0)), 1.0)
        return np.asarray(np.nan_to_num(by_error + np.maximum(bulge - 1e-12, 0.0), posinf=1e300))

    @property
    @abstractmethod
    def _aim(self) -> float:
        """The bound at which a box is closed."""

    @abstractmethod
    def _bound(self, tangent: Tangent, base: Array, spare: Array) -> Array:
        """What a tangent proves, where the margin is at least base + rise, and the event has rise ≤ spare."""

    @abstractmethod
    def _floor(self, cheapest: Tangent, line: Linearised) -> Array:
        """A bound that needs no multiplier."""

    @abstractmethod
    def _too_cheap(self, corner: Corner, spare: Array) -> Array:
        """Whether the best multiplier is above the one that gave this corner."""

    @abstractmethod
    def _share(self, cheap: Corner, dear: Corner, spare: Array) -> Array:
        """How far from the cheap corner to the dear one the optimum lies."""

    @abstractmethod
    def _try(self, points: Array) -> None:
        """Lower the aim if one of these points refutes it."""


def _price_bound(tangent: Tangent, spare: Array) -> Array:
    """The least price of a point whose rise is at most `spare`."""
    return np.asarray(down(tangent.least - up(tangent.multiplier * spare)))


def _between(cheap: Corner, dear: Corner, share: Array) -> Array:
    return np.asarray(cheap.position + share * (dear.position - cheap.position))


def _ratio(part: Array, whole: Array) -> Array:
    return np.asarray(np.clip(np.nan_to_num(part / whole), 0, 1))


class PriceTree(Tree):
    """Bounds the least price of a point in the event. It is content to come within the share `leeway` of it."""

    def __init__(self, margin: Margin, unit: float, ray: Ray, leeway: float = 0.0) -> None:
        self._leeway = leeway
        super().__init__(margin, unit, ray)

    @property
    def proved(self) -> float:
        """The prices add up to at least this wherever the event holds or the formula is undefined."""
        return self._proved

    @property
    def _aim(self) -> float:
        return self.unit

    def _bound(self, tangent: Tangent, base: Array, spare: Array) -> Array:
        return _price_bound(tangent, spare)

    def _floor(self, cheapest: Tangent, line: Linearised) -> Array:
        return cheapest.least

    def _too_cheap(self, corner: Corner, spare: Array) -> Array:
        return np.asarray(corner.rise > spare)

    def _share(self, cheap: Corner, dear: Corner, spare: Array) -> Array:
        return _ratio(cheap.rise - spare, cheap.rise - dear.rise)

    def _try(self, points: Array) -> None:
        inside = points[:, self.margin.at(points) < self._level]
        units = self._price_of(inside).sum(axis=0) * (1 - self._leeway)
        if units.min(initial=np.inf) < self.unit:
            self.unit, self._refuting = float(units.min()), inside[:, np.argsort(units)[:_REFUTING]]


class ThresholdTree(Tree):
    """Bounds the least output of a cheap point. It is content to come within `leeway` of it."""

    def __init__(self, margin: Margin, unit: float, ray: Ray, leeway: float) -> None:
        self._leeway = leeway
        super().__init__(margin, unit, ray)

    @property
    def proved(self) -> Exact:
        """At every cheap point the formula is defined, and sign·Y is at least this."""
        if self.closed:
            return self.ray.limit
        form, least = self.margin.form, self._proved
        limit = form.threshold(least)
        # The step back allows for rounding, and leaves a later proof of the same claim some room.
        for step in 1e-14 * 10.0 ** np.arange(12) if is_moderate(limit) else ():
            candidate = from_float(limit - step * abs(limit) - 1e-3 * self._leeway)
            if form.level(candidate).hi < least:
                return min(candidate, self.ray.limit)
        return -math.inf

    @property
    def _aim(self) -> float:
        return float(np.nextafter(self._level, np.inf))

    def _bound(self, tangent: Tangent, base: Array, spare: Array) -> Array:
        return np.asarray(down(base + down((tangent.least - self.unit) / tangent.multiplier, 4 * ROUNDING)))

    def _floor(self, cheapest: Tangent, line: Linearised) -> Array:
        return np.asarray(line.image.lo)

    def _too_cheap(self, corner: Corner, spare: Array) -> Array:
        return np.asarray(corner.price < self.unit)

    def _share(self, cheap: Corner, dear: Corner, spare: Array) -> Array:
        return _ratio(self.unit * (1 - 1e-9) - cheap.price, dear.price - cheap.price)

    def _try(self, points: Array) -> None:
        cheap = points[:, self._price_of(points).sum(axis=0) < self.unit]
        margins = self.margin.at(cheap)
        limit = self.margin.form.threshold(margins[margins > -np.inf].min(initial=np.inf)) - self._leeway
        if is_moderate(limit) and limit < self.ray.limit:
            self.ray, self._refuting = (
                Ray(self.ray.sign, from_float(limit), False),
                cheap[:, np.argsort(margins)[:_REFUTING]],
            )
            self._level = float(self.margin.form.level(self.ray.limit).hi)
