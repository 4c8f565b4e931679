"""What a formula can add to an expectation on a rare event, however far its inputs' tails go.

Nested boxes lead out from the body of the inputs, one for each of `DEPTHS`, and the formula's range on each is
enclosed. Beyond any box the formula's majorant takes over.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Mapping
from functools import cached_property

import numpy as np

from evidence.core import deadline
from evidence.formulas.rules.sizes import Sizes
from evidence.geometry.norms import Norms
from evidence.inputs.base import Input
from evidence.inputs.evidence.focal import Focal
from evidence.inputs.tails import Reach
from evidence.inputs.views import Clipped
from evidence.ranges.formula import Formula
from evidence.ranges.majorant import Majorant
from evidence.ranges.products import rough_range
from evidence.rigorous.allowances.engines import mass_beyond, moment_above
from evidence.rigorous.exact import Array, float_below
from evidence.rigorous.growth import DEPTHS
from evidence.rigorous.intervals import Interval, intersect
from evidence.rigorous.rounding import LIBRARY, down

MEASURED = int(np.searchsorted(DEPTHS, 34.1))
"""So many depths have levels that floats tell from 1, where the inputs' own quantiles can be asked."""
_HUGE = 1e290
"""A value past this counts as unbounded, so that sums of a few stay finite."""
_TELLING = 1e-4
"""If the far tails could add this share of the range on the first box, their ranges are searched for."""
_STRIDE = 4
"""The majorant is tried from every so many boxes."""


def _by_closed_form(side: Reach) -> Array:
    reach = Interval.at(side.anchor) + Interval.at(side.beyond.sizes)
    if side.limit < math.inf:
        reach = reach - Interval.at(side.closeness.sizes).reciprocal()
    return np.asarray(reach.hi)


def nested_ranges(value: Input) -> Interval:
    """For each depth, an interval that the cut leaves on either side with probability at most exp(−depth)."""
    tail = np.floor(down(np.exp(-DEPTHS[:MEASURED]), 2 * LIBRARY) * 2.0**53) / 2.0**53  # so that 1 − tail is exact
    lo = value.pbox_ends(Interval(tail[::-1], tail[::-1]))[0].lo[::-1]
    hi = value.pbox_ends(Interval(1 - tail, 1 - tail))[1].hi
    rest = np.full(len(DEPTHS) - MEASURED, np.inf)
    lower, upper = value.tails
    found = intersect(
        Interval(np.append(lo, -rest), np.append(hi, rest)), Interval(-_by_closed_form(lower), _by_closed_form(upper))
    )
    found = found.clip(value.support.floats())
    return Interval(np.minimum.accumulate(found.lo), np.maximum.accumulate(found.hi))


def is_unbounded(value: Input) -> bool:
    return value.support.lo == -math.inf or value.support.hi == math.inf


def _has_long_tails(value: Input) -> bool:
    return is_unbounded(value) or isinstance(value, Clipped)


class TailBounds:
    """`groups` numbers the inputs, so that those with different numbers are independent."""

    def __init__(self, formula: Formula, inputs: Mapping[str, Input], groups: Mapping[str, int]) -> None:
        self._formula, self._inputs, self._groups = formula, {name: inputs[name] for name in formula.names}, groups

    @cached_property
    def _hull(self) -> dict[str, Interval]:
        return {name: value.support.floats() for name, value in self._inputs.items()}

    @cached_property
    def range(self) -> Interval:
        return rough_range(self._formula, self._hull).hull()

    @cached_property
    def nested(self) -> dict[str, Interval]:
        """For the inputs whose tails are set aside: the unbounded ones, and all if a pole lies on the edge of one."""

        def of(names: Collection[str]) -> dict[str, Interval]:
            return {name: nested_ranges(self._inputs[name]) for name in deadline.watched(names)}

        sliced = [name for name, value in self._inputs.items() if not isinstance(value, Focal)]
        found = of([name for name in sliced if _has_long_tails(self._inputs[name])])
        image = rough_range(self._formula, self._hull | {name: x[MEASURED - 1] for name, x in found.items()})
        if max(-image.lo, image.hi) < _HUGE:
            return found
        return found | of([name for name in sliced if name not in found])

    @cached_property
    def outside(self) -> Array:
        """For each box, at least the mass outside it."""
        return mass_beyond(2 * len(self.nested), DEPTHS)

    @cached_property
    def images(self) -> Interval:
        """The formula's range on each box."""
        box = self._hull | self.nested
        box = {name: x.spread(DEPTHS.shape) for name, x in box.items()}
        image = rough_range(self._formula, box).spread(DEPTHS.shape)
        with np.errstate(all="ignore"):
            widths = image.hi - image.lo
        in_doubt = self._formula.guards and not np.isfinite(widths[:MEASURED]).all()
        telling = self._formula.searches and widths[MEASURED] * self.outside[MEASURED] > _TELLING * widths[0]
        if in_doubt or telling:
            # Repeated inputs and conditions can keep a range small in ways that the natural extension misses.
            image = intersect(image, self._formula.enclose(box).spread(DEPTHS.shape))
        return Interval(np.where(image.lo > -_HUGE, image.lo, -np.inf), np.where(image.hi < _HUGE, image.hi, np.inf))

    def sizes(self, exposed: Collection[str] | None = None) -> Sizes:
        """The formula's majorant. Inputs that are not `exposed` are held within their bodies."""
        return self._majorant(exposed).output

    def _majorant(self, exposed: Collection[str] | None) -> Majorant:
        known = {}
        for name, value in self._inputs.items():
            held = exposed is not None and name not in exposed
            own = Clipped(value, nested_ranges(value)[0]) if held else value
            known[name] = own.support, own.tails, self._groups[name]
        return Majorant(self._formula, known)

    @cached_property
    def _sizes(self) -> Sizes:
        return self.sizes()

    @cached_property
    def _sides(self) -> Counter[int]:
        return Counter(self._groups[name] for name in [*self._inputs] * 2)

    def least(self, sign: int) -> float:
        """sign·Y is never lower. The majorant knows that a divisor which only touches 0 does no harm."""
        return max(float(self.range.signed(sign).lo), float_below(self._sizes.span.signed(sign).lo))

    def is_integrable(self, sign: int, exposed: Collection[str] | None = None) -> bool:
        """Whether max(sign·Y, 0) is shown to have a finite mean."""
        if self.range.signed(sign).hi < _HUGE:
            return True
        sizes = self._sizes if exposed is None else self.sizes(exposed)
        return sizes.side(sign).on_event(1e-300, self._sides) < math.inf

    def on_event(self, sign: int, mass: float) -> float:
        """At least the expectation of max(sign·Y, 0) times the indicator of any event of this mass."""
        if not mass or (most := float(self.range.signed(sign).hi)) <= 0:
            return 0.0
        by_growth = mass * most if most < _HUGE else self._sizes.side(sign).on_event(mass, self._sides)
        if not by_growth < math.inf:
            return math.inf
        heights, beyond = self._heights(sign), self._beyond[sign]
        return moment_above(min(by_growth, np.min(heights * mass + beyond), self._norms.on_event(mass)))

    @cached_property
    def _norms(self) -> Norms:
        return Norms(self._formula, self._majorant(None), self._hull, self.nested, self._groups)

    def _heights(self, sign: int) -> Array:
        return np.asarray(np.maximum(self.images.signed(sign).hi, 0.0))

    @cached_property
    def _beyond(self) -> dict[int, Array]:
        """By side and box, at least the expectation of what the output exceeds its greatest on that box."""
        found = {}
        for sign in (1, -1):
            heights, most = self._heights(sign), float(self.range.signed(sign).hi)
            beyond = np.full(len(DEPTHS), np.inf)
            for k in reversed(range(len(DEPTHS))):
                mass = float(self.outside[k])
                if k + 1 < len(DEPTHS) and heights[k + 1] < np.inf:
                    beyond[k] = beyond[k + 1] + max(heights[k + 1] - float(down(heights[k])), 0.0) * mass
                if k % _STRIDE == 0 or k + 1 == len(DEPTHS):
                    own = mass * max(most, 0.0) if most < _HUGE else self._sizes.side(sign).on_event(mass, self._sides)
                    beyond[k] = min(beyond[k], own)
            found[sign] = beyond
        return found

    def in_worst_tail(self, sign: int, mass: float) -> float:
        """At least the integral, over the last `mass` of levels, of the highest quantile that any coupling has."""
        if (most := float(self.range.signed(sign).hi)) <= 0:
            return 0.0
        if most < _HUGE and not self.nested:
            return moment_above(mass * most)
        deeper, growth = self.outside < mass, self._sizes.side(sign)
        levels = np.append(mass, self.outside[deeper])
        with np.errstate(invalid="ignore"):
            so_far = np.append(0.0, np.cumsum(self._heights(sign)[deeper] * -np.diff(levels)))
        rest = [v * most if most < _HUGE else growth.in_tail(v, self._sides) for v in levels[::_STRIDE]]
        return moment_above(np.fmin.reduce(so_far[::_STRIDE] + rest))
