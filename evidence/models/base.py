"""The model protocol."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Any, TypeAlias

from evidence.core.events import Event
from evidence.core.intervals import Interval
from evidence.core.rational import Span
from evidence.models.budget import Effort

Box: TypeAlias = Mapping[str, Interval]
"""Many cells at once: intervals for each input, which broadcast against each other."""
ExactBox: TypeAlias = Mapping[str, Span]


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

    def enclose_apart(self, box: Box) -> Interval:
        """As `enclose`, but for samples: each cell has a budget of its own for any search, which takes longer."""
        return self.enclose(box)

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
