"""Conversions between possibility distributions, p-boxes and focal elements."""

import copy
from collections.abc import Callable
from functools import cached_property
from typing import Any

from evidence.core.grid import Grid
from evidence.core.numbers import count
from evidence.core.randomset import RandomSet
from evidence.inputs.base import Ends, Input
from evidence.inputs.coerce import numeric_input
from evidence.inputs.evidence.focal import Focal
from evidence.inputs.evidence.mixture import Mixture
from evidence.inputs.levels import complement
from evidence.inputs.linear import Linear
from evidence.inputs.recording import recorded
from evidence.inputs.tails import Stated, Tails, hull, within
from evidence.rigorous.allowances.families import LOG_2
from evidence.rigorous.intervals import Interval

_MOST_EXACT = 10_000
"""More slices than this get floats for their ends, since each exact one takes some microseconds."""


class Derived(Input):
    """An input whose cuts are computed from those of others.

    `depths`, if given, says that each of its tails is at most exp(depth) times as likely as the sources' furthest.
    """

    def __init__(
        self,
        ends: Callable[[Interval], Ends],
        *sources: Input,
        nested: bool = False,
        depths: tuple[float, float] | None = None,
    ) -> None:
        self._ends, self.nested, self._sources, self._depths = ends, nested, sources, depths
        self.derived_from(*sources)

    def ends(self, u: Interval) -> Ends:
        return self._ends(u)

    @cached_property
    def tails(self) -> Tails:
        if self._depths is None:
            return within(self.support)
        lower, upper = hull(source.tails for source in self._sources)
        lower, upper = lower.deeper(self._depths[0]), upper.deeper(self._depths[1])
        return lower.within(-self.support.lo), upper.within(self.support.hi)


def in_order_of_value(source: Input) -> Input:
    """The cuts of the p-box. Unlike `to_pbox`, this keeps what was stated of the moments."""
    if isinstance(source, Focal | Mixture):
        return source.pbox
    if isinstance(source, Linear) and source.nested:
        return Linear(source.left, source.right[::-1]).derived_from(source)
    return Derived(source.pbox_ends, source, depths=(0, 0)) if source.nested else source


@recorded("to_pbox")
def to_pbox(source: Any) -> Input:
    """The p-box of an input. Its levels order values, so a correlation on it couples values.

    It allows more distributions than a possibility distribution, overlapping focal elements or stated moments do.

    Args:
        source: An input.

    Example:
        >>> import evidence as ev
        >>> ev.to_pbox(ev.focal([(0, 3, 0.5), (1, 2, 0.5)])).cdf(2.5)
        [0.5, 1] (exact)
    """
    box = copy.copy(in_order_of_value(numeric_input(source)))
    if not box.one_valued:  # the box also holds distributions with other moments than those that were stated
        box.stated = Stated()
    return box


@recorded("to_possibility")
def to_possibility(source: Any) -> Input:
    """A possibility distribution that holds the input: its α-cut leaves out α/2 of each tail.

    Args:
        source: An input.

    Example:
        >>> import evidence as ev
        >>> ev.to_possibility(ev.normal(0, 1)).cdf(1)
        [0.6826, 1] (enclosure)
    """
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
        return source.pbox_ends(half)[0], source.pbox_ends(complement(half))[1]

    return Derived(ends, source, nested=True, depths=(LOG_2, LOG_2))


@recorded("to_focal")
def to_focal(source: Any, n: int = 100) -> Focal:
    """Outer slices of equal mass, which allow all that the input does.

    Args:
        source: An input.
        n: The number of slices. An input with no more focal elements than that keeps them.

    Example:
        >>> import evidence as ev
        >>> ev.to_focal(ev.normal(0, 1), 4).cdf(0.1)
        [0.5, 0.75] (enclosure)
    """
    source, n = numeric_input(source), count(n, "n", most=1_000_000)
    if isinstance(source, Focal | Mixture) and len(source) <= n:
        return source.outline if isinstance(source, Mixture) else source
    result = on_grid(source, Grid.equal(n))
    result.widened = True
    return result


def on_grid(source: Input, grid: Grid) -> Focal:
    """The outer slices of an input as focal elements."""
    slices = source.slices(grid)
    if source.denominator(grid) is None or len(grid) > _MOST_EXACT:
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
