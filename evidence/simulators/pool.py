"""The worker processes that the command starts for itself."""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

from evidence.core.errors import warn

_MOST_ON_WINDOWS = 61
"""Windows waits on at most 63 handles at once, and the pool needs two for itself."""


def usable_workers(asked: int, platform: str = sys.platform) -> int:
    if platform == "win32" and asked > _MOST_ON_WINDOWS:
        warn(f"Windows allows {_MOST_ON_WINDOWS} worker processes, so that many are used; for more, use Dask")
        return _MOST_ON_WINDOWS
    return asked


@contextlib.contextmanager
def worker_pool(workers: int) -> Iterator[ProcessPoolExecutor]:
    """A pool that ends with the block. If that is cut short, the runs in progress end too: nobody would read them."""
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(usable_workers(workers), initializer=_leave_with_parent)
    try:
        yield pool
    except BaseException:
        for worker in set(multiprocessing.active_children()) - others:
            worker.kill()
        raise
    finally:
        pool.shutdown(cancel_futures=True)


def _leave_with_parent() -> None:
    """Start-up for a worker: it prints to standard error, and does not outlive a parent that is killed."""
    os.dup2(2, 1)

    def watch() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
    # Ctrl-C and a hang-up reach every process, and the parent does the stopping. Programs would inherit SIG_IGN.
    for name in {"SIGINT", "SIGHUP"} & set(dir(signal)):
        signal.signal(getattr(signal, name), lambda number, frame: None)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
