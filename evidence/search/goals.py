"""The three kinds of number that an end of an answer can be."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar

from evidence.core.events import Event
from evidence.core.portion import WHOLE, Portion
from evidence.engines.engine import End, Engine, Step
from evidence.rigorous.exact import Exact


class Goal(ABC):
    direction: ClassVar[int] = -1
    """1 if a true bound lies above the truth, and -1 if below."""

    @abstractmethod
    def steps(self, engine: Engine) -> Iterator[Step]: ...

    @property
    def known(self) -> tuple[Exact, Exact]:
        """The bound and the attained value that need no work."""
        return -math.inf, math.inf

    def mirrored(self, value: Exact) -> Exact:
        """A value of the goal at the other end of the answer, as a value of this one."""
        return -value


@dataclass(frozen=True)
class Plausibility(Goal):
    event: Event
    direction: ClassVar[int] = 1

    def steps(self, engine: Engine) -> Iterator[Step]:
        return engine.plausibility(self.event)

    @property
    def known(self) -> tuple[Exact, Exact]:
        return Fraction(bool(self.event.parts)), Fraction(not (~self.event).parts)

    def mirrored(self, value: Exact) -> Exact:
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
