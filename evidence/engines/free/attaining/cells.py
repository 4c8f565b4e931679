"""The cells of part of a real joint mass, and the proof that the model reaches a value on each of them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from evidence.core import deadline
from evidence.core.events import Ray
from evidence.core.grid import Grid
from evidence.engines.engine import End
from evidence.engines.free.attaining.objective import FloatObjective
from evidence.formulas.domain import OutsideDomain
from evidence.proofs.priced.splitting import halves
from evidence.ranges.linear import LinearForm
from evidence.ranges.witness import touching
from evidence.rigorous.exact import Array, Exact, from_float, is_moderate
from evidence.rigorous.intervals import Interval

_FAR = 1e30
"""What stands for an infinite end: beyond any ordinary value, but with a finite tenth power."""
_BOUNDED = 1e300
"""An end past this counts as infinite."""
_MOST_SPLIT = 64
"""So many of the cells whose enclosure is loosest are split. Their parts make one batch."""
_SPLITS = 6
"""How often each of those is halved."""


def value_in(inner: Interval, wish: Array) -> Array:
    """The value that stands for an inner slice: its `lo` for a wish of −∞, its `hi` for ∞, or else the nearest."""
    lo = np.where(inner.lo > -_BOUNDED, np.minimum(inner.lo, _BOUNDED), np.clip(inner.hi, -_BOUNDED, -_FAR))
    hi = np.where(inner.hi < _BOUNDED, np.maximum(inner.hi, -_BOUNDED), np.clip(inner.lo, _FAR, _BOUNDED))
    return np.asarray(np.where(wish == -np.inf, lo, np.minimum(np.maximum(wish, lo), hi)))


def reconsider(objective: FloatObjective, i: int, inner: Interval, wishes: Array, values: Array) -> None:
    """Set input i of each cell, in place, to the value that decides the cell.

    Where the cuts of a slice share a core, we may choose the best value in it. Elsewhere we must expect the worst.
    """
    ends = np.broadcast_to(np.array([[-np.inf], [np.inf]]), (2, values.shape[1]))
    lo, hi = value_in(inner, ends)
    options = np.vstack([wishes[i], ends, lo + objective.random.random(len(lo)) * (hi - lo)])
    trials = value_in(inner, options)
    outputs = np.broadcast_to(objective.output([*values[:i], trials, *values[i + 1 :]]), trials.shape)
    chosen = np.where(lo <= hi, outputs.argmin(axis=0), 1 + outputs[1:3].argmax(axis=0)), np.arange(len(lo))
    wishes[i], values[i] = options[chosen], trials[chosen]


@dataclass(frozen=True)
class JointPart:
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
    def checked(
        objective: FloatObjective, grids: Sequence[Grid], slices: Array, inner: Sequence[Interval], values: Array
    ) -> JointPart:
        """`inner` and `values` are by cell."""
        box = {
            name: touching(x, np.clip(values[i], x.lo, x.hi))
            for i, (name, x) in enumerate(zip(objective.names, inner, strict=True))
        }
        weights, total = grids[0].weights[slices[0]], grids[0].total
        # The searches are guesses, but this is part of the proof: each slice gives its mass to one cell at most.
        assert (np.diff(np.sort(slices, axis=1), axis=1) > 0).all()
        assert all(g.total == total and (g.weights[own] == weights).all() for g, own in zip(grids, slices, strict=True))
        return JointPart(grids, slices, weights, total, _highest(objective, box))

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


def _highest(objective: FloatObjective, box: dict[str, Interval]) -> Array:
    """The most that sign·Y can be on each box; −∞ if it is undefined throughout."""
    formula, doubt = objective.formula, OutsideDomain()
    size = len(box[objective.names[0]].lo)
    natural = formula.program.intervals(box, None if formula.defined else doubt).signed(objective.sign).hi
    highest = np.where(np.broadcast_to(doubt.maybe, size), np.inf, natural)
    if formula.root.repeated:
        lo, hi = np.array([x.lo for x in box.values()]), np.array([x.hi for x in box.values()])
        finite = np.flatnonzero((np.maximum(hi, -lo) < _BOUNDED).all(axis=0))
        if len(finite):
            highest[finite] = np.minimum(highest[finite], _by_lines(objective, lo[:, finite], hi[:, finite]))
    return np.where(doubt.everywhere, -np.inf, highest)


def _by_lines(objective: FloatObjective, lo: Array, hi: Array) -> Array:
    form = LinearForm(objective.formula.root, objective.names)

    def enclosed(lo: Array, hi: Array) -> tuple[Array, Array, Array]:
        deadline.check()
        line = form.enclose({name: Interval(lo[i], hi[i]) for i, name in enumerate(objective.names)})
        return line.image.signed(objective.sign).hi, line.error, line.blame

    highest, error, blame = enclosed(lo, hi)
    loose = np.argsort(-error, kind="stable")[:_MOST_SPLIT]
    lo, hi, blame = lo[:, loose], hi[:, loose], blame[:, loose]
    for _ in range(_SPLITS):
        lo, hi, blame = halves(lo, hi, blame)
    highest = np.array(highest)
    highest[loose] = np.minimum(highest[loose], enclosed(lo, hi)[0].reshape(-1, len(loose)).max(axis=0))
    return highest
