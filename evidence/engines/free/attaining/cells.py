"""Cells of a real joint mass, and the proof that the model reaches a value on each of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from evidence.core import deadline
from evidence.core.events import Ray
from evidence.core.grid import Grid
from evidence.engines.engine import End
from evidence.engines.free.attaining.objective import Goal
from evidence.formulas.program import Doubt
from evidence.ranges.linear import LinearForm
from evidence.ranges.witness import touching
from evidence.rigorous.exact import Array, Exact, from_float, is_moderate
from evidence.rigorous.intervals import Interval

_FAR, _BOUNDED = 1e30, 1e300
"""What stands for an infinite end, and the most that a finite one can be."""
_MOST_SPLIT = 64
"""So many of the cells whose enclosure is loosest are split, `_SPLITS` times over."""
_SPLITS = 6
_PER_STEP = 100
_PER_STEP_AND_BOX = 0.1


def value_in(inner: Interval, wish: Array) -> Array:
    """The value that stands for an inner slice: its `lo` for a wish of −∞, its `hi` for ∞, or else the nearest."""
    lo = np.where(inner.lo > -_BOUNDED, np.minimum(inner.lo, _BOUNDED), np.clip(inner.hi, -_BOUNDED, -_FAR))
    hi = np.where(inner.hi < _BOUNDED, np.maximum(inner.hi, -_BOUNDED), np.clip(inner.lo, _FAR, _BOUNDED))
    return np.asarray(np.where(wish == -np.inf, lo, np.minimum(np.maximum(wish, lo), hi)))


def reconsider(goal: Goal, i: int, inner: Interval, wishes: Array, values: Array) -> None:
    """Set input i of each cell, in place, to the value that decides the cell.

    Where the cuts of a slice share a core, we may choose the best value in it. Elsewhere we must expect the worst.
    """
    ends = np.broadcast_to(np.array([[-np.inf], [np.inf]]), (2, values.shape[1]))
    lo, hi = value_in(inner, ends)
    options = np.vstack([wishes[i], ends, lo + goal.random.random(len(lo)) * (hi - lo)])
    trials = value_in(inner, options)
    outputs = np.broadcast_to(goal.output([*values[:i], trials, *values[i + 1 :]]), trials.shape)
    chosen = np.where(lo <= hi, outputs.argmin(axis=0), 1 + outputs[1:3].argmax(axis=0)), np.arange(len(lo))
    wishes[i], values[i] = options[chosen], trials[chosen]


@dataclass(frozen=True)
class Cells:
    """Cell k has the mass weights[k] / total, and on input i the slice slices[i][k] of grids[i].

    No slice gives more than its mass, so the cells are part of a joint mass.
    """

    grids: Sequence[Grid]
    slices: Array
    weights: Array
    total: int
    reach: Array
    """Whatever cuts the levels of a cell pick, sign·Y comes down to this on them, or is undefined."""

    @staticmethod
    def checked(goal: Goal, grids: Sequence[Grid], slices: Array, inner: Sequence[Interval], values: Array) -> Cells:
        """`inner` and `values` are by cell."""
        box = {
            name: touching(x, np.clip(values[i], x.lo, x.hi))
            for i, (name, x) in enumerate(zip(goal.names, inner, strict=True))
        }
        weights, total = grids[0].weights[slices[0]], grids[0].total
        # The searches are guesses, but this is part of the proof: each slice gives its mass to one cell at most.
        assert (np.diff(np.sort(slices, axis=1), axis=1) > 0).all()
        assert all(g.total == total and (g.weights[own] == weights).all() for g, own in zip(grids, slices, strict=True))
        return Cells(grids, slices, weights, total, _highest(goal, box))

    def within(self, ray: Ray) -> Array:
        return np.asarray(self.reach <= ray.cutoff)

    def plausibility(self, ray: Ray) -> Fraction:
        return Fraction(int(self.weights[self.within(ray)].sum()), self.total)

    def quantile(self, end: End) -> Exact:
        """The least t for which the plausibility of sign·Y ≤ t is shown not to be safe."""
        order = np.argsort(self.reach)
        count = np.searchsorted(np.cumsum(self.weights[order]), least_unsafe(end, self.total))
        found = float(self.reach[order[count]]) if count < len(order) else np.inf
        return from_float(found if is_moderate(found) or found < 0 else np.inf)


def least_unsafe(end: End, total: int) -> int:
    """The fewest parts of `total` that are too much to lie beyond the end."""
    parts = int(end.level * total)
    return parts + end.safe(Fraction(parts, total))


def _highest(goal: Goal, box: dict[str, Interval]) -> Array:
    """The most that sign·Y can be on each box; −∞ if it is undefined throughout."""
    formula, doubt = goal.formula, Doubt()
    size = len(box[goal.names[0]].lo)
    natural = formula.program.intervals(box, None if formula.defined else doubt).signed(goal.sign).hi
    goal.work += len(formula.program.nodes) * (_PER_STEP + _PER_STEP_AND_BOX * size) / 3
    highest = np.where(np.broadcast_to(doubt.maybe, size), np.inf, natural)
    if formula.root.repeated:
        lo, hi = np.array([x.lo for x in box.values()]), np.array([x.hi for x in box.values()])
        finite = np.flatnonzero((np.maximum(hi, -lo) < _BOUNDED).all(axis=0))
        if len(finite):
            highest[finite] = np.minimum(highest[finite], _by_lines(goal, lo[:, finite], hi[:, finite]))
    return np.where(doubt.everywhere, -np.inf, highest)


def _by_lines(goal: Goal, lo: Array, hi: Array) -> Array:
    form = LinearForm(goal.formula.root, goal.names)

    def enclosed(lo: Array, hi: Array) -> tuple[Array, Array, Array]:
        deadline.check()
        goal.work += len(form) * (_PER_STEP + _PER_STEP_AND_BOX * lo.shape[1])
        line = form.enclose({name: Interval(lo[i], hi[i]) for i, name in enumerate(goal.names)})
        return line.image.signed(goal.sign).hi, line.error, line.blame

    highest, error, blame = enclosed(lo, hi)
    loose = np.argsort(-error, kind="stable")[:_MOST_SPLIT]
    lo, hi, blame = lo[:, loose], hi[:, loose], blame[:, loose]
    for _ in range(_SPLITS):
        here = blame.argmax(axis=0) == np.arange(len(lo))[:, None]
        cut = np.clip(lo / 2 + hi / 2, lo, hi)
        lo, hi = np.hstack([lo, np.where(here, cut, lo)]), np.hstack([np.where(here, cut, hi), hi])
        blame = np.tile(np.where(here, blame / 3, blame), 2)
    highest = np.array(highest)
    highest[loose] = np.minimum(highest[loose], enclosed(lo, hi)[0].reshape(-1, len(loose)).max(axis=0))
    return highest
