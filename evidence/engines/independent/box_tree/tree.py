"""Growing a tree: split the leaves that leave most in doubt, many thousands at a time.

Work is cut into batches of a fixed size and put together in order, so the digits do not depend on the workers.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from evidence.core import deadline
from evidence.core.batches import Workers
from evidence.engines.independent.box_tree.criteria import Criterion
from evidence.engines.independent.box_tree.evaluation import evaluate
from evidence.engines.independent.box_tree.integrand import Integrand
from evidence.engines.independent.box_tree.leaves import NO_SPLIT, Leaves, LevelBoxes
from evidence.rigorous.allowances.masses import SMALLEST, SUM_ERROR
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rounding import TINY

_BATCH = 10_000
"""Pieces that are split at once. Fewer cost more in Python's own time, and more gain nothing."""
_SPLIT_SHARE = 0.6
"""A round splits the leaves that hold this share of the doubt."""
_ROUND_WORK = 80.0
"""Python's own time in a round, in microseconds for each step of the formula and each variable."""
_FEW = 400
"""Splitting this many leaves costs no more than a round's overhead, so a round splits at least as many."""
_BOXES_A_TASK = 150_000
"""In a pass whose leaves are not kept, a worker is given about this many boxes at a time."""


@dataclass(frozen=True)
class _Grown:
    leaves: Leaves
    weights: Array
    inside: float
    """The mass of the settled leaves that meet the event."""
    boxes: int


def _sifted(leaves: Leaves, criterion: Criterion) -> tuple[Leaves, Array, float]:
    inside, outside = criterion.settled(leaves)
    kept = leaves[np.flatnonzero(~(inside | outside) & (leaves.mass != 0))]
    return kept, criterion.weigh(kept), float(leaves.mass[inside].sum())


def _urgency(leaves: Leaves, weights: Array) -> Array:
    """The doubt that splitting could remove, for each box that it costs."""
    return np.asarray((weights[0] - weights[1]) * (leaves.action != NO_SPLIT) / leaves.pieces)


def _grown(integrand: Integrand, criterion: Criterion, boxes: LevelBoxes) -> _Grown:
    return _Grown(*_sifted(evaluate(integrand, boxes, float(criterion.window.hi)), criterion), int(boxes.pieces.sum()))


def _split(integrand: Integrand, criterion: Criterion, leaves: Leaves) -> _Grown:
    return _grown(integrand, criterion, leaves.children())


def _batches(chosen: Array, sizes: Array, most: float) -> list[Array]:
    """The chosen leaves in runs of about equal size."""
    if not len(chosen):
        return []
    ends = np.cumsum(sizes)
    count = math.ceil(ends[-1] / most)
    count += count % 2 * (ends[-1] > most / 2)  # an even number keeps two cores busy to the end
    return [run for run in np.split(chosen, np.searchsorted(ends, ends[-1] * np.arange(1, count) / count)) if len(run)]


def _tallied(leaves: Leaves, may: Sequence[Interval], must: Sequence[Interval], closed: bool) -> Array:
    """A row of the masses that may meet some events, and one of those that must meet as many others."""
    return np.array(
        [
            [np.sum(leaves.mass * leaves.may_meet(level, closed)) for level in may],
            [np.sum(leaves.mass * leaves.must_meet(level, closed)) for level in must],
        ]
    )


def _descended(
    integrand: Integrand, criterion: Criterion, least_doubt: float, tally: Callable[[Leaves], Array], start: Leaves
) -> tuple[Array, int]:
    """Split, depth first, until no leaf leaves more than `least_doubt`. Keep only the sums, and the count of boxes."""
    sums, boxes, pending = tally(start[np.zeros(0, int)]), 0, [start]
    while pending:
        grown = _split(integrand, criterion, pending.pop())
        deeper = _urgency(grown.leaves, grown.weights) > least_doubt
        sums = sums + tally(grown.leaves[np.flatnonzero(~deeper)]) + grown.inside
        boxes += grown.boxes
        chosen = np.flatnonzero(deeper)
        runs = np.array_split(chosen, math.ceil(grown.leaves.pieces[chosen].sum() / _BATCH)) if len(chosen) else []
        pending += [grown.leaves[run] for run in runs if len(run)]
    return sums, boxes


class AdaptiveTree:
    def __init__(self, integrand: Integrand, criterion: Criterion, workers: Workers) -> None:
        self.integrand, self.criterion, self._workers = integrand, criterion, workers
        first = _grown(integrand, criterion, LevelBoxes.whole(len(integrand.levels), len(integrand.open)))
        self._inside, self.boxes = first.inside, 1
        self._keep(first.leaves, first.weights)
        self.work = 0.0
        """In microseconds, by count."""
        self._surplus = 1.0
        """How many times the planned boxes the last deep pass took."""

    def _keep(self, leaves: Leaves, weights: Array) -> None:
        self.leaves, self._weights, self._doubt = leaves, weights, _urgency(leaves, weights)

    @property
    def at_threshold(self) -> tuple[float, float]:
        """At least and at most the probability at the threshold of the criterion."""
        may, must = (self._inside + np.sum(row) for row in self._weights)  # a whole row is added pairwise
        return self._rounded_up(may), self._rounded_down(must)

    @property
    def doubt(self) -> float:
        """What splitting could still remove."""
        return float(np.sum(self._doubt * self.leaves.pieces))

    @property
    def bytes(self) -> int:
        return sum(each.nbytes for each in vars(self.leaves).values())

    def change_criterion(self, criterion: Criterion) -> None:
        """The new window must lie inside the old."""
        leaves, weights, inside = _sifted(self.leaves, criterion)
        self._keep(leaves, weights)
        self.criterion, self._inside = criterion, self._inside + inside

    def grow(self, work: float) -> None:
        """Rounds of splitting, for about this much work."""
        stop = self.work + work
        while self.work < stop and self.doubt:
            deadline.check()
            self._round(max(_FEW, int((stop - self.work) / (2 * self.integrand.cost))))

    def _round(self, most: int) -> None:
        chosen = self._doubt >= max(self._threshold(most), np.nextafter(0, 1))
        numbers = np.flatnonzero(chosen)
        batches = [self.leaves[run] for run in _batches(numbers, self.leaves.pieces[numbers], _BATCH)]
        found = self._workers.map(partial(_split, self.integrand, self.criterion), batches)
        rest = np.flatnonzero(~chosen)
        weights = np.concatenate([self._weights[:, rest], *(each.weights for each in found)], axis=1)
        self._keep(Leaves.joined([self.leaves[rest], *(each.leaves for each in found)]), weights)
        self._inside += sum(each.inside for each in found)
        self._count(sum(each.boxes for each in found), rounds=1)

    def _count(self, boxes: int, rounds: int = 0) -> None:
        self.boxes += boxes
        self.work += boxes * self.integrand.cost + rounds * self.round_work

    @property
    def round_work(self) -> float:
        """What a round costs however few leaves it splits."""
        return _ROUND_WORK * (len(self.integrand.linear) + len(self.integrand.variables) + 5)

    def _threshold(self, most: int) -> float:
        """The doubt from which leaves are split in this round. An even sample of them is enough to tell."""
        stride = max(1, len(self._doubt) // 20_000)
        order = np.argsort(-self._doubt[::stride])
        doubt, pieces = self._doubt[::stride][order], self.leaves.pieces[::stride][order]
        total, sizes = np.cumsum(doubt * pieces), np.cumsum(pieces) * stride
        count = max(np.searchsorted(total, _SPLIT_SHARE * total[-1]), np.searchsorted(sizes, _FEW))
        return float(doubt[min(count, np.searchsorted(sizes, most), len(doubt) - 1)])

    def upper(self, level: Interval) -> float:
        """At least the probability that the least value of the cut is below `level`, which lies in the window."""
        return self._rounded_up(self._inside + np.sum(self.leaves.mass * self.leaves.may_meet(level, closed=False)))

    def lower(self, level: Interval) -> float:
        """At most the probability that it is at or below `level`."""
        return self._rounded_down(self._inside + np.sum(self.leaves.mass * self.leaves.must_meet(level, closed=True)))

    @property
    def misplaced(self) -> float:
        """At least the mass that rounding may have put in the wrong leaves."""
        return self.integrand.misplaced + self.boxes * self.integrand.mass_error

    @property
    def overstated(self) -> float:
        """At least what the masses have gained by being kept from underflow."""
        return TINY * (self.boxes + sum(level.slices for level in self.integrand.levels))

    def _rounded_up(self, mass: float) -> float:
        """A NaN gives 1."""
        underflow = self.boxes * SMALLEST * (mass > 0)
        return min(1.0, float(mass * (1 + SUM_ERROR) + underflow + self.integrand.outside + self.misplaced))

    def _rounded_down(self, mass: float) -> float:
        """A NaN gives 0."""
        return max(0.0, float(mass * (1 - SUM_ERROR - self.integrand.outside) - self.misplaced - self.overstated))

    def deep_pass(
        self, work: float, may: Sequence[Interval], must: Sequence[Interval], closed: bool
    ) -> tuple[list[float], list[float]]:
        """Bounds from above at the levels `may`, and from below at `must`, by one pass of about this much work.

        The leaves are left as they are, so it needs no more memory, however deep it goes.
        """
        planned, dimensions = work / self.integrand.cost, len(self.integrand.levels) + len(self.integrand.open)
        # A leaf with k times the least doubt that is split gives about 2·k^exponent boxes.
        exponent = max(0.4, (dimensions - 1) / (dimensions + 1))
        weights = np.sum(self.leaves.pieces * self._doubt**exponent)
        least_doubt = float((2 * weights * self._surplus / planned) ** (1 / exponent))
        deeper = np.flatnonzero(self._doubt > least_doubt)
        growth = np.maximum(2 * (self._doubt[deeper] / least_doubt) ** exponent, _BOXES_A_TASK / _BATCH)
        batches = [self.leaves[run] for run in _batches(deeper, growth * self.leaves.pieces[deeper], _BOXES_A_TASK)]
        tally = partial(_tallied, may=may, must=must, closed=closed)
        found = self._workers.map(partial(_descended, self.integrand, self.criterion, least_doubt, tally), batches)
        self._count(boxes := sum(count for _, count in found))
        self._surplus = min(10.0, max(0.1, self._surplus * boxes / planned))
        rest = tally(self.leaves[np.flatnonzero(self._doubt <= least_doubt)]) + self._inside
        above, below = sum((sums for sums, _ in found), rest)
        return list(map(self._rounded_up, above)), list(map(self._rounded_down, below))
