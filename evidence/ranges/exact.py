"""The range of a formula on one cell in rational arithmetic, for ties and for certificates."""

import heapq
import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import count

from evidence.core import deadline
from evidence.core.events import Event, Ray
from evidence.formulas.domain import OutsideDomain
from evidence.ranges.budget import Effort
from evidence.ranges.stages import Stage
from evidence.rigorous.exact import LARGEST, Exact
from evidence.rigorous.rational import ExactBox, Span

_HUGE = Fraction(LARGEST)
_NEAR = Fraction(1, 10**14)
"""A search for a range stops this near a value that it has found, relatively, which is near what floats can hold."""


class _UndefinedError(Exception):
    """The stage is undefined somewhere on the cell, or, if not `sure`, could not be shown to be defined."""

    def __init__(self, sure: bool, *, gave_up: bool = False) -> None:
        self.sure, self.gave_up = sure, gave_up


def _simplest(lo: Fraction, hi: Fraction) -> Fraction:
    """The fraction with the least denominator in [lo, hi]."""
    a, b, c, d = 1, 0, 0, 1
    while (whole := math.ceil(lo)) > hi:
        lo, hi = 1 / (hi - whole + 1), 1 / (lo - whole + 1)
        a, b, c, d = a * (whole - 1) + b, a, c * (whole - 1) + d, c
    return Fraction(a * whole + b, c * whole + d)


def centre_of(x: Span) -> Exact:
    """A simple fraction near the middle. Extremes of rational models are often at one, and splits find it."""
    if isinstance(x.lo, Fraction) and isinstance(x.hi, Fraction):
        return _simplest((2 * x.lo + x.hi) / 3, (x.lo + 2 * x.hi) / 3)
    if isinstance(x.lo, Fraction):
        return x.lo + 1 + abs(x.lo)
    return x.hi - 1 - abs(x.hi) if isinstance(x.hi, Fraction) else Fraction(0)


def _wide(stage: Stage, box: ExactBox) -> list[str]:
    return [n for n in stage.repeated if box[n].lo < box[n].hi and box[n].lo < _HUGE and box[n].hi > -_HUGE]


def _collapsed(x: Span, slope: Span) -> Span:
    if slope.lo == slope.hi == 0:
        return Span(point := centre_of(x), point)
    if slope.lo >= 0:
        return Span(x.lo, max(x.lo, -_HUGE), x.rounded)
    return Span(min(x.hi, _HUGE), x.hi, x.rounded) if slope.hi <= 0 else x


def _examine(
    stage: Stage, box: ExactBox, sign: int, sides: set[tuple[float, ...]], effort: Effort
) -> tuple[Exact | None, Span, ExactBox]:
    """A lower bound (None if the box may hold undefined points), a sampled value, and the box that is left."""
    outside = OutsideDomain()
    value = stage.program.spans(box, outside).signed(sign)
    effort.left -= len(stage.program.nodes)
    wide = _wide(stage, box)
    if outside.final or (outside.maybe and not wide):
        raise _UndefinedError(not outside.rounded)
    if not wide:
        return value.lo, value, box
    moving = [] if outside.maybe else [name for name in stage.root.uses if box[name].lo < box[name].hi]
    slopes = {name: stage.slope(name).spans(box).signed(sign) for name in moving}
    effort.left -= 2 * len(stage.program.nodes) + sum(len(stage.slope(name).nodes) for name in moving)
    box = {**box, **{name: _collapsed(box[name], slope) for name, slope in slopes.items()}}
    centre = {name: Span(point := centre_of(box[name]), point) for name in _wide(stage, box)}
    at_centre = OutsideDomain(branches=[])
    sampled = spread = stage.program.spans({**box, **centre}, at_centre).signed(sign)
    if outside.maybe:
        sides.add(tuple(at_centre.branches or ()))
        if at_centre.maybe or len(sides) > 1:
            raise _UndefinedError(not at_centre.rounded)
        return None, sampled, box
    for name in centre:
        spread += slopes[name] * (box[name] - centre[name])
    natural = stage.program.spans(box).signed(sign).lo if centre else value.lo
    return max(natural, spread.lo), sampled, box


def _lowest(
    stage: Stage, box: ExactBox, sign: int, budget: int, effort: Effort, settled: Callable[[Exact, Exact], bool]
) -> Span:
    """Bounds on the minimum of sign·f, by best-first branch and bound, for `budget` steps or while `effort` lasts."""
    queue: list[tuple[Exact, bool, int, int, ExactBox]] = []
    sides: set[tuple[float, ...]] = set()
    best, order, parts, depth = Span(math.inf, math.inf), count(), [box], 0
    for _ in range(budget):
        deadline.check()
        for part in parts:
            bound, sampled, left = _examine(stage, part, sign, sides, effort)
            best = min(best, sampled, key=lambda each: each.lo)
            heapq.heappush(queue, (-math.inf if bound is None else bound, bound is not None, next(order), depth, left))
        low, defined, _, depth, left = heapq.heappop(queue)
        wide = _wide(stage, left)
        if effort.left <= 0 or (defined and (not wide or low >= best.lo or settled(low, best.lo))):
            break
        name, depth = wide[depth % len(wide)], depth + 1
        x, cut = left[name], centre_of(left[name])
        parts = [{**left, name: Span(x.lo, cut, x.rounded)}, {**left, name: Span(cut, x.hi, x.rounded)}]
    if not defined:
        raise _UndefinedError(False, gave_up=True)
    return Span(min(low, best.lo), best.lo, best.rounded)


def _close(low: Exact, best: Exact) -> bool:
    return low == best or (isinstance(low, Fraction) and isinstance(best, Fraction) and best - low <= _NEAR * abs(best))


def _range(stage: Stage, box: ExactBox, budget: int, effort: Effort) -> Span:
    low, high = (_lowest(stage, box, sign, budget, effort, _close) for sign in (1, -1))
    return Span(low.lo, -high.lo, low.rounded or high.rounded or low.lo < low.hi or high.lo < high.hi)


def span_of(stages: Sequence[Stage], box: ExactBox, budget: int, effort: Effort | None = None) -> Span | None:
    """An enclosure of the range; None if the formula may be undefined on the cell."""
    known, effort = dict(box), effort or Effort()
    try:
        for stage in stages:
            known[stage.output] = _range(stage, known, budget, effort)
    except _UndefinedError:
        return None
    return known[stages[-1].output]


def _reaches(
    stage: Stage, box: ExactBox, ray: Ray, budget: int, effort: Effort, sharp: bool, cautious: bool
) -> bool | None:
    """Whether some value lies in the ray. Unless the box is `sharp`, only all of it can show that."""
    outside = OutsideDomain()
    natural = stage.program.spans(box, outside).signed(ray.sign)
    effort.left -= len(stage.program.nodes)
    if not outside.maybe and ray.holds(natural.lo) == ray.holds(natural.hi):
        return ray.holds(natural.lo)
    found = Span(natural.lo, natural.lo, natural.rounded)
    if stage.repeated or outside.maybe:
        found = _lowest(stage, box, ray.sign, budget, effort, lambda low, best: ray.holds(best) or not ray.holds(low))
    if not ray.holds(found.lo):
        return False
    # Overflow and cancellation can make a rounding allowance any size, so a rounded end shows nothing.
    return ((cautious or (sharp and not found.rounded)) and ray.holds(found.hi)) or None


def decide(
    stages: Sequence[Stage], box: ExactBox, event: Event, budget: int, effort: Effort, *, cautious: bool = False
) -> bool | None:
    """Whether the range meets the event; None if arithmetic could not tell.

    False is proved. True is proved if every stage is continuous, unless the caller is `cautious`.
    Then it is also the answer where only rounding leaves room for doubt.
    """
    deadline.check()
    known, sharp = dict(box), True
    try:
        for stage in stages[:-1]:
            known[stage.output] = _range(stage, known, budget, effort)
            sharp &= not known[stage.output].rounded
        verdicts = [
            [_reaches(stages[-1], known, ray, budget, effort, sharp, cautious) for ray in part] for part in event.parts
        ]
    except _UndefinedError as error:
        return ((not error.gave_up if cautious else sharp and error.sure) or None) if event.parts else False
    if all(False in part for part in verdicts):
        return False
    return any(all(part) for part in verdicts) or None
