"""Conversions between possibility distributions, p-boxes and focal elements, and truncation."""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from evidence.core.errors import EvidenceError
from evidence.core.grid import Grid
from evidence.core.intervals import Interval
from evidence.core.numbers import Exact, Number, count, exact, plain
from evidence.core.randomset import RandomSet
from evidence.core.rational import Span
from evidence.inputs.base import Ends, Input, complement
from evidence.inputs.coerce import numeric_input
from evidence.inputs.elements import exact_ends
from evidence.inputs.focal import Focal
from evidence.inputs.linear import Linear
from evidence.inputs.recording import recorded

_UNIT = Interval(0.0, 1.0)


class Derived(Input):
    """An input whose cuts are computed from those of others."""

    def __init__(self, ends: Callable[[Interval], Ends], *sources: Input, nested: bool = False) -> None:
        self._ends, self.nested = ends, nested
        self.proved = all(source.proved for source in sources)
        self.notes = tuple(dict.fromkeys(note for source in sources for note in source.notes))

    def ends(self, u: Interval) -> Ends:
        return self._ends(u)


@recorded("to_pbox")
def to_pbox(source: Any) -> Input:
    """The p-box of an input. Its levels order values, so a correlation on it couples values.

    It allows more distributions than a possibility distribution or overlapping focal elements do.
    """
    source = numeric_input(source)
    if isinstance(source, Focal):
        return source.pbox
    if isinstance(source, Linear) and source.nested:
        return Linear(source.left, source.right[::-1])
    return Derived(source.pbox_ends, source) if source.nested else source


@recorded("to_possibility")
def to_possibility(source: Any) -> Input:
    """A possibility distribution that holds the input: its α-cut leaves out α/2 of each tail."""
    source = numeric_input(source)
    if source.nested:
        return numeric_input(source)
    if isinstance(source, Focal):
        box = source.pbox
        halves = box.masses.merged(box.masses.mirrored()).merged(Grid.equal(2))
        grid = Grid(halves.edges[2 * halves.edges <= halves.total])
        lefts = halves.parents(box.masses)[0]
        lower, upper = box.lower[lefts[: len(grid)]], box.upper[lefts[::-1][: len(grid)]]
        return Focal(lower, upper, grid, nested=True).derived_from(source)

    def ends(alpha: Interval) -> Ends:
        half = alpha.map(lambda level: level / 2)
        return source.ends(half)[0], source.ends(complement(half))[1]

    return Derived(ends, source, nested=True)


@recorded("to_focal")
def to_focal(source: Any, n: int = 100) -> Focal:
    """`n` outer slices of equal mass. An input with no more than `n` focal elements keeps them."""
    source, n = numeric_input(source), count(n, "n", most=1_000_000)
    if isinstance(source, Focal) and len(source) <= n:
        return source
    result = on_grid(source, Grid.equal(n))
    result.widened = True
    return result


def on_grid(source: Input, grid: Grid) -> Focal:
    """The outer slices of an input as focal elements."""
    slices = source.slices(grid)
    if source.denominator(grid) is None or len(grid) > 10_000:
        result = from_random_set(RandomSet(slices.outer.lo, slices.outer.hi, grid.masses), grid)
    else:
        spans = map(slices.span, range(len(grid)))
        result = Focal.of(((s.lo, s.hi, grid.mass(j)) for j, s in enumerate(spans)), nested=source.nested)
    result.nested = source.nested
    return result.derived_from(source)


def from_random_set(elements: RandomSet, grid: Grid) -> Focal:
    """Computed ends as focal elements, moved out so that they still enclose when read as decimals."""
    lower, upper = Interval.decimals(elements.lower).lo, Interval.decimals(elements.upper).hi
    return Focal(lower, upper, grid)


@recorded("truncate")
def truncate(source: Any, low: Number = -math.inf, high: Number = math.inf) -> Input:
    """The input, given that it lies between `low` and `high`.

    A distribution, a p-box or a body of evidence is conditioned on that range. A possibility distribution is
    clipped to it, which says that the quantity cannot lie outside.
    """
    source, (lo, hi) = numeric_input(source), exact_ends(low, high)
    empty = EvidenceError(f"the input has no mass between {plain(lo)} and {plain(hi)} that it is sure of")
    if isinstance(source, Focal):
        kept = [(a, b, mass) for a, b, mass in source.elements() if a <= hi and b >= lo]
        if not kept:
            raise empty
        if source.nested or len(kept) == 1 or all(lo <= a and b <= hi for a, b, _ in kept):
            return Focal.of(((max(a, lo), min(b, hi), m) for a, b, m in kept), nested=source.nested).derived_from(
                source
            )
        source = source.pbox  # how much of a straddling element lies inside is not known
    if source.nested:
        core = source.span(Fraction(1))
        if core.lo > hi or core.hi < lo:
            raise EvidenceError(f"the range from {plain(lo)} to {plain(hi)} leaves out the most possible values")
        return _Truncated(source, lo, hi, None)
    windows = [(source.level_of(lo, end, closed=False), source.level_of(hi, end)) for end in (1, 0)]
    if windows[1][1].hi - windows[0][0].lo < 1e-13:
        raise empty
    return _Truncated(source, lo, hi, windows)


class _Truncated(Derived):
    """Level u of the truncated distribution is level (1 − u)·F(low) + u·F(high) of the whole.

    The lower end takes the least F that the p-box allows, and the upper end the greatest.
    """

    def __init__(self, source: Input, lo: Exact, hi: Exact, windows: list[tuple[Interval, Interval]] | None) -> None:
        super().__init__(source.ends, source, nested=source.nested)
        self._windows, self._limits = windows, Interval.between(lo, hi)
        self.support = Span(max(exact(lo), source.support.lo), min(exact(hi), source.support.hi))

    def ends(self, u: Interval) -> Ends:
        left, right = (
            self._ends(u)
            if self._windows is None
            else (
                self._ends((complement(u) * start + u * stop).clip(_UNIT).map(np.asarray))[end]
                for end, (start, stop) in enumerate(self._windows)
            )
        )
        return left.clip(self._limits), right.clip(self._limits)
