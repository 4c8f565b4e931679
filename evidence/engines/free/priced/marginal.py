"""One input as the LP sees it: a typical cut for each of about a thousand slices of its levels."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from evidence.core.grid import Grid
from evidence.core.randomset import Tail
from evidence.inputs.base import Input
from evidence.inputs.evidence.focal import Focal
from evidence.proofs.priced.expectation import first_grid, subdivided
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval

_SLICES = 500
"""At first. More are added where knots crowd."""
_MOST_ELEMENTS = 4000
"""More focal elements are merged, since each round prices all of them at every knot."""
_MOST_SLICES = 20_000
"""Values within rounding of each other stay crowded however thin the slices get."""
_FEW_ENDS = 12
"""So many ends of focal elements can each have three knots."""
_FAR = 1000
"""An end that is infinite with more than negligible mass is cut off at this many times the size of the finite ones."""


class SlicedMarginal:
    def __init__(self, value: Input, grid: Grid | None = None) -> None:
        self.value = value
        self.grid = grid or first_grid(value, _MOST_ELEMENTS if isinstance(value, Focal) else _SLICES)
        slices = value.slices(self.grid)
        ends = np.concatenate([slices.outer.lo, slices.outer.hi, slices.inner.lo, slices.inner.hi])
        sizes = np.abs(ends)
        far = _FAR * (sizes[sizes < 1e100].max(initial=0.0) or 1.0)
        self.outer, inner = (each.clip(Interval(-far, far)) for each in (slices.outer, slices.inner))
        lo, hi = self.outer.lo / 2 + inner.lo / 2, inner.hi / 2 + self.outer.hi / 2
        self.cuts = Interval(np.minimum(lo, hi), np.maximum(lo, hi))
        self.masses = self.grid.masses
        self._inner = inner

    @cached_property
    def precise(self) -> bool:
        """Whether every cut is one value, but for rounding."""
        lo, hi = self.cuts.lo, self.cuts.hi
        width = (hi - lo) > 1e-8 * (np.abs(lo) + np.median(np.abs(lo)))
        return bool(self.masses[width].sum() < 1e-11)

    @property
    def free(self) -> bool:
        """Whether all levels have the same cut, so that any value in it is to be had for nothing."""
        return len(self.grid) == 1

    @cached_property
    def few_ends(self) -> Array | None:
        """The ends of the focal elements, if they are few. The best price then changes only at those."""
        if not isinstance(self.value, Focal) or len(self.value) > _FEW_ENDS**2:
            return None
        ends = np.unique(np.concatenate([self.value.lower, self.value.upper]).astype(float))
        return ends if len(ends) <= _FEW_ENDS else None

    @property
    def fixes_knots(self) -> bool:
        """Whether the first knots are already the best."""
        return self.free or self.few_ends is not None

    def span(self, tail: Array | float) -> Interval:
        """The values that leave no more than the mass `tail` of cuts reaching out on either side."""
        lows, highs = (Tail.of(end, self.masses, rounding=0) for end in (self.outer.lo, -self.outer.hi))
        return Interval(lows.beyond(np.asarray(tail)), -highs.beyond(np.asarray(tail)))

    def refined(self, values: Array) -> SlicedMarginal:
        """With thinner slices wherever an end of the cuts passes one of these rising values."""
        if isinstance(self.value, Focal):
            return self
        passed = sum(
            np.abs(np.searchsorted(values, a) - np.searchsorted(values, b))
            for a, b in ((self.outer.lo, self._inner.lo), (self._inner.hi, self.outer.hi))
        )
        crowded = np.where(np.convolve(np.asarray(passed), np.ones(5), "same") > (2 if self.precise else 1), 4, 1)
        if not len(crowded) < crowded.sum() <= _MOST_SLICES:
            return self
        return SlicedMarginal(self.value, subdivided(self.grid, crowded))
