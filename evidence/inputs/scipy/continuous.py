"""SciPy's continuous distributions as inputs."""

from collections.abc import Callable
from fractions import Fraction
from functools import cached_property, partial
from typing import Any

import numpy as np

from evidence.inputs.base import Ends, Input
from evidence.inputs.levels import complement, in_order
from evidence.inputs.scipy.calls import Functions, functions_of
from evidence.inputs.scipy.discrete import Discrete
from evidence.inputs.scipy.fitted import Fitted
from evidence.inputs.scipy.growth import tails_of
from evidence.inputs.scipy.quantiles import Quantiles
from evidence.inputs.tails import Tails
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rounding import ROUNDING, down, up


def distribution(source: Any, loc: Fraction | None = None) -> Input:
    """A precise SciPy distribution, frozen or new-style. `loc` is its location as an exact number."""
    functions = functions_of(source, loc)
    tails = partial(tails_of, source, functions.limits)
    return Discrete(functions, tails) if functions.discrete else Continuous(functions, tails)


class Continuous(Input):
    """A distribution whose cuts are points, known to within an allowance."""

    one_valued = True

    def __init__(self, functions: Functions, tails: Callable[[], Tails]) -> None:
        fitted = functions.slow or functions.only_density
        self._quantiles = Fitted(functions) if fitted else Quantiles(functions)
        self.limits = functions.limits
        self._closed_form = tails

    @cached_property
    def tails(self) -> Tails:
        return self._closed_form()

    def cut(self, u: Array, alpha: Any = None, *, nominal: bool = False) -> Interval:
        levels = np.ravel(u)
        x, inside = np.full(len(levels), np.nan), (levels > 0) & (levels < 1)
        x[inside] = self._quantiles.at(levels[inside], 1 - levels[inside])
        lo, hi, failed = x, x.copy(), ~np.isfinite(x)
        if failed.any():
            found = self.ends(Interval(levels[failed], levels[failed]))[0]
            lo[failed], hi[failed] = found.lo, found.hi
        return Interval(lo.reshape(np.shape(u)), hi.reshape(np.shape(u)))

    def ends(self, u: Interval) -> Ends:
        shape, limits = np.broadcast(u.lo, u.hi).shape, self.limits.floats()
        level, rest = (each.spread(shape).map(np.ravel) for each in (u, complement(u)))
        lo = np.where(rest.hi <= 0, down(limits.hi, 8 * ROUNDING), np.nan)
        hi = np.where(level.hi <= 0, up(limits.lo, 8 * ROUNDING), np.nan)
        inside = (level.hi > 0) & (rest.hi > 0)
        if inside.any():
            found = self._quantiles.enclose(level[inside], rest[inside])
            lo[inside] = np.where(level.lo[inside] > 0, found.lo, np.nan)
            hi[inside] = np.where(rest.lo[inside] > 0, found.hi, np.nan)
        x = in_order(Interval(np.fmax(lo, limits.lo), np.fmin(hi, limits.hi)), level, rest)
        x = x.map(lambda end: end.reshape(shape))
        return x, x
