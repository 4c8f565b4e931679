"""The few calls to HiGHS that the LPs share. Keeping one model alive gives warm starts."""

from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

import numpy as np

from evidence.core import deadline
from evidence.rigorous.exact import Array

_SHORT_RUN = 10_000_000
"""An LP with fewer rows × entries than this is solved in a fraction of a second, and needs no way to be cancelled."""
_LEAST_SECONDS = 0.05
"""A solve gets this long even at the deadline, which is enough for a small LP to give an answer."""


class Master:
    """A maximising LP with fixed rows, to which columns are added.

    The `interior` point method has no warm start and ends near, not at, a vertex. Past some 600 rows it is still
    two to four times as fast as the simplex method.
    The `dual` simplex method suits an LP whose columns all come at once.
    """

    def __init__(self, lower: Array, upper: Array, *, interior: bool = False, dual: bool = False) -> None:
        import highspy

        self._highs: Any = highspy.Highs()
        options: dict[str, Any] = {"output_flag": False, "presolve": "off", "simplex_strategy": 1 if dual else 4}
        if interior:
            options |= {"solver": "ipm", "run_crossover": "off", "ipm_optimality_tolerance": 1e-7}
        for name, value in (options | {f"{side}_feasibility_tolerance": 1e-9 for side in ("primal", "dual")}).items():
            self._highs.setOptionValue(name, value)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        empty = np.zeros(0, np.int32)
        self._highs.addRows(len(upper), lower, upper, 0, np.zeros(len(upper), np.int32), empty, np.zeros(0))

    def add(self, gains: Array, rows: Array, values: Array, lower: Array | None = None) -> None:
        """A column for each line of `rows` and `values`. Entries whose value is 0 are left out."""
        kept = np.broadcast_to(values, rows.shape) != 0
        starts = (np.cumsum(kept.sum(axis=1)) - kept.sum(axis=1)).astype(np.int32)
        count, entries = len(gains), np.broadcast_to(values, rows.shape)[kept].astype(float)
        least = np.zeros(count) if lower is None else lower
        index = rows[kept].astype(np.int32)
        self._highs.addCols(
            count, gains.astype(float), least, np.full(count, np.inf), len(index), starts, index, entries
        )

    def drop(self, columns: Array) -> None:
        """Delete these columns, given in rising order. The warm start survives if none of them is basic."""
        self._highs.deleteCols(len(columns), columns.astype(np.int32))

    def basis(self) -> tuple[Array, Array]:
        """The basic columns, and the rows that they fill."""
        import highspy

        basis, basic = self._highs.getBasis(), highspy.HighsBasisStatus.kBasic
        columns, rows = ([status == basic for status in each] for each in (basis.col_status, basis.row_status))
        return np.flatnonzero(columns), np.flatnonzero(np.logical_not(rows))

    def bound(self, lowest: Array, room: Array) -> None:
        """New lower bounds for all columns, and upper bounds for all rows."""
        columns, rows = (np.arange(len(each), dtype=np.int32) for each in (lowest, room))
        self._highs.changeColsBounds(len(columns), columns, lowest, np.full(len(columns), np.inf))
        for row in rows.tolist():
            self._highs.changeRowBounds(row, -np.inf, room[row])

    @property
    def iterations(self) -> int:
        """The simplex iterations of the last solve."""
        return max(0, int(self._highs.getInfo().simplex_iteration_count))

    def solve(self) -> tuple[Array, Array] | None:
        """The values of the columns and the duals of the rows; None if no optimum was reached by the deadline."""
        import highspy

        allowed = max(min(deadline.left(), 1e9), _LEAST_SECONDS)
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + allowed)
        for _ in range(2):
            run(self._highs, short=self._highs.getNumRow() * self._highs.getNumNz() < _SHORT_RUN)
            status = self._highs.getModelStatus()
            if status == highspy.HighsModelStatus.kOptimal:
                solution = self._highs.getSolution()
                return np.array(solution.col_value), np.array(solution.row_dual)
            if status == highspy.HighsModelStatus.kTimeLimit:
                break
            self._highs.clearSolver()  # a cold simplex can succeed where a warm start or the interior method fails
            self._highs.setOptionValue("solver", "simplex")
        return None


def run(highs: Any, *, short: bool = False) -> None:
    """Run HiGHS so that Ctrl-C stops it.

    Python handles a signal only between its own instructions, so the solver runs in a second thread while this one
    waits. highspy's `HandleKeyboardInterrupt` does the same, but it prints, and it swallows the interrupt.
    """
    highs.HandleUserInterrupt = not short
    if short:
        highs.run()
        return
    with ThreadPoolExecutor(1) as pool:
        try:
            running = pool.submit(highs.run)
            while not wait([running], timeout=0.1).done:  # on Windows a wait without end cannot be interrupted
                pass
        except BaseException:
            highs.cancelSolve()
            raise
    running.result()
