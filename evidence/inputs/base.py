"""The input protocol: a level in (0, 1) maps to a closed interval, the cut."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from evidence.core import drawing
from evidence.core.bounds import Bounds, Guarantee, pair_text, stacked
from evidence.core.elementary import maximum, minimum
from evidence.core.grid import Grid
from evidence.core.intervals import Interval, choose, union
from evidence.core.numbers import LARGEST, Array, Exact, Number, exact, float_above, float_below, proportion
from evidence.core.rational import Span

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Ends: TypeAlias = tuple[Interval, Interval]
"""Enclosures of the lower and of the upper end of some cuts."""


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


class Input(ABC):
    """What is known about one quantity."""

    nested = False
    """Whether the level is a possibility level α, so that cuts shrink as it rises."""
    fuzzy = False
    """Whether a parameter has α-levels of its own."""
    proved = True
    """False if the cuts were found by search and may be too narrow."""
    notes: tuple[str, ...] = ()
    spec: Any = None
    """How a problem file would write this input, if one can."""

    @abstractmethod
    def ends(self, u: Interval) -> Ends:
        """The ends of the cuts at levels `u`, which are thin intervals. Each end is monotone in u."""

    def cut(self, u: Array, alpha: Any = None, *, nominal: bool = False) -> Interval:
        """The cuts at sampled levels. `alpha` is the level of any fuzzy parameter."""
        left, right = self.ends(Interval(u, u))
        return Interval(tidy(left), tidy(right)) if nominal else Interval(left.lo, right.hi)

    def span(self, u: Fraction, alpha: Fraction | None = None) -> Span:
        """One cut with exact ends."""
        return Span.of(self.cut(np.array([float(u)]), None if alpha is None else float(alpha))[0])

    def grid(self, size: int) -> Grid:
        """The slices that suit this input, about `size` of them."""
        return Grid.graded(size, (True, not self.nested))

    def slices(self, grid: Grid, *, nominal: bool = False) -> Slices:
        """The input on `grid`. Nominal ends drop the rounding allowance, so that neighbours share them."""
        left, right = self.ends(grid.levels)
        if nominal:
            left, right = (_tidied(end) for end in (left, right))
        left, right = union(left[:-1], left[1:]), union(right[:-1], right[1:])
        outer = Interval(np.minimum(left.lo, LARGEST), np.maximum(right.hi, -LARGEST))
        return Slices(outer, Interval(left.hi, right.lo), lambda j: Span.of(outer[j]))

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

    @property
    def guarantee(self) -> Guarantee:
        return "enclosure" if self.proved else "estimate"

    def level_of(self, x: Exact, end: int, *, closed: bool = True) -> Interval:
        """The share of levels whose lower (`end` 0) or upper (1) quantile is at most, or below, `x`."""
        # Bisect on the bits of a float, to keep the relative accuracy of tail probabilities.
        lo, hi = np.zeros(2, np.int64), np.ones(2).view(np.int64)
        for _ in range(63):
            mid = lo + (hi - lo) // 2
            found = self.pbox_ends(Interval(mid.view(float), mid.view(float)))[end]
            surely, maybe = found.hi[0], found.lo[1]
            below = (
                [surely <= float_below(x), maybe <= float_above(x)]
                if closed
                else [surely < float_below(x), maybe < float_above(x)]
            )
            lo, hi = np.where(below, mid, lo), np.where(below, hi, mid)
        if self.support.hi < x or (closed and self.support.hi == x):
            return Interval(1.0, 1.0)
        return Interval(float(lo.view(float)[0]), 0.0 if self.support.lo > x else float(hi.view(float)[1]))

    def cdf(self, x: Any) -> Bounds:
        """Bounds on P(X ≤ x), for a number or an array."""
        if np.ndim(x):
            return stacked([self.cdf(each) for each in np.ravel(x)], np.shape(x))
        limit = exact(x, "the threshold")
        return Bounds(self.level_of(limit, 1).lo, self.level_of(limit, 0).hi, self.guarantee)

    def quantile(self, p: Number) -> Bounds:
        """Bounds on the p-quantile."""
        left, right = self.pbox_ends(Interval.of(proportion(p, "the probability")).map(np.atleast_1d))
        return Bounds(float(left.lo[0]), float(right.hi[0]), self.guarantee)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw a possibility distribution, or else the bounds on the CDF."""
        ax = drawing.axes(ax)
        levels = np.linspace(0, 1, 401)
        left, right = self.ends(Interval(levels, levels))
        if self.nested:
            drawing.draw_membership(ax, levels, left.lo, right.hi)
            return ax
        lo, hi = (np.where(np.abs(end) < 1e300, end, np.nan) for end in (left.lo, right.hi))
        ax.plot(lo, levels, hi, levels, **drawing.STYLES[0])
        ax.fill_betweenx(levels, lo, hi, color=drawing.STYLES[0]["color"], alpha=0.12, linewidth=0)
        ax.set(ylim=(-0.03, 1.03), ylabel="cumulative probability")
        return ax

    def __repr__(self) -> str:
        if self.spec is not None:
            return describe(self.spec)
        return f"{type(self).__name__.lower()} on {pair_text(float(self.support.lo), float(self.support.hi))}"


def complement(u: Interval) -> Interval:
    """1 − u, widened only where the subtraction is not exact."""
    lo, hi = 1 - u.hi, 1 - u.lo
    return Interval(
        np.where(1 - lo == u.hi, lo, np.nextafter(lo, 0)), np.where(1 - hi == u.lo, hi, np.nextafter(hi, 1))
    )


def envelope_of(candidates: list[Interval]) -> Ends:
    """The least and the greatest of several quantile functions."""
    left = right = candidates[0]
    for candidate in candidates[1:]:
        left, right = minimum(left, candidate), maximum(right, candidate)
    return left, right


def tidy(end: Interval) -> Array:
    """A short decimal inside each enclosure, so that a simulator is given 0.1 and not 0.09999999999999999."""
    with np.errstate(all="ignore"):
        centre = end.lo / 2 + end.hi / 2
        scale = 10.0 ** np.clip(12 - np.floor(np.log10(np.abs(centre))), 0, 22)
        short = np.rint(centre * scale) / scale
    return np.asarray(np.where((end.lo <= short) & (short <= end.hi), short, centre))


def _tidied(end: Interval) -> Interval:
    """Thin enclosures as points. A wide one is no rounding allowance, and stays."""
    with np.errstate(all="ignore"):
        size = np.minimum(np.abs(end.lo), np.abs(end.hi))
        thin = end.hi - end.lo <= 1e-8 * (size + np.median(np.append(size[size < 1e300], 0)))
    return choose(thin, Interval(*[tidy(end)] * 2), end)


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
