"""Truncation: an input, given that it lies in a range."""

import math
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from evidence.core.errors import EvidenceError
from evidence.core.numbers import Number, plain
from evidence.inputs.base import FAR_TAIL, Ends, Input
from evidence.inputs.coerce import numeric_input
from evidence.inputs.evidence.convert import Derived, to_pbox
from evidence.inputs.evidence.elements import exact_ends
from evidence.inputs.evidence.focal import Focal
from evidence.inputs.evidence.mixture import Mixture
from evidence.inputs.levels import Level, complement
from evidence.inputs.recording import recorded
from evidence.rigorous import elementary
from evidence.rigorous.allowances.scipy_functions import depth_of
from evidence.rigorous.exact import Exact
from evidence.rigorous.intervals import Interval, intersect
from evidence.rigorous.rational import Span

Shares: TypeAlias = tuple[Interval, Interval]
"""The mass below a limit, and the mass above it."""
_UNIT = Interval(0.0, 1.0)
_LEAST_MASS = 1e-290
"""Below this, the levels inside the range would underflow."""
_INDISTINCT = 1e-13
"""Two tails that differ by less than this share of their mass may differ only by their rounding."""


@recorded("truncate")
def truncate(source: Any, low: Number = -math.inf, high: Number = math.inf) -> Input:
    """The input, given that it lies in a range.

    A distribution, a p-box or a body of evidence is conditioned on that range. A possibility distribution is
    clipped to it, which says that the quantity cannot lie outside.

    Args:
        source: An input.
        low: The lower end of the range.
        high: The upper end.

    Example:
        >>> import evidence as ev
        >>> ev.truncate(ev.normal(0, 1), low=0).quantile(0.5)
        [0.6744, 0.6745] (enclosure)
    """
    source, (lo, hi) = numeric_input(source), exact_ends(low, high)
    empty = EvidenceError(f"the input has no mass between {plain(lo)} and {plain(hi)} that it is sure of")
    if isinstance(source, Focal):
        kept = [(a, b, mass) for a, b, mass in source.elements() if a <= hi and b >= lo]
        if not kept:
            raise empty
        if source.nested or len(kept) == 1 or all(lo <= a and b <= hi for a, b, _ in kept):
            clipped = ((max(a, lo), min(b, hi), mass) for a, b, mass in kept)
            return Focal.of(clipped, nested=source.nested).derived_from(source)
    if isinstance(source, Mixture) and lo <= source.support.lo and source.support.hi <= hi:
        return source
    if source.nested:
        core = source.span(Fraction(1))
        if core.lo > hi or core.hi < lo:
            raise EvidenceError(f"the range from {plain(lo)} to {plain(hi)} leaves out the most possible values")
        return _Truncation(source, lo, hi, None)
    source = to_pbox(source)  # how much of a straddling element lies inside is not known
    windows = [(source.tails_at(lo, end, closed=False), source.tails_at(hi, end)) for end in (1, 0)]
    if _is_empty(windows[0][0], windows[1][1]):
        raise empty
    return _Truncation(source, lo, hi, windows)


def _is_empty(start: Shares, stop: Shares) -> bool:
    """Whether no mass can be told to lie between two limits, as seen from either tail."""
    sides = ((start[0], stop[0]), (stop[1], start[1]))
    return all(
        more.hi - less.lo <= _INDISTINCT * more.hi + _LEAST_MASS or (less.lo, less.hi) == (more.lo, more.hi)
        for less, more in sides
    )


class _Truncation(Derived):
    """Level u of the truncated distribution is level (1 − u)·F(low) + u·F(high) of the whole.

    The lower end takes the least F that the p-box allows, and the upper end the greatest.
    """

    def __init__(self, source: Input, lo: Exact, hi: Exact, windows: list[tuple[Shares, Shares]] | None) -> None:
        # A tail that is kept grows by as much as the mass on its side of the other limit falls short of 1.
        kept = (1.0, 1.0) if windows is None else (windows[0][1][0].lo, windows[1][0][1].lo)
        below, above = map(depth_of, kept)
        super().__init__(source.ends, source, nested=source.nested, depths=(below, above))
        self._windows, self._floor, self._ceiling = windows, Interval.of(lo), Interval.of(hi)
        self.one_valued = source.one_valued
        self.limits = self.support = Span(max(lo, source.support.lo), min(hi, source.support.hi))

    def ends(self, u: Interval) -> Ends:
        if self._windows is None:
            left, right = self._ends(u)
        elif self._windows[0] == self._windows[1]:
            left, right = self._ends(_within(u, *self._windows[0]))
        else:
            left, right = (self._ends(_within(u, *window))[end] for end, window in enumerate(self._windows))
        return self._clipped(left), self._clipped(right)

    def _clipped(self, end: Interval) -> Interval:
        """A limit that is no float lies between two, and an end that reaches it must keep both."""
        return elementary.minimum(elementary.maximum(end, self._floor), self._ceiling)


def _within(u: Interval, start: Shares, stop: Shares) -> Interval:
    """Levels between two others. Far in the upper tail they are found from above too, since 1 − 1e-20 is no float."""

    def between(side: int) -> Interval:
        return (complement(u) * start[side] + u * stop[side]).clip(_UNIT).map(np.asarray)

    level = between(0)
    if start[1].hi > FAR_TAIL and not isinstance(u, Level):
        return level
    return Level(level.lo, level.hi, intersect(between(1), complement(level)))
