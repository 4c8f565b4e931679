"""Ending a program and all that it started.

Run as a script, this clears up after a study that died in the middle of a run. Python is then isolated from the user's
settings and packages, so the script imports nothing of ours, and is told where psutil lies.
"""

import contextlib
import os
import shutil
import signal
import sys
import time
from typing import Any

STREAMS = ("stdout.txt", "stderr.txt")
"""The files in a run's folder that take what the program prints."""
_SWEEPS = 100
"""A process may start another as it is killed, and takes a moment to die. So the search is repeated."""
_PAUSE = 0.01
"""Seconds between two searches, in which a killed process can die."""


def _is_of_run(process: Any, leader: int | None, folder: str) -> bool:
    """Whether a process is the program, is in its session, or prints into its folder.

    The process group is not enough, since `mpirun`, `timeout` and shells with job control make groups of their own.
    """
    if sys.platform == "win32":  # it has no sessions, and does not tell which file is a stream
        return bool(process.pid == leader)
    streams = {(descriptor, os.path.join(folder, name)) for descriptor, name in enumerate(STREAMS, 1)}
    return os.getsid(process.pid) == leader or any((file.fd, file.path) in streams for file in process.open_files())


def _kill_all(leader: int | None, folder: str) -> bool:
    """Kill the processes of a run and their descendants. Returns whether any was alive."""
    import psutil

    found = []
    for pid in psutil.pids():
        with contextlib.suppress(psutil.Error, OSError):  # it has ended, or is another user's
            if _is_of_run(process := psutil.Process(pid), leader, folder):
                found += [process, *process.children(recursive=True)]  # a parent first, or it would go on
    killed = False
    for process in found:
        with contextlib.suppress(psutil.Error):
            if process.status() != psutil.STATUS_ZOMBIE:
                process.kill()
                killed = True
    return killed


def end_group(leader: int) -> None:
    """Kill the program's process group. This is quick enough to follow every run."""
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def end(leader: int | None, folder: str) -> None:
    """Kill the program that runs in `folder`, and whatever it started."""
    for _ in range(_SWEEPS):
        if not _kill_all(leader, os.path.realpath(folder)):
            break
        time.sleep(_PAUSE)
    if leader is not None:
        end_group(leader)


def _watch(folder: str, fate: str, packages: str) -> None:
    """The study writes the id of each program that it starts, and then "over". Without that word, it has died."""
    words = sys.stdin.read().split()
    if "over" not in words:
        sys.path.append(packages)
        end(int(words[-1]) if words else None, folder)
        if fate == "remove":
            shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _watch(*sys.argv[1:])
