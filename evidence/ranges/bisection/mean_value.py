"""One look at many boxes: a bound on the least value in each, a value that is taken, and where to look next."""

from __future__ import annotations

from collections.abc import Sequence, Set
from dataclasses import dataclass, fields, replace

import numpy as np

from evidence.formulas.node import Node
from evidence.ranges.bisection.batch import Batch
from evidence.ranges.bisection.slopes import slope
from evidence.ranges.linear import LinearForm
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Box, Interval
from evidence.rigorous.rounding import ROUNDING, TINY, down

_NARROW = 1e-12
"""An interval narrower than this share of its size is a point with its rounding."""
_STEEPEST = 1e150
"""Unbounded slopes count as this, so that the widest of their variables is halved."""
_COST_A_VARIABLE = 12
"""The work on the ends and slopes of one variable, in operations of the expression."""
_COST_A_LINE, _COST_A_SLOPE = 6, 0.6
"""The same for one step of a linear enclosure, and for each of its variables."""


@dataclass(frozen=True)
class Boxes:
    """Boxes in which the least value of sign·f is sought. `lo` and `hi` have a row for each variable that moves."""

    lo: Array
    hi: Array
    owner: Array
    """The search that each belongs to: 2k for the lower end on cell k, and 2k + 1 for the upper."""
    low: Array
    """A lower bound of sign·f on the box."""
    halve: Array
    """The row of the variable to halve next."""

    def __len__(self) -> int:
        return len(self.owner)

    def __getitem__(self, index: Array) -> Boxes:
        return Boxes(*(getattr(self, each.name).take(index, axis=-1) for each in fields(self)))

    @staticmethod
    def joined(parts: Sequence[Boxes]) -> Boxes:
        return Boxes(*(np.concatenate([getattr(p, each.name) for p in parts], axis=-1) for each in fields(Boxes)))


class Survey:
    """An expression with its slopes in the variables that move, on cells where no node of `nonzero` is zero."""

    def __init__(self, root: Node, moving: Sequence[str], nonzero: Set[Node]) -> None:
        self.moving = moving
        self._repeats = np.array([root.uses[name] > 1 for name in moving])
        self._value, self._all = Batch([root]), Batch([root, *(slope(root, name, nonzero) for name in moving)])
        self._lines = LinearForm(root, [*moving, *(name for name in root.uses if name not in moving)])
        self.cost = self._value.cost + self._all.cost + _COST_A_VARIABLE * len(moving)
        self.cost += self._value.cost + len(self._lines) * (_COST_A_LINE + _COST_A_SLOPE * len(root.uses))

    def _box(self, lo: Array, hi: Array, fixed: Box) -> Box:
        return {**fixed, **{name: Interval(lo[i], hi[i]) for i, name in enumerate(self.moving)}}

    def enclosures(self, lo: Array, hi: Array, fixed: Box) -> Interval:
        """A row for the value on each box, and one for each slope."""
        found = Interval(*np.empty((2, len(lo) + 1, lo.shape[1])))
        for row, each in enumerate(self._all.run(self._box(lo, hi, fixed))):
            found.lo[row], found.hi[row] = each.lo, each.hi
        return found

    def look(self, boxes: Boxes, fixed: Box, enclosures: Interval) -> tuple[Boxes, Array, Array]:
        """The boxes, shrunk and bounded; a value that sign·f gets down to in each; and those not worth halving."""
        upper = boxes.owner % 2 == 1
        found = _signed(enclosures, upper)
        natural, slopes = found.lo[0], found[1:]
        # Where the sign of a slope is known, the least value lies on one face.
        hi = np.where(slopes.lo >= 0, boxes.lo, boxes.hi)
        lo = np.where(slopes.hi <= 0, hi, boxes.lo)
        centre, loss = _best_centre(lo, hi, slopes)
        value = _signed(self._value.run(self._box(centre, centre, fixed))[0].interval, upper)
        low = np.maximum(np.maximum(boxes.low, natural), np.where(loss > 0, down(value.lo - loss), value.lo))
        was_wide = is_wide(boxes.lo, boxes.hi)
        wide = was_wide & (lo < hi)
        rounding = np.nan_to_num(value.hi - value.lo, posinf=np.inf)
        # The natural extension is the range if no variable that is wide repeats.
        is_range = ~was_wide[self._repeats].any(axis=0)
        taken = np.fmin(value.hi, np.where(is_range, natural + rounding, np.inf))
        is_final = is_range | ~wide.any(axis=0) | ~(taken - low > 2 * rounding)
        return (
            Boxes(lo, hi, boxes.owner, low, _greatest((hi - lo) * np.fmin(slopes.hi - slopes.lo, _STEEPEST), wide)),
            taken,
            is_final,
        )

    def closer_look(self, boxes: Boxes, fixed: Box) -> Boxes:
        """A linear enclosure costs more, but is closer on wide boxes and knows better which variable is to blame."""
        found = self._lines.enclose(self._box(boxes.lo, boxes.hi, fixed))
        low = np.maximum(boxes.low, _signed(found.image, boxes.owner % 2 == 1).lo)
        blame = found.blame[: len(self.moving)]
        blamed = (blame > 0) & is_wide(boxes.lo, boxes.hi)
        return replace(boxes, low=low, halve=np.where(blamed.any(axis=0), _greatest(blame, blamed), boxes.halve))


def is_wide(lo: Array, hi: Array) -> Array:
    return np.asarray(hi - lo > _NARROW * np.abs(lo))


def _signed(x: Interval, negated: Array) -> Interval:
    return Interval(np.where(negated, -x.hi, x.lo), np.where(negated, -x.lo, x.hi))


def _best_centre(lo: Array, hi: Array, slopes: Interval) -> tuple[Array, Array]:
    """The point from which the slopes allow the least fall, and at least that fall (the mean-value form)."""
    width = hi - lo
    centre = np.fmin(np.fmax(lo + width * (slopes.lo / (slopes.lo - slopes.hi)), lo), hi)
    # An infinite slope over no distance is NaN, which fmax passes over.
    falls = np.fmax(np.fmax(slopes.hi * (centre - lo), slopes.lo * (centre - hi)), 0.0)
    return centre, falls.sum(axis=0) * (1 + (len(lo) + 4) * ROUNDING) + len(lo) * TINY * width.any(axis=0)


def _greatest(scores: Array, allowed: Array) -> Array:
    """The row of the greatest allowed score in each column. NumPy's argmax is slow along this axis."""
    scores = np.where(allowed, np.fmax(scores, 0.0), -1.0)
    chosen, most = np.zeros(scores.shape[1], int), scores.max(axis=0)
    for row in range(1, len(scores)):
        chosen[scores[row] == most] = row
    return chosen
