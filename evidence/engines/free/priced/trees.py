"""Proofs that can be read off at any time: `UnitTree` gives way on the unit, and `ThresholdTree` on the limit."""

import math

import numpy as np

from evidence.core.events import Ray
from evidence.proofs.priced.margin import Margin
from evidence.proofs.priced.price import prices_at
from evidence.proofs.priced.relaxation import BoxVertex, Relaxation, Tangent
from evidence.proofs.priced.splitting import share_of
from evidence.proofs.priced.tree import ProofTree
from evidence.ranges.linear import Linearised
from evidence.rigorous.exact import Array, Exact, from_float, is_moderate
from evidence.rigorous.rounding import accumulated, down

_COUNTEREXAMPLES = 20
"""So many of the points that refuted the aim are kept for the next LP."""
_JUST_CHEAP = 1 - 1e-9
"""A guess aims at this share of the unit, so that rounding leaves it cheap."""
_STEPS_BACK = 1e-14 * 10.0 ** np.arange(12)
"""Shares of a guessed limit, of which the least is given up that lets the limit be confirmed."""
_ROOM_TO_CHECK = 1e-3
"""This share of the leeway is given up too, so that a later proof of the same claim has some room."""


class AnytimeTree(ProofTree):
    """A point that refutes the aim lowers it, to the `leeway` below that point."""

    def __init__(self, margin: Margin, unit: float, ray: Ray, leeway: float) -> None:
        self._leeway, self._counterexamples = leeway, np.zeros((len(margin.prices), 0))
        super().__init__(margin, unit, ray)

    def worst_points(self, count: int) -> Array:
        """The values at which the aim was last refuted, and those where the proof is hardest."""
        points = np.hstack([self._counterexamples, self._open.point[:, np.argsort(self._open.bound)[:count]]])
        return np.array([np.exp(x) if price.logged else x for price, x in zip(self._prices, points, strict=True)])


class UnitTree(AnytimeTree):
    """Bounds the least price of a point in the event. Its leeway is a share of that price."""

    @property
    def proved(self) -> float:
        """The prices add up to at least this wherever the event holds or the formula is undefined."""
        return float(self._open.bound.min(initial=self.unit))

    def _try(self, points: Array) -> None:
        inside = points[:, self.margin.at(points) < self._level]
        units = prices_at(self._prices, inside).sum(axis=0) * (1 - self._leeway)
        if units.min(initial=np.inf) < self.unit:
            self.unit, self._counterexamples = float(units.min()), inside[:, np.argsort(units)[:_COUNTEREXAMPLES]]


class ThresholdTree(AnytimeTree):
    """Bounds the least output of a cheap point. Its leeway is in units of the output."""

    @property
    def proved(self) -> Exact:
        """At every cheap point the formula is defined, and sign·Y is at least this."""
        if not self.open_boxes:
            return self.ray.limit
        form, least = self.margin.form, float(self._open.bound.min(initial=self._aim))
        limit = form.threshold(least)
        for step in _STEPS_BACK if is_moderate(limit) else ():
            candidate = from_float(limit - step * abs(limit) - _ROOM_TO_CHECK * self._leeway)
            if form.level(candidate).hi < least:
                return min(candidate, self.ray.limit)
        return -math.inf

    @property
    def _aim(self) -> float:
        return float(np.nextafter(self._level, np.inf))

    def _bound(self, relaxed: Relaxation, tangent: Tangent) -> Array:
        return np.asarray(down(relaxed.base + down((tangent.least - self.unit) / tangent.multiplier, accumulated(4))))

    def _floor(self, cheapest: Tangent, line: Linearised) -> Array:
        return np.asarray(line.image.lo)

    def _too_cheap(self, relaxed: Relaxation, vertex: BoxVertex) -> Array:
        return np.asarray(vertex.price < self.unit)

    def _share(self, cheap: BoxVertex, dear: BoxVertex, spare: Array) -> Array:
        return share_of(self.unit * _JUST_CHEAP - cheap.price, dear.price - cheap.price)

    def _try(self, points: Array) -> None:
        cheap = points[:, prices_at(self._prices, points).sum(axis=0) < self.unit]
        margins = self.margin.at(cheap)
        limit = self.margin.form.threshold(margins[margins > -np.inf].min(initial=np.inf)) - self._leeway
        if is_moderate(limit) and limit < self.ray.limit:
            ray = Ray(self.ray.sign, from_float(limit), False)
            self.ray, self._level = ray, float(self.margin.form.level(ray.limit).hi)
            self._counterexamples = cheap[:, np.argsort(margins)[:_COUNTEREXAMPLES]]
