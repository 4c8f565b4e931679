"""A question is two goals, one for each end of its answer, and a scale on which to judge their gaps."""

from __future__ import annotations

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from evidence.core import deadline, work
from evidence.core.events import Event
from evidence.engines.engine import End, Engine
from evidence.engines.scope import Scope
from evidence.rigorous.exact import Array, Exact, decimal_above, decimal_below, is_moderate, nearest
from evidence.search.bracket import Bracket
from evidence.search.goals import Goal, Plausibility, QuantileEnd, Sketched

AFTERTHOUGHT = 0.3
"""Seconds that attained values and notes still get after a question has used up its time."""
DEFAULT_SHARE = 0.015
"""By default each end is sought to this share of the probability, or of its complement if that is smaller."""
_SMALL_END_SHARE = 0.1
"""An end that is far smaller than the other is sought to this share of itself."""
_SMALL_END_LEAST = 0.005
"""But no end is sought to less than this share of the other, beside which it would not show."""
_WIDEST_GAP = 0.002
"""A probability in the body is sought to this, so that its second decimal is right."""
_WIDEST_FREE_GAP = 0.01
"""The same under unknown dependence, where the two ends are far apart anyway."""
_FREE_LENIENCY = 3.0
"""For that reason, each default share is so many times larger there."""
_NARROWEST_GAP = 2e-11
"""The outermost slices have a mass of about 1e-12 each, so no default gap is narrower than this."""
_SHARE_OF_SPREAD = 0.005
"""By default a quantile or a mean is sought to this share of the output's spread."""
_BLUNT = 20
"""A gap of so many times the default is about a third of a small probability, or a tenth of the output's spread."""
_EXACT_DIGITS = 1e-9
"""The label "exact" promises a probability, and its complement, to this share of itself."""
_EXACT_NEAR_ONE = 1e-14
"""Floats near 1 cannot show a smaller complement, and the rounded joint mass of an LP leaves as much."""
_EXACT_QUANTILE = 1e-10
"""Within the label's promise, with room for rounding the ends outward."""
_SOLVER_TOLERANCE = 1e-7
"""An attained value that comes from an LP in floats may pass a bound by this share of it. More is a conflict."""
_ATTAINING_WORK = 2e6
"""The most work on attained values that are asked for after the bounds."""


def default_probability_gap(size: Array | float, own: Array | float, free: bool) -> Array:
    """`size` is the smaller plausibility of an event and its opposite, and `own` one end's distance from 0 or 1."""
    share = np.minimum(DEFAULT_SHARE * size, np.maximum(_SMALL_END_SHARE * own, _SMALL_END_LEAST * size))
    gap = np.minimum(_FREE_LENIENCY * share, _WIDEST_FREE_GAP) if free else np.minimum(share, _WIDEST_GAP)
    return np.asarray(np.maximum(gap, _NARROWEST_GAP))


class Question(ABC):
    sharp_promise = DEFAULT_SHARE
    """Every first step that promises this much is taken, before any attained value is looked at."""

    def __init__(self, scope: Scope, engines: Sequence[Engine], lower: Goal, upper: Goal) -> None:
        self.scope, self.leniency = scope, _FREE_LENIENCY if scope.free else 1.0
        self.ends = Bracket(lower, engines, self._rounding), Bracket(upper, engines, self._rounding)
        self.ends[0].partner, self.ends[1].partner = self.ends[::-1]
        self.helpers: list[Bracket] = []
        """Other goals, from which bounds on these two follow."""
        self.meter = work.Meter()
        """All the work on it, also that of the other problems from which it borrows."""

    @property
    def spent(self) -> float:
        return sum(each.spent for each in (*self.ends, *self.helpers))

    @property
    def effort(self) -> float:
        """Its default work, as a multiple of the usual. With `n`, `exact` or a simulator, the first slices are all."""
        return float(self.scope.unrestricted)

    @property
    def can_go_on(self) -> bool:
        """Whether more work might narrow it."""
        return any(each.can_go_on for each in (*self.ends, *self.helpers) if each.gap)

    @property
    @abstractmethod
    def bounds(self) -> tuple[Any, Any]: ...

    @property
    @abstractmethod
    def attained(self) -> tuple[Any, Any]: ...

    @abstractmethod
    def default_gap(self, end: Bracket) -> float:
        """The gap at which the default is content."""

    @abstractmethod
    def errors(self, end: Bracket) -> tuple[float, float]:
        """The gap as `tol` measures it, and as `rtol` does."""

    @abstractmethod
    def is_sharp(self) -> bool:
        """Whether both ends are attained, to the digits that the label "exact" promises."""

    def event_of(self, end: Bracket) -> Event | None:
        """The event whose plausibility this end rests on, if there is one."""
        return None

    def is_near_enough(self, end: Bracket) -> bool:
        """Whether the default is content with this end."""
        return end.likely_gap <= self.default_gap(end)

    def is_blunt(self, end: Bracket) -> bool:
        """Whether the gap is so wide that the answer is of little use."""
        return end.likely_gap > _BLUNT * self.default_gap(end)

    def doubt(self, end: Bracket) -> float:
        """The gap as a share, to set against an engine's promise. The default is content at `DEFAULT_SHARE`."""
        return min(1.0, DEFAULT_SHARE * self.leniency * end.gap / self.default_gap(end))

    def worth_beating(self, end: Bracket) -> Any:
        """The bound that one borrowed from another problem would have to beat."""
        return end.outer

    def parts(self) -> Iterator[tuple[Question, int]]:
        """The questions that work beyond the default goes to, each with how many still share the time."""
        yield self, 1

    def _rounding(self, bound: Any) -> float:
        """A simulator's ranges rest on what the user declares, so only a formula's engines are held to each other."""
        if self.scope.formula is None or not self.scope.case.proved:
            return math.inf
        return _SOLVER_TOLERANCE * (abs(nearest(bound)) + self._least_size)

    @property
    def _least_size(self) -> float:
        """The size that rounding is relative to near 0. For a probability it is that of the narrowest gap."""
        return _NARROWEST_GAP / _SOLVER_TOLERANCE

    def is_swayed_by(self, mass: float) -> bool:
        """Whether this much mass on undefined cells is worth a note beside the answer."""
        return False

    def settle(self, end: Bracket, enough: Callable[[], bool]) -> None:
        """Compute attained values for one end until they are `enough`."""
        end.settle(enough)

    def settle_within(self, seconds: float) -> None:
        """Compute all attained values, or as many as this time allows, even past the deadline."""
        with suppress(deadline.OutOfTimeError), deadline.extended(seconds), deadline.limited(seconds):
            for end in self.ends:
                with work.metered(_ATTAINING_WORK if self.scope.is_open else math.inf):
                    self.settle(end, lambda: False)

    def inner_values(self, seconds: float) -> tuple[Exact, Exact]:
        """`attained` once that has had this time, rounded inward unless fractions were asked for."""
        self.settle_within(seconds)
        first, second = self.attained
        return (first, second) if self.scope.exact else (decimal_above(first), decimal_below(second))

    def gather(self) -> None:  # noqa: B027 (most questions have no helpers)
        """Pass on what the helpers have found."""

    def close(self) -> None:
        for each in (*self.ends, *self.helpers):
            each.close()


class Probability(Question):
    """Its lower end is 1 − Pl(not E), and its upper end is Pl(E)."""

    def __init__(self, scope: Scope, engines: Sequence[Engine], event: Event, *, sketch: bool = False) -> None:
        goal = Sketched if sketch else Plausibility
        super().__init__(scope, engines, goal(~event), goal(event))
        self.event = event

    @property
    def bounds(self) -> tuple[Exact, Exact]:
        return 1 - self.ends[0].outer, self.ends[1].outer

    @property
    def attained(self) -> tuple[Exact, Exact]:
        return 1 - self.ends[0].attained, self.ends[1].attained

    def default_gap(self, end: Bracket) -> float:
        size, own = float(min(each.outer for each in self.ends)), float(min(end.outer, 1 - end.attained))
        return float(default_probability_gap(size, own, self.scope.free))

    def errors(self, end: Bracket) -> tuple[float, float]:
        # The least that the upper end may be, so that with precise inputs upper ÷ lower is within 1 + rtol.
        size = float(self.ends[1].attained)
        return end.gap, end.gap / size if size else math.inf if end.gap else 0.0

    def is_sharp(self) -> bool:
        def allowed(value: Exact) -> float:
            if self.scope.exact:
                return 0.0
            # An LP's joint mass is rounded, so it leaves a little even where the least belief is 0.
            rounded_zero = self.scope.free and not value
            if rounded_zero:
                return _EXACT_NEAR_ONE
            return float(min(_EXACT_DIGITS * value, _EXACT_DIGITS * (1 - value) + _EXACT_NEAR_ONE))

        return all(
            end.outer - end.attained <= allowed(value) for end, value in zip(self.ends, self.bounds, strict=True)
        )

    def opposite(self) -> Probability:
        """What has been found, as an answer about the opposite event."""
        other = copy.copy(self)
        other.event, other.ends = ~self.event, self.ends[::-1]
        return other

    def is_swayed_by(self, mass: float) -> bool:
        return mass > 5 * _NARROWEST_GAP and any(mass >= DEFAULT_SHARE * end.outer for end in self.ends)

    def event_of(self, end: Bracket) -> Event:
        return self.event if end is self.ends[1] else ~self.event


class OutputValue(Question):
    """A value of the output. Its lower end is a least value of Y, and its upper end minus a least value of −Y."""

    @property
    def bounds(self) -> tuple[Exact, Exact]:
        return self.ends[0].outer, -self.ends[1].outer

    @property
    def attained(self) -> tuple[Exact, Exact]:
        return self.ends[0].attained, -self.ends[1].attained

    @property
    def _least_size(self) -> float:
        return self.scope.spread.width

    def default_gap(self, end: Bracket) -> float:
        spread, sign = self.scope.spread, 1 if end is self.ends[0] else -1
        reach = abs(sign * nearest(end.attained) - spread.quantile(0.5)) if is_moderate(end.attained) else 0.0
        return self.leniency * _SHARE_OF_SPREAD * max(spread.width, reach)

    def errors(self, end: Bracket) -> tuple[float, float]:
        relative = self.scope.spread.relative(end.outer, end.attained)
        return relative, relative


class Quantile(OutputValue):
    def __init__(self, scope: Scope, engines: Sequence[Engine], p: Fraction) -> None:
        super().__init__(scope, engines, QuantileEnd(End(1, p)), QuantileEnd(End(-1, p)))
        self.p = p

    def is_sharp(self) -> bool:
        return all(
            not end.gap or (not self.scope.exact and self.errors(end)[1] <= _EXACT_QUANTILE) for end in self.ends
        )

    def event_of(self, end: Bracket) -> Event:
        return End(1 if end is self.ends[0] else -1, self.p).event(end.outer)
