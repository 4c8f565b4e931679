"""The result of `independent` and `dependence_free`: it puts each question to the search, and makes `Bounds`."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np

from evidence.core import deadline
from evidence.core.bounds import Bounds, stacked
from evidence.core.errors import warn
from evidence.core.events import Event, at_most, checked
from evidence.core.numbers import Exact, decimal_above, decimal_below, exact, is_moderate, proportion, text
from evidence.core.portion import Portion
from evidence.core.randomset import RandomSet
from evidence.engines.resolution import ROUGH
from evidence.engines.scope import Scope
from evidence.inputs.focal import Focal
from evidence.problem.case import Case
from evidence.results import spread
from evidence.results.expectations import Expectations
from evidence.results.outlined import by_halving, read_off, with_cause_of_width
from evidence.results.result import PIXELS, ROUGH_POINTS, Result, Sweep, thresholds
from evidence.results.width import why_wide
from evidence.search.envelope import Envelope
from evidence.search.half_lines import ProbabilityByHalfLines
from evidence.search.loop import by_default
from evidence.search.many import MANY, share_work
from evidence.search.overview import Overview, Thresholds
from evidence.search.questions import Probability, Quantile, Question
from evidence.search.search import Answer, More, Pose, Search
from evidence.search.stopping import Accuracy
from evidence.search.undefined import undefined_mass

UNDEFINED_WARNING = 1e-4
_AFTERTHOUGHT = 0.3
"""Seconds that attained values still get when they are asked for after a question has used up its time."""
_SIDE_TASK = 0.15
"""The share of a time limit that may go on looking for a refusal, and on weighing undefined cells."""
_EXPLAINING = 3.0
"""The most seconds spent on attained values only to say why printed bounds are wide."""
_REMEMBERED = 256
_FOR_KEPT_RUNS = 8
_LIGHT_WORK = 1.5e6
"""After this work on thresholds that we chose ourselves, the rest are read off the outlines."""
_PICTURE_WORK, _SKETCH_OVERHEAD = 6e5, 1000.0
"""The work after which a plot on given slices gets no more thresholds, and the overhead of each."""


def _probability(event: Event, search: Search) -> Question:
    scope = search.scope
    direct = event.ray is not None or not event.parts or not (~event).parts or scope.formula is None
    # Half-lines add nothing to a table of the same slices.
    if direct or (scope.settled and scope.layouts.for_any_event(scope.resolution) is not None) or scope.constraints:
        return Probability(scope, search.engines, event)
    return ProbabilityByHalfLines(scope, search.engines, event)


def _sketch(event: Event, search: Search) -> Question:
    return Probability(search.scope, search.engines, event, sketch=True)


def _quantile(p: Fraction, search: Search) -> Question:
    return Quantile(search.scope, search.engines, p)


def posed(asked: Event | Fraction) -> Pose:
    """The probability of an event, or the quantile at a level."""
    return partial(_probability, asked) if isinstance(asked, Event) else partial(_quantile, asked)


class Discretised(Result):
    def __init__(self, scope: Scope, method: str, label: str, settings: dict[str, Any]) -> None:
        super().__init__(scope.case, method, label, settings)
        self._accuracy, self._undefined = Accuracy.of(settings), dict[str, float]()
        self.work_on(scope)
        limit = self._accuracy.time_limit
        with suppress(deadline.OutOfTimeError), deadline.limited(limit and min(0.5, _SIDE_TASK * limit)):
            self.search.require_an_engine()

    def work_on(self, scope: Scope) -> None:
        """Answer from this scope from now on."""
        self.scope, self.search = scope, Search(scope)
        self._envelope = Envelope(self.search)
        self._summaries: dict[str | Portion, Bounds] = {}
        self._remembered: dict[Event | Fraction, Bounds] = {}
        self._sketches: dict[float, Bounds] = {}
        self._work = 0.0

    @abstractmethod
    def sibling(self, case: Case, n: Any) -> Discretised:
        """The same method with default settings, on another problem or other slices."""

    def certify(self, question: Question, asked: Event | Fraction) -> Any:
        """The certificate of an answer, if this method has them."""
        return None

    def probability(self, event: Event) -> Bounds:
        return self._asked([checked(event)])[0]

    def cdf_each(self, x: Sequence[Any]) -> list[Bounds]:
        events = [at_most(each) for each in x]
        values = [exact(each) for each in x]
        rising = sorted(set(filter(is_moderate, values)))
        if len(rising) <= MANY or not self._shares_work:
            return self._asked(events)
        found = dict(zip(rising, self._shared(rising), strict=True))
        return [found[t] if t in found else self.probability(event) for t, event in zip(values, events, strict=True)]

    @property
    def _shares_work(self) -> bool:
        """Halving asks in several turns, of which the first could use up a time limit or a budget of runs."""
        return self.scope.is_open or not (self._accuracy.time_limit or self.settings.get("runs"))

    def _shared(self, rising: Sequence[Exact]) -> list[Bounds]:
        if not self.scope.is_open:
            return by_halving(len(rising), lambda numbers: self._asked([at_most(rising[k]) for k in numbers]))
        x, singles = Thresholds(rising), dict[int, Bounds]()
        overview, more = Overview(self.search, x), self._accuracy.more(True)

        def ask(numbers: Sequence[int]) -> list[Answer]:
            events = [at_most(rising[k]) for k in numbers]
            answers = self.search.answer(list(map(posed, events)), more, among=MANY)
            for k, event, answer in zip(numbers, events, answers, strict=True):
                singles[k] = self._bounds(answer, event, len(events))
            return answers

        with self.within_time_limit():
            mass = self._weigh_undefined(_SIDE_TASK * deadline.left()) and self._undefined.get("mass", 0.0)
            share_work(overview, x, self._accuracy, ask)
            found = with_cause_of_width(overview, x, self._read_off(overview, x))
        undefined = [_undefined_note(mass)] * (mass >= UNDEFINED_WARNING)
        notes = (singles[k].notes if k in singles else (*each.notes, *undefined) for k, each in enumerate(found))
        return [replace(each, notes=own) for each, own in zip(found, notes, strict=True)]

    def _read_off(self, overview: Overview, x: Thresholds) -> list[Bounds]:
        """An outline has no certificate, so one is made by asking that threshold alone."""
        limit = self._accuracy.time_limit
        return read_off(overview, x, self._guarantee, limit, lambda k: self.cdf(x.values[k]).certificate)

    def lightly(self, x: Sequence[float], levels: Sequence[float]) -> tuple[list[Bounds], list[Bounds]]:
        """The CDF and some quantiles that nobody asked for, which together get about the work of one question."""
        if not self.scope.is_open or self._accuracy.more(True):
            return list(map(self.cdf, x)), list(map(self.quantile, levels))

        def answer(asked: Event | Fraction, among: int) -> Bounds:
            return self._bounds(self.search.answer([posed(asked)], among=among)[0], asked, 1)

        self._weigh_undefined(None)
        quantiles = [answer(proportion(p, "a quantile"), MANY // 2) for p in levels]
        stop = self._work + _LIGHT_WORK
        return [answer(at_most(t), MANY) if self._work < stop else self.quick_cdf([t])[0] for t in x], quantiles

    def quantile(self, p: Any) -> Bounds:
        levels = [proportion(each, "the probability of a quantile") for each in np.ravel(np.asarray(p, object))]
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
        if len(portions) == 1 and len(self._summaries) < _REMEMBERED:
            return [self._recalled(portions[0], lambda expectations: expectations.shortfalls(portions)[0])]
        with self.within_time_limit():
            return self._expectations().shortfalls(portions)

    def variance(self) -> Bounds:
        return self._recalled("variance", partial(spread.variance, elements=self.random_set))

    def area(self) -> float:
        with self.within_time_limit():
            return spread.area(self._expectations(), self.random_set)

    def against_limit(self, event: Event, limit: Fraction) -> Bounds:
        """The probability, worked on further while only the computation keeps it on both sides of `limit`."""
        if not self.scope.unrestricted:
            return self.probability(event)
        with self.within_time_limit():
            self._weigh_undefined(_SIDE_TASK * deadline.left())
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

    def quick_cdf(self, x: Sequence[float]) -> list[Bounds]:
        if not self.scope.is_open:
            return list(map(self.sketch, x))
        rising = sorted(set(x))
        found = dict(
            zip(rising, self._drawn(self._envelope.overview, Thresholds(list(map(exact, rising)))), strict=True)
        )
        return [found[each] for each in x]

    def _drawn(self, overview: Overview, x: Thresholds) -> list[Bounds]:
        with self.within_time_limit():
            overview.draw(x, for_plot=True)
        return self._read_off(overview, x)

    def sketch(self, x: float) -> Bounds:
        """`cdf` from coarse slices."""
        if x in self._sketches:  # a plot and each audit ask at the same thresholds
            return self._sketches[x]
        with deadline.limited(self._accuracy.time_limit):
            (answer,) = self.search.answer([partial(_sketch, at_most(x))], sketch=True)
            found = self._bounds(answer, at_most(x), 1, sketch=True)
        self._work += _SKETCH_OVERHEAD
        if len(self._sketches) < _REMEMBERED:
            self._sketches[x] = found
        return found

    def picture(self, window: tuple[float, float], *, log: bool = False) -> Sweep:
        if not self.scope.is_open:
            # A simulator's table counts its runs at each threshold, though they are made only once.
            stop = self._work + _PICTURE_WORK * (_FOR_KEPT_RUNS if self.scope.model.nominal else 1)
            return self.sweep(window, ROUGH_POINTS, lambda: self._work < stop)
        # Dependence-free outlines reach far into the tails as it is.
        if not log or self.scope.free:
            return self._evenly(window)
        places = np.unique(thresholds(*window, PIXELS + 1)).tolist()
        x = Thresholds(list(map(exact, places)))
        return dict(zip(places, self._drawn(Overview(self.search, x), x), strict=True))

    def edge(self, sign: int, level: Fraction) -> float:
        """About where the plausibility of lower outputs, or with `sign` -1 of higher ones, is `level`."""
        with self.within_time_limit():
            return sign * self._envelope.edge(sign, level)

    def _asked(self, asked: Sequence[Event | Fraction]) -> list[Bounds]:
        """Answers with the user's settings. Those to single questions are kept, since tables ask for them again."""
        if len(asked) == 1 and asked[0] in self._remembered:
            return [self._remembered[asked[0]]]
        found = self._answered(asked, self.search, self._accuracy.more(self.scope.unrestricted))
        if len(asked) == 1 and len(self._remembered) < _REMEMBERED:
            self._remembered[asked[0]] = found[0]
        return found

    def _answered(self, asked: Sequence[Event | Fraction], search: Search, more: More | None) -> list[Bounds]:
        poses = list(map(posed, asked))
        with deadline.limited(self._accuracy.time_limit):
            self._weigh_undefined(_SIDE_TASK * deadline.left())
            answers = search.answer(poses, more)
            return [self._bounds(answer, each, len(asked)) for answer, each in zip(answers, asked, strict=True)]

    def _bounds(self, answer: Answer, asked: Event | Fraction | None, among: int, *, sketch: bool = False) -> Bounds:
        """`among` is the number of questions that share what is left of the time."""
        question, scope = answer.question, self.scope
        spare, self._work = max(deadline.left(), _AFTERTHOUGHT) / among, self._work + question.spent

        def settle(seconds: float) -> None:
            with suppress(deadline.OutOfTimeError), deadline.extended(seconds), deadline.limited(seconds):
                for end in question.ends:
                    question.settle(end, lambda: False)

        def attained() -> tuple[Any, Any]:
            settle(spare)
            first, second = question.attained
            return (first, second) if scope.exact else (decimal_above(first), decimal_below(second))

        @deadline.limited(spare)
        def explain() -> str | None:
            content = (
                scope.unrestricted and not scope.constraints and all(by_default(question, e) for e in question.ends)
            )
            if content or scope.model.nominal:
                return None
            settle(min(spare, _EXPLAINING))
            return why_wide(answer)

        if self._can_be_exact and not self._weigh_undefined(deadline.left()):
            settle(spare)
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
            _attain=attained,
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
            notes.append(_undefined_note(mass))
        # Here the search has already paid for the attained values.
        searched = self.scope.unrestricted and not all(by_default(question, end) for end in question.ends)
        if (searched or missed or answer.out_of_time) and (why := why_wide(answer)):
            notes.append(why)
        return notes

    def _weigh_undefined(self, seconds: float | None) -> float:
        """The mass on which the model may be undefined. If time runs out it is 1, and is tried again later."""
        if "mass" not in self._undefined:
            with suppress(deadline.OutOfTimeError), deadline.limited(seconds):
                self._undefined["mass"] = mass = undefined_mass(self.scope)
                if mass >= UNDEFINED_WARNING:
                    warn(_undefined_note(mass))
        return self._undefined.get("mass", 1.0)

    @property
    def undefined_mass(self) -> float:
        """At most this mass is on cells where the model may be undefined. They count as [−∞, ∞]."""
        return self._weigh_undefined(self._accuracy.time_limit)

    @property
    def notes(self) -> tuple[str, ...]:
        self._weigh_undefined(self._accuracy.time_limit)
        mass = self._undefined.get("mass", 0.0)
        return (*super().notes, *[_undefined_note(mass)] * (mass >= UNDEFINED_WARNING))

    @cached_property
    def _can_be_exact(self) -> bool:
        inputs = [self.case.inputs[name] for name in self.case.model.names]
        return self.case.proved and all(isinstance(x, Focal) and not x.widened for x in inputs)

    def within_time_limit(self) -> AbstractContextManager[None]:
        return deadline.limited(self._accuracy.time_limit)

    def window(self) -> tuple[float, float]:
        with self.within_time_limit():
            return self._envelope.window

    def random_set(self) -> RandomSet:
        with self.within_time_limit():
            with suppress(deadline.OutOfTimeError):
                return self.direct_random_set() or self._envelope.pbox
            return RandomSet(np.array([-math.inf]), np.array([math.inf]), np.ones(1))

    def direct_random_set(self) -> RandomSet | None:
        """The output's focal elements, if an engine has them without asking at many thresholds."""
        return None


def _undefined_note(mass: float) -> str:
    return (
        f"The model may be undefined on cells of mass up to {text(mass, 1, 3)}, which count as [-inf, inf]. "
        "If the inputs cannot reach there, truncate them or use finer slices."
    )
