"""Three inputs under independence, two of which enter only through one sub-expression.

That sub-expression's ends are sorted once. After that a threshold costs one bisection for each slice of the
third input, where the frontier would need one for each pair of slices.
"""

from __future__ import annotations

from fractions import Fraction
from functools import cache

import numpy as np

from evidence.core.events import Event
from evidence.core.intervals import Interval
from evidence.core.numbers import Array
from evidence.methods.frontier import Frontier
from evidence.methods.product import Product
from evidence.methods.ties import Referee
from evidence.models.node import Node, replaced, variable
from evidence.models.structure import INSIDE, owners

_FEWEST, _MOST = 30_000, 30_000_000
_CHUNK = 2**14


class Paired(Product):
    def __init__(self, frontier: Frontier, node: Node, pair: list[int]) -> None:
        super().__init__(frontier)
        space, model = frontier.space, frontier.model
        self._pair, (self._third,) = pair, set(space.sliced) - set(pair)
        self._inside, self._outside = model.part(node), model.part(replaced(model.root, {node: variable(INSIDE)}))
        self._tame = ~frontier.proof.wild[self._third]
        self._rest = space.box([self._tame if i == self._third else 0 for i in range(len(space.axes))])
        hull = {name: x.hull() for name, x in self._rest.items()} | {INSIDE: self._inside.enclose(space.hull)}
        self._direction = self._outside.directions(hull)[INSIDE]
        self._sorted = cache(self._sort)

    @staticmethod
    def on(frontier: Frontier) -> Paired | None:
        """The engine, if there is such a sub-expression and its inputs have many slices of equal mass."""
        space, root = frontier.space, frontier.model.root
        for node in frontier.model.program.nodes if len(space.sliced) == 3 else []:
            pair = sorted(owners(node, space.owner).intersection(space.sliced))
            if len(pair) != 2 or not _FEWEST <= space.shape[pair[0]] * space.shape[pair[1]] <= _MOST:
                continue
            even = all(np.ptp(space.axes[i].grid.weights) == 0 and not frontier.proof.wild[i].any() for i in pair)
            if even and owners(node, space.owner).isdisjoint(
                space.owner[name] for name in replaced(root, {node: variable(INSIDE)}).uses if name != INSIDE
            ):
                engine = Paired(frontier, node, pair)
                return engine if engine._direction else None
        return None

    def _sort(self, sign: int) -> Array:
        """The lower ends of sign times the sub-expression, on all pairs of slices."""
        (first, second), space = self._pair, self.space
        ends, step = np.empty((space.shape[first], space.shape[second])), max(1, _CHUNK // space.shape[second])
        box = space.box([slice(None) if i == second else 0 for i in range(len(space.axes))])
        for start in range(0, len(ends), step):
            rows = {name: x[start : start + step, None] for name, x in space.axes[first].outer.items()}
            ends[start : start + step] = self._inside.enclose(box | rows).signed(sign).lo
        ends = ends.ravel()
        ends.sort()
        return ends

    def _solve(self, event: Event, inner: bool) -> Fraction:
        if inner or event.ray is None or self._direction is None:
            return super()._solve(event, inner)
        sign, referee = event.ray.sign * self._direction, Referee.on(self.space, event, 0)
        event = event if referee.adapted is None else referee.adapted

        def image(end: Array) -> Interval:
            return self._outside.enclose(self._rest | {INSIDE: Interval.at(sign * end)})

        grid, highest = self.space.axes[self._third].grid, self._inside.enclose(self.space.hull).signed(sign).hi
        if np.all(referee.clearly(image(highest))):
            return Fraction(1)
        ends = self._sorted(sign)
        counts = np.zeros(np.count_nonzero(self._tame), np.int64)
        for power in reversed(range(len(ends).bit_length())):
            trial = np.minimum(counts + 2**power, len(ends))
            counts = np.where(event.meets(image(ends[trial - 1])), trial, counts)
        if referee.adapted is None and np.any((counts > 0) & ~referee.clearly(image(ends[counts - 1]))):
            return super()._solve(referee.event, inner)  # only the frontier knows which cell a tie is
        missed = np.dot(grid.weights[self._tame].astype(object), (len(ends) - counts).astype(object))
        return 1 - Fraction(missed, grid.total * len(ends))
