"""Inverting a CDF at many levels at once: knots that bracket each quantile, and a search between them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from evidence.core import deadline
from evidence.inputs.scipy.calls import Functions
from evidence.rigorous.exact import Array, float_at, rank_of

LARGEST_WHOLE = 2.0**52
"""Up to here, floats hold the halves between whole numbers."""
_HEAVIEST = 2.0**-8
"""Knots are added until no more mass than this lies between two."""
_NOISY = 1e-9
"""A tail that stops falling below this mass has run out of digits."""
_CLOSE = 2.0**-50
_ROUNDS = 200


def outward(functions: Functions, start: float, sign: int, least: float = 0.0) -> list[float]:
    """Points ever twice as far from `start`, up to the end of the support or until `least` mass is left."""
    limit = float(functions.limits.hi if sign > 0 else functions.limits.lo)
    if functions.discrete:
        limit = limit - float(functions.loc) if abs(limit) == np.inf else float(round(limit - functions.loc))
        limit -= sign < 0
    tail, furthest = functions.sf if sign > 0 else functions.cdf, LARGEST_WHOLE if functions.discrete else 1e300
    points: list[float] = []
    step, before = functions.scale, 2.0
    while step < furthest:
        point = start + sign * step
        if sign * point >= sign * limit:
            return [*points, limit]
        mass = float(tail(np.array([point]))[0])
        if np.isnan(mass) or _NOISY > mass >= before or mass > before + _NOISY:
            break
        points.append(point)
        if mass <= least:
            break
        step, before = 2 * step, mass
    return points


def origin(functions: Functions) -> float:
    """The point of the support nearest to the location."""
    inside = min(max(functions.loc, functions.limits.lo), functions.limits.hi)
    return float(inside - functions.loc if functions.discrete else inside)


@dataclass(frozen=True)
class Knots:
    """Rising points, with the mass up to each and the mass above it."""

    x: Array
    below: Array
    above: Array

    @staticmethod
    def of(functions: Functions) -> "Knots":
        start = origin(functions)
        x = np.unique([*outward(functions, start, -1), start, *outward(functions, start, 1)])
        below = functions.cdf(x)
        for _ in range(64):
            middles = (x[:-1] / 2 + x[1:] / 2)[np.diff(below) > _HEAVIEST]
            middles = np.setdiff1d(np.floor(middles) if functions.discrete else middles, x)
            if not 0 < len(middles) <= 1 / _HEAVIEST:  # more would mean that the CDF does not rise
                break
            x, order = np.unique(np.concatenate([x, middles]), return_index=True)
            below = np.concatenate([below, functions.cdf(middles)])[order]
        above = functions.sf(x)
        known = ~np.isnan(below + above)
        return Knots(x[known], np.maximum.accumulate(below[known]), np.minimum.accumulate(above[known]))

    def first_reaching(self, level: Array, rest: Array) -> Array:
        """The index of the first knot at which the CDF reaches each level; `rest` is 1 less the level."""
        return np.where(level > 0.5, np.searchsorted(-self.above, -rest), np.searchsorted(self.below, level))


def crossings(gap: Callable[[Array, Array], Array], lo: Array, hi: Array, at_lo: Array, at_hi: Array) -> Array:
    """Where rising functions pass zero between `lo` and `hi`; NaN where one fails.

    `gap(x, which)` gives the functions numbered `which` at `x`. This is the Illinois form of the secant method,
    with every fourth step a halving, which bounds the work.
    """
    roots, which, moved = np.full(len(lo), np.nan), np.arange(len(lo)), np.zeros(len(lo))
    for turn in range(_ROUNDS):
        deadline.check()
        near = _CLOSE * np.maximum(np.abs(lo), np.abs(hi))
        found = (hi - lo <= 2 * near) | (at_hi == 0)
        roots[which[found]] = hi[found]
        left = ~found & ~np.isnan(at_lo) & ~np.isnan(at_hi)
        which, lo, hi, at_lo, at_hi, moved, near = (a[left] for a in (which, lo, hi, at_lo, at_hi, moved, near))
        if not len(which):
            break
        with np.errstate(all="ignore"):
            x = np.clip(lo + (hi - lo) * (at_lo / (at_lo - at_hi)), lo + near, hi - near)
        halve = ~np.isfinite(at_hi - at_lo) | (turn > 6 and turn % 4 == 3)
        x = np.where(halve, float_at(rank_of(lo) // 2 + rank_of(hi) // 2), x)
        value = gap(x, which)
        short = value < 0
        at_lo = np.where(short, value, np.where(moved > 0, at_lo / 2, at_lo))
        at_hi = np.where(short, np.where(moved < 0, at_hi / 2, at_hi), value)
        lo, hi, moved = np.where(short, x, lo), np.where(short, hi, x), np.where(short, -1, 1)
    return roots
