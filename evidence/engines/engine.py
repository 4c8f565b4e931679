"""What the search asks of an engine, and what it gets back.

Each end of each answer is one of three goals: the plausibility of an event (since Bel(E) = 1 − Pl(not E)), one end of
a quantile, or the least mean of ±Y or of a portion of it. An engine offers a sequence of steps towards a goal. The
search takes as many as it sees fit, and keeps the best of what they find.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Generic, TypeVar

from evidence.core.events import Event, Ray
from evidence.core.grid import Grid
from evidence.core.portion import Portion
from evidence.core.randomset import RandomSet, Tail
from evidence.engines.scope import Scope
from evidence.proofs.joint import Joint
from evidence.proofs.proof import Proof
from evidence.rigorous.exact import Array, Exact, from_float

V = TypeVar("V")
"""The value of a goal."""
USUAL_PROMISE = 0.02
"""The promise of an engine that adapts to the question, and so expects to come near the truth."""


@dataclass(frozen=True)
class End:
    """One end of the p-quantile, as a value t of sign·Y: the lower end for sign 1, and minus the upper for -1.

    It is the greatest t for which the plausibility of sign·Y < t is `safe`.
    """

    sign: int
    p: Fraction

    @property
    def level(self) -> Fraction:
        return self.p if self.sign > 0 else 1 - self.p

    def event(self, t: Exact, closed: bool = False) -> Event:
        return Event.of([[Ray(self.sign, t if isinstance(t, Fraction) else from_float(t), closed)]])

    def safe(self, plausibility: Fraction) -> bool:
        """Whether a half-line with this plausibility lies wholly beyond the end."""
        if self.sign > 0:
            return plausibility < self.level or not plausibility
        return plausibility <= self.level and plausibility < 1


@dataclass(frozen=True)
class FindingOf(Generic[V]):
    """What one step found about a goal.

    For a plausibility, inner ≤ truth ≤ outer. For the end of a quantile and for a least mean, which are values of
    sign·Y, outer ≤ truth ≤ inner. The truth is that of the undiscretised problem.
    """

    outer: V | None = None
    """A proved bound."""
    inner: Callable[[], V] | None = None
    """Gives a value that is proved to be attained. It is called at most once, and perhaps never."""
    likely: float | None = None
    """A guess at the truth. It lets the default stop without paying for `inner`, and is never reported."""
    proof: Callable[[], Proof] | None = None
    """Under unknown dependence, the proof of `outer`: for a quantile, of the plausibility of `end.event(outer)`."""
    work: float | None = None
    """The work done, if that was not the step's `cost`."""
    opposite: V | None = None
    """A proved bound for the goal at the other end of the same answer, if the step gives one too."""
    supersedes: bool = False
    """Whether this engine does all that the others could for the goal, so that they need not be tried."""


@dataclass(frozen=True)
class StepOf(Generic[V]):
    """A portion of work that has not been done yet.

    `cost` is a forecast in the units of `core/work.py`. The step pays that, or what the meter counted while it ran if
    that is more. `run` calls `deadline.check` a few times a second, or returns early.
    """

    cost: float
    run: Callable[[], FindingOf[V]]
    promise: float = USUAL_PROMISE
    """For a first step, the share of a probability that it is likely to leave in doubt. The least is tried first."""


Finding = FindingOf[Exact]
Step = StepOf[Exact]


class Engine(ABC):
    """One algorithm. It lives as long as a result, and its steps must not depend on any tolerance or time limit.

    The search asks for a step only after it has run the one before, so a generator can hold the state between them.
    """

    slow_to_ready = False
    """Whether `is_ready` has to build something, so that others are asked first."""

    def __init__(self, scope: Scope) -> None:
        self.scope = scope

    @abstractmethod
    def applies(self) -> bool:
        """Whether the engine can take this problem with these settings. It must be quick to tell."""

    def is_ready(self) -> bool:
        """Whether it will bound a half-line. This may take a moment, and may raise the reason why it cannot."""
        return type(self).plausibility is not Engine.plausibility

    def joint(self, event: Event) -> Joint | None:
        """Under unknown dependence, a joint mass that favours the event, for a proof with borrowed duals."""
        return None

    def random_set(self) -> RandomSet | None:
        """Outer focal elements of the output, if the engine has good ones at hand."""
        return None

    def pbox(self, size: int) -> tuple[RandomSet, Grid] | None:
        """The output's p-box on a grid of so many levels, if the engine finds it sharper than by thinning those."""
        return None

    def envelopes(self, sign: int, limits: Array | None) -> Iterator[StepOf[Tail]]:
        """Ever finer bounds on sign·Y ≤ t for all t at once: best at the `limits`, or else for a plot.

        They are asked for only if the scope `is_open`. Ties need not be decided, but must fall on the safe side.
        """
        return iter(())

    def sketch(self, event: Event) -> Step | None:
        """A cheap step for one half-line of the many in a plot, for an engine that draws no envelope."""
        return None

    def plausibility(self, event: Event) -> Iterator[Step]:
        """Steps towards the greatest probability of an event that is neither impossible nor certain."""
        return iter(())

    def quantile(self, end: End) -> Iterator[Step]:
        """Steps towards one end of a quantile."""
        return iter(())

    def mean(self, sign: int) -> Iterator[Step]:
        """Steps towards the least mean of sign·Y."""
        return iter(())

    def shortfall(self, sign: int, portion: Portion) -> Iterator[Step]:
        """Steps towards the least mean of a portion of sign·Y."""
        return iter(())


Kinds = Sequence[type[Engine]]


def applying(kinds: Kinds, scope: Scope) -> list[Engine]:
    """The engines of these kinds that can take a problem."""
    return [engine for kind in kinds if (engine := kind(scope)).applies()]
