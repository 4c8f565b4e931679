"""A model that can only be run. Its range comes from declared directions, corners or an optimiser."""

from __future__ import annotations

import threading
from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from itertools import product
from typing import Any

import numpy as np

from evidence.core.errors import EvidenceError, UnsuitedError
from evidence.core.events import Event, Ray
from evidence.core.progress import Progress, silent
from evidence.ranges.model import Model
from evidence.rigorous.exact import Array, from_float, nearest
from evidence.rigorous.intervals import Box, Interval, choose, middle
from evidence.simulators.runner import Runner
from evidence.simulators.spent_runs import SpentRuns

MOST_SEARCHED = 12
_DIFFERENCE = 1e-6
"""The step of a slope's finite difference, as a share of the cell: well above the noise in a model's last digits."""
_DESCENT = {"maxfun": 40, "gtol": 1e-7}
"""A descent stops after so many slopes, since each costs a run for every input, or where the slope is this flat."""
_SOLVER_NOISE = 1e-9
"""Outputs that differ by this share are not held against a declared direction."""
FAR = 1e300
"""An input this large stands for infinity, and is not run."""


@dataclass(eq=False)
class BlackBox(Model):
    """One output of a simulator. A `steady` input is a fixed number, so it needs no direction."""

    runner: Runner
    column: int
    directions: Mapping[str, int]
    steady: frozenset[str]
    optimise: bool
    spec: Any = None
    executor: Executor | None = None
    progress: Progress = silent
    spent_runs: SpentRuns = field(default_factory=SpentRuns)

    def __post_init__(self) -> None:
        self.names, self.nominal = self.runner.simulator.inputs, True
        self.proved = self.steady.union(self.directions) >= set(self.names)
        self.optimise &= not self.proved
        self.costly = self.optimise or not self.runner.simulator.vectorised

    @property
    def notes(self) -> tuple[str, ...]:
        how = "by an optimiser" if self.optimise else "at the corners of each cell"
        found = (
            "The bounds hold if the model is monotone as declared."
            if self.proved
            else f"The model's range was searched {how}, so the bounds are estimates and may be too narrow."
        )
        read = (f"In the run {self.runner.remark}.",) if self.runner.remark else ()
        failures = self.runner.failures
        if not failures:
            return (found, *read)
        point, reason = next(iter(failures.items()))
        where = self.runner.simulator.describe(point)
        return found, f"{len(failures)} failed run(s) count as [-inf, inf]; the first, at {where}: {reason}.", *read

    def adapt(self, event: Event, denominators: Mapping[str, int | None]) -> Event:
        # An output that prints as the threshold is a tie.
        return event.moved(lambda ray: Ray(ray.sign, from_float(nearest(ray.limit)), ray.closed))

    def run(self, points: Array, progress: Progress) -> Array:
        """The output at each row. A row with an infinite input is not run, and reads as +inf."""
        values, finite = np.full(len(points), np.inf), (np.abs(points) < FAR).all(axis=1)
        values[finite] = self.runner.values(points[finite], self.executor, progress)[:, self.column]
        return values

    def _columns(self, box: Box) -> tuple[Array, Array, tuple[int, ...]]:
        ends = np.broadcast_arrays(*(end for name in self.names for end in (box[name].lo, box[name].hi)))
        table = np.stack([end.ravel() for end in ends], axis=1)
        return table[:, 0::2], table[:, 1::2], ends[0].shape

    def _ends(self, box: Box) -> tuple[Interval, Array]:
        """The least and the greatest value found on each cell, and the cells where a run failed."""
        lo, hi, shape = self._columns(box)
        signs = np.array([self.directions.get(name, 0) for name in self.names])
        searched = np.flatnonzero((signs == 0) & (lo != hi).any(axis=0))
        if len(searched) > MOST_SEARCHED:
            raise UnsuitedError(
                f"a search over {len(searched)} inputs is past the limit of {MOST_SEARCHED}; declare some monotone"
            )
        corners = np.zeros((2, 2 ** len(searched), *lo.shape))
        for side, sign in enumerate((1, -1)):
            corners[side] = np.where(sign * signs < 0, hi, lo)
            for i, upper in enumerate(product((False, True), repeat=len(searched))):
                corners[side, i][:, searched] = np.where(upper, hi[:, searched], lo[:, searched])
        points = corners.reshape(-1, len(self.names))
        values = self.run(points, self.progress)
        unbounded = (np.abs(points) >= FAR).any(axis=1)
        self._check_directions(points[~unbounded], values[~unbounded])
        values, unbounded = values.reshape(corners.shape[:3]), unbounded.reshape(corners.shape[:3])
        if np.all(lo <= hi):
            self._check_cells(corners, np.where(unbounded, np.nan, values))
        values[1] *= -1
        values[unbounded] = -np.inf
        least = values.min(axis=1)
        if self.optimise and len(searched):
            least = self._optimised(corners, values, lo, hi, searched)
        return Interval(least[0].reshape(shape), -least[1].reshape(shape)), np.isnan(least).any(axis=0).reshape(shape)

    def enclose(self, box: Box) -> Interval:
        found, failed = self._ends(box)
        return Interval(
            np.where(failed, -np.inf, Interval.at(found.lo).lo),
            np.where(failed, np.inf, Interval.at(found.hi).hi),
        )

    def attain(self, inner: Box) -> Interval:
        def usable(name: str, x: Interval) -> Interval:
            whole = Interval(np.minimum(x.lo, x.hi), np.maximum(x.lo, x.hi))
            return x if name in self.directions else choose(x.lo <= x.hi, x, Interval.at(middle(whole)))

        box = {name: usable(name, inner[name]) for name in self.names}
        found, failed = self._ends(box)
        # An end that was not run, because an input is infinite, shows nothing to be attained.
        return Interval(
            np.where(failed | np.isinf(found.lo), np.inf, found.lo),
            np.where(failed | np.isinf(found.hi), -np.inf, found.hi),
        )

    def contradiction(self, first: Array, low: float, second: Array, high: float, what: str) -> EvidenceError:
        one, two = (self.runner.simulator.describe(tuple(point.tolist())) for point in (first, second))
        return EvidenceError(
            f"the runs contradict the declared monotonicity{what}: {one} gives {float(low)!r}, and {two} gives "
            f"{float(high)!r}. Correct the declaration, or leave the input out of it"
        )

    def _check_cells(self, corners: Array, values: Array) -> None:
        for i, cell in np.argwhere(exceeds(values[0], values[1]))[:1]:
            raise self.contradiction(
                corners[0, i, cell], values[0, i, cell], corners[1, i, cell], values[1, i, cell], ""
            )

    def _check_directions(self, points: Array, values: Array) -> None:
        """Runs that differ in one input only must move with it as declared."""
        for name, sign in self.directions.items():
            j = self.names.index(name)
            others = np.delete(points, j, axis=1)
            order = np.lexsort([points[:, j], *others.T])
            a, b = order[:-1], order[1:]
            wrong = (others[a] == others[b]).all(axis=1) & exceeds(sign * values[a], sign * values[b])
            for k in np.flatnonzero(wrong)[:1]:
                raise self.contradiction(points[a[k]], values[a[k]], points[b[k]], values[b[k]], f" in {name}")

    def _optimised(self, corners: Array, values: Array, lo: Array, hi: Array, searched: Array) -> Array:
        least: Array = values.min(axis=1)
        tasks = np.argwhere(np.isfinite(least) & (lo != hi)[:, searched].any(axis=1))
        stop = threading.Event()

        def search(side: int, cell: int) -> float:
            start = corners[side, values[side, :, cell].argmin(), cell]
            return self._descend(1 - 2 * side, start, searched, Interval(lo[cell, searched], hi[cell, searched]), stop)

        # An optimiser asks for one point after another, so threads keep the workers busy.
        with self.runner.threads(32) as threads:
            try:
                found = (map if self.executor is None else threads.map)(search, *tasks.T)
                for done, ((side, cell), value) in enumerate(zip(tasks, found, strict=True), 1):
                    least[side, cell] = np.minimum(least[side, cell], value)
                    self.progress("range searches", done, len(tasks))
            finally:
                stop.set()
        return least

    def _descend(self, sign: int, corner: Array, searched: Array, cell: Interval, stop: threading.Event) -> float:
        """The least of sign·f that L-BFGS-B meets from the centre and from the best corner; NaN if a run fails."""
        from scipy.optimize import minimize

        seen: list[float] = []
        width, size = cell.hi - cell.lo, len(searched)

        def objective(t: Array) -> tuple[float, Array]:
            steps = np.where(t > 0.5, -_DIFFERENCE, _DIFFERENCE)
            points = np.tile(corner, (size + 1, 1))
            points[:, searched] = np.clip(cell.lo + width * np.vstack([t, t + np.diag(steps)]), cell.lo, cell.hi)
            found = sign * self.run(points, silent) if not stop.is_set() else np.full(size + 1, np.nan)
            seen.extend(found)
            if not np.isfinite(found).all():
                raise StopIteration
            scale = abs(seen[0]) or 1.0
            return found[0] / scale, (found[1:] - found[0]) / steps / scale

        for start in (np.full(size, 0.5), (corner[searched] > cell.lo) * 1.0):
            try:
                minimize(objective, start, jac=True, bounds=[(0, 1)] * size, options=_DESCENT)
            except StopIteration:
                break
        return float(np.min(seen))


def exceeds(a: Array, b: Array) -> Any:
    """Whether `a` is above `b` by more than a solver's rounding."""
    with np.errstate(invalid="ignore"):
        return a - b > _SOLVER_NOISE * (np.abs(a) + np.abs(b))
