"""The model protocol."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from evidence.core.events import Event
from evidence.ranges.budget import Effort
from evidence.rigorous.intervals import Box, Interval
from evidence.rigorous.rational import ExactBox, Span

RANGE_TOLERANCE = 1e-10
"""A search stops when an end is this near an attained value, relative to the size of the range."""


@dataclass(frozen=True)
class Ranges:
    """On each cell the range lies within `outer`. It is found to get down to `reached.lo` and up to `reached.hi`."""

    outer: Interval
    reached: Interval

    @staticmethod
    def within(outer: Interval) -> "Ranges":
        """Enclosures, with no value found."""
        nothing = np.full(np.broadcast_shapes(np.shape(outer.lo), np.shape(outer.hi)), np.inf)
        return Ranges(outer, Interval(nothing, -nothing))

    def __getitem__(self, index: Any) -> "Ranges":
        return Ranges(self.outer[index], self.reached[index])

    def put(self, index: Any, part: "Ranges") -> None:
        """Write `part` into these arrays."""
        self.outer.lo[index], self.outer.hi[index] = part.outer.lo, part.outer.hi
        self.reached.lo[index], self.reached.hi[index] = part.reached.lo, part.reached.hi

    @staticmethod
    def blank(size: int) -> "Ranges":
        """Arrays to `put` into, which so far say nothing."""
        return Ranges.within(Interval(np.full(size, -np.inf), np.full(size, np.inf)))

    @property
    def unfinished(self) -> Any:
        """The cells with an end that may be further from the true one than a finished search leaves it."""
        with np.errstate(all="ignore"):
            ends = np.abs(np.broadcast_arrays(self.reached.lo, self.reached.hi))
            allowed = np.where(ends < np.inf, 2 * RANGE_TOLERANCE * ends, 0.0).sum(axis=0)
            low_done = (self.reached.lo - self.outer.lo <= allowed) | (self.reached.lo == self.outer.lo)
            high_done = (self.outer.hi - self.reached.hi <= allowed) | (self.reached.hi == self.outer.hi)
            return ~(low_done & high_done)


class Model(ABC):
    """A map from cells to the intervals of outputs that they allow."""

    names: tuple[str, ...]
    """The inputs that the output depends on."""
    proved = True
    """False if ranges are searched for and may be too narrow."""
    nominal = False
    """Whether the model is run at points, so that it wants ends without a rounding allowance."""
    costly = False
    """Whether each evaluation takes long enough that defaults should ask for few."""
    continuous = True
    """False if the output may jump, so that it need not take the values between two that it takes."""
    defined = False
    """Whether it is known to be defined on all cells that it will be given."""
    spec: Any = None
    """How a problem file would write this model, if one can."""

    @property
    def searches(self) -> bool:
        """Whether a repeated variable may call for a search within cells."""
        return False

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of any result must know about the model."""
        return ()

    @abstractmethod
    def enclose(self, box: Box) -> Interval:
        """The range on each cell; [−∞, ∞] where the model may be undefined."""

    def sample_ranges(self, box: Box) -> Ranges:
        """As `enclose`, but with more work on any search. `reached` is `outer` itself if all ends are attained."""
        image = self.enclose(box)
        return Ranges(image, image)

    @abstractmethod
    def attain(self, inner: Box) -> Interval:
        """For inner slices: every image reaches down to `lo` and up to `hi`, though lo may exceed hi.

        Only the image of a `continuous` model must also hold the values between.
        """

    @abstractmethod
    def adapt(self, event: Event, denominators: Mapping[str, int | None]) -> Event | None:
        """An event that selects the same cells and that floats decide without ties, if there is one."""

    def decide(
        self, box: ExactBox, event: Event, budget: int | None = None, effort: Effort | None = None
    ) -> bool | None:
        """Whether the range on one cell meets the event, by exact arithmetic; None if that cannot tell.

        `budget` is the number of steps of any search within the cell. The work is charged to `effort`.
        """
        return None

    def may_meet(
        self, box: ExactBox, event: Event, budget: int | None = None, effort: Effort | None = None
    ) -> bool | None:
        """The same where only False has to be proved, which is quicker."""
        return self.decide(box, event, budget, effort)

    def defined_range(self, box: ExactBox, effort: Effort) -> Span | None:
        """An enclosure of the range on one cell, if exact arithmetic shows that the model is defined on it."""
        return None

    def noise(self, box: Box) -> float:
        """How far rounding may move a range within `box`: ends this near a threshold may be ties."""
        return 0.0
