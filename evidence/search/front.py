"""What is known of the plausibility of sign·Y ≤ t as t runs over all values: engines' outlines, and single answers."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from evidence.core.errors import UnsuitedError
from evidence.core.events import Ray
from evidence.core.randomset import Tail
from evidence.engines.engine import Engine
from evidence.engines.outline import Stroke, inner_tail, outer_tail
from evidence.rigorous.exact import Array, Exact, float_above, float_below


@dataclass(eq=False)
class Pen:
    """One engine's outlines."""

    strokes: Iterator[Stroke]
    coming: Stroke | None
    drawn: int = 0
    outer: Tail | None = None
    """Its last bound."""


@dataclass(frozen=True, eq=False)
class Rays:
    """Half-lines of one sign, in any order."""

    each: Sequence[Ray]
    cutoffs: Array

    @staticmethod
    def of(rays: Sequence[Ray]) -> Rays:
        return Rays(rays, np.array([ray.cutoff for ray in rays], float))


@dataclass(eq=False)
class Front:
    pens: list[Pen]
    outers: list[Tail] = field(default_factory=list)
    inners: list[Tail] = field(default_factory=list)
    _unpaid: list[Callable[[], Tail]] = field(default_factory=list)
    _bounds: dict[Ray, float] = field(default_factory=dict)
    _attained: dict[Ray, float] = field(default_factory=dict)

    @staticmethod
    def of(engines: Sequence[Engine], sign: int, limits: Array | None) -> Front:
        offers = (engine.outlines(sign, limits) for engine in engines)
        return Front([Pen(strokes, next(strokes, None)) for strokes in offers])

    def draw(self, pen: Pen) -> None:
        assert pen.coming is not None
        try:
            outline = pen.coming.run()
        except UnsuitedError:  # this engine cannot go on, but others may
            pen.coming = None
            return
        pen.drawn, pen.outer, pen.coming = pen.drawn + 1, outline.outer, next(pen.strokes, None)
        self.outers += [outline.outer] if outline.outer is not None else []
        self._unpaid += [outline.inner] if outline.inner is not None else []

    def pay(self) -> None:
        """Compute the attained values that the outlines offer."""
        while self._unpaid:
            self.inners.append(self._unpaid[-1]())
            self._unpaid.pop()

    def learn(self, ray: Ray, bound: Exact, attained: Exact = 0.0) -> None:
        """Take what is known of one half-line."""
        self._bounds[ray] = min(self._bounds.get(ray, 1.0), float_above(bound))
        self._attained[ray] = max(self._attained.get(ray, 0.0), float_below(attained))

    def knows(self, ray: Ray) -> bool:
        return ray in self._bounds

    @property
    def tails(self) -> list[Tail]:
        """All true bounds. A single answer holds for every half-line inside its own."""
        cutoffs, bounds = Rays.of(list(self._bounds)).cutoffs, np.array(list(self._bounds.values()))
        return [*self.outers, outer_tail(cutoffs, bounds)]

    def upper(self, rays: Rays) -> Array:
        own = np.array([self._bounds.get(ray, 1.0) for ray in rays.each]) if self._bounds else 1.0
        return np.asarray(np.minimum(np.min([tail.at(rays.cutoffs) for tail in self.tails], axis=0), own))

    def attained(self, rays: Rays) -> Array:
        """From what has been paid for."""
        found = [np.zeros(len(rays.each)), *(tail.at(rays.cutoffs) for tail in self.inners)]
        if self._attained:
            beyond = np.nextafter(Rays.of(list(self._attained)).cutoffs, np.inf)
            found.append(inner_tail(beyond, np.array(list(self._attained.values()))).at(rays.cutoffs))
            found.append(np.array([self._attained.get(ray, 0.0) for ray in rays.each]))
        return np.asarray(np.max(found, axis=0))
