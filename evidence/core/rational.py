"""Interval arithmetic on fractions, one interval at a time.

Rational operations are exact. Other functions borrow the float enclosures of `elementary`,
except at the points where their value is rational.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from evidence.core import elementary
from evidence.core.intervals import Interval
from evidence.core.numbers import Exact, from_float

MOST_BITS = 8192
"""Fractions longer than this are rounded outward, so that no formula can exhaust memory."""
_ZERO, _ONE = Fraction(0), Fraction(1)


@dataclass(frozen=True, slots=True)
class Span:
    """A closed interval with exact ends. `rounded` says that an end carries an allowance."""

    lo: Exact
    hi: Exact
    rounded: bool = False

    @staticmethod
    def of(floats: Interval) -> Span:
        return Span(from_float(float(floats.lo)), from_float(float(floats.hi)), True)

    def floats(self) -> Interval:
        return Interval.between(self.lo, self.hi)

    def signed(self, sign: int) -> Span:
        return self if sign > 0 else -self

    def __neg__(self) -> Span:
        return Span(-self.hi, -self.lo, self.rounded)

    def __add__(self, other: Span) -> Span:
        return Span(_plus(self.lo, other.lo), _plus(self.hi, other.hi), self.rounded or other.rounded)

    def __sub__(self, other: Span) -> Span:
        return self + -other

    def __mul__(self, other: Span) -> Span:
        if self.lo >= 0 and other.lo >= 0:
            ends = [_times(self.lo, other.lo), _times(self.hi, other.hi)]
        else:
            ends = [_times(a, b) for a in (self.lo, self.hi) for b in (other.lo, other.hi)]
        result = Span(min(ends), max(ends), self.rounded or other.rounded)
        return Span.of(result.floats()) if _bits(result) > MOST_BITS else result

    def __truediv__(self, other: Span) -> Span:
        return self * other.reciprocal()

    def reciprocal(self) -> Span:
        if self.lo < 0 < self.hi or self.lo == self.hi == 0:
            return REALS
        lo = -math.inf if self.hi == 0 else _ZERO if isinstance(self.hi, float) else 1 / self.hi
        hi = math.inf if self.lo == 0 else _ZERO if isinstance(self.lo, float) else 1 / self.lo
        return Span(lo, hi, self.rounded)


REALS = Span(-math.inf, math.inf)


def _plus(a: Exact, b: Exact) -> Exact:
    return a if isinstance(a, float) else b if isinstance(b, float) else a + b


def _times(a: Exact, b: Exact) -> Exact:
    if isinstance(a, float) or isinstance(b, float):
        return _ZERO if a == 0 or b == 0 else math.inf if (a > 0) == (b > 0) else -math.inf
    return a * b


def _bits(x: Span) -> int:
    ends = (end for end in (x.lo, x.hi) if isinstance(end, Fraction))
    return max((end.numerator.bit_length() + end.denominator.bit_length() for end in ends), default=0)


def absolute(x: Span) -> Span:
    return Span(max(x.lo, -x.hi, _ZERO), max(-x.lo, x.hi), x.rounded)


def minimum(a: Span, b: Span) -> Span:
    return Span(min(a.lo, b.lo), min(a.hi, b.hi), a.rounded or b.rounded)


def maximum(a: Span, b: Span) -> Span:
    return -minimum(-a, -b)


def whole_power(x: Span, exponent: int) -> Span:
    if exponent < 0:
        return whole_power(x, -exponent).reciprocal()
    if exponent == 0:
        return Span(_ONE, _ONE)
    if _bits(x) * exponent > MOST_BITS:
        return Span.of(elementary.whole_power(x.floats(), exponent))
    if exponent % 2 == 0:
        x = absolute(x)
    return Span(x.lo**exponent, x.hi**exponent, x.rounded)


def power(base: Span, exponent: Span) -> Span:
    if exponent.lo == exponent.hi == Fraction(1, 2):
        return sqrt(base)
    corners = [
        _corner_power(b, e) for b in (max(base.lo, _ZERO), max(base.hi, _ZERO)) for e in (exponent.lo, exponent.hi)
    ]
    rounded = base.rounded or exponent.rounded or any(corner.rounded for corner in corners)
    return Span(min(corner.lo for corner in corners), max(corner.hi for corner in corners), rounded)


def _corner_power(base: Exact, exponent: Exact) -> Span:
    if base == 1 or (base == 0 and exponent > 0):
        return Span(base, base)
    if (
        isinstance(base, Fraction)
        and base
        and isinstance(exponent, Fraction)
        and exponent.denominator == 1
        and abs(exponent) < 99
    ):
        return whole_power(Span(base, base), int(exponent))
    return Span.of(elementary.power(Interval.of(base), Interval.of(exponent)))


def through_floats(function: Callable[[Interval], Interval]) -> Callable[[Span], Span]:
    """The float enclosure of a function, applied to exact ends."""
    return lambda x: Span.of(function(x.floats()))


def _rising(
    function: Callable[[Interval], Interval], value: Callable[[Fraction], Fraction | None]
) -> Callable[[Span], Span]:
    """A rising function whose `value` is known exactly at some points."""

    def apply(x: Span) -> Span:
        lo, hi = (value(end) if isinstance(end, Fraction) else None for end in (x.lo, x.hi))
        if lo is not None and hi is not None:
            return Span(lo, hi, x.rounded)
        wide = Span.of(function(x.floats()))
        return Span(wide.lo if lo is None else lo, wide.hi if hi is None else hi, True)

    return apply


def _root(x: Fraction) -> Fraction | None:
    root = Fraction(math.isqrt(abs(x.numerator)), math.isqrt(x.denominator))
    return root if root * root == x else None


def _decades(x: Fraction) -> Fraction | None:
    decades = round(math.log10(x.numerator) - math.log10(x.denominator)) if x > 0 else 0
    return Fraction(decades) if Fraction(10) ** decades == x else None


sqrt = _rising(elementary.sqrt, _root)
exp = _rising(elementary.exp, lambda x: _ONE if x == 0 else None)
log = _rising(elementary.log, lambda x: _ZERO if x == 1 else None)
log10 = _rising(elementary.log10, _decades)
