"""How fast a size can grow as its inputs go ever further into their tails.

The *depth* of a draw says how rare it is: each side of an input lies deeper than s with probability at most e⁻ˢ. A
`Growth` bounds a size at all depths at once, in a form that sums, products, powers, exp and log keep, and whose
expectation has a closed form. That is what bounds a mean beyond the last slice.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from evidence.rigorous.allowances.functions import GROWTH, GROWTH_UNDERFLOW, HOLDER, STEEPEST_RATE, growth_above
from evidence.rigorous.exact import Array

DEPTHS: Array = np.concatenate([np.arange(2, 40, 0.5), np.geomspace(40, 700, 40)])
"""The depths from which bounds start. The last is about the least probability that a float holds."""
_HOLDER_POWERS = np.array([1, 1.02, 1.05, 1.1, 1.2, 1.3, 1.45, 1.7, 1.95, 2.4, 2.9, 4, 8, 16])[:, None]
"""The exponents that are tried in Hölder's inequality. Any is true, and heavy tails need those near 1."""


@dataclass(frozen=True, eq=False)
class Growth:
    """For each s of `DEPTHS`, a size is at most exp(log_size) · (1 + T/s)^power · exp(Σ rate·τ).

    Inputs are in groups that are independent of each other. For each group in `rates`, τ is how far its deepest
    input lies beyond s, or 0, and T is the greatest τ. The arrays have an entry for each s.
    """

    log_size: Array
    power: Fraction = Fraction(0)
    rates: Mapping[int, Array] = field(default_factory=dict)

    @staticmethod
    def of(size: Growth | float) -> Growth:
        """A constant. One below zero counts as zero, and NaN as unbounded."""
        if isinstance(size, Growth):
            return size
        log = -math.inf if size <= 0 else math.inf if math.isnan(size) else math.log(size)
        return Growth(growth_above(np.full(len(DEPTHS), log)))

    @property
    def is_zero(self) -> bool:
        return bool(np.all(self.log_size == -np.inf))

    @property
    def is_unbounded(self) -> bool:
        return bool(np.all(self.log_size == np.inf))

    @property
    def steepness(self) -> float:
        """The greatest rate far out, by which two bounds on one size are compared."""
        return math.inf if self.is_unbounded else max((float(rate[-1]) for rate in self.rates.values()), default=0.0)

    def _joined(self, other: Growth, log_size: Array, join: Callable[[Any, Any], Any], power: Fraction) -> Growth:
        rates = {**self.rates, **other.rates}
        for group in self.rates.keys() & other.rates.keys():
            rates[group] = join(self.rates[group], other.rates[group]) * (1 + GROWTH)
        return Growth(growth_above(log_size), power, rates)

    def __add__(self, other: Growth | float) -> Growth:
        other = Growth.of(other)
        log_size = np.logaddexp(self.log_size, other.log_size)
        return self._joined(other, log_size, np.maximum, max(self.power, other.power))

    def __or__(self, other: Growth) -> Growth:
        """The greater of two sizes."""
        log_size = np.maximum(self.log_size, other.log_size)
        return self._joined(other, log_size, np.maximum, max(self.power, other.power))

    def __mul__(self, other: Growth | float) -> Growth:
        other = Growth.of(other)
        if self.is_zero or other.is_zero:
            return ZERO
        return self._joined(other, self.log_size + other.log_size, np.add, self.power + other.power)

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, divisor: float) -> Growth:
        return self * (1 / divisor if divisor > 0 else math.inf)

    def __pow__(self, exponent: Fraction | float) -> Growth:
        """For an exponent of at least 0."""
        if not exponent or not math.isfinite(exponent):
            return UNBOUNDED if exponent else Growth.of(1)
        factor = float(exponent)
        rates = {group: rate * factor * (1 + GROWTH) for group, rate in self.rates.items()}
        return Growth(growth_above(self.log_size * factor), self.power * Fraction(exponent), rates)

    @property
    def sizes(self) -> Array:
        """The bound at each of `DEPTHS` itself."""
        with np.errstate(over="ignore"):
            return np.asarray(np.exp(self.log_size) * (1 + GROWTH) + GROWTH_UNDERFLOW * (self.log_size > -np.inf))

    def exp(self) -> Growth:
        """A size that grows no faster than the depth lies below its tangent, whose exponential has a rate."""
        if self.power > 1 or any(rate.any() for rate in self.rates.values()) or self.is_unbounded:
            return UNBOUNDED
        sizes = self.sizes
        rate = sizes * float(self.power) / DEPTHS if self.power else np.zeros(len(DEPTHS))
        return Growth(sizes, rates=dict.fromkeys(self.rates, rate))

    def log(self) -> Growth:
        """The logarithm, where it is above 0. It lies below a line in T."""
        rise = float(self.power) + DEPTHS * sum(self.rates.values(), np.zeros(len(DEPTHS)))
        log_size = np.log(np.maximum(np.maximum(self.log_size, rise), GROWTH_UNDERFLOW))
        return Growth(growth_above(log_size), Fraction(1), dict.fromkeys(self.rates, np.zeros(len(DEPTHS))))

    def deeper(self, by: float) -> Growth:
        """The bound for a quantity whose tails are up to exp(`by`) times as likely."""
        if not self.rates or self.is_zero:
            return self
        if not math.isfinite(by):
            return UNBOUNDED
        rise = float(self.power) * np.log1p(by / DEPTHS) + by * sum(self.rates.values())
        return Growth(growth_above(self.log_size + rise), self.power, self.rates)

    def in_group(self, group: int) -> Growth:
        """The growth of one input, filed under its group."""
        return Growth(self.log_size, self.power, dict.fromkeys([group], self.rates[0]) if self.rates else {})

    def on_event(self, mass: float, sides: Mapping[int, int]) -> float:
        """At least the expectation of the size times the indicator of any event of this mass.

        `sides` is the number of tails in each group, so that P(τ > t) ≤ sides·exp(−s − t). With M = exp(Σ rate·τ) ≥ 1,
        Hölder's inequality gives mass^(1 − 1/q) · (mass + E[M^q] − 1)^(1/q). The best s and q are taken.
        """
        return float(np.min(self._by_holder(mass, sides)))

    def in_tail(self, mass: float, sides: Mapping[int, int]) -> float:
        """At least the integral of `on_event`(v) / v, which bounds a quantile of any coupling, from 0 to `mass`."""
        q = _HOLDER_POWERS[1:, 0]
        return float(np.min(self._by_holder(mass, sides)[1:] * q / (q - 1)))

    def _by_holder(self, mass: float, sides: Mapping[int, int]) -> Array:
        q, log_moment = _HOLDER_POWERS, np.zeros((len(_HOLDER_POWERS), len(DEPTHS)))
        if self.is_zero or not mass:
            return np.zeros(len(q))
        with np.errstate(all="ignore"):
            for group, rate in self.rates.items():
                steep = q * (rate + float(self.power) / DEPTHS)
                excess = sides[group] * np.exp(-DEPTHS) * steep / (1 - steep)
                log_moment += np.where(steep < STEEPEST_RATE, np.log1p(excess), np.inf)
            logs = self.log_size + (1 - 1 / q) * math.log(mass) + np.log(mass + np.expm1(log_moment)) / q
            return np.asarray(HOLDER * np.exp(np.min(logs, axis=1)) + GROWTH_UNDERFLOW)


ZERO, UNBOUNDED = Growth.of(0), Growth.of(math.inf)
DEPTH = Growth(growth_above(np.log(DEPTHS)), Fraction(1), {0: np.zeros(len(DEPTHS))})
"""The depth of one input, from which the closed forms of tails are written."""
RARITY = Growth(DEPTHS, rates={0: np.ones(len(DEPTHS))})
"""exp(depth): the reciprocal of the tail's probability."""
SCORE = (2 * DEPTH) ** 0.5
"""At least the standard normal quantile at that depth."""
