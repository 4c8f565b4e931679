"""Quantiles of a continuous SciPy distribution. Its quantile function only guesses: the checked CDF decides."""

from collections.abc import Callable
from functools import cached_property
from typing import TypeAlias

import numpy as np

from evidence.inputs.scipy.calls import Functions
from evidence.inputs.scipy.knots import CheckedCdf, checked_cdf
from evidence.inputs.scipy.panels import mass_table, quantile_table
from evidence.inputs.scipy.roots import CLOSE, NEAR_ZERO, crossings
from evidence.rigorous.allowances.scipy_functions import ARGUMENT
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rounding import down, up

_Inverse: TypeAlias = Callable[[Array, Array], Array]

_FIRST_TRY = 2.0**-36
"""Bounds are first tried this far from the guess, relatively. Nearly all then pass, at the cost of one guess."""
_FAR_FROM_ZERO = 1000
"""A location of more interquartile ranges than this does not widen the first try."""
_THIN_TAIL = 2.0**-20
"""Below this mass, a level near 1 has too few digits for a good guess."""


class Quantiles:
    """Each method takes levels inside (0, 1), and `rest`, which is 1 less the level and keeps its digits."""

    def __init__(self, functions: Functions) -> None:
        self._functions, self._limits = functions, functions.limits.floats()
        self._cdf = checked_cdf(functions, mass_table(functions))

    @cached_property
    def _integral(self) -> CheckedCdf | None:
        """A second CDF, from the density. It is checked against the quantile function, as the first is against it."""
        functions = self._functions
        if functions.ppf is None or functions.density is None or not np.isfinite(functions.ppf(np.array([0.5]))).all():
            return None
        return checked_cdf(*quantile_table(functions, functions.density))

    def at(self, level: Array, rest: Array) -> Array:
        """The quantiles; NaN where they cannot be found."""
        return np.where(self._cdf.resolves(level, rest), self._guess(level, rest), np.nan)

    def level_at(self, x: Interval) -> Interval | None:
        """The CDF itself, where the density vouches for it as closely as a search among quantiles would come."""
        if self._functions.density is None:
            return None
        lo, hi = self._cdf.tails_at(down(x.lo, ARGUMENT))[0].lo, self._cdf.tails_at(up(x.hi, ARGUMENT))[0].hi
        return Interval(lo, hi) if 0 < hi - lo <= _FIRST_TRY * min(lo, 1 - hi) else None

    def enclose(self, level: Interval, rest: Interval) -> Interval:
        """Bounds on the quantiles, which are infinite where nothing can be claimed."""
        with np.errstate(all="ignore"):
            first, wanted = np.full(len(level.lo), np.nan), self._cdf.resolves(level.hi, rest.hi)
            if not wanted.all() and self._integral:
                wanted |= self._integral.resolves(level.hi, rest.hi)
            first[wanted] = self._guess(level.lo[wanted], rest.hi[wanted])
            last, apart = first.copy(), wanted & ((level.lo != level.hi) | (rest.lo != rest.hi))
            last[apart] = self._guess(level.hi[apart], rest.lo[apart])
            lo, hi = self._beside(first, level.lo, rest.hi, -1), self._beside(last, level.hi, rest.lo, 1)
            again = np.isnan(lo) | np.isnan(hi)
            for inverse in (self._guess, self._searched) if self._functions.ppf else (self._searched,):
                if again.any():
                    new_lo = self._retried(inverse, level.lo[again], rest.hi[again], -1)
                    new_hi = self._retried(inverse, level.hi[again], rest.lo[again], 1)
                    lo[again], hi[again] = self._better(lo[again], new_lo, -1), self._better(hi[again], new_hi, 1)
                    again[again] = np.isnan(new_lo) | np.isnan(new_hi)
            lo[again] = self._better(lo[again], self._knot(level.lo[again], rest.hi[again], -1), -1)
            hi[again] = self._better(hi[again], self._knot(level.hi[again], rest.lo[again], 1), 1)
            return Interval(down(lo, ARGUMENT), up(hi, ARGUMENT))

    def _better(self, old: Array, new: Array, side: int) -> Array:
        """The closer of two bounds. With no density to vouch for the CDF, the quantile function's is kept."""
        if self._functions.density is None:
            return np.where(np.isnan(old), new, old)
        return np.asarray(np.fmax(old, new) if side < 0 else np.fmin(old, new))

    def _beside(self, guess: Array, level: Array, rest: Array, side: int) -> Array:
        """A bound close beside a guess, if either CDF confirms it."""
        x = guess + side * self._margin(guess)
        found = self._confirmed(self._cdf, x, level, rest, side)
        failed = np.isnan(found) & np.isfinite(x)
        if failed.any() and self._integral:
            found[failed] = self._confirmed(self._integral, x[failed], level[failed], rest[failed], side)
        return found

    def _confirmed(self, cdf: CheckedCdf, x: Array, level: Array, rest: Array, side: int) -> Array:
        """`x` where it is surely below (side −1) or above (1) the quantile, and NaN elsewhere."""
        level, rest = cdf.moved(level, rest, side)
        possible = (level > 0) & (rest > 0) & (x <= cdf.x[-1] if side < 0 else x >= cdf.x[0])
        passed = x <= self._limits.lo if side < 0 else x >= self._limits.hi
        which = np.flatnonzero(possible & ~passed)
        upper = level[which] > 0.5
        tail = cdf.functions.tail(np.clip(x[which], cdf.x[0], cdf.x[-1]), upper)
        passed[which] = side * np.where(upper, rest[which] - tail, tail - level[which]) > 0
        return np.where(passed & np.isfinite(x), x, np.nan)

    def _retried(self, inverse: _Inverse, level: Array, rest: Array, side: int) -> Array:
        """A bound from a level that is moved by twice its error, so that noise in the CDF cannot fail it."""
        aim, aim_rest = self._cdf.moved(level, rest, side, times=2)
        x, inside = self._knot(level, rest, side), (aim > 0) & (aim_rest > 0) & self._cdf.resolves(level, rest)
        if inside.any():
            found = inverse(aim[inside], aim_rest[inside])
            found += side * 4 * (CLOSE * np.abs(found) + NEAR_ZERO)
            x[inside] = self._confirmed(self._cdf, found, level[inside], rest[inside], side)
        return x

    def _knot(self, level: Array, rest: Array, side: int) -> Array:
        """The last resort: the nearest knot on that side."""
        level, rest = self._cdf.moved(level, rest, side)
        bracket = self._cdf.bracket(level, rest)
        return np.where((level > 0) & (rest > 0), bracket.lo if side < 0 else bracket.hi, side * np.inf)

    def _margin(self, x: Array) -> Array:
        """How far from a guess its bounds are first tried."""
        low, median, high = np.interp([0.25, 0.5, 0.75], self._cdf.below, self._cdf.x)
        size = np.fmin(np.abs(x), np.abs(x - median) + _FAR_FROM_ZERO * (high - low))
        room = np.abs(np.minimum(x - self._limits.lo, self._limits.hi - x))
        margin = np.maximum(_FIRST_TRY * (size + np.minimum(high - low, room)), ARGUMENT * np.abs(x))
        return np.asarray(margin + 4 * NEAR_ZERO)

    def _guess(self, level: Array, rest: Array) -> Array:
        functions = self._functions
        if functions.ppf is None:
            return self._searched(level, rest)
        upper = level > 0.5 if functions.isf else (rest < _THIN_TAIL) & functions.accurate_top
        x = np.empty(len(level))
        x[~upper] = functions.ppf(level[~upper])
        if upper.any():
            x[upper] = functions.isf(rest[upper]) if functions.isf else self._searched(level[upper], rest[upper])
        return x

    def _searched(self, level: Array, rest: Array) -> Array:
        """All quantiles at once from the CDF, where SciPy would search for one at a time."""
        knots, x = self._cdf, np.full(len(level), np.nan)
        index = knots.first_reaching(level, rest)
        inside = (index > 0) & (index < len(knots.x))
        index, upper, wanted = index[inside], level[inside] > 0.5, np.minimum(level, rest)[inside]
        least = np.where(upper, knots.upper.around(wanted).lo, knots.lower.around(wanted).lo)
        noise = (1 - least / wanted) / 2  # a search that came closer would only chase the CDF's rounding

        def gap(tail: Array, which: Array | slice) -> Array:
            """In logarithms a tail is nearly straight, which suits the secant method."""
            with np.errstate(all="ignore"):
                ratio = np.maximum(tail, 0) / wanted[which]
                return np.where(np.abs(ratio - 1) <= noise[which], 0, np.where(upper[which], -1, 1) * np.log(ratio))

        x[inside] = crossings(
            lambda points, which: gap(self._functions.tail(points, upper[which]), which),
            knots.x[index - 1],
            knots.x[index],
            *(gap(np.where(upper, knots.above[k], knots.below[k]), slice(None)) for k in (index - 1, index)),
        )
        return x
