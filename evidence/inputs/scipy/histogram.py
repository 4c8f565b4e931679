"""The quantiles of `stats.rv_histogram`, from its bins as exact numbers."""

from fractions import Fraction
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from evidence.core.errors import EvidenceError
from evidence.core.numbers import finite
from evidence.rigorous.exact import Array, float_above, float_below
from evidence.rigorous.intervals import Interval


def is_histogram(source: Any) -> bool:
    from scipy import stats

    return type(getattr(source, "dist", source)) is stats.rv_histogram


class BinnedQuantiles:
    """Quantiles with the methods of `Quantiles`. At the level of an empty bin, the quantile is that bin's start."""

    def __init__(self, source: Any) -> None:
        self._family = getattr(source, "dist", source)

    @cached_property
    def _bins(self) -> tuple[Interval, Interval, Interval]:
        """The start and the stop of each bin that has mass, and the levels between those bins."""
        heights, edges = (np.asarray(each, float) for each in self._family._histogram)  # noqa: SLF001
        masses = [finite(each, "a bin's height") for each in heights.tolist()]
        if self._family._density is not False:  # noqa: SLF001
            ends = pairwise(finite(each, "a bin's edge") for each in edges.tolist())
            masses = [mass * (stop - start) for mass, (start, stop) in zip(masses, ends, strict=True)]
        kept = np.array([mass > 0 for mass in masses])
        if np.any(heights < 0) or not kept.any() or np.any(np.diff(edges) < 0):
            raise EvidenceError("a histogram needs rising edges, and heights of at least 0 that are not all 0")
        sums = list(accumulate(filter(None, masses), initial=Fraction(0)))
        levels = Interval(*(np.array([end(each / sums[-1]) for each in sums]) for end in (float_below, float_above)))
        return Interval.decimals(edges[:-1][kept]), Interval.decimals(edges[1:][kept]), levels

    def at(self, level: Array, rest: Array) -> Array:
        return np.asarray(self._family.ppf(level))

    def enclose(self, level: Interval, rest: Interval) -> Interval:
        levels = self._bins[2]
        first, last = np.searchsorted(levels.hi[1:], level.lo), np.searchsorted(levels.lo[1:], level.hi)
        return Interval(self._in_bins(first, level.lo).lo, self._in_bins(last, level.hi).hi)

    def _in_bins(self, which: Array, level: Array) -> Interval:
        starts, stops, levels = self._bins
        share = (Interval(level, level) - levels[which]) / (levels[which + 1] - levels[which])
        x = starts[which] + share.clip(Interval(0.0, 1.0)) * (stops[which] - starts[which])
        return x.clip(Interval(starts.lo[which], stops.hi[which]))
