"""Events: sets of output values, built from half-lines and intervals."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from evidence.core.errors import EvidenceError, shown
from evidence.core.numbers import Number, exact, plain
from evidence.rigorous.exact import Exact, float_below
from evidence.rigorous.intervals import Interval


@dataclass(frozen=True)
class Ray:
    """The half-line sign·Y ≤ limit, or sign·Y < limit if it is not closed."""

    sign: int
    limit: Exact
    closed: bool

    @cached_property
    def cutoff(self) -> float:
        """The largest float value of sign·Y that lies in the ray."""
        value = float_below(self.limit)
        return value if self.closed or value < self.limit else math.nextafter(value, -math.inf)

    def holds(self, value: Exact) -> bool:
        """Whether this value of sign·Y lies in the ray."""
        return value <= self.limit if self.closed else value < self.limit

    def __invert__(self) -> Ray:
        return Ray(-self.sign, -self.limit, not self.closed)


@dataclass(frozen=True, order=True)
class _Stretch:
    lo: Exact
    lo_open: bool
    hi: Exact
    hi_closed: bool


@dataclass(frozen=True)
class Event:
    """A union of intervals of the output. Combine events with `|`, `&` and `~`."""

    _pieces: tuple[_Stretch, ...]

    @staticmethod
    def of(parts: Iterable[Iterable[Ray]]) -> Event:
        """The union of `parts`, each the intersection of at most one ray of each sign."""
        pieces = []
        for part in parts:
            rays = {1: Ray(1, math.inf, False), -1: Ray(-1, math.inf, False)} | {r.sign: r for r in part}
            pieces.append(_Stretch(-rays[-1].limit, not rays[-1].closed, rays[1].limit, rays[1].closed))
        return _merged(pieces)

    @cached_property
    def parts(self) -> list[list[Ray]]:
        """The disjoint intervals, each as the rays that it is the intersection of."""
        both = ([Ray(-1, -p.lo, not p.lo_open), Ray(1, p.hi, p.hi_closed)] for p in self._pieces)
        return [[ray for ray in rays if ray.limit != math.inf] for rays in both]

    @cached_property
    def ray(self) -> Ray | None:
        """The event as one half-line, if it is one."""
        parts = self.parts
        return parts[0][0] if len(parts) == 1 and len(parts[0]) == 1 else None

    def moved(self, change: Callable[[Ray], Ray]) -> Event:
        """The event with each boundary passed through `change`."""
        return Event.of(map(change, part) for part in self.parts)

    def meets(self, image: Interval, margin: float = 0.0) -> Any:
        """Which intervals touch the event, or reach `margin` deep past each of its boundaries."""
        result = np.zeros(np.broadcast(image.lo, image.hi).shape, bool)
        for part in self.parts:
            inside: Any = True
            for ray in part:
                edge = ray.cutoff - margin
                inside = inside & (image.lo <= edge if ray.sign > 0 else image.hi >= -edge)
            result |= inside
        return result

    def __or__(self, other: Event) -> Event:
        return _merged(self._pieces + checked(other)._pieces)

    def __and__(self, other: Event) -> Event:
        return ~(~self | ~checked(other))

    def __invert__(self) -> Event:
        return self._complement

    @cached_property
    def _complement(self) -> Event:
        starts = [(-math.inf, True), *((p.hi, p.hi_closed) for p in self._pieces)]
        stops = [*((p.lo, p.lo_open) for p in self._pieces), (math.inf, False)]
        return _merged(_Stretch(*start, *stop) for start, stop in zip(starts, stops, strict=True))

    def __bool__(self) -> bool:
        raise EvidenceError("combine events with |, & and ~, not with 'or', 'and' and 'not'")

    def about(self, output: str) -> str:
        """The event as text, with the name of the output that it is asked of."""
        return " or ".join(_describe(part, output) for part in self.parts) or f"no {output}"

    def __repr__(self) -> str:
        return self.about("Y")


def _describe(part: list[Ray], output: str) -> str:
    if len(part) == 1 and part[0].sign < 0:
        return f"{output} {'≥' if part[0].closed else '>'} {plain(-part[0].limit)}"
    before = "".join(f"{plain(-r.limit)} {'≤' if r.closed else '<'} " for r in part if r.sign < 0)
    after = "".join(f" {'≤' if r.closed else '<'} {plain(r.limit)}" for r in part if r.sign > 0)
    return f"{before}{output}{after}" if part else f"any {output}"


def _merged(pieces: Iterable[_Stretch]) -> Event:
    kept: list[_Stretch] = []
    real = (_Stretch(p.lo, p.lo_open or p.lo == -math.inf, p.hi, p.hi_closed and p.hi != math.inf) for p in pieces)
    for piece in sorted(real):
        if (piece.lo, piece.lo_open) >= (piece.hi, piece.hi_closed):
            continue
        if kept and (piece.lo, piece.lo_open) <= (kept[-1].hi, kept[-1].hi_closed):
            last = kept.pop()
            piece = _Stretch(last.lo, last.lo_open, *max((last.hi, last.hi_closed), (piece.hi, piece.hi_closed)))
        kept.append(piece)
    return Event(tuple(kept))


def checked(event: object) -> Event:
    """`event` itself, or an error that shows how to make one."""
    if not isinstance(event, Event):
        raise EvidenceError(f"expected an event such as ev.at_most(2) or ev.above(2), not {shown(event)}")
    return event


def at_most(limit: Number) -> Event:
    """The event Y ≤ limit.

    Args:
        limit: The threshold, which the event includes.

    Example:
        >>> import evidence as ev
        >>> ev.independent(ev.Problem("x", {"x": ev.data([1, 2, 3, 4])})).probability(ev.at_most(3))
        [0.75, 0.75] (exact)
    """
    return Event.of([[Ray(1, exact(limit, "the threshold"), True)]])


def below(limit: Number) -> Event:
    """The event Y < limit.

    Args:
        limit: The threshold, which the event leaves out.

    Example:
        >>> import evidence as ev
        >>> ev.independent(ev.Problem("x", {"x": ev.data([1, 2, 3, 4])})).probability(ev.below(3))
        [0.5, 0.5] (exact)
    """
    return Event.of([[Ray(1, exact(limit, "the threshold"), False)]])


def at_least(limit: Number) -> Event:
    """The event Y ≥ limit.

    Args:
        limit: The threshold, which the event includes.

    Example:
        >>> import evidence as ev
        >>> ev.independent(ev.Problem("x", {"x": ev.data([1, 2, 3, 4])})).probability(ev.at_least(3))
        [0.5, 0.5] (exact)
    """
    return ~below(limit)


def above(limit: Number) -> Event:
    """The event Y > limit.

    Args:
        limit: The threshold, which the event leaves out.

    Example:
        >>> import evidence as ev
        >>> ev.independent(ev.Problem("x", {"x": ev.data([1, 2, 3, 4])})).probability(ev.above(3))
        [0.25, 0.25] (exact)
    """
    return ~at_most(limit)


def between(low: Number, high: Number) -> Event:
    """The event low ≤ Y ≤ high. Events are joined by &, | and ~.

    Args:
        low: The lower end, which the event includes.
        high: The upper end, likewise.

    Example:
        >>> import evidence as ev
        >>> result = ev.independent(ev.Problem("x", {"x": ev.data([1, 2, 3, 4])}))
        >>> result.probability(ev.between(2, 4)), result.probability(~ev.between(2, 4))
        ([0.75, 0.75] (exact), [0.25, 0.25] (exact))
    """
    if exact(low, "low") > exact(high, "high"):
        raise EvidenceError(f"between({low}, {high}) is reversed: the lower end comes first")
    return at_least(low) & at_most(high)
