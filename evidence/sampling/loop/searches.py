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
from evidence.sampling.loop.goals import Objective
from evidence.sampling.loop.inner import InnerLoop
from evidence.sampling.loop.outer import FEW, STEPS, CoordinateSearch, Inner
from evidence.sampling.loop.unknowns import Point, Unknowns
from evidence.sampling.sample import Sample

_LEVELS = (0.5, 0.1, 0.9, 0.01, 0.99, 0.3, 0.7)
"""The levels of the quantiles that are pushed outward to find the whole CDF, the most telling first."""
_ROUGH = 64
"""A formula's unknowns are explored, in many runs, on a sample this many times smaller than the answer's."""
_FINE = 8
"""The best point is refined on a sample this many times smaller."""
_SMALLEST = 2**10
"""A smaller sample would be no quicker, since each run has a fixed cost."""
_LARGEST = 2**17
"""A larger one would slow the search and hardly move its result."""
_STRETCH = MappingProxyType({1: 3.0, 2: 3.0, 3: 2.5, 4: 2.2, 5: 1.8, 6: 1.6})
"""By the number of random inputs. With more of them, a stretched sample's weights are too uneven to be of use."""
_SMALL = 0.01
"""For a probability under this, the stretched sample is tried."""
_ENOUGH_HITS = 32
"""It is used only if it has more hits than this, which give a probability to about a fifth."""
_RESTARTS = 20
"""The first starts are looked at again in the tail, where another part of the model may matter."""
_FIRST_SETS = 20
"""A simulator is tried at so many sets of values, since each costs a whole sample of runs."""
_SETS_EACH = 10
"""It gets so many more for each unknown: about two sweeps along it."""


class FormulaSearch:
    """Each goal is sought on a small sample and refined on a larger. Neither is the sample that gives the answer.

    A search picks out values that its sample flatters, so that sample would overstate the width.
    """

    notes: tuple[str, ...] = ()

    def __init__(self, unknowns: Unknowns, samples: int, seed: int) -> None:
        self._unknowns = unknowns
        rough, fine = (2 ** int(np.log2(np.clip(samples // share, _SMALLEST, _LARGEST))) for share in (_ROUGH, _FINE))
        self._rough, self._fine = InnerLoop(unknowns, rough, seed + 1), InnerLoop(unknowns, fine, seed + 2)
        self._validation = InnerLoop(unknowns, min(_FINE * fine, _LARGEST), seed + 4)
        independent = all(block.copula is None for block in unknowns.case.coupling.stated())
        stretch = _STRETCH.get(len(unknowns.random_levels)) if independent else None
        self._wide = InnerLoop(unknowns, fine, seed + 3, stretch) if stretch else None

    def points_compared(self, goal: Objective) -> int:
        """How many points were compared on the answer's own sample."""
        return 1

    def best(self, goal: Objective) -> Point:
        rough, fine = (CoordinateSearch(self._unknowns, inner, goal) for inner in (self._rough, self._fine))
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
        return CoordinateSearch(self._unknowns, self._validation, goal).ranked([point, *tops, *starts[:3]])[0]

    def _in_the_tail(self, goal: Objective, point: Point) -> CoordinateSearch | None:
        """A search on the stretched sample, if the goal is a small probability that this sample sees better."""
        if goal.event is None or self._wide is None or (image := self._fine(point)) is None:
            return None
        hits = goals.rarer_count(goal.event, image)
        if hits >= _SMALL * len(image.lo) or (stretched := self._wide(point)) is None:
            return None
        if goals.rarer_count(goal.event, stretched) <= max(2 * hits, _ENOUGH_HITS):
            return None
        return CoordinateSearch(self._unknowns, self._wide, goals.weighted(goal, goal.event, self._wide.weights))

    @cached_property
    def points_for_cdf(self) -> list[Point]:
        """Points among which are the ends of the CDF at any threshold, or nearly."""
        found: list[Point] = []
        for goal in _goals_across_the_cdf(self._unknowns, self._rough):
            search = CoordinateSearch(self._unknowns, self._rough, goal)
            found.append(search.stepped(search.swept(search.ranked([*found, *search.starts()])[0]), STEPS[:3]))
        return list(dict.fromkeys(found))


class _SpentError(Exception):
    """A goal has had its share of the sets of values."""


def most_sets(unknowns: Unknowns) -> int:
    """The most sets of values at which a simulator is sampled, whatever is asked."""
    return _FIRST_SETS + _SETS_EACH * len(unknowns) if len(unknowns) else 1


class SimulatorSearch:
    """One set of points serves all questions, on the answer's own sample, so that the cost is known beforehand."""

    def __init__(self, unknowns: Unknowns, draws: Draws) -> None:
        self._unknowns, self._draws = unknowns, draws
        self._images: dict[Point, Interval | None] = {}
        self._allowed = self._budget = most_sets(unknowns)
        self.notes = (
            f"The double loop tries the simulator at no more than {self._budget} sets of values, which all questions "
            "share, so it may miss a narrow optimum.",
        ) * bool(len(unknowns))

    def points_compared(self, goal: Objective) -> int:
        """How many points were compared on the answer's own sample."""
        return len(self._explored) if CoordinateSearch(self._unknowns, self._inner, goal).free else 1

    def _inner(self, point: Point) -> Interval | None:
        if point not in self._images:
            if len(self._images) >= self._allowed:
                raise _SpentError
            case = self._unknowns.case_at(point)
            self._images[point] = None if case is None else Sample(case, self._draws).image
            self._unknowns.case.progress("parameter values", len(self._images), self._budget)
        return self._images[point]

    def best(self, goal: Objective) -> Point:
        search = CoordinateSearch(self._unknowns, self._inner, goal)
        return search.ranked(self._explored)[0] if search.free else search.starts()[0]

    @cached_property
    def points_for_cdf(self) -> list[Point]:
        """Points among which are the ends of the CDF at any threshold, or nearly."""
        return self._explored if 0 in self._unknowns.directions else [self.best(goal) for goal in goals.for_mean()]

    @cached_property
    def _explored(self) -> list[Point]:
        """A quarter of the budget explores. Then each goal may have a third of what is left."""
        unknowns, spread = self._unknowns, goals.for_variance()
        starts = [CoordinateSearch(unknowns, self._inner, goal).starts() for goal in (*goals.for_mean(), spread[0])]
        in_turn = dict.fromkeys(each[k] for k in range(max(map(len, starts))) for each in starts if k < len(each))
        for point in list(in_turn)[: max(1, self._budget // 4)]:
            self._inner(point)
        for goal in (*_goals_across_the_cdf(unknowns, self._inner, list(self._images)), *spread):
            search, used = CoordinateSearch(unknowns, self._inner, goal), len(self._images)
            self._allowed = used + -(-(self._budget - used) // 3)
            with suppress(_SpentError):
                search.stepped(search.swept(search.ranked(self._images)[0]), STEPS[:3])
        return [point for point, image in self._images.items() if image is not None]


def _goals_across_the_cdf(unknowns: Unknowns, inner: Inner, points: Sequence[Point] = ()) -> Iterator[Objective]:
    """Goals for both ends of the CDF across its range. Its thresholds are quantiles of the outermost outputs."""
    searches = [CoordinateSearch(unknowns, inner, goal) for goal in goals.for_mean()]
    images = [inner(search.ranked(points or search.starts())[0]) for search in searches]
    for level in _LEVELS:
        # High outputs give the lower end of the CDF, and low ones the upper.
        for end, image in enumerate(reversed(images)):
            if image is not None:
                limit = np.quantile(image.lo if end else image.hi, level, method="inverted_cdf")
                yield goals.for_probability(at_most(float(limit)))[end]
