"""For each operation, a straight line that stays within a known error of it over the range of its arguments."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from evidence.formulas.node import Node
from evidence.rigorous.allowances.functions import LINE, ROUNDED_EXPONENT, line_with
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Box, Interval, choose, union
from evidence.rigorous.rounding import TINY

Enclosure = Callable[[Box], Interval]
_STEEPEST = 1e150
"""Keeps a share of the blame finite."""


@dataclass(eq=False, slots=True)
class AffineForm:
    """One quantity on many boxes. Where `doubt` is set it may be undefined or unbounded, and the rest is a dummy."""

    centre: Any
    slopes: dict[int, Array]
    """By the number of the input, for those that it depends on."""
    error: Any
    radius: Any
    """The most by which it differs from the centre."""
    size: Any
    """The most that its centre and radius add up to."""
    range: Interval
    doubt: Any = False
    terms: Sequence[tuple[AffineForm, Any]] = ()
    own_error: Any = 0.0
    causes: Sequence[AffineForm] = ()
    """The values whose width makes `own_error` more than rounding."""
    shares: Sequence[Any] = ()
    """How the blame is divided among the causes, if not equally."""


@dataclass(slots=True)
class Line:
    """A step's result lies in offset + Σ slope·value ± error, and in `range`."""

    terms: Sequence[tuple[AffineForm, Any]]
    offset: Any
    error: Any
    range: Interval
    causes: Sequence[AffineForm] = ()
    shares: Sequence[Any] = ()


def weighted_sum(terms: Sequence[tuple[AffineForm, Any]], offset: Any) -> Line:
    """offset + Σ weight·value, for weights that are plain floats."""
    try:
        with np.errstate(under="raise"):
            limits = _range_of_sum(terms, offset)
    except FloatingPointError:
        limits = _range_of_sum(terms, offset) + Interval(-TINY, TINY)
    return Line(terms, offset, 0.0, limits)


def _range_of_sum(terms: Sequence[tuple[AffineForm, float]], offset: float) -> Interval:
    """Each end's allowance is in proportion to its own terms, so that a sum of zeros stays inside a root's domain."""
    ends = []
    for side in (1, -1):
        total, size = offset, abs(offset)
        for value, weight in terms:
            end = value.range.lo if side * weight > 0 else value.range.hi
            term = end if weight == 1 else weight * end
            total, size = total + term, size + np.abs(term)
        ends.append(total - (side * line_with(len(terms))) * size)
    return Interval(*ends)


def _middle(x: Interval) -> Any:
    return 0.5 * (x.lo + x.hi)


def _half(x: Interval) -> Any:
    """At least the distance from the rounded middle to either end."""
    return 0.5 * (x.hi - x.lo) + (LINE * np.maximum(x.hi, -x.lo) + TINY)


def flat(limits: Interval, causes: Sequence[AffineForm]) -> Line:
    """No slope at all: for an operation that jumps."""
    return Line((), _middle(limits), 0.5 * (limits.hi - limits.lo), limits, causes)


def product(a: AffineForm, b: AffineForm, limits: Interval) -> Line:
    """a·b differs from its tangent plane at the middles by the product of the two deviations."""
    first, second = _middle(a.range), _middle(b.range)
    return Line([(a, second), (b, first)], -first * second, _half(a.range) * _half(b.range), limits, (a, b))


def _bent(x: AffineForm, point: Any, height: Any, slope: Any, at_ends: tuple[Any, Any], limits: Interval) -> Line:
    """A convex or concave function lies between its tangent at `point` and the parallel through one of its ends.

    It must be monotone too. Its ends then enclose it where the slope has underflowed and is no tangent's.
    """
    slope = np.where(np.abs(slope) < TINY, 0.0, slope)
    tangent = height - slope * point
    first, last = at_ends[0] - slope * x.range.lo, at_ends[1] - slope * x.range.hi
    least, most = np.minimum(np.minimum(first, last), tangent), np.maximum(np.maximum(first, last), tangent)
    return Line([(x, slope)], 0.5 * (least + most), 0.5 * (most - least), limits, (x,))


# Any point of contact is true. Those below are at or near where the tangent is parallel to the chord, which is best.
# The ends of `limits` stand for a monotone function's values at the ends: they differ by less than the allowance.


def exp(x: AffineForm, limits: Interval) -> Line:
    width = x.range.hi - x.range.lo
    point = x.range.lo + width * (0.5 + width / (24 + 2 * width))
    height = np.exp(point)
    return _bent(x, point, height, height, (limits.lo, limits.hi), limits)


def log(x: AffineForm, limits: Interval) -> Line:
    point = (_middle(x.range) + 2 * np.sqrt(x.range.lo) * np.sqrt(x.range.hi)) / 3
    return _bent(x, point, np.log(point), 1 / point, (limits.lo, limits.hi), limits)


def sqrt(x: AffineForm, limits: Interval) -> Line:
    height = _middle(limits)
    return _bent(x, height * height, height, 0.5 / height, (limits.lo, limits.hi), limits)


def reciprocal(x: AffineForm, limits: Interval) -> Line:
    point = np.copysign(np.sqrt(np.abs(x.range.lo)) * np.sqrt(np.abs(x.range.hi)), x.range.lo)
    height = 1 / point
    return _bent(x, point, height, -height * height, (limits.hi, limits.lo), limits)


def square(x: AffineForm, limits: Interval) -> Line:
    point = _middle(x.range)
    error = 0.5 * np.square(_half(x.range))
    return Line([(x, 2 * point)], error - point * point, error, limits, (x,))


def softplus(x: AffineForm) -> Line:
    """log(1 + exp(x)). One step for both keeps their opposite curvatures from adding up."""

    def function(x: Any) -> Any:
        return np.maximum(x, 0.0) + np.log1p(np.exp(-np.abs(x)))

    point, ends = _middle(x.range), (function(x.range.lo), function(x.range.hi))
    limits = Interval(np.maximum(ends[0] * (1 - LINE) - TINY, 0.0), ends[1] * (1 + LINE) + TINY)
    return _bent(x, point, function(point), 1 / (1 + np.exp(-point)), ends, limits)


def _ramp(x: Interval) -> tuple[Any, Any]:
    """A slope, and the most by which max(x, 0) is above the line with that slope through the origin."""
    above, below = np.maximum(x.hi, 0.0), np.maximum(-x.lo, 0.0)
    slope = np.where(below > 0, above / (above + below), 1.0)
    # Near 1 the slope's rounding matters to 1 − slope, hence both ends.
    return slope, np.maximum(slope * below, (1 - slope) * above)


def absolute(x: AffineForm, limits: Interval) -> Line:
    slope, excess = _ramp(x.range)
    return Line([(x, 2 * slope - 1)], excess, excess + LINE * x.size, limits, (x,))


def extreme(a: AffineForm, b: AffineForm, difference: AffineForm, sign: int, limits: Interval) -> Line:
    """max(a, b) for sign 1, and min(a, b) for -1. `difference` is a − b."""
    share, excess = _ramp(difference.range.signed(sign))
    error = 0.5 * excess + LINE * (a.size + b.size) * (excess > 0)
    return Line([(a, share), (b, 1 - share)], 0.5 * sign * excess, error, limits, (difference,))


def same_sign_as_extreme(a: AffineForm, b: AffineForm, line: Line, sign: int) -> Line:
    """Where one branch of the min or max in `line` cannot change its sign, the other branch alone."""
    first, second = a.range.signed(sign), b.range.signed(sign)
    only_a = (second.hi < 0) | (first.lo > 0)
    only_b = ((first.hi < 0) | (second.lo > 0)) & ~only_a
    both, share = ~(only_a | only_b), line.terms[0][1]
    share = np.where(both, share, 1.0 * only_a)
    limits = choose(both, line.range, choose(only_a, a.range, b.range))
    return Line([(a, share), (b, 1 - share)], line.offset * both, line.error * both, limits, line.causes)


def branch(condition: AffineForm, a: AffineForm, b: AffineForm) -> tuple[Line, Any]:
    """where(condition, a, b), and where it is in doubt. A branch that is not taken may be undefined."""
    taken = (condition.range.lo > 0) | (condition.range.hi < 0)
    passed = (condition.range.lo == 0) & (condition.range.hi == 0)
    open_ = ~(taken | passed)
    limits = choose(taken, a.range, choose(passed, b.range, union(a.range, b.range)))
    half = 0.5 * (limits.hi - limits.lo)
    shares = _in_proportion([4 * half, a.radius, b.radius])  # settling the condition helps most
    terms = [(a, 1.0 * taken), (b, 1.0 * passed)]
    line = Line(terms, _middle(limits) * open_, half * open_, limits, (condition, a, b), shares)
    return line, condition.doubt | (a.doubt & ~passed) | (b.doubt & ~taken)


def _in_proportion(effects: Sequence[Any]) -> list[Any]:
    """Shares of the blame. With equal ones, an argument would go on being split when it no longer matters."""
    sizes = [np.fmin(each, _STEEPEST) + TINY for each in effects]
    return [each / sum(sizes) for each in sizes]


def argument(position: int) -> str:
    """What the enclosures of an operation and of its derivatives call an argument."""
    return f"#{position}"


def _at_middles(arguments: Sequence[AffineForm], function: Enclosure) -> Interval:
    return function({argument(i): Interval.at(_middle(x.range)) for i, x in enumerate(arguments)})


def taylor(x: AffineForm, function: Enclosure, slope: Enclosure, curvature: Enclosure, limits: Interval) -> Line:
    """A smooth function by its tangent at the middle, with Lagrange's remainder."""
    point, half = _middle(x.range), _half(x.range)
    height, rate = _at_middles([x], function), _at_middles([x], slope)
    bend = curvature({argument(0): x.range})
    least, most = np.minimum(bend.lo, 0.0) * half * half / 2, np.maximum(bend.hi, 0.0) * half * half / 2
    error = 0.5 * (most - least) + _half(height) + _half(rate) * half
    offset = _middle(height) - _middle(rate) * point + 0.5 * (least + most)
    return _or_flat(Line([(x, _middle(rate))], offset, error, limits, (x,)))


def mean_value(
    arguments: Sequence[AffineForm], function: Enclosure, slopes: Sequence[Enclosure], limits: Interval
) -> Line:
    """Any continuous operation, by the mean-value theorem."""
    box = {argument(i): x.range for i, x in enumerate(arguments)}
    height = _at_middles(arguments, function)
    terms, effects, offset, error = [], [], _middle(height), _half(height)
    for x, slope in zip(arguments, slopes, strict=True):
        rate = slope(box)
        terms.append((x, _middle(rate)))
        effects.append(np.fmin(np.maximum(rate.hi, -rate.lo), _STEEPEST) * _half(x.range))
        offset, error = offset - _middle(rate) * _middle(x.range), error + _half(rate) * _half(x.range)
    return _or_flat(Line(terms, offset, error, limits, arguments, _in_proportion(effects)))


def _or_flat(line: Line) -> Line:
    """On a wide range a remainder can exceed the whole range, which is then the better enclosure."""
    plain = flat(line.range, line.causes)
    useful = line.error < plain.error
    terms = [(value, np.where(useful, slope, 0.0)) for value, slope in line.terms]
    offset, error = np.where(useful, line.offset, plain.offset), np.where(useful, line.error, plain.error)
    return Line(terms, offset, error, line.range, line.causes, line.shares)


def for_whole_power(node: Node) -> Callable[..., Line] | None:
    return {2: square, -1: reciprocal}.get(node.value)


def for_power(node: Node) -> Callable[..., Line] | None:
    exponent = node.args[1]
    return (
        (lambda x, _, limits: _positive_power(x, float(exponent.value), limits)) if exponent.op == "constant" else None
    )


def for_jump(_: Node) -> Callable[..., Line]:
    return lambda *given: flat(given[-1], given[:-1])


def _positive_power(x: AffineForm, exponent: float, limits: Interval) -> Line:
    """x ** exponent, for x of at least 0."""
    lo, hi = (np.maximum(end, 0.0) for end in (x.range.lo, x.range.hi))
    point = 0.5 * (lo + hi)
    height = np.power(point, exponent)
    ends = (limits.lo, limits.hi) if exponent > 0 else (limits.hi, limits.lo)
    line = _bent(x, point, height, exponent * height / point, ends, limits)
    line.error = line.error + ROUNDED_EXPONENT * limits.hi
    return line
