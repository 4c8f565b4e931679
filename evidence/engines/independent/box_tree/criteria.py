"""What a tree is grown for. A criterion says how much each leaf leaves in doubt, and which leaves can be let go."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from evidence.engines.independent.box_tree.leaves import Leaves
from evidence.engines.independent.box_tree.slices import FAR
from evidence.engines.independent.box_tree.uniform_sums import UniformSums
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import REALS, Interval


@dataclass(frozen=True, kw_only=True)
class Criterion(ABC):
    window: Interval = REALS
    """Every level that may still be asked about. A leaf that lies wholly to one side of it is settled."""

    @abstractmethod
    def weigh(self, leaves: Leaves) -> Array:
        """Two rows, whose difference is what each leaf leaves in doubt."""

    @property
    def scale(self) -> float:
        """The doubt if nothing were known."""
        return 1.0

    def doubt_by_range(self, leaves: Leaves) -> Array:
        """What each leaf would leave in doubt if only its range were known."""
        return leaves.mass

    def settled(self, leaves: Leaves) -> tuple[Array, Array]:
        """The leaves that surely meet every event that may be asked about, and those that surely meet none."""
        return leaves.greatest < self.window.lo, leaves.least > self.window.hi


@dataclass(frozen=True)
class NearThreshold(Criterion):
    """A threshold that may still move, as for a quantile."""

    level: Interval
    closed: bool = True

    def weigh(self, leaves: Leaves) -> Array:
        """The mass that may meet the event, and the mass that must."""
        shares = leaves.may_meet(self.level, self.closed), leaves.must_meet(self.level, self.closed)
        return np.asarray(leaves.mass * np.stack(shares))


@dataclass(frozen=True)
class AtThreshold(NearThreshold):
    """One threshold, for good. Leaves that end on it are settled too."""

    def settled(self, leaves: Leaves) -> tuple[Array, Array]:
        if self.closed:
            return leaves.greatest <= self.level.lo, leaves.least > self.level.hi
        return leaves.greatest < self.level.lo, leaves.least >= self.level.hi


@dataclass(frozen=True)
class AllThresholds(Criterion):
    """All thresholds, weighed by how fast a rising scale moves there: `marks` at the levels `knots`."""

    knots: Array
    marks: Array

    def weigh(self, leaves: Leaves) -> Array:
        first, last = np.maximum(leaves.low, leaves.least), np.minimum(leaves.high, leaves.greatest)
        # The stretch that the whole leaf covers counts a little, since its middle may lie where the scale is flat.
        with np.errstate(invalid="ignore"):
            share = np.nan_to_num((leaves.high - leaves.low) / (leaves.greatest - leaves.least + 1e-300), nan=1.0)
        return _above_zero(leaves.mass * self._rise(first, last) + self.doubt_by_range(leaves) * np.minimum(share, 1.0))

    @property
    def scale(self) -> float:
        return float(np.ptp(self.marks))

    def doubt_by_range(self, leaves: Leaves) -> Array:
        return np.asarray(leaves.mass * self._rise(leaves.least, leaves.greatest))

    def _rise(self, first: Array, last: Array) -> Array:
        return np.asarray(np.interp(last, self.knots, self.marks) - np.interp(first, self.knots, self.marks))


@dataclass(frozen=True)
class OnAverage(Criterion):
    """The mean of a function that is known to lie in `range`, or with an `edge` that of its values beyond it."""

    range: Interval = REALS
    edge: float | None = None
    top: bool = False

    def centres(self, leaves: Leaves) -> Interval:
        """Where the mean on each leaf lies."""
        return Interval(np.maximum(leaves.low, leaves.least), np.minimum(leaves.high, leaves.greatest)).clip(self.range)

    def weigh(self, leaves: Leaves) -> Array:
        centres = self.centres(leaves).clip(Interval(-FAR, FAR))
        if self.edge is None:
            return _above_zero(leaves.mass * (centres.hi - centres.lo))
        side = 1 if self.top else -1
        least = np.maximum(centres.signed(side).lo - side * self.edge, 0.0)
        return _above_zero(leaves.mass * np.clip(self.excess(leaves, self.edge) - least, 0.0, FAR))

    def excess(self, leaves: Leaves, edge: float) -> Array:
        """On each leaf, at least the mean distance by which the function lies beyond the edge."""
        side = 1 if self.top else -1
        line = Interval(leaves.low, leaves.high).signed(side)
        image = Interval(leaves.least, leaves.greatest).clip(self.range).signed(side)
        with np.errstate(over="ignore"):
            by_line = UniformSums(leaves.reach, leaves.widths, leaves.blur).mean_above(side * edge - line.hi)
            return np.asarray(np.fmin(by_line, np.maximum(image.hi - side * edge, 0.0)))


def _above_zero(doubt: Array) -> Array:
    return np.stack([doubt, np.zeros(len(doubt))])
