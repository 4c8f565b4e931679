"""Branch and bound for both ends of all cells together. The work goes first where it closes the widest gaps."""

from collections.abc import Iterable, Iterator

import numpy as np

from evidence.core import deadline
from evidence.ranges.bisection.mean_value import Boxes, Survey
from evidence.ranges.model import RANGE_TOLERANCE, Ranges
from evidence.rigorous.exact import LARGEST, Array
from evidence.rigorous.intervals import Box, Interval

CHUNK = 8192
"""Boxes at a time, enough to outweigh the cost of a call to NumPy, and few enough for the processor's cache."""
_ROUNDS = 100
_WIDEST_GAP = 16
"""A gap counts as at most so many times the width of its range, so that a few wild cells do not take all the work."""
_LEAST_ROUND = 1500
"""A round costs at least as much as this many boxes, since NumPy is called as often for few as for many."""
_ROUND_SHARE = 1 / 12
"""One round takes at most this share of the work, so that later ones can go where the gaps have stayed."""


class Search:
    """The search on some cells. Its arrays have an entry for each end: see `Boxes.owner`."""

    def __init__(self, survey: Survey, cells: Box) -> None:
        self._survey = survey
        self._fixed = {name: x for name, x in cells.items() if name not in survey.moving}
        self._cells = Interval(*(np.array([getattr(cells[n], end) for n in survey.moving]) for end in ("lo", "hi")))
        self._size = self._cells.lo.shape[1]
        self._best, self._bound = np.full((2, 2 * self._size), np.inf)

    def run(self, total: float) -> Ranges:
        """Look at each cell, and then at about `total` smaller boxes."""
        left = total
        with np.errstate(all="ignore"):
            waiting = Boxes.joined(list(self._closer_looks(self._first_looks())))
            for _ in range(_ROUNDS):
                if left <= 0 or not len(waiting):
                    break
                chosen, rest = self._most_useful(waiting, int(max(total * _ROUND_SHARE, _LEAST_ROUND) / 2))
                if not len(chosen):
                    break
                parts = _halves(waiting[chosen])
                left -= max(len(parts), _LEAST_ROUND)
                waiting = Boxes.joined([waiting[rest], *self._closer_looks(self._looks(parts))])
            np.minimum.at(self._bound, waiting.owner, waiting.low)
        bound = np.minimum(self._bound, LARGEST)
        return Ranges(Interval(bound[::2], -bound[1::2]), Interval(self._best[::2], -self._best[1::2]))

    def _first_looks(self) -> Iterator[Boxes]:
        """The two ends of a cell share its enclosures."""
        for start in deadline.watched(range(0, self._size, CHUNK)):
            index = np.arange(start, min(start + CHUNK, self._size))
            cells, fixed = self._cells[:, start : start + CHUNK], self._fixed_on(index)
            enclosures, nothing = self._survey.enclosures(cells.lo, cells.hi, fixed), np.full(len(index), -np.inf)
            for end in (0, 1):
                yield self._open(Boxes(cells.lo, cells.hi, 2 * index + end, nothing, index), fixed, enclosures)

    def _looks(self, boxes: Boxes) -> Iterator[Boxes]:
        for part in _chunks(boxes):
            fixed = self._fixed_on(part.owner // 2)
            yield self._open(part, fixed, self._survey.enclosures(part.lo, part.hi, fixed))

    def _fixed_on(self, cells: Array) -> Box:
        return {name: x[cells] for name, x in self._fixed.items()}

    def _open(self, boxes: Boxes, fixed: Box, enclosures: Interval) -> Boxes:
        """Look at the boxes, and return those in which there is more to find."""
        boxes, taken, is_final = self._survey.look(boxes, fixed, enclosures)
        np.minimum.at(self._best, boxes.owner, taken)
        return boxes[self._unsettled(boxes, is_final)]

    def _unsettled(self, boxes: Boxes, is_final: Array | bool = False) -> Array:
        """The positions of the boxes that may hold a lower value. The others leave their bounds behind."""
        done = is_final | ~(self._gaps(boxes) > 0)
        np.minimum.at(self._bound, boxes.owner[done], boxes.low[done])
        return np.flatnonzero(~done)

    def _closer_looks(self, parts: Iterable[Boxes]) -> Iterator[Boxes]:
        for part in _chunks(Boxes.joined(list(parts))):
            yield self._survey.closer_look(part, self._fixed_on(part.owner // 2)) if len(part) else part

    def _gaps(self, boxes: Boxes) -> Array:
        """How far each box's bound lies below the least value found, beyond the tolerance."""
        own, other = self._best[boxes.owner], self._best[boxes.owner ^ 1]
        size = np.abs(own) + np.where(np.isfinite(other), np.abs(other), 0.0)
        return np.asarray(own - boxes.low - RANGE_TOLERANCE * np.fmin(size, LARGEST))

    def _most_useful(self, boxes: Boxes, most: int) -> tuple[Array, Array]:
        """The boxes to work on, and those to keep for later. The others are done."""
        live = self._unsettled(boxes)
        if len(live) <= most:
            return live, live[:0]
        owner, gaps = boxes.owner[live], self._gaps(boxes)[live]
        width = np.abs(self._best[owner] + self._best[owner ^ 1])
        share = np.nan_to_num(gaps / (width + gaps / _WIDEST_GAP), nan=_WIDEST_GAP, posinf=_WIDEST_GAP)
        # An end moves only when all its boxes have, so one with many gains less from each.
        use = share / np.bincount(owner)[owner]
        first = use >= np.partition(use, -most)[-most]
        first[np.flatnonzero(first)[2 * most :]] = False  # many may be equally useful
        return live[first], live[~first]


def _chunks(boxes: Boxes) -> Iterator[Boxes]:
    for index in deadline.watched(np.array_split(np.arange(len(boxes)), 1 + len(boxes) // CHUNK)):
        yield boxes[index]


def _halves(boxes: Boxes) -> Boxes:
    columns = np.arange(len(boxes))
    lo, hi = boxes.lo[boxes.halve, columns], boxes.hi[boxes.halve, columns]
    both, middle = Boxes.joined([boxes, boxes]), np.clip(lo / 2 + hi / 2, lo, hi)
    both.hi[boxes.halve, columns] = both.lo[boxes.halve, columns + len(boxes)] = middle
    return both
