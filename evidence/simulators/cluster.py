"""A Dask cluster as an executor. Dask is imported only where there is one."""

import contextlib
import time
import uuid
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any

from evidence.core.errors import warn
from evidence.simulators import cancellation
from evidence.simulators.simulator import Finished, Point, Simulator

_PATIENCE = 10.0
"""Seconds without a worker before that is said. One that has died takes a few to start again."""


class Cluster(Executor):
    """Dask's own executor, and the client behind it."""

    def __init__(self, client: Any, executor: Executor) -> None:
        self.client, self._executor = client, executor

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return self._executor.submit(fn, *args, **kwargs)


class ClusterRuns:
    """Sends one set of runs to a cluster.

    Dask cancels a running task as readily as a waiting one, and drops its result. So to stop without losing runs,
    an event is set, and each task looks at it before it starts.
    """

    def __init__(self, cluster: Cluster) -> None:
        self._cluster, self._event = cluster, f"evidence-stop-{uuid.uuid4().hex}"
        self._stopped = self._warned = False
        self._last_sign = time.monotonic()
        """When a worker was last seen, or a task was sent, which is done when another has come back."""

    def submit(self, simulator: Simulator, batch: list[Point]) -> Future[Finished]:
        self._last_sign = time.monotonic()
        return self._cluster.submit(_model_runs, _Task(simulator, batch, self._event))

    def start_no_more(self, futures: list[Future[Finished]]) -> None:
        from distributed import Event

        if not self._stopped:
            self._stopped = True
            Event(self._event, self._cluster.client).set()

    def while_waiting(self) -> None:
        """Say if there is no worker. This is no error, since a batch system may yet grant some."""
        with contextlib.suppress(OSError, RuntimeError):  # a lost scheduler cancels the tasks, which is reported
            if self._cluster.client.nthreads():
                self._last_sign, self._warned = time.monotonic(), False
        if not self._warned and time.monotonic() - self._last_sign > _PATIENCE:
            self._warned = True
            warn(
                "the Dask cluster has no worker, so the study is waiting. "
                "Start a worker, or interrupt the study; a journal keeps the finished runs"
            )

    def close(self, running: list[Future[Finished]]) -> None:
        from distributed import Event

        if self._stopped:
            with contextlib.suppress(OSError, RuntimeError):
                Event(self._event, self._cluster.client).clear()


class _Task:
    """A plain object, which Dask does not search for keys as it would a list of points."""

    def __init__(self, simulator: Simulator, batch: list[Point], event: str) -> None:
        self.simulator, self.batch, self.event = simulator, batch, event


def _model_runs(task: _Task) -> Finished:
    """What a worker does. Its task is cancelled when the study is interrupted, and when the client dies."""
    from distributed import get_worker
    from distributed.utils import sync

    worker = get_worker()
    if sync(worker.loop, worker.scheduler.event_is_set, name=task.event):
        return Finished([], 0.0)
    state = worker.state.tasks.get(worker.get_current_task())
    with cancellation.checked_by(lambda: state is not None and state.state == "cancelled"):
        return task.simulator(task.batch)
