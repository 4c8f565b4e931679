"""Inputs whose cuts move linearly with the level: trapezoids and uniform distributions."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from evidence.core.errors import EvidenceError, listed
from evidence.core.grid import Grid
from evidence.core.numbers import Number, finite
from evidence.inputs.base import Ends, Input, Slices
from evidence.inputs.recording import recorded
from evidence.inputs.tails import Reach, Tails
from evidence.rigorous.allowances.families import line_error
from evidence.rigorous.exact import Array, float_below
from evidence.rigorous.growth import RARITY
from evidence.rigorous.intervals import Interval, choose
from evidence.rigorous.rational import Span

Line = tuple[Fraction, Fraction]
"""An end's value at level 0 and at level 1."""
_PLAIN_SIZE = 1e290
"""Between this and its reciprocal, no width overflows and no allowance underflows."""


class Linear(Input):
    """Each end of the cut runs along a straight line, so that slices have exact ends."""

    def __init__(self, left: Line, right: Line, *, nested: bool = False) -> None:
        self.left, self.right, self.nested = left, right, nested
        self.one_valued = left == right
        self._limits = Interval.between(min(left), max(right))
        self.limits = Span(min(left), max(right))

    def ends(self, u: Interval) -> Ends:
        left = _along(self.left, u)
        return left, left if self.right == self.left else _along(self.right, u)

    def cut(self, u: Array, alpha: Any = None, *, nominal: bool = False) -> Interval:
        (a, b), (c, d), limits = map(float, self.left), map(float, self.right), self._limits
        size = max(abs(a), abs(b), abs(c), abs(d))
        if nominal or not 1 / _PLAIN_SIZE < size < _PLAIN_SIZE:
            return super().cut(u, nominal=nominal)
        # One allowance for the whole line is much cheaper than rounding each step of each sample.
        error = line_error(size)
        return Interval(
            np.maximum(u * (b - a) + (a - error), limits.lo), np.minimum(u * (d - c) + (c + error), limits.hi)
        )

    def span(self, u: Fraction, alpha: Fraction | None = None) -> Span:
        return Span(*(start + u * (stop - start) for start, stop in (self.left, self.right)))  # type: ignore[arg-type]

    def slices(self, grid: Grid, *, nominal: bool = False) -> Slices:
        def span(j: int) -> Span:
            first, last = self.span(grid.level(j)), self.span(grid.level(j + 1))
            return Span(min(first.lo, last.lo), max(first.hi, last.hi))

        return replace(super().slices(grid, nominal=nominal), span=span)

    @cached_property
    def tails(self) -> Tails:
        lower, upper = (
            Reach.up_to(limit, RARITY / float_below(abs(stop - start)))
            for limit, (start, stop) in ((-self.limits.lo, self.left), (self.limits.hi, self.right))
        )
        return lower, upper

    @property
    def mean_span(self) -> Span:
        return Span(sum(self.left) / 2, sum(self.right) / 2)

    @property
    def variance_span(self) -> Span:
        variance = (self.left[1] - self.left[0]) ** 2 / 12
        return Span(variance, variance) if self.left == self.right else super().variance_span

    def denominator(self, grid: Grid) -> int:
        steps = grid.total // math.gcd(*grid.edges.tolist())
        return steps * math.lcm(*(value.denominator for value in self.left + self.right))


def _along(line: Line, u: Interval) -> Interval:
    start, stop = line
    value = Interval.of(start) + u * Interval.of(abs(stop - start)).signed(1 if stop >= start else -1)
    value = value.clip(Interval.between(min(line), max(line)))
    # Keep the two extremes free of rounding: they often sit on the edge of the model's domain.
    if not u.lo.all():
        value = choose(u.hi == 0, Interval.of(start), value)
    return choose(u.lo == 1, Interval.of(stop), value) if (u.lo == 1).any() else value


@recorded("possibility")
def possibility(*points: Number) -> Input:
    """A possibility distribution: the range that surely holds a quantity, and the part that is most likely.

    Args:
        *points: (low, core low, core high, high) for a trapezoid, or (low, most likely, high) for a triangle.

    Example:
        >>> possibility(1, 2, 3, 5).cdf(4)
        [0.4999, 1] (enclosure)
    """
    if len(points) not in (3, 4):
        raise EvidenceError(
            "a possibility distribution takes 3 numbers (low, most likely, high) "
            f"or 4 (low, core low, core high, high), not {len(points)}"
        )
    values = [finite(point, "a point of a possibility distribution") for point in points]
    if any(a > b for a, b in pairwise(values)):
        raise EvidenceError(f"the points of a possibility distribution must not decrease: {listed(points)}")
    return Linear((values[0], values[1]), (values[-1], values[-2]), nested=True)
