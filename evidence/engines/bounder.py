"""A bounder answers one question on one set of slices: how plausible is this event?"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from fractions import Fraction
from functools import cache

from evidence.core.events import Event
from evidence.core.portion import Portion
from evidence.geometry.cells import Geometry
from evidence.geometry.table import Table
from evidence.problem.space import Space
from evidence.proofs.joint import Joint
from evidence.proofs.proof import Proof
from evidence.rigorous.exact import Array, Exact


class Bounder(ABC):
    certifies = False
    """Whether `upper` must be what a dual proves, which always includes the rounding of copulas."""
    growth = 2.0
    """By how much finer slices multiply the cost."""
    shared_work = 0.0
    """What the meter counted for work that serves all its questions. It is paid once, but finer slices need it anew."""
    geometry: Geometry | None = None
    """The cells that it works on; None if it works on the formula's structure."""
    table: Table | None = None
    """The table of the same cells, if it is small enough to list their ends."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self._cached = cache(self._solve)
        self.mean = cache(self.lowest_mean)

    @abstractmethod
    def _solve(self, event: Event, inner: bool) -> Fraction: ...

    @property
    @abstractmethod
    def cost(self) -> float:
        """The work of one plausibility, in the units of `Step.cost`."""

    def loss(self, event: Event) -> float | None:
        """A cheap guess at how far `upper` is above the truth, if there is one."""
        return None

    def joint(self, event: Event) -> Joint | None:
        """Under unknown dependence, the joint mass that comes nearest to `upper`."""
        return None

    def prover(self, event: Event) -> Callable[[], Proof] | None:
        """What gives the proof of `upper`, if it can be proved."""
        return None

    def upper(self, event: Event) -> Fraction:
        """A value at least the plausibility of the undiscretised problem."""
        if self.space.mass_error and not self.certifies and not event.meets(self.space.range):
            return Fraction(0)
        return min(Fraction(1), self._cached(event, False) + self.space.mass_error)

    def attained(self, event: Event) -> Fraction:
        """A value at most that plausibility."""
        return max(Fraction(0), self._cached(event, True) - self.space.mass_error)

    def scores(self, event: Event) -> list[Array] | None:
        """How much each slice of each sliced axis adds to the gap between the two; None to refine them all."""
        return None

    @property
    def mean_weight(self) -> float:
        """How much more than usual each cell costs for a mean."""
        return 1.0

    def lowest_mean(self, sign: int, inner: bool = False) -> Exact | None:
        """A bound on the least mean of sign·Y, from below or for `inner` from above, if the bounder has one."""
        return None

    def lowest_shortfall(self, sign: int, portion: Portion, inner: bool = False) -> Exact | None:
        """The same for the mean of a portion of sign·Y."""
        return None

    def reach(self, sign: int, level: Fraction, inner: bool) -> float | None:
        """The t at which the plausibility of sign·Y ≤ t reaches `level`, if the bounder finds it directly.

        The outer value is a guess that is then checked. The inner one must be at least the true t.
        """
        return None
