"""The least and the greatest quantile over a rectangle of two parameters, in which it is not monotone.

Applies: where no quantile is stationary inside the rectangle, so that the extremes lie on its edges. That holds for
a mean and an sd, since they map smoothly and one to one onto two parameters in which every quantile is monotone.
Method: branch and bound on the logarithm of the quantile along each edge, for all levels at once. Five points cut a
piece of an edge into four steps. On a step the curve leaves its chord by no more than its curvature allows, and
that is taken to be at most `_SAFETY` times the largest second difference of the five. Steps that may hold a new
extreme are the next pieces.
Cost: five members for each edge at a level whose extremes are corners, and about 100 at any other.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from evidence.core import deadline
from evidence.inputs.families.parameters import Corners
from evidence.inputs.levels import Level, complement
from evidence.rigorous import elementary as el
from evidence.rigorous.exact import LARGEST, Array
from evidence.rigorous.intervals import Interval

_STEPS = 4
_SAFETY = 4.0
_SMOOTH = 1.0
"""Five points show the curvature only of a piece on which no shape's logarithm moves by more than this."""
_TOLERANCE = 2.0**-34
"""Relative gap at which the search stops."""
_MOST_NOISE = 1e-6
"""The widths of the members' own enclosures, which no search can close, add to that gap up to this."""
_DEEPEST = 24
"""Rounds, after which a step is as short as the rounding of its parameters."""
_MOST_PIECES = 256
"""For each level. So many remain only where rounding hides the slope, and the bounds reached are then kept."""
_BATCH = 2048
_LEAST = 1e-290
"""Quantiles below this count as 0."""


@dataclass(frozen=True)
class Surface:
    """A family whose quantiles are positive, as a function of two parameters."""

    shapes: Callable[[Interval, Interval], list[Interval]]
    """The shapes of the member with these two parameters."""
    quantile: Callable[..., Interval]
    """From levels, the two parameters and those shapes."""
    top: float = LARGEST
    """No quantile is higher."""

    def candidates(self, u: Interval, first: Corners, second: Corners) -> list[Interval]:
        """Enclosures of the least and of the greatest quantile at each level."""
        if len(first) == len(second) == 1:
            return [self.quantile(u, first[0], second[0], *self.shapes(first[0], second[0]))]
        given = [u, complement(u), *first, *second]
        shape = np.broadcast_shapes(*(np.shape(end) for each in given for end in (each.lo, each.hi)))
        flat = [each.spread(shape).map(np.ravel) for each in given]
        found = np.empty((4, len(flat[0].lo)))
        for start in range(0, found.shape[1], _BATCH):
            level, rest, *corners = (each[start : start + _BATCH] for each in flat)
            edges = _Edges.of(corners[: len(first)], corners[len(first) :])
            found[:, start : start + _BATCH] = self._search(level, rest, edges)
        least_lo, least_hi, most_lo, most_hi = found.reshape(4, *shape)
        return [Interval(least_lo, least_hi), Interval(most_lo, most_hi)]

    def _search(self, level: Interval, rest: Interval, edges: "_Edges") -> list[Array]:
        size = len(level.lo)
        # Both searches are for a maximum: row 0 has −log of the members' lower ends, and row 1 log of the upper.
        best, bound, attained = (np.full((2, size), -np.inf) for _ in range(3))
        edge, start, length = np.arange(len(edges.owner)), np.zeros(len(edges.owner)), 1.0
        for depth in range(1, _DEEPEST + 1):
            deadline.check()
            owner, length = edges.owner[edge], length / _STEPS
            points = start + length * np.arange(_STEPS + 1)[:, None]
            first, second = edges.at(edge, points)
            shapes = self.shapes(first, second)
            found = self.quantile(Level(level.lo[owner], level.hi[owner], rest[owner]), first, second, *shapes)
            logs = np.log(np.clip([found.lo, found.hi], _LEAST, LARGEST))
            outer, inner = np.stack([-logs[0], logs[1]]), np.stack([-found.hi, found.lo])
            for row in (0, 1):
                np.maximum.at(best[row], owner, outer[row].max(axis=0))
                np.maximum.at(attained[row], owner, inner[row].max(axis=0))
            peaks = np.minimum(_peaks(outer), np.array([-np.log(_LEAST), np.log(self.top)])[:, None, None])
            noise = np.minimum(_SAFETY * (logs[1] - logs[0]).max(axis=0), _MOST_NOISE)
            undecided = (peaks > best[:, None, owner] + _TOLERANCE + noise).any(axis=0)
            if depth == _DEEPEST:
                undecided[:] = False
            undecided[:, np.bincount(owner, minlength=size)[owner] > _MOST_PIECES] = False
            undecided[:, ~_is_smooth(shapes)] = depth < _DEEPEST
            for row in (0, 1):
                np.maximum.at(bound[row], owner, np.where(undecided, -np.inf, peaks[row]).max(axis=0))
            step, piece = np.nonzero(undecided)
            edge, start = edge[piece], points[step, piece]
            if not len(edge):
                break
        reach = Interval.around(np.maximum(best, bound), 2.0**-48)  # for the rounding of the logarithms
        least, most = el.exp(-reach[0]).lo, el.exp(reach[1]).hi
        # Members that are all surely 0, as at level 0, need no floor under their logarithms.
        most = np.where(level.hi == 0, np.where(best[1] <= np.log(_LEAST), 0.0, most), most)
        return [np.where(least <= _LEAST, 0.0, least), -attained[0], attained[1], most]


def _peaks(values: Array) -> Array:
    """The most that each curve can reach on each step. The axes are the search, the point and the piece."""
    bulge = _SAFETY / 2 * np.abs(np.diff(values, 2, axis=1)).max(axis=1, keepdims=True)
    rise = np.abs(np.diff(values, axis=1))
    # The chord plus bulge·t·(1 − t) has its top at the higher end, unless the bulge outweighs the rise.
    excess = np.maximum(bulge - rise, 0) ** 2 / np.maximum(4 * bulge, _LEAST)
    return np.asarray(np.maximum(values[:, :-1], values[:, 1:]) + excess)


def _is_smooth(shapes: list[Interval]) -> Array:
    moves = [np.abs(np.diff(np.log(shape.hi), axis=0)).sum(axis=0) for shape in shapes]
    return np.asarray(np.max(moves, axis=0) <= _SMOOTH)


@dataclass(frozen=True)
class _Edges:
    """The edges of many rectangles. `owner` numbers the rectangle, and each parameter has its start and its stop."""

    owner: Array
    runs: list[tuple[Interval, Interval]]

    @staticmethod
    def of(first: Corners, second: Corners) -> "_Edges":
        edges = [(*first, fixed, fixed) for fixed in second] if len(first) > 1 else []
        edges += [(fixed, fixed, *second) for fixed in first] if len(second) > 1 else []
        a, b, c, d = (
            Interval(np.concatenate([each.lo for each in column]), np.concatenate([each.hi for each in column]))
            for column in zip(*edges, strict=True)
        )
        return _Edges(np.tile(np.arange(len(first[0].lo)), len(edges)), [(a, b), (c, d)])

    def at(self, edge: Array, way: Array) -> list[Interval]:
        """Both parameters, at shares of the way along some edges."""
        gone, left = Interval(way, way), Interval(1 - way, 1 - way)
        return [left * start[edge] + gone * stop[edge] for start, stop in self.runs]
