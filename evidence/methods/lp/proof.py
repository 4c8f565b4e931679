"""The parts of a proof: duals that cap the plausibility of an event, and a joint mass that attains it."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TypeAlias

from evidence.core.events import Event
from evidence.core.grid import Grid
from evidence.methods.engine import Engine
from evidence.methods.lp.joint import Joint


@dataclass(frozen=True)
class Weights:
    """A weight for each slice of each axis, in multiples of 1 / `unit`.

    The weights of any cell that meets the event add up to at least 1. Under partial knowledge the rows of the
    constraints, times their `multipliers`, are subtracted first, and the other cells must still reach 0.
    """

    event: Event
    grids: Sequence[Grid]
    weights: Sequence[Sequence[int]]
    unit: int
    multipliers: Mapping[tuple[int, int, int], int] = field(default_factory=dict)
    ignores_dependence: bool = False
    """Whether the axes are those of the problem with nothing known about dependence."""


@dataclass(frozen=True)
class Ramps:
    """Weights for a sum: each rises from 0 to 1 as its term goes from its start to `width` beyond.

    The terms are sign times those of the model, or times their logarithms in a product.
    """

    event: Event
    grids: Sequence[Grid]
    sign: int
    starts: Sequence[Fraction]
    width: Fraction
    ignores_dependence: bool = False


Dual: TypeAlias = Weights | Ramps


class FreeEngine(Engine):
    """An engine whose bounds hold for every dependence between the axes, and which can prove them."""

    @abstractmethod
    def dual(self, event: Event) -> Dual: ...

    @abstractmethod
    def joint(self, event: Event) -> Joint: ...
