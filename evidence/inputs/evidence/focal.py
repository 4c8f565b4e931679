"""Inputs with finitely many focal elements, which include numbers and intervals."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from operator import mul
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from evidence.core.bounds import Bounds, Guarantee
from evidence.core.errors import EvidenceError
from evidence.core.grid import Grid
from evidence.core.numbers import Number, exact, plain, proportion
from evidence.inputs.averages import Averages
from evidence.inputs.base import Ends, Input, Slices
from evidence.plots import drawing, quantity as sketches
from evidence.rigorous.exact import Array, Exact, decimal_above, decimal_below, nearest
from evidence.rigorous.intervals import Interval, union
from evidence.rigorous.rational import Span

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Element = tuple[Exact, Exact, Fraction]
_MOST_EXACT = 5000
"""The mean of more elements than this is added up in floats."""


class Focal(Input):
    """Intervals with masses, in the order of their levels. It iterates as (lower, upper, mass)."""

    monotone = False
    symbols: tuple[Any, ...] | None = None
    """The masses, where any is a SymPy expression."""
    widened = False
    """Whether the elements stand, from outside, for something finer."""
    conflict: float | None = None
    """The mass of the pairs that had nothing in common, if a rule of combination made this input."""

    def __init__(self, lower: Array, upper: Array, masses: Grid, *, nested: bool = False) -> None:
        """The ends are floats, read as decimals, or fractions in arrays of objects."""
        self.lower, self.upper, self.masses, self.nested = lower, upper, masses, nested
        self.one_valued = bool(np.array_equal(lower, upper))

    @staticmethod
    def of(elements: Iterable[Element], *, nested: bool = False) -> Focal:
        """Exact elements, with masses in any proportion."""
        kept = sorted((e for e in elements if e[2]), key=lambda e: (e[0], -e[1] if nested else e[1]))
        lower, upper, masses = zip(*kept, strict=True)
        return Focal(column(lower), column(upper), Grid.of_masses(masses), nested=nested)

    @staticmethod
    def of_floats(lower: Array, upper: Array, weights: Array) -> Focal:
        """Many elements at once, with whole weights."""
        order = np.lexsort((upper, lower))
        order = order[weights[order] != 0]
        return Focal(lower[order], upper[order], Grid.of_weights(weights[order]))

    def __len__(self) -> int:
        return len(self.masses)

    def __iter__(self) -> Iterator[tuple[float, float, float]]:
        columns = (self.lower, self.upper, self.masses.masses)
        return zip(*(np.asarray(each, float).tolist() for each in columns), strict=True)

    def written(self) -> Any:
        """The spec of an input that no constructor made: its elements, unless they are an estimate."""
        rows = np.column_stack([self.lower, self.upper, self.masses.weights])
        return {"focal": {"elements": rows, "normalise": True}} if self.proved else None

    def elements(self) -> list[Element]:
        self.require_numbers()
        return [(exact(self.lower[j]), exact(self.upper[j]), self.masses.mass(j)) for j in range(len(self))]

    def require_numbers(self) -> None:
        if self.symbols is not None:
            raise EvidenceError("symbolic masses work only with independent(problem, exact=True).probability")

    @cached_property
    def floats(self) -> Ends:
        return _enclosed(self.lower), _enclosed(self.upper)

    def _index(self, u: Array) -> Array:
        return np.searchsorted(self.masses.levels.hi[1:-1], u, "left")

    def ends(self, u: Interval) -> Ends:
        first, last = self._index(u.lo), np.searchsorted(self.masses.levels.lo[1:-1], u.hi, "left")
        left, right = self.floats
        return union(left[first], left[last]), union(right[first], right[last])

    def cut(self, u: Array, alpha: Any = None, *, nominal: bool = False) -> Interval:
        ends = Interval(self.lower, self.upper) if nominal else Interval(self.floats[0].lo, self.floats[1].hi)
        return ends[self._index(u)].map(lambda end: np.asarray(end, float))

    def span(self, u: Fraction, alpha: Fraction | None = None) -> Span:
        j = int(self._index(np.array(float(u))))
        return Span(exact(self.lower[j]), exact(self.upper[j]))

    def grid(self, size: int) -> Grid:
        if size >= len(self):
            return self.masses
        kept = np.searchsorted(self.masses.levels.lo, Grid.graded(size).levels.lo)
        return Grid(self.masses.edges[np.unique(kept)])

    def slices(self, grid: Grid, *, nominal: bool = False) -> Slices:
        first, last = grid.parents(self.masses)
        left, right = self.floats
        if nominal:
            left, right = (Interval(v, v) for v in (np.asarray(c, float) for c in (self.lower, self.upper)))

        def over(pick: np.ufunc, values: Array) -> Array:
            result: Array = pick(pick.reduceat(values, first), values[last])
            return result

        def span(j: int) -> Span:
            members = slice(first[j], last[j] + 1)
            return Span(exact(self.lower[members].min()), exact(self.upper[members].max()))

        outer = Interval(over(np.minimum, left.lo), over(np.maximum, right.hi))
        return Slices(outer, Interval(over(np.maximum, left.hi), over(np.minimum, right.lo)), span)

    def denominator(self, grid: Grid) -> int | None:
        ends = np.concatenate([self.lower, self.upper])
        if ends.dtype == object:
            return math.lcm(*{end.denominator for end in map(exact, ends) if isinstance(end, Fraction)})
        return decimal_scale(ends[np.isfinite(ends)])

    @cached_property
    def pbox(self) -> Focal:
        """The p-box: the lower ends in order, paired by level with the upper ends in order."""
        self.require_numbers()
        by_lower, by_upper = np.argsort(self.lower, kind="stable"), np.argsort(self.upper, kind="stable")
        lefts, rights = (Grid.of_weights(self.masses.weights[order]) for order in (by_lower, by_upper))
        grid = lefts.merged(rights)
        lower = self.lower[by_lower[grid.parents(lefts)[0]]]
        upper = self.upper[by_upper[grid.parents(rights)[0]]]
        return Focal(lower, upper, grid).derived_from(self)

    def derived_from(self, *sources: Input) -> Self:
        self.widened = any(not isinstance(source, Focal) or source.widened for source in sources)
        return super().derived_from(*sources)

    def pbox_ends(self, u: Interval) -> Ends:
        return self.pbox.ends(u)

    @property
    def guarantee(self) -> Guarantee:
        return "exact" if self.proved and not self.widened else super().guarantee

    def level_of(self, x: Exact, end: int, *, closed: bool = True) -> Interval:
        self.require_numbers()
        ends = (self.lower, self.upper)[end]
        near, limit = np.asarray(ends, float), nearest(x)
        inside = near < limit
        for j in np.flatnonzero(near == limit):
            inside[j] = exact(ends[j]) <= x if closed else exact(ends[j]) < x
        share = Fraction(sum(self.masses.weights[inside].tolist()), self.masses.total)
        return Interval(decimal_below(share), decimal_above(share))

    @cached_property
    def averages(self) -> Averages:
        self.require_numbers()
        return Averages(Interval(self.floats[0].lo, self.floats[1].hi), self.masses.masses, self.tails)

    @property
    def mean_span(self) -> Span:
        if len(self) > _MOST_EXACT:
            return super().mean_span
        lower, upper, masses = zip(*self.elements(), strict=True)
        return Span(sum(map(mul, lower, masses)), sum(map(mul, upper, masses)), self.widened)

    @property
    def variance_span(self) -> Span:
        if len(self) > _MOST_EXACT or not np.array_equal(self.lower, self.upper):
            return super().variance_span
        mean = self.mean_span.lo
        variance = sum(mass * (value - mean) ** 2 for value, _, mass in self.elements())
        return Span(variance, variance, self.widened)

    def quantile(self, p: Number) -> Bounds:
        box = self.pbox
        level = math.ceil(proportion(p, "the probability") * box.masses.total)
        j = int(np.searchsorted(box.masses.edges[1:], level))
        return Bounds(decimal_below(exact(box.lower[j])), decimal_above(exact(box.upper[j])), self.guarantee)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the focal elements as boxes, each as tall as its mass."""
        self.require_numbers()
        ax, grid = drawing.axes(ax), self.grid(200)
        cuts = self.slices(grid, nominal=True).outer
        sketches.draw_focal(ax, cuts.lo, cuts.hi, grid.masses)
        return ax


def column(ends: Sequence[Exact]) -> Array:
    decimal = all(isinstance(end, float) or not isinstance(plain(end), str) for end in ends)
    return np.array(ends, float if decimal else object)


def _enclosed(ends: Array) -> Interval:
    if ends.dtype != object:
        return Interval.decimals(ends)
    floats = [Interval.of(exact(end)) for end in ends]
    return Interval(np.array([each.lo for each in floats]), np.array([each.hi for each in floats]))


def decimal_scale(values: Array) -> int | None:
    """The least power of ten that makes all of `values` whole numbers of at most 15 digits."""
    for digits in range(16):
        scale: int = 10**digits
        if np.abs(values).max(initial=0) >= 1e15 / scale:
            break
        if np.array_equal(np.rint(values * scale) / scale, values):
            return scale
    return None
