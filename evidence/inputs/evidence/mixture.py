"""A random set that is one of several sources by chance. No source is sliced, so nothing is lost."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from evidence.core.grid import Grid
from evidence.inputs.base import Ends, Input, Slices
from evidence.inputs.evidence.focal import Focal
from evidence.inputs.evidence.tabulated import MixedBoxes, Part, mixed_level
from evidence.inputs.tails import Tails, hull
from evidence.rigorous.allowances.families import mixed_level_error
from evidence.rigorous.exact import Array, Exact
from evidence.rigorous.intervals import Interval, union
from evidence.rigorous.rational import Span

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Mixture(Input):
    """The levels are shared out in pieces, each of which stands for a range of one source's own levels.

    Pieces are ordered by their lower ends, like focal elements, so that a stated dependence couples values.
    """

    monotone = False
    conflict = None

    def __init__(self, parts: Sequence[Part], outlines: Sequence[Focal], boxes: Sequence[Input]) -> None:
        """For each part, `outlines` has the pieces as outer slices in the order of levels, and `boxes` its p-box."""
        self.parts, self._own_grids = parts, [outline.masses for outline in outlines]
        pieces = sorted(
            (lo, hi, source, rank, share * mass)
            for source, ((_, share), outline) in enumerate(zip(parts, outlines, strict=True))
            for rank, (lo, hi, mass) in enumerate(outline.elements())
        )
        self.outline = Focal.of((lo, hi, mass) for lo, hi, _, _, mass in pieces).derived_from(*outlines)
        """The pieces as focal elements, which hold this input."""
        self._source, self._rank = (np.array([piece[column] for piece in pieces]) for column in (2, 3))
        self.derived_from(self.outline)
        self.one_valued = all(source.one_valued for source, _ in parts)
        self.pbox = MixedBoxes([(box, share) for box, (_, share) in zip(boxes, parts, strict=True)])
        self.support = Span(min(x.support.lo for x, _ in parts), max(x.support.hi for x, _ in parts))

    def __len__(self) -> int:
        return len(self.outline)

    def __iter__(self) -> Iterator[tuple[float, float, float]]:
        return iter(self.outline)

    def _located(self, u: Array, piece: Array) -> Iterator[tuple[Input, Array, Interval, Array]]:
        """For each source: where `piece` is one of its own, the range of its levels there, and its level for `u`."""
        for number, (source, share) in enumerate(self.parts):
            mine = self._source[piece] == number
            own, rank = self._own_grids[number].levels, self._rank[piece[mine]]
            within = Interval(own.lo[rank], own.hi[rank + 1])
            level = within.lo + (u[mine] - self.outline.masses.levels.lo[piece[mine]]) / float(share)
            yield source, mine, within, np.clip(level, within.lo, within.hi)

    def _piece(self, u: Array) -> Array:
        return np.searchsorted(self.outline.masses.levels.hi[1:-1], u)

    def ends(self, u: Interval) -> Ends:
        shape = np.broadcast(u.lo, u.hi).shape
        lo, hi = (np.broadcast_to(end, shape).ravel() for end in (u.lo, u.hi))
        first = self._ends_in(lo, self._piece(lo))
        last = self._ends_in(hi, np.searchsorted(self.outline.masses.levels.lo[1:-1], hi))
        left, right = (union(a, b).map(lambda end: end.reshape(shape)) for a, b in zip(first, last, strict=True))
        return left, right

    def _ends_in(self, u: Array, piece: Array) -> Ends:
        found = np.empty((4, len(u)))
        for (source, mine, within, level), (_, share) in zip(self._located(u, piece), self.parts, strict=True):
            if isinstance(source, Focal):
                left, right = (end[self._rank[piece[mine]]] for end in source.floats)
            else:
                error = mixed_level_error(u[mine] / float(share), level)
                left, right = source.ends(Interval(level - error, level + error).clip(within))
            found[:, mine] = np.broadcast_arrays(left.lo, left.hi, right.lo, right.hi)
        return Interval(found[0], found[1]), Interval(found[2], found[3])

    def cut(self, u: Array, alpha: Any = None, *, nominal: bool = False) -> Interval:
        levels = np.ravel(u)
        lo, hi = np.empty(len(levels)), np.empty(len(levels))
        for source, mine, _, level in self._located(levels, self._piece(levels)):
            found = source.cut(level, nominal=nominal)
            lo[mine], hi[mine] = found.lo, found.hi
        return Interval(lo.reshape(np.shape(u)), hi.reshape(np.shape(u)))

    def span(self, u: Fraction, alpha: Fraction | None = None) -> Span:
        level = np.array([float(u)])
        located = self._located(level, self._piece(level))
        return next(source.span(Fraction(own[0])) for source, mine, _, own in located if mine[0])

    @cached_property
    def _runs(self) -> Grid:
        """The pieces, joined where one goes on from the last in the same continuous source."""
        focal = np.array([isinstance(source, Focal) for source, _ in self.parts])[self._source[1:]]
        breaks = (np.diff(self._source) != 0) | (np.diff(self._rank) != 1) | focal
        return Grid(self.outline.masses.edges[np.concatenate([[True], breaks, [True]])])

    def grid(self, size: int) -> Grid:
        runs = self._runs
        if size < len(runs):
            return self.outline.grid(size)
        sliced = [number for number, (source, _) in enumerate(self.parts) if not isinstance(source, Focal)]
        weight, levels = sum(self.parts[number][1] for number in sliced), []
        for number in sliced:
            (source, share), own = self.parts[number], self._own_grids[number].levels.lo
            wanted = source.grid(1 + int((size - len(runs)) * share / weight)).levels.lo[1:-1]
            pieces = np.flatnonzero(self._source == number)
            rank = np.searchsorted(own[1:-1], wanted, "right")
            start = self.outline.masses.levels.lo[pieces[np.argsort(self._rank[pieces])][rank]]
            levels.append(start + (wanted - own[rank]) * float(share))
        return runs.merged(Grid.of_levels(np.concatenate(levels)))

    def slices(self, grid: Grid, *, nominal: bool = False) -> Slices:
        """Each slice is cut where pieces meet. The bits of a source, put in its own order, are a grid for it."""
        bits = grid.merged(self.outline.masses)
        piece, ends = bits.parents(self.outline.masses)[0], np.empty((4, len(bits)))
        position, spans = np.empty(len(bits), int), []
        for number, (source, _) in enumerate(self.parts):
            mine = np.flatnonzero(self._source[piece] == number)
            mine = mine[np.argsort(self._rank[piece[mine]], kind="stable")]
            own = source.slices(Grid.of_weights(bits.weights[mine]), nominal=nominal)
            ends[:, mine] = own.outer.lo, own.outer.hi, own.inner.lo, own.inner.hi
            position[mine] = np.arange(len(mine))
            spans.append(own.span)
        first, last = grid.parents(bits)

        def span(j: int) -> Span:
            found = [spans[self._source[piece[k]]](position[k]) for k in range(first[j], last[j] + 1)]
            return Span(min(x.lo for x in found), max(x.hi for x in found), any(x.rounded for x in found))

        picks = (np.minimum, np.maximum, np.maximum, np.minimum)
        found = [pick.reduceat(end, first) for pick, end in zip(picks, ends, strict=True)]
        return Slices(Interval(found[0], found[1]), Interval(found[2], found[3]), span)

    @cached_property
    def tails(self) -> Tails:
        return hull(source.tails for source, _ in self.parts)

    def pbox_ends(self, u: Interval) -> Ends:
        return self.pbox.ends(u)

    def level_of(self, x: Exact, end: int, *, closed: bool = True) -> Interval:
        return mixed_level(self.parts, x, end, closed)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the pieces as boxes, each as tall as its mass."""
        return self.outline.plot(ax)
