"""Partitions of the levels (0, 1), held as whole numbers so that masses are exact."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from evidence.rigorous.allowances.masses import float_error, kept_positive
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rounding import TINY

FINEST = 2**52
"""The denominator of grids that the engine chooses. Their levels are exact floats."""
DEPTH = 40
"""By default the outermost slice has a mass of 2⁻⁴⁰, about 1e-12."""


def whole(values: Iterable[int] | Array, largest: int) -> Array:
    """Whole numbers as int64 where sums up to `largest` are safe, and as Python's otherwise."""
    values = values if isinstance(values, np.ndarray) else np.array(list(values), object)
    return values.astype(np.int64 if largest < 2**62 else object)


def _distinct(*edges: Array | list[int]) -> Array:
    """In order. NumPy's `unique` hashes whole numbers, which for edges that are nearly sorted is many times slower."""
    joined = np.sort(np.concatenate(edges), kind="stable")
    return np.asarray(joined[np.append(True, joined[1:] != joined[:-1])])


@dataclass(frozen=True, eq=False)
class Grid:
    """Slice j covers the levels from edges[j] / total to edges[j + 1] / total."""

    edges: Array

    @staticmethod
    def equal(n: int) -> Grid:
        """n slices of equal mass."""
        return Grid(np.arange(n + 1))

    @staticmethod
    def of_weights(weights: Array) -> Grid:
        """Slices with masses in proportion to whole `weights`."""
        total = sum(weights.tolist())
        return Grid(np.concatenate([whole([0], total), np.cumsum(whole(weights, total))]))

    @staticmethod
    def of_masses(masses: Sequence[Fraction]) -> Grid:
        """Slices with masses in proportion to `masses`."""
        common = math.lcm(*{mass.denominator for mass in masses})
        return Grid.of_weights(np.array([m.numerator * (common // m.denominator) for m in masses], object))

    @staticmethod
    def for_pbox(size: int, bounded: bool) -> Grid:
        """Equal slices, unless an unbounded one would then hold too much mass."""
        return Grid.equal(size) if bounded else Grid.graded(size)

    @staticmethod
    def of_levels(levels: Array) -> Grid:
        """Slices between the given float levels, and 0 and 1."""
        inner = np.rint(np.clip(levels, 0, 1) * FINEST).astype(np.int64)
        return Grid(_distinct([0, FINEST], inner))

    @staticmethod
    def graded(size: int, tails: tuple[bool, bool] = (True, True)) -> Grid:
        """About `size` slices: equal ones in the body, and ever thinner ones into the chosen tails."""
        in_tail = size // 7 if size >= 14 else int(size >= 5)
        body = max(1, size - in_tail * sum(tails))
        # Tail slices take over where a fixed ratio of levels first makes them thinner than the body's.
        skipped = min(max(1, in_tail // 12), body // 2)
        body += skipped * sum(tails) - sum(tails) if skipped else 0
        start = max(skipped, 1) / body
        steps = np.arange(1, in_tail + 1) / max(in_tail, 1)
        octaves = min(DEPTH + math.log2(start), 2.5 * in_tail)
        tail = start * 2.0 ** -(octaves * (0.3 * steps + 0.7 * steps**3))
        middle = np.arange(skipped * tails[0], body + 1 - skipped * tails[1]) / body
        return Grid.of_levels(np.concatenate([middle, tail[: in_tail * tails[0]], 1 - tail[: in_tail * tails[1]]]))

    def __len__(self) -> int:
        return len(self.edges) - 1

    @property
    def total(self) -> int:
        return int(self.edges[-1])

    @cached_property
    def weights(self) -> Array:
        """The masses times `total`."""
        return np.diff(self.edges)

    @cached_property
    def masses(self) -> Array:
        """The masses as floats, of which none has underflowed to 0."""
        masses = np.asarray(self.weights / self.total, float)
        return masses if self.total * Fraction(TINY) < 1 else np.where(self.weights > 0, kept_positive(masses), 0.0)

    @cached_property
    def levels(self) -> Interval:
        """Floats around each edge."""
        near = np.asarray(self.edges / self.total, float)
        if self.total <= FINEST and FINEST % self.total == 0:
            return Interval(near, near)
        exact = (self.edges == 0) | (self.edges == self.total) | (2 * self.edges == self.total)
        error = float_error(near, 2)  # two conversions, a division, and its own addition: half a unit each
        lo, hi = np.maximum(near - error, 0.0), np.minimum(near + error, 1.0)
        return Interval(np.where(exact, near, lo), np.where(exact, near, hi))

    def level(self, edge: int) -> Fraction:
        return Fraction(int(self.edges[edge]), self.total)

    def mass(self, index: int) -> Fraction:
        return Fraction(int(self.weights[index]), self.total)

    def scaled(self, total: int) -> Array:
        """The edges over `total`, a multiple of this grid's."""
        return whole(self.edges, total) * (total // self.total)

    def mirrored(self) -> Grid:
        """The same slices as seen from level 1."""
        return Grid(self.total - self.edges[::-1])

    def signed(self, sign: int) -> Grid:
        """The slices as an input sees them that runs with (1) or against (-1) the level."""
        return self if sign > 0 else self.mirrored()

    def merged(self, other: Grid) -> Grid:
        """The common refinement."""
        total = math.lcm(self.total, other.total)
        return Grid(_distinct(self.scaled(total), other.scaled(total)))

    def parents(self, coarse: Grid) -> tuple[Array, Array]:
        """For each slice, the first and the last slice of `coarse` that it overlaps."""
        total = math.lcm(self.total, coarse.total)
        mine, theirs = self.scaled(total), coarse.scaled(total)
        return np.searchsorted(theirs, mine[:-1], "right") - 1, np.searchsorted(theirs, mine[1:], "left") - 1

    def split(self, chosen: Array) -> Grid:
        """The chosen slices halved. An outermost one is halved several times, to reach a far tail soon."""
        total = self.total * max(1, FINEST // self.total)
        edges = self.scaled(total)
        added = [(edges[:-1] + np.diff(edges) // 2)[chosen]]
        for halvings in (4, 8, 16):
            added.append((edges[1:2] // halvings)[chosen[:1]])
            added.append((total - (total - edges[-2:-1]) // halvings)[chosen[-1:]])
        return Grid(_distinct(edges, *added))
