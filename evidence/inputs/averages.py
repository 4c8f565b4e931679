"""The mean and the variance of one input, from fine slices and the closed forms of its tails."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evidence.core.bounds import Bounds, Guarantee
from evidence.core.grid import Grid
from evidence.core.randomset import RandomSet
from evidence.inputs.tails import Tails
from evidence.rigorous.exact import Array, decimal_above, decimal_below
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rational import Span
from evidence.rigorous.rounding import TINY, down, sum_above, sum_below, up

SLICES = 2**17
"""These leave about 1e-5 of the input's spread."""
_DEEP_SLICES = 300
"""In each far tail. Their masses then fall by a twentieth from one to the next."""
_ENDLESS = 1e300
"""An end beyond this may stand for an infinity, so its slice is left to the closed form of the tail."""
_TOO_LARGE_TO_SQUARE = 1e150
_ONE_TAIL = {0: 1}


def deepened(grid: Grid) -> Grid:
    """With more slices in the far tails, as far as levels go. A heavy tail has a part of its mean there."""
    levels = 2.0 ** -np.linspace(30, 52, min(_DEEP_SLICES, len(grid) // 16))
    return grid.merged(Grid.of_levels(np.append(levels, 1 - levels))) if len(levels) else grid


@dataclass(frozen=True, eq=False)
class Averages:
    """Over every distribution that lies within the cuts."""

    outer: Interval
    masses: Array
    tails: Tails

    def _least(self, ends: Array, side: int) -> float:
        """At most the mean of values that lie above `ends`, and within one side's reach."""
        reach, endless = self.tails[side], ends < -_ENDLESS
        mass = sum_above(self.masses[endless])
        terms = Interval.at(np.append(self.masses[~endless], mass)) * Interval.at(
            np.append(ends[~endless], -reach.anchor)
        )
        return sum_below(np.append(terms.lo, -reach.beyond.on_event(mass, _ONE_TAIL)))

    @cached_property
    def mean(self) -> Interval:
        return Interval(self._least(self.outer.lo, 0), -self._least(-self.outer.hi, 1))

    @cached_property
    def variance(self) -> Interval:
        least = max(0.0, RandomSet(self.outer.lo, self.outer.hi, self.masses).variance()[0] - TINY)
        finite = (self.outer.lo > -_TOO_LARGE_TO_SQUARE) & (self.outer.hi < _TOO_LARGE_TO_SQUARE)
        if not finite.any():
            return Interval(least, math.inf)
        core = RandomSet(self.outer.lo[finite], self.outer.hi[finite], self.masses[finite])
        centre, mass = core.centre(furthest=True)[0], sum_above(self.masses[~finite])
        far = sum(
            ((reach.beyond + float(up(reach.anchor - sign * centre))) ** 2).on_event(mass, _ONE_TAIL)
            for sign, reach in zip((-1, 1), self.tails, strict=True)
        )
        underflow = TINY if self.outer.lo.min() < self.outer.hi.max() else 0.0
        return Interval(float(down(least)), float(up(core.variance()[1] + far + underflow)))


def bounds_of(span: Span, guarantee: Guarantee) -> Bounds:
    label = guarantee if guarantee == "estimate" else "enclosure" if span.rounded else "exact"
    return Bounds(decimal_below(span.lo), decimal_above(span.hi), label)


def narrowed_by(stated: Span | None, found: Callable[[], Interval]) -> Span:
    """A stated range as it is, if all of it is possible, and otherwise what the cuts leave of it."""
    if stated is not None and not stated.rounded:
        return stated
    span = Span.of(found())
    if stated is None or max(span.lo, stated.lo) > min(span.hi, stated.hi):
        return span
    return Span(max(span.lo, stated.lo), min(span.hi, stated.hi), True)
