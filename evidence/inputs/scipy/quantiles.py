"""Quantiles of a continuous SciPy distribution from its quantile function or its CDF, with their allowance."""

from functools import cached_property

import numpy as np

from evidence.inputs.scipy.calls import Functions
from evidence.inputs.scipy.roots import Knots, crossings
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rounding import ROUNDING, down, up

QUANTILE = 2.0**-36
"""Relative allowance, about 1.5e-11, for SciPy's quantiles and for the jumps of a discrete CDF."""
NEAR_ONE = 2.0**-51
"""Absolute allowance for a tail probability that was computed as 1 less the CDF."""
_ROUND_TRIP = 1e-6
_FAR_FROM_ZERO = 1000
"""A location of more interquartile ranges than this adds only its rounding to a quantile's error."""
_THIN_TAIL = 2.0**-20
"""Below this mass, the allowance for a quantile no longer covers NEAR_ONE."""


class Quantiles:
    """Each method takes levels inside (0, 1), and `rest`, which is 1 less the level and keeps its digits."""

    def __init__(self, functions: Functions) -> None:
        self._functions, self._limits = functions, functions.limits.floats()

    def at(self, level: Array, rest: Array) -> Array:
        """The quantiles; NaN where they cannot be found."""
        functions = self._functions
        if functions.ppf is None:
            return self._searched(level, rest)
        upper = level > 0.5 if functions.isf else (rest < _THIN_TAIL) & functions.accurate_top
        x = np.empty(len(level))
        x[~upper] = functions.ppf(level[~upper])
        if upper.any():
            x[upper] = functions.isf(rest[upper]) if functions.isf else self._searched(level[upper], rest[upper])
        return x

    def enclose(self, level: Interval, rest: Interval) -> Interval:
        """Bounds on the quantiles; NaN where nothing can be claimed."""
        doubt = 0.0 if self._functions.accurate_top else NEAR_ONE * (rest.lo < _THIN_TAIL)
        low, high = (level.lo - doubt, rest.hi + doubt), (level.hi + doubt, rest.lo - doubt)
        first = self.at(*low)
        last, apart = first.copy(), (low[0] != high[0]) | (low[1] != high[1])
        last[apart] = np.nan
        apart &= high[1] > 0
        last[apart] = self.at(high[0][apart], high[1][apart])
        with np.errstate(all="ignore"):
            lo, hi = down(first - self._error(first)), up(last + self._error(last))
        # Some quantile functions fail far out, so the CDF must agree.
        return Interval(
            np.where(np.isfinite(first) & self._agrees(lo, *low, sign=1), lo, np.nan),
            np.where(np.isfinite(last) & self._agrees(hi, *high, sign=-1), hi, np.nan),
        )

    @cached_property
    def _quartiles(self) -> Array:
        levels = np.array([0.25, 0.5, 0.75])
        return self.at(levels, 1 - levels)

    def _error(self, x: Array) -> Array:
        low, median, high = self._quartiles
        spread = np.nan_to_num(high - low, nan=np.inf)
        size = np.fmin(np.abs(x), np.abs(x - median) + _FAR_FROM_ZERO * spread)
        room = np.abs(np.minimum(x - self._limits.lo, self._limits.hi - x))
        result: Array = np.maximum(QUANTILE * (size + np.minimum(spread, room)), 2 * ROUNDING * np.abs(x))
        return result

    def _agrees(self, x: Array, level: Array, rest: Array, sign: int) -> Array:
        """Whether the CDF at `x` is at most (sign 1) or at least (-1) the level, up to its own accuracy."""
        upper = level > 0.5
        tail = self._functions.tail(np.clip(x, self._limits.lo, self._limits.hi), upper)
        excess = np.where(upper, rest - tail, tail - level)
        return np.asarray(sign * excess <= _ROUND_TRIP * np.minimum(level, rest) + 2 * NEAR_ONE)

    @cached_property
    def _knots(self) -> Knots:
        return Knots.of(self._functions)

    def _searched(self, level: Array, rest: Array) -> Array:
        """All quantiles at once from the CDF, where SciPy would search for one at a time."""
        knots, x = self._knots, np.full(len(level), np.nan)
        index = knots.first_reaching(level, rest)
        inside = (index > 0) & (index < len(knots.x))
        index, upper, wanted = index[inside], level[inside] > 0.5, np.minimum(level, rest)[inside]

        def gap(tail: Array, which: Array | slice) -> Array:
            """In logarithms a tail is nearly straight, which suits the secant method."""
            with np.errstate(divide="ignore", over="ignore"):
                return np.asarray(np.where(upper[which], -1, 1) * np.log(np.maximum(tail, 0) / wanted[which]))

        x[inside] = crossings(
            lambda points, which: gap(self._functions.tail(points, upper[which]), which),
            knots.x[index - 1],
            knots.x[index],
            *(gap(np.where(upper, knots.above[k], knots.below[k]), slice(None)) for k in (index - 1, index)),
        )
        return x
