"""Interval arithmetic on fractions, one interval at a time.

Rational operations are exact. Other functions borrow the float enclosures of `elementary`,
except at the points where their value is rational. Exponentials, logarithms and powers are first shifted or scaled
where floats would overflow, or would lose the small distance of a value from 1.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TypeAlias

from evidence.rigorous import elementary
from evidence.rigorous.exact import Exact, from_float
from evidence.rigorous.intervals import Interval

MOST_BITS = 8192
"""Fractions longer than this are rounded outward, so that no formula can exhaust memory."""
_ZERO, _ONE = Fraction(0), Fraction(1)
_SMALL = Fraction(1, 1024)
"""Nearer to 1 than this, a float has lost ten bits of its distance from 1."""
_EXP_RANGE = 700
"""Floats hold exp(x) up to about this size of x, and fractions of MOST_BITS up to seven times as far."""
_FLOAT_DOUBLINGS = 1000
"""A number within so many doublings of 1 is a normal float."""
_EXACT_EXPONENTS = 99
"""A whole power under this is worked out exactly. A higher power of an ordinary decimal has thousands of digits."""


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
        and abs(exponent) < _EXACT_EXPONENTS
    ):
        return whole_power(Span(base, base), int(exponent))
    found = Span.of(elementary.power(Interval.of(base), Interval.of(exponent)))
    if isinstance(base, Fraction) and base and (-_SMALL < found.lo - 1 < _SMALL or not 1e-300 < found.lo < 1e300):
        return exp(Span(exponent, exponent) * log(Span(base, base))) if isinstance(exponent, Fraction) else found
    return found


def through_floats(function: Callable[..., Interval]) -> Callable[..., Span]:
    """The float enclosure of a function, applied to exact ends."""
    return lambda *arguments: Span.of(function(*(x.floats() for x in arguments)))


def _rising(
    function: Callable[[Interval], Interval], special: Callable[[Fraction], Span | None]
) -> Callable[[Span], Span]:
    """A rising function, of which `special` knows some values exactly, or better than floats do."""

    def apply(x: Span) -> Span:
        low, high = (special(end) if isinstance(end, Fraction) else None for end in (x.lo, x.hi))
        if low is None or high is None:
            wide = Span.of(function(x.floats()))
            low, high = low or wide, high or wide
        return Span(low.lo, high.hi, x.rounded or low.rounded or high.rounded)

    return apply


def _point(x: Fraction | int) -> Span:
    return Span(Fraction(x), Fraction(x))


def _one_at_zero(x: Fraction) -> Span | None:
    return None if x else _point(1)


def _root(x: Fraction) -> Span | None:
    root = Fraction(math.isqrt(abs(x.numerator)), math.isqrt(x.denominator))
    return _point(root) if root * root == x else None


def _exp(x: Fraction) -> Span | None:
    if abs(x) < _SMALL:
        return _point(1) + Span.of(elementary.expm1(Interval.of(x))) if x else _point(1)
    if not _EXP_RANGE < abs(x) < 7 * _EXP_RANGE:
        return None
    doublings = round(x / math.log(2))
    rest = _point(x) - _point(doublings) * _LOG_2
    return Span.of(elementary.exp(rest.floats())) * _point(Fraction(2) ** doublings)


def _log(x: Fraction) -> Span | None:
    if abs(x - 1) < _SMALL:
        return Span.of(elementary.log1p(Interval.of(x - 1))) if x != 1 else _point(0)
    doublings = x.numerator.bit_length() - x.denominator.bit_length()
    if x <= 0 or abs(doublings) < _FLOAT_DOUBLINGS:
        return None
    return Span.of(elementary.log(Interval.of(x / Fraction(2) ** doublings))) + _point(doublings) * _LOG_2


def _log_to(base: int) -> Callable[[Fraction], Span | None]:
    def special(x: Fraction) -> Span | None:
        whole = round(math.log(x.numerator, base) - math.log(x.denominator, base)) if x > 0 else 0
        if Fraction(base) ** whole == x:
            return _point(whole)
        natural = _log(x)
        return natural and natural / log(_point(base))

    return special


_LOG_2 = Span.of(elementary.log(Interval.of(Fraction(2))))
sqrt = _rising(elementary.sqrt, _root)
exp = _rising(elementary.exp, _exp)
log = _rising(elementary.log, _log)
log2 = _rising(elementary.log2, _log_to(2))
log10 = _rising(elementary.log10, _log_to(10))


def log1p(x: Span) -> Span:
    return log(_point(1) + x)


def expm1(x: Span) -> Span:
    return exp(x) - _point(1)


def logaddexp(a: Span, b: Span) -> Span:
    def at(x: Exact, y: Exact) -> Span:
        lesser, greater = sorted((x, y))
        if isinstance(lesser, float) or isinstance(greater, float):
            return Span(greater, greater)
        return _point(greater) + log1p(exp(_point(lesser - greater)))

    return Span(at(a.lo, b.lo).lo, at(a.hi, b.hi).hi, True)


def cosh(x: Span) -> Span:
    return _rising(elementary.cosh, _one_at_zero)(absolute(x))


def erfc(x: Span) -> Span:
    return _rising(lambda y: elementary.erfc(-y), _one_at_zero)(-x)


def hypot(a: Span, b: Span) -> Span:
    found, floats = sqrt(whole_power(a, 2) + whole_power(b, 2)), through_floats(elementary.hypot)(a, b)
    # The squares may lie beyond the floats, where the root is coarse.
    return Span(max(found.lo, floats.lo), min(found.hi, floats.hi), found.rounded)


ExactBox: TypeAlias = Mapping[str, Span]
