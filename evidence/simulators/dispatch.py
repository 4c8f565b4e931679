"""Sending runs to an executor, in batches that grow until each is worth its round trip."""

import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import contextmanager
from typing import Any

from evidence.core import deadline
from evidence.core.errors import EvidenceError, shown
from evidence.simulators import cancellation
from evidence.simulators.cluster import Cluster, ClusterRuns
from evidence.simulators.simulator import Finished, Point, RunsPrograms, Simulator

Record = Callable[[Sequence[Point], Finished], bool]
"""Takes finished runs and says whether to go on."""
_BATCH_SECONDS = 0.02
"""Quick runs are sent in batches of about this length, beside which the cost of sending is small."""
_IN_FLIGHT = 512
"""The most batches that wait at once: enough to keep a cluster busy, and few enough to cancel quickly."""
_VECTOR = 65_536
"""The most points in one call of a vectorised model, so that its arrays stay small."""
_PIECES = 32
"""A batch that kills a worker is split into this many. Each death costs seconds, so halving would be slow."""


def as_executor(executor: Any) -> Executor | None:
    """A concurrent.futures executor, also for a Dask client."""
    if hasattr(executor, "get_executor"):
        return Cluster(executor, executor.get_executor(pure=False))
    if type(executor).__name__ == "ClientExecutor" and hasattr(executor, "_client"):
        return Cluster(executor._client, executor)  # noqa: SLF001 (Dask has no public way back to the client)
    if executor is not None and not isinstance(executor, Executor):
        raise EvidenceError(f"executor must be a concurrent.futures executor or a Dask Client, not {shown(executor)}")
    return executor


class Traffic:
    """What the threads that send one model's runs agree on: when a run has the workers to itself, and when to halt."""

    def __init__(self) -> None:
        self.halted = threading.Event()
        self._changed, self._door, self._sending = threading.Condition(), threading.Lock(), 0

    @contextmanager
    def together(self) -> Iterator[None]:
        with self._door, self._changed:
            self._sending += 1
        try:
            yield
        finally:
            with self._changed:
                self._sending -= 1
                self._changed.notify_all()

    @contextmanager
    def alone(self) -> Iterator[None]:
        with self._door:
            with self._changed:
                self._changed.wait_for(lambda: not self._sending)
            yield


def run_here(simulator: Simulator, points: Sequence[Point], record: Record) -> None:
    size = _VECTOR if simulator.vectorised else 1
    for start in range(0, len(points), size):
        deadline.check()
        batch = points[start : start + size]
        if not record(batch, simulator(batch)):
            return


def run_on(executor: Executor, simulator: Simulator, points: Sequence[Point], record: Record, traffic: Traffic) -> None:
    dispatch = _Dispatch(executor, simulator, points, record, traffic.halted)
    try:
        while dispatch.going and (dispatch.waiting or dispatch.suspects):
            if dispatch.suspects:
                with traffic.alone():
                    dispatch.try_a_suspect()
            else:
                with traffic.together():
                    dispatch.send_all()
    except BrokenExecutor:
        raise EvidenceError("a worker process died. Run the study again; a journal keeps the finished runs") from None
    finally:
        dispatch.close()


class _PoolRuns:
    """Sends one set of runs to an executor whose futures can be cancelled only before they start."""

    def __init__(self, executor: Executor, programs: bool) -> None:
        self._executor, self._flag = executor, cancellation.CancelFlag() if programs else None

    def submit(self, simulator: Simulator, batch: list[Point]) -> Future[Finished]:
        if self._flag is None:
            return self._executor.submit(simulator, batch)
        return self._executor.submit(_cancellable, self._flag, simulator, batch)

    def start_no_more(self, futures: list[Future[Finished]]) -> None:
        for future in futures:
            future.cancel()

    def while_waiting(self) -> None:
        """A pool that loses a worker says so by itself."""

    def close(self, running: list[Future[Finished]]) -> None:
        if running and self._flag is not None:
            self._flag.set(running)


def _cancellable(flag: cancellation.CancelFlag, simulator: Simulator, batch: list[Point]) -> Finished:
    with cancellation.checked_by(flag.is_set):
        return simulator(batch)


class _Dispatch:
    """A set of runs on its way through the workers. A suspect is a batch that was on a worker when that died."""

    def __init__(
        self, executor: Executor, simulator: Simulator, points: Sequence[Point], record: Record, halted: threading.Event
    ) -> None:
        programs = isinstance(simulator.function, RunsPrograms)
        self._workers = ClusterRuns(executor) if isinstance(executor, Cluster) else _PoolRuns(executor, programs)
        self._simulator, self._record, self._halted = simulator, record, halted
        self.waiting, self.suspects, self.going = deque(points), deque[list[Point]](), True
        self._flying: dict[Future[Finished], list[Point]] = {}
        self._size, self._window = 256 if simulator.vectorised else 1, 16

    def send_all(self) -> None:
        """Keep the workers busy until the runs are done, one fails, or there is a suspect."""
        while True:
            while self.going and self.waiting and not self.suspects and len(self._flying) < self._window:
                share = min(self._size, 1 + len(self.waiting) // 8, len(self.waiting))
                self._send([self.waiting.popleft() for _ in range(share)])
            if not self._flying:
                return
            self.suspects.extend(self._collect())

    def try_a_suspect(self) -> None:
        """A worker's death takes all its runs with it, so only a run that was alone can be blamed."""
        self._send(self.suspects.popleft())
        while self._flying:
            for batch in self._collect():
                if len(batch) == 1:
                    self._keep(batch, Finished(["it killed each worker that ran it"], 1.0))
                else:
                    size = -(-len(batch) // _PIECES)
                    self.suspects.extendleft(batch[i : i + size] for i in range(0, len(batch), size))

    def _send(self, batch: list[Point]) -> None:
        try:
            self._flying[self._workers.submit(self._simulator, batch)] = batch
        except BrokenExecutor:
            raise
        except Exception as error:
            raise _unusable(error) from error

    def _collect(self) -> list[list[Point]]:
        """Wait a little, and record what has finished. Returns the batches whose workers died."""
        deadline.check()
        if self._halted.is_set():
            raise cancellation.Abandoned
        finished, lost = wait(self._flying, timeout=1, return_when=FIRST_COMPLETED).done, []
        if not finished:
            self._workers.while_waiting()
            # Slow runs cost little to queue, and a large cluster needs many at once.
            self._window = min(_IN_FLIGHT, 2 * self._window)
        for future in finished:
            batch = self._flying.pop(future)
            if (answer := _answer(future)) is None:
                lost.append(batch)
            else:
                self._keep(batch, answer)
        if not self.going:  # let the runs in progress finish, so that they are kept
            self._workers.start_no_more(list(self._flying))
            self._flying = {future: batch for future, batch in self._flying.items() if not future.cancelled()}
        return lost

    def _keep(self, batch: list[Point], answer: Finished) -> None:
        """Record the runs that were made. A worker that was told to stop leaves out the rest."""
        made = len(answer.outcomes)
        self.waiting.extend(batch[made:])
        if made:
            self.going &= self._record(batch[:made], answer)
            self._size = max(1, min(_VECTOR, 4 * self._size, int(_BATCH_SECONDS * made / (answer.seconds + 1e-6))))

    def close(self) -> None:
        """End what is still under way, and keep what has finished."""
        started = [future for future in self._flying if not future.cancel()]
        self._workers.close([future for future in started if not future.done()])
        for future in started:
            if future.done() and future.exception() is None:
                self._keep(self._flying[future], future.result())


def _answer(future: Future[Finished]) -> Finished | None:
    """The batch's outcomes, or None if Dask gave it up because its workers died."""
    try:
        return future.result()
    except (BrokenExecutor, EvidenceError):
        raise
    except CancelledError:
        raise EvidenceError(
            "the runs were cancelled: the executor was closed, or its scheduler was lost. "
            "Run the study again; a journal keeps the finished runs"
        ) from None
    except Exception as error:
        if type(error).__name__ == "KilledWorker":
            return None
        raise _unusable(error) from error


def _unusable(error: Exception) -> EvidenceError:
    cause = error.__cause__ if isinstance(error.__cause__, TypeError) else error  # Dask wraps pickle's complaint
    return EvidenceError(
        f"the workers could not run the model ({type(cause).__name__}: {str(cause)[:300]}). "
        "For worker processes, define the function at the top level of a module that they can import, "
        "and open any files, locks or connections inside it"
    )
