"""The input protocol: a level in (0, 1) maps to a closed interval, the cut."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np

from evidence.core.bounds import Bounds, Guarantee, pair_text, stacked
from evidence.core.grid import Grid
from evidence.core.guard import Guarded
from evidence.core.numbers import Number, exact, proportion
from evidence.inputs.averages import SLICES, Averages, bounds_of, deepened, narrowed_by
from evidence.inputs.expression import Operand
from evidence.inputs.levels import Level, complement, narrowed
from evidence.inputs.nominal import tidied, tidy
from evidence.inputs.tails import Stated, Tails, within
from evidence.plots import drawing, quantity as sketches
from evidence.rigorous.elementary import maximum, minimum
from evidence.rigorous.exact import LARGEST, Array, Exact, float_above, float_below
from evidence.rigorous.intervals import Interval, intersect, union
from evidence.rigorous.rational import REALS, Span

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Ends: TypeAlias = tuple[Interval, Interval]
"""Enclosures of the lower and of the upper end of some cuts."""
FAR_TAIL = 1e-4
"""A tail with less mass than this has lost four digits as a level near 1."""


@dataclass(frozen=True)
class Slices:
    """An input on a grid of levels.

    `outer` holds every cut of a slice. `inner` runs from the highest lower end to the lowest upper end:
    it is common to all the cuts, or, where it is reversed, touches them all.
    """

    outer: Interval
    inner: Interval
    span: Callable[[int], Span]
    """One outer slice with exact ends."""


class Input(Operand, Guarded, ABC):
    """What is known about one quantity."""

    nested = False
    """Whether the level is a possibility level α, so that cuts shrink as it rises."""
    fuzzy = False
    """Whether a parameter has α-levels of its own."""
    proved = True
    """False if the cuts were found by search and may be too narrow."""
    monotone = True
    """Whether each end of the cut moves one way with the level. If not, only `slices` bounds a range of levels."""
    one_valued = False
    """Whether every cut is a point, by the way the input was made. Probing levels cannot show that: the ends of a
    discrete p-box may differ only on slivers beside its jumps."""
    limits = REALS
    """Exact ends that no cut passes, which settle ties that floats cannot."""
    stated = Stated()
    """The mean and the variance, where they were given."""
    notes: tuple[str, ...] = ()
    spec: Any = None
    """How a problem file would write this input, if one can."""
    arguments: tuple[tuple[str, Input], ...] = ()
    """The very inputs that its constructor was given, each with the name of its argument."""

    @abstractmethod
    def ends(self, u: Interval) -> Ends:
        """The ends of the cuts at levels `u`, which are thin intervals."""

    def derived_from(self, *sources: Input) -> Self:
        """This input, just built, with the caveats of those that it was built from."""
        self.proved = all(source.proved for source in sources)
        self.notes = tuple(dict.fromkeys(note for source in sources for note in source.notes))
        return self

    def cut(self, u: Array, alpha: Any = None, *, nominal: bool = False) -> Interval:
        """The cuts at sampled levels. `alpha` is the level of any fuzzy parameter."""
        return self._sampled(self.ends(Interval(u, u)), nominal)

    def _sampled(self, ends: Ends, nominal: bool) -> Interval:
        return Interval(*map(tidy, ends, self._spreads)) if nominal else Interval(ends[0].lo, ends[1].hi)

    @cached_property
    def _spreads(self) -> list[float]:
        """How far each end moves over the body of the levels."""
        levels = np.array([0.1, 0.9])
        with np.errstate(invalid="ignore"):
            moves = [np.ptp(end.lo / 2 + end.hi / 2) for end in self.ends(Interval(levels, levels))]
        return [float(move) if move < 1e300 else 0.0 for move in moves]

    def _exact(self, cut: Interval) -> Span:
        span, limits = Span.of(cut), self.limits
        return Span(max(span.lo, limits.lo), min(span.hi, limits.hi), True)

    def span(self, u: Fraction, alpha: Fraction | None = None) -> Span:
        """One cut with exact ends."""
        return self._exact(self.cut(np.array([float(u)]), None if alpha is None else float(alpha))[0])

    def grid(self, size: int) -> Grid:
        """The slices that suit this input, about `size` of them."""
        return Grid.graded(size, (True, not self.nested))

    def slices(self, grid: Grid, *, nominal: bool = False) -> Slices:
        """The input on `grid`. Nominal ends drop the rounding allowance, so that neighbours share them."""
        left, right = self.ends(grid.levels)
        if nominal:
            left, right = map(tidied, (left, right), self._spreads)
        left, right = union(left[:-1], left[1:]), union(right[:-1], right[1:])
        outer = Interval(np.minimum(left.lo, LARGEST), np.maximum(right.hi, -LARGEST))
        return Slices(outer, Interval(left.hi, right.lo), lambda j: self._exact(outer[j]))

    def denominator(self, grid: Grid) -> int | None:
        """A whole number that makes every end of every outer slice whole, if there is one."""
        return None

    def pbox_ends(self, u: Interval) -> Ends:
        """The two quantile functions, which differ from `ends` when cuts do not rise with the level."""
        if not self.nested:
            return self.ends(u)
        return self.ends(u)[0], self.ends(complement(u))[1]

    @cached_property
    def support(self) -> Span:
        """The hull of all cuts."""
        return self.slices(Grid.equal(1)).span(0)

    @cached_property
    def tails(self) -> Tails:
        """How far the cuts go beyond any slice. Without a closed form, only the support tells."""
        return within(self.support)

    @cached_property
    def averages(self) -> Averages:
        grid = deepened(self.grid(SLICES))
        return Averages(self.slices(grid).outer, grid.masses, self.tails)

    @property
    def mean_span(self) -> Span:
        """The range of the mean. It is the exact one unless it is marked `rounded`."""
        return narrowed_by(self.stated.mean, lambda: self.averages.mean)

    @property
    def variance_span(self) -> Span:
        return narrowed_by(self.stated.variance, lambda: self.averages.variance)

    @property
    def guarantee(self) -> Guarantee:
        return "enclosure" if self.proved else "estimate"

    def level_of(self, x: Exact, end: int, *, closed: bool = True) -> Interval:
        """The share of levels whose lower (`end` 0) or upper (1) quantile is at most, or below, `x`."""
        return self._share(x, end, closed, above=False)

    def tails_at(self, x: Exact, end: int, *, closed: bool = True) -> tuple[Interval, Interval]:
        """`level_of`, and 1 less that, with its own digits however small it is."""
        level = self.level_of(x, end, closed=closed)
        rest = complement(level).map(float)
        return level, intersect(rest, self._share(x, end, closed, above=True)) if 0 < rest.hi < FAR_TAIL else rest

    def _share(self, x: Exact, end: int, closed: bool, *, above: bool) -> Interval:
        if self.support.hi < x or (closed and self.support.hi == x):
            return Interval(1.0 - above, 1.0 - above)
        if self.support.lo > x or (not closed and self.support.lo == x):
            return Interval(0.0 + above, 0.0 + above)
        limit = float_below(x) if closed else math.nextafter(float_above(x), -math.inf)

        def sides(shares: Array) -> tuple[Array, Array]:
            share = Interval(shares, shares)
            level = complement(share)
            found = self.pbox_ends(Level(level.lo, level.hi, share) if above else share)[end]
            inside, outside = found.hi <= limit, found.lo > limit
            return (outside, inside) if above else (inside, outside)

        return narrowed(sides)

    def cdf(self, x: Any) -> Bounds:
        """Bounds on P(X ≤ x).

        Args:
            x: A number or an array.

        Example:
            >>> import evidence as ev
            >>> ev.focal([(0, 1, 0.2), (1, 3, 0.8)]).cdf(2)
            [0.2, 1] (exact)
        """
        if np.ndim(x):
            return stacked([self.cdf(each) for each in np.ravel(x)], np.shape(x))
        limit = exact(x, "the threshold")
        least = self.level_of(limit, 1)
        most = least if self.one_valued else self.level_of(limit, 0)
        return Bounds(least.lo, most.hi, self.guarantee)

    def quantile(self, p: Number) -> Bounds:
        """Bounds on the p-quantile.

        Args:
            p: A number or an array.

        Example:
            >>> import evidence as ev
            >>> ev.focal([(0, 1, 0.2), (1, 3, 0.8)]).quantile(0.5)
            [1, 3] (exact)
        """
        left, right = self.pbox_ends(Interval.of(proportion(p, "the probability")).map(np.atleast_1d))
        return Bounds(float(left.lo[0]), float(right.hi[0]), self.guarantee)

    def mean(self) -> Bounds:
        """Bounds on the mean of every distribution that lies within the input and has any mean that was stated.

        Example:
            >>> import evidence as ev
            >>> ev.distribution_free(0, 10, mean=3).mean()
            [3, 3] (exact)
        """
        return bounds_of(self.mean_span, self.guarantee)

    def variance(self) -> Bounds:
        """Bounds on the variance of every distribution that lies within the input and has the stated moments.

        Example:
            >>> import evidence as ev
            >>> ev.normal([0, 1], 2).variance()
            [4, 4] (exact)
        """
        return bounds_of(self.variance_span, self.guarantee)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw a possibility distribution, or else the bounds on the CDF."""
        ax = drawing.axes(ax)
        levels = np.sin(np.linspace(0, np.pi / 2, 401)) ** 2  # closer together in the tails
        left, right = self.ends(Interval(levels, levels))
        (sketches.draw_possibility if self.nested else sketches.draw_pbox)(ax, levels, left.lo, right.hi)
        return ax

    def __repr__(self) -> str:
        if self.spec is not None:
            return describe(self.spec)
        return f"{type(self).__name__.lower()} on {pair_text(float(self.support.lo), float(self.support.hi))}"


def envelope_of(candidates: list[Interval]) -> Ends:
    """The least and the greatest of several quantile functions."""
    left = right = candidates[0]
    for candidate in candidates[1:]:
        left, right = minimum(left, candidate), maximum(right, candidate)
    return left, right


def describe(spec: Any) -> str:
    """An input's spec as the call that would make it, with long lists cut short."""
    if isinstance(spec, dict) and len(spec) == 1:
        ((kind, arguments),) = spec.items()
        if isinstance(arguments, dict):
            return f"{kind}({', '.join(f'{key}={describe(value)}' for key, value in arguments.items())})"
        return f"{kind}({describe(arguments).removeprefix('[').removesuffix(']')})"
    if isinstance(spec, list | np.ndarray):
        rest = f", … {len(spec) - 6:,} more" if len(spec) > 6 else ""
        return f"[{', '.join(describe(item) for item in spec[:6])}{rest}]"
    return str(spec)
