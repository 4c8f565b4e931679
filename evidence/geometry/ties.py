"""Cells with an end within rounding of a threshold, decided in exact arithmetic."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from evidence.core import deadline
from evidence.core.events import Event
from evidence.problem.space import Space
from evidence.ranges.budget import Effort
from evidence.ranges.model import Model
from evidence.rigorous.allowances.ranges import TIE_MARGIN
from evidence.rigorous.exact import Array, nearest
from evidence.rigorous.intervals import REALS, Interval
from evidence.rigorous.rational import ExactBox

TIE = 200
"""The rational operations that count as one tie, about a millisecond. A cell that takes more counts as several."""
_MOST_UNDEFINED = 200
"""More undefined cells than this in one batch are not the work of rounding."""
_UNDECIDED = 1000
"""The cost, in ties, of a cell that a whole search leaves undecided. Others like it would fare no better."""
_NO_TIE = 20
"""The cost of a cell that proves to lie across a jump. Most do, and after a few the rest are not worth a look."""


class EdgeOfDomain:
    """Ranges for the cells that only rounding pushed over the edge of the model's domain.

    That does not depend on the event, so each cell is looked at once, and all of them for the work of `ties` ties.
    """

    def __init__(self, model: Model, ties: int) -> None:
        self._model, self._effort = model, Effort(ties * TIE)
        self._ranges: dict[int, Interval] = {}

    def mended(self, image: Interval, exact_box: Callable[[int], ExactBox], start: int = 0) -> Interval:
        """The images of the cells from `start` on, with a range for [−∞, ∞] where one is found."""
        undefined = np.flatnonzero((image.lo == -np.inf) & (image.hi == np.inf))
        if not 0 < len(undefined) <= _MOST_UNDEFINED:
            return image
        image = image.map(np.array)
        for position in undefined.tolist():
            if start + position not in self._ranges and self._effort.left > 0:
                deadline.check()
                span = self._model.defined_range(exact_box(position), self._effort)
                self._ranges[start + position] = REALS if span is None else span.floats()
            found = self._ranges.get(start + position, REALS)
            image.lo.flat[position], image.hi.flat[position] = found.lo, found.hi
        return image


@dataclass
class TieDecider:
    """Decides which cells meet one event. It does the work of `budget` ties; the rest take the cautious side.

    For outer cells the cautious side is "meets". For `inner` ones, which must surely meet, it is "misses".
    """

    model: Model
    event: Event
    adapted: Event | None
    noise: float
    budget: int
    inner: bool = False

    @staticmethod
    def on(space: Space, event: Event, budget: int, *, inner: bool = False) -> "TieDecider":
        adapted = space.adapt(event, inner=inner)
        # Inner slices have exact ends only where nothing was sliced.
        budget = budget if space.finite or not inner else 0
        return TieDecider(space.model, event, adapted, 0.0 if adapted is not None else space.noise, budget, inner)

    def meets(self, image: Interval, exact_box: Callable[[int], ExactBox], outer: Interval | None = None) -> Array:
        """`exact_box` takes a flat position. For inner images, `outer` tells which cells could be ties."""
        event = self.event if self.adapted is None else self.adapted
        found = np.array(self._surely(event, image, outer) if self.inner else event.meets(image))
        if not self.budget or (self.adapted is not None and not self.inner):
            return found
        if self.inner:
            self._settle(found, event.meets(outer or image) & ~found, exact_box)
            return found
        doubtful = found & ~self._beyond_rounding(image) & (~self.event).meets(image)
        self._settle(found, doubtful, exact_box)
        if not self.model.continuous:
            self._settle(found, found & ~doubtful & ~self.clearly(image), exact_box)
        return found

    def _surely(self, event: Event, reach: Interval, outer: Interval | None) -> Array:
        """Which images meet the event, if they `reach` so far and lie within `outer`."""
        if self.model.continuous:
            return np.asarray(event.meets(reach))
        # A model that jumps may pass over an interval, unless it has no value on one side of it.
        found = Event.of(part for part in event.parts if len(part) < 2).meets(reach)
        for part in event.parts:
            for ray in part if outer is not None and len(part) == 2 else []:
                found = found | (Event.of([part]).meets(reach) & ~Event.of([[~ray]]).meets(outer or reach))
        return np.asarray(found)

    def _settle(self, found: Array, doubtful: Array, exact_box: Callable[[int], ExactBox]) -> None:
        """Correct `found` on the doubtful cells, if the budget covers them all."""
        positions, decide = np.flatnonzero(doubtful), self.model.decide if self.inner else self.model.may_meet
        for position in positions if len(positions) <= self.budget else []:
            deadline.check()
            effort = Effort(self.budget * TIE)
            verdict = decide(exact_box(int(position)), self.event, effort=effort)
            found.flat[position] = verdict is True if self.inner else verdict is not False
            across = verdict and not self.inner and not self.model.continuous
            least = _UNDECIDED if verdict is None else _NO_TIE if across else 1
            self.budget = max(0, min(self.budget - least, int(effort.left // TIE)))
            if not self.budget:
                break

    def _beyond_rounding(self, image: Interval) -> Array:
        limits = [abs(nearest(ray.limit)) for part in self.event.parts for ray in part]
        return np.asarray(self.event.meets(image, self.noise + TIE_MARGIN * max(limits, default=0.0)))

    def clearly(self, image: Interval) -> Array:
        """Which cells meet the event by more than rounding."""
        if self.model.continuous:
            return self._beyond_rounding(image)
        # A tie inside a condition moves an end by a whole jump, so only a range within the event is clear.
        return np.asarray(self._beyond_rounding(image) & ~(~self.event).meets(image))
