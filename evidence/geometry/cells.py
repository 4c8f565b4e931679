"""The set of cells whose image meets an event, in the forms that the methods need."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Protocol

import numpy as np

from evidence.core.events import Event
from evidence.core.grid import Grid
from evidence.problem.space import Space
from evidence.rigorous.exact import Array
from evidence.rigorous.rounding import ROUNDING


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
        """Their mass under independence: exact where that is cheap, and otherwise rounded up."""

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


class Scale:
    """The masses of some axes as whole weights, in a number type that adds them exactly if any does cheaply."""

    def __init__(self, grids: Sequence[Grid], terms: int, exact: bool) -> None:
        divisors = [math.gcd(*grid.weights.tolist()) for grid in grids]
        self._total = math.prod(grid.total // d for grid, d in zip(grids, divisors, strict=True))
        kind = float if self._total <= 2**53 else object if exact or terms <= 20_000 else None
        self.weights = [
            grid.masses if kind is None else (grid.weights // d).astype(kind)
            for grid, d in zip(grids, divisors, strict=True)
        ]
        self._error = None if kind else Fraction(ROUNDING) * sum(len(grid) + 4 for grid in grids)

    def share(self, amounts: Sequence[float | int]) -> Fraction:
        """The mass that these sums of products of weights add up to."""
        total = sum(map(Fraction, amounts), Fraction(0))
        return total / self._total if self._error is None else min(Fraction(1), total * (1 + self._error))


def contract(table: Array, weights: Sequence[Array]) -> Array:
    """The table with its last axes summed against `weights`, one for each."""
    for each in reversed(weights):
        table = np.dot(table.astype(each.dtype, copy=False), each)
        table = np.asarray(table, each.dtype)
    return table


def marginals_of(joint: Array) -> list[Array]:
    return [joint.sum(axis=tuple(j for j in range(joint.ndim) if j != i)) for i in range(joint.ndim)]
