"""The proof: from guessed depths to the mass that they really cut off, and the least output on their boxes."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, cached_property, partial

import numpy as np

from evidence.core import deadline
from evidence.engines.free.nested.lattice import Lattice
from evidence.engines.free.nested.tails import Tails
from evidence.geometry.directions import directions
from evidence.ranges.bisection import search
from evidence.ranges.bisection.enclosures import LinearEnclosure
from evidence.ranges.bisection.search import Limit
from evidence.ranges.enclosure import corner
from evidence.ranges.formula import Formula
from evidence.ranges.rewriting import Form, Rewriter
from evidence.rigorous import elementary
from evidence.rigorous.allowances.ranges import sum_of_masses_above
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Box, Interval, choose

_CORES = np.array([1e-2, 1e-4, 1e-8])
"""The levels down to each of these share a core: a box on which it is proved which way the formula moves."""
_CORE_TRIM = 0.012
"""All tails beyond a core hold this share of its least level."""
_SPLITTING = 1e6
"""The work on splitting boxes, for one envelope."""
_ROUNDS = 40
"""Halvings of a box: enough for a few per cent in each of eight inputs."""
_NEAR = 0.004
"""A part is left alone once its bound is within this share of the values' spread from the least value seen."""
_BATCH = 30_000
"""Boxes at a time, few enough for the processor's cache."""


class BoxProof:
    def __init__(self, formula: Formula, tails: Sequence[Tails]) -> None:
        self._formula, self._tails = formula, tails
        self._trims = _CORE_TRIM * _CORES / (2 * len(tails))
        self._rewriter = cache(lambda number: Rewriter(formula.root, self._core(number)))

    def _core(self, number: int) -> dict[str, Interval]:
        return {each.name: each.trimmed(np.full(2, self._trims[number]))[0] for each in self._tails}

    @property
    def needs_splitting(self) -> bool:
        """Whether some input repeats with no known direction, so that plain intervals may be far too wide."""
        return not all(each[0] for each in self._directions.values())

    @cached_property
    def _directions(self) -> dict[str, Array]:
        """For each input that repeats, by core, 1 or -1 if the formula rises or falls with it, and otherwise 0.

        Plain intervals give the range in an input that occurs once. One that repeats is best held at an end.
        """
        names = self._formula.root.repeated
        found = {name: np.zeros(len(_CORES), int) for name in names}
        for number in range(len(_CORES)):
            proved = directions(self._formula, self._rewriter(number), self._core(number), names) if names else {}
            names = [name for name, direction in proved.items() if direction]  # a wider core will not mend the others
            for name in names:
                found[name][number] = proved[name]
        return found

    def least(self, sign: int, lattice: Lattice, levels: Array, depths: Sequence[Array]) -> tuple[Array, Array]:
        """For each level, a value that sign·Y is below with at most some probability, and that probability."""
        (intervals, costs), least = self._intervals(sign, levels, depths), np.empty(len(levels))
        for rows in deadline.watched(np.array_split(np.arange(len(levels)), 1 + len(levels) * len(lattice) // _BATCH)):
            box = {}
            for (name, x), shares in zip(intervals.items(), lattice.shares, strict=True):
                box[name] = x[rows].map(partial(np.take, indices=shares, axis=1))
            least[rows] = self._formula.rough_enclosure(box).signed(sign).lo.min(axis=1)
        return least, costs

    def least_by_splitting(self, sign: int, levels: Array, depths: Sequence[Array]) -> tuple[Array, Array]:
        """The same for one box at each level, on the most rewritten form of the formula."""
        (intervals, costs), least, cores = self._intervals(sign, levels, depths), np.empty(len(levels)), _cores(levels)
        for number in np.unique(cores).tolist():
            rows, form = cores == number, self._rewriter(number).forms(None, sign)[-1]
            least[rows] = _least_on(form, {name: x[rows, 0] for name, x in intervals.items()}, _SPLITTING * rows.mean())
        return least, costs

    def _intervals(self, sign: int, levels: Array, depths: Sequence[Array]) -> tuple[dict[str, Interval], Array]:
        """Each input's intervals by level and step, and at least what their prices cost at each level."""
        intervals, costs, cores = {}, np.zeros(len(levels)), _cores(levels)
        for tails, own in zip(self._tails, depths, strict=True):
            nested = np.maximum.accumulate(own[..., ::-1], axis=2)[..., ::-1]
            kept, mass = tails.trimmed(np.maximum(nested, self._trims[cores, None]))
            intervals[tails.name], costs = self._at_worse_end(tails.name, kept, sign, cores), costs + mass.mean(axis=1)
        return intervals, sum_of_masses_above(costs, sum(own.shape[2] + 1 for own in depths))

    def _at_worse_end(self, name: str, kept: Interval, sign: int, cores: Array) -> Interval:
        if name not in self._directions:
            return kept
        direction = sign * self._directions[name][cores, None]
        return choose(direction > 0, corner(kept, 1), choose(direction < 0, corner(kept, -1), kept))


def _least_on(form: Form, boxes: Box, work: float) -> Array:
    """A lower bound on each box, all of which lie in the form's core."""
    cells = {name: elementary.log(x) if name in form.logged else x for name, x in boxes.items()}
    enclosure, limit = LinearEnclosure(form.root, list(cells)), Limit(math.inf, work, _ROUNDS)
    bound = search.least(cells, list(cells), (1,), [enclosure], _NearEnoughToDraw(), limit).bound[::2]
    return np.asarray(form.thresholds(Interval.at(bound)).lo)


class _NearEnoughToDraw:
    """The goal of a search that is judged by the spread of the values over all levels."""

    def enough(self, best: Array, first: Array, owner: Array) -> Array:
        return np.asarray(best[owner] - _NEAR * self.scale(best, owner))

    def scale(self, best: Array, owner: Array) -> float:
        seen = best[np.isfinite(best)]
        return float(np.ptp(seen)) if len(seen) else 0.0


def _cores(levels: Array) -> Array:
    return np.asarray(np.minimum(np.searchsorted(-_CORES, -levels), len(_CORES) - 1))
