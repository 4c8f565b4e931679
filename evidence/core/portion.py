"""The mean over the lowest or the highest share of a distribution, which is an expected shortfall."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from evidence.core.errors import EvidenceError, one_of
from evidence.core.numbers import Number, proportion
from evidence.rigorous.exact import Array
from evidence.rigorous.rounding import ROUNDING, down, sum_below

_MASS_ROUNDING = 1e-12
"""Relative allowance for a mass that is a product of many floats."""


@dataclass(frozen=True)
class Portion:
    """A share of the mass: that with the highest values if `top`, and otherwise that with the lowest."""

    share: Fraction
    top: bool = False

    @staticmethod
    def beyond(p: Number, tail: str) -> Portion:
        """What lies above the p quantile, or for the lower tail below it."""
        top = one_of(tail, ("upper", "lower"), "tail") == "upper"
        level = proportion(p, "the probability of an expected shortfall")
        if level == top:
            way = "below 1, such as 0.975" if top else "above 0, such as 0.025"
            raise EvidenceError(f"nothing lies {'above' if top else 'below'} the {level} quantile; give a p {way}")
        return Portion(1 - level if top else level, top)

    def signed(self, sign: int) -> Portion:
        """The same outcomes, as a portion of sign·Y."""
        return self if sign > 0 else Portion(self.share, not self.top)

    def edge(self, values: Array, masses: Array) -> float:
        """The value at which the portion ends. Surely at least its share lies there or beyond."""
        order = np.argsort(-values if self.top else values)
        enough = float(self.share) * (1 + _MASS_ROUNDING + (len(order) + 4) * ROUNDING)
        return float(values[order[min(int(np.searchsorted(np.cumsum(masses[order]), enough)), len(order) - 1)]])

    def mean_below(self, values: Array, masses: Array) -> float:
        """A number at most the mean of this portion of a distribution."""
        values, masses, share = values[masses > 0], masses[masses > 0], float(self.share)
        if not math.isfinite(edge := self.edge(values, masses)):
            return edge if edge < 0 else float(values.min())
        inside = values > edge if self.top else values < edge
        with np.errstate(over="ignore"):
            excess = sum_below(masses[inside] * (np.minimum(values[inside], 1e300) - edge))
        # At the bottom any edge gives a bound. At the top, so does the mean of a larger share.
        share = max(share, float(masses[inside].sum())) if self.top else share
        return float(down(edge + down(excess / share, 4 * _MASS_ROUNDING))) if excess > -math.inf else excess

    def mean_above(self, values: Array, masses: Array) -> float:
        """A number at least that mean."""
        return 0.0 - self.signed(-1).mean_below(-values, masses)

    def exact_mean(self, values: Iterable[Fraction], masses: Iterable[Fraction]) -> Fraction:
        total, left = Fraction(0), self.share
        for value, mass in sorted(zip(values, masses, strict=True), reverse=self.top):
            total, left = total + value * min(mass, left), left - min(mass, left)
            if not left:
                break
        return total / self.share


WHOLE = Portion(Fraction(1))
"""Its mean is the mean."""
