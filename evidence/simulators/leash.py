"""How a run in a worker learns that its study no longer wants it.

Like a deadline, a leash lasts for one `with` block and belongs to the thread that holds it.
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

_IS_CUT: ContextVar[Callable[[], bool]] = ContextVar("leash", default=lambda: False)
_GRACE = 5.0
"""The most seconds that a study waits for its workers to end their programs."""


class Abandoned(BaseException):
    """Unwinds a run that nobody waits for. It is no Exception, so it is never recorded as the model's failure."""


def check() -> None:
    if _IS_CUT.get()():
        raise Abandoned


@contextlib.contextmanager
def held(is_cut: Callable[[], bool]) -> Iterator[None]:
    token = _IS_CUT.set(is_cut)
    try:
        yield
    finally:
        _IS_CUT.reset(token)


@dataclass(frozen=True)
class Leash:
    """For threads and processes on this machine. It is cut when a file appears, or when the study's process dies."""

    flag: str = field(default_factory=lambda: os.path.join(tempfile.gettempdir(), f"stop-{uuid.uuid4().hex}"))
    owner: int = field(default_factory=os.getpid)

    def is_cut(self) -> bool:
        return os.path.exists(self.flag) or self._orphaned()

    def _orphaned(self) -> bool:
        parent = multiprocessing.parent_process()
        if parent is None or parent.pid != self.owner:
            return False
        # A forked worker's brothers hold open the pipe by which it would see its parent die.
        if type(multiprocessing.current_process()).__name__ == "ForkProcess":
            return os.getppid() != self.owner
        return parent.sentinel is not None and not parent.is_alive()

    def cut(self, running: Collection[Future[Any]]) -> None:
        """End the programs of these batches, and wait until they are gone."""
        flag = Path(self.flag)

        def tidy(_: Future[Any]) -> None:
            if all(future.done() for future in running):
                flag.unlink(missing_ok=True)

        with contextlib.suppress(OSError):
            flag.touch()
            for future in running:
                future.add_done_callback(tidy)
            if not wait(running, _GRACE).not_done:
                flag.unlink(missing_ok=True)
