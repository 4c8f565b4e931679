"""Interval arithmetic that remembers signs, for long runs of operations on large arrays.

A product of positive intervals takes four passes over the arrays here, and some twenty where signs must be found out.
The functions round as those of `intervals.py` do, but only for ordinary numbers. They must run under
`np.errstate(all="raise")`, and a FloatingPointError says that the operation of `Interval` is needed instead.
"""

from typing import Any, NamedTuple

import numpy as np

from evidence.rigorous.intervals import Interval
from evidence.rigorous.rounding import ROUNDING

_LESS, _MORE = 1 - ROUNDING, 1 + ROUNDING


class Signed(NamedTuple):
    """Intervals. `sign` is 1 if none holds a negative number, -1 if none holds a positive one, and otherwise 0."""

    lo: Any
    hi: Any
    sign: int

    @staticmethod
    def of(x: Interval) -> "Signed":
        return _looked_at(np.asarray(x.lo, float), np.asarray(x.hi, float))

    @property
    def interval(self) -> Interval:
        return Interval(self.lo, self.hi)

    def scaled_ends(self, sign: int) -> tuple[Any, Any]:
        """The ends that give the lower and the upper end of a product with a number of this sign."""
        return (self.lo, self.hi) if sign > 0 else (self.hi, self.lo)


def _looked_at(lo: Any, hi: Any) -> Signed:
    return Signed(lo, hi, 1 if lo.min() >= 0 else -1 if hi.max() <= 0 else 0)


def _outward(lo: Any, hi: Any, sign: int) -> Signed:
    """Ends that were just computed, and so may be changed in place, moved out by one rounding."""
    if sign:
        lo *= _LESS if sign > 0 else _MORE
        hi *= _MORE if sign > 0 else _LESS
    else:
        below, above = abs(lo), abs(hi)
        below *= ROUNDING
        above *= ROUNDING
        lo -= below
        hi += above
    return Signed(lo, hi, sign)


def negative(a: Signed) -> Signed:
    return Signed(-a.hi, -a.lo, -a.sign)


def add(a: Signed, b: Signed) -> Signed:
    lo, hi = a.lo + b.lo, a.hi + b.hi
    return _outward(lo, hi, a.sign if a.sign and a.sign == b.sign else _looked_at(lo, hi).sign)


def multiply(a: Signed, b: Signed) -> Signed:
    if a.sign and b.sign:
        (a_lo, a_hi), (b_lo, b_hi) = a.scaled_ends(b.sign), b.scaled_ends(a.sign)
        return _outward(a_lo * b_lo, a_hi * b_hi, a.sign * b.sign)
    if a.sign or b.sign:
        mixed, other = (b, a) if a.sign else (a, b)
        lo, hi = mixed.scaled_ends(other.sign)
        return _outward(np.minimum(lo * other.lo, lo * other.hi), np.maximum(hi * other.lo, hi * other.hi), 0)
    p, q, r, s = a.lo * b.lo, a.lo * b.hi, a.hi * b.lo, a.hi * b.hi
    lo, hi = np.minimum(np.minimum(p, q), np.minimum(r, s)), np.maximum(np.maximum(p, q), np.maximum(r, s))
    return _outward(lo, hi, 0)


def divide(a: Signed, b: Signed) -> Signed:
    if not (b.lo.min() > 0 if b.sign > 0 else b.hi.max() < 0):
        raise FloatingPointError("a divisor may be zero")
    lo, hi = a.scaled_ends(b.sign)
    if a.sign:
        for_hi, for_lo = b.scaled_ends(a.sign)
        return _outward(lo / for_lo, hi / for_hi, a.sign * b.sign)
    return _outward(np.minimum(lo / b.lo, lo / b.hi), np.maximum(hi / b.lo, hi / b.hi), 0)


def whole_power(a: Signed, exponent: int) -> Signed:
    """Low powers by products, which cost less than NumPy's power."""
    if not 1 <= exponent <= 4 or (exponent == 3 and not a.sign):
        raise FloatingPointError("not a low power")
    if exponent % 2:
        return a if exponent == 1 else multiply(multiply(a, a), a)
    if not a.sign:
        a = Signed(np.maximum(np.maximum(a.lo, -a.hi), 0.0), np.maximum(-a.lo, a.hi), 1)
    return whole_power(multiply(a, a), exponent // 2)


def sqrt(a: Signed) -> Signed:
    return _outward(np.sqrt(a.lo), np.sqrt(a.hi), 1)
