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
from evidence.rigorous.rounding import down, sum_below, up

SLICES = 2**17
"""These leave about 1e-5 of the input's spread."""
_DEEP_SLICES = 300
_HUGE = 1e150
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
        reach, endless = self.tails[side], ends < -_HUGE
        mass = float(up(self.masses[endless].sum(), 1e-12))
        far = mass * reach.anchor + reach.beyond.on_event(mass, _ONE_TAIL)
        return sum_below(np.append((self.masses * ends)[~endless], -far))

    @cached_property
    def mean(self) -> Interval:
        return Interval(self._least(self.outer.lo, 0), -self._least(-self.outer.hi, 1))

    @cached_property
    def variance(self) -> Interval:
        least = RandomSet(self.outer.lo, self.outer.hi, self.masses).variance()[0]
        finite = (self.outer.lo > -_HUGE) & (self.outer.hi < _HUGE)
        if not finite.any():
            return Interval(least, math.inf)
        core = RandomSet(self.outer.lo[finite], self.outer.hi[finite], self.masses[finite])
        centre, mass = core.centre(furthest=True)[0], float(up(self.masses[~finite].sum(), 1e-12))
        far = sum(
            ((reach.beyond + float(up(reach.anchor - sign * centre))) ** 2).on_event(mass, _ONE_TAIL)
            for sign, reach in zip((-1, 1), self.tails, strict=True)
        )
        return Interval(float(down(least)), float(up(core.variance()[1] + far)))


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
