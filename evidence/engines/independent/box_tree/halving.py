"""A table of slices halved again and again, with a straight line that encloses it on each part.

Parts are numbered as in a heap: 1 is the whole, and the halves of k are 2k and 2k + 1.
"""

from __future__ import annotations

import numpy as np

from evidence.core import deadline, work
from evidence.rigorous.allowances.box_tree import line_error
from evidence.rigorous.allowances.masses import kept_positive
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval

LEAST, GREATEST, CENTRE, SLOPE, ERROR, BEND = range(6)
"""The columns of `Halving.lines`: the range; a line in ε from −1 to 1 with its error; and what halving can remove."""
_SEGMENTS = 16
"""A part's line is fitted to the lines of this many smaller parts, which is quicker and loses under 1% of its error."""
_LINE_WORK = 0.5
"""Microseconds for each slice, to fit the lines of all parts."""


class Halving:
    def __init__(self, masses: Array) -> None:
        self.slices = 1 << (len(masses) - 1).bit_length()
        """Parts from this number on are single slices."""
        # Empty slices pad the table to a power of two.
        self.starts = np.arange(self.slices + 1) * len(masses) // self.slices
        padded = np.where(np.diff(self.starts) > 0, masses[self.starts[:-1]], 0.0)
        layers = [padded]
        while len(layers[-1]) > 1:
            layers.append(layers[-1][::2] + layers[-1][1::2])
        self.masses: Array = np.concatenate([np.zeros(1), *reversed(layers)])

    def span(self, parts: Array) -> tuple[Array, Array]:
        """The first slice of each part, and the one after its last."""
        size = self.slices >> (np.frexp(parts)[1] - 1)
        return self.starts[parts * size - self.slices], self.starts[(parts + 1) * size - self.slices]

    def lines(self, values: Interval) -> Array:
        """A row for each part. ε is uniform on a part, since it is linear in the level."""
        work.charge(_LINE_WORK * self.slices)
        table, count = np.zeros((2 * self.slices, 6)), self.slices
        lo, hi = values.lo[self.starts[:-1]], values.hi[self.starts[:-1]]
        least, greatest, noise = lo, hi, hi - lo
        while count:
            deadline.check()
            rows, finer = table[count : 2 * count], min(self.slices, _SEGMENTS * count)
            if finer == self.slices:
                first = last = Interval(lo, hi)
            else:  # a finer part's line and its error are all that need be known of it
                centre, slope, error = table[finer : 2 * finer, CENTRE:BEND].T
                first, last = (Interval(end - error, end + error) for end in (centre - slope, centre + slope))
            first, last = (each.map(lambda end, count=count: end.reshape(count, -1)) for each in (first, last))  # type: ignore[misc]
            masses = self.masses[finer : 2 * finer].reshape(count, -1) * (
                2 / kept_positive(self.masses[count : 2 * count, None])
            )
            stops = masses @ np.triu(np.ones((finer // count,) * 2)) - 1
            centre, slope, error = fitted(first, last, stops - masses, stops)
            error += line_error(np.maximum(greatest, -least), slope)
            rows[:] = np.column_stack([least, greatest, centre, slope, error, np.maximum(error - noise, 0.0)])
            if count > 1:
                least, greatest = np.minimum(least[::2], least[1::2]), np.maximum(greatest[::2], greatest[1::2])
                noise = np.minimum(noise[::2], noise[1::2])
            count //= 2
        return table


def fitted(first: Interval, last: Interval, starts: Array, stops: Array) -> tuple[Array, Array, Array]:
    """The centre, slope and error of a chord along each row of segments within [−1, 1].

    A segment runs straight from the values `first` at its start to the values `last` at its stop.
    """
    slope = (last.lo[:, -1] + last.hi[:, -1] - first.lo[:, 0] - first.hi[:, 0]) / 4
    early, late = slope[:, None] * starts, slope[:, None] * stops
    below = np.minimum(first.lo - early, last.lo - late).min(axis=1)
    above = np.maximum(first.hi - early, last.hi - late).max(axis=1)
    return (above + below) / 2, slope, (above - below) / 2
