"""What closed forms say of an input's far tails, and the moments that were stated for it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import reduce
from operator import or_
from typing import TypeAlias

from evidence.rigorous.exact import Exact, float_above, float_below
from evidence.rigorous.growth import UNBOUNDED, ZERO, Growth
from evidence.rigorous.rational import Span
from evidence.rigorous.rounding import LIBRARY, up


@dataclass(frozen=True)
class Reach:
    """How far up the cuts of X go, or for the lower side those of −X, by the depth of a draw.

    They stay below `anchor` + `beyond`. If they end at a `limit`, they stay 1 / `closeness` short of it, which is what
    bounds the mean of log(x) or 1 / x where x runs down to 0.
    """

    anchor: float = 0.0
    beyond: Growth = UNBOUNDED
    limit: Exact = math.inf
    closeness: Growth = UNBOUNDED

    @staticmethod
    def up_to(limit: Exact, closeness: Growth = UNBOUNDED) -> Reach:
        return Reach() if limit == math.inf else Reach(float_above(limit), ZERO, limit, closeness)

    def deeper(self, by: float) -> Reach:
        """For tails that are up to exp(`by`) times as likely."""
        return replace(self, beyond=self.beyond.deeper(by), closeness=self.closeness.deeper(by))

    def within(self, limit: Exact) -> Reach:
        """With a limit that is known otherwise."""
        return Reach.up_to(limit) if limit < self.limit else self

    def closeness_to(self, limit: Exact) -> Growth:
        """At least 1 / (limit − X)."""
        if limit <= self.limit:
            return self.closeness if limit == self.limit else UNBOUNDED
        return Growth.of(1) / float_below(limit - self.limit)


Tails: TypeAlias = tuple[Reach, Reach]
"""The lower side and the upper."""


def within(support: Span) -> Tails:
    """What the support alone tells."""
    return Reach.up_to(-support.lo), Reach.up_to(support.hi)


def endless(anchor: float, beyond: Growth) -> Reach:
    """An unbounded side, with room for a few roundings of its anchor."""
    return Reach(float(up(anchor, LIBRARY)), beyond)


def hull(several: Iterable[Tails]) -> Tails:
    """Tails that hold each of several, and so their envelope and any mixture of them."""

    def furthest(sides: tuple[Reach, ...]) -> Reach:
        limit = max(side.limit for side in sides)
        if limit < math.inf:
            return Reach.up_to(limit, reduce(or_, (side.closeness_to(limit) for side in sides)))
        return Reach(max(side.anchor for side in sides), reduce(or_, (side.beyond for side in sides)))

    lower, upper = map(furthest, zip(*several, strict=True))
    return lower, upper


@dataclass(frozen=True)
class Stated:
    """The mean and the variance that the user gave. They hold for the quantity, though its cuts may allow more.

    A range is marked `rounded` if other statements may rule out its ends.
    """

    mean: Span | None = None
    variance: Span | None = None
