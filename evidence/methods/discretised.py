"""The result of a method that slices its inputs: `independent` and `dependence_free`."""

from __future__ import annotations

import math
import time
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from evidence.core import drawing
from evidence.core.bounds import Bounds, Guarantee
from evidence.core.errors import UnsuitedError, warn
from evidence.core.events import Event, at_least, at_most, checked
from evidence.core.grid import Grid
from evidence.core.numbers import (
    LARGEST,
    Array,
    Exact,
    decimal_above,
    decimal_below,
    from_float,
    is_moderate,
    nearest,
    positive,
    text,
)
from evidence.core.randomset import RandomSet, Tail, sliced
from evidence.inputs.focal import Focal
from evidence.methods import quantiles
from evidence.methods.cover import Cover, cover
from evidence.methods.engine import Engine
from evidence.methods.planner import FINE, ROUGH, SWEEP, Budget, Planner
from evidence.methods.refine import refine
from evidence.methods.result import Result, each_level
from evidence.methods.undefined import indicators
from evidence.models.formula import Formula
from evidence.problem.problem import Problem

UNDEFINED_WARNING = 1e-4
_SOLVER_ERROR = 1e-9
INFINITE_MEAN = (
    "The mean is unbounded because a slice is: an input has an unbounded tail, or the model may be undefined. "
    "For a finite mean, limit such inputs with ev.truncate(x, low, high), or estimate it with monte_carlo."
)


class Discretised(Result):
    """Both ends of every answer are plausibilities, which the planner's engines bound from outside and inside."""

    additive: bool

    def __init__(self, planner: Planner, method: str, label: str, settings: dict[str, Any]) -> None:
        super().__init__(planner.problem, method, label, settings)
        self._planner, self._exact = planner, planner.exact
        self._tol, self._time_limit = (
            None if settings[key] is None else positive(settings[key], key) for key in ("tol", "time_limit")
        )
        self._budget = FINE if self._tol is None else ROUGH
        planner.for_rays(self._budget)  # a refusal comes now, and nothing is computed yet

    @abstractmethod
    def _sibling(self, problem: Problem, n: Any) -> Discretised:
        """The same method on another model."""

    def _certify(self, question: Event | Fraction, ends: Sequence[Exact], covers: Sequence[Cover]) -> Any:
        return None

    @cached_property
    def undefined_mass(self) -> float:
        """At most this mass is on cells where the model may be undefined. They count as [−∞, ∞]."""
        model, mass = self.problem._model, 0.0
        support = {name: value.support for name, value in self.problem.inputs.items()}
        for indicator in indicators(model, support) if isinstance(model, Formula) else []:
            problem = self.problem._with(_models={"undefined": indicator})
            problem = problem if self.additive else problem._varied(dependence=[])
            try:
                mass += self._sibling(problem, self.settings["n"]).probability(at_least(1)).upper
            except UnsuitedError:
                mass += 1.0
        if mass >= UNDEFINED_WARNING:
            warn(self._undefined_note(min(mass, 1.0)))
        return min(mass, 1.0)

    @staticmethod
    def _undefined_note(mass: float) -> str:
        return (
            f"The model may be undefined on cells of mass up to {text(mass, 1, 3)}, which count as [-inf, inf]. "
            "If the inputs cannot reach there, truncate them or use finer slices."
        )

    @property
    def notes(self) -> tuple[str, ...]:
        mass = self.undefined_mass
        return (*super().notes, *[self._undefined_note(mass)] * (mass >= UNDEFINED_WARNING))

    @contextmanager
    def _timed(self) -> Iterator[None]:
        """The time limit holds for one question, however many thresholds it has."""
        clock = self._planner.clock
        outermost = self._time_limit is not None and clock.deadline == math.inf
        if outermost:
            clock.deadline = time.monotonic() + (self._time_limit or 0)
        try:
            yield
        finally:
            if outermost:
                clock.deadline = math.inf

    def _engines(self, event: Event | None, budget: Budget) -> list[Engine]:
        budget = self._budget if self._planner.settled or self.problem._model.nominal else budget
        rays = self._planner.for_rays(budget)
        if event is not None and event.ray:
            return rays
        sets = self._planner.for_sets(budget)
        return sets if sets and self._planner.settled else list(dict.fromkeys(sets + rays))

    def _cover(self, event: Event, budget: Budget, tol: float | None) -> Cover:
        engines = self._engines(event, budget)
        found = cover(event, engines, self.additive)
        if tol is None or found.upper - found.attained() <= tol:
            return found
        rays = [Event.of([[ray]]) for part in event.parts for ray in part]
        # Half-lines give an interval sharply under independence. Otherwise only a table converges.
        by_rays = event.ray or (all if len(event.parts) > 1 or not self.additive else any)(e.rays_only for e in engines)
        for each in rays if by_rays else [event]:
            able = [engine for engine in self._engines(each, budget) if by_rays or not engine.rays_only]
            gap = lambda engine, e=each: (float(engine.upper(e) - engine.attained(e)), e)  # noqa: E731
            engines = list(
                dict.fromkeys(engines + refine(self._planner, able, gap, tol / (len(rays) if by_rays else 1)))
            )
        return cover(event, engines, self.additive)

    @cached_property
    def _can_be_exact(self) -> bool:
        inputs = [self.problem.inputs[name] for name in self.problem._model.names]
        return self.problem._proved and all(isinstance(x, Focal) and not x.widened for x in inputs)

    def _bounds(
        self,
        ends: tuple[Exact, Exact],
        attain: Callable[[], tuple[Exact, Exact]],
        sharp: Callable[[], bool],
        notes: Sequence[str] = (),
        certify: Callable[[], Any] | None = None,
    ) -> Bounds:
        exact = self._can_be_exact and not self.undefined_mass and sharp()
        guarantee: Guarantee = "exact" if exact else self._guarantee
        lower, upper = ends if self._exact else (decimal_below(ends[0]), decimal_above(ends[1]))

        def attained() -> tuple[Any, Any]:
            first, second = ends if exact else attain()
            return (
                (lower, upper)
                if exact
                else (first, second)
                if self._exact
                else (decimal_above(first), decimal_below(second))
            )

        return Bounds(lower, upper, guarantee, notes=tuple(notes), _attain=attained, _certify=certify)

    def _missed(self, gap: float) -> list[str]:
        if self._tol is None or gap <= self._tol * (1 + 1e-9):
            return []
        why = "time ran out" if self._time_limit is not None else "finer slices would not fit or did not help"
        note = f"The tolerance {self._tol:g} was missed ({why}): the bounds are true, and within {text(gap, 1, 2)}."
        warn(note)
        return [note]

    def probability(self, event: Event) -> Bounds:
        with self._timed():
            return self._probability(checked(event), self._budget, self._tol)

    def _probability(self, event: Event, budget: Budget, tol: float | None, *, quiet: bool = False) -> Bounds:
        against, towards = covers = [self._cover(each, budget, tol) for each in (~event, event)]
        ends = 1 - against.upper, towards.upper

        def gap() -> float:
            return max(float(each.upper - each.attained()) for each in covers)

        notes = self._missed(gap()) if tol and not quiet else []
        mass = self.undefined_mass
        if any(0 < mass >= 0.01 * each.upper for each in covers) and mass > 1e-10:
            notes.append(self._undefined_note(mass))
        return self._bounds(
            ends,
            lambda: (1 - against.attained(), towards.attained()),
            lambda: all(c.upper - c.attained() <= (0 if self._exact else _SOLVER_ERROR * c.upper) for c in covers),
            notes,
            lambda: self._certify(event, ends, covers),
        )

    def _closer(self, event: Event, tol: float) -> Bounds:
        """One try, of a few seconds, at bounds within `tol`. Missing it is no news, since nobody asked for it."""
        clock = self._planner.clock
        before, clock.deadline = clock.deadline, min(clock.deadline, time.monotonic() + 10)
        try:
            return self._probability(event, self._budget, tol, quiet=True)
        finally:
            clock.deadline = before

    def cdf(self, x: Any) -> Bounds:
        with self._timed():
            return super().cdf(x)

    def _quick(self, x: float) -> Bounds:
        return self._probability(at_most(x), SWEEP, None)

    @cached_property
    def _sample(self) -> Array:
        """The finite ends of some cells spread over the levels. They tell a search where to begin."""
        engine = self._engines(at_most(0), SWEEP)[0]
        space, rng = engine.space, np.random.default_rng(0)
        if space.model.nominal and engine.table is not None:
            image = engine.table.images()
        else:
            index = [np.searchsorted(axis.grid.levels.lo[1:-1], rng.random(400)) for axis in space.axes]
            image = space.model.enclose(space.box(index))
        ends = np.append(image.lo, image.hi)
        return np.sort(ends[np.abs(ends) < 1e300]) if (np.abs(ends) < 1e300).any() else np.zeros(1)

    @cached_property
    def _step(self) -> float:
        low, high = np.quantile(self._sample, [0.1, 0.9])
        return float(high - low or abs(high) or 1.0) / 50

    def _outer_end(
        self, engines: Sequence[Engine], end: quantiles.End, tolerance: float, best: Exact = -math.inf
    ) -> Exact:
        for engine in reversed(engines):  # shortcuts and refined engines come last, and are usually the best
            start, step = end.sign * float(np.quantile(self._sample, float(end.p))), self._step
            if is_moderate(best):
                start = nearest(best) + tolerance * max(abs(nearest(best)), self._step)
                if not end.safe(engine.upper(end.event(start))):
                    continue
                step = max(step / 2, 0.005 * abs(start))
            best = max(best, quantiles.outer_end(engine, end, start, step, tolerance))
        return best

    def _quantile_end(self, end: quantiles.End) -> tuple[Exact, list[Engine], float]:
        """The end, the engines that show it, and under `tol` an inner value."""
        engines, tol = self._engines(at_most(0), self._budget), self._tol
        tolerance = min(1e-3, tol / 8) if tol else 1e-12 if self._planner.settled else 5e-4
        if tol is None:
            rough = self._engines(at_most(0), SWEEP)
            if rough == engines or not all(hasattr(engine, "geometry") for engine in rough[-1:]):
                return self._outer_end(engines, end, tolerance), engines, math.inf
            # A coarse engine finds the neighbourhood for a fraction of the cost.
            return (
                self._outer_end(engines, end, tolerance, self._outer_end(rough, end, 4 * tolerance)),
                engines + rough,
                math.inf,
            )
        found: dict[Engine, tuple[Exact, float]] = {}

        def gap(engine: Engine) -> tuple[float, Event | None]:
            if engine not in found:
                outer, inner = max(found.values(), default=(-math.inf, math.inf))
                start, step, coarse = (
                    end.sign * float(np.quantile(self._sample, float(end.p))),
                    self._step,
                    tolerance,
                )
                if inner - nearest(outer) < LARGEST:  # a finer engine's end lies in the bracket of a coarser one
                    start, step = (
                        nearest(outer) / 2 + inner / 2,
                        max((inner - nearest(outer)) / 3, self._step * tolerance),
                    )
                    coarse = max(tolerance, self._relative(outer, inner) / 30)
                outer = quantiles.outer_end(engine, end, start, step, coarse)
                found[engine] = outer, quantiles.inner_end([engine], end, outer, step, coarse)
            outer, inner = found[engine]
            finite = [each for each in (nearest(outer), inner) if is_moderate(each)]
            return self._relative(outer, inner), end.event(sum(finite) / len(finite)) if finite else None

        engines = refine(self._planner, engines, gap, tol)
        outer = max(
            self._outer_end([e for e in engines if e not in found], end, tolerance),
            *(o for o, _ in found.values()),
        )
        return outer, engines, min(inner for _, inner in found.values())

    def _relative(self, outer: Exact, inner: float) -> float:
        if outer == inner or inner == -LARGEST:
            return 0.0
        gap = (inner - nearest(outer)) / max(min(abs(nearest(outer)), abs(inner)), self._step / 20)
        return gap if gap == gap else math.inf

    def quantile(self, p: Any) -> Bounds:
        with self._timed():
            return each_level(p, self._quantile)

    def _quantile(self, p: Fraction) -> Bounds:
        sides = [quantiles.End(sign, p) for sign in (1, -1)]
        outers, engines, inners = zip(*map(self._quantile_end, sides), strict=True)
        ends = outers[0], -outers[1]

        def attain() -> tuple[Exact, Exact]:
            each = zip(engines, sides, outers, strict=True)
            found = inners if self._tol else [quantiles.inner_end(*parts, self._step, 1e-4) for parts in each]
            return from_float(found[0]), -from_float(found[1])

        def sharp() -> bool:
            for side, outer, own in zip(sides, outers, engines, strict=True):
                near = outer if self._exact else nearest(outer) + 1e-11 * max(abs(nearest(outer)), self._step)
                reached = max(
                    engine.attained(side.event(max(near, -LARGEST) if is_moderate(outer) else -LARGEST, True))
                    for engine in own
                )
                if side.safe(reached if self._exact or side.sign < 0 else reached + Fraction(_SOLVER_ERROR)):
                    return False
            return True

        def certify() -> Any:
            covers = [cover(s.event(t), own, self.additive) for s, t, own in zip(sides, outers, engines, strict=True)]
            return self._certify(p, ends, covers)

        notes = self._missed(max(map(self._relative, outers, inners))) if self._tol else []
        return self._bounds(ends, attain, sharp, notes, certify)

    def mean(self) -> Bounds:
        with self._timed():
            (lower, low_engines), (upper, high_engines) = map(self._lowest_mean, (1, -1))

        def attain() -> tuple[Exact, Exact]:
            return _inner_mean(low_engines, 1), -_inner_mean(high_engines, -1)

        def gap() -> float:
            first, second = attain()
            return max(self._relative(lower, nearest(first)), self._relative(upper, -nearest(second)))

        infinite = min(lower, upper) < -1e290
        notes = [INFINITE_MEAN] if infinite else self._missed(gap()) if self._tol else []
        return self._bounds((lower, -upper), attain, lambda: not infinite and gap() <= 1e-8, notes)

    def _lowest_mean(self, sign: int) -> tuple[Exact, list[Engine]]:
        budget = self._budget if self.additive else ROUGH
        engines = [engine for engine in self._engines(None, budget) if engine.mean(sign) is not None]

        def outer(among: Sequence[Engine]) -> Exact:
            return max(value for engine in among if (value := engine.mean(sign)) is not None)

        if not engines:
            return from_float(sign * self._random_set().mean()[sign < 0]), []
        if self._tol and outer(engines) > -math.inf:
            gap = lambda e: (self._relative(outer([e]), nearest(_inner_mean([e], sign))), None)  # noqa: E731
            engines = refine(self._planner, engines, gap, self._tol)
        return outer(engines), engines

    @cached_property
    def _range(self) -> tuple[float, float]:
        engines = self._engines(at_most(0), SWEEP)
        ends = []
        for sign in (1, -1):
            # Far enough out to show where the envelope leaves 0, but not as far as a heavy tail goes.
            for level in (Fraction(1, 200), Fraction(1, 20), Fraction(1, 4)):
                end = quantiles.End(sign, level if sign > 0 else 1 - level)
                if is_moderate(found := self._outer_end(engines, end, 0.01)):
                    ends.append(sign * nearest(found))
                    break
        return drawing.window([*ends, *np.quantile(self._sample, [0.02, 0.98])])

    def _window(self) -> tuple[float, float]:
        return self._range

    @cached_property
    def _pbox(self) -> RandomSet:
        engines = self._engines(at_most(0), SWEEP)
        tails = []
        for sign in (1, -1):
            low, high = sorted(sign * each for each in self._window())
            floor = nearest(self._outer_end(engines, quantiles.End(sign, Fraction(sign < 0)), 1e-4))
            far = (high - low) * 1.5 ** np.arange(-8, 30)
            x = np.unique(np.concatenate([np.linspace(low, high, 300), low - far, high + far]))
            if (table := engines[0].table) is not None and len(table.values(sign)) <= 1000:
                x = table.values(sign)  # the only places where it can jump
            x, cumulative = x[(x > floor) & np.isfinite(x)], []
            for t in x:  # no mass lies below the first value, and up to each lies at most that of the next
                cumulative.append(cover(quantiles.End(sign, Fraction(0)).event(t), engines, self.additive).upper)
                if cumulative[-1] == 1:
                    break
            shares = np.minimum.accumulate([1.0, *(decimal_above(each) for each in reversed(cumulative))])[::-1]
            tails.append(Tail(np.append(floor, x[: len(cumulative)]), shares))
        levels = np.concatenate(
            [tails[0].cumulative * (1 + 1e-15) + 2.0**-52, 1 - tails[1].cumulative * (1 + 1e-15) - 2.0**-52]
        )
        return sliced(tails[0], tails[1], Grid.of_levels(levels))

    def _random_set(self) -> RandomSet:
        return self._pbox


def _inner_mean(engines: Sequence[Engine], sign: int) -> Exact:
    values = (engine.mean(sign, True) for engine in engines if engine.attains)
    return min((value for value in values if value is not None), default=math.inf)
