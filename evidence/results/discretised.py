"""The result of `independent` and `dependence_free`. To single questions it adds those about many thresholds."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from evidence.core import deadline
from evidence.core.bounds import Bounds
from evidence.core.events import Event, at_most
from evidence.core.numbers import exact, proportion
from evidence.core.randomset import RandomSet
from evidence.engines.scope import Scope
from evidence.problem.case import Case
from evidence.results import spread
from evidence.results.outlined import by_halving, read_off, with_cause_of_width
from evidence.results.result import ROUGH_POINTS, Sweep, pixel_thresholds
from evidence.results.searched import REMEMBERED, SIDE_TASK, UNDEFINED_WARNING, Searched, posed, undefined_note
from evidence.rigorous.exact import Exact, is_moderate
from evidence.search.envelope import Envelope
from evidence.search.many import MANY, share_work
from evidence.search.overview import SKETCH_OVERHEAD, Overview, Thresholds
from evidence.search.questions import Probability, Question
from evidence.search.search import Answer, Search

_LIGHT_WORK = 1.5e6
"""After this work on thresholds that we chose ourselves, the rest are read off the outlines."""
_PICTURE_WORK = 6e5
"""The work after which a plot on given slices gets no more thresholds."""
_FOR_KEPT_RUNS = 8
"""A simulator gets so many times that, since its table counts its runs at each threshold but makes them once."""


def _sketch(event: Event, search: Search) -> Question:
    return Probability(search.scope, search.engines, event, sketch=True)


class Discretised(Searched):
    def work_on(self, scope: Scope) -> None:
        super().work_on(scope)
        self._envelope, self._sketches = Envelope(self.search), dict[float, Bounds]()

    @abstractmethod
    def sibling(self, case: Case, n: Any) -> Discretised:
        """The same method with default settings, on another problem or other slices."""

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
            self._weigh_undefined(SIDE_TASK * deadline.left())
            mass = self._undefined.get("mass", 0.0)
            share_work(overview, x, self._accuracy, ask)
            found = with_cause_of_width(overview, x, self._read_off(overview, x))
        undefined = [undefined_note(mass)] * (mass >= UNDEFINED_WARNING)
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

    def variance(self) -> Bounds:
        return self._recalled("variance", partial(spread.variance, elements=self.random_set))

    def area(self) -> float:
        with self.within_time_limit():
            return spread.area(self._expectations(), self.random_set)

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
        self._work += SKETCH_OVERHEAD
        if len(self._sketches) < REMEMBERED:
            self._sketches[x] = found
        return found

    def picture(self, window: tuple[float, float], *, log: bool = False) -> Sweep:
        if not self.scope.is_open:
            stop = self._work + _PICTURE_WORK * (_FOR_KEPT_RUNS if self.scope.model.nominal else 1)
            return self.sweep(window, ROUGH_POINTS, lambda: self._work < stop)
        # Dependence-free outlines reach far into the tails as it is.
        if not log or self.scope.free:
            return self._evenly(window)
        places = pixel_thresholds(window).tolist()
        x = Thresholds(list(map(exact, places)))
        return dict(zip(places, self._drawn(Overview(self.search, x), x), strict=True))

    def edge(self, sign: int, level: Fraction) -> float:
        """About where the plausibility of lower outputs, or with `sign` -1 of higher ones, is `level`."""
        with self.within_time_limit():
            return sign * self._envelope.edge(sign, level)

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
