"""The boxes of a search, and the ways to choose where one is split."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any, TypeAlias

import numpy as np

from evidence.rigorous.exact import LARGEST, Array
from evidence.rigorous.intervals import Box, Interval, middle

FINAL = -1
"""In place of the variable to split, for a box whose bound no splitting would lift."""
_NARROW = 1e-12
"""An interval narrower than this share of its size is a point with its rounding."""
_WIDE_RATIO = 8
"""A range of one sign whose ends differ by more than this factor is split at its geometric middle."""


@dataclass(frozen=True)
class SearchBoxes:
    """Parts of cells, in which the least value of sign·f is sought. Arrays have a column for each box."""

    lo: Array
    hi: Array
    """Both have a row for each variable that may be split."""
    owner: Array
    """The end that is sought: 2k for the lower end on cell k, where the sign is 1, and 2k + 1 for the upper."""
    low: Array
    """A lower bound of sign·f on the box."""
    split: Array
    """The row of the variable to split next, or `FINAL`."""
    depth: Array
    """How many splits have led to the box."""

    def __len__(self) -> int:
        return len(self.owner)

    def __getitem__(self, index: Array | slice) -> SearchBoxes:
        if isinstance(index, slice):
            return SearchBoxes(*(getattr(self, each.name)[..., index] for each in fields(self)))
        return SearchBoxes(*(getattr(self, each.name).take(index, axis=-1) for each in fields(self)))

    @staticmethod
    def joined(parts: Sequence[SearchBoxes]) -> SearchBoxes:
        if len(parts) == 1:
            return parts[0]
        return SearchBoxes(
            *(np.concatenate([getattr(p, each.name) for p in parts], axis=-1) for each in fields(SearchBoxes))
        )

    def signed(self, x: Interval) -> Interval:
        """Enclosures of f on these boxes, turned into those of sign·f."""
        upper = (self.owner & 1).astype(bool)
        return Interval(np.where(upper, -x.hi, x.lo), np.where(upper, -x.lo, x.hi))

    def bounded(self, low: Any, split: Array) -> SearchBoxes:
        """The boxes with one more lower bound. One that is NaN says nothing."""
        return replace(self, low=np.fmax(self.low, low), split=split)

    def in_turn(self, allowed: Array) -> Array:
        """A row to split for each box, such that the allowed variables take turns."""
        ranks = np.cumsum(allowed, axis=0)
        turn = self.depth % np.maximum(ranks[-1], 1)
        return np.where(ranks[-1] > 0, (ranks <= turn).sum(axis=0), FINAL)

    def halves(self) -> SearchBoxes:
        columns = np.arange(len(self))
        cut = _cut(Interval(self.lo[self.split, columns], self.hi[self.split, columns]))
        both = SearchBoxes.joined([self, self])
        both.hi[self.split, columns] = both.lo[self.split, columns + len(self)] = cut
        return replace(both, depth=both.depth + 1)


@dataclass(frozen=True)
class CellList:
    """A list of cells. The variables in `moving` may be split, and the others are `fixed` at their intervals."""

    moving: Sequence[str]
    fixed: Mapping[str, Interval]

    def box(self, lo: Array, hi: Array, owner: Array) -> Box:
        """All variables by name. A variable that is held at infinity stands for the half-line past all floats."""
        lo, hi, cell = np.minimum(lo, LARGEST), np.maximum(hi, -LARGEST), owner // 2
        fixed = {name: x[cell] for name, x in self.fixed.items()}
        return fixed | {name: Interval(lo[i], hi[i]) for i, name in enumerate(self.moving)}


Enclosure: TypeAlias = Callable[[CellList, SearchBoxes], tuple[SearchBoxes, Array]]
"""Bounds some boxes and says where to split them. It may shrink a box to a face that holds its least value.

It also gives a value that sign·f gets down to in each box, or +∞ if it knows none.
"""


def is_wide(lo: Array, hi: Array) -> Array:
    with np.errstate(all="ignore"):
        from_zero = np.maximum(lo, -hi)  # negative if the interval holds zero
        return np.asarray((hi - lo > _NARROW * from_zero) & (from_zero < LARGEST))


def greatest(scores: Array, allowed: Array) -> Array:
    """The row of the greatest allowed score in each column. NumPy's argmax is slow along this axis."""
    scores = np.where(allowed, np.fmax(scores, 0.0), -1.0)
    chosen, most = np.zeros(scores.shape[1], int), scores.max(axis=0)
    for row in range(1, len(scores)):
        chosen[scores[row] == most] = row
    return np.where(most >= 0, chosen, FINAL)


def _cut(x: Interval) -> Array:
    """A point inside each interval. A half-line is cut at the square of its end, so ten cuts cross all floats."""
    near, far = np.maximum(x.lo, -x.hi), np.maximum(x.hi, -x.lo)
    geometric = np.where(far < np.inf, np.sqrt(near) * np.sqrt(far), np.clip(near**2, 2 * near + 1, LARGEST))
    return np.where((near > 0) & (far > _WIDE_RATIO * near), np.copysign(geometric, x.lo), middle(x))
