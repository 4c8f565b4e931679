"""The best that is known about one goal, and how each engine has been doing on it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from evidence.core.errors import UnsuitedError
from evidence.engines.engine import Engine, Finding, Step
from evidence.proofs.proof import Proof
from evidence.rigorous.exact import Exact, nearest
from evidence.search.goals import Goal

_FASTEST, _SLOWEST, _USUAL = 0.3, 0.97, 0.5
"""The share of its gap that an engine's next step is expected to leave: the limits, and before there is a record."""
_ROUNDING = 1e-11
_BLUNT = 4
"""An engine whose bound is this many gaps away is not asked for its attained value."""


def distance(a: Exact, b: Exact) -> float:
    return 0.0 if a == b else math.inf if math.inf in (abs(a), abs(b)) else abs(nearest(a - b))


@dataclass(eq=False)
class Track:
    """One engine's steps towards one goal."""

    steps: Iterator[Step]
    coming: Step | None
    spent: float = 0.0
    tried: bool = False
    outer: Exact | None = None
    inner: Exact | None = None
    gap_before: float = math.inf
    """Its own gap before its last step."""


@dataclass(frozen=True)
class _Unpaid:
    """An attained value that has not been computed yet."""

    track: Track
    outer: Exact | None
    inner: Callable[[], Exact]
    work: float


class Pursuit:
    def __init__(self, goal: Goal, engines: Sequence[Engine]) -> None:
        self.goal, self._engines = goal, engines
        self.outer, self.inner = goal.known
        self.proof: Callable[[], Proof] | None = None
        self.partner: Pursuit | None = None
        """The pursuit of the other end of the same answer."""
        self.wanted: Exact | None = None
        """If given, only a bound tighter than this is of interest."""
        self.spent, self.found = 0.0, False
        self._likely = self.inner
        self._unpaid: list[_Unpaid] = []
        self._tracks: list[Track] | None = None

    def tighter(self, a: Exact, b: Exact) -> Exact:
        """The better of two true bounds."""
        return min(a, b) if self.goal.direction > 0 else max(a, b)

    def _further(self, a: Exact, b: Exact) -> Exact:
        """The better of two attained values."""
        return max(a, b) if self.goal.direction > 0 else min(a, b)

    @property
    def tracks(self) -> list[Track]:
        """The engines that have a step to offer."""
        if self._tracks is None:
            offers = [self.goal.steps(engine) for engine in self._engines] if self.gap else []
            self._tracks = [Track(steps, next(steps, None)) for steps in offers]
        return [track for track in self._tracks if track.coming is not None]

    def close(self) -> None:
        """Let go of the engines' work in hand, which can be large."""
        for track in self._tracks or ():
            track.steps, track.coming = iter(()), None
        self._tracks = []

    @property
    def attained(self) -> Exact:
        """The best attained value so far. It may pass the bound only by a solver's rounding, and is held to it."""
        return self.tighter(self.inner, self.outer)

    @property
    def gap(self) -> float:
        """How far at most the bound is from the truth."""
        return distance(self.outer, self.attained)

    @property
    def is_closed(self) -> bool:
        """Whether only rounding is left between the bound and the attained value."""
        size = min(abs(nearest(each)) for each in (self.outer, self.goal.mirrored(self.outer)))
        return not self.gap or (self.gap < math.inf and self.gap <= _ROUNDING * size)

    @property
    def likely_gap(self) -> float:
        """The same, taking the engines' guesses at the truth on trust. It is 0 once nothing of interest is left."""
        hoped = self.tighter(self._further(self.inner, self._likely), self.outer)
        useless = self.wanted is not None and self._further(self.inner, self.wanted) == self.inner
        return 0.0 if useless else distance(self.outer, hoped)

    def bound(self, outer: Exact, proof: Callable[[], Proof] | None = None) -> None:
        """Take a true bound. Belief is at most plausibility, so it is also attained at the other end."""
        if self.tighter(outer, self.outer) != self.outer or (outer == self.outer and self.proof is None):
            self.outer, self.proof = outer, proof
            if self.partner is not None:
                self.partner.attain(self.goal.mirrored(outer))

    def attain(self, inner: Exact) -> None:
        self.inner = self._further(self.inner, inner)

    def take(self, track: Track) -> None:
        """Run a track's next step."""
        step = track.coming
        assert step is not None
        try:
            finding = step.run()
        except UnsuitedError:  # this engine cannot go on, but others may
            track.coming = None
            return
        work = step.cost if finding.work is None else finding.work
        track.gap_before = self._own_gap(track) if track.tried else math.inf
        track.spent, track.tried, self.spent = track.spent + work, True, self.spent + work
        self._record(track, finding, work)
        track.coming = None  # until the engine has offered another, which the deadline may prevent
        track.coming = next(track.steps, None)

    def _record(self, track: Track, finding: Finding, work: float) -> None:
        if finding.outer is not None:
            track.outer, self.found = finding.outer, True
            self.bound(finding.outer, finding.proof)
        if finding.opposite is not None and self.partner is not None:
            track.inner, self.partner.found = self.goal.mirrored(finding.opposite), True
            self.partner.bound(finding.opposite)
        if finding.likely is not None:
            self._likely = self._further(self._likely, finding.likely)
        if finding.inner is not None:
            self._unpaid.append(
                _Unpaid(track, finding.outer, finding.inner, work if finding.likely is not None else 0.0)
            )

    def settle(self, enough: Callable[[], bool]) -> None:
        """Compute attained values, the sharpest engine's first, until they are `enough`."""
        while self._unpaid and self.gap and not enough():
            best = min(self._unpaid, key=lambda each: 0.0 if each.outer is None else distance(each.outer, self.outer))
            if best.outer is None or distance(best.outer, self.attained) <= _BLUNT * self.gap:
                best.track.inner = best.inner()
                self.attain(best.track.inner)
                self.spent += best.work
            self._unpaid.remove(best)

    def _own_gap(self, track: Track) -> float:
        """The gap if this engine alone were to supply whatever it supplies."""
        return distance(
            self.outer if track.outer is None else track.outer, self.attained if track.inner is None else track.inner
        )

    def expected_gap(self, track: Track) -> float:
        """An engine's own gap after its next step, if it goes on as it has."""
        gap = self._own_gap(track)
        shrinks = gap / track.gap_before if 0 < track.gap_before < math.inf else _USUAL
        return gap * min(_SLOWEST, max(_FASTEST, shrinks))
