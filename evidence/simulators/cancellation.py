"""How a run in a worker learns that its study no longer wants it.

Like a deadline, the test for it lasts for one `with` block and belongs to one thread.
"""

import contextlib
import multiprocessing
import os
import tempfile
import uuid
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import Future, wait
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

_IS_CANCELLED: ContextVar[Callable[[], bool]] = ContextVar("cancellation", default=lambda: False)
_GRACE = 5.0
"""The most seconds that a study waits for its workers to end their programs."""


class Abandoned(BaseException):
    """Unwinds a run that nobody waits for. It is no Exception, so it is never recorded as the model's failure."""


def check() -> None:
    if _IS_CANCELLED.get()():
        raise Abandoned


@contextlib.contextmanager
def checked_by(is_cancelled: Callable[[], bool]) -> Iterator[None]:
    token = _IS_CANCELLED.set(is_cancelled)
    try:
        yield
    finally:
        _IS_CANCELLED.reset(token)


@dataclass(frozen=True)
class CancelFlag:
    """For threads and processes on this machine. It is set when a file appears, or when the study's process dies."""

    path: str = field(default_factory=lambda: os.path.join(tempfile.gettempdir(), f"stop-{uuid.uuid4().hex}"))
    owner: int = field(default_factory=os.getpid)

    def is_set(self) -> bool:
        return os.path.exists(self.path) or self._orphaned()

    def _orphaned(self) -> bool:
        parent = multiprocessing.parent_process()
        if parent is None or parent.pid != self.owner:
            return False
        # A forked worker's siblings hold open the pipe by which it would see its parent die.
        if type(multiprocessing.current_process()).__name__ == "ForkProcess":
            return os.getppid() != self.owner
        return parent.sentinel is not None and not parent.is_alive()

    def set(self, running: Collection[Future[Any]]) -> None:
        """End the programs of these batches, and wait until they are gone."""
        flag = Path(self.path)

        def tidy(_: Future[Any]) -> None:
            if all(future.done() for future in running):
                flag.unlink(missing_ok=True)

        with contextlib.suppress(OSError):
            flag.touch()
            for future in running:
                future.add_done_callback(tidy)
            if not wait(running, _GRACE).not_done:
                flag.unlink(missing_ok=True)
