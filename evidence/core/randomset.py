"""A finite random set of outputs, and the summaries that follow from it."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evidence.core.grid import Grid
from evidence.core.portion import Portion
from evidence.rigorous.allowances.masses import MASS_ERROR, running_error, weighted_sum_above, weighted_sum_below
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rounding import ROUNDING, down

_HUGE = 1e150
"""Past this, a square overflows."""
_TIE = 16 * ROUNDING
"""A point this near a threshold, relative to its size, is taken to be on it. No bound rests on that."""


@dataclass(frozen=True, eq=False)
class Tail:
    """The distribution of one end of a random set: sorted values, and the mass up to each.

    It is an outer bound if `cumulative` is never too small, and an inner one if it is never too large.
    """

    values: Array
    cumulative: Array

    @staticmethod
    def of(values: Array, masses: Array, rounding: int = 1) -> Tail:
        """Sort and add up, with the sums rounded up (1), down (-1) or not at all (0)."""
        order = np.argsort(values)
        total = np.cumsum(masses[order]) * (1 + rounding * running_error(len(order)))
        total[-1] = 1.0
        return Tail(values[order], np.minimum(total, 1.0))

    @property
    def masses(self) -> Array:
        return np.diff(self.cumulative, prepend=0.0)

    def at(self, limit: Array | float) -> Array:
        """The mass of values up to `limit`."""
        last = np.searchsorted(self.values, limit, "right") - 1
        return np.where(last < 0, 0.0, self.cumulative[last])

    def beyond(self, levels: Array) -> Array:
        """The least value of any level above each of `levels`."""
        result: Array = self.values[np.minimum(np.searchsorted(self.cumulative, levels, "right"), len(self) - 1)]
        return result

    def __len__(self) -> int:
        return len(self.values)


def sliced(lower: Tail, negated_upper: Tail, grid: Grid) -> RandomSet:
    """The p-box of two outer tails, thinned outward to the slices of `grid`."""
    lo = lower.beyond(grid.levels.lo[:-1])
    hi = -negated_upper.beyond(grid.mirrored().levels.lo[:-1])[::-1]
    return RandomSet(np.minimum(lo, hi), np.maximum(lo, hi), grid.masses)


@dataclass(frozen=True, eq=False)
class RandomSet:
    """Focal elements [lower[i], upper[i]] with their masses. It iterates as (lower, upper, mass)."""

    lower: Array
    upper: Array
    masses: Array

    def __len__(self) -> int:
        return len(self.masses)

    def __iter__(self) -> Iterator[tuple[float, float, float]]:
        return zip(self.lower.tolist(), self.upper.tolist(), self.masses.tolist(), strict=True)

    @property
    def intervals(self) -> Interval:
        return Interval(self.lower, self.upper)

    @cached_property
    def tails(self) -> tuple[Tail, Tail]:
        """The distributions of the lower end and of the negated upper end."""
        return Tail.of(self.lower, self.masses), Tail.of(-self.upper, self.masses)

    def thinned(self, grid: Grid) -> RandomSet:
        """A p-box on the slices of `grid` that holds every distribution that this set holds."""
        return sliced(*self.tails, grid)

    def mean(self) -> tuple[float, float]:
        return weighted_sum_below(self.lower, self.masses), weighted_sum_above(self.upper, self.masses)

    def shortfall(self, portion: Portion) -> tuple[float, float]:
        return portion.mean_below(self.lower, self.masses), portion.mean_above(self.upper, self.masses)

    def area(self) -> float:
        """The area between the two envelopes, which is the mean width."""
        with np.errstate(all="ignore"):
            return weighted_sum_above(self.upper - self.lower, self.masses)

    def weighted_cdf(self, x: Array, weight: float) -> Array:
        """The CDF of the points that lie `weight` of the way from each lower end to its upper end."""
        with np.errstate(invalid="ignore"):
            between = (1 - weight) * self.lower + weight * self.upper
            points = self.lower if weight == 0 else self.upper if weight == 1 else between  # 0 × ∞ is no number
            size = np.nan_to_num(np.minimum(np.abs(self.lower), np.abs(self.upper)) + np.abs(points), nan=0, posinf=0)
            # The ends were rounded outward, which must not take a point past a threshold that it equals.
            points = points - _TIE * size
        whole_line = np.isnan(points)  # no point stands for it, so its mass is shared as the probabilities would be
        share = (1 - weight) * self.masses[whole_line].sum()
        known = Tail.of(np.where(whole_line, np.inf, points), self.masses, 0)
        return np.asarray(np.minimum(known.at(x) + share, 1.0))

    def variance(self) -> tuple[float, float]:
        """The least and the greatest variance of a distribution that the set holds.

        The variance is the least of E(Y − c)² over c. For a given c each focal element takes its point
        nearest to c, or its end furthest from c, and both results are convex in c.
        """
        if not np.any(np.abs([self.lower, self.upper]) < _HUGE):
            return 0.0, np.inf
        centre, doubt = self.centre(furthest=False)
        near = offsets(self._clipped, centre, furthest=False)
        # Any c bounds the greatest from above; for the least, allow for the slope over what is left of the bracket.
        slope = 2 * abs(self.masses @ near)
        least = max(0.0, float(down(weighted_sum_below(_squares(near).lo, self.masses) - slope * doubt, MASS_ERROR)))
        if not np.all(np.abs([self.lower, self.upper]) < _HUGE):
            return least, np.inf
        far = offsets(self.intervals, self.centre(furthest=True)[0], furthest=True)
        return least, weighted_sum_above(_squares(far).hi, self.masses)

    def centre(self, *, furthest: bool) -> tuple[float, float]:
        """The c of the least or the greatest variance, and how much higher the best c may lie."""
        return self._centres[furthest]

    @cached_property
    def _clipped(self) -> Interval:
        """Clipping brings values nearer together, so it cannot raise the least variance."""
        return self.intervals.clip(Interval(-_HUGE, _HUGE))

    @cached_property
    def _centres(self) -> list[tuple[float, float]]:
        ends = np.concatenate([self.lower, self.upper])
        # Of an end that is far out, only one that takes its whole element there can draw the centre after it.
        stranded = np.concatenate([self.lower > 0, self.upper < 0])
        ends = np.clip(ends[(np.abs(ends) < _HUGE) | stranded], -_HUGE, _HUGE)
        found = []
        for furthest in (False, True):
            left, right = (float(ends.min()), float(ends.max())) if len(ends) else (0.0, 0.0)
            for _ in range(100):
                middle = left / 2 + right / 2
                if middle in (left, right):
                    break
                rising = self.masses @ offsets(self._clipped, middle, furthest=furthest) > 0
                left, right = (middle, right) if rising else (left, middle)
            found.append((left, right - left))
        return found


def offsets(x: Interval, centre: float, *, furthest: bool) -> Array:
    """From `centre` to the nearest point of each interval, or to its furthest end."""
    chosen = np.where(centre - x.lo > x.hi - centre, x.lo, x.hi) if furthest else np.clip(centre, x.lo, x.hi)
    return np.asarray(np.clip(chosen - centre, -2 * _HUGE, 2 * _HUGE))


def _squares(x: Array) -> Interval:
    size = Interval.at(np.abs(x))
    return size * size
