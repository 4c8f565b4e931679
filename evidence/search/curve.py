"""The CDF at any number of thresholds, as one question.

Engines bound all thresholds at once with envelopes. Where those leave too much in doubt, single thresholds are asked,
first from the engines' coarse slices and then in full. Since a CDF rises, each answer also bounds its neighbours.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from itertools import islice, takewhile

import numpy as np

from evidence.core.events import Event, Ray
from evidence.core.halving import halving, rise
from evidence.engines.engine import Engine, FindingOf, StepOf
from evidence.engines.envelopes import rest_of
from evidence.engines.scope import Scope
from evidence.rigorous.exact import Array, float_above, float_below
from evidence.rigorous.rounding import down
from evidence.search import loop
from evidence.search.bracket import Bracket
from evidence.search.goals import Plausibilities
from evidence.search.questions import Probability, Question, default_probability_gap

MANY = 20
"""Up to so many thresholds are each a question of their own."""
QUESTION_COST = 1000.0
"""The work of posing one threshold, besides that of its engines."""
_PIXEL = 0.003
"""The gap in a probability that a plot can show."""
_LOG_PIXEL = 0.08
"""The same on a log axis, as a share of the probability."""
_UNSEEN = 1e-7
"""No plot reaches below this probability."""
_STRAGGLERS = 0.05
"""No further envelope is made for this share of the thresholds."""
_NEAR_ENOUGH = 2
"""Nor for those within so many times the default gap, since an envelope costs twice as much as the one before."""
_SKETCHES_A_STEP = 32
"""So many make a curve that can be read, and each end gets at least one step of them."""
_SKETCH_COST = 1e4
"""A forecast of the work of one, until some have been made."""
_PATIENCE = 3
"""Single thresholds end once so many more of them have lost to what was known than have beaten it."""
_SHARE_FOR_ONE = 0.2
"""The share of the default work that a threshold gets when it is asked in full."""
_MOST_MENDED = 60
"""If more thresholds than this are short of the default accuracy, full questions go only where the gap is blunt."""
_BLUNT_TIMES_DEFAULT = 10
"""A gap is blunt only from so many times the default accuracy, which envelopes often miss by a little."""
_BLUNT_SHARE = 0.3
"""It must also be this share of the probability."""
_BLUNT_LEAST = 1e-5
"""And it must be at least this wide, since any spread of thresholds has some far out in a tail."""


@dataclass(eq=False)
class _Sketches:
    """The thresholds at which one end was asked from coarse slices."""

    asked: Array
    made: dict[int, Probability | None] = field(default_factory=dict)
    """By threshold, its question, until the attained value of that has been computed."""
    lead: int = 0
    """How many more of them have beaten what was known than have lost to it."""


class Curve(Question):
    """`rays` are half-lines of one sign in the order of their thresholds. Its ends are arrays, one value for each.

    It is sought to the default accuracy, or if it is `for_plot` until a plot would look no better.
    """

    sharp_promise = 0.0

    def __init__(
        self, scope: Scope, engines: Sequence[Engine], rays: Sequence[Ray], *, aimed: bool, for_plot: bool
    ) -> None:
        goals = Plausibilities(tuple(~ray for ray in rays), aimed), Plausibilities(tuple(rays), aimed)
        super().__init__(scope, engines, *goals)
        self._engines, self._rays, self._for_plot = engines, rays, for_plot
        self._goals = dict(zip(self.ends, goals, strict=True))
        self._sketches = {end: _Sketches(np.zeros(len(rays), bool)) for end in self.ends}
        self._asked_in_full = np.zeros(len(rays), bool)
        for end, goal in self._goals.items():
            end.bound(np.where(goal.cutoffs < scope.rough_range.signed(goal.sign).lo, 0.0, 1.0))
            end.add(partial(self._single_thresholds, end))

    @property
    def effort(self) -> float:
        """Envelopes take about as long as one question, and single thresholds follow. A plot needs fewer digits."""
        return 2.0 if not self._for_plot else 0.5 if self.scope.is_open else 1.0

    @property
    def bounds(self) -> tuple[Array, Array]:
        return rest_of(self.ends[0].outer), self.ends[1].outer

    @property
    def attained(self) -> tuple[Array, Array]:
        return 0.0 - down(self.ends[0].attained - 1), self.ends[1].attained

    def is_sharp(self) -> bool:
        return False

    def _gaps(self, end: Bracket) -> Array:
        """They count as 0 where no bound could be as tight as is wanted."""
        gaps = end.outer - end.attained
        return np.asarray(gaps if end.wanted is None else np.where(end.inner < end.wanted, gaps, 0.0))

    def _hidden(self, end: Bracket) -> Array:
        """What more sketches could gain: no more than the bound rises between those on either side."""
        return np.asarray(np.minimum(self._gaps(end), rise(end.outer, self._sketches[end].asked)))

    def _default_gaps(self, end: Bracket) -> Array:
        own = np.minimum(end.outer, 1 - end.attained)
        if not self.scope.is_open:  # on given slices, every step of the curve is wanted
            return np.zeros(len(own))
        if self._for_plot:
            return np.asarray(np.clip(_LOG_PIXEL * own, _UNSEEN, _PIXEL))
        return default_probability_gap(np.minimum(self.ends[0].outer, self.ends[1].outer), own, self.scope.free)

    def default_gap(self, end: Bracket) -> float:
        return float(np.mean(self._default_gaps(end)))

    def errors(self, end: Bracket) -> tuple[float, float]:
        each = (self.at(k) for k in range(len(self._rays)))
        absolute, relative = np.max([one.errors(one.ends[self.ends.index(end)]) for one in each], axis=0)
        return absolute, relative

    def is_near_enough(self, end: Bracket) -> bool:
        if not self.scope.is_open:
            return not self._hidden(end).any()
        if self._for_plot and not self.scope.free:  # only a finer envelope could help, at twice the work so far
            allowed = self._default_gaps(end) if self._goals[end].aimed else _PIXEL
            return bool(np.mean(self._gaps(end) > allowed) <= _STRAGGLERS)
        return bool(np.all(self._gaps(end) <= self._default_gaps(end)))

    def is_blunt(self, end: Bracket) -> bool:
        """Its `effort` already allows for thresholds that are blunt."""
        return False

    def doubt(self, end: Bracket) -> float:
        """The widest gap, which is what an envelope's promise speaks of; 0 if hardly any is worth another envelope."""
        gaps = self._gaps(end)
        return float(gaps.max()) if np.mean(gaps > _NEAR_ENOUGH * self._default_gaps(end)) > _STRAGGLERS else 0.0

    def worth_beating(self, end: Bracket) -> Array:
        """By more than the default accuracy, which is all that the laws promise of a borrowed bound."""
        allowed = self._default_gaps(end)
        return np.where(self._gaps(end) > allowed, end.outer - allowed, 0.0)

    def blunt_gaps(self, end: Bracket) -> Array:
        """The gap at each threshold where it is blunt, and 0 elsewhere."""
        gaps, size = self._gaps(end), np.minimum(self.ends[0].outer, self.ends[1].outer)
        least = np.maximum(_BLUNT_TIMES_DEFAULT * self._default_gaps(end), _BLUNT_SHARE * size)
        return np.where(gaps > np.maximum(least, _BLUNT_LEAST), gaps, 0.0)

    def at(self, k: int) -> Probability:
        """One threshold as a question of its own, which starts from what is known of it."""
        question = Probability(self.scope, self._engines, Event.of([[self._rays[k]]]))
        for own, end in zip(question.ends, self.ends, strict=True):
            own.bound(Fraction(end.outer[k]))
            own.attain(Fraction(min(end.inner[k], end.outer[k])))
        return question

    def _learn(self, k: int, question: Probability) -> None:
        for theirs, end in zip(question.ends, self.ends, strict=True):
            outer, inner = end.goal.known
            outer[k], inner[k] = float_above(theirs.outer), float_below(theirs.attained)
            end.bound(outer)
            end.attain(inner)

    def parts(self) -> Iterator[tuple[Question, int]]:
        asked = np.zeros(len(self._rays), bool)
        for k in halving(asked, lambda: np.ones(len(asked))):
            question = self.at(k)
            yield question, min(MANY, 1 + int(np.count_nonzero(~asked)))
            if question.spent:
                self._learn(k, question)
            question.close()

    def _single_thresholds(self, end: Bracket) -> Iterator[StepOf[Array]]:
        yield from self._sketch_steps(end)
        if not self._for_plot:
            yield from self._full_steps(end)

    def _sketch_steps(self, end: Bracket) -> Iterator[StepOf[Array]]:
        sketches, middle = self._sketches[end], Event.of([[self._goals[end].rays[len(self._rays) // 2]]])
        offers = (engine.sketch(middle) for engine in self._engines)
        promise = min((step.promise for step in offers if step is not None), default=1.0)
        cost = _SKETCHES_A_STEP * _SKETCH_COST

        def doubt() -> Array:
            # Until sketches have shown that they help, they are tried only where they promise to.
            allowed = np.maximum(self._default_gaps(end), 0 if sketches.lead > 0 else promise)
            hidden = self._hidden(end)
            # Of two equal gaps, the one further out in a tail matters more.
            return np.where(hidden > allowed, hidden / np.sqrt(allowed + _PIXEL / 10), 0.0)

        coming = takewhile(lambda _: sketches.lead > -_PATIENCE, halving(sketches.asked, doubt))

        def run() -> FindingOf[Array]:
            nonlocal cost
            cost = sum(self._sketch(end, k, promise) for k in islice(coming, _SKETCHES_A_STEP))
            return FindingOf(end.outer, work=cost) if cost else FindingOf(work=0.0)

        while cost:
            yield StepOf(cost, run)

    def _sketch(self, end: Bracket, k: int, promise: float) -> float:
        """Ask one end at one threshold from coarse slices, and tell the work that it took."""
        sketches, side, known, gap = self._sketches[end], self.ends.index(end), end.outer[k], self._gaps(end)[k]
        question = Probability(self.scope, self._engines, Event.of([[self._rays[k]]]), sketch=True)
        question.ends[1 - side].drop()
        loop.open_first(question, max(promise, gap))
        own = question.ends[side]
        has_helped = not self.scope.is_open or own.outer < known - gap / 4
        if not has_helped:  # it may still show that the gap was all on the attained side
            own.settle()
        sketches.lead += 1 if has_helped or known - own.attained < gap / 2 else -1
        sketches.made[k] = question
        self._learn(k, question)
        question.close()
        return question.spent + QUESTION_COST

    def settle_near(self, k: int) -> bool:
        """Compute the attained values of the sketches next to a threshold, and tell whether any were new."""
        is_new = False
        for side, (end, sketches) in enumerate(self._sketches.items()):
            sign = self._goals[end].sign
            inside = [each for each in sketches.made if sign * each <= sign * k]
            nearest = max(inside, key=lambda each: sign * each, default=None)
            if nearest is not None and (question := sketches.made[nearest]) is not None:
                question.ends[side].settle()
                self._learn(nearest, question)
                sketches.made[nearest], is_new = None, True
        return is_new

    def _full_steps(self, end: Bracket) -> Iterator[StepOf[Array]]:
        cost, failures = _SHARE_FOR_ONE * loop.DEFAULT_WORK, 0

        def doubt() -> Array:
            gaps = np.where(self._gaps(end) > self._default_gaps(end), self._gaps(end), 0.0)
            if np.count_nonzero(gaps) <= _MOST_MENDED:
                return gaps
            # Sketches that win are already as near to each other as full answers would be.
            return self.blunt_gaps(end) * (self._sketches[end].lead <= 0)

        coming = halving(self._asked_in_full, doubt)

        def run() -> FindingOf[Array]:
            nonlocal cost, failures
            if failures >= _PATIENCE or (k := next(coming, None)) is None:
                cost = 0.0
                return FindingOf(work=0.0)
            question, before = Probability(self.scope, self._engines, Event.of([[self._rays[k]]])), end.outer[k]
            loop.open_first(question)
            loop.advance_by_default(question, _SHARE_FOR_ONE)
            self._learn(k, question)
            question.close()
            # If the bound hardly moves, the envelopes were as good, and only not known to be.
            failures = failures + 1 if before - end.outer[k] <= self._default_gaps(end)[k] else 0
            cost = question.spent + QUESTION_COST
            return FindingOf(end.outer, work=cost)

        while cost:
            yield StepOf(cost, run)
