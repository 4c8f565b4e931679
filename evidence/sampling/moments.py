"""Confidence intervals for the two ends of a sampled mean, variance or expected shortfall."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from evidence.core.portion import Portion
from evidence.core.randomset import offsets
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval
from evidence.sampling.confidence import Pair, hull
from evidence.sampling.means import NOWHERE, UNRELIABLE, Averaging, has_rare_inputs, reach_of
from evidence.sampling.sample import Sample, over_layers, unfinished_notes

Measure = Callable[[Interval], Array]
"""A number for each image, whose mean is wanted."""
_ALL_BUT_FIXED = 0.1
"""An end whose interval is this much narrower than the other's, such as a least variance near 0, misleads nobody."""
_FEW_BEYOND = 20
"""With fewer draws than this beyond its quantile, an expected shortfall is marked unreliable."""


@dataclass(frozen=True)
class _Average:
    interval: Pair
    reliable: bool
    doubt: float
    """How much of the interval is owed to unfinished ranges."""

    @property
    def width(self) -> float:
        return self.interval[1] - self.interval[0]


@dataclass(frozen=True, eq=False)
class Moments:
    """Each method gives an interval for each end, and what a reader must know of them."""

    layers: Sequence[Sample]
    averaging: Averaging

    def mean(self) -> tuple[list[Pair], list[str]]:
        left, right = self._reach
        ends = [self._average(lambda image: image.lo, left), self._average(lambda image: image.hi, right)]
        return [end.interval for end in ends], self._notes(ends)

    def variance(self, centres: Sequence[float]) -> tuple[list[Pair], list[str]]:
        """Each end is the mean of squared distances from its centre: to the nearest points, and to the furthest."""
        left, right = self._reach
        # An image is far from the centre if all of it is high or low; one of its ends is far if either is.
        extremes = [Interval(left.hi, np.inf), Interval(-np.inf, right.lo)], [Interval(left.lo, right.hi)]
        ends, intervals = [], []
        for furthest, centre in zip((False, True), centres, strict=True):
            distance = partial(offsets, centre=centre, furthest=furthest)
            far = np.maximum.reduce([distance(each) ** 2 for each in extremes[furthest]])
            ends.append(self._average(partial(_squared, distance), Interval(np.full(len(far), np.inf), far)))
            # The centre was fitted to the sample, which lowers the squares by the square of its own error.
            error = min(self._average(distance, NOWHERE).width / 2, 1e150)
            intervals.append((max(ends[-1].interval[0], 0.0), ends[-1].interval[1] + error**2))
        return intervals, self._notes(ends)

    def shortfall(self, portion: Portion, edges: Sequence[float]) -> tuple[list[Pair], list[str]]:
        """Each end is its quantile, plus the mean distance beyond that over the share (Rockafellar and Uryasev).

        That is stationary in the quantile, whose own error therefore hardly counts.
        """
        side, share, ends, intervals = 1 if portion.top else -1, float(portion.share), [], list[Pair]()
        for end, (edge, reach) in enumerate(zip(edges, self._reach, strict=True)):
            if not math.isfinite(edge):
                intervals.append((-math.inf, math.inf))
                continue
            far = np.maximum(reach.signed(side).hi - side * edge, 0.0) / share
            beyond = partial(_beyond, end, side, edge, share)
            ends.append(self._average(beyond, Interval(np.full(len(far), np.inf), far)))
            low, high = sorted(edge + side * each for each in ends[-1].interval)
            intervals.append((low, high))
        notes = self._notes(ends) if ends else []
        return intervals, notes + [UNRELIABLE] * (share * self.layers[0].size < _FEW_BEYOND)

    @cached_property
    def _reach(self) -> tuple[Interval, Interval]:
        return reach_of(self.layers)

    def _average(self, measure: Measure, reach: Interval) -> _Average:
        """`reach` says how far the measure may go on ever rarer draws."""
        sides = [[layer.image for layer in self.layers]]
        if not all(layer.is_finished for layer in self.layers):
            sides.append([layer.attained for layer in self.layers])
        found, centres = [], []
        for images in sides:
            rows = np.array([measure(image) for image in images])
            with np.errstate(invalid="ignore", over="ignore"):
                brackets = over_layers(rows)[: len(rows)]
                centres.append(float(brackets[0].mean()))
            found += [self.averaging.interval(each, reach, rows) for each in brackets]
        intervals, reliable = zip(*found, strict=True)
        return _Average(hull(intervals), all(reliable), abs(centres[0] - centres[-1]))

    def _notes(self, ends: Sequence[_Average]) -> list[str]:
        widest = max(end.width for end in ends)
        reliable = all(end.reliable or end.width < _ALL_BUT_FIXED * widest < np.inf for end in ends)
        notes = unfinished_notes([end.doubt for end in ends], [end.interval for end in ends])
        return notes if reliable and not has_rare_inputs(self.layers[0]) else [*notes, UNRELIABLE]


def _squared(measure: Measure, image: Interval) -> Array:
    return measure(image) ** 2


def _beyond(end: int, side: int, edge: float, share: float, image: Interval) -> Array:
    return np.asarray(np.maximum(side * ((image.hi if end else image.lo) - edge), 0.0) / share)
