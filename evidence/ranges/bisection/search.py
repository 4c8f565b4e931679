"""Branch and bound for the least value of sign·f on each of many cells. The work goes first to the widest gaps.

True because: every box that is closed or given up leaves its lower bound behind, and the answer is the least of them.
So the goal, the order and the limit decide only how tight it is.
Cost: that of the enclosures, on each cell and then on as many boxes as the limit allows.
Source: Moore and Skelboe's algorithm, with its parts given to it as in IBEX (Chabert and Jaulin 2009).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from evidence.core import deadline, work
from evidence.ranges.bisection.boxes import FINAL, CellList, Enclosure, SearchBoxes
from evidence.rigorous.exact import LARGEST, Array
from evidence.rigorous.intervals import Box

CHUNK = 8192
"""Boxes at a time: enough to outweigh the cost of a call to NumPy, and few enough for the processor's cache."""
_SMALL_ROUND = 1500
"""So many boxes take little longer than one, since NumPy is called as often for few as for many."""
_ROUND_SHARE = 1 / 12
"""A larger round takes at most this share of the limit, so that later ones can go where the gaps have stayed."""
_WIDEST_GAP = 16
"""A gap counts as at most so many times its scale, so that a few wild cells do not take all the work."""
_PASS_WORK = 300
"""The work of choosing, splitting and closing boxes, each time that they are passed to an enclosure."""
_ROW_WORK = 0.08
"""The same for each box and variable."""


class SearchGoal(Protocol):
    """When a search has done enough. `best` has the least value found for each `SearchBoxes.owner`."""

    def enough(self, best: Array, first: Array, owner: Array) -> Array:
        """The bounds that close boxes with these owners. `first` is what `best` was before any splitting."""

    def scale(self, best: Array, owner: Array) -> Array | float:
        """The units in which their gaps are compared."""


@dataclass(frozen=True)
class Limit:
    """Splitting stops when any of these is reached. The first bound on each cell is not counted."""

    boxes: float
    work: float
    rounds: int


class Least(NamedTuple):
    """For each end, the least value of sign·f lies between these. `found` is +∞ if no value was found."""

    bound: Array
    found: Array


def least(
    cells: Box,
    moving: Sequence[str],
    signs: Sequence[int],
    enclosures: Sequence[Enclosure],
    goal: SearchGoal,
    limit: Limit,
) -> Least:
    """Search a list of cells by splitting the variables in `moving`, for the lower ends (1), the upper (-1) or both.

    The enclosures come cheapest first, and each sees only the boxes that those before it left open.
    """
    size = len(cells[moving[0]].lo)
    lo = np.repeat([cells[name].lo for name in moving], len(signs), axis=1).astype(float, copy=False)
    hi = np.repeat([cells[name].hi for name in moving], len(signs), axis=1).astype(float, copy=False)
    owner = (2 * np.arange(size)[:, None] + [sign < 0 for sign in signs]).ravel()
    whole = SearchBoxes(lo, hi, owner, np.full(len(owner), -np.inf), np.zeros_like(owner), np.zeros_like(owner))
    fixed = {name: x for name, x in cells.items() if name not in moving}
    with np.errstate(all="ignore"):
        return _BranchAndBound(CellList(moving, fixed), size, enclosures, goal).run(whole, limit)


class _BranchAndBound:
    def __init__(self, cells: CellList, size: int, enclosures: Sequence[Enclosure], goal: SearchGoal) -> None:
        self._cells, self._enclosures, self._goal = cells, enclosures, goal
        self._best, self._first, self._bound = np.full((3, 2 * size), np.inf)

    def run(self, whole: SearchBoxes, limit: Limit) -> Least:
        with work.metered() as first_look:
            waiting = self._examined(whole)
        self._first, count = self._best.copy(), 0
        with work.metered() as meter:
            for _ in range(limit.rounds):
                if not len(waiting) or count >= limit.boxes or meter.spent >= limit.work:
                    break
                work_a_box = (first_look.spent + meter.spent) / (len(whole) + count)
                affordable = min(limit.boxes, limit.work / work_a_box)
                chosen, rest = self._most_useful(waiting, int(max(affordable * _ROUND_SHARE, _SMALL_ROUND) / 2))
                count += 2 * len(chosen)
                waiting = self._examined(chosen.halves())
                if len(rest):
                    waiting = SearchBoxes.joined([self._still_open(rest), waiting])
        np.minimum.at(self._bound, waiting.owner, waiting.low)
        return Least(np.minimum(self._bound, LARGEST), self._best)

    def _examined(self, boxes: SearchBoxes) -> SearchBoxes:
        """Those of the boxes that no enclosure closes."""
        for enclosure in self._enclosures:
            if len(boxes):
                starts = deadline.watched(range(0, len(boxes), CHUNK))
                boxes = SearchBoxes.joined([self._bounded(enclosure, boxes[start : start + CHUNK]) for start in starts])
        return boxes

    def _bounded(self, enclosure: Enclosure, boxes: SearchBoxes) -> SearchBoxes:
        work.charge(_PASS_WORK + _ROW_WORK * boxes.lo.size)
        boxes, values = enclosure(self._cells, boxes)
        np.minimum.at(self._best, boxes.owner, np.fmin(values, np.inf))
        return self._still_open(boxes)

    def _still_open(self, boxes: SearchBoxes) -> SearchBoxes:
        # Splitting one box cannot lift the answer above the bound that another has left behind.
        enough = np.fmin(self._goal.enough(self._best, self._first, boxes.owner), self._bound[boxes.owner])
        closed = (boxes.low >= enough) | (boxes.split == FINAL)
        np.minimum.at(self._bound, boxes.owner[closed], boxes.low[closed])
        return boxes[np.flatnonzero(~closed)]

    def _most_useful(self, boxes: SearchBoxes, most: int) -> tuple[SearchBoxes, SearchBoxes]:
        """The boxes to split now, and those to keep for later."""
        if len(boxes) <= most:
            return boxes, boxes[:0]
        owner, scale = boxes.owner, self._goal.scale(self._best, boxes.owner)
        gaps = self._goal.enough(self._best, self._first, owner) - boxes.low
        share = np.nan_to_num(gaps / (scale + gaps / _WIDEST_GAP), nan=_WIDEST_GAP, posinf=_WIDEST_GAP)
        # An end moves only when all its boxes have, so one with many gains less from each.
        use = share / np.bincount(owner)[owner]
        first = use >= np.partition(use, -most)[-most]
        first[np.flatnonzero(first)[2 * most :]] = False  # many may be equally useful
        return boxes[np.flatnonzero(first)], boxes[np.flatnonzero(~first)]
