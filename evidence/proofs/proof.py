"""The parts of a proof: duals that cap the plausibility of an event, and a joint mass that attains it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TYPE_CHECKING, TypeAlias

from evidence.core.events import Event
from evidence.core.grid import Grid
from evidence.core.guard import Guarded
from evidence.core.numbers import text
from evidence.plots.coupling import add_title
from evidence.proofs.joint import Joint
from evidence.proofs.priced.price import Price

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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


@dataclass(frozen=True)
class Prices:
    """A price on the values of each input. They add up to `unit` wherever the event holds or the model is undefined.

    Their expectations, on about so many `slices` of each input and divided by `unit`, come to at most `bound`.
    """

    event: Event
    prices: Mapping[str, Price]
    unit: float
    slices: int
    bound: Fraction
    ignores_dependence: bool = False
    """It makes no difference: prices hold for every dependence."""


Dual: TypeAlias = Weights | Ramps | Prices


@dataclass(frozen=True)
class Proof(Guarded):
    """No dependence gives `event` a probability above `bound`, and `joint` gives it the plausibility `attained`.

    `duals` has a list for each part of a cover of the event. A part is the event of its one dual, or the
    intersection of the opposite half-lines of its two.
    """

    event: Event
    bound: Fraction
    duals: Sequence[Sequence[Dual]]
    joint: Joint
    kept: tuple[int, ...] = ()
    """The numbers of the statements of dependence that a dual which ignores dependence still relies on."""

    @property
    def attained(self) -> Fraction:
        """On the outer slices. `Bounds.attained` is for the undiscretised problem."""
        return self.joint.attained

    @property
    def _subject(self) -> str:
        return f"P({self.event.about(self.joint.space.case.outputs[0])})"

    def plot(self, ax: Axes | None = None, inputs: Sequence[str] | None = None) -> Axes:
        """Draw the worst-case dependence."""
        ax = self.joint.plot(ax, inputs)
        title = f"A dependence under which {self._subject} can reach about {text(float(self.attained), digits=3)}"
        add_title(ax, title)
        return ax

    def __repr__(self) -> str:
        bound, attained = text(float(self.bound), 1), text(float(self.attained))
        return f"{self._subject} ≤ {bound}; this joint mass attains {attained}:\n{self.joint}"
