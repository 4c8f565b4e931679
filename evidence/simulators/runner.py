"""The runs of one study. Each point is run once, whichever cell, method or output asks for it."""

import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np

from evidence.core.errors import EvidenceError, warn
from evidence.core.progress import Progress
from evidence.rigorous.exact import Array
from evidence.simulators.dispatch import Traffic, run_here, run_on
from evidence.simulators.journal import Journal
from evidence.simulators.simulator import Finished, Outcome, Point, Simulator


def as_points(rows: Array) -> list[Point]:
    """Adding 0 turns −0 into 0, so that the two are one run."""
    return list(zip(*(rows + 0.0).T.tolist(), strict=True))


class Runner:
    """Remembers outcomes. A failed run stops the study unless it is `tolerant`, and then reads as NaN."""

    def __init__(self, simulator: Simulator, tolerant: bool, journal: Callable[[], Journal] | None = None) -> None:
        self.simulator, self.tolerant, self._open = simulator, tolerant, journal
        self._journal: Journal | None = None
        self._lock, self._traffic = threading.Lock(), Traffic()
        self.outcomes: dict[Point, Outcome] = {}
        self.failures: dict[Point, str] = {}
        self.remark: str | None = None
        """The first doubt about how a run's output was read."""
        self.runs = 0
        """How many runs were made, as against found in the journal."""

    def adopt(self, outcomes: Mapping[Point, Outcome]) -> None:
        """Take outcomes that were found elsewhere."""
        self.outcomes |= outcomes

    @contextmanager
    def threads(self, count: int) -> Iterator[ThreadPoolExecutor]:
        """Threads that may all ask for values. Only the main thread hears Ctrl-C, so it tells them to halt."""
        threads = ThreadPoolExecutor(count)
        try:
            try:
                yield threads
            except Exception:
                threads.shutdown()  # the runs in progress finish, and are kept
                raise
        except (KeyboardInterrupt, SystemExit):
            self._traffic.halted.set()
            raise
        finally:
            threads.shutdown()
            self._traffic.halted.clear()

    def _resume(self) -> None:
        with self._lock:
            if self._open is not None and self._journal is None:
                self._journal = self._open()
                # A study that stopped at a failure tries that run again.
                self.adopt({p: o for p, o in self._journal.read().items() if self.tolerant or not isinstance(o, str)})

    def values(self, points: Array, executor: Executor | None, progress: Progress) -> Array:
        """The outputs, a column each, at the points in the rows of `points`."""
        self._resume()
        asked = as_points(points)
        missing = [point for point in dict.fromkeys(asked) if point not in self.outcomes]
        before = self.runs

        def record(batch: Sequence[Point], finished: Finished) -> bool:
            outcomes = finished.outcomes
            with self._lock:
                if self._journal is not None:
                    self._journal.write(zip(batch, outcomes, strict=True), finished.seconds)
                self.outcomes.update(zip(batch, outcomes, strict=True))
                self.runs += len(batch)
                if finished.remark and self.remark is None:
                    self.remark = finished.remark
                    warn(finished.remark)
            progress("model runs", self.runs - before, len(missing))
            return self.tolerant or str not in map(type, outcomes)

        if executor is None:
            run_here(self.simulator, missing, record)
        else:
            run_on(executor, self.simulator, missing, record, self._traffic)
        return self._table(asked)

    def _table(self, asked: list[Point]) -> Array:
        width = max(1, len(self.simulator.outputs))
        rows = [self.outcomes.get(point) for point in asked]
        for i, outcome in enumerate(rows):
            if not isinstance(outcome, str):
                continue
            if not self.tolerant:
                self.outcomes = {point: each for point, each in self.outcomes.items() if not isinstance(each, str)}
                raise EvidenceError(
                    f"the run at {self.simulator.describe(asked[i])} failed: {outcome}. "
                    'To count failed runs as [-inf, inf] and go on, set on_failure = "unbounded"'
                )
            self.failures[asked[i]], rows[i] = outcome, (np.nan,) * width
        return np.array(rows, float).reshape(len(asked), width)
