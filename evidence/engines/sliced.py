"""What the engines that work on slices share: a first step at a fixed resolution, and then ever finer slices."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, partial

from evidence.core.events import Event
from evidence.core.grid import Grid
from evidence.core.portion import Portion
from evidence.engines.bounder import Bounder
from evidence.engines.engine import End, Engine, Finding, Step
from evidence.engines.inverting import attains_end, inner_end, outer_end
from evidence.engines.refining import finer_grids
from evidence.engines.resolution import FINE, ROUGH, SHORTFALL, SKETCH, Resolution
from evidence.engines.scope import Scope
from evidence.formulas.structure import largest_knot
from evidence.proofs.joint import Joint
from evidence.rigorous.exact import Exact, from_float, is_moderate, nearest

_PATIENCE = 5
"""Refinement ends after this many steps in a row that hardly help."""
_HELPS = 0.85
"""A step helps if it leaves less than this share of the gap."""
_MOST_SLICES = 8_000_000
_QUANTILE_DIGITS = 5e-4
"""The relative accuracy to which default slices are inverted, which is about their own."""
_SMALL_LOSS = 0.02
"""A tail probability that is right to this share gives its quantile to the default accuracy."""
_MEAN_EFFORT = 4.0
"""The work of a mean's transport LP under unknown dependence, in plausibilities."""
_SHORTFALL_EFFORT = 25.0
"""The same for an expected shortfall, which takes such an LP at each of several thresholds."""
_MOST_INTERACTING = 4
"""Where more inputs than this interact, a table for a mean takes seconds to set up and is far behind the tree."""
_COARSE_ERRORS = 3
"""The cells of a sketch are about four times as wide, so their end differs by three times the error of the fine one."""


@dataclass(frozen=True)
class _Refinement:
    """One set of slices and what it found. `focus` gives the event whose undecided cells show where to refine."""

    bounder: Bounder
    outer: Exact
    inner: Callable[[], Exact]
    focus: Callable[[], Event | None]
    likely: float | None = None
    event: Event | None = None
    """The event whose plausibility `outer` rests on."""
    weight: float = 1.0
    """How much more than usual each of its cells costs."""

    @property
    def gap(self) -> float:
        inner = self.inner()
        return 0.0 if inner == self.outer else abs(nearest(self.outer) - nearest(inner))


Ask = Callable[[Bounder, _Refinement | None], _Refinement | None]
"""Puts a question to a bounder, given what the one before it found."""


class SlicedEngine(Engine):
    takes_any_event = False
    slow_to_ready = True
    quantile_effort = 5.0
    """The work of a quantile, in plausibilities."""

    def __init__(self, scope: Scope) -> None:
        super().__init__(scope)
        self._first = cache(self.build)

    @abstractmethod
    def build(self, resolution: Resolution, half_line: bool) -> Bounder | None:
        """The bounder that every question starts from, if there is one."""

    @abstractmethod
    def rebuild(self, bounder: Bounder, grids: Sequence[Grid], gap: float) -> Bounder | None:
        """The same on finer grids, to close a `gap` in probability; None if those are too large."""

    @abstractmethod
    def promise(self, half_line: bool) -> float:
        """The share of a probability that the first step is likely to leave in doubt."""

    @abstractmethod
    def forecast(self, resolution: Resolution, half_line: bool) -> float:
        """About the work of one plausibility on the first slices, told without building them."""

    def first(self, resolution: Resolution | None = None, half_line: bool = True) -> Bounder | None:
        return self._first(self._allowed(resolution), half_line)

    def _allowed(self, resolution: Resolution | None) -> Resolution:
        """Settled slices, and a simulator's, have one resolution, so that all questions share them."""
        own = self.scope.resolution
        fixed = self.scope.settled or self.scope.model.nominal
        return own if resolution is None or fixed or resolution.table_cells > own.table_cells else resolution

    @property
    def others_attain(self) -> bool:
        """Whether its attained values are needless, as where the other end of a precise answer is one."""
        scope = self.scope
        return scope.precise and not scope.free and not scope.settled and scope.unrestricted

    def is_ready(self) -> bool:
        return self.first() is not None

    def joint(self, event: Event) -> Joint | None:
        half_line = event.ray is not None
        bounder = self.first(None, half_line) if half_line or self.takes_any_event else None
        return None if bounder is None else bounder.joint(event)

    def plausibility(self, event: Event) -> Iterator[Step]:
        if event.ray is None and not self.takes_any_event:
            return iter(())
        return self._refinements(None, event.ray is not None, partial(self._ask_plausibility, event))

    def sketch(self, event: Event) -> Step | None:
        if self.scope.unrestricted and not self.scope.free and self.promise(True) >= 1:
            return None
        step = next(self._refinements(SKETCH, True, partial(self._ask_plausibility, event)))
        return replace(step, promise=self.sketch_promise if step.promise and self.scope.is_open else 0.0)

    @property
    def sketch_promise(self) -> float:
        return self.promise(True)

    def quantile(self, end: End) -> Iterator[Step]:
        return self._refinements(self.quantile_resolution, True, partial(self._ask_quantile, end), self.quantile_effort)

    @property
    def quantile_resolution(self) -> Resolution | None:
        """That of a quantile's first slices, if not the usual one."""
        return None

    def mean(self, sign: int) -> Iterator[Step]:
        resolution, effort = (ROUGH, _MEAN_EFFORT) if self.scope.free else (FINE, 1.0)
        return self._for_means(self._refinements(resolution, False, partial(_ask_mean, sign, None), effort))

    def shortfall(self, sign: int, portion: Portion) -> Iterator[Step]:
        resolution, effort = (SHORTFALL, _SHORTFALL_EFFORT) if self.scope.free else (FINE, 2.0)
        return self._for_means(self._refinements(resolution, False, partial(_ask_mean, sign, portion), effort))

    def _for_means(self, steps: Iterator[Step]) -> Iterator[Step]:
        """Where many independent inputs interact, slices are tried only if nothing else answers."""
        scope = self.scope
        if scope.formula and scope.is_open and not scope.free and largest_knot(scope.formula.root) > _MOST_INTERACTING:
            return (replace(step, promise=math.inf) for step in steps)
        return steps

    def _refinements(
        self, resolution: Resolution | None, half_line: bool, ask: Ask, effort: float = 1.0
    ) -> Iterator[Step]:
        last: _Refinement | None = None
        stalls, least_gap = 0, math.inf

        def found_on(bounder: Bounder | None) -> Finding:
            nonlocal last
            solves = effort if last is None else 2 * effort  # a refinement needs the attained value too
            last = None if bounder is None else ask(bounder, last)
            if last is None:
                return Finding(work=0.0)
            proof = None if last.event is None else last.bounder.prover(last.event)
            inner = None if self.others_attain else last.inner
            return Finding(last.outer, inner, last.likely, proof, solves * last.weight * last.bounder.cost)

        def refine(latest: _Refinement) -> Finding:
            nonlocal stalls, least_gap
            stalls = 0 if latest.gap < _HELPS * least_gap else stalls + (1 if latest.bounder.geometry else 3)
            least_gap = min(least_gap, latest.gap)
            return found_on(self._finer(latest, broadly=stalls > 0) if latest.gap and stalls < _PATIENCE else None)

        # Under stated dependence no other engine can use what is known, so these are always worth a try.
        owed = not self.scope.unrestricted or self.scope.settled or (self.scope.free and self.scope.case.dependence)
        cost = effort * self.forecast(self._allowed(resolution), half_line)
        yield Step(cost, lambda: found_on(self.first(resolution, half_line)), 0.0 if owed else self.promise(half_line))
        while last is not None and self.scope.layouts.refinable:
            before = max(last.bounder.cost, last.bounder.shared_work)
            yield Step(2 * effort * last.weight**2 * last.bounder.growth * before, partial(refine, last))

    def _finer(self, latest: _Refinement, broadly: bool) -> Bounder | None:
        bounder, focus = latest.bounder, latest.focus()
        grids = finer_grids(bounder, focus, self.scope.layouts.refinable, broadly)
        if grids is None or max(map(len, grids)) > _MOST_SLICES:
            return None
        gap = 1.0 if focus is None else float(bounder.upper(focus) - bounder.attained(focus))
        return self.rebuild(bounder, grids, gap)

    def _ask_plausibility(self, event: Event, bounder: Bounder, before: _Refinement | None) -> _Refinement:
        upper = bounder.upper(event)
        loss = bounder.loss(event) if before is None and self.scope.unrestricted else None
        likely = None if loss is None else float(upper) - loss

        def inner() -> Fraction:
            return min(upper, bounder.attained(event)) if upper else upper

        return _Refinement(bounder, upper, inner, lambda: event, likely, event)

    def _ask_quantile(self, end: End, bounder: Bounder, before: _Refinement | None) -> _Refinement:
        spread, settled = self.scope.spread, self.scope.settled
        start, step = end.sign * spread.quantile(float(end.p)), spread.step
        digits = 1e-12 if settled else _QUANTILE_DIGITS
        near: Exact = math.inf
        if before is not None and before.gap < 1e300:  # a finer end lies in a coarser one's bracket
            digits = min(digits, max(1e-12, spread.relative(before.outer, before.inner()) / 30))
            start, step = nearest(before.outer) + before.gap / 2, max(before.gap / 3, step * digits)
        elif before is None and bounder.geometry and (rough := self.first(SKETCH)) not in (None, bounder):
            assert rough is not None  # coarse cells find the neighbourhood for a fraction of the cost
            if is_moderate(near := outer_end(rough, end, start, step, 4 * digits)):
                start, step = nearest(near), max(step / 2, min(0.005 * abs(nearest(near)), 10 * step))
        outer = outer_end(bounder, end, start, step, digits)

        @cache
        def inner() -> Exact:
            if bounder.space.finite and attains_end(bounder, end, outer, step, self.scope.exact):
                return outer
            return from_float(inner_end(bounder, end, outer, step, max(min(digits, 1e-4), 1e-9)))

        def focus() -> Event | None:
            finite = [nearest(each) for each in (outer, inner()) if is_moderate(each)]
            return end.event(sum(finite) / len(finite)) if finite else None

        loss = bounder.loss(end.event(outer)) if before is None and is_moderate(outer) else None
        likely = nearest(outer) if loss is not None and loss <= _SMALL_LOSS * min(end.level, 1 - end.level) else None
        if likely is None and loss is not None and is_moderate(near):
            likely = nearest(outer) + abs(nearest(outer - near)) / _COARSE_ERRORS
        return _Refinement(bounder, outer, inner, focus, likely, end.event(outer))


def _ask_mean(sign: int, portion: Portion | None, bounder: Bounder, before: _Refinement | None) -> _Refinement | None:
    mean = partial(bounder.mean, sign) if portion is None else cache(partial(bounder.lowest_shortfall, sign, portion))
    outer = mean()
    if outer is None:
        return None

    def inner() -> Exact:
        value = mean(True)
        return math.inf if value is None else value

    return _Refinement(bounder, outer, inner, lambda: None, weight=bounder.mean_weight)
