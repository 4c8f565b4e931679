"""Where each end of a question is found: by a search of its own for a formula, or within a budget for a simulator."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from types import MappingProxyType

import numpy as np

from evidence.core.events import at_most
from evidence.rigorous.intervals import Interval
from evidence.sampling.draws import Draws
from evidence.sampling.loop import goals
from evidence.sampling.loop.goals import Goal
from evidence.sampling.loop.inner import InnerLoop
from evidence.sampling.loop.outer import FEW, STEPS, Climb, Inner
from evidence.sampling.loop.unknowns import Point, Unknowns
from evidence.sampling.sample import Sample

_LEVELS = (0.5, 0.1, 0.9, 0.01, 0.99, 0.3, 0.7)
"""The levels of the quantiles that a survey pushes outward, the most telling first."""
_ROUGH, _FINE = 64, 8
"""A formula is searched on samples this many times smaller than the one that gives the answer,"""
_SMALLEST, _LARGEST = 2**10, 2**17
"""but within these sizes."""
_STRETCH = MappingProxyType({1: 3.0, 2: 3.0, 3: 2.5, 4: 2.2, 5: 1.8, 6: 1.6})
"""By the number of random inputs. With more of them, a stretched sample's weights are too uneven to be of use."""
_SMALL, _ENOUGH_HITS = 0.01, 32
_RESTARTS = 20
"""The first starts are looked at again in the tail, where another part of the model may matter."""
_FIRST_SETS, _SETS_EACH = 20, 10
"""A simulator is tried at so many sets of values, and so many more for each unknown."""


class FormulaSearch:
    """Each goal is sought on a small sample and refined on a larger. Neither is the sample that gives the answer.

    A search picks out values that its sample flatters, so that sample would overstate the width.
    """

    notes: tuple[str, ...] = ()

    def __init__(self, unknowns: Unknowns, samples: int, seed: int) -> None:
        self._unknowns = unknowns
        rough, fine = (2 ** int(np.log2(np.clip(samples // share, _SMALLEST, _LARGEST))) for share in (_ROUGH, _FINE))
        self._rough, self._fine = InnerLoop(unknowns, rough, seed + 1), InnerLoop(unknowns, fine, seed + 2)
        self._referee = InnerLoop(unknowns, min(_FINE * fine, _LARGEST), seed + 4)
        independent = all(block.copula is None for block in unknowns.case.coupling.stated())
        stretch = _STRETCH.get(len(unknowns.random_levels)) if independent else None
        self._wide = InnerLoop(unknowns, fine, seed + 3, stretch) if stretch else None

    def rivals(self, goal: Goal) -> int:
        """How many points were compared on the answer's own sample."""
        return 1

    def best(self, goal: Goal) -> Point:
        rough, fine = (Climb(self._unknowns, inner, goal) for inner in (self._rough, self._fine))
        starts = rough.starts()
        if len(starts) == 1:
            return starts[0]
        hills = rough.ranked(map(rough.swept, rough.ranked(starts)[: 4 if len(rough.free) <= FEW else 2]))
        tops = [rough.along_ridges(rough.stepped(each, STEPS[:2])) for each in hills[:3]]
        point = fine.ranked(tops)[0]
        if in_the_tail := self._in_the_tail(goal, point):
            fine, point = in_the_tail, in_the_tail.ranked([*tops, *starts[:_RESTARTS]])[0]
        point = fine.stepped(fine.swept(point), STEPS)
        if len(fine.free) <= FEW or in_the_tail:
            return point
        # Many weak unknowns can each be led astray by a small sample, which then flatters the result.
        return Climb(self._unknowns, self._referee, goal).ranked([point, *tops, *starts[:3]])[0]

    def _in_the_tail(self, goal: Goal, point: Point) -> Climb | None:
        """A search on the stretched sample, if the goal is a small probability that this sample sees better."""
        if goal.event is None or self._wide is None or (image := self._fine(point)) is None:
            return None
        hits = goals.rarer_count(goal.event, image)
        if hits >= _SMALL * len(image.lo) or (stretched := self._wide(point)) is None:
            return None
        if goals.rarer_count(goal.event, stretched) <= max(2 * hits, _ENOUGH_HITS):
            return None
        return Climb(self._unknowns, self._wide, goals.weighted(goal, goal.event, self._wide.weights))

    @cached_property
    def survey(self) -> list[Point]:
        """Points among which are the ends of the CDF at any threshold, or nearly."""
        found: list[Point] = []
        for goal in _surveyed(self._unknowns, self._rough):
            climb = Climb(self._unknowns, self._rough, goal)
            found.append(climb.stepped(climb.swept(climb.ranked([*found, *climb.starts()])[0]), STEPS[:3]))
        return list(dict.fromkeys(found))


class _SpentError(Exception):
    pass


def most_sets(unknowns: Unknowns) -> int:
    """The most sets of values at which a simulator is sampled, whatever is asked."""
    return _FIRST_SETS + _SETS_EACH * len(unknowns) if len(unknowns) else 1


class SimulatorSearch:
    """One survey serves all questions, on the answer's own sample, so that the cost is known beforehand."""

    def __init__(self, unknowns: Unknowns, draws: Draws) -> None:
        self._unknowns, self._draws = unknowns, draws
        self._images: dict[Point, Interval | None] = {}
        self._allowed = self._budget = most_sets(unknowns)
        self.notes = (
            f"The double loop tries the simulator at no more than {self._budget} sets of values, which all questions "
            "share, so it may miss a narrow optimum.",
        ) * bool(len(unknowns))

    def rivals(self, goal: Goal) -> int:
        """How many points were compared on the answer's own sample."""
        return len(self._explored) if Climb(self._unknowns, self._inner, goal).free else 1

    def _inner(self, point: Point) -> Interval | None:
        if point not in self._images:
            if len(self._images) >= self._allowed:
                raise _SpentError
            case = self._unknowns.case_at(point)
            self._images[point] = None if case is None else Sample(case, self._draws).image
            self._unknowns.case.progress("parameter values", len(self._images), self._budget)
        return self._images[point]

    def best(self, goal: Goal) -> Point:
        climb = Climb(self._unknowns, self._inner, goal)
        return climb.ranked(self._explored)[0] if climb.free else climb.starts()[0]

    @cached_property
    def survey(self) -> list[Point]:
        """Points among which are the ends of the CDF at any threshold, or nearly."""
        return self._explored if 0 in self._unknowns.leanings else [self.best(goal) for goal in goals.for_mean()]

    @cached_property
    def _explored(self) -> list[Point]:
        """A quarter of the budget explores. Then each goal may have a third of what is left."""
        unknowns, spread = self._unknowns, goals.for_variance()
        starts = [Climb(unknowns, self._inner, goal).starts() for goal in (*goals.for_mean(), spread[0])]
        in_turn = dict.fromkeys(each[k] for k in range(max(map(len, starts))) for each in starts if k < len(each))
        for point in list(in_turn)[: max(1, self._budget // 4)]:
            self._inner(point)
        for goal in (*_surveyed(unknowns, self._inner, list(self._images)), *spread):
            climb, used = Climb(unknowns, self._inner, goal), len(self._images)
            self._allowed = used + -(-(self._budget - used) // 3)
            with suppress(_SpentError):
                climb.stepped(climb.swept(climb.ranked(self._images)[0]), STEPS[:3])
        return [point for point, image in self._images.items() if image is not None]


def _surveyed(unknowns: Unknowns, inner: Inner, points: Sequence[Point] = ()) -> Iterator[Goal]:
    """Goals for both ends of the CDF across its range. Its thresholds are quantiles of the outermost outputs."""
    climbs = [Climb(unknowns, inner, goal) for goal in goals.for_mean()]
    images = [inner(climb.ranked(points or climb.starts())[0]) for climb in climbs]
    for level in _LEVELS:
        # High outputs give the lower end of the CDF, and low ones the upper.
        for end, image in enumerate(reversed(images)):
            if image is not None:
                limit = np.quantile(image.lo if end else image.hi, level, method="inverted_cdf")
                yield goals.for_probability(at_most(float(limit)))[end]
