"""The enclosure by slopes: the monotonicity test, and the mean-value form about its best centre (Baumann 1988)."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from evidence.formulas import domain
from evidence.formulas.domain import OutsideDomain
from evidence.formulas.node import Node
from evidence.formulas.program import Program
from evidence.ranges.bisection.batch import Batch
from evidence.ranges.bisection.boxes import FINAL, CellList, SearchBoxes, greatest, is_wide
from evidence.ranges.bisection.enclosures import repeats
from evidence.rigorous.allowances.ranges import total_fall
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import REALS, Box, Interval, choose, middle
from evidence.rigorous.rounding import down


class MeanValueEnclosure:
    """For an expression with these `slopes` in the variables that move.

    If `guarded`, boxes may reach outside its domain. An `exacting` one is part of a formula that jumps.
    """

    def __init__(
        self, root: Node, moving: Sequence[str], slopes: Sequence[Node], *, guarded: bool, exacting: bool
    ) -> None:
        self._value, self._all = Batch([root], exacting=exacting), Batch([root, *slopes], exacting=exacting)
        self._repeats, self._exacting = repeats(root, moving), exacting
        deciding = [node for guard in domain.guards(root) for node in domain.guarded(guard) or [guard]]
        self._decides_domain = np.array([[any(name in node.uses for node in deciding)] for name in moving])
        self._checked = Program(root, exacting=exacting) if guarded and deciding else None

    def __call__(self, cells: CellList, boxes: SearchBoxes) -> tuple[SearchBoxes, Array]:
        found = self._enclosures(cells, boxes)
        natural, slopes = found.lo[0], found[1:]
        # Where the sign of a slope is known, the least value lies on one face.
        hi = np.where(slopes.lo >= 0, boxes.lo, boxes.hi)
        lo = np.where(slopes.hi <= 0, hi, boxes.lo)
        smear = (hi - lo) * (slopes.hi - slopes.lo)
        # Slopes say nothing across a jump or along a half-line, so such a variable is kept as an interval.
        kept = (lo < hi) & ~(smear < np.inf)
        centre, fall = _best_centre(lo, hi, slopes, kept)
        at_centre = across = self._value_on(cells, boxes, centre, centre)
        if kept.any():
            across = self._value_on(cells, boxes, np.where(kept, lo, centre), np.where(kept, hi, centre))
        low = np.fmax(natural, np.where(fall == 0, across.lo, down(across.lo - fall)))
        # A tie in a condition is no rounding, and no box around the centre will have a bound above its lower end.
        taken = at_centre.lo if self._exacting else at_centre.hi
        rounding = taken - at_centre.lo

        # Plain intervals give the range if no variable that is wide repeats.
        was_wide = is_wide(boxes.lo, boxes.hi)
        natural_is_range = ~(was_wide & self._repeats).any(axis=0)
        across_is_range = ~(was_wide & self._repeats & kept).any(axis=0)
        reached = np.where(natural_is_range, natural, np.where(across_is_range, across.lo, np.inf)) + rounding
        taken = np.where(reached > -np.inf, np.fmin(taken, reached), taken)

        split = _roughest(boxes, was_wide & (lo < hi) & (self._repeats | ~kept), smear, kept)
        within_rounding = (taken - np.fmax(low, boxes.low) <= 2 * rounding) & (rounding < np.inf)
        split = np.where(natural_is_range | within_rounding, FINAL, split)
        return replace(boxes, lo=lo, hi=hi).bounded(low, split), taken

    def _value_on(self, cells: CellList, boxes: SearchBoxes, lo: Array, hi: Array) -> Interval:
        return boxes.signed(self._value.run(cells.box(lo, hi, boxes.owner))[0].interval)

    def _enclosures(self, cells: CellList, boxes: SearchBoxes) -> Interval:
        """A row for sign·f on each box, and one for each slope. The two ends of a whole cell share theirs."""
        paired = _is_paired(boxes)
        step = 2 if paired else 1
        box = cells.box(boxes.lo[:, ::step], boxes.hi[:, ::step], boxes.owner[::step])
        found = Interval(*np.empty((2, len(boxes.lo) + 1, len(boxes) // step)))
        for row, each in enumerate(self._all.run(box)):
            found.lo[row], found.hi[row] = each.lo, each.hi
        if self._checked is not None:
            slopes = choose(self._decides_domain & _may_leave_domain(self._checked, box), REALS, found[1:])
            found.lo[1:], found.hi[1:] = slopes.lo, slopes.hi
        if paired:
            return Interval(_interleaved(found.lo, -found.hi), _interleaved(found.hi, -found.lo))
        return boxes.signed(found)


def _roughest(boxes: SearchBoxes, splittable: Array, smear: Array, kept: Array) -> Array:
    """The variable that adds most to the error. Where one adds no finite amount, they all take turns."""
    split = greatest(smear, splittable)
    return np.where((splittable & kept).any(axis=0), boxes.in_turn(splittable), split) if kept.any() else split


def _is_paired(boxes: SearchBoxes) -> bool:
    """Whether each box for a lower end is followed by the same box for the upper end."""
    lower, upper = boxes[::2], boxes[1::2]
    ends_match = np.array_equal(lower.owner + 1, upper.owner) and not np.any(lower.owner & 1)
    return ends_match and np.array_equal(lower.lo, upper.lo) and np.array_equal(lower.hi, upper.hi)


def _interleaved(even: Array, odd: Array) -> Array:
    return np.stack([even, odd], axis=-1).reshape(len(even), -1)


def _may_leave_domain(program: Program, box: Box) -> Array:
    """There a slope of one sign does not lead to the least value: it may lead out of the domain, or across a pole."""
    program.intervals(box, outside := OutsideDomain())
    return np.asarray(outside.maybe)


def _best_centre(lo: Array, hi: Array, slopes: Interval, kept: Array) -> tuple[Array, Array]:
    """The point from which the slopes allow the least fall, and at least that fall in the variables not `kept`."""
    moves = (lo < hi) & ~kept
    centre = np.fmin(np.fmax(lo + (hi - lo) * (slopes.lo / (slopes.lo - slopes.hi)), lo), hi)
    if kept.any():
        centre = np.where(kept, middle(Interval(lo, hi)), centre)
    falls = np.maximum(slopes.hi * (centre - lo), slopes.lo * (centre - hi))
    return centre, total_fall(np.where(moves, falls, 0.0), moves.any(axis=0))
