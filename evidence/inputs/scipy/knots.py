"""A CDF with its error, which is measured at knots against the integral of the density.

A tail ends at the knot where its error is no longer small beside it. Of the rest, only the mass is known.
"""

from dataclasses import dataclass

import numpy as np

from evidence.core.errors import EvidenceError
from evidence.inputs.levels import complement
from evidence.inputs.scipy.calls import Function, Functions
from evidence.inputs.scipy.panels import MassTable
from evidence.rigorous.allowances.scipy_functions import BETWEEN_KNOTS, COMPLEMENT, TAIL_RELATIVE, TAIL_UNDERFLOW
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval

_USELESS = 0.25
"""A tail whose error is more than this share of it has no digit left."""


class FailedCdfError(EvidenceError):
    """The CDF is NaN at every knot."""


@dataclass(frozen=True)
class _CheckedTail:
    """SciPy's mass beyond each knot, from the median outward, and the error that was measured there."""

    masses: Array
    errors: Array
    unresolved: float
    """At least the mass beyond the last knot."""
    relative: float
    absolute: float
    """With `relative`, the error that is allowed for whatever was measured."""

    def around(self, mass: Array, times: float = 1) -> Interval:
        """The true tail where SciPy's is `mass`, or SciPy's where the true one is. `times` multiplies the error."""
        least = self.unresolved
        size = np.maximum(mass, least)
        error = times * (np.interp(size, self.masses[::-1], self.errors[::-1]) + self.relative * size + self.absolute)
        return Interval(np.where(mass >= least, np.maximum(mass - error, 0), 0.0), np.minimum(size + error, 1))


def _errors(tail: Array, panels: Array, missing: float) -> Array:
    """The error of a tail at each knot, given the density's mass between knots and how far its total is from 1.

    The density is added up both from the far end and from the median, since it may itself fail far out. The closer
    of the two counts, unless the total shows that the density is not to blame.
    """
    gaps = np.abs(tail - np.append(np.cumsum(panels[::-1])[::-1], 0))
    from_end = np.fmax.accumulate(gaps[::-1])[::-1]
    from_median = np.fmax.accumulate(np.abs(tail[0] - tail - np.append(0, np.cumsum(panels))))
    one_further = np.append(from_median[1:], from_median[-1])
    seen = np.maximum(np.minimum(from_end, one_further), gaps - missing)
    # A knot may agree by luck, so the relative error is taken never to fall outward.
    relative = np.fmax.accumulate(np.where(tail > 0, seen / tail, 0))
    errors = BETWEEN_KNOTS * np.maximum(seen, relative * tail)
    last_with_mass = errors[max(int(np.sum(tail > 0)) - 1, 0)]
    return np.asarray(np.where(tail > 0, errors, np.maximum(errors, last_with_mass)))


def _checked_tail(tail: Array, errors: Array, relative: float, absolute: float) -> _CheckedTail:
    """Cut short where the error swamps it, or where it has reached 0."""
    swamped = ~(errors <= _USELESS * tail)
    last = int(np.argmax(swamped)) if swamped.any() else len(tail) - 1
    bounds = np.nan_to_num(tail + errors, nan=1.0)
    if last and bounds[last - 1] < bounds[last]:
        last -= 1
    kept = slice(last + 1)
    return _CheckedTail(np.minimum.accumulate(tail[kept]), errors[kept], float(bounds[last]), relative, absolute)


@dataclass(frozen=True)
class CheckedCdf:
    """Rising knots, with the mass up to each and above each. Methods take a level and `rest`, which is 1 less it."""

    functions: Functions
    x: Array
    below: Array
    above: Array
    median: float
    """The first knot at which the CDF reaches a half."""
    lower: _CheckedTail
    upper: _CheckedTail

    def first_reaching(self, level: Array, rest: Array) -> Array:
        """The index of the first knot at which SciPy's CDF reaches each level."""
        return np.where(level > 0.5, np.searchsorted(-self.above, -rest), np.searchsorted(self.below, level))

    def bracket(self, level: Array, rest: Array) -> Interval:
        """That knot and the one before it, which are infinite where there is none."""
        padded, index = np.concatenate([[-np.inf], self.x, [np.inf]]), self.first_reaching(level, rest)
        return Interval(padded[index], padded[index + 1])

    def resolves(self, level: Array, rest: Array) -> Array:
        """Whether each level lies between the first knot and the last."""
        return np.asarray((level >= self.lower.unresolved) & (rest >= self.upper.unresolved))

    def moved(self, level: Array, rest: Array, side: int, times: float = 1) -> tuple[Array, Array]:
        """The level, and its rest, at which SciPy's quantile is at most (side −1) or at least (1) the true one."""
        upper = level > 0.5
        lower_tail, upper_tail = self.lower.around(level[~upper], times), self.upper.around(rest[upper], times)
        mass = np.empty(len(level))
        mass[~upper], mass[upper] = (lower_tail.lo, upper_tail.hi) if side < 0 else (lower_tail.hi, upper_tail.lo)
        return np.where(upper, 1 - mass, mass), np.where(upper, mass, 1 - mass)

    def tails_at(self, k: float) -> tuple[Interval, Interval]:
        """Bounds on the mass up to a point, and above it."""
        upper, nearest = k >= self.median, float(min(max(k, float(self.x[0])), float(self.x[-1])))
        mass = self.functions.tail(np.array([nearest]), np.array([upper]))
        found = (self.upper if upper else self.lower).around(mass)
        tail = Interval(float(found.lo[0]) if k == nearest else 0.0, float(np.fmin(found.hi[0], 1)))
        other = complement(tail).map(float)
        return (other, tail) if upper else (tail, other)


def checked_cdf(
    functions: Functions,
    table: MassTable,
    relative: float = TAIL_RELATIVE,
    absolute: tuple[float, float] = (0.0, 0.0),
    from_shapes: Function = np.zeros_like,
) -> CheckedCdf:
    """`relative`, `absolute` for each tail, and `from_shapes` of a tail are errors that the density would not show."""
    with np.errstate(all="ignore"):
        known = np.flatnonzero(~np.isnan(table.below + table.above))
        if not len(known):
            raise FailedCdfError("SciPy cannot compute the CDF of this distribution")
        x, below, above = table.x[known], np.clip(table.below[known], 0, 1), np.clip(table.above[known], 0, 1)
        panels = np.add.reduceat(np.append(table.masses, 0), known)[:-1]
        middle, missing = min(int(np.sum(below < 0.5)), len(x) - 1), abs(1 - panels.sum())
        unchecked = functions.density is None
        sides = (
            (below[middle::-1], panels[:middle][::-1], COMPLEMENT * unchecked + absolute[0]),
            (above[middle:], panels[middle:], COMPLEMENT * (unchecked or not functions.accurate_top) + absolute[1]),
        )
        lower, upper = (
            _checked_tail(tail, _errors(tail, masses, missing) + from_shapes(tail), relative, least + TAIL_UNDERFLOW)
            for tail, masses, least in sides
        )
    below = np.concatenate([lower.masses[::-1], 1 - upper.masses[1:]])
    above = np.concatenate([1 - lower.masses[:0:-1], upper.masses])
    kept = x[middle + 1 - len(lower.masses) : middle + len(upper.masses)]
    return CheckedCdf(functions, kept, below, above, float(x[middle]), lower, upper)
