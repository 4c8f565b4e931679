"""Operations that jump, on intervals. Each gives the hull of its values, which may have gaps."""

import math
import operator
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from evidence.rigorous.exact import Exact
from evidence.rigorous.intervals import Interval, at_corners, choose, union
from evidence.rigorous.rational import Span

Verdict = tuple[Any, Any]
"""Where a condition holds throughout, and where it may hold."""


def less(a: Any, b: Any) -> Verdict:
    return a.hi < b.lo, a.lo < b.hi


def at_most(a: Any, b: Any) -> Verdict:
    return a.hi <= b.lo, a.lo <= b.hi


def equal(a: Any, b: Any) -> Verdict:
    return (a.hi <= b.lo) & (b.hi <= a.lo), (a.lo <= b.hi) & (b.lo <= a.hi)


def taken(condition: Any) -> Verdict:
    """Whether a condition picks the first branch."""
    return (condition.lo > 0) | (condition.hi < 0), (condition.lo != 0) | (condition.hi != 0)


def on_points(test: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))


def on_intervals(test: Callable[[Any, Any], Verdict]) -> Callable[[Interval, Interval], Interval]:
    return lambda a, b: Interval(*test(a, b)).map(lambda end: np.asarray(end, float)[()])


def on_spans(test: Callable[[Any, Any], Verdict]) -> Callable[[Span, Span], Span]:
    def apply(a: Span, b: Span) -> Span:
        always, ever = test(a, b)
        return Span(Fraction(always), Fraction(ever), always != ever and (a.rounded or b.rounded))

    return apply


def sign_of(x: Exact) -> int:
    return (x > 0) - (x < 0)


def rising_steps(function: Callable[[Exact], int], bounded: bool) -> Callable[[Span], Span]:
    """floor, ceil or sign on spans. An infinite end stays, unless the function is `bounded`."""

    def apply(x: Span) -> Span:
        lo, hi = (Fraction(function(end)) if bounded or isinstance(end, Fraction) else end for end in (x.lo, x.hi))
        return Span(lo, hi, x.rounded and lo < hi)

    return apply


def where_point(condition: Any, then: Any, otherwise: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, then, otherwise))


def where(condition: Interval, then: Interval, otherwise: Interval) -> Interval:
    always, ever = taken(condition)
    return choose(always, then, choose(ever, union(then, otherwise), otherwise))


def where_span(condition: Span, then: Span, otherwise: Span) -> Span:
    always, ever = taken(condition)
    if always or not ever:
        return then if always else otherwise
    rounded = condition.rounded or then.rounded or otherwise.rounded
    return Span(min(then.lo, otherwise.lo), max(then.hi, otherwise.hi), rounded)


def pick(sign: Interval, plus: Interval, minus: Interval) -> Interval:
    return choose(sign.lo >= 0, plus, choose(sign.hi <= 0, minus, union(plus, minus)))


def pick_span(sign: Span, plus: Span, minus: Span) -> Span:
    both = Span(min(plus.lo, minus.lo), max(plus.hi, minus.hi))
    return plus if sign.lo >= 0 else minus if sign.hi <= 0 else both


def steepness(step: Interval) -> Interval:
    """The slope of a rising step function with these values: 0 if it is level, else anything from 0 up."""
    most = np.where(step.lo < step.hi, np.inf, 0.0)
    return Interval(np.zeros_like(most), most)


def steepness_span(step: Span) -> Span:
    return Span(Fraction(0), math.inf if step.lo < step.hi else Fraction(0))


# A jump turns a rounding allowance into a whole step: 1 + 1 >= 2 would be undecided. So formulas that jump use
# the arithmetic below, which leaves out the allowance wherever the result is a float exactly.


def _short(x: Any) -> Any:
    """Whether a float has at most 24 bits and a moderate size, so that the product of two is exact."""
    return (np.asarray(x).astype(np.float32) == x) & np.isfinite(x)


def exact_sum(a: Interval, b: Interval) -> Interval:
    def end(x: Any, y: Any, rounded: Any) -> Any:
        total = x + y
        return np.where((total - x == y) & (total - y == x), total, rounded)

    wide = a + b
    with np.errstate(all="ignore"):
        return Interval(end(a.lo, b.lo, wide.lo), end(a.hi, b.hi, wide.hi))


def exact_product(a: Interval, b: Interval) -> Interval:
    with np.errstate(all="ignore"):
        exact = _short(a.lo) & _short(a.hi) & _short(b.lo) & _short(b.hi)
        return choose(exact, at_corners(operator.mul, a, b), a * b) if np.any(exact) else a * b


def exact_quotient(a: Interval, b: Interval) -> Interval:
    with np.errstate(all="ignore"):
        exact = (b.lo == b.hi) & _short(b.lo)
        for end in (a.lo, a.hi):
            quotient = np.divide(end, b.lo)
            exact = exact & _short(quotient) & (quotient * b.lo == end)
        return choose(exact, at_corners(np.divide, a, b), a / b) if np.any(exact) else a / b
