"""The base of `independent` and `dependence_free`: it puts each question to the search, and makes `Bounds`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np

from evidence.core import deadline, work
from evidence.core.bounds import Bounds, stacked
from evidence.core.errors import warn
from evidence.core.events import Event, checked
from evidence.core.numbers import proportion, text
from evidence.core.portion import Portion
from evidence.engines.resolution import ROUGH
from evidence.engines.scope import Scope
from evidence.inputs.masks import unmasked
from evidence.results.expectations import Expectations
from evidence.results.result import Result
from evidence.results.width import why_wide
from evidence.rigorous.exact import decimal_above, decimal_below
from evidence.search.half_lines import ProbabilityByHalfLines
from evidence.search.loop import by_default
from evidence.search.questions import AFTERTHOUGHT, Probability, Quantile, Question
from evidence.search.search import SIDE_WORK, WORK_LIMIT, Answer, More, Pose, Search, side_task
from evidence.search.stopping import Accuracy
from evidence.search.undefined import undefined_mass

UNDEFINED_WARNING = 1e-4
SIDE_TASK = 0.15
"""The share of a time limit that may go on looking for a refusal, and on weighing undefined cells."""
_LONGEST_LOOK = 0.5
"""The most seconds of a time limit that go on looking for a refusal."""
_EXPLAINING = 3.0
"""The most seconds spent on attained values only to say why printed bounds are wide."""
REMEMBERED = 256


def _probability(event: Event, search: Search) -> Question:
    scope = search.scope
    direct = event.ray is not None or not event.parts or not (~event).parts or scope.formula is None
    # Half-lines add nothing to a table of the same slices.
    if direct or (scope.settled and scope.layouts.for_any_event(scope.resolution) is not None) or scope.constraints:
        return Probability(scope, search.engines, event)
    return ProbabilityByHalfLines(scope, search.engines, event)


def _quantile(p: Fraction, search: Search) -> Question:
    return Quantile(search.scope, search.engines, p)


def posed(asked: Event | Fraction) -> Pose:
    """The probability of an event, or the quantile at a level."""
    return partial(_probability, asked) if isinstance(asked, Event) else partial(_quantile, asked)


class Searched(Result):
    def __init__(self, scope: Scope, method: str, label: str, settings: dict[str, Any]) -> None:
        super().__init__(scope.case, method, label, settings)
        self._accuracy, self._undefined = Accuracy.of(settings), dict[str, float]()
        self._weighing = work.Meter()
        self.begin_with(scope)
        limit = self._accuracy.time_limit
        seconds = limit and min(_LONGEST_LOOK, SIDE_TASK * limit)
        with side_task(self.scope), deadline.limited(seconds):
            self.search.require_an_engine()

    def begin_with(self, scope: Scope) -> None:
        self.work_on(Search(scope))

    def work_on(self, search: Search) -> None:
        """Answer from this search from now on."""
        self.scope, self.search = search.scope, search
        self._summaries: dict[str | Portion, Bounds] = {}
        self._remembered: dict[Event | Fraction, Bounds] = {}

    def certify(self, question: Question, asked: Event | Fraction) -> Any:
        """The certificate of an answer, if this method has them."""
        return None

    def probability(self, event: Event) -> Bounds:
        return self._asked([checked(event)])[0]

    def quantile(self, p: Any) -> Bounds:
        levels = [
            proportion(each, "the probability of a quantile")
            for each in np.ravel(np.asarray(unmasked(p, "the levels"), object))
        ]
        return stacked(self._asked(levels), np.shape(p)) if np.ndim(p) else self._asked(levels)[0]

    def _expectations(self) -> Expectations:
        return Expectations(self.scope, self._accuracy, self._missed, self._guarantee)

    def _recalled(self, asked: str | Portion, answer: Callable[[Expectations], Bounds]) -> Bounds:
        with self.within_time_limit():
            expectations = self._expectations()
            if asked not in self._summaries:
                self._summaries[asked] = answer(expectations)
            return self._summaries[asked]

    def mean(self) -> Bounds:
        return self._recalled("mean", Expectations.mean)

    def _shortfalls(self, portions: Sequence[Portion]) -> list[Bounds]:
        if len(portions) == 1 and len(self._summaries) < REMEMBERED:
            return [self._recalled(portions[0], lambda expectations: expectations.shortfalls(portions)[0])]
        with self.within_time_limit():
            return self._expectations().shortfalls(portions)

    def against_limit(self, event: Event, limit: Fraction) -> Bounds:
        """The probability, worked on further while only the computation keeps it on both sides of `limit`."""
        if not self.scope.unrestricted:
            return self.probability(event)
        with self.within_time_limit():
            self._weigh_undefined(SIDE_TASK * deadline.left())
            (answer,) = self.search.answer([posed(event)], self._accuracy.until_decided(limit))
            self._remembered[event] = self._bounds(answer, event, 1)
            # A table beside the verdict often has the same event or its opposite.
            if event.ray is not None and isinstance(answer.question, Probability):
                self._remembered[~event] = self._bounds(replace(answer, question=answer.question.opposite()), ~event, 1)
        return self._remembered[event]

    def roughly(self, asked: Event | Fraction) -> Bounds:
        """The probability of an event or the quantile at a level, for a tenth of the work."""
        return self._answered([asked], self._rough_search, None)[0]

    @cached_property
    def _rough_search(self) -> Search:
        return Search(replace(self.scope, resolution=ROUGH))

    def _asked(self, asked: Sequence[Event | Fraction]) -> list[Bounds]:
        """Answers with the user's settings. Those to single questions are kept, since tables ask for them again."""
        if len(asked) == 1 and asked[0] in self._remembered:
            return [self._remembered[asked[0]]]
        found = self._answered(asked, self.search, self._accuracy.more(self.scope.unrestricted))
        if len(asked) == 1 and len(self._remembered) < REMEMBERED:
            self._remembered[asked[0]] = found[0]
        return found

    def _answered(
        self, asked: Sequence[Event | Fraction], search: Search, more: More | None, among: int = 1
    ) -> list[Bounds]:
        poses = list(map(posed, asked))
        with deadline.limited(self._accuracy.time_limit):
            self._weigh_undefined(SIDE_TASK * deadline.left())
            answers = search.answer(poses, more, among=among)
            return [self._bounds(answer, each, len(asked)) for answer, each in zip(answers, asked, strict=True)]

    def _bounds(self, answer: Answer, asked: Event | Fraction | None, among: int, *, sketch: bool = False) -> Bounds:
        """`among` is the number of questions that share what is left of the time."""
        question, scope = answer.question, self.scope
        spare = max(deadline.left(), AFTERTHOUGHT) / among

        @deadline.limited(spare)
        def explain() -> str | None:
            content = (
                scope.unrestricted and not scope.constraints and all(by_default(question, e) for e in question.ends)
            )
            if content or scope.model.nominal:
                return None
            question.settle_within(min(spare, _EXPLAINING))
            return why_wide(answer)

        if self.case.can_be_exact and not self._weigh_undefined(deadline.left()):
            question.settle_within(spare)
            guarantee = "exact" if question.is_sharp() else self._guarantee
        else:
            guarantee = self._guarantee
        notes = [] if sketch else self._notes_on(answer)
        lower, upper = question.bounds
        return Bounds(
            lower if scope.exact else decimal_below(lower),
            upper if scope.exact else decimal_above(upper),
            guarantee,
            notes=tuple(notes),
            _attain=partial(question.inner_values, spare),
            _certify=None if asked is None else partial(self.certify, question, asked),
            _explain=None if sketch or guarantee == "exact" else explain,
        )

    def _missed(self, answer: Answer) -> str | None:
        return self._accuracy.missed(answer)

    def _notes_on(self, answer: Answer) -> list[str]:
        question, notes = answer.question, []
        if missed := self._missed(answer):
            warn(missed)
            notes.append(missed)
        mass = self._undefined.get("mass", 0.0)
        if question.is_swayed_by(mass):
            notes.append(undefined_note(mass))
        # Here the search has already paid for the attained values.
        searched = self.scope.unrestricted and not all(by_default(question, end) for end in question.ends)
        if (searched or missed or answer.out_of_time) and (why := why_wide(answer)):
            notes.append(why)
        return notes

    def _weigh_undefined(self, seconds: float | None, *, insist: bool = False) -> float:
        """The mass on which the model may be undefined. If time or work runs out, it is 1.

        It is then tried again later: where work ran out, only if the user `insist`s by asking for it.
        """
        if "mass" not in self._undefined and (insist or not self._weighing.exhausted):
            with (
                side_task(self.scope, WORK_LIMIT if insist else SIDE_WORK) as self._weighing,
                deadline.limited(seconds),
            ):
                self._undefined["mass"] = mass = undefined_mass(self.scope)
                if mass >= UNDEFINED_WARNING:
                    warn(undefined_note(mass))
        return self._undefined.get("mass", 1.0)

    @property
    def undefined_mass(self) -> float:
        """At most this mass is on cells where the model may be undefined. They count as [−∞, ∞]."""
        return self._weigh_undefined(self._accuracy.time_limit, insist=True)

    @property
    def notes(self) -> tuple[str, ...]:
        self._weigh_undefined(self._accuracy.time_limit)
        mass = self._undefined.get("mass", 0.0)
        return (*super().notes, *[undefined_note(mass)] * (mass >= UNDEFINED_WARNING))

    def within_time_limit(self) -> AbstractContextManager[None]:
        return deadline.limited(self._accuracy.time_limit)


def undefined_note(mass: float) -> str:
    return (
        f"The model may be undefined on cells of mass up to {text(mass, 1, 3)}, which count as [-inf, inf]. "
        "If the inputs cannot reach there, truncate them or use finer slices."
    )
