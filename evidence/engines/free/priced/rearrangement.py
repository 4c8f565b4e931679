"""A real dependence that comes near the LP's value, by swapping thin slices between rows.

The LP matches each input's distribution only on the hat functions, so its solution is no joint mass. Here the levels
are cut into equal slots, and each of some thousand rows takes one slot of each input, near one of the LP's points. Then
two rows swap their slots of one input whenever that lowers the higher of their outputs. This is the rearrangement
algorithm, in a form that needs neither a sum nor a monotone model.
"""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np

from evidence.core import work
from evidence.core.grid import Grid
from evidence.engines.engine import End
from evidence.engines.free.attaining.cells import JointPart, least_unsafe, reconsider, value_in
from evidence.engines.free.priced.master import RestrictedMaster
from evidence.rigorous.exact import Array
from evidence.rigorous.intervals import Interval

_PARTS = 1024
"""A slot has this many parts. One more lies beyond each outermost slot, so that all slots have finite ends."""
_MOST_SLOTS = 2**41
"""Their parts are then still exact floats as levels."""
_RECONSIDER = 8
"""Sweeps between two looks at which end of its slot decides each row."""
_MAKE_WAY = 4
"""In one sweep of so many, rows move aside for others. More often would undo the swaps."""
_FIRST_RETIRED = 1e-3
"""The share of the rows that would be given up at the first sweep's rate. Most of them can still be mended then."""
_LAST_RETIRED = 2.0
"""The same at the last sweep's rate, when few rows outside the event can still be brought in."""
_ROWS_PER_ROOT = 7
"""Rows grow as the square root of the work, so that sweeps do too."""
_MOST_ROWS = 20_000
"""Their slots then lose less than the sweeps leave."""
_WORK_PER_SWAP = 45
"""Measured, besides the formula, which charges for itself."""
_WORK_PER_ROW = 0.035
"""What each row adds to a swap."""


def for_event(master: RestrictedMaster, budget: float, limit: float) -> JointPart:
    """As many rows at or below the limit as can be had. Those furthest outside are given up, and free their slots."""
    rows, sweeps = _size(master, budget)
    slots = min(_MOST_SLOTS, max(rows, round(rows / master.attained)))
    arranged = _Arrangement(master, max(1, min(slots, round(master.attained * slots))), slots)
    for sweep, share in enumerate(np.geomspace(_FIRST_RETIRED, _LAST_RETIRED, sweeps) / sweeps):
        arranged.sweep(sweep, limit)
        outside = int(np.count_nonzero(arranged.outputs > limit))
        if not outside and sweep % _RECONSIDER == 0:
            break
        arranged.retire(min(int(share * rows + master.objective.random.random()), (outside + 3) // 4))
    return arranged.cells()


def for_quantile(master: RestrictedMaster, end: End, budget: float) -> JointPart:
    """Rows whose mass is just too much to lie beyond the end, with the highest output among them as low as can be."""
    rows, sweeps = _size(master, budget)
    needed, slots = _fitting(end, rows)
    # A few more rows than are needed let the hardest be given up, and one is kept in case an enclosure is loose.
    extra = min(len(master.marginals) // 2, (slots - needed) // 20)
    arranged = _Arrangement(master, needed + extra, slots)
    retirements = np.linspace(0.3 * sweeps, 0.8 * sweeps, max(0, extra - 1)).astype(int)
    for sweep in range(sweeps):
        arranged.sweep(sweep, float(np.median(arranged.outputs)) if sweep < 0.7 * sweeps else -np.inf)
        arranged.retire(int(np.count_nonzero(retirements == sweep)))
    return arranged.cells()


def _size(master: RestrictedMaster, budget: float) -> tuple[int, int]:
    """The rows and sweeps for so much work. Too few rows lose by their coarse slots, and too few sweeps by disorder."""
    per_swap = budget / len(master.marginals)
    rows = min(_MOST_ROWS, int(_ROWS_PER_ROOT * math.sqrt(per_swap)) + 200)
    with work.metered() as evaluation:
        master.objective.output(np.zeros((len(master.marginals), rows)))
    return rows, max(20, int(per_swap / (_WORK_PER_SWAP + _WORK_PER_ROW * rows + evaluation.spent)))


def _fitting(end: End, rows: int) -> tuple[int, int]:
    """About so many rows, and the number of slots with which their mass passes the level by least."""
    options = []
    for count in range(rows, rows + 100):
        slots = min(_MOST_SLOTS, max(count, math.floor(count / end.level - Fraction(3, _PARTS))))
        needed = min(slots, -(-least_unsafe(end, _total(slots)) // _PARTS))
        options.append((needed / slots, needed, slots))
    return min(options)[1:]


def _total(slots: int) -> int:
    return _PARTS * slots + 2


class _Arrangement:
    """Each input has a pool of slots: those that rows took at first, and some free ones."""

    def __init__(self, master: RestrictedMaster, rows: int, slots: int) -> None:
        self._objective = objective = master.objective
        places, masses = master.solution
        drawn = np.searchsorted(np.cumsum(masses), (np.arange(rows) + 0.5) / rows * masses.sum())
        self._grids, self._slices, self._inner, held, wishes = [], [], [], [], []
        for i in range(len(places)):
            taken, wish = _first_slots(master, i, places[i, drawn], slots)
            pool = _pool(taken, slots)
            edges = np.unique(np.concatenate([[0, _total(slots)], 1 + _PARTS * pool, 1 + _PARTS * (pool + 1)]))
            self._grids.append(Grid(edges))
            self._slices.append(np.searchsorted(edges, 1 + _PARTS * pool))
            self._inner.append(objective.inputs[i].slices(self._grids[i]).inner[self._slices[i]])
            held.append(np.searchsorted(pool, taken))
            wishes.append(wish)
        self._held, self._wishes = np.array(held), np.array(wishes)
        self._values = np.array([value_in(self._own(i), wishes[i]) for i in range(len(places))])
        self._swapped = [i for i, marginal in enumerate(master.marginals) if not marginal.free]
        self.outputs = objective.output(self._values)

    def _own(self, i: int) -> Interval:
        return self._inner[i][self._held[i]]

    def _reconsider(self) -> None:
        for i in range(len(self._held)):
            reconsider(self._objective, i, self._own(i), self._wishes, self._values)
        self.outputs = self._objective.output(self._values)

    def sweep(self, number: int, enough: float) -> None:
        """Now and then a row moves to any free slot that keeps its output low `enough`, which makes way for others."""
        if number % _RECONSIDER == 0:
            self._reconsider()
        for i in self._swapped:
            self._swap(i, enough if number % _MAKE_WAY == 1 else -np.inf)
        if number % _MAKE_WAY > 1 and enough > -np.inf:
            self._leap(np.flatnonzero(self.outputs > enough))

    def _leap(self, rows: Array) -> None:
        """Try free slots of two or so inputs at once. Where two conditions both bind, no single change helps."""
        random, held, values = self._objective.random, self._held[:, rows], self._values[:, rows]
        for i in self._swapped if len(rows) else ():
            work.charge(_WORK_PER_SWAP)
            free = np.flatnonzero(np.bincount(self._held[i], minlength=len(self._slices[i])) == 0)
            moving = random.permutation(len(rows))[: min(len(free), 1 + 2 * len(rows) // len(self._swapped))]
            held[i, moving] = random.choice(free, len(moving), replace=False)
            values[i] = value_in(self._inner[i][held[i]], self._wishes[i, rows])
        outputs = self._objective.output(values)
        better = outputs < self.outputs[rows]
        moved = rows[better]
        self._held[:, moved], self._values[:, moved] = held[:, better], values[:, better]
        self.outputs[moved] = outputs[better]

    def _swap(self, i: int, enough: float) -> None:
        """Pair the slots of one input at some distance, and swap within each pair where that helps."""
        random, held, size = self._objective.random, self._held[i], len(self._slices[i])
        work.charge(_WORK_PER_SWAP + _WORK_PER_ROW * len(held))
        distance = int(max(1, size / 3) ** random.random())
        other = held + np.where((held + random.integers(2 * distance)) // distance % 2, distance, -distance)
        other = np.where((other >= 0) & (other < size), other, held)
        values = value_in(self._inner[i][other], self._wishes[i])
        outputs = self._objective.output([*self._values[:i], values, *self._values[i + 1 :]])
        before, after = np.full((2, size), -np.inf)
        before[held], after[held] = self.outputs, outputs
        better = np.maximum(outputs, after[other]) < np.maximum(self.outputs, before[other])
        better |= (outputs < enough) & (before[other] == -np.inf)
        self._held[i], self._values[i] = np.where(better, other, held), np.where(better, values, self._values[i])
        self.outputs = np.where(better, outputs, self.outputs)

    def retire(self, count: int) -> None:
        """Give up the rows with the highest outputs."""
        if 0 < count < len(self.outputs):
            kept = np.argpartition(self.outputs, -count)[:-count]
            self._held, self._wishes, self._values = self._held[:, kept], self._wishes[:, kept], self._values[:, kept]
            self.outputs = self.outputs[kept]

    def cells(self) -> JointPart:
        self._reconsider()
        slices = np.array([each[held] for each, held in zip(self._slices, self._held, strict=True)])
        inner = [self._own(i) for i in range(len(slices))]
        return JointPart.checked(self._objective, self._grids, slices, inner, self._values)


def _first_slots(master: RestrictedMaster, i: int, places: Array, slots: int) -> tuple[Array, Array]:
    """A slot for each row, in which input i has about the value at its place, and the row's wish within the cut."""
    placed, marginal, random = master.placed(i), master.marginals[i], master.objective.random
    order = np.argsort(placed.places, kind="stable")
    rising, edges = placed.places[order], np.append(0, np.cumsum(placed.masses[order]))
    first, last = (edges[np.searchsorted(rising, places + near)] for near in (-1e-6, 1e-6))
    # A place is known only to within a slice. Rows on both sides of it are sure to find the right side of a jump.
    width = np.diff(edges).take(np.searchsorted(rising, places), mode="clip")
    doubt = width * random.uniform(-1.3, 1.3, len(places)) ** 3
    wanted = _apart((first + random.random(len(places)) * (last - first) + doubt) * slots, slots)
    if direction := master.directions[i]:  # the most extreme slots are then the best
        wanted = np.argsort(np.argsort(wanted)) + (slots - len(places)) * (direction > 0)
    ranks = (wanted + 0.5) / slots
    piece = np.clip(np.searchsorted(edges, ranks) - 1, 0, len(order) - 1)
    share = np.clip((ranks - edges[piece]) / np.maximum(np.diff(edges)[piece], 1e-300), 0, 1)
    own = placed.slices[order][piece]
    levels = marginal.grid.levels.lo[own] + share * marginal.masses[own]
    lo, hi = (master.knots.places_of(i, end[own]) for end in (marginal.cuts.lo, marginal.cuts.hi))
    wishes = np.where(rising[piece] <= lo, -np.inf, np.where(rising[piece] >= hi, np.inf, 0.0))
    inside = (wishes == 0) | marginal.free
    return _apart(levels * slots - 0.5, slots), np.where(inside, master.knots.values_of(i, places), wishes)


def _apart(wanted: Array, slots: int) -> Array:
    """Distinct slots as near as can be to those wanted, by least squares."""
    from scipy.optimize import isotonic_regression

    order, steps = np.argsort(wanted, kind="stable"), np.arange(len(wanted))
    first = np.clip(np.rint(isotonic_regression(wanted[order] - steps).x), 0, slots - len(wanted)).astype(np.int64)
    result = np.empty(len(wanted), np.int64)
    result[order] = np.maximum.accumulate(first) + steps
    return result


def _pool(taken: Array, slots: int) -> Array:
    """Each run of slots that are taken, with as many again on either side, and some at both ends of the levels."""
    ordered = np.sort(taken)
    run = np.cumsum(np.diff(ordered, prepend=ordered[0]) > 1)
    length, ends = np.bincount(run)[run], np.arange(1 + len(taken) // 8)
    near = np.concatenate([ordered, ordered - length, ordered + length, ends, slots - 1 - ends])
    return np.unique(near[(near >= 0) & (near < slots)])
