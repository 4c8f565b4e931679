"""An input seen from its two ends: how much mass goes if its cuts are to stay inside some limits."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evidence.inputs.base import Input
from evidence.ranges.formula import Formula
from evidence.rigorous.allowances.ranges import sum_of_masses_above
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval

_KNOTS = np.concatenate([np.linspace(-28, -8, 21), np.linspace(-7.5, 7.5, 61)])
"""Log-odds of the depths between which a tail is smoothed."""
_MODERATE = 1e100
"""For the tuning, an end past this counts as infinite."""
_DEEPEST_POLE = 0.25
"""A pole with more mass than this before it is not in a tail, so the tail is not cut off for it."""


def share_of(odds: Array) -> Array:
    """From log-odds to a probability."""
    return np.asarray(1 / (1 + np.exp(-odds)))


def odds_of(share: Array) -> Array:
    share = np.clip(share, 1e-300, 1 - 1e-9)
    return np.asarray(np.log(share / (1 - share)))


@dataclass(frozen=True, eq=False)
class Side:
    """The lower ends of an input's slices, or those of its negative, in order."""

    ends: Array
    before: Array
    """At least the mass of the slices before each."""
    order: Array
    pole: int
    """The slices before this one reach as far as a value at which the formula may be undefined."""

    @staticmethod
    def of(ends: Array, masses: Array, spoiled: Array) -> Side:
        order = np.argsort(ends, kind="stable")
        before = sum_of_masses_above(np.append(0, np.cumsum(masses[order])[:-1]), len(order))
        poles = np.flatnonzero(spoiled[order] & (before < _DEEPEST_POLE))
        return Side(ends[order], before, order, min(int(poles.max(initial=-1)) + 1, len(order) - 1))

    def kept_from(self, depth: Array) -> Array:
        """The first slice that is kept if at most the mass `depth` is cut off, or else all that a pole spoils."""
        return np.maximum(np.searchsorted(self.before, depth, "right") - 1, self.pole)

    @cached_property
    def _smoothed(self) -> Array:
        finite = self.ends[np.abs(self.ends) < _MODERATE]
        limits = (finite[0], finite[-1]) if len(finite) else (-_MODERATE, -_MODERATE)
        return np.clip(self.ends[self.kept_from(share_of(_KNOTS))], *limits)

    def near(self, odds: Array) -> Array:
        """About the end at a depth that is given as log-odds, without steps, so that it has a slope."""
        return np.asarray(np.interp(odds, _KNOTS, self._smoothed))


@dataclass(frozen=True, eq=False)
class Tails:
    """Depths have a first axis of two: the mass that is cut off below, and above."""

    name: str
    sides: tuple[Side, Side]

    @staticmethod
    def of(name: str, value: Input, formula: Formula, size: int) -> Tails:
        grid = value.grid(size)
        outer = value.slices(grid).outer.spread((len(grid),))
        spoiled = np.broadcast_to(formula.spoiled({name: outer}), len(grid))
        return Tails(name, (Side.of(outer.lo, grid.masses, spoiled), Side.of(-outer.hi, grid.masses, spoiled)))

    @cached_property
    def is_nested(self) -> bool:
        """Whether both sides lose the same slices first, as those of a possibility distribution do."""
        return np.array_equal(self.sides[0].order, self.sides[1].order)

    def near(self, odds: Array) -> Array:
        return np.stack([self.sides[0].near(odds[0]), -self.sides[1].near(odds[1])])

    def trimmed(self, depths: Array) -> tuple[Interval, Array]:
        """Limits that hold every cut that is kept, and at least the mass of the others."""
        if self.is_nested:
            depths = np.maximum(depths, depths[::-1])
        first = [side.kept_from(depth) for side, depth in zip(self.sides, depths, strict=True)]
        lo, hi = self.sides[0].ends[first[0]], -self.sides[1].ends[first[1]]
        below, above = (side.before[each] for side, each in zip(self.sides, first, strict=True))
        # Limits that cross keep no cut at all, so any interval will do for them.
        limits = Interval(np.minimum(lo, hi), np.maximum(lo, hi))
        return limits, np.maximum(below, above) if self.is_nested else below + above
