"""The CDF of a formula with continuous inputs, at any number of thresholds for about the work of a few.

Engines draw outlines that hold at every threshold. Where those leave too much in doubt, single thresholds are
sketched. Since a CDF rises, each answer also bounds its neighbours.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from evidence.core import deadline
from evidence.core.events import Event, Ray
from evidence.core.randomset import Tail
from evidence.engines.outline import rest_of
from evidence.rigorous.exact import Array, Exact
from evidence.rigorous.rounding import down
from evidence.search.front import Front, Pen, Rays
from evidence.search.goals import Sketched
from evidence.search.pursuit import Pursuit
from evidence.search.questions import Question, default_probability_gap
from evidence.search.search import Search

SIGNS = (1, -1)
"""The upper bound of a CDF is a plausibility of low outputs, and the lower is 1 less one of high outputs."""
_PIXEL, _ON_A_LOG_AXIS, _UNSEEN = 0.003, 0.08, 1e-7
"""A plot shows a gap of the first in a probability, or the second as a share of it, down to the third."""
_SKETCH_WORK, SKETCH_OVERHEAD = 4e5, 1000.0
"""The work on the single thresholds of one end of a plot, and what each takes besides its engines' work."""
_FOR_ANSWERS = 4
"""Thresholds that a user asked for get so many times that."""
_FEWEST_SKETCHES, _MOST_SKETCHES = 36, 400
_MOST_LOOKS = 100
"""The most thresholds at which sketches are asked for attained values."""
_PATIENCE = 3
"""Sketching ends once so many more sketches have lost to the outlines than have beaten them."""
_PLAIN_TO_SEE, _PLOT_OUTLINES = 0.012, 2
"""Where a plot's gap is wider than the first, an engine may draw up to the second many outlines."""
_STRAGGLERS, _NEAR_ENOUGH = 0.05, 2
"""No finer outline is drawn for this share of the thresholds, or for those within so many times the default gap."""


@dataclass(frozen=True, eq=False)
class Thresholds:
    values: Sequence[Exact]
    """In rising order."""

    @cached_property
    def rays(self) -> dict[int, Rays]:
        """By sign, the half-lines Y ≤ t and Y > t."""
        below = [Ray(1, t, True) for t in self.values]
        return {1: Rays.of(below), -1: Rays.of([~ray for ray in below])}


class Overview:
    """Given `thresholds`, the outlines are drawn for those. Otherwise they are for a plot of the whole output."""

    def __init__(self, search: Search, thresholds: Thresholds | None = None) -> None:
        self._search, self._scope, self._aim = search, search.scope, thresholds
        self._front = cache(self._first_front)
        self._lead = dict.fromkeys(SIGNS, 0)
        """How many more sketches have beaten the outlines than have lost to them."""
        self._looks = 0
        self._sketches: dict[int, dict[Ray, Pursuit]] = {sign: {} for sign in SIGNS}

    def _first_front(self, sign: int) -> Front:
        front = Front.of(self._search.engines, sign, None if self._aim is None else self._aim.rays[sign].cutoffs)
        front.outers.append(Tail(np.array([self._scope.rough_range.signed(sign).lo], float), np.ones(1)))
        return front

    def learn(self, ray: Ray, question: Question) -> None:
        """Take the answer to the probability of a half-line."""
        for own, end in zip((~ray, ray), question.ends, strict=True):
            self._front(own.sign).learn(own, end.outer, end.attained)

    def tails(self, sign: int) -> list[Tail]:
        return self._front(sign).tails

    @property
    def has_outlines(self) -> bool:
        return all(any(pen.outer for pen in self._front(sign).pens) for sign in SIGNS)

    @property
    def is_sketched(self) -> bool:
        """Whether sketches have mostly done better than the outlines."""
        return max(self._lead.values()) > 0

    def reach(self, sign: int, level: float) -> tuple[float, float]:
        """Values of sign·Y before and after the point where its plausibility passes `level`."""
        front = self._front(sign)
        with suppress(deadline.OutOfTimeError):
            if self._scope.free:  # elsewhere the bound is near enough, and the attained values can wait
                front.pay()
        outer = max(float(tail.beyond(np.array(level))) for tail in front.tails)
        passing = (tail for tail in front.inners if tail.cumulative[-1] > level)
        return outer, min((float(tail.beyond(np.array(level))) for tail in passing), default=math.inf)

    def bounds(self, x: Thresholds) -> tuple[Array, Array]:
        return rest_of(self._front(-1).upper(x.rays[-1])), self._front(1).upper(x.rays[1])

    def attained(self, x: Thresholds) -> tuple[Array, Array]:
        """The lower end is at most the first, and the upper end at least the second."""
        with suppress(deadline.OutOfTimeError):
            for sign in SIGNS:
                self._front(sign).pay()
        return 0.0 - down(self._attained(x, -1) - 1), self._attained(x, 1)

    def _attained(self, x: Thresholds, sign: int) -> Array:
        """A belief is at most its plausibility, so a bound at the other end is attained at this one."""
        front = self._front(sign)
        found = np.maximum(front.attained(x.rays[sign]), rest_of(self._front(-sign).upper(x.rays[-sign])))
        return np.asarray(np.minimum(found, front.upper(x.rays[sign])))

    def gaps(self, x: Thresholds, sign: int, *, for_plot: bool) -> tuple[Array, Array]:
        """One end's gap at each threshold, and the gap that would do there."""
        with suppress(deadline.OutOfTimeError):
            self._front(sign).pay()
        outer, other = (self._front(each).upper(x.rays[each]) for each in (sign, -sign))
        attained, size = self._attained(x, sign), np.minimum(outer, other)
        if for_plot:
            return outer - attained, np.clip(_ON_A_LOG_AXIS * np.minimum(outer, 1 - attained), _UNSEEN, _PIXEL)
        return outer - attained, default_probability_gap(size, np.minimum(outer, 1 - attained), self._scope.free)

    def _widest(self, x: Thresholds, sign: int, for_plot: bool) -> float:
        """The widest gap, or 0 if hardly any threshold has too wide a one."""
        gap, allowed = self.gaps(x, sign, for_plot=for_plot)
        wanting = gap > (_PIXEL if for_plot and self._aim is None else allowed)
        return float(gap.max()) if wanting.mean() > _STRAGGLERS else 0.0

    def begin(self) -> None:
        """At each end, the outline that promises most."""
        with suppress(deadline.OutOfTimeError):
            for front in map(self._front, SIGNS):
                while not any(pen.outer for pen in front.pens) and (pen := _freshest(front, math.inf)):
                    front.draw(pen)

    def draw(self, x: Thresholds, *, for_plot: bool) -> None:
        """Outlines and then sketches, until a plot would look no better or the default accuracy is near."""
        self.begin()
        with suppress(deadline.OutOfTimeError):
            for sign in SIGNS:
                front = self._front(sign)
                while _freshest(front, 1.0) and (pen := _freshest(front, self._widest(x, sign, for_plot))):
                    front.draw(pen)
            while pens := [(sign, pen) for sign in SIGNS for pen in self._leading(x, sign, for_plot)]:
                for sign, pen in pens:
                    self._front(sign).draw(pen)
            for sign in SIGNS:
                self._fill_in(x, sign, for_plot)

    def _leading(self, x: Thresholds, sign: int, for_plot: bool) -> list[Pen]:
        """The engines that could draw finer, and whose bound is the best at many thresholds that want one."""
        front, rays = self._front(sign), x.rays[sign]
        pens = [pen for pen in front.pens if pen.drawn and pen.coming is not None]
        if not (pens := [pen for pen in pens if pen.drawn < _PLOT_OUTLINES or not for_plot]):
            return []
        gap, allowed = self.gaps(x, sign, for_plot=False)
        best, wanting = front.upper(rays) + gap / 4, gap > (_PLAIN_TO_SEE if for_plot else _NEAR_ENOUGH * allowed)

        def leads(pen: Pen) -> bool:
            near = True if pen.outer is None else pen.outer.at(rays.cutoffs) <= best
            return bool(np.mean(near & wanting) > _STRAGGLERS)

        return list(filter(leads, pens))

    def _fill_in(self, x: Thresholds, sign: int, for_plot: bool) -> None:
        """Sketch single thresholds, each in the middle of the stretch that leaves most in doubt."""
        front, rays = self._front(sign), x.rays[sign]
        asked, made = np.array([front.knows(ray) for ray in rays.each]), list[Pursuit]()
        allowance = _SKETCH_WORK * (1 if for_plot else _FOR_ANSWERS)
        while self._lead[sign] > -_PATIENCE and len(made) < _MOST_SKETCHES:
            if len(made) >= _FEWEST_SKETCHES and sum(each.spent + SKETCH_OVERHEAD for each in made) > allowance:
                return
            # Each pass halves the worst few stretches, since looking at all thresholds costs as much as a sketch.
            gap, allowed = self.gaps(x, sign, for_plot=for_plot)
            # Until sketches have shown that they help, they are tried only where they promise to.
            is_winning = self._lead[sign] > 0
            allowed = allowed if is_winning else np.maximum(allowed, self._promise(rays.each[len(asked) // 2]))
            chosen = middles(front.upper(rays), gap, allowed, asked)[: 1 + len(made) // 8]
            new = [found for k in chosen if (found := self._sketch(rays.each[k], float(gap[k])))]
            if not new:
                return
            asked[chosen], made = True, made + new
            self._scope.case.progress("envelope", int(asked.sum()), len(asked))

    def _promise(self, ray: Ray) -> float:
        """The least gap that any engine's sketch promises to leave."""
        steps = (engine.sketch(Event.of([[ray]])) for engine in self._search.engines)
        return min((step.promise for step in steps if step is not None), default=math.inf)

    def _sketch(self, ray: Ray, gap: float) -> Pursuit | None:
        """None if no engine promises to do better than `gap` at this half-line."""
        deadline.check()
        front, pursuit = self._front(ray.sign), Pursuit(Sketched(Event.of([[ray]])), self._search.engines)
        gap_or_best = max(gap, self._promise(ray)) if self._lead[ray.sign] > 0 else gap
        tracks = [track for track in pursuit.tracks if track.coming is not None and track.coming.promise <= gap_or_best]
        if not tracks:
            return None
        for track in tracks:
            pursuit.take(track)
        pursuit.close()
        drawn = min(float(tail.at(ray.cutoff)) for tail in front.outers)
        if pursuit.outer >= drawn - gap / 4:  # it may still show that the outlines' gap was all on the attained side
            pursuit.settle(lambda: False)
        has_helped = pursuit.outer < drawn - gap / 4 or drawn - pursuit.attained < gap / 2
        self._lead[ray.sign] += 1 if has_helped else -1
        self._sketches[ray.sign][ray] = pursuit
        front.learn(ray, pursuit.outer, pursuit.attained)
        return pursuit

    def look_inward(self, threshold: Exact) -> bool:
        """Where sketches do better than outlines, pay for their attained values too. Tell whether there were any."""
        signs = [sign for sign in SIGNS if self._lead[sign] > 0]
        if not signs or self._looks >= _MOST_LOOKS:
            return False
        x, self._looks = Thresholds([threshold]), self._looks + 1
        with suppress(deadline.OutOfTimeError):
            for sign in signs:
                (gap,), (allowed,), (ray,) = *self.gaps(x, sign, for_plot=True), x.rays[sign].each
                if gap > allowed and (pursuit := self._sketches[sign].get(ray) or self._sketch(ray, float(gap))):
                    pursuit.settle(lambda: False)
                    self._front(sign).learn(ray, pursuit.outer, pursuit.attained)
        return True


def _freshest(front: Front, gap: float) -> Pen | None:
    """The engine that has not drawn yet and promises most, if that is less than `gap`."""
    promises = {pen: pen.coming.promise for pen in front.pens if pen.coming is not None and not pen.drawn}
    best = min(promises, key=promises.__getitem__, default=None)
    return best if best is not None and promises[best] < gap else None


def middles(bounds: Array | None, gap: Array, allowed: Array, asked: Array) -> list[int]:
    """The middle of each stretch of thresholds not yet asked about that may hide a fall in the bound, worst first."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], ~asked & (gap > allowed), [0]])))
    found = []
    for first, stop in zip(edges[::2], edges[1::2], strict=True):
        hidden = gap[first:stop].max()
        if bounds is not None and first > 0 and stop < len(asked) and asked[first - 1] and asked[stop]:
            hidden = min(hidden, abs(bounds[stop] - bounds[first - 1]))
        if hidden > allowed[first:stop].min():
            found.append(
                (
                    hidden * (stop - first) / math.sqrt(allowed[first:stop].mean() + _PIXEL / 10),
                    int(first + stop - 1) // 2,
                )
            )
    return [middle for _, middle in sorted(found, reverse=True)]
