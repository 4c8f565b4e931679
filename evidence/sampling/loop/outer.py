"""The outer loop: a search of the cube of unknowns for the best score.

Unknowns that only ever push the output one way go to their ends. The others are explored at corners and at scattered
points. From the best of those, sweeps over whole coordinates find the right hill, and ever shorter steps climb it.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from itertools import product
from typing import TypeAlias

import numpy as np

from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval
from evidence.sampling.loop.goals import Objective
from evidence.sampling.loop.unknowns import QUARTERS, Point, Unknowns

Inner: TypeAlias = Callable[[Point], Interval | None]
FEW = 6
"""Up to this many free unknowns, all corners are tried, and a simplex is worth its cost."""
STEPS = tuple(2.0**-k for k in range(3, 10))
"""Steps along a range. Near a smooth optimum the last of them changes the answer in its fifth digit."""
_SCATTERED = 64
"""Sobol points to start from: a power of two, and as many as there are corners of `FEW` unknowns."""
_ROUNDS = 4
"""The most passes over the coordinates at one length of step."""
_SIMPLEX_TRIALS = 40
"""Trials of the simplex for each unknown, enough for it to shrink to the shortest step."""


class CoordinateSearch:
    """The search for one goal on one inner loop. It scores each point once."""

    def __init__(self, unknowns: Unknowns, inner: Inner, goal: Objective) -> None:
        self._inner, self._goal = inner, goal
        signs = [goal.direction * each for each in unknowns.directions] if goal.direction else [0] * len(unknowns)
        self._centre = tuple(0.5 + each / 2 for each in signs)
        self.free = [axis for axis, each in enumerate(signs) if not each]
        self._scores: dict[Point, float] = {}

    def score(self, point: Point) -> float:
        if point not in self._scores:
            image = self._inner(point)
            self._scores[point] = -math.inf if image is None else self._goal.score(image)
        return self._scores[point]

    def ranked(self, points: Iterable[Point]) -> list[Point]:
        """The best first, and equal ones in their order."""
        return sorted(dict.fromkeys(points), key=self.score, reverse=True)

    def starts(self) -> list[Point]:
        """Points to explore, the most telling first: both extreme corners, the centre, then corners and others."""
        size = len(self.free)
        rows = [(0.0,) * size, (1.0,) * size, (0.5,) * size]
        if size:
            scattered = _scattered(size)
            corners = product((0.0, 1.0), repeat=size) if size <= FEW else map(tuple, scattered[::2].round().tolist())
            rows += [*corners, *map(tuple, scattered.tolist())]
        return list(dict.fromkeys(_moved(self._centre, self.free, row) for row in rows))

    def _passes(self, point: Point, options: Callable[[float], Iterable[float]]) -> Point:
        """Move each coordinate in turn to the best of its options, until none moves."""
        for _ in range(_ROUNDS):
            before = point
            for axis in self.free:
                point = max([point, *(_moved(point, [axis], [t]) for t in options(point[axis]))], key=self.score)
            if point == before:
                break
        return point

    def swept(self, point: Point) -> Point:
        """Most optima are at ends, so those come first."""
        return self._passes(self._passes(point, lambda _: (0.0, 1.0)), lambda _: QUARTERS)

    def stepped(self, point: Point, steps: Sequence[float]) -> Point:
        for step in steps:
            point = self._passes(point, lambda t, step=step: _around(t, step))  # type: ignore[misc]
        return point

    def along_ridges(self, point: Point) -> Point:
        """Nelder and Mead's simplex, which can move several unknowns together where no single one gains."""
        from scipy.optimize import minimize

        inside = [axis for axis in self.free if 0 < point[axis] < 1]
        axes = self.free if len(self.free) <= FEW else inside
        if not inside or not 1 < len(axes) <= FEW or self.score(point) == -math.inf:
            return point
        start = np.array([point[axis] for axis in axes])
        simplex = np.vstack([start, start + np.diag(np.where(start > 0.5, -STEPS[0], STEPS[0]))])

        def place(row: Array) -> Point:
            return _moved(point, axes, np.clip(row, 0, 1).round(5).tolist())

        def loss(row: Array) -> float:
            return min(-self.score(place(row)), 1e300)

        options = {
            "initial_simplex": simplex,
            "maxfev": _SIMPLEX_TRIALS * len(axes),
            "xatol": STEPS[-1],
            "fatol": 1e300,
        }
        found = minimize(loss, start, method="Nelder-Mead", bounds=[(0, 1)] * len(axes), options=options)
        return max(point, place(found.x), key=self.score)


def _around(t: float, step: float) -> list[float]:
    """The neighbours of a coordinate. One at an end that no longer step has moved off it is left there."""
    return [] if t in (0, 1) and step < STEPS[2] else [max(t - step, 0.0), min(t + step, 1.0)]


def _moved(point: Point, axes: Sequence[int], values: Sequence[float]) -> Point:
    changes = dict(zip(axes, values, strict=True))
    return tuple(changes.get(axis, t) for axis, t in enumerate(point))


def _scattered(size: int) -> Array:
    """Evenly spread points. Those of many unknowns lie on a coarse grid, so that few members need be built."""
    from scipy.stats import qmc

    points = qmc.Sobol(size, scramble=False).random(_SCATTERED // 2 if size == 1 else _SCATTERED)
    return np.asarray(points if size <= FEW else np.round(points * 4) / 4)
