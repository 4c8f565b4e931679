"""Ending a program and all that it started.

Run as a script, this clears up after a study that died in the middle of a run. So it uses the standard library alone.
"""

import contextlib
import os
import shutil
import signal
import subprocess
import sys
import time

STREAMS = ("stdout.txt", "stderr.txt")
"""The files in a run's folder that take what the program prints."""
_SWEEPS = 100
"""A process may start another as it is killed, and takes a moment to die. So the search is repeated."""
_PAUSE = 0.01


def _prints_into(pid: int, folder: str) -> bool:
    for descriptor, name in enumerate(STREAMS, 1):
        with contextlib.suppress(OSError):
            if os.readlink(f"/proc/{pid}/fd/{descriptor}") == os.path.join(folder, name):
                return True
    return False


def _family(leader: int | None, folder: str) -> set[int]:
    """On Linux, the live processes of a run: those in its session or printing into its folder, and their children.

    The process group is not enough, since `mpirun`, `timeout` and shells with job control make groups of their own.
    """
    found, parents = set(), {}
    for pid in map(int, filter(str.isdigit, os.listdir("/proc"))):
        with contextlib.suppress(OSError, ValueError), open(f"/proc/{pid}/stat", "rb") as file:
            state, parent, _, session = file.read().rpartition(b")")[2].split()[:4]
            if state != b"Z":
                parents[pid] = int(parent)
                if int(session) == leader or _prints_into(pid, folder):
                    found.add(pid)
    while children := {pid for pid, parent in parents.items() if parent in found} - found:
        found |= children
    return found


def end_group(leader: int) -> None:
    """Kill the program's process group. This is quick enough to follow every run."""
    if sys.platform != "win32":
        with contextlib.suppress(OSError):
            os.killpg(leader, signal.SIGKILL)


def end(leader: int | None, folder: str) -> None:
    """Kill the program that runs in `folder`, and whatever it started."""
    if sys.platform == "linux" and os.path.isdir("/proc"):
        for _ in range(_SWEEPS):
            if not (family := _family(leader, os.path.realpath(folder))):
                break
            for pid in family:
                with contextlib.suppress(OSError):
                    os.kill(pid, signal.SIGKILL)
            time.sleep(_PAUSE)
    if leader is None:
        return
    if sys.platform == "win32":
        with contextlib.suppress(OSError):
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True, check=False)
    end_group(leader)


def _keep(folder: str, fate: str) -> None:
    """The study writes the id of each program that it starts, and then "over". Without that word, it has died."""
    words = sys.stdin.read().split()
    if "over" not in words:
        end(int(words[-1]) if words else None, folder)
        if fate == "remove":
            shutil.rmtree(folder, ignore_errors=True)


if __name__ == "__main__":
    _keep(*sys.argv[1:])
