"""A rough idea of where the output lies. It starts a search and scales a gap, and proves nothing."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from evidence.problem.case import Case
from evidence.ranges.formula import Formula, range_within
from evidence.rigorous.exact import LARGEST, Array, Exact, nearest
from evidence.rigorous.intervals import Interval

_DRAWS = 400
_SLICES = 40
_SEARCH_WORK = 2e5
"""Past a fifth of a second, plain intervals are guess enough."""


@dataclass(frozen=True, eq=False)
class Spread:
    values: Array
    """The finite ends of some cells' images."""
    rounding: float = 0.0

    @staticmethod
    def of(image: Interval, rounding: float = 0.0) -> Spread:
        ends = np.append(image.lo, image.hi)
        return Spread(ends[np.abs(ends) < 1e300] if (np.abs(ends) < 1e300).any() else np.zeros(1), rounding)

    @staticmethod
    def sampled(case: Case) -> Spread:
        """From a few slices' middle levels, since an input's quantiles may be slow."""
        rng = np.random.default_rng(0)
        levels, box = (np.arange(_SLICES) + 0.5) / _SLICES, {}
        draws = rng.integers(_SLICES, size=(len(case.coupling.levels), _DRAWS))
        for name in case.model.names:
            level, sign = case.coupling.place[name]
            box[name] = case.inputs[name].cut(levels).spread(levels.shape)[::sign][draws[level]]
        model = case.model
        image = range_within(model, box, _SEARCH_WORK) if isinstance(model, Formula) else model.enclose(box)
        return Spread.of(image, model.noise({name: x[:9] for name, x in box.items()}))

    def quantile(self, p: float) -> float:
        return float(np.quantile(self.values, p))

    @cached_property
    def width(self) -> float:
        """From the 10% to the 90% point, and never mere rounding."""
        high = self.quantile(0.9)
        widths = (high - self.quantile(0.1), float(np.ptp(self.values)), abs(high))
        return next((each for each in widths if each > self.rounding), 1.0)

    @property
    def step(self) -> float:
        """A first stride for a search over thresholds."""
        return self.width / 50

    def relative(self, outer: Exact, inner: Exact) -> float:
        """The gap between two values, relative to their size, or near zero to a thousandth of the width."""
        low, high = nearest(outer), nearest(inner)
        if low == high or high == -LARGEST:
            return 0.0
        gap = (high - low) / max(min(abs(low), abs(high)), self.width / 1000)
        return math.inf if math.isnan(gap) else gap
