"""The output at a glance, from quick bounds at many thresholds: the range worth showing, and the p-box."""

import math
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property, partial

import numpy as np

from evidence.core import deadline, work
from evidence.core.events import Event, Ray
from evidence.core.grid import Grid
from evidence.core.randomset import RandomSet, Tail, sliced
from evidence.engines.engine import End
from evidence.engines.envelopes import EnvelopeFinding, outer_tail
from evidence.engines.inverting import bracket
from evidence.engines.resolution import SKETCH
from evidence.plots import drawing
from evidence.rigorous.exact import Array, from_float, is_moderate
from evidence.rigorous.rounding import ROUNDING, up
from evidence.search import search as searching
from evidence.search.curve import Curve
from evidence.search.loop import advance
from evidence.search.questions import Probability
from evidence.search.search import Search

_EVEN_POINTS = 300
"""The thresholds of a p-box inside the window."""
_PBOX_SLICES = 20_000
"""So many lose little of an envelope, which has up to millions of steps."""
_OVERSHOOT = 0.6
"""A window passes what is known to be attained by at most this share of its distance from the middle."""
_MOST_JUMPS = 1000
"""A table with no more distinct ends than this is asked at each of them."""


def plot_curve(rays: Sequence[Ray], search: Search, *, aimed: bool = False) -> Curve:
    """The question behind a plot. Unless it is `aimed` at its own thresholds, it reads the envelopes that are kept."""
    return Curve(search.scope, search.engines if aimed else search.plot_engines, rays, aimed=aimed, for_plot=True)


class OutputSummary:
    def __init__(self, search: Search) -> None:
        self._search, self._scope = search, search.scope

    def _envelopes(self, sign: int) -> list[EnvelopeFinding]:
        return [envelope for engine in self._search.plot_engines for envelope in engine.made[sign]]

    def _outer_tails(self, sign: int) -> list[Tail]:
        least = Tail(np.array([self._scope.rough_range.signed(sign).lo], float), np.ones(1))
        return [least, *(envelope.outer for envelope in self._envelopes(sign) if envelope.outer is not None)]

    @property
    def _has_envelopes(self) -> bool:
        """Whether each end has an envelope, once those that promise most have been made."""

        def has_one(sign: int) -> bool:
            return any(envelope.outer is not None for envelope in self._envelopes(sign))

        if self._scope.is_open and not (has_one(1) and has_one(-1)):
            curve = plot_curve([Ray(1, from_float(self._scope.spread.quantile(0.5)), True)], self._search)
            signs = dict(zip(curve.ends, (-1, 1), strict=True))
            with suppress(deadline.OutOfTimeError), work.metered(searching.WORK_LIMIT):
                advance(curve, lambda _, end: has_one(signs[end]), allowance=1.0)  # first steps only
        return has_one(1) and has_one(-1)

    def _plausibility(self, event: Event) -> Fraction:
        def pose(search: Search) -> Probability:
            question = Probability(search.scope, search.engines, event, sketch=True)
            question.ends[0].drop()
            return question

        return Fraction(self._search.answer([pose], sketch=True)[0].question.ends[1].outer)

    def _reach(self, end: End, tolerance: float) -> float:
        """A value of sign·Y that lies beyond this end of a quantile."""
        spread = self._scope.spread
        start = end.sign * spread.quantile(float(end.p))
        with suppress(deadline.OutOfTimeError):
            return bracket(lambda t: self._plausibility(end.event(t)), end, start, spread.step, tolerance)[0]
        return -math.inf

    @cached_property
    def window(self) -> tuple[float, float]:
        """Far enough out to show where the envelope leaves 0, but not as far as a heavy tail goes."""
        ends = [self._scope.spread.quantile(p) for p in (0.02, 0.98)]
        for sign in (1, -1):
            found = (self.edge(sign, Fraction(1, parts)) for parts in (200, 20, 4))
            ends.append(sign * next(filter(is_moderate, found), math.inf))
        return drawing.window(ends)

    def edge(self, sign: int, level: Fraction) -> float:
        """About the value of sign·Y at which the envelope passes this plausibility."""
        if not self._has_envelopes:
            return self._reach(End(sign, level if sign > 0 else 1 - level), 0.01)
        outer = max(float(tail.beyond(np.array(float(level)))) for tail in self._outer_tails(sign))
        inner = self._attained_edge(sign, float(level)) if self._scope.free else math.inf
        if not is_moderate(inner):
            return outer
        # A blunt bound would leave most of the picture empty.
        return max(
            outer, inner - _OVERSHOOT * abs(sign * self._scope.spread.quantile(0.5) - inner) - self._scope.spread.step
        )

    def _attained_edge(self, sign: int, level: float) -> float:
        found = [math.inf]
        with suppress(deadline.OutOfTimeError):
            for tail in (envelope.inner() for envelope in self._envelopes(sign) if envelope.inner is not None):
                found += [float(tail.beyond(np.array(level)))] * bool(tail.cumulative[-1] > level)
        return min(found)

    def _jumps(self, sign: int) -> Array | None:
        """The only places where the distribution of the lower end of sign·Y can jump, if they are few."""
        scope = self._scope
        if not scope.settled and not scope.model.nominal:
            return None
        geometry = scope.layouts.for_half_lines(scope.resolution)
        table = None if geometry is None or geometry.space.mass_error else scope.layouts.listing(geometry)
        return table.values(sign) if table is not None and len(table.values(sign)) <= _MOST_JUMPS else None

    def _tail(self, sign: int) -> Tail:
        """No mass lies below the first value, and up to each value lies at most what is plausible below the next."""
        end = End(sign, Fraction(sign < 0))
        if (x := self._jumps(sign)) is not None:
            floor = float(x[0])
        else:
            floor, (low, high) = self._reach(end, 1e-4), sorted(sign * each for each in self.window)
            if floor == -math.inf and (geometry := self._scope.layouts.for_half_lines(SKETCH)) is not None:
                # Under a copula no plausibility need be quite 0, though the model's range has an end.
                floor = float(geometry.space.range.signed(sign).lo) if geometry.space.mass_error else floor
            far = (high - low) * 1.5 ** np.arange(-8, 30)
            x = np.unique(np.concatenate([np.linspace(low, high, _EVEN_POINTS), low - far, high + far]))
        x = x[(x > floor) & np.isfinite(x)]
        return Tail(np.append(floor, x), np.append(self._below(sign, x), 1.0))

    def _below(self, sign: int, x: Array) -> Array:
        """At least the plausibility of sign·Y < t, for each t of `x`, which rises."""

        def pose(search: Search) -> Curve:
            curve = plot_curve([Ray(sign, from_float(t), False) for t in x[::sign].tolist()], search)
            curve.ends[0].drop()
            return curve

        return np.asarray(self._search.answer([pose])[0].question.ends[1].outer[::sign]) if len(x) else x

    def _pbox_from_envelopes(self) -> RandomSet:
        """The best of the envelopes, of the single thresholds that a plot adds, and of the model's range."""
        x = np.unique(np.linspace(*self.window, _EVEN_POINTS))
        (answer,) = self._search.answer([partial(plot_curve, [Ray(1, from_float(t), True) for t in x.tolist()])])
        deadline.check()  # half-drawn envelopes are true, but not worth keeping
        grid, whole, tails = Grid.graded(_PBOX_SLICES), self._scope.model.enclose(self._scope.case.whole_box()), []
        for sign, end in zip((1, -1), answer.question.ends[::-1], strict=True):
            known = [*self._outer_tails(sign), outer_tail(sign * x, end.outer)]
            values = np.max([tail.beyond(grid.levels.lo[:-1]) for tail in known], axis=0)
            tails.append(Tail(np.maximum(values, whole.signed(sign).lo), grid.levels.hi[1:]))
        return sliced(tails[0], tails[1], grid)

    @cached_property
    def pbox(self) -> RandomSet:
        if self._has_envelopes:
            return self._pbox_from_envelopes()
        lower, upper = self._tail(1), self._tail(-1)
        deadline.check()
        # Any levels give a true p-box. These lie just past the steps, so that none is lost.
        steps = [up(tail.cumulative) + 2 * ROUNDING for tail in (lower, upper)]
        return sliced(lower, upper, Grid.of_levels(np.append(steps[0], 1 - steps[1])))
