"""SciPy's distributions as inputs, with an allowance for the error of their quantile functions."""

from typing import Any

import numpy as np

from evidence.core.grid import Grid
from evidence.core.intervals import ROUNDING, Interval, down, up
from evidence.core.numbers import Array
from evidence.inputs.base import Ends, Input
from evidence.inputs.scipy_quantiles import Quantiles

QUANTILE = 2.0**-36
"""Relative allowance, about 1.5e-11, for SciPy's quantiles and for the jumps of a discrete CDF."""
_ROUND_TRIP = 1e-6


class Distribution(Input):
    """A precise distribution, frozen or new-style."""

    def __init__(self, source: Any) -> None:
        self._quantiles = Quantiles(source)
        self._discrete, self._limits = self._quantiles.discrete, self._quantiles.limits

    def _enclose(self, u: Interval) -> Interval:
        if self._discrete:
            lo = Interval.decimals(self._quantiles.atom(u.lo - _leeway(u.lo))).lo
            hi = Interval.decimals(self._quantiles.atom(u.hi + _leeway(u.hi))).hi
        else:
            first = self._quantiles.at(u.lo)
            last = first if u.hi is u.lo else self._quantiles.at(u.hi)
            with np.errstate(all="ignore"):
                lo, hi = down(first - self._error(first)), up(last + self._error(last))
            lo, hi = np.where(np.isfinite(first), lo, np.nan), np.where(np.isfinite(last), hi, np.nan)
        lo = np.where(u.lo >= 1, down(self._limits.hi, 8 * ROUNDING), lo)
        hi = np.where(u.hi <= 0, up(self._limits.lo, 8 * ROUNDING), hi)
        return Interval(np.fmax(lo, self._limits.lo), np.fmin(hi, self._limits.hi))

    def _error(self, x: Array) -> Array:
        room = np.minimum(x - self._limits.lo, self._limits.hi - x)
        result: Array = QUANTILE * (np.abs(x) + np.minimum(self._quantiles.spread, np.abs(room)))
        return result

    def cut(self, u: Array, alpha: Any = None, *, nominal: bool = False) -> Interval:
        x = self._quantiles.at(u)
        if not np.isfinite(x).all():
            return self._enclose(Interval(u, u))
        return Interval(x, x)

    def ends(self, u: Interval) -> Ends:
        x = self._enclose(u)
        if not self._discrete:
            # Some quantile functions fail far out. Where the CDF disagrees, nothing is claimed.
            low_ok = self._beyond(x.lo, u.lo, 1) | (u.lo <= 0) | (u.lo >= 1)
            high_ok = self._beyond(x.hi, u.hi, -1) | (u.hi <= 0) | (u.hi >= 1)
            x = Interval(np.where(low_ok, x.lo, self._limits.lo), np.where(high_ok, x.hi, self._limits.hi))
        if np.ndim(x.lo) == 1 and np.all(np.diff(u.lo) >= 0):  # a quantile lies between its neighbours
            x = Interval(np.maximum.accumulate(x.lo), np.minimum.accumulate(x.hi[::-1])[::-1])
        return x, x

    def _beyond(self, x: Array, u: Array, sign: int) -> Any:
        """Whether the CDF at `x` is at most (sign 1) or at least (-1) `u`, up to its own accuracy."""
        return sign * self._quantiles.excess(x, u) <= _ROUND_TRIP * np.minimum(u, 1 - u) + 2.0**-50

    def grid(self, size: int) -> Grid:
        if not self._discrete:
            return super().grid(size)
        # One slice for each value, and a sliver around each jump, whose level is known only nearly.
        jumps = self._quantiles.jumps(Grid.graded(8 * size).levels.lo)
        if 2 * len(jumps) >= size:
            return super().grid(size)
        margin = 2 * _leeway(jumps) + 2.0**-51
        return Grid.of_levels(np.concatenate([jumps - margin, jumps + margin]))


def _leeway(u: Array) -> Array:
    result: Array = QUANTILE * np.minimum(u, 1 - u) + 2.0**-51 * ((u > 0.5) & (u < 1))
    return result
