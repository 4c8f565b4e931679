"""The result of `independent` and `dependence_free`. To single questions it adds those about many thresholds."""

from __future__ import annotations

import copy
import math
from abc import abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import takewhile
from typing import Any, cast

import numpy as np

from evidence.core import deadline, work
from evidence.core.bounds import Bounds
from evidence.core.errors import warn
from evidence.core.events import Event, Ray, at_most
from evidence.core.grid import Grid
from evidence.core.numbers import exact, proportion
from evidence.core.randomset import RandomSet
from evidence.problem.case import Case
from evidence.results import spread
from evidence.results.many_thresholds import SHARED_NOTE, by_halving, read_off
from evidence.results.result import ROUGH_POINTS, Sweep, pixel_thresholds
from evidence.results.searched import REMEMBERED, SIDE_TASK, UNDEFINED_WARNING, Searched, posed, undefined_note
from evidence.rigorous.exact import Exact, is_moderate
from evidence.search.curve import MANY, QUESTION_COST, Curve
from evidence.search.output import OutputSummary, plot_curve
from evidence.search.questions import Probability, Question
from evidence.search.search import Answer, Search

_LIGHT_WORK = 1.5e6
"""After this work on thresholds that we chose ourselves, the rest are read off the envelopes."""
_PICTURE_WORK = 6e5
"""The work after which a plot on given slices gets no more thresholds."""
_FOR_KEPT_RUNS = 8
"""A simulator gets so many times that, since its table counts its runs at each threshold but makes them once."""


def _sketch(event: Event, search: Search) -> Question:
    return Probability(search.scope, search.engines, event, sketch=True)


def _curve(rays: Sequence[Ray], search: Search) -> Curve:
    return Curve(search.scope, search.engines, rays, aimed=True, for_plot=False)


def _at_most(rising: Sequence[Exact]) -> list[Ray]:
    return [Ray(1, t, True) for t in rising]


class Discretised(Searched):
    def work_on(self, search: Search) -> None:
        super().work_on(search)
        self._output, self._sketches = OutputSummary(search), dict[float, Bounds]()

    def beside(self, free: Discretised) -> Discretised:
        """This result, borrowing from a dependence-free one of the same problem that is asked the same things first."""
        other = copy.copy(self)
        other.work_on(Search(self.scope, free.search))
        return other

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
            more = self._accuracy.more(self.scope.unrestricted)
            return by_halving(
                len(rising), lambda k: self._answered([at_most(rising[k])], self.search, more, len(rising))[0]
            )
        with self.within_time_limit():
            self._weigh_undefined(SIDE_TASK * deadline.left())
            (answer,) = self.search.answer([partial(_curve, _at_most(rising))], self._accuracy.more(True))
            notes = self._notes_along(answer)
        return [replace(each, notes=own) for each, own in zip(self._read_off(answer, rising), notes, strict=True)]

    def _notes_along(self, answer: Answer) -> list[tuple[str, ...]]:
        """For each threshold of a curve: a tolerance that it missed or else a blunt gap, and undefined cells."""
        curve, mass = cast(Curve, answer.question), self._undefined.get("mass", 0.0)
        is_blunt = np.maximum(*map(curve.blunt_gaps, curve.ends)) > 0
        notes = [SHARED_NOTE if each else None for each in is_blunt]
        if self._accuracy.asked:
            is_met = [self._accuracy.is_met_by(curve.at(k)) for k in range(len(notes))]
            if missed := None if all(is_met) else self._missed(answer):
                warn(missed)
            notes = [None if each else missed for each in is_met]
        undefined = undefined_note(mass) if mass >= UNDEFINED_WARNING else None
        return [tuple(filter(None, (note, undefined))) for note in notes]

    def _read_off(self, answer: Answer, rising: Sequence[Exact]) -> list[Bounds]:
        """An envelope has no certificate, so one is made by asking that threshold alone."""
        curve, limit = cast(Curve, answer.question), self._accuracy.time_limit
        return read_off(curve, self._guarantee, limit, lambda k: self.cdf(rising[k]).certificate)

    def lightly(self, x: Sequence[float], levels: Sequence[float]) -> tuple[list[Bounds], list[Bounds]]:
        """The CDF and some quantiles that nobody asked for, which together get about the work of one question."""
        if not self.scope.is_open or self._accuracy.more(True):
            return list(map(self.cdf, x)), list(map(self.quantile, levels))

        def answer(asked: Event | Fraction, among: int) -> Bounds:
            return self._bounds(self.search.answer([posed(asked)], among=among)[0], asked, 1)

        self._weigh_undefined(None)
        quantiles = [answer(proportion(p, "a quantile"), MANY // 2) for p in levels]
        with work.metered() as meter:
            cdf = [answer(at_most(t), MANY) for t in takewhile(lambda _: meter.spent < _LIGHT_WORK, x)]
        return cdf + self.quick_cdf(x[len(cdf) :]), quantiles

    def variance(self) -> Bounds:
        return self._recalled("variance", partial(spread.variance, elements=self.random_set))

    def area(self) -> float:
        with self.within_time_limit():
            return spread.area(self._expectations(), self.random_set)

    def quick_cdf(self, x: Sequence[float]) -> list[Bounds]:
        if not self.scope.is_open:
            return list(map(self.sketch, x))
        found = self._plotted(sorted(set(x))) if x else {}
        return [found[each] for each in x]

    def _plotted(self, places: Sequence[float], *, aimed: bool = False) -> Sweep:
        rising = list(map(exact, places))
        with self.within_time_limit():
            (answer,) = self.search.answer([partial(plot_curve, _at_most(rising), aimed=aimed)])
        return dict(zip(places, self._read_off(answer, rising), strict=True))

    def sketch(self, x: float) -> Bounds:
        """`cdf` from coarse slices."""
        if x in self._sketches:  # a plot and each audit ask at the same thresholds
            return self._sketches[x]
        with deadline.limited(self._accuracy.time_limit):
            (answer,) = self.search.answer([partial(_sketch, at_most(x))], sketch=True)
            found = self._bounds(answer, at_most(x), 1, sketch=True)
        work.charge(QUESTION_COST)
        if len(self._sketches) < REMEMBERED:
            self._sketches[x] = found
        return found

    def picture(self, window: tuple[float, float], *, log: bool = False) -> Sweep:
        if not self.scope.is_open:
            allowance = _PICTURE_WORK * (_FOR_KEPT_RUNS if self.scope.model.nominal else 1)
            with work.metered() as meter:
                found = self.sweep(window, ROUGH_POINTS, lambda: meter.spent < allowance)
            return found
        # Dependence-free envelopes reach far into the tails as it is.
        return self._plotted(pixel_thresholds(window).tolist(), aimed=log and not self.scope.free)

    def edge(self, sign: int, level: Fraction) -> float:
        """About where the plausibility of lower outputs, or with `sign` -1 of higher ones, is `level`."""
        with self.within_time_limit():
            return sign * self._output.edge(sign, level)

    def window(self) -> tuple[float, float]:
        with self.within_time_limit():
            return self._output.window

    def random_set(self) -> RandomSet:
        with self.within_time_limit():
            with suppress(deadline.OutOfTimeError):
                direct = (engine.random_set() for engine in self.search.engines)
                return next(filter(None, direct), None) or self._output.pbox
            return RandomSet(np.array([-math.inf]), np.array([math.inf]), np.ones(1))

    def _thinned(self, size: int) -> tuple[RandomSet, Grid]:
        with self.within_time_limit():
            with suppress(deadline.OutOfTimeError):
                if direct := next(filter(None, (engine.pbox(size) for engine in self.search.engines)), None):
                    return direct
            return super()._thinned(size)
