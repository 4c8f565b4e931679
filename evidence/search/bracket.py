"""The best that is known about one goal, and how each engine has been doing on it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from evidence.core import work
from evidence.core.errors import ConflictError, UnsuitedError
from evidence.engines.engine import Engine, FindingOf, StepOf
from evidence.proofs.proof import Proof
from evidence.search.goals import Goal

Steps = Callable[[], Iterator[StepOf[Any]]]
"""Starts a sequence of steps towards a goal."""

_USUAL_SHRINKING = 0.5
"""The share of its gap that an engine's next step is expected to leave, before there is a record."""
_FASTEST_SHRINKING = 0.3
"""One lucky step must not promise more than this of the next."""
_SLOWEST_SHRINKING = 0.97
"""An engine that stood still is expected to gain a little, so that it can still be ranked."""
_CLOSED = 1e-11
"""A gap of this share of the value is rounding, which no further step would remove."""
_BLUNT = 4
"""An engine whose bound is this many gaps away is not asked for its attained value."""
_FIRST_STEP_SHARE = 2 / 3
"""The share of the work left that an engine's first step may take, so that another can answer if it overruns."""


@dataclass(eq=False)
class Attempt:
    """One engine's steps towards one goal."""

    start: Steps
    engine: Engine | None = None
    """None for steps that the question adds. The first of those is taken wherever a gap is left."""
    steps: Iterator[StepOf[Any]] | None = None
    coming: StepOf[Any] | None = None
    spent: float = 0.0
    tried: bool = False
    overran: bool = False
    """Whether it was given up in a step that needed more work than was left."""
    outer: Any = None
    inner: Any = None
    gap_before: float = math.inf
    """Its own gap before its last step."""

    def move_on(self) -> None:
        """Ask the engine for its next step. The deadline or the meter may prevent an answer."""
        self.coming = None
        self.steps = self.steps or self.start()
        self.coming = next(self.steps, None)


@dataclass(frozen=True, eq=False)
class _Deferred:
    """An attained value that has not been computed yet."""

    attempt: Attempt
    outer: Any
    inner: Callable[[], Any]
    work: float


class Bracket:
    """`rounding` gives how far an attained value may pass a bound near some value, as a solver's tolerance lets it."""

    def __init__(self, goal: Goal, engines: Sequence[Engine], rounding: Callable[[Any], Any]) -> None:
        self.goal, self._rounding = goal, rounding
        self.outer, self.inner = goal.known
        self.proof: Callable[[], Proof] | None = None
        self.partner: Bracket | None = None
        """The bracket of the other end of the same answer."""
        self.wanted: Any = None
        """If given, only a bound tighter than this is of interest."""
        self.spent, self.found = 0.0, False
        self._likely = self.inner
        self._deferred: list[_Deferred] = []
        self._attempts = [Attempt(partial(goal.steps, engine), engine) for engine in engines]

    def add(self, steps: Steps) -> None:
        """Take steps from one more source, such as other questions from which a bound on this goal follows."""
        self._attempts.append(Attempt(steps))

    @property
    def attempts(self) -> list[Attempt]:
        """The engines that have a step to offer."""
        for attempt in self._attempts:
            if attempt.steps is None and self.gap:
                attempt.move_on()
        return [attempt for attempt in self._attempts if attempt.coming is not None]

    @property
    def can_go_on(self) -> bool:
        return any(attempt.coming is not None or attempt.overran or attempt.steps is None for attempt in self._attempts)

    @property
    def overran(self) -> bool:
        return any(attempt.overran for attempt in self._attempts)

    @property
    def has_stalled(self) -> bool:
        """Whether some engines could go on, and the last step of each hardly narrowed its gap."""
        going = self.attempts
        return bool(going) and all(self._own_gap(each) > _SLOWEST_SHRINKING * each.gap_before for each in going)

    def restart_overrun(self) -> None:
        """Give the engines that were given up for want of work a new start."""
        self._attempts = [
            Attempt(attempt.start, attempt.engine) if attempt.overran else attempt for attempt in self._attempts
        ]

    def drop(self) -> None:
        """Want nothing of this end."""
        self.wanted = self.inner
        self.close()

    def close(self) -> None:
        """Let go of the engines' work in hand, which can be large."""
        self._close_all_but(None)

    def _close_all_but(self, kept: Attempt | None) -> None:
        for attempt in self._attempts:
            if attempt is not kept:
                attempt.steps, attempt.coming = iter(()), None
        self._attempts = [] if kept is None else [kept]

    @property
    def attained(self) -> Any:
        """The best attained value so far. It may pass the bound only by a solver's rounding, and is held to it."""
        return self.goal.tighter(self.inner, self.outer)

    @property
    def gap(self) -> float:
        """How far at most the bound is from the truth."""
        return self.goal.distance(self.outer, self.attained)

    @property
    def is_closed(self) -> bool:
        """Whether only rounding is left between the bound and the attained value."""
        return not self.gap or (self.gap < math.inf and self.gap <= _CLOSED * self.goal.size(self.outer))

    @property
    def is_of_no_use(self) -> bool:
        """Whether a value is attained that shows that no bound can be as tight as is `wanted`."""
        direction = self.goal.direction
        return self.wanted is not None and bool(np.all(direction * self.inner >= direction * self.wanted))

    @property
    def likely_gap(self) -> float:
        """The gap, taking the engines' guesses at the truth on trust."""
        return self.goal.distance(
            self.outer, self.goal.tighter(self.goal.further(self.inner, self._likely), self.outer)
        )

    def bound(self, outer: Any, proof: Callable[[], Proof] | None = None) -> None:
        """Take a true bound. Belief is at most plausibility, so it is also attained at the other end."""
        self._require_consistent(outer, self.inner)
        if self.would_gain_from(outer) or (self.proof is None and np.all(outer == self.outer)):
            self.outer, self.proof = self.goal.tighter(outer, self.outer), proof
            if self.partner is not None:
                self.partner.attain(self.goal.mirrored(self.outer))

    def would_gain_from(self, outer: Any) -> bool:
        return bool(np.any(self.goal.tighter(outer, self.outer) != self.outer))

    def attain(self, inner: Any) -> None:
        self._require_consistent(self.outer, inner)
        self.inner = self.goal.further(self.inner, inner)

    def _require_consistent(self, outer: Any, inner: Any) -> None:
        """No attained value passes a bound, and neither is NaN."""
        high, low = (outer, inner)[:: self.goal.direction]
        if np.all(low <= high):
            return
        for bound, attained in np.broadcast(outer, inner):
            passes_by = 0 if bound == attained else self.goal.direction * (attained - bound)
            if not passes_by <= self._rounding(bound):
                raise ConflictError(f"one engine proved the bound {float(bound)}, and one attained {float(attained)}")

    def take(self, attempt: Attempt) -> None:
        """Run an attempt's next step. It pays what the meter counted, or what it says itself if that is more."""
        step = attempt.coming
        assert step is not None
        attempt.overran = True  # unless it gets to its end
        with work.metered(math.inf if attempt.tried else _FIRST_STEP_SHARE * work.left()) as meter:
            try:
                finding = step.run()
            except UnsuitedError:  # this engine cannot go on, but others may
                attempt.coming, attempt.overran = None, False
                return
            except work.OutOfWorkError:
                attempt.coming = None
                raise
        if meter.exhausted:
            # An engine mostly sets up the same for both ends, so the other would overrun too.
            for other in self.partner.attempts if self.partner else ():
                if other.engine is attempt.engine is not None and not other.tried:
                    other.coming, other.overran = None, True
            return
        cost = max(meter.spent, step.cost if finding.work is None else finding.work)
        attempt.gap_before = self._own_gap(attempt) if attempt.tried else math.inf
        attempt.spent, attempt.tried, self.spent = attempt.spent + cost, True, self.spent + cost
        self._record(attempt, finding, cost)
        attempt.move_on()
        attempt.overran = False
        work.charge(cost - meter.spent)

    def _record(self, attempt: Attempt, finding: FindingOf[Any], cost: float) -> None:
        if finding.outer is not None:
            attempt.outer, self.found = finding.outer, True
            self.bound(finding.outer, finding.proof)
        if finding.opposite is not None and self.partner is not None:
            attempt.inner, self.partner.found = self.goal.mirrored(finding.opposite), True
            self.partner.bound(finding.opposite)
        if finding.supersedes:
            self._close_all_but(attempt)
            if finding.opposite is not None and self.partner is not None:
                self.partner.close()
        if finding.likely is not None:
            self._likely = self.goal.further(self._likely, finding.likely)
        if finding.inner is not None:
            # A step that offers a guess instead has left the attained value out of its cost.
            owed = cost if finding.likely is not None else 0.0
            self._deferred.append(_Deferred(attempt, finding.outer, finding.inner, owed))

    def settle(self, enough: Callable[[], bool] = bool) -> None:
        """Compute attained values, the sharpest engine's first, until they are `enough`."""
        distance = self.goal.distance
        while self._deferred and self.gap and not enough():
            best = min(self._deferred, key=lambda each: 0.0 if each.outer is None else distance(each.outer, self.outer))
            if best.outer is None or distance(best.outer, self.attained) <= _BLUNT * self.gap:
                best.attempt.inner = best.inner()
                self.attain(best.attempt.inner)
                self.spent += best.work
            self._deferred.remove(best)

    def _own_gap(self, attempt: Attempt) -> float:
        """The gap if this engine alone were to supply whatever it supplies."""
        return self.goal.distance(
            self.outer if attempt.outer is None else attempt.outer,
            self.attained if attempt.inner is None else attempt.inner,
        )

    def expected_gap(self, attempt: Attempt) -> float:
        """An engine's own gap after its next step, if it goes on as it has."""
        gap = self._own_gap(attempt)
        shrinks = gap / attempt.gap_before if 0 < attempt.gap_before < math.inf else _USUAL_SHRINKING
        return gap * min(_SLOWEST_SHRINKING, max(_FASTEST_SHRINKING, shrinks))
