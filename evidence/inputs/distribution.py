"""SciPy's distributions as inputs, with an allowance for the error of their quantile functions."""

import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from evidence.core.errors import EvidenceError
from evidence.core.grid import Grid
from evidence.core.intervals import ROUNDING, Interval, down, up
from evidence.core.numbers import Array
from evidence.inputs.base import Ends, Input

QUANTILE = 2.0**-36
"""Relative allowance, about 1.5e-11, for SciPy's quantiles and for the jumps of a discrete CDF."""
_ROUND_TRIP = 1e-6


def _quietly(function: Callable[[Array], Any], x: Array) -> Array:
    """SciPy warns where it loses accuracy; the round trip through the CDF deals with that."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        try:
            return np.asarray(function(x), float)
        except (ArithmeticError, RuntimeError, ValueError):
            return np.full(np.shape(x), np.nan)


class Distribution(Input):
    """A precise distribution, frozen or new-style."""

    def __init__(self, source: Any) -> None:
        new_style = hasattr(source, "icdf")
        names = ("icdf", "iccdf", "cdf", "ccdf") if new_style else ("ppf", "isf", "cdf", "sf")
        self._ppf, self._isf, self._cdf, self._sf = (getattr(source, name) for name in names)
        self._discrete = (
            any(kind.__name__ == "DiscreteDistribution" for kind in type(source).__mro__)
            if new_style
            else not hasattr(getattr(source, "dist", source), "pdf")
        )
        self._lattice = not hasattr(getattr(source, "dist", source), "xk")
        self._limits = _support(source)

    @cached_property
    def _spread(self) -> float:
        quartiles = _quietly(self._ppf, np.array([0.25, 0.75]))
        return float(np.nan_to_num(quartiles[1] - quartiles[0], nan=np.inf))

    def _quantile(self, u: Array) -> Array:
        x, upper = np.empty(np.shape(u)), u > 0.5
        x[~upper], x[upper] = _quietly(self._ppf, u[~upper]), _quietly(self._isf, 1 - u[upper])
        return np.where(u <= 0, self._limits.lo, np.where(u >= 1, self._limits.hi, x))

    def _atom(self, u: Array) -> Array:
        """The discrete quantile, moved to where the CDF puts it: SciPy's can be off near a jump. NaN if far off."""
        levels = np.ravel(u)
        x, unsure = self._quantile(levels), np.flatnonzero((levels > 0) & (levels < 1))
        for _ in range(16):
            short, spare = ~self._reaches(x[unsure], levels[unsure]), self._reaches(x[unsure] - 1, levels[unsure])
            x[unsure] += 1.0 * short - spare
            unsure = unsure[short | spare]
            if not len(unsure):
                break
        x[unsure] = np.nan
        return x.reshape(np.shape(u))

    def _reaches(self, x: Array, u: Array) -> Any:
        return (self._excess(x, u) >= 0) | (self._excess(_just_past(x), u) >= 0)

    def _excess(self, x: Array, u: Array) -> Array:
        """The CDF at `x` less `u`, from the nearer tail."""
        excess, upper = np.empty(np.shape(u)), u > 0.5
        excess[~upper] = _quietly(self._cdf, x[~upper]) - u[~upper]
        excess[upper] = (1 - u[upper]) - _quietly(self._sf, x[upper])
        return excess

    def _enclose(self, u: Interval) -> Interval:
        if self._discrete:
            lo = Interval.decimals(self._atom(u.lo - _leeway(u.lo))).lo
            hi = Interval.decimals(self._atom(u.hi + _leeway(u.hi))).hi
        else:
            first = self._quantile(u.lo)
            last = first if u.hi is u.lo else self._quantile(u.hi)
            with np.errstate(all="ignore"):
                lo, hi = down(first - self._error(first)), up(last + self._error(last))
            lo, hi = np.where(np.isfinite(first), lo, np.nan), np.where(np.isfinite(last), hi, np.nan)
        lo, hi = (
            np.where(u.lo >= 1, down(self._limits.hi, 8 * ROUNDING), lo),
            np.where(u.hi <= 0, up(self._limits.lo, 8 * ROUNDING), hi),
        )
        return Interval(np.fmax(lo, self._limits.lo), np.fmin(hi, self._limits.hi))

    def _error(self, x: Array) -> Array:
        room = np.minimum(x - self._limits.lo, self._limits.hi - x)
        result: Array = QUANTILE * (np.abs(x) + np.minimum(self._spread, np.abs(room)))
        return result

    def cut(self, u: Array, alpha: Any = None, *, nominal: bool = False) -> Interval:
        x = self._quantile(u)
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
        return sign * self._excess(x, u) <= _ROUND_TRIP * np.minimum(u, 1 - u) + 2.0**-50

    def grid(self, size: int) -> Grid:
        if not self._discrete:
            return super().grid(size)
        # One slice for each value, and a sliver around each jump, whose level is known only nearly.
        atoms = self._atoms(Grid.graded(8 * size).levels.lo)
        jumps = np.fmax(_quietly(self._cdf, atoms), _quietly(self._cdf, _just_past(atoms)))
        jumps = jumps[(jumps > 0) & (jumps < 1)]
        if 2 * len(jumps) >= size:
            return super().grid(size)
        margin = 2 * _leeway(jumps) + 2.0**-51
        return Grid.of_levels(np.concatenate([jumps - margin, jumps + margin]))

    def _atoms(self, levels: Array) -> Array:
        """The values at these levels. Many families search for each quantile, so counting is far quicker."""
        first, last = self._quantile(levels[[1, -2]])
        if self._lattice and last - first < len(levels):
            return first + np.arange(last - first + 0.5)
        atoms = np.unique(self._quantile(levels))
        return atoms[np.isfinite(atoms)]


def _just_past(x: Array) -> Array:
    """Taking off a fractional `loc` can round a value to just below its atom."""
    result: Array = up(x) + 2.0**-40
    return result


def _leeway(u: Array) -> Array:
    result: Array = QUANTILE * np.minimum(u, 1 - u) + 2.0**-51 * ((u > 0.5) & (u < 1))
    return result


def _support(source: Any) -> Interval:
    try:
        with np.errstate(all="ignore"):
            lo, hi = (np.asarray(end, float) for end in source.support())
    except TypeError:
        name = getattr(source, "name", None) or getattr(source, "__name__", "family")
        raise EvidenceError(f"give the distribution its parameters, as in stats.{name}(...)") from None
    if lo.ndim or hi.ndim:
        raise EvidenceError("a distribution with array parameters is several inputs; give each its own name")
    if not lo <= hi or lo == np.inf or hi == -np.inf:
        raise EvidenceError("the parameters of the SciPy distribution are impossible (a scale must be above 0)")
    # loc + scale may have been rounded inward.
    wide = Interval.decimals(lo).lo, Interval.decimals(hi).hi
    return Interval(*(np.where(a == b, a, move(b)) for a, b, move in zip((lo, hi), wide, (down, up), strict=True)))
