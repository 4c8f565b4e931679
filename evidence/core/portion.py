"""The mean over the lowest or the highest share of a distribution, which is an expected shortfall."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from evidence.core.errors import EvidenceError, one_of
from evidence.core.numbers import Number, proportion
from evidence.rigorous.allowances.masses import MASS_ERROR, SMALLEST, running_error, weighted_sum_below
from evidence.rigorous.exact import LARGEST, Array
from evidence.rigorous.rounding import TINY, down, up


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
        enough = up(float(self.share), MASS_ERROR + running_error(len(order)))
        return float(values[order[min(int(np.searchsorted(np.cumsum(masses[order]), enough)), len(order) - 1)]])

    def mean_below(self, values: Array, masses: Array) -> float:
        """A number at most the mean of this portion of a distribution."""
        values, masses, share = np.fmax(values[masses > 0], -np.inf), masses[masses > 0], float(self.share)
        if share * MASS_ERROR < len(masses) * TINY:  # the masses that underflowed could make up such a share
            return float(values.min())
        if not math.isfinite(edge := self.edge(values, masses)):
            return edge if edge < 0 else float(values.min())
        inside = values > edge if self.top else values < edge
        with np.errstate(over="ignore"):
            excess = weighted_sum_below(np.minimum(values[inside] - edge, LARGEST), masses[inside])
        # At the bottom any edge gives a bound. At the top, so does the mean of a larger share.
        share = max(share, float(masses[inside].sum())) if self.top else share
        if (beyond := excess / share) == -math.inf:
            return beyond
        # The excess and the share are each off by the error of the masses.
        return float(down(edge + down(beyond, 2 * MASS_ERROR) - SMALLEST * (excess != 0)))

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
