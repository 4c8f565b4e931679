"""The question of a mean or an expected shortfall."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from evidence.core.portion import WHOLE, Portion
from evidence.engines.engine import Engine
from evidence.engines.scope import Scope
from evidence.rigorous.exact import Exact, from_float, is_moderate, nearest
from evidence.rigorous.rounding import TINY
from evidence.search.bracket import Bracket
from evidence.search.goals import LeastMean, distance
from evidence.search.questions import OutputValue

_SHARE_OF_ITSELF = 0.002
"""By default a mean is also sought to this share of itself, which makes its third digit about right."""
_FREE_SHARE_OF_ITSELF = 0.01
"""The same under unknown dependence, where the two ends are far apart anyway."""
_STRICTEST = 0.2
"""But a mean near 0 is sought to no less than this share of the usual gap."""
_EXACT_DIGITS = 1e-8
"""What the label "exact" promises of a mean or an expected shortfall."""


@dataclass(frozen=True)
class Allowance:
    """For one end, as a least value: what the far tails may take from a bound, and add to an attained value."""

    outer: float = 0.0
    inner: float = 0.0
    least: float = -math.inf
    """No output is lower."""


NO_TAILS = Allowance(), Allowance()


class Mean(OutputValue):
    """The engines work on a problem whose far tails may have been set aside. The answer allows for them."""

    def __init__(
        self, scope: Scope, engines: Sequence[Engine], portion: Portion = WHOLE, tails: Sequence[Allowance] = NO_TAILS
    ) -> None:
        super().__init__(scope, engines, LeastMean(1, portion), LeastMean(-1, portion.signed(-1)))
        self.portion, self._tails = portion, dict(zip(self.ends, tails, strict=True))
        if scope.free:  # with precise inputs under independence, work on either end serves both
            for end in (end for end in self.ends if self._tails[end].outer == math.inf):
                end.close()

    def _outer(self, end: Bracket) -> Exact:
        return max(_moved(end.outer, -self._tails[end].outer), from_float(self._tails[end].least))

    def _inner(self, end: Bracket) -> Exact:
        return max(_moved(end.attained, self._tails[end].inner), self._outer(end))

    @property
    def bounds(self) -> tuple[Exact, Exact]:
        return self._outer(self.ends[0]), -self._outer(self.ends[1])

    @property
    def attained(self) -> tuple[Exact, Exact]:
        return self._inner(self.ends[0]), -self._inner(self.ends[1])

    def default_gap(self, end: Bracket) -> float:
        if self._tails[end].outer == math.inf or (end.found and not is_moderate(end.outer)):
            return math.inf  # no finer slice makes an unbounded one bounded
        usual = super().default_gap(end)
        own = (_FREE_SHARE_OF_ITSELF if self.scope.free else _SHARE_OF_ITSELF) * abs(nearest(end.outer))
        return max(min(usual, max(own, _STRICTEST * usual)), self._tails[end].outer / 4)

    def is_up_to_tails(self, end: Bracket) -> bool:
        """Whether the gap is mostly that of the far tails, which no more work would close."""
        tails = self._tails[end]
        return end.gap < min((tails.outer + tails.inner) / 4, self.default_gap(end))

    def errors(self, end: Bracket) -> tuple[float, float]:
        relative = self.scope.spread.relative(self._outer(end), self._inner(end))
        return relative, relative

    def is_sharp(self) -> bool:
        # Under `exact=True` the label promises fractions, which a shortfall's LPs do not give.
        digits = 0.0 if self.scope.exact and self.portion.share < 1 else _EXACT_DIGITS
        return all(self._outer(end) == self._inner(end) or self._share_in_doubt(end) < digits for end in self.ends)

    def _share_in_doubt(self, end: Bracket) -> float:
        """Of the mean itself. Of the spread only where outputs can cancel, or beside a dependence-free 0."""
        outer, inner, outputs = self._outer(end), self._inner(end), self.scope.rough_range
        if outputs.lo < 0 < outputs.hi or (self.scope.free and outer == 0) or not is_moderate(inner):
            return self.errors(end)[1]
        return distance(outer, inner) / max(abs(nearest(outer)), abs(nearest(inner)), TINY)


def _moved(value: Exact, by: float) -> Exact:
    return by if math.isinf(by) else value if isinstance(value, float) else value + from_float(by)
