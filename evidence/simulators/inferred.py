"""A monotone simulator as far as some runs show it. It makes no run of its own.

With each input turned so that the output rises with it, the output at a point is at least that of every run below the
point, and at most that of every run above it. So each run settles two orthants, for all thresholds at once.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np

from evidence.core.events import Event
from evidence.ranges.model import Model
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Box, Interval
from evidence.simulators.blackbox import BlackBox, exceeds

_COMPARED_AT_ONCE = 500
"""Runs that are compared with all others in one array."""


def at_or_below(first: Array, second: Array) -> Array:
    """For each row of `first` and each of `second`, whether the one is nowhere greater than the other."""
    below = np.ones((len(first), len(second)), bool)
    for own, other in zip(first.T, np.ascontiguousarray(second.T), strict=True):
        below &= own[:, None] <= other
    return below


class Inferred(Model):
    """`points` has a row for each run, and `values` its output, which is NaN if it failed."""

    nominal = costly = True

    def __init__(self, simulator: BlackBox, points: Array, values: Array) -> None:
        self.simulator, self.names = simulator, simulator.names
        self.signs = np.array([simulator.directions.get(name, 1) for name in self.names])
        good = ~np.isnan(values)
        self.points, self.values, self.failed = points[good], values[good], points[~good]

    def check(self, start: int = 0) -> None:
        """Refuse runs that contradict the declared directions. Those before `start` agree with each other."""
        turned = self.points * self.signs
        for first in range(max(0, start - len(self.failed)), len(turned), _COMPARED_AT_ONCE):
            rows = slice(first, first + _COMPARED_AT_ONCE)
            for sign in (1, -1):
                own, other = np.nonzero(
                    at_or_below(sign * turned[rows], sign * turned)
                    & (sign * self.values[rows, None] > sign * self.values)
                )
                own = own + first
                wrong = exceeds(sign * self.values[own], sign * self.values[other])
                if wrong.any():
                    self._refuse(own[wrong], other[wrong])

    def _refuse(self, own: Array, other: Array) -> None:
        """Name the pair of runs that differ in the fewest inputs."""
        differ = self.points[own] != self.points[other]
        k = differ.sum(axis=1).argmin()
        names = " or ".join(name for name, differs in zip(self.names, differ[k], strict=True) if differs)
        a, b = own[k], other[k]
        raise self.simulator.contradiction(
            self.points[a], self.values[a], self.points[b], self.values[b], f" in {names}"
        )

    def _floor(self, corner: Sequence[Array], sign: int) -> Array:
        """The greatest sign·Y of the runs below each corner. Corners are turned so that sign·Y rises with them.

        It is a running maximum over the lattice of the corners' coordinates, so it suits the cells of a table.
        """
        runs, below = self.points * self.signs * sign, np.ones(len(self.points), bool)
        shape, of_runs, of_corners = [1], [np.zeros(len(runs), int)], [np.zeros((), int)]
        for own, coordinates in zip(runs.T, corner, strict=True):
            steps = np.unique(coordinates)
            below &= own <= steps[-1]
            if len(steps) > 1:
                shape.append(len(steps))
                of_runs.append(np.searchsorted(steps, own))
                of_corners.append(np.searchsorted(steps, coordinates))
        floor = np.full(shape, -np.inf)
        np.maximum.at(floor, tuple(each[below] for each in of_runs), sign * self.values[below])
        for axis in range(1, floor.ndim):
            np.maximum.accumulate(floor, axis=axis, out=floor)
        return np.asarray(floor[tuple(of_corners)])

    def corner(self, box: Box, sign: int) -> list[Array]:
        """The corner of each cell at which sign·Y is least, turned so that sign·Y rises with each coordinate."""
        return [np.asarray(box[n].signed(sign * int(s)).lo) for n, s in zip(self.names, self.signs, strict=True)]

    def _holds_a_failure(self, box: Box) -> Array:
        ends = [(np.minimum(box[name].lo, box[name].hi), np.maximum(box[name].lo, box[name].hi)) for name in self.names]
        found = np.zeros((), bool)
        for point in self.failed:
            inside = ((lo <= x) & (x <= hi) for x, (lo, hi) in zip(point, ends, strict=True))
            found = found | reduce(np.logical_and, inside)
        return found

    def enclose(self, box: Box) -> Interval:
        lo, hi = self._floor(self.corner(box, 1), 1), -self._floor(self.corner(box, -1), -1)
        failed = self._holds_a_failure(box)
        # Runs may disagree by a solver's rounding, which must not leave a range empty.
        return Interval(
            np.where(failed, -np.inf, Interval.at(np.minimum(lo, hi)).lo),
            np.where(failed, np.inf, Interval.at(np.maximum(lo, hi)).hi),
        )

    def attain(self, inner: Box) -> Interval:
        lo, hi = (-sign * self._floor([-each for each in self.corner(inner, sign)], -sign) for sign in (1, -1))
        failed = self._holds_a_failure(inner)
        return Interval(np.where(failed, np.inf, lo), np.where(failed, -np.inf, hi))

    def adapt(self, event: Event, denominators: Mapping[str, int | None]) -> Event:
        return self.simulator.adapt(event, denominators)
