"""The output at a glance, from quick bounds at many thresholds: the range worth showing, and the p-box."""

import heapq
import math
from contextlib import suppress
from fractions import Fraction
from functools import cached_property

import numpy as np

from evidence.core import deadline
from evidence.core.events import Event
from evidence.core.grid import Grid
from evidence.core.randomset import RandomSet, Tail, sliced
from evidence.engines.engine import End
from evidence.engines.inverting import bracket
from evidence.engines.resolution import SKETCH
from evidence.plots import drawing
from evidence.rigorous.exact import Array, decimal_above, is_moderate
from evidence.search.overview import Overview, Thresholds
from evidence.search.questions import Probability
from evidence.search.search import Search

_EVEN_POINTS, _PBOX_SLICES = 300, 20_000
_OVERSHOOT = 0.6
"""A window passes what is known to be attained by at most this share of its distance from the middle."""
_TAIL_WORK, _FEWEST_POINTS = 3e6, 30
"""Where each threshold takes an LP, one end of a p-box gets this much work, and at least so many thresholds."""
_MOST_JUMPS = 1000
"""A table with no more distinct ends than this is asked at each of them."""


class Envelope:
    def __init__(self, search: Search) -> None:
        self._search, self._scope = search, search.scope
        self._work = 0.0
        self.overview = Overview(search)
        """For a scope that is open."""

    @property
    def _is_outlined(self) -> bool:
        if self._scope.is_open:
            self.overview.begin()
        return self._scope.is_open and self.overview.has_outlines

    def _plausibility(self, event: Event) -> Fraction:
        def pose(search: Search) -> Probability:
            question = Probability(search.scope, search.engines, event, sketch=True)
            question.ends[0].close()  # the other end is not wanted
            return question

        question = self._search.answer([pose], sketch=True)[0].question
        self._work += question.spent
        return Fraction(question.ends[1].outer)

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
        if not self._is_outlined:
            return self._reach(End(sign, level if sign > 0 else 1 - level), 0.01)
        outer, inner = self.overview.reach(sign, float(level))
        if not is_moderate(inner):
            return outer
        # A blunt bound would leave most of the picture empty.
        return max(
            outer, inner - _OVERSHOOT * abs(sign * self._scope.spread.quantile(0.5) - inner) - self._scope.spread.step
        )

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
        return Tail(np.append(floor, x), np.minimum.accumulate([1.0, *reversed(self._shares(end, x))])[::-1])

    def _shares(self, end: End, x: Array) -> list[float]:
        """At least the plausibility below each of `x`. The tallest steps are halved until none is left, or no work."""
        found, stop = {-1: 0.0, len(x): 1.0}, self._work + _TAIL_WORK
        steps = [(-1.0, -1, len(x))] * bool(len(x))
        while steps and (len(found) < _FEWEST_POINTS or self._work < stop):
            _, first, last = heapq.heappop(steps)
            middle = (first + last) // 2
            found[middle] = decimal_above(self._plausibility(end.event(x[middle])))
            for a, b in ((first, middle), (middle, last)):
                if b - a > 1 and found[b] > found[a]:
                    heapq.heappush(steps, ((found[a] - found[b]) * (b - a), a, b))
        return [found.get(k, 1.0) for k in range(len(x))]

    def _outlined_pbox(self) -> RandomSet:
        """The best of the overview's tails, and of the model's range, at many levels."""
        grid, whole, tails = Grid.graded(_PBOX_SLICES), self._scope.model.enclose(self._scope.case.whole_box()), []
        for sign in (1, -1):
            values = np.max([tail.beyond(grid.levels.lo[:-1]) for tail in self.overview.tails(sign)], axis=0)
            tails.append(Tail(np.maximum(values, whole.signed(sign).lo), grid.levels.hi[1:]))
        return sliced(tails[0], tails[1], grid)

    @cached_property
    def pbox(self) -> RandomSet:
        if self._is_outlined:
            self.overview.draw(Thresholds(np.linspace(*self.window, _EVEN_POINTS).tolist()), for_plot=True)
            deadline.check()  # half-drawn outlines are true, but not worth keeping
            return self._outlined_pbox()
        lower, upper = self._tail(1), self._tail(-1)
        steps = [tail.cumulative * (1 + 1e-15) + 2.0**-52 for tail in (lower, upper)]
        return sliced(lower, upper, Grid.of_levels(np.append(steps[0], 1 - steps[1])))
