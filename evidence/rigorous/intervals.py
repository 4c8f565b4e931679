"""Interval arithmetic on arrays. Outward rounding lives here, and in `signed.py`, its quick form.

An operation encloses its values where it is defined; the caller checks domains.
A lower end is never +inf, an upper end is never -inf, and neither is NaN.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from evidence.rigorous.exact import LARGEST, Array, Exact, float_above, float_below
from evidence.rigorous.rounding import ROUNDING, TINY, down, up


@dataclass(frozen=True, slots=True)
class Interval:
    """Closed intervals, elementwise. The two arrays broadcast against each other."""

    lo: Any
    hi: Any

    @staticmethod
    def between(lo: Exact, hi: Exact) -> Interval:
        """The narrowest floats around two exact ends."""
        return Interval(np.float64(min(float_below(lo), LARGEST)), np.float64(max(float_above(hi), -LARGEST)))

    @staticmethod
    def of(value: Exact) -> Interval:
        """The narrowest floats around one exact number."""
        return Interval.between(value, value)

    @staticmethod
    def at(x: Any) -> Interval:
        """Binary values as points. An infinity becomes the half-line beyond the largest float."""
        return Interval(np.minimum(x, LARGEST), np.maximum(x, -LARGEST))

    @staticmethod
    def around(x: Any, relative: float = ROUNDING) -> Interval:
        """Computed values with their allowance."""
        return Interval(down(x, relative), up(x, relative))

    @staticmethod
    def decimals(x: Array) -> Interval:
        """Floats around the decimals that `x` prints as."""
        with np.errstate(all="ignore"):
            size = np.abs(x)
            binary = ((size < 1e7) & (x * 256 == np.rint(x * 256))) | ((size < 1e15) & (x == np.rint(x)))
            lo, hi = np.nextafter(x, -np.inf), np.nextafter(x, np.inf)
        return Interval(np.where(binary, x, lo), np.where(binary, x, hi))

    def __getitem__(self, index: Any) -> Interval:
        return Interval(self.lo[index], self.hi[index])

    def map(self, change: Callable[[Any], Any]) -> Interval:
        """Both ends passed through `change`, which reshapes or selects."""
        return Interval(change(self.lo), change(self.hi))

    def spread(self, shape: tuple[int, ...]) -> Interval:
        """The same intervals broadcast to `shape`."""
        return self.map(lambda end: np.broadcast_to(end, shape))

    def hull(self) -> Interval:
        """One interval around all ends, whichever way round they are."""
        return Interval(min(np.min(self.lo), np.min(self.hi)), max(np.max(self.lo), np.max(self.hi)))

    def clip(self, limits: Interval) -> Interval:
        """The part inside `limits`, which are known to hold the true values."""
        return self.map(lambda end: np.minimum(np.maximum(end, limits.lo), limits.hi))

    def signed(self, sign: int) -> Interval:
        """These intervals, negated if `sign` is -1, so that one routine serves both ends."""
        return self if sign > 0 else -self

    def __neg__(self) -> Interval:
        return Interval(-self.hi, -self.lo)

    def __add__(self, other: Interval) -> Interval:
        with np.errstate(all="ignore"):
            return Interval(down(self.lo + other.lo), up(self.hi + other.hi))

    def __sub__(self, other: Interval) -> Interval:
        return self + -other

    def __mul__(self, other: Interval) -> Interval:
        try:
            with np.errstate(all="ignore", under="raise"):
                return _product(self, other, 0.0)
        except FloatingPointError:
            with np.errstate(all="ignore"):
                return _product(self, other, TINY)

    def __truediv__(self, other: Interval) -> Interval:
        return self * other.reciprocal()

    def reciprocal(self) -> Interval:
        """1/x. An interval that ends at zero gives a half-line."""
        with np.errstate(all="ignore"):
            # The reciprocal of a float near the largest is subnormal and has two bits fewer.
            lo, hi = down(1 / self.hi, 4 * ROUNDING), up(1 / self.lo, 4 * ROUNDING)
        if np.all(self.lo > 0):
            return Interval(lo, hi)
        return Interval(
            np.where((self.lo <= 0) & (self.hi >= 0) & ((self.lo < 0) | (self.hi == 0)), -np.inf, lo),
            np.where((self.lo <= 0) & (self.hi >= 0) & ((self.hi > 0) | (self.lo == 0)), np.inf, hi),
        )


def _product(a: Interval, b: Interval, underflow: float) -> Interval:
    # 0 × inf is NaN and stands for 0; fmin and fmax pass over it.
    if np.all(a.lo >= 0) and np.all(b.lo >= 0):
        lo, hi = down(a.lo * b.lo), up(np.fmax(a.hi * b.hi, 0.0))
        return Interval(np.maximum(lo - underflow, 0.0), hi + underflow) if underflow else Interval(lo, hi)
    p, q, r, s = a.lo * b.lo, a.lo * b.hi, a.hi * b.lo, a.hi * b.hi
    lo, hi = np.fmin(np.fmin(p, q), np.fmin(r, s)), np.fmax(np.fmax(p, q), np.fmax(r, s))
    if np.isnan(lo).any():
        lo, hi = np.where(np.isnan(lo), 0.0, lo), np.where(np.isnan(hi), 0.0, hi)
    if not underflow:
        return Interval(down(lo), up(hi))
    # Keep a known sign: proofs of monotonicity depend on it.
    negative = ((a.lo < 0) & (b.hi > 0)) | ((a.hi > 0) & (b.lo < 0))
    positive = ((a.hi > 0) & (b.hi > 0)) | ((a.lo < 0) & (b.lo < 0))
    lo, hi = down(lo) - underflow, up(hi) + underflow
    return Interval(np.where(negative, lo, np.maximum(lo, 0.0)), np.where(positive, hi, np.minimum(hi, 0.0)))


def at_corners(function: Callable[[Any, Any], Any], a: Interval, b: Interval) -> Interval:
    """The least and the greatest value at the four corners, with no allowance."""
    p, q, r, s = (function(x, y) for x in (a.lo, a.hi) for y in (b.lo, b.hi))
    return Interval(np.minimum(np.minimum(p, q), np.minimum(r, s)), np.maximum(np.maximum(p, q), np.maximum(r, s)))


def choose(condition: Any, a: Interval, b: Interval) -> Interval:
    """`a` where the condition holds and `b` elsewhere."""
    return Interval(np.where(condition, a.lo, b.lo), np.where(condition, a.hi, b.hi))


def union(a: Interval, b: Interval) -> Interval:
    """The elementwise hull."""
    return Interval(np.minimum(a.lo, b.lo), np.maximum(a.hi, b.hi))


def hulls(x: Interval, first: Array, last: Array) -> Interval:
    """The hull of each run of intervals from first[k] to last[k]."""
    edges = np.column_stack([first, last + 1]).ravel()
    return Interval(
        np.minimum.reduceat(np.append(x.lo, 0), edges)[::2],
        np.maximum.reduceat(np.append(x.hi, 0), edges)[::2],
    )


def intersect(a: Interval, b: Interval) -> Interval:
    """What two enclosures of the same values share."""
    return Interval(np.maximum(a.lo, b.lo), np.minimum(a.hi, b.hi))


def middle(x: Interval) -> Array:
    """A finite point inside each interval; on a half-line it moves out geometrically."""
    with np.errstate(all="ignore"):
        centre = x.lo / 2 + x.hi / 2
        centre = np.where(np.isinf(x.hi), x.lo + 1 + np.abs(x.lo), centre)
        centre = np.where(np.isinf(x.lo), np.where(np.isinf(x.hi), 0.0, x.hi - 1 - np.abs(x.hi)), centre)
    result: Array = np.clip(np.clip(centre, x.lo, x.hi), -LARGEST, LARGEST)
    return result


ONE, TWO = (Interval.at(np.float64(value)) for value in (1, 2))
REALS = Interval(np.float64(-np.inf), np.float64(np.inf))

Box: TypeAlias = Mapping[str, Interval]
"""Many cells at once: intervals for each input, which broadcast against each other."""
