"""One run of a program, which outlives neither its time-out nor its study."""

import contextlib
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from evidence.core.errors import EvidenceError
from evidence.simulators import cancellation, watchdog
from evidence.simulators.simulator import RunError

_POLL = 0.1
"""Seconds between looks at the clock and for a cancellation."""
_SHELL = "/bin/sh"
_WAIT_FOR_DEATH = (
    'trap "" HUP INT TERM; pid=; while read -r line; do [ "$line" = over ] && exit; pid=$line; done; echo "$pid" | "$@"'
)
"""Python takes longer to start than a small program takes to run, so a shell waits, and starts it only if needed."""


@contextlib.contextmanager
def _watched(place: Path, remove: bool) -> Iterator[Callable[[str], None]]:
    """A second process that clears up if this one dies. It reads a pipe, which even SIGKILL closes."""
    import psutil

    packages, fate = Path(psutil.__file__).parent.parent, "remove" if remove else "keep"
    arguments = [sys.executable, "-I", "-S", watchdog.__file__, str(place), fate, str(packages)]
    if os.name == "posix" and os.path.exists(_SHELL):
        arguments = [_SHELL, "-c", _WAIT_FOR_DEATH, "watchdog", *arguments]
    with subprocess.Popen(
        arguments,
        bufsize=0,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    ) as process:

        def tell(line: str) -> None:
            with contextlib.suppress(OSError):
                if process.stdin is not None:
                    process.stdin.write(f"{line}\n".encode())

        try:
            yield tell
        finally:
            tell("over")
            if os.name == "posix":  # a forked copy of this process may hold the pipe open
                process.kill()


@dataclass(frozen=True)
class Run:
    """A run's own folder, and the way to start a program in it."""

    place: Path
    tell_watchdog: Callable[[str], None]

    def execute(self, arguments: Sequence[str], timeout: float, environment: Mapping[str, str] | None = None) -> None:
        """Run the program to its end. A time-out or a status other than 0 is a RunError."""
        cancellation.check()
        process = self._start(arguments, environment)
        try:
            self.tell_watchdog(str(process.pid))
            _wait(process, timeout)
        except BaseException:
            watchdog.end(process.pid, str(self.place))
            process.kill()
            process.wait()
            raise
        watchdog.end_group(process.pid)  # what it left running in the background
        if process.returncode:
            errors = (self.place / watchdog.STREAMS[1]).read_bytes()
            last = errors[-300:].decode(errors="replace").strip().splitlines()[-1:]
            raise RunError(": ".join([f"it exited with status {process.returncode}", *last]))

    def _start(self, arguments: Sequence[str], environment: Mapping[str, str] | None) -> "subprocess.Popen[bytes]":
        printed, complaints = (self.place / name for name in watchdog.STREAMS)
        with printed.open("wb") as out, complaints.open("wb") as errors:
            try:
                return subprocess.Popen(
                    arguments,
                    cwd=self.place,
                    env=environment,
                    stdin=subprocess.DEVNULL,
                    stdout=out,
                    stderr=errors,
                    start_new_session=True,
                )
            except (OSError, ValueError) as error:
                raise EvidenceError(f"cannot start the program {arguments[0]!r}: {error}") from None


def _wait(process: "subprocess.Popen[bytes]", timeout: float) -> None:
    # Popen's own wait with a time limit sleeps between looks, which can double the time of a short run.
    over, limit = threading.Event(), time.monotonic() + timeout

    def watch() -> None:
        process.wait()
        over.set()

    threading.Thread(target=watch, daemon=True).start()
    while not over.wait(min(_POLL, limit - time.monotonic())):
        cancellation.check()
        if time.monotonic() >= limit:
            raise RunError(f"it timed out after {timeout:g} s")


@contextlib.contextmanager
def new_run(folder: Path | None) -> Iterator[Run]:
    """A run in a new folder. That is kept if it lies in the user's `folder`, or if a failure points to it."""
    try:
        if folder is not None:
            folder.mkdir(parents=True, exist_ok=True)
        place = Path(tempfile.mkdtemp(prefix="run-", dir=folder))
    except OSError as error:
        raise EvidenceError(f"cannot make a folder for a run: {error}") from None
    remove = folder is None
    with _watched(place, remove) as tell:
        try:
            yield Run(place, tell)
        except RunError as error:
            remove = False
            raise RunError(f"{error} (its files are in {place})") from None
        except (KeyboardInterrupt, SystemExit):
            watchdog.end(None, str(place))  # it may have come while the program was being started
            raise
        finally:
            if remove:
                shutil.rmtree(place, ignore_errors=True)
