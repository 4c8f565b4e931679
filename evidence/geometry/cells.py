"""The set of cells whose image meets an event, in the forms that the methods need."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Protocol

import numpy as np

from evidence.core.events import Event
from evidence.core.grid import Grid
from evidence.problem.space import Space
from evidence.rigorous.exact import Array
from evidence.rigorous.rounding import TINY, accumulated

_MOST_WHOLE_TERMS = 20_000
"""So many products of Python integers take a few milliseconds."""


@dataclass(frozen=True)
class Columns:
    """Cells as one array of positions for each sliced axis.

    With `orders`, position p on axis i is slice orders[i][p], and every cell at lower positions belongs too.
    """

    positions: list[Array]
    orders: list[Array] | None = None

    def __len__(self) -> int:
        return len(self.positions[0])


class Selection(ABC):
    """The cells of a space that meet an event. Only the sliced axes count as dimensions."""

    @abstractmethod
    def mass(self) -> Fraction:
        """Their mass under independence: exact where that is cheap, and otherwise rounded to the safe side."""

    @abstractmethod
    def marginals(self) -> list[Array]:
        """For each slice of each axis, the mass under independence of the chosen cells that use it."""

    @abstractmethod
    def columns(self) -> Columns: ...


class Geometry(Protocol):
    """A way to find the cells that meet an event."""

    space: Space
    rays_only: bool

    @property
    def cost(self) -> float:
        """About how many microseconds one selection takes."""

    def select(self, event: Event, *, inner: bool = False) -> Selection: ...


class AxisWeights:
    """The masses of some axes as whole weights, in a number type that adds them exactly if any does cheaply."""

    def __init__(self, grids: Sequence[Grid], terms: int, exact: bool) -> None:
        divisors = [math.gcd(*grid.weights.tolist()) for grid in grids]
        self._total = math.prod(grid.total // d for grid, d in zip(grids, divisors, strict=True))
        kind = float if self._total <= 2**53 else object if exact or terms <= _MOST_WHOLE_TERMS else None
        self.weights = [
            grid.masses if kind is None else (grid.weights // d).astype(kind)
            for grid, d in zip(grids, divisors, strict=True)
        ]
        self.rounds = kind is None
        """Whether the weights are float masses, whose sums are not exact."""
        self._error = Fraction(accumulated(sum(len(grid) + 4 for grid in grids)))
        # A cell is too heavy by at most TINY, and each of its products too light by less.
        underflows = math.prod(float(grid.masses.min()) for grid in grids) <= TINY
        self._lost = Fraction(TINY) * math.prod(map(len, grids)) * underflows

    def share(self, amounts: Sequence[float | int], *, upward: bool) -> Fraction:
        """The mass that these sums of products of weights add up to. If no cell counts, give no amounts."""
        total = sum(map(Fraction, amounts), Fraction(0))
        if not self.rounds or not amounts:
            return total / self._total
        error = total * self._error + self._lost
        return min(Fraction(1), total + error) if upward else max(Fraction(0), total - error)

    def share_of_two(self, inside: Sequence[float], outside: Sequence[float], *, upward: bool) -> Fraction:
        """The same, given the amounts of the other cells too, which makes it as accurate near 1 as near 0."""
        found = self.share(inside, upward=upward), 1 - self.share(outside, upward=not upward)
        return min(found) if upward else max(found)


def on_all_axes(space: Space, sliced: Iterable[Any]) -> list[Any]:
    """From an index for each sliced axis, one for every axis. The others have a single slice."""
    given = dict(zip(space.sliced, sliced, strict=True))
    return [given.get(i, 0) for i in range(len(space.axes))]


def contract(table: Array, weights: Sequence[Array]) -> Array:
    """The table with its last axes summed against `weights`, one for each."""
    for each in reversed(weights):
        table = np.dot(table.astype(each.dtype, copy=False), each)
        table = np.asarray(table, each.dtype)
    return table


def marginals_of(joint: Array) -> list[Array]:
    return [joint.sum(axis=tuple(j for j in range(joint.ndim) if j != i)) for i in range(joint.ndim)]
