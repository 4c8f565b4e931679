"""One corner of a quadrant-dependent pair on which the model misses the event.

Applies: to a formula under a quadrant statement, where the slices are ours to choose.
True because: the corner has at least the mass that independence gives it, and the event has none of that mass. The
search only proposes the corner. The bound and its proof come from the LP on the four cells that the corner makes.
Cost: a few enclosures of some thousand boxes. For a pair in which the model is monotone the bound is sharp, if the
dependence makes both inputs push the output the same way.
Source: the bounds of Williamson and Downs for a copula that lies above the product.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from evidence.core import deadline
from evidence.core.events import Event
from evidence.core.grid import Grid
from evidence.engines.engine import End, Engine, Finding, Step
from evidence.engines.envelopes import ANCHORS, ENVELOPE_COST, EnvelopeFinding, EnvelopeStep, dense_levels, outer_tail
from evidence.engines.free.constrained import Constrained
from evidence.engines.inverting import outer_end
from evidence.problem.coupling import Place
from evidence.problem.space import Space
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rounding import down, up

_SLICES = 4096
"""A corner then misses the best one by less than the default accuracy."""
_MOST_PAIRS = 3
"""A corner leaves all other inputs free, so among many it shows nothing."""
_COST = 20_000.0
"""Microseconds for the search and its small LP, if the formula is short."""
_SPLITS = np.linspace(0, 1, 65)
"""In an envelope, the powers of a corner's mass that are tried for its first side."""
_SPARE_MASS = 1e-9
"""A quantile's corner has this much more mass than it needs, for the rounding of the LP."""


@dataclass(frozen=True)
class _CornerSide:
    """The first 1, 2, … slices of a level, counted from below (`sign` 1) or above: at most their mass, and hulls."""

    level: int
    sign: int
    masses: Array
    hulls: dict[str, Interval]

    @staticmethod
    def of(space: Space, place: Place) -> "_CornerSide":
        level, sign = place
        axis = next(axis for axis in space.axes if level in axis.origin)
        hulls = {
            name: Interval(np.minimum.accumulate(x.lo[::sign]), np.maximum.accumulate(x.hi[::sign]))
            for name, x in axis.outer.items()
        }
        return _CornerSide(level, sign, axis.grid.signed(sign).levels.lo[1:], hulls)


Choice = tuple[Array, Array, Array]
"""Some corners, as the last slice of each side, and a score for each."""


class QuadrantCorner(Engine):
    def applies(self) -> bool:
        scope = self.scope
        return 0 < len(self._pairs) <= _MOST_PAIRS and scope.unrestricted and not scope.settled

    def is_ready(self) -> bool:
        """It only sharpens the table, which must answer all other questions."""
        return False

    @cached_property
    def _pairs(self) -> list[tuple[Place, ...]]:
        return [each.places for each in self.scope.constraints if each.ranks is None]

    def _grids(self, own: dict[int, Grid]) -> list[Grid]:
        return [own.get(level, Grid.equal(1)) for level in range(len(self.scope.case.coupling.levels))]

    @cached_property
    def _space(self) -> Space:
        fine = self.scope.slicing.grids(_SLICES)
        return self.scope.space(self._grids({level: fine[level] for pair in self._pairs for level, _ in pair}))

    @cached_property
    def _corners(self) -> list[tuple[_CornerSide, ...]]:
        return [
            tuple(_CornerSide.of(self._space, (level, turn * sign)) for level, sign in pair)
            for pair in self._pairs
            for turn in (1, -1)
        ]

    def plausibility(self, event: Event) -> Iterator[Step]:
        def run() -> Finding:
            bounder = self._best(partial(self._heaviest, event))
            return Finding() if bounder is None else Finding(bounder.upper(event), proof=bounder.prover(event))

        yield Step(_COST, run, 0.0)

    def quantile(self, end: End) -> Iterator[Step]:
        def run() -> Finding:
            if (bounder := self._best(partial(self._furthest, end))) is None:
                return Finding()
            outer = outer_end(bounder, end, 0.0, 1.0, 0.0)
            return Finding(outer, proof=bounder.prover(end.event(outer)))

        yield Step(_COST, run, 0.0)

    def envelopes(self, sign: int, limits: Array | None) -> Iterator[EnvelopeStep]:
        def run() -> EnvelopeFinding:
            found = [self._at_levels(sign, sides, dense_levels(ANCHORS, None)) for sides in self._corners]
            return EnvelopeFinding(outer_tail(*map(np.concatenate, zip(*found, strict=True))))

        yield EnvelopeStep(ENVELOPE_COST, run, 0.0)

    def _at_levels(self, sign: int, sides: tuple[_CornerSide, ...], levels: Array) -> tuple[Array, Array]:
        """For each level, the least sign·Y on the best of some corners that leave that much out, and what it leaves."""
        deadline.check()
        first = np.searchsorted(sides[0].masses[:-1], (1 - levels[:, None]) ** _SPLITS)
        second = np.searchsorted(sides[1].masses[:-1], (1 - levels[:, None]) / sides[0].masses[first])
        least = self._image(sides, first, second).signed(sign).lo
        best = np.arange(len(levels)), least.argmax(axis=1)
        return least[best], up(1 - down(sides[0].masses[first[best]] * sides[1].masses[second[best]]))

    def _image(self, sides: tuple[_CornerSide, ...], *last: Array) -> Interval:
        """By plain interval arithmetic, since a search of each box would take seconds."""
        assert self.scope.formula is not None
        box = {name: x[each] for side, each in zip(sides, last, strict=True) for name, x in side.hulls.items()}
        return self.scope.formula.rough_enclosure(self._space.hull | box).spread(last[0].shape)

    def _heaviest(self, event: Event, sides: tuple[_CornerSide, ...]) -> Choice:
        """For each extent of the first side, the longest second one that misses the event, by bisection."""
        first = np.arange(len(sides[0].masses))
        missing, meeting = np.full(len(first), -1), np.full(len(first), len(sides[1].masses))
        for _ in range(len(sides[1].masses).bit_length()):
            middle = (missing + meeting) // 2
            meets = event.meets(self._image(sides, first, np.maximum(middle, 0)))
            missing, meeting = np.where(meets, missing, middle), np.where(meets, middle, meeting)
        return first, missing, np.where(missing < 0, -np.inf, sides[0].masses * sides[1].masses[missing])

    def _furthest(self, end: End, sides: tuple[_CornerSide, ...]) -> Choice:
        """The corners that are just heavy enough for one end of a quantile, with the least sign·Y on each."""
        needed = (1 - float(end.level) + _SPARE_MASS) / sides[0].masses
        second = np.searchsorted(sides[1].masses, needed)
        first = np.flatnonzero(second < len(sides[1].masses))
        return first, second[first], self._image(sides, first, second[first]).signed(end.sign).lo

    def _best(self, choose: Callable[[tuple[_CornerSide, ...]], Choice]) -> Constrained | None:
        """The LP on the cells of the corner with the highest score."""
        best, grids = -np.inf, {}
        for sides in self._corners:
            *lasts, scores = choose(sides)
            if scores.max(initial=-np.inf) > best:
                best = scores.max()
                chosen = (int(last[scores.argmax()]) for last in lasts)
                grids = {side.level: self._cut(side, last) for side, last in zip(sides, chosen, strict=True)}
        table = self.scope.layouts.table(self._grids(grids)) if grids else None
        if table is None:
            return None
        bounder = Constrained(table, self.scope.constraints)
        bounder.table = table
        return bounder

    def _cut(self, side: _CornerSide, last: int) -> Grid:
        edges = self._space.grids[side.level].edges
        return Grid(np.unique(edges[[0, last + 1 if side.sign > 0 else -last - 2, -1]]))
