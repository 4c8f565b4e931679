"""What an end of an answer can be: a plausibility, the end of a quantile, a least mean, or a whole curve."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from evidence.core.events import Event, Ray
from evidence.core.portion import WHOLE, Portion
from evidence.engines.engine import End, Engine, FindingOf, Step, StepOf
from evidence.engines.envelopes import EnvelopeStep, rest_of
from evidence.rigorous.exact import Array, Exact, nearest


def distance(a: Exact, b: Exact) -> float:
    return 0.0 if a == b else math.inf if math.inf in (abs(a), abs(b)) else abs(nearest(a - b))


class Goal(ABC):
    """A quantity to be bounded, and how its values compare. They are exact numbers, or for a curve arrays."""

    direction: ClassVar[int] = -1
    """1 if a true bound lies above the truth, and -1 if below."""

    @abstractmethod
    def steps(self, engine: Engine) -> Iterator[StepOf[Any]]: ...

    @property
    def known(self) -> tuple[Any, Any]:
        """The bound and the attained value that need no work."""
        return -math.inf, math.inf

    def mirrored(self, value: Any) -> Any:
        """A value of the goal at the other end of the answer, as a value of this one."""
        return -value

    def tighter(self, a: Any, b: Any) -> Any:
        """The better of two true bounds."""
        return min(a, b) if self.direction > 0 else max(a, b)

    def further(self, a: Any, b: Any) -> Any:
        """The better of two attained values."""
        return max(a, b) if self.direction > 0 else min(a, b)

    def distance(self, a: Any, b: Any) -> float:
        return distance(a, b)

    def size(self, value: Any) -> float:
        """What the rounding of a value is relative to."""
        return min(abs(nearest(value)), abs(nearest(self.mirrored(value))))


@dataclass(frozen=True)
class Plausibility(Goal):
    event: Event
    direction: ClassVar[int] = 1

    def steps(self, engine: Engine) -> Iterator[Step]:
        return engine.plausibility(self.event)

    @property
    def known(self) -> tuple[Exact, Exact]:
        return Fraction(bool(self.event.parts)), Fraction(not (~self.event).parts)

    def mirrored(self, value: Any) -> Any:
        return 1 - value


class Sketched(Plausibility):
    """The plausibility of one half-line among the many of a plot."""

    def steps(self, engine: Engine) -> Iterator[Step]:
        return filter(None, [engine.sketch(self.event)])


@dataclass(frozen=True)
class QuantileEnd(Goal):
    end: End

    def steps(self, engine: Engine) -> Iterator[Step]:
        return engine.quantile(self.end)


@dataclass(frozen=True)
class LeastMean(Goal):
    """Of sign·Y, or of a portion of it."""

    sign: int
    portion: Portion = WHOLE

    def steps(self, engine: Engine) -> Iterator[Step]:
        return engine.mean(self.sign) if self.portion.share == 1 else engine.shortfall(self.sign, self.portion)


@dataclass(frozen=True)
class Plausibilities(Goal):
    """The plausibility of each of many nested half-lines: one end of the whole CDF.

    Engines bound them all at once with their envelopes. Those are made for these thresholds if `aimed`, and otherwise
    for a plot of the whole output.
    """

    rays: tuple[Ray, ...]
    """Of one sign, in the order of their thresholds on Y."""
    aimed: bool
    direction: ClassVar[int] = 1

    @property
    def sign(self) -> int:
        return self.rays[0].sign

    @cached_property
    def cutoffs(self) -> Array:
        return np.array([ray.cutoff for ray in self.rays], float)

    def steps(self, engine: Engine) -> Iterator[StepOf[Array]]:
        envelopes = engine.envelopes(self.sign, self.cutoffs if self.aimed else None) if engine.scope.is_open else ()
        return (StepOf(each.cost, partial(self._at_thresholds, each), each.promise) for each in envelopes)

    def _at_thresholds(self, step: EnvelopeStep) -> FindingOf[Array]:
        envelope = step.run()
        outer, inner = envelope.outer, envelope.inner
        return FindingOf(
            None if outer is None else outer.at(self.cutoffs),
            None if inner is None else lambda: inner().at(self.cutoffs),
        )

    @property
    def known(self) -> tuple[Array, Array]:
        return np.ones(len(self.rays)), np.zeros(len(self.rays))

    def mirrored(self, value: Any) -> Array:
        return rest_of(value)

    def tighter(self, a: Any, b: Any) -> Array:
        """A bound also holds for every half-line inside its own."""
        widest_first = np.minimum(a, b)[:: -self.sign]
        return np.asarray(np.minimum.accumulate(widest_first)[:: -self.sign])

    def further(self, a: Any, b: Any) -> Array:
        narrowest_first = np.maximum(a, b)[:: self.sign]
        return np.asarray(np.maximum.accumulate(narrowest_first)[:: self.sign])

    def distance(self, a: Any, b: Any) -> float:
        return float(np.mean(np.abs(a - b)))

    def size(self, value: Any) -> float:
        return float(np.mean(np.minimum(value, 1 - value)))
