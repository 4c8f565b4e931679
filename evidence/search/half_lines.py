"""The probability of an interval, or of a union of intervals, from that of the half-lines that bound them.

Every image meets one of an interval's two half-lines, so the plausibility of the interval is at most the sum of
theirs, less 1. That of a union is at most the sum over its parts. Both are equalities for precise, independent inputs.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial

from evidence.core.events import Event, Ray
from evidence.engines.engine import Engine
from evidence.engines.scope import Scope
from evidence.proofs.proof import Proof
from evidence.search.bracket import Bracket
from evidence.search.proving import blunt_proof, joint_for
from evidence.search.questions import Probability


class ProbabilityByHalfLines(Probability):
    """Engines that take any event work on it directly, and all engines work on its boundaries."""

    def __init__(self, scope: Scope, engines: Sequence[Engine], event: Event) -> None:
        super().__init__(scope, engines, event)
        self._engines, self._by_ray = engines, dict[Ray, Bracket]()
        for ray in (ray for part in event.parts for ray in part):
            if ray not in self._by_ray:
                self._by_ray[~ray], self._by_ray[ray] = Probability(scope, engines, Event.of([[ray]])).ends
        self.helpers = list(self._by_ray.values())

    def settle(self, end: Bracket, enough: Callable[[], bool]) -> None:
        super().settle(end, enough)
        for ray in (ray for part in self.event_of(end).parts for ray in part):
            self._by_ray[ray].settle(enough)
            self.gather()

    def gather(self) -> None:
        # Attained values of two half-lines combine only if they come from one coupling, and images have no gaps.
        combine = not self.scope.free and self.scope.model.continuous
        for end in self.ends:
            event = self.event_of(end)
            parts = [[self._by_ray[ray] for ray in part] for part in event.parts]
            total = sum((_overlap([each.outer for each in part]) for part in parts), Fraction(0))
            proofs = [[(Event.of([[ray]]), self._by_ray[ray].proof) for ray in part] for part in event.parts]
            if total < end.outer:
                end.bound(total, partial(self._proof, event, total, proofs))
            end.found |= all(each.found for part in parts for each in part)
            for part in (part for part in parts if len(part) == 1 or combine):
                end.attain(_overlap([each.attained for each in part]))

    def _proof(
        self, event: Event, bound: Fraction, parts: list[list[tuple[Event, Callable[[], Proof] | None]]]
    ) -> Proof:
        proofs = [
            [prove() if prove else blunt_proof(self.scope, self._engines, ray) for ray, prove in part] for part in parts
        ]
        # Only the ends of a question borrow from other problems, and these half-lines are its helpers.
        assert not any(each.kept for part in proofs for each in part)
        # A half-line that is a whole part lies inside the event, so its joint mass serves for the event too.
        joints = [part[0].joint for part in proofs if len(part) == 1] + [joint_for(self.scope, self._engines, event)]
        duals = [[each.duals[0][0] for each in part] for part in proofs]
        return Proof(event, bound, duals, max(joints, key=lambda joint: joint.attained))


def _overlap(plausibilities: Sequence[Fraction | float]) -> Fraction:
    return max(Fraction(0), sum(Fraction(each) for each in plausibilities) - len(plausibilities) + Fraction(1))
