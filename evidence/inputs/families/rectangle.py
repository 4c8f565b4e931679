"""The least and the greatest quantile over a rectangle of two parameters, in which it is not monotone.

Applies: where the extremes lie on the edges. That holds for a mean and an sd, since they map smoothly and one to one
onto two parameters in which every quantile is monotone.
Method: branch and bound on the logarithm of the quantile along each edge, for all levels at once. Five members cut a
piece of an edge into four steps, and steps that may hold a new extreme are the next pieces. Each step has two proved
bounds. The family bounds how far the curve can bulge between its ends, which is of second order, and nothing where the
curve is steep. On a step too long for that, the corners of the monotone parameters enclose the quantile.
Cost: five to twenty members for each edge at a level whose extremes are corners, and a few hundred at any other.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from evidence.core import deadline
from evidence.inputs.families.parameters import Corners
from evidence.inputs.levels import Level, complement
from evidence.rigorous import elementary as el
from evidence.rigorous.allowances.families import peak
from evidence.rigorous.exact import LARGEST, Array
from evidence.rigorous.intervals import Interval, union
from evidence.rigorous.rounding import LIBRARY

_STEPS = 4
"""A power of two, so that every point of an edge is an exact share of it."""
_DEEPEST = 24
"""Rounds, after which a step is as short as the rounding of its parameters."""
_TOLERANCE = 2.0**-34
"""Relative gap at which the search stops."""
_MOST_NOISE = 1e-6
"""The widths of the members' own enclosures, which no search can close, add to that gap up to this."""
_LONG = 0.05
"""From this bulge on, corners may give the better bound, and are worth their two quantiles."""
_MOST_PIECES = 128
"""For each edge. So many remain only where the curve is all but flat, and the bounds reached are then kept."""
_BATCH = 2048
"""Levels that are searched together, which keeps the arrays of their pieces within a few hundred megabytes."""
_LEAST = 1e-290
"""Quantiles below this count as 0. The members' own are not resolved much further."""


@dataclass(frozen=True)
class EdgeSteps:
    """Steps along edges, with their levels. Each other interval holds the values at both ends of its step."""

    u: Level
    first: Interval
    second: Interval
    first_moves: Array
    """Whether it is the first parameter that changes along the step."""
    shapes: list[Interval]
    standard: Interval
    quantile: Interval


@dataclass(frozen=True)
class Surface:
    """A family whose quantiles are positive, as a function of two parameters. Its parts take wide intervals too."""

    shapes: Callable[[Interval, Interval], list[Interval]]
    """From the two parameters, those in which every quantile is monotone."""
    standard: Callable[..., Interval]
    """The quantile before it is scaled, from levels and the shapes."""
    scaled: Callable[..., Interval]
    """The quantile, from the standard one, the two parameters and the shapes."""
    bulge: Callable[[EdgeSteps], Array]
    """As `rigorous.allowances.families` defines it."""
    top: float = LARGEST
    """No quantile is higher."""

    def quantile(self, u: Interval, first: Interval, second: Interval) -> Interval:
        """An enclosure for all members with parameters in these intervals."""
        shapes = self.shapes(first, second)
        return self.scaled(self.standard(u, *shapes), first, second, *shapes)

    def candidates(self, u: Interval, first: Corners, second: Corners) -> list[Interval]:
        """Enclosures of the least and of the greatest quantile at each level."""
        if len(first) == len(second) == 1:
            return [self.quantile(u, first[0], second[0])]
        given = [u, complement(u), *first, *second]
        shape = np.broadcast_shapes(*(np.shape(end) for each in given for end in (each.lo, each.hi)))
        flat = [each.spread(shape).map(np.ravel) for each in given]
        found = np.empty((4, len(flat[0].lo)))
        for start in range(0, found.shape[1], _BATCH):
            level, rest, *corners = (each[start : start + _BATCH] for each in flat)
            edges = _Edges.of(corners[: len(first)], corners[len(first) :])
            found[:, start : start + _BATCH] = self._search(Level(level.lo, level.hi, rest), edges)
        least_lo, least_hi, most_lo, most_hi = found.reshape(4, *shape)
        return [Interval(least_lo, least_hi), Interval(most_lo, most_hi)]

    def _search(self, u: Level, edges: "_Edges") -> list[Array]:
        size = len(u.lo)
        # Both searches are for a maximum: row 0 has −log of the members' lower ends, and row 1 log of the upper.
        best, bound, attained = (np.full((2, size), -np.inf) for _ in range(3))
        edge, start, length = np.arange(len(edges.owner)), np.zeros(len(edges.owner)), 1.0
        for depth in range(1, _DEEPEST + 1):
            deadline.check()
            owner, length = edges.owner[edge], length / _STEPS
            points = start + length * np.arange(_STEPS + 1)[:, None]
            members, steps = self._along(_levels_at(u, owner), edges, edge, points)
            outer = _outer_logs(members)
            _raise_to(best, owner, outer)
            _raise_to(attained, owner, np.stack([-members.hi, members.lo]))
            noise = np.minimum(4 * outer.sum(axis=0).max(axis=0), _MOST_NOISE)
            enough = best[:, None, owner] + _TOLERANCE + noise
            enough[1] = np.maximum(enough[1], np.log(_LEAST) + 1)  # the floor has no slope that could end the search
            peaks = self._peaks(steps, outer, enough)
            crowded = np.bincount(edge)[edge] > _MOST_PIECES
            undecided = (peaks > enough).any(axis=0) & ~crowded & (depth < _DEEPEST)
            _raise_to(bound, owner, np.where(undecided, -np.inf, peaks))
            step, piece = np.nonzero(undecided)
            edge, start = edge[piece], points[step, piece]
            if not len(edge):
                break
        reach = Interval.around(np.maximum(best, bound), LIBRARY)
        least, most = el.exp(-reach[0]).lo, el.exp(reach[1]).hi
        # Members that are all surely 0, as at level 0, need no floor under their logarithms.
        most = np.where((u.hi == 0) & (best[1] <= _outer_logs(Interval(0.0, 0.0))[1]), 0.0, most)
        return [np.where(least <= _LEAST, 0.0, least), -attained[0], attained[1], most]

    def _along(self, u: Level, edges: "_Edges", edge: Array, points: Array) -> tuple[Interval, EdgeSteps]:
        """The quantiles of the members at some points of each edge, and the steps between them."""
        first, second = edges.at(edge, points)
        shapes = self.shapes(first, second)
        standard = self.standard(u, *shapes)
        members = self.scaled(standard, first, second, *shapes)
        first, second, standard, quantile, *shapes = (
            union(each[:-1], each[1:]) for each in (first, second, standard, members, *shapes)
        )
        return members, EdgeSteps(u, first, second, edges.first_moves[edge], shapes, standard, quantile)

    def _peaks(self, steps: EdgeSteps, outer: Array, enough: Array) -> Array:
        """The most that each curve can reach on each step. The axes are the search, the step and the piece."""
        with np.errstate(all="ignore"):
            bulge = self.bulge(steps)
        limits = _outer_logs(Interval(0.0, self.top))[:, None, None]
        peaks = np.minimum(peak(outer[:, :-1], outer[:, 1:], bulge), limits)
        step, piece = np.nonzero((peaks > enough).any(axis=0) & ~(bulge < _LONG))
        if len(step):
            corners = self.quantile(_levels_at(steps.u, piece), steps.first[step, piece], steps.second[step, piece])
            peaks[:, step, piece] = np.minimum(peaks[:, step, piece], _outer_logs(corners))
        return np.asarray(peaks)


def _levels_at(u: Level, index: Array) -> Level:
    return Level(u.lo[index], u.hi[index], u.rest[index])


def _outer_logs(x: Interval) -> Array:
    logs = el.log(x.clip(Interval(_LEAST, LARGEST)))
    return np.stack([-logs.lo, logs.hi])


def _raise_to(greatest: Array, owner: Array, values: Array) -> None:
    """Raise each level's two maxima to the values on its pieces."""
    for row in (0, 1):
        np.maximum.at(greatest[row], owner, values[row].max(axis=0))


@dataclass(frozen=True)
class _Edges:
    """The edges of many rectangles. `owner` numbers the rectangle, and each parameter has its start and its stop."""

    owner: Array
    first_moves: Array
    runs: list[tuple[Interval, Interval]]

    @staticmethod
    def of(first: Corners, second: Corners) -> "_Edges":
        along_first = [(*first, fixed, fixed) for fixed in second] if len(first) > 1 else []
        along_second = [(fixed, fixed, *second) for fixed in first] if len(second) > 1 else []
        a, b, c, d = (
            Interval(np.concatenate([each.lo for each in column]), np.concatenate([each.hi for each in column]))
            for column in zip(*along_first, *along_second, strict=True)
        )
        side, owner = np.divmod(np.arange(len(a.lo)), len(first[0].lo))
        return _Edges(owner, side < len(along_first), [(a, b), (c, d)])

    def at(self, edge: Array, way: Array) -> list[Interval]:
        """Both parameters, at shares of the way along some edges."""
        gone, left = Interval(way, way), Interval(1 - way, 1 - way)
        return [left * start[edge] + gone * stop[edge] for start, stop in self.runs]
