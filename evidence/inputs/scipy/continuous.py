"""SciPy's continuous distributions as inputs."""

from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from evidence.inputs.base import Ends, Input
from evidence.inputs.levels import complement, in_order
from evidence.inputs.scipy.calls import Functions, functions_of
from evidence.inputs.scipy.discrete import Discrete
from evidence.inputs.scipy.fitted import Fitted
from evidence.inputs.scipy.growth import tails_of
from evidence.inputs.scipy.histogram import BinnedQuantiles, is_histogram
from evidence.inputs.scipy.identity import StandardForm, standard_form
from evidence.inputs.scipy.knots import FailedCdfError
from evidence.inputs.scipy.quantiles import Quantiles
from evidence.inputs.tails import Tails
from evidence.rigorous.allowances.scipy_functions import near_end
from evidence.rigorous.exact import Array, Exact, nearest
from evidence.rigorous.intervals import Interval
from evidence.rigorous.rational import Span


def distribution(source: Any, **placing: Fraction) -> Input:
    """A precise SciPy distribution, frozen or new-style. `placing` is its `loc` and `scale` as exact numbers."""
    form = replace(standard_form(source), **placing)  # type: ignore[arg-type]
    functions = functions_of(form)
    # Floats would round loc + scale·end.
    limits = functions.limits * Span(form.scale, form.scale) + Span(form.loc, form.loc)
    return (Discrete if functions.discrete else Continuous)(functions, form, limits)


class Continuous(Input):
    """A distribution whose cuts are points, known to within an allowance."""

    one_valued = True

    def __init__(self, functions: Functions, form: StandardForm, limits: Span) -> None:
        self._functions, self._form, self.limits = functions, form, limits

    @cached_property
    def _quantiles(self) -> BinnedQuantiles | Fitted | Quantiles:
        if is_histogram(self._form.variable):
            return BinnedQuantiles(self._form.variable)
        if self._functions.slow or self._functions.only_density:
            return Fitted(self._functions)
        try:
            return Quantiles(self._functions)
        except FailedCdfError:  # its density may still work
            return Fitted(self._functions)

    @cached_property
    def tails(self) -> Tails:
        return tails_of(self._form, self.limits)

    def cut(self, u: Array, alpha: Any = None, *, nominal: bool = False) -> Interval:
        levels = np.ravel(u)
        x, inside = np.full(len(levels), np.nan), (levels > 0) & (levels < 1)
        x[inside] = self._quantiles.at(levels[inside], 1 - levels[inside])
        with np.errstate(over="ignore", under="ignore"):
            x = x * nearest(self._form.scale) + nearest(self._form.loc)
        lo, hi, failed = x, x.copy(), ~np.isfinite(x)
        if failed.any():
            found = self.ends(Interval(levels[failed], levels[failed]))[0]
            lo[failed], hi[failed] = found.lo, found.hi
        return Interval(lo.reshape(np.shape(u)), hi.reshape(np.shape(u)))

    def ends(self, u: Interval) -> Ends:
        shape, limits = np.broadcast(u.lo, u.hi).shape, self.limits.floats()
        level, rest = (each.spread(shape).map(np.ravel) for each in (u, complement(u)))
        lo = np.where(rest.hi <= 0, near_end(limits.hi, -1), np.nan)
        hi = np.where(level.hi <= 0, near_end(limits.lo, 1), np.nan)
        inside = (level.hi > 0) & (rest.hi > 0)
        if inside.any():
            found = self._placed(self._quantiles.enclose(level[inside], rest[inside]))
            lo[inside] = np.where(level.lo[inside] > 0, found.lo, np.nan)
            hi[inside] = np.where(rest.lo[inside] > 0, found.hi, np.nan)
        x = in_order(Interval(np.fmax(lo, limits.lo), np.fmin(hi, limits.hi)), level, rest)
        x = x.map(lambda end: end.reshape(shape))
        return x, x

    def level_of(self, x: Exact, end: int, *, closed: bool = True) -> Interval:
        if self.limits.lo < x < self.limits.hi and isinstance(self._quantiles, Quantiles):
            level = self._quantiles.level_at(Interval.of((x - self._form.loc) / self._form.scale))
            if level is not None:
                return level
        return super().level_of(x, end, closed=closed)

    def _placed(self, standard: Interval) -> Interval:
        """loc + scale · `standard`, whose ends are NaN where nothing is known."""
        x = Interval(np.fmax(standard.lo, -np.inf), np.fmin(standard.hi, np.inf))
        x = x if self._form.scale == 1 else x * Interval.of(self._form.scale)
        return x + Interval.of(self._form.loc) if self._form.loc else x
