"""Distribution-free p-boxes from a range, a mean, a standard deviation, a median or a mode.

Each statement bounds the quantile function from below (Markov, Cantelli, Khinchine). The upper bound is
the same reasoning on the negated quantity.
"""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, reduce

import numpy as np

from evidence.core.numbers import Number
from evidence.inputs.base import Ends, Input
from evidence.inputs.evidence.elements import exact_ends
from evidence.inputs.families.feasibility import greatest_variance, require_feasible
from evidence.inputs.families.parametric import Parameter, parameter
from evidence.inputs.levels import complement
from evidence.inputs.recording import recorded
from evidence.inputs.tails import Reach, Stated, Tails, endless
from evidence.rigorous import elementary as el
from evidence.rigorous.exact import LARGEST, Array, Exact, float_above
from evidence.rigorous.growth import RARITY
from evidence.rigorous.intervals import Interval, choose
from evidence.rigorous.rational import Span
from evidence.rigorous.rounding import TINY

_ABOVE_ZERO = 2.0**-200
"""A level that stands for 0 from above: below any slice, and far from overflow as a divisor."""


@dataclass(frozen=True)
class _Knowledge:
    limits: Span
    mean: Span | None = None
    sd: Span | None = None
    median: Span | None = None
    mode: Span | None = None

    def negated(self) -> "_Knowledge":
        mean, median, mode = (value and -value for value in (self.mean, self.median, self.mode))
        return _Knowledge(-self.limits, mean, self.sd, median, mode)

    @property
    def reach(self) -> Reach:
        """The upper side: Cantelli's bound if there is an sd, and otherwise Markov's."""
        if self.limits.hi < math.inf:
            return Reach.up_to(self.limits.hi)
        if self.sd and (self.mean or self.median):
            centre = self.mean.hi if self.mean else self.median.hi + self.sd.hi  # type: ignore[union-attr]
            return endless(float_above(centre), float_above(self.sd.hi) * RARITY**0.5)
        if self.mean and self.limits.lo > -math.inf:
            return endless(float_above(self.limits.lo), float_above(self.mean.hi - self.limits.lo) * RARITY)
        return Reach()

    @property
    def stated(self) -> Stated:
        variance = self.sd and self.sd * self.sd
        shaped = bool(self.median or self.mode)
        if self.mean is None:
            return Stated(None, variance and replace(variance, rounded=variance.lo < variance.hi))
        low, high = max(self.mean.lo, self.limits.lo), min(self.mean.hi, self.limits.hi)
        least, most = (variance.lo, variance.hi) if variance else (Fraction(0), math.inf)
        bounded = math.isfinite(self.limits.lo) and math.isfinite(self.limits.hi)
        centres = [min(max((self.limits.lo + self.limits.hi) / 2, low), high)] if bounded else [low, high]
        most = min(most, max(greatest_variance(self.limits, centre) for centre in centres))
        crowded = shaped or least > min(greatest_variance(self.limits, end) for end in (low, high))
        return Stated(Span(low, high, crowded and low < high), Span(least, most, shaped and least < most))

    def least_quantile(self, u: Interval) -> Interval:
        """An enclosure of the lower quantile function. Its upper side is what makes attained values true."""
        lowest = self._at(np.asarray(u.lo))
        # At level 0 the formulas are 0/0, and the function rises.
        highest = lowest if u.hi is u.lo and np.all(u.hi) else self._at(np.maximum(u.hi, _ABOVE_ZERO))
        return Interval(np.minimum(lowest.lo, LARGEST), np.maximum(highest.hi, -LARGEST))

    def _at(self, level: Array) -> Interval:
        u = Interval(level, level)
        rest, (low, high) = complement(u), (self.limits.lo, self.limits.hi)
        a, b = Interval.of(low), Interval.of(high)
        bounds = [a.spread(np.shape(level))]
        reach = self.sd and Interval.of(self.sd.hi) * el.sqrt(rest / u)
        if self.median:
            median = Interval.of(self.median.lo)
            bounds.append(choose(level > 0.5, median, a))
            if self.sd and reach:  # the mean lies within one sd of the median
                bounds.append(median - Interval.of(self.sd.hi) - reach)
        if self.mode and low > -math.inf:
            bounds.append(rest * a + u * Interval.of(self.mode.lo))
        if self.mean:
            means = [max(self.mean.lo, low), min(self.mean.hi, high)]
            if high < math.inf:
                bounds.append(b - Interval.of(high - means[0]) / u)
            if reach:
                bounds.append(Interval.of(means[0]) - reach)
            if self.sd and math.isfinite(low) and math.isfinite(high):
                bounds.append(a + _three_points(rest, high - low, [mean - low for mean in means], self.sd.lo))
        return el.minimum(reduce(el.maximum, bounds), b)


def _three_points(rest: Interval, size: Exact, means: list[Exact], sd: Exact) -> Interval:
    """From P(X > x) ≥ E[X(X − x)] / (size·(size − x)) for X in [0, size]: a large spread needs a heavy top."""
    excess = Interval.of(sd**2 + means[0] ** 2) - rest * Interval.of(size**2)
    slope = Interval.of(means[1]) - rest * Interval.of(size)
    # Only a positive excess says more than X ≥ 0, and the slope is then positive too.
    positive = Interval(np.maximum(excess.lo, 0.0), np.maximum(excess.hi, 0.0))
    return positive / Interval(np.maximum(slope.lo, 0.0), np.maximum(slope.hi, TINY))


class _DistributionFree(Input):
    def __init__(self, knowledge: _Knowledge) -> None:
        self._knowledge, self.limits = knowledge, knowledge.limits
        self.stated = knowledge.stated

    @cached_property
    def tails(self) -> Tails:
        return self._knowledge.negated().reach, self._knowledge.reach

    def ends(self, u: Interval) -> Ends:
        return self._knowledge.least_quantile(u), -self._knowledge.negated().least_quantile(complement(u))


@recorded("distribution_free")
def distribution_free(
    low: Number = -math.inf,
    high: Number = math.inf,
    *,
    mean: Parameter | None = None,
    sd: Parameter | None = None,
    median: Parameter | None = None,
    mode: Parameter | None = None,
) -> Input:
    """A p-box around every distribution with this range and these statistics.

    Args:
        low: The least that the quantity can be.
        high: The greatest.
        mean: Its mean, a number or an interval.
        sd: Its standard deviation, likewise.
        median: Its median, likewise.
        mode: Its most likely value, likewise. This also states that there is only one.

    Example:
        >>> import evidence as ev
        >>> ev.distribution_free(0, 10, mean=3).quantile(0.5)
        [0, 6.001] (enclosure)
    """
    given = {"mean": mean, "sd": sd, "median": median, "mode": mode}
    read = {name: parameter(value, name) for name, value in given.items() if value is not None}
    limits, statistics = Span(*exact_ends(low, high)), {name: value.support for name, value in read.items()}
    require_feasible(statistics, limits)
    return _DistributionFree(_Knowledge(limits, **statistics)).derived_from(*read.values())
