"""Sharing out batches of array work: on the user's executor, or else on threads, since NumPy lets go of the lock."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, Executor, ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import partial
from typing import TypeVar

import numpy as np

from evidence.core import deadline, work
from evidence.core.errors import EvidenceError

T = TypeVar("T")
R = TypeVar("R")
_MOST_THREADS = 4
"""More threads gain nothing, because Python's own part of each batch holds the lock."""
_BATCHES_A_PARCEL = 4
"""Sending the tables to a worker takes as long as a batch, so it is given several at once."""
_POLL = 0.1
"""Seconds between looks at the deadline."""


def _each(function: Callable[[T], R], items: Sequence[T]) -> list[R]:
    _keep_freed_memory()
    return [function(item) for item in items]


def _keep_freed_memory() -> None:
    """Glibc hands freed memory back to the system, and faulting it in again for each batch takes a third of the time.

    It stops doing so for amounts up to twice the largest block, under 32 MB, that it has seen freed. The block is
    never touched, so this costs nothing.
    """
    np.empty(31_000_000, np.uint8)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Workers:
    executor: Executor | None = None

    def map(self, function: Callable[[T], R], batches: Sequence[T]) -> list[R]:
        """The results in order. The deadline and Ctrl-C wait only for the batches that are running."""
        _keep_freed_memory()
        if self.executor is not None and len(batches) > _BATCHES_A_PARCEL:
            parcels = [batches[i : i + _BATCHES_A_PARCEL] for i in range(0, len(batches), _BATCHES_A_PARCEL)]
            return [result for parcel in _gather(self.executor, partial(_each, function), parcels) for result in parcel]
        threads = min(_cores(), _MOST_THREADS, len(batches))
        if threads < 2:
            with work.apart():  # other threads charge no meter, and the digits must not depend on their number
                found = [function(batch) for batch in deadline.watched(batches)]
            return found
        with ThreadPoolExecutor(threads) as pool:
            return _gather(pool, function, batches)


def _gather(executor: Executor, function: Callable[[T], R], items: Sequence[T]) -> list[R]:
    futures = []
    try:
        for item in deadline.watched(items):
            futures.append(executor.submit(function, item))
        while wait(futures, _POLL).not_done:
            deadline.check()
        return [future.result() for future in futures]
    except BrokenExecutor:
        raise EvidenceError("a worker process died; run the study again, or leave out the executor") from None
    finally:
        for future in futures:
            future.cancel()
