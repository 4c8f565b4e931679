"""Three inputs under independence, two of which enter only through one sub-expression.

Each slice of the third input sets a limit on that sub-expression, and most limits lie outside its range. Counting
the pairs under the others is far cheaper than a bisection through the whole model for every pair.
"""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from evidence.core import deadline
from evidence.core.events import Event, Ray
from evidence.engines.independent.product import Product
from evidence.formulas.node import Node, replaced, variable
from evidence.formulas.structure import INSIDE, owners
from evidence.geometry.cells import AxisWeights
from evidence.geometry.frontier import Frontier
from evidence.rigorous.allowances.ranges import TIE_MARGIN
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval

_FEWEST = 30_000
_BISECTION_COST = 20
"""One column of a frontier costs about as much as this many cells of the pair."""
_CHUNK = 2**14


class Paired(Product):
    def __init__(self, frontier: Frontier, node: Node, pair: list[int]) -> None:
        super().__init__(frontier)
        space, model = frontier.space, frontier.model
        self._frontier, self._pair, (self._third,) = frontier, pair, set(space.sliced) - set(pair)
        self._inside, self._outside = model.part(node), model.part(replaced(model.root, {node: variable(INSIDE)}))
        self._covered, self._range = ~frontier.proof.excluded[self._third], self._inside.enclose(space.hull)
        self._rest = space.box([self._covered if i == self._third else 0 for i in range(len(space.axes))])
        self._directions = self._outside.directions(
            {n: x.hull() for n, x in self._rest.items()} | {INSIDE: self._range}
        )

    @staticmethod
    def on(frontier: Frontier) -> Paired | None:
        """The engine, if there is such a sub-expression with a finite range and many pairs of slices."""
        space, root = frontier.space, frontier.model.root
        for node in frontier.model.program.nodes if len(space.sliced) == 3 else []:
            pair = sorted(owners(node, space.owner).intersection(space.sliced))
            if len(pair) != 2 or space.shape[pair[0]] * space.shape[pair[1]] < _FEWEST:
                continue
            others = (space.owner[name] for name in replaced(root, {node: variable(INSIDE)}).uses if name != INSIDE)
            if owners(node, space.owner).isdisjoint(others) and not any(frontier.proof.excluded[i].any() for i in pair):
                engine = Paired(frontier, node, pair)
                usable = all(engine._directions.values()) and np.abs([engine._range.lo, engine._range.hi]).max() < 1e300
                return engine if usable else None
        return None

    def _limits(self, ray: Ray, sign: int) -> tuple[Array, Array] | None:
        """For each covered slice, where sign × the sub-expression stops meeting the ray: surely by the second value."""
        ends = {n: x.lo if ray.sign * (self._directions.get(n) or 1) > 0 else x.hi for n, x in self._rest.items()}
        space, size = self.space, np.count_nonzero(self._covered)
        extremes = {i: self._frontier.outer(space.sliced.index(i), ray.sign).order[[0, -1]] for i in self._pair}
        reach = Interval(
            *self._inside.enclose(space.box([extremes.get(i, 0) for i in range(len(space.axes))])).signed(sign).lo
        )
        low, step = np.full(size, reach.lo), reach.hi - reach.lo
        for _ in range(48):
            step /= 2
            low += step * (ray.sign * self._outside.program.points(ends | {INSIDE: sign * (low + step)}) <= ray.cutoff)
        margin = 1e-10 * (abs(reach.lo) + abs(reach.hi))
        low, high = low - margin, low + margin
        event, noise = Event.of([[ray]]), TIE_MARGIN * abs(ray.cutoff) + space.noise
        least, beyond, most = (
            self._outside.enclose(self._rest | {INSIDE: Interval.at(sign * each)})
            for each in (reach.lo, np.minimum(high, reach.hi), reach.hi)
        )
        none, every = ~event.meets(least), event.meets(most, noise)
        if np.any(event.meets(beyond) & ~none & ~every):
            return None
        return np.where(none, -np.inf, np.where(every, np.inf, low)), high

    @property
    def _is_lopsided(self) -> bool:
        """A long table in the pair makes its cells dearer than the frontier, to which the longest axis is free."""
        sizes = [self.space.shape[i] for i in (*self._pair, self._third)]
        return sizes[0] * sizes[1] > _BISECTION_COST * math.prod(sorted(sizes)[:2])

    def _solve(self, event: Event, inner: bool) -> Fraction:
        ray, space = self.space.untied(event), self.space
        sign = ray.sign * (self._directions[INSIDE] or 1)
        if inner or self._is_lopsided or (limits := self._limits(ray, sign)) is None:
            return super()._solve(event, inner)
        low, high = limits
        active, (first, second) = np.isfinite(low), self._pair
        scale = AxisWeights([space.axes[i].grid for i in (first, second, self._third)], space.size, False)
        order = self._frontier.outer(space.sliced.index(second), ray.sign).order
        along, third = np.cumsum(np.append(0, scale.weights[1][order])), scale.weights[2][self._covered]
        certain = scale.weights[2][~self._covered].sum() + third[low == np.inf].sum()
        amounts = [certain * scale.weights[0].sum() * along[-1]]
        box = space.box([order if i == second else 0 for i in range(len(space.axes))])
        step = max(1, _CHUNK // len(order))
        keys = high[active]
        for start in range(0, space.shape[first] * bool(active.any()), step):
            deadline.check()
            rows = {name: x[start : start + step, None] for name, x in space.axes[first].outer.items()}
            ends = self._inside.enclose(box | rows).signed(sign).lo
            if np.any(ends[:, 1:] < ends[:, :-1]):  # rounding broke the order
                ends = np.minimum.accumulate(ends[:, ::-1], axis=1)[:, ::-1]
            heights = np.array([row.searchsorted(keys, "right") for row in ends])
            if np.any((heights > 0) & (np.take_along_axis(ends, heights - 1, axis=1) > low[active])):
                return super()._solve(event, inner)  # only the frontier knows which cell a tie is
            amounts.append(scale.weights[0][start : start + step] @ along[heights] @ third[active])
        return Fraction(1) if np.all(low == np.inf) else scale.share(amounts, upward=True)
