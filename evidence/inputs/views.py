"""Two ways to see an input while a mean is bounded: without its far tails, and at one end of its cuts."""

from dataclasses import replace

import numpy as np

from evidence.core.grid import Grid
from evidence.inputs.averages import deepened
from evidence.inputs.base import Ends, Input, Slices
from evidence.inputs.evidence.focal import Focal
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rational import Span


class Clipped(Input):
    """Values outside `core` are moved to its nearer end. The levels are the source's own."""

    def __init__(self, source: Input, core: Interval) -> None:
        self.source, self._core = source, core
        self.nested, self.proved, self.monotone = source.nested, source.proved, source.monotone
        self.one_valued = source.one_valued
        self.limits = self.support = self._span(source.support)

    def _span(self, span: Span) -> Span:
        core = Span.of(self._core)
        lo, hi = (min(max(end, core.lo), core.hi) for end in (span.lo, span.hi))
        return Span(lo, hi, span.rounded)

    def ends(self, u: Interval) -> Ends:
        left, right = self.source.ends(u)
        return left.clip(self._core), right.clip(self._core)

    def pbox_ends(self, u: Interval) -> Ends:
        left, right = self.source.pbox_ends(u)
        return left.clip(self._core), right.clip(self._core)

    def grid(self, size: int) -> Grid:
        return deepened(self.source.grid(size)) if size > 1000 else self.source.grid(size)

    def slices(self, grid: Grid, *, nominal: bool = False) -> Slices:
        own = self.source.slices(grid, nominal=nominal)
        return Slices(own.outer.clip(self._core), own.inner.clip(self._core), lambda j: self._span(own.span(j)))


class _OneEnd(Input):
    monotone = False
    one_valued = True

    def __init__(self, source: Input, end: int) -> None:
        self._source, self._end, self.proved, self.limits = source, end, source.proved, source.support

    def ends(self, u: Interval) -> Ends:
        found = self._source.ends(u)[self._end]
        return found, found

    def grid(self, size: int) -> Grid:
        return self._source.grid(size)

    def slices(self, grid: Grid, *, nominal: bool = False) -> Slices:
        own = self._source.slices(grid, nominal=nominal)
        inner = own.inner.clip(own.outer)
        outer = Interval(inner.hi, own.outer.hi) if self._end else Interval(own.outer.lo, inner.lo)
        return replace(own, outer=outer, inner=Interval(outer.hi, outer.lo), span=lambda j: self._exact(outer[j]))


def one_end(source: Input, end: int) -> Input:
    """The lower (0) or the upper (1) end of each cut, as a precise input on the same levels."""
    if isinstance(source, Focal):
        values = (source.lower, source.upper)[end]
        if np.isfinite(np.asarray(values, float)).all():
            return Focal(values, values, source.masses).derived_from(source)
    return _OneEnd(source, end)
