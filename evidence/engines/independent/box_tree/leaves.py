"""The leaves of the tree: boxes of levels, each with straight lines below and above the least value of its cuts.

Where a variable is open, the least value over its cut is wanted. A leaf then has pieces: ranges of positions between
the two ends of the cut, among which that least value lies. Pieces that cannot hold it are dropped.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from evidence.engines.independent.box_tree.uniform_sums import UniformSums
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval

NO_SPLIT, NARROW = -2, -1
"""What to do with a leaf, if not to halve the level with that number: nothing helps, or split its pieces."""
_UNEVEN = 0.25
"""A range of positions is cut this far from the end that seems to hold the least value."""
_BY_PIECE = ("positions", "narrowing")


@dataclass(frozen=True)
class LevelBoxes:
    """Arrays have a column for each box, or for each piece."""

    parts: Array
    """The part of each level."""
    pieces: Array
    """How many pieces each box has."""
    positions: Array
    """For each piece, the first and the last position in the cut of each open variable, from 0 to 1."""

    @staticmethod
    def whole(levels: int, open_variables: int) -> LevelBoxes:
        positions = np.zeros((2, open_variables, 1))
        positions[1] = 1.0
        return LevelBoxes(np.ones((levels, 1), np.int32), np.ones(1, np.int32), positions)


@dataclass(frozen=True)
class Leaves:
    """With S the uniform sum, the least value is at least low + S and `least`. Some choice within the cuts gives at
    most high + S and `greatest`.
    """

    parts: Array
    pieces: Array
    mass: Array
    low: Array
    high: Array
    least: Array
    greatest: Array
    reach: Array
    widths: Array
    blur: Array
    action: Array
    positions: Array
    narrowing: Array
    """For each piece, 0 to leave it, or ±(1 + the open variable to split), with the sign of its slope."""

    def __len__(self) -> int:
        return len(self.mass)

    def __getitem__(self, chosen: Array) -> Leaves:
        """The leaves with these numbers, which are in order."""
        of_pieces = chosen
        if self.positions.shape[1]:
            counts = self.pieces[chosen]
            shifts = (np.cumsum(self.pieces) - self.pieces)[chosen] - (np.cumsum(counts) - counts)
            of_pieces = np.repeat(shifts, counts) + np.arange(counts.sum())
        return Leaves(*(x.take(of_pieces if name in _BY_PIECE else chosen, axis=-1) for name, x in vars(self).items()))

    @staticmethod
    def joined(several: Sequence[Leaves]) -> Leaves:
        by_field = zip(*(vars(each).values() for each in several), strict=True)
        return Leaves(*(np.concatenate(arrays, axis=-1) for arrays in by_field))

    def may_meet(self, level: Interval, closed: bool) -> Array:
        """For each leaf, at least the share of it whose least value is below `level`."""
        share = UniformSums(self.reach, self.widths, self.blur).share_below(level.hi - self.low, 1)
        return np.asarray(share * (self.least <= level.hi if closed else self.least < level.hi))

    def must_meet(self, level: Interval, closed: bool) -> Array:
        """At most that share."""
        share = UniformSums(self.reach, self.widths, self.blur).share_below(level.lo - self.high, -1)
        return np.asarray(np.maximum(share, self.greatest <= level.lo if closed else self.greatest < level.lo))

    def children(self) -> LevelBoxes:
        """Each leaf halved on a level, or with its pieces split."""
        if not self.positions.shape[1]:
            return LevelBoxes(
                _halved(self.parts, self.action), np.tile(self.pieces, 2), np.zeros((2, 0, 2 * len(self)))
            )
        halved, narrowed = (self[np.flatnonzero(mask)] for mask in (self.action >= 0, self.action == NARROW))
        pieces, positions = _narrowed(narrowed)
        return LevelBoxes(
            np.concatenate([_halved(halved.parts, halved.action), narrowed.parts], axis=1),
            np.concatenate([halved.pieces, halved.pieces, pieces]),
            np.concatenate([halved.positions, halved.positions, positions], axis=-1),
        )


def _halved(parts: Array, level: Array) -> Array:
    here = np.arange(len(parts))[:, None] == level
    first = parts << here
    return np.concatenate([first, first + here], axis=1)


def _narrowed(leaves: Leaves) -> tuple[Array, Array]:
    copies = 1 + (leaves.narrowing != 0)
    positions = np.repeat(leaves.positions, copies, axis=-1)
    split = np.flatnonzero(leaves.narrowing)
    first, variable = (np.cumsum(copies) - 2)[split], np.abs(leaves.narrowing[split]) - 1
    start, stop = leaves.positions[:, variable, split]
    cut = start + (stop - start) * np.where(leaves.narrowing[split] > 0, _UNEVEN, 1 - _UNEVEN)
    positions[1, variable, first] = positions[0, variable, first + 1] = cut
    owner = np.repeat(np.arange(len(leaves)), leaves.pieces)
    return np.bincount(owner, copies, len(leaves)).astype(np.int32), positions
